"""What is doubtful in a utility's log, and would move its indices by a whole factor."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from components.errors import Problem
from weather.history.outage_log import OutageLog

_LEAST_SILENT_DAYS, _LEAST_LACKING_DAYS, _MOST_STRAY, _MOST_SPREAD = 180, 20, 0.05, 1.5


class Silence(NamedTuple):
    first: np.datetime64
    last: np.datetime64
    beyond: pd.DataFrame
    """The rows on the side that has fewer."""


def silence(rows: pd.DataFrame) -> Silence | None:
    """The longest stretch with no row, if the other days have too many for that to be chance."""
    days = np.unique(rows["day"])
    if len(days) < _LEAST_LACKING_DAYS:
        return None
    steps = np.diff(days)
    at = int(steps.argmax())
    if steps[at] < max(_LEAST_SILENT_DAYS, _LEAST_LACKING_DAYS * np.sort(steps)[:-2].mean()):
        return None
    sides = rows[rows["day"] <= days[at]], rows[rows["day"] > days[at]]
    first, last = np.array([days[at] + 1, days[at + 1] - 1], "datetime64[D]")
    return Silence(first, last, min(sides, key=len))


def stray_rows(log: OutageLog, days: range) -> Iterator[Problem]:
    """One mistyped year would spread the outages over many."""
    rows = log.rows[log.rows["day"].between(days.start, days.stop - 1)]
    if (gap := silence(rows)) and len(gap.beyond) <= max(1, _MOST_STRAY * len(rows)):
        stray = gap.beyond.iloc[0]
        yield Problem(
            f"{stray['time'].date()} is far from the other outages: none falls from {gap.first} to {gap.last}. "
            "Correct the date, or leave it out by giving the log's first or last day.",
            log.place(stray["line"]),
        )


def one_total_in_every_area(log: OutageLog) -> Iterator[Problem]:
    rows = log.rows.dropna(subset="served")
    counts = rows.groupby(["utility", "year"])[["area", "served"]].nunique()
    if (counts["area"] > 1).any() and (counts["served"] == 1).all():
        served = rows["served"].iloc[0]
        yield Problem(
            f"every area has {served:,.0f} customers served. If that is the whole system's, give {served:.0f} as the "
            "customers; if it is each area's own, name the column, as in served=TITLE.",
            log.name,
        )


def customer_doubts(log: OutageLog, rows: pd.DataFrame, served: "pd.Series[float]", is_given: bool) -> Iterator[str]:
    if (over := rows["customers"] > served).any():
        place = log.place(rows["line"][over].iloc[0])
        yield f"{place}: more customers are out than are served. Such rows count as they are: {over.sum():,} in all."
    own = rows.groupby(["utility", "area", "year"])["served"]
    if not is_given and (own.quantile(0.9) > _MOST_SPREAD * own.quantile(0.1)).any():
        yield (
            "The customers served differ widely within one area and year, and their median is taken. "
            "Name the column whose areas they belong to, as in area=Feeder."
        )
