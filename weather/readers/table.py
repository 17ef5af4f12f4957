"""Any delimited or whitespace table with times in it: finding its header, and reading chosen columns quickly."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from components.errors import InputError, Problem
from components.formats.delimited import column_key, trim
from components.formats.files import read_text
from components.formats.workbook import SUFFIXES, read_workbook
from components.kernel import Flags, Integers

Cells: TypeAlias = NDArray[np.object_]

WHITESPACE = " "
DATE = re.compile(
    r"\d{1,4}([./-])\d\d?\1\d{1,4}|(19|20)\d{6}|\d\d?[ ./-]?[^\W\d]{3,9}\.?[ ./-]?\d{2,4}|[^\W\d]{3,9}\.? \d\d?,? \d{4}"
)
CLOCK = re.compile(r"\d\d?[:h]\d\d")
TIME_NAME = re.compile(r"time|date|datum|^valid$|(^|_)(data|dat|fecha|hora|dia|day|yy\w*|year|yr|ano|año|ts)(_|$)")
_NUMBER = re.compile(r"[+\-−]?[\d.,]*\d[.,]?([eE][+-]?\d+)?")
_DELIMITERS = "\t;|,"
_MOST_LINES_ABOVE, _MOST_HEADER_LINES, _SAMPLED = 1000, 8, 200


class Rows(NamedTuple):
    cells: dict[int, Cells]
    """By column."""
    lines: Integers

    def only(self, kept: Flags) -> "Rows":
        return self if kept.all() else Rows({key: own[kept] for key, own in self.cells.items()}, self.lines[kept])


@dataclass
class Table:
    name: str
    titles: list[str]
    labels: list[str]
    """Each column's title, with all else that the file says of it."""
    body: str
    first_line: int
    """Of the body, counted from 1."""
    delimiter: str = ","
    preamble: list[str] = field(default_factory=list)
    layout: str = "table"
    preferred: tuple[str, ...] = ()
    """The titles that a known layout has for its mean speed."""
    clock: str = ""

    @cached_property
    def samples(self) -> list[list[str]]:
        """By column: what the first rows hold."""
        lines = self.body[:200_000].split("\n")[:_SAMPLED]
        rows = [row for line in lines if _is_data(row := split(line, self.delimiter))]
        return [[row[index] for row in rows if row[index:] and row[index]] for index in range(len(self.titles))]

    def place(self, line: int) -> str:
        return f"{self.name}, {'row' if self.layout == 'workbook' else 'line'} {line}"

    def read(self, columns: Iterable[int]) -> Rows:
        """These columns as text, without empty rows, comments and repeated headers."""
        wanted, width = sorted(set(columns)), len(self.titles)
        is_spaced, has_comments = self.delimiter == WHITESPACE, "#" in self.body
        extra = [width, *[width - 1] * is_spaced, *[0] * has_comments]
        # The made-up first row sets the width, with room to notice cells that have no column.
        text = self.delimiter.join("x" * (width + 1)) + "\n" + self.body
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode(errors="replace")),
                sep=r"\s+" if is_spaced else self.delimiter,
                header=None,
                usecols=sorted({*wanted, *extra}),
                dtype=object,
                na_filter=False,
                low_memory=False,
                skip_blank_lines=False,
                skipinitialspace=self.delimiter != "\t",
            )
        except pd.errors.ParserError:
            raise InputError(Problem('a quote (") is never closed. Close or remove it.', self.name)) from None
        rows = Rows(
            {key: frame[key].to_numpy()[1:] for key in {*wanted, *extra}}, np.arange(len(frame) - 1) + self.first_line
        )
        kept = np.logical_or.reduce([rows.cells[key] != "" for key in wanted])
        kept &= rows.cells[wanted[-1]] != (self.titles[wanted[-1]] or None)
        if has_comments:
            kept &= np.array([cell[:1] != "#" for cell in rows.cells[0]], bool)
        rows = rows.only(kept)
        self._refuse_shifted_cells(rows)
        return Rows({key: rows.cells[key] for key in wanted}, rows.lines)

    def _refuse_shifted_cells(self, rows: Rows) -> None:
        width, is_spaced = len(self.titles), self.delimiter == WHITESPACE
        shifted = rows.cells[width] != ""
        if is_spaced:
            shifted[:-1] |= rows.cells[width - 1][:-1] == ""
        if not shifted.any():
            return
        lines = self.body.split("\n")
        for row in np.flatnonzero(shifted):
            stray, line = rows.cells[width][row], rows.lines[row]
            if not _is_data(split(lines[line - self.first_line], self.delimiter)):
                continue
            if not stray:
                text = f"it has fewer than {width} cells, so their columns are not known. Write NaN in an empty one."
                raise InputError(Problem(text, self.place(line)))
            if stray.strip(",; \t"):
                cure = f'If a cell holds "{self.delimiter}", quote it.'
                raise InputError(Problem(f'"{stray[:60]}" has no column. {cure}', self.place(line)))


