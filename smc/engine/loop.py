"""The event loop."""

from typing import NamedTuple

import numpy as np

from components.kernel import NONE, Records, entry_kernel, kernel, wide
from components.units import HOURS_PER_YEAR
from protection.clearing import CURVES, FUSE_BLOWING, Arc, Clearing, clear_fault, cut_off_unseen, is_mixed, zone_cut_off
from protection.fault_solver import solve_fault
from protection.faults import Fault
from protection.short_circuit import Solution, new_solution
from protection.timing import Sequence, measure, measure_backfeed, new_sequence
from smc.engine import streams
from smc.engine.ageing import is_thinned_away
from smc.engine.agenda import Agenda, draw_failures, new_agenda, stratum_of
from smc.engine.batches import close_batch, close_year
from smc.engine.blinks import count_blinks
from smc.engine.controls import add_to_controls
from smc.engine.duty import count_duty, count_pairs
from smc.engine.failures import (
    Failure,
    draw_faults,
    failure_of,
    fault_of,
    mind_the_wind,
    nearest_working_guard,
    openings_to_clear,
    pace_of,
    poles_of,
)
from smc.engine.fetching import fetch_ahead
from smc.engine.lockouts import begin_needless_outages, lockout_of
from smc.engine.model import Model
from smc.engine.sags import Event, count_sags
from smc.engine.streams import subkey, uniform
from smc.engine.tally import Tally, count
from smc.engine.trace import Seen, trace_fault
from smc.indices import FAULTS, UNDETECTED
from smc.outages.repairs import begin_outage, begin_planned_outage, carry_over, restore_until
from smc.outages.screening import Screening
from smc.outages.shortcut import is_booked_alone
from smc.outages.state import Outages, new_outages, owner_of, owner_on, tie_on
from weather.processes import PLANNED

MOST_WARM_UP_YEARS = 20


class Block(NamedTuple):
    """Years that one thread plays in order."""

    first_year: int
    years: int
    batch_years: int
    warm_up_years: int
    """Played first and not counted, so that the block starts with the outages that were under way."""


class State(NamedTuple):
    agenda: Agenda
    outages: Outages
    solution: Solution
    sequence: Sequence


def new_state(model: Model, screening: Screening) -> State:
    return State(
        new_agenda(model.hazard),
        new_outages(model, screening),
        new_solution(model.circuits, model.quality.customers.probes.before_pu.shape[1]),
        new_sequence(model.guards),
    )


@entry_kernel
def simulate_block(model: Model, state: State, tally: Tally, seed: int, block: Block) -> None:
    _simulate_years(model, state, tally, subkey(np.uint64(seed), 0), block)


@kernel
def _simulate_years(model: Model, state: State, tally: Tally, run: np.uint64, block: Block) -> None:
    in_batch = 0
    for year in range(-block.warm_up_years, block.years):
        tally.status[0].year = year
        simulate_year(model, state, tally, run, block.first_year + year)
        close_year(tally, year, state.outages.weather)
        in_batch += year >= 0
        if year == -1 or in_batch == block.batch_years or year == block.years - 1:
            close_batch(model, tally, in_batch)
            in_batch = 0


@kernel
def simulate_year(model: Model, state: State, tally: Tally, run: np.uint64, year: int) -> None:
    """Play one year's failures and restorations in time order."""
    outages, failures = state.outages, state.agenda.failures
    end = _draw_year(model, state, tally, run, year)
    for number in range(end):
        failure, upcoming = failure_of(failures[number]), failures[number + 1 : end]
        restore_until(model, outages, tally, failure.hour)
        fetch_ahead(model, state.sequence, tally, upcoming)
        if outages.is_down[failure.blame.component]:
            pass
        elif failure.blame.origin == PLANNED:
            begin_planned_outage(model, outages, tally, failure.blame)
        elif _is_old_enough(model, failure, year):
            play_fault(model, state, tally, failure, fault_of(model, state.agenda.faults[number]), upcoming)
    restore_until(model, outages, tally, HOURS_PER_YEAR)
    carry_over(model, outages, tally)


