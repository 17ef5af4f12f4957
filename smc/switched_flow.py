"""Load flows of the switched network by pandapower, on its balanced equivalent."""

import copy
import math
import threading
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from components import Network
from components.admittances import ideal_ohm
from components.kernel import NONE, Complexes, Floats, Integers, entry_kernel
from components.phases import LETTERS, members
from smc.restoration import Restoration, Switching
from smc.screening import Screening, new_screening, state_key

_Outcome = TypeVar("_Outcome")


class _Answer(NamedTuple):
    passes: bool
    voltage_pu: Floats


class SwitchedFlows:
    """Works out each switching state once, for all threads and runs of a study."""

    def __init__(self, network: Network, restoration: Restoration, switching: Switching) -> None:
        self._network, self._restoration, self._switching = network, restoration, switching
        self._answers: dict[int, _Answer] = {}
        self._lock = threading.Lock()
        self._normal: Any = None
        self._start_pu: list[float] = []
        self._element_of: dict[int, tuple[str, int]] = {}

    def screened(self, play: Callable[[Screening], _Outcome]) -> tuple[_Outcome, frozenset[int]]:
        """Call `play` until it meets no new state. Returns its outcome, and the states that stood in it."""
        while True:
            with self._lock:
                verdicts = {key: answer.passes for key, answer in self._answers.items()}
            screening = new_screening(self._restoration.load_flow, verdicts)
            outcome = play(screening)
            if not screening.asked[0]:
                return outcome, frozenset(screening.keys[screening.has_stood].tolist())
            with self._lock:
                for question in screening.questions[: screening.asked[0]]:
                    with np.errstate(over="ignore"):
                        key = int(_key_of(question))
                    if key not in self._answers:
                        self._answers[key] = self._solve(sorted(question[: question.argmin()].tolist()))

    def lowest_voltage_pu(self, states: Iterable[int]) -> Floats:
        """By bus, over these states and the normal one."""
        with self._lock:
            voltages = [self._solve([]).voltage_pu, *(self._answers[key].voltage_pu for key in states)]
        return np.asarray(np.fmin.reduce(voltages))

    def _solve(self, transfers: list[int]) -> _Answer:
        import pandapower
        from pandapower.topology import connected_component, create_nxgraph

        network, layout = self._network, self._network._layout
        self._normal = self._normal or self._build()
        net, lent = copy.deepcopy(self._normal), []
        for tie_number, root in (divmod(transfer, len(layout.zones.parent)) for transfer in transfers):
            opened = layout.branch_index[network.devices[layout.zones.device[root]].branch]
            table, row = self._element_of[opened]
            net[table].loc[row, "closed" if table == "switch" else "in_service"] = False
            if not tie_number:
                continue
            closed = layout.branch_index[network.devices[self._switching.ties[tie_number - 1].device_row].branch]
            branch = network.branches[closed]
            for end, name in zip(layout.graph.ends[closed], (branch.from_bus, branch.to_bus), strict=True):
                if end != layout.graph.bus_index[name]:
                    pandapower.create_switch(net, end, layout.graph.bus_index[name], "b")
            lent.append(layout.graph.bus_index[branch.from_bus])
        voltage_pu = np.full(len(layout.graph.names), np.nan)
        try:
            # From a flat start, a regulator's tiny impedance throws Newton's method off.
            start = {"init_vm_pu": self._start_pu, "init_va_degree": "flat"}
            pandapower.runpp(net, numba=False, calculate_voltage_angles=False, max_iteration=20, **start)
        except pandapower.LoadflowNotConverged:
            return _Answer(False, voltage_pu)
        # Only what the transfers touch is judged: the lending feeder, and what it has taken on.
        graph, sources = create_nxgraph(net), set(layout.sources)
        buses = [*connected_component(graph, lent[0], notravbuses=sources)] if lent else list(net.bus.index)
        named = [bus for bus in buses if bus < len(voltage_pu)]
        voltage_pu[named] = net.res_bus.vm_pu[named]
        lines = net.line.from_bus.isin(buses) & net.line.to_bus.isin(buses)
        loading_pct = [
            *net.res_line.loading_percent[lines],
            *net.res_trafo.loading_percent[net.trafo.lv_bus.isin(buses)],
        ]
        is_too_low = (voltage_pu < self._restoration.min_voltage_pu).any()
        return _Answer(
            not (is_too_low or any(pct > self._restoration.max_loading_pct for pct in loading_pct)), voltage_pu
        )

    def _build(self) -> Any:
        import pandapower

        network, layout = self._network, self._network._layout
        circuit, net = network._steady_state.circuit, pandapower.create_empty_network()
        pandapower.create_buses(net, len(layout.graph), [kv or 1.0 for kv in circuit.kv])

        per_unit = np.abs(network._steady_state.volts) / circuit.nominal_volts
        self._start_pu = [per_unit[nodes[nodes != NONE]].mean() if nodes.max() != NONE else 1 for nodes in circuit.node]
        self._start_pu += [source.voltage_pu for source in layout.sources.values()]

        def line(first: int, second: int, ohms: complex, amperes: float | None) -> int:
            max_ka = amperes / 1000 if amperes else math.inf
            return int(pandapower.create_line_from_parameters(net, first, second, 1, ohms.real, ohms.imag, 0, max_ka))

        for bus, source in layout.sources.items():
            behind = pandapower.create_bus(net, circuit.kv[bus])
            pandapower.create_ext_grid(net, behind, source.voltage_pu)
            line(behind, bus, complex(source.r1_ohm or 0, source.x1_ohm or 0) or ideal_ohm(circuit.kv[bus]), None)
        for index in circuit.branches:
            branch, (upper, lower) = network.branches[index], layout.upper_and_lower(index)
            phases = members(layout.branch_phases[index])
            if branch.is_conductor and not (branch.line_code and branch.length_km) and not branch.ampacity_a:
                self._element_of[index] = "switch", pandapower.create_switch(net, upper, lower, "b")
            elif branch.is_conductor:
                amperes = branch.ampacity_a and branch.ampacity_a * len(phases) / 3
                self._element_of[index] = "line", line(upper, lower, _balanced_ohm(circuit.series_ohm[index]), amperes)
            else:
                kv = [circuit.kv[upper], circuit.kv[lower]]
                if branch.kind == "regulator":
                    taps = [getattr(branch, f"tap_{LETTERS[phase]}") for phase in phases]
                    kv[1] *= 1 + float(np.mean(taps)) * branch.tap_step_pct / 100
                    mva, r_pct, x_pct = 200.0, 0.0, 0.1
                else:
                    kv = [branch.from_kv or 0.0, branch.to_kv or 0.0][
                        :: 1 if layout.graph.ends[index][0] == upper else -1
                    ]
                    mva, r_pct, x_pct = (branch.kva or 0.0) / 1000, branch.r_pct or 0.0, branch.x_pct or 0.0
                row = pandapower.create_transformer_from_parameters(
                    net, upper, lower, mva, *kv, r_pct, math.hypot(r_pct, x_pct), 0, 0
                )
                self._element_of[index] = "trafo", row
        for shunt in network.loads:
            bus = layout.graph.bus_index[shunt.bus]
            demand = sum(leg.kva for leg in shunt._legs(layout.bus_phases[bus])) / 1000
            scale = shunt.peak_kw / shunt.total_kw if shunt.peak_kw and shunt.total_kw else 1.0
            pandapower.create_load(net, bus, scale * demand.real, scale * demand.imag)
        for bank in network.capacitors:
            pandapower.create_shunt(net, layout.graph.bus_index[bank.bus], -bank.kvar / 1000)
        return net


def _balanced_ohm(series_ohm: Complexes) -> complex:
    """The impedance that gives a three-phase line the same drop for the same power."""
    size = len(series_ohm)
    own = series_ohm.trace() / size
    mutual = (series_ohm.sum() - series_ohm.trace()) / 6
    return complex((own - mutual) * 3 / size)


@entry_kernel
def _key_of(transfers: Integers) -> np.uint64:
    return state_key(transfers)
