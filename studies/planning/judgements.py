"""Experts' judgements of pairs of criteria, from a table, from text or from matrices."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from components import InputError, Problem
from components.checked import Checked, Name
from components.errors import listing
from components.formats.tables import Reading
from components.kernel import Floats
from studies.planning.advice import index_name

MOST_CRITERIA = 15
_ROUNDING = 0.05
"""0.14 passes for 1/7."""
_NUMBER = r"\s*(\d{1,9}(?:[.,]\d*)?|[.,]\d+)\s*"


class Judgement(Checked):
    """One row of a table of judgements: to this expert, `criterion` matters `times` as much as `against`."""

    criterion: Name = Field(description="the criterion, such as SAIDI")
    against: Name = Field(description="the criterion that it is set against")
    times: Name = Field(description="how many times as much it matters, from 1/9 to 9")
    expert: Name = "expert"


class _Said(NamedTuple):
    expert: str
    criterion: str
    against: str
    times: Any
    place: str


def matrices_of(
    judgements: Mapping[str, Any] | str | Path, criteria: Sequence[str]
) -> tuple[list[str], dict[str, Floats]]:
    """The criteria that were judged, and each expert's reciprocal matrix over them."""
    if isinstance(judgements, str | Path):
        said = _read(Path(judgements).expanduser())
    elif isinstance(judgements, Mapping):
        said = [own for expert, given in judgements.items() for own in _listed(str(expert), given, criteria)]
    else:
        raise InputError(
            'Judgements are by expert. Write them like {"operations": {"SAIDI/SAIFI": 3}}, or give a file.'
        )
    said = [own._replace(criterion=index_name(own.criterion), against=index_name(own.against)) for own in said]
    names = list(dict.fromkeys(name for own in said for name in (own.criterion, own.against)))
    if not 2 <= len(names) <= MOST_CRITERIA:
        raise InputError(f"Judgements compare from 2 to {MOST_CRITERIA} criteria. Give some, such as SAIDI/SAIFI=3.")
    matrices = {own.expert: np.where(np.eye(len(names)), 1, np.nan) for own in said}
    problems = [text for own in said if (text := _enter(matrices[own.expert], names, own))]
    for expert, matrix in matrices.items() if not problems else ():
        pairs = combinations(enumerate(names), 2)
        if lacking := [f"{one}/{other}" for (row, one), (column, other) in pairs if math.isnan(matrix[row, column])]:
            problems.append(Problem(f"there is no judgement of {listing(lacking)}. Give one for each pair.", expert))
    if problems:
        raise InputError(*problems)
    return names, matrices


def _enter(matrix: Floats, names: list[str], said: _Said) -> Problem | None:
    row, column, times = names.index(said.criterion), names.index(said.against), _number(said.times)
    pair, known = f"{said.criterion}/{said.against}", matrix[row, column]
    if not 1 / 9 / (1 + _ROUNDING) <= times <= 9 * (1 + _ROUNDING):
        return Problem(
            f'{pair} is "{said.times}". Write from 1/9 to 9; in a spreadsheet, a fraction as text.', said.place
        )
    if math.isnan(known):
        matrix[row, column], matrix[column, row] = times, 1 / times
    elif row == column and abs(times - 1) > 1e-9:
        return Problem(f"{pair} is {times:.3g}, but a criterion matters as much as itself. Write 1.", said.place)
    elif abs(times / known - 1) > _ROUNDING:
        other = f"{said.against}/{said.criterion} is {1 / known:.3g}"
        cure = f"Write {known:.3g}, or give each pair once."
        return Problem(f"{pair} is {times:.3g} and {other}: the matrix is not reciprocal. {cure}", said.place)
    elif times > 1:
        matrix[row, column], matrix[column, row] = times, 1 / times  # 3 is exact where 0.33 is not
    return None


def _number(value: Any) -> float:
    """NaN for what is none."""
    found = re.fullmatch(f"{_NUMBER}(?:/{_NUMBER})?", str(value))
    above, below = (float(own.replace(",", ".")) for own in found.groups("1")) if found else (math.nan, 1.0)
    return above / below if below else math.nan


def _read(path: Path) -> list[_Said]:
    reading = Reading()
    entries = reading.table(path, Judgement) or []
    rows = [reading.build(Judgement, entry) for entry in entries]
    reading.raise_problems()
    return [
        _Said(row.expert, row.criterion, row.against, row.times, entry.place)
        for row, entry in zip(rows, entries, strict=True)
        if row
    ]


def _listed(expert: str, given: Any, criteria: Sequence[str]) -> Iterator[_Said]:
    if isinstance(given, str):
        given = [part.partition("=")[::2] for part in re.split(r"[,;]\s*(?=\D)|;", given) if part.strip()]
    elif isinstance(given, Mapping):
        given = list(given.items())
    else:
        try:
            table = given if isinstance(given, pd.DataFrame) else pd.DataFrame(given, list(criteria), list(criteria))
        except (TypeError, ValueError):
            text = f"this is no matrix over {listing(criteria)}. Give a row and a column for each."
            raise InputError(Problem(text, expert)) from None
        given = [(pair, times) for pair, times in table.stack().items() if not pd.isna(times)]
    for pair, times in given:
        if len(names := pair if isinstance(pair, tuple) else re.split("[/:]", str(pair))) != 2 or not all(names):
            raise InputError(Problem(f'"{pair}" is no pair of criteria. Write one such as SAIDI/SAIFI=3.', expert))
        yield _Said(expert, str(names[0]), str(names[1]), times, expert)
