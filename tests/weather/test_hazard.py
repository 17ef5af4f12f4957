"""Regions, scaled wind, exposure, smooth curves and other causes, against formulas worked out here."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import smc
import studies
from components import Network
from tests.builders import (
    OWN_REPAIRS,
    assert_estimates,
    complaints,
    device,
    line,
    load,
    one_line,
    record_of,
    windy_line,
)
from weather import Cause, Wind, WindRecord, WindRegion, synthetic_wind

BOUNDS, SHARES = [11, 16, 22, 28], np.array([0.5, 0.39, 0.085, 0.015, 0.01])
LEVELS = ["calm", "strong", "gale", "storm", "hurricane"]
BRIEF = {"failure_rate": 2, "repair_h": 1e-6}


def two_regions(wind, **values):
    branches = [line(f"s-{bus}", wind_region=bus, **(values or BRIEF)) for bus in "ab"]
    devices = [device(f"B{bus}", f"s-{bus}") for bus in "ab"]
    network = Network(branches=branches, loads=[load(bus) for bus in "ab"], devices=devices)
    return studies.change(smc.Study(network=network, wind=wind), OWN_REPAIRS)


def stormy(years, start):
    """Ten stormy hours a year, a thousand hours later each year."""
    times = pd.date_range(str(start), str(start + years), freq="h", inclusive="left")
    hour = (times.dayofyear - 1) * 24 + times.hour
    return WindRecord(times, np.where((hour - 1000 * (times.year - 2000)) // 10 == 0, 20.0, 5.0))


@pytest.mark.parametrize("curve", [{}, {"curve": "power", "curve_exponent": 4, "curve_share_pct": 70}])
def test_sampler_agrees_with_a_survival_test_at_every_step(curve):
    generator, years = np.random.default_rng(1), 4000
    speeds = synthetic_wind(1, [[6, 2, 0.5, 0.1], [2, 0.3, 0, 0]]).speed_m_s[::6].reshape(2, 8760)
    level = np.digitize(speeds, BOUNDS)
    factors = (
        0.3 + 0.7 * speeds**4 / (speeds**4).mean()
        if curve
        else (SHARES * level.size / np.bincount(level.ravel()))[level]
    )
    # In steps of six minutes, a line fails if a draw is above its chance to survive the step.
    survival = np.exp(-2 * factors / 87_600).repeat(10, axis=1).astype(np.float32)
    plain = [
        np.flatnonzero(generator.random(87_600, np.float32) > survival[generator.integers(2)]) for _ in range(years)
    ]

    log = smc.event_log(
        windy_line(Wind(record=record_of(speeds.ravel()), **curve), **BRIEF), range(1, years + 1), seed=1
    )
    steps = log.assign(step=(10 * log["fault_h"]).astype(int)).groupby("year")["step"]
    counts = steps.size().reindex(range(1, years + 1), fill_value=0), np.array([len(own) for own in plain])
    assert stats.chi2_contingency([np.bincount(np.minimum(own, 6)) for own in counts]).pvalue > 0.001
    assert stats.ks_2samp(steps.first(), [own[0] for own in plain if len(own)]).pvalue > 0.001
    assert stats.ks_2samp(steps.last(), [own[-1] for own in plain if len(own)]).pvalue > 0.001


def line_faults_by_hand(study, pools, scale=1.0):
    """λ · PF · (the level's share of the time that is played) / (its share of the whole unscaled record)."""
    record = synthetic_wind()
    year = pd.DatetimeIndex(record.time).year

    def time_shares(speeds):
        return np.bincount(np.digitize(speeds, BOUNDS), minlength=5) / len(speeds)

    faults = np.zeros(5)
    for region, pool in pools.items():
        rate = sum(b.faults_per_year for b in study.network.branches if b.kind == "line" and b.wind_region == region)
        faults += rate * SHARES * time_shares(scale * record.speed_m_s[year.isin(pool)]) / time_shares(record.speed_m_s)
    return dict(zip(LEVELS, faults, strict=True))


MILD = [2002, 2004, 2005, 2010, 2013, 2015, 2016]
POOLS = {"mild": MILD, "severe": [2008], "regular": sorted(set(range(2002, 2017)) - {*MILD, 2008})}


@pytest.mark.parametrize(
    ("case", "pools", "scale", "years"),
    [("regional", POOLS, 1, 400_000), ("stress", {None: range(2002, 2017)}, 1.5, 20_000)],
)
def test_bundled_ieee34_fails_by_the_hand_formula(case, pools, scale, years):
    brief = OWN_REPAIRS | {"branches.*.repair_h": 1e-6, "protection.coordination": "fuse-blowing"}
    study = studies.load("ieee34", case=case, changes=brief)
    expected = line_faults_by_hand(study, pools, scale)
    assert smc.analytic(study).by("wind_level")["faults"][LEVELS].to_dict() == pytest.approx(expected)
    result = smc.simulate(study, years=years, seed=1)
    for level, faults in expected.items():
        assert_estimates(result, {"faults": faults}, "wind_level", level)


def test_regions_of_the_regional_case():
    branches = {branch.name: branch.wind_region for branch in studies.load("ieee34", case="regional").network.branches}
    assert [branches[name] for name in ("800-802", "812-814", "818-820", "816-824")] == [
        "mild",
        "mild",
        "severe",
        "regular",
    ]


def test_scaled_wind_beyond_the_record_takes_the_highest_fitted_rate():
    study = windy_line(Wind(record=record_of([5] * 8660 + [12] * 100), scale=2.5), **BRIEF)
    faults = smc.analytic(study).by("wind_level")["faults"]
    assert faults[["calm", "strong", "hurricane"]].tolist() == pytest.approx([0, 86.6, 1])


def test_records_of_the_same_years_meet_one_storm():
    first, second = stormy(3, 2001), stormy(3, 2001).speed_m_s.copy()
    second[200:900] = np.nan
    regions = [WindRegion(name="a", record=first), WindRegion(name="b", record=WindRecord(first.time, second))]
    study = two_regions(Wind(regions=regions))
    drawn = smc.simulate(study, years=3000).dataset["weather_year"].to_pandas()
    assert drawn["a"].equals(drawn["b"])
    assert stats.chisquare(drawn["a"].value_counts()[[2001, 2002, 2003]]).pvalue > 0.001
    storms = smc.event_log(study, range(1, 300)).query("cause == 'wind'")
    assert (storms["fault_h"] // 1000 == storms["year"].map(drawn["a"]) - 2000).all()
    assert set(storms["component"]) == {"s-a", "s-b"}
    assert not any("synthetic" in note for note in study.warnings)


def test_pools_that_overlap_share_the_years_that_they_can():
    regions = [WindRegion(name="a", years=[2001, 2002]), WindRegion(name="b", years=[2002, 2003])]
    drawn = smc.simulate(two_regions(Wind(record=stormy(3, 2001), regions=regions)), years=6000).dataset["weather_year"]
    pairs = drawn.to_pandas().value_counts().sort_index()
    # The first draw is 2002 for both one time in three. After 2001, b draws again, and likewise a after 2003.
    assert pairs.index.tolist() == [(2001, 2002), (2001, 2003), (2002, 2002), (2002, 2003)]
    assert stats.chisquare(pairs, [1000, 2000, 2000, 1000]).pvalue > 0.001


def test_crews_stop_for_the_wind_of_their_own_region():
    calm, windy = record_of([5] * 8760), record_of(([5] * 30 + [20] * 10) * 219)
    wind = Wind(regions=[WindRegion(name="a", record=calm), WindRegion(name="b", record=windy)])
    study = two_regions(wind, failure_rate=0.1, repair_h=60, repair_distribution="fixed")
    log = smc.event_log(studies.change(study, {"restoration.max_wind_m_s": 15}), range(1, 2000))
    hours = (log["until_h"] - log["fault_h"])[log["until_h"] < 8760].groupby(log["load"]).agg(["min", "max"])
    assert hours.loc["a"].tolist() == pytest.approx([60, 60])
    assert 70 <= hours.loc["b", "min"] <= hours.loc["b", "max"] <= 80 + 1e-6


@pytest.mark.parametrize("exposure", [0, 3])
def test_exposure_scales_the_faults_that_wind_brings(exposure):
    result = smc.simulate(windy_line(Wind(), wind_exposure=exposure, **BRIEF), years=50_000, seed=1)
    assert_estimates(result, {"faults": 1}, "cause", "other")
    assert_estimates(result, {"faults": exposure}, "cause", "wind")


def test_putting_a_line_underground():
    study = windy_line(Wind(), {"branches.s-a.underground": True}, length_km=5, temporary_rate=8, **BRIEF)
    means = smc.analytic(study)
    assert means.by("wind_level").loc["unexposed", ["faults", "SAIDI"]].tolist() == pytest.approx([0.2, 6])
    assert means.by("cause").loc["wind", "faults"] == 0
    assert "0.04 faults per km" in study.warnings[0]
    assert "has no length" in complaints(windy_line, Wind(), {"branches.s-a.underground": True}, **BRIEF)[0]


@pytest.mark.parametrize(
    ("curve", "shapes"),
    [
        ({"curve": "power", "curve_exponent": 3}, [5**3, 20**3]),
        ({"curve": "lognormal", "curve_median_m_s": 20, "curve_sigma": np.log(4) / 2}, [0.02275, 0.5]),
    ],
)
def test_smooth_curves(curve, shapes):
    wind = Wind(record=record_of([5] * 7884 + [20] * 876), curve_share_pct=60, **curve)
    result = smc.simulate(windy_line(wind, **BRIEF), years=100_000, seed=1)
    in_gale = 0.1 * shapes[1] / (0.9 * shapes[0] + 0.1 * shapes[1])
    assert_estimates(result, {"faults": 2 * (0.4 * 0.1 + 0.6 * in_gale)}, "wind_level", "gale")
    assert_estimates(result, {"faults": 1.2}, "cause", "wind")
    assert_estimates(result, {"faults": 0.8}, "cause", "other")


class TestCauses:
    LIGHTNING = Cause(
        name="lightning", failure_share_pct=30, temporary_pct=75, repair_h=2, months=[0] * 6 + [3, 1] + [0] * 4
    )

    def study(self, *causes, wind=None):
        network = one_line(failure_rate=1, temporary_rate=1, repair_h=0.5).network
        study = smc.Study(network=network, causes=causes, wind=wind)
        return studies.change(study, {"devices.B.kind": "recloser"} | (OWN_REPAIRS if wind else {}))

    def test_each_has_its_share_temporary_faults_and_repair(self):
        study = self.study(self.LIGHTNING, Cause(name="animals", failure_share_pct=20), wind=Wind())
        expected = pd.DataFrame(
            {"faults": [0.5, 0.5, 1.2, 0.4], "SAIFI": [0.25, 0.25, 0.3, 0.2], "SAIDI": [0.125, 0.125, 0.6, 0.1]},
            ["other", "wind", "lightning", "animals"],
        )
        assert smc.analytic(study).by("cause")[expected.columns].to_numpy() == pytest.approx(expected.to_numpy())
        result = smc.simulate(study, years=30_000, seed=1)
        for cause, row in expected.iterrows():
            assert_estimates(result, row, "cause", cause)

    def test_monthly_pattern(self):
        log = smc.event_log(self.study(self.LIGHTNING), range(1, 3000), seed=1).query("cause == 'lightning'")
        months = (pd.Timestamp("2001") + pd.to_timedelta(log["fault_h"], "h")).dt.month.value_counts()
        assert months.index.tolist() == [7, 8]
        assert stats.binomtest(months[7], months.sum(), 0.75).pvalue > 0.001

    def test_series_of_the_winds_years_meets_its_storms(self, tmp_path):
        record = stormy(3, 2001)
        flashes = pd.Series(40 * (record.speed_m_s > 10), pd.DatetimeIndex(record.time, name="time"), name="flashes")
        flashes.to_csv(tmp_path / "flashes.csv")
        for source in ({"record": flashes}, {"file": tmp_path / "flashes.csv"}):
            study = self.study(Cause(name="lightning", failure_share_pct=40, **source), wind=Wind(record=record))
            assert smc.analytic(study).by("cause").loc["lightning", "faults"] == pytest.approx(0.8)
            log = smc.event_log(study, range(1, 300)).query("cause == 'lightning'")
            assert set(log["fault_h"] // 1000 - (log["weather_year"] - 2000)) == {0}

    def test_bad_ones(self):
        assert "over 100 %" in complaints(self.study, self.LIGHTNING, Cause(name="trees", failure_share_pct=80))[0]
        assert "looks like a sum" in complaints(Cause, name="Total", failure_share_pct=1)[0]
        assert 'Did you mean "line"' in complaints(Cause, name="trees", failure_share_pct=1, kinds="LINE, lnie")[0]
        assert '"wind" is taken' in complaints(self.study, Cause(name="wind", failure_share_pct=1))[0]
        assert "twelve numbers" in complaints(Cause, name="ice", failure_share_pct=1, months="1 2 3")[0]


def test_bad_regions_and_curves():
    assert 'wind_region: there is no region "b"' in complaints(two_regions, Wind(regions=[WindRegion(name="a")]))[0]
    assert "no weather year 1990" in complaints(Wind, regions=[WindRegion(name="a", years=1990)])[0]
    assert "curve_exponent: a power curve needs it" in complaints(Wind, curve="power")[0]


class TestWeatherInterval:
    WINDY_H = (100, 400, 250, 700, 50)

    def record(self):
        years = [np.where(np.arange(8760 + 24 * (n == 2)) < hours, 12.0, 5.0) for n, hours in enumerate(self.WINDY_H)]
        return record_of(np.concatenate(years))

    def yearly_faults(self):
        windy = np.array(self.WINDY_H) / [8760, 8760, 8784, 8760, 8760]
        return windy / windy.mean() + (1 - windy) / (1 - windy).mean()

    def test_is_that_of_a_bootstrap_of_the_years(self):
        result = smc.simulate(windy_line(Wind(record=self.record()), **BRIEF), years=100_000, seed=1)
        means = np.random.default_rng(1).choice(self.yearly_faults(), (200_000, 5)).mean(axis=1)
        half = stats.t.ppf(0.975, 4) * means.std() * (5 / 4) ** 0.5
        # Each year's mean has a standard error of 0.01, which is 0.6 % of this width.
        assert result.weather_interval.loc["SAIFI"].tolist() == pytest.approx(
            [2 - half, 2 + half], abs=0.03 * half + 0.02
        )
        assert np.ptp(result.weather_interval.loc["CAIDI"]) < 0.05e-6

    def test_regions_that_draw_together_add_up_and_others_do_not(self):
        def half(**pools):
            wind = Wind(record=self.record(), regions=[WindRegion(name=name, years=own) for name, own in pools.items()])
            return np.ptp(smc.simulate(two_regions(wind), years=100_000, seed=1).weather_interval.loc["SAIFI"]) / 2

        faults = self.yearly_faults()
        assert half(a=None, b=None) == pytest.approx(stats.t.ppf(0.975, 4) * stats.sem(faults), rel=0.03)
        apart = np.hypot(stats.sem(faults[:2]), stats.sem(faults[2:])) / 2
        assert half(a=[2002, 2003], b=[2004, 2005, 2006]) == pytest.approx(stats.t.ppf(0.975, 3) * apart, rel=0.03)

    def test_is_absent_with_one_year_and_stored_otherwise(self, command):
        assert smc.simulate(windy_line(Wind(years=2008), **BRIEF), years=1000).weather_interval is None
        saifi = command("run", "ieee34", "--years", 5000, "--json", "--out", "out").json["indices"]["SAIFI"]
        assert saifi["weather_low"] < saifi["low"] < saifi["high"] < saifi["weather_high"]
        assert smc.Result.load("out").weather_interval.loc["SAIFI", "low"] == saifi["weather_low"]
