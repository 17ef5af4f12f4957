"""`smc place` and `smc rank`, from the flags to the page and the case."""

import json
from pathlib import Path

import pytest

import studies
from studies.files.study_writer import write_study
from tests.browser import assert_tidy, sections
from tests.builders import AWKWARD_NAMES, awkward

SAMPLE = Path(__file__).parents[1] / "samples/planning-1"


@pytest.mark.parametrize(
    ("arguments", "rings"),
    [
        (["place", "reclosers", "blocks167", "--count", 2, "--objective", "SAIFI"], 2),
        (["place", "switches", "rodrigues1", "--count", 3, "--keep", "--population", 10], 3),
        (["rank", "pea51", "--judgements", SAMPLE / "judgements.csv", "--budget", 4, "--remote-cost", 1], 4),
    ],
)
def test_advice_has_words_a_map_and_a_case_that_runs(command, visit, arguments, rings):
    advice = command(*arguments, "--years", 300, "--out", "out", "--json").json
    assert advice == json.loads(Path("out/advice.json").read_text("utf-8"))
    assert advice["simulation"]["years"] == 300
    study = arguments[1 if arguments[0] == "rank" else 2]
    for run in (["out/resolved-study", "--case", advice["case"]], [study, "--set", "@out/recommended.toml"]):
        means = command("analytic", *run, "--json").json["indices"]
        assert {name: own["mean"] for name, own in means.items()} == pytest.approx(
            {name: own["mean"] for name, own in advice["indices"].items()}
        )
    for width in (1200, 360):
        page = visit(Path("out/report.html"), width)
        assert sections(page) == ["answer", "map", "choices", "simulation", "case", "assumptions"]
        assert page.locator("#answer li").all_inner_texts() == advice["recommendation"]
        assert sum(own.get_attribute("d").count("M") for own in page.locator("#drawing .new").all()) == rings
        assert_tidy(page)
    assert "--overwrite" in command(*arguments, "--out", "out").err


def test_json_and_text_of_reclosers(command):
    arguments = ["place", "reclosers", "blocks167", "--count", 2, "--years", 0]
    advice = command(*arguments, "--json").json
    assert (advice["branches"], advice["indices"]["SAIFI"]["mean"]) == (["10", "15"], pytest.approx(5.177737))
    assert [own["branches"] for own in advice["by_count"]] == [[], ["9"], ["10", "15"]]
    assert "[cases.recommended]" in command(*arguments).out


def test_names_appear_as_they_were_written(command, visit):
    write_study(Path("study"), awkward(), awkward().simulation)
    out = command("place", "reclosers", "study", "--count", 2, "--years", 0, "--out", "out").out
    text = visit(Path("out/report.html")).inner_text("#answer")
    assert all(name in text and name in out for name in AWKWARD_NAMES[:2])
    assert len(studies.load("out/resolved-study", case="recommended").network.devices) == 3


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("place reclosers textbook --count 50", "room for 7 more reclosers, not 50"),
        ("place reclosers textbook --count 5 --most-in-series 1", "room for 4 more reclosers, not 5"),
        ("place reclosers textbook --count 1.5", '--count: "1.5" is not a whole number'),
        ("place reclosers textbook --objective MAIFI", "No branch has a temporary_rate"),
        ("place reclosers textbook --forbid S9", 'No branch matches "S9"'),
        ("place reclosers textbook --with pickup=5", 'Did you mean "pickup_a"'),
        ("place reclosers blocks167 --count 6 --method exhaustive", "would take too long"),
        ("place switches textbook", "--cost-per-kwh"),
        ("place switches textbook --cost-per-kwh 2", "investment.switch_cost"),
        ("place switches textbook --cost-per-kwh 2 --switch-cost 9 --generator-kw 500", "no coordinates"),
        ("place switches pea51 --max-saidi-h 1", "No layout brings"),
        ("place switches pea51 --count 500", "not 500"),
        ("place switches rodrigues1 --method exact", "genetic"),
        ("rank pea51 --expert SAIDI/ENS=3,ENS/SAIDI=3", "not reciprocal"),
        ("rank pea51 --budget 9", "remote_cost"),
        ("rank pea51 --weight SAIDY=1", 'Did you mean "SAIDI"'),
        ("rank rodrigues1", "no pair to rank"),
    ],
)
def test_impossible_requests(command, line, words):
    refused = command(*line.split())
    assert (refused.status, refused.out) == (2, "")
    assert words in refused.err


def test_format_1_still_opens():
    study = studies.load(SAMPLE, case="recommended")
    assert [row.annualised_cost for row in study.mobile_generators] == pytest.approx([13_486, 0], abs=1)
    assert studies.weigh_criteria(SAMPLE / "judgements.csv").weights["SAIDI"] == pytest.approx(0.688765, abs=1e-5)
