"""A regulator's limit for a year, and how often it is missed."""

from typing import NamedTuple

import pandas as pd

import smc
from smc.reporting import PER_CUSTOMER
from smc.result import wilson_interval
from smc.results.digits import with_interval


class Missed(NamedTuple):
    side: str
    """Above or below."""
    chances: pd.DataFrame
    load: str | None
    """For an index of each customer, the one that misses it most often."""
    years_pct: str


def missed_limit(result: smc.Result, index: str, limit: float) -> Missed:
    if index == "ASAI":  # the one index of which more is better
        years = result.yearly(index)
        side, chances = "below", wilson_interval((years < limit).mean(), len(years))
    else:
        side, chances = "above", result.chance_above(index, limit)
    worst = str(chances["mean"].idxmax())
    return Missed(side, chances, worst if index in PER_CUSTOMER else None, with_interval(*100 * chances.loc[worst]))
