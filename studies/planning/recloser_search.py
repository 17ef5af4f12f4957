"""The best sites for reclosers: by an exact dynamic programme on the tree, or by trying every set."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from components import InputError
from components.kernel import NONE, Flags, Floats, Integers, Record, entry_kernel, kernel
from studies.planning.advice import Report
from studies.planning.recloser_costs import NO_LIMIT, Feeder

_MOST_CELLS, _MOST_VISITS = 200_000_000, 3e10
Placement = tuple[int, ...]
"""Nodes, in order."""


class _Table(NamedTuple):
    best: Floats
    """Of a node with all below it and its later siblings: by the place in the inherited chain of the nearest new
    recloser, how many new ones stand above, and how many they get."""
    first: Integers
    """By node, its first row."""
    step: int
    """What a new recloser adds to those above: 0 where there is no limit to count them for."""


def by_programme(feeder: Feeder, count: int) -> list[Placement]:
    """For each number from 0 to `count`, as far as they fit.

    Given the nearest new recloser above them, sibling subtrees are independent. So this takes O(n · depth · count²).
    """
    nodes = feeder.nodes
    is_limited = bool(nodes["room"].min() < NO_LIMIT // 2)
    first, above = np.append(0, (nodes["inherited"] + 1).cumsum()), min(max(nodes["room"].max(), 0), count) * is_limited
    if math.prod(shape := (int(first[-1]), int(above) + 1, count + 1)) > _MOST_CELLS:
        raise InputError("This feeder is too deep for so many reclosers at once. Allow fewer sites, or place fewer.")
    table, chosen = _Table(np.empty(shape), first, int(is_limited)), np.zeros((count + 1, len(nodes)), np.bool_)
    fitting = _solve(feeder, table, np.empty(count + 1), np.empty((len(nodes), 3), np.int64), chosen)
    return [tuple(np.flatnonzero(own).tolist()) for own in chosen[:fitting]]


@entry_kernel
def _solve(feeder: Feeder, table: _Table, own: Floats, states: Integers, chosen: Flags) -> int:
    for node in range(len(feeder.nodes) - 1, -1, -1):
        for nearest in range(feeder.nodes[node].inherited + 1):
            for above in range(table.best.shape[1]):
                _fill(feeder, table, node, nearest, above, own)
    for count in range(len(own)):
        if table.best[0, 0, count] == math.inf:
            return count
        _trace(feeder, table, count, states, chosen[count])
    return len(own)


@kernel
def _fill(feeder: Feeder, table: _Table, node: int, nearest: int, above: int, own: Floats) -> None:
    row = feeder.nodes[node]
    for count in range(len(own)):
        own[count] = min(_left(feeder, table, row, nearest, above, count), _taken(feeder, table, row, above, count))
        least = math.inf
        for share in range(count + 1):
            least = min(least, own[share] + _best(table, row.sibling, nearest, above, count - share))
        table.best[table.first[node] + nearest, above, count] = least


@kernel
def _best(table: _Table, node: int, nearest: int, above: int, count: int) -> float:
    if node == NONE:
        return math.inf if count else 0.0
    return float(table.best[table.first[node] + nearest, above, count])


@kernel
def _left(feeder: Feeder, table: _Table, row: Record, nearest: int, above: int, count: int) -> float:
    """The least cost of a node and all below it, with no new recloser at the node."""
    nearest = 0 if row.starts_guarded else nearest
    below = _best(table, row.child, 0 if row.ends_guarded else nearest, above, count)
    return float(feeder.costs[row.first_cost + nearest] + below)


@kernel
def _taken(feeder: Feeder, table: _Table, row: Record, above: int, count: int) -> float:
    """And with one."""
    if not row.is_site or count == 0 or above + table.step > min(row.room, table.best.shape[1] - 1):
        return math.inf
    below = _best(table, row.child, 0 if row.ends_guarded else row.chain, above + table.step, count - 1)
    return float(feeder.costs[row.first_cost + row.chain] + below)


@kernel
def _trace(feeder: Feeder, table: _Table, total: int, states: Integers, chosen: Flags) -> None:
    """Make again, from the top down, the choices that gave the best."""
    states[0, 0], states[0, 1], states[0, 2] = 0, 0, total
    for node in range(len(feeder.nodes)):
        row, nearest, above, count = feeder.nodes[node], states[node, 0], states[node, 1], states[node, 2]
        least, kept = math.inf, 0
        for share in range(count + 1):
            left, taken = _left(feeder, table, row, nearest, above, share), _taken(feeder, table, row, above, share)
            cost = min(left, taken) + _best(table, row.sibling, nearest, above, count - share)
            if cost < least:
                least, kept, chosen[node] = cost, share, taken < left
        if row.sibling != NONE:
            states[row.sibling, 0], states[row.sibling, 1], states[row.sibling, 2] = nearest, above, count - kept
        if row.child != NONE:
            states[row.child, 0] = _handed_down(row, _nearest_at(row, nearest, chosen[node]))
            states[row.child, 1], states[row.child, 2] = above + table.step * chosen[node], kept - chosen[node]


@kernel
def _nearest_at(row: Record, inherited: int, is_chosen: bool) -> int:
    return int(row.chain if is_chosen else 0 if row.starts_guarded else inherited)


@kernel
def _handed_down(row: Record, nearest: int) -> int:
    return 0 if row.ends_guarded else nearest


class Scorer:
    """The cost of any placement. It is infinite with too many in series."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder, self._states = feeder, np.zeros((len(feeder.nodes) + 1, 2), np.int64)
        self._chosen = np.zeros(len(feeder.nodes), np.bool_)

    def __call__(self, placement: Iterable[int]) -> float:
        self._chosen[:], self._chosen[list(placement)] = False, True
        return _score_one(self._feeder, self._chosen, self._states)


