import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import smc
import studies
from smc.results.digits import with_interval
from tests.builders import heed_ctrl_c

SMC = [sys.executable, "-m", "studies"]


def test_run_prints_the_result_as_json(command):
    run = command("run", "ieee34", "--case", "D-4", "--years", "1e3", "--seed", 3, "--threads", 1, "--json")
    result = smc.simulate(studies.load("ieee34", case="D-4"), years=1000, seed=3)
    assert (run.status, run.json["years"], run.json["seed"], run.json["faults"]) == (0, 1000, 3, result.faults)
    assert run.json["seconds"] > 0
    assert run.json["indices"] == result.indices.to_dict("index")
    assert run.json["loads"]["890"] == result.by("load").loc["890"].to_dict()


def test_run_prints_for_people(command):
    run = command("run", "rbts2", "--case", "C", "--precision", 0.01, "--by", "feeder")
    assert re.search(r"SAIFI +0\.2\d+ +0\.2\d+ to 0\.2\d+ +1/yr", run.out)
    assert re.search(r"F2 +0\.1\d+ ± 0\.00\d+", run.out)
    assert "No MAIFI or MAIFIe: no branch has a temporary_rate." in run.out
    assert "fuse blowing" in run.err
    assert "\x1b" not in run.out


def test_single_year_has_no_interval(command):
    assert command("run", "textbook", "--years", 1, "--json").json["indices"]["SAIFI"]["low"] is None
    assert command("run", "textbook", "--years", 1).status == 0


def test_out_never_overwrites_unasked(command):
    assert command("run", "textbook", "--years", 10, "--out", "a b/é").status == 0
    refused = command("run", "textbook", "--years", 20, "--out", "a b/é")
    assert (refused.status, refused.out) == (2, "")
    assert "--overwrite" in refused.err
    assert smc.Result.load("a b/é/result.nc").years == 10
    command("run", "textbook", "--years", 20, "--out", "a b/é", "--overwrite")
    assert smc.Result.load("a b/é/result.nc").years == 20


def test_analytic(command):
    run = command("analytic", "textbook", "--case", "H", "--json")
    assert run.json["indices"]["SAIDI"] == {"mean": pytest.approx(2.629), "unit": "h/yr"}
    assert run.json["loads"]["LPB"]["ENS"] == pytest.approx(10760)
    assert "overlap" in run.err
    assert "leaves out the curves" in command("analytic", "ieee34", "--by", "wind_level").err


def test_figures_for_regulators_and_the_log(command):
    arguments = ["run", "textbook", "--years", 300, "--limit", "DIC=4", "--limit", "DEC=2", "--log", "1-2,7"]
    for setting in ("reporting.preset=prodist", "reporting.major_event_days=true", "loads.LPA.name==1+1"):
        arguments += ["--set", setting]
    run = command(*arguments, "--out", "one", "--json").json
    assert run["indices"]["DEC"] == run["indices"]["SAIDI"]
    assert set(run["chance_above"]["DIC=4"]) == set(run["percentiles"]["DMIC"]) == set(run["loads"])
    assert re.search(r"DEC above 2 +\d+ ± \d+ % of years", command(*arguments, "--out", "two").out)
    log = pd.read_csv("one/events.csv")
    assert set(log["year"]) <= {1, 2, 7}
    assert "'=1+1" in set(log["load"])
    assert smc.Result.load("one").percentiles("FIC").shape == (4, 3)


def test_check(command):
    facts = command("check", "ieee34", "--json").json
    assert [facts[key] for key in ("buses", "customers", "load_kw")] == [37, 3504, 1769]
    assert facts["length_km"] == pytest.approx(93.913, abs=0.001)
    assert "synthetic" in facts["warnings"][0]
    assert "3,504 customers" in command("check", "ieee34").out


def test_check_warns_of_a_fuse_that_melts_on_load_and_of_low_voltage(command):
    notes = command("check", "ieee34", "--set", "devices.F842.link=6K", "--set", "sources.grid.voltage_pu=1").err
    assert re.search(r"F842 carries \d+ A of load and opens from 12 A", notes)
    assert "voltage at 890 is outside 0.9 to 1.1 pu" in notes


def test_fault(command):
    arguments = ("fault", "ieee13", "--case", "short-circuit", "--bus", 671, "--type", "a-g", "--ohms", 0)
    fault = command(*arguments, "--json").json
    assert fault["current_a"] == pytest.approx({"a": 2196.2, "b": 0, "c": 0}, rel=0.002)
    assert fault["voltage_pu"]["680"]["a"] == pytest.approx(0, abs=1e-6)
    assert [shot["action"] for shot in fault["shots"]] == ["recloses", "recloses", "locks out"]
    text = command("fault", "ieee34", "--case", "A-2", "--branch", "818-820", "--ohms", 5).out
    assert re.search(r"Interrupted +336 customers at 818, 820 and 822", text)
    assert re.search(r"Blinked twice +3,168 customers", text)
    assert "Sags under 90 %, 3 times" in text
    assert "FU_LA stays open" in command("fault", "textbook", "--bus", "LPA").out


