"""Writing tables so that a spreadsheet takes text as text, even where it starts like a formula."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from components.formats.delimited import FORMULA_LIKE, WHOLE_NUMBER_LIKE
from components.formats.files import replacing

Rows = Iterable[Sequence[Any]]
"""The header first."""


def write_csv(path: Path, rows: Rows) -> None:
    """Such text gets an apostrophe before it, which the reader takes off again."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        plain, quoted = (csv.writer(file, lineterminator="\n", quoting=q) for q in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
        for row in rows:
            cells = [
                f"'{cell}"
                if isinstance(cell, str) and (FORMULA_LIKE.match(cell) or WHOLE_NUMBER_LIKE.match(cell))
                else cell
                for cell in row
            ]
            (quoted if str(cells[0]).startswith("#") else plain).writerow(cells)


def write_workbook(path: Path, sheets: Mapping[str, Rows]) -> None:
    from openpyxl import Workbook  # slow to import
    from openpyxl.cell import WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        value = f"'{value}" if WHOLE_NUMBER_LIKE.match(value) else value
        text = WriteOnlyCell(sheet, re.sub(r"[\x00-\x08\x0b-\x1f]", " ", value))
        text.data_type, text.number_format = "s", "@"
        return text

    book = Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "B2"
        for letter in "ABCDEFGHIJKL":
            sheet.column_dimensions[letter].width = 20
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])
    with replacing(path) as draft:
        book.save(draft)
