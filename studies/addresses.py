"""Addresses: the one way to change a study, for `--set`, named cases and Python.

    SECTION.KEY = VALUE                simulation.years = 5000
    TABLE.SELECTOR.COLUMN = VALUE      devices.F818.link = 40K
    TABLE.SELECTOR.COLUMN = *FACTOR    branches.line.failure_rate = *1.5
    TABLE.NAME.add = {...}             devices.R2.add = {kind = "recloser", branch = "S4"}
    TABLE.SELECTOR.remove = true       devices.F8*.remove = true
    branches.SELECTOR.underground = true

A selector is a row's name, a kind, COLUMN:VALUE, or a pattern of names with * and ?.
"""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

from components import Branch, InputError, Problem
from components.checked import Checked, is_blank
from components.errors import listing, suggest
from components.formats.tables import Entry, key_column
from components.formats.toml_text import OutsizedError, parse_toml
from studies.defaults import TYPICAL
from studies.draft import SECTIONS, TABLES, Change, Draft, section_keys
from weather.levels import DEFAULT_LEVELS

_FACTOR = re.compile(r"\*\s*(\d+(?:\.\d*)?|\.\d+)([eE][+-]?\d+)?")


class _RefusedError(Exception):
    """Why a change cannot be made."""


def parse_setting(text: str, place: str = "") -> Change:
    """`ADDRESS=VALUE` from the command line. Lists, tables and quoted text are TOML; the rest needs no quotes."""
    address, equals, value = (part.strip() for part in text.partition("="))
    place = place or f"--set {address}"
    if not equals:
        raise InputError(Problem("there is no value. Write ADDRESS=VALUE, as in simulation.seed=1.", place))
    if not value.startswith(("[", "{", '"', "'")):
        return Change(address, value, place)
    try:
        return Change(address, parse_toml(f"value = {value}")["value"], place)
    except OutsizedError as error:
        raise InputError(Problem(str(error), place)) from None
    except ValueError:
        cure = 'Write a list as [50, 90] and a row as {kind = "fuse", branch = "S4"}, within quotes for the shell.'
        raise InputError(Problem(f"{value[:60]} cannot be read. {cure}", place)) from None


def type_of(address: str) -> Any:
    """Of the key or column, as far as it is known."""
    head, _, rest = address.partition(".")
    kind = SECTIONS.get(head) or TABLES.get(head)
    column = kind._columns().get(rest.rpartition(".")[2]) if kind else None
    return column.type if column else bool if rest.endswith((".remove", ".underground")) else None


def apply(draft: Draft, change: Change) -> None:
    head, _, rest = change.address.partition(".")
    try:
        if head in SECTIONS:
            _change_section(draft, head, rest, change)
        elif head in TABLES:
            _change_table(draft, head, rest, change)
        else:
            raise _RefusedError(f'there is no section or table "{head}". {suggest(head, [*SECTIONS, *TABLES])}')
    except _RefusedError as refusal:
        column = "" if change.address in change.place else change.address
        raise InputError(Problem(str(refusal), change.place, column)) from None


def _change_section(draft: Draft, name: str, key: str, change: Change) -> None:
    kind, keys = SECTIONS[name], section_keys(name)
    if key not in kind._columns() or (kind._columns()[key].field not in keys and key != "record"):
        raise _RefusedError(f"there is no such key. {suggest(key, keys)}")
    entry = draft.section(name)
    if name == "wind" and key in ("file", "record"):
        # Whoever names the wind wants it to blow, in place of any other.
        for other in ("enabled", "file", "record"):
            entry.cells.pop(other, None)
    if not set_cell(entry, kind, key, change):
        raise _RefusedError("it has no value to scale. Give a number.")


def _change_table(draft: Draft, name: str, rest: str, change: Change) -> None:
    kind = TABLES[name]
    selector, _, column = rest.rpartition(".")
    if not selector:
        raise _RefusedError(f"say which rows and which column. Write {name}.SELECTOR.COLUMN, with * for all rows.")
    verbs = ("add", "remove", *["underground"] * (name == "branches"))
    if column not in (*kind._columns(), *verbs):
        raise _RefusedError(f'there is no column "{column}". {suggest(column, [*kind.model_fields, *verbs])}')
    defaults = DEFAULT_LEVELS if name == "wind_levels" else ()
    rows = draft.tables.setdefault(name, [Entry(row._given()) for row in defaults])
    if rows is None:
        return
    if column == "add":
        if not isinstance(change.value, Mapping):
            raise _RefusedError('give the new row\'s columns, as in {kind = "fuse", branch = "S4"}.')
        rows.append(
            Entry({**change.value, "name" if "name" in kind.model_fields else key_column(kind): selector}, change.place)
        )
    elif column == "remove":
        gone = {id(row) for row in _select(rows, kind, selector) if _is_wished(change, "remove the rows")}
        rows[:] = [row for row in rows if id(row) not in gone]
    elif column == "underground":
        if _is_wished(change, "make cables of the lines"):
            draft.remarks.append(_put_underground(_select(rows, kind, selector), change))
    elif not sum(set_cell(row, kind, column, change) for row in _select(rows, kind, selector)):
        raise _RefusedError(f"none of these rows has a {column} to scale. Give a number.")