@entry_kernel
def _score_one(feeder: Feeder, chosen: Flags, states: Integers) -> float:
    return _score(feeder, chosen, states)


@kernel
def _score(feeder: Feeder, chosen: Flags, states: Integers) -> float:
    """The last row of `states` stands for the sources."""
    cost = 0.0
    for node in range(len(feeder.nodes)):
        row = feeder.nodes[node]
        handed = states[len(states) - 1 if row.parent == NONE else row.parent]
        nearest, above = _nearest_at(row, handed[0], chosen[node]), handed[1] + chosen[node]
        if chosen[node] and above > row.room:
            return math.inf
        cost += feeder.costs[row.first_cost + nearest]
        states[node, 0], states[node, 1] = _handed_down(row, nearest), above
    return cost


def by_trying_all(feeder: Feeder, count: int, report: Report | None = None) -> list[Placement]:
    """As `by_programme`, by the paper's exhaustive search."""
    sites, size = np.flatnonzero(feeder.nodes["is_site"]), len(feeder.nodes)
    total, done = sum(math.comb(len(sites), own) for own in range(1, count + 1)), 0
    if total * size > _MOST_VISITS:
        raise InputError(
            f"Trying all of over {min(total, 10**18):,} sets would take too long: the limit here is "
            f"{_MOST_VISITS // size:,.0f}. The dynamic programme gives the same answer at once."
        )
    found, states = [Placement()], np.zeros((size + 1, 2), np.int64)
    for number in range(1, count + 1):
        best, least = np.zeros(number, np.int64), math.inf
        for first in range(len(sites) - number + 1):
            picked = np.arange(first, first + number)
            least = _try_from(feeder, sites, picked, np.zeros(size, np.bool_), states, best, least)
            if report:
                report("sets", done := done + math.comb(len(sites) - first - 1, number - 1), total)
        if least == math.inf:
            break
        found.append(tuple(best.tolist()))
    return found


@entry_kernel
def _try_from(
    feeder: Feeder, sites: Integers, picked: Integers, chosen: Flags, states: Integers, best: Integers, least: float
) -> float:
    """Each set that has the same first site as `picked`. One that costs under `least` goes into `best`."""
    while True:
        for site in picked:
            chosen[sites[site]] = True
        cost = _score(feeder, chosen, states)
        for place in range(len(picked)):
            chosen[sites[picked[place]]] = False
            best[place] = sites[picked[place]] if cost < least else best[place]
        least, place = min(least, cost), len(picked) - 1
        while place and picked[place] == len(sites) - len(picked) + place:
            place -= 1
        if place == 0:
            return least
        picked[place] += 1
        for later in range(place + 1, len(picked)):
            picked[later] = picked[later - 1] + 1
