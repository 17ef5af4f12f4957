"""The fuses, reclosers, relays, switches and ties of an OpenDSS model."""

from collections.abc import Mapping
from typing import Any

from components.errors import listing
from components.models.dss_branches import BranchReader
from components.models.dss_engine import GUARD_CLASSES, Solved
from components.models.imported import Imported, unique
from components.models.links import Link

_MOST_SHOTS, _LONGEST_DEAD_S = 8, 179.0


class DeviceReader:
    def __init__(self, model: Solved, imported: Imported, branches: BranchReader) -> None:
        self._model, self._imported, self._branches = model, imported, branches
        self._link_of = {
            element: link for link in branches.name_of if not link.is_further_winding for element in link.elements
        }
        self._rows: dict[Link, dict[tuple[str, str], dict[str, Any]]] = {}
        """By link, end and kind. The fuses of a bank are one device."""
        self._names: set[str] = set()
        self._curves: dict[str, list[tuple[float, float]]] = {}

    def read(self) -> None:
        self._read_guards()
        controlled = {str(own["switchedobj"]).lower() for own in self._model.properties("swtcontrol", True).values()}
        ties = []
        for link, name in self._branches.name_of.items():
            is_switch = link in self._branches.switches or not controlled.isdisjoint(link.elements)
            # A switch that is out of use needs no second open end: it has no length to fault or to charge.
            open_ends = [end for end, bus in zip(("from", "to"), link.ends, strict=True) if bus in link.open_at]
            for end in open_ends[-1:] if link in self._branches.switches else open_ends:
                here = [row for (own, _), row in self._rows.get(link, {}).items() if own == end]
                (here or [self._add(link, end, link.elements[0], {"kind": "switch"})])[0]["normally_open"] = True
            ties += [name] * bool(open_ends)
            if is_switch and link not in self._rows:
                self._add(link, "from", link.elements[0], {"kind": "switch"})
        if ties:
            self._imported.notes.append(f"Taken as normally open ties: {listing(ties, most=12)}.")
        if unsure := [
            name for link, name in self._branches.name_of.items() if self._branches.written_as_no_switch(link)
        ]:
            self._imported.notes.append(
                f"OpenDSS takes switch=no as a closed line, and so does this study: {listing(unsure)}. "
                "If open switches are meant, write enabled=no."
            )

    def _read_guards(self) -> None:
        model, notes, unread, disabled = self._model, self._imported.notes, [], []
        for kind in GUARD_CLASSES:
            for name, own in model.properties(kind, with_defaults=True).items():
                link = self._link_of.get(str(own["switchedobj"] or own["monitoredobj"]).lower())
                settings = getattr(self, f"_{kind}")(name, own) if link else None
                if not (link and settings):
                    unread.append(f"{kind}.{name}")
                    continue
                model.dss.Circuit.SetActiveElement(own["switchedobj"] or own["monitoredobj"])
                buses = model.dss.CktElement.BusNames()
                bus = buses[min(max(own["switchedterm"], 1), len(buses)) - 1].partition(".")[0].lower()
                self._add(link, "from" if bus == link.ends[0] else "to", f"{kind}.{name}", settings)
                disabled += [name] * (not own["enabled"])
        if unread:
            notes.append(f"Only overcurrent devices on branches with supply are read, so not {listing(unread)}.")
        if disabled:
            notes.append(f"The model disables {listing(disabled)}: taken as in service all the same.")
        if self._curves:
            known = model.properties("tcc_curve", with_defaults=True)
            for name, points in self._curves.items():
                for multiple, time_s in points or zip(
                    known[name]["c_array"] or (), known[name]["t_array"] or (), strict=False
                ):
                    place = model.place(f"tcc_curve.{name}")
                    self._imported.add("curves", place, curve=name, multiple=multiple, time_s=max(time_s, 1e-6))

    def _add(self, link: Link, end: str, element: str, settings: Mapping[str, Any]) -> dict[str, Any]:
        rows = self._rows.setdefault(link, {})
        if (end, settings["kind"]) not in rows:
            name, branch = unique(self._names, element.partition(".")[2], element), self._branches.name_of[link]
            place = self._model.place(element)
            rows[end, settings["kind"]] = self._imported.add(
                "devices", place, name=name, branch=branch, end=end, **settings
            )
        return rows[end, settings["kind"]]

    def _curve(self, name: str | None) -> str | None:
        if name:
            self._curves.setdefault(name.lower(), [])
        return name and name.lower()

    def _fuse(self, name: str, own: Mapping[str, Any]) -> dict[str, Any] | None:
        curve = self._curve(own["fusecurve"])
        settings = {"kind": "fuse", "curve": curve, "pickup_a": own["ratedcurrent"], "opening_s": own["delay"] or None}
        return settings if curve else None

    def _recloser(self, name: str, own: Mapping[str, Any]) -> dict[str, Any] | None:
        shots = min(own["shots"], _MOST_SHOTS)
        fast = min(own["numfast"], shots)
        settings = {
            "kind": "recloser",
            "fast_shots": fast,
            "slow_shots": shots - fast,
            "opening_s": own["delay"] or None,
        }
        for prefix, word, dial in (("", "phase", "tdph"), ("ground_", "ground", "tdgr")):
            if curve := self._curve(own[f"{word}delayed"] or own[f"{word}fast"]):
                element = {
                    "pickup_a": own[f"{word}trip"],
                    "curve": curve,
                    "fast_curve": self._curve(own[f"{word}fast"]),
                }
                element |= {"time_multiplier": own[f"{dial}delayed"], "fast_time_multiplier": own[f"{dial}fast"]}
                settings |= {prefix + column: value for column, value in element.items()}
        return _with_shots(settings, own)

    def _relay(self, name: str, own: Mapping[str, Any]) -> dict[str, Any] | None:
        settings = {
            "kind": "breaker",
            "slow_shots": min(own["shots"], _MOST_SHOTS),
            "opening_s": own["breakertime"] or None,
        }
        for prefix, word in (("", "phase"), ("ground_", "ground")):
            if own["type"].lower() == "current" and own[f"{word}curve"]:
                element = {"pickup_a": own[f"{word}trip"], "time_multiplier": own[f"td{word}"]}
                if own["delay"] > 0:  # OpenDSS then takes it as a definite time
                    self._curves[f"relay.{name}"] = [(1.0, own["delay"])]
                    element |= {"curve": f"relay.{name}", "time_multiplier": 1.0}
                element["curve"] = element.get("curve") or self._curve(own[f"{word}curve"])
                settings |= {prefix + column: value for column, value in element.items()}
        return _with_shots(settings, own)


def _with_shots(settings: dict[str, Any], own: Mapping[str, Any]) -> dict[str, Any] | None:
    """None for a device with no curve."""
    if not settings.keys() & {"curve", "ground_curve"}:
        return None
    dead_s = [min(seconds, _LONGEST_DEAD_S) for seconds in (own["recloseintervals"] or ())[:_MOST_SHOTS]]
    settings |= {"dead_times_s": tuple(dead_s)} if len(set(dead_s)) > 1 else {"dead_time_s": next(iter(dead_s), None)}
    for prefix, word in (("", "phase"), ("ground_", "ground")):
        if own.get(f"{word}inst") and f"{prefix}curve" in settings:
            # OpenDSS gives it in amperes, and uses it in the first shot alone.
            settings |= {f"{prefix}instantaneous_a": own[f"{word}inst"], "instantaneous_shots": 1}
    return settings
