"""Reading a study's own files: a folder with its `study.toml` and tables, or a workbook."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from components import InputError, Problem
from components.errors import closest, listing, suggest
from components.formats.delimited import column_key
from components.formats.files import from_home, read_text
from components.formats.tables import Entry, Reading
from components.formats.toml_text import OutsizedError, parse_toml
from components.formats.workbook import SUFFIXES, Percentage, Sheet, Unreadable, read_workbook
from studies.addresses import parse_setting
from studies.draft import SECTIONS, TABLES, Case, Change, Draft, section_keys

FORMAT = 1
SETTINGS_SHEET = "settings"
MODEL_SUFFIXES = (".dss", ".json", *SUFFIXES)
_OTHER_KEYS = ("format", "name", "description", "remarks", "cases")


def read_study(path: Path, reading: Reading) -> Draft:
    """`path` is a folder or a TOML file. The tables are the CSV files beside it, then its own rows."""
    folder = path if path.is_dir() else path.parent
    try:
        files = {file.name.casefold(): file for file in sorted(folder.iterdir())}
    except OSError as error:
        raise InputError(Problem(f"it cannot be read: {error.strerror}. Check the folder.", str(folder))) from None
    toml = files.get("study.toml") if path.is_dir() else path
    draft = Draft(toml.stem if toml and toml.stem.casefold() != "study" else folder.resolve().name or "study")
    if toml:
        _StudyFile(toml, draft, reading).read()
    reading.is_over_a_model = "file" in draft.section("model").cells
    for name, kind in TABLES.items():
        own = [files[name + suffix] for suffix in (".csv", *SUFFIXES) if name + suffix in files]
        if own:
            rows = reading.table(own[0], kind)
            draft.tables[name] = None if rows is None else rows + (draft.tables.get(name) or [])
            reading.warnings += [f"{other.name} is ignored: {own[0].name} is read." for other in own[1:]]
        elif twin := _meant_as(f"{name}.csv", files):
            reading.misnamed.append(f"{twin} is ignored. If it is the table of {name}, call it {name}.csv.")
            reading.warnings.append(reading.misnamed[-1])
    _resolve_files(draft, folder / "study.toml")
    if "branches" not in draft.tables and not reading.is_over_a_model:
        models = [file.name for file in files.values() if file.suffix.casefold() in MODEL_SUFFIXES]
        cure = f"Name the file to run: {listing(models, last='or')}." if models else ""
        cure = cure or "Give a study's folder, or start one with smc new."
        raise InputError(
            *reading.misnamed, *reading.problems, Problem(f"there is no branches.csv here. {cure}", str(folder))
        )
    return draft


def _meant_as(name: str, files: Mapping[str, Path]) -> str | None:
    """Windows hides the .txt that an editor adds."""
    doubled = files.get(f"{name}.txt") or files.get(f"{name}.csv")
    return doubled.name if doubled else closest(name, [other.name for other in files.values()], cutoff=0.9)


def read_workbook_study(path: Path, reading: Reading) -> Draft:
    """A sheet for each table, and one of settings with an address and a value in each row."""
    draft, sheets, ignored = Draft(path.stem), read_workbook(path), []
    for title, rows in sheets.items():
        if column_key(title) == SETTINGS_SHEET:
            draft.changes += _settings(rows, path, f"{path.name}, sheet {title}")
    reading.is_over_a_model = any(change.address == "model.file" for change in draft.changes)
    for title, rows in sheets.items():
        name, place = column_key(title.casefold().removesuffix(".csv")), f"{path.name}, sheet {title}"
        if name in draft.tables:
            reading.problems.append(Problem(f"another sheet holds the {name} too. Keep one of them.", place))
        elif name in TABLES:
            draft.tables[name] = reading.sheet(rows, place, TABLES[name]) if rows else []
        elif rows and name != SETTINGS_SHEET and not name.startswith("note"):
            twin = closest(name, [*TABLES, SETTINGS_SHEET], cutoff=0.8)
            ignored.append(f'"{title}"' + f' (is it "{twin}"?)' * bool(twin))
    if "branches" not in draft.tables and not reading.is_over_a_model:
        found = f"Its sheets are {listing(sheets)}: name them after the tables, such as branches, loads and devices."
        raise InputError(Problem(f'there is no sheet "branches". {found}', path.name))
    _resolve_files(draft, path)
    if ignored:
        reading.warnings.append(f"{path.name}: the sheet {listing(ignored)} is no table, and is ignored.")
    return draft


def _settings(rows: Sheet, path: Path, sheet: str) -> Iterator[Change]:
    for number, cells in rows:
        (address, value), place = [*cells, ""][:2], f"{sheet}, row {number}"
        if isinstance(value, Unreadable):
            raise InputError(Problem(value, place))
        if address == "format" and value not in ("", str(FORMAT), f"{FORMAT}.0"):
            raise InputError(
                Problem(f"it has format {value}, and this version reads {FORMAT}. Upgrade feeder-smc.", place)
            )
        if value and address.casefold() not in ("address", "format"):
            if isinstance(value, Percentage) and address.endswith("_pct"):
                value = value.as_shown
            change = parse_setting(f"{address}={value}", place)
            yield change._replace(value=_resolved(path, address, change.value))


def read_settings(path: Path) -> list[Change]:
    """A file of addresses and values, as a case holds them."""
    return _StudyFile(path, Draft(path.stem), Reading()).as_changes()


def _resolve_files(draft: Draft, path: Path) -> None:
    for name in (name for name, kind in TABLES.items() if "file" in kind.model_fields):
        for row in (row for row in draft.tables.get(name) or () if "file" in row.cells):
            row.cells["file"] = _resolved(path, "file", row.cells["file"])


def _resolved(path: Path, address: str, value: Any) -> Any:
    """A path in a study's file is relative to that file."""
    if address.endswith(".add") and isinstance(value, dict):
        return {key: _resolved(path, key, own) for key, own in value.items()}
    if address.rpartition(".")[2] == "file" and isinstance(value, list):
        return [_resolved(path, address, own) for own in value]
    if address.rpartition(".")[2] in ("file", "circuit_file") and isinstance(value, str) and value:
        return path.parent / from_home(Path(value))
    return value


