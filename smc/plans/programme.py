"""The whole programme: a flow for each period, and what links the periods (Curo 2023, 3.9 and 3.84 to 3.92)."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from components.kernel import Floats, Integers
from smc.plans.algebra import WITHOUT_PRESOLVE, Algebra, Bounds, Solution, Term
from smc.plans.clock import Clock
from smc.plans.emergency import Emergency, Layout
from smc.plans.flows import Flow
from smc.plans.topology import changes, limit_changes, new_topology

_PER_OPERATION, _PER_ISLAND, _PER_KWH_LOST, _PER_KWH_MOVED = 10.0, 1000.0, 0.1, 0.5


class Programme:
    """For some `periods` in a row. Leaving out earlier ones, or the flows of all but the `checked`, only relaxes it.

    The dissertation's one weighted sum is taken in three parts, in order: `harm`, `switching` and `running`.
    """

    def __init__(self, case: Emergency, periods: Sequence[int], checked: Collection[int] | None = None) -> None:
        self._case, self.periods, self._model = case, periods, Algebra()
        model = self._model
        distinct = [new_topology(model, case) for _ in periods[: 1 if case.is_one_topology else None]]
        self.topologies = distinct * (len(periods) // len(distinct))
        self.charge, self.discharge, self.energy = self._storage()
        self.flows = {
            period: Flow(model, case, period, self.topologies[place], (self.charge[place], self.discharge[place]))
            for place, period in enumerate(periods)
            if checked is None or period in checked
        }
        self._ramps()
        limit_changes(model, case, distinct)
        operations = changes(model, [own.closed for own in distinct], case.isolated.closed.astype(float))
        islands = changes(model, [own.leads for own in distinct], np.zeros(len(case.leaders)))
        self.all_harm = float(case.harm[list(periods)].sum())
        self.harm = model.sum_of(
            [(-case.harm[period], own.live) for period, own in zip(periods, self.topologies, strict=True)]
        )
        self.switching = model.sum_of(
            [*((_PER_OPERATION, own) for own in operations), *((_PER_ISLAND, own) for own in islands)]
        )
        moved = [*self.charge, *self.discharge, *(own for flow in self.flows.values() for own in flow.redispatch)]
        losses = model.sum_of([flow.losses for flow in self.flows.values()])
        self.running = (
            1000 * case.period_h * (_PER_KWH_LOST * losses + _PER_KWH_MOVED * model.sum_of([(1, own) for own in moved]))
        )
        self.drain = 1000 * case.period_h * model.sum_of([(1, own) for own in self.discharge])
        model.close()

    def solved(self, costs: Floats, bounds: Bounds, start: Floats | None, options: Mapping[str, Any]) -> Solution:
        return self._model.solved(costs, bounds, start, options)

    def proven(self, bounds: Bounds, start: Floats | None, clock: Clock) -> Solution:
        """The least harm, solved with and without presolve. A bound counts only as far as both agree."""
        first = self.solved(self.harm, bounds, start, clock.part(0.5).allowing())
        best = start if first.values is None else first.values
        second = self.solved(self.harm, bounds, best, clock.allowing() | WITHOUT_PRESOLVE)
        return Solution(best if second.values is None else second.values, min(first.bound, second.bound))

    def fixed(self, layouts: Sequence[Layout]) -> Bounds:
        return [
            own for topology, layout in zip(self.topologies, layouts, strict=True) for own in topology.fixed(layout)
        ]

    def read(self, values: Floats) -> list[Layout]:
        return [own.read(values) for own in self.topologies]

    def _storage(self) -> tuple[list[Integers], list[Integers], list[Integers]]:
        """In MW and MWh. A dead battery may discharge itself below its floor."""
        case, model, rows, hours = self._case, self._model, self._case.batteries, self._case.period_h
        held, least, most, gives, takes = (
            np.array([getattr(own, name) for own in rows], float) / 1000
            for name in ("_held_kwh", "min_kwh", "capacity_kwh", "power_kw", "_charging_kw")
        )
        kept = np.array([own.efficiency_pct for own in rows]) / 100
        decay = 1 + hours * np.array([own.self_discharge_pct_per_h for own in rows]) / 100
        charges, discharges, energies = [], [], list[Integers]()
        for period, topology in zip(self.periods, self.topologies, strict=True):
            live = topology.live[case.grid.zone[case.buses(rows)]]
            charge, discharge, energy = (
                model.variables(len(rows)),
                model.variables(len(rows)),
                model.variables(len(rows), 0, most),
            )
            model.at_most([(1, charge), (-takes, live)])
            model.at_most([(1, discharge), (-gives, live)])
            floor = np.minimum(least, held / decay ** (period + 1))
            model.at_most([(-1, energy), (floor - floor / decay**period, live)], -floor / decay**period)
            step: list[Term] = [(decay, energy), (-kept * hours, charge), (hours / kept, discharge)]
            if energies:
                model.equal([*step, (-1, energies[-1])])
            else:
                model.between(held * (period == 0), step, np.minimum(held + period * hours * kept * takes, most))
            charges.append(charge)
            discharges.append(discharge)
            energies.append(energy)
        return charges, discharges, energies

    def _ramps(self) -> None:
        """Upwards only, and in the first period from the schedule."""
        case = self._case
        slow = np.flatnonzero([bool(own.ramp_kw_per_h) and own._is_dispatched for own in case.generators])
        most = case.period_h * np.array([case.generators[own].ramp_kw_per_h for own in slow.tolist()], float) / 1000
        if 0 in self.flows:
            self._model.at_most([(1, self.flows[0].generated[0][slow])], most + case.output_mva[0].real[slow])
        for (earlier, before), (period, flow) in pairwise(self.flows.items()):
            self._model.at_most(
                [(1, flow.generated[0][slow]), (-1, before.generated[0][slow])], most * (period - earlier)
            )
