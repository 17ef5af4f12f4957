"""Where on a network a new device can stand."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Literal

import numpy as np

import smc
from components import Device, InputError, Network
from components.circuit import nominal_kv
from components.errors import suggest
from components.kernel import NONE
from protection.sizing import HIGHEST_LOW_KV


def open_branches(network: Network, only: Sequence[str], forbid: Sequence[str]) -> list[int]:
    """From the sources outwards: the lines and cables above 1 kV that are supplied, on no loop and no tie."""
    layout, tree = network._layout, network._layout.tree
    unfit = {branch for loop in tree.loops for branch in loop} | {branch for branch, _ in layout.open_ends}
    unfit |= _matching(network, forbid or ())
    allowed = _matching(network, only) if only else range(len(network.branches))
    kv = nominal_kv(network) if network.has_impedances else np.zeros(len(layout.graph))
    return [
        branch
        for bus in tree.order
        if (branch := tree.feeding_branch[bus]) in allowed
        and branch not in unfit
        and layout.is_supplied(bus)
        and network.branches[branch].is_conductor
        and not 0 < (kv[bus] or 0) <= HIGHEST_LOW_KV
    ]


def _matching(network: Network, patterns: Sequence[str]) -> set[int]:
    index, found = network._layout.branch_index, set[int]()
    for pattern in map(str, [patterns] if isinstance(patterns, str | int) else patterns):
        fitting = (own for name, own in index.items() if fnmatchcase(name.casefold(), pattern.casefold()))
        if not (rows := [index[pattern]] if pattern in index else list(fitting)):
            raise InputError(f'No branch matches "{pattern}". {suggest(pattern, index)}')
        found.update(rows)
    return found


def end_of(network: Network, branch: int, is_start: bool) -> Literal["from", "to"]:
    """The end that is nearer the source, or the other, as the branch's row is written."""
    layout = network._layout
    return "from" if (layout.upper_and_lower(branch)[0] == layout.graph.ends[branch][0]) == is_start else "to"


def standing(network: Network) -> dict[tuple[int, bool], list[Device]]:
    """The closed devices that head a zone, by branch and whether they are at its start."""
    found = defaultdict(list)
    for device in (network.devices[row] for row in network._layout.zones.device if row != NONE):
        branch = network._layout.branch_index[device.branch]
        found[branch, device.end == end_of(network, branch, True)].append(device)
    return found


def tie_complications(study: smc.Study) -> Iterator[str]:
    """What makes the worth of one device depend on where the others stand, beyond what the programmes allow for."""
    model, ties = study._model, study._model.switching.ties
    ties = ties[ties.switching_h < np.inf]
    if len(ties) and (model.switching.has_limits or study.restoration.load_flow):
        yield "ties with limits"
    guards = model.guards.table[model.guards.table.above == NONE]
    tops = np.full(len(model.zones), NONE)
    for zone in guards.zone:
        tops[zone : model.zones.end[zone]] = zone
    if ((tops[ties.zone] == tops[ties.lender]) & (model.zones.root[ties.zone] == model.zones.root[ties.lender])).any():
        yield "ties within one feeder"
    if study.mobile_generators:
        yield "mobile generators"
    if len(model.fleet.keepers):
        yield "islands"
