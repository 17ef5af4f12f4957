"""One record from any number of files, or from an array."""

import glob
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from components.errors import InputError, Problem, listing
from components.formats.files import from_home, refuse_impossible
from components.formats.shelf import shelved
from components.kernel import Floats
from weather.readers.columns import M_S, Column, SpeedUnit, choose_speed, named
from weather.readers.grids import array_source, netcdf_engine, netcdf_source
from weather.readers.sources import Readings, Source, table_source
from weather.readers.times import TYPICAL_YEAR, as_typical_year, settle
from weather.readers.values import are_marks, spikes, without_false_wind
from weather.record import Found, Provenance, Record, WindRecord
from weather.sources import InMemory, WindOptions
from weather.years import HOUR, Times

Files: TypeAlias = str | Path | Sequence[str | Path]
_Parts: TypeAlias = tuple[tuple[Path, int, int], ...] | tuple[InMemory]
"""Files with their sizes and times of change, so that a changed one is read again."""
_Record = TypeVar("_Record", bound=Record)
_MOST_FILES, _MOST_REPEATED, _DOUBTFUL_MEAN_M_S = 5000, 0.05, 20.0
_STUCK_READINGS, _STUCK_DAYS = 30, 4
_NO_READINGS = ("license", "licence", "readme")


class _Part(NamedTuple):
    source: Source
    column: Column
    readings: Readings
    found: Floats
    values: Floats
    """What is simulated: where no gust was reported, the mean speed."""


def read_wind(
    source: "Files | pd.Series[Any] | xr.DataArray | WindRecord | InMemory",
    *,
    column: str | None = None,
    unit: SpeedUnit | None = None,
    height_m: float | None = None,
    lat: float | None = None,
    lon: float | None = None,
    time_format: str | None = None,
    max_m_s: float | None = None,
) -> WindRecord:
    """One record, in m/s, from a file, a folder, a pattern with `*`, a list of those, a Series or a DataArray.

    The options are needed only where the source does not settle the matter. `column` is a title, or `mean` or `gust`;
    `height_m` chooses among heights; `lat` and `lon` choose a grid's point; `time_format` is `day-first`, `month-first`
    or a `strptime` pattern. Speeds over `max_m_s` are taken as missing.
    """
    options = WindOptions(
        column=column, unit=unit, height_m=height_m, lat=lat, lon=lon, time_format=time_format, max_m_s=max_m_s
    )
    if not isinstance(source, WindRecord):
        return _shelved(_read_wind, source, options)
    if unit not in (None, "m/s") or column or max_m_s:
        raise InputError("A WindRecord is read already, in m/s. Give column, unit and max_m_s to read_wind.")
    return source


def read_series(source: Files | InMemory, options: WindOptions) -> Record:
    """Readings of anything that is never negative, in any unit."""
    return _shelved(_read_series, source, options)


def _shelved(read: Callable[[_Parts, WindOptions], _Record], source: object, options: WindOptions) -> _Record:
    if not isinstance(source, Path | tuple | InMemory):
        return read(_parts(source), options)
    return shelved((read.__name__, source, options), lambda: read(_parts(source), options))


@lru_cache(maxsize=8)
def _read_wind(parts: _Parts, options: WindOptions) -> WindRecord:
    notes: list[str] = []
    read, times, provenance = _read_all(parts, options, _wind_part, notes)
    first = read[0].column
    for part in read:
        if (part.column.kind, part.column.height_m) != (first.kind, first.height_m):
            text = f'it gives "{part.column.shown}", but {read[0].source.name} gives "{first.shown}". Name one column.'
            raise InputError(Problem(text, part.source.name))
    found = np.concatenate([part.found for part in read])
    if np.isnan(found).all():
        raise InputError(Problem("every reading is missing. Choose another column.", provenance.name, first.shown))
    facts = Found(len(found), int(np.isnan(found).sum()), float(np.nanmean(found)), float(np.nanmax(found)))
    speeds = np.concatenate([part.values for part in read])
    notes += _doubts(read, times, speeds, facts)
    provenance = provenance._replace(
        kind=first.kind or "mean", unit=first.unit or "", height_m=first.height_m, found=facts, notes=_once(notes)
    )
    return _record(WindRecord, times, speeds, provenance)


@lru_cache(maxsize=8)
def _read_series(parts: _Parts, options: WindOptions) -> Record:
    notes: list[str] = []
    read, times, provenance = _read_all(parts, options, _series_part, notes)
    values = np.concatenate([part.values for part in read])
    return _record(Record, times, values, provenance._replace(notes=_once(notes)))


