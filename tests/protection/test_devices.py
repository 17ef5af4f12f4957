"""Each feature of a device, worked by hand on the forked feeder.

On the very inverse curve, R1 takes 3.375 s at a, 5.786 s at b and 9 s at c; R2 takes 2.382 s at b. Fast shots take a
tenth of that.
"""

import math

import pytest

import smc
from components import Device
from tests.builders import complaints, forked, story


def play(bus, changes=None, **settings):
    """`R1={"pickup_a": 50}` sets a device's columns; the other keywords describe the fault."""
    devices = {name: settings.pop(name) for name in ("R1", "R2", "F") if name in settings}
    cells = {f"devices.{name}.{column}": value for name, own in devices.items() for column, value in own.items()}
    return smc.explain_fault(forked((changes or {}) | cells), bus=bus, **settings)


def seconds(fault):
    return pytest.approx(fault.shots["duration_s"].tolist(), abs=5e-4)


def level(**times_s):
    """Curves in amperes that take one time from 100 A on."""
    return {f"curves.{name}.add": {"current_a": 100, "time_s": own} for name, own in times_s.items()}


def test_ground_element_sees_what_the_phase_element_cannot():
    assert play("a", ohms=180).undetected  # 50 A
    assert seconds(play("a", ohms=180, R1={"ground_pickup_a": 20})) == [0.9, 0.9, 9]  # 13.5 / (2.5 − 1)
    assert play("a", type="ab", R1={"pickup_a": None, "ground_pickup_a": 20}).undetected


@pytest.mark.parametrize(
    ("settings", "expected_s"),
    [
        ({"instantaneous_a": 400}, [0.01, 0.01, 0.01]),
        ({"instantaneous_a": 501}, [0.3375, 0.3375, 3.375]),
        ({"instantaneous_a": 400, "instantaneous_shots": 1, "instantaneous_s": 0.03}, [0.03, 0.3375, 3.375]),
        ({"ground_instantaneous_a": 400, "opening_s": 0.05}, [0.06, 0.06, 0.06]),
        ({"definite_a": 300, "definite_s": 1}, [0.3375, 0.3375, 1]),
        ({"pickup_a": None, "ground_definite_a": 300, "ground_definite_s": 2}, [2, 2, 2]),
        ({"opening_s": 0.05}, [0.3875, 0.3875, 3.425]),
    ],
)
def test_stages_and_opening_time(settings, expected_s):
    assert seconds(play("a", R1=settings)) == expected_s


def test_breaker_that_has_tripped_opens_though_the_fuse_clears_first():
    fuse = {"link": None, "curve": "melt"}
    late = play("c", level(melt=1), F=fuse, R1={"opening_s": 0.2})  # it trips at 0.9 s, and opens at 1.1 s
    assert story(late) == [("F", "melts"), ("R1", "recloses")]
    assert seconds(late) == [1, 1.1]
    assert late.loads["blinks"].tolist() == [0, 1, 1, 0]
    assert story(play("c", level(melt=0.89), F=fuse, R1={"opening_s": 0.2})) == [("F", "melts")]


def test_any_sequence_and_dead_times():
    fault = play("a", R1={"sequence": "slow, fast, slow, slow", "dead_times_s": [1, 5]})
    assert seconds(fault) == [3.375, 0.3375, 3.375, 3.375]
    assert fault.shots["start_s"].tolist() == pytest.approx([0, 4.375, 9.7125, 18.0875])


def test_sequence_coordination_spares_those_above_their_blinks():
    assert play("b").loads["blinks"].tolist() == [0, 2, 0, 2]
    fault = play("b", R1={"sequence_coordination": True})
    assert fault.shots["device"].tolist() == ["R2"] * 3
    assert not fault.loads["blinks"].any()


