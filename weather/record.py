"""A series of readings in time, and one of wind speeds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from components.errors import InputError
from components.kernel import Floats, Integers
from weather.years import Times, WeatherYear, weather_years

SHORT_GAP_H = 3.0
_SHORT_GAP_STEPS = 1.5

Kind = Literal["mean", "gust", "maximum", "minimum", "vector mean"]


class Found(NamedTuple):
    """The readings as they stood in their files, before any gap was filled."""

    rows: int
    missing: int
    mean: float
    highest: float


class Provenance(NamedTuple):
    """What a reader found, and what it took."""

    name: str = "the wind record"
    files: int = 0
    layout: str = ""
    column: str = ""
    kind: Kind = "mean"
    unit: str = "m/s"
    height_m: float | None = None
    clock: str = ""
    """The time zone, where the file tells it."""
    found: Found | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Record:
    """Readings in time order. NaN marks a missing one."""

    time: Times
    _values: Floats
    _provenance: Provenance

    def __init__(self, time: ArrayLike, values: ArrayLike, provenance: Provenance) -> None:
        try:
            times, readings = np.asarray(time, "datetime64[s]"), np.asarray(values, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"A record takes times and numbers: {error}.") from None
        if times.ndim != 1 or times.shape != readings.shape or np.isnat(times).any():
            raise InputError("A record needs one time for each reading. Give two series of one length.")
        if (readings < 0).any() or np.isinf(readings).any():
            raise InputError("A reading is negative or infinite. Write NaN for a missing one.")
        seconds = times.view(np.int64)  # far quicker to compare
        known_s = seconds[~np.isnan(readings)]
        if len(known_s) == 0 or known_s.min() == known_s.max():
            raise InputError("A record needs readings at two times or more. Give a longer one.")
        order = np.argsort(seconds, kind="stable") if (seconds[1:] < seconds[:-1]).any() else slice(None)
        for name, array in (("time", times[order].copy()), ("_values", readings[order].copy())):
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "_provenance", provenance)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.time):,} readings, {self.time[0]} to {self.time[-1]})"

    @property
    def _seconds(self) -> Integers:
        return np.asarray(self.time.view(np.int64), np.int64)

    @cached_property
    def step_h(self) -> float:
        """The usual time between readings: the median."""
        steps_s = np.diff(self._seconds)
        return float(np.median(steps_s[steps_s > 0], overwrite_input=True)) / 3600

    @cached_property
    def _hours(self) -> Floats:
        """How long each reading lasts: until the next one or, before a long gap, for one step."""
        known = ~np.isnan(self._values)
        until_next_h = np.append(np.diff(self._seconds[known]) / 3600, np.inf)
        hours = np.zeros(len(known))
        is_short = until_next_h <= max(SHORT_GAP_H, _SHORT_GAP_STEPS * self.step_h)
        hours[known] = np.where(is_short, until_next_h, self.step_h)
        return hours

    @cached_property
    def _years(self) -> list[WeatherYear]:
        return weather_years(self.time, self._hours, self._provenance.name)

    @cached_property
    def _played_h(self) -> Floats:
        """How long each reading lasts in the mean of the weather years."""
        total, days = np.zeros(len(self.time)), sum(year.days for year in self._years)
        for year in self._years:
            np.add.at(total, year.reading, year.hours * (year.days / days))
        return total


class WindRecord(Record):
    """Wind speeds in m/s at the given times. NaN marks a missing reading. `read_wind` makes one from files."""

    def __init__(self, time: ArrayLike, speed_m_s: ArrayLike, _provenance: Provenance | None = None) -> None:
        super().__init__(time, speed_m_s, _provenance or Provenance())

    @property
    def speed_m_s(self) -> Floats:
        return self._values