def _read_all(
    parts: _Parts, options: WindOptions, take: Callable[[Source, WindOptions, list[str]], _Part], notes: list[str]
) -> tuple[list[_Part], Times, Provenance]:
    read = []
    for part in parts:
        with _opened(part, options, notes) as source:
            read.append(take(source, options, notes))
    source = read[0].source
    name = source.name if len(read) == 1 else f"{source.name} and {len(read) - 1:,} more"
    times = np.concatenate(settle([part.readings.stamps for part in read], name, notes))
    if (typical := as_typical_year(times)) is not None:
        times = typical
        notes.append(f"{name} is a typical year, with months from different years. It is labelled {TYPICAL_YEAR}.")
    _mind_repeats(read, times, notes)
    offset_s = read[0].readings.stamps.utc_offset_s
    clock = "" if offset_s is None else "UTC" + f"{offset_s / 3600:+g}" * bool(offset_s)
    return read, times, Provenance(name, len(read), source.layout, read[0].column.shown, clock=clock)


def _parts(source: object) -> _Parts:
    if isinstance(source, InMemory | pd.Series | xr.DataArray):
        return (source if isinstance(source, InMemory) else InMemory(source),)
    paths = files_of(source)
    states = [path.stat() if path.is_file() else None for path in paths]
    return tuple(
        (path.absolute(), own.st_size if own else 0, own.st_mtime_ns if own else 0)
        for path, own in zip(paths, states, strict=True)
    )


def files_of(source: object) -> list[Path]:
    """Those that a path, a folder, a pattern or a list of them stands for."""
    given = source if isinstance(source, list | tuple) else [source]
    if not (given and all(isinstance(own, str | Path) for own in given)):
        raise InputError("This takes files, a pandas Series or an xarray DataArray. Give one of those.")
    paths = list(dict.fromkeys(path for own in given for path in _expanded(from_home(Path(str(own))))))
    if len(paths) > _MOST_FILES:
        raise InputError(f"There are {len(paths):,} files, and the limit is {_MOST_FILES:,}. Join some.")
    return paths


def _expanded(path: Path) -> list[Path]:
    refuse_impossible(path)
    try:
        if path.is_file() or not (path.is_dir() or {*"*?"} & {*str(path)}):
            return [path]
        # Path.glob takes no pattern that starts at the root.
        found = path.iterdir() if path.is_dir() else map(Path, glob.glob(str(path).replace("[", "[[]")))  # noqa: PTH207
        files = sorted(own for own in found if own.is_file() and own.stem.casefold() not in _NO_READINGS)
    except (OSError, ValueError) as error:
        raise InputError(Problem(f"it cannot be read: {error}. Check the path.", str(path)[:100])) from None
    if files := [own for own in files if not own.name.startswith((".", "~$"))]:
        return files
    raise InputError(Problem("no file is there. Check the path.", str(path)))


@contextmanager
def _opened(part: tuple[Path, int, int] | InMemory, options: WindOptions, notes: list[str]) -> Iterator[Source]:
    if isinstance(part, InMemory):
        yield array_source(part.data, options.lat, options.lon, notes)
    elif netcdf_engine(part[0]):
        with netcdf_source(part[0], options.lat, options.lon, notes) as source:
            yield source
    else:
        if options.lat is not None or options.lon is not None:
            notes.append("lat and lon choose a point of a grid, and are not used for a table.")
        yield table_source(part[0], options.column, options.time_format, notes)


def _wind_part(source: Source, options: WindOptions, notes: list[str]) -> _Part:
    column = choose_speed(source.columns, options.column, options.height_m, source.preferred, source.name)
    others = [own for own in source.columns if own.kind and own != column]
    if others and not (options.column and len(named(source.columns, options.column, source.name)) == 1):
        offered = listing((f'"{own.shown}" ({own.kind})' for own in others), most=5)
        notes.append(f'"{column.shown}" is taken as the wind ({column.kind or "mean"}). The file also has {offered}.')
    if options.unit and column.unit and options.unit.split()[-1] != column.unit.split()[-1]:
        text = f"the file says {column.unit}, but the unit is given as {options.unit}. Correct one."
        raise InputError(Problem(text, source.name, column.shown))
    if not (unit := options.unit or column.unit):
        cure = "Give the unit: m/s, km/h, kt, mph, or 0.1 m/s for tenths."
        raise InputError(Problem(f"the file does not say which unit this is in. {cure}", source.name, column.shown))

    means = [own for own in others if own.kind == "mean" and own.height_m == column.height_m and column.kind == "gust"]
    means = sorted(means, key=lambda own: own.title not in source.preferred)[:1]
    readings = source.read([column, *means])
    if unit.startswith("0.1") and not options.unit and (readings.values[0] % 1 > 0).mean() > 0.25:
        text = f"the file seems to say tenths, but has decimals. Give the unit: {unit.split()[-1]} or {unit}."
        raise InputError(Problem(text, source.name, column.shown))
    if column.unit and unit != column.unit:
        notes.append(f"{source.name} seems to say {column.unit}, but the unit that is given counts.")
    values = found = without_false_wind(readings.values[0], M_S[unit], options.max_m_s, readings.place, notes)
    for mean, cells in zip(means, readings.values[1:], strict=True):
        mean_m_s = without_false_wind(cells, M_S[mean.unit or unit], options.max_m_s, readings.place, [])
        if (np.isnan(found) & ~np.isnan(mean_m_s)).mean() > 0.25:
            values = np.where(np.isnan(found), mean_m_s, found)
            notes.append(f'Gusts are reported only when it is gusty. In the other rows "{mean.shown}" stands in.')
    return _Part(source, column._replace(unit=unit), readings, found, values)


