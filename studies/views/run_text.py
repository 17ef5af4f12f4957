"""What the commands print for people."""

import math
import re
import shlex
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import RenderableType
from rich.table import Table

import smc
from components.errors import counted, listing
from smc.reporting import PER_CUSTOMER
from smc.results.digits import half_width, rounded, significant, span, with_interval
from smc.results.meanings import VOLTAGE_INDEX, absences, beyond, meaning
from studies.views.limits import missed_limit
from studies.views.terminal import facts_table, plain, table
from weather.wind import MAIN

_CLASS_HEADINGS = ("SARFI\nall", "SIARFI\nto 0.5 s", "SMARFI\nto 3 s", "STARFI\nto 60 s")
_SPLIT_COLUMNS = re.compile(r"faults|SAIFI|SAIDI|ENS|MAIFI")


def of_result(
    result: smc.Result, splits: Sequence[str], limits: Sequence[tuple[str, float]]
) -> Iterator[RenderableType]:
    run = f"{counted(result.years, 'year')} and {counted(result.faults, 'fault')}"
    run += f" in {result.seconds:.2f} s, seed {result.seed}"
    yield plain(f"{result.dataset.attrs['study']}: {run if result.years else 'analytic means'}", "bold")
    rows, by_threshold, of_weather = [], defaultdict(list), result.weather_interval
    for name, mean, low, high, _, unit in result.indices.itertuples():
        half = half_width(mean, low, high)
        if found := VOLTAGE_INDEX.fullmatch(name):
            by_threshold[found[2]].append(with_interval(mean, low, high).replace(" ", ""))
        else:
            intervals = [span(low, high, half)]
            if of_weather is not None:
                wide = half_width(mean, *of_weather.loc[name].tolist())
                intervals = [f"±{rounded(own, own)}" for own in (half, wide)]
            rows.append((name, rounded(mean, half), *intervals, unit, meaning(name)))
    headings = (
        ["95 % interval" * (result.years > 1)] if of_weather is None else ["95 % by\nsampling", "and by\nweather"]
    )
    yield ""
    yield table(("", "mean", *headings, "unit", ""), rows, left=(0, len(headings) + 2, len(headings) + 3))
    if by_threshold:
        yield ""
        yield table(
            ("Per customer\nand year", *_CLASS_HEADINGS),
            (
                (beyond(threshold).replace(" under", " <").replace(" over", " >"), *cells)
                for threshold, cells in by_threshold.items()
            ),
        )
    for scope in splits:
        yield from _split(result, scope)
    yield from _for_regulators(result, limits)
    yield ""
    if result.indices["mean"].get("SAIDI", 0) > 0:
        load = result.dataset.sel(load=(worst := result._worst_loads[0]))
        hours = significant(load["by_load"].sel(index="SAIDI", statistic="mean").item())
        yield plain(f"Worst served: load {worst} at bus {load['load_bus'].item()}, {hours} h a year.")
    yield from _absences(result.absent)
    if "device_duty" in result.dataset:
        yield plain("Operations by device: see --json, --out or smc coordination.", "dim")
    if "depth_by_duration" in result.dataset:
        yield plain("Sags by depth and duration: see --json, --out or smc sags.", "dim")


def _for_regulators(result: smc.Result, limits: Sequence[tuple[str, float]]) -> Iterator[RenderableType]:
    dataset, facts = result.dataset, []
    if "major_event_saidi_h" in dataset.attrs:
        facts.append(("Major event day", f"a day's SAIDI over {dataset.attrs['major_event_saidi_h']:.3g} h"))
    for name in PER_CUSTOMER if "per_customer" in dataset else ():
        worst = result.percentiles(name, [90])[90]
        facts.append((f"{name}, one year in ten", f"{worst.max():.3g} or more at {worst.idxmax()}, the worst load"))
    for name, limit in limits:
        missed = missed_limit(result, name, limit)
        where = f" at {missed.load}, the worst load" if missed.load else ""
        facts.append((f"{name} {missed.side} {limit:.10g}", f"{missed.years_pct} % of years{where}"))
    if "lowest_voltage_pu" in dataset:
        voltages = dataset["lowest_voltage_pu"].to_series()
        facts.append(("Lowest voltage after switching", f"{voltages.min():.3f} pu at {voltages.idxmin()}"))
    if facts:
        yield ""
        yield facts_table(facts)


def _split(result: smc.Result, scope: Any) -> Iterator[RenderableType]:
    mean, low, high = (result.by(scope, statistic) for statistic in ("mean", "low", "high"))
    columns = [name for name in mean if _SPLIT_COLUMNS.fullmatch(str(name))]
    columns += [name for name in mean if str(name).startswith("SARFI")][:1]
    # Three figures with their intervals fit beside a name in 80 columns.
    for names in (columns[start : start + 3] for start in range(0, len(columns), 3)):
        cells = [map(with_interval, mean[name], low[name], high[name]) for name in names]
        yield ""
        yield table((scope.replace("_", " "), *map(str, names)), zip(mean.index, *cells, strict=True))


def _absences(absent: Mapping[str, str]) -> Iterator[RenderableType]:
    return (plain(text, "dim") for text in absences(absent))


