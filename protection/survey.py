"""The coordination study of the drawing board: bolted faults at both ends of every branch, against the curves."""

import math
from typing import NamedTuple

import numpy as np

from components.kernel import NONE, Floats, Integers, Records, entry_kernel, kernel, records, records_from
from components.phases import ALL_PHASES
from protection.clearing import UNDETECTED_AFTER_S
from protection.fault_solver import metered_amperes, solve_fault
from protection.faults import GROUNDED, TYPES, Fault, FaultOdds
from protection.guards import Guards, guards_above
from protection.short_circuit import ShortCircuits, Solution, new_solution
from protection.timing import Sequence, link_guards, new_sequence, note_times, saves_fuses, tripping_s

RELAY_MARGIN_S, FUSE_MARGIN = 0.2, 0.75
"""When the device below has cleared, a relay must have this long to go, and a fuse have used this much at most."""


class Survey(NamedTuple):
    """Currents, which no setting changes."""

    own: Records
    """For each fault, its nearest `guard`, with the `phase_a` and `ground_a` through it."""
    above: Records
    """Likewise for each other guard above a `fault`, with the number of the `pair`."""
    pairs: Records
    """Each `lower` guard with each `upper` one, the nearest first."""


class Margins(NamedTuple):
    """By pair, at the worst of the lower guard's own faults. NaN where there is none. No time counts beyond 600 s."""

    margin_s: Floats
    """From the lower's slowest clearing to the upper's first tripping, in the shots that are not to save fuses."""
    slack_s: Floats
    """What is left of that after the usual margins."""
    saving_margin_s: Floats
    """From the upper's fast opening to the melting of the lower, if that is a fuse."""
    slowest_s: Floats
    """By guard: its longest clearing."""


def survey(guards: Guards, circuits: ShortCircuits, components: Records, odds: FaultOdds) -> Survey:
    phases = np.stack([components.phases, components.lower_phases], axis=1)
    shares = np.diff(odds.type_below[components.fault_class[:, None], phases], prepend=0.0)
    site, end, kind = np.nonzero((shares > 0) & ((components.guard != NONE)[:, None] & (phases > 0))[..., None])
    faults = records_from(
        site=site, position=end.astype(float), kind=TYPES[kind], guard=components.guard[site].astype(np.int64)
    )
    paths = [list(guards_above(guards.table, guard)) for guard in range(len(guards.table))]
    depths = np.array([len(path) for path in paths], np.int64)
    amperes = np.zeros((len(faults), 1 + depths.max(initial=0), 2))
    _meter(guards, circuits, faults, new_solution(circuits), amperes)

    upper = np.array([guard for path in paths for guard in path], np.int64)
    fault, step = np.nonzero(np.arange(amperes.shape[1] - 1) < depths[faults.guard][:, None])
    pair, through = (depths.cumsum() - depths)[faults.guard[fault]] + step, amperes[fault, step + 1]
    return Survey(
        records_from(guard=faults.guard, phase_a=amperes[:, 0, 0], ground_a=amperes[:, 0, 1]),
        records_from(guard=upper[pair], phase_a=through[:, 0], ground_a=through[:, 1], fault=fault, pair=pair),
        records_from(lower=np.arange(len(paths)).repeat(depths), upper=upper),
    )


def margins(guards: Guards, currents: Survey) -> Margins:
    own, upper = (times_of(guards, rows) for rows in currents[:2])
    lower, habits = own[currents.above.fault], guards.habits
    lower_guard = currents.own.guard[currents.above.fault]
    clearing_s, waiting_s = (
        np.minimum(lower.slowest_s, UNDETECTED_AFTER_S),
        np.minimum(upper.waiting_s, UNDETECTED_AFTER_S),
    )
    allowed_s = np.where(habits.is_fuse[currents.above.guard], FUSE_MARGIN * waiting_s, waiting_s - RELAY_MARGIN_S)
    is_timed = (habits.counts[lower_guard] == 0) & (habits.counts[currents.above.guard] == 0)
    is_timed &= np.minimum(clearing_s, waiting_s) < UNDETECTED_AFTER_S
    can_save = habits.is_fuse[lower_guard] & (upper.saving_s > 0) & (lower.waiting_s < UNDETECTED_AFTER_S)
    saving_s = lower.waiting_s - np.minimum(upper.saving_s, UNDETECTED_AFTER_S)
    pairs, count = currents.above.pair, len(currents.pairs)
    return Margins(
        least(pairs[is_timed], (waiting_s - clearing_s)[is_timed], count),
        least(pairs[is_timed], (allowed_s - clearing_s)[is_timed], count),
        least(pairs[can_save], saving_s[can_save], count),
        -least(currents.own.guard, -np.minimum(own.slowest_s, UNDETECTED_AFTER_S), len(habits)),
    )


def least(groups: Integers, values: Floats, count: int) -> Floats:
    lowest = np.full(count, math.nan)
    np.fmin.at(lowest, groups, values)
    return lowest


def times_of(guards: Guards, rows: Records) -> Records:
    """For each row's `guard` with `phase_a` and `ground_a` through it, what `_over_its_shots` gives."""
    times = records(len(rows), waiting_s=np.float64, saving_s=np.float64, slowest_s=np.float64)
    amperes = np.stack([rows.phase_a, rows.ground_a], axis=1)
    _time_each(guards._replace(is_plain=False), np.array(rows.guard), amperes, new_sequence(guards), times)
    return times


@entry_kernel
def _meter(guards: Guards, circuits: ShortCircuits, faults: Records, solution: Solution, amperes: Floats) -> None:
    for row in range(len(faults)):
        own = faults[row]
        solve_fault(circuits, own.site, Fault(own.kind & ALL_PHASES, own.kind >= GROUNDED, 0.0, own.position), solution)
        guard, step = own.guard, 0
        while guard != NONE:
            share = 1.0 - own.position if guards.table[guard].branch == own.site else 0.0
            amperes[row, step, 0], amperes[row, step, 1], _ = metered_amperes(circuits, guard, share, solution)
            guard, step = guards.table[guard].above, step + 1


@entry_kernel
def _time_each(guards: Guards, which: Integers, amperes: Floats, sequence: Sequence, times: Records) -> None:
    for row in range(len(which)):
        link_guards(guards, which[row], sequence)
        note_times(guards, which[row], amperes[row, 0], amperes[row, 1], sequence.seen[which[row]])
        times[row].waiting_s, times[row].saving_s, times[row].slowest_s = _over_its_shots(guards, which[row], sequence)


@kernel
def _over_its_shots(guards: Guards, guard: int, sequence: Sequence) -> tuple[float, float, float]:
    """The first trip in a shot that is not to save a fuse; the last opening in one that is; and the last of all."""
    state, shots, waiting_s, saving_s, slowest_s = sequence.guards[guard], guards.table[guard].shots, math.inf, 0.0, 0.0
    state.fast_shots |= guards.habits[guard].windy_fast_shots
    for shot in range(shots):
        state.shots = shot
        seconds = tripping_s(guards, guard, sequence)
        slowest_s = max(slowest_s, seconds + sequence.seen[guard].lag_s)
        if saves_fuses(guards, guard, shot, state.fast_shots >> shot & 1 == 1):
            saving_s = max(saving_s, seconds + sequence.seen[guard].lag_s)
        else:
            waiting_s = min(waiting_s, seconds)
    return waiting_s, saving_s, slowest_s
