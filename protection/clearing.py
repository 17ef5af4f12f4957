"""The clearing sequence: who opens when, until a fault is gone or cut off (Costa 2019, section 4.2)."""

import math
from typing import Literal, NamedTuple, get_args

from components.checked import Checked
from components.kernel import NONE, Record, kernel, outlined_kernel
from components.phases import ALL_PHASES, PHASE_COUNT
from protection.faults import PERMANENT
from protection.guards import Guards
from protection.timing import Sequence, advance, is_fast, rest, tripping_s

Coordination = Literal["curves", "fuse-saving", "fuse-blowing"]

CURVES, _FUSE_SAVING, FUSE_BLOWING = range(3)
UNDETECTED_AFTER_S = 600.0
_LONGEST_FORCED_S, _INSTANT_S = 60.0, 1e-9


class Protection(Checked):
    """Who acts in each shot.

    With `curves`, the fastest device between the fault and the source. With `fuse-saving`, the nearest recloser for
    its fast shots, and then the nearest device. With `fuse-blowing`, always the nearest device.
    """

    coordination: Coordination | None = None
    """By default `curves` where the network has impedances, and `fuse-blowing` where it has none."""


class Arc(NamedTuple):
    """A fault as its guards meet it."""

    nearest: int
    """The first guard above it that works."""
    openings: int
    """After how many it is gone."""
    poles: int
    is_mixed: bool
    """Whether a transformer spreads it over more poles than it has phases, so that their currents must decide."""


class Clearing(NamedTuple):
    openings: int
    """How many rows of the sequence it fills."""
    locked_out: int
    """The row of the guard that stays open nearest above the fault, if any."""
    undetected: bool


def coordination_code(coordination: Coordination) -> int:
    return get_args(Coordination).index(coordination)


@kernel
def clear_fault(guards: Guards, coordination: int, arc: Arc, sequence: Sequence) -> Clearing:
    """Play a fault's shots."""
    rows = shot = 0
    while shot < arc.openings and arc.nearest != NONE:
        if coordination == CURVES:
            guard, seconds = _fastest(guards, arc.nearest, sequence)
        else:
            guard, seconds = _forced(guards, coordination, arc.nearest, sequence)
        if seconds > UNDETECTED_AFTER_S:
            if coordination == CURVES and len(guards.backfed):
                rows = _trip_backfed(guards, UNDETECTED_AFTER_S, shot, rows, sequence)
            return cut_off_unseen(guards, arc, rows, coordination == CURVES, sequence)
        opening = _open(
            guards, guard, _poles(guards, guard, arc, coordination == CURVES, sequence), shot, seconds, sequence, rows
        )
        opening.ends_shot, locked_out, rows = True, rows if opening.stays_open else NONE, rows + 1
        if not guards.is_plain:
            rows, locked_out = _let_others_act(guards, coordination == CURVES, arc, rows, sequence)
        if locked_out != NONE:
            return Clearing(rows, locked_out, False)
        shot += 1
    return Clearing(rows, NONE, False)


@kernel
def cut_off_unseen(guards: Guards, arc: Arc, rows: int, is_undetected: bool, sequence: Sequence) -> Clearing:
    """A temporary fault that opens nothing dies out. For a permanent one, someone opens the nearest guard."""
    if arc.openings != PERMANENT or arc.nearest == NONE:
        return Clearing(rows, NONE, is_undetected)
    sequence.guards[arc.nearest].shots = guards.table[arc.nearest].shots - 1
    _open(guards, arc.nearest, arc.poles, NONE, 0.0, sequence, rows)
    return Clearing(rows + 1, rows, is_undetected)


@kernel
def zone_cut_off(guards: Guards, clearing: Clearing, sequence: Sequence, arc: Arc, own: int, source_zone: int) -> int:
    """The top of what a fault leaves dark, if anything.

    With no guard that works, the source's own protection opens for good: on a permanent fault, and on any that its
    `own` guard failed to clear.
    """
    if clearing.locked_out != NONE:
        return int(guards.table[sequence.openings[clearing.locked_out].guard].zone)
    return source_zone if arc.nearest == NONE and (arc.openings == PERMANENT or own != NONE) else NONE


@kernel
def _poles(guards: Guards, guard: int, arc: Arc, by_curves: bool, sequence: Sequence) -> int:
    return int(guards.poles[guard, sequence.seen[guard].phases]) if arc.is_mixed and by_curves else arc.poles


@kernel
def is_mixed(guards: Guards, poles: int, phases: int) -> bool:
    return len(guards.poles) > 0 and PHASE_COUNT[poles] > PHASE_COUNT[phases]


@kernel
def _open(guards: Guards, guard: int, poles: int, shot: int, seconds: float, sequence: Sequence, row: int) -> Record:
    state, opening = sequence.guards[guard], sequence.openings[row]
    opening.guard, opening.shot, opening.seconds = guard, shot, seconds
    opening.is_fast, opening.own_shot = is_fast(state), state.shots
    opening.stays_open = state.shots + 1 >= guards.table[guard].shots
    opening.dead_s = math.inf if opening.stays_open else guards.dead_s[guard, state.shots]
    opening.zone, opening.end_zone = guards.table[guard].zone, guards.habits[guard].end_zone
    opening.dark_s = max(opening.dead_s, _INSTANT_S)
    opening.poles, opening.ends_shot, opening.is_backfed = ALL_PHASES, False, False
    if poles != ALL_PHASES:
        habits = guards.habits[guard]
        if habits.trips_one_pole and not (opening.stays_open and habits.locks_all_poles):
            opening.poles = poles
    state.shots += 1
    return opening


