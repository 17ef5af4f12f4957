"""Counting the sags and swells of a fault, for the customers on its source who have supply."""

import math
from typing import NamedTuple

import numpy as np

from components.compiler.lanes import WIDTH, Lanes, load, repeated, store, total, vectors, where
from components.kernel import NONE, ShortIntegers, kernel, outlined_kernel
from components.phases import ALL_PHASES
from protection.faults import Fault
from protection.short_circuit import Solution
from protection.timing import Sequence
from protection.tolerance import squared_limits
from protection.voltage import LONGEST_EVENT_S, Sight, duration_class, see_tabulated, see_voltages
from smc.engine.ledger import TABLE_SIZE
from smc.engine.model import Model
from smc.engine.quality import DEPTH_BANDS, DURATION_BANDS, DURATION_BOUNDS_S
from smc.engine.tally import CLASS_COUNT, Blame, Tally, count
from smc.indices import FIRST_SAG
from smc.outages.state import Outages

_SQUARED_SAG_PU, _BITS, _SIXTH = 0.81, 16, 1 / 6


class Event(NamedTuple):
    """A fault, as far as it bears on voltage."""

    blame: Blame
    fault: Fault
    rows: int
    """Of the sequence."""
    source_zone: int
    opens_source: bool


class _Span(NamedTuple):
    """The taps that are judged, and the longest shot."""

    first: int
    end: int
    longest_s: float


@kernel
def count_sags(
    model: Model, outages: Outages, tally: Tally, event: Event, solution: Solution, sequence: Sequence
) -> None:
    quality = model.quality
    if len(quality.customers.taps) == 0 or (event.rows == 0 and not event.opens_source):
        return
    span = _see(model, outages, tally, event, solution, sequence)
    for curve in range(len(quality.tolerances.curves)):
        _count_outside(model, tally, event.blame, span, curve)
    if len(quality.sensitive):
        _count_sensitive(model, tally, event.blame, span)
    if quality.is_per_event:
        _count_once(model, tally, event.blame, span, sequence, event.rows)
    else:
        _count_each_shot(model, tally, event.blame, span, sequence, event.rows)


@kernel
def _see(model: Model, outages: Outages, tally: Tally, event: Event, solution: Solution, sequence: Sequence) -> _Span:
    """Fill the sight."""
    customers, sight, tabulated = model.quality.customers, tally.sight, model.quality.three_phase_pu
    first, end = customers.first_tap[event.source_zone], customers.first_tap[model.zones[event.source_zone].end]
    longest_s = -1.0
    for row in range(event.rows):
        opening = sequence.openings[row]
        longest_s = max(longest_s, opening.seconds) if opening.ends_shot else longest_s
    for at in vectors(first, end):
        zones, poles = load(customers.zones, at), load(customers.poles, at)
        dark_s = repeated(np.float32(math.inf if event.opens_source else 0.0))
        for row in range(event.rows):
            opening = sequence.openings[row]
            is_cut = (zones >= opening.zone) & (zones < opening.end_zone) & ((poles & opening.poles) > 0)
            dark_s = where(is_cut & (dark_s < opening.dark_s), repeated(opening.dark_s), dark_s)
        store(sight.dark_s, at, dark_s)
    if longest_s < 0.0:
        for tap in range(first, end):
            sight.lowest[tap] = sight.highest[tap] = 1.0
    elif len(tabulated) and event.fault.phases == ALL_PHASES:
        see_tabulated(tabulated[event.blame.component], event.fault.position, first, end, sight)
    else:
        see_voltages(customers, first, end, model.circuits, solution, sight)
    for cell in outages.cells[: outages.status[0].cells]:
        group = cell.first // len(model.zones)
        offset = group * len(model.zones)
        for tap in range(customers.first_tap[cell.first - offset], customers.first_tap[cell.end - offset]):
            if customers.poles[tap] == model.slots.poles[group]:
                _leave_out(sight, tap)
    # Other sources' taps may share the first and the last vector.
    for tap in range(first & -WIDTH, first):
        _leave_out(sight, tap)
    for tap in range(end, min((end + WIDTH - 1) & -WIDTH, len(customers.taps))):
        _leave_out(sight, tap)
    return _Span(first, end, longest_s)


