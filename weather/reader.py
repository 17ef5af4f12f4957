"""A wind record from a CSV file of time and speed."""

import csv
import io
import re
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from components.delimited import Header, column_key, decimal_mark, find_header, plain_number, trim
from components.errors import InputError, Problem, listing, suggest
from components.files import read_text
from components.kernel import Floats
from weather.record import WindRecord

SpeedUnit = Literal["m/s", "km/h", "kt", "mph"]
_Cells: TypeAlias = "pd.Series[str]"

_M_S = {"m/s": 1.0, "km/h": 1 / 3.6, "kt": 1852 / 3600, "mph": 0.44704}
_UNIT_IN_NAME = {"m/s": "m_s|ms|mps", "km/h": "km_h|kmh|kph", "kt": "kts?|s?knt|knots?|kn", "mph": "mph"}
_TIME_NAME = re.compile(r"time|date|^valid$|^data|hora|^year$")
_DATE_NAME = re.compile(r"(date|data)(?!_?(time|hora))")
_CLOCK_NAME = re.compile(r"(time|hour|hora)(_|$)|utc$|[ecmpl]st$")
_TIME_PARTS = ("year", "month", "day", "hour", "minute")
_SPEED_NAME = re.compile(r"speed|spd|veloc|^(wind|vento)(_\d.*)?$|^ws|m_s$|km_h$|mph$|knots$")
_MISSING = {"", "-", "m", "na", "n/a", "#n/a", "nan", "null", "none"}
_FASTEST_M_S = 90.0
_MOST_ROWS_NAMED = 5
_MOST_REPEATED = 0.05


def read_wind(
    path: Path, column: str | None, unit: SpeedUnit | None, time_format: str | None, warnings: list[str]
) -> WindRecord:
    """Read a file with a header, a column of times and a column of speeds, and say what was taken."""
    text = read_text(path, warnings)
    header = find_header(text, lambda cells: _likeness(cells, column))
    if header is None:
        raise InputError(Problem("there is no header. Start with a line such as time,speed_m_s.", path.name))
    times, speed = _choose_columns(header, column, path.name)
    table = _table(text, header, path.name)
    stamps = _stamps([table[index].str.strip() for index in times])
    keep = (table[times[0]].str.strip() != "") | (table[speed].str.strip() != "")
    keep &= ~stamps.str.startswith("#") & (table[speed] != header.cells[speed])
    if not keep.any():
        raise InputError(Problem("there are no readings below the header. Give a record with some.", path.name))

    name = header.cells[speed]
    if column is None and sum(map(bool, header.cells)) > len(times) + 1:
        warnings.append(f'{path.name}: "{name}" is taken as the wind speed. Set wind.column to choose another.')
    named_unit = next(
        (u for u, forms in _UNIT_IN_NAME.items() if re.search(f"(^|_)({forms})($|_)", column_key(name))), None
    )
    if unit and named_unit and unit != named_unit:
        raise InputError(
            Problem(f"its name says {named_unit}, but wind.unit says {unit}. Correct one.", path.name, name)
        )
    if not (unit or named_unit):
        warnings.append(f'{path.name}: "{name}" names no unit, so m/s is taken. If it is not, set wind.unit.')
    speeds = _speeds(table[speed][keep], header.delimiter, path.name, name) * _M_S[unit or named_unit or "m/s"]
    impossible = (speeds < 0) | (speeds > _FASTEST_M_S)
    if impossible.any():
        warnings.append(
            f"{path.name}: {impossible.sum():,} speeds are negative or over {_FASTEST_M_S:g} m/s (the first on "
            f"line {table.index[keep][impossible][0]}), and are taken as missing."
        )
    time = _times(stamps[keep], time_format, path.name, header.cells[times[0]])
    _mind_repeats(time, path.name, warnings)
    try:
        return WindRecord(time.to_numpy(), np.where(impossible, np.nan, speeds))
    except InputError as error:
        raise InputError(Problem(str(error), path.name)) from None


