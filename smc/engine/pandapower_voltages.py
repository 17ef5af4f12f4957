"""Voltages during three-phase faults by pandapower's short-circuit calculation, on the balanced equivalent."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from components import InputError, Network
from components.extras import require
from components.kernel import NONE, Floats
from components.models.pandapower_flow import is_solved
from components.models.to_pandapower import BalancedNet
from components.phases import ALL_PHASES

MOST_BUSES, POINTS = 400, 9
_FAULTS_AT_ONCE, _SHORTEST_CUT_KM, _LEAST_LEFT = 250, 0.05, 1e-3

Place = tuple[int, float]
"""A branch, and how far along it from the end nearer the source; or no branch, and a bus."""


def three_phase_table(network: Network) -> Floats:
    """By branch, point along it and bus. The points crowd towards the source, where voltages change fastest."""
    layout, along = network._layout, np.linspace(0, 1, POINTS) ** 2
    table = np.ones((len(network.branches), POINTS, len(network.buses)))
    branches = [index for index, phases in enumerate(layout.branch_phases) if phases == ALL_PHASES]
    branches = [index for index in branches if layout.is_supplied(layout.graph.ends[index][0])]
    places = [(index, float(position)) for index in branches for position in along]
    table[branches] = three_phase_voltages_pu(network, places).reshape(len(branches), POINTS, -1)
    return table


def three_phase_voltages_pu(network: Network, places: Sequence[Place]) -> Floats:
    """By place and bus."""
    pandapower, net = require("pandapower"), BalancedNet(network).net
    # Its short circuits leave out phase shifts, shunts and most generators, and take loads as of constant power.
    net.trafo["shift_degree"] = 0.0
    _make_all_impedances(network, net)
    buses, faulted = len(network.buses), _cut_lines(network, net, places)
    # It gives voltages only at the ends of lines, so each bus gets a stub.
    tips = pandapower.create_buses(net, buses, net.bus.vn_kv[:buses].to_numpy())
    stubs = pandapower.create_lines_from_parameters(net, range(buses), tips, 1.0, 1.0, 1.0, 0.0, 1.0)
    if not is_solved(net, calculate_voltage_angles=False):
        raise InputError("pandapower cannot solve this network before the fault. Use the own engine.")
    solved = net.res_shunt.fillna(0.0)
    pandapower.create_loads(net, net.shunt.bus.to_numpy(), solved.p_mw.to_numpy(), solved.q_mvar.to_numpy())
    distinct, voltages = sorted(set(faulted)), dict[int, Floats]()
    with _quietly():
        for start in range(0, len(distinct), _FAULTS_AT_ONCE):
            own = distinct[start : start + _FAULTS_AT_ONCE]
            options = {"branch_results": True, "return_all_currents": True, "use_pre_fault_voltage": True}
            import_module("pandapower.shortcircuit").calc_sc(net, bus=own, fault="3ph", **options)
            by_fault = net.res_line_sc["vm_from_pu"].unstack().reindex(index=stubs, columns=own)
            voltages |= {bus: by_fault[bus].fillna(0.0).to_numpy() for bus in own}
    return np.array([voltages[bus] for bus in faulted]).reshape(len(places), buses)


def _make_all_impedances(network: Network, net: Any) -> None:
    """Loads and generators become the shunts that they are in our own steady state."""
    state = network._steady_state
    nodes = state.circuit.node[: len(network.buses)]
    per_unit = np.abs(state.volts / state.circuit.nominal_volts)[nodes] * (nodes != NONE)
    per_unit = per_unit.sum(axis=1) / np.maximum((nodes != NONE).sum(axis=1), 1)
    for table, sign in ((net.load, 1), (net.sgen, -1)):
        own = per_unit[table.bus.to_numpy(int)]
        exponent = (2 * table.get("const_z_p_percent", 0) + table.get("const_i_p_percent", 0)) / 100
        scale = sign * np.where(own > 0, own, 1.0) ** (exponent - 2)
        if len(table):
            powers = {"q_mvar": np.asarray(table.q_mvar * scale), "p_mw": np.asarray(table.p_mw * scale)}
            require("pandapower").create_shunts(
                net, table.bus.to_numpy(), vn_kv=net.bus.vn_kv[table.bus].to_numpy(), **powers
            )
        table.drop(table.index, inplace=True)
    require("pandapower").create_shunt(net, net.ext_grid.bus.iloc[0], 0.0)


def _cut_lines(network: Network, net: Any, places: Sequence[Place]) -> list[int]:
    """The bus of each place. A transformer, and a very short line, has only its ends."""
    pandapower, layout = require("pandapower"), network._layout
    line_of = dict(zip(net.line.name, net.line.index, strict=True))
    bus_of: dict[Place, int] = {place: int(place[1]) for place in places if place[0] == NONE}
    for index, position in sorted(set(places) - set(bus_of)):
        branch, line = network.branches[index], line_of.get(network.branches[index].name)
        named = [layout.graph.bus_index[name] for name in (branch.from_bus, branch.to_bus)]
        is_forward = layout.upper_and_lower(index)[0] == layout.graph.ends[index][0]
        upper, lower = named if is_forward else named[::-1]
        is_open = any((index, end) in layout.open_ends for end in ("from", "to"))
        is_short = line is None or (branch.length_km or 0.0) < _SHORTEST_CUT_KM
        if is_short or position == 0 or (position == 1 and not is_open):
            bus_of[index, position] = lower if position > 0.5 and not is_open else upper
            continue
        # The line itself stays as the last piece, with any open switch.
        end, row = "from_bus" if is_forward else "to_bus", net.line.loc[line].copy()
        bus_of[index, position] = cut = int(pandapower.create_bus(net, net.bus.vn_kv[upper]))
        left_km = max(1 - position, _LEAST_LEFT) * (branch.length_km or 0.0)
        data = row[["r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka"]]
        pandapower.create_line_from_parameters(net, row[end], cut, row.length_km - left_km, *data)
        net.line.loc[line, [end, "length_km"]] = cut, left_km
    net.switch = net.switch[~net.switch.closed]
    return [bus_of[place] for place in places]


@contextmanager
def _quietly() -> Iterator[None]:
    """pandapower warns at every call that these results are in beta."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)
