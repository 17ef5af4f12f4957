"""Each kind is unbiased, keeps its intervals honest, and leaves the years as they are."""

import numpy as np
import pytest
from scipy import stats

import smc
import studies
from components import Network
from tests.builders import assert_estimates, device, line, load, one_line, record_of, windy_line
from weather import Wind

SEEDS = 200


def reduced(study, kind):
    return studies.change(study, {"simulation.variance_reduction": kind})


def outages_a_year(rate, repair_h):
    """A line that is down does not fail, so there are fewer than to first order."""
    return 1 / (1 / rate + repair_h / 8760)


def three_unlike_years():
    """Gales blow for 0, 100 and 900 hours. The rate is 30 a year in the mean, and a repair too short to matter."""
    hours = np.arange(8760)
    speeds = np.concatenate([np.where(hours < gales_h, 18.0, 3.0) for gales_h in (0, 100, 900)])
    wind = Wind(record=record_of(speeds, start="2001"), curve="power", curve_exponent=4, curve_share_pct=90)
    return windy_line(wind, failure_rate=30, repair_h=1e-4)


def assert_unbiased_and_honest(study, years, truth, is_exact=True):
    """An interval that is not exact may hold the truth more often than 95 %, and not less."""
    runs = [smc.simulate(study, years=years, seed=seed, threads=1).indices for seed in range(SEEDS)]
    for index, value in truth.items():
        mean, low, high = np.array([run.loc[index, ["mean", "low", "high"]] for run in runs], float).T
        assert mean.mean() == pytest.approx(value, abs=4 * stats.sem(mean)), index
        fewest, most = stats.binom.interval(0.999, SEEDS, 0.95)
        assert fewest <= ((low <= value) & (value <= high)).sum() <= (most if is_exact else SEEDS), index


@pytest.mark.parametrize(("rate", "repair_h", "years", "is_exact"), [(4, 300, 4000, True), (1, 5, 1500, False)])
def test_controls_with_many_overlaps_and_with_hardly_any(rate, repair_h, years, is_exact):
    saifi = outages_a_year(rate, repair_h)
    truth = {"SAIFI": saifi, "SAIDI": saifi * repair_h, "CAIDI": repair_h}
    assert_unbiased_and_honest(
        reduced(one_line(failure_rate=rate, repair_h=repair_h), "control"), years, truth, is_exact
    )


@pytest.mark.parametrize(("kind", "is_exact"), [("strata", True), ("both", False)])
def test_strata_are_unbiased_and_honest(kind, is_exact):
    assert_unbiased_and_honest(reduced(three_unlike_years(), kind), 240, {"SAIFI": 30}, is_exact)


def test_strata_leave_only_the_poisson_variance():
    saifi = smc.simulate(reduced(three_unlike_years(), "strata"), years=30_000).indices.loc["SAIFI"]
    # Some 700 batches give a standard error to 3 %.
    assert saifi["beta"] * saifi["mean"] == pytest.approx((30 / 30_000) ** 0.5, rel=0.12)


def test_years_in_strata_are_distributed_as_plain_ones():
    plain, strata = (
        smc.simulate(reduced(three_unlike_years(), kind), years=6000, seed=seed)
        for seed, kind in enumerate(("none", "strata"))
    )
    assert stats.ks_2samp(plain.by("year")["SAIFI"], strata.by("year")["SAIFI"]).pvalue > 0.001
    rounds = strata.dataset["weather_year"].to_numpy().reshape(-1, 3)
    assert (np.sort(rounds) == [2001, 2002, 2003]).all()
    assert stats.chisquare(np.unique(rounds[:, 0], return_counts=True)[1]).pvalue > 0.001


def test_controls_resolve_what_the_first_order_leaves_out():
    result = smc.simulate(reduced(one_line(failure_rate=1, repair_h=10), "control"), years=200_000)
    assert_estimates(result, {"SAIDI": 10 * outages_a_year(1, 10)})
    assert result.indices["high"]["SAIDI"] < 9.995  # the first order gives 10, and a plain run ±0.06


def test_controls_with_wind_ageing_and_curves_agree_with_a_longer_plain_run():
    study = studies.load("ieee34", changes={"branches.8*.ageing_shape": 2, "branches.8*.age_years": 20})
    plain, quick = smc.simulate(study, years=600_000, seed=1), smc.simulate(reduced(study, "both"), years=60_000)
    for index in ("SAIFI", "SAIDI", "ENS", "MAIFI"):
        errors = [own.indices["mean"][index] * own.indices["beta"][index] for own in (plain, quick)]
        assert quick.indices["mean"][index] == pytest.approx(plain.indices["mean"][index], abs=4 * np.hypot(*errors))
    of_a_year = [own.years * own.indices["beta"]["SAIDI"] ** 2 for own in (plain, quick)]
    assert of_a_year[1] < of_a_year[0] / 2


def test_controls_change_no_year_and_the_splits_still_add_up():
    study = studies.load("rbts2", case="E")
    plain = smc.simulate(study, years=20_000)
    result, on_three = (smc.simulate(reduced(study, "control"), years=20_000, threads=count) for count in (1, 3))
    assert result.by("year").equals(plain.by("year"))
    assert (result.faults, result.warnings) == (plain.faults, plain.warnings)
    assert result.indices.equals(on_three.indices)
    saidi = result.indices["mean"]["SAIDI"]
    assert result.by("component")["SAIDI"].sum() == pytest.approx(saidi)
    assert np.average(result.by("load")["SAIDI"], weights=result.dataset["customers"]) == pytest.approx(saidi)


def test_a_short_or_paired_run_says_that_it_is_plain():
    study = one_line(failure_rate=1, repair_h=5)
    short = smc.simulate(reduced(study, "control"), years=120)
    assert short.indices.equals(smc.simulate(study, years=120).indices)
    assert "Control variates were not used" in short.warnings[-1]
    better = studies.change(study, {"branches.*.failure_rate": 0.5})
    plain, asked = (
        smc.compare({"now": reduced(study, kind), "then": reduced(better, kind)}, years=3000)
        for kind in ("none", "control")
    )
    assert asked.results["then"].indices.equals(plain.results["then"].indices)
    assert "Control variates were not used" in asked.results["then"].warnings[-1]


def test_controls_wait_for_a_rare_and_large_outage_that_has_not_come():
    """Its hours would be put on the other feeder. It counts as a sixth of an even one, and 50 of those are needed."""
    network = Network(
        branches=[line("s-a", failure_rate=1, repair_h=2), line("s-b", failure_rate=0.001, repair_h=500)],
        loads=[load("a"), load("b")],
        devices=[device("B1", "s-a"), device("B2", "s-b")],
    )
    study = smc.Study(network=network)
    for seed in range(10):
        short = smc.simulate(reduced(study, "control"), years=1000, seed=seed)
        assert short.by("load").equals(smc.simulate(study, years=1000, seed=seed).by("load"))
    assert "some 290,000 years" in short.warnings[-1]  # 50 × 24 (2⁴ + 0.001 × 500⁴) / (2 (2² + 0.001 × 500²))²
    long = smc.simulate(reduced(study, "control"), years=400_000)
    assert not any("Control" in warning for warning in long.warnings)
    assert_estimates(long, {"SAIDI": 2 * outages_a_year(1, 2)}, "load", "a")


def test_a_comparison_reaches_its_precision_though_controls_were_asked_for():
    designs = {
        name: reduced(one_line(failure_rate=1, repair_h=hours), "control") for name, hours in (("a", 5), ("b", 4))
    }
    assert smc.compare(designs, precision=0.01).results["a"].indices["beta"]["SAIDI"] < 0.011
