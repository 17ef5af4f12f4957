"""A table's times: which columns hold them, and whether the day or the month comes first."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from components.errors import InputError, Problem, listing
from components.formats.delimited import column_key, trim
from weather.readers.stamps import Stamps, as_duration, dates_of, numbers_in, parse_stamps
from weather.readers.table import CLOCK, DATE, TIME_NAME, Rows, Table, mostly
from weather.years import HOUR, Times

TYPICAL_YEAR = 2001
"""The label of a year whose months come from different years."""
MOST_ROWS_NAMED = 5
_PARTS = {
    "year": "year|yr|yy|yyyy|ano|año|jahr|jaar|annee|année|an",
    "month": "month|mo|mon|mm|m|mes|mês|monat|maand|mois",
    "day": "day|dy|dd|d|dia|día|tag|dag|jour",
    "day of year": "doy|day_of_(the_)?year|julian(_day)?|jday|yday",
    "hour": "hour|hr|hh|h|hora|hhmm|stunde|uur|heure",
    "minute": "minute|minuto|min|mn|mi|mm",
    "second": "second|sec|ss",
}
_CLOCK_NAME = re.compile(r"(time|hour|hora|hh|hr|hhmm|hrmn|uur|heure|zeit|uhrzeit|stunde)(_|$)|utc$|[ecmpl]st$")
_MOST_FOOTER_ROWS = 30
_MOST_DAYS = 367
"""The end of a leap year, where the day has a fraction."""


class TimeColumns(NamedTuple):
    """A column of dates or whole times, or else of each part of the date; and those of the time of day."""

    date: tuple[int, ...]
    clock: tuple[int, ...]

    @property
    def all(self) -> tuple[int, ...]:
        return (*self.date, *self.clock)


def time_columns(table: Table) -> TimeColumns:
    keys = [column_key(title) for title in table.titles]
    parts: dict[str, int] = {}
    for index, key in enumerate(keys):
        named = (part for part, names in _PARTS.items() if re.fullmatch(rf"({names})(_(utc|gmt|lst|local|\d.*))?", key))
        if part := next((part for part in named if part not in parts), None):
            parts[part] = index
    dated = [index for index, cells in enumerate(table.samples) if mostly(DATE, cells)]
    dated.sort(key=lambda index: (not has_clocks(table.samples[index]), not TIME_NAME.search(keys[index])))
    dated.sort(key=lambda index: len(table.samples[index]) < max(map(len, table.samples)) / 2)
    if dated and has_clocks(table.samples[dated[0]]):
        return TimeColumns((dated[0],), ())
    if not dated and keys[:1] == ["column_1"]:
        parts = _leading_parts(table.samples)

    date = next(
        ([parts[p] for p in own] for own in (("year", "month", "day"), ("year", "day of year")) if {*own} <= {*parts}),
        [],
    )
    date = dated[:1] or date or [index for index, key in enumerate(keys) if TIME_NAME.search(key) or not key][:1]
    if not date:
        cure = "Head its column time, or give columns year, month, day and hour."
        raise InputError(Problem(f"no column holds the time. {cure}", table.name))
    clocks = [index for index, key in enumerate(keys) if _CLOCK_NAME.match(key) and table.samples[index]]
    clocks += [index for index, cells in enumerate(table.samples) if mostly(CLOCK, cells) and index == date[-1] + 1]
    clock = [index for index in (*clocks, parts.get("hour")) if index is not None and index not in (*date, *dated)][:1]
    if clock and not mostly(CLOCK, table.samples[clock[0]]) and "minute" in parts:
        clock += [parts[part] for part in ("minute", "second") if part in parts]
    return TimeColumns(tuple(date), tuple(clock))


def has_clocks(cells: Sequence[str]) -> bool:
    """Midnight alone may be a spreadsheet's way to write a date."""
    return any(re.search(r"\d:\d\d|^\d{10}", cell) and not re.search(r"\b0?0:00(:00)?$", cell) for cell in cells)


