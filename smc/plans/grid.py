"""A network's balanced equivalent, in per unit on 1 MVA, with the zones that its switches part."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from components import Branch, Device, InputError, Network
from components.admittances import tap_ratios
from components.graph import Graph
from components.kernel import Flags, Floats, Integers
from components.models.to_pandapower import sequences
from components.phases import ALL_PHASES, members
from smc.restoration import joins_two_voltages

MOST_BUSES = 1000
_REGULATOR_RANGE_PCT = 10.0


@dataclass(frozen=True)
class Grid:
    """Buses have the network's numbers. A *line* is any branch that can carry power; a *switch* has a device."""

    network: Network
    branch: Integers
    """By line, as is all down to `switch`."""
    ends: Integers
    r: Floats
    x: Floats
    ampacity: Floats
    """Infinite where none is given."""
    ratio: Floats
    """Of the voltage after a fixed tap, over that at the first end."""
    tap_range: Floats
    switches: Integers
    """The lines that can be opened."""
    devices: list[list[Device]]
    """By switch."""
    is_closed: Flags
    zone: Integers
    """By bus, as are the next two."""
    charging: Floats
    """The reactive power that its lines give at 1 pu."""
    source_pu: Floats
    """NaN where there is no source."""

    @property
    def zones(self) -> int:
        return int(self.zone.max()) + 1

    @property
    def switch_zones(self) -> Integers:
        return self.zone[self.ends[self.switches]]

    def bus_of(self, name: str) -> int:
        return self.network._layout.graph.bus_index[name]


def grid_of(network: Network) -> Grid:
    if not network.has_impedances:
        raise InputError("A plan needs impedances. Give each line a line_code and the source its kv.")
    if (buses := len(network.buses)) > MOST_BUSES:
        raise InputError(f"The network has {buses:,} buses, and a plan's limit is {MOST_BUSES:,}. Take a part of it.")
    layout, state, on_branch = network._layout, network._steady_state, defaultdict[int, list[Device]](list)
    for device in network.devices:
        on_branch[layout.branch_index[device.branch]].append(device)
    whole = Graph(network.branches, ())
    on_loops, opened = {branch for loop in layout.tree.loops for branch in loop}, {own for own, _ in layout.open_ends}
    lines = [
        index
        for index, branch in enumerate(network.branches)
        if all(map(layout.is_supplied, whole.ends[index]))
        and not (index in opened and (joins_two_voltages(network, branch) or not on_branch[index]))
    ]
    ends = np.array([whole.ends[index] for index in lines], np.int64).reshape(-1, 2)
    switches = [line for line, index in enumerate(lines) if on_branch[index] and index not in on_loops]
    cut = set(range(len(network.branches))) - set(lines) | {lines[line] for line in switches}
    zone = np.zeros(buses, np.int64)
    for number, piece in enumerate(whole.pieces(range(buses), cut)):
        zone[piece] = number
    r, x, ampacity, ratio, susceptance = np.array([_per_unit(network, own, ends[n]) for n, own in enumerate(lines)]).T
    source_pu = np.full(buses, np.nan)
    for bus in layout.sources:
        nodes = [node for node in state.circuit.node[bus] if node >= 0]
        source_pu[bus] = np.mean(np.abs(state.volts[nodes]) / state.circuit.nominal_volts[nodes])
    return Grid(
        network=network,
        branch=np.array(lines),
        ends=ends,
        r=r,
        x=x,
        ampacity=ampacity,
        ratio=ratio,
        tap_range=np.array([_tap_range(network.branches[index]) for index in lines]),
        switches=np.array(switches, np.int64),
        devices=[on_branch[lines[line]] for line in switches],
        is_closed=np.array([lines[line] not in opened for line in switches], np.bool_),
        zone=zone,
        charging=np.bincount(ends.ravel(), susceptance.repeat(2) / 2, buses).astype(float),
        source_pu=source_pu,
    )


def _tap_range(branch: Branch) -> float:
    usual = _REGULATOR_RANGE_PCT * (branch.kind == "regulator")
    return (usual if branch.tap_range_pct is None else branch.tap_range_pct) / 100


def _per_unit(network: Network, index: int, ends: Integers) -> tuple[float, float, float, float, float]:
    """Resistance, reactance, ampacity, ratio and susceptance. With fewer phases, the same power gives the same drop."""
    branch, layout, circuit = network.branches[index], network._layout, network._steady_state.circuit
    kv, phases = [circuit.kv[bus] or 1.0 for bus in ends], members(layout.branch_phases[index]) or [0]
    share = len(phases) / 3
    ampacity = math.sqrt(3) * kv[1] * branch.ampacity_a * share / 1000 if branch.ampacity_a else math.inf
    if branch.kind not in ("transformer", "regulator"):
        ohms, farads = (sequences(own)[0] for own in circuit.line_matrices(index))
        susceptance = math.tau * network.frequency_hz * farads.real * share * kv[1] ** 2
        return ohms.real / share / kv[1] ** 2, ohms.imag / share / kv[1] ** 2, ampacity, 1.0, susceptance
    ratio = (branch.to_kv or kv[1]) / kv[1] * kv[0] / (branch.from_kv or kv[0])
    if not _tap_range(branch):
        is_downwards = layout.upper_and_lower(index)[0] == ends[0]
        ratio *= float(tap_ratios(branch, phases).mean()) ** (1 if is_downwards else -1)
    if branch.kind == "regulator" or not branch.kva:
        return 0.0, 0.0, ampacity, ratio, 0.0
    mva = branch.kva / 1000
    return (branch.r_pct or 0) / 100 / mva, (branch.x_pct or 0) / 100 / mva, mva, ratio, 0.0


def is_unbalanced(network: Network) -> bool:
    by_phase = any(load.phases not in (None, "abc") or load._named_phases() for load in network.loads)
    return by_phase or any(own not in (0, ALL_PHASES) for own in network._layout.branch_phases)
