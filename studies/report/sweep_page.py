"""What the pages of a comparison and of a sweep hold."""

import json
from collections.abc import Iterator
from itertools import combinations, islice
from typing import Any

import xarray as xr

from components.errors import listing
from smc.results.digits import significant
from smc.results.meanings import meaning
from studies import plots
from studies.plots.sweeps import held
from studies.report.figures import CARD_IN, Picture, drawn, svg
from studies.sweeps import wording
from studies.sweeps.views import failures, listed, main_indices, points_table, sensitivity_table, written

_MOST_PARAMETERS, _MOST_PAIRS, _MOST_POINTS, _MOST_FAILURES = 4, 3, 200, 50


def of_comparison(dataset: xr.Dataset) -> dict[str, Any]:
    (base, *others), indices = dataset["design"].to_numpy().tolist(), dataset["index"].to_numpy().tolist()
    main, size = main_indices(indices), (CARD_IN[0], 1.3 + 0.35 * len(others))
    return {
        "run": dataset.attrs,
        "base": base,
        "findings": [_verdicts(dataset, design, main) for design in others],
        "main": {design: wording.compared(dataset, design, main_indices(indices, 5)) for design in others},
        "every": {design: wording.compared(dataset, design, indices) for design in others},
        "differences": drawn(
            Picture(f"{name}: {meaning(name)}", svg(f"Change in {name}", size, plots.differences, dataset, name))
            for name in main
        ),
        "notes": json.loads(dataset.attrs["warnings"]),
    }


def _verdicts(dataset: xr.Dataset, design: str, indices: list[str]) -> str:
    by_verdict: dict[str, list[str]] = {}
    for name in indices:
        own, before = dataset.sel(design=design, index=name), dataset["mean"].sel(index=name).item(0)
        is_real = (verdict := own["verdict"].item()) in ("better", "worse") and before
        by_verdict.setdefault(verdict, []).append(
            name + f" by {significant(abs(100 * own['difference'].item() / before))} %" if is_real else name
        )
    verbs = {
        "better": "improves",
        "worse": "worsens",
        "same": "does not in any simulated year change",
        "unclear": "shows no clear change in",
    }
    parts = [f"{verb} {listing(by_verdict[verdict])}" for verdict, verb in verbs.items() if verdict in by_verdict]
    return f"{design} {'; it '.join(parts) or 'has no index in common with it'}."


def of_sweep(dataset: xr.Dataset) -> dict[str, Any]:
    parameters, indices, method = listed(dataset, "parameters"), listed(dataset, "indices"), dataset.attrs["method"]
    main = main_indices(indices, 3)
    analysed = [name for name in main if "index" in dataset.coords and name in dataset["index"]]
    bars, size = (
        plots.tornado if method == "tornado" else plots.sensitivity_bars,
        (CARD_IN[0], 1.2 + 0.42 * len(parameters)),
    )
    varied = [name for name in parameters if dataset[name].size > 1]
    return {
        "run": dataset.attrs,
        "method": wording.METHODS[method],
        "count": dataset["years"].size,
        "years": sorted(set(dataset["years"].to_numpy().ravel().tolist()) - {0}),
        "inputs": [f"{name}: {text}" for name, text in zip(parameters, listed(dataset, "ranges"), strict=True)],
        "findings": [sentence for name in main for sentence in _findings(dataset, name)],
        "bars": drawn(Picture(name, svg(f"What moves {name}", size, bars, dataset, name)) for name in analysed),
        "sensitivities": [wording.sensitivities(dataset, name) for name in analysed if "sensitivity" in dataset],
        "spreads": drawn(
            Picture(name, svg(f"Spread of {name}", CARD_IN, plots.uncertainty, dataset, name)) for name in analysed
        ),
        "uncertainties": "uncertainty" in dataset and wording.uncertainties(dataset, indices),
        "lines": drawn(_lines(dataset, varied, main) if method != "tornado" else iter(())),
        "heat_maps": drawn(
            Picture(
                name + _holding(dataset, x, y),
                svg(f"{name} over {x} and {y}", CARD_IN, plots.heat_map, dataset, name, x, y),
            )
            for x, y in islice(combinations(varied, 2), _MOST_PAIRS)
            for name in main
        ),
        "points": wording.points(dataset, main_indices(indices, 5), _MOST_POINTS),
        "failures": failures(dataset)[:_MOST_FAILURES],
        "notes": listed(dataset, "warnings"),
    }


def _lines(dataset: xr.Dataset, parameters: list[str], indices: list[str]) -> Iterator[Picture]:
    for along in parameters[:_MOST_PARAMETERS]:
        by = next((name for name in parameters if name != along and name in dataset.dims), None)
        for name in indices:
            size = (CARD_IN[0], CARD_IN[1] + 0.5 * bool(by))
            picture = svg(f"{name} along {along}", size, plots.sweep_lines, dataset, name, along, by=by)
            yield Picture(name + _holding(dataset, along, by), picture)


def _holding(dataset: xr.Dataset, *free: str | None) -> str:
    fixed = [
        f"{name} = {written(dataset, name, dataset[name].item(place))}" for name, place in held(dataset, *free).items()
    ]
    return f", at {listing(fixed)}" * bool(fixed)


def _findings(dataset: xr.Dataset, index: str) -> Iterator[str]:
    table, unit = points_table(dataset).dropna(subset=index), dataset[index].attrs["units"]
    least, most = table.iloc[int(table[index].argmin())], table.iloc[int(table[index].argmax())]
    if table[index].min() == table[index].max():
        yield f"{index} is {significant(table[index].min())} {unit} at every point."
    elif "sensitivity" in dataset and index in dataset["index"]:
        yield _weightiest(dataset, index)
    elif "uncertainty" in dataset and index in dataset["index"]:
        low, high = map(significant, dataset["uncertainty"].sel(index=index, summary=["p5", "p95"]).to_numpy())
        yield f"With these inputs uncertain, {index} lies from {low} to {high} {unit} in nine cases of ten."
    else:
        at = [
            listing(f"{name} = {written(dataset, name, row[name])}" for name in listed(dataset, "parameters"))
            for row in (least, most)
        ]
        low, high = significant(table[index].min()), significant(table[index].max())
        yield f"{index} goes from {low} {unit}, at {at[0]}, to {high}, at {at[1]}."


def _weightiest(dataset: xr.Dataset, index: str) -> str:
    table = sensitivity_table(dataset, index)
    measure = {"morris": "mu_star", "saltelli": "total"}.get(dataset.attrs["method"])
    if measure and len(table) > 1 and table[measure, "low"].iloc[0] < table[measure, "high"].iloc[1]:
        return f"{index} seems to depend most on {table.index[0]}, but {table.index[1]} comes within its interval."
    return f"{index} depends most on {table.index[0]}."
