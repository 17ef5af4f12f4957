import contextlib
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from components import InputError
from tests.builders import complaints
from weather import Wind, read_wind
from weather.notes import record_notes

TIMES = pd.date_range("2020-02-27", periods=96, freq="h")
SPEEDS = np.arange(96) / 4


def text(header="time,speed_m_s", time="%Y-%m-%d %H:%M", row="{},{}", times=TIMES, speeds=SPEEDS):
    stamps = (time(t) if callable(time) else t.strftime(time) for t in times)
    return "\n".join([header, *(row.format(t, v) for t, v in zip(stamps, speeds, strict=True))]) + "\n"


def hour_ending(date):
    """As `date` and then 1 to 24."""
    return lambda t: (t - pd.Timedelta(hours=1)).strftime(date) + str(t.hour or 24)


def read(tmp_path, content, name="wind.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_wind(tmp_path / name, **options)


def said(record):
    return " ".join(record_notes(record))


SAVED = {
    "clean": text(),
    "gzip": gzip.compress(text().encode()),
    "utf-16": text().encode("utf-16"),
    "brazilian": text("Data;Hora;Velocidade (m/s)", "%d/%m/%Y;%H:%M", "{};{}").replace(".", ","),
    "american": text(time="%m/%d/%Y %I:%M %p"),
    "short years": text(time="%d.%m.%y %H:%M"),
    "short years first": text(time="%y-%m-%d %H:%M"),
    "month names": text(time="%d %b %Y %H:%M"),
    "month name first": text(time='"%B %d, %Y %H:%M"'),
    "time, then date": text("Time (UTC),Date,speed_m_s", "%H:%M,%Y-%m-%d"),
    "date and hour": text("date,hour,speed_m_s", lambda t: f"{t:%Y-%m-%d},{t.hour}"),
    "date and HHMM": text("date,hhmm,speed_m_s", lambda t: f"{t:%Y%m%d},{100 * t.hour}"),
    "five parts": text("Year,Month,Day,Hour,Minute,speed_m_s", "%Y,%m,%d,%H,%M"),
    "day of the year": text("YEAR,DOY,HR,speed_m_s", "%Y,%j,%H"),
    "24:00": text(time=lambda t: hour_ending("%Y-%m-%d ")(t) + ":00"),
    "hour 24": text("YYYYMMDD,HH,speed_m_s", hour_ending("%Y%m%d,")),
    "digits": text(time="%Y%m%d%H"),
    "digits with a colon": text(time="%Y%m%d:%H%M"),
    "unix": text(time=lambda t: int(t.timestamp())),
    "spreadsheet days": text(time=lambda t: (t - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)),
    "bare midnight": text(time=lambda t: f"{t:%m/%d/%Y %H:%M}".removesuffix(" 00:00")),
    "with a zone": text(time="%Y-%m-%dT%H:%M:%S-03:00"),
    "summer time": text(
        time=lambda t: (
            f"{t:%Y-%m-%d %H:%M}+01:00" if t.month == 2 else f"{t + pd.Timedelta(hours=1):%Y-%m-%d %H:%M}+02:00"
        )
    ),
    "preamble and gaps": "Mast 4, north field\nOpened:,01/02/2003\n\n" + text().replace("\n", "\n\n"),
    "long preamble": "A line about the wind speed and its time\n" * 300 + text(),
    "unit in the preamble": "# Units: m/s\n" + text("time,speed"),
    "unit in the cells": text("time,speed", row="{},{} m/s"),
    "accuracy in the preamble": "# Wind speed in m/s, accuracy 0.1 m/s\n" + text("time,speed"),
    "zone's name": text(time="%Y-%m-%d %H:%M EST"),
    "offset and UTC": text(time="%Y-%m-%d %H:%M:%S +0000 UTC"),
    "one letter for each part": text("year,m,d,h,speed_m_s", "%Y,%m,%d,%H"),
    "a logger's highest": text("time,Hi Speed (m/s),Wind Speed (m/s)", row="{},40,{}"),
    "footer": text() + "\nSource: the airport\nTotal,1140\n",
    "logger": text(
        '"TOA5","Mast"\n"TIMESTAMP","RECORD","WS_Avg","WS_Std"\n"TS","RN","m/s","m/s"\n"","","Avg","Std"',
        row='"{}",7,{},1',
    ),
    "buoy": text(
        "#YY  MM DD hh mm WDIR WSPD GST\n#yr  mo dy hr mn degT m/s  m/s", "%Y %m %d %H %M", "{} 270 {:5} 99.0"
    ),
    "spaces": text("time   speed (m/s)", row=" {}   {}"),
    "spaces and commas": text("date time speed[m/s]", row="{} {}").replace(".", ","),
    "tabs": text("time\tnote\tspeed_m_s", row="{}\t\t{}"),
    "backwards": "\n".join(["time,speed_m_s", *text().split("\n")[:0:-1]]),
    "two exports": text(times=TIMES[:50], speeds=SPEEDS[:50]) + text(times=TIMES[50:], speeds=SPEEDS[50:]),
    "other columns": text("id,Timestamp,Wind direction,Wind speed [m/s],Speed flag", row="7,{},270,{},1"),
    "pandas index": text(",speed_m_s"),
    "components": text("time,u (m/s),v (m/s)", row="{},0,-{}"),
}


@pytest.mark.parametrize("how", SAVED)
def test_reads_like_the_clean_file(tmp_path, how):
    record = read(tmp_path, SAVED[how])
    assert np.array_equal(record.time, TIMES)
    assert np.array_equal(record.speed_m_s, SPEEDS)


@pytest.mark.parametrize(("time", "row"), [("%Y-%m-%d %H:%M", "{},{}"), ("%Y %m %d %H", "{} {}")])
def test_table_with_no_header_needs_only_its_unit(tmp_path, time, row):
    record = read(tmp_path, text("", time, row), unit="m/s")
    assert np.array_equal(record.time, TIMES)
    assert np.array_equal(record.speed_m_s, SPEEDS)


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Mast 4"], ["Date", "Time", "Speed (m/s)"], *zip(TIMES.date, TIMES.time, SPEEDS, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "wind.xlsx")
    record = read_wind(tmp_path / "wind.xlsx")
    assert np.array_equal(record.time, TIMES)
    assert np.array_equal(record.speed_m_s, SPEEDS)


@pytest.mark.parametrize(
    ("title", "unit", "m_s"),
    [
        ("speed (km/h)", None, 1 / 3.6),
        ("WindSpeedKnots", None, 0.514444),
        ("ws_mph", "mph", 0.44704),
        ("speed in 0.1 m/s", None, 0.1),
        ("speed [m s-1]", None, 1),
        ("speed", "knots", 0.514444),
        ("speed", "tenths", 0.1),
    ],
)
def test_unit_comes_from_the_file_or_the_user(tmp_path, title, unit, m_s):
    record = read(tmp_path, text(f"time,{title}", speeds=SPEEDS // 1), unit=unit)
    assert record.speed_m_s == pytest.approx(m_s * (SPEEDS // 1), rel=1e-5)


def test_unit_is_never_guessed(tmp_path):
    assert "does not say which unit" in complaints(read, tmp_path, text("time,speed"))[0]
    assert "the file says m/s" in complaints(read, tmp_path, text(), unit="mph")[0]


def test_tenths_in_doubt_are_asked_about(tmp_path):
    content = text("time,speed (0.1 m/s)")
    assert "seems to say tenths, but has decimals" in complaints(read, tmp_path, content)[0]
    record = read(tmp_path, content, unit="m/s")
    assert np.array_equal(record.speed_m_s, SPEEDS)
    assert "the unit that is given counts" in said(record)


def test_units_in_the_cells(tmp_path):
    cells = ["0.1 mph", *["10 mph"] * 95]
    assert read(tmp_path, text("time,speed", speeds=cells)).speed_m_s[:2] == pytest.approx([0.044704, 4.4704])
    cells[50] = "10 km/h"
    assert (
        "line 52, speed: its cells are in mph and km/h"
        in complaints(read, tmp_path, text("time,speed", speeds=cells))[0]
    )


def test_marks_in_components_never_become_wind(tmp_path):
    record = read(tmp_path, text("time,u (m/s),v (m/s)", row="{},{}", speeds=["-99,3", "3,-9999", *["-3,4"] * 94]))
    assert record.speed_m_s[:3] == pytest.approx([np.nan, np.nan, 5], nan_ok=True)


@pytest.mark.parametrize(
    ("content", "height_m"),
    [("Anemometer height: 30 m\n" + text(), 30), (text("time,speed (m/s) at 450 m above sea level"), None)],
)
def test_height_is_the_anemometers(tmp_path, content, height_m):
    assert read(tmp_path, content)._provenance.height_m == height_m


def test_stuck_anemometer_is_reported(tmp_path):
    times = pd.date_range("2020-01-01", periods=96 + 121, freq="h")
    assert "line 98: the speed stays at 3.3 m/s for 5 days" in said(
        read(tmp_path, text(times=times, speeds=[*SPEEDS, *[3.3] * 121]))
    )


@pytest.mark.parametrize("unit", ["m/s", "kt", "mph", "km/h"])
def test_marks_for_missing_never_become_wind(tmp_path, unit):
    speeds = [5, -9999, 999.9, "M", "", 99.0, "NaN", "---", *SPEEDS[8:]]
    record = read(tmp_path, text("time,speed", speeds=speeds), unit=unit)
    assert np.flatnonzero(np.isnan(record.speed_m_s)).tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert "line 3: -9999, 99 and 999.9 marks a missing reading" in said(record)


def test_a_true_99_is_wind(tmp_path):
    storm = [20] * 88 + [70, 88, 95, 99, 102, 96, 80, 40]
    assert not np.isnan(read(tmp_path, text("time,gust (km/h)", speeds=storm)).speed_m_s).any()


def test_spikes_are_reported(tmp_path):
    content = text(speeds=[5] * 40 + [48] + [5] * 40 + [140] + [5] * 14)
    record = read(tmp_path, content)
    assert np.nanmax(record.speed_m_s) == 48
    assert "line 42: 48 m/s on 2020-02-28 is a spike" in said(record)
    assert "line 83: 140 m/s is impossible" in said(record)
    assert np.nanmax(read(tmp_path, content, max_m_s=40).speed_m_s) == 5


def test_mean_goes_before_gust_and_the_choice_is_shown(tmp_path):
    content = text("time,gust_m_s,speed_80m_m_s,speed_20m_m_s", row="{},30,20,{}")
    assert np.array_equal(read(tmp_path, content).speed_m_s, SPEEDS)
    assert '"speed_20m_m_s" is taken as the wind (mean). The file also has "gust_m_s" (gust)' in said(
        read(tmp_path, content)
    )
    assert read(tmp_path, content, height_m=80).speed_m_s[0] == 20
    assert read(tmp_path, content, column="gust").speed_m_s[0] == 30
    assert "Choose a height of 20 or 80" in complaints(read, tmp_path, content, height_m=50)[0]


def test_mean_stands_in_where_no_gust_is_reported(tmp_path):
    content = text("time,speed_m_s,gust_m_s", row="{},{},M").replace("23.75,M", "23.75,31")
    assert read(tmp_path, content, column="gust").speed_m_s.tolist() == [*SPEEDS[:-1], 31]


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_series_settles_the_order_of_day_and_month(tmp_path, pattern):
    times = pd.date_range("2020-03-04", periods=96, freq="h")
    assert np.array_equal(read(tmp_path, text(time=pattern, times=times)).time, times)


def test_order_that_the_series_leaves_open_is_asked_about(tmp_path):
    content = "time,speed_m_s\n01/02/2020,1\n02/02/2020,1\n03/02/2020,1\n"
    assert "day first or month first" in complaints(read, tmp_path, content)[0]
    assert str(read(tmp_path, content, time_format="day-first").time[-1]) == "2020-02-03T00:00:00"
    assert str(read(tmp_path, content, time_format="%m/%d/%Y").time[-1]) == "2020-03-02T00:00:00"


def test_many_files_are_one_record(tmp_path):
    # Only the last of these files shows that the day comes first, and one is in knots.
    times = pd.date_range("2020-03-10", periods=96, freq="h")
    for day in range(4):
        own, knots = slice(24 * day, 24 * day + 24), day == 1
        header, speeds = ("time,speed_kt", SPEEDS * 3600 / 1852) if knots else ("time,speed_m_s", SPEEDS)
        (tmp_path / f"{9 - day}.csv").write_text(text(header, "%d/%m/%Y %H:%M", times=times[own], speeds=speeds[own]))
    for source in (tmp_path, tmp_path / "*.csv", sorted(tmp_path.iterdir())):
        assert np.array_equal(read_wind(source).time, times)
        assert read_wind(source).speed_m_s == pytest.approx(SPEEDS)
    (tmp_path / "x.csv").write_text(text("time,gust_m_s"))
    assert 'x.csv: it gives "gust_m_s", but 6.csv gives "speed_m_s"' in complaints(read_wind, tmp_path)[0]


def test_of_rows_with_one_time_the_last_counts(tmp_path):
    record = read(tmp_path, text() + "2020-02-27 00:00,30\n2020-02-27 01:00,\n")
    assert "line 98: this time is given twice" in said(record)
    assert Wind(record=record).level_table()["hours"].tolist() == [43, 20, 24, 8, 1]


def test_isd_as_csv(tmp_path):
    rows = [
        f'"7253","{t:%Y-%m-%dT%H:%M:%S}","320,1,N,{int(40 * v):04},1","0{300 + t.hour},1"'
        for t, v in zip(TIMES, SPEEDS / 4, strict=True)
    ]
    rows[1], rows[2] = rows[1].replace("0002,1", "9999,9"), rows[2].replace("0005,1", "0700,3")
    content = "\n".join(['"STATION","DATE","WND","OC1"', *rows])
    assert read(tmp_path, content).speed_m_s[:5] == pytest.approx([0, np.nan, np.nan, 0.7, 1.0], nan_ok=True)
    assert read(tmp_path, content, column="gust").speed_m_s[:2] == pytest.approx([30.0, 30.1])


def test_series_and_data_array():
    series = pd.Series(SPEEDS, TIMES.tz_localize("Etc/GMT+3"))
    assert "does not say which unit" in complaints(read_wind, series)[0]
    assert np.array_equal(read_wind(series, unit="m/s").time, TIMES)
    assert read_wind(series.rename("speed_km_h")).speed_m_s == pytest.approx(SPEEDS / 3.6)
    assert Wind(record=series, unit="m/s").level_table()["readings"].tolist() == [44, 20, 24, 8, 0]

    cells = {"time": TIMES, "lat": [10.0, 11.0], "lon": [350.0, 351.0]}
    grid = xr.DataArray(SPEEDS[:, None, None] * [[1, 2], [3, 0]], cells, attrs={"units": "knots"})
    assert read_wind(grid, lat=10.2, lon=-9.1).speed_m_s == pytest.approx(2 * SPEEDS * 1852 / 3600)
    assert "Choose a point with lat and lon" in complaints(read_wind, grid)[0]
    assert "is outside its latitudes 10 to 11" in complaints(read_wind, grid, lat=40, lon=-9)[0]


def test_era5_with_final_and_preliminary_hours(tmp_path):
    values = np.where((np.arange(96) < 50)[:, None] == [True, False], SPEEDS[:, None], np.nan)
    parts = {
        name: (("time", "expver"), own * values, {"units": "m s**-1"}) for name, own in (("u10", 0.6), ("v10", -0.8))
    }
    xr.Dataset(parts, {"time": TIMES, "expver": [1, 5]}).to_netcdf(tmp_path / "era5.nc", engine="h5netcdf")
    assert read_wind(tmp_path / "era5.nc").speed_m_s == pytest.approx(SPEEDS)
    assert "damaged" in complaints(read, tmp_path, (tmp_path / "era5.nc").read_bytes()[:900], "cut.nc")[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text().replace(",0.5", ",windy"), 'wind.csv, line 4, speed_m_s: "windy" is not a number'),
        (text().replace("2020-02-27 02:00", "noon"), 'wind.csv, line 4, time: "noon" is not a time'),
        (text().replace("2020-02-27 02:00", "2020-02-30 02:00"), "line 4, time"),
        (text().replace(",0.5", ",0,5"), 'line 4: "5" has no column'),
        (text("date time dir speed_m_s", row="{} 270 {}").replace("270 0.5", "0.5"), "line 4: it has fewer than 4"),
        (text("time,north (m/s),south (m/s)", row="{0},{1},{1}"), 'Name the column: "north (m/s)" or "south (m/s)"'),
        (text("station,time,speed_m_s", row="A,{},{}") + "B,2021-01-01 00:00,1\n", "several stations: A and B"),
        ("time,speed_m_s\n", "no rows of data"),
        (text(time="%Y-%m-%d"), "line 3: 92 of 96 rows repeat an earlier time"),
        (gzip.compress(text().encode())[:-20], "damaged or cut off"),
    ],
    ids=range(10),
)
def test_says_where_and_how_to_mend(tmp_path, content, message):
    assert message in complaints(read, tmp_path, content)[0]


def test_missing_file(tmp_path):
    read(tmp_path, text())
    assert 'Did you mean "wind.csv"' in complaints(Wind, file=tmp_path / "wnd.csv")[0]


@given(
    st.sampled_from(sorted(set(SAVED) - {"gzip", "utf-16"})),
    st.integers(0, 400),
    st.text('0123456789-:,;./ \n"TZ+e#', max_size=60),
)
def test_any_rows_give_a_sound_record_or_a_problem(tmp_path_factory, how, kept, rows):
    with contextlib.suppress(InputError):
        record = read(tmp_path_factory.mktemp("wind"), SAVED[how][:kept] + rows + SAVED[how][-kept:])
        assert 0 <= np.nanmin(record.speed_m_s) <= np.nanmax(record.speed_m_s) <= 90
