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
from protection.sizing import links_that_carry, rating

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


def size_devices(study: smc.Study, rule: Rule = "load") -> Settings:
    """By `load`: each pickup, and the next link, at 1.5 times the load current (Costa 2019).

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
        elif device.has_relay and device.pickup_a and rule == "load":
            cells = rating(network, device.kind, network._layout.branch_index[device.branch], device.end)
            values[row, "pickup_a"] = cells["pickup_a"]
    warnings = [
        f"For {listing(names)}, no link that meets the other rules {demand}." for demand, names in unmet.items()
    ]
    return Settings(*as_changes(study, values), tuple(warnings))


def require_currents(study: smc.Study) -> None:
    if not isinstance(study, smc.Study):
        raise InputError("This takes a Study. Get one from studies.load(name).")
    if not study.network.has_impedances:
        raise InputError("Settings need currents, and the network has no impedances. Give each line a line_code.")
    if not len(study._model.guards.table):
        raise InputError("This study has no breaker, recloser or fuse. Add some, or set defaults.protection = true.")


def as_changes(study: smc.Study, values: dict[Setting, Any]) -> tuple[dict[str, Any], pd.DataFrame]:
    devices = study.network.devices
    rows = [(devices[row].name, column, getattr(devices[row], column), new) for (row, column), new in values.items()]
    table = pd.DataFrame(rows, columns=["device", "setting", "before", "after"], dtype=object)
    return {f"devices.{name}.{column}": new for name, column, _, new in rows}, table.set_index(["device", "setting"])