def test_disc_that_resets_slowly_trips_on_the_third_shot_below_it():
    settings = {"R1": {"kind": "breaker"}, "R2": {"sequence": "SSS"}}
    assert play("b", **settings).stays_open == "R2"
    fault = play("b", R1={"kind": "breaker", "reset_s": 10}, R2={"sequence": "SSS"})
    upper_s, lower_s = 13.5 / (10 / 3 - 1), 13.5 / (20 / 3 - 1)
    assert story(fault) == [("R2", "recloses"), ("R2", "recloses"), ("R1", "locks out")]
    assert seconds(fault) == [lower_s, lower_s, upper_s * (1 - 2 * (lower_s / upper_s - 0.5 / 10))]


@pytest.mark.parametrize(
    ("column", "calm", "windy"), [("fast_shots_above_m_s", 3.375, 0.3375), ("fast_shots_below_m_s", 0.3375, 3.375)]
)
def test_fast_shots_follow_the_wind(column, calm, windy):
    for wind_m_s, first_s in ((10, calm), (20, windy)):
        fault = play("a", {"wind.enabled": True}, R1={column: 15}, wind_m_s=wind_m_s)
        assert seconds(fault) == [first_s, first_s, 3.375]
    assert "the study has no wind" in complaints(play, "a", R1={column: 15})[0]


def test_fuse_clears_after_it_melts():
    fuse = {"link": None, "curve": "melt", "clearing_curve": "clear"}
    assert seconds(play("c", level(melt=0.5, clear=0.7), F=fuse)) == [0.7]
    # R1 ends the current at 0.9 s: too late for the link.
    fault = play("c", level(melt=0.8, clear=1), F=fuse, clears_after=1)
    assert (story(fault), fault.stays_open) == ([("R1", "recloses"), ("F", "melts")], "F")
    assert fault.loads["SARFI90"].tolist() == pytest.approx([1 / 3] * 4)  # one shot


def test_links_own_clearing_is_the_maximum_melt_and_the_arc():
    fault = play("c", F={"link": "10K", "clearing_curve": "link"}, ohms=10_000 / (1.2 * 128) - 40)
    assert seconds(fault) == [0.1 + 0.8 / 60]


def test_fuse_keeps_its_heat_and_cools():
    fault = play("c", level(melt=2), F={"link": None, "curve": "melt", "cooling_s": 5})
    kept = math.exp(-0.5 / 5)
    assert seconds(fault) == [0.9, 0.9, 2 * (1 - (0.45 * kept + 0.45) * kept)]
    hot = play("c", level(melt=1.2), F={"link": None, "curve": "melt", "cooling_s": 5}, clears_after=2)
    assert story(hot) == [("R1", "recloses"), ("F", "melts")]


@pytest.mark.parametrize(
    ("kind", "poles", "customers"), [("b-g", "b", 1000 / 3), ("ab", "ab", 2000 / 3), ("abc", "", 1000)]
)
def test_only_the_faulted_poles_of_a_fuse_melt(kind, poles, customers):
    fault = play("c", F={"single_pole": True}, type=kind)
    assert fault.shots["poles"].tolist() == [poles]
    assert fault.loads["customers_interrupted"].tolist() == pytest.approx([0, 0, 0, customers])


def test_single_pole_recloser():
    blink = play("a", {"loads.c.service": "three-phase"}, R1={"single_pole": True}, clears_after=1)
    assert blink.loads["customers_blinked"].tolist() == pytest.approx([0, 10 / 3, 100 / 3, 1000])
    lockout = play("a", {"loads.b.service": "phase-phase"}, R1={"single_pole": True})
    assert lockout.loads["customers_interrupted"].tolist() == pytest.approx([0, 10 / 3, 200 / 3, 1000 / 3])
    whole = play("a", R1={"single_pole": True, "three_pole_lockout": True})
    assert whole.shots["poles"].tolist() == ["a", "a", ""]
    assert whole.loads["customers_interrupted"].tolist() == pytest.approx([0, 10, 100, 1000])


def test_those_on_the_other_phases_of_a_melted_fuse_still_blink():
    fault = play("c", F={"link": "40T", "single_pole": True})
    assert fault.loads.loc["c", ["customers_interrupted", "customers_blinked"]].tolist() == pytest.approx(
        [1000 / 3, 2000 / 3]
    )


