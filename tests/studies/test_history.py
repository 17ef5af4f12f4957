import contextlib
import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import smc
import studies
from tests.builders import assert_estimates, complaints
from weather import Wind, WindRecord, synthetic_wind

LOG = """Outage ID,Feeder,Start,End,Customers Affected,Customers Served,Cause,Planned
1,north,2020-01-01 10:00,2020-01-01 12:00,100,400,tree,no
1,north,2020-01-01 10:00,2020-01-01 14:00,20,400,tree,no
2,south,2020-06-13 23:30,2020-06-14 00:30,300,600,squirrel,no
3,south,2021-03-04 08:00,2021-03-04 08:05,600,600,tree,no
4,north,2021-12-31 09:00,2021-12-31 12:00,50,400,works,yes
"""
YEARS = 2


def history(tmp_path, content=LOG, **options):
    (tmp_path / "log.csv").write_text(content)
    return studies.History(file=tmp_path / "log.csv", **options)


def test_indices_by_hand(tmp_path):
    log = history(tmp_path)
    expected = {
        "outages": 3 / YEARS,
        "customers": 1000,
        "SAIFI": 0.47 / YEARS,
        "SAIDI": 0.73 / YEARS,
        "CAIDI": 730 / 470,
    }
    assert log.indices.to_dict() == pytest.approx(expected)
    assert log.by("year")["SAIFI"].to_dict() == pytest.approx({2020: 0.42, 2021: 0.05})
    assert (log.by("area")["SAIDI"] * YEARS).to_dict() == pytest.approx({"north": 430 / 400, "south": 0.5})
    assert (log.by("cause")["SAIFI"] * YEARS).to_dict() == pytest.approx({"squirrel": 0.3, "tree": 0.12, "works": 0.05})


def test_choosing_rows(tmp_path):
    def total(**options):
        log = history(tmp_path, **options)
        return log.indices["SAIFI"] * (YEARS if log.is_yearly else 1)

    assert total(without={"planned": True}) == pytest.approx(0.42)
    assert total(only={"cause": "TR*"}) == pytest.approx(0.12)
    assert total(only={"area": "south"}) == pytest.approx(0.5)
    assert total(sustained_after_min=3) == pytest.approx(1.07)
    assert total(customers=2000) == pytest.approx(0.235)
    assert total(first_day="2020-06-01", last_day="2020-06-30") == pytest.approx(0.3)
    assert 'Did you mean "squirrel"' in complaints(total, only={"cause": "squirel"})[0]


@pytest.mark.parametrize(
    ("header", "rows", "options"),
    [
        ("Date,Time,Duration (min),Customers", ["13/01/2020,23:00,90,1200", "02/02/2020,10:00,30,10"], {}),
        (
            "Date;Time;Duration;Customers",
            ["13/01/2020;23:00;1,5;1.200", "02/02/2020;10:00;0,5;10"],
            {"duration_unit": "h"},
        ),
        ("Began,Duration,CI", ["2020-01-13 23:00,1:30,1200", "2020-02-02 10:00,0:30:00,10"], {}),
        ("Date,Time off,Time on,Consumers", ["1/13/20,23:00,00:30,1200", "2/2/20,10:00,10:30,10"], {}),
        (
            "Start date,Start time,End date,End time,Customers",
            [
                "1/13/2020,11:00 PM,1/14/2020,12:30 AM,1200",
                "2/2/2020,10:00 AM,2/2/2020,10:30 AM,10",
                "2/2/2020,1:00 PM,,,5",
            ],
            {},
        ),
        ("Start,Customers,CMI", ["2020-01-13 23:00,1200,108000", "2020-02-02 10:00,10,300"], {}),
        ("Start,End,Customers", ["43843.958333333,43844.020833333,1200", "43863.416666667,43863.4375,10"], {}),
        (
            "Start,End date,Duration (h),Customers,Customer kVA",
            ["2020-01-13 23:00,2020-01-14,1.5,1200,9000", "2020-02-02 10:00,2020-02-02,0.5,10,75"],
            {},
        ),
        (
            "Start,Estimated restoration,Restored,Customers",
            ["2020-01-13 23:00,2020-01-14 08:00,2020-01-14 00:30,1200", "2020-02-02 10:00,,2020-02-02 10:30,10"],
            {},
        ),
        ("Start,Duration,Customers", ["2020-01-13 23:00,0 days 01:30:00,1200", "2020-02-02 10:00,0:30,10"], {}),
        (
            "a,b,c",
            ["2020-01-13 23:00,2020-01-14 00:30,1200", "2020-02-02 10:00,2020-02-02 10:30,10"],
            {"columns": {"start": "a", "end": "b", "customers": "c"}},
        ),
    ],
)
def test_other_layouts(tmp_path, header, rows, options):
    log = history(tmp_path, "\n".join([header, *rows]), customers=1000, **options)
    assert (log.days, log.indices["SAIFI"], log.indices["SAIDI"]) == pytest.approx((21, 1.21, 1.805))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LOG.replace(",300,", ",many,"), 'log.csv, line 4, Customers Affected: "many" is not a plain number'),
        (LOG.replace("2020-06-14 00:30", "next day"), 'log.csv, line 4, End: "next day" is not a time'),
        ("start,duration,customers\n2020-01-01 10:00,5,1\n", "Give the duration's unit"),
        (LOG.replace("600", "400"), "every area has 400 customers served"),
        (LOG.replace("Cause", "District"), 'which column holds the area. Name it: area="Feeder" or "District"'),
        ("time,speed_m_s\n2020-01-01 10:00,5\n", "not known as those of an outage log"),
    ],
)
def test_bad_logs(tmp_path, content, message):
    assert message in complaints(history, tmp_path, content)[0]


