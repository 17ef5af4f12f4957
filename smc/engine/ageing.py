"""Failure rates that grow with age, as a power law (Crow 1975). A repair leaves a component as old as it was."""

import math
from collections.abc import Sequence

import numpy as np

from components import Branch
from components.kernel import Record, Records, kernel, records_from
from weather.processes import PLANNED, Process, mean_rates


def highest_factor(branch: Branch, horizon_years: int) -> float:
    """The most that the rate reaches within the horizon, over today's."""
    if not (branch.age_years and branch.ageing_shape):
        return 1.0
    return max(1.0, math.pow(1 + horizon_years / branch.age_years, branch.ageing_shape - 1))


def mean_failures(processes: Sequence[Process], branches: Sequence[Branch], horizon_years: int) -> Records:
    """Each `component` and `origin` that can meet, with its mean `rate` a year over the horizon."""
    component, origin, rate = map(np.concatenate, zip(*map(mean_rates, processes), strict=True))
    factors = np.array([_mean_factor(branch, horizon_years) for branch in branches])
    return records_from(
        component=component, origin=origin, rate=rate * np.where(origin == PLANNED, 1, factors[component])
    )


def _mean_factor(branch: Branch, horizon_years: int) -> float:
    if not (branch.age_years and branch.ageing_shape):
        return 1.0
    span = horizon_years / branch.age_years
    return (math.pow(1 + span, branch.ageing_shape) - 1) / (branch.ageing_shape * span)


@kernel
def is_thinned_away(component: Record, elapsed_years: float, draw: float) -> bool:
    """Faults are drawn at the highest rate; this drops those that the component is too young for."""
    factor = math.pow(1.0 + elapsed_years / component.age_years, component.ageing_shape - 1.0)
    return bool(draw * component.highest_factor > factor)
