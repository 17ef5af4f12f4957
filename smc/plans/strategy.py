"""How a plan is found, since the whole programme does not solve cold.

Doing nothing is the first plan, and every step keeps a feasible one. Periods are improved singly, from the peak down, a
few loops of switches at a time. Then the whole is, which shares out the stored energy. The rest goes to bounds.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from components.kernel import Flags, Floats
from smc.plans.algebra import Bounds
from smc.plans.clock import Clock
from smc.plans.emergency import Emergency, Layout
from smc.plans.moves import PATIENCE, QUICK_BUSES, SMALL, TOLERANCE_KWH, Moves
from smc.plans.neighbourhoods import MOST_DEAD_ZONES, beyond, extended, ties_of
from smc.plans.programme import Programme
from smc.plans.tidying import tidied

_DRAIN_PRICE = 0.01


class Search:
    """`values` is the best solution of the `whole`, and no plan's harm is under `bound`."""

    def __init__(self, case: Emergency, known: Sequence[Sequence[Layout]] = ()) -> None:
        self._case, self._moves = case, Moves(case)
        periods = range(len(case.hours))
        self.whole, self._single = Programme(case, periods), cache(lambda period: Programme(case, [period]))
        self.bound = float(self._moves.floors.sum())
        self.values: Floats | None = None
        steady = np.array([not own._is_dispatched for own in case.generators], float)
        self._by_load: list[int] = np.argsort(
            case.output_mva.real @ steady - case.load_mva.real.sum(axis=1), kind="stable"
        ).tolist()
        for layouts in (*known, [case.isolated] * len(periods)):
            self._offer(self._moves.settled(self.whole, layouts))
        if self.values is None:
            # The network is overloaded as it is, so some who still have supply may have to lose it.
            self._moves.keeps_supplied, dark = False, case.isolated._replace(live=case.has_source)
            dark = dark._replace(closed=dark.closed & ~case.has_source[case.grid.switch_zones].any(axis=1))
            self._offer(self._moves.settled(self.whole, [dark] * len(periods)))

    @property
    def harm(self) -> float:
        return math.inf if self.values is None else _harm(self.whole, self.values)

    @property
    def keeps_supplied(self) -> bool:
        return self._moves.keeps_supplied

    @property
    def is_optimal(self) -> bool:
        return self.harm <= self.bound + TOLERANCE_KWH

    @property
    def layouts(self) -> list[Layout]:
        assert self.values is not None
        return self.whole.read(self.values)

    def run(self, clock: Clock) -> None:
        case = self._case
        if len(case.grid.switches) * (1 if case.is_one_topology else len(case.hours)) <= SMALL or self.values is None:
            self._solve_whole(clock.part(0.5))
        if self.values is None:
            return
        if not self.keeps_supplied and not self.is_optimal:
            self._fit([case.isolated] * len(case.hours))
        if (case.reachable & ~case.isolated.live).sum() > MOST_DEAD_ZONES or len(case.grid.zone) > QUICK_BUSES:
            self._pick_up(clock.part(0.5))
        if not self.is_optimal:
            (self._one_topology if case.is_one_topology else self._period_by_period)(clock.part(0.62))
        if not self.is_optimal and len(case.hours) > 1 and (case.batteries or case.most_changes is not None):
            self._offer(self._moves.improved(self.whole, self.whole.harm, self.values, clock.part(0.5)))
        self._prove(clock.part(0.75))
        self._tidy(clock)

    def mend(self, layouts: Sequence[Layout], clock: Clock) -> None:
        """From a plan that no longer fits: shed from it until it does."""
        if self._would_gain(layouts):
            self._fit(layouts)
            if self.values is not None:
                if self._case.is_one_topology and len(self._case.hours) > 1:
                    self._one_topology(clock.part(0.7))
                self._offer(self._moves.improved(self.whole, self.whole.harm, self.values, clock.part(0.7)))
                self._tidy(clock)

    def _fit(self, layouts: Sequence[Layout]) -> None:
        """Shed, off the clock, since stopping would lose the whole plan. Hour by hour is far quicker where it works."""
        if self._case.is_one_topology or self.values is None:
            self._offer(self._moves.shed(self.whole, layouts, Clock(4 * self._moves.step_s)))
            return
        for with_storage in (True, False):
            mended = []
            for period, layout in enumerate(layouts):
                single = self._single(period)
                idle: Bounds = [] if with_storage else [(own, 0, 0) for own in single.discharge]
                if (values := self._moves.settled(single, [layout], idle)) is None:
                    values = self._moves.shed(single, [layout], Clock(2 * self._moves.step_s), idle)
                mended.append(self.layouts[period] if values is None else single.read(values)[0])
            if (values := self._moves.settled(self.whole, mended)) is not None:
                self._offer(values)
                return
        self._offer(self._moves.shed(self.whole, mended, Clock(4 * self._moves.step_s)))

    def impose(self, closed: Sequence[Flags], clock: Clock) -> None:
        """The best plan with these switch states, if there is any."""
        bounds = [(own.closed, given, given) for own, given in zip(self.whole.topologies, closed, strict=True)]
        found = self.whole.solved(self.whole.harm + 1e-6 * self.whole.switching, bounds, None, clock.allowing())
        self.values = (
            found.values if found.values is None else self._moves.settled(self.whole, self.whole.read(found.values))
        )

    def _would_gain(self, layouts: Sequence[Layout]) -> bool:
        harm = sum(own @ ~layout.live for own, layout in zip(self._case.harm, layouts, strict=True))
        return bool(harm < self.harm - TOLERANCE_KWH)

    def _offer(self, values: Floats | None) -> None:
        if values is not None and _harm(self.whole, values) < self.harm - TOLERANCE_KWH:
            self.values = values

    def _pick_up(self, clock: Clock) -> None:
        """A start for a large case: each tie in turn takes the nearest zones that it can carry at the peak."""
        case, peak = self._case, self._single(self._by_load[0])
        layout, idle = (
            (case.isolated if self.keeps_supplied else self.layouts[self._by_load[0]]),
            [(own, 0, 0) for own in peak.discharge],
        )
        for tie in ties_of(case, layout):
            feeding = list(beyond(case, layout, [tie]).items())
            fits, fails, count = 0, len(feeding) + 1, len(feeding)
            while fails - fits > 1 and clock.left_s:
                is_feasible = self._moves.settled(peak, [extended(case, layout, feeding[:count])], idle) is not None
                fits, fails = (count, fails) if is_feasible else (fits, count)
                count = (fits + fails) // 2
            layout = extended(case, layout, feeding[:fits])
        self._take([layout] * len(case.hours), clock)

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
            own
            for own in self._by_load
            if self._case.harm[own] @ ~chosen[own].live > self._moves.floors[own] + TOLERANCE_KWH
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
        starts = (self._moves.settled(programme, [own], idle) for own in ranked)
        if (values := next((own for own in starts if own is not None), None)) is None:
            return pool[-1]
        better = self._moves.improved(
            programme, programme.harm + _DRAIN_PRICE * programme.drain, values, clock.part(0.85), idle
        )
        if better is not values:
            held = [(own, 0, better[own] + 1e-9) for own in programme.discharge]
            better = self._moves.simplified(programme, better, clock, held)
        return programme.read(better)[0]

    def _take(self, layouts: Sequence[Layout], clock: Clock) -> None:
        """As they are or, where energy or a limit on changes runs out, what is left of them."""
        if not self._would_gain(layouts):
            return
        values = self._moves.settled(self.whole, layouts)
        self._offer(self._moves.shed(self.whole, layouts, clock) if values is None and clock.left_s else values)

    def _one_topology(self, clock: Clock) -> None:
        """Check the flows of the peak alone, and add each period that the answer turns out to break."""
        checked, periods = self._by_load[:1], self.whole.periods
        while clock.left_s:
            relaxed = Programme(self._case, periods, checked)
            if (values := self._moves.settled(relaxed, self.layouts)) is None:
                return
            values = self._moves.improved(
                relaxed, relaxed.harm + _DRAIN_PRICE * relaxed.drain, values, clock.part(0.45), patience=2 * PATIENCE
            )
            layouts = relaxed.read(self._moves.simplified(relaxed, values, clock.part(0.1)))
            self._take(layouts, clock)
            if self.harm <= _harm(relaxed, values) + TOLERANCE_KWH:
                return
            unchecked = [own for own in self._by_load if own not in checked]
            broken = (
                own
                for own in unchecked
                if self._moves.settled(Programme(self._case, periods, [*checked, own]), layouts) is None
            )
            checked = [*checked, next(broken, unchecked[0])] if unchecked else checked

    def _solve_whole(self, clock: Clock) -> None:
        found = self.whole.proven(self._moves.kept(self.whole), self.values, clock)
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
            least, layouts = self._moves.floors.copy(), self.layouts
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
        start = self._moves.settled(relaxed, [layouts[own] for own in relaxed.periods])
        found = relaxed.proven(self._moves.kept(relaxed), start, clock)
        if found.values is not None and start is not None and relaxed.harm @ (found.values - start) < -TOLERANCE_KWH:
            better = dict(zip(relaxed.periods, relaxed.read(found.values), strict=True))
            self._offer(
                self._moves.settled(self.whole, [better.get(period, own) for period, own in enumerate(layouts)])
            )
        return relaxed.all_harm + found.bound if found.bound < math.inf else 0.0

    def _tidy(self, clock: Clock) -> None:
        values = tidied(self._case, self._moves, self.whole, self.layouts, clock)
        self.values = self.values if values is None else values


def _harm(programme: Programme, values: Floats) -> float:
    return programme.all_harm + float(programme.harm @ values.round())
