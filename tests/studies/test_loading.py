import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import smc
import studies
from studies.loading import BUNDLED
from tests.builders import complaints

SAMPLE = Path(__file__).parents[1] / "samples/study-1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(BUNDLED["textbook"], tmp_path / "study")


def append(path, text):
    path.write_text(path.read_text() + text)


def test_every_problem_is_reported_together_with_its_place_and_cure(tmp_path):
    (tmp_path / "study.toml").write_text("format = 1\n\n[simulation]\nyaers = 10\n")
    (tmp_path / "branches.csv").write_text(
        "name,from_bus,to_bus,phases,failure_rate,repair_h\n"
        "S1,SP,B1,,0.1,4\n"
        "S2,B1,B2,,-0.1,4\n"
        "S3,B2,B3,,0.1,4\n"
        "S4,B3,B1,,0.1,4\n"
        "S5,B1,B5,a,0.1,4\n"
        "S5,X1,X2,,0.1,4\n"
    )
    (tmp_path / "devices.csv").write_text("name,branch,kind\nCB,S1,breaker\nF2,S2,fuse\nF4,S44,fuse\n")
    (tmp_path / "loads.csv").write_text("name,bus,phases,customers\nL1,B5,b,1\nL2,X2,,1\nL3,B33,,1\n")
    assert sorted(complaints(studies.load, tmp_path)) == [
        "branches.csv, line 3, failure_rate: -0.1 is negative. Write 0 or more.",
        'branches.csv, line 7, name: "S5" is in an earlier row too. Rename or remove one.',
        "devices.csv, line 3, branch: F2 is on a loop (S2, S3 and S4), so nothing lies below it. "
        "Mark a device on it as normally_open, or set network.open_loops = true.",
        'devices.csv, line 4, branch: there is no branch "S44". Did you mean "S4"?',
        'loads.csv, line 2, phases: phase b does not reach bus "B5", which has only a. '
        "Use what it has, or add the phase to the branches above it.",
        "loads.csv, line 3, bus: this is on an island (X1 and X2) with no source, breaker or recloser. "
        "Join it to the feeder with a branch, or declare its source in sources.",
        'loads.csv, line 4, bus: there is no bus "B33". Did you mean "B3"?',
        'study.toml, line 4, simulation.yaers: there is no such key. Did you mean "years"?',
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must start with format = 1"),
        ("format = 2", "Upgrade"),
        ("format = 1\nseed = 1", "line 2, seed: this key belongs in a section. Write it under [simulation]"),
        ("format = 1\n[simulaton]", 'line 2, simulaton: there is no such key. Did you mean "simulation"'),
        ("format = 1\n[simulation]\nseed = 1,5", "line 3: this is not TOML"),
        ("format = 1\n[simulation]\nyears = true", 'line 3, simulation.years: "True" is not a whole number'),
        ("format = 1\n[protection]\ncoordination = 'curves'", "line 3, protection.coordination: curves need currents"),
        ("format = 1\n[voltage]\nthresholds_pct = [0.9]", "Write 90 for 0.9 pu"),
        ("format = 1\n[faults]\ntwo_phase_pct = 20", "add up to 110"),
        ("format = 1\n[wind]\nfile = 'none.csv'", "none.csv: there is no such file"),
        (
            "format = 1\n[[loads]]\nname = 'x'\nbus = 'B1'\ncustomers = -1",
            "study.toml, line 2, customers: -1 is negative",
        ),
        ("format = 1\n[loads]\nname = 'x'", "Write its keys under [[loads]]"),
    ],
)
def test_bad_study_file(folder, text, message):
    (folder / "study.toml").write_text(text)
    [problem] = complaints(studies.load, folder)
    assert message in problem


def test_bad_cases(folder):
    append(
        folder / "study.toml", '[cases.x]\nbase = "y"\n[cases.y]\nbase = "x"\n[cases.z]\n"loads.LPE.customers" = 1\n'
    )
    assert "based on itself" in complaints(studies.load, folder, case="x")[0]
    assert re.match(r"study.toml, line \d+, loads.LPE.customers: no row", complaints(studies.load, folder, case="z")[0])
    assert "Choose A, B, C, D, F, G, H, x, y or z" in complaints(studies.load, folder, case="c")[0]


def test_no_such_study(tmp_path):
    assert 'Did you mean "ieee34"' in complaints(studies.load, "IEEE-34")[0]
    assert "no branches.csv here" in complaints(studies.load, tmp_path)[0]
    assert "a study is a folder" in complaints(studies.load, SAMPLE / "loads.csv")[0]


def test_format_1_still_opens():
    study = studies.load(SAMPLE / "study.toml", case="unfused")
    network = study.network
    assert (network.customers, network.load_kw, network.length_km, network.frequency_hz) == (201, 500, 9, 50)
    assert [device.name for device in network.devices] == ["R1", "B1"]
    assert network.branches[1].permanent_per_year == pytest.approx(1.6)
    assert network.capacitors[0].kvar == 150
    assert study.wind.level_table()["hours"].to_dict() == {"calm": 42, "windy": 6}
    assert "SARFI80" in smc.simulate(study).indices.index


def test_format_1_with_restoration_still_opens():
    study = studies.load(SAMPLE.with_name("restoration-1"))
    means = smc.analytic(study).indices["mean"]
    # Twice a year, 30 customers wait for travel and replacement, and 10 for travel and the tie.
    assert means["DEC"] == pytest.approx(2 * (30 * 4.5 + 10 * 1.5) / 40)
    assert means["ECOST"] == pytest.approx(2 * (100 * (4.75 + 0.5 * 4.25 / 3) + 50 * (8.5 + 0.5 * 22.75 / 3)))
    assert (len(study.profiles), study.restoration.crews, study.reporting.cemi) == (24, 1, (2,))


@pytest.mark.parametrize(
    ("name", "source"), [("rbts2", "rbts-bus2"), ("rbts4", "rbts-bus4"), ("textbook", "textbook-radial")]
)
def test_three_tables_are_a_complete_study(shared, name, source):
    tables, bundled = studies.load(shared / "cases" / source), studies.load(name)
    assert smc.simulate(tables, years=1000).indices.equals(smc.simulate(bundled, years=1000).indices)
    assert re.search(r"(SP is|SP1, SP2 and SP3 are|SP and ALT are) taken as the source", tables.warnings[0])


def test_bundled_ieee34_has_the_published_customers(shared):
    published = pd.read_csv(shared / "cases/ieee34/customers.csv", index_col="bus")
    ours = pd.read_csv(BUNDLED["ieee34"] / "loads.csv").groupby("bus").sum()
    assert ours[[f"customers_{phase}" for phase in "abc"]].to_numpy().tolist() == published.to_numpy().tolist()


@pytest.mark.parametrize("name", ["linecodes.csv", "line_codes.csv.txt"])
def test_a_misnamed_table_is_named_beside_the_problems_that_it_causes(tmp_path, name):
    folder = shutil.copytree(Path(studies.__file__).parent / "starter", tmp_path / "study")
    (folder / "line_codes.csv").rename(folder / name)
    assert complaints(studies.load, folder)[0].startswith(f"{name} is ignored. If it is the table of line_codes")


def test_volts_for_kilovolts_and_a_name_for_a_study():
    assert "write 13.8" in complaints(studies.load, "ieee34", changes={"sources.*.kv": 13800})[0]
    assert "studies.load" in complaints(studies.change, "textbook", {})[0]
    assert "studies.load" in complaints(smc.explain_fault, "textbook", bus="B1")[0]
