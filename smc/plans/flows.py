"""The constraints on one period's power flow (Curo 2023, 3.14 to 3.121, with the usual voltage drop R P + X Q).

A bus's squared voltage is `floor × live + rise`. That is 0 while it is dead, so a load that follows it stays linear.
"""

import math

import numpy as np

from components.kernel import Floats, Integers
from smc.plans.algebra import Algebra, Term
from smc.plans.emergency import Emergency
from smc.plans.topology import Topology

BLOCKS = 10
_POLYGON = np.radians([0, 22.5, 45, 67.5, 90])


class Flow:
    """Each step adds its constraints, and its part of the balance at each bus."""

    def __init__(
        self, model: Algebra, case: Emergency, period: int, topology: Topology, stored: tuple[Integers, Integers]
    ) -> None:
        self._model, self._case, self._grid, self._period = model, case, case.grid, period
        self._live, self._leads = topology.live[case.grid.zone], topology.leads
        self._on = self._live[case.grid.ends[:, 0]]
        self._on[case.grid.switches] = topology.feeds
        self._p: list[Term] = []
        self._q: list[Term] = []
        self._voltages()
        self._currents()
        self._drops()
        self._loads()
        self._capacitors()
        self._sources()
        self._generators()
        self._batteries(*stored)
        for terms in (self._p, self._q):
            model.equal(terms, count=len(self._live))

    def squared_voltages(self, values: Floats) -> Floats:
        return np.asarray(self._floor * values[self._live].round() + values[self._rise])

    def currents(self, values: Floats) -> Floats:
        """As its limits take them."""
        amperes = self._size * np.sqrt(self._least_squares(values))
        after = self.squared_voltages(values)[self._grid.ends[:, 1]]
        return np.asarray(
            amperes / np.sqrt(np.maximum(after, self._floor)) if self._case.limits.is_careful else amperes
        )

    def _least_squares(self, values: Floats) -> Floats:
        """A line with no resistance may have filled its blocks in any order."""
        corners = np.arange(BLOCKS + 1) * self._width
        heights = np.append(0, (self._slopes * self._width).cumsum())
        return np.asarray(
            np.sum([np.interp(np.abs(values[own]) / self._size, corners, heights) for own in (self.p, self.q)], axis=0)
        )

    def _by_voltage(self, buses: Integers, steady: Floats, squared: Floats) -> list[Term]:
        """`steady + squared × V²` at these buses, while they are live."""
        return [(steady + squared * self._floor, self._live[buses], buses), (squared, self._rise[buses], buses)]

    def _voltages(self) -> None:
        """A source holds its own, or any that its tap changer reaches."""
        limits, grid = self._case.limits, self._grid
        low, high = limits.low_pu.copy(), limits.high_pu.copy()
        for bus, source in grid.network._layout.sources.items():
            if reach := (source.tap_range_pct or 0) / 100:
                low[bus], high[bus] = max(low[bus], 1 - reach), min(high[bus], 1 + reach)
            else:
                low[bus] = high[bus] = grid.source_pu[bus]
        self._floor, self._span = low.min() ** 2, high.max() ** 2 - low.min() ** 2
        self._rise = self._model.variables(len(low), 0, self._span)
        self._model.at_most([(1, self._rise), (self._floor - high**2, self._live)])
        raised = np.flatnonzero(low**2 > self._floor)
        self._model.at_most([(-1, self._rise[raised]), (low[raised] ** 2 - self._floor, self._live[raised])])

    def _currents(self) -> None:
        """The square of each is that of P and Q in straight blocks, as a share of the square of the line's `size`."""
        case, model, count, limits = self._case, self._model, len(self._on), self._case.limits
        most = 1.5 * (np.abs(case.load_mva).sum(axis=1).max() + _most_output(case)) + 1e-3
        self._size = size = np.minimum(self._grid.ampacity * case.most_loading, most)
        reach = max(case.highest_pu, 1.0)
        self._width = reach / BLOCKS
        self._slopes = slopes = np.append(5 / 6, np.arange(3, 2 * BLOCKS, 2)) * self._width
        self.p, self.q = (model.variables(count, -reach * size, reach * size) for _ in "pq")
        self._square, squares = model.variables(count), list[Term]()
        for power in (self.p, self.q):
            blocks = [model.variables(count, 0, self._width) for _ in slopes]
            for sign in (1, -1):
                model.at_most([(sign / size, power), *((-1, own) for own in blocks)])
            model.at_most([(-reach, self._on), *((1, own) for own in blocks)])
            squares += zip(slopes, blocks, strict=True)
        model.equal([(-1, self._square), *squares])
        allowed = np.minimum(limits.ampacity / size, 2) ** 2
        model.at_most([(1, self._square), (-allowed * (reach**2 if limits.is_careful else 1), self._on)])
        if limits.is_careful:
            model.at_most(
                [(1, self._square), (-allowed, self._rise[self._grid.ends[:, 1]]), (-allowed * self._floor, self._on)]
            )
        self._amperes = size**2 / (self._floor if limits.is_careful else 1)
        self.losses: Term = self._grid.r * self._amperes, self._square
        for terms, power, ohms in ((self._p, self.p, self._grid.r), (self._q, self.q, self._grid.x)):
            first, second = self._grid.ends.T
            terms += [(1, power, second), (-1, power, first), (-ohms * self._amperes, self._square, first)]

    def _drops(self) -> None:
        """Across each line that is on. A regulator adds its `boost` at the first end."""
        grid, model, turns = self._grid, self._model, self._grid.ratio**2
        (first, second), self.tapped = grid.ends.T, np.flatnonzero(grid.tap_range)
        self.boost = model.variables(len(self.tapped), -math.inf)
        for sign in (1, -1):
            most, at = (
                sign * ((1 + sign * grid.tap_range) ** 2 - 1)[self.tapped] * turns[self.tapped],
                first[self.tapped],
            )
            model.at_most([(sign, self.boost), (-most, self._rise[at]), (-most * self._floor, self._live[at])])
        slack = np.zeros(len(turns))
        slack[grid.switches] = self._span * np.maximum(turns, 1)[grid.switches]
        for sign in (1, -1):
            terms: list[Term] = [
                (sign * turns, self._rise[first]),
                (-sign, self._rise[second]),
                (sign, self.boost, self.tapped),
            ]
            terms += [
                (-2 * sign * grid.r, self.p),
                (-2 * sign * grid.x, self.q),
                (-sign * (grid.r**2 + grid.x**2) * self._amperes, self._square),
            ]
            model.at_most([*terms, (slack + sign * (turns - 1) * self._floor, self._on)], slack)

    def _loads(self) -> None:
        """With V taken as (1 + V²) / 2."""
        case, mva = self._case, self._case.load_mva[self._period]
        shares = np.reshape([own._zip_shares for own in self._grid.network.loads], (-1, 2, 2))
        for terms, drawn, (z, i) in zip(
            (self._p, self._q), (mva.real, mva.imag), shares.transpose(1, 2, 0), strict=True
        ):
            terms += self._by_voltage(case.load_buses, -drawn * (1 - z - i / 2), -drawn * (z + i / 2))
        self._q += self._by_voltage(np.arange(len(self._live)), 0 * self._grid.charging, self._grid.charging)

    def _capacitors(self) -> None:
        """A step is on only after the one before it. A bank with no steps is on while its bus is live."""
        model, self.steps = self._model, dict[str, Integers]()
        for bank in self._grid.network.capacitors:
            bus, mvar = (
                np.full(bank.steps or 1, self._grid.bus_of(bank.bus)),
                np.full(1, bank.kvar / 1000 / (bank.steps or 1)),
            )
            if not bank.steps:
                self._q += self._by_voltage(bus, 0 * mvar, mvar)
                continue
            self.steps[bank.name] = on = model.flags(bank.steps)
            rise = model.variables(bank.steps)
            model.at_most([(1, on), (-1, np.append(self._live[bus[0]], on[:-1]))])
            model.at_most([(1, rise), (-self._span, on)])
            model.at_most([(1, rise), (-1, self._rise[bus])])
            model.at_most([(-1, rise), (1, self._rise[bus]), (self._span, on)], self._span)
            self._q += [(mvar * self._floor, on, bus), (mvar, rise, bus)]

    def _within(self, p: Integers, q: Integers, allowed: list[Term]) -> None:
        """The polygon around a circle of apparent power. `allowed` is its radius, negated."""
        for angle in (*_POLYGON, *-_POLYGON[1:]):
            self._model.at_most([(math.cos(angle), p), (math.sin(angle), q), *allowed])

    def _sources(self) -> None:
        """One with a capacity takes back no more than is generated without dispatch."""
        sources, model = self._grid.network._layout.sources, self._model
        buses, mva = (
            np.array(list(sources)),
            np.array([own.capacity_kva or math.inf for own in sources.values()]) / 1000,
        )
        rated = np.isfinite(mva)
        scheduled = zip(self._case.generators, self._case.output_mva[self._period].real, strict=True)
        spilled_mw = sum(mw for own, mw in scheduled if not own._is_dispatched)
        p = model.variables(len(buses), np.where(rated, -spilled_mw, -math.inf))
        q = model.variables(len(buses), -math.inf)
        self._within(p[rated], q[rated], [(-mva[rated] * self._case.limits.rating, self._live[buses[rated]])])
        self._p.append((1, p, buses))
        self._q.append((1, q, buses))

    def _generators(self) -> None:
        """Those that are not dispatched give what is scheduled, and have no kvar of Volt/VAr until the AC check."""
        case, model, rows = self._case, self._model, self._case.generators
        buses, scheduled = case.buses(rows), case.output_mva[self._period]
        is_free = np.array([own._is_dispatched for own in rows], np.bool_)
        self.generated = p, q = (
            model.variables(len(rows), np.where(is_free, 0, -math.inf)),
            model.variables(len(rows), -math.inf),
        )
        self.redispatch = [model.variables(len(rows), 0, np.where(is_free, math.inf, 0)) for _ in "pq"]
        for terms, output, planned, away in zip(
            (self._p, self._q), (p, q), (scheduled.real, scheduled.imag), self.redispatch, strict=True
        ):
            terms.append((1, output, buses))
            for sign in (1, -1):
                model.at_most([(sign, output), (-sign * planned, self._live[buses]), (-1, away)])
        free = [own for own in rows if own._is_dispatched]
        mva, leading = (
            np.array([own.kva or 0 for own in free]) / 1000,
            np.flatnonzero([own.kind == "black-start" for own in free]),
        )
        reserve = mva * (1 - case.limits.rating * (1 - np.array([own.reserve_pct for own in free]) / 100))
        self._within(
            p[is_free],
            q[is_free],
            [(-mva, self._live[buses[is_free]]), (reserve[leading], self._leads[: len(leading)], leading)],
        )
        limited = np.flatnonzero([own._is_dispatched and bool(own.min_power_factor) for own in rows])
        tangent = np.tan(np.arccos([rows[own].min_power_factor or 1 for own in limited.tolist()]))
        for sign in (1, -1):
            model.at_most([(sign, q[limited]), (-tangent, p[limited])])

    def _batteries(self, charge: Integers, discharge: Integers) -> None:
        """Only one that leads an island gives kvar."""
        rows, buses = self._case.batteries, self._case.buses(self._case.batteries)
        self._p += [(-1, charge, buses), (1, discharge, buses)]
        leading = np.flatnonzero([own.black_start for own in rows])
        mva = np.array([rows[own].power_kw for own in leading.tolist()]) / 1000
        q, leads = self._model.variables(len(leading), -math.inf), self._leads[len(self._leads) - len(leading) :]
        self._within(
            discharge[leading], q, [(-mva, self._live[buses[leading]]), (mva * (1 - self._case.limits.rating), leads)]
        )
        for sign in (1, -1):
            self._model.at_most([(sign, q), (-mva, leads)])
        self._q.append((1, q, buses[leading]))


def _most_output(case: Emergency) -> float:
    kva = [own._rated_va / 1000 for own in case.generators] + [
        own.power_kw + own._charging_kw for own in case.batteries
    ]
    kva += [own.kvar for own in case.grid.network.capacitors]
    return float(sum(kva) / 1000 + np.abs(case.output_mva).sum(axis=1).max() + case.grid.charging.sum())
