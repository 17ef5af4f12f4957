"""The state of the network while faults are under way.

An *outage* is one fault from the opening of a device to the end of its repair. It cuts off its `poles` of its `top`
zone and all below; as switches are opened, the top moves down towards the fault. A *transfer* feeds its `root` zone and
all below through a tie; one with no tie is a switch held open, which keeps a side branch out of the transfer
around it. A zone belongs to the deepest top or root above it, and is supplied as normal if there is no top.
*Cells* are the resulting ranges of slots, each with the `name` of its `owner`, and the `tie` that feeds it or, with
neither that nor a mobile generator, the hour since which it has been dark and the `component` to blame.
"""

from typing import NamedTuple

import numpy as np

from components.kernel import NONE, Flags, Integers, Record, Records, kernel, outlined_kernel, records, zeros
from components.phases import ALL_PHASES
from smc.engine.model import Model
from smc.engine.tally import Blame
from smc.outages.screening import Screening

REMOTE, MANUAL, REPAIR = range(3)
"""The kinds of step, in the order that they take at one instant."""


class Lockout(NamedTuple):
    """How an outage begins: the device at the head of `tripped` stays open."""

    blame: Blame
    tripped: int
    poles: int
    needless: int
    """The guard, if it is open with no fault of its own to hold."""
    repair_h: float
    pace: float
    """Scales both the manual switching and the repair."""
    key: np.uint64


class Trucks(NamedTuple):
    """The mobile generators, and then the keepers of islands."""

    units: Records
    """`due_h` is when one that `is_out` is ready at its `zone`, and else when it is back."""
    zones: Records
    """The `unit` that each was given to. The rest is scratch, as are the next two."""
    tried: Integers
    chosen: Integers
    trips: Records
    """The first ones, as far as the caller made room."""
    trip_areas: Integers


class Outages(NamedTuple):
    table: Records
    """In the order in which they began."""
    transfers: Records
    cells: Records
    next_cells: Records
    """Scratch."""
    status: Records
    """One record: how much of each table is in use, the clock, and the next step."""
    is_down: Flags
    """By the name of an outage: its component or, after those, its needlessly open guard."""
    weather: Integers
    """By process: the weather year that it follows."""
    screening: Screening
    trucks: Trucks


def new_outages(model: Model, screening: Screening, trips: int = 0) -> Outages:
    def table(count: int, integers: str, floats: str, **others: type) -> Records:
        return records(
            count, **dict.fromkeys(integers.split(), np.int64), **dict.fromkeys(floats.split(), np.float64), **others
        )

    names = len(model.components) + len(model.guards.table)
    cells = [
        table(
            len(model.slots.before),
            "first end owner tie component origin",
            "since_h from_h",
            **dict.fromkeys(("is_dark", "is_new", "is_planned"), np.bool_),
        )
        for _ in "12"
    ]
    fleet = model.fleet
    trucks = Trucks(
        table(
            len(fleet.units) + len(fleet.keepers),
            "zone",
            "due_h driving_h used_kwh counted_h",
            **dict.fromkeys(("is_out", "is_running", "is_cut_off", "is_spent"), np.bool_),
        ),
        table(len(fleet.stops), "unit area above", "kw worth", is_free=np.bool_, awaits_tie=np.bool_),
        zeros(fleet.most_areas, np.int64),
        zeros(fleet.most_areas, np.int64),
        table(trips, "component unit", "rate kw worth km arrives_h"),
        zeros((trips, fleet.most_areas), np.int64),
    )
    trucks.zones["unit"], trucks.units["due_h"] = NONE, -np.inf
    return Outages(
        table(
            names,
            "name poles component origin zone tripped top",
            # `arrives` is on the crews' working clock, and infinite while the outage waits for one.
            "start_h arrives pace repair_h hold_h",
            key=np.uint64,
            is_fresh=np.bool_,
            is_planned=np.bool_,
        ),
        table(len(model.switching.ties) + len(model.zones), "tie root", ""),
        cells[0],
        cells[1],
        table(1, "outages transfers cells busy_crews waiting next_step next_outage trips", "now_h next_h"),
        zeros(names, np.bool_),
        zeros(len(model.hazard.processes), np.int64),
        screening,
        trucks,
    )


@kernel
def weather_at(model: Model, outages: Outages, outage: Record) -> int:
    """The weather year of the region where an outage is."""
    return int(outages.weather[model.components[outage.component].region])


@kernel
def is_below(model: Model, zone: int, top: int) -> bool:
    """Or is that zone itself."""
    return bool(top <= zone < model.zones[top].end)


@kernel
def owner_of(model: Model, outages: Outages, zone: int) -> int:
    return owner_on(model, outages, zone, ALL_PHASES)


@kernel
def owner_on(model: Model, outages: Outages, zone: int, poles: int) -> int:
    """The outage of any of these poles with the deepest top above a zone; of two at one device, the earlier."""
    owner, deepest = NONE, NONE
    for index in range(outages.status[0].outages):
        top = outages.table[index].top
        if top > deepest and is_below(model, zone, top) and outages.table[index].poles & poles:
            owner, deepest = index, top
    return owner


@outlined_kernel
def tie_feeding(model: Model, outages: Outages, zone: int) -> int:
    return tie_on(model, outages, zone, ALL_PHASES)


@kernel
def tie_on(model: Model, outages: Outages, zone: int, poles: int) -> int:
    """None for a zone that is dark on these poles, or has its normal supply."""
    owner = owner_on(model, outages, zone, poles) if outages.status[0].transfers else NONE
    if owner == NONE:
        return NONE
    tie, deepest = NONE, outages.table[owner].top
    for index in range(outages.status[0].transfers):
        transfer = outages.transfers[index]
        is_nearer = transfer.root > deepest or (transfer.root == deepest != outages.table[owner].top and tie == NONE)
        if is_nearer and is_below(model, zone, transfer.root):
            tie, deepest = transfer.tie, transfer.root
    return tie


@kernel
def is_on_generator(outages: Outages, zone: int) -> bool:
    trucks = outages.trucks
    return (
        len(trucks.units) > 0 and trucks.zones[zone].unit != NONE and trucks.units[trucks.zones[zone].unit].is_running
    )


@kernel
def generator_border(outages: Outages, zone: int, border: int) -> int:
    """The first zone after this one that another unit was given, if it comes before the border."""
    zones = outages.trucks.zones
    for other in range(zone + 1, min(border, len(zones))):
        if zones[other].unit != zones[zone].unit:
            return other
    return border


@kernel
def next_border(model: Model, outages: Outages, zone: int) -> int:
    """The first zone after this one at which an outage's or a transfer's range starts or ends."""
    status, border = outages.status[0], len(model.zones)
    for index in range(status.outages + status.transfers):
        top = outages.table[index].top if index < status.outages else outages.transfers[index - status.outages].root
        border = min(border, next_edge(model, top, zone))
    return border


@kernel
def next_edge(model: Model, top: int, zone: int) -> int:
    """The first zone after this one at which the range below `top` starts or ends, or else the number of zones."""
    edge = top if top > zone else model.zones[top].end
    return edge if edge > zone else len(model.zones)
