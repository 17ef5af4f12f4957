"""Readings from a NetCDF file such as ERA5's, an xarray DataArray or a pandas Series, at one point."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from components.errors import InputError, Problem, listing
from components.kernel import Floats
from weather.readers.columns import Column, describe
from weather.readers.sources import Readings, Source, magnitude
from weather.readers.stamps import Stamps

_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_AXES = (("latitude", "lat"), ("longitude", "lon"))
_LONE_CELL_DEGREES = 0.5
_NO_WIND = re.compile(r"(?i)friction velocity|neutral wind|stokes drift")
"""ERA5 has these in m/s too."""


def netcdf_engine(path: Path) -> str | None:
    """None for any other file."""
    try:
        with path.open("rb") as file:
            return _ENGINES.get(file.read(4))
    except OSError:
        return None


@contextmanager
def netcdf_source(path: Path, lat: float | None, lon: float | None, notes: list[str]) -> Iterator[Source]:
    try:
        # SciPy warns when it closes a file whose arrays were once mapped.
        with warnings.catch_warnings(action="ignore"), xr.open_dataset(path, engine=netcdf_engine(path)) as dataset:
            yield _source(dataset, path.name, "NetCDF", lat, lon, notes, utc_offset_s=0)
    except (OSError, ValueError, KeyError, TypeError, IndexError, RuntimeError):
        raise InputError(Problem("it is damaged or cut off. Fetch it again.", path.name)) from None


def array_source(
    data: "pd.Series[Any] | xr.DataArray", lat: float | None, lon: float | None, notes: list[str]
) -> Source:
    layout, offset_s = type(data).__name__, None
    if isinstance(data, pd.Series):
        if not isinstance(data.index, pd.DatetimeIndex) or data.empty:
            raise InputError("The Series needs times for its index. Use set_index, with pandas.to_datetime.")
        times = data.index
        if (offset := times[0].utcoffset() if times.tz else None) is not None:
            times, offset_s = times.tz_convert(None) + offset, int(offset.total_seconds())
        attributes = {str(key): value for key, value in data.attrs.items()}
        data = xr.DataArray(
            data.astype(object).where(data.notna(), np.nan).to_numpy(),
            {"time": times},
            "time",
            str(data.name or ""),
            attributes,
        )
    dataset = data.to_dataset(name=str(data.name or "values"))
    return _source(dataset, f"the {layout}", layout, lat, lon, notes, offset_s)


def _source(
    dataset: xr.Dataset,
    name: str,
    layout: str,
    lat: float | None,
    lon: float | None,
    notes: list[str],
    utc_offset_s: int | None,
) -> Source:
    clocks = [str(key) for key, own in dataset.variables.items() if own.dtype.kind == "M" and own.ndim == 1]
    if not clocks:
        raise InputError(Problem("it has no axis of times in the usual calendar. Give one.", name))
    clock = max(clocks, key=lambda key: (dataset[key].size, key == "valid_time"))
    titles = [str(key) for key, own in dataset.data_vars.items() if dataset[clock].dims[0] in own.dims and key != clock]
    labels = [
        " ".join([key, *(str(dataset[key].attrs.get(own, "")) for own in ("long_name", "units"))]) for key in titles
    ]

    def read(columns: Sequence[Column]) -> Readings:
        point = _at_point(dataset, name, lat, lon, notes)
        times = dataset[clock].to_numpy().astype("datetime64[s]")
        try:
            values = [magnitude([_series(point[titles[i]], dataset[clock], name) for i in c.indices]) for c in columns]
        except (TypeError, ValueError):
            raise InputError(Problem("its values are not numbers. Give numbers, with NaN for none.", name)) from None
        return Readings(Stamps({"": times}, utc_offset_s), values, lambda row: f"{name}, {times[row]}")

    columns = [c._replace(kind=None) if _NO_WIND.search(labels[c.indices[0]]) else c for c in describe(titles, labels)]
    return Source(name, layout, columns, read)


def _at_point(dataset: xr.Dataset, name: str, lat: float | None, lon: float | None, notes: list[str]) -> xr.Dataset:
    axes = [next((dataset[key] for key in keys if key in dataset.variables), None) for keys in _AXES]
    if axes[0] is None or axes[1] is None or (axes[0].size * axes[1].size == 1 and None in (lat, lon)):
        return dataset
    lats, lons = xr.broadcast(axes[0].astype(float), axes[1].astype(float))
    extent = f"latitudes {lats.min():g} to {lats.max():g} and longitudes {lons.min():g} to {lons.max():g}"
    if lat is None or lon is None:
        raise InputError(Problem(f"it is a grid, of {extent}. Choose a point with lat and lon.", name))
    north, east = lats - lat, (lons - lon + 180) % 360 - 180
    nearest = np.unravel_index(np.nanargmin(np.hypot(north, east * np.cos(np.radians(lat)))), lats.shape)
    cell = max(
        (np.abs(np.diff(own, axis=n)).max(initial=0) for own in (lats, east) for n in range(own.ndim)), default=0
    )
    if max(abs(north[nearest]), abs(east[nearest])) > (cell if 0 < cell < 10 else _LONE_CELL_DEGREES):
        raise InputError(Problem(f"lat {lat:g}, lon {lon:g} is outside its {extent}. Choose a point within.", name))
    notes.append(f"The grid is read at its nearest point, lat {lats[nearest]:g}, lon {lons[nearest]:g}.")
    return dataset.isel(dict(zip(lats.dims, nearest, strict=True)))


def _series(variable: xr.DataArray, clock: xr.DataArray, name: str) -> Floats:
    if "expver" in variable.dims:
        variable = variable.mean("expver")  # ERA5's final and preliminary releases, of which each hour has one
    if others := [str(key) for key, size in variable.sizes.items() if size > 1 and key not in clock.dims]:
        cure = "Select one with xarray's sel, and give that DataArray."
        raise InputError(Problem(f"{variable.name} has several values along {listing(others)}. {cure}", name))
    values = np.asarray(variable.to_numpy(), float).reshape(-1)
    return np.where(np.isinf(values), np.nan, values)
