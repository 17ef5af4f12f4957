"""Wind levels, and how much each raises a line's failure rate (Costa 2019, chapter 3)."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field

from components.branches import RepairHours
from components.checked import Amount, Checked, Name, Percent
from components.errors import Problem
from components.kernel import Floats, Integers

UNEXPOSED = "unexposed"
"""Stands beside the levels for the faults that wind does not move."""


class WindLevel(Checked):
    """A band of speeds, from slow to fast. The default levels are Costa's (2019)."""

    name: Name = Field(description="the level a name")
    from_m_s: Amount = Field(description="the speed at which the level starts")
    failure_share_pct: Percent = 0.0
    """The share of a line's faults that fall in it."""
    repair_h: RepairHours | None = None
    """Their mean repair time. By default the line's own."""


# The thesis does not print its repair times: these are a fit to its tables 11 to 14.
DEFAULT_LEVELS = (
    WindLevel(name="calm", from_m_s=0, failure_share_pct=50),
    WindLevel(name="strong", from_m_s=11, failure_share_pct=39, repair_h=10),
    WindLevel(name="gale", from_m_s=16, failure_share_pct=8.5, repair_h=55),
    WindLevel(name="storm", from_m_s=22, failure_share_pct=1.5, repair_h=110),
    WindLevel(name="hurricane", from_m_s=28, failure_share_pct=1, repair_h=180),
)


def level_of(levels: Sequence[WindLevel], speed_m_s: Floats) -> Integers:
    return np.searchsorted([level.from_m_s for level in levels[1:]], speed_m_s, side="right")


def nearest_reached(hours: Floats) -> Integers:
    """For each level, itself or, if it has no hours, the highest below it that has."""
    reached = np.flatnonzero(hours > 0)
    return reached[np.maximum(np.searchsorted(reached, np.arange(len(hours)), side="right") - 1, 0)]


def rate_factors(levels: Sequence[WindLevel], hours: Floats) -> Floats:
    """A line's rate in each level over its long-run rate: share × all hours / hours in the level.

    A level that the record never reaches gives its share to the highest reached below it, and takes
    that level's factor.
    """
    taker = nearest_reached(hours)
    shares = np.bincount(taker, [level.failure_share_pct for level in levels], len(levels))
    return np.asarray(shares[taker] / shares.sum() * hours.sum() / hours[taker])


def level_problems(levels: Sequence[WindLevel], with_shares: bool) -> Iterator[Problem]:
    if levels[0].from_m_s != 0:
        yield levels[0]._problem("from_m_s", "the first level holds the calm. Write 0.")
    for index, level in enumerate(levels):
        if index and level.from_m_s <= levels[index - 1].from_m_s:
            yield level._problem("from_m_s", "levels go from slow to fast. Write more than in the row before.")
        if level.name in (UNEXPOSED, *(earlier.name for earlier in levels[:index])):
            yield level._problem("name", f'"{level.name}" is taken. Choose another name.')
    total = sum(level.failure_share_pct for level in levels)
    if with_shares and not math.isclose(total, 100, abs_tol=0.1):
        yield levels[0]._problem(
            "failure_share_pct", f"the shares of the levels add up to {total:g}. Make them add up to 100."
        )
