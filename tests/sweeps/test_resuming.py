"""Nothing is lost, and nothing is mixed."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import studies
from tests.builders import complaints, files_limited_to

SAMPLES = Path(__file__).parents[1] / "samples"
VARY = {"wind.scale": [1, 1.1, 1.2]}


def lines(folder):
    return [line for path in Path(folder, "points").iterdir() for line in path.read_text().splitlines()[1:]]


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(SAMPLES / "study-1", tmp_path / "study")


def test_a_cut_line_runs_again_and_a_moved_study_resumes(study, tmp_path):
    whole = studies.sweep(study, VARY, years=50, out=tmp_path / "out", threads=1)
    (stored,) = (tmp_path / "out/points").iterdir()
    stored.write_bytes(stored.read_bytes()[:-30])
    steps = []
    again = studies.sweep(study.rename(tmp_path / "moved"), VARY, years=50, out=tmp_path / "out", progress=steps.append)
    assert [step.done for step in steps if step.stage == "run"] == [3]
    xr.testing.assert_equal(again.drop_vars("seconds"), whole.drop_vars("seconds"))


@pytest.mark.parametrize(
    ("file", "arguments", "words"),
    [
        ("wind.csv", {}, "another version of wind.csv"),
        ("loads.csv", {}, "another version of the study"),
        (None, {"seed": 7}, "years or seed"),
        (None, {"changes": {"restoration.crews": 1}}, "other settings"),
        (None, {"vary": {"wind.scale": [1, 1.1]}}, "other values"),
    ],
)
def test_a_change_is_noticed_and_never_mixed(study, tmp_path, file, arguments, words):
    first = {"vary": VARY, "years": 20}
    studies.sweep(study, **first, out=tmp_path / "out", shard=(1, 2))
    if file:
        (study / file).write_text("\n".join((study / file).read_text().splitlines()[:-1]) + "\n")
    assert words in complaints(studies.sweep, study, **first | arguments, out=tmp_path / "out")[0]
    studies.sweep(study, **first | arguments, out=tmp_path / "other", shard=(2, 2))
    assert words in complaints(studies.merge_shards, [tmp_path / "out", tmp_path / "other"])[0]
    found = studies.sweep(study, **first | arguments, out=tmp_path / "out", shard=(2, 2), overwrite=True)
    assert len(lines(tmp_path / "out")) == (found["years"] > 0).sum() == 1


def test_a_failing_point_is_reported_and_the_others_finish(command):
    """Thirty-six branches at 100,000 faults a year pass the limit, which shows only as the hazard is built."""
    arguments = ["sweep", "rbts2", "--vary", "branches.*.failure_rate=1,100000,2", "--years", 20, "--out", "out"]
    run = command(*arguments, "--json")
    assert run.status == 1
    assert [bool(point["indices"]) for point in run.json["points"]] == [True, False, True]
    assert "limit is 2,000,000" in run.json["points"][1]["error"]
    assert "Failed with branches.*.failure_rate=100000" in run.err
    assert "2 of the 3 points are stored already" in command(*arguments).err
    assert "limit is 2,000,000" in Path("out/report.html").read_text("utf-8")


def test_a_full_disk_keeps_the_points_before_it(tmp_path):
    arguments = {
        "study": "textbook",
        "vary": {"simulation.seed": range(20)},
        "years": 10,
        "out": tmp_path,
        "shard": (1, 2),
    }
    with files_limited_to(3000):
        assert "run the same command again" in complaints(studies.sweep, **arguments)[0]
    assert 0 < len(lines(tmp_path)) < 10
    assert "have not run" in complaints(studies.merge_shards, tmp_path)[0]
    assert (studies.sweep(**arguments)["years"] > 0).sum() == 10


def test_a_users_file_is_not_overwritten(command):
    Path("out").mkdir()
    for name, words in (("sweep.csv", "--overwrite"), ("plan.json", "no part of a sweep")):
        Path("out", name).write_text("mine")
        assert words in command("sweep", "textbook", "--vary", "case=*", "--out", "out").err
        assert Path("out", name).read_text() == "mine"


def test_format_1_still_opens(command):
    stored, merged = xr.load_dataset(SAMPLES / "sweep-1/sweep.nc"), studies.merge_shards(SAMPLES / "sweep-1")
    xr.testing.assert_equal(merged, stored)
    for name in ("sweep-1", "comparison-1"):
        assert command("report", SAMPLES / name, "--out", name).status == 0
        assert "<svg" in Path(name, "report.html").read_text("utf-8")
    newer = shutil.copytree(SAMPLES / "sweep-1", "newer")
    Path(newer, "plan.json").write_text('{"format": 2}')
    assert "Upgrade" in command("merge", newer).err
