"""The layouts that the general reader cannot tell by itself. Each becomes a table whose labels name the unit."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from components.errors import InputError, Problem
from components.formats.delimited import column_key
from weather.readers.columns import M_S, is_speed, unit_in, unit_in_cell
from weather.readers.stamps import numbers_in
from weather.readers.table import WHITESPACE, Table, find_table, split
from weather.readers.times import TYPICAL_YEAR

_ISD = re.compile(r"\d{4}[0-9A-Z]{6}\d{5}(\d{12}).[+-]\d{5}[+-]\d{6}.{24}(.{5})(\d{4}.)")
_ISD_LITE = re.compile(r"\d{4} \d\d \d\d \d\d([ \d-]{5}\d){8}\s*")
_ISD_ERRONEOUS = ("3", "7")
_ASOS_UNITS = {"sknt": "kt", "gust": "kt", "peak_wind_gust": "kt", "sped": "mph"}
_METAR_WIND = re.compile(r"\b(?:\d{3}|VRB)(\d\d)(?:G\d+)?KT\b")
_ANEMOMETER = re.compile(r"(?i)(?:anemometer|sensor|measurement) height\W+([\d.]+ ?(?:m|ft))")
_EPW_HEADER_LINES, _EPW_SPEED, _SRW_HEADER_LINES = 8, 21, 5


def wind_table(text: str, name: str, column: str | None) -> Table:
    lines = text[:100_000].split("\n")[:10]
    first = next(filter(str.strip, lines), "")
    if _ISD.match(first):
        return _raw_isd(text, name)
    if _ISD_LITE.fullmatch(first):
        return _isd_lite(text, name)
    if re.match(r"(?i)location,", first) and any(line.upper().startswith("DATA PERIODS") for line in lines):
        return _epw(text, name)
    if len(lines) > _SRW_HEADER_LINES and _is_srw([split(line, ",") for line in lines[:_SRW_HEADER_LINES]]):
        return _srw(text, name)
    table = find_table(text, name, lambda key: is_speed(key) or key == column_key(column or "-"))
    for titles, adapt in _BY_TITLES:
        if titles <= set(table.titles):
            return adapt(table)
    return _with_what_is_stated(table)


def _with_what_is_stated(table: Table) -> Table:
    """A unit can stand in the cells, or in a line above the header; and so can the anemometer's height."""
    said = {unit_in(line) for line in table.preamble if re.search(r"(?i)unit|unidad|speed|wind|veloc|vent", line)}
    heights = [found[1] for line in table.preamble if (found := _ANEMOMETER.search(line))]
    labels = []
    for label, cells in zip(table.labels, table.samples, strict=True):
        is_wind = is_speed(column_key(label))
        own = {unit_in_cell(cell) for cell in cells[:20] if len(cell) < 15} - {None}
        units = own or (said - {None} if is_wind else set())
        unit = [f"({units.pop()})"] if len(units) == 1 and not unit_in(label) else []
        labels.append(" ".join([label, *unit, *heights * (is_wind and len(heights) == 1)]))
    return replace(table, labels=labels)


def _isd_table(name: str, rows: Iterable[str], first_line: int, layout: str) -> Table:
    titles = ["time", "speed", "gust", "station"]
    labels = ["time", "speed (0.1 m/s)", "gust (0.1 m/s)", "station"]
    return Table(name, titles, labels, "\n".join(rows), first_line, layout=layout, clock="UTC")


def _isd_speed(value: str, quality: str) -> str:
    return "" if value == "9999" or quality in _ISD_ERRONEOUS else value


def _raw_isd(text: str, name: str) -> Table:
    def row(number: int, line: str) -> str:
        if not (found := _ISD.match(line)):
            if line.strip():
                cure = "Remove it, or fetch the file again."
                raise InputError(Problem(f"this is not a line of NOAA's ISD. {cure}", f"{name}, line {number}"))
            return ""
        gust = re.search(r"OC1(\d{4})(.)", re.split("REM|EQD", line[105:])[0])
        speeds = _isd_speed(line[65:69], line[69]), _isd_speed(*gust.groups()) if gust else ""
        return ",".join([found[1], *speeds, f"{line[4:10]}-{line[10:15]}"])

    return _isd_table(name, (row(*own) for own in enumerate(text.split("\n"), 1)), 1, "NOAA ISD")


def _isd_csv(table: Table) -> Table:
    wanted = [table.titles.index(own) if own in table.titles else None for own in ("STATION", "DATE", "WND", "OC1")]
    rows = table.read(index for index in wanted if index is not None)
    columns = ([""] * len(rows.lines) if index is None else rows.cells[index] for index in wanted)
    lines = [""] * (rows.lines[-1] - table.first_line + 1 if len(rows.lines) else 0)
    for line, station, time, *groups in zip(rows.lines, *columns, strict=True):
        speeds = (_isd_speed(*["", "", *group.split(",")][-2:]) for group in groups)
        lines[line - table.first_line] = ",".join([time, *speeds, station])
    return _isd_table(table.name, lines, table.first_line, "NOAA ISD, CSV")


