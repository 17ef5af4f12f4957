"""Load flows of the switched network by pandapower, on its balanced equivalent."""

import copy
import threading
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from components import InputError, Network
from components.extras import require
from components.kernel import NONE, Flags, Floats, Integers, entry_kernel
from components.models.pandapower_flow import is_solved
from components.models.to_pandapower import BalancedNet
from smc.engine.model import Model
from smc.outages.screening import Screening, new_screening, state_key
from smc.restoration import Restoration

_Outcome = TypeVar("_Outcome")


class Answer(NamedTuple):
    passes: bool
    voltage_pu: Floats
    """By bus: NaN where it is not judged, and everywhere if the flow does not converge."""
    loading_pct: float


class SwitchedFlows:
    """Works out each switching state once, for all threads and runs of a study."""

    def __init__(self, network: Network, restoration: Restoration, model: Model) -> None:
        self._network, self._restoration, self._model = network, restoration, model
        self._answers: dict[int, Answer] = {}
        self._lock = threading.Lock()

    def screened(self, play: Callable[[Screening], _Outcome]) -> tuple[_Outcome, frozenset[int]]:
        """Call `play` until it meets no new state. Returns its outcome, and the states that stood in it."""
        while True:
            with self._lock:
                if self._restoration.load_flow:
                    self._normal_pu  # noqa: B018 (refuses a network that cannot be solved at all)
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

    def of_transfer(self, tie: int, root: int) -> Answer:
        """With a zone and all below it fed through a tie, and the rest as normal."""
        with self._lock:
            self._normal_pu  # noqa: B018
            return self._solve([(tie + 1) * len(self._model.zones) + root])

    def lowest_voltage_pu(self, states: Iterable[int]) -> Floats:
        """By bus, over these states and the normal one. Empty where there is no load flow."""
        if not self._restoration.load_flow:
            return np.zeros(0)
        with self._lock:
            return np.asarray(np.fmin.reduce([self._normal_pu, *(self._answers[key].voltage_pu for key in states)]))

    @cached_property
    def _normal_pu(self) -> Floats:
        net = copy.deepcopy(self._normal.net)
        if not is_solved(net, calculate_voltage_angles=False):
            raise InputError(
                "restoration.load_flow: with no fault, the load flow does not converge. Check peak_kw, and the lines."
            )
        return np.asarray(net.res_bus.vm_pu[: len(self._network.buses)])

    @cached_property
    def _normal(self) -> BalancedNet:
        """With each load at its peak and of constant power, and each source behind its impedance."""
        balanced, pandapower = BalancedNet(self._network), require("pandapower")
        net, loads = balanced.net, self._network.loads
        net.load["scaling"] = [
            load.peak_kw / load.total_kw if load.peak_kw and load.total_kw else 1.0 for load in loads
        ]
        net.load[[column for column in net.load if column.startswith("const_")]] = 0.0
        for row, (bus, source) in enumerate(self._network._layout.sources.items()):
            if (source.r1_ohm or source.x1_ohm) and not source.holds_voltage:
                behind = pandapower.create_bus(net, net.bus.vn_kv[bus])
                pandapower.create_line_from_parameters(net, behind, bus, 1, source.r1_ohm, source.x1_ohm, 0, np.inf)
                net.ext_grid.loc[row, ["bus", "vm_pu"]] = behind, source.voltage_pu
            elif not (source.r1_ohm or source.x1_ohm):
                net.ext_grid.loc[row, "vm_pu"] = source.voltage_pu
        return balanced

    def _solve(self, state: list[int]) -> Answer:
        network, zones, switching = self._network, self._model.zones, self._model.switching
        net, judged = copy.deepcopy(self._normal.net), np.zeros(len(zones), np.bool_)
        switches = [divmod(switch, len(zones)) for switch in state]
        for tie, root in ((switching.ties[number - 1], root) for number, root in switches if number):
            self._normal.set_closed(net, self._branch_of(tie.device_row), True)
            judged[root : zones.end[root]] = True
            judged |= self._feeder_and_above(tie.lender)
        for _, root in switches:
            self._normal.set_closed(net, self._branch_of(switching.heads[root].device_row), False)
        is_judged = judged[network._layout.zones.of_bus[: len(network.buses)]]
        voltage_pu = np.full(len(is_judged), np.nan)
        if not is_solved(net, calculate_voltage_angles=False):
            return Answer(False, voltage_pu, np.nan)
        voltage_pu[is_judged] = net.res_bus.vm_pu[: len(is_judged)][is_judged]
        buses = np.flatnonzero(is_judged)
        loading_pct = [
            *net.res_line.loading_percent[net.line.from_bus.isin(buses) & net.line.to_bus.isin(buses)],
            *net.res_trafo.loading_percent[net.trafo.lv_bus.isin(buses) & net.trafo.hv_bus.isin(buses)],
        ]
        is_too_low = (voltage_pu < self._restoration.min_voltage_pu).any()
        highest_pct = float(np.nanmax([0.0, *loading_pct]))
        return Answer(not (is_too_low or highest_pct > self._restoration.max_loading_pct), voltage_pu, highest_pct)

    def _branch_of(self, device_row: int) -> int:
        return self._network._layout.branch_index[self._network.devices[device_row].branch]

    def _feeder_and_above(self, zone: int) -> Flags:
        """Only what a transfer touches is judged, so that a weak feeder elsewhere does not forbid it."""
        zones = self._model.zones
        chosen = np.asarray(zones.feeder == zones.feeder[zone])
        while zone != NONE:
            chosen[zone], zone = True, zones.parent[zone]
        return chosen


@entry_kernel
def _key_of(transfers: Integers) -> np.uint64:
    return state_key(transfers)
