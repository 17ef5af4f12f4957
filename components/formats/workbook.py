"""The sheets of a workbook as rows of text, as a CSV file would give them."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from components.errors import InputError, Problem
from components.formats.delimited import Exact, trim
from components.formats.files import LARGEST_FILE_MB

SUFFIXES = (".xlsx", ".xlsm")
MOST_ROWS, _MOST_COLUMNS = 1_000_000, 200

Sheet = list[tuple[int, list[str]]]
"""The rows that hold something, with their numbers."""


class Percentage(Exact):
    """A number that the sheet shows in per cent. This is the fraction that it holds."""

    @property
    def as_shown(self) -> str:
        return repr(round(100 * float(self), 12))


class Unreadable(str):
    """What a spreadsheet made of a cell, in place of a value, and the cure."""


def read_workbook(path: Path, with_dates: bool = False) -> dict[str, Sheet]:
    """Where no date is expected, one is a value that the spreadsheet has spoilt."""
    with _opened(path, data_only=True) as values:
        sheets = {sheet.title: list(_rows(sheet, path.name, with_dates)) for sheet in values.worksheets}
    with zipfile.ZipFile(path) as archive:
        has_bare_formulas = any(
            _BARE_FORMULA.search(archive.read(name)) for name in archive.namelist() if "sheets/" in name
        )
    if has_bare_formulas:
        _mark_formulas_without_values(path, sheets)
    return sheets


_BARE_FORMULA = re.compile(rb"</f>\s*(<v\s*/>|<v>\s*</v>|</c>)")


@contextmanager
def _opened(path: Path, data_only: bool) -> Iterator[Any]:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE_MB * 2**20:
                raise InputError(
                    Problem(f"it unpacks to over {LARGEST_FILE_MB} MB, the limit. Cut it down.", path.name)
                )
        # Its warnings are of styles and extensions, which are not read.
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            yield openpyxl.load_workbook(file, read_only=True, data_only=data_only)
    except InputError:
        raise
    except OSError as error:
        raise InputError(Problem(f"it cannot be read: {error.strerror or error}. Check the file.", str(path))) from None
    except Exception:  # a damaged file can fail anywhere in the zip, XML or cell readers
        cure = "Open it in a spreadsheet program, and save it as .xlsx with no password."
        raise InputError(Problem(f"it is damaged, locked, or not a workbook. {cure}", path.name)) from None


def _rows(sheet: Any, name: str, with_dates: bool) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # programs state them wrongly
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_text(cell, with_dates) for cell in row[:_MOST_COLUMNS]]
        count += any(cells)
        if count > MOST_ROWS or number > 2 * MOST_ROWS:
            raise InputError(
                Problem(f"it has more than {MOST_ROWS:,} rows, the limit. Split it.", f"{name}, sheet {sheet.title}")
            )
        if any(cells):
            yield number, cells


def _text(cell: Any, with_dates: bool) -> str:
    value = cell.value
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).lower()
    if isinstance(value, int | float):
        if re.fullmatch("00+", cell.number_format) and value == int(value):
            return Exact(f"{int(value):0{len(cell.number_format)}}")
        return (Percentage if "%" in cell.number_format else Exact)(repr(value))
    if isinstance(value, datetime.time | datetime.timedelta) or (with_dates and isinstance(value, datetime.date)):
        return str(value)
    if isinstance(value, datetime.date):
        return Unreadable(
            f"the spreadsheet made a date of this ({value:%Y-%m-%d}). Format the cell as text, and type it again."
        )
    if cell.data_type == "e":
        return Unreadable(f"the cell shows {value}. Mend its formula.")
    return trim(str(value))


def _mark_formulas_without_values(path: Path, sheets: dict[str, Sheet]) -> None:
    """A program that does not calculate saves a formula alone, which would read as an empty cell."""
    with _opened(path, data_only=False) as formulas, _opened(path, data_only=True) as values:
        for sheet, calculated in zip(formulas.worksheets, values.worksheets, strict=True):
            sheet.reset_dimensions()
            calculated.reset_dimensions()
            rows = dict(sheets[sheet.title])
            for number, (row, results) in enumerate(zip(sheet.iter_rows(), calculated.iter_rows(), strict=True), 1):
                for column, (cell, result) in enumerate(zip(row[:_MOST_COLUMNS], results, strict=False)):
                    if cell.data_type == "f" and result.value is None and result.data_type not in ("s", "str"):
                        text = (
                            "this formula has no saved value. Open the workbook in a spreadsheet program, and save it."
                        )
                        rows.setdefault(number, [""] * len(row))[column] = Unreadable(text)
            sheets[sheet.title] = sorted(rows.items())
