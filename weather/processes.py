"""Failures as independent Poisson processes: the steady ones, each region's wind, each cause, and planned work."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from components import Branch
from components.kernel import Floats, Integers
from components.units import HOURS_PER_YEAR
from weather.causes import OTHER, WIND, Cause, share_left
from weather.climate import Climate
from weather.levels import UNEXPOSED
from weather.wind import MAIN, Wind
from weather.years import WeatherYear, days_of

STEADY, PLANNED, _FIRST_CAUSE = range(3)
"""The first origins."""
ANY_YEAR = 0
_MONTH_H = 24.0 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Origin(NamedTuple):
    """What a failure is put down to. With None, the branch keeps its own."""

    cause: str = OTHER
    level: str = UNEXPOSED
    repair_h: float | None = None
    temporary_share: float | None = None


class Spells(NamedTuple):
    """A year of a process, as spells in which its two factors are steady."""

    year: int
    end_h: Floats
    origin: Integers
    """Of the plain failures. That of the windy ones is the next."""
    plain: Floats
    windy: Floats

    @property
    def hours(self) -> Floats:
        return np.diff(self.end_h, prepend=0.0)


class Process(NamedTuple):
    """A branch fails at `plain_per_year` times the spell's plain factor, and likewise for the windy one."""

    name: str
    years: list[Spells]
    plain_per_year: Floats
    windy_per_year: Floats
    climate: Climate | None = None

    @property
    def is_planned(self) -> bool:
        return bool(self.years[0].origin[0] == PLANNED)


def origins(wind: Wind | None, causes: Sequence[Cause]) -> list[Origin]:
    listed = [Origin(), Origin()]
    for cause in causes:
        temporary_share = None if cause.temporary_pct is None else cause.temporary_pct / 100
        listed.append(Origin(cause.name, UNEXPOSED, cause.repair_h, temporary_share))
    levels = wind.levels if wind else ()
    return listed + [Origin(cause, level.name, level.repair_h) for level in levels for cause in (OTHER, WIND)]


def failure_processes(
    branches: Sequence[Branch], wind: Wind | None, causes: Sequence[Cause], all_mind_wind: bool
) -> list[Process]:
    """The steady one is first. A region has one if a line is in it or, where all mind the wind, any branch."""
    left = {kind: max(share_left(causes, kind), 0.0) for kind in {branch.kind for branch in branches}}
    rates = np.array([branch.faults_per_year * left[branch.kind] for branch in branches])
    exposed, none = np.array([bool(wind) and branch.kind == "line" for branch in branches]), np.zeros(len(branches))
    processes = [Process("", [_steady_year(STEADY)], rates * ~exposed, none)]
    if wind:
        regions = np.array([branch.wind_region or MAIN for branch in branches])
        exposure = np.array([branch.wind_exposure for branch in branches])
        used = set(regions[exposed | all_mind_wind].tolist())
        for region in (region for region in wind._sources if region in used):
            climate, own = wind._climate(region), rates * exposed * (regions == region)
            if (first := _FIRST_CAUSE + len(causes)) not in climate.spells:
                origin = first + 2 * climate.level
                climate.spells[first] = [_spells(year, origin, *climate.factors) for year in climate.years]
            processes.append(Process(region, climate.spells[first], own, own * exposure, climate))
    for origin_of_cause, cause in enumerate(causes, _FIRST_CAUSE):
        own = np.array([cause._faults_per_year(branch) for branch in branches])
        processes.append(
            Process(cause.name, _years_of(cause, origin_of_cause, wind.years if wind else None), own, none)
        )
    if (planned := np.array([branch.planned_rate or 0.0 for branch in branches])).any():
        processes.append(Process("planned work", [_steady_year(PLANNED)], planned, none))
    return processes


def mean_rates(process: Process) -> tuple[Integers, Integers, Floats]:
    """Each branch and origin that the process can bring together, and how often a year in the long run."""
    parts, days = [], [days_of(year.year) for year in process.years]
    size = max(year.origin.max() for year in process.years) + 1
    for is_windy, per_year in enumerate((process.plain_per_year, process.windy_per_year)):
        hours = [np.bincount(y.origin, y.hours * (y.windy if is_windy else y.plain), size) for y in process.years]
        rates = np.outer(per_year, np.average(hours, axis=0, weights=days) / HOURS_PER_YEAR)
        branch, origin = np.nonzero(rates)
        parts.append((branch, origin + is_windy, rates[branch, origin]))
    branch, origin, rate = map(np.concatenate, zip(*parts, strict=True))
    return branch, origin, rate


def _steady_year(origin: int) -> Spells:
    return Spells(ANY_YEAR, np.full(1, HOURS_PER_YEAR), np.full(1, origin), np.ones(1), np.zeros(1))


def _spells(year: WeatherYear, origin: Integers, plain: Floats, windy: Floats) -> Spells:
    """From values by reading. Readings that are alike make one spell."""
    origin, plain, windy = origin[year.reading], plain[year.reading], windy[year.reading]
    is_last = np.append((np.diff(origin) != 0) | (np.diff(plain) != 0) | (np.diff(windy) != 0), True)
    return Spells(year.year, year.end_h[is_last], origin[is_last], plain[is_last], windy[is_last])


def _years_of(cause: Cause, origin: int, pool: Sequence[int] | None) -> list[Spells]:
    """A series follows the wind's pool of years, if it has them all."""
    if cause.months:
        factors = np.divide(cause.months, sum(cause.months)) * HOURS_PER_YEAR / _MONTH_H
        return [Spells(ANY_YEAR, _MONTH_H.cumsum(), np.full(12, origin), factors, np.zeros(12))]
    if not (series := cause._series):
        return [_steady_year(origin)]
    values = np.nan_to_num(series._values)
    factors = values / np.average(values, weights=series._played_h)
    pooled = [year for year in series._years if year.year in (pool or ())]
    years = pooled if pool and len(pooled) == len(set(pool)) else series._years
    return [_spells(year, np.full(len(values), origin), factors, np.zeros(len(values))) for year in years]
