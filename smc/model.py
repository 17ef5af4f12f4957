"""A study as arrays: all that the event loop reads, and never writes."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.durations import distribution_code
from components.kernel import NONE, Floats, Records, records_from
from components.network import Network
from protection.clearing import coordination_code
from protection.faults import FaultOdds, fault_odds
from protection.guards import Guards, guard_arrays, meters
from protection.short_circuit import ShortCircuits, Site, short_circuit_arrays
from protection.voltage import Customers, customer_arrays
from weather.hazard import Hazard, hazard_arrays

if TYPE_CHECKING:
    from smc.study import Study


class Model(NamedTuple):
    components: Records
    zones: Records
    loads: Records
    hazard: Hazard
    level_repair_h: Floats
    """By wind level, then for what is unexposed. NaN where a component keeps its own."""
    odds: FaultOdds
    guards: Guards
    coordination: int
    circuits: ShortCircuits
    customers: Customers


def build_model(study: "Study") -> Model:
    network, wind = study.network, study._wind
    layout = network._layout
    guards, loads = guard_arrays(network), _loads(network)
    zones = _zones(network, loads)
    components = _components(network, guards, zones, windy=wind is not None)
    sites = [Site(*layout.upper_and_lower(branch), branch) for branch in range(len(network.branches))]
    levels = wind.levels if wind else ()
    return Model(
        components=components,
        zones=zones,
        loads=loads,
        hazard=hazard_arrays(wind, components.faults_per_year, components.exposed),
        level_repair_h=np.array([*(level.repair_h for level in levels), None], float),
        odds=fault_odds(study.faults),
        guards=guards,
        coordination=coordination_code(study._coordination),
        circuits=short_circuit_arrays(
            network._steady_state if network.has_impedances else None, sites, meters(network, guards)
        ),
        customers=customer_arrays(network, study._thresholds_pct),
    )


def feeder_of_loads(network: Network) -> list[str]:
    layout = network._layout
    of_zone = layout.feeder_names()
    return [load.feeder or of_zone[layout.zones.of_bus[layout.graph.bus_index[load.bus]]] for load in network.loads]


def _loads(network: Network) -> Records:
    layout, feeders = network._layout, feeder_of_loads(network)
    number = {name: index for index, name in enumerate(dict.fromkeys(feeders))}
    return records_from(
        zone=np.array([layout.zones.of_bus[layout.graph.bus_index[load.bus]] for load in network.loads], np.int64),
        feeder=np.array([number[name] for name in feeders], np.int64),
        customers=np.array([load.total_customers for load in network.loads], float),
        kw=np.array([load.total_kw for load in network.loads], float),
    )


def _zones(network: Network, loads: Records) -> Records:
    """With the customers and kW of each zone and all below it."""
    zones = network._layout.zones
    customers, kw = (
        np.bincount(loads.zone, weights, len(zones.parent)).astype(float) for weights in (loads.customers, loads.kw)
    )
    parent = np.array(zones.parent, np.int64)
    for zone in np.flatnonzero(parent != NONE)[::-1]:
        customers[parent[zone]] += customers[zone]
        kw[parent[zone]] += kw[zone]
    root = np.maximum.accumulate(np.where(parent == NONE, np.arange(len(parent)), 0))
    return records_from(parent=parent, end=np.array(zones.end, np.int64), root=root, customers=customers, kw=kw)


def _components(network: Network, guards: Guards, zones: Records, windy: bool) -> Records:
    branches, layout = network.branches, network._layout
    zone = np.array(layout.zones.of_branch, np.int64)
    guard = guards.of_zone[zone]
    return records_from(
        zone=zone,
        guard=guard,
        # What its nearest guard cuts off or, with none, the source's own protection.
        guarded_zone=np.where(guard == NONE, zones.root[zone], np.append(guards.table.zone, NONE)[guard]),
        phases=np.array(layout.branch_phases, np.int64),
        faults_per_year=np.array([b.faults_per_year for b in branches]),
        temporary_share=np.array([(b.temporary_per_year or 0.0) / (b.faults_per_year or 1.0) for b in branches]),
        repair_h=np.array([b.repair_h or 0.0 for b in branches]),
        repair_shape=np.array([b.repair_shape or 1.0 for b in branches]),
        repair_distribution=np.array([distribution_code(b.repair_distribution) for b in branches], np.int64),
        is_conductor=[b.is_conductor for b in branches],
        exposed=[windy and b.kind == "line" for b in branches],
    )
