"""What `smc run --out` saves."""

import gzip
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import smc
import studies
from components import Branch, Load, Network
from studies.files.study_writer import write_study
from tests.builders import AWKWARD_NAMES, awkward, complaints, files_limited_to

SAMPLES = Path(__file__).parents[1] / "samples"


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def assert_same_bits(one, other):
    xr.testing.assert_equal(one.dataset, other.dataset)


def test_folder_holds_tables_and_repeats_the_run(command):
    settings = ["--case", "H", "--set", "loads.LPA.name==1+1", "--precision", 0.03, "--seed", 9, "--limit", "SAIDI=3"]
    run = command("run", "textbook", *settings, "--out", "out", "--json").json
    record = json.loads(Path("out/run.json").read_text())
    assert {*record["files"], "run.json"} == set(contents("out"))
    assert record["repeat"] == "smc run resolved-study --limit SAIDI=3"
    assert (record["seed"], record["versions"]["xarray"]) == (9, xr.__version__)
    indices, loads = (
        pd.read_csv(f"out/{name}.csv", index_col=0, float_precision="round_trip") for name in ("indices", "by_load")
    )
    assert indices["high"].to_dict() == {name: own["high"] for name, own in run["indices"].items()}
    assert loads["SAIDI (h/yr)"]["'=1+1"] == run["loads"]["=1+1"]["SAIDI"]

    again = command("run", "out/resolved-study", "--json").json
    assert [again[key] for key in ("study", "years", "indices", "loads")] == [
        run[key] for key in ("study", "years", "indices", "loads")
    ]

    page = Path("out/report.html").read_bytes()
    assert "up to date" in command("report", "out").err
    Path("out/report.html").write_text("mine")
    assert "--overwrite" in command("report", "out/result.nc").err
    assert command("report", "out/result.nc", "--out", "other.html", "--json").json["page"] == "other.html"
    assert Path("other.html").read_bytes() == page
    command("report", "out", "--limit", "SAIFI=2", "--overwrite")
    assert "SAIFI is above its limit of 2" in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["study-1", "model-1", "weather-1", "protection-1", "restoration-1"])
def test_resolved_study_gives_the_same_bits_without_its_sources(name, tmp_path):
    study = studies.load(shutil.copytree(SAMPLES / name, tmp_path / name))
    result = smc.simulate(study, years=100, seed=5)
    write_study(
        tmp_path / "resolved", study, study.simulation.model_copy(update={"years": 100, "precision": None, "seed": 5})
    )
    shutil.rmtree(tmp_path / name)
    again = smc.simulate(studies.load(tmp_path / "resolved"))
    assert_same_bits(again, result)
    assert set(again.warnings) == set(result.warnings)


NAMES = (
    st.text(st.characters(categories=("L", "N", "P", "S")) | st.just(" "), min_size=1, max_size=8)
    .map(str.strip)
    .filter(bool)
)


@given(name=NAMES, rate=st.floats(0, 1e5))
def test_any_name_and_number_is_written_and_read_back(tmp_path_factory, name, rate):
    branch = Branch(name=name, from_bus="source of all", to_bus=name, failure_rate=rate, repair_h=1)
    network = Network(
        branches=[branch], loads=[Load(name=name, bus=name, customers=1)], sources=[{"bus": "source of all"}]
    )
    study, folder = smc.Study(network=network, name=name, remarks=[name]), tmp_path_factory.mktemp("study")
    write_study(folder, study, smc.Simulation())
    again = studies.load(folder)
    assert (again.network, again.name, again.remarks) == (network, name, (name,))


def test_format_1_of_the_folder_still_opens(command):
    stored = smc.Result.load(SAMPLES / "model-1-run")
    again = smc.simulate(studies.load(SAMPLES / "model-1-run/resolved-study"))
    assert again.indices["mean"].to_dict() == pytest.approx(stored.indices["mean"].to_dict(), rel=1e-6)
    assert command("report", SAMPLES / "model-1-run", "--out", "new").status == 0
    assert 'id="curves"' in Path("new/report.html").read_text("utf-8")


def test_newer_or_damaged_circuit(tmp_path):
    folder = shutil.copytree(SAMPLES / "model-1-run/resolved-study", tmp_path / "study")
    for text, cure in ((b'{"format": 2}', "Upgrade"), (b'{"format": 1}', "Save it again"), (b"[", "Save it again")):
        (folder / "circuit.json.gz").write_bytes(gzip.compress(text))
        assert cure in complaints(studies.load, folder)[0]


def test_overwriting_removes_the_earlier_run_and_nothing_else(command):
    command("run", "textbook", "--years", 5, "--log", 1, "--out", "out")
    Path("out/mine.csv").write_text("mine")
    Path("outside.txt").write_text("mine")
    record = json.loads(Path("out/run.json").read_text())
    Path("out/run.json").write_text(json.dumps({"files": [*record["files"], "../outside.txt"]}))
    assert command("run", "textbook", "--years", 6, "--out", "out", "--overwrite").status == 0
    assert [Path(name).exists() for name in ("out/events.csv", "out/mine.csv", "outside.txt")] == [False, True, True]
    Path("out/run.json").unlink()
    for name in ("by_wind_level.csv", "resolved-study/generators.csv"):
        Path("out", name).write_text("of another run")
    assert command("run", "textbook", "--years", 1, "--out", "out", "--overwrite").out.startswith(
        "textbook: 1 year and"
    )
    assert b"of another run" not in contents("out").values()


def test_a_limit_on_availability_is_missed_from_below(command):
    """A year's ASAI is under 1 - 4/8760 exactly when its SAIDI is over 4 h."""
    limits = ["--limit", "SAIDI=4", "--limit", f"ASAI={1 - 4 / 8760:.10f}", "--limit", "DIC=5"]
    run = command("run", "textbook", "--years", 500, *limits, "--out", "out", "--json").json
    assert [*run["chance_below"].values()] == [run["chance_above"]["SAIDI=4"]]
    assert all(words in Path("out/report.html").read_text("utf-8") for words in ("ASAI is below", "DIC at load"))


def test_full_disk_or_kill_leaves_the_earlier_output_whole(command):
    command("run", "textbook", "--years", 5, "--out", "out")
    before, arguments = contents("out"), ["run", "textbook", "--years", "6", "--out", "out", "--overwrite"]
    with files_limited_to(20_000):
        failed = command(*arguments)
    assert failed.status == 2
    assert f"{Path('out/result.nc')}: it cannot be written" in failed.err
    assert contents("out") == before

    script = "import os, studies.cli.app, studies.files.study_writer as w\n"
    script += "w.write_study = lambda *_: os.kill(os.getpid(), 9)\n"
    environment = os.environ | {"PYTHONPATH": str(SAMPLES.parents[1])}
    killed = subprocess.run([sys.executable, "-c", script + "studies.cli.app.main()", *arguments], env=environment)
    assert killed.returncode == -signal.SIGKILL
    assert {name: own for name, own in contents("out").items() if not name.startswith(".")} == before


def test_summary_fits_a_screen_is_plain_and_keeps_names(command, tmp_path):
    lines = command("run", "ieee34", "--years", 100_000).out.splitlines()
    assert len(lines) <= 22
    assert max(map(len, lines)) <= 80
    write_study(tmp_path / "awkward", awkward(), smc.Simulation(years=100))
    out = command("run", "awkward", "--by", "load").out
    assert all(f"\n{name} " in out for name in AWKWARD_NAMES)
    assert f"at bus {AWKWARD_NAMES[0]}," in out
    assert "\x1b" not in out
