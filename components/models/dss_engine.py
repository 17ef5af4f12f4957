"""The OpenDSS engine: a context of our own, in which a model is built and solved."""

import json
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from components.electrics import Part
from components.errors import InputError, Problem, listing
from components.extras import require
from components.kernel import Complexes
from components.models.dss_script import Script, Statement, Vocabulary

_MOST_ERRORS = 50
_MOST_ITERATIONS = 100
_PERMISSIONS = ("AllowChangeDir", "AllowDOScmd", "AllowEditor", "AllowForms")
_MOST_SOLUTIONS, _CONTROLS_DO_NOT_SETTLE = 10, 485
GUARD_CLASSES = ("fuse", "recloser", "relay")
_HELD_BACK = tuple(f"{kind}." for kind in (*GUARD_CLASSES, "fault"))
_FREEZING = re.compile(r"""(?i)set controlmode=off|(edit|batchedit|disable)\s+"?(reg|cap)control\.""")
_SINGULAR_ELEMENT = re.compile(r'(?i)inversion error for (\w+)[ .]"?([^"\s]+)')


class Solved(NamedTuple):
    dss: Any
    script: Script
    elements: dict[str, dict[str, int]]
    """The names in each class, in lower case, with their numbers."""

    def place(self, element: str) -> str:
        return self.script.places.get(element, element)

    def activate(self, element: str) -> None:
        """By its number where there are many, as the engine's search by name slows down with their count."""
        kind, _, name = element.partition(".")
        if kind in ("line", "transformer"):
            (self.dss.Lines if kind == "line" else self.dss.Transformers).Idx(self.elements[kind][name])
        else:
            self.dss.Circuit.SetActiveElement(element)

    def properties(self, kind: str, with_defaults: bool) -> dict[str, dict[str, Any]]:
        """By name and property, in lower case."""
        self.dss.Circuit.SetActiveClass(kind)
        rows = json.loads(self.dss.ActiveClass.ToJSON(int(with_defaults)) or "[]")
        return {row["Name"].lower(): {key.lower(): value for key, value in row.items()} for row in rows}


@contextmanager
def solved(path: Path, notes: list[str]) -> Iterator[Solved]:
    library = require("opendssdirect")
    # These hold for every context, the user's own too.
    allowed = {name: getattr(library.Basic, name)() for name in _PERMISSIONS}
    with tempfile.TemporaryDirectory() as scratch:
        for name in _PERMISSIONS:
            getattr(library.Basic, name)(False)
        dss, script = library.NewContext(), None
        try:
            dss.Basic.DataPath(scratch)
            script = Script(path, _vocabulary(), Path(scratch), notes)
            _build(dss, script, path.name)
            notes += map(str, script.files.misspelt.values())
            if script.unknown:
                notes.append(f"The model has no {listing(script.unknown, last='or')}, so that line does nothing.")
            if script.made_twice:
                notes.append(
                    f"{listing(script.made_twice)}: made twice, and the second is taken as an edit of the first."
                )
            if script.passed_over:
                notes.append(
                    f"The model is solved once, at its stated loads. Not run: {listing(script.passed_over, 12)}."
                )
            yield _solve(dss, script, notes, path.name)
        except library.DSSException as error:
            place = _blamed(error, script, path.name) if script else path.name
            raise InputError(Problem(_explained(error), place)) from None
        finally:
            dss.Basic.ClearAll()
            for name, value in allowed.items():
                with suppress(library.DSSException):
                    getattr(library.Basic, name)(value)


def active_part(dss: Any, name: str) -> Part:
    element = dss.CktElement
    nodes, terminals = element.NodeOrder(), element.BusNames()
    buses = [bus.partition(".")[0].lower() for bus in terminals]
    siemens = complexes(element.YPrim()).reshape(len(nodes), len(nodes)).T
    if name.startswith("autotrans."):  # its series winding ends on the other terminal's bus
        names = ["ground.0", *dss.Circuit.YNodeOrder()]
        pairs = [names[number].lower().rpartition(".") for number in element.NodeRef()]
        own = tuple(buses[0] if node == "0" else bus for bus, _, node in pairs)
        return Part(own, tuple(int(node) - 1 for _, _, node in pairs), siemens)
    width = len(nodes) // len(buses)
    return Part(tuple([bus for bus in buses for _ in range(width)]), tuple([node - 1 for node in nodes]), siemens)


def complexes(values: Any) -> Complexes:
    return np.array(values, np.float64).view(np.complex128)


def _build(dss: Any, script: Script, name: str) -> None:
    problems, failure = list(script.problems), require("opendssdirect").DSSException
    # With a file missing, the engine would only complain of what follows from that.
    statements = [] if any("there is no file" in problem.text for problem in problems) else script.statements
    for statement in _with_needed_solutions(statements):
        try:
            if statement.text == "solve":
                _solve_with_nothing_opening(dss)
            else:
                dss.Text.Command(statement.text)
        except failure as error:
            problems.append(
                Problem(
                    _explained(error, script.spaced_names.get(statement.place)), _blamed(error, script, statement.place)
                )
            )
            if len(problems) >= _MOST_ERRORS or not dss.Basic.NumCircuits():
                break
    if problems:
        raise InputError(*script.files.misspelt.values(), *problems)
    if not dss.Basic.NumCircuits():
        raise InputError(Problem("it makes no circuit. Give the master file, which has New Circuit.", name))


