"""Failure rates that grow with age, as a power law (Crow 1975). A repair leaves a component as old as it was."""

import math

from components import Branch
from components.kernel import Record, kernel


def highest_factor(branch: Branch, horizon_years: int) -> float:
    """The most that the rate reaches within the horizon, over today's."""
    if not (branch.age_years and branch.ageing_shape):
        return 1.0
    return max(1.0, math.pow(1 + horizon_years / branch.age_years, branch.ageing_shape - 1))


def mean_factor(branch: Branch, horizon_years: int) -> float:
    if not (branch.age_years and branch.ageing_shape):
        return 1.0
    span = horizon_years / branch.age_years
    return (math.pow(1 + span, branch.ageing_shape) - 1) / (branch.ageing_shape * span)


@kernel
def is_thinned_away(component: Record, elapsed_years: float, draw: float) -> bool:
    """Faults are drawn at the highest rate; this drops those that the component is too young for."""
    factor = math.pow(1.0 + elapsed_years / component.age_years, component.ageing_shape - 1.0)
    return bool(draw * component.highest_factor > factor)