@kernel
def _fastest(guards: Guards, nearest: int, sequence: Sequence) -> tuple[int, float]:
    fastest, shortest_s = nearest, math.inf
    guard = nearest
    while guard != NONE:
        seconds = _opening_s(guards, guard, sequence)
        if seconds < shortest_s:
            fastest, shortest_s = guard, seconds
        guard = sequence.guards[guard].above
    return fastest, shortest_s


@kernel
def _forced(guards: Guards, coordination: int, nearest: int, sequence: Sequence) -> tuple[int, float]:
    """In fuse saving, the nearest guard that recloses goes first while it has a fast shot to reclose after."""
    while not guards.is_plain and nearest != NONE and guards.habits[nearest].counts:
        nearest = sequence.guards[nearest].above
    if nearest == NONE:
        return NONE, math.inf
    guard = nearest
    while coordination == _FUSE_SAVING and guard != NONE:
        state, shots = sequence.guards[guard], guards.table[guard].shots
        if shots > 1:
            nearest = guard if is_fast(state) and state.shots < shots - 1 else nearest
            break
        guard = state.above
    return nearest, min(_opening_s(guards, nearest, sequence), _LONGEST_FORCED_S)


@kernel
def _opening_s(guards: Guards, guard: int, sequence: Sequence) -> float:
    return tripping_s(guards, guard, sequence) + (0.0 if guards.is_plain else float(sequence.seen[guard].lag_s))


@outlined_kernel
def _let_others_act(guards: Guards, by_curves: bool, arc: Arc, rows: int, sequence: Sequence) -> tuple[int, int]:
    """Finish the shot that the last row ended. Returns the rows, and that of the nearest guard that stays open."""
    last = rows - 1
    ending, locked_out, dead_s = sequence.openings[last], NONE, 0.0
    guard, is_cut_above = arc.nearest, True
    while guard != NONE:
        habits, state, row = guards.habits[guard], sequence.guards[guard], NONE
        has_tripped = by_curves and tripping_s(guards, guard, sequence) < ending.seconds
        seconds = _opening_s(guards, guard, sequence) if has_tripped and not habits.is_fuse else ending.seconds
        if by_curves:
            state.shots -= guard == ending.guard  # it travelled on the curve of the shot that it has made
            advance(guard, ending.seconds, sequence)
            state.shots += guard == ending.guard
        if guard == ending.guard:
            row, is_cut_above = last, False
        elif has_tripped or (is_cut_above and _has_counted_out(habits, state, sequence.seen[guard], by_curves)):
            _open(guards, guard, _poles(guards, guard, arc, by_curves, sequence), ending.shot, seconds, sequence, rows)
            row, rows = rows, rows + 1
        elif by_curves and habits.follows and not is_cut_above:
            _follow(guards, guard, sequence)
        if row != NONE:
            dead_s = max(dead_s, sequence.openings[row].dead_s)
            locked_out = row if locked_out == NONE and sequence.openings[row].stays_open else locked_out
        guard = state.above
    if by_curves:
        rows = _trip_backfed(guards, ending.seconds, ending.shot, rows, sequence)
        _rest(guards, arc.nearest, last, rows, dead_s, sequence)
    return rows, locked_out


@kernel
def _has_counted_out(habits: Record, state: Record, seen: Record, by_curves: bool) -> bool:
    """A sectionalizer counts each time that a fault's current through it ends with the loss of its voltage."""
    if habits.counts == 0 or (by_curves and seen.current_a < habits.counting_a):
        return False
    state.shots += 1
    return bool(state.shots >= habits.counts)


@kernel
def _follow(guards: Guards, guard: int, sequence: Sequence) -> None:
    """Sequence coordination: a fast shot that it was timing counts as made, though a guard below it acted."""
    state = sequence.guards[guard]
    if is_fast(state) and state.shots + 1 < guards.table[guard].shots:
        state.shots += tripping_s(guards, guard, sequence) < math.inf


@outlined_kernel
def _trip_backfed(guards: Guards, seconds: float, shot: int, rows: int, sequence: Sequence) -> int:
    """Those that a generator's current trips within a shot. Each does so once, since that stops the generator."""
    for guard in guards.backfed:
        seen = sequence.seen[guard]
        if seen.is_idle:
            continue
        if tripping_s(guards, guard, sequence) < seconds:
            after_s = min(_opening_s(guards, guard, sequence), seconds if guards.habits[guard].is_fuse else math.inf)
            poles = guards.poles[guard, seen.phases] if len(guards.poles) else ALL_PHASES
            _open(guards, guard, poles, shot, after_s, sequence, rows).is_backfed = True
            rows += 1
        advance(guard, seconds, sequence)
    return rows


@kernel
def _rest(guards: Guards, nearest: int, first_row: int, rows: int, dead_s: float, sequence: Sequence) -> None:
    """Through the dead time after the shot of these rows. The generators that it cut off stay off."""
    guard = nearest
    while guard != NONE:
        rest(guards, guard, dead_s, sequence)
        guard = sequence.guards[guard].above
    for backfed in guards.backfed:
        seen = sequence.seen[backfed]
        if not seen.is_idle:
            rest(guards, backfed, dead_s, sequence)
        for row in range(first_row, rows):
            opened = sequence.openings[row].guard
            seen.is_idle |= guards.table[opened].zone <= guards.table[backfed].zone < guards.habits[opened].end_zone