def test_an_area_is_one_in_any_spelling(tmp_path):
    log = history(tmp_path, LOG.replace("4,north", "4,NORTH").replace("1,north", "1,North.", 1))
    assert log.indices[["customers", "SAIFI"]].tolist() == pytest.approx([1000, 0.47 / YEARS])


@pytest.mark.parametrize(
    ("title", "planned", "other"), [("Unplanned", "no", "yes"), ("Type", "Planned", "1"), ("Forced", "0", "1")]
)
def test_planned_work_answers_its_title(tmp_path, title, planned, other):
    content = LOG.replace("Planned", title).replace(",no\n", f", {other}\n").replace(",yes\n", f",{planned}\n")
    assert history(tmp_path, content, only={"planned": True}).indices["SAIFI"] == pytest.approx(0.05 / YEARS)


def daily(*days):
    return "\n".join(["start,duration_h,customers", *(f"{day},1,10" for own in days for day in own)])


def test_one_mistyped_year_is_refused(tmp_path):
    content = daily(pd.date_range("2020-01-01 10:00", periods=40), ["2002-02-11 10:00"])
    assert "line 42: 2002-02-11 is far from the other outages" in complaints(history, tmp_path, content)[0]
    assert history(tmp_path, content, first_day="2020-01-01").days == 40


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (
            daily(*(pd.date_range(f"{year}-01-01 10:00", periods=40) for year in (2020, 2021))),
            "No row falls from 2020-02-10 to 2020-12-31",
        ),
        (LOG.replace(",300,", ",3000,"), "line 4: more customers are out than are served"),
        (LOG + LOG.splitlines()[1], "line 7: it repeats an earlier row"),
        (LOG.replace("2020-06-14 00:30", ""), "line 4: it has no end"),
    ],
)
def test_doubts_are_said(tmp_path, content, note):
    assert note in " ".join(history(tmp_path, content).warnings)


@given(st.integers(0, len(LOG)), st.text('0123456789-:,;./ \n"', max_size=30))
def test_any_log_gives_sound_figures_or_a_problem(tmp_path_factory, place, typed):
    with contextlib.suppress(smc.InputError):
        log = history(tmp_path_factory.mktemp("log"), LOG[:place] + typed + LOG[place:])
        assert (log.indices >= 0).all()
        assert log.by("year")["outages"].sum() >= 1


def test_major_event_days(tmp_path):
    # Half of the usual days have a SAIDI of 0.01 h and half 0.04 h; one has 10 h.
    days = pd.date_range("2020-01-01 10:00", periods=101)
    customers = [10, 40] * 50 + [10_000]
    rows = (f"{day},1,{own}" for day, own in zip(days, customers, strict=True))
    log = history(tmp_path, "\n".join(["start,duration_h,customers", *rows]), customers=1000)
    logs = np.log(np.divide(customers, 1000))
    assert log.major_event_days.iloc[:, 1:].to_numpy().tolist() == [
        ["2020-04-10", 10, pytest.approx(math.exp(logs.mean() + 2.5 * logs.std(ddof=1)))]
    ]
    assert log.indices[["MED", "SAIDI", "SAIDI_without_MED"]].tolist() == pytest.approx([1, 12.5, 2.5])


def test_aneel(command, shared):
    path = shared / "outside/outages/aneel/exemplo_base_de_dados.csv"
    run = command("history", path, "--json")
    for utility, expected in {"ELETROACRE": (333304, 0.6478, 1.8953), "CEA": (230674, 1.1880, 2.9749)}.items():
        found = run.json["utilities"][utility]
        assert (found["customers"], found["SAIFI"], found["SAIDI"]) == pytest.approx(expected, abs=5e-5)
    assert "179 rows of planned work" in run.err
    assert "not for a year" in run.err
    wind = command(
        "history", path, "--only", "utility=ELETROACRE", "--only", "cause=*VENTO", "--sustained-after-min", 0
    )
    assert f"{6043 / 333304:.4f}" in wind.out


