"""Wind levels, and how much each raises a line's failure rate (Costa 2019, chapter 3)."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from components.branches import RepairHours
from components.checked import Amount, Checked, Name, Percent
from components.kernel import Floats


class WindLevel(Checked):
    """A band of speeds, with the share of a line's faults that fall in it and their mean repair time.

    With no `repair_h`, a line keeps its own.
    """

    name: Name = Field(description="the level a name")
    from_m_s: Amount = Field(description="the speed at which the level starts")
    failure_share_pct: Percent = Field(description="the share of a line's faults that happen in this level")
    repair_h: RepairHours | None = None


# The thesis does not print its repair times: these are a fit to its tables 11 to 14.
DEFAULT_LEVELS = (
    WindLevel(name="calm", from_m_s=0, failure_share_pct=50),
    WindLevel(name="strong", from_m_s=11, failure_share_pct=39, repair_h=10),
    WindLevel(name="gale", from_m_s=16, failure_share_pct=8.5, repair_h=55),
    WindLevel(name="storm", from_m_s=22, failure_share_pct=1.5, repair_h=110),
    WindLevel(name="hurricane", from_m_s=28, failure_share_pct=1, repair_h=180),
)


def rate_factors(levels: Sequence[WindLevel], hours: Floats) -> Floats:
    """A line's rate in each level over its long-run rate: share × all hours / hours in the level.

    A level that the record never reaches gives its share to the highest reached below it, and takes
    that level's factor.
    """
    reached = np.flatnonzero(hours > 0)
    taker = reached[np.maximum(np.searchsorted(reached, np.arange(len(levels)), side="right") - 1, 0)]
    shares = np.bincount(taker, [level.failure_share_pct for level in levels], len(levels))
    return np.asarray(shares[taker] / shares.sum() * hours.sum() / hours[taker])
