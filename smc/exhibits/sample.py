"""The faults of a run's first years: their currents, what the devices met, and what a random customer saw."""

import math

import numpy as np
import pandas as pd

from components.phases import ALL_PHASES
from protection.faults import GROUNDED
from smc.engine.playing import traced
from smc.engine.trace import BANDS_PER_DECADE
from smc.exhibits import Run, Tables

_FAULTS = 20_000
_TYPES = {
    (1, True): "phase to ground",
    (2, False): "two phases",
    (2, True): "two phases to ground",
    (3, False): "three phases",
    (3, True): "three phases to ground",
}


def tables(run: Run) -> Tables:
    study, (years, faults) = run.study, (run.dataset.attrs[name] for name in ("years", "faults"))
    if not (run.settings and faults and study.network.has_impedances):
        return {}
    years = min(math.ceil(_FAULTS * years / faults), years)
    trace = traced(study, run.settings.seed, 0, years, with_log=False).trace
    rows = trace.faults[trace.faults.year >= 0]
    solved = rows[rows.current_a > 0]
    types = [_TYPES[(kind & ALL_PHASES).bit_count(), kind >= GROUNDED] for kind in solved.type.tolist()]
    sagged, blinked = rows[rows.lowest_pu < 0.9], rows[(rows.dark_s > 0) & (rows.dark_s < math.inf)]
    guard, band = np.nonzero(trace.met)
    met = {"guard": guard, "from_a": 10 ** (band / BANDS_PER_DECADE), "faults": trace.met[guard, band]}
    return {
        "sample": pd.DataFrame({"years": [years], "faults": [len(rows)]}),
        "faults": pd.DataFrame({"type": types, "current_a": solved.current_a}),
        "sags": pd.DataFrame({"duration_s": sagged.longest_s, "voltage_pu": sagged.lowest_pu}),
        "blinks": pd.DataFrame({"duration_s": np.unique(blinked.dark_s)}),
        "met": pd.DataFrame(met | {"to_a": 10 ** ((band + 1) / BANDS_PER_DECADE)}),
    }
