"""Ten years of ten-minute speeds from NREL's M2 mast."""

import numpy as np
import pandas as pd
import pytest

import smc
import studies
from weather import Wind, read_wind


@pytest.fixture(scope="module")
def settings(shared):
    return {"file": shared / "outside/wind/nrel_m2_10min/m2-80m.csv.gz", "height_m": 80, "shear_exponent": 0.11}


@pytest.fixture(scope="module")
def wind(settings):
    return Wind(**settings)


def test_readings_per_level(wind):
    assert wind.level_table()["readings"].tolist() == [507_224, 15_016, 3_399, 188, 4]


def test_yearly_factors(wind):
    def by_hand(speeds):
        level = pd.Series(np.digitize(speeds, [11, 16, 22, 28]), speeds.index)
        factors = pd.Series([0.5, 0.39, 0.085, 0.015, 0.01]) / level.value_counts(normalize=True)
        return level.map(factors).groupby(level.index.year).mean().tolist()

    record = read_wind(wind.file)
    speeds = pd.Series(record.speed_m_s * 8**-0.11, record.time)
    # The reference figures leave the 57 missing readings out, where we hold the reading before.
    factors = [1.145, 1.007, 1.144, 0.998, 0.832, 1.041, 0.931, 0.921, 1.025, 0.957]
    assert by_hand(speeds.dropna()) == pytest.approx(factors, abs=5e-4)
    assert wind.yearly_factors().tolist() == pytest.approx(by_hand(speeds.ffill()))


@pytest.mark.parametrize(
    ("case", "year", "saifi"),
    [
        ("B", None, 0.625),
        ("B", 2010, 0.554),
        ("B", 2008, 0.735),
        ("C", None, 0.249),
        ("C", 2010, 0.219),
        ("C", 2008, 0.292),
    ],
)
def test_rbts_feeder_1_as_in_costa_tables_11_and_12(wind, case, year, saifi):
    changes = {
        "wind.record": read_wind(wind.file),
        "wind.height_m": 80,
        "wind.shear_exponent": 0.11,
        "wind.years": year,
    }
    result = smc.simulate(studies.load("rbts2", case=case, changes=changes), years=500_000, seed=1)
    assert result.by("feeder").loc["F1", "SAIFI"] == pytest.approx(saifi, rel=0.08)


def test_ieee34_runs_on_it_from_the_command_line(command, settings):
    flags = [part for key, value in settings.items() for part in ("--set", f"wind.{key}={value}")]
    run = command("run", "ieee34", "--years", 20_000, "--json", *flags)
    assert run.status == 0
    assert "57 of 525,888 readings in m2-80m.csv.gz are missing" in run.err
    assert "synthetic" not in run.err
    faults = {level: row["faults"] for level, row in run.json["wind_levels"].items()}
    # The lines have 7.675 faults a year, half of them in the calm, where hardly any overlap.
    assert faults["calm"] == pytest.approx(7.675 / 2, abs=4 * (3.84 / 20_000) ** 0.5)