def test_poles_are_followed_through_a_delta_wye_transformer():
    bank = {"from_bus": "a", "to_bus": "d", "kind": "transformer", "kva": 5000, "from_kv": 17.3205, "to_kv": 4}
    changes = {
        "branches.T.add": bank | {"r_pct": 1, "x_pct": 5, "from_winding": "delta"},
        "loads.d.add": {"bus": "d", "customers": 30},
    }
    # Two of its three windings hang on each phase above, and a fault below draws on two of those.
    assert play("a", changes, R1={"single_pole": True}).loads["customers_interrupted"]["d"] == pytest.approx(20)
    below = play("d", changes, R1={"single_pole": True})
    assert below.loads["customers_interrupted"][["a", "d"]].tolist() == pytest.approx([20 / 3, 30])
    # Between two phases below, the currents above are as 2 : 1 : 1.
    assert len(play("d", changes, R1={"single_pole": True}, type="ab").shots["poles"].iloc[-1]) == 1
    changes["devices.F2.add"] = {"branch": "T", "end": "to", "kind": "fuse", "link": "100K", "single_pole": True}
    assert "R1 opens all poles" in " ".join(play("a", changes, R1={"single_pole": True}).warnings)


@pytest.mark.parametrize("coordination", ["curves", "fuse-blowing", "fuse-saving"])
def test_sectionalizer_opens_in_the_dead_time_of_its_last_count(coordination):
    changes = {"protection.coordination": coordination, "devices.F.kind": "sectionalizer", "devices.F.link": None}
    fault = play("c", changes)
    assert story(fault) == [("R1", "recloses"), ("R1", "recloses"), ("F", "isolates")]
    assert (fault.stays_open, fault.loads["blinks"].tolist()) == ("F", [0, 2, 2, 0])
    assert play("c", changes, clears_after=1).stays_open is None
    assert play("c", changes, F={"counts": 1}, clears_after=1).stays_open == "F"
    assert play("c", changes, F={"counts": 4}).stays_open == "R1"


def test_sectionalizer_counts_neither_weak_currents_nor_what_is_cleared_below_it():
    sectionalizer = {"kind": "sectionalizer", "link": None}
    assert play("c", F=sectionalizer | {"pickup_a": 300}).stays_open == "R1"
    above = {"devices.S.add": {"branch": "s-a", "end": "to", "kind": "sectionalizer", "counts": 1}}
    assert play("b", above, R1={"sequence": "SSS"}).shots["device"].tolist() == ["R2"] * 3


def test_cutout_recloser_follows_its_link_one_pole_at_a_time():
    cutout = {"kind": "cutout-recloser", "link": "15K", "dead_time_s": 5}
    melting_s = 0.1 * (215 / 250) ** 2
    assert seconds(play("c", F=cutout)) == [melting_s] * 3
    temporary = play("c", F=cutout, clears_after=2)
    assert temporary.stays_open is None
    assert temporary.loads["customers_blinked"].tolist() == pytest.approx([0, 0, 0, 1000 / 3])


def test_curve_in_amperes_needs_no_pickup():
    points = {"curves.k.add": {"current_a": 100, "time_s": 10}}
    more = forked(points).network.curves[0].model_copy(update={"current_a": 1000, "time_s": 0.1})
    study = forked(points | {"devices.R1.curve": "k", "devices.R1.pickup_a": None})
    network = study.network.model_copy(update={"curves": [*study.network.curves, more]})
    assert seconds(smc.explain_fault(smc.Study(network=network), bus="a")) == [0.04, 0.04, 0.4]  # 10 / 5²


MACHINE = {"kw": 0, "kva": 3000, "r_pct": 20, "x_pct": 0, "fault_model": "machine"}
"""20 Ω, and 100 A rated."""


def test_machine_blinds_the_relay_above_it():
    relays = {"R1": {"pickup_a": 300}, "R2": {"pickup_a": 1000}}
    assert not play("b", **relays).undetected
    fault = play("b", {"generators.G.add": MACHINE | {"bus": "a"}}, **relays)
    assert fault.current_a["a"] == pytest.approx(500)  # 20 Ω ∥ 20 Ω + 10 Ω
    assert fault.device_current_a == pytest.approx({"R2": 500, "R1": 250})
    assert fault.undetected


