"""Which points a sweep has, and what it makes of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import smc
import studies
from studies.sweeps.parameters import parameter_of
from tests.browser import assert_tidy, sections
from tests.builders import complaints, one_line

RATE, REPAIR = "branches.S1.failure_rate", "branches.S1.repair_h"


@pytest.mark.parametrize(
    ("address", "text", "values"),
    [
        (RATE, "0.1, 2,1e-3", (0.1, 2, 0.001)),
        (RATE, "*0.5,*2", ("*0.5", "*2")),
        (RATE, "1..2:3", (1, 1.5, 2)),
        (RATE, "*0.1..10:3:log", ("*0.1", "*1", "*10")),
        ("restoration.crews", "1..4", (1, 2, 3, 4)),
        ("restoration.switching", "true,FALSE", (True, False)),
        ("devices.F1.branch", "802,1..2", ("802", "1..2")),
        ("voltage.thresholds_pct", "[90,50],[80]", ([90, 50], [80])),
        ("devices.R.add", '{kind="fuse",branch="a,b"}', ({"kind": "fuse", "branch": "a,b"},)),
    ],
)
def test_values_as_they_are_typed(address, text, values):
    assert parameter_of(address, text, [], is_grid=True).values == values


@given(st.text("0123456789.,:*-e[]log ", max_size=12), st.floats(0, 1))
def test_any_text_gives_values_or_a_clear_error(text, share):
    try:
        parameter = parameter_of("restoration.crews", text, [], is_grid=False)
    except smc.InputError as error:
        assert str(error).startswith("--vary restoration.crews")  # noqa: PT017
    else:
        assert parameter.at(share) is not None


def test_shapes_of_ranges():
    def at(text, share, address=RATE):
        return parameter_of(address, text, [], is_grid=False).at(share)

    assert [at("1..100:log", 0.5), at("0..0..1", 0.75), at("0..1..4", 0.25)] == pytest.approx([10, 0.5, 1])
    assert [at("1..4", share, "restoration.crews") for share in (0, 0.24, 0.26, 0.76, 1)] == [1, 1, 2, 4, 4]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Add --vary"),
        (["--vary", "restoration.crew=1,2"], 'Did you mean "crews"'),
        (["--vary", f"{RATE}=1,2,-3"], "-3 is negative"),
        (["--vary", f"{RATE}=1,2,-3", "--shard", "1/3"], "-3 is negative"),
        (["--vary", f"{RATE}=1:5:1"], "LOW..HIGH:N"),
        (["--vary", f"{RATE}=1,1.0"], "twice"),
        (["--vary", "case=A,Z"], 'no case "Z"'),
        (["--vary", f"{RATE}=0..1:2000", "--vary", f"{REPAIR}=0..1:2000"], "limit is 1,000,000"),
        (["--vary", "simulation.seed=1,2", "--seed", 3], "both varied and fixed"),
        (["--vary", f"{RATE}=1,2", "--shard", "0/2"], "from 1 to N"),
        (["--vary", f"{RATE}=1,2", "--scheduler", "slurm"], "cluster.interface"),
        (["--vary", f"{RATE}=1,2", "--samples", 8], "nothing is sampled"),
    ],
)
def test_nothing_runs_until_every_point_is_right(command, arguments, words):
    refused = command("sweep", "textbook", *arguments, "--out", "out")
    assert (refused.status, refused.out) == (2, "")
    assert words in refused.err
    assert list(Path("out").rglob("*")) == []


def test_grid_from_study_toml_has_a_dimension_for_each_parameter(command, visit):
    assert command("new", "mine").status == 0
    with Path("mine/study.toml").open("a") as file:
        file.write('\n[sweep.vary]\n"branches.*.repair_h" = "*1..3:3"\nrestoration.switching = [true, false]\n')
    run = command("sweep", "mine", "--years", 300, "--out", "out", "--json")
    saved = xr.load_dataset("out/sweep.nc")
    assert dict(saved["SAIDI"].sizes) == {"branches.*.repair_h": 3, "restoration.switching": 2}
    assert run.json["points"][5]["values"] == {"branches.*.repair_h": "*3", "restoration.switching": False}
    expected = [point["indices"]["SAIDI"]["mean"] for point in run.json["points"]]
    assert saved["SAIDI"].to_numpy().ravel().tolist() == expected
    assert pd.read_csv("out/sweep.csv", float_precision="round_trip")["SAIDI (h/yr)"].tolist() == expected
    assert "up to date" in command("report", "out").err
    for width in (1200, 360):
        page = visit(Path("out/report.html"), width)
        assert sections(page) == ["answer", "lines", "heat-maps", "points", "assumptions"]
        assert_tidy(page)


def test_sobol_indices_match_their_closed_form(tmp_path, visit):
    """With no switching, SAIDI = λ1 r1 + 4 λ3 + a constant, since a fault on a section cuts everyone off."""
    vary = {RATE: "0..1", REPAIR: "0..8", "branches.S3.failure_rate": "0..1"}
    changes = {"restoration.switching": False}
    found = studies.sweep("textbook", vary, changes=changes, sensitivity="sobol", samples=128, years=2000, threads=1)
    rate, repair, both, other = 4**2 / 12, 0.5**2 * 8**2 / 12, 8**2 / 12 / 12, 4**2 / 12
    expected = np.array([[rate, rate + both], [repair, repair + both], [other, other]]) / (rate + repair + both + other)
    value, high = (found["sensitivity"].sel(index="SAIDI", bound=bound).to_numpy() for bound in ("value", "high"))
    errors = (high - value) / 1.96
    assert (abs(value - expected) < 4 * errors).all()
    assert errors.max() < 0.08
    studies.write_report(found, tmp_path / "page.html")
    page = visit(tmp_path / "page.html", 360)
    assert "sensitivity" in sections(page)
    assert_tidy(page)


def test_morris_and_tornado_find_the_slopes(command, visit):
    """SAIFI rises by S1's rate, and by that of lateral A times its third of the customers."""
    vary = [
        "--vary",
        f"{RATE}=0..1",
        "--vary",
        "branches.LA.failure_rate=0..1",
        "--vary",
        f"{REPAIR}=1..2",
        "--years",
        4000,
    ]
    morris = command("sweep", "textbook", *vary, "--sensitivity", "morris", "--samples", 6, "--json").json[
        "sensitivity"
    ]
    noise = 4 * 1.5 * (2 * 2 / 4000) ** 0.5  # of one effect, were its two runs independent
    assert [own["mu_star"]["value"] for own in morris["SAIFI"].values()] == pytest.approx([1, 1 / 3, 0], abs=noise)
    run = command("sweep", "textbook", *vary, "--sensitivity", "tornado", "--out", "out", "--json").json
    assert run["points"][0]["values"] == {}
    for measure, expected in (("least", -0.2), ("most", 0.8)):
        own = run["sensitivity"]["SAIFI"][RATE][measure]
        assert own["value"] == pytest.approx(expected, abs=2 * (own["high"] - own["value"]))
    paired = run["sensitivity"]["SAIFI"][REPAIR]["most"]
    assert paired["high"] - paired["low"] < 0.002
    assert_tidy(visit(Path("out/report.html")))


