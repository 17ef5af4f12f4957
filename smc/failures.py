"""The year's failures in time order, and what is drawn for each."""

import math
from typing import NamedTuple

import numpy as np

from components.durations import time_over_mean
from components.kernel import NONE, kernel
from components.units import HOURS_PER_YEAR
from protection.clearing import Sequence, link_guards
from protection.faults import PERMANENT, Fault, draw_fault, draw_openings
from smc import streams
from smc.model import Model
from smc.streams import subkey, uniform
from smc.tally import Blame
from weather.hazard import draw_component, draw_weather_year, find_spell, hour_of


class Place(NamedTuple):
    """A point in a year's run of events."""

    year_key: np.uint64
    weather: int
    spell: int
    event: int
    elapsed: float
    """How much of the year's hazard has passed."""


class Failure(NamedTuple):
    hour: float
    blame: Blame
    is_planned: bool
    key: np.uint64
    place: Place


@kernel
def start_of_year(model: Model, year_key: np.uint64) -> Place:
    return Place(year_key, draw_weather_year(model.hazard, uniform(subkey(year_key, 0), streams.WEATHER)), 0, 0, 0.0)


@kernel
def next_failure(model: Model, after: Place) -> Failure:
    """The failure that follows, or the year's end with no component."""
    hazard, key = model.hazard, subkey(after.year_key, after.event + 1)
    elapsed = after.elapsed - math.log(uniform(key, streams.WAIT))
    if elapsed >= hazard.years[after.weather].hazard:
        return Failure(HOURS_PER_YEAR, Blame(NONE, NONE), False, key, after)
    spell = find_spell(hazard, after.weather, elapsed)
    place = Place(after.year_key, after.weather, spell, after.event + 1, elapsed)
    component = draw_component(hazard, spell, uniform(key, streams.GROUP), uniform(key, streams.COMPONENT))
    is_planned = component >= len(model.components)
    component -= is_planned * len(model.components)
    is_exposed = model.components[component].exposed and not is_planned
    level = hazard.spells[spell].level if is_exposed else len(model.level_repair_h) - 1
    return Failure(hour_of(hazard, spell, elapsed), Blame(component, level), is_planned, key, place)


@kernel
def openings_to_clear(model: Model, failure: Failure) -> int:
    if uniform(failure.key, streams.PERMANENCE) >= model.components[failure.blame.component].temporary_share:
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
    of_level = model.level_repair_h[blame.level]
    return float(model.components[blame.component].repair_h if math.isnan(of_level) else of_level)


@kernel
def pace_of(model: Model, failure: Failure) -> float:
    """This fault's manual switching and repair times over their means: one quantile serves both."""
    component = model.components[failure.blame.component]
    return time_over_mean(component.repair_distribution, component.repair_shape, uniform(failure.key, streams.REPAIR))
