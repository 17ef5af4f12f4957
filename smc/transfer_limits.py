"""Whether a transfer fits: by capacities in kW, and by a load flow."""

import math

from components.kernel import NONE, Record, kernel
from smc.crews import repaired_at
from smc.demand import peak_factor
from smc.model import Model
from smc.outages import Outages, is_below, next_border, tie_feeding
from smc.screening import MOST_OPEN_SWITCHES, look_up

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
    if ties[tie].capacity_kw + _ROUNDING_KW < _kw_borrowed(model, outages, tie, NONE, until_h):
        return False
    zone = ties[tie].lender
    while zone != NONE:
        capacity_kw = model.switching.heads[zone].capacity_kw
        if capacity_kw < math.inf:
            own_kw = _kw(model, zone, model.zones[zone].end, status.now_h, until_h)
            if capacity_kw + _ROUNDING_KW < own_kw + _kw_borrowed(model, outages, NONE, zone, until_h):
                return False
        zone = model.zones[zone].parent
    return True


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
    """Write down all that a tie's lending feeder has taken on, and the open switches at its edges, if there is room."""
    question, length = outages.screening.questions[outages.screening.asked[0]], 0
    for index in range(outages.status[0].transfers):
        other = outages.transfers[index]
        is_own = _share_a_lender(model, tie, other.tie)
        if is_own or _share_a_lender(model, tie, tie_feeding(model, outages, model.zones[other.root].parent)):
            if length == MOST_OPEN_SWITCHES:
                return False
            question[length] = (other.tie + 1 if is_own else 0) * len(model.zones) + other.root
            length += 1
    question[length] = NONE
    return True


@kernel
def _share_a_lender(model: Model, tie: int, other: int) -> bool:
    ties = model.switching.ties
    return other != NONE and model.zones[ties[other].lender].feeder == model.zones[ties[tie].lender].feeder


@kernel
def _kw_borrowed(model: Model, outages: Outages, tie: int, lender_top: int, until_h: float) -> float:
    """Through one tie, or through all that draw on a zone and those below it."""
    kw = 0.0
    for index in range(outages.status[0].transfers):
        transfer = outages.transfers[index]
        if transfer.tie == NONE:
            continue
        if transfer.tie == tie or (
            tie == NONE and is_below(model, model.switching.ties[transfer.tie].lender, lender_top)
        ):
            zone = transfer.root
            while zone < model.zones[transfer.root].end:
                border = next_border(model, outages, zone)
                if tie_feeding(model, outages, zone) == transfer.tie:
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
