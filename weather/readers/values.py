"""A column's numbers, and which of them are no wind: marks for a missing reading, and impossible spikes."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from components.errors import InputError, Problem, listing
from components.formats.delimited import decimal_mark, plain_number, trim
from components.kernel import Flags, Floats
from weather.readers.columns import unit_in_cell
from weather.readers.table import Rows, Table
from weather.readers.times import MOST_ROWS_NAMED

FASTEST_M_S = 90.0
MISSING = re.compile(r"(?i)[-–—*/?.x]*|m+|na|n/a|n\.a\.|nd|nan|null|none|missing|inf|-inf|#.*|s/d")
_NINES = np.array([99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999])
_LEAST_SPIKE_M_S, _SPIKE_OVER_NEIGHBOURS, _SPIKE_OVER_RECORD, _ALWAYS_DOUBTFUL_M_S = 25.0, 3.0, 1.5, 60.0


def numbers(table: Table, rows: Rows, index: int, what: str) -> Floats:
    """NaN where a cell is empty or says that it is."""
    codes, distinct = pd.factorize(rows.cells[index])
    texts = [trim(cell) for cell in distinct]
    try:
        values = np.array([text or "nan" for text in texts], float)
        return np.where(np.isinf(values), np.nan, values)[codes]
    except ValueError:
        values = np.full(len(texts), np.nan)
    units = {unit: own for own, text in enumerate(texts) if (unit := unit_in_cell(text))}
    if len(units) > 1:
        place = table.place(rows.lines[np.argmax(codes == max(units.values()))])
        raise InputError(
            Problem(f"its cells are in {listing(units)}. Write them all in one.", place, table.titles[index])
        )
    texts = [re.sub(r"(?<=\d)\D++$", "", text) if unit_in_cell(text) else text for text in texts]
    mark, problems = decimal_mark(texts, table.delimiter), []
    for own, text in enumerate(texts):
        if MISSING.fullmatch(text):
            continue
        try:
            # No wind blows in the thousands, so a lone mark is a decimal one.
            mark_here = mark or ("," if "," in text else ".")
            values[own] = 0.0 if text.casefold() == "calm" else float(plain_number(text, mark_here))
        except ValueError:
            place = table.place(rows.lines[np.argmax(codes == own)])
            cure = "Write a number, or leave the cell empty."
            problems.append(Problem(f'"{text[:60]}" is not {what}. {cure}', place, table.titles[index]))
            if len(problems) == MOST_ROWS_NAMED:
                break
    if problems:
        raise InputError(*problems)
    return values[codes]


def are_marks(values: Floats, least: float) -> Flags:
    """Negative values, and those of all nines from `least` up that stand apart from the rest.

    A true 99 km/h comes no more often than the speeds around it, and not out of a calm.
    """
    marks = values < 0
    for nines in _NINES[(least <= _NINES) & np.isin(_NINES, values[values >= _NINES[0]])]:
        own = values == nines
        counts = np.unique(values[~own & (np.abs(values / nines - 1) < 0.15)], return_counts=True)[1]
        if own.sum() > 3 * counts.max(initial=0):
            marks |= own
        elif counts.sum() < len(values) / 100:
            marks |= own & (_highest_neighbour(np.where(own, np.nan, values)) < nines / 2)
    return marks


def without_false_wind(
    values: Floats, m_s: float, max_m_s: float | None, place: Callable[[int], str], notes: list[str]
) -> Floats:
    """In m/s, with NaN for marks and for what no wind reaches. `place` tells where a reading stands."""
    marks = are_marks(values, least=15.0 / m_s)
    if marks.any():
        shown = listing((f"{value:g}" for value in np.unique(values[marks])), most=4)
        notes.append(f"{place(int(marks.argmax()))}: {shown} marks a missing reading, in {marks.sum():,} rows.")
    speeds, limit_m_s = np.where(marks, np.nan, values * m_s), max_m_s or FASTEST_M_S
    if (impossible := speeds > limit_m_s).any():
        first = int(impossible.argmax())
        notes.append(
            f"{place(first)}: {speeds[first]:.4g} m/s is impossible. "
            f"Speeds over {limit_m_s:g} m/s are taken as missing: {impossible.sum():,} in all."
        )
    return np.where(impossible, np.nan, speeds)


def spikes(speed_m_s: Floats) -> Flags:
    """Of speeds in time order: those far above both their neighbours and the rest of the record."""
    if not (speed_m_s > _LEAST_SPIKE_M_S).any():
        return np.zeros(len(speed_m_s), bool)
    rare_m_s = np.nanquantile(speed_m_s, 0.999, method="lower")
    is_lone = speed_m_s > _SPIKE_OVER_NEIGHBOURS * _highest_neighbour(speed_m_s)
    is_lone &= speed_m_s > max(_LEAST_SPIKE_M_S, _SPIKE_OVER_RECORD * rare_m_s)
    return np.asarray(is_lone | (speed_m_s > _ALWAYS_DOUBTFUL_M_S))


def _highest_neighbour(values: Floats) -> Floats:
    series = pd.Series(values)
    return np.nan_to_num(np.fmax(series.ffill().shift(1).to_numpy(), series.bfill().shift(-1).to_numpy()))
