"""What can feed stranded customers, as arrays: generators on trucks (Rodrigues 2020), and the keepers of islands."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from components import Network, Problem
from components.branches import RepairHours
from components.checked import Amount, Checked, Name, Percent, Positive, Signed
from components.errors import listing, suggest
from components.kernel import NONE, Floats, Records, records
from smc.demand import Demand
from smc.outages.geography import bus_places, map_scale

if TYPE_CHECKING:
    from smc.study import Study

MOST_UNITS = 50


class MobileGenerator(Checked):
    """A unit on a truck, which feeds what a fault leaves stranded. The defaults are those of Rodrigues (2020)."""

    name: Name = Field(description="the unit a name")
    capacity_kw: Positive = Field(description="the load that it can carry")
    setup_h: RepairHours = 0.5
    """It is ready after this and its drive."""
    speed_km_h: Positive = 30.0
    """On a straight line, which needs the `coordinates`."""
    travel_h: RepairHours | None = None
    """Or every drive takes this long."""
    depot: Literal["centroid", "median", "shared"] = "centroid"
    """It waits at its trips' `centroid`, or at their `median`, which drives least; or `shared` with the first unit."""
    depot_bus: Name | None = None
    """Or it waits here."""
    depot_x: Signed | None = None
    depot_y: Signed | None = None
    """Or here."""

    yearly_cost: Amount | None = None
    """For the planning methods. By default 0."""
    purchase_cost: Amount | None = None
    """In its place, with the next three."""
    upkeep_cost: Amount = 0.0
    """For a year."""
    life_years: Annotated[float, Field(ge=1, le=100)] = 15.0
    """Over which the purchase is paid off."""
    discount_pct: Percent = 20.0
    """A year."""
    shared_by: Annotated[int, Field(ge=1, le=10_000)] = 1
    """How many feeders share the cost."""

    @property
    def annualised_cost(self) -> float:
        """This study's share of the `yearly_cost`, or of the annuity of the purchase and a year's upkeep."""
        rate = self.discount_pct / 100
        annuity = rate / (1 - (1 + rate) ** -self.life_years) if rate > 1e-9 else 1 / self.life_years
        return (self.yearly_cost or (self.purchase_cost or 0.0) * annuity + self.upkeep_cost) / self.shared_by

    @property
    def _finds_its_depot(self) -> bool:
        return self.travel_h is None and self.depot_bus is None and self.depot_x is None

    def _problems(self) -> Iterator[Problem]:
        if (self.depot_x is None) != (self.depot_y is None):
            yield self._problem("depot_y" if self.depot_y is None else "depot_x", "it is missing. Give both x and y.")
        ways = [key for key in ("travel_h", "depot_bus", "depot_x") if getattr(self, key) is not None]
        if len(ways) > 1:
            yield self._problem(ways[1], f"{ways[0]} is given too. Keep one of them.")
        if self.yearly_cost is not None and (self.purchase_cost or self.upkeep_cost):
            yield self._problem("yearly_cost", "a purchase or upkeep is given too. Keep one way of costing it.")


class Fleet(NamedTuple):
    units: Records
    """A depot that is not known yet is NaN, and costs no travel."""
    stops: Records
    """By zone: where a unit plugs in, and what feeding the zone is `worth`. Empty with neither units nor keepers."""
    most_areas: int
    keepers: Records
    """The batteries and black-start generators. They are numbered after the units."""


def fleet_arrays(study: "Study", loads: Records, demand: Demand) -> Fleet:
    network, rows = study.network, study.mobile_generators
    layout, fields = network._layout, ("capacity_kw", "setup_h", "travel_h", "h_per_km", "x_km", "y_km")
    units = records(len(rows), **dict.fromkeys(fields, np.float64))
    keepers = _keepers(network)
    stops = records(
        len(layout.zones.parent) * bool(rows or len(keepers)), bus=np.int64, x_km=float, y_km=float, worth=float
    )
    if not rows:
        return Fleet(units, stops, 1, keepers)
    scale = km_per_unit(study)
    places = bus_places(network) * scale if network.coordinates else np.zeros((len(layout.graph), 2))
    for number, row in enumerate(rows):
        given = np.array([row.depot_x, row.depot_y], float) * scale
        depot = places[layout.graph.bus_index[row.depot_bus]] if row.depot_bus else given
        units[number] = row.capacity_kw, row.setup_h, row.travel_h or 0.0, 1 / row.speed_km_h, *depot
    branches = (
        NONE if row == NONE else layout.branch_index[network.devices[row].branch] for row in layout.zones.device
    )
    stops.bus = [0 if branch == NONE else layout.upper_and_lower(branch)[1] for branch in branches]
    stops.x_km, stops.y_km = places[stops.bus].T
    stops.worth = np.bincount(loads.zone, _worth(study, loads, demand), len(stops))
    return Fleet(units, stops, study.restoration.generator_areas, keepers)


