"""A network's balanced equivalent, as a pandapower net."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from components.admittances import ideal_ohm, tap_ratios
from components.branches import Branch
from components.errors import InputError
from components.extras import require
from components.kernel import NONE, Complexes, Floats
from components.models.pandapower_flow import is_solved
from components.network import Network
from components.phases import members

CARRIED = ("failure_rate", "temporary_rate", "repair_h")
"""Columns of ours that a net's lines and transformers may hold."""
_SWITCH_TYPES = {"breaker": "CB", "switch": "LBS"}
_WINDING_LETTERS = {"wye": "yn", "delta": "d", "ungrounded-wye": "y"}
_REGULATOR = {"sn_mva": 200.0, "vkr_percent": 0.0, "vk_percent": 0.1, "vector_group": "YNyn"}
_UNLIMITED_KA, _LINK_KM = 1e5, 0.005


def to_pandapower(network: Network) -> Any:
    """A pandapower net of the network's balanced equivalent, with a switch for each device.

    A line with fewer phases gets the impedance that gives the same drop for the same power. Each source holds the
    voltage that the load flow gives its bus. Rates and customers go along in columns of their own. The net comes
    solved, and `runpp` is set to start from those results.
    """
    if not isinstance(network, Network):
        raise InputError("This takes a Network. Give a study's network.")
    if not network.has_impedances:
        raise InputError("pandapower needs impedances. Give each line a line_code and the source its kv.")
    net = BalancedNet(network).net
    # On a weak feeder, pandapower does not converge with loads that follow the voltage.
    for options in ({}, {"voltage_depend_loads": False}):
        if is_solved(net, **options):
            require("pandapower").set_user_pf_options(net, init="results", **options)
            break
    return net


