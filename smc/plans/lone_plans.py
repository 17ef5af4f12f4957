"""Optimised plans for lone faults, as the stages that the event loop books. All are made before it starts."""

import math
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from components import Device, InputError
from components.kernel import NONE, Floats, Integers
from smc.demand import hourly_factors
from smc.engine.model import Lone, new_lone
from smc.plans.clock import Clock
from smc.plans.emergency import Emergency, Layout, emergency_of
from smc.plans.grid import Grid, grid_of
from smc.plans.strategy import Search
from smc.restoration import USUAL_SWITCHING_H, switching_h

if TYPE_CHECKING:
    from smc.study import Study

LEVELS, _MOST_PLANS, _WORK_S = 3, 1000, 4.0
_REPAIRS_OF_ENERGY = 3.0
"""A battery's energy is spread over so many mean repair times, which 95 % of exponential repairs stay within."""


def planned_stages(study: "Study") -> Lone:
    model, grid, failures = study._model, grid_of(study.network), study._mean_failures
    own, origins = model.components[failures.component], model.origins[failures.origin]
    repair_h = np.where(np.isnan(origins.repair_h), own.repair_h, origins.repair_h) + model.travel_h
    level_of_hour, peaks = _levels(study, float(failures.rate @ repair_h / (failures.rate.sum() or 1)))
    zones = np.unique(own.zone).tolist()
    if len(zones) * len(peaks) > _MOST_PLANS:
        raise InputError(
            f"restoration.optimised: that takes over {_MOST_PLANS:,} plans, the limit. Take fewer feeders."
        )
    rows, bounds = list[tuple[Any, ...]](), np.zeros((len(peaks), len(model.zones), 2), np.int64)
    for level, hour in enumerate(peaks):
        for zone in zones:
            mean_h = np.average(repair_h[own.zone == zone], weights=failures.rate[own.zone == zone])
            bounds[level, zone, 0] = len(rows)
            rows += _stages(study, grid, zone, hour, max(_REPAIRS_OF_ENERGY * mean_h, 1.0))
            bounds[level, zone, 1] = len(rows)
    lone = new_lone(len(rows), bounds.size // 2, math.inf, -math.inf)
    lone.stages[:] = rows
    lone.zones.first_stage, lone.zones.end_stage = bounds.reshape(-1, 2).T
    lone.zones.feeder_top = NONE  # a plan may move load between any feeders
    return lone._replace(level_of_hour=level_of_hour)


def _levels(study: "Study", repair_h: float) -> tuple[Integers, list[int]]:
    """By hour, the level of the highest load until a usual repair ends; and an hour that has each level's highest."""
    loads = study.network.loads
    by_load = zip(loads, hourly_factors(study.profiles, loads), strict=True)
    kw: Floats = sum((load.total_kw * factors for load, factors in by_load), np.zeros(8760))
    ahead = np.max([np.roll(kw, -hours) for hours in range(min(math.ceil(repair_h), 24) + 1)], axis=0)
    tops = np.unique(np.quantile(ahead, np.arange(1, LEVELS + 1) / LEVELS, method="higher"))
    return np.searchsorted(tops, ahead).astype(np.int64), [int(np.argmax(kw == top)) for top in tops]


def _stages(study: "Study", grid: Grid, zone: int, hour: int, period_h: float) -> list[tuple[Any, ...]]:
    """Those whom isolating the fault brings back wait for that, and the rest for the slowest step of the plan."""
    model, layout = study._model, study.network._layout
    of_bus, branches = np.array(layout.zones.of_bus[: len(grid.zone)]), np.flatnonzero(model.components.zone == zone)
    case = emergency_of(
        study, grid, np.flatnonzero(of_bus == zone).tolist(), branches.tolist(), np.array([hour]), period_h
    )
    search = Search(case)
    if search.keeps_supplied:
        search.run(Clock(_WORK_S, is_repeatable=True))
    plan = search.layouts[0] if search.keeps_supplied else case.isolated
    isolating = [study.network.devices[row] for row in [layout.zones.device[zone]] if row != NONE]
    early, late = _wait(isolating, 0.0), _wait([*isolating, *_operated(case, plan)], _starting_h(case, plan))
    tripped = int(model.components.guarded_zone[branches[0]])
    waits = {}
    for bus in np.flatnonzero(plan.live[grid.zone]).tolist():
        waits[of_bus[bus]] = early if case.isolated.live[grid.zone[bus]] else late
    stages = []
    for wait, members in groupby(
        range(tripped, model.zones.end[tripped]), lambda own: waits.get(own, (math.inf, False))
    ):
        listed = list(members)
        stages.append((listed[0], listed[-1] + 1, *wait))
    return stages


def _operated(case: Emergency, plan: Layout) -> list[Device]:
    """With those that set the fault apart from what is restored."""
    is_beside = case.broken & case.grid.is_closed & plan.live[case.grid.switch_zones].any(axis=1)
    switches = np.flatnonzero((plan.closed != case.isolated.closed) | is_beside).tolist()
    return [
        min(case.grid.devices[switch], key=lambda own: (not own.normally_open, switching_h(own))) for switch in switches
    ]


def _starting_h(case: Emergency, plan: Layout) -> float:
    return max((unit.start_h for unit, leads in zip(case.leaders, plan.leads, strict=True) if leads), default=0.0)


def _wait(devices: list[Device], least_h: float) -> tuple[float, bool]:
    """The hours until all have acted, and whether that needs no crew."""
    hours = [own if own < math.inf else USUAL_SWITCHING_H for own in map(switching_h, devices)]
    return max([least_h, *hours]), all(device.remote for device in devices)
