"""Isolating faults, and transferring what lies beyond them to other feeders."""

import math

from components.kernel import NONE, Record, kernel
from smc import streams
from smc.model import Model
from smc.outages import MANUAL, REMOTE, Outages, is_below, owner_of, transfer_of
from smc.restoration import USUAL_SWITCHING_H
from smc.streams import subkey, uniform
from smc.transfer_limits import passes_load_flow, within_capacity
from weather.working_hours import hour_when

_INSTANT_H = 1e-6


@kernel
def expect(outages: Outages, hour: float, step: int, outage: int) -> None:
    """Make this the next step, if nothing comes before it."""
    status = outages.status[0]
    hour = max(hour, status.now_h)
    if hour < status.next_h or (hour == status.next_h and step < status.next_step):
        status.next_h, status.next_step, status.next_outage = hour, step, outage


@kernel
def isolate(model: Model, outages: Outages) -> None:
    """Each outage's top is the nearest device above its fault that is open, or can be by now."""
    for index in range(outages.status[0].outages):
        outage = outages.table[index]
        highest = outage.tripped
        for earlier in range(index):
            if is_below(model, outage.zone, outages.table[earlier].top):
                highest = max(highest, outages.table[earlier].top)
        top = outage.zone
        while top != highest and not _is_ready(model, outages, outage, model.switching.heads[top]):
            top = model.zones[top].parent
        outage.top = top


@kernel
def drop_transfers(model: Model, outages: Outages) -> None:
    """End those that are no longer needed, and those that a new fault on either side has broken."""
    status, kept = outages.status[0], 0
    for index in range(status.transfers):
        transfer = outages.transfers[index]
        tie = model.switching.ties[transfer.tie]
        owner = owner_of(model, outages, tie.zone)
        if owner == NONE:
            continue
        is_clear = outages.table[owner].top < transfer.root and _holds_no_fault(model, outages, transfer.root)
        if is_clear and owner_of(model, outages, tie.lender) == NONE:
            outages.transfers[kept] = transfer
            kept += 1
        else:
            outages.table[owner].hold_h = status.now_h + max(tie.switching_h, _INSTANT_H)
    status.transfers = kept


@kernel
def make_transfers(model: Model, outages: Outages) -> bool:
    """Through each ready tie with a live lender, feed all that can be set apart and fits. True if one did."""
    status, switching, moved = outages.status[0], model.switching, False
    for owner in range(status.outages):
        outage = outages.table[owner]
        for index in range(switching.first_tie[outage.top], switching.first_tie[model.zones[outage.top].end]):
            tie = switching.ties[index]
            if owner_of(model, outages, tie.zone) != owner or owner_of(model, outages, tie.lender) != NONE:
                continue
            slot = transfer_of(model, outages, tie.zone, owner)
            if slot != NONE and outages.transfers[slot].tie != index:
                continue
            if outage.hold_h > status.now_h:
                expect(outages, outage.hold_h, MANUAL, NONE)
            elif _is_ready(model, outages, outage, tie):
                moved |= _widen(model, outages, owner, index, slot)
    return moved


@kernel
def _widen(model: Model, outages: Outages, owner: int, tie: int, slot: int) -> bool:
    """Climb from the tie towards the fault, and put the transfer's root at the last switch that will do."""
    status, outage, moved = outages.status[0], outages.table[owner], False
    zone = model.switching.ties[tie].zone if slot == NONE else model.zones[outages.transfers[slot].root].parent
    while not is_below(model, outage.zone, zone) and transfer_of(model, outages, zone, owner) == NONE:
        if _is_ready(model, outages, outage, model.switching.heads[zone]) and _holds_no_fault(model, outages, zone):
            if not _fits(model, outages, owner, tie, zone, slot):
                break
            if slot == NONE:
                slot = status.transfers
                status.transfers += 1
            outages.transfers[slot].tie, outages.transfers[slot].root, moved = tie, zone, True
        zone = model.zones[zone].parent
    return moved


@kernel
def _is_ready(model: Model, outages: Outages, outage: Record, device: Record) -> bool:
    """Whether a device can have been operated for this outage by now. If not, its time is expected."""
    if device.switching_h == math.inf:
        return False
    if outage.is_planned:
        return True
    status, is_remote = outages.status[0], device.remote
    if device.failure_probability > 0.0 and outage.key != 0:
        # One that does not answer is operated by hand when the crew comes.
        is_remote = uniform(subkey(outage.key, streams.DEVICE), device.device_row) >= device.failure_probability
    if is_remote:
        hour = outage.start_h + device.switching_h
    else:
        hand_h = USUAL_SWITCHING_H if device.remote else device.switching_h
        hour = hour_when(model.working_hours, status.weather, outage.arrives + hand_h * outage.pace)
    if hour <= status.now_h and not outage.is_fresh:
        return True
    expect(outages, hour, REMOTE if is_remote else MANUAL, NONE)
    return False


@kernel
def _holds_no_fault(model: Model, outages: Outages, root: int) -> bool:
    """Whether every fault below `root` is cut off by a device further down."""
    for index in range(outages.status[0].outages):
        if is_below(model, outages.table[index].zone, root) and outages.table[index].top <= root:
            return False
    return True


@kernel
def _fits(model: Model, outages: Outages, owner: int, tie: int, root: int, slot: int) -> bool:
    if model.switching.has_limits and not within_capacity(model, outages, owner, tie, root, slot):
        return False
    return not outages.screening.is_on or passes_load_flow(model, outages, tie, root, slot)
