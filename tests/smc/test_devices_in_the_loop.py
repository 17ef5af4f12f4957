"""What single poles, fuse replacement, the wind, generators and classes of fault do to the indices."""

import math

import pandas as pd
import pytest
from scipy import stats

import smc
import studies
from components import Network
from protection import FaultClass, Faults
from tests.builders import assert_estimates, complaints, device, forked, line, load, only_faults, record_of, resistive
from weather import Wind

BOLTED = only_faults("phase_ground", cleared_by_opening_pct=[100])


def rates(branch, **values):
    return {f"branches.{branch}.{column}": value for column, value in ({"repair_h": 1} | values).items()}


def test_single_pole_outages_overlap_phase_by_phase():
    rate, repair_h = 30, 200
    network = Network(
        branches=[line(name, failure_rate=rate, repair_h=repair_h) for name in ("s-a", "a-b")],
        loads=[load("a", 3, average_kw=6), load("b", service="three-phase")],
        devices=[device("B", "s-a", single_pole=True)],
    )
    result = smc.simulate(smc.Study(network=network, faults=BOLTED), years=4000, seed=1)
    down = 1 - 1 / (1 + rate * repair_h / 8760)  # each line, and on each phase a third of that
    one_phase = {"SAIFI": 2 * rate / 3 * (1 - down) * (1 - down / 3), "SAIDI": 8760 * (1 - (1 - down / 3) ** 2)}
    assert_estimates(result, one_phase | {"ENS": 6 * one_phase["SAIDI"]}, "load", "a")
    assert_estimates(result, {"SAIFI": 2 * rate * (1 - down) ** 2, "SAIDI": 8760 * (1 - (1 - down) ** 2)}, "load", "b")


@pytest.mark.parametrize("case", ["C", "E"])
def test_single_poles_scale_the_rbts_by_the_share_of_phases_faulted(case):
    share = 0.81 / 3 + 0.16 * 2 / 3 + 0.03
    whole, single = (
        studies.load("rbts2", case=case),
        studies.load("rbts2", case=case, changes={"devices.*.single_pole": True}),
    )
    expected = (share * smc.analytic(whole).indices["mean"][["SAIFI", "SAIDI", "ENS"]]).to_dict()
    assert smc.analytic(single).indices["mean"][list(expected)].to_dict() == pytest.approx(expected)
    assert_estimates(smc.simulate(single, years=100_000, seed=1), expected)


def test_shortcut_equals_the_general_path_with_everything_on():
    quick, general = (studies.load("ieee34", case="detailed", changes={"voltage.counting": "shot"}) for _ in range(2))
    general.__dict__["_quick_model"] = general._model
    pd.testing.assert_frame_equal(*(smc.simulate(own, years=3000).by("load") for own in (quick, general)), rtol=1e-8)


def test_log_and_figures_per_customer_go_by_phase():
    changes = rates("a-c", failure_rate=3) | {"devices.F.single_pole": True, "reporting.per_customer": True}
    study = forked(changes, faults=BOLTED)
    result, log = smc.simulate(study, years=20_000, seed=1), smc.event_log(study, range(1, 21), seed=1)
    assert_estimates(result, {"CEMI1": 1000 / 1111 * (1 - math.exp(-1))})
    assert log["customers"].tolist() == pytest.approx([1000 / 3] * len(log))
    assert log["customers"][log["kind"] == "sustained"].sum() == pytest.approx(
        1111 * result.by("year")["SAIFI"][:20].sum()
    )


def test_fuse_blown_by_a_temporary_fault_only_needs_replacing():
    changes = rates("a-c", failure_rate=0.1, temporary_rate=0.4, repair_h=6) | {"devices.F.replace_h": 1.5}
    study, expected = forked(changes, faults=BOLTED), {"SAIFI": 0.5, "SAIDI": 0.1 * 6 + 0.4 * 1.5}
    assert smc.analytic(study).by("load").loc["c", list(expected)].to_dict() == pytest.approx(expected)
    assert_estimates(smc.simulate(study, years=100_000, seed=1), expected, "load", "c")


