"""Filling the gaps of a model: rates, customers and protection. Every default that is used is said."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from components import Branch, Device, InputError, Load, Network, Problem
from components.checked import Checked
from components.circuit import nominal_kv
from components.errors import listing
from components.formats.tables import Entry, Reading
from components.models.imported import Imported, unique
from protection.sizing import HIGHEST_LOW_KV, HIGHEST_MEDIUM_KV, LOAD_MARGIN, rating, usual_devices
from studies.draft import Draft
from studies.gap_settings import Defaults


class Typical(NamedTuple):
    equipment: str
    failure_rate: float
    """Per kilometre for a line or a cable."""
    repair_h: float


_BEYOND_ANY_COUNT = 1e13
# By kind, and for low, medium and high voltage. docs/models.md says where each comes from.
TYPICAL = {
    "line": (
        Typical("overhead lines up to 1 kV", 0.1, 3),
        Typical("overhead lines of 1 to 38 kV", 0.065, 5),
        Typical("overhead lines above 38 kV", 0.02, 10),
    ),
    "cable": (
        Typical("cables up to 1 kV", 0.02, 8),
        Typical("cables of 1 to 38 kV", 0.04, 30),
        Typical("cables above 38 kV", 0.01, 100),
    ),
    "transformer": (Typical("service transformers", 0.015, 10), *[Typical("power transformers", 0.015, 15)] * 2),
    "regulator": (Typical("regulators", 0.015, 10),) * 3,
    "reactor": (Typical("series reactors", 0.0, 10),) * 3,
}
TEMPORARY_OVER_PERMANENT = 4.0
"""On overhead lines: four faults in five are temporary (Costa 2019)."""


def fill_gaps(draft: Draft, defaults: Defaults, imported: Imported | None, reading: Reading) -> None:
    rates = defaults.rates or ("typical" if imported else "none")
    if rates == "typical":
        draft.remarks += _fill_typical_rates(draft, imported.permanent_share if imported else {})
    elif rates == "opendss" and imported and imported.own_rates:
        draft.remarks.append(_fill_own_rates(draft, imported.own_rates))
    elif rates == "opendss":
        place = draft.section("defaults").places.get("rates", "defaults.rates")
        reading.problems.append(
            Problem("OpenDSS's rates are for an OpenDSS model, as it is loaded. Write typical.", place)
        )
    draft.remarks += _fill_customers(draft, defaults.kw_per_customer, bool(imported))


def _number(row: Entry, kind: type[Checked], field: str) -> float | None:
    """In the field's own unit. What is no number is left for the row's check."""
    columns = kind._columns()
    for key, value in row.cells.items():
        if value is not None and key in columns and columns[key].field == field:
            try:
                return number if math.isfinite(number := float(value) * columns[key].factor) else 0.0
            except (TypeError, ValueError):
                return 0.0
    return None


def _given(row: Entry, kind: type[Checked]) -> set[str]:
    columns = kind._columns()
    return {columns[key].field for key, value in row.cells.items() if key in columns and value not in (None, "")}


def _fill_typical_rates(draft: Draft, permanent_share: Mapping[str, float]) -> Iterator[str]:
    kv, used = _voltages(draft), Counter[tuple[str, Typical, bool]]()
    for row in draft.tables.get("branches") or ():
        cells, given = row.cells, _given(row, Branch)
        kind = str(cells.get("kind") or "line").casefold()
        if kind not in TYPICAL:
            continue
        lowest_kv = min(kv.get(str(cells.get(end))) or HIGHEST_MEDIUM_KV for end in ("from_bus", "to_bus"))
        typical = TYPICAL[kind][(lowest_kv > HIGHEST_LOW_KV) + (lowest_kv > HIGHEST_MEDIUM_KV)]
        per_km, share = kind in ("line", "cable"), permanent_share.get(str(cells.get("name")))
        ratio = TEMPORARY_OVER_PERMANENT * (kind == "line")
        if given.isdisjoint(("failure_rate", "failure_rate_per_km")) and (not per_km or "length_km" in given):
            total = typical.failure_rate * (1 + ratio)
            cells["failure_rate" + "_per_km" * per_km] = typical.failure_rate if share is None else total * share
            if share is not None:
                cells.setdefault("temporary_rate" + "_per_km" * per_km, total * (1 - share))
            used["failure_rate", typical, per_km] += 1
        if _given(row, Branch).isdisjoint(("temporary_rate", "temporary_rate_per_km")):
            for suffix in ("", "_per_km"):
                if (permanent := _number(row, Branch, f"failure_rate{suffix}")) is not None:
                    cells[f"temporary_rate{suffix}"] = ratio * permanent
                    used["temporary_rate", typical, per_km] += bool(ratio * permanent)
        if "repair_h" not in given:
            cells["repair_h"] = typical.repair_h
            used["repair_h", typical, per_km] += cells.get("failure_rate") != 0
    for typical, per_km in dict.fromkeys(key[1:] for key in used):
        phrases = {
            "failure_rate": f"failure_rate {typical.failure_rate:g}{' per km' * per_km} a year",
            "temporary_rate": f"temporary_rate {TEMPORARY_OVER_PERMANENT:g} times the permanent",
            "repair_h": f"repair_h {typical.repair_h:g}",
        }
        by_count = defaultdict(list)
        for column, text in phrases.items():
            by_count[used[column, typical, per_km]].append(text)
        for count, texts in by_count.items():
            if count and typical.failure_rate:
                yield f"Typical values are taken for {count:,} of the {typical.equipment}: {', '.join(texts)}."


def _voltages(draft: Draft) -> Mapping[str, float]:
    if electrics := draft.section("network").cells.get("electrics"):
        return dict(electrics.kv)
    network = _provisional(draft)
    return dict(zip(network.buses, nominal_kv(network), strict=False)) if network else {}


def _fill_own_rates(draft: Draft, own_rates: Mapping[str, Mapping[str, float]]) -> str:
    for row in draft.tables.get("branches") or ():
        for column, value in {**own_rates.get(str(row.cells.get("name")), {}), "temporary_rate": None}.items():
            # What the study's own tables set has a place of its own.
            if not any(key.startswith(column) for key in row.places):
                row.cells[column] = value
    return (
        "OpenDSS's own rates are taken, as its RelCalc does: 0.1 faults a year for each unit of a line's length, "
        "whatever the unit, unless the model sets another. Only permanent faults count, and none above an energy meter."
    )


def _fill_customers(draft: Draft, kw_per_customer: float | None, is_imported: bool) -> Iterator[str]:
    rows = draft.tables.get("loads") or []
    if not (kw_per_customer or is_imported):
        return
    forms = ("customers", *Load._alternatives["customers"])
    blank = [row for row in rows if _given(row, Load).isdisjoint(forms)]
    if kw_per_customer and all(_number(row, Load, "customers") == 1 for row in rows):
        blank = rows
    for row in blank:
        kw = sum(_number(row, Load, column) or 0.0 for column in ("average_kw", *Load._alternatives["average_kw"]))
        row.cells["customers"] = max(round(min(kw / kw_per_customer, _BEYOND_ANY_COUNT)), 1) if kw_per_customer else 1
    if blank:
        how = f"one for each {kw_per_customer:g} kW, and at least one" if kw_per_customer else "one each"
        yield f"No customers are given for {len(blank):,} loads: taken as {how}."


def _unrated(draft: Draft) -> list[Entry]:
    def is_unrated(cells: Mapping[str, Any]) -> bool:
        kind = str(cells.get("kind")).casefold()
        ratings = ["link", "curve"] if kind == "fuse" else [key for key in Device.model_fields if key.endswith("_a")]
        ratings += ["link"] * (kind == "cutout-recloser") + ["curve"] * (str(cells.get("curve")) in in_amperes)
        return kind in ("fuse", "breaker", "recloser", "cutout-recloser") and not any(map(cells.get, ratings))

    in_amperes = {str(row.cells.get("curve")) for row in draft.tables.get("curves") or () if row.cells.get("current_a")}
    return [row for row in draft.tables.get("devices") or () if is_unrated(row.cells)]


def fill_protection(draft: Draft, adds_devices: bool) -> bool:
    """Rate the devices that lack it, and add the usual ones if asked. False if the network has problems."""
    if not (adds_devices or _unrated(draft)):
        return True
    network, rows = _provisional(draft), draft.tables.setdefault("devices", [])
    if network is None or rows is None:
        return False
    draft.remarks += _protection_filled(draft, network, rows, adds_devices)
    return True


def _protection_filled(draft: Draft, network: Network, rows: list[Entry], adds_devices: bool) -> Iterator[str]:
    draft.provisional = network
    unrated, sized = {id(row) for row in _unrated(draft)}, []
    for row, device in zip(rows, network.devices, strict=True):
        if id(row) in unrated and network.has_impedances and not device.normally_open:
            row.cells |= rating(network, device.kind, network._layout.branch_index[device.branch], device.end)
            sized.append(device.name)
    rule = f"sized at {LOAD_MARGIN:g} times the load current"
    if sized:
        yield f"No pickup_a or link is given for {listing(sized)}: {rule}."
    added, names = usual_devices(network) if adds_devices else [], {device.name for device in network.devices}
    rows += [Entry(cells | {"name": unique(names, cells["name"])}, "defaults.protection") for cells in added]
    if adds_devices:
        counts = Counter(cells["kind"] for cells in added)
        yield (
            f"Protection is added{f', {rule}' * network.has_impedances}: reclosers at the heads of feeders "
            f"({counts['recloser']:,}), and fuses on laterals and service transformers ({counts['fuse']:,})."
        )


def _provisional(draft: Draft) -> Network | None:
    """The network as it stands. If that has problems, building the study will report them."""
    reading = Reading()
    try:
        network = reading.network(draft.tables, draft.section("network"))
    except InputError:
        return None
    return None if reading.problems else network
