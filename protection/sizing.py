"""Protection for a feeder that has none: where it goes, and its ratings from the load flow (Costa 2019's 1.5 rule)."""

import math
from typing import Any

import numpy as np

from components import Device, Network
from components.circuit import nominal_kv
from components.kernel import NONE
from protection.curves import LINKS

LOAD_MARGIN, LEAST_PICKUP_A, _LEAST_GROUND_PICKUP_A = 1.5, 10.0, 5.0
HIGHEST_LOW_KV, HIGHEST_MEDIUM_KV = 1.0, 38.0
_MAIN_SHARE, _BUSBAR_KM = 0.25, 0.005
_RATINGS_A = sorted(int(link[:-1]) for link in LINKS if link.endswith("K"))
_STATION, _MAIN, _LATERAL = range(3)


def load_amperes(network: Network, branch: int, end: str) -> tuple[float, float]:
    """The largest phase current at one end of a branch, and the sum of the three."""
    state = network._steady_state
    nodes, siemens = state.circuit.branches[branch]
    phases = state.circuit.node[network._layout.graph.bus_at(branch, end)]
    amperes = (nodes == phases[:, None]) @ (siemens @ (state.volts[nodes] * (nodes != NONE)) * (nodes != NONE))
    return float(np.abs(amperes).max()), float(abs(amperes.sum()))


def rating(network: Network, kind: str, branch: int, end: str, least_a: float = 0.0) -> dict[str, Any]:
    """The cells that rate a device there. A fuse gets none if no link carries its load."""
    if branch not in network._steady_state.circuit.branches:
        return {}
    load_a = load_amperes(network, branch, end)[0]
    if kind != "fuse":
        return {"pickup_a": max(math.ceil(max(LOAD_MARGIN * load_a, least_a)), LEAST_PICKUP_A)}
    return next(({"link": f"{size}K"} for size in _fitting(load_a, least_a)), {})


def least_pickups_a(network: Network, device: Device) -> dict[str, float]:
    """By column."""
    phase_a, ground_a = load_amperes(network, network._layout.branch_index[device.branch], device.end)
    return {
        "pickup_a": max(math.ceil(LOAD_MARGIN * phase_a), LEAST_PICKUP_A),
        "ground_pickup_a": max(math.ceil(LOAD_MARGIN * ground_a), _LEAST_GROUND_PICKUP_A),
    }


def links_that_carry(network: Network, device: Device, speed: str) -> list[str]:
    """The smallest first."""
    load_a = load_amperes(network, network._layout.branch_index[device.branch], device.end)[0]
    return [f"{size}{speed}" for size in _fitting(load_a, 0.0)]


def _fitting(load_a: float, least_a: float) -> list[int]:
    """The largest link will do with less of a margin."""
    sizes = [size for size in _RATINGS_A if size >= max(LOAD_MARGIN * load_a, least_a)]
    return sizes or [size for size in _RATINGS_A[-1:] if size >= load_a]


def usual_devices(network: Network) -> list[dict[str, Any]]:
    """A recloser at the head of each feeder, and a fuse on each lateral and service transformer that lacks one."""
    layout, devices = network._layout, []
    kinds, largest_below_a = _places(network), [0.0] * len(layout.graph)
    for bus in reversed(layout.tree.order):
        index, parent = layout.tree.feeding_branch[bus], layout.tree.parent[bus]
        if kind := kinds.get(index):
            branch, end = network.branches[index], "from" if layout.graph.ends[index][0] == parent else "to"
            # Twice the largest link below it, so that the one below melts first.
            least_a = min(2 * largest_below_a[bus], _RATINGS_A[-1])
            cells = rating(network, kind, index, end, least_a) if network.has_impedances else {}
            if cells or not network.has_impedances:
                devices.append(
                    {"name": f"{kind} {branch.name}"[:200], "branch": branch.name, "end": end, "kind": kind, **cells}
                )
                largest_below_a[bus] = float(cells.get("link", "0K")[:-1])
        if parent != NONE:
            largest_below_a[parent] = max(largest_below_a[parent], largest_below_a[bus])
    return devices[::-1]


def _places(network: Network) -> dict[int, str]:
    """The kind of device by branch. A feeder's mains keep its phases, and follow its heaviest loads."""
    layout, tree, kv = network._layout, network._layout.tree, nominal_kv(network)
    weight, km = _below(network)
    heaviest = [0.0] * len(layout.graph)
    for bus in (bus for bus in tree.order if tree.parent[bus] != NONE):
        heaviest[tree.parent[bus]] = max(heaviest[tree.parent[bus]], weight[bus])
    guarded = {layout.branch_index[device.branch] for device in network.devices if device.kind != "switch"}
    unfit = {branch for loop in tree.loops for branch in loop} | {branch for branch, _ in layout.open_ends}
    unfit.update(index for index, own in enumerate(layout.parts) if own and not own.siemens.any())  # further windings
    places: dict[int, str] = {}
    part, feeder_weight, has_guard = [_STATION] * len(kv), [0.0] * len(kv), [False] * len(kv)
    for bus in (bus for bus in tree.order if tree.parent[bus] != NONE and layout.is_supplied(bus)):
        index, parent = tree.feeding_branch[bus], tree.parent[bus]
        branch, kind = network.branches[index], ""
        part[bus], feeder_weight[bus] = part[parent], feeder_weight[parent]
        has_guard[bus] = branch.kind != "transformer" and (has_guard[parent] or index in guarded)
        if index in unfit:
            continue
        if part[parent] == _STATION:
            is_busbar = branch.length_km is not None and branch.length_km <= _BUSBAR_KM
            if branch.is_conductor and kv[bus] <= HIGHEST_MEDIUM_KV and not is_busbar:
                part[bus], feeder_weight[bus], kind = _MAIN, weight[bus], "" if has_guard[bus] else "recloser"
        elif branch.kind == "transformer" and kv[bus] <= HIGHEST_LOW_KV:
            part[bus], kind = _LATERAL, "fuse"
        elif part[parent] == _MAIN:
            is_heavy = weight[bus] >= min(heaviest[parent], _MAIN_SHARE * feeder_weight[bus])
            if not (is_heavy and layout.branch_phases[index] == layout.bus_phases[parent]):
                part[bus], kind = _LATERAL, "fuse" if weight[bus] or km[bus] > _BUSBAR_KM else ""
        if kind and index not in guarded:
            places[index] = kind
    return places


def _below(network: Network) -> tuple[list[float], list[float]]:
    """By bus, the kW (or else customers) below it, and the length of line below it and above to its parent."""
    layout = network._layout
    weight, km = [0.0] * len(layout.graph), [0.0] * len(layout.graph)
    for load in network.loads:
        weight[layout.graph.bus_index[load.bus]] += load.total_kw or load.total_customers
    for bus in reversed(layout.tree.order):
        if (parent := layout.tree.parent[bus]) != NONE:
            km[bus] += network.branches[layout.tree.feeding_branch[bus]].length_km or 0.0
            weight[parent] += weight[bus]
            km[parent] += km[bus]
    return weight, km
