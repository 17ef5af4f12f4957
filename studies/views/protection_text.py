"""What the commands on protection and voltage quality print for people."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from rich.console import RenderableType

import smc
from protection.sizing import LOAD_MARGIN
from smc.results.digits import half_width, rounded, with_interval
from studies.sizing import Settings
from studies.tuning import OBJECTIVE, Tuning
from studies.views.terminal import facts_table, plain, table

_MOST_ROWS, _MOST_SECTIONS, _LONGEST_MARGIN_S = 25, 10, 100


def of_coordination(found: smc.Coordination, everything: bool) -> Iterator[RenderableType]:
    result, pairs = found.result, found.pairs
    yield _title(result)
    yield ""
    if pairs.empty:
        yield plain("No two devices are in series.")
    else:
        harm = pairs["faults"] * (pairs["wrong"].fillna(0) + 1 - pairs["saved"].fillna(1))
        worst = pairs if everything else pairs[harm.rank(method="first", ascending=False) <= _MOST_ROWS]
        timed = ("bolted\nfaults (A)", "margin\n(s)", "saving\nmargin (s)") * ("margin_s" in pairs)
        headings = ("device", "under", *timed, "fuse\nsaved (%)", "upper opens\nwrongly (%)")
        yield table(
            headings,
            (_pair(names, row) for names, row in zip(worst.index, worst.to_dict("records"), strict=True)),
            left=(0, 1),
        )
        yield from _more(len(pairs) - len(worst))
        if timed and not worst["coordinates"].all():
            yield plain("! Less than 0.2 s under a relay, or than a quarter of the time of a fuse.", "dim")
    if "undetected" in result.indices.index:
        yield ""
        rows = [
            (name, own.device, f"{own.undetected:.3g}", f"{100 * own.share:.1f}")
            for name, own in found.undetected.iterrows()
        ]
        headings = ("faults go undetected on", "nearest device", "a year", "share (%)")
        yield from (
            _cut_short(headings, rows, everything, _MOST_SECTIONS, left=(0, 1))
            if rows
            else [plain("No fault went undetected.")]
        )
    yield ""
    yield from _of_devices(result, everything)
    yield ""


def _of_devices(result: smc.Result, everything: bool) -> Iterator[RenderableType]:
    mean, low, high = (result.devices(statistic) for statistic in ("mean", "low", "high"))
    headings = {"operations": "operations", "lockouts": "stays open", "temporary_lockouts": "by temporary\nfaults"}
    headings |= {
        name: text for name, text in (("false_trips", "false trips"), ("i2t_a2s", "I²t (A²s)")) if mean[name].any()
    }
    rows = [
        (
            device,
            *(rounded(mean[own][device], half_width(*(t[own][device] for t in (mean, low, high)))) for own in headings),
        )
        for device in mean.sort_values("operations", ascending=False).index
    ]
    yield from _cut_short(("Each year", *headings.values()), rows, everything, _MOST_ROWS)


def _pair(names: Sequence[str], row: dict[Any, Any]) -> list[str]:
    cells = list(names)
    if "margin_s" in row:
        amperes = "-" if math.isnan(row["lowest_a"]) else f"{row['lowest_a']:,.0f} to {row['highest_a']:,.0f}"
        margin, saving = (_seconds(row[key]) for key in ("margin_s", "saving_margin_s"))
        cells += [amperes, "! " * (not row["coordinates"]) + margin, saving]
    return cells + [_share(*(100 * row[own + end] for end in ("", "_low", "_high"))) for own in ("saved", "wrong")]


def _seconds(margin_s: float) -> str:
    """Where a device does not act at all, the figure is only that of the limit."""
    if abs(margin_s) > _LONGEST_MARGIN_S:
        return f"{'over ' if margin_s > 0 else 'under -'}{_LONGEST_MARGIN_S}"
    return "-" if math.isnan(margin_s) else f"{round(margin_s, 3) + 0:.3g}"


def _share(mean: float, low: float, high: float) -> str:
    return "-" if math.isnan(mean) else f"{mean:.1f} ± {max(half_width(mean, low, high), 0.1):.1f}"


def of_sags(study: smc.Study, result: smc.Result, everything: bool) -> Iterator[RenderableType]:
    yield _title(result)
    names = [name for name in result.indices.index if name.startswith("SARFI") or name.endswith("_cost")]
    counted = "each fault once, and a blink or an outage as 0 %" if study.voltage.counting == "event" else "each shot"
    tolerance = {load.name: load.tolerance for load in study.network.loads}
    for load in (None, *study.voltage.sensitive_loads):
        yield ""
        yield plain(f"{'All customers' if load is None else f'Load {load}'}: sags a year, counting {counted}", "bold")
        mean, low, high = (result.depth_by_duration(load, statistic) for statistic in ("mean", "low", "high"))
        widest = float(np.nan_to_num(np.maximum(mean - low, high - mean)).max())
        rows = [(depth, *(rounded(own, widest) if own else "0" for own in mean.loc[depth])) for depth in mean.index]
        yield table(("voltage\nleft (%)", *("\n".join(str(own).split()[-2:]) + " s" for own in mean)), rows)
        if widest:
            yield plain(f"Each is within ±{rounded(widest, widest)}.", "dim")
        bounds = [
            result.indices[own] if load is None else result.by("load", own).loc[load] for own in ("mean", "low", "high")
        ]
        yield ""
        yield facts_table((name, with_interval(*(own[name] for own in bounds))) for name in names)
        if load is not None:
            yield ""
            yield from _area(result.vulnerability(load), tolerance[load], everything)
    yield ""


def _area(area: pd.DataFrame, curve: str, everything: bool) -> Iterator[RenderableType]:
    yield plain(f"Area of vulnerability by {curve}: {area['exposed_km'].sum():,.3g} km, on {len(area):,} branches")
    rows = [
        (name, with_interval(own.events, own.low, own.high), f"{100 * own.share:.0f}", f"{own.exposed_km:.2f}")
        for name, own in area.iterrows()
    ]
    if rows:
        yield from _cut_short(("faults on", "events a year", "share (%)", "km"), rows, everything, _MOST_SECTIONS)


def of_sizing(name: str, rule: str, found: Settings) -> Iterator[RenderableType]:
    how = f"{LOAD_MARGIN:g} times the load current" if rule == "load" else "the smallest links that coordinate"
    yield plain(f"{name}: {how}", "bold")
    yield from _settings(found)


def of_tuning(name: str, found: Tuning) -> Iterator[RenderableType]:
    objective = " + ".join(f"{weight:g} {index}" for index, weight in found.weights.items())
    yield plain(f"{name}: the lowest {objective} in {found.trials:,} trials", "bold")
    yield from _settings(found)
    rows = []
    for index, (before, after, difference, low, high) in found.indices.iterrows():
        half = half_width(difference, low, high)
        rows.append((index, rounded(before, half), rounded(after, half), with_interval(difference, low, high)))
    yield table((f"On {found.years:,} fresh years", "before", "after", "difference"), rows)
    if found.is_confirmed:
        gain = 1 - found.indices["after"][OBJECTIVE] / found.indices["before"][OBJECTIVE]
        yield ""
        yield plain(f"Confirmed: the objective falls by {gain:.1%}.")
    yield ""


def _settings(found: Settings) -> Iterator[RenderableType]:
    yield ""
    rows = [
        [own if isinstance(own, str) else f"{own:g}" for own in row] for row in found.table.reset_index().to_numpy()
    ]
    yield table(("device", "setting", "before", "after"), rows, left=(0, 1)) if rows else plain("No setting changes.")
    yield ""


def _title(result: smc.Result) -> RenderableType:
    run = f"{result.years:,} years and {result.faults:,} faults, seed {result.seed}"
    return plain(f"{result.dataset.attrs['study']}: {run}", "bold")


def _cut_short(
    headings: Sequence[str], rows: Sequence[Sequence[object]], everything: bool, most: int, left: Sequence[int] = (0,)
) -> Iterator[RenderableType]:
    yield table(headings, rows if everything else rows[:most], left)
    yield from _more(0 if everything else len(rows) - most)


def _more(count: int) -> Iterable[RenderableType]:
    return [plain(f"and {count:,} more: --all shows them", "dim")] if count > 0 else []
