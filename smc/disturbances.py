"""Counting the blinks, sags and swells of a fault, for the customers who have supply."""

import math

from components.kernel import NONE, kernel
from protection.clearing import Clearing, Sequence
from protection.short_circuit import Solution
from protection.voltage import DURATIONS, mark_beyond, shots_in_class, square_voltages
from smc.indices import BLINK_EVENTS, BLINKS
from smc.model import Model
from smc.outages import Outages, is_below, next_border, next_edge, owner_of, tie_feeding
from smc.tally import MOMENTARY, Blame, Tally, count, count_range, log, sag_columns


@kernel
def count_blinks(
    model: Model, outages: Outages, tally: Tally, blame: Blame, sequence: Sequence, clearing: Clearing, tie: int
) -> None:
    """Those whom the fault leaves without supply get no blink from it. `tie` feeds the fault, if one does."""
    widest, guards = NONE, model.guards.table
    for shot in range(clearing.shots):
        guard = sequence.shots[shot].guard
        if guard != clearing.locked_out:
            _count_supplied(model, outages, tally, blame, guard, clearing.locked_out, tie, BLINKS)
            widest = guard if widest == NONE or guards[guard].zone < guards[widest].zone else widest
    if widest != NONE:
        _count_supplied(model, outages, tally, blame, widest, clearing.locked_out, tie, BLINK_EVENTS)


@kernel
def _count_supplied(
    model: Model,
    outages: Outages,
    tally: Tally,
    blame: Blame,
    guard: int,
    locked_out: int,
    faulted_tie: int,
    column: int,
) -> None:
    """Count one event for each customer whose supply comes through one guard, and not through another."""
    status, top = outages.status[0], model.guards.table[guard].zone
    cut_off = NONE if locked_out == NONE else model.guards.table[locked_out].zone
    zone, last = (0, len(model.zones)) if status.transfers else (top, model.zones[top].end)
    if status.outages == 0 and cut_off == NONE:
        _count_blink(model, tally, blame, zone, last, column, status.now_h)
        return
    while zone < last:
        border = min(next_border(model, outages, zone), next_edge(model, top, zone))
        if cut_off != NONE:
            border = min(border, next_edge(model, cut_off, zone))
        fed_at, tie = NONE, tie_feeding(model, outages, zone)
        if tie == faulted_tie and (tie != NONE or owner_of(model, outages, zone) == NONE):
            fed_at = zone
        elif tie != NONE and faulted_tie == NONE:
            fed_at = model.switching.ties[tie].lender
        if is_below(model, fed_at, top) and (cut_off == NONE or not is_below(model, fed_at, cut_off)):
            _count_blink(model, tally, blame, zone, border, column, status.now_h)
        zone = border


@kernel
def _count_blink(model: Model, tally: Tally, blame: Blame, first: int, end: int, column: int, hour: float) -> None:
    count_range(model, tally, blame, first, end, column, 1.0)
    if column == BLINKS:
        log(tally, MOMENTARY, blame, first, end, (hour, hour, hour))


@kernel
def count_sags(
    model: Model, outages: Outages, tally: Tally, blame: Blame, solution: Solution, sequence: Sequence, shots: int
) -> None:
    """Every shot counts, even for those whom the fault cuts off."""
    customers = model.customers
    if shots == 0 or len(customers.squared_limits) == 0:
        return
    source = model.components[blame.component].source_zone
    first, end = customers.first_tap[source], customers.first_tap[model.zones[source].end]
    squared_pu, sixths = tally.squared_pu[first:end], customers.sixths[first:end]
    square_voltages(customers.taps[first:end], customers.are_grounded, model.circuits, solution, squared_pu)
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
