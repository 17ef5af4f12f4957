"""Whether a transfer fits: by capacities in kW, and by a load flow."""

import math

from components.kernel import NONE, kernel
from smc.crews import repaired_at
from smc.demand import peak_factor
from smc.model import Model
from smc.outages import Outages, is_below, next_border, owner_of, transfer_of
from smc.screening import MOST_TRANSFERS, passes

_ROUNDING_KW = 1e-6


@kernel
def within_capacity(model: Model, outages: Outages, owner: int, tie: int, root: int, slot: int) -> bool:
    """Of the tie, and of each device above its lender, which carries its own load and what others borrow too.

    Each sector counts at its peak from now until the repair.
    """
    ties, status = model.switching.ties, outages.status[0]
    until_h = status.now_h if model.demand.is_flat else repaired_at(model, outages, outages.table[owner])
    kw = _kw_fed(model, outages, root, slot, until_h) - _ROUNDING_KW
    zone = ties[tie].lender
    while zone != NONE and kw <= ties[tie].capacity_kw:
        room = model.switching.heads[zone].capacity_kw
        if room < math.inf:
            room -= _kw(model, zone, model.zones[zone].end, status.now_h, until_h)
            for index in range(status.transfers):
                if index != slot and is_below(model, ties[outages.transfers[index].tie].lender, zone):
                    room -= _kw_fed(model, outages, outages.transfers[index].root, index, until_h)
            if kw > room:
                return False
        zone = model.zones[zone].parent
    return bool(kw <= ties[tie].capacity_kw)


@kernel
def passes_load_flow(model: Model, outages: Outages, tie: int, root: int, slot: int) -> bool:
    """Together with all else that the lending feeder has taken on."""
    ties, question = model.switching.ties, outages.screening.questions[outages.screening.asked[0]]
    question[0], length = tie * len(model.zones) + root, 1
    for index in range(outages.status[0].transfers):
        other = outages.transfers[index]
        if index != slot and model.zones[ties[other.tie].lender].feeder == model.zones[ties[tie].lender].feeder:
            if length == MOST_TRANSFERS:
                return False
            question[length] = other.tie * len(model.zones) + other.root
            length += 1
    question[length] = NONE
    return passes(outages.screening)


@kernel
def _kw_fed(model: Model, outages: Outages, root: int, slot: int, until_h: float) -> float:
    """What a transfer from `root` down feeds: not what other outages or transfers hold."""
    kw, zone, owner = 0.0, root, owner_of(model, outages, root)
    while zone < model.zones[root].end:
        border = min(next_border(model, outages, zone), model.zones[root].end)
        if owner_of(model, outages, zone) == owner and transfer_of(model, outages, zone, owner) in (NONE, slot):
            kw += _kw(model, zone, border, outages.status[0].now_h, until_h)
        zone = border
    return kw


@kernel
def _kw(model: Model, first: int, end: int, from_h: float, until_h: float) -> float:
    demand = model.demand
    if demand.is_flat:
        return float(model.before[end].kw - model.before[first].kw)
    kw = 0.0
    for sector in range(len(demand.energy_by)):
        kw += (demand.kw_before[end, sector] - demand.kw_before[first, sector]) * peak_factor(
            demand, sector, from_h, until_h
        )
    return kw
