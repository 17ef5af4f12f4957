"""What each guard sees of a fault, and how long it then needs to trip."""

import math
from typing import NamedTuple

import numpy as np

from components.kernel import NONE, Record, Records, kernel, outlined_kernel, records
from protection.elements import GROUND, PHASE, arcing_s, curve_times_s, definite_time_s
from protection.fault_solver import metered_amperes
from protection.faults import Fault
from protection.guards import Guards
from protection.short_circuit import ShortCircuits, Solution

_NEARLY_ALL = 1 - 1e-12


class Sequence(NamedTuple):
    """Scratch space that holds the last fault cleared."""

    guards: Records
    """How many `shots` each guard has made, which of them are fast today, and the next one `above` it that works."""
    seen: Records
    """Its current and its times. `travel` is the share of the way to a trip that a disc or a link has come."""
    openings: Records
    """In order. Several share a `shot` where more than one guard opens; the first of them ends it, after `seconds`.
    `dark_s` is `dead_s` for the loops over the customers from `zone` to `end_zone`, and is never 0."""


def new_sequence(guards: Guards) -> Sequence:
    count = len(guards.table)
    times = "current_a fast_s slow_s ground_fast_s ground_slow_s definite_s instantaneous_s lag_s travel ground_travel"
    flags = dict.fromkeys(("stays_open", "is_fast", "ends_shot", "is_backfed"), np.bool_)
    return Sequence(
        records(count, shots=np.int32, fast_shots=np.int32, above=np.int32),
        records(count, **dict.fromkeys(times.split(), np.float64), phases=np.int32, is_idle=np.bool_),
        records(
            guards.table.shots.sum() + 1,
            **dict.fromkeys(("guard", "shot", "own_shot", "poles"), np.int64),
            **dict.fromkeys(("seconds", "dead_s"), np.float64),
            **dict.fromkeys(("zone", "end_zone"), np.int32),
            dark_s=np.float32,
            **flags,
        ),
    )


@kernel
def link_guards(guards: Guards, nearest: int, sequence: Sequence) -> None:
    """Make ready for a fault below `nearest`, with every guard working."""
    guard = nearest
    while guard != NONE:
        _make_ready(guards, guard, sequence)
        guard = guards.table[guard].above


@kernel
def measure(
    guards: Guards,
    circuits: ShortCircuits,
    site: int,
    nearest: int,
    fault: Fault,
    solution: Solution,
    sequence: Sequence,
) -> None:
    """Note the current through each guard from `nearest` up, and what its elements make of it."""
    guard = nearest
    while guard != NONE:
        own = guards.table[guard]
        fault_share = 1.0 - fault.position if own.branch == circuits.sites[site].branch else 0.0
        phase_a, ground_a, sequence.seen[guard].phases = metered_amperes(circuits, guard, fault_share, solution)
        note_times(guards, guard, phase_a, ground_a, sequence.seen[guard])
        guard = own.above


@outlined_kernel
def measure_backfeed(
    guards: Guards,
    circuits: ShortCircuits,
    site: int,
    zones: tuple[int, int, int],
    fault: Fault,
    solution: Solution,
    sequence: Sequence,
) -> None:
    """Likewise for those with generators below them. `zones` are the fault's, and the range of its source's."""
    faulted, first, end = zones
    for guard in guards.backfed:
        own, seen = guards.table[guard], sequence.seen[guard]
        seen.is_idle = own.zone <= faulted < guards.habits[guard].end_zone or not first <= own.zone < end
        if not seen.is_idle:
            fault_share = fault.position if own.branch == circuits.sites[site].branch else 0.0
            phase_a, ground_a, seen.phases = metered_amperes(circuits, guard, fault_share, solution)
            note_times(guards, guard, phase_a, ground_a, seen)
            _make_ready(guards, guard, sequence)


@kernel
def _make_ready(guards: Guards, guard: int, sequence: Sequence) -> None:
    own, state = guards.table[guard], sequence.guards[guard]
    state.shots, state.fast_shots, state.above = 0, own.fast_shots, own.above
    if not guards.is_plain:
        sequence.seen[guard].travel = sequence.seen[guard].ground_travel = 0.0


@kernel
def note_times(guards: Guards, guard: int, phase_a: float, ground_a: float, seen: Record) -> None:
    phase, ground = guards.elements[guard, PHASE], guards.elements[guard, GROUND]
    seen.current_a = phase_a
    seen.fast_s, seen.slow_s = curve_times_s(guards.curves, phase, phase_a)
    seen.ground_fast_s, seen.ground_slow_s = curve_times_s(guards.curves, ground, ground_a)
    if not guards.is_plain:
        habits = guards.habits[guard]
        is_instantaneous = phase_a >= phase.instantaneous_a or ground_a >= ground.instantaneous_a
        seen.instantaneous_s = habits.instantaneous_s if is_instantaneous else math.inf
        seen.definite_s = min(definite_time_s(phase, phase_a), definite_time_s(ground, ground_a))
        seen.lag_s = habits.opening_s + arcing_s(guards.curves, phase, phase_a, seen.slow_s)


@kernel
def is_fast(state: Record) -> bool:
    """Whether a guard's next shot is."""
    return bool(state.fast_shots >> state.shots & 1)


@kernel
def saves_fuses(guards: Guards, guard: int, shot: int, is_fast: bool) -> bool:
    """Whether a guard's shot is meant to beat the fuses: a fast one, or one of the few with the instantaneous stage."""
    shots = guards.table[guard].shots
    return bool(shot < shots - 1 and (is_fast or shot < guards.habits[guard].instantaneous_shots < shots))


@kernel
def tripping_s(guards: Guards, guard: int, sequence: Sequence) -> float:
    """From the start of the next shot until the guard trips or melts. It opens `lag_s` later, whatever happens then."""
    state, seen = sequence.guards[guard], sequence.seen[guard]
    phase_s, ground_s = _on_its_curves_s(state, seen)
    if guards.is_plain:
        return min(phase_s, ground_s)
    habits = guards.habits[guard]
    seconds = min(phase_s * (1.0 - seen.travel), ground_s * (1.0 - seen.ground_travel), seen.definite_s)
    if state.shots < habits.instantaneous_shots:
        seconds = min(seconds, seen.instantaneous_s)
    return math.inf if habits.counts else float(seconds)


@kernel
def advance(guard: int, seconds: float, sequence: Sequence) -> None:
    """Let the fault's current turn a guard's discs, or heat its link."""
    seen = sequence.seen[guard]
    phase_s, ground_s = _on_its_curves_s(sequence.guards[guard], seen)
    seen.travel = min(seen.travel + seconds / phase_s, _NEARLY_ALL)
    seen.ground_travel = min(seen.ground_travel + seconds / ground_s, _NEARLY_ALL)


@kernel
def rest(guards: Guards, guard: int, seconds: float, sequence: Sequence) -> None:
    """A disc turns back evenly and a link cools exponentially. Without a time for that, it happens at once."""
    habits, seen = guards.habits[guard], sequence.seen[guard]
    if habits.cooling_s > 0.0:
        seen.travel *= math.exp(-seconds / habits.cooling_s)
    else:
        back = seconds / habits.reset_s if habits.reset_s > 0.0 else 1.0
        seen.travel, seen.ground_travel = max(seen.travel - back, 0.0), max(seen.ground_travel - back, 0.0)


@kernel
def _on_its_curves_s(state: Record, seen: Record) -> tuple[float, float]:
    return (seen.fast_s, seen.ground_fast_s) if is_fast(state) else (seen.slow_s, seen.ground_slow_s)
