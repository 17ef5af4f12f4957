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
from components.network import Network
from components.phases import members

CARRIED = ("failure_rate", "temporary_rate", "repair_h")
"""Columns of ours that a net's lines and transformers may hold."""
_SWITCH_TYPES = {"breaker": "CB", "recloser": "recloser", "fuse": "fuse", "switch": "LBS"}
_WINDING_LETTERS = {"wye": "yn", "delta": "d", "ungrounded-wye": "y"}
_REGULATOR = {"sn_mva": 200.0, "vkr_percent": 0.0, "vk_percent": 0.1, "vector_group": "YNyn"}
_UNLIMITED_KA = 1e5


def to_pandapower(network: Network) -> Any:
    """A pandapower net of the network's balanced equivalent, with a switch for each device.

    A line with fewer phases gets the impedance that gives the same drop for the same power. Each source holds the
    voltage that the load flow gives its bus. Rates and customers go along in columns of their own.
    """
    if not isinstance(network, Network):
        raise InputError("This takes a Network. Give a study's network.")
    if not network.has_impedances:
        raise InputError("pandapower needs impedances. Give each line a line_code and the source its kv.")
    return BalancedNet(network).net


class BalancedNet:
    """Buses have the network's own numbers."""

    def __init__(self, network: Network) -> None:
        self._pandapower, self._network, self._layout = require("pandapower"), network, network._layout
        self._circuit, names = network._steady_state.circuit, network._layout.graph.names
        self.net = self._pandapower.create_empty_network(f_hz=network.frequency_hz)
        self.switches_of: dict[int, list[int]] = defaultdict(list)
        """By branch."""
        self.switch_of: dict[int, int] = {}
        """By the device's row."""
        per_unit = np.append(np.abs(network._steady_state.volts) / self._circuit.nominal_volts, 1.0)
        nodes = self._circuit.node[: len(names)]
        self.voltage_pu = (per_unit[nodes] * (nodes != NONE)).sum(axis=1) / np.maximum((nodes != NONE).sum(axis=1), 1)
        self.voltage_pu[self.voltage_pu == 0] = 1.0

        self._pandapower.create_buses(
            self.net, len(names), [kv or 1.0 for kv in self._circuit.kv[: len(names)]], name=names
        )
        places = {c.bus: f'{{"coordinates": [{c.x}, {c.y}], "type": "Point"}}' for c in network.coordinates}
        self.net.bus["geo"] = [places.get(name) for name in names]
        self._add_branches()
        self._add_shunts()

    def _bus(self, name: str) -> int:
        return self._layout.graph.bus_index[name]

    def _add_branches(self) -> None:
        rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        devices = defaultdict(list)
        for row, device in enumerate(self._network.devices):
            devices[self._layout.branch_index[device.branch]].append((row, device))
        for index, branch in enumerate(self._network.branches):
            ends = {"from": self._bus(branch.from_bus), "to": self._bus(branch.to_bus)}
            if not all(map(self._layout.is_supplied, ends.values())):
                continue
            table = "trafo" if branch.kind in ("transformer", "regulator") else "line"
            own = self._transformer(index, branch) if table == "trafo" else self._line(index, branch)
            rates = branch.permanent_per_year, branch.temporary_per_year, branch.repair_h
            rows[table].append({"name": branch.name, **own, **dict(zip(CARRIED, np.array(rates, float), strict=True))})
            switches = [(row, device.name, device.end, _SWITCH_TYPES[device.kind]) for row, device in devices[index]]
            bare = {end for end in ends if (index, end) in self._layout.open_ends} - {end for _, _, end, _ in switches}
            for row, name, end, kind in [*switches, *((NONE, branch.name, end, "LBS") for end in sorted(bare))]:
                self.switch_of[row] = len(rows["switch"])
                self.switches_of[index].append(len(rows["switch"]))
                place = {"buses": ends[end], "elements": len(rows[table]) - 1, "et": table[0]}
                rows["switch"].append(
                    {"name": name, "type": kind, "closed": (index, end) not in self._layout.open_ends, **place}
                )
        self._create("create_lines_from_parameters", rows["line"])
        groups = [row.pop("vector_group") for row in rows["trafo"]]  # pandapower cannot take them as a list
        self._create("create_transformers_from_parameters", rows["trafo"])
        self.net.trafo["vector_group"] = groups
        self._create("create_switches", rows["switch"])

    def _line(self, index: int, branch: Branch) -> dict[str, Any]:
        series, farad = self._circuit.line_matrices(index)
        (positive, zero), (c1, c0), km = _sequences(series), _sequences(farad), branch.length_km or 0.001
        share = len(series) / 3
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
            x1_ohm, x0_ohm = positive.imag or 1e-9, zero.imag or 1e-9
            strength = {
                "s_sc_max_mva": 1.1 * self._circuit.kv[bus] ** 2 / abs(positive),
                "rx_max": positive.real / x1_ohm,
            }
            strength |= {"x0x_max": x0_ohm / x1_ohm, "r0x0_max": zero.real / x0_ohm}
            self._pandapower.create_ext_grid(
                self.net, bus, self.voltage_pu[bus], source.angle_deg, source.name, **strength
            )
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


def _sequences(matrix: Complexes | Floats) -> tuple[complex, complex]:
    """The positive and zero sequence values of the transposed line."""
    own, mutual = matrix.trace() / len(matrix), (matrix.sum() - matrix.trace()) / 6
    return complex(own - mutual), complex(own + 2 * mutual)
