"""An OpenDSS model as one list of commands that only build its circuit.

The engine never reads a script itself. Each statement is written again here from a short list of commands, options
and properties, so that none can run a program, load a library or write a file.
"""

import re
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from components.errors import InputError, Problem
from components.formats.files import LARGEST_FILE_MB
from components.models.dss_files import ModelFiles, in_any_case
from components.models.dss_syntax import first_parameter, parameters, spelt_out, unquoted
from components.models.imported import MOST_BUSES

MOST_STATEMENTS, MOST_INCLUDES, DEEPEST_INCLUDE = 10_000_000, 10_000, 50

_PASSED_ON = {"enable", "disable", "open", "close", "calcvoltagebases", "setkvbase", "makebuslist"}
_PASSED_ON |= {"allocateloads", "reconductor", "setloadandgenkv", "remove", "makeposseq"}
_OPTIONS = {"tolerance", "maxiterations", "miniterations", "maxcontroliter", "algorithm", "controlmode", "loadmodel"}
_OPTIONS |= {"loadmult", "genmult", "year", "%growth", "allocationfactors", "cfactors", "numallociterations"}
_OPTIONS |= {"voltagebases", "basefrequency", "defaultbasefrequency", "earthmodel", "cktmodel", "longlinecorrection"}
_FILE_PROPERTIES = {"csvfile", "sngfile", "dblfile", "pqcsvfile"}
_LIBRARIES = {"usermodel", "userdata", "shaftmodel", "shaftdata", "dynadll", "dynadata"}
_WATCHED = {"action", "debugtrace", *_FILE_PROPERTIES, *_LIBRARIES}
_HARMLESS_ACTION = re.compile(r"(?i)[\"']?(open|close|trip|normalize|[ocn]\b)")
_ARRAY_FILE = re.compile(r"""(?i)(?<=[(\[{])\s*(file|sngfile|dblfile)\s*=\s*("[^"]+"|'[^']+'|[^\s,)\]}]+)""")
_QUOTED_ARRAY_FILE = re.compile(r"""(?i)=\s*(["'])\s*((?:file|sngfile|dblfile)\s*=.*?)\1""")
_UNIT_OR_LIKE = re.compile(r"""(units?|like)\s*=\s*["'(\[]?([^\s,"')\]]+)""")
_UNITS = {unit[:2]: unit for unit in ("none", "mi", "kft", "km", "m", "ft", "in", "cm", "mm")} | {"me": "m"}
_LONG_UNIT = re.compile(r"""(?i)(units?\s*=\s*["'(\[]?)(me|mi|in|kf)[a-z]+""")
_MEASURED_CLASSES = ("line", "linecode", "linegeometry", "linespacing", "wiredata", "cndata", "tsdata")
_CHECKED_CLASSES = ("line.", "transformer.", "load.", "capacitor.", "fuse.", "recloser.", "relay.")
_SEPARATORS = str.maketrans(",\"'", "   ")
_STRAY_WORD = re.compile(r"\s+([\w-]+)\s+(?:element|bus1?|phases)\s*=", re.IGNORECASE)
_SELDOM_SET = re.compile(r"fau\w*\s*=|pctp\w*\s*=|rep\w*\s*=|linetype|switch\s*=\s*[fn]")


class Vocabulary(NamedTuple):
    """The engine's own names, in its order and in lower case."""

    commands: Sequence[str]
    options: Sequence[str]
    properties: Callable[[str], Sequence[str]]


class Statement(NamedTuple):
    text: str
    place: str


