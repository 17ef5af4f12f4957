"""Synthetic stand-ins for the reader's own files, which the manual's commands name."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from weather import synthetic_wind

ROOT = Path(__file__).parents[2]


def lay_out_files(folder):
    record = synthetic_wind(1, [[5, 2, 0.5, 0.1]] * 4)
    hours = pd.date_range("2008", "2011-12-31 23:00", freq="h")
    speeds = pd.Series(record.speed_m_s[::6].round(1), hours.rename("time"), name="wind speed (m/s)")
    for name in ("station", "mast", "my-feeder/harbour"):
        (folder / name).parent.mkdir(exist_ok=True)
        speeds.to_csv(folder / f"{name}.csv")
    shutil.copytree(ROOT / "studies/starter", folder / "my-feeder", dirs_exist_ok=True)
    shutil.copy(ROOT / "tests/samples/model-1/Master.dss", folder)

    (folder / "inmet").mkdir()
    for year, own in speeds[:"2009"].groupby(lambda time: time.year):
        pd.DataFrame({own.name: own, "wind gust (m/s)": (1.5 * own).round(1)}).to_csv(folder / f"inmet/{year}.csv")
    grid = {"time": hours[:2000], "latitude": [52.5, 52.75], "longitude": [13.0, 13.25]}
    parts = {
        name: (tuple(grid), share * speeds.to_numpy()[:2000, None, None] * np.ones((2, 2)), {"units": "m s**-1"})
        for name, share in (("u10", 0.6), ("v10", 0.8))
    }
    xr.Dataset(parts, grid).to_netcdf(folder / "era5.nc", engine="h5netcdf")

    odds = 0.5 + 0.5 * speeds**3 / (speeds**3).mean()
    starts = hours.repeat(np.random.default_rng(0).poisson(400 * odds / len(hours))) + pd.Timedelta(minutes=30)
    log = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta(hours=3), "area": "north", "cause": "tree"})
    log.assign(**{"customers affected": 20, "customers served": 1000}).to_csv(folder / "outages.csv", index=False)

    (folder / "my-feeder/curves").mkdir()
    (folder / "my-feeder/curves/kyle133.txt").write_text("1.1 20\n2 3\n10 0.2\n")
    (folder / "my-feeder/clearing-k.txt").write_text("#25T\n60 300\n110 10\n800 0.1\n#40T\n96 300\n180 10\n1250 0.1\n")
