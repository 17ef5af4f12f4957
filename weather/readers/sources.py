"""One file or array of readings, whatever its kind: the columns that it offers, and their values."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from components.errors import InputError, Problem, listing
from components.formats.delimited import column_key
from components.kernel import Floats
from weather.readers.columns import Column, describe
from weather.readers.layouts import wind_table
from weather.readers.stamps import Stamps
from weather.readers.table import Rows, Table, table_of
from weather.readers.times import read_stamps, time_columns, without_footer
from weather.readers.values import are_marks, numbers

_STATION = re.compile(r"station(_?(id|name))?|name|location|stn|stations_id|site(_?id)?|esta[cç][aã]o|estaci[oó]n")


class Readings(NamedTuple):
    stamps: Stamps
    values: list[Floats]
    """For each column that was asked for."""
    place: Callable[[int], str]
    """Where a reading stands."""


@dataclass(frozen=True)
class Source:
    name: str
    layout: str
    columns: list[Column]
    read: Callable[[Sequence[Column]], Readings]
    preferred: tuple[str, ...] = ()


def magnitude(components: Sequence[Floats]) -> Floats:
    if len(components) == 1:
        return components[0]
    with np.errstate(over="ignore"):  # such a speed is reported as impossible
        return np.hypot(*(np.where(are_marks(np.abs(own), least=99), np.nan, own) for own in components))


def table_source(path: Path, column: str | None, time_format: str | None, notes: list[str]) -> Source:
    # A weather service's code page garbles no speed, and is not worth a note.
    said: list[str] = []
    table = table_of(path, said, lambda text: wind_table(text, path.name, column))
    notes += [note for note in said if "UTF-8" not in note]
    times = time_columns(table)
    stations = [index for index, title in enumerate(table.titles) if _STATION.fullmatch(column_key(title))][:1]

    def read(columns: Sequence[Column]) -> Readings:
        rows = table.read([*times.all, *stations, *(index for own in columns for index in own.indices)])
        if not len(rows.lines):
            raise InputError(Problem("there are no readings below the header. Give a record with some.", table.name))
        rows, stamps = without_footer(table, rows, times, read_stamps(table, rows, times, time_format), notes)
        _refuse_several_stations(table, rows, stations)
        values = [magnitude([numbers(table, rows, index, "a number") for index in own.indices]) for own in columns]
        return Readings(stamps, values, lambda row: table.place(rows.lines[row]))

    columns = describe(table.titles, table.labels, [*times.all, *stations])
    return Source(path.name, table.layout, columns, read, table.preferred)


def _refuse_several_stations(table: Table, rows: Rows, stations: Sequence[int]) -> None:
    for index in stations:
        if len(names := sorted({cell.strip() for cell in set(rows.cells[index])} - {""})) > 1:
            text = f"it holds several stations: {listing(names)}. Give a file with one."
            raise InputError(Problem(text, table.name, table.titles[index]))
