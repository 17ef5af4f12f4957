"""Searches that move one recloser at a time: Zambon, Garcia and Azeredo's (2008) annealing, and a descent."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import cycle

import numpy as np

from components.kernel import NONE, Records
from studies.planning.recloser_search import Placement

Score = Callable[[Placement], float]
Targets = Callable[[Placement, int], Iterable[int]]
"""Where one recloser of a placement could go."""
_FIRST_TEMPERATURE, _COOLING, _PATIENCE = 0.02, 0.9, 15


def neighbours_of(nodes: Records) -> dict[int, list[int]]:
    """By site: the nearest site above it, and the nearest ones below."""
    nearest, found = [NONE] * (len(nodes) + 1), dict[int, list[int]]()
    for node, (parent, is_site) in enumerate(nodes[["parent", "is_site"]].tolist()):
        nearest[node] = node if is_site else nearest[parent]
        if is_site:
            found[node] = [nearest[parent]] * (nearest[parent] != NONE)
            found.get(nearest[parent], []).append(node)
    return found


def with_moved(placement: Placement, site: int, target: int) -> Placement:
    return tuple(sorted({*placement, target} - {site}))


def descended(score: Score, placement: Placement, targets: Targets) -> Placement:
    """Until no move of one recloser gains."""
    while True:
        start = placement
        for site in start:
            moves = [with_moved(placement, site, own) for own in targets(placement, site) if own not in placement]
            best = min(moves, key=score, default=placement)
            placement = best if score(best) < score(placement) * (1 - 1e-12) else placement
        if placement == start:
            return placement


def annealed(
    score: Score,
    count: int,
    neighbours: Mapping[int, Sequence[int]],
    by_rate: Sequence[Sequence[int]],
    random: np.random.Generator,
) -> Placement:
    """One run of the four phases. `by_rate` holds all sites, and those with a switch, from the most faults down."""
    score, sites = cache(score), list(neighbours)

    def anywhere(_: Placement, __: int) -> list[int]:
        return [sites[random.integers(len(sites))]]

    def next_of(ranked: Iterator[int], _: Placement, __: int) -> list[int]:
        return [next(ranked)]

    def near(_: Placement, site: int) -> Sequence[int]:
        return neighbours[site]

    best: Placement = tuple(sorted(random.choice(sites, count, replace=False).tolist()))
    phases: list[Targets] = [anywhere, *(partial(next_of, cycle(own)) for own in by_rate if own), near]
    for targets in phases:
        best = descended(score, _phase(score, best, targets, random), near)
    return best


def _phase(score: Score, best: Placement, targets: Targets, random: np.random.Generator) -> Placement:
    state, temperature, idle = best, _FIRST_TEMPERATURE, 0
    while idle < _PATIENCE:
        idle += 1
        for _ in state:
            site = state[random.integers(len(state))]
            moves = [with_moved(state, site, own) for own in targets(state, site) if own not in state]
            trial = min(moves, key=score, default=state)
            if not score(trial) > score(state) or random.random() < math.exp(
                (score(state) - score(trial)) / temperature
            ):
                state = trial
            if score(state) < score(best):
                best, idle = state, 0
        temperature *= _COOLING
    return best
