"""The analytic method for a search: one study, evaluated again and again with other switches, and nothing rebuilt."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from components.kernel import NONE, Flags, Floats, Integers, Records, records_from
from smc.engine.tally import SUM, SYSTEM, Tally, with_room_for_log
from smc.indices import ASAI, BLINK_EVENTS, BLINKS, CAIDI, COST, HOURS, INTERRUPTIONS, KWH, Index
from smc.outages.alone import Bench, by_nearest_device
from smc.outages.depots import bench_with_trips, settle_depots
from smc.restoration import with_remote_times
from smc.study import Study
from weather.processes import PLANNED

_SUMMED = (INTERRUPTIONS, HOURS, BLINKS, BLINK_EVENTS, KWH, COST)


class Trials:
    """`optional` are the rows of closed switches that a layout may lack. For one thread."""

    def __init__(self, study: Study, optional: Integers) -> None:
        self._study, model = study, study._model
        self._whole, self._failures = model.switching, _merged(study)
        zone_of = np.full(len(study.network.devices) + 1, NONE)
        zone_of[self._whole.heads.device_row] = range(len(model.zones))
        self.size = max(len(self._failures), 1)
        """How many faults each trial plays."""
        self._zones = zone_of[optional]
        indices = [index for index in study._indices[0] if index.column in _SUMMED and index not in (CAIDI, ASAI)]
        if study.network.customers and all(index.column != BLINKS for index in indices):
            indices.append(Index("MAIFI", "1/yr", BLINKS))  # remote switches bring blinks where there were none
        self.names, self._columns = [index.name for index in indices], [index.column for index in indices]
        self._shares = [study.network.customers if index.per_customer else 1 for index in indices]
        own = model._replace(
            switching=self._whole._replace(heads=self._whole.heads.copy()),
            fleet=model.fleet._replace(units=model.fleet.units.copy()),
        )
        self._bench = bench_with_trips(own, self._failures)
        self._moving = np.array([row._finds_its_depot for row in study.mobile_generators], bool)

    def means(self, present: Flags) -> Floats:
        """Of each of the `names`, with these of the optional switches. Depots move to suit."""
        self._keep(present)
        units = self._bench.model.fleet.units
        units["x_km"][self._moving] = math.nan
        self._play(self._bench)
        settle_depots(self._bench, self._study.mobile_generators, partial(self._play, self._bench))
        return self._means()

    def automated(self, remote_h: Mapping[int, float]) -> Floats:
        """The same, with the devices of these rows remote, and so quick."""
        before = self._bench.model
        self._bench.model = before._replace(switching=with_remote_times(self._whole, remote_h))
        self._play(self._bench)
        self._bench.model = before
        return self._means()

    def log(self, present: Flags) -> Records:
        """Who is out for how long, after each kind of fault. Each kind starts with the row of its device's opening."""
        self._keep(present)
        model = by_nearest_device(self._bench.model)
        return with_room_for_log(lambda room: self._play(Bench(model, room)), 16 * len(self._failures)).log

    def _keep(self, present: Flags) -> None:
        heads = self._bench.model.switching.heads
        heads["is_absent"][self._zones] = ~present
        heads["switching_h"][self._zones] = np.where(present, self._whole.heads["switching_h"][self._zones], math.inf)

    def _play(self, bench: Bench) -> Tally:
        play = partial(bench.play, self._failures)
        return self._study._flows.screened(play)[0] if self._study.restoration.load_flow else play()

    def _means(self) -> Floats:
        return np.asarray(self._bench.tally.moments[SUM, SYSTEM, self._columns] / self._shares)


def _merged(study: Study) -> Records:
    """The failures, with one standing for all that restoration cannot tell apart."""
    model, failures = study._model, study._mean_failures[study._mean_failures.origin != PLANNED]
    own = model.components[failures.component]
    keys = [own.zone, own.repair_h, own.temporary_share.round(12), own.fault_class, failures.origin]
    keys += [failures.component] * bool(len(model.poles))
    table = pd.DataFrame(failures).groupby(keys).agg({"component": "first", "origin": "first", "rate": "sum"})
    return records_from(**{name: table[name].to_numpy() for name in ("component", "origin", "rate")})
