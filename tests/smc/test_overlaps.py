"""Rules that show only when two things happen at once, each in a case worked by hand."""

import pytest

import smc
import studies
from components import Network, Source
from tests.builders import assert_estimates, device, line, load
from tests.smc.test_restoration import two_feeders

OFTEN_DOWN = {"branches.s-a.repair_h": 2190, "devices.switch.switching_h": 0.001}
"""s-a is then down for a fifth of the time, with b and c on the tie."""


def test_planned_work_within_an_outage_is_called_off():
    network = Network(
        branches=[line("s-a", failure_rate=1, repair_h=1000), line("a-b", planned_rate=12, planned_h=0.01)],
        loads=[load("b")],
        devices=[device("B", "s-a"), device("F", "a-b")],
    )
    up = 8760 / 9760
    expected = {"SAIFI": up, "SAIDI": 1000 * up, "SAIFI_planned": 12 * up}
    assert_estimates(smc.simulate(smc.Study(network=network), years=50_000, seed=1), expected)


def test_lost_transfer_is_blamed_on_the_lender_s_fault():
    changes = {"branches.s-a.failure_rate": 0, "branches.s-a.planned_rate": 1, "branches.s-a.planned_h": 2190}
    changes |= {"branches.t-d.failure_rate": 1, "branches.t-d.repair_h": 0.01, "devices.switch.switching_h": 0.001}
    study = studies.change(two_feeders(), changes)
    assert_estimates(smc.simulate(study, years=50_000, seed=1), {"SAIFI": 0.2}, "load", "c")
    assert set(smc.event_log(study, range(1, 100)).query("load == 'c' and kind == 'sustained'")["component"]) == {"t-d"}


def test_second_remote_tie_takes_over_within_the_threshold():
    network = Network(
        branches=[
            line("s-a", failure_rate=1, repair_h=2190),
            line("t-c", failure_rate=1, repair_h=0.5),
            *map(line, ("a-b", "b-c", "b-u")),
        ],
        loads=[load("b")],
        devices=[
            device("B1", "s-a"),
            device("B2", "t-c"),
            *(device(f"S{name}", name, remote=True, normally_open=name != "a-b") for name in ("a-b", "b-c", "b-u")),
        ],
        sources=[Source(bus=bus) for bus in "stu"],
    )
    result = smc.simulate(smc.Study(network=network), years=50_000, seed=1)
    assert result.indices.loc["SAIFI", "mean"] < 1e-3
    # Each fault of s-a, and the first of t-c during one: b then stays on the other tie.
    assert_estimates(result, {"MAIFI": 0.8 * (1 + 0.2)})


def test_open_switch_is_not_closed_onto_a_fault_that_waits_for_the_crew():
    network = Network(
        branches=[line("s-a"), *(line(name, failure_rate=20, repair_h=200) for name in ("a-b", "b-c"))],
        loads=[load("a"), load("c")],
        devices=[device("B", "s-a"), device("S", "a-b")],
    )
    study = smc.Study(network=network, restoration=smc.Restoration(crews=1, travel_h=2))
    counts = smc.simulate(study, years=2000, seed=1).by("load")["SAIFI"]
    assert counts["a"] == pytest.approx(counts["c"])  # a is interrupted only when c is


def test_source_backs_a_breaker_that_fails_on_a_temporary_fault():
    network = Network(
        branches=[line("s-a", temporary_rate=1, failure_rate=0, repair_h=1e-3), line("s-b")],
        loads=[load("a"), load("b")],
        devices=[device("Ba", "s-a", failure_probability=0.5), device("Bb", "s-b")],
    )
    study = smc.Study(network=network)
    assert smc.analytic(study).by("load")["SAIFI"].tolist() == [1, 0.5]
    assert_estimates(smc.simulate(study, years=50_000, seed=1), {"SAIFI": 0.75})


@pytest.mark.parametrize(("kind", "index"), [("fuse", "SAIFI"), ("recloser", "MAIFIe")])
def test_temporary_faults_go_on_among_borrowed_customers(kind, index):
    changes = {
        "branches.c-x.add": {"from_bus": "c", "to_bus": "x", "temporary_rate": 10, "repair_h": 1e-3},
        "devices.X.add": {"branch": "c-x", "kind": kind},
        "loads.x.add": {"bus": "x", "customers": 1},
    }
    result = smc.simulate(studies.change(two_feeders(), OFTEN_DOWN | changes), years=50_000, seed=1)
    assert_estimates(result, {index: 10 + 0.8 * (kind == "fuse")}, "load", "x")
    assert_estimates(result, {"MAIFIe": 0}, "load", "c")


def test_tie_within_a_feeder_counts_neither_the_dead_load_nor_the_moved_one_twice():
    def hours(capacity_kw):
        network = Network(
            branches=[line("a-b", failure_rate=1, repair_h=10), *map(line, ("s-a", "b-c", "a-d", "c-d"))],
            loads=[load(bus, average_kw=500) for bus in "bcd"],
            devices=[
                device("B", "s-a", capacity_kw=capacity_kw),
                *(device(f"S{name}", name, normally_open=name == "c-d") for name in ("a-b", "b-c", "c-d")),
            ],
        )
        return smc.analytic(smc.Study(network=network)).by("load").loc["c", "SAIDI"]

    assert (hours(1000), hours(999)) == (1, 10)


@pytest.mark.parametrize(
    ("changes", "hours"),
    [
        ({"devices.S2.capacity_kw": 99}, [10, 10, 1, 0]),
        ({"devices.S2.capacity_kw": 100}, [10, 1, 1, 0]),
        (
            {
                "devices.S9.add": {
                    "branch": "c-d",
                    "end": "to",
                    "kind": "switch",
                    "normally_open": True,
                    "switching_h": 0.5,
                    "capacity_kw": 150,
                }
            },
            [10, 10, 1, 0],
        ),
    ],
)
def test_capacity_holds_for_a_switch_fed_backwards_and_for_each_end_of_a_tie(changes, hours):
    assert smc.analytic(studies.change(two_feeders(), changes)).by("load")["SAIDI"].tolist() == pytest.approx(hours)
