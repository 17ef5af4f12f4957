"""A series of wind speeds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from components.errors import InputError
from components.kernel import Floats

_HOUR = np.timedelta64(1, "h")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class WindRecord:
    """Wind speeds in m/s at the given times. NaN marks a missing reading.

    Readings are put in time order. Each lasts until the next, or for the record's usual step if that is
    shorter, so gaps and missing readings count for nothing.
    """

    time: NDArray[np.datetime64]
    speed_m_s: Floats

    def __init__(self, time: ArrayLike, speed_m_s: ArrayLike) -> None:
        try:
            times, speeds = np.asarray(time, "datetime64[s]"), np.asarray(speed_m_s, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"A wind record takes times and numbers: {error}.") from None
        if times.ndim != 1 or times.shape != speeds.shape or np.isnat(times).any():
            raise InputError("A wind record needs one time for each speed. Give two series of one length.")
        if (speeds < 0).any() or np.isinf(speeds).any():
            raise InputError("A wind speed is negative or infinite. Write NaN for a missing reading.")
        known_times = times[~np.isnan(speeds)]
        if len(known_times) == 0 or known_times.min() == known_times.max():
            raise InputError("A wind record needs readings at two times or more. Give a longer one.")
        # Of readings at one time only the last has a duration, so a missing one goes first.
        order = np.arange(len(times)) if (np.diff(times) > 0).all() else np.lexsort((~np.isnan(speeds), times))
        for name, values in (("time", times[order]), ("speed_m_s", speeds[order])):
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def __repr__(self) -> str:
        return f"WindRecord({len(self.time):,} readings, {self.time[0]} to {self.time[-1]})"

    @cached_property
    def step_h(self) -> float:
        """The usual time between readings: the median."""
        steps_h = np.diff(self.time) / _HOUR
        return float(np.median(steps_h[steps_h > 0]))

    @cached_property
    def _hours(self) -> Floats:
        """How long each reading lasts."""
        hours = np.minimum(np.append(np.diff(self.time) / _HOUR, np.inf), self.step_h)
        return np.where(np.isnan(self.speed_m_s), 0.0, hours)