def table_of(path: Path, notes: list[str], find: Callable[[str], Table]) -> Table:
    """`find` makes the table of a file's text."""
    if path.suffix.casefold() not in SUFFIXES:
        return find(read_text(path, notes))
    return replace(find(_longest_sheet(path, notes)), layout="workbook")


def mostly(pattern: re.Pattern[str], cells: Sequence[str]) -> bool:
    return sum(bool(pattern.match(cell)) for cell in cells) > len(cells) / 2


def _longest_sheet(path: Path, notes: list[str]) -> str:
    """As text, with tabs between the cells."""
    sheets = read_workbook(path, with_dates=True)
    title = max(sheets, key=lambda title: len(sheets[title]), default="")
    if sum(map(bool, sheets.values())) > 1:
        notes.append(f'{path.name}: its longest sheet, "{title}", is read.')
    rows = dict(sheets.get(title, ()))
    width = max(map(len, rows.values()), default=0)
    padded = ([*rows.get(number, ()), *[""] * width][:width] for number in range(1, max(rows, default=0) + 1))
    return "\n".join("\t".join(re.sub(r'[\t\n\r"]', " ", cell) for cell in cells) for cells in padded)


def find_table(text: str, name: str, is_wanted: Callable[[str], object]) -> Table:
    """`is_wanted` knows the key of a column that the caller looks for. With no header, the columns are numbered."""
    lines = [line[:50_000] for line in text[:2_000_000].split("\n")[: _MOST_LINES_ABOVE + _SAMPLED]]
    bare = None
    for delimiter in _likely_delimiters(lines):
        rows = [split(line, delimiter) for line in lines]
        data = [number for number, row in enumerate(rows) if _is_data(row)]
        if not data:
            continue
        width = Counter(len(rows[number]) for number in data).most_common(1)[0][0]
        if (header := _header_line(rows, data, width, is_wanted)) is not None:
            return _headed(text, name, lines, rows, header, delimiter)
        first = next(number for number in data if len(rows[number]) == width)
        if not (bare or any(CLOCK.search(cell) and re.search(r":\d\d\s+\d", cell) for cell in rows[first])):
            titles = [f"column {number + 1}" for number in range(width)]
            bare = Table(name, titles, list(titles), _from_line(text, first), first + 1, delimiter, lines[:first])
    if bare is None:
        cure = "Give a table with a header, and a time such as 2020-01-31 14:00 in each row."
        raise InputError(Problem(f"there are no rows of data in it. {cure}", name))
    return bare


def split(line: str, delimiter: str) -> list[str]:
    line = " ".join(line.split()) if delimiter == WHITESPACE else line
    reader = csv.reader([line[:50_000]], delimiter=delimiter, skipinitialspace=delimiter != "\t")
    return [trim(cell) for cell in next(reader, [])]


def _from_line(text: str, line: int) -> str:
    return "".join(text.split("\n", line)[line:])


