"""Faults that differ by kind of branch, or by a class that branches name."""

from collections.abc import Iterator, Sequence
from typing import get_args

from pydantic import Field

from components.branches import Branch, BranchKind
from components.checked import Name
from components.errors import InputError, Problem, suggest
from protection.faults import SHARE_FIELDS, Faults

_MOST_CLASSES = 100


class FaultClass(Faults):
    """The faults of some branches. What a row leaves out is as in the study's `faults`.

    But once it gives the share of one type, the others are 0.
    """

    name: Name = Field(description="a kind of branch, or the name of a class")
    """A kind of branch such as `cable`, or any name that branches give as their `fault_class`."""

    def _over(self, faults: Faults) -> Faults:
        own = {name: value for name, value in self._given().items() if name != "name"}
        shares = dict.fromkeys(SHARE_FIELDS.values(), 0.0) if own.keys() & SHARE_FIELDS.values() else {}
        # The numbers of one distribution mean nothing in another.
        stale = [name for name in Faults.model_fields if name.startswith("resistance")]
        is_new = (
            "resistances_ohm" in own or own.get("resistance_distribution", faults._resistance) != faults._resistance
        )
        general = {name: value for name, value in faults._given().items() if not (is_new and name in stale)}
        return Faults().model_copy(update=general | shares | own)

    def _problems(self) -> Iterator[Problem]:
        """They show only beside the study's own settings."""
        yield from ()


def class_of_branches(branches: Sequence[Branch], classes: Sequence[FaultClass]) -> list[int]:
    """0 for the study's own faults, and then each class."""
    number = {own.name: index for index, own in enumerate(classes, 1)}
    by_kind = {name.casefold(): index for name, index in number.items()}
    return [number.get(branch.fault_class or "") or by_kind.get(branch.kind, 0) for branch in branches]


def class_problems(faults: Faults, classes: Sequence[FaultClass], branches: Sequence[Branch]) -> Iterator[Problem]:
    if len(classes) > _MOST_CLASSES:
        yield classes[_MOST_CLASSES]._problem("name", f"the limit is {_MOST_CLASSES} classes. Join some.")
    names, used = [own.name for own in classes], {branch.fault_class: branch for branch in branches[::-1]}
    for index, own in enumerate(classes):
        if own.name in names[:index]:
            yield own._problem("name", f'"{own.name}" is in an earlier row too. Rename or remove one.')
        try:
            own._over(faults)
        except InputError as error:
            yield from (own._problem(problem.column, problem.text) for problem in error.problems)
    for name, branch in used.items():
        if name and name not in names:
            yield branch._problem("fault_class", f'fault_classes has no "{name}". {suggest(name, names)}')


def unused_classes(classes: Sequence[FaultClass], branches: Sequence[Branch]) -> list[str]:
    used = set(class_of_branches(branches, classes))
    return [own.name for n, own in enumerate(classes, 1) if n not in used and own.name not in get_args(BranchKind)]
