"""An outage from its start to its end: each step of switching and repair, in time order."""

import math

import numpy as np

from components.kernel import NONE, Record, kernel, outlined_kernel, wide
from components.phases import ALL_PHASES
from components.units import HOURS_PER_YEAR
from smc.engine.model import Model
from smc.engine.tally import OPENED, Blame, Tally, log
from smc.engine.trace import trace_crews
from smc.outages.crews import repaired_at, send_crew, send_free_crew
from smc.outages.dispatch import move_generators
from smc.outages.interruptions import book, redraw_cells, spell_of
from smc.outages.islands import keep_islands
from smc.outages.state import MANUAL, REMOTE, REPAIR, Lockout, Outages, is_below, owner_of, weather_at
from smc.outages.switching import expect, isolate, nearest_open
from smc.outages.transfer_limits import note_standing_states
from smc.outages.transfers import drop_transfers, hold_open, make_transfers
from weather.working_hours import worked_by


@kernel
def begin_outage(model: Model, outages: Outages, tally: Tally, lockout: Lockout) -> None:
    status = outages.status[0]
    new = _add_outage(model, outages, tally, lockout)
    status.waiting += 1
    if status.busy_crews < model.crews and status.waiting == 1:
        send_crew(model, outages, new)


@kernel
def begin_planned_outage(model: Model, outages: Outages, tally: Tally, blame: Blame) -> None:
    """The switching is done beforehand, and no repair crew is needed. Work within another outage is called off."""
    component = model.components[blame.component]
    if owner_of(model, outages, component.zone) != NONE:
        return
    work = Lockout(blame, wide(component.guarded_zone), ALL_PHASES, NONE, component.planned_h, 1.0, np.uint64(0))
    new = _add_outage(model, outages, tally, work)
    new.is_planned, new.arrives = True, 0.0


@kernel
def _add_outage(model: Model, outages: Outages, tally: Tally, lockout: Lockout) -> Record:
    status, blame, tripped = outages.status[0], lockout.blame, lockout.tripped
    new = outages.table[status.outages]
    new.component, new.origin, new.is_fresh, new.is_planned = blame.component, blame.origin, True, False
    new.name, new.zone = blame.component, model.components[blame.component].zone
    if lockout.needless != NONE:
        new.name, new.zone = len(model.components) + lockout.needless, tripped
    new.poles, new.pace, new.key = lockout.poles, lockout.pace, lockout.key
    for index in range(status.transfers):
        if is_below(model, new.zone, outages.transfers[index].root):
            tripped = max(tripped, outages.transfers[index].root)  # open already, and not closed onto a fault
    tripped = nearest_open(model, outages, status.outages, new, tripped)
    new.tripped, new.top = tripped, tripped
    new.start_h, new.arrives, new.repair_h, new.hold_h = status.now_h, math.inf, lockout.repair_h, -math.inf
    status.outages += 1
    status.next_h, status.next_step = status.now_h, MANUAL
    outages.is_down[new.name] = True
    log(tally, OPENED, blame, tripped, tripped, (status.now_h, status.now_h, status.now_h))
    return new


@kernel
def restore_until(model: Model, outages: Outages, tally: Tally, hour: float) -> None:
    """Take every step that is due by this hour."""
    status = outages.status[0]
    if status.outages and status.next_h <= hour:
        _take_steps(model, outages, tally, hour)
    status.now_h = hour


@kernel
def carry_over(model: Model, outages: Outages, tally: Tally) -> None:
    """Count the hours up to the year's end, and put the outages on the next year's clock."""
    status = outages.status[0]
    for index in range(status.cells):
        cell = outages.cells[index]
        # What remote switching may yet make momentary is left for the next year to count.
        is_open = cell.is_new and cell.from_h + model.switching.last_remote_h > HOURS_PER_YEAR
        if cell.is_dark and not is_open:
            book(model, tally, spell_of(cell), cell.first, cell.end, HOURS_PER_YEAR, False)
            cell.from_h, cell.is_new = HOURS_PER_YEAR, False
        cell.since_h, cell.from_h = cell.since_h - HOURS_PER_YEAR, cell.from_h - HOURS_PER_YEAR
    for index in range(status.outages):
        outage = outages.table[index]
        outage.start_h -= HOURS_PER_YEAR
        outage.hold_h -= HOURS_PER_YEAR
        outage.arrives -= worked_by(model.working_hours, weather_at(model, outages, outage), HOURS_PER_YEAR)
    for unit in outages.trucks.units:
        unit.due_h, unit.counted_h = unit.due_h - HOURS_PER_YEAR, unit.counted_h - HOURS_PER_YEAR
    # The next step depends on the next year's wind.
    status.now_h, status.next_h, status.next_step = 0.0, 0.0, MANUAL


@outlined_kernel
def _take_steps(model: Model, outages: Outages, tally: Tally, until_h: float) -> None:
    status = outages.status[0]
    while status.outages and status.next_h <= until_h:
        status.now_h = status.next_h
        if status.next_step == REPAIR:
            _end_outage(outages, status.next_outage)
        _plan(model, outages, tally, status.next_step == REMOTE)


@kernel
def _plan(model: Model, outages: Outages, tally: Tally, by_remote: bool) -> None:
    """Bring the network up to date with the clock, and find the next step."""
    status = outages.status[0]
    status.next_h = math.inf
    isolate(model, outages)
    drop_transfers(model, outages)
    while make_transfers(model, outages):
        pass  # what one tie has taken may make the rest fit another
    note_standing_states(model, outages)
    if len(model.fleet.keepers):
        keep_islands(model, outages)
    if len(model.fleet.units):
        move_generators(model, outages, tally)
    redraw_cells(model, outages, tally, by_remote)
    if send_free_crew(model, outages):
        expect(outages, status.now_h, MANUAL, NONE)
    trace_crews(tally.trace, tally.status[0].year, status.now_h, status.busy_crews, status.waiting)
    for index in range(status.outages):
        outages.table[index].is_fresh = False
        expect(outages, repaired_at(model, outages, outages.table[index]), REPAIR, index)


@kernel
def _end_outage(outages: Outages, ended: int) -> None:
    status = outages.status[0]
    if status.transfers:
        hold_open(outages, outages.table[ended].top)
    outages.is_down[outages.table[ended].name] = False
    status.outages -= 1
    status.busy_crews -= 0 if outages.table[ended].is_planned else 1
    for index in range(ended, status.outages):
        outages.table[index] = outages.table[index + 1]
