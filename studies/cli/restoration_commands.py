"""What `smc restore` does."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import RenderableType

import smc
from components import InputError
from components.formats.table_writer import write_csv
from smc.results.assembly import program
from studies.cli.planning_commands import under_flags
from studies.cli.run_output import PAGE
from studies.files.output_folder import RECORD, refuse_early, replacing_folder
from studies.views import restoration_views, terminal
from studies.views.result_tables import rows_with_format

_FIGURES, _TABLES = "restoration.json", ("periods", "steps", "schedule", "voltage_pu")
_MOST_NAMES = 12


def restore(
    study: smc.Study,
    faults: Sequence[str],
    given: Mapping[str, Any],
    front: int,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    for name in (PAGE, RECORD, _FIGURES, *(f"{own}.csv" for own in _TABLES)) if out else ():
        refuse_early((out or Path()) / name, overwrite)
    known = {*study.network.buses, *study.network._layout.branch_index}
    names = [name.strip() for text in faults for name in ([text] if text in known else text.split(","))]
    with under_flags(), terminal.waiting(f"Planning, for up to {given['time_limit_s']} s a plan."):
        plan = smc.restore(study, names, **given)
        others = [
            smc.restore(study, names, **{**given, "customer_weight": own}) for own in np.linspace(0, 1, front).tolist()
        ]
    best = _unbeaten([plan, *others]) if front else []
    terminal.show_notes(plan.warnings)
    if as_json:
        terminal.show_json(restoration_views.as_json(plan, best))
    else:
        terminal.show(_text(plan, best))
    if out:
        _save(out, plan, best)
        terminal.say(f"Saved {out / PAGE}, with {_FIGURES} and tables.")


def weight_of(objective: str | None, customer_weight: str | None) -> str | float:
    if objective and customer_weight:
        raise InputError("--objective names one aim, and --customer-weight blends the two. Keep one of them.")
    return customer_weight or float(objective == "customer-hours")


def _unbeaten(plans: Sequence[smc.RestorationPlan]) -> list[smc.RestorationPlan]:
    found: list[smc.RestorationPlan] = []
    for plan in sorted(plans, key=lambda own: (round(own.ens_kwh, 3), own.customer_h)):
        found += [plan] * (not found or plan.customer_h < found[-1].customer_h)
    return found


def _text(plan: smc.RestorationPlan, front: Sequence[smc.RestorationPlan]) -> Iterator[RenderableType]:
    yield terminal.plain(f"{plan.study.name}, after faults at {', '.join(plan.faults)}", "bold")
    for title, table in restoration_views.tables(plan, front, _MOST_NAMES):
        worded = [
            place for place, own in enumerate(table.headings) if own in ("", "action", "devices", "buses not served")
        ]
        yield from ("", terminal.plain(title), terminal.table(*table, left=worded))
    yield ""
    yield from map(terminal.plain, plan.summary)


def _save(folder: Path, plan: smc.RestorationPlan, front: Sequence[smc.RestorationPlan]) -> None:
    from studies.report import page, restoration_page  # matplotlib is slow to import

    with replacing_folder(folder, {"study": plan.study.name, "program": program()}) as draft:
        (draft / PAGE).write_bytes(page.rendered("restoration", restoration_page.content(plan, front)).encode())
        text = json.dumps(restoration_views.as_json(plan, front), indent=2, ensure_ascii=False)
        (draft / _FIGURES).write_text(text + "\n", "utf-8")
        for name in _TABLES:
            table = getattr(plan, name).map(lambda cell: "; ".join(cell) if isinstance(cell, tuple) else cell)
            write_csv(draft / f"{name}.csv", rows_with_format(table))
