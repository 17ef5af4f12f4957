"""The acceptance tests for Zambon, Garcia and Azeredo's method, and brute force through the analytic method."""

from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import smc
import studies
from components import Branch, Device, Load, Network
from tests.builders import complaints
from tests.planning.feeders import assert_simulation_agrees, random_feeder, start_of, with_devices

INDEX = {"fec": "SAIFI", "dec": "SAIDI"}


@pytest.fixture(scope="module")
def blocks():
    return studies.load("blocks167")


def by_hand():
    rows = [(0, "recloser", 40, 0.1, 0.5, 1), (1, "switch", 30, 0.2, 0.6, 2), (2, "fuse", 20, 0.3, 0.7, 3)]
    rows = list(enumerate([*rows, (2, "switch", 10, 0.4, 0.8, 4)], 1))
    network = Network(
        branches=[
            Branch(name=n, from_bus=own[0], to_bus=n, failure_rate=own[3], temporary_rate=own[4], repair_h=own[5])
            for n, own in rows
        ],
        loads=[Load(name=n, bus=n, customers=own[2]) for n, own in rows],
        devices=[Device(name=f"D{n}", branch=n, kind=own[1]) for n, own in rows],
    )
    return smc.Study(network=network, restoration=smc.Restoration(switching=False))


@pytest.mark.parametrize(("block", "expected"), [("2", (1.90, 0.66)), ("3", (2.28, 0.76)), ("4", (1.26, 0.54))])
def test_hand_case(block, expected):
    indices = studies.place_reclosers(by_hand(), 1, only=[block], years=0).indices.loc[["SAIDI", "SAIFI"]]
    assert indices["before"].tolist() == pytest.approx([2.70, 0.90], abs=1e-6)
    assert indices["mean"].tolist() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("objective", INDEX)
def test_optima_of_the_167_blocks_by_each_method(blocks, case_table, objective):
    optima = case_table("zambon/synthetic-167-optima").query("objective == @objective").fillna("")
    advice = studies.place_reclosers(blocks, 6, objective, years=0)
    assert advice.is_exact
    assert [" ".join(own) for own in advice.by_count["branches"]] == optima["blocks"].tolist()
    for name, column in (("SAIDI", "dec_h_per_yr"), ("SAIFI", "fec_per_yr")):
        assert advice.by_count[name].tolist() == pytest.approx(optima[column].tolist(), abs=1e-6)
    exhaustive = studies.place_reclosers(blocks, 3, objective, method="exhaustive", years=0)
    assert " ".join(exhaustive.branches) == optima["blocks"].iloc[3]
    annealed = studies.place_reclosers(blocks, 6, objective, method="annealing", years=0, seed=1)
    assert (annealed.by_count[INDEX[objective]].to_numpy() <= 1.05 * optima["optimum"].to_numpy()).all()
    assert not annealed.is_exact


def test_blend_and_the_simulation_of_four_reclosers(blocks):
    blend = studies.place_reclosers(blocks, 6, "blend", years=0)
    assert (" ".join(blend.branches), blend.by_count["objective"][6]) == (
        "6 11 15 20 25 30",
        pytest.approx(0.360631, abs=1e-6),
    )
    advice = studies.place_reclosers(blocks, 4, years=2000, seed=2)
    assert advice.is_confirmed
    assert_simulation_agrees(advice, ["SAIFI", "SAIDI", "MAIFI"])
    before = advice.comparison.results["as it is"].indices
    for name, expected in (("SAIFI", 9.361923), ("SAIDI", 29.273841)):
        assert before["mean"][name] == pytest.approx(expected, rel=3 * before["beta"][name] + 0.01)