def _isd_lite(text: str, name: str) -> Table:
    titles = ["year", "month", "day", "hour", *[""] * 4, "speed", *[""] * 3]
    labels = [f"{title} (0.1 m/s)" if title == "speed" else title for title in titles]
    return Table(name, titles, labels, text, 1, WHITESPACE, layout="NOAA ISD-Lite", clock="UTC")


def _epw(text: str, name: str) -> Table:
    """Hours count from 1, and the rows of each share it evenly. The field of minutes is filled in many ways."""
    rows = [line.split(",") for line in text.split("\n")[_EPW_HEADER_LINES:]]

    def lines() -> Iterator[str]:
        for hour in (list(own) for _, own in groupby(rows, lambda row: row[:4])):
            for number, row in enumerate(hour):
                if len(row) <= _EPW_SPEED or not row[3].strip().isdecimal():
                    yield ",".join(row[:3])
                else:
                    yield ",".join([*row[:3], str(int(row[3]) - 1), str(60 * number // len(hour)), row[_EPW_SPEED]])

    titles = ["year", "month", "day", "hour", "minute", "speed"]
    labels = [*titles[:-1], "speed at 10 m (m/s)"]
    return Table(name, titles, labels, "\n".join(lines()), _EPW_HEADER_LINES + 1, layout="EPW")


def _is_srw(header: list[list[str]]) -> bool:
    heights = [cell for cell in header[4] if cell]
    return (
        "speed" in map(str.casefold, header[2]) and bool(heights) and all(re.fullmatch(r"[\d.]+", h) for h in heights)
    )


def _srw(text: str, name: str) -> Table:
    """One year with no times: its rows are spread evenly."""
    lines = text.rstrip("\n, ").split("\n")
    titles, units, heights = (split(line, ",") for line in lines[2:_SRW_HEADER_LINES])
    rows = lines[_SRW_HEADER_LINES:]
    days = 366 if len(rows) % 8784 == 0 else 365
    if len(rows) % (24 * days):
        cure = "Give a whole year, of 8,760 rows or a multiple."
        raise InputError(Problem(f"it has {len(rows):,} rows and no times. {cure}", name))
    times = np.datetime64(f"{TYPICAL_YEAR - (days - 365)}", "s") + np.arange(len(rows)) * (86400 * days) // len(rows)
    labels = [f"{title} at {height} m ({unit})" for title, unit, height in zip(titles, units, heights, strict=False)]
    body = "\n".join(f"{time},{row}" for time, row in zip(times.astype(str), rows, strict=True))
    return Table(name, ["time", *titles[: len(labels)]], ["time", *labels], body, _SRW_HEADER_LINES + 1, layout="SRW")


def _asos(table: Table) -> Table:
    labels = [f"{title} ({_ASOS_UNITS[title]})" if title in _ASOS_UNITS else title for title in table.titles]
    return replace(table, labels=labels, layout="Iowa ASOS", preferred=("sknt", "sped", "gust", "gust_mph"))


def _lcd(table: Table) -> Table:
    """Older files are in mph and newer ones in m/s, under the same titles. The METAR in each row has the knots."""
    unit = ""
    if "REM" in table.titles:
        speed, remarks = table.titles.index("HourlyWindSpeed"), table.titles.index("REM")
        rows = table.read([speed, remarks])
        found = map(_METAR_WIND.search, rows.cells[remarks])
        knots = np.array([float(own[1]) if own else np.nan for own in found])
        ratios = numbers_in(rows.cells[speed]) / np.where(knots >= 5, knots, np.nan)
        if np.isfinite(ratios).any():
            ratio = np.nanmedian(ratios)
            unit = next((u for u in ("mph", "m/s", "km/h", "kt") if abs(ratio * M_S[u] / M_S["kt"] - 1) < 0.06), "")
    labels = [f"{title} ({unit})" if unit and title.endswith("Speed") else title for title in table.titles]
    # A value that NOAA doubts ends in s.
    body = re.sub(r'(?<=[,"])[\d.]+s(?![^,"\n])', "", table.body)
    return replace(
        table, labels=labels, body=body, layout="NOAA LCD", preferred=("HourlyWindSpeed", "HourlyWindGustSpeed")
    )


def _knmi(table: Table) -> Table:
    return replace(table, layout="KNMI", preferred=("FH", "FG"), clock="UTC")


_BY_TITLES: tuple[tuple[set[str], Callable[[Table], Table]], ...] = (
    ({"DATE", "WND"}, _isd_csv),
    ({"station", "valid"}, _asos),
    ({"DATE", "HourlyWindSpeed"}, _lcd),
    ({"STN", "YYYYMMDD"}, _knmi),
)