@kernel
def _leave_out(sight: Sight, tap: int) -> None:
    sight.lowest[tap] = sight.highest[tap] = sight.dark_s[tap] = math.nan


@kernel
def _marked(model: Model, marks: ShortIntegers, at: int, flags: Lanes, events: int, sixths: Lanes) -> Lanes:
    """Give these taps their events. Returns the sixths with their customers added."""
    nothing = repeated(np.int32(0))
    store(marks, at, load(marks, at) + where(flags, repeated(np.int32(events)), nothing))
    return sixths + where(flags, load(model.quality.customers.sixths, at), nothing)


@kernel
def _count_outside(model: Model, tally: Tally, blame: Blame, span: _Span, curve: int) -> None:
    """Once for each fault, since a machine stops only once."""
    low, high = squared_limits(model.quality.tolerances, curve, span.longest_s)
    ridden_s, column = model.quality.tolerances.curves[curve].dark_s, model.columns.curves + curve
    sight, marks, sixths = tally.sight, tally.by_tap[column - FIRST_SAG], repeated(np.int32(0))
    for at in vectors(span.first, span.end):
        has_sag = (load(sight.lowest, at) < low) | (load(sight.highest, at) > high)
        sixths = _marked(model, marks, at, has_sag | (load(sight.dark_s, at) > ridden_s), 1, sixths)
    count(tally, blame, column, total(sixths) * _SIXTH)


@outlined_kernel
def _count_sensitive(model: Model, tally: Tally, blame: Blame, span: _Span) -> None:
    """Who blinks or is cut off has the cost of that, and not of the sag too."""
    quality, sight, cost = model.quality, tally.sight, 0.0
    curve, low, high = NONE, 0.0, 0.0
    for own in quality.sensitive:
        if not span.first <= own.tap < span.end:
            continue
        if own.curve != curve:
            curve, (low, high) = own.curve, squared_limits(quality.tolerances, own.curve, span.longest_s)
        has_sag = sight.lowest[own.tap] < low or sight.highest[own.tap] > high
        if has_sag and own.cost > 0.0 and sight.dark_s[own.tap] == 0.0:
            cost += own.cost
            tally.by_tap[model.columns.sag_cost - FIRST_SAG, own.tap] += 1
        if own.watched != NONE and (has_sag or sight.dark_s[own.tap] > quality.tolerances.curves[curve].dark_s):
            entry = model.ledger.areas + own.watched * len(model.components) + blame.component
            tally.ledger[entry] += quality.customers.taps[own.tap].share
    if cost > 0.0:
        count(tally, blame, model.columns.sag_cost, cost)


@kernel
def _count_each_shot(model: Model, tally: Tally, blame: Blame, span: _Span, sequence: Sequence, rows: int) -> None:
    """Even for those whom the fault cuts off."""
    shots = 0  # of each class of duration, in bits of its own: a loop over the classes would often be misforeseen
    for row in range(rows):
        shots += sequence.openings[row].ends_shot << _BITS * duration_class(sequence.openings[row].seconds)
    while shots >> _BITS:
        duration = 1 + (shots >> 2 * _BITS > 0) + (shots >> 3 * _BITS > 0)
        for threshold in range(len(model.quality.squared_limits)):
            _count_beyond(model, tally, blame, span, threshold, duration, shots >> _BITS * duration)
        shots &= (1 << _BITS * duration) - 1
    for opening in sequence.openings[: rows if model.ledger.tables < model.ledger.areas else 0]:
        if opening.ends_shot and opening.seconds <= LONGEST_EVENT_S:
            _tabulate(model, tally, _Span(span.first, span.end, opening.seconds), False)


