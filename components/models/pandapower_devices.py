"""The switches of a pandapower net, with the fuses and overcurrent relays that work them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from components.errors import listing
from components.models.imported import Imported, unique
from components.models.links import Link
from components.models.pandapower_tables import NetTables, Row

_KINDS = {"cb": "breaker"} | {kind: kind for kind in ("recloser", "fuse", "sectionalizer", "cutout-recloser")}
_INVERSE = {
    "standard_inverse": (0.14, 0.02),
    "very_inverse": (13.5, 1),
    "extremely_inverse": (80, 2),
    "long_inverse": (120, 1),
}
_SAMPLED_MULTIPLES = 1 + np.geomspace(0.001, 1000, 120)


def add_devices(
    tables: NetTables, imported: Imported, switches: Mapping[Any, tuple[Link, str]], links: Iterable[Link]
) -> None:
    """`switches` holds each one's link and bus."""
    names: set[str] = set()
    settings, live, opened = _protection(tables, imported), list(links), set()
    kept = set(live)
    for index, row, place in tables.rows("switch"):
        link, bus = switches.get(index, (None, ""))
        if link and link in kept:
            cells = {"kind": _KINDS.get(str(row.get("type")).lower(), "switch"), "normally_open": not row["closed"]}
            name = unique(names, str(row.get("name") or f"switch {index}"), f"switch {index}")
            end = "from" if bus == link.ends[0] else "to"
            imported.add(
                "devices", place, name=name, branch=link.elements[0], end=end, **cells | settings.get(index, {})
            )
            opened |= set() if row["closed"] else {(link, bus)}
    for link in live:
        for end, bus in zip(("from", "to"), link.ends, strict=True):
            if bus in link.open_at and (link, bus) not in opened:
                cells = {"branch": link.elements[0], "end": end, "kind": "switch", "normally_open": True}
                imported.add("devices", tables.name, name=unique(names, f"{link.elements[0]} {end}"), **cells)


def _protection(tables: NetTables, imported: Imported) -> dict[Any, Row]:
    """By switch. Each device's curve becomes a table."""
    settings, unread, characteristics = {}, [], tables.all_rows("characteristic")
    for index, row, place in tables.rows("protection"):
        own = _attributes(row["object"])
        if own.get("oc_relay_type"):
            kind, points = "breaker", _relay_points(own)
        elif "rated_i_a" in own and own.get("characteristic_index") in characteristics:
            kind, points = "fuse", _fuse_points(_attributes(characteristics[own["characteristic_index"]]["object"]))
        else:
            unread.append(f"protection {index}")
            continue
        pickup_a = own.get("rated_i_a") or min(points)[0]
        settings[own["switch_index"]] = {"kind": kind, "curve": f"protection {index}", "pickup_a": pickup_a}
        for amperes, seconds in points:
            imported.add(
                "curves", place, curve=f"protection {index}", multiple=amperes / pickup_a, time_s=max(seconds, 1e-6)
            )
    if unread:
        imported.notes.append(f"Only fuses with a curve and overcurrent relays are read, so not {listing(unread)}.")
    return settings


def _fuse_points(curve: Row) -> list[tuple[float, float]]:
    """Amperes and seconds along the spline that pandapower lays through their logarithms."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    known = np.array(curve["_x_vals"], float)
    places = np.union1d(known, np.linspace(known[0], known[-1], 200))
    return list(
        zip((10**places).tolist(), (10 ** PchipInterpolator(known, curve["_y_vals"])(places)).tolist(), strict=True)
    )


def _relay_points(relay: Row) -> list[tuple[float, float]]:
    """Amperes and seconds: an inverse curve up to the first definite stage, and a step down at each."""
    stages = [(1000 * relay[f"I_{stage}"], relay[f"t_{stage}"]) for stage in ("g", "gg") if relay.get(f"I_{stage}")]
    stages = stages[-1:] if stages and stages[-1][0] <= stages[0][0] else stages
    points = []
    if relay.get("I_s") and not (stages and stages[0][0] <= 1000 * relay["I_s"] * _SAMPLED_MULTIPLES[0]):
        (k, alpha), pickup_a = _INVERSE[relay["curve_type"]], 1000 * relay["I_s"]
        multiples = np.unique(np.minimum(_SAMPLED_MULTIPLES, stages[0][0] / pickup_a if stages else np.inf)).tolist()
        points = [(pickup_a * m, relay["tms"] * k / (m**alpha - 1) + relay["t_grade"]) for m in multiples]
    for amperes, seconds in stages:
        if points:
            # Just below the stage, so that the step keeps its order even if it goes up.
            points = [
                *(point for point in points if point[0] < amperes * (1 - 1e-9)),
                (amperes * (1 - 1e-9), points[-1][1]),
            ]
        points.append((amperes, seconds))
    return points


def _attributes(thing: Any) -> Row:
    return thing if isinstance(thing, dict) else vars(thing)
