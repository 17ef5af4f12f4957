"""The clearing sequence: who opens when, until a fault is gone or cut off (Costa 2019, section 4.2)."""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np

from components.checked import Checked
from components.kernel import NONE, Record, Records, kernel, records
from protection.faults import PERMANENT, Fault
from protection.guards import Guards, opening_times_s
from protection.short_circuit import ShortCircuits, Solution, metered_amperes

Coordination = Literal["curves", "fuse-saving", "fuse-blowing"]

_CURVES, _FUSE_SAVING, FUSE_BLOWING = range(3)
_UNDETECTED_AFTER_S = 600.0
_LONGEST_FORCED_S = 60.0


class Protection(Checked):
    """Who acts in each shot.

    `curves`: the fastest device between the fault and the source. `fuse-saving`: the nearest recloser for its
    fast shots, then the nearest device. `fuse-blowing`: always the nearest device. The default is `curves`
    where the network has impedances, and `fuse-blowing` where it has none.
    """

    coordination: Coordination | None = None


class Clearing(NamedTuple):
    shots: int
    locked_out: int
    """The guard that stays open, if any."""
    undetected: bool


class Sequence(NamedTuple):
    """Scratch space that holds the last fault cleared."""

    guards: Records
    """What each guard above the fault saw and did, and the next one `above` it that works."""
    shots: Records


def coordination_code(coordination: Coordination) -> int:
    return get_args(Coordination).index(coordination)


def new_sequence(guards: Guards) -> Sequence:
    return Sequence(
        records(
            len(guards.table),
            current_a=np.float64,
            fast_s=np.float64,
            slow_s=np.float64,
            shots=np.int32,
            above=np.int32,
        ),
        records(guards.table.shots.sum(), guard=np.int64, seconds=np.float64),
    )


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
    """Note the current through each guard from `nearest` up, and what its curves give for it."""
    guard = nearest
    while guard != NONE:
        own, seen = guards.table[guard], sequence.guards[guard]
        fault_share = 1.0 - fault.position if own.branch == circuits.sites[site].branch else 0.0
        seen.current_a, ground_a = metered_amperes(circuits, guard, fault_share, solution)
        seen.fast_s, seen.slow_s = opening_times_s(guards, guard, seen.current_a, ground_a)
        guard = own.above


@kernel
def link_guards(guards: Guards, nearest: int, sequence: Sequence) -> None:
    """Make ready for a fault below `nearest`, with every guard working."""
    guard = nearest
    while guard != NONE:
        sequence.guards[guard].shots, sequence.guards[guard].above = 0, guards.table[guard].above
        guard = guards.table[guard].above


@kernel
def clear_fault(guards: Guards, coordination: int, nearest: int, openings: int, sequence: Sequence) -> Clearing:
    """Play the shots of a fault that is gone after so many openings. Each shot starts cold."""
    shots = 0
    while shots < openings and nearest != NONE:
        if coordination == _CURVES:
            guard, seconds = _fastest(guards, nearest, sequence)
            if seconds > _UNDETECTED_AFTER_S:
                return Clearing(shots, nearest if openings == PERMANENT else NONE, True)
        else:
            guard = _fuse_saver(guards, nearest, sequence) if coordination == _FUSE_SAVING else nearest
            seconds = min(_next_shot_s(guards.table[guard], sequence.guards[guard]), _LONGEST_FORCED_S)
        sequence.shots[shots].guard = guard
        sequence.shots[shots].seconds = seconds
        shots += 1
        sequence.guards[guard].shots += 1
        if sequence.guards[guard].shots == guards.table[guard].shots:
            return Clearing(shots, guard, False)
    return Clearing(shots, NONE, False)


@kernel
def zone_cut_off(guards: Guards, clearing: Clearing, nearest: int, own: int, openings: int, source_zone: int) -> int:
    """The top of what a fault leaves dark, if anything.

    With no `nearest` guard that works, the source's own protection opens for good: on a permanent fault, and on any
    that its `own` guard failed to clear.
    """
    if clearing.locked_out != NONE:
        return int(guards.table[clearing.locked_out].zone)
    return source_zone if nearest == NONE and (openings == PERMANENT or own != NONE) else NONE


@kernel
def _fastest(guards: Guards, nearest: int, sequence: Sequence) -> tuple[int, float]:
    fastest, shortest_s = nearest, math.inf
    guard = nearest
    while guard != NONE:
        seconds = _next_shot_s(guards.table[guard], sequence.guards[guard])
        if seconds < shortest_s:
            fastest, shortest_s = guard, seconds
        guard = sequence.guards[guard].above
    return fastest, shortest_s


@kernel
def _fuse_saver(guards: Guards, nearest: int, sequence: Sequence) -> int:
    """The nearest guard that recloses while it has a fast shot left to reclose after; then `nearest`."""
    guard = nearest
    while guard != NONE:
        own = guards.table[guard]
        if own.shots > 1:
            return guard if sequence.guards[guard].shots < min(own.fast_shots, own.shots - 1) else nearest
        guard = sequence.guards[guard].above
    return nearest


@kernel
def _next_shot_s(guard: Record, seen: Record) -> float:
    return float(seen.fast_s if seen.shots < guard.fast_shots else seen.slow_s)
