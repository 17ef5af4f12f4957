"""The lines, transformers and bus couplers of a pandapower net."""

import cmath
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from components.errors import listing
from components.models.imported import TAP_STEP, Imported, unique
from components.models.links import Link
from components.models.pandapower_tables import NetTables, Row
from components.models.to_pandapower import CARRIED

ZERO_OVER_POSITIVE = 3.0
"""A line's zero-sequence resistance and reactance, where the net has none."""
_LEAST_X_PCT, _IMPEDANCE_KM = 1e-3, 0.001
_WINDINGS = {"d": "delta", "yn": "wye", "y": "ungrounded-wye", "zn": "wye", "z": "ungrounded-wye"}
_SWITCH_RX = 2.0
"""As in pandapower's load flow."""
_SIDES = ("hv", "mv", "lv")


class Winding(NamedTuple):
    connection: str
    rated_pu: float
    """Its voltage at its tap, over that of its bus."""


class NetBranches:
    def __init__(self, tables: NetTables, imported: Imported, bus_names: Mapping[Any, str]) -> None:
        self._tables, self._imported, self._bus = tables, imported, bus_names
        self._names: set[str] = set()
        self._codes: dict[tuple[float, ...], str] = {}
        self._code_names: set[str] = set()
        self._assumed: dict[str, list[str]] = {}
        self._cells: dict[Link, tuple[Row, str]] = {}
        self._windings: dict[Link, dict[str, Winding]] = {}
        self.links: dict[tuple[str, Any, str], Link] = {}
        """By a switch's `et` and `element`, and the bus at its end."""
        for link in (*self._lines(), *self._impedances(), *self._couplers(), *self._transformers(), *self._stars()):
            self.links |= {(*link[0], bus): link[1] for bus in link[1].ends}

    def add(self, links: list[Link]) -> None:
        """Those that have supply, now that it is known which end is the upper."""
        for link in links:
            cells, place = self._cells[link]
            if link in self._windings:
                upper, lower = (self._windings[link][bus] for bus in (link.upper, link.across(link.upper)))
                cells |= {column: cells[column] * upper.rated_pu**2 for column in ("r_pct", "x_pct")}
                cells |= dict.fromkeys(("tap_a", "tap_b", "tap_c"), (lower.rated_pu / upper.rated_pu - 1) / TAP_STEP)
            if len(link.open_at) == 2:
                cells |= {"failure_rate": 0.0, "temporary_rate": 0.0}
            self._imported.add(
                "branches", place, name=link.elements[0], from_bus=link.ends[0], to_bus=link.ends[1], **cells
            )
        self._imported.notes += [text.format(listing(names)) for text, names in self._assumed.items()]

    def _link(self, table: str, index: Any, row: Row, ends: tuple[str, str], cells: Row) -> Link:
        link = Link([unique(self._names, str(row.get("name") or f"{table} {index}"), f"{table} {index}")], ends)
        self._cells[link] = cells | {key: row[key] for key in CARRIED if key in row}, self._tables.place(table, index)
        return link

    def _ends(self, row: Row, first: str, second: str) -> tuple[str, str] | None:
        """None where a bus is out of service."""
        ends = self._bus.get(row[first]), self._bus.get(row[second])
        return (ends[0], ends[1]) if ends[0] and ends[1] else None

    def _assume(self, text: str, link: Link) -> None:
        self._assumed.setdefault(text, []).append(link.elements[0])

    def _lines(self) -> Iterator[tuple[tuple[str, Any], Link]]:
        for index, row in self._tables.all_rows("line").items():
            if ends := self._ends(row, "from_bus", "to_bus"):
                count, r, x, c = (
                    row.get("parallel", 1),
                    row["r_ohm_per_km"],
                    row["x_ohm_per_km"],
                    row.get("c_nf_per_km", 0.0),
                )
                has_zero = bool(row.get("r0_ohm_per_km") or row.get("x0_ohm_per_km"))
                zero = [row.get(key, 0.0) for key in ("r0_ohm_per_km", "x0_ohm_per_km")]
                ohms = [r, x, *(zero if has_zero else (ZERO_OVER_POSITIVE * r, ZERO_OVER_POSITIVE * x))]
                values = (*(own / count for own in ohms), c * count, row.get("c0_nf_per_km", c) * count)
                cells = {
                    "kind": "cable" if row.get("type") == "cs" else "line",
                    "length_km": row["length_km"] * bool(r or x),
                }
                cells["line_code"] = (
                    self._code(values, row.get("std_type"), self._tables.place("line", index)) if r or x else None
                )
                cells["ampacity_a"] = min(1000 * row.get("max_i_ka", 0) * row.get("df", 1) * count, 1e9) or None
                link = self._link("line", index, row, ends, cells)
                if not row.get("in_service", True):
                    link.open_at = set(ends)
                    self._assume("Out of service, and so taken as normally open ties: {}.", link)
                if not has_zero:
                    self._assume(
                        f"No zero-sequence data is given for {{}}: r0 and x0 are taken as {ZERO_OVER_POSITIVE:g} times "
                        "r and x, and c0 as c.",
                        link,
                    )
                yield ("l", index), link

    def _code(self, values: tuple[float, ...], name: str | None, place: str) -> str:
        if values not in self._codes:
            self._codes[values] = unique(self._code_names, name or "code")
            columns = (
                "r1_ohm_per_km",
                "x1_ohm_per_km",
                "r0_ohm_per_km",
                "x0_ohm_per_km",
                "c1_nf_per_km",
                "c0_nf_per_km",
            )
            self._imported.add("line_codes", place, name=self._codes[values], **dict(zip(columns, values, strict=True)))
        return self._codes[values]

    def _impedances(self) -> Iterator[tuple[tuple[str, Any], Link]]:
        for index, row, place in self._tables.rows("impedance"):
            if ends := self._ends(row, "from_bus", "to_bus"):
                per_km = self._imported.electrics.kv[ends[0]] ** 2 / row["sn_mva"] / _IMPEDANCE_KM
                r, x = row["rft_pu"], row["xft_pu"]
                ohms = (own * per_km for own in (r, x, row.get("rft0_pu", r), row.get("xft0_pu", x)))
                cells = {
                    "kind": "cable",
                    "length_km": _IMPEDANCE_KM,
                    "line_code": self._code((*ohms, 0, 0), None, place),
                }
                yield ("i", index), self._link("impedance", index, row, ends, cells)

    def _couplers(self) -> Iterator[tuple[tuple[str, Any], Link]]:
        for index, row, place in self._tables.rows("switch"):
            if row["et"] == "b" and (ends := self._ends(row, "bus", "element")):
                cells: Row = {"kind": "cable", "length_km": 0.0}
                if x := row.get("z_ohm", 0.0) / math.hypot(1, _SWITCH_RX) / _IMPEDANCE_KM:
                    code = self._code((_SWITCH_RX * x, x, _SWITCH_RX * x, x, 0, 0), None, place)
                    cells |= {"length_km": _IMPEDANCE_KM, "line_code": code}
                yield ("b", index), self._link("switch", index, row, ends, cells)

    def _transformers(self) -> Iterator[tuple[tuple[str, Any], Link]]:
        for index, row, _ in self._tables.rows("trafo"):
            if ends := self._ends(row, "hv_bus", "lv_bus"):
                r_pct, loss_pct = row["vkr_percent"], row.get("pfe_kw", 0.0) / (10 * row["sn_mva"])
                cells = {"kva": 1000 * row["sn_mva"] * row.get("parallel", 1), "no_load_loss_pct": loss_pct}
                cells |= {"r_pct": r_pct, "x_pct": _leg(row["vk_percent"], r_pct) or _LEAST_X_PCT}
                cells["magnetising_pct"] = _leg(row.get("i0_percent", 0.0), loss_pct)
                link = self._link("trafo", index, row, ends, cells)
                connections = self._connections(row, link, ("d" if row.get("shift_degree", 0) % 60 else "yn", "yn"))
                self._mind_taps(row, link)
                sides = zip(("hv", "lv"), ends, connections, strict=True)
                self._wind(link, [Winding(own, self._rated_pu("trafo", row, side, bus)) for side, bus, own in sides])
                yield ("t", index), link

    def _stars(self) -> Iterator[tuple[tuple[str, Any], Link]]:
        """A three-winding transformer is three with two, around a bus of its own."""
        for index, row, _ in self._tables.rows("trafo3w"):
            if not all(row[f"{side}_bus"] in self._bus for side in _SIDES):
                continue
            buses, kv = [self._bus[row[f"{side}_bus"]] for side in _SIDES], self._imported.electrics.kv
            star = unique(set(kv), f"star of trafo3w {index}")
            kv[star], pairs, connections = kv[buses[0]], [], None
            for side, other in zip(_SIDES, ("mv", "lv", "hv"), strict=True):
                r_pct, mva = row[f"vkr_{side}_percent"], min(row[f"sn_{side}_mva"], row[f"sn_{other}_mva"])
                pairs.append(complex(r_pct, _leg(row[f"vk_{side}_percent"], r_pct)) / mva)
            arms = [sum(pairs) / 2 - pairs[(number + 1) % 3] for number in range(3)]
            # A negative arm is shared out, which keeps the two impedances that it is part of.
            short = complex(min(0, *(arm.real for arm in arms)), min(0, *(arm.imag for arm in arms)))
            for side, bus, arm in zip(_SIDES, buses, arms, strict=True):
                mva = row[f"sn_{side}_mva"]
                cells = {"kva": 1000 * mva, "r_pct": max((arm + short).real, 0) * mva}
                cells["x_pct"] = max((arm + short).imag * mva, _LEAST_X_PCT)
                named = row | {"name": f"{row.get('name') or f'trafo3w {index}'} {side}"}
                link = self._link(
                    "trafo3w", index, named, (bus, star), cells | ({} if side == "hv" else {"failure_rate": 0.0})
                )
                connections = connections or self._connections(row, link, ("yn", "yn", "d"))
                own = Winding(connections[_SIDES.index(side)], self._rated_pu("trafo3w", row, side, bus))
                self._wind(link, [own, Winding("wye", 1.0)])
                if row.get("tap_side") == side:
                    self._mind_taps(row, link)
                yield ("t3", index), link

    def _mind_taps(self, row: Row, link: Link) -> None:
        if row.get("tap_dependency_table") or row.get("tap_step_degree") or row.get("tap2_pos"):
            self._assume("Tap tables, second tap changers and the taps' phase shift are not used: {}.", link)

    def _connections(self, row: Row, link: Link, usual: tuple[str, ...]) -> list[str]:
        letters = tuple(re.findall("[yz]n?|d", str(row.get("vector_group", "")).lower()))
        if len(letters) != len(usual):
            letters = usual
            self._assume(f"No vector_group is given for {{}}: taken as {usual[0].upper()}{''.join(usual[1:])}.", link)
        elif letters[1] == "zn":
            letters = ("d", *letters[1:])  # a zigzag keeps zero-sequence current from the other side, as a delta does
        return [_WINDINGS[own] for own in letters]

    def _rated_pu(self, table: str, row: Row, side: str, bus: str) -> float:
        has_changer = "tap_changer_type" not in self._tables.net[table] and not row.get("tap_phase_shifter")
        is_tapped = row.get("tap_side") == side and (
            has_changer or row.get("tap_changer_type") in ("Ratio", "Symmetrical")
        )
        steps = (row.get("tap_pos", row.get("tap_neutral", 0)) - row.get("tap_neutral", 0)) * is_tapped
        step = cmath.rect(row.get("tap_step_percent", 0) / 100, math.radians(row.get("tap_step_degree", 0)))
        return float(row[f"vn_{side}_kv"] * abs(1 + steps * step) / self._imported.electrics.kv[bus])

    def _wind(self, link: Link, windings: list[Winding]) -> None:
        self._windings[link], cells = dict(zip(link.ends, windings, strict=True)), self._cells[link][0]
        cells["kind"] = "transformer"
        for end, bus, winding in zip(("from", "to"), link.ends, windings, strict=True):
            cells |= {f"{end}_kv": self._imported.electrics.kv[bus], f"{end}_winding": winding.connection}


def _leg(hypotenuse: float, other: float) -> float:
    return math.sqrt(max(hypotenuse**2 - other**2, 0.0))
