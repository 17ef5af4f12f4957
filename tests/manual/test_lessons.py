"""Each lesson runs, draws, opens as a notebook, and its simulation meets its hand calculation."""

import runpy

import jupytext
import numpy as np
import pytest
from matplotlib import pyplot

from tests.manual.files import ROOT

# Four standard errors of the least certain figure, over that figure. A count of n has 1 / √n, and the hours of n
# exponential outages √(2 / n).
TOLERANCES = {
    "1_one_component": 4 * (2 / 9600) ** 0.5,
    "2_device_by_device": 4 * (2 / 200_000) ** 0.5,
    "3_how_many_years": 4 * (2 / 100_000) ** 0.5,
    "4_storms": 4 * (2 / 20_000) ** 0.5,
    "5_fuse_saving": 4 / 130_000**0.5,
    "6_sags_at_a_factory": 4 / 21_400**0.5,
    "7_a_sweep": 4 * (2 / 200_000) ** 0.5,
    "8_the_next_recloser": 4 / 150_000**0.5,
}
LESSONS = pytest.mark.parametrize("lesson", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)


@LESSONS
def test_lesson_meets_its_hand_calculation(lesson, monkeypatch):
    pyplot.close("all")
    drawn = []
    monkeypatch.setattr(pyplot, "show", lambda: drawn.append(pyplot.gcf().canvas.draw()))
    names = runpy.run_path(str(lesson))
    pyplot.close("all")
    assert np.asarray(names["simulated"]) == pytest.approx(np.asarray(names["by_hand"]), rel=TOLERANCES[lesson.stem])
    assert drawn


@LESSONS
def test_lesson_is_a_notebook(lesson):
    prose = [cell.source for cell in jupytext.read(lesson).cells if cell.cell_type == "markdown"]
    assert "**Question.**" in prose[0]
    assert any(text.startswith("## By hand") for text in prose)
    assert "## Exercise" in prose[-1]
