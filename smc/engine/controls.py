"""Control variates: what each failure would do alone, added up as it is drawn, less the exact mean of that sum.

The sums follow a year's indices closely, so `regression.py` can take most of the chance out of those.
"""

import numpy as np

from components.durations import moment_over_mean
from components.kernel import Floats, Integers, Records, outlined_kernel, records_from
from smc.engine.failures import failure_of, is_permanent, pace_of
from smc.engine.model import Controls, Model
from smc.engine.tally import CONTROLS, SUM, Tally
from smc.indices import HOURS, INTERRUPTIONS, KWH
from smc.outages.alone import Bench, by_nearest_device
from weather.hazard import mean_by_year
from weather.processes import PLANNED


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

    def mean_terms(power: int) -> Floats:
        """What one failure adds to each control, to this power."""
        kinds = zip(model.components.repair_distribution.tolist(), model.components.repair_shape.tolist(), strict=True)
        paces = np.array([moment_over_mean(code, shape, power) for code, shape in kinds])
        terms = temporary * effects[:, :, 0] ** power + (1 - temporary) * effects[:, :, 1] ** power
        terms[..., 1:] *= paces[:, None]
        return np.asarray(terms)

    expected, squares, fourths = np.split(mean_by_year(model.hazard, np.dstack([*map(mean_terms, (1, 2, 4))])), 3, 1)
    share = (1 / model.hazard.processes.years).repeat(model.hazard.processes.years)
    squares, fourths = share @ squares, share @ fourths
    evens = squares[fourths > 0] ** 2 / fourths[fourths > 0]
    return Controls(effects, expected.copy(), float(evens.min()) if len(evens) else 0.0)


@outlined_kernel
def add_to_controls(model: Model, tally: Tally, failures: Records, weather: Integers) -> None:
    """A year's."""
    sums = tally.controls
    for row in failures:
        failure = failure_of(row)
        effect = model.controls.effects[row.origin, row.component, int(is_permanent(model, failure))]
        if effect[0] > 0.0:
            pace = pace_of(model, failure)
            sums[0] += effect[0]
            sums[1] += pace * effect[1]
            sums[2] += pace * effect[2]
    for year in weather:
        for control in range(CONTROLS):
            sums[control] -= model.controls.expected[year, control]
