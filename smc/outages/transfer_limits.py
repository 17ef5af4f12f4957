"""Whether a transfer fits: by capacities in kW, and by a load flow."""

import math

from components.kernel import NONE, Integers, Record, kernel, outlined_kernel
from smc.demand import peak_factor
from smc.engine.model import Model
from smc.outages.crews import repaired_at
from smc.outages.screening import MOST_OPEN_SWITCHES, look_up
from smc.outages.state import Outages, is_below, next_border, owner_of, tie_feeding

_ROUNDING_KW = 1e-6


@kernel
def within_capacity(model: Model, outages: Outages, outage: Record, tie: int) -> bool:
    """Of the tie, and of each device above its lender, which carries its own load and all that is borrowed through it.

    Each sector counts at its peak from now until the outage's repair.
    """
    if not model.switching.has_limits:
        return True
    ties, status = model.switching.ties, outages.status[0]
    until_h = status.now_h if model.demand.is_flat else repaired_at(model, outages, outage)
    for index in range(status.transfers):
        if outages.transfers[index].tie == tie and not _path_can_carry(
            model, outages, outages.transfers[index], until_h
        ):
            return False
    zone = ties[tie].lender
    while zone != NONE:
        room_kw = model.switching.heads[zone].capacity_kw + _ROUNDING_KW
        if room_kw < math.inf:
            room_kw -= kw_between(model, zone, model.zones[zone].end, status.now_h, until_h)
            if is_below(model, outage.top, zone):
                room_kw += kw_between(model, outage.top, model.zones[outage.top].end, status.now_h, until_h)
            for index in range(status.transfers):
                other = outages.transfers[index]
                if other.tie != NONE and is_below(model, ties[other.tie].lender, zone):
                    room_kw -= _kw_fed(model, outages, other.tie, other.root, until_h)
            if room_kw < 0.0:
                return False
        zone = model.zones[zone].parent
    return True


@kernel
def _path_can_carry(model: Model, outages: Outages, transfer: Record, until_h: float) -> bool:
    """The tie, and each device between it and the root, which now feeds all but what lies below it."""
    tie = model.switching.ties[transfer.tie]
    kw, zone = _kw_fed(model, outages, transfer.tie, transfer.root, until_h) - _ROUNDING_KW, tie.zone
    while zone != transfer.root:
        capacity_kw = model.switching.heads[zone].capacity_kw
        if capacity_kw < kw and capacity_kw < kw - _kw_fed(model, outages, transfer.tie, zone, until_h):
            return False
        zone = model.zones[zone].parent
    return bool(kw <= tie.capacity_kw)


@kernel
def passes_load_flow(model: Model, outages: Outages, tie: int) -> bool:
    """A state that has no answer yet passes for now."""
    if not outages.screening.is_on:
        return True
    if not _is_put_as_question(model, outages, tie):
        return False
    answer = look_up(outages.screening)
    return answer == NONE or bool(outages.screening.passes[answer])


@kernel
def note_standing_states(model: Model, outages: Outages) -> None:
    """Those that the network is left in, as opposed to those that were tried."""
    for index in range(outages.status[0].transfers if outages.screening.is_on else 0):
        tie = outages.transfers[index].tie
        if tie == NONE or not _is_put_as_question(model, outages, tie):
            continue
        answer = look_up(outages.screening)
        if answer != NONE:
            outages.screening.has_stood[answer] = True


@kernel
def _is_put_as_question(model: Model, outages: Outages, tie: int) -> bool:
    """Write down all that a tie's lending feeder has taken on, and the open switches around that, if there is room."""
    question, length, ties = outages.screening.questions[outages.screening.asked[0]], 0, model.switching.ties
    for index in range(outages.status[0].transfers):
        other = outages.transfers[index]
        is_own = _share_a_lender(model, tie, other.tie)
        if is_own or _share_a_lender(model, tie, tie_feeding(model, outages, model.zones[other.root].parent)):
            length = _add_switch(question, length, (other.tie + 1 if is_own else 0) * len(model.zones) + other.root)
        if is_own and model.zones[other.root].root == model.zones[ties[tie].lender].root:
            # On the lender's own source, it matters that the faulted zone draws nothing.
            length = _add_switch(question, length, outages.table[owner_of(model, outages, other.root)].top)
    question[length] = NONE
    return length < MOST_OPEN_SWITCHES


@kernel
def _add_switch(question: Integers, length: int, switch: int) -> int:
    for index in range(length):
        if question[index] == switch:
            return length
    question[length] = switch
    return min(length + 1, MOST_OPEN_SWITCHES)


@kernel
def _share_a_lender(model: Model, tie: int, other: int) -> bool:
    ties = model.switching.ties
    return other != NONE and model.zones[ties[other].lender].feeder == model.zones[ties[tie].lender].feeder


@outlined_kernel
def _kw_fed(model: Model, outages: Outages, tie: int, top: int, until_h: float) -> float:
    """What a tie feeds of a zone and all below it."""
    kw, zone = 0.0, top
    while zone < model.zones[top].end:
        border = min(next_border(model, outages, zone), model.zones[top].end)
        if tie_feeding(model, outages, zone) == tie:
            kw += kw_between(model, zone, border, outages.status[0].now_h, until_h)
        zone = border
    return kw


@outlined_kernel
def kw_between(model: Model, first: int, end: int, from_h: float, until_h: float) -> float:
    demand, kw = model.demand, 0.0
    for offset in range(0, len(model.slots.before) - 1, len(model.zones)):
        if demand.is_flat:
            kw += model.slots.before[offset + end].kw - model.slots.before[offset + first].kw
        for sector in range(0 if demand.is_flat else len(demand.energy_by)):
            average_kw = demand.kw_before[offset + end, sector] - demand.kw_before[offset + first, sector]
            kw += average_kw * peak_factor(demand, sector, from_h, until_h)
    return kw
