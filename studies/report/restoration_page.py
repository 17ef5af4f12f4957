"""What the page of a plan of restoration holds."""

from collections.abc import Sequence
from typing import Any

import smc
from components.errors import listing
from smc.results.assembly import program
from studies import plots
from studies.report.figures import CARD_IN, Picture, drawn, svg
from studies.views import restoration_views

_MAP_IN = (5.6, 5.6)


def content(plan: smc.RestorationPlan, front: Sequence[smc.RestorationPlan] = ()) -> dict[str, Any]:
    """Hours in a row that have one layout share a map."""
    states = (
        plan.is_closed.astype(int)
        .join(plan.is_live.astype(int), rsuffix=" live")
        .assign(islands=plan.periods["islands"])
    )
    maps = []
    for _, own in states.groupby((states != states.shift()).any(axis=1).cumsum()):
        first, last = own.index[0], own.index[-1]
        title = f"Hour {first}" if first == last else f"Hours {first} to {last}"
        maps.append(Picture(title, svg(title, _MAP_IN, plots.restoration_map, plan, first)))
    return {
        "plan": plan,
        "faults": listing(plan.faults, most=12),
        "run": {"program": program()},
        "maps": maps,
        "tables": list(restoration_views.tables(plan, front, 100)),
        "schedules": drawn(
            Picture(own.capitalize(), svg(own, CARD_IN, plots.schedule, plan, own))
            for own in ("batteries", "generators")
        ),
    }