def _is_wished(change: Change, deed: str) -> bool:
    wish = str(change.value).casefold()
    if wish not in ("true", "false"):
        raise _RefusedError(f'"{change.value}" is neither true nor false. Write true to {deed}.')
    return wish == "true"


def _put_underground(rows: list[Entry], change: Change) -> str:
    """Returns what was assumed."""
    lines = [row for row in rows if str(row.cells.get("kind") or "line").casefold() == "line"]
    if not lines:
        raise _RefusedError("none of these branches is an overhead line. Choose others.")
    cable, columns = TYPICAL["cable"][1], Branch._columns()
    for row in lines:
        cells = {"kind": "cable", "repair_h": cable.repair_h, "failure_rate_per_km": cable.failure_rate}
        given = {columns[key].field for key, value in row.cells.items() if key in columns and not is_blank(value)}
        if "length_km" not in given:
            raise _RefusedError(
                f'"{row.cells.get("name")}" has no length. Give one, or set its kind to cable and its rates.'
            )
        cells |= {"temporary_rate": 0.0} if given & {"temporary_rate", "temporary_rate_per_km"} else {}
        for column, value in cells.items():
            set_cell(row, Branch, column, change._replace(value=value))
    return (
        f"Put underground: {listing(str(row.cells.get('name')) for row in lines)}. Unless a later change says "
        f"otherwise, a cable has {cable.failure_rate:g} faults per km a year, all permanent, and takes "
        f"{cable.repair_h:g} h to repair. It keeps the line's impedances."
    )


def _select(rows: list[Entry], kind: type[Checked], selector: str) -> list[Entry]:
    def cell(row: Entry, column: str) -> str:
        field = kind.model_fields.get(column)
        default = field.default if field and not field.is_required() else None
        return str(next((value for value in (row.cells.get(column), default) if value is not None), ""))

    names = [cell(row, "name") or cell(row, "bus") or cell(row, "sector") or cell(row, "curve") for row in rows]
    column, _, value = selector.partition(":") if ":" in selector else ("kind", "", selector)
    chosen = (
        [row for row, name in zip(rows, names, strict=True) if name == selector]
        or [row for row in rows if value and cell(row, column).casefold() == value.casefold()]
        or [row for row, name in zip(rows, names, strict=True) if fnmatchcase(name, selector)]
        # OpenDSS gives all names in lower case.
        or [row for row, name in zip(rows, names, strict=True) if fnmatchcase(name, selector.lower())]
    )
    if not chosen:
        kinds = sorted({cell(row, "kind") for row in rows} - {""})
        raise _RefusedError(f'no row matches "{selector}". {suggest(selector, [*kinds, *filter(None, names)])}')
    return chosen


def set_cell(entry: Entry, kind: type[Checked], column: str, change: Change) -> bool:
    """Set or scale a cell, in whichever unit and form the entry holds it. False if there is nothing to scale."""
    columns = kind._columns()
    field = columns[column].field
    whole = next((key for key, others in kind._alternatives.items() if others == (field,)), None)
    forms = {field, *kind._alternatives.get(field, ())}
    held = [key for key, value in entry.cells.items() if key in columns and not is_blank(value)]

    if not (columns[column].numeric and isinstance(change.value, str) and _FACTOR.fullmatch(change.value)):
        for key in held:
            if columns[key].field in (*forms, whole):
                del entry.cells[key]
        entry.cells[column], entry.places[column] = change.value, change.place
        return True

    cells = {key: entry.cells[key] for key in held if columns[key].field in forms}
    if not cells and isinstance(kind.model_fields[field].default, int | float):
        cells = {field: kind.model_fields[field].default}
    for key, value in cells.items():
        entry.cells[key] = _scaled(value, float(change.value[1:]), columns[key].type is int)
    return bool(cells)


def _scaled(value: Any, factor: float, whole: bool) -> Any:
    try:
        return round(float(value) * factor) if whole else float(value) * factor
    except (TypeError, ValueError, OverflowError):
        return value  # checking the row will say what is wrong with it
