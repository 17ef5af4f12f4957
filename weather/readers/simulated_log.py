"""The `events.csv` of a simulation, as an outage log."""

import numpy as np
import pandas as pd

from components.errors import InputError, Problem
from components.units import HOURS_PER_YEAR
from weather.history.outage_log import OutageLog
from weather.levels import UNEXPOSED
from weather.readers.table import Table
from weather.readers.values import numbers

FORMAT = 1
_NUMBERS = ("year", "fault_h", "customers", "from_h", "until_h", "weather_year", "years_logged", "format")
_TEXTS = ("component", "wind_level", "kind", "load", "cause")
_OPTIONAL = {"weather_year", "years_logged", "format", "cause"}
_MOST_YEARS = 1e12
_RANGES: dict[str, tuple[float, float]] = {
    "year": (1, _MOST_YEARS),
    "years_logged": (1, _MOST_YEARS),
    "customers": (0, 1e13),
}
_RANGES |= dict.fromkeys(("fault_h", "from_h", "until_h"), (-1e8, 1e8))


def is_simulated(table: Table) -> bool:
    return {*_NUMBERS, *_TEXTS} - _OPTIONAL <= set(table.titles)


def read_simulated(table: Table, notes: list[str]) -> OutageLog:
    index = {title: table.titles.index(title) for title in (*_NUMBERS, *_TEXTS) if title in table.titles}
    rows = table.read(index.values())
    events = pd.DataFrame(
        {
            title: numbers(table, rows, own, "a number") if title in _NUMBERS else rows.cells[own]
            for title, own in index.items()
        }
    ).reindex(columns=[*_NUMBERS, *_TEXTS])
    if (events["format"] > FORMAT).any():
        raise InputError(Problem(f"it has a later format than {FORMAT}. Upgrade feeder-smc.", table.name))
    if events.empty or events[[title for title in _NUMBERS if title not in _OPTIONAL]].isna().any(axis=None):
        raise InputError(Problem("it is empty, or cut off. Save the log again.", table.name))
    for title, (low, high) in _RANGES.items():
        if (wrong := ((events[title] < low) | (events[title] > high)).to_numpy()).any():
            text = f"no simulation writes {events[title][wrong].iloc[0]:g} here. Save the log again."
            raise InputError(Problem(text, table.place(rows.lines[wrong.argmax()]), title))
    served = events.groupby("load")["customers"].first().sum()
    is_blink, is_new = events["kind"] == "momentary", ~events["kind"].str.contains("continued")
    began_h = ((events["year"] - 1) * HOURS_PER_YEAR + events["fault_h"]).round(4)
    frame = pd.DataFrame(
        {
            "year": events["year"].astype(np.int64),
            "day": (began_h // 24).astype(np.int64),
            "hour": events["fault_h"],
            "weather_year": events["weather_year"],
            "is_exposed": events["wind_level"] != UNEXPOSED,
            "utility": "",
            "area": "",
            "cause": events["cause"].fillna(""),
            "customers": events["customers"] * is_new,
            "served": served,
            "count": 1.0,
            "duration_h": events["until_h"] - events["fault_h"],
            "customer_h": events["customers"] * (events["until_h"] - events["from_h"]),
            "planned": events["kind"].str.startswith("planned"),
            "outage": events.groupby([began_h, "component"], sort=False).ngroup(),
        }
    )
    frame.loc[is_blink, ["duration_h", "customer_h"]] = 0.0
    notes.append(f"{table.name} is the event log of a simulation, whose loads have {served:,.0f} customers.")
    years = np.nanmax([events["years_logged"].max(), events["year"].nunique()])
    return OutageLog(table.name, frame, tuple(notes), int(years))
