"""With no more harm: fewer operations and islands, and then the least losses."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from components.kernel import Floats
from smc.plans.clock import Clock
from smc.plans.emergency import Emergency, Layout
from smc.plans.moves import SMALL, TOLERANCE_KWH, Moves
from smc.plans.programme import Programme


def tidied(case: Emergency, moves: Moves, whole: Programme, layouts: list[Layout], clock: Clock) -> Floats | None:
    for source, target in () if case.is_one_topology else permutations(range(len(layouts)), 2):
        trial = [layouts[source] if period == target else own for period, own in enumerate(layouts)]
        is_no_worse = case.harm[target] @ (1.0 * trial[target].live - layouts[target].live) > -TOLERANCE_KWH
        if is_no_worse and _changes(case, trial) < _changes(case, layouts) and clock.left_s:
            layouts = trial if moves.settled(whole, trial) is not None else layouts
    values = moves.settled(whole, layouts)
    if values is None or not clock.left_s or not _changes(case, layouts):
        return values
    is_idle = (np.array([own.closed for own in layouts]) == case.isolated.closed).all(axis=0)
    same = moves.same_loads(whole, layouts)
    idle = [(own.closed[is_idle], *[case.isolated.closed[is_idle]] * 2) for own in whole.topologies]
    is_small = len(whole.flows) == 1 or len(is_idle) * len(layouts) <= SMALL
    for bounds in ([*same, *idle], *[same] * is_small):
        if clock.left_s:
            found = whole.solved(whole.switching, bounds, values, clock.part(0.8).allowing(20)).values
            values = values if found is None else found
    return moves.settled(whole, whole.read(values))


def _changes(case: Emergency, layouts: Sequence[Layout]) -> int:
    states = np.array([np.append(own.closed, own.leads) for own in (case.isolated, *layouts)])
    return int(np.diff(states, axis=0).sum())