def _series_part(source: Source, options: WindOptions, notes: list[str]) -> _Part:
    fitting = named(source.columns, options.column, source.name) if options.column else source.columns
    if len(fitting) != 1:
        names = listing((f'"{own.shown}"' for own in fitting), most=12, last="or")
        raise InputError(Problem(f"it is not clear which column is the series. Name the column: {names}.", source.name))
    readings = source.read(fitting)
    if (marks := are_marks(readings.values[0], least=999)).any():
        notes.append(f"{readings.place(int(marks.argmax()))}: {marks.sum():,} marks such as this are taken as missing.")
    values = np.where(marks, np.nan, readings.values[0])
    return _Part(source, fitting[0], readings, values, values)


def _place(read: Sequence[_Part], row: int) -> str:
    ends = np.cumsum([len(part.values) for part in read])
    part = int(np.searchsorted(ends, row, side="right"))
    return read[part].readings.place(row - ends[part] + len(read[part].values))


def _mind_repeats(read: Sequence[_Part], times: Times, notes: list[str]) -> None:
    if (np.diff(times) > 0).all():
        return
    values = np.concatenate([part.values for part in read])
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(times[known], kind="stable")]
    differing = np.sort(known[1:][(np.diff(times[known]) == 0) & (np.diff(values[known]) != 0)])
    if len(differing) > max(_MOST_REPEATED * len(times), 1):
        cure = "Give one station, and the time of day as well as the date."
        text = f"{len(differing):,} of {len(times):,} rows repeat an earlier time with another value. {cure}"
        raise InputError(Problem(text, _place(read, differing[0])))
    if len(differing):
        notes.append(
            f"{_place(read, differing[0])}: this time is given twice, with two values. The last counts, here and "
            f"wherever else that is so: {len(differing):,} in all."
        )


def _doubts(read: Sequence[_Part], times: Times, speed_m_s: Floats, found: Found) -> Iterator[str]:
    order = np.argsort(times, kind="stable")
    if len(doubtful := order[spikes(speed_m_s[order])]):
        worst = doubtful[speed_m_s[doubtful].argmax()]
        yield (
            f"{_place(read, worst)}: {speed_m_s[worst]:.4g} m/s on {times[worst].astype('datetime64[D]')} is a spike "
            f"far above the wind around it{f', one of {len(doubtful):,}' * (len(doubtful) > 1)}. "
            "It is kept: if it is false, set max_m_s below it."
        )
    known = order[~np.isnan(speed_m_s[order])]
    starts = np.flatnonzero(np.diff(speed_m_s[known], prepend=np.nan, append=np.nan))
    if np.diff(starts).max() >= _STUCK_READINGS and len(starts) > 2:
        first, last = known[starts[np.diff(starts).argmax() + np.arange(2)] - np.arange(2)]
        if (days := (times[last] - times[first]) / HOUR / 24) >= _STUCK_DAYS:
            yield (
                f"{_place(read, first)}: the speed stays at {speed_m_s[first]:.3g} m/s for {days:,.0f} days. "
                "It is kept: if the anemometer was stuck, empty those cells."
            )
    if found.mean > _DOUBTFUL_MEAN_M_S:
        yield f"The mean speed is {found.mean:.3g} m/s, more than any inhabited place has. Check the unit."


def _once(notes: list[str]) -> tuple[str, ...]:
    """Of notes that many files share but for their places and counts, the first."""
    alike: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        alike.setdefault("".join(filter(str.isalpha, note.partition(": ")[2] or note)), []).append(note)
    return tuple(own[0] + f" So too in {len(own) - 1} more files." * (len(own) > 1) for own in alike.values())


def _record(kind: type[_Record], times: Times, values: Floats, provenance: Provenance) -> _Record:
    try:
        return kind(times, values, provenance)
    except InputError as error:
        raise InputError(Problem(str(error), provenance.name)) from None
