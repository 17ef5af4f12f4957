"""Asking for a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from components import InputError
from components.checked import Arguments, Positive
from components.errors import suggest
from components.extras import require_all
from components.kernel import Flags
from smc.plans.clock import Clock
from smc.plans.emergency import Emergency, emergency_of
from smc.plans.grid import grid_of
from smc.plans.plan import RestorationPlan, plan_of
from smc.plans.solving import solved
from smc.study import Study, require_type

_MOST_BUS_HOURS = 12_000


class Request(Arguments):
    start: Annotated[int, Field(ge=0, le=8759)] = Field(description="the hour of the fault")
    hours: Annotated[int, Field(ge=1, le=72)] = Field(description="the hours until the repair")
    customer_weight: Annotated[float, Field(ge=0, le=1)] = 0.0
    most_changes: Annotated[int, Field(ge=0, le=100)] | None = None
    time_limit_s: Positive = 60.0


def restore(
    study: Study,
    faults: str | Sequence[str],
    start: int,
    hours: int,
    *,
    storage: bool = True,
    one_topology: bool = False,
    customer_weight: float = 0.0,
    most_changes: int | None = None,
    ac_check: bool = True,
    time_limit_s: float = 60.0,
    switching: Mapping[int, Sequence[str]] | None = None,
) -> RestorationPlan:
    """Plan each of the `hours` from `start`, an hour of the year, after faults at these buses or branches (Curo 2023).

    A `customer_weight` of 0 makes the energy not supplied least, and 1 the customer-hours. `most_changes` caps how
    often a bus goes live or dead. `switching` replays a plan: by hour, the branches whose switches change.
    """
    require_type(study)
    given = {"customer_weight": customer_weight, "most_changes": most_changes, "time_limit_s": time_limit_s}
    request, notes, grid = Request._of(start=start, hours=hours, **given), list[str](), grid_of(study.network)
    require_all("highspy", *["pandapower"] * ac_check)
    if len(grid.zone) * request.hours > _MOST_BUS_HOURS:
        raise InputError(f"The limit is {_MOST_BUS_HOURS:,} buses times hours. Plan fewer hours at a time.")
    names = [str(own) for own in ([faults] if isinstance(faults, str | int) else faults)]
    case = emergency_of(
        study, grid, *_located(study, names, notes), (request.start + np.arange(request.hours)) % 8760, 1.0
    )
    case = replace(
        case,
        batteries=case.batteries if storage else (),
        customer_weight=request.customer_weight,
        is_one_topology=one_topology,
        most_changes=request.most_changes,
    )
    restoration = study.restoration
    band = f"from {restoration.min_voltage_pu:g} to {restoration.max_voltage_pu:g} pu"
    notes.append(f"Voltages are held {band}, and loading to {restoration.max_loading_pct:g} %.")
    notes += ["The study has no profiles, so every load is at its average."] * (not study.profiles)
    imposed = None if switching is None else _states(case, switching)
    return plan_of(
        study, names, case, solved(case, Clock(request.time_limit_s), ac_check, imposed), imposed is not None, notes
    )


def _located(study: Study, names: Sequence[str], notes: list[str]) -> tuple[list[int], list[int]]:
    layout, buses, branches = study.network._layout, [], []
    if not names:
        raise InputError("There is no fault to plan for. Name a bus or a branch.")
    for name in names:
        if name in layout.graph.bus_index:
            buses.append(layout.graph.bus_index[name])
            notes += [f'"{name}" names a bus and a branch: taken as the bus. Write branch:{name} for the other.'] * (
                name in layout.branch_index
            )
        elif (branch := name if name in layout.branch_index else name.removeprefix("branch:")) in layout.branch_index:
            branches.append(layout.branch_index[branch])
        elif device := next((own for own in study.network.devices if own.name == name), None):
            raise InputError(f'"{name}" is a device. For a fault on its branch, write "{device.branch}".')
        else:
            raise InputError(
                f'There is no bus or branch "{name}". {suggest(name, [*layout.graph.bus_index, *layout.branch_index])}'
            )
    return buses, branches


def _states(case: Emergency, switching: Mapping[int, Sequence[str]]) -> list[Flags]:
    number = {own[0].branch: switch for switch, own in enumerate(case.grid.devices)}
    if stray := set(switching) - set(case.hours.tolist()):
        raise InputError(f"The plan has no hour {stray.pop()!r}. Use numbers from {case.hours[0]} to {case.hours[-1]}.")
    states = [case.isolated.closed]
    for hour in case.hours.tolist():
        states.append(states[-1].copy())
        names = switching.get(hour, ())
        for name in map(str, [names] if isinstance(names, str) else names):
            if name not in number:
                raise InputError(f'No switch is on a branch "{name}". {suggest(name, number)}')
            states[-1][number[name]] ^= True
    return states[1:]
