"""Single-pole operation: on which poles of the devices above it each customer and each fault depends.

Phases are named as at the highest single-pole device above, and followed from there through transposed lines and
transformers. Where there is no such device, everything depends on all three.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from components.circuit import nominal_kv
from components.kernel import NONE, Integers
from components.network import Network
from components.phases import ALL_PHASES, members

_Poles = tuple[int, ...]
"""For each phase of a place, a mask of poles."""
_OWN: _Poles = (1, 2, 4)
_ALL: _Poles = (ALL_PHASES,) * 3
_HIGHEST_SERVICE_KV, _COUPLED = 1.0, 0.01


class Poles(NamedTuple):
    devices: dict[int, _Poles]
    """By row, those that open one pole at a time."""
    of_bus: list[_Poles]
    of_branch: list[tuple[_Poles, _Poles]]
    """At the upper and the lower end."""


def through(poles: Sequence[int], phases: int) -> int:
    return reduce(or_, (poles[phase] for phase in members(phases)), 0) or ALL_PHASES


def fault_poles(poles: Poles) -> Integers:
    """By branch, end and mask of faulted phases. Empty where all devices open all poles."""
    if not poles.devices:
        return np.zeros((0, 2, ALL_PHASES + 1), np.int64)
    rows = {own: [through(own, phases) for phases in range(ALL_PHASES + 1)] for own in set().union(*poles.of_branch)}
    return np.array([[rows[own] for own in ends] for ends in poles.of_branch], np.int64)


def follow_poles(network: Network) -> Poles:
    """Of two single-pole devices with a transformer between them that mixes the phases, one opens all poles.

    That is the lower if the transformer serves low voltage, and else the upper.
    """
    layout, tree, zones = network._layout, network._layout.tree, network._layout.zones
    poles = Poles({}, [_ALL] * len(layout.graph), [(_ALL, _ALL)] * len(network.branches))
    wished = [row != NONE and network.devices[row]._is_single_pole for row in zones.device]
    if not any(wished):
        return poles
    buses = [bus for bus in tree.order if tree.parent[bus] != NONE and layout.is_supplied(bus)]
    feeds, kv = {bus: _feeding_phases(network, bus) for bus in buses}, nominal_kv(network)
    for bus in (bus for bus in buses if not 0 < kv[bus] <= _HIGHEST_SERVICE_KV):
        zone = zones.of_branch[tree.feeding_branch[bus]]
        if not _is_one_to_one(feeds[bus], layout.bus_phases[bus]) and _has_any_below(network, bus, wished):
            while zone != NONE:
                wished[zone], zone = False, zones.parent[zone]

    def past_devices(own: _Poles, phases: int, upper_zone: int, zone: int) -> _Poles:
        heads = [head for head in range(upper_zone + 1, zone + 1) if wished[head] and zone < zones.end[head]]
        own = _OWN if heads and own is _ALL else own
        poles.devices.update((zones.device[head], own) for head in heads if _is_one_to_one(own, phases))
        return own

    for bus in buses:
        index, parent = tree.feeding_branch[bus], tree.parent[bus]
        zone = zones.of_branch[index]
        upper = past_devices(poles.of_bus[parent], layout.branch_phases[index], zones.of_bus[parent], zone)
        lower = upper if upper is _ALL else tuple(through(upper, phases) for phases in feeds[bus])
        poles.of_branch[index] = upper, upper if network.branches[index].is_conductor else lower
        poles.of_bus[bus] = past_devices(lower, layout.bus_phases[bus], zone, zones.of_bus[bus])
    for index in set(range(len(network.branches))).difference(tree.feeding_branch):
        upper, lower = (poles.of_bus[bus] for bus in layout.upper_and_lower(index))
        poles.of_branch[index] = upper, upper if network.branches[index].is_conductor else lower
    return poles


def _has_any_below(network: Network, bus: int, by_zone: Sequence[bool]) -> bool:
    """Whether one of these zones starts below the branch that feeds a bus."""
    layout = network._layout
    top, parent = layout.zones.of_branch[layout.tree.feeding_branch[bus]], layout.tree.parent
    below = {bus}
    for other in layout.tree.order[layout.tree.order.index(bus) + 1 :]:
        if parent[other] not in below:
            break
        below.add(other)
    zones = {layout.zones.of_bus[own] for own in below} | {
        layout.zones.of_branch[layout.tree.feeding_branch[own]] for own in below
    }
    return any(by_zone[zone] for zone in zones - {top})


def _is_one_to_one(poles: _Poles, phases: int) -> bool:
    own = [poles[phase] for phase in members(phases)]
    return all(mask.bit_count() == 1 for mask in own) and len(set(own)) == len(own)


def _feeding_phases(network: Network, bus: int) -> _Poles:
    """For each phase of a bus, the phases above its feeding branch that it is coupled to."""
    layout = network._layout
    index, parent = layout.tree.feeding_branch[bus], layout.tree.parent[bus]
    branch = network.branches[index]
    if not layout.parts[index]:
        is_wye = branch.kind != "transformer" or branch.from_winding == branch.to_winding == "wye"
        if is_wye or not network.has_impedances:
            return _OWN if is_wye else _ALL
    circuit = network._steady_state.circuit
    own, above = circuit.node[bus].tolist(), circuit.node[parent].tolist()
    if branch.is_conductor:
        ends = circuit.end_nodes[index, 1].tolist()
        return tuple(1 << (ends.index(node) if node != NONE and node in ends else p) for p, node in enumerate(own))
    nodes, siemens = circuit.branches[index]
    rows, columns = ((nodes == np.array(end)[:, None]) & (nodes != NONE) for end in (own, above))
    coupling = rows @ np.abs(siemens) @ columns.T
    is_coupled = coupling > _COUPLED * coupling.max(axis=1, keepdims=True)
    # The matrix of a further winding is held by the first, and that of a parallel unit by another branch.
    is_parallel = branch.kind == "regulator" or layout.lower_phases(index) == layout.branch_phases[index]
    return tuple(
        int(row @ _OWN) or (1 << p if is_parallel else layout.branch_phases[index]) for p, row in enumerate(is_coupled)
    )
