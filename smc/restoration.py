"""How a utility restores supply: its settings, and its switches and ties as arrays."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from components import Branch, Device, Network
from components.branches import RepairHours
from components.checked import Checked, Positive
from components.circuit_checks import KV_MISMATCH
from components.kernel import NONE, Integers, Records, records
from components.phases import ALL_PHASES

USUAL_SWITCHING_H, USUAL_REMOTE_H = 1.0, 1 / 60


class Restoration(Checked):
    """Each fault that leaves a device open needs a crew, which travels, switches by hand and repairs."""

    crews: Annotated[int, Field(ge=1, le=10**6)] | None = None
    """By default there are always enough."""
    travel_h: RepairHours = 0.0
    """From a crew's dispatch to its first work."""
    max_wind_m_s: Positive | None = None
    """Crews neither travel nor work above this speed at line height. By default no limit."""
    switching: bool = True
    """If false, no switch or tie is operated."""
    replace: bool = False
    """A branch with a `replace_h` takes that long instead of its repair time."""
    sustained_after_min: Annotated[float, Field(ge=0, le=60)] | None = None
    """A remote restoration that takes longer is sustained. By default 5, or 3 with the PRODIST preset."""
    load_flow: bool = False
    """Hold transfers to the lowest voltage and the loading, in pandapower."""
    min_voltage_pu: Annotated[float, Field(gt=0, lt=1.1)] = 0.9
    """For that load flow, and for a plan of restoration."""
    max_voltage_pu: Annotated[float, Field(gt=0.9, le=1.5)] = 1.1
    """For a plan."""
    max_loading_pct: Positive = 100.0
    """Of each `ampacity_a` and `kva`, for both."""
    optimised: bool = False
    """A fault that no other overlaps follows an optimised plan."""
    generator_areas: Annotated[int, Field(ge=1, le=6)] = 3
    """The most areas that a mobile generator takes."""
    generators_serve: Literal["load", "customers", "cost"] = "load"
    """It takes those with the most of this."""
    km_per_map_unit: Positive | None = None
    """The unit of the `coordinates`. By default it is found from the branches' lengths."""


class Switching(NamedTuple):
    heads: Records
    """By zone, the device at its head. One that `is_absent` is only being thought of, and is never operated."""
    ties: Records
    """Each tie twice, once for each side that can borrow, in the order of those zones."""
    first_tie: Integers
    """By zone, and one more."""
    has_limits: bool
    sustained_after_h: float
    last_remote_h: float
    """No repair ends before this, so that a short one cannot make a momentary interruption sustained."""


def switching_h(device: Device) -> float:
    """Infinite for a device that is not operated: a closed breaker, recloser or fuse with no time."""
    if device.switching_h is not None:
        return device.switching_h
    if device.remote:
        return USUAL_REMOTE_H
    return USUAL_SWITCHING_H if device.kind == "switch" or device.normally_open else math.inf


def switching_arrays(network: Network, is_operated: bool, sustained_after_h: float) -> Switching:
    layout, zones = network._layout, network._layout.zones
    fields: dict[str, type] = {"phases": np.int64, "device_row": np.int64, "remote": np.bool_}
    fields |= dict.fromkeys(("switching_h", "failure_probability", "capacity_kw"), np.float64)

    def operation(row: int) -> tuple[Any, ...]:
        if row == NONE or not is_operated:
            return row, False, math.inf, 0.0, math.inf
        device = network.devices[row]
        capacity_kw = math.inf if device.capacity_kw is None else device.capacity_kw
        return row, device.remote, switching_h(device), device.failure_probability * device.remote, capacity_kw

    heads = records(len(zones.device), is_absent=np.bool_, **fields)
    on_branch = [layout.branch_phases[layout.branch_index[device.branch]] for device in network.devices]
    heads[:] = [(False, ALL_PHASES if row == NONE else on_branch[row], *operation(row)) for row in zones.device]
    sides = sorted(_tie_sides(network))
    ties = records(len(sides), zone=np.int64, lender=np.int64, **fields)
    ties[:] = [(zone, lender, phases, *operation(row)[:-1], kw) for zone, lender, row, phases, kw in sides]
    return Switching(
        heads,
        ties,
        np.searchsorted(ties.zone, np.arange(len(heads) + 1)).astype(np.int64),
        any(device.capacity_kw is not None for device in network.devices),
        sustained_after_h,
        _last_remote_h(heads, ties, sustained_after_h),
    )


def with_remote_times(switching: Switching, remote_h: Mapping[int, float]) -> Switching:
    """With the devices of these rows automated."""
    heads, ties = switching.heads.copy(), switching.ties.copy()
    for table in (heads, ties):
        for row, hours in remote_h.items():
            own = table.device_row == row
            table.remote[own], table.switching_h[own] = True, hours
    return switching._replace(
        heads=heads, ties=ties, last_remote_h=_last_remote_h(heads, ties, switching.sustained_after_h)
    )


def _last_remote_h(heads: Records, ties: Records, sustained_after_h: float) -> float:
    remote_h = np.concatenate([table.switching_h[table.remote] for table in (heads, ties)])
    return float(remote_h[remote_h <= sustained_after_h].max(initial=0.0))


def _tie_sides(network: Network) -> list[tuple[int, int, int, int, float]]:
    """The zone that borrows, the zone that lends, the device, its phases and its capacity.

    A branch that is open at both ends is one tie, and one between two voltages is none.
    """
    layout = network._layout
    open_devices = defaultdict(list)
    for row, device in enumerate(network.devices):
        if device.normally_open:
            open_devices[layout.branch_index[device.branch]].append(row)
    sides = []
    for index, rows in open_devices.items():
        slowest = max(rows, key=lambda row: switching_h(network.devices[row]))
        branch, on_branch = network.branches[index], [network.devices[row] for row in rows]
        buses = [layout.graph.bus_index[name] for name in (branch.from_bus, branch.to_bus)]
        # The branch itself belongs to the zone of its closed end, which a device there sets apart from the bus.
        zones = [
            layout.zones.of_branch[index] if layout.graph.ends[index][end] == bus else layout.zones.of_bus[bus]
            for end, bus in enumerate(buses)
        ]
        if all(map(layout.is_supplied, buses)) and zones[0] != zones[1] and not joins_two_voltages(network, branch):
            kw = min((d.capacity_kw for d in on_branch if d.capacity_kw is not None), default=math.inf)
            phases = layout.branch_phases[index] & layout.bus_phases[buses[0]] & layout.bus_phases[buses[1]]
            sides += [(*pair, slowest, phases, kw) for pair in ((zones[0], zones[1]), (zones[1], zones[0]))]
    return sides


def joins_two_voltages(network: Network, branch: Branch) -> bool:
    if not (network.has_impedances and branch.is_conductor):
        return False
    kv = [
        network._steady_state.circuit.kv[network._layout.graph.bus_index[b]] for b in (branch.from_bus, branch.to_bus)
    ]
    return all(kv) and not math.isclose(*kv, rel_tol=KV_MISMATCH)
