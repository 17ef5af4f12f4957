import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import studies
from components import InputError
from studies.addresses import parse_setting
from studies.loading import load_with
from tests.builders import complaints


def changed(*settings, study="textbook", case=None):
    return load_with(study, case, map(parse_setting, settings))


def repairs(*settings):
    return {b.name for b in changed(*settings).network.branches if b.repair_h == 99}


def test_rows_by_name_pattern_kind_and_column():
    assert repairs("branches.S2.repair_h=99") == {"S2"}
    assert repairs("branches.L?.repair_h=99") == {"LA", "LB", "LC", "LD"}
    assert repairs("branches.from_bus:B1.repair_h=99") == {"S2", "LA"}
    assert repairs("branches.LA.kind=cable", "branches.cable.repair_h=99") == {"LA"}
    assert repairs("branches.LA.kind=cable", "branches.kind:cable.repair_h=99") == {"LA"}


def test_scaling_reaches_every_form_of_a_quantity():
    base = studies.load("ieee34", case="A-3").network
    network = changed("branches.*.failure_rate=*2", "loads.*.average_kw=*0.5", study="ieee34", case="A-3").network
    assert [b.permanent_per_year for b in network.branches] == pytest.approx(
        [2 * b.permanent_per_year for b in base.branches]
    )
    assert network.load_kw == 1769 / 2
    assert changed("faults.resistance_scale_ohm=*2").faults.resistance_scale_ohm == 42


def test_setting_replaces_the_other_forms():
    branch = changed("branches.S1.length_m=500", "branches.S1.failure_rate_per_km=3").network.branches[0]
    assert (branch.length_km, branch.permanent_per_year) == (0.5, 1.5)


def test_add_and_remove():
    network = changed("devices.fuse.remove=true", 'devices.R.1.add={kind="recloser", branch="S3"}', case="C").network
    assert [device.name for device in network.devices] == ["CB_F1", "R.1"]


def test_values_need_no_quotes():
    study = changed("simulation.years=1e3", "voltage.thresholds_pct=80,70", "protection.coordination=Fuse saving")
    assert (study.simulation.years, study.voltage.thresholds_pct) == (1000, (80, 70))
    assert study.protection.coordination == "fuse-saving"
    assert changed("loads.LPA.feeder=1.10").network.loads[0].feeder == "1.10"


def test_wind_levels_start_from_the_defaults():
    levels = changed("wind_levels.gale.repair_h=*2", "wind_levels.storm.repair_h=").wind.levels
    assert [level.repair_h for level in levels] == [None, 10, 110, None, 180]


def test_change_in_python_equals_a_case_and_leaves_the_original():
    original = studies.load("ieee34", case="A-3")
    study = studies.change(original, {"devices.fuse.link": "25T"})
    assert study.network.devices == studies.load("ieee34", case="D-3").network.devices
    assert original.network.devices[1].link == "6K"
    assert not study.wind.enabled


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("simulation.years", "--set simulation.years: there is no value"),
        (
            "simulaton.years=1",
            '--set simulaton.years: there is no section or table "simulaton". Did you mean "simulation"?',
        ),
        ("wind.fil=x", '--set wind.fil: there is no such key. Did you mean "file"?'),
        ("simulation.years=-5", "--set simulation.years: -5 is too small. Write 1 or more."),
        ("branches.S11.repair_h=1", 'no row matches "S11". Did you mean "S1"?'),
        ("branches.S1.repair=1", 'Did you mean "repair_h"?'),
        ("branches.repair_h=1", "with * for all rows"),
        ("branches.S1.kva=*2", "none of these rows has a kva"),
        ("devices.R.add={kind=fuse}", "cannot be read"),
        ("loads.LPA.kw_a=1", "kw_a is given too"),
        ("wind.unit=kt", "Set file too"),
        ("wind_levels.*.remove=true", "give from 1 to 50 levels"),
        ("devices.R.add=1", "give the new row's columns"),
        ("branches.S4.remove=true", 'devices.csv, line 5, branch: there is no branch "S4"'),
    ],
)
def test_bad_addresses(setting, message):
    assert message in complaints(changed, setting)[0]


WORDS = ["branches", "devices", "loads", "sources", "simulation", "faults", "network", "*", "S1", "fuse", "[", ""]
KEYS = ["add", "remove", "kind", "name", "phases", "repair_h", "length_ft", "years", "customers", "bus", "open_loops"]
VALUES = ["", "1", "-1", "*2", "*1e999", "nan", "true", "[1]", "{}", '{bus="B1"}', "abc", "1e400", "[[1]]", "{a=[]}"]


@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=2), st.sampled_from(KEYS), st.sampled_from(VALUES))
def test_any_address_gives_a_study_or_a_problem(words, key, value):
    with contextlib.suppress(InputError):
        assert changed(f"{'.'.join(words)}.{key}={value}").network.branches
