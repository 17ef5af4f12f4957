"""The wind of one region, and the failure rates that are fitted to it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.errors import InputError, Problem
from components.kernel import Floats, Integers
from weather.curves import PARAMETERS, shape
from weather.levels import level_of, rate_factors
from weather.record import WindRecord
from weather.years import WeatherYear

if TYPE_CHECKING:
    from weather.processes import Spells
    from weather.wind import Wind


class Factors(NamedTuple):
    """A line's rate over its long-run rate, in two parts."""

    plain: Floats
    windy: Floats
    """What wind causes. A line's exposure scales this part."""


@dataclass(frozen=True, eq=False)
class Climate:
    wind: "Wind"
    record: WindRecord
    height_m: float | None
    scale: float
    pool: tuple[int, ...] | None
    spells: dict[int, list["Spells"]] = field(default_factory=dict)
    """Its years as spells, by their first origin. Studies that share a wind share these."""

    @cached_property
    def unscaled_m_s(self) -> Floats:
        """By reading, at the height of the lines. A missing one, which lasts no time, is 0."""
        line_m = self.wind.line_height_m
        return np.nan_to_num(self.record.speed_m_s) * math.pow(
            line_m / (self.height_m or line_m), self.wind.shear_exponent
        )

    @cached_property
    def speed_m_s(self) -> Floats:
        return self.scale * self.unscaled_m_s

    @cached_property
    def level(self) -> Integers:
        return level_of(self.wind.levels, self.speed_m_s)

    @cached_property
    def years(self) -> list[WeatherYear]:
        """Those that are drawn."""
        return [year for year in self.record._years if year.year in (self.pool or (year.year,))]

    @cached_property
    def fitted_h(self) -> Floats:
        """A year's hours in each level, in the mean of the whole unscaled record."""
        levels = self.wind.levels
        return np.bincount(level_of(levels, self.unscaled_m_s), self.record._played_h, len(levels)).astype(np.float64)

    @cached_property
    def level_factors(self) -> Floats:
        return rate_factors(self.wind.levels, self.fitted_h)

    @cached_property
    def factors(self) -> Factors:
        """By reading. Over the whole unscaled record they average 1."""
        wind = self.wind
        if wind.curve == "levels":
            factor = self.level_factors[self.level]
            return Factors(factor * (self.level == 0), factor * (self.level > 0))
        parameters = [getattr(wind, name) for name in PARAMETERS[wind.curve]]
        mean = np.average(shape(wind.curve, self.unscaled_m_s, *parameters), weights=self.record._played_h)
        if not mean > 1e-100:
            cure = "Check the record's unit, or move the curve to lower speeds."
            raise InputError(Problem(f"the record never reaches the speeds of this curve. {cure}", "wind.curve"))
        share = wind.curve_share_pct / 100
        windy = share * shape(wind.curve, self.speed_m_s, *parameters) / mean
        return Factors(np.full(len(windy), 1 - share), windy)