@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_an_uncertain_rate_is_carried_to_the_index(design):
    """SAIFI is the rate. Each of 64 strata holds one point, so a percentile is off by a stratum and by sampling."""
    found = studies.sweep(
        one_line(failure_rate=1, repair_h=1e-3),
        {"branches.*.failure_rate": "1..3"},
        design=design,
        samples=64,
        years=2000,
    )
    summary = found["uncertainty"].sel(index="SAIFI", summary=["mean", "p5", "p50", "p95"])
    assert summary.to_numpy() == pytest.approx([2, 1.1, 2, 2.9], abs=2 / 64 + 4 * (3 / 2000) ** 0.5)
    assert sorted(((found["branches.*.failure_rate"] - 1) * 32).astype(int)) == list(range(64))
    assert "needs a grid" in complaints(studies.plots.heat_map, found)[0]


def test_compare_command(command, visit):
    arguments = ["compare", "textbook", "--case", "B", "--case", "H", "--versus", "restoration.crews=9", "--years", 500]
    base, switched, same = command(*arguments, "--out", "out", "--json").json["designs"]
    assert base["indices"] == command("run", "textbook", "--case", "B", "--years", 500, "--json").json["indices"]
    assert [own["differences"]["SAIDI"]["verdict"] for own in (switched, same)] == ["better", "same"]
    assert "really better" in command(*arguments).out
    assert "nothing to compare" in command("compare", "textbook").err
    assert "up to date" in command("report", "out/comparison.nc").err
    for width in (1200, 360):
        page = visit(Path("out/report.html"), width)
        assert "H improves SAIFI by" in page.inner_text("#answer")
        assert_tidy(page)


def test_flags_take_the_place_of_the_files_design_and_notes_name_their_point(command):
    command("new", "mine")
    with Path("mine/study.toml").open("a") as file:
        file.write('\n[sweep]\ndesign = "lhs"\nsamples = 4\n[sweep.vary]\n"wind.scale" = "1..2"\n')
    run = command(
        "sweep", "mine", "--set", "wind.enabled=true", "--sensitivity", "tornado", "--years", 20, "--out", "out"
    )
    assert "Note: With wind.scale=2: Wind speeds are scaled by 2" in run.err
    assert pd.read_csv("out/sensitivity.csv").query("index == 'SAIFI'")["at"].tolist() == [1, 2]
    idle = command("sweep", "mine", "--set", "wind.enabled=false", "--design", "grid", "--years", 20, "--json").json
    assert len(idle["points"]) == 5
    assert "No index changes with wind.scale" in idle["warnings"][-1]
    command("sweep", "mine", "--years", 20, "--out", "out", "--overwrite", "--shard", "1/2")
    assert sorted(path.name for path in Path("out").iterdir()) == ["plan.json", "points"]


def test_a_morris_interval_holds_the_true_effect_of_a_short_run():
    """SAIDI is the rate times the repair time, so that of 1 to 5 h is 4 h a year."""
    found = studies.sweep(
        one_line(failure_rate=1, repair_h=1), {"branches.*.repair_h": "1..5"}, sensitivity="morris", years=200
    )
    value, _, high = found["sensitivity"].sel(index="SAIDI", measure="mu_star").to_numpy()[0]
    assert abs(value - 4) < 2 * (high - value) < 2
