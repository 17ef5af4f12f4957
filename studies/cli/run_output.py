"""What `smc run --out` saves, and what `smc report` makes of it later."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

import smc
from components import InputError, Problem
from components.formats.files import replacing
from components.formats.table_writer import write_csv
from studies.draft import TABLES
from studies.files.output_folder import RECORD, refuse_early, replacing_folder
from studies.views import result_tables, terminal
from weather.readers.simulated_log import FORMAT as LOG_FORMAT

PAGE, RESULT, STUDY, LOG = "report.html", "result.nc", "resolved-study", "events.csv"


def check_room(folder: Path, overwrite: bool, with_log: bool) -> None:
    for name in (RESULT, PAGE, RECORD, STUDY, *result_tables.NAMES, *[LOG] * with_log):
        refuse_early(folder / name, overwrite)


def save_run(folder: Path, result: smc.Result, logged_years: Sequence[int]) -> None:
    from studies.files.study_writer import write_study
    from studies.report.page import page  # matplotlib is slow to import

    run = result._exhibits.run
    assert run
    assert run.settings
    study, settings, attributes = run.study, run.settings, result.dataset.attrs
    if attributes["stopped_by"] == "interrupt" or not settings.precision:
        settings = settings.model_copy(update={"years": result.years, "precision": None})
    facts = {name: attributes[name] for name in ("study", "seed", "years", "stopped_by")}
    repeat = " ".join(["smc run", STUDY, *(f"--limit {name}={limit:.10g}" for name, limit in result._limits)])
    facts |= {"versions": dict(result._exhibits["versions"].to_numpy()), "repeat": repeat}
    with replacing_folder(folder, facts, [*result_tables.NAMES, *(f"{STUDY}/{name}.csv" for name in TABLES)]) as draft:
        result.save(draft / RESULT)
        # From the file, so that `smc report` gives this very page.
        (draft / PAGE).write_bytes(page(smc.Result.load(draft / RESULT), ()).encode())
        for name, rows in result_tables.tables_of(result):
            write_csv(draft / name, rows)
        notes = write_study(draft / STUDY, study, settings)
        if logged_years:
            _write_log(draft / LOG, smc.event_log(study, logged_years, seed=result.seed), len(set(logged_years)))
    terminal.show_notes(notes)
    terminal.say(f"Saved {folder / PAGE}, with {RESULT}, {f'{LOG}, ' * bool(logged_years)}tables and the study.")


def _write_log(path: Path, log: pd.DataFrame, years: int) -> None:
    rows = log.astype(object).where(log.notna(), "").itertuples(index=False)
    write_csv(path, [[*log, "years_logged", "format"], *((*row, years, LOG_FORMAT) for row in rows)])


def rebuild_page(
    result: smc.Result | xr.Dataset, path: Path, limits: Sequence[tuple[str, float]], overwrite: bool
) -> None:
    from studies.report.page import page

    if path.suffix.casefold() not in (".html", ".htm"):
        raise InputError(Problem("the report is a web page. End its name with .html, or give a folder.", str(path)))
    refuse_early(path, overwrite=True)
    text = page(result, limits).encode()
    if path.exists() and path.stat().st_size == len(text) and path.read_bytes() == text:
        terminal.say(f"{path} is up to date.")
        return
    refuse_early(path, overwrite)
    with replacing(path) as draft:
        draft.write_bytes(text)
    terminal.say(f"Saved {path}")
