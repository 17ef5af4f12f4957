"""From tables, in CSV or a workbook, to a network, with every problem traced to its file, line and column."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeVar

from components.checked import Checked
from components.errors import InputError, Problem, closest, listing
from components.formats.delimited import (
    FORMULA_LIKE,
    MOST_LINES_ABOVE_HEADER,
    WHOLE_NUMBER_LIKE,
    Header,
    column_key,
    decimal_mark,
    find_header,
    plain_number,
    trim,
)
from components.formats.files import read_text
from components.formats.workbook import MOST_ROWS, SUFFIXES, Percentage, Sheet, Unreadable, read_workbook
from components.network import TABLES, Network

_NEAR_MISS = 0.75
_TOTALS = ("total", "totals", "grand total", "sum", "soma", "total geral")
_UNIT_LABELS = ("unit", "units", "unidade", "unidades")
_NOT_GIVEN = {"", "-", "na", "n/a", "nan", "null", "none"}

_Built = TypeVar("_Built", bound=Checked)


@dataclass
class Entry:
    """A table's row or a file's section as it was written, before it is checked."""

    cells: dict[str, Any] = field(default_factory=dict)
    place: str = ""
    places: dict[str, str] = field(default_factory=dict)
    """Where single cells came from, if not from `place`."""
    prefix: str = ""
    """What stands before a key in its address."""
    built: tuple[dict[str, Any], Checked] | None = None
    """The cells from which it was last built without a problem, and what they gave."""

    @classmethod
    def of(cls, row: Checked) -> Self:
        cells = row._given()
        return cls(cells, built=(dict(cells), row))

    def copy(self) -> Self:
        return type(self)(dict(self.cells), self.place, dict(self.places), self.prefix, self.built)


def key_column(kind: type[Checked]) -> str:
    """What a row goes by: its name, bus, sector, curve or line code."""
    return next(name for name, info in kind.model_fields.items() if info.is_required())


class Reading:
    """Builds objects from entries, and goes on past problems so that all can be reported together."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self.misnamed: list[str] = []
        """The warnings of files that may be meant as tables. They explain many a problem, so they go with those."""
        self.is_over_a_model = False
        """Then a table needs only the column that its rows go by."""
        self._entries: dict[int, tuple[Checked, Entry]] = {}
        self._reported: set[tuple[int, str]] = set()

    def copy(self) -> "Reading":
        """With what has been found so far."""
        other = Reading()
        other.problems, other.warnings, other.is_over_a_model = [*self.problems], [*self.warnings], self.is_over_a_model
        other.misnamed = self.misnamed
        return other

    def build(self, kind: type[_Built], entry: Entry, **parts: Any) -> _Built | None:
        """The object, with stand-ins for wrong values; None if too little of it is right."""
        if entry.built and not parts and entry.built[0] == entry.cells and isinstance(entry.built[1], kind):
            self._entries[id(entry.built[1])] = entry.built[1], entry
            return entry.built[1]
        built, problems = kind._salvage({**entry.cells, **parts})
        if built is not None and not (problems or parts or entry.prefix):
            entry.built = dict(entry.cells), built
        for problem in problems:
            if isinstance(problem.subject, kind):
                self._entries[id(problem.subject)] = problem.subject, entry
        if built is not None:
            self._entries[id(built)] = built, entry
        if problems:
            self.report(problems)
        return built

    def network(
        self, tables: Mapping[str, Sequence[Entry] | None], settings: Entry, known: Network | None = None
    ) -> Network | None:
        """None stands for a table that could not be read. A `known` network serves again if nothing differs."""
        rows = {name: [self.build(kind, e) for e in tables.get(name) or ()] for name, kind in TABLES.items()}
        # With these missing, checks between tables would report only what follows from that.
        unread = any(tables.get(name, ()) is None for name in TABLES)
        if unread or any(row is None for name in ("branches", "sources", "wires") for row in rows[name]):
            return None
        parts = {name: list(filter(None, own)) for name, own in rows.items()}
        is_known = known and settings.cells == {key: own for key, own in known._given().items() if key not in TABLES}
        if is_known and all(list(map(id, own)) == list(map(id, getattr(known, name))) for name, own in parts.items()):
            return known
        return self.build(Network, settings, **parts)

    def report(self, problems: Iterable[Problem]) -> None:
        """Note problems at the place where their objects were written."""
        earlier = set()
        for problem in problems:
            if id(problem.subject) not in self._entries:
                self.problems.append(problem)
                continue
            subject, entry = self._entries[id(problem.subject)]
            columns = subject._columns()
            name = columns[problem.column].field if problem.column in columns else problem.column
            if (id(subject), name) in self._reported:
                continue
            earlier.add((id(subject), name))
            key = next((key for key in entry.cells if key in columns and columns[key].field == name), problem.column)
            place = entry.places.get(key, entry.place or problem.place)
            column = entry.prefix + key if key and key not in TABLES else key
            self.problems.append(replace(problem, place=place, column="" if column in place.split() else column))
        self._reported |= earlier

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.misnamed, *dict.fromkeys(self.problems))

    def table(self, path: Path, kind: type[Checked]) -> list[Entry] | None:
        """The rows of a CSV file or of a workbook's first sheet, or None if it cannot be read at all."""
        try:
            if path.suffix.casefold() in SUFFIXES:
                return self.sheet(next(iter(read_workbook(path).values()), []), path.name, kind)
            text = read_text(path, self.warnings)
            header = find_header(text, lambda cells: _likeness(cells, kind))
            return self._entries_of(
                header, _rows(text, header, path.name) if header else (), f"{path.name}, line", kind
            )
        except InputError as error:
            self.problems += error.problems
            return None

    def sheet(self, rows: Sheet, name: str, kind: type[Checked]) -> list[Entry] | None:
        first = max(range(len(rows[:MOST_LINES_ABOVE_HEADER])), key=lambda n: _likeness(rows[n][1], kind), default=0)
        header = Header(rows[first][0] - 1, "", rows[first][1]) if rows and _likeness(rows[first][1], kind) else None
        body = ((number, cells, False) for number, cells in rows[first + 1 :] if cells != rows[first][1])
        try:
            return self._entries_of(header, body, f"{name}, row", kind)
        except InputError as error:
            self.problems += error.problems
            return None

    def _entries_of(
        self, header: Header | None, rows: Iterable[tuple[int, list[str], bool]], lines: str, kind: type[Checked]
    ) -> list[Entry]:
        """`lines` is the place that goes before a line's number."""
        columns = kind._columns()
        required = [key for key, info in kind.model_fields.items() if info.is_required()]
        if header is None:
            cure = f"Start with a line such as {','.join(required)}."
            raise InputError(Problem(f"there is no header. {cure}", lines.rpartition(",")[0]))
        keys = self._keys(header, f"{lines} {header.line + 1}", kind)
        needed = required[:1] if self.is_over_a_model else required
        if missing := [key for key in needed if not any(k and columns[k].field == key for k in keys)]:
            raise InputError(Problem(f"there is no column {listing(missing)}. Add it.", f"{lines} {header.line + 1}"))
        width = max(index for index, heading in enumerate(header.cells, 1) if heading)
        entries = []
        for line, cells, is_comment in rows:
            place = f"{lines} {line}"
            if is_comment:
                if sum(map(bool, cells)) > 2:
                    self.warnings.append(f"{place} starts with #, and is skipped. If that is a name, put it in quotes.")
                continue
            if stray := [cell for cell in cells[width:] if cell]:
                cure = (
                    f'If a cell holds "{header.delimiter}", quote it.'
                    if header.delimiter
                    else "Head it note, or clear it."
                )
                self.problems.append(Problem(f'"{stray[0]}" has no column. {cure}', place))
            entry = Entry({k: cell for k, cell in zip(keys, cells, strict=False) if k and cell}, place)
            for key in [key for key, cell in entry.cells.items() if isinstance(cell, Unreadable)]:
                self.problems.append(Problem(entry.cells[key], place, key))
                entry.cells[key] = "1" if columns[key].numeric or not columns[key].choices else columns[key].choices[0]
            if entry.cells or header.delimiter:
                entries.append(entry)
        if entries and _holds_units(entries[0], kind):
            cure = "Delete it. A column's name gives its unit, as in length_ft or average_kw: check that they agree."
            self.problems.append(Problem(f"this is a row of units. {cure}", entries.pop(0).place))
        self._settle_cells(entries, kind, header.delimiter)
        if _ends_in_a_total(entries, kind):
            self.warnings.append(f"{entries.pop().place} is the total of the rows above it, and is skipped.")
        return entries

    def _keys(self, header: Header, place: str, kind: type[Checked]) -> list[str]:
        """The field that each column is for; empty for one that is passed over."""
        columns = kind._columns()
        squeezed = {name.replace("_", ""): name for name in columns}
        keys: list[str] = []
        ignored = []
        for heading in header.cells:
            key = squeezed.get(column_key(heading).replace("_", ""), "")
            stem = column_key(heading)
            if heading and not key and not stem.startswith("note"):
                key = (
                    next((own for own in kind.model_fields if own.startswith(f"{stem}_")), None)
                    or closest(stem, columns, _NEAR_MISS)
                    or ""
                )
                if key:
                    cure = f'Did you mean "{key}"? If it is a note of your own, start its name with "note".'
                    self.problems.append(Problem(f'there is no column "{heading}". {cure}', place))
                    key = "" if key in keys or key in map(column_key, header.cells) else key
                else:
                    ignored.append(f'"{heading}"')
            elif key and key in keys:
                self.problems.append(Problem(f'there are two columns "{heading}". Keep one of them.', place))
            keys.append(key)
        if ignored:
            self.warnings.append(f"{place}: {listing(ignored)} is no column of this table, and is ignored.")
        return keys

    def _settle_cells(self, entries: list[Entry], kind: type[Checked], delimiter: str) -> None:
        columns = kind._columns()
        numbers = {cell for entry in entries for key, cell in entry.cells.items() if columns[key].numeric}
        # Commas between cells suggest decimal points, but 1.000 customers are hardly meant as one.
        marks = {float: decimal_mark(numbers, delimiter), int: decimal_mark(numbers)}
        has_decimal_commas = (marks[float] or ("," if delimiter == ";" else ".")) == ","
        for entry in entries:
            for key, cell in entry.cells.items():
                if columns[key].type is tuple and has_decimal_commas and re.fullmatch(r"(\d+(,\d+)?(\s+|$))+", cell):
                    entry.cells[key] = cell.replace(",", ".")
                    continue
                if not columns[key].numeric:
                    # A spreadsheet or pandas writes bus 800 as 800.0.
                    is_marked = cell[0] == "'" and (FORMULA_LIKE.match(cell, 1) or WHOLE_NUMBER_LIKE.match(cell, 1))
                    entry.cells[key] = str(
                        cell[1:] if is_marked else cell[:-2] if WHOLE_NUMBER_LIKE.match(cell) else cell
                    )
                    continue
                if isinstance(cell, Percentage) and key.endswith("_pct"):
                    entry.cells[key] = cell.as_shown
                    continue
                try:
                    mark = marks[columns[key].type]
                    entry.cells[key] = None if cell.casefold() in _NOT_GIVEN else plain_number(cell, mark)
                except ValueError as error:
                    self.problems.append(Problem(str(error), entry.place, key))
                    entry.cells[key] = re.split("[.,]", cell)[0]


