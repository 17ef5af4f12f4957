"""The event loop."""

from typing import NamedTuple

import numpy as np

from components.kernel import NONE, entry_kernel, kernel
from components.units import HOURS_PER_YEAR
from protection.clearing import FUSE_BLOWING, Clearing, Sequence, clear_fault, measure, new_sequence, zone_cut_off
from protection.faults import PERMANENT
from protection.short_circuit import Solution, new_solution, solve_fault
from smc import streams
from smc.ageing import is_thinned_away
from smc.agenda import Agenda, draw_failures, new_agenda
from smc.disturbances import count_blinks, count_sags
from smc.failures import Failure, failure_of, fault_of, mean_repair_h, nearest_working_guard, openings_to_clear, pace_of
from smc.fetching import fetch_ahead
from smc.indices import FAULTS, UNDETECTED
from smc.model import Model
from smc.outages import Lockout, Outages, new_outages, owner_of, tie_feeding
from smc.repairs import begin_outage, begin_planned_outage, carry_over, restore_until
from smc.screening import Screening
from smc.shortcut import is_booked_alone
from smc.streams import subkey, uniform
from smc.tally import Tally, close_batch, close_year, count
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
        new_solution(model.circuits),
        new_sequence(model.guards),
    )


@entry_kernel
def simulate_block(model: Model, state: State, tally: Tally, seed: int, block: Block) -> None:
    run = subkey(np.uint64(seed), 0)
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
    end = draw_failures(model.hazard, state.agenda, outages.weather, subkey(run, MOST_WARM_UP_YEARS + year))
    for number in range(end):
        failure, upcoming = failure_of(failures[number]), failures[number + 1 : end]
        restore_until(model, outages, tally, failure.hour)
        fetch_ahead(model, state.sequence, tally, upcoming)
        if outages.is_down[failure.blame.component]:
            pass
        elif failure.blame.origin == PLANNED:
            begin_planned_outage(model, outages, tally, failure.blame)
        elif _is_old_enough(model, failure, year):
            tripped = play_fault(model, state, tally, failure)
            if tripped != NONE:
                repair_h, pace = mean_repair_h(model, failure.blame), pace_of(model, failure)
                lockout = Lockout(failure.blame, tripped, repair_h, pace, failure.key)
                if not is_booked_alone(model, outages, tally, lockout, upcoming):
                    begin_outage(model, outages, tally, lockout)
    restore_until(model, outages, tally, HOURS_PER_YEAR)
    carry_over(model, outages, tally)


@kernel
def play_fault(model: Model, state: State, tally: Tally, failure: Failure) -> int:
    """From the short circuit to the last shot. Returns the zone that is left cut off, if one is."""
    blame, outages, sequence = failure.blame, state.outages, state.sequence
    component = model.components[blame.component]
    count(tally, blame, FAULTS, 1.0)
    openings = openings_to_clear(model, failure)
    nearest = nearest_working_guard(model, sequence, failure)
    tie = tie_feeding(model, outages, component.zone)

    if nearest == NONE:
        clearing = Clearing(0, NONE, False)
    elif owner_of(model, outages, component.zone) == NONE:
        if len(model.circuits.sites):
            fault = fault_of(model, failure)
            solve_fault(model.circuits, blame.component, fault, state.solution)
            measure(model.guards, model.circuits, blame.component, component.guard, fault, state.solution, sequence)
        clearing = clear_fault(model.guards, model.coordination, nearest, openings, sequence)
        if clearing.undetected:
            count(tally, blame, UNDETECTED, 1.0)
        count_sags(model, outages, tally, blame, state.solution, sequence, clearing.shots)
    elif tie != NONE:
        clearing = clear_fault(model.guards, FUSE_BLOWING, nearest, openings, sequence)  # its currents are not known
    else:
        clearing = Clearing(0, nearest if openings == PERMANENT else NONE, False)  # on a dead line, only damage counts
    count_blinks(model, outages, tally, blame, sequence, clearing, tie)
    return zone_cut_off(model.guards, clearing, nearest, component.guard, openings, component.source_zone)


@kernel
def _is_old_enough(model: Model, failure: Failure, year: int) -> bool:
    if not model.ages:
        return True
    elapsed_years = year % model.horizon_years + failure.hour / HOURS_PER_YEAR
    component = model.components[failure.blame.component]
    return not is_thinned_away(component, elapsed_years, uniform(failure.key, streams.AGE))
