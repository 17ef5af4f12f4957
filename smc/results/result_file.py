"""A result as a NetCDF file: its dataset, its exhibits in a group, and a checksum after the end.

HDF5 leaves most of its bytes unchecked, and can hang on damaged ones. Other programs pass over the checksum.
"""

import hashlib
import io
from pathlib import Path

import numpy as np
import xarray as xr

from components import InputError, Problem
from components.formats.files import replacing

FORMAT = 1
_EXHIBITS = "exhibits"
_SIGNATURE, _SEAL, _SEAL_BYTES = b"\x89HDF\r\n\x1a\n", b"\nfeeder-smc sha256 ", 64
_ATTRIBUTES = ("format", "study", "years", "seed", "seconds", "faults", "stopped_by", "absent", "warnings")
_DAMAGED = "it is damaged or cut off, or no NetCDF file. Copy it afresh, or run the study again."


def write_result(path: Path, dataset: xr.Dataset, exhibits: xr.Dataset) -> None:
    # An empty array of objects has no type that NetCDF knows.
    empty = {name: c.astype(str) for name, c in dataset.coords.items() if c.dtype == object and not c.size}
    # In memory first, since HDF5 does not recover from a full disk.
    memory = io.BytesIO()
    dataset.assign_coords(empty).to_netcdf(memory, engine="h5netcdf")
    exhibits.to_netcdf(memory, "a", group=_EXHIBITS, engine="h5netcdf")
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(memory.getbuffer())
        file.write(_SEAL + hashlib.sha256(memory.getbuffer()).hexdigest().encode())


def read_result(path: Path) -> tuple[xr.Dataset, xr.Dataset]:
    """The dataset and the exhibits, which an older file lacks."""
    import h5py

    def refusal(text: str) -> InputError:
        return InputError(Problem(text, str(path)))

    try:
        if not _is_whole(path):
            raise refusal(_DAMAGED)
        with h5py.File(path) as file:
            version, has_exhibits = np.ravel(file.attrs.get("format", FORMAT))[0], _EXHIBITS in file
        if isinstance(version, np.integer) and version != FORMAT:
            raise refusal(f"it has format {version}, and this version reads {FORMAT}. Upgrade feeder-smc.")
        dataset = xr.load_dataset(path, engine="h5netcdf")
        exhibits = xr.load_dataset(path, engine="h5netcdf", group=_EXHIBITS) if has_exhibits else xr.Dataset()
    except InputError:
        raise
    except FileNotFoundError:
        raise refusal("there is no such file. Check the path, or save one with smc run --out DIR.") from None
    except PermissionError:
        raise refusal("it may not be read. Check its permissions.") from None
    except (OSError, ValueError, KeyError, RuntimeError):
        raise refusal(_DAMAGED) from None
    is_run = {"system", "by_load", "by_component"} <= dataset.keys() and dataset.attrs.keys() >= set(_ATTRIBUTES)
    if not (is_run or (dataset.attrs.get("kind") in ("sweep", "comparison") and "program" in dataset.attrs)):
        raise refusal("this is not a result of feeder-smc. Choose a file that it saved.")
    return dataset, exhibits


def _is_whole(path: Path) -> bool:
    """As far as can be told: a file that another program saved again has no checksum."""
    with path.open("rb") as file:
        if file.read(len(_SIGNATURE)) != _SIGNATURE:
            return False
        data = _SIGNATURE + file.read()
    end = len(data) - len(_SEAL) - _SEAL_BYTES
    is_sealed = data.startswith(_SEAL, end)
    return not is_sealed or hashlib.sha256(memoryview(data)[:end]).hexdigest().encode() == data[-_SEAL_BYTES:]
