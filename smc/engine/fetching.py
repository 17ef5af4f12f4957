"""Fetching what the coming faults will read. A large network does not fit the cache, and each miss is a long wait.

Each of a fault's rows is found from the one before it, so they are asked for in turn as the fault draws near. No result
depends on this.
"""

from components.compiler.prefetch import prefetch
from components.kernel import Records, kernel
from protection.timing import Sequence
from smc.engine.model import Model
from smc.engine.tally import Tally

_MOST_CACHED_COMPONENTS, _FAULTS_AHEAD = 3000, 4


@kernel
def fetch_ahead(model: Model, sequence: Sequence, tally: Tally, upcoming: Records) -> None:
    if len(model.components) <= _MOST_CACHED_COMPONENTS or len(upcoming) <= _FAULTS_AHEAD:
        return
    index = upcoming[_FAULTS_AHEAD].component
    prefetch(model.components, index)
    prefetch(tally.batch, tally.rows.component + index)
    prefetch(tally.batch, tally.rows.component + index + 1)

    component = model.components[upcoming[2].component]
    prefetch(model.guards.table, component.guard)
    prefetch(sequence.guards, component.guard)
    prefetch(model.lone.zones, component.zone)
    prefetch(model.slots.before, component.zone)
    prefetch(tally.slot_steps, component.zone)
    prefetch(tally.slot_steps, component.zone + 1)

    if len(model.lone.zones):
        zone = model.components[upcoming[1].component].zone
        prefetch(model.lone.stages, model.lone.zones[zone].first_stage)
