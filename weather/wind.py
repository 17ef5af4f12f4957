"""The wind of a study: a record, brought to the height of the lines and sorted into levels."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from components.checked import Checked, Count, Name
from components.errors import InputError, Problem, listing
from components.kernel import Floats, Integers
from components.network import FROZEN
from components.units import HOURS_PER_YEAR
from weather.levels import DEFAULT_LEVELS, WindLevel, rate_factors
from weather.reader import SpeedUnit, read_wind
from weather.record import WindRecord
from weather.synthetic import synthetic_wind
from weather.years import WeatherYear, weather_years

UNEXPOSED = "unexposed"
"""Stands beside the levels for the faults of all that is not an overhead line."""

_Height = Annotated[float, Field(ge=1, le=500)]
_SHORTEST_RECORD_H = 24.0
_MOST_LEVELS = 50


class _Fit(NamedTuple):
    record: WindRecord
    speed_m_s: Floats
    """At the height of the lines."""
    readings: Integers
    hours: Floats
    factors: Floats
    years: list[WeatherYear]
    warnings: list[str]


class Wind(Checked):
    """Wind from a CSV `file`, from a `record`, or else synthetic.

    Speeds measured at `height_m` are brought to `line_height_m` by the power law. Each simulated year
    follows a random year of the record, or always `year`. Rates are fitted on the whole record either way,
    so that over all of it a line fails as often as its own rate says.
    """

    enabled: bool = True
    file: Path | None = None
    column: Name | None = None
    unit: SpeedUnit | None = None
    time_format: Name | None = None
    record: WindRecord | None = None
    synthetic_seed: Count = 0

    height_m: _Height | None = None
    line_height_m: _Height = 10.0
    shear_exponent: Annotated[float, Field(ge=0, le=1)] = 1 / 7

    levels: Annotated[Sequence[WindLevel], FROZEN] = DEFAULT_LEVELS
    year: int | None = None

    def level_table(self) -> pd.DataFrame:
        """By level: the record's `readings` and `hours`, and `rate_factor`, a line's rate over its mean."""
        fit = self._fit
        return pd.DataFrame(
            {"readings": fit.readings, "hours": fit.hours, "rate_factor": fit.factors},
            pd.Index([level.name for level in self.levels], name="level"),
        )

    def yearly_factors(self) -> "pd.Series[float]":
        """By weather year: a line's failure rate in it, over the long-run rate."""
        fit = self._fit
        factors = {y.year: float(fit.factors[y.level] @ y.hours) / HOURS_PER_YEAR for y in fit.years}
        return pd.Series(factors, name="rate_factor").rename_axis("year")

    @cached_property
    def _fit(self) -> _Fit:
        warnings: list[str] = []
        if self.file:
            record = read_wind(self.file.expanduser(), self.column, self.unit, self.time_format, warnings)
        else:
            record = self.record or synthetic_wind(self.synthetic_seed)
        speeds = record.speed_m_s * (self.line_height_m / (self.height_m or self.line_height_m)) ** self.shear_exponent
        level = np.searchsorted([level.from_m_s for level in self.levels[1:]], speeds, side="right")
        readings = np.bincount(level[~np.isnan(speeds)], minlength=len(self.levels))
        hours = np.bincount(level, record._hours, len(self.levels)).astype(np.float64)
        if hours.sum() < _SHORTEST_RECORD_H:
            raise InputError(
                self._problem(
                    "file" if self.file else "record", "it holds less than a day of wind. Give a year or more."
                )
            )
        return _Fit(
            record, speeds, readings, hours, rate_factors(self.levels, hours), weather_years(record, level), warnings
        )

    def _problems(self) -> Iterator[Problem]:
        problems = list(self._level_problems())
        if self.file and self.record:
            problems.append(self._problem("record", "a file is given too. Keep one of them."))
        needing_a_record = () if self.file else ("column", "unit", "time_format", *["height_m"] * (not self.record))
        for key in self.model_fields_set.intersection(needing_a_record):
            problems.append(self._problem(key, "this is for a wind file, and none is given. Set wind.file too."))
        yield from problems
        if problems or not self.enabled:
            return
        try:
            years = [year.year for year in self._fit.years]
        except InputError as error:
            yield from error.problems
            return
        if self.year is not None and self.year not in years:
            options = listing(map(str, years), most=40, last="or")
            yield self._problem("year", f"the record has no weather year {self.year}. Choose {options}.")

    def _level_problems(self) -> Iterator[Problem]:
        if not 0 < len(self.levels) <= _MOST_LEVELS:
            yield self._problem("levels", f"give from 1 to {_MOST_LEVELS} levels.")
            return
        if self.levels[0].from_m_s != 0:
            yield self.levels[0]._problem("from_m_s", "the first level holds the calm. Write 0.")
        for index, level in enumerate(self.levels):
            if index and level.from_m_s <= self.levels[index - 1].from_m_s:
                yield level._problem("from_m_s", "levels go from slow to fast. Write more than in the row before.")
            if level.name in (UNEXPOSED, *(earlier.name for earlier in self.levels[:index])):
                yield level._problem("name", f'"{level.name}" is taken. Choose another name.')
        total = sum(level.failure_share_pct for level in self.levels)
        if not math.isclose(total, 100, abs_tol=0.1):
            yield self.levels[0]._problem(
                "failure_share_pct", f"the shares of the levels add up to {total:g}. Make them add up to 100."
            )

    def _warnings(self) -> Iterator[str]:
        fit = self._fit
        yield from fit.warnings
        if not (self.file or self.record):
            yield "The wind is synthetic, after a mast in Colorado. Set wind.file to use a measured record."
        elif self.height_m is None:
            yield f"No wind.height_m is given: the speeds are taken as those at the lines, {self.line_height_m:g} m up."
        elif self.height_m != self.line_height_m:
            yield (
                f"Wind speeds are brought from {self.height_m:g} m to {self.line_height_m:g} m "
                f"by the power law with exponent {self.shear_exponent:.3g}."
            )
        if missing := int(np.isnan(fit.record.speed_m_s).sum()):
            yield f"{missing:,} of {len(fit.record.time):,} wind readings are missing, and are left out."
        span_h = (fit.record.time[-1] - fit.record.time[0]) / np.timedelta64(1, "h")
        if fit.hours.sum() < 0.9 * span_h:
            yield (
                f"Wind readings of {60 * fit.record.step_h:g} minutes cover only {fit.hours.sum() / span_h:.0%} of the "
                "record's span. It has gaps or a changing step, and what it covers stands for all of it."
            )
        if fit.hours.sum() < 0.9 * HOURS_PER_YEAR:
            yield (
                f"The wind record holds only {fit.hours.sum() / 24:.0f} days, which stand for every year: "
                "seasons and rare storms are missing from it."
            )
        if unreached := [level.name for level, hours in zip(self.levels, fit.hours, strict=True) if not hours]:
            yield (
                f"The wind record is never {listing(unreached, last='or')}: "
                "that share of the faults goes to the nearest level below that it reaches."
            )
        if self.levels == DEFAULT_LEVELS and "levels" not in self.model_fields_set:
            yield (
                "Wind levels are those of Costa (2019): half of a line's faults come in winds from 11 m/s, "
                "and take 10 to 180 h to repair. Give wind_levels to use your own."
            )
