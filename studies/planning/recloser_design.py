"""The devices that a choice of sites for reclosers means."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

import smc
from components import Device, InputError
from components.errors import counted
from components.kernel import NONE
from components.models.imported import unique
from protection.sizing import LOAD_MARGIN, rating
from smc.restoration import switching_h
from studies.planning.advice import with_devices
from studies.planning.recloser_costs import INDICES
from studies.planning.sites import end_of, open_branches, standing, tie_complications


class Design:
    """`bare` is the study with no new recloser, and without those that may move."""

    def __init__(self, study: smc.Study, move: bool, settings: Mapping[str, Any]) -> None:
        if fixed := {"name", "branch", "end", "kind", "normally_open"} & {*settings}:
            raise InputError(f"The {min(fixed)} of a new recloser is for the search to give. Leave it out.")
        self._study, self._names, self._settings = study, {device.name for device in study.network.devices}, settings
        self.template = Device(name="new recloser", branch="any", kind="recloser", **settings)
        self._movable = {self._switch_for(device): device for device in (_line_reclosers(study) if move else ())}
        self.bare = with_devices(study, list(self._movable.values()), list(self._movable)) if self._movable else study
        self.standing, self._recloser_at = standing(self.bare.network), cache(self._new_recloser)
        self.study_with = lru_cache(2)(self._study_with)

    def sites(self, only: Sequence[str], forbid: Sequence[str], count: int) -> list[int]:
        sites = [
            branch
            for branch in open_branches(self.bare.network, only, forbid)
            if not any(own.kind in ("breaker", "recloser") for own in self.standing.get((branch, True), ()))
        ]
        if count > len(sites):
            raise InputError(
                f"There is room for {counted(len(sites), 'more recloser')}, not {count}: one on each allowed line or "
                "cable that has no breaker or recloser at its start. Ask for fewer, or allow more branches."
            )
        return sites

    def difference(self, branches: Sequence[int]) -> tuple[list[Device], list[Device]]:
        """The study's devices that go, and those that come."""
        switches, gone, new = dict(self._movable), list[Device](), list[Device]()
        for old, recloser in map(self._recloser_at, branches):
            if not (old and switches.pop(old, None)):
                gone += [old] if old else []
                new.append(recloser)
        return [*gone, *switches.values()], [*new, *switches]

    def _study_with(self, branches: tuple[int, ...]) -> smc.Study:
        gone, new = self.difference(branches)
        return with_devices(self._study, gone, new) if gone or new else self._study

    def complications(self) -> dict[str, tuple[str, ...]]:
        """What the table of costs leaves out, each with the indices that it may bear on."""
        model, restoration = self.bare._model, self.bare.restoration
        is_remote = self.template.remote or model.switching.heads.remote.any() or model.switching.ties.remote.any()
        of_switching = list(tie_complications(self.bare))
        of_switching += ["reclosers that also switch"] * (
            restoration.switching and switching_h(self.template) < math.inf
        )
        of_clearing = {
            "fuse saving": self.bare._coordination == "fuse-saving",
            "devices that fail": model.guards.can_fail or self.template.failure_probability,
            "single-pole devices": len(model.poles) or self.template.single_pole,
            "sectionalizers": model.guards.habits.counts.any(),
        }
        found = dict.fromkeys(of_switching, INDICES if is_remote else ("SAIDI", "ENS"))
        return {**found, **dict.fromkeys(filter(of_clearing.get, of_clearing), INDICES)}

    def notes(self, new: Sequence[Device]) -> Iterator[str]:
        if any(device.kind == "recloser" for device in new):
            fast, slow = self.template.shots
            yield f"A new recloser makes {fast} fast shots and {slow} slow."
            if self.bare.restoration.switching and switching_h(self.template) == math.inf:
                yield "It is switched only where the device that it replaces was, unless it is given a switching_h."
            if self.bare.network.has_impedances and "pickup_a" not in self._settings:
                yield f"It picks up at {LOAD_MARGIN:g} times its load. Check its coordination, or let smc tune set it."

    def _new_recloser(self, branch: int) -> tuple[Device | None, Device]:
        """With the device that it replaces: a guard rather than a switch."""
        network, end = self.bare.network, end_of(self.bare.network, branch, True)
        old = min(self.standing.get((branch, True), ()), key=lambda own: own.kind == "switch", default=None)
        name = network.branches[branch].name
        cells: dict[str, Any] = {
            "name": unique(self._names, f"R {name}"[:190]),
            "branch": name,
            "end": end,
            "kind": "recloser",
        }
        rated = rating(network, "recloser", branch, end) if network.has_impedances else {}
        return old, Device(**cells, **{**rated, **(_duties(old) if old else {}), **self._settings})

    def _switch_for(self, recloser: Device) -> Device:
        name = unique(self._names, f"S {recloser.branch}"[:190])
        return Device(name=name, branch=recloser.branch, end=recloser.end, kind="switch", **_duties(recloser))


def _duties(device: Device) -> dict[str, Any]:
    """What a device does besides clearing faults."""
    duties = {key: own for key, own in device._given().items() if key in ("remote", "capacity_kw") and own}
    return duties | ({"switching_h": switching_h(device)} if switching_h(device) < math.inf else {})


def _line_reclosers(study: smc.Study) -> list[Device]:
    """Those with a breaker or recloser above them."""
    guards, is_headed = study._model.guards.table, {NONE: False}
    devices = [study.network.devices[row] for row in guards.device_row]
    for guard, above in enumerate(guards.above.tolist()):
        is_headed[guard] = is_headed[above] or devices[guard].has_relay
    return [
        own for own, above in zip(devices, guards.above, strict=True) if own.kind == "recloser" and is_headed[above]
    ]
