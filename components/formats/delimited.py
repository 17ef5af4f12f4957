"""Delimited text as people save it: finding the header and the separator, and reading its numbers."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

_DELIMITERS = ",;\t|"
MOST_LINES_ABOVE_HEADER = 50
_GROUPING_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f'](?=\d{3}(?!\d))")
EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number whose one mark may be a decimal mark or part its thousands."""
_WITH_MARK = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?([eE][+-]?\d+)?")
    for mark, other in (".,", ",.")
}


FORMULA_LIKE, WHOLE_NUMBER_LIKE = re.compile(r"[=+\-@\t\r]"), re.compile(r"\d+[.,]0$")
"""Text that starts so is written after an apostrophe, and then read as it is."""


class Exact(str):
    """A number that a workbook holds as one, and so has no doubtful marks."""


class Header(NamedTuple):
    line: int
    """Counted from 0."""
    delimiter: str
    cells: list[str]


def find_header(text: str, score: Callable[[list[str]], float]) -> Header | None:
    """The first line and the delimiter whose cells look most like the header, by `score`."""
    best, best_score = None, 0.0
    for number, line in enumerate(text[:200_000].split("\n")[:MOST_LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            cells = [trim(c) for c in next(csv.reader([line[:20_000]], delimiter=delimiter, skipinitialspace=True))]
            if score(cells) > best_score:
                best, best_score = Header(number, delimiter, cells), score(cells)
    return best


def trim(cell: str) -> str:
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\u200b", "").replace("\ufeff", "").strip()


def column_key(heading: str) -> str:
    """`Length (km)` and `lengthKm` as `length_km`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading)
    return re.sub(r"[\W_]+", "_", spaced.casefold()).strip("_")


def decimal_mark(cells: Iterable[str], delimiter: str = "") -> str | None:
    """The decimal mark that a file's numbers show, or None where they do not settle it."""
    shown, has_comma = set(), False
    for cell in (_ungrouped(cell) for cell in cells if not isinstance(cell, Exact)):
        fitting = [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(cell)]
        has_comma |= bool(fitting) and "," in cell
        if len(fitting) == 1:
            shown.add(fitting[0])
    if not shown and delimiter == "," and not has_comma:
        return "."
    return shown.pop() if len(shown) == 1 else None


def plain_number(cell: str, mark: str | None) -> str:
    """A number as Python writes it. Other text comes back as it is; an ambiguous number raises ValueError."""
    if isinstance(cell, Exact):
        return cell
    cell = _ungrouped(cell)
    if mark is None and EITHER_MARK.fullmatch(cell):
        whole, rest = re.split("[.,]", cell)
        raise ValueError(
            f'"{cell}" could be {whole}{rest} or a little over {whole}, and the file does not show which. '
            f"Write {whole}{rest} or {whole}.{rest}0."
        )
    for candidate in (mark or ".", *_WITH_MARK):
        if _WITH_MARK[candidate].fullmatch(cell) and any(map(str.isdigit, cell)):
            return cell.replace("," if candidate == "." else ".", "").replace(",", ".")
    return cell


def _ungrouped(cell: str) -> str:
    return _GROUPING_SPACES.sub("", cell).replace("\u2212", "-")
