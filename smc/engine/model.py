"""A study as arrays: all that the event loop reads, and never writes."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.durations import distribution_code
from components.garbage import without_collecting
from components.kernel import NONE, Floats, Integers, Records, records, records_from
from components.network import Network
from protection.clearing import coordination_code
from protection.fault_classes import class_of_branches
from protection.faults import FaultOdds, fault_odds
from protection.guards import Guards, guard_arrays, meters, wind_limits_m_s
from protection.poles import fault_poles
from protection.short_circuit import ShortCircuits, Site, short_circuit_arrays
from smc.demand import Demand, demand_arrays
from smc.engine.ageing import highest_factor
from smc.engine.ledger import Ledger, ledger_of
from smc.engine.quality import Quality, quality_arrays
from smc.engine.slots import Slots, slot_arrays
from smc.fleet import Fleet, fleet_arrays
from smc.indices import Columns, columns_of
from smc.restoration import Switching, switching_arrays
from weather.hazard import Hazard, hazard_arrays
from weather.wind import MAIN
from weather.working_hours import WorkingHours, working_hours

if TYPE_CHECKING:
    from smc.study import Study


class Lone(NamedTuple):
    """The stages of restoration after a lone fault, by faulted zone. Empty where they cannot be known beforehand."""

    stages: Records
    zones: Records
    """Each one's range of stages, and the top zone of its feeder: none where a fault there can bear on any other."""
    first_manual_h: float
    last_remote_h: float
    level_of_hour: Integers
    """Where stages depend on the load, each of its levels has its own rows of `zones`. Else empty."""


class Controls(NamedTuple):
    """Empty unless a simulation asks for the control variates."""

    effects: Floats
    """Of a lone failure, by origin, component, whether it is permanent, and control."""
    expected: Floats
    """By weather year and control."""
    even_failures_per_year: float
    """As many failures of one size as would make the wildest control vary as it does. Rare, large ones make it few."""


class Model(NamedTuple):
    components: Records
    zones: Records
    loads: Records
    slots: Slots
    hazard: Hazard
    origins: Records
    """Each one's wind level and cause, and its repair time and temporary share: NaN where a component keeps its own."""
    odds: FaultOdds
    poles: Integers
    """By component, end and faulted phases. Empty where every device opens all poles."""
    guards: Guards
    gusts: WorkingHours
    """When the wind is over each limit of fast shots."""
    coordination: int
    circuits: ShortCircuits
    quality: Quality
    columns: Columns
    ledger: Ledger
    switching: Switching
    crews: int
    travel_h: float
    working_hours: WorkingHours
    fleet: Fleet
    lone: Lone
    controls: Controls
    demand: Demand
    ages: bool
    horizon_years: int


@without_collecting()
def build_model(study: "Study") -> Model:
    network = study.network
    layout, poles = network._layout, study._poles
    guards, loads = guard_arrays(network, poles.devices), _loads(network)
    slots = slot_arrays(network, poles, loads)
    zones, restoration = _zones(network), study.restoration
    components, demand = _components(study, guards, zones), demand_arrays(network, slots, study.profiles, study.damage)
    sites = [Site(*layout.upper_and_lower(branch), branch) for branch in range(len(network.branches))]
    state = network._steady_state if network.has_impedances else None
    circuits = short_circuit_arrays(state, sites, meters(network, guards), len(guards.backfed) > 0)
    hazard = hazard_arrays(study._processes, components.highest_factor)
    return Model(
        components=components,
        zones=zones,
        loads=loads,
        slots=slots,
        hazard=hazard._replace(strata=max(len(hazard.calendar), 1)) if study.simulation._has_strata else hazard,
        origins=_origins(study),
        odds=fault_odds(study._faults),
        poles=fault_poles(poles),
        guards=guards,
        gusts=working_hours(study._processes, wind_limits_m_s(network.devices)),
        coordination=coordination_code(study._coordination),
        circuits=circuits,
        quality=quality_arrays(study, poles, circuits),
        columns=columns_of(study),
        ledger=ledger_of(study, guards),
        switching=switching_arrays(network, restoration.switching, study._sustained_after_min / 60),
        crews=restoration.crews or len(components) + len(guards.table),
        travel_h=restoration.travel_h,
        working_hours=working_hours(study._processes, [restoration.max_wind_m_s] if restoration.max_wind_m_s else []),
        fleet=fleet_arrays(study, loads, demand),
        lone=new_lone(0, 0),
        controls=Controls(np.zeros((0, 0, 0, 0)), np.zeros((0, 0)), 0.0),
        demand=demand,
        ages=bool((components.ageing_shape != 1).any()),
        horizon_years=study.simulation.horizon_years,
    )


