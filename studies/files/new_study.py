"""The files of a new study: the small starter, or one that points at a model and has its tables to fill in."""

import json
import os
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from components import InputError, Network, Problem
from components.formats.files import replacing
from components.formats.table_writer import write_csv, write_workbook
from studies.files.study_file import FORMAT, SETTINGS_SHEET
from studies.loading import load, locate_model

_STARTER = Path(__file__).parents[1] / "starter"
_STUDY_FILE = """\
# The network comes from the model. The tables here are laid over it: fill in what you know, and leave the rest empty.
# A row with a new name is added. Columns that start with "note" are not read. `smc check .` lists every default used.
format = {format}

[model]
file = {file}

[defaults]
# rates = "typical"       # for what neither the model nor branches.csv gives; or "opendss", or "none"
# kw_per_customer = 2.5   # for loads with no customers; without this each has one
# protection = true       # add a recloser at the head of each feeder, and a fuse on each lateral

[network]
# open_loops = true       # open each loop that has a device on it
"""


def start_study(folder: Path, model: Path | None, as_workbook: bool) -> list[str]:
    """Returns the names of the files written. If one of them exists, none is written."""
    if as_workbook and not model:
        raise InputError("--workbook is for the tables of a model. Add --from MODEL.")
    writers: dict[str, Callable[[Path], None]] = {
        file.name: partial(_copy, file) for file in sorted(_STARTER.iterdir())
    }
    if model:
        tables, file = _tables_to_fill(load(locate_model(model)).network), _as_seen_from(folder, model)
        text = _STUDY_FILE.format(format=FORMAT, file=json.dumps(file, ensure_ascii=False))
        writers = {f"{name}.csv": partial(write_csv, rows=rows) for name, rows in tables.items()}
        writers["study.toml"] = partial(_write_text, text)
        if as_workbook:
            settings: list[list[Any]] = [["address", "value"], ["format", FORMAT], ["model.file", file]]
            settings += [["defaults.kw_per_customer", None], ["defaults.protection", False]]
            writers = {"study.xlsx": partial(write_workbook, sheets={SETTINGS_SHEET: settings, **tables})}
    if taken := [folder / name for name in writers if (folder / name).exists()]:
        raise InputError(*(Problem("it exists already. Choose another folder.", str(path)) for path in taken))
    for name, write in writers.items():
        write(folder / name)
    return sorted(writers)


def _tables_to_fill(network: Network) -> dict[str, list[list[Any]]]:
    branches: list[list[Any]] = [["name", "failure_rate", "temporary_rate", "repair_h"]]
    branches[0] += ["note_kind", "note_from_bus", "note_to_bus", "note_length_km", "note_failure_rate_taken"]
    branches += [
        [b.name, *[None] * 3, b.kind, b.from_bus, b.to_bus, _short(b.length_km), _short(b.permanent_per_year)]
        for b in network.branches
    ]
    loads: list[list[Any]] = [["name", "customers", "average_kw", "sector", "note_bus", "note_kw_taken"]]
    loads += [[own.name, *[None] * 3, own.bus, _short(own.total_kw)] for own in network.loads]
    devices: list[list[Any]] = [["name", "branch", "end", "kind", "link", "pickup_a", "switching_h", "remote"]]
    devices[0] += ["note_branch", "note_kind_taken"]
    devices += [[d.name, *[None] * 7, d.branch, f"{'open ' * d.normally_open}{d.kind}"] for d in network.devices]
    return {"branches": branches, "loads": loads, "devices": devices}


def _short(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")


def _as_seen_from(folder: Path, model: Path) -> str:
    try:
        return Path(os.path.relpath(model.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return model.resolve().as_posix()


def _copy(source: Path, path: Path) -> None:
    with replacing(path) as draft:
        shutil.copyfile(source, draft)


def _write_text(text: str, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
