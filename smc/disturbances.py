"""Counting the blinks, sags and swells of a fault, for the customers who have supply."""

from components.kernel import NONE, kernel
from protection.clearing import Clearing, Sequence
from protection.short_circuit import Solution
from protection.voltage import CLASSES, is_beyond, shots_by_class, squared_pu
from smc.indices import BLINK_EVENTS, BLINKS, FIRST_SAG
from smc.model import Model
from smc.outages import Outages, count_supplied, is_dark
from smc.tally import Blame, Tally, count

_CLASSES = len(CLASSES)


@kernel
def count_blinks(
    model: Model, outages: Outages, tally: Tally, blame: Blame, sequence: Sequence, clearing: Clearing
) -> None:
    """Call this once the fault's own outage has begun: those who end without supply get no blink from it."""
    widest = NONE
    for shot in range(clearing.shots):
        guard = sequence.shots[shot].guard
        if guard != clearing.locked_out:
            zone = model.guards.table[guard].zone
            count_supplied(model, outages, tally, blame, zone, BLINKS)
            widest = zone if widest == NONE else min(widest, zone)
    if widest != NONE:
        count_supplied(model, outages, tally, blame, widest, BLINK_EVENTS)


@kernel
def count_sags(
    model: Model,
    outages: Outages,
    tally: Tally,
    blame: Blame,
    solution: Solution,
    sequence: Sequence,
    shots: int,
) -> None:
    """Call this before the fault's own outage begins: every shot counts, even for those whom it cuts off."""
    events = shots_by_class(sequence, shots)
    customers, limits = model.customers, model.customers.squared_limits
    if events[0] == 0.0 or len(limits) == 0:
        return
    source = model.zones[model.components[blame.component].zone].root
    for tap in range(customers.first_tap[source], customers.first_tap[model.zones[source].end]):
        own = customers.taps[tap]
        if is_dark(outages, own.zone):
            continue
        voltage = squared_pu(customers, tap, model.circuits, solution)
        for threshold in range(len(limits)):
            if is_beyond(voltage, limits[threshold]):
                tally.beyond[threshold] += own.customers
                for kind in range(_CLASSES):
                    column = FIRST_SAG + threshold * _CLASSES + kind
                    tally.batch[tally.rows.load + own.load, column] += own.share * events[kind]
    for threshold in range(len(limits)):
        for kind in range(_CLASSES):
            count(
                tally, blame, FIRST_SAG + threshold * _CLASSES + kind, tally.beyond[threshold] * events[kind]
            )
        tally.beyond[threshold] = 0.0
