"""Dates and times of day as people write them. Each distinct date and time of day is parsed once."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from components.errors import InputError, Problem
from components.formats.delimited import trim
from components.kernel import Floats
from weather.readers.table import Cells
from weather.years import Times

ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
"""Where the year, the month and the day stand."""
_MONTHS = "jan ene,feb fev fév,mar mär mrt,apr abr avr,may mai mei,jun,jul,aug ago aoû,"
_MONTHS += "sep set,oct out okt,nov,dec dez dic déc"
_MONTH = {name: number for number, names in enumerate(_MONTHS.split(","), 1) for name in names.split()}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_NUMERIC_DATE = re.compile(r"(\d{1,4})[./-](\d\d?)[./-](\d{1,4})|(\d{4})(\d\d)(\d\d)")
_HOUR_AFTER_DATE = re.compile(r"(.*[^\sT_,])[\sT_,]+(\d\d?)")
_AFTER_HOUR = re.compile(
    r"(?i)([0-5]\d)(?::?([0-5]\d)(?:[.,]\d+)?)?\s*+(?:([ap])\.?m\.?)?\s*+(z|utc|gmt|[ecmp][sd]t)?"
    r"\s*(?:([+-])(\d\d?):?(\d\d)?(?: utc)?)?"
)
_ZONE_H = {f"{zone}{time}t": -5 - west + summer for west, zone in enumerate("ecmp") for summer, time in enumerate("sd")}
_FIRST_YEAR, _LAST_YEAR, _CENTURY_PIVOT = 1700, 2300, 69
_SPREADSHEET_DAY_OF_1970 = 25569
_LARGEST = 1e15
"""A time to the second has 14 digits."""


class Stamps(NamedTuple):
    """A column of times. NaT stands where a cell is none."""

    readings: dict[str, Times]
    """By the order of day, month and year that was assumed."""
    utc_offset_s: int | None = None
    """That of the first row, whose clock all rows are put on."""


def parse_stamps(cells: Cells, clocks: Cells | None, time_format: str | None) -> Stamps:
    """`clocks` are the times of day, where they have a column of their own."""
    first = next((trim(cell) for cell in cells if re.search(r"\d", cell)), "")
    if time_format and time_format not in ORDERS:
        return _by_pattern(cells if clocks is None else cells + " " + clocks, time_format)
    if re.fullmatch(r"\d{5}([.,]\d+)?|\d{8,14}(\.0)?|\d{8}[:T_ ]\d{4}", first):
        stamps = Stamps({"": _from_digits(cells)}, 0 if re.fullmatch(r"1[0-8]\d{8}(\d{3})?", first) else None)
    else:
        stamps = (_ISO.fullmatch(first) and _iso(cells)) or _general(cells)
    if clocks is not None:
        seconds, offset_s = _times_of_day(clocks)
        stamps = Stamps({order: times + as_duration(seconds) for order, times in stamps.readings.items()}, offset_s)
    if time_format in stamps.readings:
        return stamps._replace(readings={"": stamps.readings[str(time_format)]})
    return stamps


def dates_of(year: Floats, month: Floats, day: Floats) -> Times:
    year = np.where(year < 100, year + np.where(year < _CENTURY_PIVOT, 2000, 1900), year)
    is_valid = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(is_valid, 12 * (year - 1970) + month - 1, 0).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.where(is_valid, day - 1, 0).astype("timedelta64[D]")
    is_valid &= dates.astype("datetime64[M]") == months
    return np.where(is_valid, dates.astype("datetime64[s]"), np.datetime64("NaT", "s"))


def as_duration(seconds: Floats) -> NDArray[np.timedelta64]:
    known = np.abs(seconds) < 1e12
    return np.where(known, np.where(known, seconds, 0).round().astype("timedelta64[s]"), np.timedelta64("NaT", "s"))


def numbers_in(cells: Cells, most: float = _LARGEST) -> Floats:
    """Parts of a time, which have no thousands marks. NaN for any other cell, and for one beyond `most`."""
    codes, distinct = pd.factorize(cells)
    texts = pd.Series([trim(cell).replace(",", ".") for cell in distinct], dtype=object)
    numbers = np.asarray(pd.to_numeric(texts, errors="coerce"), float)
    return np.where(np.abs(numbers) <= most, numbers, np.nan)[codes]


def _iso(cells: Cells) -> Stamps | None:
    try:
        times = pd.DatetimeIndex(
            pd.to_datetime(pd.Series(cells, dtype=object), format="ISO8601", errors="coerce", utc=True, cache=False)
        )
    except ValueError:
        return None
    is_whole = not times.hasnans and _FIRST_YEAR <= times.min().year <= times.max().year <= _LAST_YEAR
    return Stamps({"": times.tz_localize(None).to_numpy("datetime64[s]")}) if is_whole else None


def _by_pattern(cells: Cells, pattern: str) -> Stamps:
    texts = pd.Series(cells, dtype=object).str.strip()
    is_midnight = texts.str.contains(r"(?<![\d:])24:00")
    try:
        if "%" not in pattern:
            raise ValueError(f'"{pattern}" is not known')
        cleaned = texts.str.replace(r"(?<![\d:])24:00", "00:00", regex=True)
        times = pd.to_datetime(cleaned, format=pattern, errors="coerce", utc=True).dt.tz_localize(None)
    except (ValueError, re.error) as error:
        cure = "Write day-first, month-first, or a pattern such as %d/%m/%Y %H:%M."
        raise InputError(Problem(f"{error}. {cure}", "time_format")) from None
    days = as_duration(np.where(is_midnight, 86400.0, 0.0))
    return Stamps({"": times.to_numpy("datetime64[s]") + days}, 0 if "%z" in pattern else None)


def _from_digits(cells: Cells) -> Times:
    """YYYYMMDD with any of hour, minute and second; Unix time; or a spreadsheet's count of days."""
    if not cells[0].replace(".", "").replace(",", "").isdigit():
        cells = np.array([re.sub(r"(?<=\d)[:T_ ](?=\d)", "", cell) for cell in cells], object)
    values = np.asarray(pd.to_numeric(cells, errors="coerce"), float)
    values = values if (np.abs(values) <= _LARGEST).all() else numbers_in(cells)
    usual = np.nanmedian(values) if np.isfinite(values).any() else 0.0
    digits, start = len(str(int(usual))), np.datetime64(0, "s")
    if digits <= 5:
        return _plausible(start + as_duration(86400 * (values - _SPREADSHEET_DAY_OF_1970)))
    if digits in (9, 10, 13) and not str(usual).startswith(("19", "20")):
        return _plausible(start + as_duration(values / (1000 if digits == 13 else 1)))
    whole = values * 10.0 ** (14 - digits)
    month, day, hour, minute, second = (whole // 100**power % 100 for power in range(4, -1, -1))
    seconds = np.where((hour <= 24) & (minute < 60), 3600 * hour + 60 * minute + second, np.nan)
    return dates_of(np.where(whole >= 1e13, whole // 1e10, np.nan), month, day) + as_duration(seconds)


def _plausible(times: Times) -> Times:
    first, end = (np.datetime64(str(year), "s") for year in (_FIRST_YEAR, _LAST_YEAR + 1))
    return np.where((times >= first) & (times < end), times, np.datetime64("NaT", "s"))


def _general(cells: Cells) -> Stamps:
    parts = [cell.partition(":") for cell in cells]
    head, heads = pd.factorize(np.array([part[0] for part in parts], object))
    tail, tails = pd.factorize(np.array([part[2] for part in parts], object))
    found = [_HOUR_AFTER_DATE.fullmatch(text) for text in map(trim, heads)]
    date, dates = pd.factorize(np.array([own[1] if own else text for own, text in zip(found, heads, strict=True)]))
    hour = np.array([float(own[2]) if own else np.nan for own in found])[head]
    is_date_alone = np.isnan(hour) & (tails == "")[tail]
    seconds, offset_s = _after_midnight(np.where(is_date_alone, 0.0, hour), tail, tails)
    readings = _dates([trim(text) for text in dates])
    return Stamps({order: own[date[head]] + as_duration(seconds) for order, own in readings.items()}, offset_s)


def _dates(texts: Sequence[str]) -> dict[str, Times]:
    numbers, is_settled = np.full((len(texts), 3), np.nan), np.zeros(len(texts), bool)
    has_century = False
    for row, text in enumerate(texts):
        if found := _NUMERIC_DATE.fullmatch(text):
            first, second, third = filter(None, found.groups())
            numbers[row], is_settled[row] = (int(first), int(second), int(third)), len(first) == 4
            has_century |= len(third) == 4
        elif named := _with_month_name(text):
            numbers[row], is_settled[row] = named, True
    orders = ["year-first"] if is_settled[~np.isnan(numbers[:, 0])].all() else list(ORDERS)[: 3 - has_century]
    return {order: dates_of(*np.where(is_settled[:, None], numbers, numbers[:, ORDERS[order]]).T) for order in orders}


def _with_month_name(text: str) -> tuple[int, int, int] | None:
    months = [_MONTH[word[:3]] for word in re.findall(r"[^\W\d]+", text.casefold()) if word[:3] in _MONTH]
    numbers = re.findall(r"\d{1,4}", text)
    if not months or len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return int(year), months[-1], int(day)


def _times_of_day(cells: Cells) -> tuple[Floats, int | None]:
    """Hours alone, HHMM, or HH:MM."""
    codes, distinct = pd.factorize(cells)
    found = [re.fullmatch(r"(\d{1,4})(?:[.,]0+$)?[:h]?(.*)", trim(text)) for text in distinct]
    has_minutes = any(len(own[1]) > 2 for own in found if own)
    hours, tails = np.full(len(found), np.nan), np.full(len(found), "", object)
    for row, own in enumerate(found):
        if own and has_minutes:
            hours[row], tails[row] = int(own[1]) // 100, f"{int(own[1]) % 100:02}{own[2]}"
        elif own:
            hours[row], tails[row] = int(own[1]), own[2] if own[2][:1].isdigit() else f"00{own[2]}"
    return _after_midnight(hours[codes], codes, tails)


def _after_midnight(hour: Floats, tail: NDArray[np.intp], tails: Sequence[str] | Cells) -> tuple[Floats, int | None]:
    """In seconds, from the hour and the text that follows it; and the first row's offset from UTC."""
    seconds, noon, offset_s = np.full((3, len(tails)), np.nan)
    for row, text in enumerate(tails):
        if own := _AFTER_HOUR.fullmatch(trim(text) or "00"):
            seconds[row] = 60 * int(own[1]) + int(own[2] or 0)
            noon[row] = 12 * (own[3].casefold() == "p") if own[3] else np.nan
            if own[4] or own[5]:
                offset_s[row] = int(f"{own[5] or '+'}1") * (3600 * int(own[6] or 0) + 60 * int(own[7] or 0))
                offset_s[row] += 3600 * _ZONE_H.get((own[4] or "").casefold(), 0)
    hour = np.where(np.isnan(noon[tail]), hour, hour % 12 + noon[tail])
    total = np.where(hour <= 24, 3600 * hour + seconds[tail], np.nan)
    offsets = offset_s[tail]
    if np.isnan(offsets).all():
        return total, None
    first = offsets[~np.isnan(offsets)][0]
    return total + np.nan_to_num(first - offsets), int(first)
