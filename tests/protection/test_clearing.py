"""Sequences worked by hand, on the forked feeder."""

import pytest

import smc
from components import Network
from tests.builders import complaints, device, forked, line, load, story


def feeder(link="25K", coordination=None, **first):
    changes = {"devices.F.link": link, "protection.coordination": coordination}
    return forked(changes | {f"devices.R1.{column}": value for column, value in first.items()})


def test_recloser_makes_two_fast_shots_and_a_slow_one():
    fault = smc.explain_fault(feeder(), bus="a")
    assert fault.current_a == pytest.approx({"a": 500, "b": 0, "c": 0})
    assert story(fault) == [("R1", "recloses"), ("R1", "recloses"), ("R1", "locks out")]
    assert fault.shots["duration_s"].tolist() == pytest.approx([0.3375, 0.3375, 3.375])  # 13.5 / (5 − 1)
    assert fault.shots["start_s"].tolist() == pytest.approx([0, 0.8375, 1.675])
    assert fault.loads["interrupted"].tolist() == [False, True, True, True]
    assert fault.loads["blinks"].tolist() == [0, 0, 0, 0]
    assert fault.loads["lowest_pu"].tolist() == pytest.approx([0.5, 0, 0, 0], abs=1e-9)
    assert fault.loads["SARFI90"].tolist() == pytest.approx([1, 1, 1, 1])  # three shots, one phase of three


def test_fast_fuse_melts_before_the_recloser_can_save_it():
    fault = smc.explain_fault(feeder("25K"), bus="c", clears_after=1)  # 250 A: the link takes 0.24 s, R1 0.9 s
    assert story(fault) == [("F", "melts")]
    assert fault.stays_open == "F"


def test_slow_fuse_is_saved_from_a_temporary_fault_and_melts_on_a_permanent_one():
    study = feeder("40T")  # 2.09 s at 250 A, between R1's 0.9 s and 9 s
    temporary, permanent = (smc.explain_fault(study, bus="c", clears_after=1), smc.explain_fault(study, bus="c"))
    assert story(temporary) == [("R1", "recloses")]
    assert temporary.stays_open is None
    assert temporary.loads["blinks"].tolist() == [0, 1, 1, 1]
    assert story(permanent) == [("R1", "recloses"), ("R1", "recloses"), ("F", "melts")]
    assert permanent.shots["duration_s"].tolist() == pytest.approx([0.9, 0.9, 2.09], abs=0.005)
    assert permanent.loads["blinks"].tolist() == [0, 2, 2, 0]


def test_each_recloser_counts_its_own_shots():
    fault = smc.explain_fault(feeder(), bus="b")  # 333 A: R2 takes 0.24 s or 2.4 s, R1 0.58 s or 5.8 s
    assert fault.shots["device"].tolist() == ["R2", "R2", "R1", "R1", "R2"]
    assert fault.stays_open == "R2"
    assert fault.loads["blinks"].tolist() == [0, 2, 0, 2]


def test_weak_fault_is_undetected():
    permanent = smc.explain_fault(feeder(), bus="c", ohms=210)  # 40 A, under the link's 50 A
    assert (permanent.undetected, permanent.stays_open, len(permanent.shots)) == (True, "F", 0)
    temporary = smc.explain_fault(feeder(), bus="c", ohms=210, clears_after=1)
    assert (temporary.undetected, temporary.stays_open) == (True, None)


def test_fault_can_be_lost_after_the_fast_shots():
    fault = smc.explain_fault(feeder(), bus="a", ohms=79)  # 101 A: 134 s on the fast curve, 1,336 s on the slow
    assert (fault.undetected, fault.stays_open, len(fault.shots)) == (True, "R1", 2)
    assert fault.loads["SARFI90"].sum() == 0  # the shots outlast a minute


def test_forced_coordination_overrides_the_curves():
    saving = smc.explain_fault(feeder("25K", "fuse-saving"), bus="c")
    assert saving.shots["device"].tolist() == ["R1", "R1", "F"]
    assert story(smc.explain_fault(feeder("40T", "fuse-blowing"), bus="c", clears_after=1)) == [("F", "melts")]
    weak = smc.explain_fault(feeder("25K", "fuse-saving"), bus="c", ohms=210)
    assert weak.shots["duration_s"].tolist() == [60, 60, 60]
    assert not weak.undetected


def test_shots_can_be_set():
    fault = smc.explain_fault(feeder(fast_shots=1, slow_shots=3, time_multiplier=0.5, dead_time_s=2), bus="a")
    assert fault.shots["duration_s"].tolist() == pytest.approx([0.3375, 1.6875, 1.6875, 1.6875])
    assert fault.shots["start_s"].iloc[1] == pytest.approx(2.3375)


def test_position_counts_from_the_from_end_and_resistance_leads_to_ground():
    fault = smc.explain_fault(feeder(), branch="a-c", position=0.25, type="bc-g", ohms=0)
    assert fault.current_a == pytest.approx({"a": 0, "b": 400, "c": 400})
    ungrounded = smc.explain_fault(feeder(), bus="a", type="ab", ohms=50)
    assert ungrounded.current_a["a"] == pytest.approx(10_000 * 3**0.5 / 40)
    assert "ohms are not used" in ungrounded.warnings[-1]


def test_fault_above_every_device_opens_the_source():
    fault = smc.explain_fault(feeder(), bus="s")
    assert (fault.stays_open, len(fault.shots)) == ("s", 0)
    assert fault.loads["interrupted"].all()


def test_network_without_impedances_still_says_who_opens():
    network = Network(
        branches=[line("s-a"), line("a-b")],
        loads=[load("a"), load("b")],
        devices=[device("R", "s-a"), device("F", "a-b")],
    )
    fault = smc.explain_fault(smc.Study(network=network), bus="b")
    assert (story(fault), fault.current_a) == ([("F", "melts")], {})
    assert any("fuse blowing" in warning for warning in fault.warnings)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "give a bus or a branch"),
        ({"bus": "aa"}, 'Did you mean "a"'),
        ({"bus": "a", "type": "a"}, "not a type of fault"),
        ({"bus": "a", "ohms": -1}, "Give 0 or more"),
        ({"branch": "s-a", "position": 2}, "from 0 to 1"),
        ({"bus": "a", "clears_after": 0}, "Give 1 or more"),
    ],
)
def test_impossible_requests(arguments, words):
    assert words in complaints(smc.explain_fault, feeder(), **arguments)[0]
