"""A record as weather years: whole calendar years of readings, one of which each simulated year follows."""

from calendar import isleap
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from components.errors import InputError, Problem
from components.kernel import NONE, Floats, Integers
from components.units import HOURS_PER_YEAR

Times: TypeAlias = NDArray[np.datetime64]
HOUR = np.timedelta64(1, "h")
_MOST_SPELLS = 10_000_000
_SHORTEST_RECORD_H = 24.0


class WeatherYear(NamedTuple):
    """Spells of one reading each, on the clock of a simulated year. A leap year is squeezed into it."""

    year: int
    end_h: Floats
    reading: Integers

    @property
    def hours(self) -> Floats:
        return np.diff(self.end_h, prepend=0.0)

    @property
    def days(self) -> int:
        return days_of(self.year)

    def reading_at(self, hours: Floats) -> Integers:
        """Of the spells that end at or after these hours."""
        return self.reading[np.searchsorted(self.end_h, hours)]


def days_of(year: int) -> int:
    return 365 + isleap(year)


def year_of(time: Times) -> Integers:
    return time.astype("datetime64[Y]").astype(np.int64) + 1970


def weather_years(time: Times, hours: Floats, name: str) -> list[WeatherYear]:
    """One for each calendar year that has at least half as many hours of readings as the fullest.

    What a year lacks comes from the same dates of the other years, so that seasons keep their place and storms
    their length. Dates that no year has repeat the year's own readings.
    """
    if hours.sum() < _SHORTEST_RECORD_H:
        raise InputError(Problem("it holds less than a day of readings. Give a year or more.", name))
    known = np.flatnonzero(hours)
    starts = time.view(np.int64)[known]
    ends = starts + np.round(3600 * hours[known]).astype(np.int64)
    recorded = [_as_recorded(year, starts, ends, known) for year in _years_in(starts.view(time.dtype))]
    recorded_h = {year.year: year.hours[year.reading != NONE].sum() for year in recorded}
    whole = [year for year, own_h in recorded_h.items() if own_h >= max(recorded_h.values()) / 2]
    if len(whole) * HOURS_PER_YEAR / hours[known].mean() > _MOST_SPELLS:
        cure = "Average it to steps of ten minutes, or give fewer years."
        raise InputError(Problem(f"its years would hold over {_MOST_SPELLS:,} readings, the limit. {cure}", name))

    years = []
    for year in (year for year in recorded if year.year in whole):
        # Part years lend first: they have no other use.
        for other in sorted(recorded, key=lambda other: (other.year in whole, abs(other.year - year.year))):
            year = _filled(year, other)
        years.append(_filled(year, _repeated(year)))
    return years


def _years_in(time: Times) -> list[int]:
    """Of times in order. Only the first of each year is converted, since that is slow."""
    first, last = time[[0, -1]].astype("datetime64[Y]")
    return list(dict.fromkeys(year_of(time[np.searchsorted(time, np.arange(first, last + 1))]).tolist()))


def _as_recorded(year: int, starts: Integers, ends: Integers, readings: Integers) -> WeatherYear:
    first, length = np.datetime64(f"{year:04}", "s").astype(np.int64), days_of(year) * 86400
    own = slice(np.searchsorted(ends, first, side="right"), np.searchsorted(starts, first + length))
    # A gap before each reading and after the last; most of them are of no length.
    edges = np.append(np.clip(np.column_stack([starts[own], ends[own]]) - first, 0, length), length)
    reading = np.full(len(edges), NONE)
    reading[1::2] = readings[own]
    lasts = np.diff(edges, prepend=0) > 0
    return WeatherYear(year, edges[lasts] * HOURS_PER_YEAR / length, reading[lasts])


def _filled(year: WeatherYear, other: WeatherYear) -> WeatherYear:
    if (year.reading != NONE).all():
        return year
    end_h = np.union1d(year.end_h, other.end_h[year.reading_at(other.end_h) == NONE])
    own = year.reading_at(end_h)
    return WeatherYear(year.year, end_h, np.where(own == NONE, other.reading_at(end_h), own))


def _repeated(year: WeatherYear) -> WeatherYear:
    """The year's readings laid again and again through its gaps."""
    is_gap = year.reading == NONE
    if not is_gap.any():
        return year
    gaps_h, own_h = year.hours[is_gap].cumsum(), year.hours[~is_gap]
    times = int(gaps_h[-1] / own_h.sum()) + 2
    elapsed_h, reading = np.tile(own_h, times).cumsum(), np.tile(year.reading[~is_gap], times)
    elapsed_h = elapsed_h[elapsed_h < gaps_h[-1]]
    gap = np.searchsorted(gaps_h, elapsed_h)
    end_h = np.append(year.end_h[is_gap][gap] - (gaps_h[gap] - elapsed_h), HOURS_PER_YEAR)
    return WeatherYear(year.year, end_h, reading[: len(end_h)])
