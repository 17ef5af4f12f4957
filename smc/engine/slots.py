"""Customers by the poles that they depend on.

A *group* is all who lose supply with the same poles; without single-pole devices there is one. A *slot* is a group
in a zone, numbered group × zones + zone, so that a group's customers below a device are a range. A *part* is the
share of a load that is in one slot.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from components import Network
from components.kernel import Floats, Integers, Records, records_from
from components.phases import ALL_PHASES
from protection.poles import Poles, through
from protection.services import services


class Slots(NamedTuple):
    poles: Integers
    """By group."""
    parts: Records
    before: Records
    """By slot, and one more: the customers and kW of all slots with lower numbers."""
    blink_cost_before: Floats
    """Likewise. Empty where blinks cost nothing."""


def slot_arrays(network: Network, poles: Poles, loads: Records) -> Slots:
    groups, zones = [ALL_PHASES], len(network._layout.zones.parent)
    load, slot, share, kw_share = np.arange(len(loads)), loads.zone, np.ones(len(loads)), np.ones(len(loads))
    if poles.devices and len(loads):
        shares = _shares(network, poles)
        groups = sorted({own for _, own in shares})
        load, (share, kw_share) = np.array([index for index, _ in shares]), np.array(list(shares.values())).T
        slot = loads.zone[load] + zones * np.array([groups.index(own) for _, own in shares])
    parts = records_from(load=load, slot=slot, share=share, kw_share=kw_share)

    def before(by_part: Floats) -> Floats:
        return np.bincount(slot + 1, by_part, len(groups) * zones + 1).cumsum(dtype=float)

    customers = share * loads.customers[load]
    return Slots(
        np.array(groups, np.int64),
        parts,
        records_from(customers=before(customers), kw=before(kw_share * loads.kw[load])),
        before(customers * loads.blink_cost[load]) if loads.blink_cost.any() else np.zeros(0),
    )


def _shares(network: Network, poles: Poles) -> dict[tuple[int, int], Floats]:
    """Of the customers and of the kW, by load and poles."""
    shares: dict[tuple[int, int], Floats] = defaultdict(lambda: np.zeros(2))
    for index, load in enumerate(network.loads):
        of_bus = poles.of_bus[network._layout.graph.bus_index[load.bus]]
        for service in services(network, load):
            shares[index, through(of_bus, service.phases)] += (service.share, service.kw_share)
    return shares


def parts_in(slots: Slots, first: Integers, end: Integers) -> tuple[Integers, Integers]:
    """For ranges of slots, every pair of a range's number and a part in it."""
    by_slot = np.argsort(slots.parts.slot, kind="stable")
    low, high = (np.searchsorted(slots.parts.slot[by_slot], own) for own in (first, end))
    number = np.arange(len(low)).repeat(high - low)
    return number, by_slot[np.arange(len(number)) - ((high - low).cumsum() - high)[number]]


def largest_parts(slots: Slots) -> Integers:
    """By load."""
    order = np.lexsort((-slots.parts.share, slots.parts.load))
    return order[np.unique(slots.parts.load[order], return_index=True)[1]]
