"""What a planning command saves."""

import json
from pathlib import Path

import pandas as pd

import smc
from components.formats.table_writer import write_csv
from smc.results.assembly import program
from studies.cli.run_output import PAGE, STUDY
from studies.draft import TABLES
from studies.files.output_folder import RECORD, refuse_early, replacing_folder
from studies.files.settings_file import settings_text
from studies.files.study_writer import write_study
from studies.planning import views
from studies.planning.advice import CASE, Advice
from studies.views.result_tables import rows_with_format

SETTINGS, FIGURES = f"{CASE}.toml", "advice.json"
_TABLES = (
    "indices",
    "by_count",
    "switches",
    "costs",
    "depots",
    "front",
    "trips",
    "pairs",
    "ranking",
    "installed",
    "margins",
    "experts",
)


def check_room(folder: Path, overwrite: bool) -> None:
    for name in (PAGE, RECORD, STUDY, SETTINGS, FIGURES, *(f"advice_{own}.csv" for own in _TABLES)):
        refuse_early(folder / name, overwrite)


def save_advice(folder: Path, study: smc.Study, advice: Advice) -> list[str]:
    """Returns notes on what the folder does not hold."""
    from studies.report.page import page  # matplotlib is slow to import

    facts = {"study": study.name, "program": program(), "repeat": f"smc run {STUDY} --case {CASE}"}
    with replacing_folder(folder, facts, [f"{STUDY}/{name}.csv" for name in TABLES]) as draft:
        (draft / PAGE).write_bytes(page(advice, ()).encode())
        (draft / FIGURES).write_text(json.dumps(views.as_json(advice), indent=2, ensure_ascii=False) + "\n", "utf-8")
        (draft / SETTINGS).write_text(settings_text(advice.changes, "Recommended", folder), "utf-8")
        for name, table in ({"indices": advice.indices} | views.details(advice)).items():
            if isinstance(table, pd.DataFrame) and len(table):
                flat = table.map(lambda cell: "; ".join(cell) if isinstance(cell, tuple) else cell)
                write_csv(draft / f"advice_{name}.csv", rows_with_format(flat))
        return write_study(draft / STUDY, study, study.simulation, {CASE: advice.changes})
