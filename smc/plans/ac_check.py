"""A plan's periods in pandapower's AC load flow, with whole taps and Volt/VAr, and the limits that prove too loose."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from components.extras import require
from components.kernel import Complexes, Floats
from smc.plans.emergency import Emergency, Limits
from smc.plans.setpoints import Setpoints

_VOLT_VAR_PU = (0.92, 0.98, 1.02, 1.08), (0.44, 0.0, 0.0, -0.44)
"""IEEE 1547-2018's default for category B: kvar over the rating, by voltage."""
_LEAST_OHM_PU, _MOST_ROUNDS, _SETTLED_MVA = 1e-5, 40, 2e-5
_SLACK, _MARGIN = 1e-4, 1e-3


class AcState(NamedTuple):
    """NaN throughout if the load flow does not converge."""

    voltage_pu: Floats
    current_pu: Floats
    supply_share: float
    """The most that a source or leader gives of what it may."""
    output_mva: Complexes
    """By generator."""


class AcFlow:
    """On the plan's own grid, with every line as a transformer, which can hold a ratio and an impedance."""

    def __init__(self, case: Emergency) -> None:
        self._case, self._pandapower, grid = case, require("pandapower"), case.grid
        self._net = net = self._pandapower.create_empty_network(sn_mva=1.0)
        buses = self._pandapower.create_buses(net, len(grid.zone), 1.0)
        self._pandapower.create_transformers_from_parameters(net, *grid.ends.T, 1.0, 1.0, 1.0, 0.0, 1.0, 0.0, 0.0)
        self._pandapower.create_loads(net, buses, 0.0)
        self._sources = grid.network._layout.sources
        self._roots = np.array([*self._sources, *case.buses(case.leaders)], np.int64)
        for bus in self._roots:
            self._pandapower.create_ext_grid(net, bus)
        leading = [(own.kva or 0) * (1 - own.reserve_pct / 100) for own in case.generators if own.kind == "black-start"]
        leading += [own.power_kw for own in case.batteries if own.black_start]
        self._ratings = np.array([*(own.capacity_kva or math.inf for own in self._sources.values()), *leading]) / 1000

    def solved(self, period: int, given: Setpoints) -> AcState:
        case, grid, net = self._case, self._case.grid, self._net
        is_live, ratio = given.layout.live[grid.zone], grid.ratio * given.whole_taps
        is_on = np.asarray(is_live[grid.ends].all(axis=1))
        is_on[grid.switches] &= given.layout.closed
        net.bus["in_service"], net.trafo["in_service"], net.trafo["vn_lv_kv"] = is_live, is_on, ratio
        net.trafo["vkr_percent"] = 100 * grid.r / ratio**2
        net.trafo["vk_percent"] = 100 * np.hypot(grid.r, np.maximum(grid.x, _LEAST_OHM_PU)) / ratio**2
        is_root = np.append(is_live[list(self._sources)], given.layout.leads)
        net.ext_grid["in_service"], net.ext_grid["vm_pu"] = is_root, np.nan_to_num(given.held_pu[self._roots], nan=1.0)
        voltage_pu, output, drawn = (
            np.nan_to_num(given.voltage_pu, nan=1.0),
            given.output_mva.copy(),
            np.full(len(is_live), np.inf + 0j),
        )
        for _ in range(_MOST_ROUNDS if is_root.any() else 0):
            # pandapower would apply a load's shares to all that stands at its bus, so they are iterated here.
            output = output + 0.7 * (self._with_volt_var(given.output_mva, voltage_pu) - output)
            before, drawn = drawn, self._drawn(period, given, voltage_pu, output) * is_live
            if np.abs(drawn - before).max() < _SETTLED_MVA:
                break
            net.load["p_mw"], net.load["q_mvar"] = drawn.real, drawn.imag
            try:
                self._pandapower.runpp(
                    net, numba=False, init_vm_pu=voltage_pu, init_va_degree="flat", max_iteration=30, tolerance_mva=1e-6
                )
            except self._pandapower.LoadflowNotConverged:
                return AcState(voltage_pu * np.nan, grid.r * np.nan, math.nan, output)
            voltage_pu = np.nan_to_num(net.res_bus["vm_pu"].to_numpy(), nan=1.0)
        if not is_root.any():
            return AcState(voltage_pu * np.nan, 0 * grid.r, 0.0, output * 0)
        slack = np.nan_to_num(net.res_ext_grid["p_mw"].to_numpy() + 1j * net.res_ext_grid["q_mvar"].to_numpy())
        leading = np.flatnonzero([own.kind == "black-start" for own in case.generators])
        output[leading] += slack[len(self._sources) :][: len(leading)]
        slack[len(self._sources) :] += np.append(
            given.output_mva[leading], given.battery_mw[[own.black_start for own in case.batteries]]
        )
        currents = math.sqrt(3) * np.nan_to_num(net.res_trafo["i_lv_ka"].to_numpy())
        share = float((np.abs(slack) * is_root / self._ratings).max())
        return AcState(
            np.where(is_live, voltage_pu, np.nan), currents, share, output * is_live[case.buses(case.generators)]
        )

    def _with_volt_var(self, output: Complexes, voltage_pu: Floats) -> Complexes:
        rows = self._case.generators
        mva = np.array([own.kva or 0 for own in rows]) / 1000
        room = np.sqrt(np.maximum(mva**2 - output.real**2, 0))
        mvar = np.clip(mva * np.interp(voltage_pu[self._case.buses(rows)], *_VOLT_VAR_PU), -room, room)
        return np.where([own.volt_var and not own._is_dispatched for own in rows], output.real + 1j * mvar, output)

    def _drawn(self, period: int, given: Setpoints, voltage_pu: Floats, output: Complexes) -> Complexes:
        case, network = self._case, self._case.grid.network
        drawn, at, mva = -1j * case.grid.charging * voltage_pu**2, voltage_pu[case.load_buses], case.load_mva[period]
        shares = np.reshape([own._zip_shares for own in network.loads], (-1, 2, 2)).transpose(1, 2, 0)
        of_p, of_q = (z * at**2 + i * at + 1 - z - i for z, i in shares)
        banks = case.buses(network.capacitors)
        for buses, amounts in (
            (case.load_buses, mva.real * of_p + 1j * mva.imag * of_q),
            (case.buses(case.generators), -output),
            (case.buses(case.batteries), -given.battery_mw),
            (banks, -1j * given.capacitor_mvar * voltage_pu[banks] ** 2),
        ):
            np.add.at(drawn, buses, amounts)
        return drawn


