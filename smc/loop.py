"""The event loop."""

import math
from typing import NamedTuple

import numpy as np

from components.durations import time_over_mean
from components.kernel import NONE, entry_kernel, kernel
from components.units import HOURS_PER_YEAR
from protection.clearing import Clearing, Sequence, clear_fault, measure, new_sequence
from protection.faults import PERMANENT, draw_fault, draw_openings
from protection.short_circuit import Solution, new_solution, solve_fault
from smc import streams
from smc.disturbances import count_blinks, count_sags
from smc.indices import FAULTS, UNDETECTED
from smc.model import Model
from smc.outages import Outages, begin_outage, carry_over, is_dark, new_outages, restore_until
from smc.streams import subkey, uniform
from smc.tally import Blame, Tally, close_batch, close_year, count
from weather.hazard import draw_component, draw_weather_year, find_spell, hour_of

MOST_WARM_UP_YEARS = 20


class Block(NamedTuple):
    """Years that one thread plays in order."""

    first_year: int
    years: int
    batch_years: int
    warm_up_years: int
    """Played first and not counted, so that the block starts with the outages that were under way."""


class State(NamedTuple):
    outages: Outages
    solution: Solution
    sequence: Sequence


class Failure(NamedTuple):
    hour: float
    blame: Blame
    key: np.uint64
    elapsed: float
    """How much of the year's hazard has passed."""


def new_state(model: Model) -> State:
    return State(new_outages(model), new_solution(model.circuits), new_sequence(model.guards))


@entry_kernel
def simulate_block(model: Model, state: State, tally: Tally, seed: int, block: Block) -> None:
    run = subkey(np.uint64(seed), 0)
    in_batch = 0
    for year in range(-block.warm_up_years, block.years):
        simulate_year(model, state, tally, subkey(run, MOST_WARM_UP_YEARS + block.first_year + year))
        close_year(tally, year)
        in_batch += year >= 0
        if year == -1 or in_batch == block.batch_years or year == block.years - 1:
            close_batch(model, tally, in_batch)
            in_batch = 0


@kernel
def simulate_year(model: Model, state: State, tally: Tally, year_key: np.uint64) -> None:
    """Play one year's failures and restorations in time order."""
    weather = draw_weather_year(model.hazard, uniform(subkey(year_key, 0), streams.WEATHER))
    event, elapsed = 1, 0.0
    while True:
        failure = next_failure(model, weather, elapsed, subkey(year_key, event))
        restore_until(model, state.outages, tally, failure.hour)
        if failure.blame.component == NONE:
            break
        if not state.outages.is_down[failure.blame.component]:
            play_fault(model, state, tally, failure)
        event, elapsed = event + 1, failure.elapsed
    carry_over(model, state.outages, tally)


@kernel
def play_fault(model: Model, state: State, tally: Tally, failure: Failure) -> None:
    """From the short circuit to the device that stays open, if one does."""
    blame, outages, sequence = failure.blame, state.outages, state.sequence
    component = model.components[blame.component]
    count(tally, blame, FAULTS, 1.0)
    openings = _draw_openings(model, failure)

    if component.guard == NONE or is_dark(outages, component.zone):
        # With no guard to act or no voltage to act on, only the damage counts.
        clearing = Clearing(0, NONE, False)
        cut_off = component.guarded_zone if openings == PERMANENT else NONE
    else:
        if len(model.circuits.sites):
            _short_circuit(model, state, failure)
        clearing = clear_fault(model.guards, model.coordination, component.guard, openings, sequence)
        cut_off = NONE if clearing.locked_out == NONE else model.guards.table[clearing.locked_out].zone
        if clearing.undetected:
            count(tally, blame, UNDETECTED, 1.0)
        count_sags(model, outages, tally, blame, state.solution, sequence, clearing.shots)

    if cut_off != NONE:
        begin_outage(model, outages, tally, blame, cut_off, failure.hour, failure.hour + _repair_h(model, failure))
    count_blinks(model, outages, tally, blame, sequence, clearing)


@kernel
def next_failure(model: Model, weather: int, elapsed: float, key: np.uint64) -> Failure:
    """The next failure, or the year's end with no component."""
    hazard = model.hazard
    elapsed -= math.log(uniform(key, streams.WAIT))
    if elapsed >= hazard.years[weather].hazard:
        return Failure(HOURS_PER_YEAR, Blame(NONE, NONE), key, elapsed)
    spell = find_spell(hazard, weather, elapsed)
    component = draw_component(hazard, spell, uniform(key, streams.GROUP), uniform(key, streams.COMPONENT))
    level = hazard.spells[spell].level if model.components[component].exposed else len(model.level_repair_h) - 1
    return Failure(hour_of(hazard, spell, elapsed), Blame(component, level), key, elapsed)


@kernel
def _draw_openings(model: Model, failure: Failure) -> int:
    if uniform(failure.key, streams.PERMANENCE) >= model.components[failure.blame.component].temporary_share:
        return PERMANENT
    return draw_openings(model.odds, uniform(failure.key, streams.OPENINGS))


@kernel
def _short_circuit(model: Model, state: State, failure: Failure) -> None:
    site, key = failure.blame.component, failure.key
    component = model.components[site]
    draws = uniform(key, streams.TYPE), uniform(key, streams.PLACE), uniform(key, streams.RESISTANCE)
    fault = draw_fault(model.odds, component.phases, component.is_conductor, *draws)
    solve_fault(model.circuits, site, fault, state.solution)
    measure(model.guards, model.circuits, site, component.guard, fault, state.solution, state.sequence)


@kernel
def _repair_h(model: Model, failure: Failure) -> float:
    component = model.components[failure.blame.component]
    mean_h = model.level_repair_h[failure.blame.level]
    if math.isnan(mean_h):
        mean_h = component.repair_h
    draw = uniform(failure.key, streams.REPAIR)
    return float(mean_h * time_over_mean(component.repair_distribution, component.repair_shape, draw))