def _with_needed_solutions(statements: Sequence[Statement]) -> Iterator[Statement]:
    """One solution at the end serves, unless controls are frozen after one, or loads are allocated from one."""
    frozen_at = max((number for number, own in enumerate(statements) if _FREEZING.match(own.text)), default=0)
    needed = [number for number, own in enumerate(statements[:frozen_at]) if own.text == "solve"][-_MOST_SOLUTIONS:]
    for number, statement in enumerate(statements):
        if statement.text.startswith("allocateloads"):
            yield statement._replace(text="solve")
        if statement.text != "solve" or number in needed:
            yield statement


def _solve_with_nothing_opening(dss: Any) -> bool:
    """Faults are ours to draw, and devices ours to open. Returns whether the controls settled."""
    names = [name for name in dss.Circuit.AllElementNames() if name.lower().startswith(_HELD_BACK)]
    were_enabled = [name for name in names if _set_enabled(dss, name, False)]
    dss.Solution.MaxIterations(_MOST_ITERATIONS)
    dss.Solution.MaxControlIterations(_MOST_ITERATIONS)
    try:
        dss.Solution.Solve()
    except require("opendssdirect").DSSException as error:
        if error.args[0] != _CONTROLS_DO_NOT_SETTLE:
            raise
        dss.Text.Commands(["set controlmode=off", "solve"])
        return False
    finally:
        for name in (name for name in were_enabled if not name.lower().startswith("fault.")):
            _set_enabled(dss, name, True)
    return True


def _solve(dss: Any, script: Script, notes: list[str], name: str) -> Solved:
    elements: dict[str, dict[str, int]] = {}
    for element in dss.Circuit.AllElementNames():
        kind, _, own = element.lower().partition(".")
        numbers = elements.setdefault(kind, {})
        numbers[own] = len(numbers) + 1
    if faults := elements.get("fault"):
        notes.append(f"The model's own Fault objects are ignored: {listing(faults)}.")
    if not _solve_with_nothing_opening(dss):
        notes.append("The model's regulators or capacitors do not settle: they are taken where they stopped.")
    if not dss.Solution.Converged():
        raise InputError(Problem("OpenDSS's load flow does not converge. Check its loads, lengths and units.", name))
    dss.Text.Commands(["set controlmode=off tolerance=1e-7 maxiterations=40", "solve"])
    if not np.isfinite(dss.Circuit.AllBusVMag()).all():
        raise InputError(Problem("OpenDSS finds no voltages. Look for a conductor with no path to ground.", name))
    return Solved(dss, script, elements)


def _set_enabled(dss: Any, element: str, enabled: bool) -> bool:
    """Whether it was."""
    dss.Circuit.SetActiveElement(element)
    was_enabled = bool(dss.CktElement.Enabled())
    if was_enabled != enabled:
        dss.CktElement.Enabled(enabled)
    return was_enabled


def _blamed(error: Exception, script: Script, otherwise: str) -> str:
    """The engine finds some faults of an element only once it works out the whole circuit."""
    found = _SINGULAR_ELEMENT.search(str(error.args[-1]))
    return script.places.get(f"{found[1]}.{found[2]}".lower(), otherwise) if found else otherwise


def _explained(error: Exception, spaced: str | None = None) -> str:
    if spaced:
        return f'the name "{spaced}" has a space in it. Remove the space, or the line.'
    if found := _SINGULAR_ELEMENT.search(str(error.args[-1])):
        return f"{found[1].lower()} {found[2]} has a path with no impedance. Check its length, and its matrices' size."
    return f"OpenDSS says: {_words(error)} Mend that."


def _words(error: Exception) -> str:
    text = re.sub(r"\s+", " ", str(error.args[-1]))
    return text[:500].strip(" .") + "."


@cache
def _vocabulary() -> Vocabulary:
    library = require("opendssdirect")
    dss = library.NewContext()
    executive, classes = dss.Executive, {name.lower() for name in dss.Basic.Classes()}

    @cache
    def properties(kind: str) -> list[str]:
        if kind not in classes:
            return []
        dss.Text.Commands(["clear", "new circuit.empty"])
        with suppress(library.DSSException):  # some complain of what they lack, but are made
            dss.Text.Command(f"new {kind}.empty")
        return [name.lower() for name in dss.Element.AllPropertyNames()]

    return Vocabulary(
        [executive.Command(number).lower() for number in range(1, executive.NumCommands() + 1)],
        [executive.Option(number).lower() for number in range(1, executive.NumOptions() + 1)],
        properties,
    )
