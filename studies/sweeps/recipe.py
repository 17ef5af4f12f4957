"""All that is needed to build and run any point of a sweep, on any machine, with no file."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import smc
from components.formats.shelf import Shelf, using
from components.formats.tables import Reading
from smc.simulation import settings_of
from smc.study import require_study
from studies.draft import Change, Draft
from studies.loading import case_changes, finish, prepare
from studies.sweeps.parameters import CASE

_EARLY = ("model.", "defaults.", "network.", "curve_files.", "curves.", "simulation.years", "simulation.precision")
"""What bears on reading the model and filling its gaps. Any other change can wait until that is done."""
_MOST_PREPARED = 16


class Stopping(NamedTuple):
    """What was given in place of the study's own."""

    years: int | None = None
    precision: float | None = None
    seed: int | None = None


class Recipe:
    """Each file is read when a point first needs it. Once all points are checked, the shelf holds all."""

    def __init__(
        self, draft: Draft, reading: Reading, case: str | None, changes: Sequence[Change], stopping: Stopping
    ) -> None:
        self.draft, self.reading, self.case, self.changes, self.stopping = draft, reading, case, changes, stopping
        self.shelf: Shelf = {}
        # What a finished study has read is read again, so that it comes onto the shelf.
        draft.winds.clear()
        for row in draft.tables.get("causes") or ():
            row.built = None
        self._start()

    def _start(self) -> None:
        self._prepared, self._lock = lru_cache(_MOST_PREPARED)(self._prepare), threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        state = {name: own for name, own in self.__dict__.items() if not name.startswith("_")}
        return state | {"draft": replace(self.draft, winds=[], provisional=None)}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self.__dict__.update(state)
        self._start()

    def build(self, values: Mapping[str, Any]) -> smc.Study:
        """The study that `--set` with these values would give."""
        changes = [Change(address, value, f"--vary {address}") for address, value in values.items() if address != CASE]
        early = _Hashed(own for own in changes if own.address.startswith(_EARLY))
        with using(self.shelf):
            with self._lock:
                draft, reading, adds_devices = self._prepared(str(values[CASE]) if CASE in values else self.case, early)
            late = [own for own in changes if not own.address.startswith(_EARLY)]
            study = finish(draft.copy(), late, reading.copy(), adds_devices)
        require_study(study)
        return study

    def settings(self, study: smc.Study, threads: int) -> smc.Simulation:
        return settings_of(study, *self.stopping, threads)

    def _prepare(self, case: str | None, early: Sequence[Change]) -> tuple[Draft, Reading, bool]:
        draft, reading = self.draft.copy(), self.reading.copy()
        adds_devices = prepare(draft, [*case_changes(draft, case, reading), *self.changes, *early], reading)
        draft.build_ahead()
        return draft, reading, adds_devices


class _Hashed(tuple[Change, ...]):
    """A value may be a list."""

    __slots__ = ()

    def __hash__(self) -> int:
        return hash(repr(self))
