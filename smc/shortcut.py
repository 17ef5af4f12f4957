"""A shortcut for an outage that nothing else bears on: its stages are known beforehand, and booked at once."""

from components.kernel import NONE, kernel
from components.units import HOURS_PER_YEAR
from smc.crews import repaired_at
from smc.interruptions import book
from smc.model import Model
from smc.outages import Outages
from smc.repairs import end_outage
from smc.tally import Tally


@kernel
def bear_on_each_other(model: Model, zone: int, other: int) -> bool:
    """Whether faults in two zones can: when they share a feeder, or a tie joins their feeders."""
    first, second = model.lone.stands_alone[zone], model.lone.stands_alone[other]
    if first in (NONE, second) or second == NONE:
        return True
    for tie in range(model.switching.first_tie[first], model.switching.first_tie[model.zones[first].end]):
        if model.lone.stands_alone[model.switching.ties[tie].lender] in (NONE, second):
            return True
    return False


@kernel
def alone_until(model: Model, outages: Outages) -> float:
    """When the newest outage ends, if it is a usual one that no other under way bears on. Otherwise negative."""
    newest, lone = outages.status[0].outages - 1, model.lone
    outage = outages.table[newest]
    ends_h = repaired_at(model, outages, outage)
    if len(lone.first_stage) == 0 or outage.tripped != model.components[outage.component].guarded_zone:
        return -1.0
    if ends_h > HOURS_PER_YEAR or model.travel_h + outage.pace * lone.first_manual_h <= lone.last_remote_h:
        return -1.0
    for index in range(newest):
        if bear_on_each_other(model, outage.zone, outages.table[index].zone):
            return -1.0
    return ends_h


@kernel
def finish_alone(model: Model, outages: Outages, tally: Tally, ends_h: float) -> None:
    newest, lone = outages.status[0].outages - 1, model.lone
    outage, cell = outages.table[newest], outages.next_cells[0]
    cell.component, cell.level, cell.is_new, cell.is_planned = outage.component, outage.level, True, False
    cell.since_h = cell.from_h = outage.start_h
    for index in range(lone.first_stage[outage.zone], lone.first_stage[outage.zone + 1]):
        stage = lone.stages[index]
        due_h = outage.start_h + stage.after_h if stage.remote else outage.arrives + stage.after_h * outage.pace
        book(model, tally, cell, stage.first, stage.end, min(due_h, ends_h), stage.remote and due_h <= ends_h)
    end_outage(outages, newest)
