"""Sending mobile generators to what a fault leaves stranded (Rodrigues 2020, appendix B).

An *area* is what stays connected with every device open. A unit takes the connected areas below a fault that are worth
most and fit its capacity, and plugs in at the highest. It is busy until they have another supply and it is back.
"""

import math

from components.kernel import NONE, Record, kernel, outlined_kernel
from smc.engine.model import Model
from smc.engine.tally import Tally
from smc.outages.crews import repaired_at
from smc.outages.state import MANUAL, Outages, is_below, owner_of, tie_feeding, weather_at
from smc.outages.switching import expect, is_ready
from smc.outages.transfer_limits import kw_between
from weather.working_hours import hour_when, worked_by

_ROUNDING = 1 + 1e-9


@outlined_kernel
def move_generators(model: Model, outages: Outages, tally: Tally) -> None:
    """A free unit goes to the earliest outage that it can help."""
    status = outages.status[0]
    for number in range(len(model.fleet.units)):
        unit = outages.trucks.units[number]
        if unit.is_out and not _is_needed(model, outages, number):
            _recall(model, outages, number)
        unit.is_running = unit.is_out and unit.due_h <= status.now_h
        for index in range(status.outages):
            if not (unit.is_out or outages.table[index].is_planned) and unit.due_h <= status.now_h:
                _send(model, outages, tally, number, index)
        if (unit.is_out and not unit.is_running) or unit.due_h > status.now_h:
            expect(outages, unit.due_h, MANUAL, NONE)


@kernel
def _is_needed(model: Model, outages: Outages, number: int) -> bool:
    """And not thrown off by a fault in what it feeds."""
    for index in range(outages.status[0].outages):
        if outages.trucks.zones[outages.table[index].zone].unit == number:
            return False
    return is_stranded(model, outages, outages.trucks.units[number].zone)


@outlined_kernel
def is_stranded(model: Model, outages: Outages, zone: int) -> bool:
    return owner_of(model, outages, zone) != NONE and tie_feeding(model, outages, zone) == NONE


@kernel
def _recall(model: Model, outages: Outages, number: int) -> None:
    unit, now_h = outages.trucks.units[number], outages.status[0].now_h
    for zone in range(unit.zone, model.zones[unit.zone].end):
        if outages.trucks.zones[zone].unit == number:
            outages.trucks.zones[zone].unit = NONE
    unit.is_out, unit.due_h = False, now_h + max(unit.driving_h - max(unit.due_h - now_h, 0.0), 0.0)


@kernel
def _send(model: Model, outages: Outages, tally: Tally, number: int, index: int) -> None:
    """Unless nothing fits, or the repair would come first. Trucks stop for wind as crews do."""
    outage, trucks, own = outages.table[index], outages.trucks, model.fleet.units[number]
    faulted = _mark_areas(model, outages, index)
    count, kw, worth = _choose_areas(model, outages, faulted, own.capacity_kw * _ROUNDING)
    if count == 0:
        return
    top, weather = trucks.chosen[0], weather_at(model, outages, outage)
    km = math.hypot(model.fleet.stops[top].x_km - own.x_km, model.fleet.stops[top].y_km - own.y_km)
    driving_h = 0.0 if math.isnan(km) else km * own.h_per_km
    worked_h = worked_by(model.working_hours, weather, outages.status[0].now_h) + own.setup_h + own.travel_h + driving_h
    due_h = hour_when(model.working_hours, weather, worked_h)
    if due_h >= repaired_at(model, outages, outage):
        return
    unit = trucks.units[number]
    unit.is_out, unit.zone, unit.due_h, unit.driving_h = True, top, due_h, own.travel_h + driving_h
    for zone in range(top, model.zones[top].end):
        for place in range(count):
            if trucks.zones[zone].area == trucks.chosen[place]:
                trucks.zones[zone].unit = number
    status = outages.status[0]
    if status.trips < len(trucks.trips):
        trip = trucks.trips[status.trips]
        trip.component, trip.unit, trip.rate = outage.component, number, tally.status[0].weight
        trip.kw, trip.worth, trip.km, trip.arrives_h = kw, worth, km, due_h
        for place in range(model.fleet.most_areas):
            trucks.trip_areas[status.trips, place] = trucks.chosen[place] if place < count else NONE
    status.trips += 1


