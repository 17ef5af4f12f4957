"""The network as an electrical circuit: a node for each conductor of each bus, and the elements between them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.admittances import ideal_ohm, line_admittance, regulator_admittance, transformer_admittance
from components.branches import Branch
from components.electrics import Electrics, Part
from components.generators import Generator
from components.kernel import NONE, Complexes, Flags, Floats, Integers
from components.line_codes import LineConstants, from_geometry, from_sequences, wires_by_code, wires_for
from components.loads import Load
from components.phases import letters_of, members
from components.shunts import Capacitor

if TYPE_CHECKING:
    from components.network import Network

_POWER_EXPONENT = {"P": 0, "I": 1, "Z": 2}
_STIFFER_THAN_IDEAL = 100


class Element(NamedTuple):
    nodes: Integers
    """None for a row that is grounded."""
    siemens: Complexes


class Demand(NamedTuple):
    """The legs of all loads, capacitors and generators. Power at v times `volts` is `va * v ** exponent`."""

    node: Integers
    other_node: Integers
    """None for a leg to ground."""
    va: Complexes
    volts: Floats
    exponent: Floats
    is_passive: Flags


class Circuit:
    """Buses on a loop share one block, so blocks form a tree. Nodes are numbered block by block, depth first."""

    def __init__(self, network: "Network") -> None:
        self.network = network
        self.layout = layout = network._layout
        self._electrics = network.electrics or Electrics()
        self.kv = nominal_kv(network)
        self._supplied = [index for index, ends in enumerate(layout.graph.ends) if layout.is_supplied(ends[0])]
        self._shunt_parts = list(self._imported_shunts())
        self._number_nodes()
        self.end_nodes = np.full((len(network.branches), 2, 3), NONE, np.int64)
        """By branch, upper or lower end, and phase. A line's go by the phase at its upper end."""
        self.series_ohm = np.zeros((len(network.branches), 3, 3), np.complex128)
        """By branch and those phases, for lines and cables."""

        self._codes = {code.name: code for code in network.line_codes}
        self._wires = wires_by_code(network.wires)
        self._constants: dict[tuple[str, str], LineConstants] = {}
        self.branches = {index: self._branch_element(index, network.branches[index]) for index in self._supplied}
        self.source_amperes = np.zeros(self.size, np.complex128)
        self.in_a_fault: list[Element] = []
        """To be added then: machines, and the impedance of a source that holds its voltage until the fault."""
        self.shunts = [*map(self._source_element, layout.sources), *map(self._shunt_element, self._shunt_parts)]
        self.demand = self._demand()
        for machine in self.feeding("machine"):
            nodes, across, volts = self.windings(machine)
            siemens = machine._rated_va / len(across) / volts**2 / machine._impedance_pu
            self.in_a_fault.append(Element(nodes, np.asarray(siemens * across.T @ across, np.complex128)))

    def feeding(self, fault_model: str) -> list[Generator]:
        own = (generator for generator in self.network.generators if generator.fault_model == fault_model)
        return [generator for generator in own if self.layout.is_supplied(self.layout.graph.bus_index[generator.bus])]

    def windings(self, generator: Generator) -> tuple[Integers, Floats, float]:
        """Its nodes, each winding's voltage from theirs, and a winding's nominal volts."""
        bus, part = self.layout.graph.bus_index[generator.bus], self._electrics.part_of(generator)
        phases = part.phases_at(generator.bus) if part else generator._phase_mask(self.layout.bus_phases[bus])
        terminals = generator._terminals(phases) or [(phase, None) for phase in members(phases)]
        across = np.array([[(p == own) - (p == other) for p in members(phases)] for own, other in terminals], float)
        return self.node[bus, members(phases)], across, 1000 * self.kv[bus] / math.sqrt(3 if across.min() >= 0 else 1)

    def _imported_shunts(self) -> Iterator[Part]:
        electrics, bus_index = self._electrics, self.layout.graph.bus_index
        parts = list(electrics.shunts)
        rows: list[Capacitor | Generator] = [*self.network.capacitors, *self.network.generators]
        for row in rows:
            if part := electrics.part_of(row):
                column = "kvar" if isinstance(row, Capacitor) else "kw"
                imported = electrics.cells[type(row), row.name][column]
                scale = getattr(row, column) / imported if imported else 1.0
                amperes = None if part.amperes is None else part.amperes * scale
                parts.append(part._replace(siemens=part.siemens * scale, amperes=amperes))
        return (p for p in parts if p.buses[0] in bus_index and self.layout.is_supplied(bus_index[p.buses[0]]))

    def _buses_of(self, part: Part, branch: int = NONE) -> list[int]:
        """By row. A branch that is open at one end has a bus of its own there."""
        graph = self.layout.graph
        if branch == NONE:
            return [graph.bus_index[name] for name in part.buses]
        row, (first, second) = self.network.branches[branch], graph.ends[branch]
        return [first if n == row.from_bus else second if n == row.to_bus else graph.bus_index[n] for n in part.buses]

    def _conductors(self) -> list[set[int]]:
        layout = self.layout
        at_bus = [set(members(phases)) for phases in layout.bus_phases]
        sources = (self._electrics.part_of(source) for source in layout.sources.values())
        parts = [(layout.parts[index], index) for index in self._supplied]
        for part, branch in [*parts, *((part, NONE) for part in (*self._shunt_parts, *sources))]:
            for bus, conductor in zip(self._buses_of(part, branch), part.conductors, strict=True) if part else ():
                at_bus[bus].add(conductor)
        for load in filter(self._electrics.holds, self.network.loads):
            for leg in self._electrics.legs[load.name]:
                at_bus[layout.graph.bus_index[load.bus]].update((leg.conductor, leg.other))
        return at_bus

    def _number_nodes(self) -> None:
        layout, conductors = self.layout, self._conductors()
        self.block_of_bus = [NONE] * len(layout.graph)
        self.block_parent: list[int] = []
        self.block_start = [0]
        self.block_feed: list[range] = []
        """By block, the nodes of the bus that it hangs from."""
        self.node_of: list[dict[int, int]] = [{NONE: NONE} for _ in conductors]
        """By bus and conductor."""
        nodes_of_bus = {NONE: range(0)}
        volts: list[float] = []
        for buses in meshes(self.network):
            above = layout.tree.parent[buses[0]]
            self.block_parent.append(NONE if above == NONE else self.block_of_bus[above])
            self.block_feed.append(nodes_of_bus[above])
            for bus in buses:
                own = sorted(conductors[bus] - {NONE})
                self.block_of_bus[bus] = len(self.block_parent) - 1
                nodes_of_bus[bus] = range(len(volts), len(volts) + len(own))
                self.node_of[bus].update(zip(own, nodes_of_bus[bus], strict=True))
                volts += [self.kv[bus] * 1000 / math.sqrt(3)] * len(own)
            self.block_start.append(len(volts))
        self.size, self.nominal_volts = len(volts), np.array(volts)
        self.node = np.array([[nodes.get(phase, NONE) for phase in range(3)] for nodes in self.node_of], np.int64)
        """By bus and phase."""

    def _branch_element(self, index: int, branch: Branch) -> Element:
        if part := self.layout.parts[index]:
            return self._imported_branch(index, branch, part)
        ends, (upper, lower) = self.layout.graph.ends[index], self.layout.upper_and_lower(index)
        phases = members(self.layout.branch_phases[index])
        self.end_nodes[index][:, phases] = self.node[upper, phases], self.node[lower, phases]
        if branch.kind == "transformer":
            siemens = transformer_admittance(branch, phases, ends.index(lower))
        elif branch.kind == "regulator":
            ends, siemens = (upper, lower), regulator_admittance(branch, phases, self.kv[upper])
        else:
            series, farad = self.line_matrices(index)
            self.series_ohm[index][np.ix_(phases, phases)] = series
            siemens = line_admittance(series, farad, self.network.frequency_hz)
        return Element(np.concatenate([self.node[bus, phases] for bus in ends]), siemens)

    def line_matrices(self, index: int) -> LineConstants:
        """Of a whole line, over its phases. An imported one's neutrals are taken as grounded."""
        branch, part, mask = self.network.branches[index], self.layout.parts[index], self.layout.branch_phases[index]
        if part:
            near, far = (
                [row for row, bus in enumerate(part.buses) if bus == end] for end in (branch.from_bus, branch.to_bus)
            )
            live = [(p, c) for p, c in zip(near, far, strict=True) if 0 <= part.conductors[p] < 3] or [
                (near[0], far[0])
            ]
            near, far = map(list, zip(*live, strict=True))
            series, own = -part.siemens[np.ix_(near, far)], part.siemens[np.ix_(near, near)]
            return LineConstants(_inverse(series), (own - series).imag / (math.pi * self.network.frequency_hz))
        if branch.line_code and branch.length_km:
            per_km = self._line_constants(branch.line_code, branch.phases or letters_of(mask))
            return LineConstants(per_km.series_ohm * branch.length_km, per_km.shunt_farad * branch.length_km)
        ideal = np.eye(mask.bit_count(), dtype=np.complex128) * np.complex128(
            ideal_ohm(max(self.kv[bus] for bus in self.layout.graph.ends[index]) or 1.0)
        )
        return LineConstants(ideal, np.zeros(ideal.shape))

    def _imported_branch(self, index: int, branch: Branch, part: Part) -> Element:
        buses, conductors = self._buses_of(part, index), part.conductors
        nodes = [self.node_of[bus][conductor] for bus, conductor in zip(buses, conductors, strict=True)]
        near, far = ([row for row, bus in enumerate(buses) if bus == end] for end in self.layout.upper_and_lower(index))
        end_nodes = self.end_nodes[index]
        for end, rows in enumerate((near, far)):
            for row, named_by in zip(rows, near if branch.is_conductor else rows, strict=True):
                if 0 <= conductors[named_by] < 3:
                    end_nodes[end, conductors[named_by]] = nodes[row]
        if branch.is_conductor:
            series, own = _inverse(part.siemens.take(near, 0).take(far, 1)).tolist(), self.series_ohm[index]
            phases = [(place, conductors[row]) for place, row in enumerate(near) if 0 <= conductors[row] < 3]
            for (row, phase), (column, other) in product(phases, phases):
                own[phase, other] = -series[row][column]
        return Element(np.array(nodes, np.int64), part.siemens)

    def _line_constants(self, code: str, letters: str) -> LineConstants:
        """With rows in the order a, b, c."""
        if (code, letters) not in self._constants:
            if code in self._codes:
                order = np.ix_(*[np.argsort(list(letters))] * 2)
                series, shunt = self._codes[code]._constants(len(letters))
                constants = LineConstants(series[order], shunt[order])
            else:
                neutrals = [wire for wire in self._wires[code] if wire.phase == "n"]
                constants = from_geometry(
                    wires_for(self._wires[code], letters),
                    neutrals,
                    self.network.frequency_hz,
                    self.network.earth_resistivity_ohm_m,
                )
            self._constants[code, letters] = constants
        return self._constants[code, letters]

    def _shunt_element(self, part: Part) -> Element:
        pairs = zip(self._buses_of(part), part.conductors, strict=True)
        nodes = np.array([self.node_of[bus][conductor] for bus, conductor in pairs], np.int64)
        if part.amperes is not None:
            np.add.at(self.source_amperes, nodes[nodes != NONE], part.amperes[nodes != NONE])
        return Element(nodes, part.siemens)

    def _source_element(self, bus: int) -> Element:
        source = self.layout.sources[bus]
        if part := self._electrics.part_of(source):
            return self._shunt_element(part)
        positive, zero = (
            complex(r or 0.0, x or 0.0) or ideal_ohm(self.kv[bus])
            for r, x in ((source.r1_ohm, source.x1_ohm), (source.r0_ohm, source.x0_ohm))
        )
        phases = members(self.layout.bus_phases[bus])
        siemens = from_sequences(1 / positive, 1 / zero, len(phases))
        if source.holds_voltage:
            held = np.eye(len(phases)) * _STIFFER_THAN_IDEAL / np.complex128(ideal_ohm(self.kv[bus]))
            self.in_a_fault.append(Element(self.node[bus, phases], siemens - held))
            siemens = held
        angles = np.radians(source.angle_deg - 120.0 * np.array(phases))
        volts = source.voltage_pu * (source.kv or 0.0) * 1000 / math.sqrt(3) * np.exp(1j * angles)
        return self._shunt_element(Part((source.bus,) * len(phases), tuple(phases), siemens, siemens @ volts))

    def _demand(self) -> Demand:
        network, layout, legs = self.network, self.layout, []
        shunts: list[Load | Capacitor | Generator] = [*network.loads, *network.capacitors, *network.generators]
        for shunt in shunts:
            bus = layout.graph.bus_index[shunt.bus]
            node, is_passive = self.node_of[bus], not isinstance(shunt, Generator)
            exponent = _POWER_EXPONENT[getattr(shunt, "model", "Z" if is_passive else "P")]
            if not self._electrics.holds(shunt):
                for phase, other, kva in shunt._legs(layout.bus_phases[bus]) if layout.is_supplied(bus) else ():
                    volts = 1000 * self.kv[bus] / (math.sqrt(3) if other is None else 1)
                    legs.append(
                        (node[phase], node[NONE if other is None else other], 1000 * kva, volts, exponent, is_passive)
                    )
            elif isinstance(shunt, Load) and layout.is_supplied(bus):
                for leg in self._electrics.legs_of(shunt):
                    own = 2 if leg.is_impedance else exponent
                    legs.append((node[leg.conductor], node[leg.other], leg.va, leg.volts, own, True))
        types = (np.int64, np.int64, np.complex128, np.float64, np.float64, np.bool_)
        return Demand._make(np.array([leg[i] for leg in legs], kind) for i, kind in enumerate(types))