def _likely_delimiters(lines: list[str]) -> Iterator[str]:
    """Those that most of the last lines hold."""
    last = [re.sub(r'"[^"]*"', "", line) for line in lines[-_SAMPLED:] if sum(map(str.isdigit, line[:300])) > 4]
    last = last[len(last) // 2 :]
    yield from (mark for mark in _DELIMITERS if sum(mark in line for line in last) > len(last) / 2)
    yield WHITESPACE


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:60] if cell]
    if len(cells) < 2 or not filled or filled[0].startswith("#"):
        return False
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    dates = sum(bool(DATE.match(cell)) for cell in filled)
    # A preamble's "Founded:, 08/03/08" has a date too.
    return numbers > len(filled) / 2 or (bool(dates) and (numbers > 0 or bool(DATE.match(filled[0])) or len(cells) > 2))


def _header_line(rows: list[list[str]], data: list[int], width: int, is_wanted: Callable[[str], object]) -> int | None:
    best, best_score = None, 0.0
    for number, cells in enumerate(rows[: min(data[-1], _MOST_LINES_ABOVE)]):
        keys = [column_key(cell) for cell in cells if cell]
        if len(cells) < 2 or not keys or _is_data(cells) or any(map(DATE.match, cells)):
            continue
        following = data[np.searchsorted(data, number)]
        if sum(map(any, rows[number:following])) > _MOST_HEADER_LINES:
            continue
        names = any(map(TIME_NAME.search, keys)) + any(map(is_wanted, keys))
        fits = len(cells) == width
        score = names + 1.5 * fits - abs(len(cells) - width) / (len(cells) + width) - 1 / (1 + len(keys)) / 10
        if (names or fits) and score > best_score:
            best, best_score = number, score
    return best


def _headed(text: str, name: str, lines: list[str], rows: list[list[str]], header: int, delimiter: str) -> Table:
    first = header + 1
    while first < len(rows) - 1 and not _starts_the_readings(rows[first]):
        first += 1
    titles, *others = ([cell.lstrip("#% ") for cell in row] for row in rows[header:first])
    if delimiter == WHITESPACE:
        titles, others = _spaced_titles(lines[header], rows[first]), [[cell for cell in row if cell] for row in others]
        others = [row for row in others if len(row) == len(titles)]
    labels = []
    for index, title in enumerate(titles):
        told = re.compile(rf"[#\s\"]*{re.escape(title)}\b[\s=:]+(.+)")
        described = [found[1] for line in lines[:header] if title and (found := told.fullmatch(line))]
        above = rows[header - 1][index : index + 1] if header and _holds_units(rows[header - 1], titles) else []
        labels.append(" ".join([title, *above, *(row[index] for row in others if row[index:]), *described]).strip())
    return Table(name, titles, labels, _from_line(text, first), first + 1, delimiter, lines[:header])


def _starts_the_readings(cells: list[str]) -> bool:
    """As opposed to one more line of the header, which may hold units or heights."""
    first = next(filter(None, cells), "#")
    is_heights = re.match(r"(?i)height|altura|level|elev", first) or (not cells[:1] or not cells[0])
    has_date, has_number = any(map(DATE.match, cells)), any(map(_NUMBER.fullmatch, cells))
    return not first.startswith("#") and (has_date or (has_number and not is_heights))


def _holds_units(cells: list[str], titles: list[str]) -> bool:
    return len(cells) == len(titles) and all(len(cell) < 8 for cell in cells) and not _is_data(cells)


def _spaced_titles(line: str, first_row: list[str]) -> list[str]:
    """A title may have spaces in it, and one title may stand over both the date and the time of day."""
    line = line.strip().lstrip("#% ")
    quoted, wide = split(line, WHITESPACE), re.split(r"\s{2,}|\t", line)
    bracketed = re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])*", line)
    clock = next((n for n, cell in enumerate(first_row) if n and CLOCK.match(cell) and DATE.match(first_row[n - 1])), 0)
    for titles in (bracketed, wide) if '"' not in line else (quoted,):
        if len(titles) == len(first_row):
            return titles
        if clock and len(titles) == len(first_row) - 1:
            return [*titles[:clock], "time of day", *titles[clock:]]
    return quoted
