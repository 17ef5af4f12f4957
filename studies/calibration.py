"""Scaling a study's failure rates until it gives a recorded SAIFI."""

import math
from typing import Any

import smc
from components import InputError
from smc.study import require_study
from studies.loading import change

PRECISION = 0.002
_MOST_YEARS, _MOST_TRIALS = 3_000_000, 10


def match_saifi(study: smc.Study, saifi: float) -> dict[str, Any]:
    """The changes that scale all permanent and temporary rates alike, so that a simulation gives this SAIFI.

    It is matched within two standard errors of a run to β = 0.2 %.
    """
    require_study(study)
    if not (isinstance(saifi, int | float) and 0 < saifi < math.inf):
        raise InputError(f"A SAIFI of {saifi} cannot be matched. Give one above 0.")
    first = smc.analytic(study).indices["mean"].get("SAIFI", 0.0)
    if not first > 0:
        raise InputError("This study interrupts nobody, so it has no SAIFI to scale. Give it customers and rates.")
    rates = {"failure_rate": "permanent_per_year", "temporary_rate": "temporary_per_year"}
    columns = [column for column, own in rates.items() if any(getattr(b, own) for b in study.network.branches)]
    run = {"simulation.precision_indices": ["SAIFI"], "simulation.kept_years": 0}
    factor, slope, before = saifi / first, 1.0, None
    for _ in range(_MOST_TRIALS):
        changes = {f"branches.*.{column}": f"*{factor:.5g}" for column in columns}
        trial = smc.simulate(change(study, changes | run), years=_MOST_YEARS, precision=PRECISION)
        mean, beta = (float(trial.indices[statistic]["SAIFI"]) for statistic in ("mean", "beta"))
        if abs(mean / saifi - 1) <= 2 * max(beta, PRECISION):
            return changes
        if before and mean > 0:
            # Outages overlap, so SAIFI grows more slowly than the rates.
            slope = math.log(mean / before[1]) / math.log(factor / before[0])
        if not (mean > 0 and slope > 0.05):
            break
        before, factor = (factor, mean), factor * (saifi / mean) ** (1 / min(max(slope, 0.3), 1.0))
    raise InputError(f"No scale of the rates gives a SAIFI of {saifi:g}. Check it, and the study's repair times.")