def _leading_parts(samples: list[list[str]]) -> dict[str, int]:
    """With no header: the first columns that can be a year, a month, a day, an hour and a minute."""
    parts: dict[str, int] = {}
    ranges = {"year": (1800, 2200), "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 59)}
    for cells, (part, (low, high)) in zip(samples[:-1], ranges.items(), strict=False):
        if not all(cell.isdecimal() and low <= float(cell) <= high for cell in cells):
            break
        if part == "minute" and len(set(zip(*samples[:4], strict=False))) == len(cells):
            break
        parts[part] = len(parts)
    return parts


def read_stamps(table: Table, rows: Rows, columns: TimeColumns, time_format: str | None) -> Stamps:
    date, clock = ([rows.cells[index] for index in own] for own in columns)
    if len(date) == 1:
        stamps = parse_stamps(date[0], clock[0] if clock else None, time_format)
    else:
        year, rest = numbers_in(date[0]), [numbers_in(own, most=_MOST_DAYS) for own in date[1:]]
        ones = np.ones(len(year))
        days = (
            dates_of(year, *rest) if len(rest) == 2 else dates_of(year, ones, ones) + as_duration(86400 * (rest[0] - 1))
        )
        since_1970 = parse_stamps(np.full(len(year), "1970-01-01", object), clock[0], None) if clock else None
        days = days + (since_1970.readings[""] - np.datetime64(0, "s")) if since_1970 else days
        stamps = Stamps({"": days})
    if clock[1:]:
        later = as_duration(60 * numbers_in(clock[1], most=60) + (numbers_in(clock[2], most=60) if clock[2:] else 0.0))
        stamps = stamps._replace(readings={order: times + later for order, times in stamps.readings.items()})
    heading = " ".join(table.labels[index] for index in columns.all).casefold()
    if stamps.utc_offset_s is None and (table.clock == "UTC" or re.search(r"\b(utc|gmt)\b(?!\s*[+-])", heading)):
        stamps = stamps._replace(utc_offset_s=0)
    for order, hint in (("day-first", r"dd\Wmm"), ("month-first", r"mm\Wdd\Wyy")):
        if re.search(hint, heading) and order in stamps.readings and not np.isnat(stamps.readings[order]).any():
            return stamps._replace(readings={"": stamps.readings[order]})
    return stamps


def without_footer(
    table: Table, rows: Rows, columns: TimeColumns, stamps: Stamps, notes: list[str]
) -> tuple[Rows, Stamps]:
    """Keep the orders in which every row has a time. A few last rows with none are left out; others are an error."""
    fewest = min((np.isnat(times) for times in stamps.readings.values()), key=np.count_nonzero)
    bad = np.flatnonzero(fewest)
    texts = {row: " ".join(trim(rows.cells[index][row]) for index in columns.all).strip() for row in bad[:1000]}
    last = len(fewest) - np.argmin(fewest[::-1])
    is_footer = (bad >= last) & (len(fewest) - last <= _MOST_FOOTER_ROWS) & ~fewest.all()
    # A row that is blank, or has words for its time and no number at all, belongs to a header or a comment.
    wrong = [row for row in bad[~is_footer][:1000] if any(re.search(r"\d", own[row]) for own in rows.cells.values())]
    if wrong or len(bad) > 1000 or fewest.all():
        cure = "Write it like 2020-01-31 14:00, or give the time format."
        raise InputError(
            *(
                Problem(
                    f'"{texts[row][:60]}" is not a time. {cure}',
                    table.place(rows.lines[row]),
                    table.titles[columns.date[0]],
                )
                for row in (wrong or bad)[:MOST_ROWS_NAMED]
            )
        )
    if said := [row for row in bad if texts[row]]:
        notes.append(
            f'{table.place(rows.lines[said[0]])}: "{texts[said[0]][:40]}" is no time. '
            f"Such rows are left out: {len(said)}."
        )
    readings = {order: times[~fewest] for order, times in stamps.readings.items()}
    return rows.only(~fewest), stamps._replace(
        readings={o: own for o, own in readings.items() if not np.isnat(own).any()}
    )


def settle(stamps: Sequence[Stamps], name: str, notes: list[str]) -> list[Times]:
    """The times of each of these files or columns, on the clock of the first, in the one order that suits them all."""
    open_orders = [set(own.readings) for own in stamps if set(own.readings) - {"", "year-first"}]
    orders = sorted(set.intersection(*open_orders)) if open_orders else [""]
    if not orders:
        raise InputError(Problem("some dates are day first, and others month first. Write them all one way.", name))

    def times_in(order: str) -> list[Times]:
        zero = stamps[0].utc_offset_s
        shifts = [0 if zero is None or own.utc_offset_s is None else zero - own.utc_offset_s for own in stamps]
        chosen = [own.readings.get(order, next(iter(own.readings.values()))) for own in stamps]
        return [times + np.timedelta64(shift, "s") for times, shift in zip(chosen, shifts, strict=True)]

    options = {order: times_in(order) for order in orders}
    if len(orders) > 1:
        joined = {order: np.concatenate(times) for order, times in options.items()}
        if any(not np.array_equal(times, joined[orders[0]]) for times in joined.values()):
            orders = _likeliest(options)
            if len(orders) > 1:
                cure = f"Say which with the time format: {listing(orders, last='or')}."
                could = listing((order.replace("-", " ") for order in orders), last="or")
                raise InputError(
                    Problem(f"its dates could be {could}, and the series does not settle it. {cure}", name)
                )
            notes.append(
                f"{name}: dates are read {orders[0].replace('-', ' ')}, since only so do they follow each other."
            )
    return options[orders[0]]


def _likeliest(options: dict[str, list[Times]]) -> list[str]:
    """Those in which the rows are in order, and of these, those with no long gaps."""

    def disorder(files: list[Times]) -> int:
        steps = np.concatenate([np.diff(times) / HOUR for times in files])
        return int(min((steps < 0).sum(), (steps > 0).sum()))

    def coverage(files: list[Times]) -> float:
        steps = np.diff(np.unique(np.concatenate(files))) / HOUR
        return float(np.minimum(steps, 1.5 * np.median(steps)).sum() / steps.sum()) if len(steps) else 1.0

    orders = [order for order, files in options.items() if not disorder(files)] or list(options)
    full = [order for order in orders if coverage(options[order]) > 0.8]
    return [order for order in orders if order in full or not full or coverage(options[order]) > 0.4]


def as_typical_year(times: Times) -> Times | None:
    """One year in even steps, if these are its twelve months taken from different years."""
    steps = np.diff(times)
    if len(times) % 365 or 365 * 86400 % len(times) or times[0] - times[0].astype("datetime64[Y]") > 24 * HOUR:
        return None
    step = np.timedelta64(365 * 86400 // len(times), "s")
    jumps, after = np.abs(steps[steps != step] / HOUR), times[1:][steps != step]
    are_new_months = (after - after.astype("datetime64[M]") <= 24 * HOUR).all()
    if not (0 < len(jumps) < 12 and (jumps > 8000).any() and are_new_months):
        return None
    return np.datetime64(f"{TYPICAL_YEAR}", "s") + step * np.arange(len(times))
