"""Input that once ended in a traceback, a warning, a hang or a wrong reading."""

import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import studies
import weather
from components.formats.curve_text import curves_in
from studies.addresses import parse_setting
from studies.sweeps.parameters import parameter_of
from tests.builders import complaints

STARTER = Path(studies.__file__).parent / "starter"
EVENTS = "year,fault_h,component,wind_level,kind,load,customers,from_h,until_h,years_logged\n"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STARTER, tmp_path / "study")


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def with_toml(folder, text):
    (folder / "study.toml").write_text(f"format = 1\n{text}")
    return folder


def series(header, pattern, step_h=1):
    times = (datetime(2020, 1, 1) + timedelta(hours=step_h * row) for row in range(40))
    return "".join([f"{header}\n", *(f"{own:{pattern}}\n" for own in times)])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[simulation]\nseed = 0x" + "f" * 5000, "line 3: a number has over 100 digits"),
        ("[cases.a]\n" + "a." * 30_000 + "a = 1", "line 3: it is nested over 50 deep"),
        ("name." + '"a".' * 1100 + "a = 1", "it is nested over 50 deep"),
        ('[wind]\nfile = ["a\\u0000"]', "line 3, wind.file: the path holds a character"),
        ('[wind]\nfile = "~no-such-user.csv"', "~no-such-user.csv: there is no such file"),
        ('[[curve_files]]\nfile = "**.txt"', "there is no such file"),
    ],
    ids=["digits", "dots", "quoted dots", "null", "tilde", "stars"],
)
def test_a_study_file_that_cannot_be_used(folder, text, said):
    assert said in complaints(studies.load, with_toml(folder, text))[0]


def test_a_path_that_no_file_can_have():
    assert complaints(studies.load, STARTER, changes={"model.file": "x" * 300 + ".dss"})
    assert "the path holds a character" in complaints(weather.read_wind, "a\0.csv")[0]