def breaches(case: Emergency, true: Limits, state: AcState) -> Iterator[str]:
    """Each limit that does not hold, in words. A source that holds its own voltage is not judged by it."""
    grid, names = case.grid, case.grid.network.buses
    if math.isnan(state.supply_share):
        yield "the load flow does not converge"
    for bus in np.flatnonzero(_beyond(case, true, state).any(axis=0)).tolist():
        yield f"bus {names[bus]} is at {state.voltage_pu[bus]:.3f} pu"
    for line in np.flatnonzero(state.current_pu > true.ampacity * (1 + _SLACK)).tolist():
        name, share = grid.network.branches[grid.branch[line]].name, state.current_pu[line] / grid.ampacity[line]
        yield f"{name} is loaded to {100 * share:.1f} %"
    if state.supply_share > 1 + _SLACK:
        yield f"a source or an island's leader gives {100 * state.supply_share:.1f} % of what it may"


def _beyond(case: Emergency, true: Limits, state: AcState) -> Floats:
    """By bus, how far under and how far over."""
    excess = np.nan_to_num([true.low_pu - state.voltage_pu, state.voltage_pu - true.high_pu])
    excess[:, [bus for bus, own in case.grid.network._layout.sources.items() if not own.tap_range_pct]] = 0
    return np.where(excess > _SLACK, excess, 0.0)


def tighten(case: Emergency, true: Limits, states: list[AcState], used: list[Setpoints]) -> None:
    """By what each limit was missed, beyond what the plan had left in hand."""
    limits = case.limits
    for state, given in zip(states, used, strict=True):
        if math.isnan(state.supply_share):
            limits.low_pu = np.minimum(limits.low_pu + 0.01, limits.high_pu)
            continue
        under, over = _beyond(case, true, state)
        limits.low_pu = np.where(under, np.maximum(limits.low_pu, given.voltage_pu + under + _MARGIN), limits.low_pu)
        limits.high_pu = np.where(over, np.minimum(limits.high_pu, given.voltage_pu - over - _MARGIN), limits.high_pu)
        heavy = np.flatnonzero(state.current_pu > true.ampacity * (1 + _SLACK))
        allowed = given.current_pu[heavy] * true.ampacity[heavy] / state.current_pu[heavy] * (1 - _MARGIN)
        limits.ampacity[heavy] = np.minimum(limits.ampacity[heavy], allowed)
    if (share := max(own.supply_share for own in states)) > 1 + _SLACK:
        limits.rating *= (1 - 2 * _MARGIN) / share
