"""Fetching what the coming faults will read. A large network does not fit the cache, and each miss is a long wait.

Keyed draws tell which components fail next, if the wind stays as it is. Each of a fault's rows is found from the one
before it, so they are asked for in turn as the fault draws near. No result depends on this.
"""

from components.kernel import kernel
from components.prefetch import prefetch
from protection.clearing import Sequence
from smc import streams
from smc.failures import Place
from smc.model import Model
from smc.streams import subkey, uniform
from smc.tally import Tally
from weather.hazard import draw_component

_MOST_CACHED_COMPONENTS = 3000


@kernel
def fetch_ahead(model: Model, sequence: Sequence, tally: Tally, place: Place) -> None:
    if len(model.components) <= _MOST_CACHED_COMPONENTS:
        return
    tables = model.hazard.component_tables
    slot = int(uniform(subkey(place.year_key, place.event + 6), streams.COMPONENT) * tables.shape[1])
    prefetch(tables[0], slot)
    prefetch(tables[1], slot)

    index = _likely_component(model, place, 4)
    prefetch(model.components, index)
    prefetch(tally.batch, tally.rows.component + index)
    prefetch(tally.batch, tally.rows.component + index + 1)

    component = model.components[_likely_component(model, place, 2)]
    prefetch(model.guards.table, component.guard)
    prefetch(sequence.guards, component.guard)
    prefetch(model.lone.zones, component.zone)
    prefetch(model.before, component.zone)
    prefetch(tally.zone_steps, component.zone)
    prefetch(tally.zone_steps, component.zone + 1)

    if len(model.lone.zones):
        zone = model.components[_likely_component(model, place, 1)].zone
        prefetch(model.lone.stages, model.lone.zones[zone].first_stage)


@kernel
def _likely_component(model: Model, place: Place, events_ahead: int) -> int:
    key = subkey(place.year_key, place.event + events_ahead)
    index = draw_component(model.hazard, place.spell, uniform(key, streams.GROUP), uniform(key, streams.COMPONENT))
    return index if index < len(model.components) else index - len(model.components)
