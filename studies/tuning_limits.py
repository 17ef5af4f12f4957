"""The settings that a search may try, and the limits that it must keep."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import smc
from components import Device
from protection.curves import LINKS, link_key
from protection.guards import guard_arrays
from protection.sizing import least_pickups_a, links_that_carry
from protection.survey import margins

_LINK_STEPS, _FACTORS = (0, 1, -1, 2, -2, 4, 6), (1.25, 0.8, 2.0, 0.5, 1.1, 0.9)
_MULTIPLIERS = (0.025, 15.0)
_LONGEST_CLEARING_S = 10.0


def columns_to_search(device: Device) -> list[str]:
    """A ground element's multipliers follow the phase element's, unless it has its own."""
    if device._follows_link:
        return ["link"]
    if not device.has_relay:
        return []
    fast, slow = device.shots
    columns = ["fast_time_multiplier"] * bool(fast) + ["time_multiplier"] * bool(slow)
    columns = ["pickup_a", *columns, "ground_pickup_a", *(f"ground_{column}" for column in columns)]
    return [column for column in columns if getattr(device, column)]


class Limits:
    """Whatever the study does not meet at the start may only get no worse."""

    def __init__(self, study: smc.Study) -> None:
        self._study, start = study, margins(study._model.guards, study._survey)
        self._least_slack_s = np.minimum(np.nan_to_num(start.slack_s), 0.0)
        self._longest_s = np.fmax(start.slowest_s, _LONGEST_CLEARING_S)

    def neighbours(self, row: int, column: str, device: Device) -> Iterator[Any]:
        """Other values near the one that a device has now, which carry its load."""
        network, value = self._study.network, getattr(device, column)
        first = getattr(network.devices[row], column)
        if column == "link":
            for speed in "KT":
                sizes, carrying = (
                    [link for link in LINKS if link[-1] == speed],
                    links_that_carry(network, device, speed),
                )
                place = sizes.index(link_key(value)[:-1] + speed)
                near = (sizes[place + step] for step in _LINK_STEPS if 0 <= place + step < len(sizes))
                yield from (link for link in near if link in carrying or int(link[:-1]) >= int(link_key(first)[:-1]))
            return
        lowest, highest = _MULTIPLIERS
        if column.endswith("pickup_a"):
            lowest, highest = least_pickups_a(network, device)[column], np.inf
        for factor in _FACTORS:
            yield min(max(float(f"{value * factor:.2g}"), min(lowest, first)), max(highest, first))

    def allow(self, trial: smc.Study) -> bool:
        found = margins(guard_arrays(trial.network, {}), self._study._survey)
        return not ((found.slack_s < self._least_slack_s).any() or (found.slowest_s > self._longest_s).any())
