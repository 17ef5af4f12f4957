"""A record as weather years: spells of one level each, which a simulated year follows."""

from typing import NamedTuple

import numpy as np

from components.kernel import Floats, Integers
from components.units import HOURS_PER_YEAR
from weather.record import WindRecord


class WeatherYear(NamedTuple):
    year: int
    recorded_h: float
    level: Integers
    hours: Floats
    """The length of each spell. They add up to a simulated year."""


def weather_years(record: WindRecord, level_of_reading: Integers) -> list[WeatherYear]:
    """One for each calendar year, with its gaps closed up.

    A calendar year with less than half a year of readings joins its neighbour. Readings that fall far short
    of a year are repeated, so that storms keep their length; what remains is a slight stretch.
    """
    known = record._hours > 0
    hours, levels = record._hours[known], level_of_reading[known]
    first, last = record.time[known][[0, -1]].astype("datetime64[Y]")
    calendar = np.arange(first, last + 1)
    starts = np.searchsorted(record.time[known], calendar.astype("datetime64[s]"))
    elapsed_h = np.concatenate([[0.0], hours.cumsum()])
    own_h = np.diff(elapsed_h[[*starts, len(hours)]])
    full = np.flatnonzero(own_h >= HOURS_PER_YEAR / 2)
    if len(full) == 0:
        full = np.argmax(own_h, keepdims=True)
    bounds = [0, *starts[full[1:]], len(hours)]

    years = []
    for label, start, end in zip(calendar[full].astype(int) + 1970, bounds, bounds[1:], strict=False):
        changes = np.flatnonzero(np.diff(levels[start:end], prepend=-1))
        spells_h = np.add.reduceat(hours[start:end], changes)
        recorded_h = float(spells_h.sum())
        repeats = 1 if len(changes) == 1 else max(round(HOURS_PER_YEAR / recorded_h), 1)
        stretched_h = spells_h * HOURS_PER_YEAR / (repeats * recorded_h)
        years.append(
            WeatherYear(
                int(label), recorded_h, np.tile(levels[start + changes], repeats), np.tile(stretched_h, repeats)
            )
        )
    return years