def _holds_units(entry: Entry, kind: type[Checked]) -> bool:
    """It has no name of its own, and words wherever numbers go."""
    given = {key: cell for key, cell in entry.cells.items() if cell.casefold() not in _NOT_GIVEN}
    figures = [cell for key, cell in given.items() if kind._columns()[key].numeric]
    is_nameless = given.get(key_column(kind), "unit").casefold() in _UNIT_LABELS
    return is_nameless and bool(figures) and all(re.search(r"[^\W\deE]|%", cell) for cell in figures)


def _ends_in_a_total(entries: Sequence[Entry], kind: type[Checked]) -> bool:
    """By its name and its figures both, since a customer may be called Total."""
    if len(entries) < 2 or str(next(iter(entries[-1].cells.values()), "")).casefold() not in _TOTALS:
        return False
    for key in (key for key in entries[-1].cells if kind._columns()[key].numeric):
        with suppress(ValueError):
            *above, last = (float(entry.cells.get(key) or 0) for entry in entries)
            if last and math.isclose(sum(above), last, rel_tol=1e-6):
                return True
    return False


def _likeness(cells: list[str], kind: type[Checked]) -> int:
    return len(kind._columns().keys() & map(column_key, cells))


def _rows(text: str, header: Header, name: str) -> Iterator[tuple[int, list[str], bool]]:
    """Each row below the header that holds something, with its line number and whether it is a comment."""
    if text.count("\n") > MOST_ROWS + header.line + 1:
        raise InputError(Problem(f"it has more than {MOST_ROWS:,} rows, the limit. Split the network.", name))
    body = "".join(text.split("\n", header.line + 1)[header.line + 1 :])
    reader = csv.reader(io.StringIO(body), delimiter=header.delimiter, skipinitialspace=True)
    lines, line = text.split("\n"), header.line + 2
    try:
        for raw in reader:
            cells = [trim(cell) for cell in raw]
            if any(cell.count(header.delimiter) > 1 and "\n" in cell for cell in raw):
                raise csv.Error
            if any(cells) and cells != header.cells:
                yield line, cells, lines[line - 1].lstrip().startswith("#")
            line = header.line + 2 + reader.line_num
    except csv.Error:
        raise InputError(Problem('a quote (") is never closed. Close or remove it.', f"{name}, line {line}")) from None