@pytest.fixture
def seattle(command, shared):
    path = shared / "outside/outages/seattle/WeatherOutagesAllJerry.csv"
    return lambda *more: command(
        "history", path, "--wind", path, "--set", "wind.column=gust", "--levels", "10,15,20", *more
    )


def test_seattle_by_gust_band(seattle):
    run = seattle("--json")
    bands = pd.DataFrame(run.json["fit"]["levels"]).T
    assert (bands["hours"] / 24).tolist() == [3961, 1329, 301, 73]
    assert bands["per_day"].tolist() == pytest.approx([1.08, 1.24, 1.46, 2.16], abs=0.005)
    assert bands["outages"].sum() == 6541
    assert "74.21 m/s on 2011-07-27 is a spike" in run.err
    assert "cluster by day" in run.err
    trees = pd.DataFrame(seattle("--only", "cause=Trees", "--json").json["fit"]["levels"]).T
    assert trees["per_day"].tolist() == pytest.approx([0.229, 0.450, 0.661, 1.219], abs=0.0005)


@pytest.mark.parametrize("curve", ["levels", "power", "lognormal"])
def test_seattle_fit_rises_with_the_gust_and_drives_a_study(seattle, command, curve):
    fit = seattle("--curve", curve, "--out", "fitted.toml")
    assert "20 and over" in fit.out
    wind = command("check", "textbook", "--set", "@fitted.toml", "--json").json["wind"]
    factors = [level["rate_factor"] for level in wind["levels"].values()]
    assert factors[0] < 1 < min(factors[1:])
    if curve == "lognormal":  # the likeliest one is a step at light winds, and level from there on
        assert factors[1:] == pytest.approx([factors[1]] * 3)
        assert "The curve misses the outages recorded in 20 and over" in fit.err
    else:
        assert all(higher > 1.01 * lower for lower, higher in pairwise(factors))
    assert "exists already" in seattle("--out", "fitted.toml").err


TRUTHS = {
    "levels": {"calm": 50, "strong": 39, "gale": 8.5, "storm": 1.5, "hurricane": 1},
    "power": {"curve_share_pct": 60, "curve_exponent": 4},
    "lognormal": {"curve_share_pct": 70, "curve_median_m_s": 18, "curve_sigma": 0.3},
}


@pytest.mark.parametrize("curve", TRUTHS)
def test_fit_recovers_what_made_a_simulations_log(command, curve):
    # Repairs are short, since a line that is down cannot fail again.
    repairs = {"calm": 0.001, "strong": 0.002, "gale": 0.004, "storm": 0.004, "hurricane": 0.008}
    changes = {f"wind_levels.{name}.repair_h": hours for name, hours in repairs.items()} | {"wind.curve": curve}
    changes |= {f"wind.{key}": value for key, value in TRUTHS[curve].items() if curve != "levels"}
    flags = [part for address, value in changes.items() for part in ("--set", f"{address}={value}")]
    command("run", "textbook", *flags, "--years", 6000, "--seed", 1, "--log", "1-6000", "--out", "out")
    fit = command("history", "out/events.csv", "--set", "wind.enabled=true", "--curve", curve, "--json").json["fit"]
    for table, truths in (("parameters", TRUTHS[curve]), ("repair_h", repairs if curve == "levels" else {})):
        for name, truth in truths.items():
            found = fit[table][name]
            assert found["error"] < 0.12 * truth
            assert found["value"] == pytest.approx(truth, abs=4 * found["error"]), name


def test_log_of_a_simulation_gives_its_indices(command):
    run = command("run", "rbts2", "--case", "E", "--years", 3000, "--log", "1-3000", "--out", "out", "--json").json
    found = command("history", "out/events.csv", "--json").json["indices"]
    assert [found[name] for name in ("SAIFI", "SAIDI")] == pytest.approx(
        [run["indices"][name]["mean"] for name in ("SAIFI", "SAIDI")]
    )


