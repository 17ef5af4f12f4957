"""Batteries, black-start generators and optimised plans in the yearly simulation, against closed forms."""

import math

import pytest

import smc
import studies
from components import Battery, Generator, Network
from tests.builders import assert_estimates, device, line, load
from tests.plans.test_plans import feeder

RATE, REPAIR_H = 0.2, 4.0


def behind_one_line(profiles=(), **units):
    network = Network(
        branches=[line("s-a", failure_rate=RATE, repair_h=REPAIR_H)],
        loads=[load("a", average_kw=100)],
        devices=[device("B", "s-a"), device("S", "s-a", end="to")],
        **units,
    )
    return smc.Study(network=network, profiles=profiles)


def battery(**values):
    return [Battery(**{"name": "B", "bus": "a", "capacity_kwh": 300, "power_kw": 1000} | values)]


@pytest.mark.parametrize(
    ("values", "hours", "failing"),
    [
        ({}, 3, 0),
        ({"min_kwh": 50, "efficiency_pct": 80}, 2, 0),
        ({"failure_probability": 0.25}, 3, 0.25),
        ({"power_kw": 99}, 0, 0),
    ],
)
def test_unavailability_with_a_battery_good_for_h_hours(values, hours, failing):
    outlasting = failing + (1 - failing) * math.exp(-hours / REPAIR_H)
    result = smc.simulate(behind_one_line(batteries=battery(**values)), years=300_000, seed=1)
    assert_estimates(result, {"SAIDI": RATE * REPAIR_H * outlasting, "SAIFI": RATE * outlasting})


def test_a_battery_follows_the_hours_load_and_needs_time_to_charge():
    """The load is twice its average for 12 hours and nothing for the rest, so 300 kWh last for 1.5 hours of those."""
    day = [smc.ProfilePoint(sector="all", hour=hour, factor=int(hour < 12)) for hour in range(24)]
    study = studies.change(
        behind_one_line(day, batteries=battery()),
        {"branches.*.repair_h": 24, "branches.*.repair_distribution": "fixed"},
    )
    assert_estimates(smc.simulate(study, years=50_000, seed=1), {"ENS": RATE * (2400 - 300)})
    never = smc.simulate(behind_one_line(batteries=battery(charge_kw=0)), years=50_000, seed=1).indices["mean"]["SAIDI"]
    assert never > 0.85 * RATE * REPAIR_H


def test_a_black_start_generator_starts_late_and_carries_what_fits():
    network = Network(
        branches=[line("s-a", failure_rate=RATE, repair_h=REPAIR_H), line("a-b"), line("b-c"), line("c-d")],
        loads=[load("b", average_kw=50), load("c", average_kw=100), load("d", average_kw=100)],
        devices=[device("B", "s-a"), device("Sb", "a-b"), device("Sc", "b-c"), device("Sd", "c-d")],
        generators=[Generator(name="G", bus="c", kind="black-start", kw=0, kva=200, reserve_pct=20, start_h=1)],
    )
    result, waiting_h = (
        smc.simulate(smc.Study(network=network), years=200_000, seed=1),
        REPAIR_H * (1 - math.exp(-1 / REPAIR_H)),
    )
    for name, hours in (("b", waiting_h), ("c", waiting_h), ("d", REPAIR_H)):
        assert_estimates(result, {"SAIFI": RATE, "SAIDI": RATE * hours}, "load", name)


def test_optimised_plans_follow_the_level_of_load():
    """The tie takes b and c in the light half of the year, and else b alone."""
    loads = [load("b", average_kw=300), load("c", average_kw=200)]
    study = feeder({"s-a": 9000, "a-b": 9000, "b-c": 9000, "t-b": 550}, loads, ["t-b"])
    year = [smc.ProfilePoint(sector="all", hour=hour, factor=1 + 2 * (hour < 4380)) for hour in range(8760)]
    changes = {"branches.s-a.failure_rate": RATE, "branches.s-a.repair_h": REPAIR_H, "restoration.optimised": True}
    result = smc.simulate(studies.change(study.model_copy(update={"profiles": year}), changes), years=200_000, seed=1)
    assert_estimates(result, {"SAIDI": RATE * 1}, "load", "b")
    assert_estimates(result, {"SAIDI": RATE * (1 + REPAIR_H) / 2}, "load", "c")