@kernel
def _mark_areas(model: Model, outages: Outages, index: int) -> int:
    """Sum up the areas below an outage's fault, and find those that are free. Returns the top of the faulted one."""
    outage, zones, heads = outages.table[index], outages.trucks.zones, model.switching.heads
    now_h, faulted = outages.status[0].now_h, outage.zone
    until_h = now_h if model.demand.is_flat else repaired_at(model, outages, outage)
    while heads[faulted].is_absent:
        faulted = model.zones[faulted].parent
    zones[faulted].area, zones[faulted].is_free, zones[faulted].awaits_tie = faulted, False, False
    for zone in range(faulted + 1, model.zones[faulted].end):
        own, parent = zones[zone], zones[model.zones[zone].parent]
        own.area, own.above = parent.area if heads[zone].is_absent else zone, parent.area
        own.awaits_tie = parent.awaits_tie or _awaits_tie(model, outages, index, faulted, zone)
        own.kw, own.worth, own.is_free = 0.0, 0.0, True
        area = zones[own.area]
        area.kw += kw_between(model, zone, zone + 1, now_h, until_h)
        area.worth += model.fleet.stops[zone].worth
        area.is_free = area.is_free and own.unit == NONE and not own.awaits_tie and is_stranded(model, outages, zone)
    for other in range(outages.status[0].outages):
        if is_below(model, outages.table[other].zone, faulted):
            zones[zones[outages.table[other].zone].area].is_free = False
    return int(faulted)


@kernel
def _awaits_tie(model: Model, outages: Outages, index: int, faulted: int, zone: int) -> bool:
    """Whether a transfer of this zone and all below it is yet to be tried."""
    switching, outage, head = model.switching, outages.table[index], model.switching.heads[zone]
    for number in range(switching.first_tie[zone], switching.first_tie[model.zones[zone].end]):
        tie = switching.ties[number]
        can_be = max(tie.switching_h, head.switching_h) < math.inf and not head.phases & ~tie.phases
        if can_be and not is_below(model, tie.lender, faulted) and not _is_tried(model, outages, outage, head, tie):
            return True
    return False


@kernel
def _is_tried(model: Model, outages: Outages, outage: Record, head: Record, tie: Record) -> bool:
    is_lender_cut_off = is_below(model, tie.lender, outage.top)
    return not is_lender_cut_off and is_ready(model, outages, outage, head) and is_ready(model, outages, outage, tie)


@kernel
def _choose_areas(model: Model, outages: Outages, faulted: int, capacity_kw: float) -> tuple[int, float, float]:
    """Try each connected set, the highest first, and leave the best in `chosen`. Returns its size, kW and worth."""
    zones, tried, best = outages.trucks.zones, outages.trucks.tried, (0, 0.0, 0.0)
    for top in range(faulted + 1, model.zones[faulted].end):
        area = top if zones[top].area == top and zones[top].is_free and zones[top].kw <= capacity_kw else NONE
        count, kw, worth, last = 0, 0.0, 0.0, top
        while area != NONE or count > 1:
            if area == NONE:
                count -= 1
                last, kw, worth = tried[count], kw - zones[tried[count]].kw, worth - zones[tried[count]].worth
            else:
                tried[count], count = area, count + 1
                last, kw, worth = area, kw + zones[area].kw, worth + zones[area].worth
                if worth > best[2] * _ROUNDING + _ROUNDING - 1:
                    best = count, kw, worth
                    for place in range(count):
                        outages.trucks.chosen[place] = tried[place]
            area = _next_area(model, outages, count, last, capacity_kw - kw) if count < len(tried) else NONE
    return best


@kernel
def _next_area(model: Model, outages: Outages, count: int, last: int, room_kw: float) -> int:
    """The first after `last` that hangs from one of those being tried, and fits."""
    zones, tried, zone = outages.trucks.zones, outages.trucks.tried, last + 1
    while zone < model.zones[tried[0]].end:
        if zones[zone].area != zone:
            zone += 1
            continue
        for place in range(count if zones[zone].is_free and zones[zone].kw <= room_kw else 0):
            if tried[place] == zones[zone].above:
                return zone
        zone = model.zones[zone].end
    return NONE
