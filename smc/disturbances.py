"""Counting the blinks, sags and swells of a fault, for the customers who have supply."""

import math

from components.kernel import NONE, kernel
from protection.clearing import Clearing, Sequence
from protection.short_circuit import Solution
from protection.voltage import DURATIONS, mark_beyond, shots_in_class, square_voltages
from smc.indices import BLINK_EVENTS, BLINKS
from smc.interruptions import count_supplied
from smc.model import Model
from smc.outages import Outages
from smc.tally import Blame, Tally, count, sag_columns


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
    model: Model, outages: Outages, tally: Tally, blame: Blame, solution: Solution, sequence: Sequence, shots: int
) -> None:
    """Call this before the fault's own outage begins: every shot counts, even for those whom it cuts off."""
    customers = model.customers
    if shots == 0 or len(customers.squared_limits) == 0:
        return
    source = model.zones[model.components[blame.component].zone].root
    first, end = customers.first_tap[source], customers.first_tap[model.zones[source].end]
    squared_pu, sixths = tally.squared_pu[first:end], customers.sixths[first:end]
    square_voltages(customers.taps[first:end], model.circuits, solution, squared_pu)
    for index in range(outages.status[0].cells):
        cell = outages.cells[index]
        for tap in range(customers.first_tap[cell.first], customers.first_tap[cell.end]):
            tally.squared_pu[tap] = math.nan

    for duration in range(DURATIONS):
        events = shots_in_class(sequence, shots, duration)
        for threshold in range(len(customers.squared_limits) if events else 0):
            marks = tally.by_tap[threshold, duration, first:end]
            beyond = mark_beyond(squared_pu, customers.squared_limits[threshold], sixths, events, marks)
            for column in sag_columns(threshold, duration):
                count(tally, blame, column, events * beyond)
