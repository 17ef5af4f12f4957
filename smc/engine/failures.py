"""What is drawn for each failure."""

import math
from typing import NamedTuple

import numpy as np

from components.durations import time_over_mean
from components.kernel import NONE, Integers, Record, kernel, wide
from components.phases import ALL_PHASES
from protection.faults import PERMANENT, Fault, draw_fault, draw_openings
from protection.timing import Sequence, link_guards
from smc.engine import streams
from smc.engine.agenda import Agenda
from smc.engine.model import Model
from smc.engine.streams import subkey, uniform
from smc.engine.tally import Blame
from weather.hazard import AS_DRAWN, LASTING
from weather.working_hours import is_over_limit


class Failure(NamedTuple):
    hour: float
    blame: Blame
    key: np.uint64
    kind: int


@kernel
def failure_of(row: Record) -> Failure:
    """From a row of the agenda."""
    return Failure(row.hour, Blame(wide(row.component), wide(row.origin)), row.key, wide(row.kind))


@kernel
def temporary_share(model: Model, blame: Blame) -> float:
    of_origin = model.origins[blame.origin].temporary_share
    return float(model.components[blame.component].temporary_share if math.isnan(of_origin) else of_origin)


@kernel
def is_permanent(model: Model, failure: Failure) -> bool:
    is_lasting = uniform(failure.key, streams.PERMANENCE) >= temporary_share(model, failure.blame)
    return is_lasting if failure.kind == AS_DRAWN else failure.kind == LASTING


@kernel
def openings_to_clear(model: Model, failure: Failure) -> int:
    if is_permanent(model, failure):
        return PERMANENT
    return draw_openings(
        model.odds, model.components[failure.blame.component].fault_class, uniform(failure.key, streams.OPENINGS)
    )


@kernel
def draw_faults(model: Model, agenda: Agenda, count: int) -> None:
    """All in a row, so that the processor works on several at once. Where nothing depends on them, none is drawn."""
    for number in range(count if _are_faults_drawn(model) else 0):
        component, key = model.components[agenda.failures[number].component], agenda.failures[number].key
        draws = uniform(key, streams.TYPE), uniform(key, streams.PLACE), uniform(key, streams.RESISTANCE)
        row, phases = agenda.faults[number], (component.phases, component.lower_phases)
        row.phases, row.grounded, row.ohms, row.position = draw_fault(
            model.odds, component.fault_class, phases, component.is_conductor, draws
        )


@kernel
def fault_of(model: Model, row: Record) -> Fault:
    """From a row of the agenda."""
    if not _are_faults_drawn(model):
        return Fault(ALL_PHASES, False, 0.0, 0.0)
    return Fault(wide(row.phases), row.grounded, row.ohms, row.position)


@kernel
def _are_faults_drawn(model: Model) -> bool:
    return len(model.circuits.sites) + len(model.poles) > 0


@kernel
def poles_of(model: Model, component: int, phases: int, position: float) -> int:
    return int(model.poles[component, int(position == 1.0), phases]) if len(model.poles) else ALL_PHASES


@kernel
def mind_the_wind(model: Model, weather: Integers, hour: float, nearest: int, sequence: Sequence) -> None:
    """Give the guards above a fault the shots that they have in the wind of their own regions."""
    guard = nearest if len(model.gusts.hour) else NONE
    while guard != NONE:
        habits, region = model.guards.habits[guard], model.components[model.guards.table[guard].branch].region
        year = habits.wind_limit * len(model.hazard.years) + weather[region]
        if habits.wind_limit != NONE and is_over_limit(model.gusts, year, hour):
            sequence.guards[guard].fast_shots = habits.windy_fast_shots
        guard = sequence.guards[guard].above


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
