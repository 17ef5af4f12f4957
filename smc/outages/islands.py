"""Islands: a battery or a black-start generator carries the stranded zones around it, as far as its power goes.

An island grows from its keeper's zone, first downwards and then upwards, and its switches need no crew. It stands until
its customers have another supply, a fault falls in it, or the battery is empty.
"""

import math

from components.kernel import NONE, kernel, outlined_kernel
from smc.engine import streams
from smc.engine.model import Model
from smc.engine.streams import subkey, uniform
from smc.outages.crews import repaired_at
from smc.outages.dispatch import is_stranded
from smc.outages.state import MANUAL, REMOTE, Outages, owner_of
from smc.outages.switching import expect
from smc.outages.transfer_limits import kw_between

_ROUNDING, _LOOK_AHEAD_H = 1e-9, 24.0


@outlined_kernel
def keep_islands(model: Model, outages: Outages) -> None:
    now_h = outages.status[0].now_h
    for number in range(len(model.fleet.units), len(outages.trucks.units)):
        own, unit = model.fleet.keepers[number - len(model.fleet.units)], outages.trucks.units[number]
        if unit.is_running and own.energy_kwh < math.inf:
            unit.used_kwh += _carried(model, outages, number, unit.counted_h, now_h, math.inf)[1]
        elif not unit.is_cut_off:
            unit.used_kwh = max(unit.used_kwh - own.charge_kw * (now_h - unit.counted_h), 0.0)
        was_cut_off, unit.is_cut_off, unit.counted_h = unit.is_cut_off, is_stranded(model, outages, own.zone), now_h
        if unit.is_cut_off and not was_cut_off:
            key = outages.table[owner_of(model, outages, own.zone)].key
            unit.is_spent = key != 0 and uniform(subkey(key, streams.ISLAND), number) < own.failure_probability
        unit.is_spent |= unit.used_kwh >= own.energy_kwh * (1 - _ROUNDING)
        if unit.is_out:
            _shrink(model, outages, number, own.zone)
        if unit.is_cut_off and not (unit.is_out or unit.is_spent):
            _form(model, outages, number)
        unit.is_running = unit.is_out and unit.due_h <= now_h
        if unit.is_running and own.energy_kwh < math.inf:
            ahead = _carried(model, outages, number, now_h, now_h + _LOOK_AHEAD_H, own.energy_kwh - unit.used_kwh)
            unit.is_spent = ahead[0] <= now_h
            expect(outages, ahead[0], MANUAL, NONE)
        elif unit.is_out and not unit.is_running:
            expect(outages, unit.due_h, REMOTE, NONE)


@kernel
def _shrink(model: Model, outages: Outages, number: int, home: int) -> None:
    """Let go of what has another supply; or of everything, if the island cannot stand."""
    unit, zones = outages.trucks.units[number], outages.trucks.zones
    unit.is_out = not unit.is_spent and is_stranded(model, outages, home)
    for index in range(outages.status[0].outages):
        unit.is_out = unit.is_out and zones[outages.table[index].zone].unit != number
    for zone in range(unit.zone, model.zones[unit.zone].end):
        if zones[zone].unit == number and not (unit.is_out and is_stranded(model, outages, zone)):
            zones[zone].unit = NONE


@kernel
def _form(model: Model, outages: Outages, number: int) -> None:
    """Each zone counts at its peak until the repair."""
    own, unit = model.fleet.keepers[number - len(model.fleet.units)], outages.trucks.units[number]
    now_h, zones = outages.status[0].now_h, outages.trucks.zones
    until_h = repaired_at(model, outages, outages.table[owner_of(model, outages, own.zone)])
    room_kw, top = own.capacity_kw * (1 + _ROUNDING), own.zone
    while top != NONE:
        for zone in range(top, model.zones[top].end):
            if (zone == top or zones[model.zones[zone].parent].unit == number) and _is_free(model, outages, zone):
                kw = kw_between(model, zone, zone + 1, now_h, until_h)
                if kw <= room_kw:
                    zones[zone].unit, room_kw = number, room_kw - kw
            if zones[top].unit != number:
                return
        unit.is_out, unit.zone, unit.due_h, top = True, top, now_h + own.start_h, model.zones[top].parent


@kernel
def _is_free(model: Model, outages: Outages, zone: int) -> bool:
    for index in range(outages.status[0].outages):
        if outages.table[index].zone == zone:
            return False
    return outages.trucks.zones[zone].unit == NONE and is_stranded(model, outages, zone)


@kernel
def _carried(
    model: Model, outages: Outages, number: int, from_h: float, until_h: float, most_kwh: float
) -> tuple[float, float]:
    """Until when the island's load can be carried with so much energy, and how much that takes."""
    top, hour, kwh = outages.trucks.units[number].zone, from_h, 0.0
    while hour < until_h:
        kw, next_h = 0.0, until_h if model.demand.is_flat else min(math.floor(hour) + 1.0, until_h)
        for zone in range(top, model.zones[top].end):
            if outages.trucks.zones[zone].unit == number:
                kw += kw_between(model, zone, zone + 1, hour, hour)
        if kwh + kw * (next_h - hour) > most_kwh:
            return hour + (most_kwh - kwh) / kw, most_kwh
        hour, kwh = next_h, kwh + kw * (next_h - hour)
    return until_h, kwh