def test_new_study_runs_with_every_case_and_every_commented_setting(command):
    assert command("new", "mine").status == 0
    for case in studies.cases("mine"):
        assert command("run", "mine", "--case", case, "--years", 200).status == 0
    before = command("run", "mine", "--years", 200, "--json").json["indices"]
    toml = Path("mine/study.toml")
    toml.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", toml.read_text().replace("# enabled = true", "enabled = false")))
    assert command("run", "mine", "--years", 200, "--json").json["indices"] == before
    assert "exists already" in command("new", "mine").err


def test_cases(command):
    catalogue = command("cases", "--json").json["studies"]
    assert " ".join(catalogue) == "blocks167 curo53 ieee13 ieee34 pea51 rbts2 rbts4 rodrigues1 rodrigues2 textbook"
    assert set(catalogue["ieee34"]["cases"]) == {
        *("A-1", "A-2", "A-3", "B-1", "B-2", "D-2", "D-3", "D-4", "fuse-blowing", "regional", "stress"),
        *("compact", "crossarm", "vertical", "ground", "single-pole", "detailed"),
    }
    assert "Breakers only" in command("cases", "rbts2").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run nowhere", 'There is no study "nowhere"'),
        ("run textbook --years many", '--years: "many" is not a whole number'),
        ("run textbook --by wind_level", "this study has no wind"),
        ("run textbook --set a=1 --set b=2", "2 problems"),
        ("fault ieee34 --bus 810", "has only phase b. Choose a type such as b-g"),
        ("run textbook --limit SAIDY=1", 'Did you mean "SAIDI"'),
        ("run textbook --log 3", "Say where with --out"),
        ("run textbook --log 3-1 --out x", "not a list"),
        ("run textbook --frobnicate", "No such option"),
    ],
)
def test_bad_input_exits_with_2(command, arguments, message):
    run = command(*arguments.split(), "--json")
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_names_stay_text(command):
    name = "São [bold]João[/x] :smile: \x1b[31m"
    run = command("run", "textbook", "--years", 10, "--by", "load", "--set", f"loads.LPA.name={name}")
    assert name.replace("\x1b", "\ufffd") in run.out


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((0.97996, 0.9743, 0.9856), "0.980 ± 0.006"),
        ((3.5807, 3.5707, 3.5907), "3.581 ± 0.010"),
        ((8549.2, 8490, 8608), "8,550 ± 60"),
        ((0.0, 0.0, 0.0), "0"),
    ],
)
def test_digits_follow_the_interval(figures, text):
    assert with_interval(*figures) == text


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_long_run_shows_progress_and_ctrl_c_gives_the_estimate_so_far():
    with subprocess.Popen(
        [*SMC, "run", "rbts2", "--case", "C", "--years", "1e10", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=heed_ctrl_c,
    ) as process:
        try:
            assert any("of 10,000,000,000 years" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            out, _ = process.communicate(timeout=60)
        finally:
            process.kill()
    partial = json.loads(out)
    saifi = partial["indices"]["SAIFI"]
    assert (process.returncode, partial["stopped_by"]) == (130, "interrupt")
    assert saifi["mean"] == pytest.approx(0.248211, abs=0.01 * 0.248 + 4 * saifi["beta"] * 0.248)


def test_compiles_once_and_says_so_and_survives_without_a_cache(tmp_path):
    code = "from components import Component\nfrom studies.views.terminal import word_on_compiling\n"
    code += "with word_on_compiling(): Component(failure_rate=1, repair_h=1).history(1)"

    def says_compiling(cache):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "NUMBA_DISABLE_JIT": "0"}
        done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=True)
        return b"Compiling" in done.stderr

    (tmp_path / "file").touch()
    assert [says_compiling(cache) for cache in (tmp_path, tmp_path, tmp_path / "file")] == [True, False, True]


@pytest.mark.parametrize("hidden", ["weather", "components", "protection", "smc"])
def test_users_own_file_that_hides_a_package_is_named(tmp_path, hidden):
    (tmp_path / f"{hidden}.py").touch()
    done = subprocess.run([sys.executable, "-c", "import studies"], cwd=tmp_path, capture_output=True, text=True)
    assert f'{hidden}.py hides the package "{hidden}" of feeder-smc. Rename it' in done.stderr


def test_help_does_not_import_the_engine():
    code = "import sys, studies.cli.app; print(sorted({'numba', 'pandas', 'smc'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