def brute_force(study, count, weights, most_in_series=99):
    """The least objective over all sets, each built here and evaluated by the analytic method."""
    branches = {own.name: own for own in study.network.branches if own.name.isdigit()}
    at_start = {
        own.branch: own
        for own in study.network.devices
        if own.branch in branches and own.end == start_of(branches[own.branch])
    }
    bare, best = smc.analytic(study).indices["mean"], None

    def in_series(devices, name):
        above = branches[name].from_bus if start_of(branches[name]) == "from" else branches[name].to_bus
        own = [device for device in devices if device.branch == name and device.kind == "recloser"]
        return own + (in_series(devices, above) if above != "0" else [])

    for chosen in combinations(
        [name for name in branches if getattr(at_start.get(name), "kind", "") != "recloser"], count
    ):
        devices = [own for own in study.network.devices if not any(own is at_start.get(name) for name in chosen)]
        for name in chosen:
            old = at_start.get(name)
            hours = old and (old.switching_h or (1.0 if old.kind == "switch" else None))
            devices.append(
                Device(name=f"new{name}", branch=name, end=start_of(branches[name]), kind="recloser", switching_h=hours)
            )
        paths = [in_series(devices, name) for name in branches]
        if all(len(path) <= most_in_series or not any(own.name[0] == "n" for own in path) for path in paths):
            means = smc.analytic(with_devices(study, devices)).indices["mean"]
            value = sum(weight * means[name] / bare[name] for name, weight in weights.items()) / sum(weights.values())
            best = value if best is None else min(best, value)
    return best


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    sections=st.integers(2, 7),
    count=st.integers(1, 3),
    ties=st.integers(0, 2),
    weights=st.sampled_from([{"SAIFI": 1}, {"SAIDI": 1}, {"SAIDI": 1, "MAIFI": 2, "ENS": 1}]),
    in_series=st.sampled_from([None, 2, 3]),
    restoration=st.sampled_from([{}, {"switching": False}, {"travel_h": 0.4}]),
)
def test_programme_and_exhaustive_search_equal_brute_force(
    seed, sections, count, ties, weights, in_series, restoration
):
    study = random_feeder(
        seed, sections, ["", "", "switch", "fuse", "fuse", "recloser"], ties, restoration=smc.Restoration(**restoration)
    )
    expected = brute_force(study, count, weights, in_series or 99)
    for method in ("programme", "exhaustive"):
        options = {"method": method, "most_in_series": in_series, "years": 0}
        if expected is None:
            assert "room for" in complaints(studies.place_reclosers, study, count, weights, **options)[0]
        else:
            advice = studies.place_reclosers(study, count, weights, **options)
            assert (advice.by_count["objective"][count], advice.is_exact) == (pytest.approx(expected, rel=1e-9), True)
            assert studies.change(study, advice.changes).network == advice.study.network


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"protection.coordination": "fuse-saving"}, "fuse saving"),
        ({"devices.T0.capacity_kw": 300}, "ties with limits"),
    ],
)
def test_what_breaks_the_programme_is_said_and_refined(changes, words):
    study, weights = studies.change(random_feeder(5, 8, ["switch", "fuse"], ties=1), changes), {"SAIDI": 1, "MAIFI": 1}
    advice = studies.place_reclosers(study, 2, weights, years=0)
    assert not advice.is_exact
    assert any(words in note and "refined" in note for note in advice.warnings)
    assert advice.by_count["objective"][2] == pytest.approx(brute_force(study, 2, weights))


def test_reclosers_move_or_stay_and_forbidden_sites_are_left(blocks):
    placed = studies.change(blocks, {"devices.S10.kind": "recloser", "devices.S2.kind": "recloser"})
    advice = studies.place_reclosers(placed, 2, move=True, years=0)
    assert (advice.branches, advice.indices["mean"]["SAIFI"]) == (("10", "15"), pytest.approx(5.177737, abs=1e-6))
    assert set(advice.changes) == {"devices.S15.remove", "devices.S2.remove", "devices.R 15.add", "devices.S 2.add"}
    assert studies.place_reclosers(placed, 1, years=0).branches == ("15",)
    second = studies.place_reclosers(blocks, 1, forbid=["9"], years=0)
    assert second.indices["mean"]["SAIFI"] == pytest.approx(6.558885710, abs=1e-6)


def test_with_curves_the_sites_are_refined_and_confirmed_by_simulation():
    advice = studies.place_reclosers(studies.load("ieee34"), 1, only=["81?-*", "888-890"], years=3000)
    assert any("curves may save fuses" in note and "short simulations" in note for note in advice.warnings)
    assert "with wind and curves confirms" in advice.recommendation[-1]
    assert advice.study.network.devices[-1].pickup_a > 0


def test_ten_reclosers_on_an_imported_feeder(shared):
    study = studies.load(shared / "outside/feeders/8500-Node/Master.dss", changes={"defaults.protection": True})
    advice = studies.place_reclosers(study, 10, years=0)
    assert (len(advice.branches), advice.is_exact) == (10, True)
    assert advice.by_count["SAIFI"].is_monotonic_decreasing
    assert advice.by_count["SAIFI"][[0, 10]].tolist() == pytest.approx(
        advice.indices.loc["SAIFI", ["before", "mean"]].tolist()
    )
