"""A clock that stands still while the wind is over a limit: that of the crews, or of a recloser's fast shots."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from components.kernel import Floats, Integers, kernel, outlined_kernel
from weather.processes import Process


class WorkingHours(NamedTuple):
    """The corners of worked time against the hour, for each weather year. Empty where work never stops."""

    first_corner: Integers
    hour: Floats
    worked_h: Floats


def working_hours(processes: Sequence[Process] = (), limits_m_s: Sequence[float] = ()) -> WorkingHours:
    """The weather years are numbered as in the hazard, and once more for each further limit."""
    hours, worked = [np.zeros(0)], [np.zeros(0)]
    for limit_m_s, process in product(limits_m_s, processes):
        if process.climate is None:
            hours += [np.zeros(0)] * len(process.years)
            continue
        for year in process.climate.years:
            allows = process.climate.speed_m_s[year.reading] <= limit_m_s
            is_last = np.append(np.diff(allows), True)
            hours.append(np.append(0.0, year.end_h[is_last]))
            worked.append(np.append(0.0, (np.diff(hours[-1]) * allows[is_last]).cumsum()))
    return WorkingHours(np.cumsum([len(corners) for corners in hours]), np.concatenate(hours), np.concatenate(worked))


@kernel
def worked_by(clock: WorkingHours, weather_year: int, hour: float) -> float:
    """How many hours of work the year has allowed by this hour."""
    return _along(clock, weather_year, clock.hour, clock.worked_h, hour) if len(clock.hour) else hour


@kernel
def hour_when(clock: WorkingHours, weather_year: int, worked_h: float) -> float:
    """The first hour by which the year has allowed so much work. It may lie outside the year."""
    return _along(clock, weather_year, clock.worked_h, clock.hour, worked_h) if len(clock.hour) else worked_h


@kernel
def is_over_limit(clock: WorkingHours, weather_year: int, hour: float) -> bool:
    corner = _corner_before(clock, weather_year, clock.hour, hour)
    return bool(clock.worked_h[corner + 1] == clock.worked_h[corner])


@outlined_kernel
def _along(clock: WorkingHours, weather_year: int, known: Floats, wanted: Floats, value: float) -> float:
    last = clock.first_corner[weather_year + 1] - 1
    if value <= 0.0:
        return value
    if value > known[last]:
        return float(wanted[last] + (value - known[last]))
    low = _corner_before(clock, weather_year, known, value)
    return float(min(wanted[low] + (value - known[low]), wanted[low + 1]))


@kernel
def _corner_before(clock: WorkingHours, weather_year: int, known: Floats, value: float) -> int:
    low, high = clock.first_corner[weather_year], clock.first_corner[weather_year + 1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if known[middle] < value else (low, middle)
    return int(low)
