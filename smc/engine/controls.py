"""Control variates: what each failure would do alone, added up as it is drawn, less the exact mean of that sum.

The sums follow a year's indices closely, so `regression.py` can take most of the chance out of those.
"""

import numpy as np

from components.kernel import Integers, Records, outlined_kernel, records_from
from smc.engine.failures import failure_of, is_permanent, pace_of
from smc.engine.model import Controls, Model
from smc.engine.tally import CONTROLS, SUM, Tally
from smc.indices import HOURS, INTERRUPTIONS, KWH
from smc.outages.alone import Bench, by_nearest_device
from weather.hazard import mean_by_year
from weather.processes import PLANNED

SQUARED_HOURS, FOURTH_POWERS = CONTROLS, CONTROLS + 1
"""Beside the controls, which tell how many failures of a size that matters were seen."""


def control_arrays(model: Model) -> Controls:
    """From the analytic method. Where that is off the mark, they only help less."""
    count = len(model.components)
    effects = np.zeros((len(model.origins), count, 2, CONTROLS))
    for is_lasting in (0, 1):
        origins = model.origins.copy()
        origins.temporary_share = 1 - is_lasting
        bench = Bench(by_nearest_device(model)._replace(origins=origins))
        for origin in (origin for origin in range(len(origins)) if origin != PLANNED):
            each = records_from(component=np.arange(count), origin=np.full(count, origin), rate=np.ones(count))
            tally = bench.play(each)
            by_component = tally.moments[SUM, tally.rows.component : tally.rows.feeder]
            effects[origin, :, is_lasting] = by_component[:, [INTERRUPTIONS, HOURS, KWH]]
    effects *= effects[..., :1] > 0
    of_origins, of_components = model.origins.temporary_share[:, None], model.components.temporary_share
    temporary = np.where(np.isnan(of_origins), of_components, of_origins)[..., None]
    means = temporary * effects[:, :, 0] + (1 - temporary) * effects[:, :, 1]
    return Controls(effects, mean_by_year(model.hazard, means))


@outlined_kernel
def add_to_controls(model: Model, tally: Tally, failures: Records, weather: Integers) -> None:
    """A year's."""
    sums = tally.controls
    for row in failures:
        failure = failure_of(row)
        effect = model.controls.effects[row.origin, row.component, int(is_permanent(model, failure))]
        if effect[0] > 0.0:
            pace = pace_of(model, failure)
            hours = pace * effect[1]
            sums[0] += effect[0]
            sums[1] += hours
            sums[2] += pace * effect[2]
            sums[SQUARED_HOURS] += hours**2
            sums[FOURTH_POWERS] += hours**4
    for year in weather:
        for control in range(CONTROLS):
            sums[control] -= model.controls.expected[year, control]
