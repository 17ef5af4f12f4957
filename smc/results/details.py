"""From the ledger's totals to labelled variables: devices, pairs of them, and sags by depth, duration and place."""

from itertools import pairwise

import numpy as np
import xarray as xr

from protection.guards import guards_above
from smc.engine.ledger import DUTIES, OUTCOMES
from smc.engine.quality import DEPTH_BANDS, DURATION_BOUNDS_S
from smc.results.estimates import STATISTICS, Totals
from smc.study import Study

_DEPTHS = [f"{10 * band - 10} to {10 * band}" for band in range(DEPTH_BANDS, 0, -1)]
_DURATIONS = [f"{low:g} to {high:g}" for low, high in pairwise((0, *DURATION_BOUNDS_S))] + ["over 60"]


def with_details(dataset: xr.Dataset, study: Study, totals: Totals) -> xr.Dataset:
    model, sensitive = study._model, list(study.voltage.sensitive_loads)
    ledger, table = model.ledger, model.guards.table

    def add(name: str, first: int, end: int, **labels: list[str]) -> None:
        shape = [*map(len, labels.values()), len(STATISTICS)]
        dataset.coords.update({dimension: np.array(own, object) for dimension, own in labels.items()})
        dataset[name] = (*labels, "statistic"), totals.of_ledger(first, end).reshape(shape)

    if ledger.pairs:
        names = [study.network.devices[row].name for row in table.device_row]
        add("device_duty", 0, ledger.pairs, device=names, duty=list(DUTIES))
        if pairs := [(names[lower], names[up]) for lower in range(len(table)) for up in guards_above(table, lower)]:
            add("pair_faults", ledger.pairs, ledger.tables, pair=list(map(" under ".join, pairs)), outcome=[*OUTCOMES])
            for side, devices in zip(("pair_lower", "pair_upper"), zip(*pairs, strict=True), strict=True):
                dataset.coords[side] = "pair", np.array(devices, object)
    if ledger.tables < ledger.areas:
        bands, own = {"depth_pct": _DEPTHS, "duration_s": _DURATIONS}, ledger.tables + len(_DEPTHS) * len(_DURATIONS)
        add("depth_by_duration", ledger.tables, own, **bands)
        dataset["depth_by_duration"][..., :-1] /= 6 * study.network.customers or np.nan
        if sensitive:
            branches = study.network.branches
            add("load_depth_by_duration", own, ledger.areas, sensitive_load=sensitive, **bands)
            add(
                "vulnerability",
                ledger.areas,
                ledger.end,
                sensitive_load=sensitive,
                component=[b.name for b in branches],
            )
            dataset.coords["length_km"] = "component", [branch.length_km or 0.0 for branch in branches]
    return dataset
