"""What the page of a planning method holds."""

from typing import Any

import smc
from smc.results.assembly import program
from studies import plots
from studies.files.settings_file import case_lines
from studies.planning import views
from studies.planning.advice import CASE, Advice
from studies.planning.reclosers import RecloserAdvice
from studies.planning.switches import SwitchAdvice
from studies.report.figures import CARD_IN, Picture, drawn, svg
from studies.report.map_data import of_map
from studies.sweeps.views import main_indices
from studies.sweeps.wording import compared

_MOST_ROWS = 20


def content(advice: Advice) -> dict[str, Any]:
    title, caption, draw = _kind(advice)
    found, run = advice.comparison, {"program": program()}
    indices = main_indices(found.dataset["index"].to_numpy().tolist(), 5) if found else []
    indices += ["ECOST"] * ("ECOST" in advice.indices.index)
    return {
        "title": title,
        "advice": advice,
        "run": found.dataset.attrs if found else run,
        **of_map(smc.analytic(advice.study), views.new_devices(advice)),
        "figures": drawn([Picture(caption, svg(caption, CARD_IN, draw, advice))]),
        "tables": [*views.main_tables(advice, _MOST_ROWS), *views.further_tables(advice, _MOST_ROWS)],
        "simulated": found and compared(found.dataset, CASE, indices),
        "case": case_lines(CASE, advice.changes) * bool(advice.changes),
    }


def _kind(advice: Advice) -> tuple[str, str, Any]:
    if isinstance(advice, RecloserAdvice):
        return "Where to put reclosers", "Gain against count", plots.gain_by_count
    if isinstance(advice, SwitchAdvice):
        return "Where to put switches", "Cost against SAIDI", plots.cost_front
    return "Which switches to automate", "The best pairs", plots.pair_scores