def _likeness(cells: list[str], column: str | None) -> float:
    keys = [column_key(cell) for cell in cells if cell]
    has_speed = any(_SPEED_NAME.search(key) or key == column_key(column or "") for key in keys)
    is_words = all(re.search(r"[^\W\d]{2}|^[^\W\d]$", key) for key in keys)
    return (len(keys) > 1) * (is_words + any(map(_TIME_NAME.search, keys)) + has_speed)


def _choose_columns(header: Header, column: str | None, file: str) -> tuple[list[int], int]:
    """The columns that hold the time, the largest part first, and that of the speed."""
    keys = {index: column_key(cell) for index, cell in enumerate(header.cells) if cell}
    parts = [index for part in _TIME_PARTS for index, key in keys.items() if key == part]
    dates, clocks = ([index for index, key in keys.items() if name.match(key)] for name in (_DATE_NAME, _CLOCK_NAME))
    if len(parts) > 2 and [keys[index] for index in parts] == list(_TIME_PARTS[: len(parts)]):
        times = parts
    elif dates and clocks:
        times = [dates[0], clocks[0]]
    else:
        times = ([index for index, key in keys.items() if _TIME_NAME.search(key)] or list(keys))[:1]
    others = [index for index in keys if index not in times]
    names = [header.cells[index] for index in others]
    if column:
        speeds = [index for index in others if keys[index] == column_key(column)]
        cure = f'there is no column "{column}". {suggest(column, names)}'
    else:
        speeds = [index for index in others if _SPEED_NAME.search(keys[index])] or others
        cure = f"it is not clear which column is the speed. Set wind.column to {listing(names, 12, 'or') or 'it'}."
    if len(speeds) != 1:
        raise InputError(Problem(cure, f"{file}, line {header.line + 1}"))
    return times, speeds[0]


def _stamps(parts: list[_Cells]) -> _Cells:
    """One text from a time, from a date and a time of day, or from year, month, day, hour and minute."""
    if len(parts) > 2:
        date = parts[0] + "-" + parts[1].str.zfill(2) + "-" + parts[2].str.zfill(2)
        parts = [date, parts[3] + ":" + parts[4].str.zfill(2)] if len(parts) == 5 else [date, *parts[3:]]
    if len(parts) == 1:
        return parts[0]
    return parts[0] + " " + parts[1].where(~parts[1].str.fullmatch(r"\d\d?"), parts[1] + ":00").str.zfill(5)


def _mind_repeats(time: "pd.Series[pd.Timestamp]", file: str, warnings: list[str]) -> None:
    lines = time.index[time.duplicated()]
    if len(lines) > max(_MOST_REPEATED * len(time), 1):
        cure = "Give one station, with the date and the time of day together in one column."
        text = f"{len(lines):,} of {len(time):,} rows repeat an earlier time, as this one does. {cure}"
        raise InputError(Problem(text, f"{file}, line {lines[0]}"))
    if len(lines):
        warnings.append(f"{file}: {len(lines):,} rows repeat an earlier time (from line {lines[0]}). The last counts.")


def _table(text: str, header: Header, file: str) -> pd.DataFrame:
    """The cells as text, indexed by line number."""
    width = len(header.cells)
    body = "".join(text.split("\n", header.line + 1)[header.line + 1 :])
    try:
        # The made-up first row sets the width, with room to notice cells that have no column.
        table = pd.read_csv(
            io.StringIO(f"x{header.delimiter * (width + 8)}\n{body}"),
            sep=header.delimiter,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            quoting=csv.QUOTE_MINIMAL,
        )[1:]
    except pd.errors.ParserError:
        raise InputError(
            Problem("a quote is never closed, or a row has far more cells than the header. Mend that row.", file)
        ) from None
    table.index += header.line + 1
    stray = table[width][(table[width] != "") & ~table[0].str.startswith("#")]
    if len(stray):
        cure = f'If a cell holds "{header.delimiter}", quote it.'
        raise InputError(Problem(f'"{stray.iloc[0]}" has no column. {cure}', f"{file}, line {stray.index[0]}"))
    return table


