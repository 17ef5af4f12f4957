import math
from pathlib import Path

import pytest

import smc
import studies
from tests.builders import complaints, forked, only_faults

LEVEL_FUSE = {"curves.melt.add": {"current_a": 100, "time_s": 0.6}, "devices.F.link": None, "devices.F.curve": "melt"}


def test_coordination_by_hand():
    """Along a-c the current falls from 500 to 250 A, and R1's fast shot takes 1.35 / (I / 100 − 1) seconds."""
    rates = {"branches.a-c.temporary_rate": 0.8, "branches.a-b.failure_rate": 0.5, "branches.*.repair_h": 0}
    study = forked(LEVEL_FUSE | rates, faults=only_faults("phase_ground", cleared_by_opening_pct=[100]))
    found = smc.check_coordination(study, years=50_000, seed=1)
    fuse, recloser = found.pairs.loc["F", "R1"], found.pairs.loc["R2", "R1"]
    figures = ["lowest_a", "highest_a", "margin_s", "saving_margin_s"]
    assert fuse[figures].tolist() == pytest.approx([250, 500, 3.375 - 0.6, 0.6 - 0.9])
    assert recloser[figures].tolist() == pytest.approx([1000 / 3, 500, 3.375 - 1.5, math.nan], nan_ok=True)

    saved = (10_000 / 325 - 20) / 20  # the fast shot takes 0.6 s at 325 A
    error = math.sqrt(saved * (1 - saved) / 40_000)
    assert (fuse["saved"], fuse["wrong"], recloser["wrong"]) == pytest.approx((saved, 0, 1), abs=4 * error)
    assert fuse["saved_high"] - fuse["saved"] == pytest.approx(1.96 * error, rel=0.03)

    mean, beta = found.devices, found.result.devices("beta")
    i2t_a2s = 0.8 * (1 - saved) * 0.6 * 325 * 250  # where it melts; the mean of I² over a stretch is its ends' product
    i2t_a2s += 0.8 / 20 * 1.35e6 * math.log((10_000 / 325 / 20) * (80 / (100 - 10_000 / 325)))
    for device, duty, expected in (
        ("F", "operations", 0.8 * (1 - saved)),
        ("F", "temporary_lockouts", 0.8 * (1 - saved)),
        ("F", "i2t_a2s", i2t_a2s),
        ("R1", "operations", 0.8 * saved + 2 * 0.5),
        ("R2", "lockouts", 0.5),
    ):
        assert mean[duty][device] == pytest.approx(expected, rel=4 * beta[duty][device]), (device, duty)


def test_sections_where_faults_go_undetected():
    faults = only_faults("phase_ground", resistance_distribution="fixed", resistance_scale_ohm=85)
    found = smc.check_coordination(
        forked({"branches.*.temporary_rate": 1, "branches.*.repair_h": 0}, faults=faults), years=20_000
    )
    # R1's fast shot takes 600 s at 100.225 A, which is 4.78 km along its line.
    assert found.undetected[["device", "share"]].to_dict("index") == {
        "s-a": {"device": "R1", "share": pytest.approx(1 - 0.4776, abs=4 * 0.5 / 20_000**0.5)}
    }


def test_sizing_by_load():
    loads = {
        "loads.a.average_kw": 15,
        "loads.b.average_kw": 615,
        "loads.c.average_kw": 420,
        "loads.*.model": "I",
        "devices.F.link": "100T",
    }
    assert studies.size_devices(forked(loads)).changes == {
        "devices.R1.pickup_a": 53,  # 35 A
        "devices.R2.pickup_a": 31,  # 20.5 A
        "devices.F.link": "25T",  # 14 A
    }


def test_smallest_link_that_coordinates():
    def size(**more):
        return studies.size_devices(forked(more), "coordination")

    # It must outlast 0.9 s at 250 A and 0.3375 s at 500 A. A 50K takes 1.6 s and 0.26 s, a 65K 3.0 s and 0.49 s.
    assert size(**{"devices.R1.time_multiplier": 5}).changes == {"devices.F.link": "65K"}
    # With no fast shots: a 6K below clears in 0.032 s at 200 A and 0.025 s at 250 A. A 10K melts in 0.041 s and
    # 0.026 s, less than a third longer; a 12K in 0.069 s and 0.044 s.
    below = {"devices.F2.add": {"branch": "c-d", "kind": "fuse", "link": "100K"}, "devices.R1.fast_shots": 0}
    below["branches.c-d.add"] = {"from_bus": "c", "to_bus": "d", "length_km": 10, "line_code": "ohm"}
    assert size(**below).changes == {"devices.F.link": "12K", "devices.F2.link": "6K"}
    assert (
        "no link that meets the other rules is saved" in size(**{"devices.R1.fast_time_multiplier": 0.99}).warnings[-1]
    )


def test_ground_element_and_single_poles_on_ieee34():
    plain, ground, single = (
        smc.simulate(studies.load("ieee34", case=case), years=20_000, seed=1).indices
        for case in ("A-3", "ground", "single-pole")
    )
    assert ground["high"]["undetected"] < plain["low"]["undetected"]
    assert single["high"]["MAIFI"] < plain["low"]["MAIFI"]


