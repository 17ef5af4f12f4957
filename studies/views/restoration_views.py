"""A plan of restoration as tables in words, and as JSON."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import smc
from components.errors import listing
from studies.sweeps.wording import Table
from studies.views.run_json import FORMAT, rows_of


def as_json(plan: smc.RestorationPlan, front: Sequence[smc.RestorationPlan]) -> dict[str, Any]:
    facts = {
        "format": FORMAT,
        "study": plan.study.name,
        "faults": plan.faults,
        "summary": plan.summary,
        "ENS": plan.ens_kwh,
    }
    facts |= {
        "hours": plan.periods.index.tolist(),
        "unserved": plan.periods["unserved"].tolist(),
        "faulted": plan.faulted,
    }
    for name in ("operations", "gap", "bound", "is_optimal", "is_feasible", "restorable_kwh", "customer_h"):
        facts[name] = getattr(plan, name)
    for name, table in (
        ("periods", plan.periods.reset_index()),
        ("steps", plan.steps),
        ("schedule", plan.schedule.reset_index()),
    ):
        facts[name] = list(rows_of(table).values())
    if front:
        facts["front"] = [{"ENS": own.ens_kwh, "customer_h": own.customer_h, "gap": own.gap} for own in front]
    return facts | {"warnings": plan.warnings}


def tables(
    plan: smc.RestorationPlan, front: Sequence[smc.RestorationPlan], most_names: int
) -> Iterator[tuple[str, Table]]:
    steps = plan.steps.groupby(
        [(plan.steps[["hour", "action"]] != plan.steps[["hour", "action"]].shift()).any(axis=1).cumsum()]
    )
    rows = [[str(own["hour"].iloc[0]), own["action"].iloc[0], ", ".join(own["name"])] for _, own in steps]
    if rows:
        yield "Switching, in this order", Table(["hour", "action", "devices"], rows)
    rows = [
        [
            str(hour),
            f"{row['ens_kwh']:,.0f}",
            _figure(row["lowest_pu"], ".3f"),
            _figure(row["loading_pct"], ".0f"),
            listing(row["unserved"], most_names),
        ]
        for hour, row in plan.periods.iterrows()
    ]
    yield "Each hour", Table(["hour", "lost (kWh)", "lowest (pu)", "loading (%)", "buses not served"], rows)
    dispatched = plan.schedule[plan.schedule["kind"].isin(("battery", "dispatchable", "black-start"))]
    if len(dispatched):
        by_name = dispatched.groupby("name", sort=False)["kw"]
        rows = [[str(name), *(f"{round(kw):,}" for kw in own)] for name, own in by_name]
        yield (
            "Output (kW; a battery that charges is negative)",
            Table(["", *(f"{own} h" for own in plan.periods.index)], rows),
        )
    if front:
        rows = [[f"{own.ens_kwh:,.0f}", f"{own.customer_h:,.0f}", f"{100 * own.gap:.1f}"] for own in front]
        yield "Energy against customers", Table(["lost (kWh)", "customer-hours", "gap (%)"], rows)


def _figure(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)
