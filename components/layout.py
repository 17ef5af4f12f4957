"""How a network hangs together: its sources, loops, zones and phases, and what is wrong with them."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import and_
from typing import TYPE_CHECKING

import numpy as np

from components.devices import Device
from components.electrics import Electrics, Part
from components.errors import Problem, closest, listing
from components.graph import Graph, span
from components.kernel import NONE, Floats
from components.phases import ALL_PHASES, letters_of, mask_of
from components.sources import Source
from components.supply import Interrupter, infer_source
from components.zones import find_zones

if TYPE_CHECKING:
    from components.network import Network

_MOST_LOOPS_OPENED = 500
_SHORTEST_KM = 0.001


class Layout:
    """Rows that name an unknown bus or branch are passed over here; the network reports them."""

    def __init__(self, network: "Network") -> None:
        self._network = network
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self.branch_index = {branch.name: index for index, branch in enumerate(network.branches)}
        self._placed = [
            (index, self.branch_index[device.branch], device)
            for index, device in enumerate(network.devices)
            if device.branch in self.branch_index
        ]
        self.open_ends = {(branch, device.end) for _, branch, device in self._placed if device.normally_open}
        self.graph = Graph(network.branches, self.open_ends)
        self.sources: dict[int, Source] = {}
        """Declared and inferred sources by bus. Pieces with neither source nor load have none."""
        self._roots = self._find_sources()
        self.tree = span(self.graph, self._roots)
        self.parts: list[Part | None] = list(map((network.electrics or Electrics()).part_of, network.branches))
        """By branch, where the network was imported."""
        self._spread_phases()
        self._deal_with_loops()
        self.zones = find_zones(self.graph, self.tree, self._closed_devices())
        self.problems += self._absent_phases()
        self.warnings += self._misplaced_devices()

    def is_supplied(self, bus: int) -> bool:
        return self.tree.root[bus] in self.sources

    def upper_and_lower(self, branch: int) -> tuple[int, int]:
        """A branch's buses, the one nearer the source first."""
        first, second = self.graph.ends[branch]
        return (second, first) if self.tree.feeding_branch[first] == branch else (first, second)

    def lower_phases(self, branch: int) -> int:
        """Where a fault can fall at the end away from the source. An imported transformer may have others there."""
        row, part = self._network.branches[branch], self.parts[branch]
        if part is None or row.is_conductor:
            return self.branch_phases[branch]
        return part.phases_at(
            row.to_bus if self.upper_and_lower(branch)[0] == self.graph.ends[branch][0] else row.from_bus
        )

    def feeder_names(self) -> list[str]:
        """For each zone, the highest breaker or recloser above it, or else its source."""
        zones, devices = self.zones, self._network.devices
        source_of = {zones.of_bus[bus]: s.name or s.bus for bus, s in reversed(self.sources.items())}
        names: list[str] = []
        headed: list[bool] = []
        for zone, (parent, device) in enumerate(zip(zones.parent, zones.device, strict=True)):
            heads = parent != NONE and not headed[parent] and devices[device].has_relay
            inherited = source_of.get(zone, "") if parent == NONE else names[parent]
            names.append(devices[device].name if heads else inherited)
            headed.append(heads or (parent != NONE and headed[parent]))
        return names

    def _closed_devices(self) -> dict[tuple[int, int], list[int]]:
        at: dict[tuple[int, int], list[int]] = defaultdict(list)
        for index, branch, device in self._placed:
            if (branch, device.end) not in self.open_ends:
                at[branch, self.graph.bus_at(branch, device.end)].append(index)
        return at

    def _find_sources(self) -> list[list[int]]:
        graph, network = self.graph, self._network
        declared = {graph.bus_index[s.bus]: s for s in network.sources if s.bus in graph.bus_index}
        loads = {graph.bus_index[load.bus]: load for load in network.loads if load.bus in graph.bus_index}
        interrupters = defaultdict(list)
        for (branch, bus), indices in self._closed_devices().items():
            kinds = {network.devices[index].kind for index in indices}
            if kinds & {"breaker", "recloser"}:
                interrupters[bus].append(Interrupter(branch, bus, "breaker" in kinds))

        roots, taken = [], []
        for piece in graph.pieces(range(len(graph))):
            own = {bus: declared[bus] for bus in piece if bus in declared}
            stranded = [loads[bus] for bus in piece if bus in loads]
            heads = [device for bus in piece for device in interrupters.get(bus, ())]
            # A piece with no load can only be the supply behind a tie, unless the sources are declared.
            if not own and (heads if stranded else not declared):
                top = infer_source(graph, piece, heads, loads)
                own = {} if top is None else {top: Source(bus=graph.names[top])}
                taken += [source.bus for source in own.values()]
            if stranded and not own and len(declared) == len({source.bus for source in network.sources}):
                self.problems.append(stranded[0]._problem("bus", self._unsupplied(piece, bool(heads))))
            self.sources.update(own)
            roots.append(list(own) or piece[:1])
            if not (own or stranded):
                self._mention_idle(piece)
        if taken:
            self.warnings.append(
                f"For want of a declared one, {listing(taken, most=20)} "
                f"{'is taken as the source' if len(taken) == 1 else 'are taken as the sources'}."
            )
        return roots

    def _unsupplied(self, piece: Sequence[int], has_breaker: bool) -> str:
        names = [self.graph.names[bus] for bus in piece if bus < len(self.graph.names)]
        if has_breaker:
            return f"it is not clear which of the buses {listing(names)} is the source. Declare it in sources."
        inside = set(names)
        twin = closest(names[0], (name for name in self.graph.names if name not in inside), cutoff=0.85)
        return (
            f"this is on an island ({listing(names)}) with no source, breaker or recloser. "
            "Join it to the feeder with a branch, or declare its source in sources."
            + (f' Is "{names[0]}" meant to be "{twin}"?' if twin else "")
        )

    def _mention_idle(self, piece: Sequence[int]) -> None:
        names = [self.graph.names[bus] for bus in piece if bus < len(self.graph.names)]
        if names:
            self.warnings.append(f"{listing(names)}: cut off from the feeders, with no load, so it plays no part.")

    def _deal_with_loops(self) -> None:
        network = self._network
        for opened in range(_MOST_LOOPS_OPENED + 1):
            on_branch: dict[int, list[Device]] = defaultdict(list)
            for (branch, _), indices in self._closed_devices().items():
                on_branch[branch] += [network.devices[index] for index in indices]
            guarded = [
                loop
                for loop in self.tree.loops
                if any(branch in on_branch for branch in loop) and self._is_closed(loop)
            ]
            if not (guarded and network.open_loops and len(guarded) + opened <= _MOST_LOOPS_OPENED):
                break
            flow_kw = self._flows_kw()
            switches = [(b, d) for b in guarded[0] for d in on_branch.get(b, ()) if d.kind == "switch"]
            if switches:
                branch, switch = min(switches, key=lambda pair: flow_kw[pair[0]])
                end, where = switch.end, f"at switch {switch.name}"
            else:
                branch = min(guarded[0], key=lambda index: flow_kw[index])
                end, where = "to", f"at the to end of {network.branches[branch].name}, where least flows"
            self.warnings.append(f"The loop of {self._branch_names(guarded[0])} is opened {where}.")
            self.open_ends.add((branch, end))
            self._reconnect()
        cure = (
            f"At most {_MOST_LOOPS_OPENED} loops are opened for you: mark the open points as normally_open."
            if network.open_loops
            else "Mark a device on it as normally_open, or set network.open_loops = true."
        )
        for loop in guarded:
            devices = [device for branch in loop for device in on_branch.get(branch, ())]
            # An imported model was solved with its loops closed, and a switch on one clears no fault.
            device = next((d for d in devices if d.kind != "switch" or not network.electrics), None)
            if device is None:
                continue
            self.problems.append(
                device._problem(
                    "branch",
                    f"{device.name} is on a loop ({self._branch_names(loop)}), so nothing lies below it. {cure}",
                )
            )

        self._set_aside_devices_on_loops(has_closed_loops=bool(guarded))

    def _is_closed(self, loop: Sequence[int]) -> bool:
        """A loop of buses is none of current where the phases take different routes and meet again."""
        return bool(reduce(and_, (self.branch_phases[branch] for branch in loop)))

    def _set_aside_devices_on_loops(self, has_closed_loops: bool) -> None:
        on_loop = {branch for loop in self.tree.loops for branch in loop}
        aside = [row for row in self._placed if row[1] in on_loop]
        if aside and not self.problems:
            self._placed = [row for row in self._placed if row[1] not in on_loop]
            cure = " To open the loops instead, mark their open points or set network.open_loops = true."
            self.warnings.append(
                f"{listing(device.name for _, _, device in aside)}: on a loop of buses, so nothing lies below it "
                f"and it is never opened.{cure * has_closed_loops}"
            )

    def _reconnect(self) -> None:
        """Build the graph again after a loop was opened. Named buses keep their numbers."""
        self.graph = Graph(self._network.branches, self.open_ends)
        self._roots = [
            [bus for bus in piece if bus in self.sources] or piece[:1]
            for piece in self.graph.pieces(range(len(self.graph)))
        ]
        self.tree = span(self.graph, self._roots)
        self._spread_phases()

    def _branch_names(self, branches: Sequence[int]) -> str:
        return listing((self._network.branches[branch].name for branch in branches), most=12)

    def _flows_kw(self) -> Floats:
        """A linear load flow with resistance in proportion to length, which needs no impedances."""
        from scipy.sparse import coo_array, diags_array
        from scipy.sparse.linalg import spsolve

        graph, ends = self.graph, np.array(self.graph.ends)
        conductance = np.array([1 / max(b.length_km or 0.0, _SHORTEST_KM) for b in self._network.branches])
        rows = np.arange(len(ends)).repeat(2)
        incidence = coo_array((np.tile([1.0, -1.0], len(ends)), (rows, ends.ravel())), (len(ends), len(graph)))
        held, demand_kw = np.zeros(len(graph)), np.zeros(len(graph))
        held[[bus for roots in self._roots for bus in roots]] = 1e3 / _SHORTEST_KM
        for load in self._network.loads:
            if load.bus in graph.bus_index:
                demand_kw[graph.bus_index[load.bus]] += load.total_kw or load.total_customers
        laplacian = incidence.T @ diags_array(conductance) @ incidence + diags_array(held)
        return np.asarray(np.abs(conductance * (incidence @ spsolve(laplacian.tocsc(), demand_kw))))

    def _misplaced_devices(self) -> Iterator[str]:
        """The signs of a branch that was written backwards."""
        graph, zones, network = self.graph, self.zones, self._network
        if late := [
            device.name
            for _, branch, device in self._placed
            if "end" not in device.model_fields_set
            and (branch, "from") not in self.open_ends
            and self.upper_and_lower(branch)[1] == graph.ends[branch][0]
        ]:
            yield f"No end is given for {listing(late)}: taken as the from end, which there is away from the source."
        loaded = sorted(
            zones.of_bus[graph.bus_index[load.bus]] for load in network.loads if load.bus in graph.bus_index
        )
        if loaded and (
            idle := [
                network.devices[index].name
                for zone, index in enumerate(zones.device)
                if index != NONE
                and network.devices[index].has_relay
                and bisect_left(loaded, zone) == bisect_left(loaded, zones.end[zone])
            ]
        ):
            yield f"No load lies below {listing(idle)}. Check the source, and which way round the branch is written."

    def _declared_phases(self) -> list[int | None]:
        of_code: dict[str, int] = defaultdict(int)
        for wire in self._network.wires:
            of_code[wire.line_code] |= 0 if wire.phase == "n" else mask_of(wire.phase)
        return [
            mask_of(branch.phases) if branch.phases else of_code.get(branch.line_code or "")
            for branch in self._network.branches
        ]

    def _spread_phases(self) -> None:
        """A branch that names no phases carries all that reach it."""
        declared = self._declared_phases()
        self.bus_phases, self.branch_phases = [0] * len(self.graph), [0] * len(declared)
        for index, (row, part) in enumerate(zip(self._network.branches, self.parts, strict=True)):
            if part:
                first, second = self.graph.ends[index]
                masks = part.phases_at(row.from_bus), part.phases_at(row.to_bus)
                self.bus_phases[first] |= masks[0]
                self.bus_phases[second] |= masks[1]
                self.branch_phases[index] = masks[self.upper_and_lower(index)[0] != first]
        pending = [bus for bus, phases in enumerate(self.bus_phases) if phases]
        for bus in (bus for roots in self._roots for bus in roots if not self.bus_phases[bus]):
            self.bus_phases[bus] = ALL_PHASES
            pending.append(bus)
        for bus in pending:
            for branch in (branch for branch in self.graph.attached[bus] if not self.parts[branch]):
                other = self.graph.across(branch, bus)
                carried = self.bus_phases[bus] & (declared[branch] or ALL_PHASES)
                self.branch_phases[branch] |= carried
                if carried & ~self.bus_phases[other]:
                    self.bus_phases[other] |= carried
                    pending.append(other)

    def _absent_phases(self) -> Iterator[Problem]:
        graph, network = self.graph, self._network
        for index, (branch, declared) in enumerate(zip(network.branches, self._declared_phases(), strict=True)):
            upper = self.upper_and_lower(index)[0]
            if declared and self.bus_phases[upper] and (absent := declared & ~self.bus_phases[upper]):
                yield branch._problem("phases", self._no_phase(upper, absent))
        for shunt in (*network.loads, *network.capacitors, *network.generators):
            bus = graph.bus_index.get(shunt.bus)
            if bus is None or not self.bus_phases[bus] or (network.electrics and network.electrics.holds(shunt)):
                continue
            if absent := shunt._phase_mask(self.bus_phases[bus]) & ~self.bus_phases[bus]:
                yield shunt._problem("phases", self._no_phase(bus, absent))
            elif not shunt._terminals(self.bus_phases[bus]):
                yield shunt._problem("connection", "a delta needs two phases or three. Write wye.")

    def _no_phase(self, bus: int, absent: int) -> str:
        return (
            f'phase {letters_of(absent)} does not reach bus "{self.graph.names[bus]}", which has only '
            f"{letters_of(self.bus_phases[bus])}. Use what it has, or add the phase to the branches above it."
        )
