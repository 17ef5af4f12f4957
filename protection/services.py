"""How the customers of a load are connected: between which conductors, and so to which phases."""

from collections.abc import Iterator
from typing import NamedTuple

from components import Load, Network, Problem
from components.kernel import NONE
from components.phases import members

_ROOT_3 = 3**0.5


class Terminals(NamedTuple):
    conductor: int
    other: int
    nominal_pu: float
    """The nominal voltage between them, over that of a phase to ground."""


class Service(NamedTuple):
    """A share of a load's customers and one of its kW. Customers with several pairs of terminals need them all."""

    terminals: tuple[Terminals, ...]
    share: float
    kw_share: float

    @property
    def phases(self) -> int:
        return sum({1 << own for pair in self.terminals for own in pair[:2] if 0 <= own < 3})


def services(network: Network, load: Load) -> list[Service]:
    if network.electrics and network.electrics.holds(load):
        legs = network.electrics.legs[load.name]
        own = [Service((Terminals(x.conductor, x.other, x.nominal_pu),), 1 / len(legs), 1 / len(legs)) for x in legs]
        return own if load.service != "three-phase" else [Service(tuple(one.terminals[0] for one in own), 1.0, 1.0)]
    present = network._layout.bus_phases[network._layout.graph.bus_index[load.bus]]
    if load.service == "three-phase":
        pairs = (
            Terminals(p, NONE, 1.0) if o is None else Terminals(p, o, _ROOT_3) for p, o in load._terminals(present)
        )
        return [Service(tuple(pairs), 1.0, 1.0)]

    def terminals(phase: int) -> Terminals:
        if load.service == "phase-ground":
            return Terminals(phase, NONE, 1.0)
        named = load._phase_mask(present) if load._phase_mask(present).bit_count() > 1 else present
        return Terminals(phase, next(own % 3 for own in (phase + 1, phase + 2) if named >> own % 3 & 1), _ROOT_3)

    shares = load._customer_shares(present)
    kw_shares = {leg.phase: leg.kva.real / load.total_kw for leg in load._legs(present)} if load.total_kw else {}
    return [
        Service((terminals(phase),), shares.get(phase, 0.0), kw_shares.get(phase, 0.0))
        for phase in sorted(shares | kw_shares)
    ]


def service_problems(network: Network) -> Iterator[Problem]:
    layout = network._layout
    for load in (
        load for load in network.loads if load.service == "phase-phase" and load.bus in layout.graph.bus_index
    ):
        if len(members(layout.bus_phases[layout.graph.bus_index[load.bus]])) == 1:
            yield load._problem("service", f'bus "{load.bus}" has only one phase. Write phase-ground.')