def test_machine_trips_a_healthy_branch():
    machine = {"generators.G.add": MACHINE | {"bus": "c"}}
    fault = play("a", machine, clears_after=1)  # 250 A melts F in 0.24 s
    assert story(fault) == [("R1", "recloses"), ("F", "melts")]
    assert fault.device_current_a == pytest.approx({"R1": 500, "F": 250})
    assert fault.loads["interrupted"].tolist() == [False, False, False, True]
    assert fault.loads["blinks"].tolist() == [0, 1, 1, 0]
    assert play("a", machine, F={"single_pole": True}, clears_after=1).shots["poles"].tolist() == ["", "a"]
    relay = {"kind": "breaker", "link": None, "instantaneous_a": 100}
    assert "F" in play("a", machine, F=relay).shots["device"].tolist()
    assert "F" not in play("a", machine, F=relay | {"directional": True}).shots["device"].tolist()


def test_delta_machine_gives_no_zero_sequence():
    fault = play("a", {"generators.G.add": MACHINE | {"bus": "a", "connection": "delta"}})
    assert fault.current_a["a"] == pytest.approx(3 * 10_000 / (10 + 10 + 20))


def test_inverter_feeds_the_positive_sequence_up_to_its_limit():
    inverter = MACHINE | {"bus": "c", "fault_model": "inverter"}
    limited = play("a", {"generators.G.add": inverter}, type="abc")
    assert (limited.device_current_a["F"], limited.current_a["a"]) == pytest.approx((120, 620), rel=1e-3)
    free = {"generators.G.add": inverter | {"current_limit_pu": 10}}
    assert play("a", free).current_a["a"] == pytest.approx(3 * 10_000 / (40 / 3 + 20 + 20), rel=1e-3)
    # Half-way to it: 30 Ω from the source, and 120 A of the 333 A that it would give.
    midway = play(None, {"generators.G.add": inverter}, branch="a-c", type="abc")
    assert midway.current_a["a"] == pytest.approx(10_000 / 30 + 120, rel=1e-3)
    assert midway.voltages["voltage_pu"]["c", "a"] == pytest.approx(120 * 10 / 10_000, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sequence": "FXS"}, "Write F for fast and S for slow"),
        ({"definite_a": 100}, "needs its time"),
        ({"dead_times_s": [1, 200]}, "200 is too large"),
        ({"fast_shots_above_m_s": 10, "fast_shots_below_m_s": 20}, "Keep one"),
        ({"kind": "fuse", "clearing_curve": "link"}, "has no link"),
    ],
)
def test_bad_settings(settings, words):
    assert words in complaints(Device, **{"name": "R", "branch": "b", "kind": "recloser"} | settings)[0]


def test_setting_of_another_kind_is_said_to_be_unused():
    assert "A fuse has no reset_s: that of F is not used." in forked({"devices.*.reset_s": 5}).warnings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"devices.F.curve": "iec-very"}, "A fuse with a link has no curve"),
        ({"devices.R1.ground_time_multiplier": 2}, "A device with no ground_pickup_a has no ground_time_multiplier"),
        (level(k=1) | {"devices.R1.fast_curve": "k"}, "multiplied by 0.1"),
        ({"loads.a.kw_a": 300, "loads.a.model": "I", "devices.R1.ground_pickup_a": 20}, "R1 carries 30 A of unbalance"),
    ],
)
def test_doubtful_settings_get_a_note(changes, words):
    assert words in " ".join(forked(changes).warnings)


def test_fuse_that_melts_below_its_clearing_curve_still_blows():
    fault = play("c", F={"clearing_curve": "link"}, ohms=10_000 / 55 - 40, clears_after=1)  # it melts from 50 A
    assert (fault.stays_open, fault.undetected, seconds(fault)) == ("F", False, [300 + 0.8 / 60])
