"""Variants of the services' layouts that the reference files do not show."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.builders import complaints
from weather import read_wind

HOURS = pd.date_range("2020-01-01", periods=48, freq="h")
KNOT_M_S = 1852 / 3600


@pytest.fixture
def written(tmp_path):
    def write(*lines):
        (tmp_path / "wind.txt").write_text("\n".join(lines))
        return tmp_path / "wind.txt"

    return write


@pytest.mark.parametrize("minutes", [[0], [60], [15, 30, 45, 60], [15, 30, 45, 0], [0, 30], [60, 60]])
def test_epw_s_first_hour_starts_at_midnight(written, minutes):
    header = ["LOCATION,x", *["COMMENTS,"] * 6, f"DATA PERIODS,1,{len(minutes)},Data,Wednesday,1/1,1/2"]
    rows = [f"2020,1,{t.day},{t.hour + 1},{m},?,{'0,' * 15}{n},0" for t in HOURS for n, m in enumerate(minutes)]
    record = read_wind(written(*header, *rows))
    assert np.array_equal(record.time, pd.date_range(HOURS[0], periods=len(rows), freq=f"{60 // len(minutes)}min"))
    assert record.speed_m_s.tolist() == [*range(len(minutes))] * len(HOURS)


def test_isd_of_several_stations_is_refused(written):
    reports = [(station, t + pd.Timedelta(minutes=station)) for station in (1, 2) for t in HOURS]
    raw = [f"000072530{s}94846{t:%Y%m%d%H%M}4+41995-087934FM-15+0205KORD V0201801N00501220001" for s, t in reports]
    table = ["STATION,DATE,WND", *(f'72530{s}94846,{t.isoformat()},"180,1,N,0050,1"' for s, t in reports)]
    for lines in (raw, table):
        assert "several stations: 725301" in complaints(read_wind, written(*lines))[0]
        assert set(read_wind(written(*lines[:40])).speed_m_s) == {5.0}


def test_lcd_s_suspect_value_in_the_last_column_is_missing(written):
    rows = [f"{t.isoformat()},{'23s' if t.hour in (1, 23) else 10}" for t in HOURS]
    speeds = read_wind(written("DATE,HourlyWindSpeed", *rows), unit="mph").speed_m_s
    assert speeds[:2] == pytest.approx([4.4704, np.nan], nan_ok=True)


def test_asos_gust_in_mph_goes_before_the_peak(written):
    # The service writes its knots times 1.15.
    rows = [f"JFK,{t:%Y-%m-%d %H:%M},11.50,23.00,34.50" for t in HOURS]
    record = read_wind(written("station,valid,sped,gust_mph,peak_wind_gust_mph", *rows), column="gust")
    assert record.speed_m_s == pytest.approx(20 * KNOT_M_S, rel=1e-3)


def test_era5_s_other_speeds_are_not_the_wind(tmp_path):
    variables = {
        "zust": (0.3, "Friction velocity"),
        "i10fg": (9.0, "Instantaneous 10 metre wind gust"),
        "u10": (3.0, "10 metre U wind component"),
        "v10": (4.0, "10 metre V wind component"),
        "u10n": (6.0, "10 metre u-component of neutral wind"),
        "v10n": (8.0, "10 metre v-component of neutral wind"),
    }
    data = xr.Dataset(coords={"time": HOURS})
    for key, (value, name) in variables.items():
        data[key] = "time", np.full(len(HOURS), value), {"long_name": name, "units": "m s**-1"}
    for keys, expected in ((list(variables), 5.0), (["zust", "i10fg"], 9.0)):
        data[keys].to_netcdf(path := tmp_path / f"{expected}.nc", engine="scipy")
        assert set(read_wind(path).speed_m_s) == {expected}
    assert set(read_wind(path, column="zust").speed_m_s) == {0.3}
