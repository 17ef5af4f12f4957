import contextlib
import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from components import InputError
from tests.builders import complaints
from weather import Wind
from weather.reader import read_wind

TIMES = pd.date_range("2020-01-11", periods=72, freq="h")
SPEEDS = np.arange(72) / 4


def text(header="time,speed_m_s", time="%Y-%m-%d %H:%M", row="{},{}"):
    return "\n".join([header, *(row.format(t.strftime(time), v) for t, v in zip(TIMES, SPEEDS, strict=True))]) + "\n"


def read(tmp_path, content, column=None, unit=None, time_format=None):
    path, warnings = tmp_path / "wind.csv", []
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_wind(path, column, unit, time_format, warnings), warnings


SAVED = {
    "clean": text(),
    "gzip": gzip.compress(text().encode()),
    "utf-16": text().encode("utf-16"),
    "brazilian": text("Data;Hora;Velocidade (m/s)", "%d/%m/%Y;%H:%M", "{};{}").replace(".", ","),
    "american": text(time="%m/%d/%Y %I:%M %p"),
    "month names": text(time="%d %b %Y %H:%M"),
    "time, then date": text("Time (UTC),Date,speed_m_s", "%H:%M,%Y-%m-%d"),
    "date and hour": text("date,hour,speed_m_s", "%Y-%m-%d,%H").replace(",0", ",").replace(",.", ",0."),
    "five parts": text("Year,Month,Day,Hour,Minute,speed_m_s", "%Y,%m,%d,%H,%M"),
    "with a zone": text(time="%Y-%m-%dT%H:%M:%S-03:00"),
    "preamble and gaps": "Mast 4, north field\n\n" + text().replace("\n", "\n\n"),
    "backwards": "\n".join(["time,speed_m_s", *text().split("\n")[:0:-1]]),
    "other columns": text("id,Timestamp,direction,Wind speed [m/s]", row="7,{},270,{}"),
}


@pytest.mark.parametrize("how", SAVED)
def test_reads_like_the_clean_file(tmp_path, how):
    record, warnings = read(tmp_path, SAVED[how])
    assert np.array_equal(record.time, TIMES)
    assert np.array_equal(record.speed_m_s, SPEEDS)
    assert ['"Wind speed [m/s]" is taken' in warning for warning in warnings] == [True] * (how == "other columns")


def test_unit_comes_from_the_name_or_the_user_or_is_said(tmp_path):
    assert read(tmp_path, text("time,speed (km/h)"))[0].speed_m_s == pytest.approx(SPEEDS / 3.6)
    assert read(tmp_path, text("time,speed"), unit="kt")[0].speed_m_s == pytest.approx(SPEEDS * 0.514444, rel=1e-5)
    assert "names no unit, so m/s is taken" in read(tmp_path, text("time,speed"))[1][0]
    assert "its name says m/s" in complaints(read, tmp_path, text(), unit="mph")[0]


def test_marks_for_missing_never_become_wind(tmp_path):
    marked = text().replace(",0.25", ",-9999").replace(",0.5", ",999.9").replace(",0.75", ",M").replace(",1.0", ",")
    record, warnings = read(tmp_path, marked)
    assert np.flatnonzero(np.isnan(record.speed_m_s)).tolist() == [1, 2, 3, 4]
    assert "2 speeds are negative or over 90 m/s (the first on line 3)" in warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text().replace(",0.5", ",calm"), 'wind.csv, line 4, speed_m_s: "calm" is not a speed'),
        (text().replace("2020-01-11 02:00", "noon"), 'wind.csv, line 4, time: "noon" is not a time'),
        (text().replace(",0.5", ",0,5"), 'line 4: "5" has no column'),
        (text("time,speed_10m,speed_80m", row="{0},{1},{1}"), "Set wind.column to speed_10m or speed_80m"),
        ("time,speed\n01/02/2020,1\n02/02/2020,1\n", "day first or month first"),
        (text().split("\n", 1)[1], "there is no header"),
        ("time,speed\n", "no readings"),
        (text(time="%Y-%m-%d"), "line 3: 69 of 72 rows repeat an earlier time"),
        (text(time="%y-%m-%d %H:%M"), "wind.time_format"),
        (gzip.compress(text().encode())[:-20], "damaged or cut off"),
    ],
    ids=range(10),
)
def test_says_where_and_how_to_mend(tmp_path, content, message):
    assert message in complaints(read, tmp_path, content)[0]


def test_missing_file_and_short_record(tmp_path):
    read(tmp_path, text())
    assert 'Did you mean "wind.csv"' in complaints(Wind, file=tmp_path / "wnd.csv")[0]
    assert any("only 3 days" in warning for warning in Wind(file=tmp_path / "wind.csv")._warnings())


@given(st.text('0123456789-:,;./ \n"TZ+e', max_size=60))
def test_any_rows_give_a_sound_record_or_a_problem(tmp_path_factory, rows):
    with contextlib.suppress(InputError):
        record, _ = read(tmp_path_factory.getbasetemp(), text()[:80] + rows)
        assert 0 <= np.nanmin(record.speed_m_s) <= np.nanmax(record.speed_m_s) <= 90
