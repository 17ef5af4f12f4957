"""Feeding what lies beyond a fault from other feeders: all of it, or the zones that fit."""

from components.kernel import NONE, Record, kernel, outlined_kernel
from smc.engine.model import Model
from smc.outages.state import MANUAL, REMOTE, Outages, is_below, next_border, owner_of, tie_feeding
from smc.outages.switching import expect, is_ready
from smc.outages.transfer_limits import passes_load_flow, within_capacity

_INSTANT_H = 1e-6


@kernel
def drop_transfers(model: Model, outages: Outages) -> None:
    """End those that are no longer needed, and those that a new fault on either side has broken."""
    status = outages.status[0]
    for index in range(status.transfers - 1, -1, -1):
        transfer = outages.transfers[index]
        if transfer.tie != NONE and not _stands(model, outages, transfer):
            tie, root = model.switching.ties[transfer.tie], transfer.root
            owner = owner_of(model, outages, tie.zone)
            if owner != NONE:
                outage = outages.table[owner]
                outage.hold_h = max(outage.hold_h, status.now_h + max(tie.switching_h, _INSTANT_H))
            _remove(outages, index)
            hold_open(outages, root)
    for index in range(status.transfers - 1, -1, -1):
        if outages.transfers[index].tie == NONE and not _holds_back(model, outages, outages.transfers[index].root):
            _remove(outages, index)


@outlined_kernel
def make_transfers(model: Model, outages: Outages) -> bool:
    """Through each ready tie with a live lender, feed all that can be set apart and fits. True if one fed more."""
    status, switching, moved = outages.status[0], model.switching, False
    for owner in range(status.outages):
        outage = outages.table[owner]
        for index in range(switching.first_tie[outage.top], switching.first_tie[model.zones[outage.top].end]):
            tie = switching.ties[index]
            if owner_of(model, outages, tie.zone) != owner or owner_of(model, outages, tie.lender) != NONE:
                continue
            if tie_feeding(model, outages, tie.zone) not in (NONE, index):
                continue
            if outage.hold_h > status.now_h:
                expect(outages, outage.hold_h, REMOTE if tie.remote else MANUAL, NONE)
                continue
            if is_ready(model, outages, outage, tie):
                moved |= _climb(model, outages, outage, index)
            moved |= _take_in_side_branches(model, outages, outage, index)
    return moved


@kernel
def hold_open(outages: Outages, root: int) -> None:
    """Keep a zone and all below it from the transfer around it, until they are shown to fit."""
    if _find(outages, NONE, root) == NONE:
        _append(outages, NONE, root)


@outlined_kernel
def _climb(model: Model, outages: Outages, outage: Record, tie: int) -> bool:
    """From the tie towards the fault, moving the transfer's root up to each switch that will do."""
    own, slot, moved = model.switching.ties[tie], _find(outages, tie, NONE), False
    root = NONE if slot == NONE else outages.transfers[slot].root
    zone = own.zone if root == NONE else model.zones[root].parent
    while not is_below(model, outage.zone, zone) and tie_feeding(model, outages, zone) == NONE:
        head = model.switching.heads[zone]
        if head.phases & ~own.phases:
            break
        if is_ready(model, outages, outage, head) and _holds_no_fault(model, outages, zone):
            if root == NONE:
                slot = _append(outages, tie, zone)
            outages.transfers[slot].root = zone
            if not _is_made_to_fit(model, outages, outage, tie, zone, root):
                outages.transfers[slot].root = root
                outages.status[0].transfers -= root == NONE
                break
            root, moved = zone, True
        zone = model.zones[zone].parent
    return moved


@kernel
def _take_in_side_branches(model: Model, outages: Outages, outage: Record, tie: int) -> bool:
    """Close each switch that is held open at the transfer's edge, if what it feeds fits."""
    slot, moved = _find(outages, tie, NONE), False
    if slot == NONE:
        return False
    root = outages.transfers[slot].root
    zone = next_border(model, outages, root)
    while zone < model.zones[root].end:
        held = _find(outages, NONE, zone)
        if held != NONE and tie_feeding(model, outages, model.zones[zone].parent) == tie:
            _remove(outages, held)
            if _is_made_to_fit(model, outages, outage, tie, zone, NONE):
                moved = True
            else:
                _append(outages, NONE, zone)
        zone = next_border(model, outages, zone)
    return moved


@outlined_kernel
def _is_made_to_fit(model: Model, outages: Outages, outage: Record, tie: int, joined: int, fed_before: int) -> bool:
    """Whether a transfer fits now that a zone has joined it: whole, or else with that zone's side branches open."""
    status = outages.status[0]
    before = status.transfers
    for is_whole in (True, False):
        if within_capacity(model, outages, outage, tie) and passes_load_flow(model, outages, tie):
            return True
        side = joined + 1
        while is_whole and side < model.zones[joined].end:
            if side == fed_before or tie_feeding(model, outages, side) != tie:
                side = model.zones[side].end
            elif is_below(model, model.switching.ties[tie].zone, side):
                side += 1
            elif is_ready(model, outages, outage, model.switching.heads[side]):
                _append(outages, NONE, side)
            else:
                side += 1
        if status.transfers == before:
            break
    status.transfers = before
    return False


@kernel
def _stands(model: Model, outages: Outages, transfer: Record) -> bool:
    tie = model.switching.ties[transfer.tie]
    is_needed = tie_feeding(model, outages, tie.zone) == transfer.tie
    return is_needed and _holds_no_fault(model, outages, transfer.root) and owner_of(model, outages, tie.lender) == NONE


@kernel
def _holds_back(model: Model, outages: Outages, root: int) -> bool:
    """Whether a switch that is held open is all that keeps a transfer from its zone."""
    parent = model.zones[root].parent
    if parent == NONE or tie_feeding(model, outages, parent) == NONE or tie_feeding(model, outages, root) != NONE:
        return False
    return bool(outages.table[owner_of(model, outages, root)].top != root)


@kernel
def _holds_no_fault(model: Model, outages: Outages, root: int) -> bool:
    """Whether every fault below `root` is cut off by a device further down."""
    for index in range(outages.status[0].outages):
        if is_below(model, outages.table[index].zone, root) and outages.table[index].top <= root:
            return False
    return True


@kernel
def _find(outages: Outages, tie: int, root: int) -> int:
    """The row of a tie's transfer or, with no tie, of the switch held open at `root`."""
    for index in range(outages.status[0].transfers):
        if outages.transfers[index].tie == tie and root in (NONE, outages.transfers[index].root):
            return index
    return NONE


@kernel
def _append(outages: Outages, tie: int, root: int) -> int:
    slot: int = outages.status[0].transfers
    outages.transfers[slot].tie, outages.transfers[slot].root = tie, root
    outages.status[0].transfers += 1
    return slot


@kernel
def _remove(outages: Outages, slot: int) -> None:
    outages.status[0].transfers -= 1
    outages.transfers[slot] = outages.transfers[outages.status[0].transfers]
