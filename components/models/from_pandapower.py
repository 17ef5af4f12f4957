"""A pandapower net as rows."""

import copy
import json
import math
import warnings
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from components.errors import InputError, Problem, listing
from components.extras import require
from components.models.imported import MOST_BUSES, Imported, unique
from components.models.links import from_sources
from components.models.pandapower_branches import NetBranches
from components.models.pandapower_devices import add_devices
from components.models.pandapower_tables import NetTables, Row

USUAL_FAULT_KA, USUAL_RX = 12.5, 0.1
"""Of an external grid that states none."""
_IEC_VOLTAGE_FACTOR = 1.1
_NOT_READ = ("xward", "dcline", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "controller")


def from_pandapower(tables: NetTables) -> Imported:
    if len(tables.net["bus"]) > MOST_BUSES:
        raise InputError(Problem(f"it has over {MOST_BUSES:,} buses, the limit. Split the net.", tables.name))
    try:
        return _Reader(tables).imported
    except (KeyError, TypeError, ValueError, ZeroDivisionError, AttributeError) as error:
        what = f"{error} is missing from a row" if isinstance(error, KeyError) else f"a value cannot be used ({error})"
        raise InputError(Problem(f"{what}. Check the net with pandapower's diagnostic.", tables.name)) from None


class _Reader:
    def __init__(self, tables: NetTables) -> None:
        self._tables, self.imported = tables, Imported(float(tables.net.get("f_hz", 50.0)))
        buses, notes = {index: row for index, row, _ in tables.rows("bus")}, self.imported.notes
        names = {index: str(row.get("name", "")).strip()[:200] for index, row in buses.items()}
        if len(set(names.values()) - {""}) < len(names):
            names = {index: str(index) for index in buses}
            notes.append("The buses' names are missing or repeat, so each goes by its index.")
        self._bus = names
        self.imported.electrics.kv = {names[index]: row["vn_kv"] for index, row in buses.items()}
        self._taken: dict[str, set[str]] = {"loads": set(), "generators": set(), "capacitors": set()}

        branches, switches = NetBranches(tables, self.imported, names), {}
        for index, row, _ in tables.rows("switch"):
            bus = names.get(row["bus"], "")
            if link := branches.links.get((row["et"], index if row["et"] == "b" else row["element"], bus)):
                switches[index] = link, bus
                link.open_at |= set() if row["closed"] else {bus}
        sources = dict(self._sources())
        links, live = from_sources(list(dict.fromkeys(branches.links.values())), sources, notes)
        if not links:
            raise InputError(Problem("no line or transformer leaves an ext_grid in service. Add one.", tables.name))
        branches.add(links)
        add_devices(tables, self.imported, switches, links)
        on_branches = {bus for link in links for bus in link.ends}
        for bus in filter(on_branches.__contains__, sources):
            self.imported.add("sources", sources[bus][1], bus=bus, **sources[bus][0])
        self._add_shunts(on_branches & live.keys())
        self._add_coordinates(buses, on_branches)
        if unread := [table for table in _NOT_READ if any(tables.rows(table))]:
            notes.append(f"These tables of the net are not read: {listing(unread, most=10)}.")

    def _sources(self) -> Iterator[tuple[str, tuple[Row, str]]]:
        slack = [own for own in self._tables.rows("gen") if own[1].get("slack")]
        for _, row, place in (own for own in (*self._tables.rows("ext_grid"), *slack) if own[1]["bus"] in self._bus):
            bus = self._bus[row["bus"]]
            kv, rx = self.imported.electrics.kv[bus], row.get("rx_max", USUAL_RX)
            ohms = _IEC_VOLTAGE_FACTOR * kv**2 / row["s_sc_max_mva"] if "s_sc_max_mva" in row else 0.0
            if not ohms:
                ohms = kv / (math.sqrt(3) * USUAL_FAULT_KA)
                self.imported.notes.append(
                    f"No s_sc_max_mva is given at {bus}: taken as {USUAL_FAULT_KA:g} kA, with R/X {rx:g}."
                )
            if "x0x_max" not in row:
                self.imported.notes.append(
                    f"No x0x_max is given at {bus}: its zero-sequence impedance is taken as the positive."
                )
            x1_ohm = ohms / math.hypot(1, rx)
            x0_ohm = x1_ohm * row.get("x0x_max", 1.0)
            cells = {
                "kv": kv,
                "voltage_pu": row["vm_pu"],
                "angle_deg": row.get("va_degree", 0.0),
                "holds_voltage": True,
            }
            cells |= {
                "r1_ohm": rx * x1_ohm,
                "x1_ohm": x1_ohm,
                "r0_ohm": row.get("r0x0_max", rx) * x0_ohm,
                "x0_ohm": x0_ohm,
            }
            yield bus, (cells, place)

    def _add_shunts(self, live: Container[str]) -> None:
        dead = []
        for table, index, row, own, cells in self._shunts():
            bus, name = self._bus.get(row["bus"], ""), str(row.get("name") or f"{table} {index}")
            if bus in live:
                name = unique(self._taken[own], name[:200], f"{table} {index}")
                self.imported.add(own, self._tables.place(table, index), name=name, bus=bus, **cells)
            elif own == "loads":
                dead.append(name)
        if dead:
            self.imported.notes.append(f"No source reaches the load {listing(dead)}: left out.")

    def _shunts(self) -> Iterator[tuple[str, Any, Row, str, Row]]:
        """Each with its table, index and row, then the table and cells that it becomes."""
        for table, index, row, kva in self._powers():
            if table in ("load", "motor", "ward") and kva.real >= 0:
                shares: dict[str, float] = {
                    m.upper(): row.get(f"const_{m}_p_percent") or row.get(f"const_{m}_percent", 0) for m in "zi"
                }
                shares["P"] = 100 - sum(shares.values())
                cells = {"average_kw": kva.real, "average_kvar": kva.imag, "model": max("PIZ", key=shares.__getitem__)}
                yield table, index, row, "loads", cells | {"customers": row.get("customers")}
            else:
                yield table, index, row, "generators", {"kw": -kva.real, "kvar": -kva.imag}
        for index, row, _ in self._tables.rows("asymmetric_load"):
            cells = {"model": "P", "connection": "delta" if row.get("type") == "delta" else "wye"}
            for phase in "abc":
                cells[f"kw_{phase}"] = 1000 * row[f"p_{phase}_mw"] * row.get("scaling", 1)
                cells[f"kvar_{phase}"] = 1000 * row[f"q_{phase}_mvar"] * row.get("scaling", 1)
            yield "asymmetric_load", index, row, "loads", cells
        steps = self._tables.all_rows("shunt_characteristic_table").values()
        by_step = {(own["id_characteristic"], own["step"]): own for own in steps}
        for table, p_column, q_column in (("shunt", "p_mw", "q_mvar"), ("ward", "pz_mw", "qz_mvar")):
            for index, row, _ in self._tables.rows(table):
                kv = self.imported.electrics.kv.get(self._bus.get(row["bus"], ""), 1.0)
                powers, count = row, row.get("step", 1)
                if row.get("step_dependency_table"):
                    powers, count = by_step.get((row["id_characteristic_table"], count), {q_column: 0.0}), 1
                scale = 1000 * count * (kv / row.get("vn_kv", kv)) ** 2
                kw, kvar = scale * powers.get(p_column, 0.0), scale * powers[q_column]
                if kvar < 0 and kw <= 0:
                    yield table, index, row, "capacitors", {"kvar": -kvar}
                elif kvar or kw > 0:
                    cells = {"customers": 0, "average_kw": max(kw, 0.0), "average_kvar": kvar, "model": "Z"}
                    yield table, index, row, "loads", cells

    def _powers(self) -> Iterator[tuple[str, Any, Row, complex]]:
        """What each element of steady power draws."""
        reactive = (
            self._generators_mvar() if any(not row.get("slack") for _, row, _ in self._tables.rows("gen")) else {}
        )
        for table in ("load", "storage", "sgen", "asymmetric_sgen", "gen", "motor", "ward"):
            for index, row, _ in self._tables.rows(table):
                scaling = row.get("scaling", 1.0)
                if table == "motor":
                    mw = (
                        row["pn_mech_mw"]
                        * row.get("loading_percent", 100)
                        / row.get("efficiency_percent", 100)
                        * scaling
                    )
                    mva = complex(mw, mw * math.tan(math.acos(row["cos_phi"])))
                elif table == "ward":
                    mva = complex(row["ps_mw"], row["qs_mvar"])
                elif table == "asymmetric_sgen":
                    mva = -sum(complex(row[f"p_{phase}_mw"], row[f"q_{phase}_mvar"]) for phase in "abc") * scaling
                elif table == "gen":
                    mva = -complex(row["p_mw"] * scaling, reactive.get(index, 0.0))
                else:
                    mva = complex(row["p_mw"], row.get("q_mvar", 0.0)) * scaling * (-1 if table == "sgen" else 1)
                if not row.get("slack"):
                    yield table, index, row, 1000 * mva

    def _generators_mvar(self) -> Mapping[Any, float]:
        """Those that hold their voltage get the reactive power that pandapower's load flow gives them."""
        pandapower = require("pandapower")
        net = pandapower.create_empty_network(f_hz=self.imported.frequency_hz, sn_mva=self._tables.net.get("sn_mva", 1))
        for table, frame in self._tables.net.items():
            if (
                isinstance(frame, pd.DataFrame)
                and len(frame)
                and table != "controller"
                and not table.startswith("res_")
            ):
                net[table] = copy.deepcopy(frame)
        is_limited = bool((self._tables.net.get("user_pf_options") or {}).get("enforce_q_lims"))
        try:
            with warnings.catch_warnings(action="ignore"):
                pandapower.runpp(net, numba=False, enforce_q_lims=is_limited)
        except Exception:  # it has no one exception for a net that it cannot solve
            self.imported.notes.append("pandapower's load flow fails, so each gen is taken to give no reactive power.")
            return {}
        return dict(net.res_gen.q_mvar.fillna(0.0))

    def _add_coordinates(self, buses: Mapping[Any, Row], wanted: Container[str]) -> None:
        older = self._tables.all_rows("bus_geodata")
        for index, row in buses.items():
            with suppress(KeyError, TypeError, ValueError):
                geo = json.loads(row["geo"]) if isinstance(row.get("geo"), str) else row.get("geo")
                x, y = geo["coordinates"][:2] if geo else (older[index]["x"], older[index]["y"])
                if self._bus[index] in wanted and math.isfinite(x + y):
                    self.imported.add("coordinates", self._tables.place("bus", index), bus=self._bus[index], x=x, y=y)
