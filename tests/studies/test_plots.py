import io
import re
from html import unescape
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import smc
import studies
from studies import plots
from tests.builders import AWKWARD_NAMES, awkward, complaints, one_line, record_of
from weather import Wind

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module")
def found():
    return smc.check_coordination(awkward(), years=300)


def axes():
    return Figure((9, 6), layout="constrained").add_subplot()


def words(ax):
    """As they are drawn. A formula would come out as paths or in pieces."""
    text = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(text, format="svg")
    return " | ".join(map(unescape, re.findall(r"<text[^>]*>([^<]*)</text>", text.getvalue())))


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("feeder_map", "SAIDI (h/yr)"),
        ("yearly_distribution", "SAIDI (h/yr)"),
        ("convergence", "SAIDI (h/yr)"),
        ("contributions", "SAIDI (h/yr)"),
        ("worst_storm", "Wind (m/s)"),
        ("sags", "Duration (s)"),
        ("fault_currents", "Fault current (A)"),
        ("time_current_curves", "Time (s)"),
    ],
)
def test_each_takes_and_returns_axes_with_units(found, name, unit):
    ax = axes()
    assert getattr(plots, name)(found.result, ax=ax) is ax
    assert unit in words(ax)
    assert "This draws a Result" in complaints(getattr(plots, name), "ieee34")[0]


def test_with_no_axes_it_makes_a_figure(found):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    assert plots.contributions(found.result).figure is pyplot.gcf()
    pyplot.close("all")


def test_names_are_drawn_as_they_were_written(found):
    for ax in (
        plots.feeder_map(found.result, ax=axes()),
        plots.contributions(found.result, ax=axes()),
        plots.time_current_curves(found.result, AWKWARD_NAMES[0], ax=axes()),
        plots.coordination(found, ax=axes()),
    ):
        drawn = words(ax)
        assert [name for name in AWKWARD_NAMES if name not in drawn] == []


def test_yearly_distribution_of_one_line_is_poisson():
    """With a mean of 3, a year has 5 or more in 18.5 % and 6 or more in 8.4 %; 8 or more in 1.2 % and 9 in 0.4 %."""
    result = smc.simulate(one_line(failure_rate=3, repair_h=1e-3), years=100_000)
    ax = plots.yearly_distribution(result, "SAIFI", limit=6, ax=axes())
    assert {"limit: 6", "1 year in 10: 5.00", "1 year in 100: 8.00"} <= set(words(ax).split(" | "))
    assert "no wind" in complaints(plots.contributions, result, "wind_level")[0]
    assert "no storm" in complaints(plots.worst_storm, result)[0]
    assert 'Did you mean "SAIDI"' in complaints(plots.feeder_map, result, "saidi")[0]


def test_bars_are_the_textbook_contributions():
    """Section 1 fails 0.2 times a year, and all are out for 4 h (Billinton and Allan, with no switching)."""
    ax = plots.contributions(
        smc.analytic(studies.load("textbook", changes={"restoration.switching": False})), ax=axes()
    )
    widths = dict(zip((own.get_text() for own in ax.get_yticklabels()), ax.patches, strict=True))
    assert widths["S1"].get_width() == pytest.approx(0.8)


def test_hours_in_each_wind_level():
    wind = Wind(record=record_of(np.repeat([5.0, 12.0], [8000, 760])))
    assert {"8,000", "760", "never"} <= set(words(plots.wind_levels(wind, ax=axes())).split(" | "))
    assert "Wind at 10 m (m/s)" in words(plots.wind_record(wind, ax=axes()))


def test_commands_save_a_picture(command):
    Path("log.csv").write_text("start,duration_h,customers\n2002-03-01 10:00,2,50\n2002-07-01 10:00,1,10\n")
    for arguments, expected in (
        (["wind", SAMPLES / "study-1/wind.csv", "--unit", "m/s"], "Time in the record (h)"),
        (["history", "log.csv", "--customers", 100], "SAIDI of the day (h)"),
        (["coordination", "ieee34", "--years", 200], "F818 under R802"),
    ):
        assert command(*arguments, "--plot", "picture.svg", "--overwrite").status == 0
        assert expected in Path("picture.svg").read_text("utf-8")
    assert "--overwrite" in command(*arguments, "--plot", "picture.svg").err
    assert ".png, .svg or .pdf" in command(*arguments, "--plot", "picture.doc").err


def test_study_and_result_show_in_a_notebook(found):
    for subject, expected in ((awkward(), "30 customers"), (found.result, "hours out per customer")):
        html = subject._repr_html_()
        assert expected in html
        assert "<script>" not in html
        assert "&lt;script&gt;alert(1)&lt;/script&gt;" in html
