"""What is drawn for each failure."""

import math
from typing import NamedTuple

import numpy as np

from components.durations import time_over_mean
from components.kernel import NONE, Record, kernel
from protection.clearing import Sequence, link_guards
from protection.faults import PERMANENT, Fault, draw_fault, draw_openings
from smc import streams
from smc.model import Model
from smc.streams import subkey, uniform
from smc.tally import Blame


class Failure(NamedTuple):
    hour: float
    blame: Blame
    key: np.uint64


@kernel
def failure_of(row: Record) -> Failure:
    """From a row of the agenda."""
    return Failure(row.hour, Blame(np.int64(row.component), np.int64(row.origin)), row.key)  # type: ignore[arg-type]


@kernel
def temporary_share(model: Model, blame: Blame) -> float:
    of_origin = model.origins[blame.origin].temporary_share
    return float(model.components[blame.component].temporary_share if math.isnan(of_origin) else of_origin)


@kernel
def openings_to_clear(model: Model, failure: Failure) -> int:
    if uniform(failure.key, streams.PERMANENCE) >= temporary_share(model, failure.blame):
        return PERMANENT
    return draw_openings(model.odds, uniform(failure.key, streams.OPENINGS))


@kernel
def fault_of(model: Model, failure: Failure) -> Fault:
    component, key = model.components[failure.blame.component], failure.key
    draws = uniform(key, streams.TYPE), uniform(key, streams.PLACE), uniform(key, streams.RESISTANCE)
    return draw_fault(model.odds, (component.phases, component.lower_phases), component.is_conductor, *draws)


@kernel
def nearest_working_guard(model: Model, sequence: Sequence, failure: Failure) -> int:
    """Link the guards above a fault, passing over those that fail this time."""
    guard = model.components[failure.blame.component].guard
    link_guards(model.guards, guard, sequence)
    nearest, below = guard, NONE
    while model.guards.can_fail and guard != NONE:
        own = model.guards.table[guard]
        if uniform(subkey(failure.key, streams.GUARD), own.device_row) >= own.failure_probability:
            below = guard
        elif below == NONE:
            nearest = own.above
        else:
            sequence.guards[below].above = own.above
        guard = own.above
    return int(nearest)


@kernel
def mean_repair_h(model: Model, blame: Blame) -> float:
    of_origin = model.origins[blame.origin].repair_h
    return float(model.components[blame.component].repair_h if math.isnan(of_origin) else of_origin)


@kernel
def pace_of(model: Model, failure: Failure) -> float:
    """This fault's manual switching and repair times over their means: one quantile serves both."""
    component = model.components[failure.blame.component]
    return time_over_mean(component.repair_distribution, component.repair_shape, uniform(failure.key, streams.REPAIR))
