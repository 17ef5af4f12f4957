"""What a study assumes about its weather, and what is doubtful in its records, in words."""

from calendar import month_name
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from components import Branch
from components.errors import listing
from components.units import HOURS_PER_YEAR
from weather.causes import Cause
from weather.climate import Climate
from weather.curves import PARAMETERS
from weather.levels import DEFAULT_LEVELS
from weather.processes import Process
from weather.record import Record, WindRecord
from weather.wind import MAIN, Wind
from weather.years import HOUR, year_of

_LONGEST_FINE_STEP_H, _FEWEST_DAYS_OF_A_MONTH = 3.0, 7


class Gaps(NamedTuple):
    """The long ones, which no reading covers."""

    number: int
    hours: float
    longest_h: float


def gaps_of(record: Record) -> Gaps:
    known = record._hours > 0
    hours = np.diff(record.time[known]) / HOUR - record._hours[known][:-1]
    hours = hours[hours > 1e-6]
    return Gaps(len(hours), float(hours.sum()), float(hours.max(initial=0.0)))


def weather_notes(
    wind: Wind | None, causes: Sequence[Cause], branches: Sequence[Branch], processes: Sequence[Process]
) -> list[str]:
    notes: list[str] = []
    if wind and wind.enabled:
        climates = {process.name: process.climate for process in processes if process.climate}
        notes += [note for climate in climates.values() for note in climate_notes(climate)]
        notes += _unused(wind, climates)
        notes += _defaults(wind)
    elif wind and wind.model_fields_set != {"enabled"}:
        notes.append("wind.enabled is false, so the other wind settings are not used.")
    elif not wind and any(branch.wind_region or branch.wind_exposure != 1 for branch in branches):
        notes.append("The study has no wind, so wind_region and wind_exposure are not used. Set wind.file.")
    for cause in causes:
        if cause._series:
            notes += record_notes(cause._series)
        if not any(map(cause._faults_per_year, branches)):
            notes.append(f'The cause "{cause.name}" brings no fault: it has no share, or no branch of its kinds fails.')
    return list(dict.fromkeys(notes))


def climate_notes(climate: Climate) -> Iterator[str]:
    wind, record = climate.wind, climate.record
    if record._provenance.layout == "synthetic":
        yield "The wind is synthetic, after a mast in Colorado. Set wind.file to use a measured record."
    else:
        yield from record_notes(record)
        yield from height_notes(climate)
    yield from peak_notes(climate)
    unreached = [level.name for level, hours in zip(wind.levels, climate.fitted_h, strict=True) if not hours]
    if wind.curve == "levels" and unreached:
        yield (
            f"The wind in {record._provenance.name} is never {listing(unreached, last='or')}: "
            "that share of the faults goes to the nearest level below that it reaches."
        )
    if climate.scale != 1:
        yield f"Wind speeds are scaled by {climate.scale:g}, against the failure rates of the unscaled record."


def peak_notes(climate: Climate) -> Iterator[str]:
    wind, record = climate.wind, climate.record
    if record._provenance.kind in ("gust", "maximum") and wind.curve == "levels" and wind.levels == DEFAULT_LEVELS:
        yield "The record holds peaks, and the default levels are for mean speeds. Fit your own with smc history."


def height_notes(climate: Climate) -> Iterator[str]:
    wind, provenance = climate.wind, climate.record._provenance
    if climate.height_m is None:
        yield f"No height_m is given: the speeds are taken as those at the lines, {wind.line_height_m:g} m up."
    elif climate.height_m != wind.line_height_m:
        yield (
            f"Wind speeds are brought from {climate.height_m:g} m to {wind.line_height_m:g} m "
            f"by the power law with exponent {wind.shear_exponent:.3g}."
        )
    if provenance.height_m and climate.height_m != provenance.height_m:
        yield f'"{provenance.column}" is at {provenance.height_m:g} m, but the height that is given counts.'


def record_notes(record: Record) -> Iterator[str]:
    yield from reading_notes(record)
    if record._hours.sum() >= 24:
        yield from _coverage(record)


def reading_notes(record: Record) -> Iterator[str]:
    provenance, gaps = record._provenance, gaps_of(record)
    yield from provenance.notes
    if missing := int(np.isnan(record._values).sum()):
        yield f"{missing:,} of {len(record.time):,} readings in {provenance.name} are missing."
    if gaps.hours > 0.01 * record._hours.sum():
        yield (
            f"Long gaps leave {gaps.hours / 24:,.1f} days of {provenance.name} without readings, the longest "
            f"{gaps.longest_h / 24:,.1f}. They are filled from the same dates of its other years, where it has those."
        )
    if isinstance(record, WindRecord) and record.step_h > _LONGEST_FINE_STEP_H:
        yield f"Each wind reading stands for {record.step_h:g} hours, so storms are blunter and longer than they were."


def _coverage(record: Record) -> Iterator[str]:
    name, years = record._provenance.name, year_of(record.time)
    month_h = np.bincount(record.time.astype("datetime64[M]").astype(np.int64) % 12, record._hours, 12)
    lacking = [
        month for month, hours in zip(month_name[1:], month_h, strict=True) if hours < 24 * _FEWEST_DAYS_OF_A_MONTH
    ]
    if lacking or record._hours.sum() < 0.9 * HOURS_PER_YEAR:
        yield (
            f"There are only {record._hours.sum() / 24:,.0f} days in {name}"
            + f", with next to nothing of {listing(lacking, most=8, last='or')}" * (0 < len(lacking) < 10)
            + ". They are repeated to fill every year: the long-run failure rate holds, but the other seasons and "
            "their storms are missing, so the bad years and the repair times mean little. Give a year or more."
        )
    elif len(record._years) == 1:
        yield f"There is one weather year in {name}, so nothing shows how much years differ. Ten or more would."
    whole = {year.year for year in record._years}
    parts = [str(year) for year in np.unique(years) if year not in whole and record._hours[years == year].sum() > 48]
    if parts and not lacking:
        yield f"Too little of {listing(parts)} is in {name} for a weather year: it only fills the gaps of the others."


def _unused(wind: Wind, climates: dict[str, Climate]) -> Iterator[str]:
    if not climates:
        yield "No branch is an overhead line, so the wind has no effect."
    elif idle := [region for region in wind._sources if region not in (MAIN, *climates)]:
        yield f"No line is in the region {listing(idle)}. Name it in the wind_region of some branches."
    needed = (*PARAMETERS[wind.curve], *["curve_share_pct"] * (wind.curve != "levels"))
    if idle := sorted(key for key in wind.model_fields_set if key.startswith("curve_") and key not in needed):
        yield f"wind.curve is {wind.curve}, so {listing(idle)} is not used."


def _defaults(wind: Wind) -> Iterator[str]:
    has_default_levels = "levels" not in wind.model_fields_set
    if wind.curve == "levels" and has_default_levels:
        yield (
            "Wind levels are those of Costa (2019): half of a line's faults come in winds from 11 m/s, "
            "and take 10 to 180 h to repair. Give wind_levels to use your own."
        )
    elif has_default_levels:
        yield "Faults in winds from 11 m/s take 10 to 180 h to repair (Costa 2019). Give wind_levels to use your own."
    if wind.curve != "levels" and "curve_share_pct" not in wind.model_fields_set:
        yield f"No wind.curve_share_pct is given: {wind.curve_share_pct:g} % of a line's faults follow the curve."
