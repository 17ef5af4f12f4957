"""The constraints on what is live and what is closed (Curo 2023, 3.71 to 3.75 and 3.122 to 3.140), by zone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from components.kernel import Floats, Integers
from smc.plans.algebra import Algebra, Bounds
from smc.plans.emergency import Emergency, Layout


class Topology(NamedTuple):
    """The variables of a layout."""

    live: Integers
    closed: Integers
    leads: Integers
    feeds: Integers
    """By switch: closed, and between live zones."""

    def read(self, values: Floats) -> Layout:
        return Layout(*(values[own] > 0.5 for own in self[:3]))

    def fixed(self, layout: Layout) -> Bounds:
        return [(own, given, given) for own, given in zip(self[:3], layout, strict=True)]


def new_topology(model: Algebra, case: Emergency) -> Topology:
    grid = case.grid
    own = Topology(
        live=model.flags(grid.zones, case.has_source, case.reachable),
        closed=model.variables(len(grid.switches), 0, ~case.broken),
        leads=model.flags(len(case.leaders)),
        feeds=model.flags(len(grid.switches), 0, ~case.broken),
    )
    _status(model, case, own)
    _one_parent(model, case, own)
    _connected(model, case, own)
    return own


def _status(model: Algebra, case: Emergency, own: Topology) -> None:
    """A closed switch has two live ends or two dead ones. Between dead ones it is as the isolation left it."""
    ends, before = own.live[case.grid.switch_zones], case.isolated.closed.astype(float)
    model.at_most([(1, own.feeds), (-1, own.closed)])
    for end in ends.T:
        model.at_most([(1, own.feeds), (-1, end)])
        model.at_most([(1, own.closed), (-1, own.feeds), (1, end)], 1)
    sign = 1 - 2 * before
    model.at_most([(sign, own.closed), (-1, ends[:, 0]), (-1, ends[:, 1])], sign * before)


def _one_parent(model: Algebra, case: Emergency, own: Topology) -> None:
    """Each live zone has one: another zone, a source, or the leader of its island."""
    zones, count = case.grid.switch_zones, len(own.feeds)
    forwards, backwards = model.variables(count), model.variables(count)
    model.equal([(1, forwards), (1, backwards), (-1, own.feeds)])
    parents = [
        (1, forwards, zones[:, 1]),
        (1, backwards, zones[:, 0]),
        (1, own.leads, case.grid.zone[case.buses(case.leaders)]),
    ]
    model.equal([(-1, own.live), *parents], -1.0 * case.has_source)


def _connected(model: Algebra, case: Emergency, own: Topology) -> None:
    """A loop also gives each zone a parent. So a token goes from a source or leader to each that could feed a loop."""
    grid, zones = case.grid, case.grid.switch_zones
    needs = np.zeros(grid.zones)
    needs[grid.zone[case.buses([*case.generators, *case.batteries])]] = 1
    if not (most := needs.sum()):
        return
    tokens, given = model.variables(len(own.feeds), -most, most), model.variables(grid.zones, 0, most * case.has_source)
    for sign in (1, -1):
        model.at_most([(sign, tokens), (-most, own.feeds)])
    led = (most, own.leads, grid.zone[case.buses(case.leaders)])
    model.between(0, [(-needs, own.live), (1, given), led, (1, tokens, zones[:, 1]), (-1, tokens, zones[:, 0])], np.inf)


def changes(model: Algebra, series: Sequence[Integers], before: Floats) -> list[Integers]:
    """By period: at least how far each variable moves."""
    moves = [model.variables(len(before)) for _ in series]
    for period, (now, move) in enumerate(zip(series, moves, strict=True)):
        for sign in (1, -1):
            earlier = [(-sign, series[period - 1])] if period else []
            model.at_most([(sign, now), *earlier, (-1, move)], 0 if period else sign * before)
    return moves


def limit_changes(model: Algebra, case: Emergency, topologies: Sequence[Topology]) -> None:
    """Of each zone between live and dead. Its first restoration is one."""
    if case.most_changes is not None:
        moves = changes(model, [own.live for own in topologies], case.isolated.live.astype(float))
        model.at_most([(1, own) for own in moves], case.most_changes)