class Script:
    def __init__(self, path: Path, vocabulary: Vocabulary, scratch: Path, warnings: list[str]) -> None:
        self.statements: list[Statement] = []
        self.problems: list[Problem] = []
        self.places: dict[str, str] = {}
        """Where each object was made, by `class.name`."""
        self.coordinates: dict[str, tuple[float, float]] = {}
        self.spaced_names: dict[str, str] = {}
        """By place: a name and the bare word after it, to explain an error there."""
        self.passed_over: dict[str, None] = {}
        self.with_seldom_properties: set[str] = set()
        """The classes for which it is worth asking the engine which properties each object was given."""
        self.made_twice: list[str] = []
        self.unknown: list[str] = []
        self.length_units: dict[str, str] = {}
        """As written. The engine forgets a line's unit when its impedances follow."""
        self.files = ModelFiles(warnings)
        self._vocabulary, self._scratch = vocabulary, scratch
        self._variables: dict[str, str] = {}
        self._folder, self._object, self._includes, self._lines = path.resolve().parent, "", 0, 0
        self._read([path.resolve()])
        if sum(name.startswith(("line.", "transformer.")) for name in self.places) > MOST_BUSES:
            raise InputError(Problem(f"it has over {MOST_BUSES:,} branches, the limit. Split the model.", path.name))

    def _read(self, chain: list[Path]) -> None:
        lines, name = self.files.lines(chain[-1]), chain[-1].name
        self._includes, self._lines = self._includes + 1, self._lines + len(lines)
        if self._includes > MOST_INCLUDES or self._lines > MOST_STATEMENTS or len(chain) > DEEPEST_INCLUDE:
            limits = f"{MOST_STATEMENTS:,} statements in {MOST_INCLUDES:,} files, {DEEPEST_INCLUDE} deep"
            raise InputError(Problem(f"it is past the limit of {limits}. Split the model.", chain[0].name))
        for number, line in lines:
            place = f"{name}, line {number}"
            try:
                included = self._take(self._expanded(line) if self._variables and "@" in line else line, place)
            except InputError as error:
                self.problems += error.problems
                continue
            if included:
                path, stays = included
                if path in chain:
                    raise InputError(Problem(f"this makes {path.name} include itself. Remove the line.", place))
                before, self._folder = self._folder, path.parent
                self._read([*chain, path])
                self._folder = path.parent if stays else before

    def _take(self, line: str, place: str) -> tuple[Path, bool] | None:
        """For a statement that includes a file: that, and whether its folder stays the current one."""
        first = first_parameter("~ " + line[1:] if line[0] == "~" else line)
        if first is None:
            return None
        if first.name:
            target, _, own = first.name.rpartition(".")
            self._define("edit", target or self._object, f"{own}={first.value} {first.rest}", place)
            return None
        command, rest = spelt_out(unquoted(first.value).lower(), self._vocabulary.commands), first.rest
        if command in ("new", "edit", "batchedit", "select"):
            named = first_parameter(rest)
            self._define(command, unquoted(named.value) if named else "", named.rest if named else "", place)
        elif command in ("more", "m", "~"):
            is_next = bool(self.statements) and self.statements[-1].text.startswith(("new ", "edit ", "~ "))
            self._define("~" if is_next else "edit", self._object, rest, place)
        elif command in ("redirect", "compile"):
            return self.files.find(rest, self._folder, place), command == "compile"
        elif command in ("set", "solve"):
            self._set(rest, place)
            self.statements += [Statement("solve", place)] * (command == "solve")
        elif command in ("clear", "clearall"):
            self.places.clear()
            self.statements.append(Statement("clear", place))
        elif command in _PASSED_ON:
            if command in ("enable", "disable", "open", "close") and (named := first_parameter(rest)):
                self._mind_unknown(unquoted(named.value).lower(), place)
            self.statements.append(Statement(f"{command} {rest}", place))
        elif command in ("buscoords", "latlongcoords", "setbusxy"):
            self._locate(command, rest, place)
        elif command == "var":
            self._variables |= {own.name: own.value for own in parameters(rest) if own.name}
        elif command == "cd":
            self._change_folder(rest)
        elif command:
            self.passed_over[command] = None
        else:
            raise InputError(
                Problem(f'OpenDSS has no command "{first.value[:60]}". Mend it, or put ! before it.', place)
            )
        return None

    def _define(self, command: str, target: str, rest: str, place: str) -> None:
        kind, dot, name = target.partition(".")
        kind, name = (kind.lower(), name) if dot else (self._object.partition(".")[0], kind)
        if not (kind and name) or '"' in target:
            raise InputError(Problem("this names no object. Write its class and name, as in Line.L1.", place))
        key = f"{kind}.{name.lower()}"
        if command != "batchedit":
            self._object = "vsource.source" if kind == "circuit" else key
        if command == "new" and kind != "circuit" and key in self.places:
            command = "edit"
            self.made_twice += [key] * ("bus1" in self._vocabulary.properties(kind) or kind == "transformer")
        elif command == "new":
            self.places[self._object] = place
            if stray := _STRAY_WORD.match(rest):
                self.spaced_names[place] = f"{name} {stray[1]}"
        if kind in _MEASURED_CLASSES:  # the engine takes "meters" and "inches" as no unit
            rest = _LONG_UNIT.sub(lambda found: found[1] + _UNITS[found[2].lower()], rest)
        if kind in ("line", "linecode"):
            self._note_unit(key, rest, place)
        if command in ("edit", "select"):
            self._mind_unknown(key, place)
        if "file" in rest.lower():
            rest = _QUOTED_ARRAY_FILE.sub(r"=(\2)", rest)
            rest = _ARRAY_FILE.sub(lambda found: f'{found[1]}="{self._copy(found[2], place)}"', rest)
        names = self._vocabulary.properties(kind)
        if not _WATCHED.isdisjoint(names):
            rest = self._without_side_effects(rest, names, place)
        if kind not in self.with_seldom_properties and _SELDOM_SET.search(rest.lower()):
            self.with_seldom_properties.add(kind)
        head = "~" if command == "~" else f'{command} "{kind}.{name}"'
        self.statements.append(Statement(head if command == "select" else f"{head} {rest}", place))
        if kind == "circuit":
            # Names are checked here. The engine's own check takes longer with each element.
            self.statements.append(Statement("set allowduplicates=yes", place))

    def _note_unit(self, key: str, rest: str, place: str) -> None:
        for found in _UNIT_OR_LIKE.finditer(rest.lower().partition("!")[0].partition("//")[0]):
            word = found[2]
            if found[1] == "like":
                self.length_units[key] = self.length_units.get(f"line.{word}", "none")
            elif word[:2] in _UNITS:
                self.length_units[key] = _UNITS[word[:2]]
            else:
                cure = "Write mi, kft, km, m, ft, in, cm or mm."
                raise InputError(Problem(f'OpenDSS would take the unit "{word[:20]}" as none. {cure}', place))

    def _mind_unknown(self, key: str, place: str) -> None:
        """The engine passes over these in silence."""
        if key not in self.places and key.startswith(_CHECKED_CLASSES) and not key.endswith(".*"):
            self.unknown.append(f"{key} ({place})")

    def _without_side_effects(self, text: str, names: Sequence[str], place: str) -> str:
        kept, position = [], -1
        for parameter in parameters(text):
            name = spelt_out(parameter.name, names) if parameter.name else [*names, None][min(position + 1, len(names))]
            if name is None:
                word = (parameter.name or parameter.value)[:60]
                raise InputError(Problem(f'{self._object} has no property "{word}". Mend or remove it.', place))
            position, value = names.index(name), parameter.value
            if name in _LIBRARIES:
                self.passed_over[name] = None
            elif name == "action" and self._object.startswith("fuse."):  # the engine crashes on it
                kept.append(f"state=[{('open ' if unquoted(value).lower()[:1] in ('o', 't') else 'closed ') * 3}]")
            elif name in _FILE_PROPERTIES:
                kept.append(f'{name}="{self._copy(value, place)}"')
            elif value and name != "debugtrace" and (name != "action" or _HARMLESS_ACTION.match(value)):
                kept.append(f"{name}={value}")
        return " ".join(kept)

    def _set(self, text: str, place: str) -> None:
        for parameter in parameters(text):
            option, value = spelt_out(parameter.name, self._vocabulary.options), unquoted(parameter.value).lower()
            if option == "controlmode":
                self.statements.append(Statement(f"set controlmode={'off' if value[:1] == 'o' else 'static'}", place))
            elif option in _OPTIONS and value:
                self.statements.append(Statement(f"set {option}={parameter.value}", place))
            elif option == "datapath":
                self._change_folder(parameter.value)
            elif option == "mode" and not value.startswith("s"):
                self.passed_over[f"mode={value}"] = None
            elif parameter.name and not option:
                raise InputError(Problem(f'OpenDSS has no option "{parameter.name[:60]}". Mend or remove it.', place))

    def _locate(self, command: str, argument: str, place: str) -> None:
        try:
            rows = [(0, " ".join(own.value for own in parameters(argument)))]
            if command != "setbusxy":
                rows = self.files.lines(self.files.find(argument, self._folder, place))
        except InputError:
            self.passed_over[f"{command} ({place}: no such file)"] = None
            return
        for _, row in rows:
            with suppress(ValueError):
                bus, x, y = row.translate(_SEPARATORS).split()[:3]
                self.coordinates[bus.lower()] = (
                    (float(y), float(x)) if command == "latlongcoords" else (float(x), float(y))
                )

    def _change_folder(self, argument: str) -> None:
        """One that exists only on the author's machine is passed over."""
        folder = in_any_case(self._folder, Path(unquoted(argument.strip()).replace("\\", "/")).parts)
        if folder and folder.is_dir():
            self._folder = folder

    def _copy(self, argument: str, place: str) -> str:
        """A data file, under a name that needs no care."""
        path = self.files.find(argument, self._folder, place)
        copy = self._scratch / f"data{abs(hash(path))}"
        try:
            if path.stat().st_size > LARGEST_FILE_MB * 2**20:
                raise InputError(
                    Problem(f"{path.name} holds over {LARGEST_FILE_MB} MB, the limit. Cut it down.", place)
                )
            if not copy.exists():
                shutil.copyfile(path, copy)
        except OSError as error:
            raise InputError(Problem(f"{path.name} cannot be read: {error.strerror}. Check the file.", place)) from None
        return copy.as_posix()

    def _expanded(self, line: str) -> str:
        return re.sub(r"@\w+\b(?!\s*=)", lambda found: self._variables.get(found[0].lower(), found[0])[:10_000], line)