def new_lone(stages: int, zones: int, first_manual_h: float = 0.0, last_remote_h: float = 0.0) -> Lone:
    return Lone(
        records(stages, first=np.int32, end=np.int32, after_h=np.float64, remote=np.bool_),
        records(zones, first_stage=np.int32, end_stage=np.int32, feeder_top=np.int32),
        first_manual_h,
        last_remote_h,
        np.zeros(0, np.int64),
    )


def feeder_of_loads(network: Network) -> list[str]:
    layout = network._layout
    of_zone = layout.feeder_names()
    return [load.feeder or of_zone[layout.zones.of_bus[layout.graph.bus_index[load.bus]]] for load in network.loads]


def _origins(study: "Study") -> Records:
    origins = study._origins
    return records_from(
        level=[study._level_names.index(origin.level) for origin in origins],
        cause=[study._cause_names.index(origin.cause) for origin in origins],
        repair_h=np.array([origin.repair_h for origin in origins], float),
        temporary_share=np.array([origin.temporary_share for origin in origins], float),
    )


def _loads(network: Network) -> Records:
    layout, feeders = network._layout, feeder_of_loads(network)
    number = {name: index for index, name in enumerate(dict.fromkeys(feeders))}
    return records_from(
        zone=np.array([layout.zones.of_bus[layout.graph.bus_index[load.bus]] for load in network.loads], np.int64),
        feeder=np.array([number[name] for name in feeders], np.int64),
        customers=np.array([load.total_customers for load in network.loads], float),
        kw=np.array([load.total_kw for load in network.loads], float),
        sag_cost=np.array([load.sag_cost or 0.0 for load in network.loads], float),
        blink_cost=np.array(
            [(load.sag_cost or 0.0) if load.blink_cost is None else load.blink_cost for load in network.loads], float
        ),
    )


def _zones(network: Network) -> Records:
    zones = network._layout.zones
    parent = np.array(zones.parent, np.int64)
    root = np.maximum.accumulate(np.where(parent == NONE, np.arange(len(parent)), 0))
    feeder = np.unique(
        [f"{top} {name}" for top, name in zip(root, network._layout.feeder_names(), strict=True)], return_inverse=True
    )[1]
    return records_from(parent=parent, end=np.array(zones.end, np.int64), root=root, feeder=feeder.astype(np.int64))


def _components(study: "Study", guards: Guards, zones: Records) -> Records:
    branches, layout = study.network.branches, study.network._layout
    replace = study.restoration.replace
    process_of = {process.name: number for number, process in enumerate(study._processes) if process.climate}
    zone = np.array(layout.zones.of_branch, np.int64)
    guard = guards.of_zone[zone]
    # What every fault reads comes first and is short: in a large network, each cache line read is a wait.
    return records_from(
        zone=zone.astype(np.int32),
        guard=guard.astype(np.int32),
        source_zone=zones.root[zone].astype(np.int32),
        # What its nearest guard cuts off or, with none, the source's own protection.
        guarded_zone=np.where(guard == NONE, zones.root[zone], np.append(guards.table.zone, NONE)[guard]).astype(
            np.int32
        ),
        temporary_share=np.array([(b.temporary_per_year or 0.0) / (b.faults_per_year or 1.0) for b in branches]),
        repair_h=np.array(
            [b.replace_h if replace and b.replace_h is not None else b.repair_h or 0.0 for b in branches]
        ),
        repair_distribution=np.array([distribution_code(b.repair_distribution) for b in branches], np.int8),
        phases=np.array(layout.branch_phases, np.int8),
        lower_phases=np.array([layout.lower_phases(index) for index in range(len(branches))], np.int8),
        is_conductor=[b.is_conductor for b in branches],
        fault_class=np.array(class_of_branches(branches, study.fault_classes), np.int8),
        region=np.array([process_of.get(b.wind_region or MAIN, 0) for b in branches], np.int16),
        repair_shape=np.array([b.repair_shape or 1.0 for b in branches]),
        age_years=np.array([b.age_years or 1.0 for b in branches]),
        ageing_shape=np.array([b.ageing_shape or 1.0 for b in branches]),
        highest_factor=np.array([highest_factor(b, study.simulation.horizon_years) for b in branches]),
        planned_h=np.array([b.planned_h or 0.0 for b in branches]),
    )
