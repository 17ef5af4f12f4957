"""The placement of switches: Rodrigues's printed layouts, and brute force through the analytic method."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import smc
import studies
from components import Device
from tests.builders import complaints
from tests.planning.feeders import assert_simulation_agrees, random_feeder, with_devices

QUICK = {"years": 0, "front": 0}
DAMAGE = [
    smc.Damage(sector=sector, duration_h=hours, cost_per_kw=cost)
    for sector, hours, cost in (("a", 1, 1), ("a", 3, 9), ("b", 1, 2))
]


@pytest.fixture(scope="module")
def pea():
    return studies.load("pea51")


def cost_and_saidi(study):
    means = smc.analytic(study).indices["mean"]
    switches = sum(own.kind == "switch" and not own.normally_open for own in study.network.devices)
    return means["ECOST"] + switches * study.investment.switch_cost, means["SAIDI"]


def printed_layout(study, row):
    kept = [own for own in study.network.devices if own.kind != "switch" or own.normally_open]
    new = [
        Device(name=f"{name} {end}", branch=name, end=end, kind="switch", switching_h=0.5)
        for end, column in (("from", "switches_at_start"), ("to", "switches_at_end"))
        for name in row[column].split()
    ]
    return with_devices(study, [*kept, *new])


@pytest.fixture(scope="module")
def printed(case_table):
    return case_table("rodrigues/published-results").fillna("").set_index("simulation")


def test_printed_layouts_of_pea51(pea, printed):
    assert smc.analytic(pea).indices["mean"]["SAIFI"] == pytest.approx(8.67, abs=0.02)
    assert cost_and_saidi(pea)[0] == pytest.approx(212_970, rel=0.005)
    for _, row in printed.loc[[5, 7, 8]].iterrows():
        cost, saidi = cost_and_saidi(printed_layout(pea, row))
        assert (cost, saidi) == (
            pytest.approx(row["total_cost_usd_per_yr"], rel=0.005),
            pytest.approx(row["saidi_h_per_yr"], abs=0.02),
        )


@pytest.mark.parametrize(
    ("simulation", "case", "options", "optimum"),
    [
        (5, None, {}, 178_121),
        (7, None, {"starts_only": True}, 186_435),
        (8, None, {"count": 7}, 191_162),
        (9, "industrial", {}, 313_244),
        (10, "industrial", {"max_saidi_h": 6}, 317_472),
    ],
)
def test_the_programme_finds_the_optima_of_pea51(printed, simulation, case, options, optimum):
    study = studies.load("pea51", case=case)
    advice, published = (
        studies.place_switches(study, **options, **QUICK),
        cost_and_saidi(printed_layout(study, printed.loc[simulation]))[0],
    )
    assert (advice.costs["after"]["total"], advice.is_exact) == (pytest.approx(optimum, abs=1), True)
    assert cost_and_saidi(advice.study)[0] == pytest.approx(optimum, abs=1)
    assert optimum <= published + 1 if simulation in (5, 10) else optimum == pytest.approx(published, abs=1)


def test_the_genetic_search_is_within_one_per_cent_for_nine_seeds_of_ten(pea):
    options = {"method": "genetic", "population": 40, "generations": 20, **QUICK}
    costs = [studies.place_switches(pea, **options, seed=seed).costs["after"]["total"] for seed in range(10)]
    assert sum(178_120 < cost < 1.01 * 178_121 for cost in costs) >= 9
    relocated = studies.place_switches(pea, count=7, **options)
    assert (len(relocated.switches), relocated.costs["after"]["total"]) == (7, pytest.approx(191_162, rel=0.01))
    assert set(relocated.front["count"]) == {7}


@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    ties=st.integers(0, 2),
    count=st.sampled_from([None, None, 2]),
    share=st.sampled_from([None, 0.3]),
)
def test_the_programme_equals_brute_force(seed, ties, count, share):
    investment = smc.Investment(switch_cost=150, switching_h=1)
    study = random_feeder(
        seed,
        5,
        ["", "", "fuse"],
        ties,
        damage=DAMAGE,
        investment=investment,
        restoration=smc.Restoration(travel_h=seed % 2 / 4),
    )
    operated = {(own.branch, own.end) for own in study.network.devices if own.switching_h}
    sites = [
        Device(name=f"{name} {end}", branch=name, end=end, kind="switch", switching_h=1)
        for name, end in product("234", ("from", "to"))
        if (name, end) not in operated
    ]
    layouts = [
        [own for own, bit in zip(sites, bits, strict=True) if bit] for bits in product((0, 1), repeat=len(sites))
    ]
    figures = np.array(
        [
            cost_and_saidi(with_devices(study, [*study.network.devices, *own]))
            for own in layouts
            if count in (None, len(own))
        ]
    )
    ceiling = share and figures[:, 1].min() + share * np.ptp(figures[:, 1]) + 1e-6
    advice = studies.place_switches(study, count=count, max_saidi_h=ceiling, only=["[234]"], years=0, front=3)
    assert advice.is_exact
    assert advice.costs["after"]["total"] == pytest.approx(
        figures[figures[:, 1] <= (ceiling or np.inf), 0].min(), rel=1e-8
    )
    for cost, saidi in advice.front[["cost", "SAIDI"]].to_numpy():
        assert cost == pytest.approx(figures[figures[:, 1] <= saidi + 1e-9, 0].min(), rel=1e-8)
    assert advice.front["SAIDI"].iloc[-1] == pytest.approx(figures[:, 1].min(), rel=1e-5)


def test_switches_and_depot_together_beat_adding_the_generator_afterwards(pea):
    """The thesis's layout 5 with a generator costs 172,770."""
    advice = studies.place_switches(pea, generators_kw=[1000], population=20, generations=5, front=0, years=3000)
    assert advice.costs["after"]["total"] < 172_770
    assert (advice.method, advice.is_exact, advice.is_confirmed) == ("genetic", False, True)
    assert cost_and_saidi(studies.change(pea, advice.changes))[0] == pytest.approx(advice.front["cost"][0], rel=1e-6)
    assert smc.generator_trips(advice.study)["depot_x"].iloc[0] == pytest.approx(advice.depots["x"]["G1"])
    assert_simulation_agrees(advice, ["SAIFI", "SAIDI", "ECOST"])


def test_kept_switches_stay_and_limits_on_ties_are_said(pea):
    kept = studies.place_switches(pea, keep=True, front=0, years=3000)
    assert not any(address.endswith("remove") for address in kept.changes)
    assert_simulation_agrees(kept, ["SAIDI", "ECOST"])
    limited = studies.place_switches(studies.change(pea, {"devices.T*.capacity_kw": 1500}), **QUICK)
    assert not limited.is_exact
    assert any("ties with limits" in note for note in limited.warnings)
    unaware = studies.change(studies.place_switches(pea, **QUICK).study, {"devices.T*.capacity_kw": 1500})
    assert limited.costs["after"]["total"] < cost_and_saidi(unaware)[0]


def test_a_ceiling_that_nothing_meets(pea):
    assert (
        "No layout brings SAIDI down to 4 h a year: the least is 4.81"
        in complaints(studies.place_switches, pea, max_saidi_h=4)[0]
    )
    options = {"max_saidi_h": 5, "count": 2, "method": "genetic", "population": 10, "generations": 2}
    assert "No layout of 2 switches was found" in complaints(studies.place_switches, pea, **options)[0]
