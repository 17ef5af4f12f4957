"""The trace: each fault and each move of the crews, for the few years that a report plays again. A run's is empty."""

import math
from typing import NamedTuple

import numpy as np

from components.kernel import NONE, Integers, Records, kernel, outlined_kernel, records, zeros
from protection.clearing import Arc
from protection.faults import GROUNDED, PERMANENT, Fault
from protection.short_circuit import Solution
from protection.timing import Sequence
from protection.voltage import Sight
from smc.engine.model import Model

BANDS_PER_DECADE = 20
_BANDS = 6 * BANDS_PER_DECADE
"""Of current, from 1 A."""
_MOVES_PER_FAULT = 6


class Trace(NamedTuple):
    faults: Records
    """With what its `tap` saw. What was not solved is NaN."""
    crews: Records
    met: Integers
    """By guard and band of current, the faults below it."""
    status: Records


class Seen(NamedTuple):
    """A fault that has been cleared."""

    year: int
    hour: float
    source_zone: int
    rows: int
    """Of the sequence."""
    is_solved: bool


def new_trace(model: Model, faults: int, seed: int = 0) -> Trace:
    """With room for so many faults, each watched by a customer drawn at random."""
    figures = dict.fromkeys(("current_a", "longest_s", "lowest_pu", "dark_s"), np.float32)
    table = records(
        faults, year=np.int64, hour=np.float64, tap=np.int64, type=np.int64, is_permanent=np.bool_, **figures
    )
    if faults and (sixths := model.quality.customers.sixths).any():
        table.tap = np.random.default_rng(seed).choice(len(sixths), faults, p=sixths / sixths.sum())
    elif faults:
        table.tap = NONE
    return Trace(
        table,
        records(_MOVES_PER_FAULT * faults, year=np.int64, hour=np.float64, busy=np.int64, waiting=np.int64),
        zeros((len(model.guards.table) * bool(faults), _BANDS), np.int64),
        records(1, faults=np.int64, crews=np.int64),
    )


def without_room(trace: Trace) -> Trace:
    return trace._replace(faults=trace.faults[: trace.status[0].faults], crews=trace.crews[: trace.status[0].crews])


@outlined_kernel
def trace_fault(
    model: Model, trace: Trace, seen: Seen, fault: Fault, arc: Arc, solution: Solution, sequence: Sequence, sight: Sight
) -> None:
    status = trace.status[0]
    if status.faults == len(trace.faults):
        return
    row = trace.faults[status.faults]
    status.faults += 1
    row.year, row.hour, row.is_permanent = seen.year, seen.hour, arc.openings == PERMANENT
    row.type = fault.phases + GROUNDED * fault.grounded
    row.current_a = row.longest_s = row.lowest_pu = row.dark_s = math.nan
    if not seen.is_solved:
        return
    row.current_a = max(abs(solution.amperes[0]), abs(solution.amperes[1]), abs(solution.amperes[2]))
    guard = arc.nearest if seen.year >= 0 else NONE
    while guard != NONE:
        band = int(BANDS_PER_DECADE * math.log10(max(sequence.seen[guard].current_a, 1.0)))
        trace.met[guard, min(band, _BANDS - 1)] += 1
        guard = sequence.guards[guard].above
    first_tap = model.quality.customers.first_tap
    if seen.rows and first_tap[seen.source_zone] <= row.tap < first_tap[model.zones[seen.source_zone].end]:
        row.lowest_pu, row.dark_s, row.longest_s = math.sqrt(sight.lowest[row.tap]), sight.dark_s[row.tap], 0.0
        for opening in sequence.openings[: seen.rows]:
            row.longest_s = max(row.longest_s, opening.seconds * opening.ends_shot)


@kernel
def trace_crews(trace: Trace, year: int, hour: float, busy: int, waiting: int) -> None:
    status = trace.status[0]
    if status.crews < len(trace.crews):
        last = trace.crews[max(status.crews - 1, 0)]
        if last.busy != busy or last.waiting != waiting:
            row = trace.crews[status.crews]
            row.year, row.hour, row.busy, row.waiting = year, hour, busy, waiting
            status.crews += 1