def test_search_beats_case_a3(command):
    run = command("tune", "ieee34", "--case", "A-3", "--trials", 40, "--years", 1500, "--out", "tuned.toml", "--json")
    objective = run.json["indices"]["objective"]
    assert run.json["is_confirmed"]
    assert -objective["difference"] > objective["high"] - objective["low"] > 0
    assert run.json["indices"]["undetected"]["after"] < 1.15 * run.json["indices"]["undetected"]["before"]
    again = command("run", "ieee34", "--case", "A-3", "--set", "@tuned.toml", "--years", 30_000, "--seed", 1, "--json")
    means = {name: own["mean"] for name, own in again.json["indices"].items()}
    assert means["SAIFI"] + 0.1 * (means["MAIFI"] + means["SARFI90"]) == pytest.approx(objective["after"])


def test_search_keeps_the_load_and_the_margins():
    changes = {
        "branches.*.temporary_rate": 1,
        "branches.*.repair_h": 1,
        "loads.b.average_kw": 1200,
        "loads.b.model": "I",
    }
    study = forked(changes | {"devices.R1.pickup_a": 200}, faults=only_faults("phase_ground", resistances_ohm=[0, 200]))
    found = studies.tune(study, {"undetected": 1}, only=["R1"], years=300)
    assert found.changes["devices.R1.pickup_a"] in (60, 61)  # 1.5 × 40 A
    assert smc.check_coordination(studies.change(study, found.changes), years=10).pairs["coordinates"].all()
    assert 'Did you mean "SAIFI"' in complaints(studies.tune, studies.load("ieee34"), {"SAIFY": 1})[0]
    assert "no impedances" in complaints(studies.tune, studies.load("rbts2"))[0]


def test_closer_phases_give_more_fault_current():
    studies_by_spacing = (studies.load("ieee34", case=case) for case in ("crossarm", "vertical", "compact"))
    crossarm, vertical, compact = (
        sum(smc.explain_fault(own, bus="832", type="abc").current_a.values()) for own in studies_by_spacing
    )
    assert crossarm < vertical < compact  # mean spacings of 4.3, 3.8 and 1 ft
    assert all("our dimensions" in studies.cases("ieee34")[case] for case in ("vertical", "compact"))


@pytest.mark.parametrize(
    ("arguments", "shown", "key"),
    [
        (["coordination", "ieee34", "--case", "detailed", "--years", 500], "faults go undetected on", "pairs"),
        (["coordination", "rbts2", "--years", 500], "operations", "devices"),
        (["sags", "ieee34", "--load", "890", "--years", 500], "Area of vulnerability by ITIC", "sensitive_loads"),
        (["size", "ieee34", "--set", "devices.fuse.link=", "--rule", "coordination"], "F888", "changes"),
        (["tune", "ieee34", "--trials", 2, "--years", 100, "--weight", "MAIFI=1"], "lowest 1 MAIFI", "settings"),
        (["run", "ieee34", "--case", "detailed", "--years", 500], "cost of blinks", "devices"),
        (["fault", "ieee34", "--case", "detailed", "--bus", "822"], "recloses on a", "shots"),
    ],
)
def test_commands(command, arguments, shown, key):
    assert shown in command(*arguments).out
    assert key in command(*arguments, "--json").json


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sags", "rbts2"], "no impedances"),
        (["sags", "ieee34", "--load", "89"], '--load: there is no load "89"'),
        (["tune", "ieee34", "--weight", "SAIFI"], "is not an index and a number"),
        (["tune", "ieee34", "--case", "A-2"], "Coordination is forced"),
        (["tune", "ieee34", "--only", "R9*"], "No device matches"),
    ],
)
def test_bad_requests(command, arguments, words):
    run = command(*arguments)
    assert run.status == 2
    assert words in run.err


def test_format_1_of_a_study_its_result_and_its_sizes_still_open():
    samples = Path(__file__).parents[1] / "samples"
    study = studies.load(samples / "protection-1", changes={"generators.G.remove": True})
    shots = smc.explain_fault(study, bus="a").shots  # 500 A take 0.4 s on its curve, and 0.05 s to open
    assert shots["start_s"].tolist() == pytest.approx([0, 0.95, 3.4])
    stored = smc.Result.load(samples / "protection-1-run")
    assert stored.devices().index.tolist() == ["R", "F"]
    assert stored.vulnerability("s")["events"].sum() == pytest.approx(stored.indices["mean"]["sag_cost"] / 100)
    assert stored.depth_by_duration().to_numpy().sum() == pytest.approx(stored.indices["mean"]["SARFI90"])
    assert studies.change(study, samples / "protection-1-run/sized.toml").network.devices[1].link == "6K"


def test_sizes_of_an_unrated_study_make_it_run(command):
    unrated = ["ieee34", "--set", "devices.R802.pickup_a=", "--set", "devices.fuse.link="]
    assert command("check", *unrated).status == 2
    assert command("size", *unrated, "--rule", "coordination", "--out", "sized.toml").status == 0
    assert command("check", *unrated, "--set", "@sized.toml").status == 0