class _StudyFile:
    def __init__(self, path: Path, draft: Draft, reading: Reading) -> None:
        self._path, self._draft, self._reading = path, draft, reading
        self._text = read_text(path, reading.warnings)
        self._lines = dict(_key_lines(self._text))

    def read(self) -> None:
        document = self._parse()
        for key, value in document.items():
            if key in SECTIONS and isinstance(value, dict):
                self._section(key, value)
            elif key in TABLES and isinstance(value, list) and all(isinstance(row, dict) for row in value):
                if (rows := self._draft.tables.setdefault(key, [])) is not None:
                    rows += [Entry(row, self._place(key, str(number))) for number, row in enumerate(value)]
            elif key == "cases" and isinstance(value, dict) and all(isinstance(c, dict) for c in value.values()):
                self._draft.cases = {name: self._case(name, case) for name, case in value.items()}
            elif key == "name":
                self._draft.name = str(value).strip() or self._draft.name
            elif key == "description":
                self._draft.description = str(value)
            elif key == "remarks":
                self._draft.remarks = [str(remark) for remark in (value if isinstance(value, list) else [value])]
            elif key != "format":
                self._reading.problems.append(Problem(_misplaced(key), self._place(key), key))

    def as_changes(self) -> list[Change]:
        document = self._parse()
        self._reading.raise_problems()
        return [
            Change(address, _resolved(self._path, address, value), self._place(address))
            for address, value in _flattened(document)
            if address != "format"
        ]

    def _parse(self) -> dict[str, Any]:
        try:
            document = parse_toml(self._text)
        except OutsizedError as error:
            place = f"{self._path.name}, line {error.line}" if error.line else self._place(*error.keys)
            raise InputError(Problem(str(error), place)) from None
        except ValueError as error:
            found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
            place = f"{self._path.name}, line {found[2]}" if found else self._path.name
            cure = 'Write key = value once per key, with text in "straight quotes", decimal points, and / in paths.'
            raise InputError(Problem(f"this is not TOML ({found[1] if found else error}). {cure}", place)) from None
        version = document.get("format")
        if isinstance(version, int) and version > FORMAT:
            raise InputError(
                Problem(
                    f"it has format {version}, and this version reads {FORMAT}. Upgrade feeder-smc.", self._path.name
                )
            )
        if version != FORMAT:
            self._reading.problems.append(
                Problem(f"the file must start with format = {FORMAT}. Write that.", self._place("format"))
            )
        return document

    def _section(self, name: str, values: Mapping[str, Any]) -> None:
        entry, columns, keys = self._draft.section(name), SECTIONS[name]._columns(), section_keys(name)
        entry.place = self._place(name)
        for key, value in values.items():
            address = f"{name}.{key}"
            if address == "sweep.vary" and isinstance(value, dict):
                value = {own: _resolved(self._path, own, listed) for own, listed in _flattened(value)}
            if key in columns and columns[key].field in keys:
                entry.cells[key], entry.places[key] = _resolved(self._path, address, value), self._place(name, key)
            else:
                cure = suggest(key, keys)
                self._reading.problems.append(Problem(f"there is no such key. {cure}", self._place(name, key), address))

    def _case(self, name: str, values: dict[str, Any]) -> Case:
        description, base = values.pop("description", ""), values.pop("base", None)
        changes = [
            Change(address, _resolved(self._path, address, value), self._place("cases", name, address))
            for address, value in _flattened(values)
        ]
        return Case(str(description), None if base is None else str(base), changes, self._place("cases", name))

    def _place(self, *keys: str) -> str:
        """The line of a key, or else of the nearest table that holds it."""
        found = (self._lines.get(".".join(keys[:count])) for count in range(len(keys), 0, -1))
        line = next(filter(None, found), None)
        return f"{self._path.name}, line {line}" if line else self._path.name


def _misplaced(key: str) -> str:
    if key in (*SECTIONS, *TABLES, "cases"):
        shape = f"[{key}]" if key in SECTIONS else f"[[{key}]], once for each row" if key in TABLES else "[cases.NAME]"
        return f"this has the wrong shape. Write its keys under {shape}."
    if section := next((name for name in SECTIONS if key in section_keys(name)), None):
        return f"this key belongs in a section. Write it under [{section}]."
    return f"there is no such key. {suggest(key, [*SECTIONS, *TABLES, *_OTHER_KEYS])}"


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Addresses, whether they were written in quotes or as dotted keys."""
    for key, value in values.items():
        if isinstance(value, dict) and not f".{key}".endswith(".add"):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _key_lines(text: str) -> Iterator[tuple[str, int]]:
    """Where each key stands, which `tomllib` does not tell."""
    table = ""
    rows: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        plain = re.sub(r"""["'\s]""", "", line[:500])
        if header := re.match(r"(\[\[?)([^]]+)\]", plain):
            table = header[2]
            if header[1] == "[[":
                rows[table] = rows.get(table, -1) + 1
                table += f".{rows[table]}"
            yield table, number
        elif "=" in plain and not plain.startswith("#"):
            yield f"{table}.{plain.partition('=')[0]}".lstrip("."), number
