"""What keeps a network that has some impedances from being solved."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from components.branches import TRANSFORMER_DATA, Branch
from components.circuit import meshes, nominal_kv
from components.errors import Problem, listing
from components.line_codes import Wire, wires_by_code, wires_for
from components.phases import ALL_PHASES, letters_of

if TYPE_CHECKING:
    from components.network import Network

_LARGEST_MESH_BUSES = 1000
KV_MISMATCH = 0.15


def circuit_problems(network: "Network") -> Iterator[Problem]:
    layout = network._layout
    for source in layout.sources.values():
        if not any(source is declared for declared in network.sources):
            yield network._problem("sources", f'impedances need a source. Declare "{source.bus}" with its kv.')
        elif source.kv is None:
            yield source._problem("kv", "the network has impedances. Give the voltage between phases.")
    sizes = {code.name: code._size for code in network.line_codes}
    wires, kv = wires_by_code(network.wires), nominal_kv(network)
    for name, own in wires.items():
        yield from _wire_problems(own, name in sizes)
    for index, branch in enumerate(network.branches):
        mask, code = layout.branch_phases[index], branch.line_code or ""
        if network.electrics and layout.parts[index]:
            yield from network.electrics.changed_circuit(branch)
            if branch.faults_per_year and not (mask and layout.lower_phases(index)):
                yield branch._problem(
                    "failure_rate", "this branch has no phase at one end, so it cannot fault. Write 0."
                )
            continue
        if not (mask and layout.is_supplied(layout.graph.ends[index][0])):
            continue
        ends_kv = [kv[bus] for bus in layout.graph.ends[index]]
        letters = branch.phases or letters_of(mask)
        if branch.kind == "transformer":
            yield from _transformer_problems(branch, mask, ends_kv)
        elif all(ends_kv) and not math.isclose(*ends_kv, rel_tol=KV_MISMATCH):
            yield branch._problem("kind", f"it joins {ends_kv[0]:g} and {ends_kv[1]:g} kV. Make it a transformer.")
        elif branch.is_conductor and not code and branch.length_km != 0:
            yield branch._problem(
                "line_code", "the network has impedances. Give a line code, or length 0 for an ideal link."
            )
        elif sizes.get(code) not in (None, len(letters)) or (code in wires and not wires_for(wires[code], letters)):
            yield branch._problem(
                "phases", f'line code "{code}" does not fit phases {letters}. Change one or the other.'
            )
    for buses in meshes(network):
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
        if kv and not math.isclose(getattr(transformer, column), kv, rel_tol=KV_MISMATCH):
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
