"""Energy, cost and the figures for regulators, against counts made from the event log."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import smc
import studies
from tests.builders import assert_estimates, complaints, one_line

YEARS = 1000


def with_parts(study, **parts):
    return study.model_copy(update=parts)


@pytest.fixture(scope="module")
def busy():
    changes = {"wind.enabled": True, "restoration.crews": 1, "devices.DS_S3_from.remote": True}
    changes |= {
        "devices.DS_S3_from.switching_h": 0.02,
        "branches.L?.temporary_rate": 0.5,
        "devices.CB_F1.kind": "recloser",
    }
    changes |= {
        "branches.S?.temporary_rate": 1,
        "branches.LB.repair_h": 400,
        "branches.S4.planned_rate": 1,
        "branches.S4.planned_h": 6,
    }
    study = studies.load(
        "textbook", changes=changes | {"reporting.per_customer": True, "reporting.major_event_days": True}
    )
    return study, smc.simulate(study, years=YEARS, seed=4), smc.event_log(study, range(1, YEARS + 1), seed=4)


def test_years_indices_can_be_recomputed_from_the_log(busy):
    _, result, log = busy
    hours, out = log["until_h"] - log["from_h"], log["kind"].isin(["sustained", "continued"])
    columns = {
        "SAIFI": log["customers"] * (log["kind"] == "sustained") / 3000,
        "SAIDI": log["customers"] * hours * out / 3000,
        "ENS": log["kw"] * hours * out,
        "MAIFI": log["customers"] * (log["kind"] == "momentary") / 3000,
        "SAIDI_planned": log["customers"] * hours * log["kind"].str.startswith("planned") / 3000,
    }
    recomputed = pd.DataFrame(columns).groupby(log["year"]).sum().reindex(range(1, YEARS + 1), fill_value=0)
    assert recomputed.to_numpy() == pytest.approx(result.by("year")[list(columns)].to_numpy())
    assert set(log.query("component == 'LA' and kind == 'sustained'")["opened"]) == {"FU_LA"}


def test_log_of_one_year_is_that_of_the_run(busy):
    study, _, log = busy
    assert smc.event_log(study, [700], seed=4).equals(log[log["year"] == 700].reset_index(drop=True))
    assert "from 1 to" in complaints(smc.event_log, study, [0])[0]


def test_each_loads_years_add_up_to_its_indices(busy):
    _, result, _ = busy
    assert result.yearly("FIC").mean().to_numpy() == pytest.approx(result.by("load")["SAIFI"].to_numpy())
    assert result.yearly("DIC").mean().to_numpy() == pytest.approx(result.by("load")["SAIDI"].to_numpy())
    assert (result.yearly("DMIC") <= result.yearly("DIC") + 1e-9).all(axis=None)


def test_reports_have_the_same_bits_on_any_threads_and_are_saved(busy, tmp_path):
    study, result, _ = busy
    result.save(tmp_path / "result.nc")
    again = smc.simulate(study, years=YEARS, seed=4, threads=5)
    xr.testing.assert_equal(again.dataset, smc.Result.load(tmp_path).dataset)


def test_one_customer_counted_by_hand():
    study = with_parts(
        one_line(failure_rate=1.5, repair_h=3), reporting=smc.Reporting(per_customer=True, cemi=[2], celid_h=[4])
    )
    result, log = smc.simulate(study, years=40, seed=2), smc.event_log(study, range(1, 41), seed=2)
    years = [(rows["until_h"] - rows["from_h"]).tolist() for _, rows in log.groupby("year")]
    assert set(log["kind"]) == {"sustained"}
    assert result.indices["mean"][["CAIFI", "CTAIDI", "CEMI2", "CELIDs4", "CELIDt4"]].tolist() == pytest.approx(
        [
            sum(map(len, years)) / len(years),
            sum(map(sum, years)) / len(years),
            sum(len(year) >= 2 for year in years) / 40,
            sum(max(year) >= 4 for year in years) / 40,
            sum(sum(year) >= 4 for year in years) / 40,
        ]
    )


def test_one_customer_follows_the_poisson_law():
    study = with_parts(
        one_line(failure_rate=2, repair_h=0.01), reporting=smc.Reporting(per_customer=True, celid_h=[0.02])
    )
    result, poisson = smc.simulate(study, years=50_000, seed=1), stats.poisson(2)
    expected = {"CAIFI": 2 / poisson.sf(0), "CEMI3": poisson.sf(2), "CELIDs0.02": 1 - np.exp(-2 * np.exp(-2))}
    assert_estimates(result, expected)
    assert result.percentiles("FIC").loc["a"].tolist() == poisson.ppf([0.5, 0.9, 0.99]).tolist()
    for index, row in (("FIC", "a"), ("SAIFI", "system")):
        chance, error = result.chance_above(index, 3).loc[row], (poisson.sf(3) * poisson.cdf(3) / 50_000) ** 0.5
        assert chance["mean"] == pytest.approx(poisson.sf(3), abs=4 * error)
        assert chance["high"] - chance["low"] == pytest.approx(2 * 1.96 * error, rel=0.02)


def test_major_event_days_by_the_two_and_a_half_beta_method():
    study = with_parts(
        one_line(failure_rate=20, repair_h=0.01, repair_distribution="lognormal", repair_shape=1.5),
        reporting=smc.Reporting(major_event_days=True),
    )
    result, log = smc.simulate(study, years=YEARS, seed=1), smc.event_log(study, range(1, YEARS + 1), seed=1)
    days = (log["until_h"] - log["from_h"]).groupby([log["year"], log["fault_h"] // 24]).agg(["sum", "size"])
    threshold = np.exp(np.log(days["sum"]).mean() + 2.5 * np.log(days["sum"]).std())
    usual = days[days["sum"] <= threshold]
    assert result.dataset.attrs["major_event_saidi_h"] == pytest.approx(threshold)
    found = result.indices["mean"][["MED", "SAIDI_without_MED", "SAIFI_without_MED"]] * YEARS
    assert found.tolist() == pytest.approx([len(days) - len(usual), usual["sum"].sum(), usual["size"].sum()])
    assert len(days) - len(usual) > 50


def test_energy_follows_the_profile():
    profile = [smc.ProfilePoint(sector="all", hour=hour, factor=7 * (hour >= 18)) for hour in range(24)]
    study = with_parts(one_line(failure_rate=5, repair_h=30), profiles=profile)
    log = smc.event_log(study, range(1, 51))

    def evening_h(hour):
        return 6 * (hour // 24) + np.maximum(hour % 24 - 18, 0)

    result, kwh = smc.simulate(study, years=50), 4 * (evening_h(log["until_h"]) - evening_h(log["from_h"])).sum()
    assert [result.indices.loc["ENS", "mean"], result.by("load").loc["a", "ENS"]] == pytest.approx([kwh / 50] * 2)


def test_cost_by_sector_and_duration():
    damage = [
        smc.Damage(sector=sector, duration_h=hours, cost_per_kw=cost)
        for sector, hours, cost in (("mill", 1, 9), ("mill", 3, 13), ("all", 1, 1))
    ]
    study = with_parts(studies.load("textbook", case="G", changes={"loads.LPA.sector": "mill"}), damage=damage)
    # LPA is out for 4 h 0.2 times a year, 2 h 0.2 times and 0.5 h 0.6 times. Others pay 1 for each kWh.
    costs = smc.analytic(study).by("load")["ECOST"]
    assert costs.tolist() == pytest.approx([5000 * (0.2 * 15 + 0.2 * 11 + 0.6 * 4.5), 10_600, 9_900, 7_200])


def test_cost_of_an_outage_that_spans_a_new_year_is_counted_once():
    damage = [smc.Damage(sector="all", duration_h=hours, cost_per_kw=cost) for hours, cost in ((1, 100), (2, 100))]
    result = smc.simulate(with_parts(one_line(failure_rate=2, repair_h=4380), damage=damage), years=50_000, seed=1)
    assert_estimates(result, {"ECOST": 100})


def test_bad_profiles_and_damage_functions():
    profile = [smc.ProfilePoint(sector="x", hour=hour, factor=1) for hour in range(1, 25)]
    damage = [smc.Damage(sector="x", duration_h=hours, cost_per_kw=cost) for hours, cost in ((1, 5), (2, 4))]
    first, second = complaints(with_parts, one_line(), profiles=profile, damage=damage)
    assert ("0 to 23" in first, "cannot cost less" in second) == (True, True)


def test_fixed_repair_is_as_long_as_a_limit_of_its_length_and_no_longer():
    network = one_line(failure_rate=1, repair_h=4.3, repair_distribution="fixed").network
    study = smc.Study(network=network, reporting=smc.Reporting(per_customer=True, celid_h=[4.3]))
    result = smc.simulate(study, years=50_000, seed=1)
    assert_estimates(result, {"CELIDs4.3": 1 - np.exp(-1)})
    assert result.chance_above("DMIC", 4.3).loc["a", "mean"] == 0
    assert result.percentiles("DMIC", 90).loc["a", 90] == 4.3


def test_reports_need_no_kept_years():
    changes = {"reporting.per_customer": True, "reporting.major_event_days": True, "simulation.kept_years": 0}
    result = smc.simulate(studies.load("rbts2", changes=changes), years=2000)
    assert {"CAIFI", "MED"} <= set(result.indices.index)
    assert result.by("year").empty


def test_log_gives_the_energy_that_follows_a_profile():
    study = studies.load(Path(__file__).parents[1] / "samples/restoration-1")
    lost = smc.event_log(study, range(1, 21)).query("kind in ('sustained', 'continued')").groupby("year")["kwh"].sum()
    assert lost.reindex(range(1, 21), fill_value=0).tolist() == pytest.approx(
        smc.simulate(study).by("year")["ENS"].tolist()
    )
    assert smc.event_log(study, 3).equals(smc.event_log(study, [3]))
    assert "whole years" in complaints(smc.event_log, study, [1.5])[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"reporting.cemi": [2]}, "reporting.per_customer is false, so cemi is not used"),
        ({"reporting.major_event_saidi_h": 2}, "reporting.major_event_days is false"),
        ({"branches.S1.planned_h": 2}, "No planned_rate is given for S1"),
        ({"devices.switch.failure_probability": 0.1}, "worked by hand does not fail"),
        ({"damage.Residential.add": {"duration_h": 1, "cost_per_kw": 1}}, "No load is in sector Residential"),
    ],
)
def test_settings_that_do_nothing_are_mentioned(changes, words):
    assert any(words in warning for warning in studies.load("rbts2", case="E", changes=changes).warnings)
