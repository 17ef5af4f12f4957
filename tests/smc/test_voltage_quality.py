"""The critical distance: a bolted fault x km along a 1 Ω/km line leaves x / (10 + x) pu at its 10 Ω source."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import smc
import studies
from protection import Tolerance, Voltage
from tests.builders import assert_estimates, complaints, device, forked, load, only_faults, resistive

PER_KM = 0.05


def critical_km(voltage_pu):
    return 10 * voltage_pu / (1 - voltage_pu)


def one_line(shot_s=0.3, kind="three_phase", openings=(100,), tolerances=(), head=None, **voltage):
    """100 km of temporary faults, with one customer at the source and three at the far end."""
    recloser = device("R", "s-a", definite_a=10, definite_s=shot_s, dead_time_s=2)
    loads = [load("s", **head or {}), load("a", 3)]
    network = resistive({"s-a": {"length_km": 100, "temporary_rate": 100 * PER_KM, "repair_h": 1}}, loads, [recloser])
    faults = only_faults(kind, cleared_by_opening_pct=openings)
    study = smc.Study(network=network, faults=faults, voltage=Voltage(**voltage), tolerances=tolerances)
    return smc.simulate(study, years=20_000, seed=1)


def test_sag_frequency_at_three_thresholds():
    expected = {f"SARFI{pct}": PER_KM * critical_km(pct / 100) for pct in (90, 70, 50)}
    assert_estimates(one_line(thresholds_pct=[90, 70, 50]), expected, "load", "s")


@pytest.mark.parametrize(
    ("shot_s", "itic_pu", "semi_pu"), [(0.015, 0, 0), (0.1, 0.7, 0.5), (0.3, 0.7, 0.7), (2, 0.8, 0.8), (20, 0.9, 0.9)]
)
def test_itic_and_semi(shot_s, itic_pu, semi_pu):
    result = one_line(shot_s, openings=(0, 100))  # two shots, and one event
    assert_estimates(
        result, {"SARFI_ITIC": PER_KM * critical_km(itic_pu), "SARFI_SEMI": PER_KM * critical_km(semi_pu)}, "load", "s"
    )
    assert_estimates(result, {"SARFI_ITIC": 5, "SARFI_SEMI": 5}, "load", "a")  # each blink stops a machine


def test_own_tolerance_curves():
    def curve(name, *steps):
        return [Tolerance(curve=name, duration_s=seconds, lowest_pu=low) for seconds, low in steps]

    result = one_line(tolerances=[*curve("drive", (1, 0.75), (0.1, 0.2)), *curve("ups", (3, 0), (60, 0.9))])
    assert_estimates(result, {"SARFI_drive": PER_KM * 30, "SARFI_ups": 0}, "load", "s")
    assert_estimates(result, {"SARFI_drive": 5, "SARFI_ups": 0}, "load", "a")


def test_counting_by_shot_and_by_event():
    by_shot, by_event = (one_line(openings=(0, 100), counting=counting) for counting in ("shot", "event"))
    assert_estimates(by_shot, {"SARFI50": 2 * PER_KM * 10, "SIARFI50": 2 * PER_KM * 10}, "load", "s")
    assert_estimates(by_event, {"SARFI50": PER_KM * 10, "SIARFI50": PER_KM * 10}, "load", "s")
    assert_estimates(by_shot, {"SARFI50": 10, "SMARFI50": 0}, "load", "a")
    assert_estimates(by_event, {"SARFI50": 5, "SIARFI50": 0, "SMARFI50": 5}, "load", "a")  # dark for 2 s
    assert_estimates(by_event, {"SARFI50": (PER_KM * 10 + 3 * 5) / 4})


def test_healthy_phases_count_a_blink_or_an_outage_as_no_voltage():
    counts = ["SARFI50", "SARFI_ITIC"]
    for fault in ({"clears_after": 1}, {}):
        by_shot, by_event = (
            smc.explain_fault(forked({"voltage.counting": own}), bus="a", **fault) for own in ("shot", "event")
        )
        assert by_shot.loads.loc["b", counts].tolist() == pytest.approx([len(by_shot.shots) / 3, 1])
        assert by_event.loads.loc["b", counts].tolist() == pytest.approx([1, 1])
    assert smc.explain_fault(forked(), bus="s").loads["SARFI_SEMI"].tolist() == pytest.approx([1] * 4)


def test_three_phase_customers_by_their_worst_phase_and_delta_ones_between_phases():
    def at_the_source(**cells):
        changes = {f"loads.s.{column}": value for column, value in cells.items()} | {"voltage.thresholds_pct": [90, 70]}
        row = smc.explain_fault(forked(changes), bus="a", clears_after=1).loads.loc["s"]
        return pytest.approx(row[["lowest_pu", "highest_pu", "SARFI90", "SARFI70"]].tolist())

    between_pu = abs(0.5 - np.exp(-2j * np.pi / 3)) / 3**0.5  # 0.76
    assert at_the_source() == [0.5, 1, 1 / 3, 1 / 3]
    assert at_the_source(service="three-phase") == [0.5, 1, 1, 1]
    assert at_the_source(service="phase-phase") == [between_pu, 1, 2 / 3, 0]
    assert at_the_source(service="three-phase", connection="delta") == [between_pu, 1, 1, 0]


def test_depth_by_duration_and_area_of_vulnerability(tmp_path):
    one_line(sensitive_loads=["s"]).save(tmp_path / "result.nc")
    result = smc.Result.load(tmp_path / "result.nc")
    by_band = PER_KM * np.diff(critical_km(np.arange(10) / 10))[::-1]
    for load_name, expected in (("s", by_band), (None, (by_band + 3 * 5 * (np.arange(9) == 8)) / 4)):
        table, beta = (result.depth_by_duration(load_name, statistic) for statistic in ("mean", "beta"))
        assert (np.abs(table["0.2 to 0.5"] / expected - 1) < 4 * beta["0.2 to 0.5"]).all()
        assert not table.drop(columns="0.2 to 0.5").to_numpy().any()
    area = result.vulnerability("s").loc["s-a"]
    share = critical_km(0.7) / 100
    assert area["exposed_km"] == pytest.approx(100 * share, abs=400 * (share * (1 - share) / result.faults) ** 0.5)
    assert "was not among" in complaints(result.vulnerability, "a")[0]
    assert "reporting.per_device = true" in complaints(result.devices)[0]


def test_yearly_cost_of_sags_and_blinks():
    result = one_line(head={"sag_cost": 100, "tolerance": "SEMI"}, shot_s=0.1)
    assert_estimates(result, {"sag_cost": 100 * PER_KM * 10, "blink_cost": 0})
    study = forked(
        {"branches.s-a.temporary_rate": 2, "branches.s-a.repair_h": 1, "loads.a.sag_cost": 7, "loads.b.blink_cost": 1},
        faults=only_faults("phase_ground"),
    )
    result = smc.simulate(study, years=20_000, seed=1)
    assert_estimates(result, {"sag_cost": 0, "blink_cost": 2 * (10 * 7 + 100)})
    assert_estimates(result, {"blink_cost": 2 * 10 * 7}, "load", "a")
    assert smc.analytic(study).indices["mean"]["blink_cost"] == pytest.approx(340)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["shot", "event"]), st.booleans())
def test_counts_add_up_and_nest(seed, counting, single_pole):
    changes = {"voltage.counting": counting, "devices.*.single_pole": single_pole, "wind.enabled": False}
    result = smc.simulate(
        studies.load("ieee34", case="detailed", changes=changes | {"devices.*.fast_shots_above_m_s": None}),
        years=40,
        seed=seed,
    )
    mean, by_load, customers = result.indices["mean"], result.by("load"), result.dataset["customers"].to_numpy()
    counts = ["SAIFI", "MAIFI", "SARFI90", "SMARFI50", "SARFI110", "SARFI_ITIC"]
    assert np.average(by_load[counts], axis=0, weights=customers) == pytest.approx(mean[counts].tolist())
    assert by_load[["sag_cost", "blink_cost", "ENS"]].sum().tolist() == pytest.approx(
        mean[["sag_cost", "blink_cost", "ENS"]].tolist()
    )
    assert result.depth_by_duration().to_numpy().sum() == pytest.approx(mean["SARFI90"])
    assert mean["SAIFI"] + mean["MAIFIe"] - 1e-9 <= mean["SARFI_SEMI"] <= mean["SARFI_ITIC"]


def test_bad_settings():
    steps = [Tolerance(curve="k", duration_s=1, lowest_pu=0.8), Tolerance(curve="k", duration_s=2, lowest_pu=0.5)]
    assert "cannot go deeper" in complaints(forked, tolerances=steps)[0]
    assert 'Did you mean "ITIC"' in complaints(forked, {"loads.a.tolerance": "ITIX"})[0]
    assert 'there is no load "x"' in complaints(forked, {"voltage.sensitive_loads": ["x"]})[0]
    assert "no impedances" in complaints(studies.load, "rbts2", changes={"voltage.depth_by_duration": True})[0]
