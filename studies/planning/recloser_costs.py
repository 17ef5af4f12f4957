"""What the faults of each branch cost, for each site that could hold the nearest new recloser above it.

A new recloser spares those who are not below it, and leaves the others out for as long as they were. So one pass of
the rules of restoration gives every term of Zambon, Garcia and Azeredo's (2008) sums, with switching and ties too.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

import smc
from components.kernel import NONE, Floats, Integers, Records, records
from smc.alone import stages_of
from studies.planning.sites import standing
from weather.processes import PLANNED

INDICES = ("SAIFI", "SAIDI", "MAIFI", "MAIFIe", "ENS")
NO_LIMIT = 2**30


class Feeder(NamedTuple):
    """The branches as a tree, parents first.

    A node's *chain* is the sites from its nearest guard down to itself. Its costs start at `first_cost`: with no new
    recloser on the chain, and then with the nearest at each of its sites in turn.
    """

    nodes: Records
    costs: Floats


def feeder_of(study: smc.Study, sites: Sequence[int], weights: Mapping[str, float], shots: int, series: int) -> Feeder:
    """The costs are sums of indices with these `weights`. At most `series` reclosers may stand on any path."""
    nodes, chains = _tree(study, sites, series)
    as_it_is = smc.analytic(study).by("component")
    costs = np.zeros(len(chains))
    costs[nodes.first_cost] = (as_it_is[list(weights)].to_numpy() @ list(weights.values()))[nodes.branch]
    _add_new_reclosers(study, nodes, chains, costs, weights, shots)
    return Feeder(nodes, costs)


def _tree(study: smc.Study, sites: Sequence[int], series: int) -> tuple[Records, Integers]:
    """With the branch of the site that each cost is for."""
    network, tree = study.network, study.network._layout.tree
    order = [tree.feeding_branch[bus] for bus in tree.order if tree.parent[bus] != NONE]
    order += sorted(set(range(len(network.branches))) - set(order))  # those that close loops
    node_of, devices, is_site = dict(zip(order, range(len(order)), strict=True)), standing(network), set(sites)
    rows, chains, handed, in_series = [], list[int](), list[list[int]](), list[int]()
    for branch in order:
        parent = node_of.get(tree.feeding_branch[network._layout.upper_and_lower(branch)[0]], NONE)
        kinds = [[device.kind for device in devices.get((branch, is_start), ())] for is_start in (True, False)]
        starts, ends = (any(kind != "switch" for kind in own) for own in kinds)
        inherited = [] if parent == NONE else handed[parent]
        chain = ([] if starts else inherited) + [branch] * (branch in is_site)
        rows.append((branch, parent, len(inherited), len(chain), len(chains), branch in is_site, starts, ends))
        handed.append([] if ends else chain)
        in_series.append((0 if parent == NONE else in_series[parent]) + (kinds[0] + kinds[1]).count("recloser"))
        chains += [NONE, *chain]
    fields: dict[str, type] = dict.fromkeys(("branch", "parent", "inherited", "chain", "first_cost"), np.int64)
    fields |= dict.fromkeys(("is_site", "starts_guarded", "ends_guarded"), np.bool_)
    nodes = records(len(rows), **fields, child=np.int64, sibling=np.int64, room=np.int64)
    nodes[list(fields)] = rows
    child, sibling = [NONE] * (len(rows) + 1), [NONE] * len(rows)
    for node, parent in reversed(list(enumerate(nodes.parent.tolist()))):
        sibling[node], child[parent] = child[parent], node
        if parent != NONE:
            in_series[parent] = max(in_series[parent], in_series[node])
    nodes.child, nodes.sibling, nodes.room = child[:-1], sibling, series - np.array(in_series)
    return nodes, np.array(chains)


def _add_new_reclosers(
    study: smc.Study, nodes: Records, chains: Integers, costs: Floats, weights: Mapping[str, float], shots: int
) -> None:
    model, weight = study._model, dict.fromkeys(INDICES, 0.0) | dict(weights)
    loads, low, high = _loads_below(study)
    shares = loads.customers / (study.network.customers or 1)
    node_of, before = np.argsort(nodes.branch), np.append(0, shares.cumsum())
    faults = _faults(study, shots, weight)
    faults = faults[nodes.chain[node_of[faults["component"]]] > 0]
    lone, switching = stages_of(model), model.switching
    for (zone, repair_h), rows in faults.groupby(["zone", "repair_h"]).indices.items():
        own, rates = (
            nodes[node_of[faults["component"].to_numpy()[rows]]],
            faults[["sustained", "blinks"]].to_numpy()[rows],
        )
        fault = np.arange(len(own)).repeat(own["chain"])
        cells = np.arange(len(fault)) + (own["first_cost"] + 1 - (own["chain"].cumsum() - own["chain"]))[fault]
        first, end = low[chains[cells]], high[chains[cells]]
        span = slice(first.min(), end.max())
        stages = np.sort(lone.stages[slice(*lone.zones[zone].tolist()[:2])], order="first")
        if len(stages) == 0:
            continue  # nothing there is supplied
        stages = stages[np.searchsorted(stages["first"], loads.zone[span], side="right") - 1]
        due_h = stages["after_h"] + model.travel_h * ~stages["remote"]
        hours = np.minimum(due_h, max(model.travel_h + repair_h, switching.last_remote_h))
        blinks = stages["remote"] & (due_h <= np.minimum(hours, switching.sustained_after_h))
        each = np.where(
            blinks,
            shares[span] * (weight["MAIFI"] + weight["MAIFIe"]),
            shares[span] * (weight["SAIFI"] + weight["SAIDI"] * hours) + loads.kw[span] * weight["ENS"] * hours,
        )
        out = np.append(0, each.cumsum())
        sustained, blinked = out[end - span.start] - out[first - span.start], before[end] - before[first]
        np.add.at(costs, cells, rates[fault, 0] * sustained + rates[fault, 1] * blinked)


def _faults(study: smc.Study, shots: int, weight: Mapping[str, float]) -> pd.DataFrame:
    """Under a recloser of so many shots: the rate of those that lock it out, and the weighted rate of blinks."""
    model, failures = study._model, study._mean_failures[study._mean_failures.origin != PLANNED]
    own, origins = model.components[failures.component], model.origins[failures.origin]
    temporary = failures.rate * np.where(
        np.isnan(origins.temporary_share), own.temporary_share, origins.temporary_share
    )
    cleared = np.diff(model.odds.opening_below, prepend=0)[own.fault_class, : shots - 1]
    events, blinks = temporary * cleared.sum(axis=1), temporary * (cleared @ np.arange(1, cleared.shape[1] + 1))
    columns = {"component": failures.component, "zone": own.zone, "sustained": failures.rate - events}
    columns["repair_h"] = np.where(np.isnan(origins.repair_h), own.repair_h, origins.repair_h)
    return pd.DataFrame(columns | {"blinks": weight["MAIFI"] * blinks + weight["MAIFIe"] * events})


def _loads_below(study: smc.Study) -> tuple[Records, Integers, Integers]:
    """The loads in depth-first order, and by branch the range of those below it."""
    network, tree = study.network, study.network._layout.tree
    place, size = np.argsort(tree.order), [1] * len(tree.order)
    for bus in reversed(tree.order):
        if tree.parent[bus] != NONE:
            size[tree.parent[bus]] += size[bus]
    at = place[np.array([network._layout.graph.bus_index[load.bus] for load in network.loads], int)]
    lower = np.array([network._layout.upper_and_lower(branch)[1] for branch in range(len(network.branches))])
    low, high = (np.searchsorted(np.sort(at), own) for own in (place[lower], (place + size)[lower]))
    return study._model.loads[np.argsort(at, kind="stable")], low, high
