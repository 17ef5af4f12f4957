"""What a plan starts from: the faults, the state once they are isolated, and the demand and output of each period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from components import Battery, Generator
from components.kernel import Complexes, Flags, Floats, Integers
from smc.demand import hourly_factors
from smc.plans.grid import Grid

if TYPE_CHECKING:
    from smc.study import Study


class Layout(NamedTuple):
    """One period's choices."""

    live: Flags
    """By zone."""
    closed: Flags
    """By switch."""
    leads: Flags
    """By leader."""


@dataclass
class Limits:
    """An AC check tightens these."""

    low_pu: Floats
    high_pu: Floats
    ampacity: Floats
    rating: float = 1.0
    """The share of each source's and leader's rating that may be used."""
    is_careful: bool = False
    """Whether currents and losses allow for the voltage. The dissertation takes them at the nominal one."""


@dataclass
class Emergency:
    grid: Grid
    faulted: Flags
    """By zone."""
    broken: Flags
    """By switch: those that stay open for the faults."""
    hours: Integers
    """Of the year, by period."""
    period_h: float
    load_mva: Complexes
    """By period and load, at nominal voltage."""
    output_mva: Complexes
    """By period and generator, as scheduled."""
    batteries: Sequence[Battery]
    limits: Limits
    most_loading: float
    highest_pu: float
    """These two size the blocks of the currents, and stay as the limits tighten."""
    customer_weight: float = 0.0
    """Of customer-hours against energy, each over that of restoring nobody."""
    is_one_topology: bool = False
    most_changes: int | None = None

    @property
    def generators(self) -> Sequence[Generator]:
        return self.grid.network.generators

    @cached_property
    def leaders(self) -> list[Generator | Battery]:
        return [
            *(own for own in self.generators if own.kind == "black-start"),
            *(b for b in self.batteries if b.black_start),
        ]

    def buses(self, rows: Sequence[Any]) -> Integers:
        return np.array([self.grid.bus_of(row.bus) for row in rows], np.int64)

    @cached_property
    def load_buses(self) -> Integers:
        return self.buses(self.grid.network.loads)

    @cached_property
    def has_source(self) -> Flags:
        """By zone."""
        return (np.bincount(self.grid.zone, ~np.isnan(self.grid.source_pu)) > 0) & ~self.faulted

    def pieces(self, closed: Flags) -> Integers:
        """By zone, a number for each connected set."""
        from scipy.sparse import coo_array, csgraph  # slow to import

        first, second = self.grid.switch_zones[closed].T
        joins = coo_array((np.ones(len(first)), (first, second)), (self.grid.zones,) * 2)
        return np.asarray(csgraph.connected_components(joins, directed=False)[1])

    def reached(self, closed: Flags, roots: Flags) -> Flags:
        pieces = self.pieces(closed)
        return np.isin(pieces, pieces[roots])

    @cached_property
    def isolated(self) -> Layout:
        """Before the first decision."""
        closed = self.grid.is_closed & ~self.broken
        return Layout(self.reached(closed, self.has_source), closed, np.zeros(len(self.leaders), np.bool_))

    @cached_property
    def reachable(self) -> Flags:
        """The zones that some switching could supply."""
        roots = self.has_source.copy()
        roots[self.grid.zone[self.buses(self.leaders)]] = True
        return self.reached(~self.broken, roots & ~self.faulted)

    @cached_property
    def counted(self) -> Flags:
        """The loads that a plan answers for: not those in faulted zones, nor those that never had a supply."""
        supplied = [self.grid.network._layout.is_supplied(bus) for bus in self.load_buses]
        return ~self.faulted[self.grid.zone[self.load_buses]] & np.array(supplied, np.bool_)

    @cached_property
    def stakes(self) -> Floats:
        """By kWh or customer-hours, period and zone: what is lost while the zone is dark."""
        zones, customers = self.grid.zone[self.load_buses], [own.total_customers for own in self.grid.network.loads]
        amounts = 1000 * self.load_mva.real, np.broadcast_to(customers, self.load_mva.shape)
        sums = [[np.bincount(zones, own * self.counted, self.grid.zones) for own in kind] for kind in amounts]
        return np.asarray(self.period_h * np.array(sums))

    @cached_property
    def harm(self) -> Floats:
        """By period and zone, what the plan makes least: in kWh, with customer-hours at their rate of exchange."""
        kwh, customer_h = (self.stakes * ~self.isolated.live).sum(axis=(1, 2))
        exchange = kwh / customer_h if kwh and customer_h else 1.0
        # The other one settles ties, and keeps a load with no customers from being dropped for nothing.
        weight = self.customer_weight if kwh else 1.0
        return np.asarray(max(1 - weight, 1e-4) * self.stakes[0] + weight * exchange * self.stakes[1])


def emergency_of(
    study: "Study", grid: Grid, buses: Sequence[int], branches: Sequence[int], hours: Integers, period_h: float
) -> Emergency:
    """A faulted branch takes with it each of its buses that no device sets apart."""
    network, faulted, restoration = grid.network, np.zeros(grid.zones, np.bool_), study.restoration
    faulted[grid.zone[list(buses)]] = True
    lines, switch_of = np.flatnonzero(np.isin(grid.branch, branches)), {own: n for n, own in enumerate(grid.switches)}
    for line in lines:
        parted = {device.end for device in grid.devices[switch_of[line]]} if line in switch_of else set()
        faulted[
            [grid.zone[bus] for bus, end in zip(grid.ends[line], ("from", "to"), strict=True) if end not in parted]
        ] = True
    of_loads = [own[hours] for own in hourly_factors(study.profiles, network.loads)]
    of_generators = [own[hours] for own in hourly_factors(study.profiles, network.generators)]
    kva = [complex(own.total_kw, own.average_kvar or sum(own._by_phase("average_kvar"))) for own in network.loads]
    output = [own.kw * factor + 1j * own.kvar for own, factor in zip(network.generators, of_generators, strict=True)]
    each = np.ones(len(grid.zone))
    return Emergency(
        grid=grid,
        faulted=faulted,
        broken=faulted[grid.switch_zones].any(axis=1) | np.isin(grid.switches, lines),
        hours=hours,
        period_h=period_h,
        load_mva=np.reshape(of_loads, (-1, len(hours))).T * np.array(kva, complex) / 1000,
        output_mva=(np.reshape(output, (-1, len(hours))).T / 1000).astype(complex),
        batteries=network.batteries,
        most_loading=restoration.max_loading_pct / 100,
        highest_pu=restoration.max_voltage_pu,
        limits=Limits(
            each * restoration.min_voltage_pu,
            each * restoration.max_voltage_pu,
            grid.ampacity * restoration.max_loading_pct / 100,
        ),
    )
