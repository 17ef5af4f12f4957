"""Where the mobile generators go after each fault."""

import numpy as np
import pandas as pd

from components import InputError
from smc.outages.depots import bench_with_trips, trips_of
from smc.study import Study, require_study

_COLUMNS = ["component", "unit", "bus", "loads", "load_kw", "distance_km", "arrives_h", "depot_x", "depot_y", "rate"]


def generator_trips(study: Study) -> pd.DataFrame:
    """By faulted `component` and `unit`, one fault at a time: the `bus` where it plugs in, the `loads` that it feeds,
    their `load_kw`, its `distance_km` from `depot_x` and `depot_y`, when it `arrives_h` ready, and the `rate` a year.
    """
    require_study(study)
    if not study.mobile_generators:
        raise InputError("This study has no mobile generator. Give one in the table mobile_generators.")
    model, network, depots = study._model, study.network, study._depots.to_numpy()
    trips, buses = trips_of(bench_with_trips(model, study._mean_failures)), network.buses
    rows = [
        (
            network.branches[row.component].name,
            study.mobile_generators[row.unit].name,
            buses[model.fleet.stops.bus[areas[0]]],
            tuple(network.loads[load].name for load in np.flatnonzero(np.isin(model.loads.zone, areas)).tolist()),
            *(row.kw, row.km, row.arrives_h, *depots[row.unit], row.rate),
        )
        for row, areas in zip(*trips, strict=True)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).groupby(_COLUMNS[:-1], sort=False, dropna=False, as_index=False).sum()
    return table.set_index(_COLUMNS[:2])
