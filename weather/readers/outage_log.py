"""A utility's log: one row for each interruption, or the count of outages on each day."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from components.errors import InputError, Problem, listing
from components.formats.delimited import EITHER_MARK, column_key, decimal_mark, plain_number, trim
from components.kernel import Flags, Floats
from weather.history.outage_log import OutageLog
from weather.readers.log_columns import Roles, find_roles, is_log_column
from weather.readers.simulated_log import is_simulated, read_simulated
from weather.readers.stamps import Stamps, parse_stamps
from weather.readers.table import CLOCK, Cells, Rows, Table, find_table, mostly, table_of
from weather.readers.times import TimeColumns, has_clocks, read_stamps, settle, time_columns, without_footer
from weather.readers.values import MISSING
from weather.years import HOUR, Times, year_of

_HOURS_IN = {"h": 1.0, "min": 1 / 60, "s": 1 / 3600}
_DURATION_UNITS = {"h": "h|hrs?|hours?|horas?", "min": "min|mins|minutes?|minutos?", "s": "s|secs?|seconds?|segundos?"}
_PLANNED, _YES = re.compile(r"(?i)(planned|scheduled|programad).*|maintenance"), re.compile(r"(?i)yes|y|true|s[ií]m?|1")
# The last form is a spreadsheet's, for a time of day that has run past 24:00.
_ON_THE_CLOCK = r"^(?:(\d+) days?,? |1900-01-(\d\d)[ T])?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?$"
_LONGEST_H = 24 * 365
_LARGEST = 1e15


def read_log(path: Path, columns: Mapping[str, str], time_format: str | None, duration_unit: str | None) -> OutageLog:
    notes: list[str] = []
    table = table_of(path, notes, lambda text: find_table(text, path.name, is_log_column))
    if is_simulated(table):
        return read_simulated(table, notes)
    roles = find_roles(table, columns)
    own = roles.pop("start", ())
    start = TimeColumns(own[:1], own[1:]) if own and not mostly(CLOCK, table.samples[own[0]]) else time_columns(table)
    start = start._replace(clock=own) if own and own[0] not in start.date and len(own) == 1 else start
    if start.date == roles.get("end", ())[:1] or not roles.keys() & {"end", "duration", "customers", "count", "cause"}:
        cure = "Name them, as in start=Began, end=Restored and customers=Affected, or count=Outages for a day's count."
        raise InputError(Problem(f"its columns are not known as those of an outage log. {cure}", table.name))
    _keep_one_measure_of_time(table, roles, notes)
    taken = {"start": start.all} | roles
    said = (f"{role}: {' + '.join(table.titles[index] for index in own)}" for role, own in taken.items())
    notes.append(f"{table.name} is read with {'; '.join(said)}.")

    parts = range(roles["count"][0] + 1, len(table.titles)) if "count" in roles and "cause" not in roles else ()
    rows = table.read([*parts, *(index for own in taken.values() for index in own)])
    if not len(rows.lines):
        raise InputError(Problem("there are no rows below the header. Give a log with some.", table.name))
    rows, stamps = without_footer(table, rows, start, read_stamps(table, rows, start, time_format), notes)
    times, hours = _times(table, rows, roles, stamps, time_format, notes)
    if "duration" in roles:
        hours = _durations(table, rows, roles["duration"][0], duration_unit)
    frame = pd.DataFrame({"time": times, "year": year_of(times), "day": times.astype("datetime64[D]").astype(np.int64)})
    for role in ("utility", "area", "cause"):
        frame[role] = _in_one_spelling(_texts(rows, roles.get(role, ())))
    for role, default in (("customers", np.nan), ("served", np.nan), ("count", 1.0)):
        frame[role] = _counts(table, rows, roles[role][0]) if role in roles else default
    if "customer_minutes" in roles:
        minutes = _counts(table, rows, roles["customer_minutes"][0], is_whole=False)
        hours = minutes / 60 / np.maximum(frame["customers"].to_numpy(), 1)
    frame["line"], frame["duration_h"] = rows.lines, np.nan if hours is None else hours
    frame["customer_h"] = frame["customers"] * frame["duration_h"]
    frame["planned"] = _is_planned(table, rows, roles.get("planned", ())) | _are(_PLANNED, frame["cause"].to_numpy())
    frame["outage"] = _outages(frame, _texts(rows, roles.get("id", ())))
    frame = _without_unusable(frame, table, rows, [own for own in ("customers", "count") if own in roles], hours, notes)
    if "id" in roles and (twice := frame.drop(columns="line").duplicated()).any():
        place = table.place(frame["line"][twice].iloc[0])
        notes.append(f"{place}: it repeats an earlier row, id and all. Such rows count again: {twice.sum():,} in all.")
    if causes := _counts_by_cause(table, rows, parts, frame):
        notes.append(f"The count is split by cause: {listing(title for title, _ in causes)}.")
        frame = pd.concat(frame.assign(cause=name, count=own) for name, own in causes)
        frame["outage"] = np.arange(len(frame))
    return OutageLog(table.name, frame.reset_index(drop=True), tuple(notes), place=table.place)


def _keep_one_measure_of_time(table: Table, roles: Roles, notes: list[str]) -> None:
    """The most exact: an end with a date and a time of day, then a duration, then any other."""
    ends = [cell for index in roles.get("end", ()) for cell in table.samples[index]]
    has_clock = has_clocks(ends) or mostly(re.compile(r"\d{5}[.,]"), ends)
    is_exact = has_clock and not mostly(CLOCK, table.samples[roles["end"][0]])
    order = ["end"] * is_exact + ["duration"] + ["customer_minutes"] * ("customers" in roles) + ["end"] * has_clock
    kept = next((role for role in order if role in roles), None)
    if kept is None and "end" in roles:
        notes.append("The ends have no time of day, so the log gives no durations.")
    for role in {"end", "duration", "customer_minutes"} - {kept}:
        roles.pop(role, None)


def _times(
    table: Table, rows: Rows, roles: Roles, starts: Stamps, time_format: str | None, notes: list[str]
) -> tuple[Times, Floats | None]:
    """When each row began and, if the log has ends, its hours."""
    if "end" not in roles:
        return settle([starts], table.name, notes)[0], None
    date, *clock = (rows.cells[index] for index in roles["end"])
    is_open = _is_missing(date)
    if mostly(CLOCK, table.samples[roles["end"][0]]):
        times = settle([starts], table.name, notes)[0]
        of_day = parse_stamps(np.full(len(date), "1970-01-01", object), date, None).readings[""]
        notes.append("The ends have no date, so each is taken as within a day of its start.")
        hours = np.asarray((of_day - times) / HOUR % 24)
    else:
        ends = parse_stamps(date, clock[0] if clock else None, time_format)
        fewest = min(np.isnat(own).sum() for own in ends.readings.values())
        ends = ends._replace(readings={key: own for key, own in ends.readings.items() if np.isnat(own).sum() == fewest})
        if len(orders := [order for order in starts.readings if order in ends.readings]) > 1:
            # Read the wrong way round, an outage past midnight would last a month.
            longest = {key: np.nansum(np.abs((ends.readings[key] - starts.readings[key]) / HOUR)) for key in orders}
            ends = ends._replace(readings={k: ends.readings[k] for k in orders if longest[k] <= min(longest.values())})
        filled = {
            key: np.where(np.isnat(own), next(iter(starts.readings.values())), own)
            for key, own in ends.readings.items()
        }
        times, until = settle([starts, ends._replace(readings=filled)], table.name, notes)
        hours = np.where(np.isnat(next(iter(ends.readings.values()))), np.nan, (until - times) / HOUR)
    if (wrong := np.isnan(hours) & ~is_open).any():
        cure = "Write it like 2020-01-31 14:00, or give the time format."
        place, title = table.place(rows.lines[wrong.argmax()]), table.titles[roles["end"][0]]
        raise InputError(Problem(f'"{date[wrong.argmax()][:60]}" is not a time. {cure}', place, title))
    return times, hours


def _durations(table: Table, rows: Rows, index: int, unit: str | None) -> Floats:
    if mostly(re.compile(_ON_THE_CLOCK), table.samples[index]):
        cells = rows.cells[index]
        parts = pd.Series(cells).str.strip().str.extract(_ON_THE_CLOCK).astype(float)
        if (wrong := parts[2].isna().to_numpy() & ~_is_missing(cells)).any():
            text = f'"{cells[wrong.argmax()][:60]}" is not a duration. Write hours and minutes, such as 26:30.'
            raise InputError(Problem(text, table.place(rows.lines[wrong.argmax()]), table.titles[index]))
        hours = 24 * parts[[0, 1]].sum(axis="columns") + parts[2] + parts[3] / 60 + parts[4].fillna(0) / 3600
        return np.asarray(hours / (60 if re.search(r"(?i)(?<!:)\bmm?:ss", table.labels[index]) else 1), float)
    key = column_key(table.labels[index])
    unit = unit or next((own for own, forms in _DURATION_UNITS.items() if re.search(f"(^|_)({forms})(_|$)", key)), None)
    if unit not in _HOURS_IN:
        text = "the file does not say which unit this is in. Give the duration's unit: h, min or s."
        raise InputError(Problem(text, table.name, table.titles[index]))
    return _counts(table, rows, index, is_whole=False) * _HOURS_IN[unit]


def _counts(table: Table, rows: Rows, index: int, is_whole: bool = True) -> Floats:
    codes, distinct = pd.factorize(rows.cells[index])
    texts = [trim(cell) for cell in distinct]
    mark, values = decimal_mark(texts, "" if is_whole else table.delimiter), np.full(len(texts), np.nan)
    for own, text in enumerate(texts):
        try:
            if not MISSING.fullmatch(text):
                # Customers come whole, so 1.200 is twelve hundred.
                is_grouped = is_whole and EITHER_MARK.fullmatch(text) and mark is None
                values[own] = float(re.sub("[.,]", "", text) if is_grouped else plain_number(text, mark))
        except ValueError:
            place = table.place(rows.lines[np.argmax(codes == own)])
            text = f'"{text[:60]}" is not a plain number. Write digits only, such as 12.'
            raise InputError(Problem(text, place, table.titles[index])) from None
    if (huge := np.isfinite(values) & (values > _LARGEST)).any():
        place = table.place(rows.lines[huge[codes].argmax()])
        text = f'"{texts[huge.argmax()][:60]}" is too large. Correct it, or leave the cell empty.'
        raise InputError(Problem(text, place, table.titles[index]))
    return np.where(np.isfinite(values) & (values >= 0), values, np.nan)[codes]


def _texts(rows: Rows, indices: tuple[int, ...]) -> Cells:
    joined = np.full(len(rows.lines), "", object)
    for index in indices:
        joined = joined + " " + rows.cells[index]
    codes, distinct = pd.factorize(joined)
    # ANEEL's utilities part the levels of a cause in two ways.
    return np.array([" ".join(re.sub(r"\s*;\s*", " - ", trim(text)).split()) for text in distinct], object)[codes]


def _in_one_spelling(names: Cells) -> Cells:
    """North and NORTH are one area, whose customers count once."""
    codes, distinct = pd.factorize(names)
    first: dict[str, str] = {}
    return np.array([first.setdefault(name.casefold().rstrip("."), name) for name in distinct], object)[codes]


def _is_missing(cells: Cells) -> Flags:
    return np.array([len(cell) < 8 and bool(MISSING.fullmatch(cell.strip())) for cell in cells], bool)


def _is_planned(table: Table, rows: Rows, indices: tuple[int, ...]) -> Flags:
    """A yes answers the column's title, which may ask the opposite, or ask for a type's code."""
    texts, title = _texts(rows, indices), " ".join(column_key(table.titles[index]) for index in indices)
    if re.search(r"^(un|non?_?|not_|n[aã]o_)(planned|scheduled|programad)|forced", title):
        return _are(_PLANNED, texts) | _are(re.compile(r"(?i)no?|n[aã]o|false|0"), texts)
    return _are(_PLANNED, texts) | (_are(_YES, texts) & (not re.search("type|tipo", title)))


def _are(pattern: re.Pattern[str], texts: Cells) -> Flags:
    codes, distinct = pd.factorize(texts)
    return np.array([bool(pattern.fullmatch(text)) for text in distinct], bool)[codes]


def _outages(frame: pd.DataFrame, ids: Cells) -> "pd.Series[int]":
    """Rows with one id are the steps of one outage. Some utilities count anew each year."""
    own = np.where(ids == "", np.arange(len(ids)), -1)
    return frame.assign(id=ids, own=own).groupby(["utility", "year", "id", "own"], sort=False).ngroup()


def _without_unusable(
    frame: pd.DataFrame, table: Table, rows: Rows, needed: list[str], hours: Floats | None, notes: list[str]
) -> pd.DataFrame:
    reasons = {f"has no {role}": frame[role].isna().to_numpy() for role in needed}
    if hours is not None:
        reasons |= {
            "has no end": np.isnan(hours),
            "ends before it starts": hours < 0,
            "lasts over a year": hours > _LONGEST_H,
        }
    for reason, own in reasons.items():
        if own.any():
            notes.append(
                f"{table.place(rows.lines[own.argmax()])}: it {reason}. Such rows are left out: {own.sum():,} in all."
            )
    frame = frame.iloc[np.flatnonzero(~np.logical_or.reduce([np.zeros(len(frame), bool), *reasons.values()]))]
    if frame.empty:
        raise InputError(Problem(f"no row can be used. {notes[-1]} Check which column holds what.", table.name))
    return frame


def _counts_by_cause(
    table: Table, rows: Rows, following: range | tuple[()], frame: pd.DataFrame
) -> list[tuple[str, Floats]]:
    """The columns after a day's count that add up to it."""
    total, causes = np.zeros(len(frame)), []
    for index in following:
        try:
            counts = np.nan_to_num(_counts(table, rows, index))[frame.index]
        except InputError:  # a column of remarks
            continue
        total += counts
        causes.append((table.titles[index], counts))
        if len(causes) > 1 and np.array_equal(total, frame["count"]):
            return causes
    return []
