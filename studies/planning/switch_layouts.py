"""The layouts of switches that a study could have, and what each costs."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import smc
from components import Device
from components.kernel import NONE, Flags
from components.models.imported import unique
from smc.restoration import USUAL_SWITCHING_H, switching_h
from smc.trials import Trials
from studies.planning.advice import with_devices
from studies.planning.sites import end_of, standing

MOST_SITES = 200
_FAULTS_IN_A_DESCENT, _MOST_MOVES, _NEAR = 400_000, 1500, 6


class Site(NamedTuple):
    branch: int
    is_start: bool
    device: Device
    is_there: bool
    """Whether the study has this switch already."""


class Figures(NamedTuple):
    cost: float
    saidi: float


class Wish(NamedTuple):
    """What a layout must meet. `saidi_price` is added to the cost for each hour of SAIDI."""

    switches: int | None = None
    most_saidi: float = math.inf
    saidi_price: float = 0.0

    def rank(self, figures: Figures) -> tuple[float, float]:
        """Lower is better."""
        return max(figures.saidi - self.most_saidi * (1 + 1e-9), 0.0), figures.cost + self.saidi_price * figures.saidi


def sites_of(
    study: smc.Study, branches: list[int], starts_only: bool, keep: bool, notes: list[str]
) -> tuple[list[Site], list[Device]]:
    """With the switches that go because they stand where none may. Remote ones always stay."""
    network, names = study.network, {device.name for device in study.network.devices}
    devices, sites, gone, hours = standing(network), [], [], _switching_h(study, notes)
    ends = [(branch, is_start) for branch in branches for is_start in (True, False)]
    is_offered = set(ends[::2] if starts_only else ends)
    if len(is_offered) > MOST_SITES:
        is_offered = {(branch, True) for branch in _spread(study, branches)}
        notes.append(
            f"The limit is {MOST_SITES} new sites, so {len(is_offered)} were taken, at even steps of the hours that "
            "faults cost. Name branches to look closer at a part of the feeder."
        )
    for branch, is_start in ends:
        there = devices.get((branch, is_start), [])
        movable = [own for own in there if own.kind == "switch" and not (own.remote or keep)]
        if starts_only and not is_start:
            gone += movable
        elif movable:
            sites += [Site(branch, is_start, own, True) for own in movable]
        elif (branch, is_start) in is_offered and all(switching_h(own) == math.inf for own in there):
            name = network.branches[branch].name
            own, end = (
                unique(names, f"S {name[:180]} {'start' if is_start else 'end'}"),
                end_of(network, branch, is_start),
            )
            new = Device(name=own, branch=name, end=end, kind="switch", switching_h=hours)
            sites.append(Site(branch, is_start, new, False))
    return sites, gone


def _switching_h(study: smc.Study, notes: list[str]) -> float:
    if study.investment.switching_h is not None:
        return study.investment.switching_h
    manual = (own for own in study.network.devices if own.kind == "switch" and not (own.remote or own.normally_open))
    hours = next(iter(Counter(map(switching_h, manual)).most_common(1)), (USUAL_SWITCHING_H,))[0]
    notes.append(f"No investment.switching_h is given: a new switch is taken to need {hours:g} h.")
    return hours


def _spread(study: smc.Study, branches: Sequence[int]) -> Iterator[int]:
    """Branches that cut the tree into pieces whose faults cost about as much."""
    tree, by_component = study.network._layout.tree, smc.analytic(study).by("component")
    cost, allowed = by_component["ECOST"].to_numpy(), set(branches)
    below, step = [0.0] * len(tree.order), cost[list(branches)].sum() / MOST_SITES
    for bus in (bus for bus in reversed(tree.order) if tree.parent[bus] != NONE):
        if (branch := tree.feeding_branch[bus]) in allowed:
            below[bus] += cost[branch]
        if branch in allowed and below[bus] >= step > 0:
            yield branch
        else:
            below[tree.parent[bus]] += below[bus]


class Layouts:
    """A layout says for each site whether it has a switch. Every one that was tried is remembered."""

    def __init__(self, study: smc.Study, sites: Sequence[Site], gone: Sequence[Device]) -> None:
        self.sites, self.switch_cost = sites, study.investment.switch_cost or 0.0
        self.study = whole = with_devices(study, gone, [site.device for site in sites if not site.is_there])
        row_of = {device.name: row for row, device in enumerate(whole.network.devices)}
        self.trials = Trials(whole, np.array([row_of[site.device.name] for site in sites], np.int64))
        self._columns = [self.trials.names.index(name) for name in ("ECOST", "SAIDI")]
        self._fixed_cost = equipment_cost(whole) - self.switch_cost * len(sites)
        self.tried: dict[bytes, Figures] = {}

    def figures(self, layout: Flags) -> Figures:
        if (key := layout.tobytes()) not in self.tried:
            self.tried[key] = self.true(layout)
        return self.tried[key]

    def true(self, layout: Flags) -> Figures:
        """By the analytic method, and not remembered."""
        interruptions, saidi = self.trials.means(layout)[self._columns].tolist()
        return Figures(self._fixed_cost + self.switch_cost * int(layout.sum()) + interruptions, saidi)

    def without_generators(self) -> "Layouts":
        sites = [site._replace(is_there=True) for site in self.sites]
        return Layouts(self.study.model_copy(update={"mobile_generators": ()}), sites, ())

    def descended(self, layout: Flags, wish: Wish) -> Flags:
        """Add, take out or move one switch at a time, for as long as that gains and the trials last."""
        last, best = len(self.tried) + _FAULTS_IN_A_DESCENT // self.trials.size, wish.rank(self.figures(layout))
        has_gained = True
        while has_gained:
            has_gained = False
            for flips in self._moves(layout, wish.switches is None):
                (trial := layout.copy())[flips] ^= True
                if len(self.tried) > last:
                    return layout
                if wish.switches in (None, trial.sum()) and (rank := wish.rank(self.figures(trial))) < (
                    best[0],
                    best[1] * (1 - 1e-12),
                ):
                    layout, best, has_gained = trial, rank, True
        return layout

    def _moves(self, layout: Flags, may_count_change: bool) -> Iterator[list[int]]:
        yield from ([site] for site in range(len(layout) * may_count_change))
        taken, free = np.flatnonzero(layout).tolist(), np.flatnonzero(~layout).tolist()
        reach = len(layout) if len(taken) * len(free) <= _MOST_MOVES else _NEAR
        yield from ([site, other] for site in taken for other in free if abs(other - site) <= reach)

    def front(self, count: int | None) -> list[tuple[Flags, Figures]]:
        """Of all that were tried, those that no other beats in both cost and SAIDI, from the cheapest."""
        found: list[tuple[Flags, Figures]] = []
        for key, figures in sorted(self.tried.items(), key=lambda own: (round(own[1].cost, 6), own[1].saidi)):
            if count in (None, sum(key)) and (not found or figures.saidi < found[-1][1].saidi * (1 - 1e-9)):
                found.append((np.frombuffer(key, np.bool_), figures))
        return found


def costs_of(study: smc.Study) -> dict[str, float]:
    """A year of its closed switches, and of its mobile generators."""
    switches = sum(device.kind == "switch" and not device.normally_open for device in study.network.devices)
    generators = sum(row.annualised_cost for row in study.mobile_generators)
    return {"switches": switches * (study.investment.switch_cost or 0.0), "generators": float(generators)}


def equipment_cost(study: smc.Study) -> float:
    return sum(costs_of(study).values())
