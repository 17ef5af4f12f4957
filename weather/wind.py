"""The wind of a study: its record and regions, and how a line's failure rate follows it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from components.checked import Count, Name, Percent
from components.errors import InputError, Problem, listing, suggest
from components.network import FROZEN
from components.units import HOURS_PER_YEAR
from weather.climate import Climate
from weather.curves import PARAMETERS, Curve
from weather.levels import DEFAULT_LEVELS, WindLevel, level_problems
from weather.readers.reading import read_wind
from weather.sources import FileNames, Height, HeldRecord, WindOptions, source_problems
from weather.synthetic import usual_synthetic_wind

MAIN = "main"
"""The region of every branch that names none."""
MOST_LEVELS, _MOST_REGIONS = 50, 200


class _WindSource(WindOptions):
    file: FileNames | None = None
    """A file, a folder, a pattern with `*`, or a list. In `study.toml`, a path starts at that file."""
    record: HeldRecord | None = None
    """In Python, in its place: a `WindRecord`, a pandas Series or an xarray DataArray."""
    years: Annotated[tuple[int, ...], Field(min_length=1)] | None = None
    """The pool of years to draw from. By default all."""
    scale: Annotated[float, Field(gt=0, le=5)] = 1.0
    """Multiplies every speed."""


class WindRegion(_WindSource):
    """The wind of the branches whose `wind_region` is this `name`. Its `scale` is on top of the study's.

    With no `file` or `record` it reads the study's own, and can choose another column or point of it.
    """

    name: Name = Field(description="the region a name")

    def _problems(self) -> Iterator[Problem]:
        yield from source_problems(self, self.file, self.record, needs_own=False)


class Wind(_WindSource):
    """The wind that overhead lines meet. With no `file` or `record` it is synthetic.

    Each simulated year follows a random year of the record. Rates are fitted on the whole unscaled record, so that
    over all of it a line fails as often as its own rate says.
    """

    enabled: bool = True
    """This default holds once any setting of wind is given. A study with none has no wind."""
    synthetic_seed: Count = 0
    """Of the synthetic record."""
    line_height_m: Height = 10.0
    """Speeds are brought to this height."""
    shear_exponent: Annotated[float, Field(ge=0, le=1)] = 1 / 7
    """Speed grows as height to this power, usually 1/7."""

    levels: Annotated[Sequence[WindLevel], FROZEN] = DEFAULT_LEVELS
    curve: Curve = "levels"
    """What a line's failure rate follows: the levels, or a smooth curve of the speed."""
    curve_share_pct: Percent = 50.0
    """The share of a line's faults that a smooth curve brings."""
    curve_exponent: Annotated[float, Field(gt=0, le=30)] | None = None
    """Of the `power` curve."""
    curve_median_m_s: Annotated[float, Field(ge=1, le=300)] | None = None
    """Of the `lognormal` curve."""
    curve_sigma: Annotated[float, Field(ge=0.02, le=3)] | None = None
    """Its standard deviation of the speed's logarithm."""

    regions: Annotated[Sequence[WindRegion], FROZEN] = ()

    def level_table(self, region: str = MAIN) -> pd.DataFrame:
        """By level: the scaled record's `readings` and `hours`, and `rate_factor`, a line's rate over its mean."""
        climate = self._climate(region)
        record, level, count = climate.record, climate.level, len(self.levels)
        if self.curve == "levels":
            factors = climate.level_factors
        else:
            with np.errstate(invalid="ignore"):
                faults = np.bincount(level, record._played_h * np.add(*climate.factors), count)
                factors = faults / np.bincount(level, record._played_h, count)
        return pd.DataFrame(
            {
                "readings": np.bincount(level[~np.isnan(record.speed_m_s)], minlength=count),
                "hours": np.bincount(level, record._hours, count),
                "rate_factor": factors,
            },
            pd.Index([own.name for own in self.levels], name="level"),
        )

    def yearly_factors(self, region: str = MAIN) -> "pd.Series[float]":
        """By weather year that can be drawn: a line's failure rate in it, over the long-run rate."""
        climate = self._climate(region)
        factors = np.add(*climate.factors)
        by_year = {y.year: float((factors[y.reading] * y.hours).sum()) / HOURS_PER_YEAR for y in climate.years}
        return pd.Series(by_year, name="rate_factor").rename_axis("year")

    @cached_property
    def _sources(self) -> dict[str, _WindSource]:
        return {MAIN: self} | {region.name: region for region in self.regions}

    @cached_property
    def _climates(self) -> dict[str, Climate]:
        """Those that have been asked for."""
        return {}

    def _climate(self, region: str) -> Climate:
        if region not in self._sources:
            raise InputError(f'There is no wind region "{region}". {suggest(region, self._sources)}')
        if region not in self._climates:
            own = self._sources[region]
            base = own if own.file or own.record else self
            options: dict[str, Any] = {
                key: getattr(own if key in own.model_fields_set else base, key) for key in WindOptions.model_fields
            }
            source = base.file or base.record
            record = read_wind(source, **options) if source else usual_synthetic_wind(self.synthetic_seed)
            scale = self.scale * (1.0 if own is self else own.scale)
            height_m = options["height_m"] or record._provenance.height_m
            self._climates[region] = Climate(self, record, height_m, scale, own.years or self.years)
        return self._climates[region]

    def _problems(self) -> Iterator[Problem]:
        problems = [*source_problems(self, self.file, self.record), *self._curve_problems()]
        if 0 < len(self.levels) <= MOST_LEVELS:
            problems += level_problems(self.levels, with_shares=self.curve == "levels")
        else:
            problems.append(self._problem("levels", f"give from 1 to {MOST_LEVELS} levels."))
        problems += self._region_problems()
        yield from problems
        if self.enabled and not problems:
            yield from dict.fromkeys(problem for region in self._sources for problem in self._record_problems(region))

    def _curve_problems(self) -> Iterator[Problem]:
        for key in PARAMETERS[self.curve]:
            if getattr(self, key) is None:
                yield self._problem(key, f"a {self.curve} curve needs it. Give it, or fit it with smc history.")

    def _region_problems(self) -> Iterator[Problem]:
        if len(self.regions) > _MOST_REGIONS:
            yield self._problem("regions", f"there are more than {_MOST_REGIONS}, the limit. Join some.")
        count = Counter([MAIN, *(region.name for region in self.regions)])
        for region in self.regions:
            if count[region.name] > 1:
                yield region._problem("name", f'"{region.name}" is taken. Choose another name.')
            if not (self.file or self.record):
                yield from source_problems(region, region.file, region.record)

    def _record_problems(self, region: str) -> Iterator[Problem]:
        own = self._sources[region]
        try:
            climate = self._climate(region)
            years = [year.year for year in climate.record._years]
            _ = climate.factors
        except InputError as error:
            yield from error.problems
            return
        if lacking := [str(year) for year in climate.pool or () if year not in years]:
            options = listing(map(str, years), most=40, last="or")
            yield own._problem("years", f"the record has no weather year {listing(lacking)}. Choose {options}.")