class TestUtilitysLog:
    """Outages drawn here, hour by hour, from three years of synthetic wind."""

    RECORD = synthetic_wind(2, [[5, 2, 0.5, 0]] * 3)
    WIND = Wind(record=WindRecord(RECORD.time[::6], RECORD.speed_m_s[::6]))

    SPEEDS = WIND.record.speed_m_s
    POWER = 0.4 + 0.6 * SPEEDS**3 / (SPEEDS**3).mean()
    LEVEL = np.digitize(SPEEDS, [11, 16, 22])
    LEVELS = (np.array([0.5, 0.25, 0.15, 0.1]) * len(LEVEL) / np.bincount(LEVEL))[LEVEL]

    def drawn(self, tmp_path, seed, factors=POWER, date="%Y-%m-%d %H:30", shift_h=0):
        counts = np.random.default_rng(seed).poisson(3000 * factors / len(factors))
        starts = (pd.DatetimeIndex(self.WIND.record.time.repeat(counts)) + pd.Timedelta(hours=shift_h)).strftime(date)
        return history(tmp_path, "start,cause\n" + "".join(f"{start},tree\n" for start in starts))

    @pytest.mark.parametrize("date", ["%Y-%m-%d %H:30", "%Y-%m-%d"])
    @pytest.mark.parametrize(("curve", "truths"), [("power", [60, 3]), ("levels", [50, 25, 15, 10])])
    def test_errors_are_right_with_times_of_day_or_dates_alone(self, tmp_path, date, curve, truths):
        scores = []
        for seed in range(12):
            log = self.drawn(tmp_path, seed, self.POWER if curve == "power" else self.LEVELS, date)
            found = log.fit(self.WIND, curve).parameters[: len(truths)]
            scores.append((found["value"] - truths) / found["error"])
        assert all(0.0005 < stats.chi2.cdf(own, 12) < 0.9995 for own in np.square(scores).sum(axis=0))

    def test_another_time_zone_is_noticed_and_can_be_given(self, tmp_path):
        log = self.drawn(tmp_path, 1, shift_h=-5)
        assert any("shift of -5 h" in note for note in log.fit(self.WIND).warnings)
        exponent = log.fit(self.WIND, "power", shift_h=-5).parameters.loc["curve_exponent"]
        assert exponent["value"] == pytest.approx(3, abs=4 * exponent["error"])

    def test_wind_of_other_years_is_refused(self, tmp_path):
        assert "the log runs from 2020-01-01" in complaints(history(tmp_path).fit, self.WIND)[0]
        assert "synthetic" in complaints(history(tmp_path).fit, Wind())[0]


def test_scaling_to_a_recorded_saifi(command, tmp_path):
    history(tmp_path)
    run = command("history", "log.csv", "--study", "textbook", "--case", "B", "--out", "scaled.toml", "--json")
    assert run.json["scaling"]["SAIFI"] == pytest.approx(0.42 / YEARS)
    result = smc.simulate(studies.load("textbook", case="B", changes="scaled.toml"), years=100_000, seed=7)
    assert_estimates(result, {"SAIFI": 0.42 / YEARS})


def test_scaling_allows_for_curves_and_storms():
    study = studies.load("ieee34")
    scaled = studies.change(study, studies.match_saifi(study, 5.0))
    assert_estimates(smc.simulate(scaled, years=5000, seed=7), {"SAIFI": 5})


def test_a_year_without_outages_has_its_row(tmp_path):
    years = history(tmp_path, first_day="2019-01-01", last_day="2022-12-31").by("year")
    assert years["outages"].to_dict() == {2019: 0, 2020: 2, 2021: 1, 2022: 0}
    assert years.loc[2019, "SAIFI"] == 0


SAMPLES = Path(__file__).parents[1] / "samples"


def test_format_1_with_regions_a_curve_and_causes_still_runs():
    # Of 3 permanent faults a year, lightning has 20 % and as many temporary ones, and animals 10 %.
    # Of the 2.1 that are left, 60 % are steady. Wind's 40 % strike only the exposed line, which has 0.7 of them.
    result = smc.simulate(studies.load(SAMPLES / "weather-1"), years=20_000, seed=1)
    faults = result.by("cause")["faults"]
    for cause, expected in {"lightning": 1.2, "animals": 0.3, "wind": 0.28, "other": 1.26}.items():
        assert faults[cause] == pytest.approx(expected, abs=4 * math.sqrt(2 * expected / 20_000))


def test_format_1_of_a_result_its_log_and_a_fit_still_open(command):
    run = SAMPLES / "weather-1-run"
    stored = smc.Result.load(run)
    assert stored.by("cause").index.tolist() == ["other", "wind", "lightning", "animals"]
    assert stored.weather_interval.loc["SAIDI", "high"] > stored.indices.loc["SAIDI", "high"]
    recorded = studies.History(file=run / "events.csv").by("year")
    assert recorded["SAIFI"].tolist() == stored.by("year")["SAIFI"][:30].tolist()
    assert "year 13, day 83" in command("history", run / "events.csv").out
    assert command("check", SAMPLES / "weather-1", "--set", f"@{run / 'fitted.toml'}").status == 0
