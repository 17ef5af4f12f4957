"""The smallest fuse links that coordinate."""

from typing import NamedTuple

import numpy as np

from components import Network
from components.kernel import Records
from protection.clearing import UNDETECTED_AFTER_S
from protection.curve_table import curve_arrays, link_curve
from protection.curves import link_key
from protection.elements import PHASE
from protection.guards import Guards
from protection.sizing import links_that_carry
from protection.survey import Survey, margins

DEMANDS = ("outlasts the devices below it", "clears before the relays above it", "is saved by the fast shots")
"""In the order in which they are given up last."""


class Graded(NamedTuple):
    link: str
    unmet: tuple[str, ...]


def graded_links(network: Network, guards: Guards, currents: Survey) -> dict[int, Graded]:
    """By the row of each fuse with a link, from the ends of the feeder up. Each keeps its speed, K or T."""
    number, graded = curve_arrays(network.curves)[1], {}
    guards = guards._replace(elements=guards.elements.copy())

    def fit(guard: int, link: str) -> None:
        element = guards.elements[guard, PHASE]
        element.fast_curve = element.slow_curve = number[link_curve(link)]
        element.pickup_a, element.clearing_curve = 0.0, number[link_curve(link, is_clearing=True)]

    for guard, row in reversed(list(enumerate(guards.table.device_row.tolist()))):
        device = network.devices[row]
        if device.kind != "fuse" or not device.link:
            continue
        own, tried = _involving(currents, guard), []
        for link in links_that_carry(network, device, link_key(device.link)[-1]):
            fit(guard, link)
            tried.append((_shortfalls(guards, own, guard), link))
            if not any(tried[-1][0]):
                break
        unmet, link = min(tried, key=lambda own: own[0], default=((False,) * len(DEMANDS), link_key(device.link)))
        fit(guard, link)
        graded[row] = Graded(link, tuple(demand for demand, fails in zip(DEMANDS, unmet, strict=True) if fails))
    return graded


def _shortfalls(guards: Guards, currents: Survey, guard: int) -> tuple[float, ...]:
    """For each demand, 0 if it is met. If no link outlasts those below, the nearest to it is the best."""
    found, pairs = margins(guards, currents), currents.pairs
    under_a_relay = (pairs.lower == guard) & ~guards.habits.is_fuse[pairs.upper]
    saving_s = found.saving_margin_s[pairs.lower == guard]
    return (
        -float(np.fmin.reduce(found.slack_s[pairs.upper == guard], initial=0.0)),
        bool((found.slack_s[under_a_relay] < 0).any() or found.slowest_s[guard] >= UNDETECTED_AFTER_S),
        bool((saving_s[~np.isnan(saving_s)][:1] < 0).any()),
    )


def _involving(currents: Survey, guard: int) -> Survey:
    above: Records = currents.above[
        (currents.above.guard == guard) | (currents.own.guard[currents.above.fault] == guard)
    ]
    faults = np.union1d(above.fault, np.flatnonzero(currents.own.guard == guard))
    above.fault = np.searchsorted(faults, above.fault)
    return Survey(currents.own[faults], above, currents.pairs)
