"""A shortcut for an outage that nothing else bears on: its stages are known beforehand, and booked at once."""

from components.kernel import NONE, Records, kernel, wide
from components.units import HOURS_PER_YEAR
from smc.engine.model import Model
from smc.engine.tally import OPENED, Tally, log
from smc.outages.interruptions import Spell, book
from smc.outages.state import Lockout, Outages


@kernel
def is_booked_alone(model: Model, outages: Outages, tally: Tally, lockout: Lockout, upcoming: Records) -> bool:
    """Book all of an outage that begins now, if it is a usual one and ends within the year, undisturbed."""
    lone, component = model.lone, model.components[lockout.blame.component]
    start_h = outages.status[0].now_h
    arrives_h = start_h + model.travel_h
    ends_h = max(arrives_h + lockout.repair_h * lockout.pace, start_h + model.switching.last_remote_h)
    if len(lone.stages) == 0 or lockout.tripped != component.guarded_zone or ends_h > HOURS_PER_YEAR:
        return False
    if model.travel_h + lockout.pace * lone.first_manual_h <= lone.last_remote_h:
        return False
    if not _is_undisturbed(model, outages, component.zone, upcoming, ends_h):
        return False

    log(tally, OPENED, lockout.blame, lockout.tripped, lockout.tripped, (start_h, start_h, start_h))
    spell = Spell(lockout.blame, start_h, start_h, True, False)
    level = lone.level_of_hour[int(start_h)] if len(lone.level_of_hour) else 0
    own = lone.zones[level * len(model.zones) + component.zone]
    for index in range(own.first_stage, own.end_stage):
        stage = lone.stages[index]
        due_h = start_h + stage.after_h if stage.remote else arrives_h + stage.after_h * lockout.pace
        until_h, by_remote = min(due_h, ends_h), stage.remote and due_h <= ends_h
        for group in range(len(model.slots.poles)):
            if model.slots.poles[group] & lockout.poles:
                offset = group * len(model.zones)
                book(model, tally, spell, offset + stage.first, offset + stage.end, until_h, by_remote)
    return True


@kernel
def _is_undisturbed(model: Model, outages: Outages, zone: int, upcoming: Records, until_h: float) -> bool:
    """By the outages under way, and by those to come."""
    for index in range(outages.status[0].outages):
        if _bear_on_each_other(model, zone, outages.table[index].zone):
            return False
    for index in range(len(upcoming)):
        if upcoming[index].hour >= until_h:
            break
        if _bear_on_each_other(model, zone, model.components[upcoming[index].component].zone):
            return False
    return True


@kernel
def _bear_on_each_other(model: Model, zone: int, other: int) -> bool:
    """Whether faults in two zones can: when they share a feeder, or a tie joins their feeders."""
    zones = model.lone.zones
    first, second = wide(zones[zone].feeder_top), wide(zones[other].feeder_top)
    if first in (NONE, second) or second == NONE:
        return True
    for tie in range(model.switching.first_tie[first], model.switching.first_tie[model.zones[first].end]):
        if wide(zones[model.switching.ties[tie].lender].feeder_top) in (NONE, second):
            return True
    return False
