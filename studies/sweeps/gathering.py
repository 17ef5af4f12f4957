"""From points, in any order, to a sweep's dataset."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from components.kernel import Floats
from smc.results.result_file import FORMAT
from studies.sweeps import sensitivity
from studies.sweeps.plan import GRID, Plan
from studies.sweeps.store import Origin
from studies.sweeps.tasks import Point

SUFFIXES = ("", "_low", "_high", "_beta")


class Gathered:
    """A few numbers for each point, and nothing more."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.years, self._faults, self._seconds = (np.zeros(plan.size, kind) for kind in (np.int64, np.int64, float))
        self.errors: dict[int, str] = {}
        self._figures: dict[str, Floats] = {}
        self._units: dict[str, str] = {}
        self._first_with: dict[str, tuple[int, int]] = {}
        self._pulls: dict[int, Point] = {}
        self._seeds: set[int] = set()
        self._notes: Counter[str] = Counter()

    def add(self, stored: Point) -> None:
        point = stored["point"]
        if self.years[point]:
            return
        if "error" in stored:
            self.errors[point] = stored["error"]
            return
        self.errors.pop(point, None)
        self.years[point], self._faults[point], self._seconds[point] = (
            stored[key] for key in ("years", "faults", "seconds")
        )
        for place, (name, (unit, *figures)) in enumerate(stored["indices"].items()):
            if name not in self._figures:
                self._figures[name], self._units[name] = np.full((self._plan.size, len(SUFFIXES)), np.nan), unit
            self._figures[name][point] = np.array(figures, float)
            self._first_with[name] = min(self._first_with.get(name, (point, place)), (point, place))
        if len(self._seeds) < 2:
            self._seeds.add(stored["seed"])
        self._notes.update(
            "too few faults to trust their intervals" if "faults" in own else "not reached their β"
            for own in stored["notes"]
        )
        if "pulls" in stored:
            self._pulls[point] = stored

    def dataset(self, origin: Origin) -> xr.Dataset:
        plan, names = self._plan, sorted(self._figures, key=self._first_with.__getitem__)
        dimensions = [key_of(own.address) for own in plan.parameters] if plan.method == GRID else ["point"]
        shape = plan.shape if plan.method == GRID else (plan.size,)
        errors = np.full(plan.size, "", object)
        errors[list(self.errors)] = list(self.errors.values())
        variables: dict[str, Any] = {
            key_of(name) + suffix: (
                dimensions,
                self._figures[name][:, place].reshape(shape),
                {"units": self._units[name] if place < 3 else "1"},
            )
            for name in names
            for place, suffix in enumerate(SUFFIXES)
        }
        for name, values in (
            ("years", self.years),
            ("faults", self._faults),
            ("seconds", self._seconds),
            ("error", errors),
        ):
            variables[name] = dimensions, values.reshape(shape)
        notes = [
            *origin.notes,
            *(f"{count:,} of the points have {text}. Run more years." for text, count in sorted(self._notes.items())),
        ]
        dataset = xr.Dataset(variables, self._coordinates())
        if plan.method != GRID and names:
            figures = {name: self._figures[name] for name in names}
            dataset = dataset.merge(sensitivity.analysed(plan, figures, self._pulls, self.years > 0, notes))
        elif names and self.years.all():
            notes += _idle_parameters(plan, np.stack([own[:, 0] for own in self._figures.values()], axis=1))
        dataset.attrs = {"format": FORMAT, "kind": "sweep", "program": origin.program, "study": origin.name}
        dataset.attrs |= {"method": plan.method, **({"seed": min(self._seeds)} if len(self._seeds) == 1 else {})}
        listed = {"parameters": [key_of(own.address) for own in plan.parameters], "indices": list(map(key_of, names))}
        listed["ranges"] = [own.in_words(bool(len(plan.shares))) for own in plan.parameters]
        return dataset.assign_attrs({name: json.dumps(own) for name, own in (listed | {"warnings": notes}).items()})

    def _coordinates(self) -> dict[str, Any]:
        plan, coordinates = self._plan, dict[str, Any]()
        for own in plan.parameters:
            is_grid = plan.method == GRID
            values = own.values if is_grid else (plan.values(point).get(own.address) for point in range(plan.size))
            array = np.array([own.coordinate(value) for value in values], None if own.is_number else object)
            coordinates[key_of(own.address)] = (
                key_of(own.address) if is_grid else "point",
                array,
                {"units": "factor"} if own.is_factor else {},
            )
        return coordinates


def _idle_parameters(plan: Plan, means: Floats) -> Iterator[str]:
    grid = np.nan_to_num(means).reshape(*plan.shape, -1)
    for axis, own in enumerate(plan.parameters):
        if len(own.values) > 1 and not np.ptp(grid, axis=axis).any():
            yield f"No index changes with {own.address}. Check that the study uses it, or run more years."


def key_of(name: str) -> str:
    """NetCDF takes a slash for the start of a group."""
    return name.replace("/", "_")