@kernel
def play_fault(model: Model, state: State, tally: Tally, failure: Failure, fault: Fault, upcoming: Records) -> None:
    """From the short circuit to the last shot, and to the outage that it may leave."""
    blame, outages, sequence = failure.blame, state.outages, state.sequence
    component = model.components[blame.component]
    poles = poles_of(model, blame.component, fault.phases, fault.position)
    nearest, openings = nearest_working_guard(model, sequence, failure), openings_to_clear(model, failure)
    arc = Arc(nearest, openings, poles, is_mixed(model.guards, poles, fault.phases))
    mind_the_wind(model, outages.weather, failure.hour, arc.nearest, sequence)
    is_live, tie = (
        owner_on(model, outages, component.zone, poles) == NONE,
        tie_on(model, outages, component.zone, poles),
    )

    is_solved = is_live and arc.nearest != NONE and len(model.circuits.sites) > 0
    if is_solved:
        _solve(model, state, blame.component, fault)
    if is_live or tie != NONE:
        # The currents of a fault that a tie feeds are not known.
        clearing = clear_fault(model.guards, model.coordination if is_live else FUSE_BLOWING, arc, sequence)
    else:
        clearing = cut_off_unseen(model.guards, arc, 0, False, sequence)  # on a dead line, only damage counts
    tripped = zone_cut_off(model.guards, clearing, sequence, arc, component.guard, component.source_zone)

    count(tally, blame, FAULTS, 1.0)
    if clearing.undetected:
        count(tally, blame, UNDETECTED, 1.0)
    count_blinks(model, outages, tally, blame, sequence, clearing.openings, tie)
    if is_live:
        event = Event(blame, fault, clearing.openings, wide(component.source_zone), tripped == component.source_zone)
        count_sags(model, outages, tally, event, state.solution, sequence)
    if model.ledger.pairs:
        count_duty(model, tally, arc, sequence, clearing, is_live)
        if is_live and arc.nearest == component.guard != NONE:
            count_pairs(model, tally, arc, sequence, clearing)
    if len(tally.trace.faults):
        seen = Seen(tally.status[0].year, failure.hour, wide(component.source_zone), clearing.openings, is_solved)
        trace_fault(model, tally.trace, seen, fault, arc, state.solution, sequence, tally.sight)
    _begin_outages(model, state, tally, failure, tripped, arc, clearing, upcoming)


@kernel
def _draw_year(model: Model, state: State, tally: Tally, run: np.uint64, year: int) -> int:
    """Fill the agenda, and return how many failures it holds."""
    key, weather = subkey(run, MOST_WARM_UP_YEARS + year), state.outages.weather
    stratum = stratum_of(model.hazard, run, MOST_WARM_UP_YEARS * model.hazard.strata + year)
    end = draw_failures(model.hazard, state.agenda, weather, key, stratum)
    draw_faults(model, state.agenda, end)
    if len(model.controls.expected):
        add_to_controls(model, tally, state.agenda.failures[:end], weather)
    return end


@kernel
def _solve(model: Model, state: State, site: int, fault: Fault) -> None:
    component, guards, sequence = model.components[site], model.guards, state.sequence
    solve_fault(model.circuits, site, fault, state.solution)
    measure(guards, model.circuits, site, component.guard, fault, state.solution, sequence)
    if len(guards.backfed) and model.coordination == CURVES:
        zones = wide(component.zone), wide(component.source_zone), model.zones[component.source_zone].end
        measure_backfeed(guards, model.circuits, site, zones, fault, state.solution, sequence)
        for guard in guards.backfed:
            sequence.seen[guard].is_idle |= owner_of(model, state.outages, guards.table[guard].zone) != NONE


@kernel
def _begin_outages(
    model: Model,
    state: State,
    tally: Tally,
    failure: Failure,
    tripped: int,
    arc: Arc,
    clearing: Clearing,
    upcoming: Records,
) -> None:
    has_others = not model.guards.is_plain and clearing.openings > 0
    if tripped == NONE and not has_others:
        return
    draws = pace_of(model, failure), failure.key
    if has_others:
        begin_needless_outages(model, state.outages, tally, failure.blame, state.sequence, clearing, draws)
    if tripped != NONE:
        lockout = lockout_of(model, failure.blame, tripped, arc, state.sequence, clearing, draws)
        if not is_booked_alone(model, state.outages, tally, lockout, upcoming):
            begin_outage(model, state.outages, tally, lockout)


@kernel
def _is_old_enough(model: Model, failure: Failure, year: int) -> bool:
    if not model.ages:
        return True
    elapsed_years = year % model.horizon_years + failure.hour / HOURS_PER_YEAR
    component = model.components[failure.blame.component]
    return not is_thinned_away(component, elapsed_years, uniform(failure.key, streams.AGE))