def _inverse(series_siemens: Complexes) -> Complexes:
    try:
        return np.asarray(np.linalg.inv(series_siemens), np.complex128)
    except np.linalg.LinAlgError:  # a conductor is open
        return np.asarray(np.linalg.pinv(series_siemens), np.complex128)


def nominal_kv(network: "Network") -> list[float]:
    """Between phases, by bus; 0 where the data does not say."""
    layout, imported = network._layout, network.electrics.kv if network.electrics else {}
    kv = [imported.get(name, 0.0) for name in layout.graph.names] + [0.0] * (
        len(layout.graph) - len(layout.graph.names)
    )
    for bus in (bus for bus in layout.tree.order if not kv[bus]):
        if layout.tree.parent[bus] == NONE:
            kv[bus] = (layout.sources[bus].kv or 0.0) if bus in layout.sources else 0.0
            continue
        index = layout.tree.feeding_branch[bus]
        branch = network.branches[index]
        winding_kv = branch.from_kv if layout.graph.ends[index][0] == bus else branch.to_kv
        kv[bus] = (winding_kv or 0.0) if branch.kind == "transformer" else kv[layout.tree.parent[bus]]
    return kv


def meshes(network: "Network") -> list[list[int]]:
    """The buses of each block, depth first: one bus, or all that loops and many-winding transformers tie together."""
    layout = network._layout
    tied = {branch for loop in layout.tree.loops for branch in loop}
    tied.update(index for index, part in enumerate(layout.parts) if part and len(set(part.buses)) > 2)
    blocks: dict[int, list[int]] = defaultdict(list)
    top = layout.tree.root.copy()
    for bus in filter(layout.is_supplied, layout.tree.order):
        if layout.tree.parent[bus] != NONE:
            top[bus] = top[layout.tree.parent[bus]] if layout.tree.feeding_branch[bus] in tied else bus
        blocks[top[bus]].append(bus)
    return list(blocks.values())
