"""The event loop."""

import math
from typing import NamedTuple

import numpy as np

from components.durations import time_over_mean
from components.kernel import NONE, entry_kernel, kernel
from components.units import HOURS_PER_YEAR
from protection.clearing import Clearing, Sequence, clear_fault, link_guards, measure, new_sequence
from protection.faults import PERMANENT, draw_fault, draw_openings
from protection.short_circuit import Solution, new_solution, solve_fault
from smc import streams
from smc.ageing import is_thinned_away
from smc.disturbances import count_blinks, count_sags
from smc.indices import FAULTS, UNDETECTED
from smc.model import Model
from smc.outages import Outages, new_outages, owner_of
from smc.repairs import begin_outage, begin_planned_outage, carry_over, restore_until
from smc.screening import Screening
from smc.shortcut import alone_until, bear_on_each_other, finish_alone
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
    is_planned: bool
    event: int
    key: np.uint64
    elapsed: float
    """How much of the year's hazard has passed."""


def new_state(model: Model, screening: Screening) -> State:
    return State(new_outages(model, screening), new_solution(model.circuits), new_sequence(model.guards))


@entry_kernel
def simulate_block(model: Model, state: State, tally: Tally, seed: int, block: Block) -> None:
    run = subkey(np.uint64(seed), 0)
    in_batch = 0
    for year in range(-block.warm_up_years, block.years):
        tally.status[0].year = year
        simulate_year(
            model,
            state,
            tally,
            subkey(run, MOST_WARM_UP_YEARS + block.first_year + year),
            (block.first_year + year) % model.horizon_years,
        )
        close_year(tally, year)
        in_batch += year >= 0
        if year == -1 or in_batch == block.batch_years or year == block.years - 1:
            close_batch(model, tally, in_batch)
            in_batch = 0


@kernel
def simulate_year(model: Model, state: State, tally: Tally, year_key: np.uint64, years_aged: int) -> None:
    """Play one year's failures and restorations in time order."""
    weather = draw_weather_year(model.hazard, uniform(subkey(year_key, 0), streams.WEATHER))
    outages = state.outages
    outages.status[0].weather = weather
    failure = next_failure(model, weather, year_key, 0, 0.0)
    while True:
        restore_until(model, outages, tally, failure.hour)
        component = failure.blame.component
        if component == NONE:
            break
        upcoming = next_failure(model, weather, year_key, failure.event, failure.elapsed)
        age = years_aged + failure.hour / HOURS_PER_YEAR
        if outages.is_down[component]:
            pass
        elif failure.is_planned:
            begin_planned_outage(model, outages, tally, failure.blame)
        elif not is_thinned_away(model.components[component], age, uniform(failure.key, streams.AGE)):
            play_fault(model, state, tally, failure)
            if outages.is_down[component]:
                _try_shortcut(model, outages, tally, year_key, model.components[component].zone, upcoming)
        failure = upcoming
    carry_over(model, outages, tally)


@kernel
def play_fault(model: Model, state: State, tally: Tally, failure: Failure) -> None:
    """From the short circuit to the device that stays open, if one does."""
    blame, outages, sequence = failure.blame, state.outages, state.sequence
    component = model.components[blame.component]
    count(tally, blame, FAULTS, 1.0)
    openings = _draw_openings(model, failure)
    nearest = _nearest_working_guard(model, sequence, failure)

    if nearest == NONE or owner_of(model, outages, component.zone) != NONE:
        # With no guard to act, or no normal supply to act on, only the damage counts.
        clearing = Clearing(0, NONE, False)
        zone = model.zones[component.zone].root if nearest == NONE else model.guards.table[nearest].zone
        cut_off = zone if openings == PERMANENT else NONE
    else:
        if len(model.circuits.sites):
            _short_circuit(model, state, failure)
        clearing = clear_fault(model.guards, model.coordination, nearest, openings, sequence)
        cut_off = NONE if clearing.locked_out == NONE else model.guards.table[clearing.locked_out].zone
        if clearing.undetected:
            count(tally, blame, UNDETECTED, 1.0)
        count_sags(model, outages, tally, blame, state.solution, sequence, clearing.shots)

    if cut_off != NONE:
        begin_outage(
            model, outages, tally, blame, cut_off, _mean_repair_h(model, blame), _pace(model, failure), failure.key
        )
    count_blinks(model, outages, tally, blame, sequence, clearing)


@kernel
def next_failure(model: Model, weather: int, year_key: np.uint64, after: int, elapsed: float) -> Failure:
    """The failure that follows event number `after`, or the year's end with no component."""
    hazard, key = model.hazard, subkey(year_key, after + 1)
    elapsed -= math.log(uniform(key, streams.WAIT))
    if elapsed >= hazard.years[weather].hazard:
        return Failure(HOURS_PER_YEAR, Blame(NONE, NONE), False, after + 1, key, elapsed)
    spell = find_spell(hazard, weather, elapsed)
    component = draw_component(hazard, spell, uniform(key, streams.GROUP), uniform(key, streams.COMPONENT))
    is_planned = component >= len(model.components)
    component -= is_planned * len(model.components)
    is_exposed = model.components[component].exposed and not is_planned
    level = hazard.spells[spell].level if is_exposed else len(model.level_repair_h) - 1
    return Failure(hour_of(hazard, spell, elapsed), Blame(component, level), is_planned, after + 1, key, elapsed)


@kernel
def _try_shortcut(model: Model, outages: Outages, tally: Tally, year_key: np.uint64, zone: int, ahead: Failure) -> None:
    """Keyed draws let us look ahead, to see that nothing will bear on the new outage before it ends."""
    ends_h = alone_until(model, outages)
    while ahead.hour < ends_h:
        if bear_on_each_other(model, zone, model.components[ahead.blame.component].zone):
            return
        ahead = next_failure(model, outages.status[0].weather, year_key, ahead.event, ahead.elapsed)
    if ends_h >= 0.0:
        finish_alone(model, outages, tally, ends_h)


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
def _nearest_working_guard(model: Model, sequence: Sequence, failure: Failure) -> int:
    """Link the guards above a fault, passing over those that fail this time."""
    guard = model.components[failure.blame.component].guard
    link_guards(model.guards, guard, sequence)
    nearest, below = guard, NONE
    while guard != NONE:
        own = model.guards.table[guard]
        chance = own.failure_probability
        if chance == 0.0 or uniform(subkey(failure.key, streams.GUARD), own.device_row) >= chance:
            below = guard
        elif below == NONE:
            nearest = own.above
        else:
            sequence.guards[below].above = own.above
        guard = own.above
    return int(nearest)


@kernel
def _mean_repair_h(model: Model, blame: Blame) -> float:
    of_level = model.level_repair_h[blame.level]
    return float(model.components[blame.component].repair_h if math.isnan(of_level) else of_level)


@kernel
def _pace(model: Model, failure: Failure) -> float:
    """This fault's manual switching and repair times over their means: one quantile serves both."""
    component = model.components[failure.blame.component]
    return time_over_mean(component.repair_distribution, component.repair_shape, uniform(failure.key, streams.REPAIR))
