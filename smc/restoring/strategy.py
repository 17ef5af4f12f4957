"""How a plan is found, since the whole programme does not solve cold.

Doing nothing is the first plan, and every step keeps a feasible one. Periods are improved singly, from the peak down, a
few loops of switches at a time. Then the whole is, which shares out the stored energy. The rest goes to bounds.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import permutations

import numpy as np

from components.kernel import Flags, Floats
from smc.restoring.algebra import Bounds
from smc.restoring.clock import Clock
from smc.restoring.emergency import Emergency, Layout
from smc.restoring.neighbourhoods import MOST_DEAD_ZONES, beyond, extended, neighbourhood, ties_of
from smc.restoring.programme import Programme

TOLERANCE_KWH = 0.01
_SMALL, _STEP_S, _PATIENCE, _DRAIN_PRICE = 40, 1.5, 10, 0.01
_LEAN = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}
_LEAN |= {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")}
"""In a neighbourhood, branching finds more than the solver's own heuristics do."""
_SETTLING = {"mip_rel_gap": 1e-3, "mip_max_nodes": 200}


class Search:
    """`values` is the best solution of the `whole`, and no plan's harm is under `bound`."""

    def __init__(self, case: Emergency, known: Sequence[Sequence[Layout]] = ()) -> None:
        self._case, self._random = case, np.random.default_rng(0)
        periods = range(len(case.hours))
        self.whole, self._single = Programme(case, periods), cache(lambda period: Programme(case, [period]))
        self._floors = case.harm @ ~case.reachable
        self.bound, self.keeps_supplied = float(self._floors.sum()), True
        self.values: Floats | None = None
        steady = np.array([not own._is_dispatched for own in case.generators], float)
        self._by_load: list[int] = np.argsort(
            case.output_mva.real @ steady - case.load_mva.real.sum(axis=1), kind="stable"
        ).tolist()
        for layouts in (*known, [case.isolated] * len(periods)):
            self._offer(self._settled(self.whole, layouts))
        if self.values is None:
            # The network is overloaded as it is, so some who still have supply may have to lose it.
            self.keeps_supplied, dark = False, case.isolated._replace(live=case.has_source)
            dark = dark._replace(closed=dark.closed & ~case.has_source[case.grid.switch_zones].any(axis=1))
            self._offer(self._settled(self.whole, [dark] * len(periods)))

    @property
    def harm(self) -> float:
        return math.inf if self.values is None else _harm(self.whole, self.values)

    @property
    def is_optimal(self) -> bool:
        return self.harm <= self.bound + TOLERANCE_KWH

    @property
    def layouts(self) -> list[Layout]:
        assert self.values is not None
        return self.whole.read(self.values)

    def run(self, clock: Clock) -> None:
        case = self._case
        if len(case.grid.switches) * (1 if case.is_one_topology else len(case.hours)) <= _SMALL or self.values is None:
            self._solve_whole(clock.part(0.5))
        if self.values is None:
            return
        if (case.reachable & ~case.isolated.live).sum() > MOST_DEAD_ZONES:
            self._pick_up(clock.part(0.5))
        if not self.is_optimal:
            (self._one_topology if case.is_one_topology else self._period_by_period)(clock.part(0.62))
        if not self.is_optimal and len(case.hours) > 1 and (case.batteries or case.most_changes is not None):
            self._offer(self._improved(self.whole, self.whole.harm, self.values, clock.part(0.5)))
        self._prove(clock.part(0.75))
        self._tidy(clock)

    def mend(self, layouts: Sequence[Layout], clock: Clock) -> None:
        """From a plan that no longer fits: shed from it until it does."""
        if self.harm > sum(self._case.harm[period] @ ~own.live for period, own in enumerate(layouts)) + TOLERANCE_KWH:
            if self._case.is_one_topology or self.values is None:
                self._offer(self._shed(self.whole, layouts, Clock(4 * _STEP_S)))
            else:
                self._mend_singly(layouts)
            if self.values is not None:
                self._offer(self._improved(self.whole, self.whole.harm, self.values, clock.part(0.7)))
                self._tidy(clock)

    def _mend_singly(self, layouts: Sequence[Layout]) -> None:
        """Off the clock, since stopping would lose the whole plan. With storage, if the periods then fit together."""
        for with_storage in (True, False):
            mended = []
            for period, layout in enumerate(layouts):
                single = self._single(period)
                idle: Bounds = [] if with_storage else [(own, 0, 0) for own in single.discharge]
                if (values := self._settled(single, [layout], idle)) is None:
                    values = self._shed(single, [layout], Clock(2 * _STEP_S), idle)
                mended.append(self.layouts[period] if values is None else single.read(values)[0])
            if (values := self._settled(self.whole, mended)) is not None:
                self._offer(values)
                return
        self._offer(self._shed(self.whole, mended, Clock(4 * _STEP_S)))

    def impose(self, closed: Sequence[Flags], clock: Clock) -> None:
        """The best plan with these switch states, if there is any."""
        bounds = [(own.closed, given, given) for own, given in zip(self.whole.topologies, closed, strict=True)]
        found = self.whole.solved(self.whole.harm + 1e-6 * self.whole.switching, bounds, None, clock.allowing())
        self.values = found.values if found.values is None else self._settled(self.whole, self.whole.read(found.values))

    def _offer(self, values: Floats | None) -> None:
        if values is not None and _harm(self.whole, values) < self.harm - TOLERANCE_KWH:
            self.values = values

    def _kept(self, programme: Programme) -> Bounds:
        return [(own.live, self._case.isolated.live, 1) for own in programme.topologies] * self.keeps_supplied

    def _same_loads(self, programme: Programme, layouts: Sequence[Layout]) -> Bounds:
        loaded = self._case.harm.any(axis=0)
        pairs = zip(programme.topologies, layouts, strict=True)
        return [*self._kept(programme), *((own.live[loaded], new.live[loaded], new.live[loaded]) for own, new in pairs)]

    def _settled(self, programme: Programme, layouts: Sequence[Layout], more: Bounds = ()) -> Floats | None:
        """The set-points of these layouts with the least losses and redispatch, if they are feasible."""
        return programme.solved(
            programme.running + programme.switching / 1000, [*programme.fixed(layouts), *more], None, _SETTLING
        ).values

    def _shed(self, programme: Programme, layouts: Sequence[Layout], clock: Clock, more: Bounds = ()) -> Floats | None:
        """The best that is left when switches may only open, and zones only go dark."""
        bounds = [
            own
            for topology, layout in zip(programme.topologies, layouts, strict=True)
            for own in ((topology.feeds, 0, layout.closed), (topology.live, 0, layout.live))
        ]
        return programme.solved(
            programme.harm, [*bounds, *self._kept(programme), *more], None, clock.allowing(4 * _STEP_S)
        ).values

    def _pick_up(self, clock: Clock) -> None:
        """A start for a large outage: each tie in turn takes the nearest zones that it can carry at the peak."""
        case, peak = self._case, self._single(self._by_load[0])
        layout, idle = case.isolated, [(own, 0, 0) for own in peak.discharge]
        for tie in ties_of(case, layout):
            feeding = list(beyond(case, layout, [tie]).items())
            fits, fails, count = 0, len(feeding) + 1, len(feeding)
            while fails - fits > 1 and clock.left_s:
                is_feasible = self._settled(peak, [extended(case, layout, feeding[:count])], idle) is not None
                fits, fails = (count, fails) if is_feasible else (fits, count)
                count = (fits + fails) // 2
            layout = extended(case, layout, feeding[:fits])
        self._take([layout] * len(case.hours), clock)

    def _improved(
        self,
        programme: Programme,
        costs: Floats,
        values: Floats,
        clock: Clock,
        more: Bounds = (),
        patience: int = _PATIENCE,
    ) -> Floats:
        """Solve for one neighbourhood after another, of one period, until so many bring nothing."""
        idle, floors = 0, self._floors[list(programme.periods)]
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
            bounds = [*self._kept(programme), *more]
            for topology, layout in zip(programme.topologies, layouts, strict=True):
                if topology is programme.topologies[place]:
                    bounds.append((topology.closed[~is_free], layout.closed[~is_free], layout.closed[~is_free]))
                else:
                    bounds += topology.fixed(layout)
            found = programme.solved(
                costs, bounds, values, _LEAN | clock.allowing(_STEP_S * len(programme.flows) ** 0.5)
            ).values
            idle += 1
            if found is not None and costs @ found < costs @ values - TOLERANCE_KWH:
                values, idle = found, 0
        return values

    def _simplified(self, programme: Programme, values: Floats, clock: Clock, more: Bounds = ()) -> Floats:
        """With the same loads served, and fewer operations and islands."""
        same = self._same_loads(programme, programme.read(values))
        return self._improved(programme, programme.switching, values, clock, [*same, *more], patience=2)

    def _period_by_period(self, clock: Clock) -> None:
        """First with idle batteries, where any sequence fits together. Then with all that each battery could hold."""
        pool, chosen = [self.layouts[self._by_load[0]]], self.layouts
        first = clock.part(0.55 if self._case.batteries else 1)
        for done, period in enumerate(self._by_load):
            chosen[period] = self._best_alone(
                period, [*pool, chosen[period]], first.part(min(2.2 / (len(chosen) - done + 1), 1)), False
            )
            pool.append(chosen[period])
        self._take(chosen, clock)
        needy = [
            own for own in self._by_load if self._case.harm[own] @ ~chosen[own].live > self._floors[own] + TOLERANCE_KWH
        ]
        for done, period in enumerate(needy * bool(self._case.batteries)):
            pool.append(
                self._best_alone(
                    period, [*pool, self.layouts[period]], clock.part(min(1.5 / (len(needy) - done), 1)), True
                )
            )
            self._take([pool[-1] if own == period else layout for own, layout in enumerate(self.layouts)], clock)

    def _best_alone(self, period: int, pool: Sequence[Layout], clock: Clock, with_storage: bool) -> Layout:
        programme = self._single(period)
        idle: Bounds = [] if with_storage else [(own, 0, 0) for own in programme.discharge]
        latest_first = pool[::-1]
        ranked = sorted(latest_first, key=lambda own: round(self._case.harm[period] @ ~own.live, 2))
        starts = (self._settled(programme, [own], idle) for own in ranked)
        if (values := next((own for own in starts if own is not None), None)) is None:
            return pool[-1]
        better = self._improved(
            programme, programme.harm + _DRAIN_PRICE * programme.drain, values, clock.part(0.85), idle
        )
        if better is not values:
            held = [(own, 0, better[own] + 1e-9) for own in programme.discharge]
            better = self._simplified(programme, better, clock, held)
        return programme.read(better)[0]

    def _take(self, layouts: Sequence[Layout], clock: Clock) -> None:
        """As they are or, where energy or a limit on changes runs out, what is left of them."""
        values = self._settled(self.whole, layouts)
        self._offer(self._shed(self.whole, layouts, clock) if values is None and clock.left_s else values)

    def _one_topology(self, clock: Clock) -> None:
        """Check the flows of the peak alone, and add each period that the answer turns out to break."""
        checked, periods = self._by_load[:1], self.whole.periods
        while clock.left_s:
            relaxed = Programme(self._case, periods, checked)
            if (values := self._settled(relaxed, self.layouts)) is None:
                return
            values = self._improved(
                relaxed, relaxed.harm + _DRAIN_PRICE * relaxed.drain, values, clock.part(0.45), patience=2 * _PATIENCE
            )
            layouts = relaxed.read(self._simplified(relaxed, values, clock.part(0.1)))
            self._take(layouts, clock)
            if self.harm <= _harm(relaxed, values) + TOLERANCE_KWH:
                return
            unchecked = [own for own in self._by_load if own not in checked]
            broken = (
                own
                for own in unchecked
                if self._settled(Programme(self._case, periods, [*checked, own]), layouts) is None
            )
            checked = [*checked, next(broken, unchecked[0])] if unchecked else checked

    def _solve_whole(self, clock: Clock) -> None:
        found = self.whole.solved(self.whole.harm, self._kept(self.whole), self.values, clock.allowing())
        self._offer(found.values)
        self.bound = max(self.bound, self.whole.all_harm + found.bound)

    def _prove(self, clock: Clock) -> None:
        """Each period alone is a relaxation, and so is one topology that is checked at the peak alone."""
        if self.is_optimal or not clock.left_s:
            return
        if self._case.is_one_topology:
            relaxed = Programme(self._case, self.whole.periods, self._by_load[:1])
            self.bound = max(self.bound, self._bound_of(relaxed, clock.part(0.8)))
        elif len(self._by_load) > 1:
            least, layouts = self._floors.copy(), self.layouts
            needy = [
                own for own in self._by_load if self._case.harm[own] @ ~layouts[own].live > least[own] + TOLERANCE_KWH
            ]
            for done, period in enumerate(needy):
                if clock.left_s:
                    least[period] = max(
                        least[period], self._bound_of(self._single(period), clock.part(1 / (len(needy) - done)))
                    )
            self.bound = max(self.bound, float(least.sum()))
        if not self.is_optimal and clock.left_s > 0.1:
            self._solve_whole(clock)

    def _bound_of(self, relaxed: Programme, clock: Clock) -> float:
        layouts = self.layouts
        start = self._settled(relaxed, [layouts[own] for own in relaxed.periods])
        found = relaxed.solved(relaxed.harm, self._kept(relaxed), start, clock.allowing())
        if found.values is not None and start is not None and relaxed.harm @ (found.values - start) < -TOLERANCE_KWH:
            better = dict(zip(relaxed.periods, relaxed.read(found.values), strict=True))
            self._offer(self._settled(self.whole, [better.get(period, own) for period, own in enumerate(layouts)]))
        return relaxed.all_harm + found.bound if found.bound < math.inf else 0.0

    def _tidy(self, clock: Clock) -> None:
        """With no more harm: fewer operations and islands, and then the least losses."""
        whole, layouts = self.whole, self.layouts
        for source, target in () if self._case.is_one_topology else permutations(range(len(layouts)), 2):
            trial = [layouts[source] if period == target else own for period, own in enumerate(layouts)]
            is_no_worse = self._case.harm[target] @ (1.0 * trial[target].live - layouts[target].live) > -TOLERANCE_KWH
            if is_no_worse and self._moves(trial) < self._moves(layouts) and clock.left_s:
                layouts = trial if self._settled(whole, trial) is not None else layouts
        values = self._settled(whole, layouts)
        if values is not None and clock.left_s and self._moves(layouts):
            is_used = (np.array([own.closed for own in layouts]) != self._case.isolated.closed).any(axis=0)
            same = self._same_loads(whole, layouts)
            idle = [(own.closed[~is_used], *[self._case.isolated.closed[~is_used]] * 2) for own in whole.topologies]
            for bounds in ([*same, *idle], same):
                if clock.left_s and (
                    bounds is not same or len(whole.flows) == 1 or len(is_used) * len(layouts) <= _SMALL
                ):
                    found = whole.solved(whole.switching, bounds, values, clock.part(0.8).allowing(20)).values
                    values = values if found is None else found
            values = self._settled(whole, whole.read(values))
        self.values = self.values if values is None else values

    def _moves(self, layouts: Sequence[Layout]) -> int:
        states = np.array([np.append(own.closed, own.leads) for own in (self._case.isolated, *layouts)])
        return int(np.diff(states, axis=0).sum())


def _harm(programme: Programme, values: Floats) -> float:
    return programme.all_harm + float(programme.harm @ values.round())