def test_false_trip_is_an_outage_until_the_fuse_is_replaced():
    machine = {"bus": "c", "kw": 0, "kva": 3000, "r_pct": 20, "x_pct": 0, "fault_model": "machine"}
    # The machine gives 143 to 250 A, which melts a 6K long before R2 opens.
    changes = rates("a-b", temporary_rate=1, failure_rate=0) | {
        "generators.G.add": machine,
        "reporting.per_device": True,
    }
    result = smc.simulate(
        forked(changes | {"devices.F.link": "6K", "devices.F.replace_h": 2}, faults=BOLTED), years=40_000, seed=1
    )
    assert_estimates(result, {"SAIFI": 1, "SAIDI": 2, "MAIFI": 0}, "load", "c")
    assert_estimates(result, {"SAIFI": 0, "MAIFI": 1}, "load", "b")
    assert result.devices()["false_trips"].to_dict() == pytest.approx(
        {"R1": 0, "R2": 0, "F": result.faults / 40_000}, rel=1e-3
    )


@pytest.mark.parametrize(("column", "saved"), [("fast_shots_above_m_s", 0.25), ("fast_shots_below_m_s", 0.75)])
def test_wind_turns_fuse_saving_on_and_off(column, saved):
    changes = rates("a-c", temporary_rate=1, kind="cable") | {"devices.F.link": "40T", f"devices.R1.{column}": 15}
    changes["protection.coordination"] = "fuse-saving"
    wind = Wind(record=record_of([20, 5, 5, 5] * 2190))
    result = smc.simulate(forked(changes, faults=BOLTED, wind=wind), years=50_000, seed=1)
    assert_estimates(result, {"MAIFI": saved}, "load", "a")


def undetected_above(ohms, faults, **settings):
    """A short line whose breaker sees faults of up to so many ohms."""
    breaker = device("B", "s-a", instantaneous_a=10_000 / (10 + ohms))
    network = resistive({"s-a": {"length_km": 1e-6, "temporary_rate": 1, "repair_h": 0}}, [load("s")], [breaker])
    return smc.simulate(smc.Study(network=network, faults=faults, **settings), years=40_000, seed=1)


@pytest.mark.parametrize(
    ("values", "share"),
    [
        (
            {"resistance_distribution": "lognormal", "resistance_scale_ohm": 10, "resistance_shape": 0.8},
            stats.lognorm(0.8, scale=10).sf(20),
        ),
        ({"resistance_distribution": "fixed", "resistance_scale_ohm": 20.1}, 1),
        ({"resistance_distribution": "fixed", "resistance_scale_ohm": 19.9}, 0),
        ({"resistances_ohm": [0, 80]}, 0.75),
        ({"resistances_ohm": [40, 0, 5]}, 0.5 * 20 / 35),
        ({"resistances_ohm": [0, 0, 10, 50], "resistances_below_pct": [0, 30, 60, 100]}, 0.4 * 30 / 40),
    ],
)
def test_any_distribution_of_resistance(values, share):
    assert_estimates(undetected_above(20, only_faults("phase_ground", **values)), {"undetected": share})


def test_faults_by_kind_and_class_of_line():
    classes = [
        FaultClass(name="cable", resistance_distribution="fixed", resistance_scale_ohm=0),
        FaultClass(name="covered", two_phase_pct=60, phase_ground_pct=40),
    ]
    changes = rates("*", temporary_rate=1) | {"branches.a-b.kind": "cable", "branches.a-c.fault_class": "covered"}
    faults = only_faults("phase_ground", resistances_ohm=[1000, 1000])
    result = smc.simulate(forked(changes, faults=faults, fault_classes=classes), years=40_000, seed=1)
    for branch, undetected in {"s-a": 1, "a-b": 0, "a-c": 0.4}.items():
        assert_estimates(result, {"undetected": undetected}, "component", branch)


def test_bad_faults():
    assert "from 0 to 100" in complaints(Faults, resistances_ohm=[1, 2], resistances_below_pct=[10, 100])[0]
    assert "two or more" in complaints(Faults, resistance_distribution="table")[0]
    assert "add up to 60" in complaints(forked, fault_classes=[FaultClass(name="line", two_phase_pct=60)])[0]
    assert 'fault_classes has no "bare"' in complaints(forked, {"branches.a-c.fault_class": "bare"})[0]
