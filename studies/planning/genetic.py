"""Rodrigues's (2020) genetic search for a layout of switches, by pymoo: one bit for each site."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from components.extras import require
from components.kernel import Flags
from studies.planning.advice import Report
from studies.planning.switch_layouts import Layouts, Wish

_DENSEST_START = 0.3


def evolved(
    layouts: Layouts,
    wish: Wish,
    known: Sequence[Flags],
    size: tuple[int, int, float],
    random: np.random.Generator,
    report: Report | None,
) -> Flags:
    """`size` is the population, the generations, and after how many with no gain to stop. The first
    generation has the `known` layouts. Sites are in the tree's order, so a two-point crossover swaps a part of it.
    """
    (population, generations, patience), sites = size, len(layouts.sites)
    first = random.random((population, sites)) < _DENSEST_START * random.random((population, 1))
    first[: len(known)] = np.reshape(known, (-1, sites))[:population]
    search = require("pymoo.algorithms.soo.nonconvex.ga").GA(
        population,
        sampling=first,
        crossover=require("pymoo.operators.crossover.pntx").TwoPointCrossover(),
        mutation=require("pymoo.operators.mutation.bitflip").BitflipMutation(prob_var=1 / sites),
        repair=_repair(wish.switches, random),
        eliminate_duplicates=True,
    )
    search.setup(_problem(layouts, wish), termination=("n_gen", generations), seed=int(random.integers(2**31)))
    best, rank, idle = first[0], (math.inf, math.inf), 0
    while search.has_next() and idle < patience:
        search.next()
        leader = min(search.pop.get("X").astype(np.bool_), key=lambda own: wish.rank(layouts.figures(own)))
        idle += 1
        if wish.rank(layouts.figures(leader)) < rank:
            best, rank, idle = leader, wish.rank(layouts.figures(leader)), 0
        if report:
            report("generations", min(search.n_gen, generations), generations)
    return np.asarray(best)


def _problem(layouts: Layouts, wish: Wish) -> Any:
    class Placement(require("pymoo.core.problem").Problem):  # type: ignore[misc]
        def _evaluate(self, bits: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            ranks = np.array([wish.rank(layouts.figures(own)) for own in bits.astype(np.bool_)])
            out["G"], out["F"] = ranks[:, :1], ranks[:, 1:]

    return Placement(n_var=len(layouts.sites), n_obj=1, n_ieq_constr=1, xl=0, xu=1, vtype=bool)


def _repair(count: int | None, random: np.random.Generator) -> Any:
    """A fixed count is kept by dropping or adding switches at random, which wastes no trial as a penalty would."""

    class ToCount(require("pymoo.core.repair").Repair):  # type: ignore[misc]
        def _do(self, _: Any, bits: Any, **__: Any) -> Any:
            if count is None:
                return bits
            return (-(bits + random.random(bits.shape))).argsort(axis=1).argsort(axis=1) < count

    return ToCount()
