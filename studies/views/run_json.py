"""What `--json` prints. A figure that is not known is left out or null, never 0."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

import smc
from components import Source
from smc.reporting import PER_CUSTOMER
from studies.draft import Draft
from studies.views.limits import missed_limit
from weather.wind import MAIN

FORMAT = 1
_SPLITS = ("load", "feeder", "component", "cause", "wind_level")


def of_result(result: smc.Result, limits: Sequence[tuple[str, float]]) -> dict[str, Any]:
    splits = {f"{scope}s": rows_of(result.by(scope)) for scope in _SPLITS if f"by_{scope}" in result.dataset}  # type: ignore[arg-type]
    dataset = result.dataset
    indices = result.indices if result.years else result.indices[["mean", "unit"]]
    if (bounds := result.weather_interval) is not None:
        indices = indices.join(bounds.add_prefix("weather_"))
    more: dict[str, Any] = {}
    for name, limit in limits:
        missed = missed_limit(result, name, limit)
        more.setdefault(f"chance_{missed.side}", {})[f"{name}={limit:.10g}"] = rows_of(missed.chances)
    if "per_customer" in dataset:
        more["percentiles"] = {name: rows_of(result.percentiles(name)) for name in PER_CUSTOMER}
    if "lowest_voltage_pu" in dataset:
        more["lowest_voltage_pu"] = dataset["lowest_voltage_pu"].to_series().dropna().to_dict()
    if "device_duty" in dataset:
        more["devices"] = of_devices(result)
    if "depth_by_duration" in dataset:
        more["depth_by_duration"] = _of_sags(result, None)
    if "sensitive_load" in dataset.coords:
        more["sensitive_loads"] = {
            load: {"depth_by_duration": _of_sags(result, load), "vulnerability": rows_of(result.vulnerability(load))}
            for load in dataset["sensitive_load"].to_numpy()
        }
    run = {name: dataset.attrs[name] for name in ("years", "seed", "seconds", "faults", "stopped_by") if result.years}
    if math.isfinite(dataset.attrs.get("major_event_saidi_h", math.inf)):
        run["major_event_saidi_h"] = dataset.attrs["major_event_saidi_h"]
    return {
        "format": FORMAT,
        "study": dataset.attrs["study"],
        **run,
        "indices": rows_of(indices),
        **more,
        "absent": result.absent,
        **splits,
        "warnings": list(result.warnings),
    }


def of_devices(result: smc.Result) -> dict[str, Any]:
    return _with_intervals(result.devices)


def _of_sags(result: smc.Result, load: str | None) -> dict[str, Any]:
    return _with_intervals(partial(result.depth_by_duration, load))


def _with_intervals(table_of: Callable[[Any], pd.DataFrame]) -> dict[str, Any]:
    tables = {statistic: rows_of(table_of(statistic)) for statistic in ("mean", "low", "high")}
    return {
        row: {column: {statistic: own[row][column] for statistic, own in tables.items()} for column in cells}
        for row, cells in tables["mean"].items()
    }


def of_fault(explanation: smc.FaultExplanation) -> dict[str, Any]:
    voltages: dict[str, dict[str, float]] = {}
    for bus, phase, voltage_pu, _ in explanation.voltages.reset_index().itertuples(index=False):
        voltages.setdefault(bus, {})[phase] = voltage_pu
    return {
        "format": FORMAT,
        "type": explanation.type,
        "current_a": explanation.current_a,
        "voltage_pu": voltages,
        "device_current_a": explanation.device_current_a,
        "shots": list(rows_of(explanation.shots.reset_index()).values()),
        "stays_open": explanation.stays_open,
        "undetected": explanation.undetected,
        "loads": rows_of(explanation.loads),
        "warnings": list(explanation.warnings),
    }


def of_study(study: smc.Study) -> dict[str, Any]:
    network = study.network
    indices, absent = study._indices
    facts = {
        "format": FORMAT,
        "study": study.name,
        "buses": len(network.buses),
        "branches": len(network.branches),
        "loads": len(network.loads),
        "customers": network.customers,
        "load_kw": network.load_kw,
        "length_km": network.length_km,
        "sources": [source.bus for source in network._layout.sources.values()],
        "devices": dict(Counter(device.kind for device in network.devices)),
        "failure_rate": sum(branch.permanent_per_year or 0.0 for branch in network.branches),
        "temporary_rate": sum(branch.temporary_per_year or 0.0 for branch in network.branches),
        "coordination": study._coordination,
        "indices": [index.name for index in indices],
        "absent": absent,
    }
    if network.has_impedances:
        facts["fault_level"] = {source.bus: _fault_level(source) for source in network._layout.sources.values()}
        voltages = network.load_flow()["voltage_pu"]
        facts["voltage_pu"] = {"lowest": voltages.min(), "highest": voltages.max()}
    if wind := study._wind:
        used = [process.name for process in study._processes if process.climate]
        regions = {
            name: {"levels": rows_of(wind.level_table(name)), "years": wind.yearly_factors(name).to_dict()}
            for name in (MAIN, *used)
        }
        facts["wind"] = regions[MAIN] | {"regions": {name: regions[name] for name in used}}
    return facts | {"warnings": list(study.warnings)}


def _fault_level(source: Source) -> dict[str, float] | None:
    """Of a three-phase fault at nominal voltage. None for an ideal source."""
    kv, ohms = source.kv or 0.0, math.hypot(source.r1_ohm or 0.0, source.x1_ohm or 0.0)
    return {"mva": kv**2 / ohms, "ka": kv / ohms / math.sqrt(3)} if ohms else None


def of_cases(drafts: Mapping[str, Draft]) -> dict[str, Any]:
    studies = {
        name: {"description": draft.description, "cases": {n: case.description for n, case in draft.cases.items()}}
        for name, draft in drafts.items()
    }
    return {"format": FORMAT, "studies": studies}


def rows_of(table: pd.DataFrame) -> dict[Any, dict[Any, Any]]:
    return {
        name: {key: None if isinstance(value, float) and math.isnan(value) else value for key, value in row.items()}
        for name, row in table.to_dict("index").items()
    }
