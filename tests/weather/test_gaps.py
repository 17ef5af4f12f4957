import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smc
from tests.builders import record_of, windy_line
from weather import Wind, WindRecord
from weather.notes import record_notes


def hours(record):
    return Wind(record=record).level_table()["hours"].tolist()


def test_short_gap_keeps_the_last_reading_and_a_long_one_does_not():
    assert hours(record_of([5] * 30 + [12, np.nan, np.nan] + [5] * 30))[:2] == [60, 3]
    assert hours(record_of([5] * 30 + [12, np.nan, np.nan, np.nan] + [5] * 30))[:2] == [60, 1]


def test_extra_reports_in_a_storm_do_not_lengthen_it():
    times = pd.date_range("2002", periods=48, freq="h").union(pd.date_range("2002-01-02", periods=12, freq="10min"))
    is_stormy = (times >= "2002-01-02") & (times < "2002-01-02 02:00")
    assert hours(WindRecord(times, np.where(is_stormy, 25, 5))) == pytest.approx([46, 0, 0, 2, 0])


def test_missing_season_comes_from_the_other_year():
    # Each January is windy, and the second has no readings. Closed up or left calm, that year would be the milder.
    speeds = np.tile(np.where(np.arange(8760) < 744, 12.0, 5.0), 2)
    speeds[8760 : 8760 + 2000] = np.nan
    assert Wind(record=record_of(speeds)).yearly_factors().tolist() == pytest.approx([1, 1])


def test_storm_keeps_its_date_whatever_gaps_come_before_it():
    speeds = np.where((np.arange(8760) >= 8000) & (np.arange(8760) < 8010), 20.0, 5.0)
    speeds[100:3000] = np.nan
    study = windy_line(Wind(record=record_of(speeds)), failure_rate=2, repair_h=1e-3)
    log = smc.event_log(study, range(1, 300))
    in_gale = log.loc[log["wind_level"] == "gale", "fault_h"]
    assert 8000 <= in_gale.min() <= in_gale.max() <= 8010


def test_part_year_only_fills_gaps():
    # From November to the next October: one weather year, which ends with those first two windy months.
    record = record_of([12] * (61 * 24) + [5] * (304 * 24), start="2001-11-01")
    study = windy_line(Wind(record=record), failure_rate=2, repair_h=1e-3)
    assert study.wind.yearly_factors().to_dict() == pytest.approx({2002: 1})
    log = smc.event_log(study, range(1, 200))
    assert ((log["fault_h"] >= 304 * 24) == (log["cause"] == "wind")).all()


@given(st.integers(0, 2**32), st.integers(100, 30_000), st.floats(0, 0.6), st.integers(0, 5000))
def test_gaps_and_part_years_leave_the_long_run_rate_alone(seed, readings, missing, long_gap):
    generator = np.random.default_rng(seed)
    speeds = np.where(generator.random(readings) < missing, np.nan, 8 * generator.weibull(1.5, readings))
    speeds[readings // 2 : readings // 2 + long_gap] = np.nan
    hazard = windy_line(Wind(record=record_of(speeds, start="2002-10-07")), failure_rate=3, repair_h=1)._model.hazard
    years = hazard.years[1:]
    assert np.average(years.hazard, weights=365 + (years.year % 4 == 0)) == pytest.approx(3)
    assert hazard.spells.end_h[years.first_spell + years.spells - 1] == pytest.approx(8760)
    assert np.count_nonzero(np.diff(hazard.spells.end_h) < 0) == len(years)


@pytest.mark.parametrize(
    ("days", "words"),
    [(3, "only 3 days"), (92, "next to nothing of January, February, March, April, May, September, October or 2 more")],
)
def test_short_record_says_what_that_means(days, words):
    notes = " ".join(record_notes(record_of([5] * 24 * days, start="2002-06-01")))
    assert words in notes
    assert "the other seasons and their storms are missing" in notes
