"""Writing a study as it was resolved: after its case, its changes, its model and the defaults that filled its gaps."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import smc
from components.checked import Checked
from components.formats.electrics_file import write_electrics
from components.formats.files import replacing
from components.formats.table_writer import write_csv
from components.network import TABLES as NETWORK_TABLES
from studies.draft import SECTIONS, TABLES, Draft, section_keys
from studies.files.settings_file import case_lines, toml
from studies.files.study_file import FORMAT
from weather.readers.reading import files_of

MOST_COPIED_MB = 100
_CIRCUIT = "circuit.json.gz"
_HEAD = """\
# A study as one run resolved it. `smc run` on this folder repeats that run.
# A key after a # was not given, and this was its default."""


def write_study(
    folder: Path, study: smc.Study, simulation: smc.Simulation, cases: Mapping[str, Mapping[str, Any]] | None = None
) -> list[str]:
    """Returns notes on what the folder does not hold."""
    draft, inputs = Draft.of(study), _Inputs(folder)
    draft.section("simulation").cells = simulation._given() | {"seed": simulation.seed, "threads": None}
    if electrics := draft.section("network").cells.pop("electrics", None):
        write_electrics(folder / _CIRCUIT, electrics)
        draft.section("model").cells["circuit_file"] = _CIRCUIT
    lines = [_HEAD, f"format = {FORMAT}", f"name = {toml(study.name)}"]
    if study.remarks:
        lines += ["remarks = [", *(f"  {toml(remark)}," for remark in study.remarks), "]"]
    for name, section in draft.sections.items():
        lines += [
            "",
            f"[{name}]",
            *_keys(inputs.copied(section.cells)),
            *_defaults(SECTIONS[name], name, section.cells),
        ]
    for name, rows in draft.tables.items():
        if rows and name in (*NETWORK_TABLES, "profiles"):
            write_csv(folder / f"{name}.csv", _as_table(TABLES[name], [row.cells for row in rows]))
        elif rows:
            lines += [line for row in rows for line in ("", f"[[{name}]]", *_keys(inputs.copied(row.cells)))]
    lines += [line for case in (cases or {}).items() for line in ("", *case_lines(*case))]
    with replacing(folder / "study.toml") as path:
        path.write_text("\n".join(lines) + "\n", "utf-8")
    return inputs.notes


def _keys(cells: Mapping[str, Any]) -> Iterator[str]:
    return (f"{key} = {toml(value)}" for key, value in cells.items() if value is not None)


def _defaults(kind: type[Checked], section: str, given: Mapping[str, Any]) -> Iterator[str]:
    # Written as keys they would count as given, and some notes and rules turn on that.
    defaults = {key: kind.model_fields[key].default for key in section_keys(section) if key not in given}
    return (f"# {line}" for line in _keys({key: value for key, value in defaults.items() if value != ()}))


def _as_table(kind: type[Checked], rows: Sequence[Mapping[str, Any]]) -> Iterator[list[Any]]:
    used = {key for row in rows for key in row}
    columns = [key for key in kind.model_fields if key in used]
    yield columns
    for row in rows:
        yield [" ".join(map(str, cell)) if isinstance(cell := row.get(key), tuple) else cell for key in columns]


class _Inputs:
    """Copies of the weather files, as far as they are small."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._bytes = folder, 0
        self._copies: dict[Path, str] = {}
        self.notes: list[str] = []

    def copied(self, cells: Mapping[str, Any]) -> Mapping[str, Any]:
        if not cells.get("file"):
            return cells
        files = files_of(cells["file"])
        size = sum(file.stat().st_size for file in files if file not in self._copies)
        if self._bytes + size > MOST_COPIED_MB * 2**20:
            self.notes.append(f"The saved study points at {files[0].name}: over {MOST_COPIED_MB} MB is not copied.")
            return {**cells, "file": [file.resolve().as_posix() for file in files]}
        self._bytes += size
        names = [self._copies.get(file) or self._copy(file) for file in files]
        return {**cells, "file": names if len(names) > 1 else names[0]}

    def _copy(self, file: Path) -> str:
        taken = {name.casefold() for name in self._copies.values()}
        name = f"weather/{file.name}"
        self._copies[file] = name = f"weather/{len(taken)}/{file.name}" if name.casefold() in taken else name
        with replacing(self._folder / name) as draft:
            shutil.copyfile(file, draft)
        return name
