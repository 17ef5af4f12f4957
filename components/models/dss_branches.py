"""The rows of an OpenDSS model's branches: their voltages, lengths and rates."""

import math
from typing import Any

from components.branches import Branch
from components.errors import listing
from components.models.dss_engine import Solved
from components.models.imported import TAP_STEP, Imported, unique
from components.models.links import Link

KM_PER_UNIT = {"none": 0.0, "mi": 1.609344, "kft": 0.3048, "km": 1.0, "m": 0.001, "ft": 0.0003048, "in": 2.54e-5}
KM_PER_UNIT |= {"cm": 1e-5, "mm": 1e-6}
_KM_PER_CODE = list(KM_PER_UNIT.values())
_SWITCH_LENGTH, _UNSET_AMPERES, _USUAL_PERMANENT_PCT = 0.001, 400.0, 20.0
_CABLE_NF_PER_KM = (20.0, 2000.0)
"""An overhead line has about 10. More than a cable has is the engine's default, taken per foot or metre."""
_UNSET = {"faultrate": 0.1, "pctperm": 20, "repair": 3}
_SAME_KV = 0.06


class BranchReader:
    def __init__(self, model: Solved, imported: Imported, length_unit: str | None, with_own_rates: bool) -> None:
        self._model, self._dss, self._imported = model, model.dss, imported
        self._assumed_km = KM_PER_UNIT[length_unit or "none"]
        self._given = {
            f"{kind}.{name}": own
            for kind in model.script.with_seldom_properties & {"line", "linecode", "transformer", "reactor"}
            for name, own in model.properties(kind, with_defaults=False).items()
        }
        for name, given in self._given.items():
            # A program that saves a model spells out the engine's defaults for each line code.
            if name.startswith("linecode.") and (given.get("faultrate"), given.get("pctperm")) == (0.1, 20):
                self._given[name] = {key: value for key, value in given.items() if _UNSET.get(key, "") != value}
        self._reads_rates = with_own_rates or any(given.keys() & _UNSET for given in self._given.values())
        self._code_km: dict[str, float] = {"": 0.0}
        self._names: set[str] = set()
        self.name_of: dict[Link, str] = {}
        self.switches: set[Link] = set()
        self._unmeasured: list[str] = []
        self._unshared: list[str] = []

    def read(self, links: list[Link]) -> None:
        """They come in order from the sources, whose buses have their voltages already."""
        kv, metered, own_rates = self._imported.electrics.kv, self._metered(), {}
        below_meter: set[str] = set()
        for link in sorted(links, key=lambda link: link.kind != "line"):
            names = link.elements[0].partition(".")[2], link.elements[0]
            self.name_of[link] = unique(
                self._names, *(n + f" to {link.ends[1]}" * link.is_further_winding for n in names)
            )
        for link in links:
            name, lower = self.name_of[link], link.across(link.upper)
            cells: dict[str, Any] = {"name": name, "from_bus": link.ends[0], "to_bus": link.ends[1]}
            if link.kind in ("transformer", "autotrans"):
                cells |= self._transformer(link)
            else:
                cells |= self._line(link) if link.kind == "line" else {"kind": "reactor"}
                if lower not in link.open_at:
                    kv.setdefault(lower, kv.get(link.upper, 0.0))
            if is_counted := not metered or link.upper in below_meter or not metered.isdisjoint(link.elements):
                below_meter.add(lower)
            rates, own = self._rates(link, name)
            own_rates[name] = own if is_counted else {"failure_rate": 0.0}
            if len(link.open_at) == 2 or link.is_further_winding or not all(map(link.part.phases_at, link.ends)):
                rates = own_rates[name] = {"failure_rate": 0.0, "temporary_rate": 0.0}
            row = self._imported.add("branches", self._model.place(link.elements[0]), **cells, **rates)
            self._imported.electrics.parts[Branch, name], self._imported.electrics.cells[Branch, name] = (
                link.part,
                dict(row),
            )
        self._imported.own_rates = own_rates
        self._explain()

    def written_as_no_switch(self, link: Link) -> bool:
        return self._given.get(link.elements[0], {}).get("switch") is False

    def _metered(self) -> set[str]:
        meters = self._model.properties("energymeter", with_defaults=True).values()
        return {str(meter["element"]).lower() for meter in meters if meter["enabled"]}

    def _line(self, link: Link) -> dict[str, Any]:
        """The lengths of lines side by side add up, as each can fault."""
        lines, element = self._dss.Lines, link.elements[0]
        self._model.activate(element)
        length, unit_km, code = lines.Length(), self._km_of_line(element), lines.LineCode().lower()
        if lines.IsSwitch():
            self.switches.add(link)
        unit_km = unit_km or self._km_of_code(code)
        if not unit_km and (length <= _SWITCH_LENGTH or link in self.switches):
            return {"kind": "line", "length_km": 0.0}
        if not unit_km:
            self._unmeasured.append(self.name_of[link])
        unit_km = unit_km or self._assumed_km
        nf_per_km = lines.CMatrix()[0] / unit_km if unit_km and link not in self.switches else 0.0
        is_cable = _CABLE_NF_PER_KM[0] < nf_per_km < _CABLE_NF_PER_KM[1]
        said = self._given.get(element, {}).get("linetype") or self._given.get(f"linecode.{code}", {}).get("linetype")
        amperes = lines.NormAmps()
        return {
            "kind": "cable" if (str(said).lower().startswith("ug") if said else is_cable) else "line",
            "length_km": len(link.elements) * length * unit_km if unit_km else None,
            "ampacity_a": amperes if amperes > 0 and amperes != _UNSET_AMPERES else None,
        }

    def _km_of_line(self, element: str) -> float:
        """Of the active line's unit. A switch or a link has no length worth the name."""
        is_link = self._dss.Lines.IsSwitch() or self._dss.Lines.Length() <= _SWITCH_LENGTH
        written = "none" if is_link else self._model.script.length_units.get(element, "none")
        return float(_KM_PER_CODE[self._dss.Lines.Units()] or KM_PER_UNIT[written])

    def _km_of_code(self, code: str) -> float:
        if code not in self._code_km:
            self._dss.LineCodes.Name(code)
            self._code_km[code] = _KM_PER_CODE[self._dss.LineCodes.Units()]
        return self._code_km[code]

    def _transformer(self, link: Link) -> dict[str, Any]:
        """Its columns describe it, and make its balanced equivalent."""
        kv, upper, lower = self._imported.electrics.kv, link.upper, link.across(link.upper)
        units = [self._windings(element) for element in link.elements]
        above, below = units[0][upper], units[0][lower]
        is_regulator = math.isclose(above["kv"], below["kv"], rel_tol=0.03) and above["delta"] == below["delta"]
        own_kv = kv.get(upper, above["kv"]) if is_regulator else self.stated_or(lower, below["kv"])
        ends_kv = {
            upper: kv.get(upper, above["kv"]),
            lower: own_kv if lower in link.open_at else kv.setdefault(lower, own_kv),
        }
        ratios = [u[lower]["kv"] * u[lower]["tap"] / (u[upper]["kv"] * u[upper]["tap"]) for u in units]
        tap = (sum(ratios) / len(ratios) * ends_kv[upper] / ends_kv[lower] - 1) / TAP_STEP
        taps = dict.fromkeys(("tap_a", "tap_b", "tap_c"), round(min(max(tap, -32.0), 32.0), 6))
        if is_regulator:
            return {"kind": "regulator", **taps}
        cells = {"kind": "transformer", "kva": sum(unit[upper]["kva"] for unit in units), **taps}
        rebased = (above["kv"] * above["tap"] / ends_kv[upper]) ** 2
        cells["r_pct"] = rebased * (above["r_pct"] + below["r_pct"])
        cells["x_pct"] = rebased * max(below["x_pct"], above["x_pct"], 1e-6)
        for end, bus in zip(("from", "to"), link.ends, strict=True):
            cells |= {f"{end}_kv": ends_kv[bus], f"{end}_winding": "delta" if units[0][bus]["delta"] else "wye"}
        return cells

    def _windings(self, element: str) -> dict[str, dict[str, Any]]:
        """The first at each bus. Its `kv` is that between the phases of the system that it is for."""
        self._model.activate(element)
        own, value = self._dss.CktElement, self._dss.Properties.Value
        buses, nodes, is_single = own.BusNames(), own.NodeOrder(), own.NumPhases() == 1
        nodes = [0] * len(nodes) if element.startswith("autotrans.") else nodes
        columns = [
            value(name).strip("[], ").replace(",", " ").split() for name in ("kvs", "kvas", "taps", "%rs", "conns")
        ]
        windings: dict[str, dict[str, Any]] = {}
        for number, (bus, kv, kva, tap, r_pct, connection) in enumerate(zip(buses, *columns, strict=True)):
            is_between_phases = is_single and all(1 <= node <= 3 for node in nodes[2 * number : 2 * number + 2])
            winding = {
                "kv": float(kv) * (math.sqrt(3) if is_single and not is_between_phases else 1),
                "tap": float(tap),
            }
            winding |= {"kva": float(kva), "r_pct": float(r_pct), "delta": connection.lower().startswith("d")}
            winding["x_pct"] = (
                float(value("xscarray").strip("[], ").replace(",", " ").split()[number - 1]) if number else 0
            )
            windings.setdefault(bus.partition(".")[0].lower(), winding)
        return windings

    def stated_or(self, bus: str, kv: float) -> float:
        """The model's own voltage base, unless it has none that fits."""
        self._dss.Circuit.SetActiveBus(bus)
        stated: float = self._dss.Bus.kVBase() * math.sqrt(3)
        return round(stated if math.isclose(stated, kv, rel_tol=_SAME_KV) else kv, 9)

    def _rates(self, link: Link, name: str) -> tuple[dict[str, float], dict[str, float]]:
        """Those that the model sets, and those with which OpenDSS reckons. A line's are per unit of its length."""
        rates, own, delivery = {}, {"failure_rate": 0.0}, self._dss.PDElements
        for element in link.elements if self._reads_rates else ():
            self._model.activate(element)
            given, amount = self._given.get(element, {}), 1.0
            if link.kind == "line":
                amount = self._dss.Lines.Length()
                given = self._from_line_code(element) | given if self._given else given
            own["failure_rate"] += delivery.FaultRate() * amount * delivery.PctPermanent() / 100
            own["repair_h"] = delivery.RepairTime()
            if "repair" in given:
                rates["repair_h"] = given["repair"]
            if "faultrate" in given:
                share = given.get("pctperm", _USUAL_PERMANENT_PCT if link.kind == "line" else 100.0) / 100
                self._unshared += [name] * (given["faultrate"] > 0 and "pctperm" not in given)
                for column, part in (("failure_rate", share), ("temporary_rate", 1 - share)):
                    rates[column] = rates.get(column, 0.0) + given["faultrate"] * amount * part
            elif "pctperm" in given:
                self._imported.permanent_share[name] = given["pctperm"] / 100
        return rates, own

    def _from_line_code(self, element: str) -> dict[str, float]:
        """What the active line's code sets, with its rate per unit of the line's length."""
        code, line_km = self._dss.Lines.LineCode().lower(), self._km_of_line(element)
        given = self._given.get(f"linecode.{code}", {})
        rates: dict[str, float] = {key: given[key] for key in _UNSET if key in given}
        if "faultrate" in rates and line_km and self._km_of_code(code):
            rates["faultrate"] *= line_km / self._km_of_code(code)
        return rates

    def _explain(self) -> None:
        notes = self._imported.notes
        if self._unmeasured and self._assumed_km:
            notes.append(
                f"The model gives no unit for the length of {listing(self._unmeasured)}: model.length_unit is used."
            )
        elif self._unmeasured:
            notes.append(
                f"The model gives no unit for the length of {listing(self._unmeasured)}. Set model.length_unit."
            )
        if self._unshared:
            notes.append(
                f"The model gives no pctperm for {listing(self._unshared)}: "
                f"{_USUAL_PERMANENT_PCT:g} % of a line's faults are taken as permanent, and all of anything else's."
            )
