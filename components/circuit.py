"""The network as an electrical circuit: a node for each phase of each bus, and the elements between them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.admittances import ideal_ohm, line_admittance, regulator_admittance, transformer_admittance
from components.branches import TRANSFORMER_DATA, Branch
from components.errors import Problem, listing
from components.kernel import NONE, Complexes, Floats, Integers
from components.line_codes import LineConstants, Wire, from_geometry, from_sequences
from components.phases import ALL_PHASES, LETTERS, letters_of, members
from components.shunts import Capacitor, Load

if TYPE_CHECKING:
    from components.network import Network

_LARGEST_MESH_BUSES = 300
_KV_MISMATCH = 0.15
_POWER_EXPONENT = {"P": 0, "I": 1, "Z": 2}


class Element(NamedTuple):
    nodes: Integers
    siemens: Complexes


class Demand(NamedTuple):
    """The legs of all loads and capacitors. Power at v pu is `va * v ** exponent`."""

    node: Integers
    other_node: Integers
    """None for a leg to ground."""
    va: Complexes
    nominal_volts: Floats
    exponent: Floats


class Circuit:
    """Buses on a loop share one block, so blocks form a tree. Nodes are numbered block by block, depth first."""

    def __init__(self, network: "Network") -> None:
        self.network = network
        self.layout = layout = network._layout
        self.kv = _nominal_kv(network)
        self.block_of_bus = [NONE] * len(layout.graph)
        self.block_parent: list[int] = []
        self.block_start = [0]
        self.node = np.full((len(layout.graph), 3), NONE, np.int64)
        """By bus and phase."""
        self._number_nodes()
        self.size = self.block_start[-1]
        self.nominal_volts = np.zeros(self.size)
        buses, phases = np.nonzero(self.node != NONE)
        self.nominal_volts[self.node[buses, phases]] = np.array(self.kv)[buses] * 1000 / math.sqrt(3)

        self._codes = {code.name: code for code in network.line_codes}
        self._wires = _wires_by_code(network)
        self._constants: dict[tuple[str, str], LineConstants] = {}
        self.series_ohm: dict[int, Complexes] = {}
        """By branch, for lines and cables."""
        self.branches = {
            index: self._branch_element(index, branch)
            for index, branch in enumerate(network.branches)
            if layout.is_supplied(layout.graph.ends[index][0])
        }
        self.source_amperes = np.zeros(self.size, np.complex128)
        self.sources = [self._source_element(bus) for bus in layout.sources]
        self.demand = self._demand()

    def _number_nodes(self) -> None:
        layout = self.layout
        for buses in _meshes(self.network):
            above = layout.tree.parent[buses[0]]
            self.block_parent.append(NONE if above == NONE else self.block_of_bus[above])
            count = self.block_start[-1]
            for bus in buses:
                self.block_of_bus[bus] = len(self.block_parent) - 1
                for phase in members(layout.bus_phases[bus]):
                    self.node[bus, phase] = count
                    count += 1
            self.block_start.append(count)

    def _branch_element(self, index: int, branch: Branch) -> Element:
        ends = self.layout.graph.ends[index]
        phases = members(self.layout.branch_phases[index])
        if branch.kind == "transformer":
            siemens = transformer_admittance(branch, len(phases))
        elif branch.kind == "regulator":
            ends = self.layout.upper_and_lower(index)
            siemens = regulator_admittance(branch, phases, self.kv[ends[0]])
        else:
            series = np.eye(len(phases), dtype=np.complex128) * np.complex128(ideal_ohm(self.kv[ends[0]]))
            farad: Floats = np.zeros(series.shape)
            if branch.line_code and branch.length_km:
                letters = branch.phases or letters_of(self.layout.branch_phases[index])
                per_km = self._line_constants(branch.line_code, letters)
                series, farad = per_km.series_ohm * branch.length_km, per_km.shunt_farad * branch.length_km
            self.series_ohm[index] = series
            siemens = line_admittance(series, farad, self.network.frequency_hz)
        return Element(np.concatenate([self.node[bus, phases] for bus in ends]), siemens)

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
                    _wires_for(self._wires[code], letters),
                    neutrals,
                    self.network.frequency_hz,
                    self.network.earth_resistivity_ohm_m,
                )
            self._constants[code, letters] = constants
        return self._constants[code, letters]

    def _source_element(self, bus: int) -> Element:
        source = self.layout.sources[bus]
        positive, zero = (
            complex(r or 0.0, x or 0.0) or ideal_ohm(self.kv[bus])
            for r, x in ((source.r1_ohm, source.x1_ohm), (source.r0_ohm, source.x0_ohm))
        )
        element = Element(self.node[bus], from_sequences(1 / positive, 1 / zero))
        angles = np.radians(source.angle_deg - 120.0 * np.arange(3))
        volts = source.voltage_pu * self.nominal_volts[element.nodes] * np.exp(1j * angles)
        self.source_amperes[element.nodes] = element.siemens @ volts
        return element

    def _demand(self) -> Demand:
        layout, legs = self.layout, []
        shunts: list[Load | Capacitor] = [*self.network.loads, *self.network.capacitors]
        for shunt in shunts:
            bus = layout.graph.bus_index[shunt.bus]
            exponent = _POWER_EXPONENT[getattr(shunt, "model", "Z")]
            for phase, other, kva in shunt._legs(layout.bus_phases[bus]) if layout.is_supplied(bus) else ():
                volts = 1000 * self.kv[bus] / (math.sqrt(3) if other is None else 1)
                other_node = NONE if other is None else self.node[bus, other]
                legs.append((self.node[bus, phase], other_node, 1000 * kva, volts, exponent))
        types = (np.int64, np.int64, np.complex128, np.float64, np.float64)
        return Demand._make(np.array([leg[i] for leg in legs], kind) for i, kind in enumerate(types))


def circuit_problems(network: "Network") -> Iterator[Problem]:
    """What keeps a network that has some impedances from being solved."""
    layout = network._layout
    for source in layout.sources.values():
        if not any(source is declared for declared in network.sources):
            yield network._problem("sources", f'impedances need a source. Declare "{source.bus}" with its kv.')
        elif source.kv is None:
            yield source._problem("kv", "the network has impedances. Give the voltage between phases.")
    sizes = {code.name: code._size for code in network.line_codes}
    wires, kv = _wires_by_code(network), _nominal_kv(network)
    for name, own in wires.items():
        yield from _wire_problems(own, name in sizes)
    for index, branch in enumerate(network.branches):
        mask, code = layout.branch_phases[index], branch.line_code or ""
        if not (mask and layout.is_supplied(layout.graph.ends[index][0])):
            continue
        ends_kv = [kv[bus] for bus in layout.graph.ends[index]]
        letters = branch.phases or letters_of(mask)
        if branch.kind == "transformer":
            yield from _transformer_problems(branch, mask, ends_kv)
        elif all(ends_kv) and not math.isclose(*ends_kv, rel_tol=_KV_MISMATCH):
            yield branch._problem("kind", f"it joins {ends_kv[0]:g} and {ends_kv[1]:g} kV. Make it a transformer.")
        elif branch.is_conductor and not code and branch.length_km != 0:
            yield branch._problem(
                "line_code", "the network has impedances. Give a line code, or length 0 for an ideal link."
            )
        elif sizes.get(code) not in (None, len(letters)) or (code in wires and not _wires_for(wires[code], letters)):
            yield branch._problem(
                "phases", f'line code "{code}" does not fit phases {letters}. Change one or the other.'
            )
    for buses in _meshes(network):
        if len(buses) > _LARGEST_MESH_BUSES:
            yield network._problem(
                "branches",
                f'{len(buses)} buses are meshed below "{layout.graph.names[buses[0]]}", and the limit is '
                f"{_LARGEST_MESH_BUSES}. Open the loops with normally_open switches.",
            )


def _transformer_problems(transformer: Branch, mask: int, ends_kv: list[float]) -> Iterator[Problem]:
    if missing := [column for column in TRANSFORMER_DATA if getattr(transformer, column) is None]:
        yield transformer._problem(missing[0], f"the network has impedances. Give {listing(missing)}.")
        return
    if mask != ALL_PHASES and {transformer.from_winding, transformer.to_winding} != {"wye"}:
        yield transformer._problem("phases", "a delta or ungrounded winding needs three phases. Write wye.")
    for column, kv in zip(("from_kv", "to_kv"), ends_kv, strict=True):
        if kv and not math.isclose(getattr(transformer, column), kv, rel_tol=_KV_MISMATCH):
            yield transformer._problem(
                column, f"that bus is at {kv:g} kV between phases. Check the value, and which end is which."
            )


def _wire_problems(wires: list[Wire], also_a_row: bool) -> Iterator[Problem]:
    if also_a_row:
        yield wires[0]._problem("line_code", "this code has a row in line_codes too. Keep one of them.")
    for count, wire in enumerate(wires):
        for earlier in wires[:count]:
            gap_m = math.hypot(wire.x_m - earlier.x_m, wire.height_m - earlier.height_m)
            if wire.phase == earlier.phase != "n":
                yield wire._problem("phase", f"the code has a phase {wire.phase} already. Keep one wire for it.")
            elif gap_m < (wire.diameter_m + earlier.diameter_m) / 2:
                yield wire._problem("x_m", f"it touches the wire of phase {earlier.phase}. Move one of them.")


def _wires_by_code(network: "Network") -> dict[str, list[Wire]]:
    wires = defaultdict(list)
    for wire in network.wires:
        wires[wire.line_code].append(wire)
    return dict(wires)


def _wires_for(wires: list[Wire], letters: str) -> list[Wire]:
    """The wires that carry these phases: those of the same letters, or else all of them in order."""
    phases = sorted((wire for wire in wires if wire.phase in LETTERS), key=lambda wire: wire.phase)
    same = [wire for wire in phases if wire.phase in letters]
    return next((choice for choice in (same, phases) if len(choice) == len(letters)), [])


def _nominal_kv(network: "Network") -> list[float]:
    """Between phases, by bus; 0 where the data does not say."""
    layout = network._layout
    kv = [0.0] * len(layout.graph)
    for bus in layout.tree.order:
        if layout.tree.parent[bus] == NONE:
            kv[bus] = (layout.sources[bus].kv or 0.0) if bus in layout.sources else 0.0
            continue
        index = layout.tree.feeding_branch[bus]
        branch = network.branches[index]
        winding_kv = branch.from_kv if layout.graph.ends[index][0] == bus else branch.to_kv
        kv[bus] = (winding_kv or 0.0) if branch.kind == "transformer" else kv[layout.tree.parent[bus]]
    return kv


def _meshes(network: "Network") -> list[list[int]]:
    """The buses of each block, depth first: one bus, or all that loops tie together."""
    layout = network._layout
    on_loop = {branch for loop in layout.tree.loops for branch in loop}
    blocks: dict[int, list[int]] = defaultdict(list)
    top = layout.tree.root.copy()
    for bus in filter(layout.is_supplied, layout.tree.order):
        if layout.tree.parent[bus] != NONE:
            top[bus] = top[layout.tree.parent[bus]] if layout.tree.feeding_branch[bus] in on_loop else bus
        blocks[top[bus]].append(bus)
    return list(blocks.values())