def _speeds(cells: _Cells, delimiter: str, file: str, column: str) -> Floats:
    codes, distinct = pd.factorize(cells)
    texts = [trim(cell) for cell in distinct]
    mark = decimal_mark(texts, delimiter)
    values, problems = np.full(len(texts), np.nan), []
    for index, text in enumerate(texts):
        if text.casefold() in _MISSING:
            continue
        try:
            # No wind blows in the thousands, so a lone mark is a decimal one.
            values[index] = float(plain_number(text, mark or ("," if "," in text else ".")))
        except ValueError:
            place = f"{file}, line {cells.index[codes == index][0]}"
            cure = "Write a number, or leave the cell empty."
            problems.append(Problem(f'"{text[:60]}" is not a speed. {cure}', place, column))
            if len(problems) == _MOST_ROWS_NAMED:
                break
    if problems:
        raise InputError(*problems)
    return values[codes]


def _times(stamps: _Cells, time_format: str | None, file: str, column: str) -> "pd.Series[pd.Timestamp]":
    first = stamps.iloc[0]
    readings = {}
    for pattern in [time_format] if time_format else _patterns(first):
        try:
            readings[pattern] = pd.to_datetime(stamps, format=pattern, errors="coerce", utc=True)
        except (ValueError, re.error) as error:
            raise InputError(Problem(f"{error}. Write a pattern such as %d/%m/%Y %H:%M.", "wind.time_format")) from None
    whole = [times for times in readings.values() if times.notna().all()]
    if not whole:
        failed = min((times.isna() for times in readings.values()), key=lambda mask: mask.sum())
        cure = "Write it like 2020-01-31 14:00, or give the pattern as wind.time_format."
        raise InputError(
            *(
                Problem(f'"{stamp[:60]}" is not a time. {cure}', f"{file}, line {line}", column)
                for line, stamp in stamps[failed].head(_MOST_ROWS_NAMED).items()
            )
        )
    if len(whole) > 1 and not whole[0].equals(whole[1]):
        cure = 'Say which with wind.time_format, such as "%d/%m/%Y %H:%M".'
        raise InputError(Problem(f'"{first}" could be day first or month first. {cure}', file, column))
    # Keep the clock of the first reading, so that a year does not start in the one before.
    offset = re.search(r":\d\d(?:\.\d+)?\s*([+-])(\d\d):?(\d\d)?$", first)
    minutes = int(f"{offset[1]}1") * (60 * int(offset[2]) + int(offset[3] or 0)) if offset else 0
    return whole[0].dt.tz_localize(None) + pd.Timedelta(minutes=minutes)


def _patterns(stamp: str) -> list[str]:
    """The patterns that a series which starts like this could follow."""
    match = re.fullmatch(r"\d\d?([./-])\d\d?\1(\d{4}|\d\d)(,?\s+\d\d?:\d\d(:\d\d)?(\s*[AaPp][Mm])?)?", stamp)
    if not match or (match[1] == "-" and len(match[2]) == 2):  # 19-01-02 may as well start with the year
        by_name = guess_datetime_format(stamp) if re.search("[A-Za-z]{3}", stamp) else None
        return [by_name or "ISO8601"]
    mark, year = match[1], "%Y" if len(match[2]) == 4 else "%y"
    clock = ""
    if match[3]:
        clock = "," * match[3].startswith(",") + (" %I:%M" if match[5] else " %H:%M") + ":%S" * bool(match[4])
        clock += re.sub("[AaPp][Mm]", "%p", match[5] or "")
    return [mark.join((*order, year)) + clock for order in (("%d", "%m"), ("%m", "%d"))]