def of_fault(explanation: smc.FaultExplanation, title: str) -> Iterator[RenderableType]:
    yield plain(title, "bold")
    yield ""
    if explanation.current_a:
        through = [f"{name} {amperes:,.0f} A" for name, amperes in explanation.device_current_a.items()]
        into = [f"{phase} {amperes:,.0f} A" for phase, amperes in explanation.current_a.items() if amperes]
        yield facts_table(
            [("Fault current", ", ".join(into)), ("Through devices", ", ".join(through) or "none above it")]
        )
        yield ""
    if len(explanation.shots):
        yield _shots(explanation.shots)
        yield ""
    loads = explanation.loads
    shots = explanation.shots
    others = shots["device"][(shots["action"] != "recloses") & (shots["device"] != explanation.stays_open)].tolist()
    facts = [
        ("Outcome", _outcome(explanation)),
        *[("Left open needlessly", listing(others))] * bool(others),
        ("Interrupted", _customers(loads["customers_interrupted"])),
    ]
    for blinks in sorted(set(loads["blinks"]) - {0}):
        facts.append(
            (f"Blinked {_times(blinks)}", _customers(loads["customers_blinked"] * (loads["blinks"] == blinks)))
        )
    events = explanation.voltage_events
    for column in map(str, loads):
        if events and (found := VOLTAGE_INDEX.fullmatch(column)):
            affected = loads["customers"] * loads[column] / events
            facts.append((f"{beyond(found[2]).capitalize()}, {_times(events)}", _customers(affected)))
        elif column.startswith("SARFI_"):
            facts.append((f"Outside {column.removeprefix('SARFI_')}", _customers(loads["customers"] * loads[column])))
    if "lowest_pu" in loads and len(loads):
        lowest, highest = loads["lowest_pu"], loads["highest_pu"]
        extremes = f"{lowest.min():.2f} pu at {lowest.idxmin()} to {highest.max():.2f} pu at {highest.idxmax()}"
        facts.append(("Customers' voltages", extremes))
    yield facts_table(facts)
    yield ""


def _shots(shots: pd.DataFrame) -> Table:
    rows = [
        (shot, device, (f"opens and {action}" if action != "melts" else action) + f" on {poles}" * bool(poles))
        + (() if math.isnan(start) else (f"{start:.3f}", f"{start + seconds:.3f}", f"{amperes:,.0f}"))
        for shot, device, action, start, seconds, amperes, poles in shots.itertuples()
    ]
    headings = ("shot", "device", "", "fault from (s)", "opens at (s)", "current (A)")
    return table(headings[: len(rows[0])], rows, left=(0, 1, 2))


def _outcome(explanation: smc.FaultExplanation) -> str:
    if not explanation.stays_open:
        if explanation.undetected:
            return "no device would open within 600 s, and the fault dies out"
        return "the fault is gone, and nothing stays open"
    lead = "no device would open within 600 s; " if explanation.undetected else ""
    if not (explanation.undetected or len(explanation.shots)):
        lead = "no device stands above the fault; the source "
    return f"{lead}{explanation.stays_open} stays open until switching or the repair"


def _customers(by_load: "pd.Series[Any]") -> str:
    names = by_load.index[by_load > 0]
    return f"{by_load.sum():,.0f} customers at {listing(names)}" if len(names) else "nobody"


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def of_study(facts: Mapping[str, Any]) -> Iterator[RenderableType]:
    yield plain(f"{facts['study']}: no errors", "bold")
    yield ""
    rows = [
        ("Network", f"{facts['buses']:,} buses, {facts['branches']:,} branches, {facts['length_km']:,.2f} km"),
        ("Sources", listing(facts["sources"], most=12) or "none"),
        ("Loads", f"{facts['loads']:,}, with {facts['customers']:,} customers and {facts['load_kw']:,.0f} kW"),
        ("Devices", ", ".join(f"{kind} {count:,}" for kind, count in facts["devices"].items()) or "none"),
        ("Faults a year", f"{facts['failure_rate']:,.4g} permanent, {facts['temporary_rate']:,.4g} temporary"),
        ("Coordination", facts["coordination"]),
    ]
    if levels := facts.get("fault_level"):
        each = (
            f"{own['mva']:,.0f} MVA ({own['ka']:,.2f} kA) at {bus}" if own else f"ideal at {bus}"
            for bus, own in levels.items()
        )
        rows.append(("Source fault level", listing(each)))
    if voltages := facts.get("voltage_pu"):
        rows.append(("Load flow", f"{voltages['lowest']:.3f} to {voltages['highest']:.3f} pu"))
    regions = facts.get("wind", {}).get("regions", {})
    for region, wind in regions.items():
        years = list(wind["years"])
        span = f"{len(years)}, from {years[0]} to {years[-1]}" if len(years) > 1 else f"{years[0]} alone"
        rows.append(("Weather years" + f" of {region}" * (region != MAIN), span))
    yield facts_table(rows)
    for region, wind in regions.items():
        yield ""
        yield table(
            ("wind level" + f" in {region}" * (region != MAIN), "readings", "hours", "rate over mean"),
            (
                (
                    n,
                    f"{r['readings']:,}",
                    f"{r['hours']:,.1f}",
                    "-" if r["rate_factor"] is None else f"{r['rate_factor']:,.2f}",
                )
                for n, r in wind["levels"].items()
            ),
        )
    yield ""
    yield from _absences(facts["absent"])


def of_cases(catalogue: Mapping[str, Any]) -> Iterator[RenderableType]:
    for name, study in catalogue["studies"].items():
        yield plain(name, "bold") + plain(f": {study['description']}" if study["description"] else "")
        yield facts_table([(f"  --case {case}", text) for case, text in study["cases"].items()] or [("  no cases", "")])
        yield ""


def of_new_study(folder: Path, files: Sequence[str]) -> Iterator[RenderableType]:
    yield plain(f"Wrote {listing(files, most=10)} in {folder if folder.name else 'this folder'}.")
    if "study.toml" in files:
        yield plain(f"Read study.toml there, then: smc run {shlex.quote(str(folder))}")
    else:
        yield plain(f"Fill in what you know, then: smc run {shlex.quote(str(folder / files[0]))}")