def _keepers(network: Network) -> Records:
    """Energy is counted as it reaches the load. A generator's has no end."""
    layout, rows = network._layout, list[tuple[float, ...]]()
    for own in network.generators:
        if own.kind == "black-start":
            kw = (own.kva or 0.0) * (1 - own.reserve_pct / 100)
            rows.append((layout.graph.bus_index[own.bus], kw, math.inf, 0.0, own.start_h, own.failure_probability))
    for one in (one for one in network.batteries if one.black_start):
        kept = one.efficiency_pct / 100
        energy = (one._held_kwh - one.min_kwh) * kept, one._charging_kw * kept**2
        rows.append((layout.graph.bus_index[one.bus], one.power_kw, *energy, one.start_h, one.failure_probability))
    figures = dict.fromkeys(("capacity_kw", "energy_kwh", "charge_kw", "start_h", "failure_probability"), np.float64)
    table = records(len(rows), zone=np.int64, **figures)
    table[:] = [(layout.zones.of_bus[int(bus)], *rest) for bus, *rest in rows]
    return table


def km_per_unit(study: "Study") -> Floats:
    given = study.restoration.km_per_map_unit
    return np.full(2, given or 1.0) if given or not study.network.coordinates else map_scale(study.network)[0]


def _worth(study: "Study", loads: Records, demand: Demand) -> Floats:
    if study.restoration.generators_serve == "cost":
        of_an_hour = demand.cost_per_kw[:, np.searchsorted(demand.durations_h, 1.0)]
        return np.asarray(loads.kw * of_an_hour[demand.sector_of_load])
    return np.asarray(loads.kw if study.restoration.generators_serve == "load" else loads.customers)


def fleet_problems(study: "Study") -> Iterator[Problem]:
    network, rows, names = study.network, study.mobile_generators, set()
    if len(rows) > MOST_UNITS:
        yield rows[-1]._problem("name", f"the limit is {MOST_UNITS} mobile generators. Remove some.")
    for row in rows:
        if row.name in names:
            yield row._problem("name", f'"{row.name}" is in an earlier row too. Rename or remove one.')
        names.add(row.name)
        if row.travel_h is None and not network.coordinates:
            cure = "Give the buses' places in coordinates.csv, or the unit a travel_h."
            yield row._problem("travel_h", f"the study has no coordinates, so its trips have no length. {cure}")
        elif row.depot_bus and row.depot_bus not in network._layout.graph.bus_index:
            yield row._problem(
                "depot_bus", f'there is no bus "{row.depot_bus}". {suggest(row.depot_bus, network.buses)}'
            )
    if rows and rows[0].depot == "shared":
        yield rows[0]._problem("depot", "the others share the first unit's depot. Give that one a place or a rule.")
    if rows and not network.load_kw:
        yield rows[0]._problem("capacity_kw", "no load has an average_kw to set against it. Give those.")
    if rows and study.restoration.generators_serve == "cost" and not study.damage:
        yield study.restoration._problem("generators_serve", "the study has no costs. Give a table of damage.")


def fleet_notes(study: "Study") -> Iterator[str]:
    network, rows = study.network, study.mobile_generators
    unsaid = (own for own in network.generators if own.kind == "black-start" and "start_h" not in own.model_fields_set)
    if names := [own.name for own in unsaid]:
        yield f"No start_h is given for {listing(names)}: an island starts after 0.25 h."
    driving = [row for row in rows if row.travel_h is None]
    for key, own in (("setup_h", rows), ("speed_km_h", driving)):
        if names := [row.name for row in own if key not in row.model_fields_set]:
            yield f"No {key} is given for {listing(names)}: taken as {MobileGenerator.model_fields[key].default:g}."
    if names := [r.name for r in rows if r.purchase_cost and not {"life_years", "discount_pct"} <= r.model_fields_set]:
        yield f"Where no life_years or discount_pct is given, {listing(names)} is paid off in 15 years at 20 %."
    if driving and not study.restoration.km_per_map_unit:
        yield f"The coordinates are taken as {map_scale(network)[1]}. Set restoration.km_per_map_unit otherwise."
    if driving and (lacking := {load.bus for load in network.loads} - {row.bus for row in network.coordinates}):
        yield f"No coordinates are given for {listing(sorted(lacking))}: a mobile generator finds it at its neighbour."
    for row, (x, y) in zip(rows, study._depots.to_numpy(), strict=True):
        if row._finds_its_depot and not math.isnan(x):
            where = (
                "the first unit's depot"
                if row.depot == "shared"
                else f"the {row.depot} of its trips, or of the load if it has none"
            )
            yield f"{row.name} waits at x = {x:.7g}, y = {y:.7g}: {where}."
