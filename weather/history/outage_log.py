"""An outage log, whatever file it came from."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd


class OutageLog(NamedTuple):
    """`rows` has NaN or "" for what the log does not tell.

    Each row has its `year`, its `day` counted from any start, `utility`, `area`, `cause`, `planned`, the `customers`
    newly out, those `served` in its area, `duration_h`, `customer_h`, the number of its `outage`, and the `count` of
    outages that this stands for. A utility's has its `line` and the `time` of its start. A simulation's has its `hour`
    and `weather_year`, and whether it `is_exposed` to wind.
    """

    name: str
    rows: pd.DataFrame
    notes: tuple[str, ...]
    simulated_years: int = 0
    """How many years a simulation's log covers, counting those with no fault."""
    place: Callable[[int], str] = str
    """Where a `line` stands."""

    @property
    def is_simulated(self) -> bool:
        return self.simulated_years > 0