@outlined_kernel
def _count_once(model: Model, tally: Tally, blame: Blame, span: _Span, sequence: Sequence, rows: int) -> None:
    """By the longest shot that counts. Who blinks or is cut off has a sag to 0 pu for as long as that lasts."""
    limits, sight, longest_s = model.quality.squared_limits, tally.sight, -1.0
    for opening in sequence.openings[:rows]:
        if opening.ends_shot and opening.seconds <= LONGEST_EVENT_S:
            longest_s = max(longest_s, opening.seconds)
    if model.ledger.tables < model.ledger.areas:
        _tabulate(model, tally, _Span(span.first, span.end, longest_s), True)
    for threshold in range(len(limits)):
        if limits[threshold] > 1.0 and longest_s >= 0.0:
            _count_beyond(model, tally, blame, span, threshold, duration_class(longest_s), 1)
    sixths = model.quality.customers.sixths
    for tap in range(span.first, span.end):
        if sight.dark_s[tap] > 0.0:
            duration, sight.lowest[tap] = duration_class(sight.dark_s[tap]), math.nan
            tally.dark_by_tap[duration, tap] += 1
            tally.dark_sixths[duration] += sixths[tap]
    for threshold in range(len(limits)):
        if limits[threshold] < 1.0 and longest_s >= 0.0:
            _count_beyond(model, tally, blame, span, threshold, duration_class(longest_s), 1)
        for duration in range(CLASS_COUNT if limits[threshold] < 1.0 else 0):
            _count_in_class(tally, blame, threshold, duration, tally.dark_sixths[duration] / 6.0)
    tally.dark_sixths.fill(0)


@kernel
def _count_beyond(
    model: Model, tally: Tally, blame: Blame, span: _Span, threshold: int, duration: int, events: int
) -> None:
    limit, marks = model.quality.squared_limits[threshold], tally.by_tap[threshold * CLASS_COUNT + duration]
    sign, squared_pu = np.float32(1 if limit < 1.0 else -1), tally.sight.lowest if limit < 1.0 else tally.sight.highest
    sixths = repeated(np.int32(0))
    for at in vectors(span.first, span.end):
        sixths = _marked(model, marks, at, load(squared_pu, at) * sign < sign * limit, events, sixths)
    _count_in_class(tally, blame, threshold, duration, events * (total(sixths) * _SIXTH))


@kernel
def _count_in_class(tally: Tally, blame: Blame, threshold: int, duration: int, customers: float) -> None:
    """And among all events beyond the threshold."""
    count(tally, blame, FIRST_SAG + threshold * CLASS_COUNT, customers)
    if duration:
        count(tally, blame, FIRST_SAG + threshold * CLASS_COUNT + duration, customers)


@outlined_kernel
def _tabulate(model: Model, tally: Tally, span: _Span, with_dark: bool) -> None:
    """Enter one event in the tables of depth by duration."""
    quality, band = model.quality, _duration_band(span.longest_s) if span.longest_s >= 0.0 else NONE
    for tap in range(span.first, span.end):
        cell = _cell(tally, tap, band, with_dark)
        if cell != NONE:
            tally.ledger[model.ledger.tables + cell] += quality.customers.sixths[tap]
    for own in quality.sensitive:
        cell = (
            _cell(tally, own.tap, band, with_dark) if own.watched != NONE and span.first <= own.tap < span.end else NONE
        )
        if cell != NONE:
            tally.ledger[model.ledger.tables + (1 + own.watched) * TABLE_SIZE + cell] += quality.customers.taps[
                own.tap
            ].share


@kernel
def _cell(tally: Tally, tap: int, band: int, with_dark: bool) -> int:
    if with_dark and tally.sight.dark_s[tap] > 0.0:
        return (DEPTH_BANDS - 1) * DURATION_BANDS + _duration_band(tally.sight.dark_s[tap])
    if band == NONE or not tally.sight.lowest[tap] < _SQUARED_SAG_PU:
        return NONE
    return max(DEPTH_BANDS - 1 - int(10 * math.sqrt(tally.sight.lowest[tap])), 0) * DURATION_BANDS + band


@kernel
def _duration_band(seconds: float) -> int:
    band = 0
    for bound_s in DURATION_BOUNDS_S:
        band += seconds > bound_s
    return band