class BalancedNet:
    """Buses have the network's own numbers."""

    def __init__(self, network: Network) -> None:
        self._pandapower, self._network, self._layout = require("pandapower"), network, network._layout
        self._circuit, names = network._steady_state.circuit, network._layout.graph.names
        self.net = self._pandapower.create_empty_network(f_hz=network.frequency_hz)
        self.switches_of: dict[int, list[int]] = defaultdict(list)
        """By branch."""

        self._pandapower.create_buses(
            self.net, len(names), [kv or 1.0 for kv in self._circuit.kv[: len(names)]], name=names
        )
        places = {c.bus: f'{{"coordinates": [{c.x}, {c.y}], "type": "Point"}}' for c in network.coordinates}
        self.net.bus["geo"] = [places.get(name) for name in names]
        self._add_branches()
        self._add_shunts()

    def set_closed(self, net: Any, branch: int, is_closed: bool) -> None:
        """Switch a whole branch that has a device in or out, in a copy of the net."""
        switches = self.switches_of[branch]
        net.switch.loc[switches, "closed"] = is_closed
        for letter, element in net.switch.loc[switches[:1], ["et", "element"]].itertuples(index=False):
            if letter != "b":
                net["line" if letter == "l" else "trafo"].loc[element, "in_service"] = is_closed

    def _bus(self, name: str) -> int:
        return self._layout.graph.bus_index[name]

    def _add_branches(self) -> None:
        rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        devices = defaultdict(list)
        for device in self._network.devices:
            devices[self._layout.branch_index[device.branch]].append(
                (device.name, device.end, _SWITCH_TYPES.get(device.kind, device.kind))
            )
        for index, branch in enumerate(self._network.branches):
            ends = {"from": self._bus(branch.from_bus), "to": self._bus(branch.to_bus)}
            if not all(map(self._layout.is_supplied, ends.values())):
                continue
            open_ends = [end for end in ends if (index, end) in self._layout.open_ends]
            switches = devices[index] + [
                (branch.name, end, "LBS") for end in open_ends if end not in [own[1] for own in devices[index]]
            ]
            if open_ends and branch.is_conductor and (branch.length_km or 0.0) <= _LINK_KM:
                # As a line it would leave a bus of pandapower's own hanging from a tiny impedance.
                switches = [own for own in switches if own[1] in open_ends][:1]
                letter, element = "b", ends["to" if switches[0][1] == "from" else "from"]
            else:
                table = "trafo" if branch.kind in ("transformer", "regulator") else "line"
                own = self._transformer(index, branch) if table == "trafo" else self._line(index, branch)
                rates = np.array([branch.permanent_per_year, branch.temporary_per_year, branch.repair_h], float)
                letter, element = table[0], len(rows[table])
                rows[table].append({"name": branch.name, **own, **dict(zip(CARRIED, rates, strict=True))})
            for name, end, kind in switches:
                self.switches_of[index].append(len(rows["switch"]))
                place = {"buses": ends[end], "elements": element, "et": letter}
                rows["switch"].append({"name": name, "type": kind, "closed": end not in open_ends, **place})
        self._create("create_lines_from_parameters", rows["line"])
        groups = [row.pop("vector_group") for row in rows["trafo"]]  # pandapower cannot take them as a list
        self._create("create_transformers_from_parameters", rows["trafo"])
        self.net.trafo["vector_group"] = groups
        self._create("create_switches", rows["switch"])

    def _line(self, index: int, branch: Branch) -> dict[str, Any]:
        series, farad = self._circuit.line_matrices(index)
        (positive, zero), (c1, c0), km = sequences(series), sequences(farad), branch.length_km or 0.001
        share = len(series) / 3
        # pandapower's load flow fails on a line with next to no reactance.
        least_ohm = ideal_ohm(self._circuit.kv[self._bus(branch.from_bus)]).imag
        positive, zero = (complex(own.real, max(own.imag, least_ohm * share)) for own in (positive, zero))
        return {
            "from_buses": self._bus(branch.from_bus),
            "to_buses": self._bus(branch.to_bus),
            "length_km": km,
            "type": "ol" if branch.kind == "line" else "cs",
            "max_i_ka": branch.ampacity_a * share / 1000 if branch.ampacity_a else _UNLIMITED_KA,
            "r_ohm_per_km": positive.real / share / km,
            "x_ohm_per_km": positive.imag / share / km,
            "r0_ohm_per_km": zero.real / share / km,
            "x0_ohm_per_km": zero.imag / share / km,
            "c_nf_per_km": c1.real * share * 1e9 / km,
            "c0_nf_per_km": c0.real * share * 1e9 / km,
        }

    def _transformer(self, index: int, branch: Branch) -> dict[str, Any]:
        buses, kv = [self._bus(branch.from_bus), self._bus(branch.to_bus)], self._circuit.kv
        volts = [branch.from_kv or kv[buses[0]], branch.to_kv or kv[buses[1]]]
        lower = self._layout.graph.ends[index].index(self._layout.upper_and_lower(index)[1])
        high = int(volts[1] > volts[0]) if volts[0] != volts[1] else 1 - lower
        volts[lower] *= float(tap_ratios(branch, members(self._layout.branch_phases[index]) or [0]).mean())
        letters = [_WINDING_LETTERS[winding] for winding in (branch.from_winding, branch.to_winding)]
        own: dict[str, Any] = _REGULATOR
        if branch.kind == "transformer":
            own = {
                "sn_mva": (branch.kva or 0.0) / 1000,
                "vkr_percent": branch.r_pct or 0.0,
                "vk_percent": math.hypot(branch.r_pct or 0.0, branch.x_pct or 0.0),
                "vector_group": letters[high].upper() + letters[1 - high],
            }
        return own | {
            "hv_buses": buses[high],
            "lv_buses": buses[1 - high],
            "vn_hv_kv": volts[high],
            "vn_lv_kv": volts[1 - high],
            "pfe_kw": branch.no_load_loss_pct * 10 * own["sn_mva"],
            "i0_percent": math.hypot(branch.no_load_loss_pct, branch.magnetising_pct),
            "shift_degree": 30.0 * (letters.count("d") == 1),
        }

    def _add_shunts(self) -> None:
        network = self._network
        for bus, source in self._layout.sources.items():
            positive, zero = (
                complex(r or 0, x or 0) or ideal_ohm(self._circuit.kv[bus])
                for r, x in ((source.r1_ohm, source.x1_ohm), (source.r0_ohm, source.x0_ohm))
            )
            nodes = [node for node in self._circuit.node[bus] if node != NONE]
            voltage_pu = np.mean(np.abs(network._steady_state.volts[nodes]) / self._circuit.nominal_volts[nodes])
            x1_ohm, x0_ohm = positive.imag or 1e-9, zero.imag or 1e-9
            strength = {
                "s_sc_max_mva": 1.1 * self._circuit.kv[bus] ** 2 / abs(positive),
                "rx_max": positive.real / x1_ohm,
            }
            strength |= {"x0x_max": x0_ohm / x1_ohm, "r0x0_max": zero.real / x0_ohm}
            self._pandapower.create_ext_grid(self.net, bus, voltage_pu, source.angle_deg, source.name, **strength)
        loads = []
        for load in network.loads:
            kvar = load.average_kvar or sum(load._by_phase("average_kvar"))
            shares = {f"const_{m.lower()}_{part}_percent": 100.0 * (load.model == m) for m in "ZI" for part in "pq"}
            power = {"p_mw": load.total_kw / 1000, "q_mvar": kvar / 1000, "customers": load.total_customers}
            loads.append({"name": load.name, "buses": self._bus(load.bus), **power, **shares})
        self._create("create_loads", loads)
        for own in network.generators:
            self._pandapower.create_sgen(self.net, self._bus(own.bus), own.kw / 1000, own.kvar / 1000, name=own.name)
        for bank in network.capacitors:
            self._pandapower.create_shunt(self.net, self._bus(bank.bus), -bank.kvar / 1000, name=bank.name)

    def _create(self, function: str, rows: list[dict[str, Any]]) -> None:
        if rows:
            getattr(self._pandapower, function)(self.net, **{key: [row[key] for row in rows] for key in rows[0]})


def sequences(matrix: Complexes | Floats) -> tuple[complex, complex]:
    """The positive and zero sequence values of the transposed line."""
    own, mutual = matrix.trace() / len(matrix), (matrix.sum() - matrix.trace()) / 6
    return complex(own - mutual), complex(own + 2 * mutual)
