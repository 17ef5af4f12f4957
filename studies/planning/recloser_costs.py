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
from smc.engine.model import Model
from smc.outages.alone import stages_of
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


def feeders_of(study: smc.Study, sites: Sequence[int], shots: int, series: int) -> dict[str, Feeder]:
    """For each index that the study gives, or would with a recloser. At most `series` may stand on any path."""
    nodes, chains = _tree(study, sites, series)
    costs, as_it_is = _with_new_reclosers(study, nodes, chains, shots), smc.analytic(study).by("component")
    for name in (name for name in INDICES if name in as_it_is):
        costs[INDICES.index(name), nodes.first_cost] = as_it_is[name].to_numpy()[nodes.branch]
    return {name: Feeder(nodes, own) for name, own in zip(INDICES, costs, strict=True) if name in as_it_is or own.any()}


def blended(feeders: Mapping[str, Feeder], weights: Mapping[str, float]) -> Feeder:
    costs = np.sum([weights.get(name, 0.0) * own.costs for name, own in feeders.items()], axis=0)
    return next(iter(feeders.values()))._replace(costs=costs)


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


def _with_new_reclosers(study: smc.Study, nodes: Records, chains: Integers, shots: int) -> Floats:
    """By index and cost."""
    model, costs, (loads, low, high) = study._model, np.zeros((len(INDICES), len(chains))), _loads_below(study)
    shares, zones, kw = loads["customers"] / (study.network.customers or 1), loads["zone"], loads["kw"]
    node_of, before, lone = np.argsort(nodes.branch), np.append(0, shares.cumsum()), stages_of(model)
    faults = _faults(study, shots)
    faults = faults[nodes.chain[node_of[faults["component"]]] > 0]
    of_fault, rates = (
        np.asarray(nodes[node_of[faults["component"]]]),
        faults[["lockouts", "blinks", "events"]].to_numpy(),
    )
    all_stages, stages_by_zone = np.asarray(lone.stages), lone.zones[["first_stage", "end_stage"]].tolist()
    for (zone, repair_h), rows in faults.groupby(["zone", "repair_h"]).indices.items():
        if not len(stages := all_stages[slice(*stages_by_zone[zone])]):
            continue  # nothing there is supplied
        lengths, first_costs = of_fault["chain"][rows], of_fault["first_cost"][rows]
        fault = np.arange(len(rows)).repeat(lengths)
        cells = np.arange(len(fault)) + (first_costs + 1 - (lengths.cumsum() - lengths))[fault]
        first, end, own = low[chains[cells]], high[chains[cells]], rates[rows[fault]].T
        span, order = slice(first.min(), end.max()), stages["first"].argsort()
        stages = stages[order[np.searchsorted(stages["first"][order], zones[span], side="right") - 1]]
        out = np.zeros((len(INDICES), len(stages) + 1))
        out[:, 1:] = _of_a_lockout(model, stages, repair_h, shares[span], kw[span]).cumsum(axis=1)
        added = own[0] * (out[:, end - span.start] - out[:, first - span.start])
        added[2:4] += own[1:] * (before[end] - before[first])
        np.add.at(costs.T, cells, added.T)
    return costs


def _of_a_lockout(model: Model, stages: Records, repair_h: float, shares: Floats, kw: Floats) -> Floats:
    """By index and load, from the stage of restoration that reaches each."""
    due_h = stages["after_h"] + model.travel_h * ~stages["remote"]
    hours = np.minimum(due_h, max(model.travel_h + repair_h, model.switching.last_remote_h))
    blinks = stages["remote"] & (due_h <= np.minimum(hours, model.switching.sustained_after_h))
    hours = hours * ~blinks
    return np.array([shares * ~blinks, shares * hours, shares * blinks, shares * blinks, kw * hours])


def _faults(study: smc.Study, shots: int) -> pd.DataFrame:
    """Under a recloser of so many shots: the rates of its `lockouts`, its `blinks`, and the `events` that blink."""
    model, failures = study._model, study._mean_failures[study._mean_failures.origin != PLANNED]
    own, origins = model.components[failures.component], model.origins[failures.origin]
    share = np.where(np.isnan(origins.temporary_share), own.temporary_share, origins.temporary_share)
    cleared = (failures.rate * share)[:, None] * np.diff(model.odds.opening_below, prepend=0)[
        own.fault_class, : shots - 1
    ]
    columns = {"component": failures.component, "zone": own.zone, "events": cleared.sum(axis=1)}
    columns |= {"lockouts": failures.rate - columns["events"], "blinks": cleared @ np.arange(1, cleared.shape[1] + 1)}
    return pd.DataFrame(columns | {"repair_h": np.where(np.isnan(origins.repair_h), own.repair_h, origins.repair_h)})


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