def test_a_file_whose_name_starts_with_a_tilde(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(series("time,speed_m_s", "%Y-%m-%d %H:%M,%H"), "~wind.csv")
    saved(series("start,customers", "%Y-%m-%d %H:%M,5"), "~log.csv")
    assert len(weather.read_wind("~wind.csv").time) == studies.History(file="~log.csv").indices["outages"] == 40


def test_a_list_for_the_name_of_a_curve(folder):
    (folder / "slow.txt").write_text("amperes,seconds\n100,2\n200,1\n")
    with_toml(folder, '[[curve_files]]\nfile = "slow.txt"\n[[curves]]\ncurve = [1]\ncurrent_a = 1\ntime_s = 1')
    assert "line 4, curve" in complaints(studies.load, folder)[0]


def test_numbers_with_too_many_digits():
    digits = "9" * 5000
    assert "cannot be read" in complaints(parse_setting, f"reporting.percentiles=[{digits}]")[0]
    assert "over 100 digits" in complaints(parse_setting, f"reporting.percentiles=[0x{digits}]")[0]
    assert "is no range" in complaints(parameter_of, "branches.*.repair_h", f"1..{digits}", [], True)[0]
    assert "cannot be stored" in complaints(parameter_of, "simulation.seed", [1, 10**5000], [], True)[0]
    assert parameter_of("simulation.seed", f"1,{digits}", [], True).values == (1, digits)


def test_a_range_whose_ends_have_one_logarithm():
    narrow = parameter_of("branches.*.repair_h", "1e99..1e99..1.0000000000000002e99:log", [], False)
    assert narrow.at(0.5) == pytest.approx(1e99)


def test_a_circuit_that_cannot_be_calculated(folder):
    sources = (folder / "sources.csv").read_text().split("\n")
    (folder / "sources.csv").write_text(f"bus,kv\n{sources[1].split(',')[1]},1e-200\n")
    assert "sources.csv, line 2, kv: 1e-200 is too small" in complaints(studies.load, folder)[0]
    changes = {f"line_codes.*.{own}_ohm_per_km": 1e-320 for own in ("r1", "x1", "r0", "x0")}
    assert "Check the" in complaints(lambda: studies.load(STARTER, changes=changes).network.load_flow())[0]


def test_long_runs_of_one_character_do_not_hang(saved):
    wind = series("time,speed_m_s", "%Y-%m-%d %H:%M,%H")
    for text in ("\n" * 50_000, "a" + " " * 100_000 + "amps\n"):
        assert curves_in(f"{text}100 2\n200 1", "slow.txt")
    assert complaints(curves_in, "new tcc_curve.a\n" + "/* " * 60_000, "slow.dss")
    assert complaints(studies.load, STARTER, changes={"branches.trunk-1.repair_h": "*" + "1" * 100_000 + "x"})
    assert complaints(weather.read_wind, saved(f"{wind}2020-02-02 00:00,1{' ' * 90_000}1 kt\n", "speed.csv"))
    assert weather.read_wind(saved(f"{wind}2020-02-02 00:00{' ' * 9000}a,1\n", "time.csv"))


@pytest.mark.parametrize(
    ("header", "pattern", "cells"),
    [
        ("year,month,day,hour", "%Y,%m,%d,%H", "1.7e308,1,1,1"),
        ("year,month,day,hour,minute", "%Y,%m,%d,%H,0", "2020,1,1,1,99"),
        ("year,doy,hour", "%Y,%j,%H", "2020,400,1"),
        ("time", "%Y%m%d%H", "1e308"),
        ("time", "16000%d%H0", "999999999999"),
    ],
)
def test_a_number_that_is_no_time(saved, header, pattern, cells):
    lines = series(f"{header},speed_m_s", f"{pattern},%H").split("\n")
    lines[5] = f"{cells},3"
    (said,) = complaints(weather.read_wind, saved("\n".join(lines)))
    assert "line 6" in said
    assert "is not a time" in said


def test_huge_numbers_in_a_weather_file(saved):
    wind = series("time,u (m/s),v (m/s)", "%Y-%m-%d %H:%M,3,4") + "2020-01-03 00:00,1.7e308,1.7e308\n"
    assert weather.read_wind(saved(wind))._provenance.found.missing == 1
    bare = "1" * 5000 + ",1,1,1,1" + series("", "%Y,%m,%d,%H,5")
    assert "no column holds the time" in complaints(weather.read_wind, saved(bare, "bare.csv"))[0]


def test_a_log_that_serves_no_customers(saved):
    log = saved(series("start,duration_h,customers,customers_served", "%Y-%m-%d %H:%M,2,5,0", 240))
    history = studies.History(file=log)
    assert "SAIDI" not in history.indices
    assert any("how many customers are served" in warning for warning in history.warnings)
    assert "Write 1 or more" in complaints(studies.History, file=log, customers=1e-320)[0]


def test_a_huge_count_in_a_log(saved):
    log = saved(series("start,duration_h,customers", "%Y-%m-%d %H:%M,2,5") + "2020-01-03 00:00,2,1e308\n")
    assert 'line 42, customers: "1e308" is too large' in complaints(studies.History, file=log)[0]


def test_counts_by_cause_with_thousands_marks(saved):
    log = saved(series("date;outages;trees;wind", "%Y-%m-%d;1.500;1.200;300", 24))
    assert studies.History(file=log).by("cause")["outages"].to_dict() == {"trees": 48_000, "wind": 12_000}


def test_a_simulated_log_with_impossible_years(saved):
    def history(year, logged):
        return studies.History(file=saved(f"{EVENTS}{year},5,trunk,calm,sustained,A,10,5,7,{logged}\n"))

    assert "line 2, year: no simulation writes 1e+308" in complaints(history, 1e308, 1)[0]
    assert "line 2, years_logged" in complaints(history, 1, 1e30)[0]
    assert "too many to list" in complaints(history(1, 10**9).by, "year")[0]
    assert history(7, 1).by("year").index.tolist() == [7]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"defaults.kw_per_customer": 1e-320}, "customers"),
        ({"line_codes.x.add": {"r_matrix": "1 1e308 -1e308 1", "x_matrix": "1 0 1", "matrix_per": "km"}}, "matrix"),
    ],
)
def test_absurd_numbers_in_changes(folder, changes, words):
    (folder / "loads.csv").write_text("name,bus,average_kw\nmill,mill,300\n")
    assert words in complaints(studies.load, folder, changes=changes)[0]


def test_an_endless_load_has_no_customers_to_derive(folder):
    (folder / "loads.csv").write_text("name,bus,average_kw\nmill,mill,inf\n")
    assert "average_kw" in complaints(studies.load, folder, changes={"defaults.kw_per_customer": 2})[0]


def test_a_list_as_the_curve_of_a_device_to_be_sized(folder):
    assert "curve" in complaints(studies.load, folder, changes={"defaults.ratings": True, "devices.R1.curve": [1]})[0]
