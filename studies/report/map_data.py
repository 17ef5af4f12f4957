"""What the page's script needs to draw the map. Every figure is worded here, so the script rounds nothing."""

import json
from collections.abc import Collection
from typing import Any

import numpy as np
from markupsafe import Markup

import smc
from smc.results.digits import with_interval
from smc.results.meanings import first_sarfi
from studies.plots.map_layers import CONTRIBUTION, layer_of
from studies.plots.maps import feeder_map
from studies.plots.style import index_of, number
from studies.report.figures import WIDE_IN, svg

_GRID = 100_000


def of_map(result: smc.Result, marked: Collection[str] = ()) -> dict[str, Any]:
    """What `map.html` takes. The `marked` devices are shown as those to install."""
    data = _map_data(result, marked)
    return {
        "map": data,
        "map_json": Markup(json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")),
        "still_map": data and svg("The feeder", WIDE_IN, feeder_map, result, marked=marked),
    }


def _map_data(result: smc.Result, marked: Collection[str] = ()) -> dict[str, Any] | None:
    buses, branches, devices = (result._exhibits[name] for name in ("buses", "branches", "devices"))
    dataset, known = result.dataset, result.indices.index
    if buses.empty or known.empty or not dataset.sizes["load"]:
        return None
    depots = result._exhibits["depots"]
    points = np.vstack([own[["x", "y"]] for own in (buses, branches, depots) if len(own)])
    least, span = points.min(axis=0), np.ptp(points, axis=0).max()

    def places(table: Any) -> list[list[int]]:
        return ((table[["x", "y"]].to_numpy() - least) / span * _GRID).round().astype(int).tolist()  # type: ignore[no-any-return]

    names = [name for name in ("SAIDI", "SAIFI", "MAIFI", first_sarfi(known), "ENS") if name in known]
    layers = {name: layer_of(result, name) for name in [*names, *[CONTRIBUTION] * (index_of(result, None) in names)]}
    if not layers:
        return None
    bus_number = {name: number for number, name in enumerate(buses["name"])}
    faults = dataset["faults_by_component"].sel(statistic=["mean", "low", "high"]).to_numpy()
    return {
        "isPlaced": bool(buses["is_placed"].any()),
        "buses": {"name": buses["name"].tolist(), "at": places(buses)},
        "sources": np.flatnonzero(buses["is_source"]).tolist(),
        "branches": {
            "name": dataset["component"].to_numpy().tolist(),
            "ends": branches[["from_bus", "to_bus"]].to_numpy().tolist(),
            "bend": places(branches),
            "open": np.flatnonzero(branches["is_open"]).tolist(),
            "faults": [with_interval(*own) for own in faults],
        },
        "loads": {
            "name": dataset["load"].to_numpy().tolist(),
            "bus": [bus_number[bus] for bus in dataset["load_bus"].to_numpy()],
            "customers": [f"{own:,}" for own in dataset["customers"].to_numpy()],
        },
        "devices": [
            {"name": row.name, "kind": row.kind, "isOpen": row.is_open, "branch": row.branch, "at": at}
            | ({"isNew": True} if row.name in marked else {})
            for row, at in zip(devices.itertuples(), places(devices) if len(devices) else (), strict=True)
        ],
        "depots": [{"name": name, "at": at} for name, at in zip(depots["name"], places(depots), strict=True)]
        if len(depots)
        else [],
        "layers": [
            {
                "name": name,
                "title": layer.title,
                "isOnBranches": layer.is_on_branches,
                "bounds": list(map(number, layer.bounds)),
                "colours": layer.colours,
                "classes": layer.classes.tolist(),
                "texts": [with_interval(*own) for own in layer.figures.to_numpy()],
            }
            for name, layer in layers.items()
        ],
    }
