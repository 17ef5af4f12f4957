"""New ratings for a study's devices."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal, get_args

import pandas as pd

import smc
from components import InputError
from components.errors import listing
from protection.curves import link_key
from protection.grading import graded_links
from protection.sizing import least_pickups_a, links_that_carry
from smc.study import require_guards
from studies.loading import change

Rule = Literal["load", "coordination"]
Setting = tuple[int, str]
"""A device's row, and a column."""


@dataclass(frozen=True, eq=False)
class Settings:
    changes: dict[str, Any]
    """For `studies.change`."""
    table: pd.DataFrame
    """By `device` and `setting`: `before` and `after`."""
    warnings: tuple[str, ...]
    """Those of the study with these settings, and then their own."""


def size_devices(study: smc.Study, rule: Rule = "load") -> Settings:
    """By `load`: each pickup, and the next link, at 1.5 times the load current (Costa 2019).
    A ground pickup only rises.

    By `coordination`: the smallest link that carries as much, outlasts the devices below it, clears before the relays
    above, and is saved by the nearest fast shots, in every bolted fault. Relays stay as they are.
    """
    require_currents(study)
    if rule not in get_args(Rule):
        raise InputError(f'There is no rule "{rule}". Choose {listing(get_args(Rule), last="or")}.')
    network, values, unmet = study.network, dict[Setting, Any](), defaultdict[str, list[str]](list)
    graded = graded_links(network, study._model.guards, study._survey) if rule == "coordination" else {}
    for row in sorted(study._model.guards.table.device_row.tolist()):
        device = network.devices[row]
        if device.link and device._follows_link:
            if not (links := links_that_carry(network, device, link_key(device.link)[-1])):
                unmet["carries the load"].append(device.name)
            elif row in graded or rule == "load":
                values[row, "link"] = graded[row].link if row in graded else links[0]
            for demand in graded[row].unmet if row in graded else ():
                unmet[demand].append(device.name)
        elif device.has_relay and rule == "load":
            least_a = least_pickups_a(network, device)
            values |= {(row, "pickup_a"): least_a["pickup_a"]} if device.pickup_a else {}
            if device.ground_pickup_a:
                values[row, "ground_pickup_a"] = max(device.ground_pickup_a, least_a["ground_pickup_a"])
    warnings = [
        f"For {listing(names)}, no link that meets the other rules {demand}." for demand, names in unmet.items()
    ]
    changes, table = as_changes(study, values)
    return Settings(changes, table, (*change(study, changes).warnings, *warnings))


def require_currents(study: smc.Study) -> None:
    require_guards(study)
    if not study.network.has_impedances:
        raise InputError("Settings need currents, and the network has no impedances. Give each line a line_code.")


def as_changes(study: smc.Study, values: dict[Setting, Any]) -> tuple[dict[str, Any], pd.DataFrame]:
    devices = study.network.devices
    rows = [(devices[row].name, column, getattr(devices[row], column), new) for (row, column), new in values.items()]
    table = pd.DataFrame(rows, columns=["device", "setting", "before", "after"], dtype=object)
    return {f"devices.{name}.{column}": new for name, column, _, new in rows}, table.set_index(["device", "setting"])
