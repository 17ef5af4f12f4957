"""Paired differences: right on average, narrow, and honest about their interval."""

import numpy as np
import pytest
from scipy.stats import binom

import smc
import studies
from smc.cpus import usable_cpus
from tests.builders import assert_estimates, complaints, one_line, record_of, windy_line
from weather import Wind


def halves(table):
    return (table["high"] - table["low"]) / 2


@pytest.fixture(scope="module")
def reclosers():
    return {case: studies.load("ieee34", case=case) for case in ("D-3", "D-4")}


def test_a_second_recloser_is_seen_three_times_as_sharply_and_each_design_equals_its_run(reclosers):
    found = smc.compare(reclosers, years=3000, seed=2)
    alone = [smc.simulate(study, years=3000, seed=2) for study in reclosers.values()]
    for result, own in zip(found.results.values(), alone, strict=True):
        assert result.indices.equals(own.indices)
        assert result.by("year").equals(own.by("year"))
    saifi, yearly = found.differences.loc["D-4", "SAIFI"], alone[1].by("year")["SAIFI"] - alone[0].by("year")["SAIFI"]
    assert saifi["difference"] == pytest.approx(yearly.mean())
    assert halves(saifi) == pytest.approx(1.96 * yearly.sem(), rel=0.1)
    assert 3 * halves(saifi) < np.hypot(*(halves(own.indices.loc["SAIFI"]) for own in alone))
    assert saifi["verdict"] == "better"


def test_paired_interval_covers_the_true_difference_at_its_rate(reclosers):
    """The truth comes from 100 times as many years on another seed, which adds 1 % to the variance."""
    before, after = (
        smc.simulate(own, years=100_000, seed=10**6).indices["mean"]["SAIFI"] for own in reclosers.values()
    )
    runs = 150
    intervals = [
        smc.compare(reclosers, years=1000, seed=seed, threads=1).differences.loc["D-4", "SAIFI"] for seed in range(runs)
    ]
    covered = sum(own["low"] <= after - before <= own["high"] for own in intervals)
    assert binom.ppf(0.001, runs, 0.95) <= covered < runs


def test_a_higher_rate_adds_faults_and_keeps_all_the_others():
    """S1 fails 0.2 times a year and interrupts everyone, so the difference is a Poisson count of mean 0.1."""
    base, years = studies.load("textbook"), 20_000
    found = smc.compare([base, studies.change(base, {"branches.S1.failure_rate": "*1.5"})], years=years)
    before, after = (own.by("component")["faults"] for own in found.results.values())
    assert (after - before).drop("S1").abs().max() < 5 / years  # one that is down does not fail again
    saifi = found.differences.xs("SAIFI", level="index").iloc[0]
    assert saifi["difference"] == pytest.approx(0.1, abs=4 * (0.1 / years) ** 0.5)
    assert halves(saifi) == pytest.approx(1.96 * (0.1 / years) ** 0.5, rel=0.1)
    assert "rates differ" in found.warnings[-1]


def test_more_permanent_faults_leave_the_temporary_ones_alone():
    base = one_line(failure_rate=1, temporary_rate=4, repair_h=1e-4)
    base = studies.change(base, {"devices.B.kind": "recloser", "protection.coordination": "fuse-saving"})
    found = smc.compare({"base": base, "worse": studies.change(base, {"branches.*.failure_rate": 2})}, years=5000)
    assert found.differences.loc["worse", "verdict"][["SAIFI", "MAIFI"]].tolist() == ["worse", "same"]
    assert_estimates(found.results["base"], {"SAIFI": 1, "MAIFIe": 4})
    assert_estimates(found.results["worse"], {"SAIFI": 2, "MAIFIe": 4})


def test_a_stronger_wind_keeps_the_faults_of_the_hours_that_it_does_not_change():
    """Of 8760 h, 8000 are calm, 380 strong, and 380 calm but strong once scaled. Each level has half of the faults."""
    wind = Wind(record=record_of(np.repeat([5.0, 10.0, 12.0], [8000, 380, 380])))
    base, years = windy_line(wind, failure_rate=1, repair_h=1e-4), 20_000
    found = smc.compare({"base": base, "windier": studies.change(base, {"wind.scale": 1.2})}, years=years)
    gained, lost = 0.5, 0.5 * 380 / 8380
    assert_estimates(found.results["base"], {"SAIFI": 1})
    assert_estimates(found.results["windier"], {"SAIFI": 1 + gained - lost})
    assert halves(found.differences.loc["windier", "SAIFI"]) == pytest.approx(
        1.96 * ((gained + lost) / years) ** 0.5, rel=0.1
    )


def test_branches_are_matched_by_name_whatever_their_order():
    base = studies.load("textbook")
    network = base.network.model_copy(update={"branches": base.network.branches[::-1]})
    found = smc.compare({"base": base, "reversed": base.model_copy(update={"network": network})}, years=500)
    assert set(found.differences["verdict"]) == {"same"}


def test_ratios_and_availability_get_their_intervals_and_their_sense():
    """With a fixed repair of 2 h against 4 h, each interruption is 2 h longer."""
    base = one_line(failure_rate=1, repair_h=2, repair_distribution="fixed")
    base = studies.change(base, {"reporting.per_customer": True})
    table = smc.compare({"a": base, "b": studies.change(base, {"branches.*.repair_h": 4})}, years=2000).differences.loc[
        "b"
    ]
    assert table.loc["CAIDI", ["low", "high"]].tolist() == pytest.approx([2, 2], abs=0.01)
    assert table.loc[["ASAI", "CTAIDI"], "verdict"].tolist() == ["worse", "worse"]


def test_it_takes_two_studies():
    assert "from 2" in complaints(smc.compare, [studies.load("textbook")])[0]
    assert "takes a Study" in complaints(smc.compare, ["a", "b"])[0]


def test_threads_are_those_that_the_job_was_given(monkeypatch, tmp_path):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr("smc.cpus._CGROUP", tmp_path)
    monkeypatch.setattr("os.environ", {})
    (tmp_path / "cpu.max").write_text("max 100000")
    assert usable_cpus() == 64
    (tmp_path / "cpu.max").write_text("750000 100000")
    assert usable_cpus() == 8
    monkeypatch.setattr("os.environ", {"SLURM_CPUS_PER_TASK": "3"})
    assert usable_cpus() == 3
