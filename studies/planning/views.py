"""Advice as tables in words, for the terminal and the page alike, and as JSON."""

import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import smc
from components.errors import listing
from smc.results.digits import significant
from studies.planning.advice import CASE, Advice
from studies.planning.automation import AutomationAdvice
from studies.planning.reclosers import RecloserAdvice
from studies.planning.switches import SwitchAdvice
from studies.sweeps.views import main_indices
from studies.sweeps.wording import Table
from studies.views.run_json import FORMAT, rows_of

_COMMON = ("recommendation", "changes", "study", "indices", "comparison", "is_confirmed", "warnings")


def as_json(advice: Advice) -> dict[str, Any]:
    """A table with named rows is an object, and any other a list."""
    facts = {"format": FORMAT, "study": advice.study.name, "recommendation": list(advice.recommendation)}
    facts |= {"indices": rows_of(advice.indices), "case": CASE, "changes": advice.changes}
    for name, own in details(advice).items():
        if isinstance(own, pd.DataFrame):
            is_named = not (isinstance(own.index, pd.MultiIndex) or pd.api.types.is_integer_dtype(own.index))
            own = rows_of(own) if is_named else list(rows_of(own.reset_index(drop=not any(own.index.names))).values())
        facts[name] = own
    if found := advice.comparison:
        facts["simulation"] = {name: found.dataset.attrs[name] for name in ("years", "seed")} | {
            "is_confirmed": advice.is_confirmed,
            "differences": rows_of(found.differences.droplevel("design")),
        }
    return facts | {"warnings": list(advice.warnings)}


def details(advice: Advice) -> dict[str, Any]:
    """What its own method adds."""
    own = {name: value for name, value in vars(advice).items() if name not in _COMMON and value is not None}
    has_trips = isinstance(advice, SwitchAdvice) and advice.study.mobile_generators
    return own | ({"trips": smc.generator_trips(advice.study)} if has_trips else {})


def main_tables(advice: Advice, most: int) -> Iterator[tuple[str, Table]]:
    """Each with its title, and at most so many rows."""
    if isinstance(advice, RecloserAdvice):
        table = advice.by_count
        names = main_indices([str(name) for name in table if name in advice.indices.index], 3)
        gains = {key: text for key, text in (("gain_pct", "gain"), ("simulated_gain_pct", "simulated")) if key in table}
        rows = [
            [
                str(count),
                *(f"{row[key]:.1f} %" for key in gains),
                *(significant(row[own]) for own in names),
                listing(row["branches"], most),
            ]
            for count, row in table.iterrows()
        ]
        yield (
            "The gain for each count",
            Table(["reclosers", *gains.values(), *_with_units(advice, names), "on branches"], rows),
        )
    elif isinstance(advice, SwitchAdvice):
        rows = [[str(name), *(f"{own:,.0f}" for own in row)] for name, row in advice.costs.iterrows()]
        yield "A year's cost", Table(["", "as it is", "recommended"], rows)
        if len(front := advice.front) > 1:
            front = front.iloc[np.unique(np.linspace(0, len(front) - 1, most // 2).round().astype(int))]
            rows = [[f"{cost:,.0f}", significant(saidi), str(count)] for cost, saidi, count, _ in front.to_numpy()]
            yield "What a lower SAIDI would cost", Table(["cost a year", "SAIDI (h/yr)", "switches placed"], rows)
    elif isinstance(advice, AutomationAdvice):
        if len(advice.ranking):
            yield f"What each pair gains alone{_of(most, len(advice.ranking))}", _gains(advice, advice.ranking[:most])
        if len(advice.installed) > 1:
            yield "Ranked again after each", _gains(advice, advice.installed[:most])


def further_tables(advice: Advice, most: int) -> Iterator[tuple[str, Table]]:
    if isinstance(advice, SwitchAdvice) and advice.study.mobile_generators:
        trips = smc.generator_trips(advice.study).reset_index().sort_values("rate", ascending=False, kind="stable")
        rows = [
            [
                row.component,
                row.unit,
                row.bus,
                f"{row.load_kw:,.0f}",
                _figure(row.distance_km),
                _figure(row.arrives_h),
                _figure(row.rate),
            ]
            for row in (SimpleNamespace(**own) for own in rows_of(trips[:most]).values())
        ]
        headings = ["fault on", "unit", "to bus", "load (kW)", "trip (km)", "ready after (h)", "times a year"]
        yield from [("The commonest trips", Table(headings, rows))] if rows else ()
    if not isinstance(advice, AutomationAdvice):
        return
    rows = [
        [str(name), *(f"{row[key]:.2f}" for key in ("weight", "low", "high"))]
        + [row[key] if isinstance(row[key], str) else "" for key in ("below", "above")]
        for name, row in advice.margins.iterrows()
    ]
    if rows:
        yield "Weights that keep the winner", Table(["", "weight", "from", "to", "wins below", "wins above"], rows)
    if (experts := advice.experts) is not None:
        names = [str(name) for name in experts if f"lambda_{name}" in experts]
        rows = [
            [
                str(name),
                *(f"{row[own]:.3f}" for own in (*names, "consistency_ratio")),
                "yes" if row["is_consistent"] else "no",
            ]
            for name, row in experts.iterrows()
        ]
        yield "The experts' weights", Table(["", *names, "consistency ratio", "consistent"], rows)
    refused = advice.pairs[advice.pairs["fails_on"] != ""]
    rows = [
        [switch, tie, f"{kw:,.0f}", _figure(pu), _figure(pct), why]
        for switch, tie, kw, pu, pct, why in refused[:most].to_numpy()
    ]
    if rows:
        yield (
            f"Pairs that are not feasible{_of(most, len(refused))}",
            Table(["switch", "tie", "load (kW)", "lowest (pu)", "loading (%)", "fails on"], rows),
        )


def _gains(advice: AutomationAdvice, table: pd.DataFrame) -> Table:
    names = [str(name) for name in table if name in advice.indices.index]
    rows = [
        [row["switch"], row["tie"], *(significant(row[own]) for own in names), f"{row['score']:.3f}"]
        for _, row in table.iterrows()
    ]
    return Table(["switch", "tie", *_with_units(advice, names), "score"], rows)


def _with_units(advice: Advice, names: list[str]) -> list[str]:
    return [f"{name} ({advice.indices['unit'][name]})" for name in names]


def _of(most: int, count: int) -> str:
    return f" ({most} of {count:,}; all are in --json and --out)" * (count > most)


def _figure(value: Any) -> str:
    return "-" if math.isnan(value) else significant(value)


def new_devices(advice: Advice) -> list[str]:
    """Those that its changes add or automate."""
    addresses = (
        address.removeprefix("devices.").rpartition(".") for address in advice.changes if address.startswith("devices.")
    )
    return list(dict.fromkeys(name for name, _, verb in addresses if verb != "remove"))
