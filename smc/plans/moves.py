"""The small solves that a search is made of. Each takes a programme, and keeps most of its switches fixed."""

from collections.abc import Sequence

import numpy as np

from components.kernel import Floats
from smc.plans.algebra import Bounds
from smc.plans.clock import Clock
from smc.plans.emergency import Emergency, Layout
from smc.plans.neighbourhoods import neighbourhood
from smc.plans.programme import Programme

TOLERANCE_KWH, PATIENCE = 0.01, 10
_STEP_S, QUICK_BUSES = 1.5, 100
"""A neighbourhood of one period solves in about that time, up to so many buses."""
SMALL = 40
"""With so many switches times periods, the whole programme solves at once."""
_LEAN = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}
_LEAN |= {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")}
"""In a neighbourhood, branching finds more than the solver's own heuristics do."""
_SETTLING = {"mip_rel_gap": 1e-3, "mip_max_nodes": 200}


class Moves:
    """`floors` is each period's harm in the zones that nothing can reach."""

    def __init__(self, case: Emergency) -> None:
        self._case, self._random = case, np.random.default_rng(0)
        self.floors, self.keeps_supplied = case.harm @ ~case.reachable, True
        self.step_s = _STEP_S * max(len(case.grid.zone) / QUICK_BUSES, 1.0)

    def kept(self, programme: Programme) -> Bounds:
        return [(own.live, self._case.isolated.live, 1) for own in programme.topologies] * self.keeps_supplied

    def same_loads(self, programme: Programme, layouts: Sequence[Layout]) -> Bounds:
        loaded = self._case.harm.any(axis=0)
        pairs = zip(programme.topologies, layouts, strict=True)
        return [*self.kept(programme), *((own.live[loaded], new.live[loaded], new.live[loaded]) for own, new in pairs)]

    def settled(self, programme: Programme, layouts: Sequence[Layout], more: Bounds = ()) -> Floats | None:
        """The set-points of these layouts with the least losses and redispatch, if they are feasible."""
        return programme.solved(
            programme.running + programme.switching / 1000, [*programme.fixed(layouts), *more], None, _SETTLING
        ).values

    def shed(self, programme: Programme, layouts: Sequence[Layout], clock: Clock, more: Bounds = ()) -> Floats | None:
        """The best that is left when switches may only open, and zones only go dark."""
        bounds = [
            own
            for topology, layout in zip(programme.topologies, layouts, strict=True)
            for own in ((topology.feeds, 0, layout.closed), (topology.live, 0, layout.live))
        ]
        return programme.solved(
            programme.harm, [*bounds, *self.kept(programme), *more], None, clock.allowing(4 * self.step_s)
        ).values

    def improved(
        self,
        programme: Programme,
        costs: Floats,
        values: Floats,
        clock: Clock,
        more: Bounds = (),
        patience: int = PATIENCE,
    ) -> Floats:
        """Solve for one neighbourhood after another, of one period, until so many bring nothing."""
        idle, floors = 0, self.floors[list(programme.periods)]
        while clock.left_s and idle < patience:
            layouts = programme.read(values)
            excess = (self._case.harm[list(programme.periods)] * ~np.array([own.live for own in layouts])).sum(
                axis=1
            ) - floors
            if costs is not programme.switching and excess.sum() <= TOLERANCE_KWH:
                break
            odds = (excess > TOLERANCE_KWH) + 0.1
            place = int(self._random.choice(len(layouts), p=odds / odds.sum()))
            is_free = neighbourhood(self._case, layouts[place], int(self._random.integers(3, 6)), self._random)
            bounds = [*self.kept(programme), *more]
            for topology, layout in zip(programme.topologies, layouts, strict=True):
                if topology is programme.topologies[place]:
                    bounds.append((topology.closed[~is_free], layout.closed[~is_free], layout.closed[~is_free]))
                else:
                    bounds += topology.fixed(layout)
            found = programme.solved(
                costs, bounds, values, _LEAN | clock.allowing(self.step_s * len(programme.flows) ** 0.5)
            ).values
            idle += 1
            if found is not None and costs @ found < costs @ values - TOLERANCE_KWH:
                values, idle = found, 0
        return values

    def simplified(self, programme: Programme, values: Floats, clock: Clock, more: Bounds = ()) -> Floats:
        """With the same loads served, and fewer operations and islands."""
        same = self.same_loads(programme, programme.read(values))
        return self.improved(programme, programme.switching, values, clock, [*same, *more], patience=2)
