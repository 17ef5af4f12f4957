"""Outages matched with the wind in which they began."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from components.errors import InputError, listing
from components.kernel import NONE, Floats, Integers
from weather.climate import Climate
from weather.years import HOUR, Times

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_DAY_H, _LEAST_COVERED_H = 24.0, 20.0
_SHIFTS_TRIED_H, _CLEARLY_WINDIER = range(-12, 13), 1.1


class Matched(NamedTuple):
    """Counts of outages in periods: a reading where the log has times of day, and else a day."""

    counts: Floats
    period_h: "csr_array"
    """By period and reading: the hours that they share."""
    watched_h: Floats
    """By reading: its hours within the log's span."""
    reading: Integers
    """By outage: the reading at its start, or the windiest of its day; none outside the record."""
    day: Integers | None = None
    """By reading, counted as the log's days are."""


def match_recorded(outages: pd.DataFrame, days: range, climate: Climate, shift_h: float, notes: list[str]) -> Matched:
    """`outages` has a row for each, with its `time`, `day` and `count`. `shift_h` is added to the wind's clock."""
    record, counts = climate.record, outages["count"].to_numpy(float)
    time = record.time + np.timedelta64(round(3600 * shift_h), "s")
    day = time.astype("datetime64[D]").astype(np.int64)
    watched_h = record._hours * ((day >= days.start) & (day < days.stop))
    starts = outages["time"].to_numpy("datetime64[s]")
    if (starts == starts.astype("datetime64[D]")).all():
        matched = _by_day(outages["day"].to_numpy() - days.start, counts, day - days.start, watched_h, climate, days)
        if record.step_h < _LEAST_COVERED_H:
            notes.append(
                "The log has no times of day, so each day's outages are fitted to all of its wind. Levels then take "
                "credit for the breezy hours around them: a smooth curve does not."
            )
    else:
        reading = _reading_at(starts, time, record._hours)
        matched = _by_reading(np.where(watched_h[reading] > 0, reading, NONE), counts, watched_h)
        notes += _clock_notes(starts, time, climate, shift_h)
    if not matched.counts.sum():
        spans = [" to ".join(map(str, np.sort(own)[[0, -1]].astype("datetime64[D]"))) for own in (starts, time)]
        raise InputError(
            f"No outage falls where the wind is known: the log runs from {spans[0]}, and {record._provenance.name} "
            f"from {spans[1]}. Give a record of the log's own time."
        )
    if lost := counts[matched.reading == NONE].sum():
        notes.append(
            f"{lost:,.0f} of {counts.sum():,.0f} outages fall where the wind is not known, and are not fitted."
        )
    return matched._replace(day=day)


def match_simulated(
    outages: pd.DataFrame, weather_of_years: "pd.Series[float]", years: int, climate: Climate
) -> Matched:
    """A simulated year with nothing in the log is taken to have had the mean weather."""
    record, played = climate.record, {year.year: year for year in climate.record._years}
    if lacking := sorted(set(outages["weather_year"].fillna(0).astype(int)) - set(played)):
        raise InputError(
            f"The log's weather year {listing(map(str, lacking))} is not in {record._provenance.name}. "
            "Give the wind with which it was simulated."
        )
    reading, watched_h = np.zeros(len(outages), np.int64), record._played_h * (years - len(weather_of_years))
    for label, year in played.items():
        own = (outages["weather_year"] == label).to_numpy()
        reading[own] = year.reading_at(outages["hour"].to_numpy()[own])
        watched_h = watched_h + (weather_of_years == label).sum() * np.bincount(
            year.reading, year.hours, len(watched_h)
        )
    return _by_reading(reading, np.ones(len(reading)), watched_h)


def _reading_at(starts: Times, time: Times, hours: Floats) -> Integers:
    known = np.flatnonzero(hours)
    last = known[np.maximum(np.searchsorted(time[known], starts, side="right") - 1, 0)]
    since_h = (starts - time[last]) / HOUR
    return np.where((since_h >= 0) & (since_h < hours[last]), last, NONE)


def _by_reading(reading: Integers, counts: Floats, watched_h: Floats) -> Matched:
    from scipy.sparse import csr_array  # slow to import

    is_met = (reading != NONE) & (counts > 0)
    met, period = np.unique(reading[is_met], return_inverse=True)
    period_h = csr_array((watched_h[met], (np.arange(len(met)), met)), shape=(len(met), len(watched_h)))
    return Matched(np.bincount(period, counts[is_met], len(met)).astype(np.float64), period_h, watched_h, reading)


def _by_day(
    day_of_outage: Integers, counts: Floats, day: Integers, watched_h: Floats, climate: Climate, days: range
) -> Matched:
    """A day counts if the wind is known through nearly all of it."""
    from scipy.sparse import csr_array

    day = np.clip(day, 0, len(days) - 1)
    covered_h = np.bincount(day, watched_h, len(days))
    is_known = covered_h >= _LEAST_COVERED_H
    watched_h = watched_h * np.where(is_known, _DAY_H / np.maximum(covered_h, 1), 0.0)[day]
    watched = np.flatnonzero(watched_h)
    period_h = csr_array((watched_h[watched], (day[watched], watched)), shape=(len(days), len(day)))
    windiest = np.full(len(days), NONE)
    by_speed = watched[np.argsort(climate.unscaled_m_s[watched])]
    windiest[day[by_speed]] = by_speed
    daily = np.bincount(day_of_outage, counts, len(days)) * is_known
    met = np.flatnonzero(daily)
    return Matched(daily[met].astype(np.float64), period_h[met], watched_h, windiest[day_of_outage])


def _clock_notes(starts: Times, time: Times, climate: Climate, shift_h: float) -> list[str]:
    def mean_m_s(more_h: int) -> float:
        reading = _reading_at(starts - more_h * HOUR, time, climate.record._hours)
        return float(climate.unscaled_m_s[reading[reading != NONE]].sum() / max((reading != NONE).sum(), 1))

    notes, clock = [], climate.record._provenance.clock
    if clock and not shift_h:
        notes.append(f"The wind's clock is {clock}, and the log's is taken as the same. If it is not, give the shift.")
    best = max(_SHIFTS_TRIED_H, key=mean_m_s)
    if len(starts) >= 100 and mean_m_s(best) > _CLEARLY_WINDIER * mean_m_s(0):
        notes.append(
            f"Outages meet more wind with a shift of {shift_h + best:+g} h: a mean of {mean_m_s(best):.1f} m/s against "
            f"{mean_m_s(0):.1f}. Check the time zones."
        )
    return notes
