"""The page, as Chromium shows it."""

import re
from pathlib import Path

import numpy as np
import pytest

import smc
import studies
from components import Network
from tests.browser import assert_tidy, sections
from tests.builders import AWKWARD_NAMES, awkward, complaints, line

SAMPLES = Path(__file__).parents[1] / "samples"


def assert_rounds(text, *values):
    """Each figure in the text is the value, to the digits shown."""
    for figure, value in zip(re.findall(r"\d[\d,.]*", text), values, strict=False):
        digits = figure.replace(",", "")
        step = 10.0 ** (-len(digits.split(".")[1]) if "." in digits else len(digits) - len(digits.rstrip("0")))
        assert float(digits) == pytest.approx(value, abs=step / 2 * 1.001), text
    assert re.search(r"\d", text)


def dots(page):
    """Where the loads are on the screen, by class."""
    page.locator("#drawing").scroll_into_view_if_needed()
    frame = page.locator("#drawing").bounding_box()
    paths = [path.get_attribute("d") for path in page.locator("#drawing .figures").all()]
    found = (re.findall(r"M([-\d.]+) ([-\d.]+)", path) for path in paths)
    return [[(frame["x"] + float(x), frame["y"] + float(y)) for x, y in own] for own in found]


def test_ieee34_page_holds_the_numbers_of_the_json_and_its_map_works(command, visit):
    run = command("run", "ieee34", "--years", 2000, "--limit", "SAIDI=20", "--out", "out", "--json").json
    page = visit(Path("out/report.html"))
    assert (
        " ".join(sections(page)) == "answer map years contributions storm faults curves convergence indices assumptions"
    )
    for name, own in run["indices"].items():
        cells = " ".join(page.locator(f"tr[data-index='{name}'] .number").all_inner_texts())
        assert_rounds(cells, *(own[key] for key in ("mean", "low", "high", "weather_low", "weather_high")))
    for name in ("SAIFI", "SAIDI", "CAIDI", "ENS", "MAIFI", "SARFI90"):
        card, own = page.locator(f".card[data-index={name}]"), run["indices"][name]
        assert_rounds(
            " ".join(card.locator(".mean, .interval").all_inner_texts()), own["mean"], own["low"], own["high"]
        )
        assert card.locator(".unit").inner_text() == own["unit"]
    findings = page.locator(".findings").inner_text()
    assert_rounds(
        re.search(r"and (\S+) % of the hours", findings)[1],
        100 * run["causes"]["wind"]["SAIDI"] / run["indices"]["SAIDI"]["mean"],
    )
    assert_rounds(
        re.search(r"limit of 20 h/yr in (\S+)", findings)[1], 100 * run["chance_above"]["SAIDI=20"]["system"]["mean"]
    )
    assert max(run["components"], key=lambda name: run["components"][name]["SAIDI"]) in findings
    years = smc.Result.load("out").by("year")["SAIDI"]
    assert_rounds(
        page.locator("#yearly tbody tr").first.inner_text(), *np.quantile(years, [0.5, 0.9, 0.99], method="higher"), 20
    )
    assert all(note in page.locator("#notes").inner_text() for note in run["warnings"])

    drawings = set()
    for name in ("SAIFI", "MAIFI", "SARFI90", "SAIDI"):
        page.get_by_label(name, exact=True).check()
        drawings.add(page.locator("#drawing").inner_html())
        assert page.locator("#scale b").inner_text().startswith(name)
        page.mouse.move(*next(own for own in dots(page)[::-1] if own)[0])
        tip, values = page.locator("#tip").inner_text(), sorted(own[name] for own in run["loads"].values())
        value = run["loads"][re.match(r"Load (\S+)", tip)[1]][name]
        assert value > values[0]
        assert_rounds(re.search(rf"{name} \(\S+\): (\S+)", tip)[1], value)
    assert len(drawings) == 4
    page.get_by_label("Contribution").check()
    x, y = next(own for own in dots(page)[::-1] if own)[0]
    page.mouse.move(x + 20, y)
    tip = page.locator("#tip").inner_text()
    share = run["components"][tip.split("\n")[0]]["SAIDI"] / run["indices"]["SAIDI"]["mean"]
    assert_rounds(re.search(r"Share of SAIDI \(%\): (\S+)", tip)[1], 100 * share)

    before = dots(page)
    page.get_by_label("Zoom in").click()
    page.wait_for_selector("#drawing.zoomed")
    assert dots(page) != before
    assert_tidy(page)
    assert_tidy(visit(Path("out/report.html"), 360))
    assert visit(Path("out/report.html"), java_script_enabled=False).locator("noscript svg").count() == 1


def test_sections_that_the_study_cannot_fill_are_left_out(visit, tmp_path):
    textbook, bare = (
        studies.load("textbook"),
        smc.Study(network=Network(branches=[line("s-a", failure_rate=1, repair_h=1)])),
    )
    for result, expected in (
        (smc.simulate(textbook, years=500), "answer map years contributions convergence indices assumptions"),
        (smc.analytic(textbook), "answer map contributions indices assumptions"),
        (smc.simulate(bare, years=20), "assumptions"),
        (smc.Result.load(SAMPLES / "result-1.nc"), "answer years contributions convergence indices assumptions"),
    ):
        studies.write_report(result, tmp_path / "page.html", overwrite=True)
        page = visit(tmp_path / "page.html", 360)
        assert " ".join(sections(page)) == expected
        assert not re.search(r"\bnan\b|None|undefined", page.inner_text("body"))
        assert_tidy(page)
    assert "exists already" in complaints(studies.write_report, result, tmp_path / "page.html")[0]


def test_names_appear_as_they_were_written(visit, tmp_path):
    study = awkward()
    studies.write_report(smc.simulate(study, years=200), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert page.inner_text("h1") == study.name
    assert page.title().startswith(study.name)
    for place in ("#drawing text", "#worst-loads td", "#contributions svg text"):
        assert set(AWKWARD_NAMES) <= set(page.locator(place).all_text_contents())
    assert all(name in page.locator("#curves").text_content() for name in AWKWARD_NAMES)
    tips = []
    for x, y in (dot for own in dots(page) for dot in own):
        page.mouse.move(x, y)
        tips.append(page.locator("#tip b").inner_text())
    assert sorted(tips) == sorted(f"Load {name} at bus {name}" for name in AWKWARD_NAMES)
    assert page.locator("script").count() == 2
    assert_tidy(page)


def test_ieee_8500_page_is_small_and_drawn_with_few_elements(shared, visit, tmp_path):
    study = studies.load(shared / "outside/feeders/8500-Node/Master.dss", changes={"defaults.protection": True})
    studies.write_report(smc.simulate(study, years=20), tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 5e6
    page = visit(tmp_path / "page.html")
    assert sum(map(len, dots(page))) == 1177
    assert page.locator("#drawing *").count() < 30
    page.mouse.move(*dots(page)[-1][0])
    assert page.locator("#tip").is_visible()
