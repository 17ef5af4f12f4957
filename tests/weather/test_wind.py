import numpy as np
import pandas as pd
import pytest

import smc
from tests.builders import OWN_REPAIRS, assert_estimates, complaints, record_of, windy_line
from weather import Wind, WindLevel, synthetic_wind

SPEEDS = [5, 12, 18, 25, 30]
SHARES = [0.5, 0.39, 0.085, 0.015, 0.01]


@pytest.mark.parametrize(
    ("hours", "per_hour", "last_digit"),
    [
        ([8507.5, 213, 38, 1, 0.5], [0.000294, 0.009155, 0.011184, 0.075, 0.1], 1e-6),
        ([126854.5, 3534.5, 835.7, 74, 1.333], [0.00030, 0.00828, 0.00763, 0.01520, 0.5625], 1e-5),
    ],
)
def test_rates_of_costa_tables_9_and_10(hours, per_hour, last_digit):
    record = record_of(np.repeat(SPEEDS, np.round(np.multiply(hours, 6)).astype(int)), minutes=10)
    rates = 5 / 8760 * Wind(record=record).level_table()["rate_factor"]
    assert rates.tolist() == pytest.approx(per_hour, rel=0.002, abs=last_digit)


def test_line_with_short_repairs_fails_five_times_a_year_in_the_shares():
    result = smc.simulate(windy_line(Wind(), failure_rate=5, repair_h=1e-5), years=400_000, seed=1)
    assert_estimates(result, {"SAIFI": 5})
    for level, share in zip(Wind().levels, SHARES, strict=True):
        assert_estimates(result, {"faults": 5 * share}, "wind_level", level.name)
    assert_estimates(result, {"SAIFI": 2.5}, "cause", "wind")


def test_line_with_long_repairs_misses_failures_in_storms():
    saifi = smc.simulate(windy_line(Wind(), failure_rate=5, repair_h=4), years=400_000, seed=1).indices.loc["SAIFI"]
    assert 4.8 < saifi["low"] < saifi["high"] < 5


def test_each_level_has_its_repair_time_and_cables_are_not_exposed():
    result = smc.simulate(windy_line(Wind(), {}, failure_rate=0.5, repair_h=4), years=2_000_000, seed=1)
    for level, hours in {"calm": 4, "strong": 10, "gale": 55, "storm": 110, "hurricane": 180}.items():
        assert_estimates(result, {"CAIDI": hours}, "wind_level", level)
    cable = smc.simulate(windy_line(Wind(), {}, kind="cable", failure_rate=0.5, repair_h=4), years=50_000)
    assert_estimates(cable, {"CAIDI": 4}, "wind_level", "unexposed")
    assert_estimates(cable, {"faults": 0}, "cause", "wind")


def test_faults_fall_while_the_wind_blows():
    # All faults come in the year's last 100 hours, and last 150: so the first is still out at the year's end.
    levels = [
        WindLevel(name="calm", from_m_s=0, failure_share_pct=0),
        WindLevel(name="gale", from_m_s=16, failure_share_pct=100),
    ]
    wind = Wind(record=record_of([5] * 8660 + [20] * 100), levels=levels)
    study = windy_line(wind, failure_rate=1, repair_h=150, repair_distribution="fixed")
    result = smc.simulate(study, years=100_000, seed=1)
    assert_estimates(result, {"SAIFI": 1 - np.exp(-1)})
    years = result.by("year")
    alone = years["SAIDI"][(years["SAIFI"] == 1) & (years["SAIFI"].shift() == 0)]
    assert alone.max() <= 100
    assert alone.mean() == pytest.approx(100 / (np.e - 1), abs=4 * alone.sem())


def test_fixed_and_random_weather_years():
    # Half the faults need wind, and all the wind is in the second year.
    wind = Wind(record=record_of([5] * (2 * 8760 - 1000) + [12] * 1000))
    calm = 0.5 * 2 * 8760 / (2 * 8760 - 1000)
    assert wind.yearly_factors().to_dict() == pytest.approx({2002: calm, 2003: 2 - calm})
    for year, factor in {2002: calm, 2003: 2 - calm, None: 1}.items():
        study = windy_line(wind, OWN_REPAIRS | {"wind.years": year}, failure_rate=2, repair_h=1e-5)
        assert_estimates(smc.simulate(study, years=100_000, seed=1), {"SAIFI": 2 * factor})
    assert "Choose 2002 or 2003" in complaints(Wind, record=wind.record, years=2004)[0]


def test_level_never_reached_gives_its_share_away():
    wind = Wind(record=record_of([5] * 8660 + [12] * 100))
    assert wind.level_table()["rate_factor"].tolist() == pytest.approx([0.5 * 8760 / 8660] + [0.5 * 87.6] * 4)
    assert any(
        "never gale, storm or hurricane" in note for note in windy_line(wind, failure_rate=1, repair_h=1).warnings
    )


def test_height_correction():
    wind = Wind(record=record_of([21.9, 22.1] * 50), height_m=160, shear_exponent=0.25)  # halves the speeds
    assert wind.level_table()["readings"].tolist() == [50, 50, 0, 0, 0]


def test_bad_levels():
    levels = [
        WindLevel(name="x", from_m_s=1, failure_share_pct=50),
        WindLevel(name="x", from_m_s=1, failure_share_pct=40),
    ]
    columns = [problem.split(":")[0].split(", ")[1] for problem in complaints(Wind, levels=levels)]
    assert columns == ["from_m_s", "from_m_s", "name", "failure_share_pct"]


class TestSynthetic:
    def test_follows_the_published_shares_year_by_year(self, shared):
        published = pd.read_csv(shared / "cases/wind-study/level-shares.csv", index_col="year")
        record = synthetic_wind(seed=5)
        level = np.digitize(record.speed_m_s, [11, 16, 22, 28])
        shares = 100 * pd.crosstab(pd.DatetimeIndex(record.time).year, level, normalize="index")
        assert shares.index.tolist() == published.index.tolist()
        # One reading is 0.002 % of a year, and the published rows add up to 100 within 0.001.
        assert np.abs(shares.to_numpy() - published.to_numpy()).max() < 0.004

    def test_has_seasons_and_storms_that_last(self):
        record = synthetic_wind()
        windy = pd.Series(record.speed_m_s >= 11, pd.DatetimeIndex(record.time))
        by_month = windy.groupby(windy.index.month).mean()
        assert by_month[1] > 4 * by_month[7]
        assert windy[windy.shift(18, fill_value=False)].mean() > 8 * windy.mean()  # three hours on

    def test_is_seeded(self):
        first, again, other = (synthetic_wind(seed, [[2, 1, 0.1, 0]]).speed_m_s for seed in (1, 1, 2))
        assert np.array_equal(first, again)
        assert not np.array_equal(first, other)
