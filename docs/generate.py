"""Write the reference pages from the code: python docs/generate.py"""

import ast
import inspect
import re
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import typer

from components.checked import Checked
from protection import FaultClass
from studies.cli import app
from studies.draft import SECTIONS, TABLES, section_keys
from weather import WindRecord

FOLDER = Path(__file__).parent / "reference"
PACKAGES = ("smc", "studies", "studies.plots", "components", "weather", "protection")
_NOTICE = "<!-- Written by docs/generate.py. Change the code, and run that. -->"
_KINDS = {bool: "true or false", int: "whole number", float: "number", str: "text", tuple: "list", Path: "path"}
_ROOT = typer.main.get_command(app.app)
_SHARED_FLAGS = ("--case", "--set", "--json")


def pages():
    parts = {"tables": tables(), "study-file": study_file(), "commands": commands(), "python": python()}
    return {FOLDER / f"{name}.md": "\n\n".join([_NOTICE, *filter(None, own)]) + "\n" for name, own in parts.items()}


def tables():
    yield "# Tables"
    yield (
        "Each is a CSV file in the study's folder, a sheet of its workbook, or rows such as `[[sources]]` in "
        "`study.toml`.\nColumns in **bold** are required. [Your own feeder](../your-feeder.md) has the rules for cells."
    )
    for name, kind in TABLES.items():
        yield from (f"## {name}", inspect.getdoc(kind))
        yield _fields("Column", kind, sorted(columns_of(kind), key=lambda field: field != "name"))


def study_file():
    yield "# study.toml"
    yield (
        "It starts with `format = 1`. A `name` (by default the folder's), a `description` and a list of `remarks`, "
        "which\nevery result repeats, may follow. Then come these sections, any [table](tables.md), and "
        "[cases](../your-feeder.md#addresses).\nThe address of a key is `SECTION.KEY`, as in `--set simulation.seed=7`."
    )
    for name, kind in SECTIONS.items():
        yield from (f"## {name}", name != "network" and inspect.getdoc(kind), _fields("Key", kind, section_keys(name)))


def commands():
    yield "# Commands"
    yield (
        "STUDY is a bundled name, a folder, a `study.toml`, or [a `.dss`, `.json` or `.xlsx` file](../models.md). "
        "Notes and\nprogress go to standard error, and bad input exits with status 2. Most commands share these flags:"
    )
    leaves = dict(command_leaves())
    shared = [own for own in leaves["smc run"].params if own.opts[0] in _SHARED_FLAGS]
    yield _flags(shared)
    for name, command in leaves.items():
        visible = [own for own in command.params if not getattr(own, "hidden", False)]
        usual = [own for own in visible if any(_flag(own) == _flag(other) for other in shared)]
        yield from (f"## {name}", inspect.cleandoc(command.help), _flags([own for own in visible if own not in usual]))
        yield f"Also {', '.join(f'`{own.opts[0]}`' for own in usual)}."


def python():
    yield "# Python"
    yield "Only what these packages export is public. Objects are frozen. Rows and sections take keywords alone."
    pages = {kind: f"tables.md#{name}" for name, kind in TABLES.items()}
    pages |= {kind: f"study-file.md#{name}" for name, kind in SECTIONS.items() if name != "network"}
    for package in PACKAGES:
        module = import_module(package)
        yield from (f"## {package}", inspect.getdoc(module))
        exported = {name: getattr(module, name) for name in module.__all__}
        if rows := [f"[`{name}`]({pages[own]})" for name, own in exported.items() if own in pages]:
            yield f"Rows and sections: {', '.join(rows)}."
        for name, own in sorted(exported.items(), key=lambda item: inspect.isclass(item[1])):
            members = _member_table(own) if inspect.isclass(own) else ""
            if members or not (own in pages or inspect.ismodule(own)):
                yield f"### {name}"
                yield from () if own in pages else (_call(f"{package}.{name}", own), _doc(own))
                yield members


def command_leaves(group=_ROOT, path="smc"):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from command_leaves(command, f"{path} {name}")
        else:
            yield f"{path} {name}", command


def columns_of(kind):
    return [name for name in kind.model_fields if name != "record"]  # which only Python can give


def public_fields(kind):
    return [name for name in kind.model_fields if name != "electrics"]  # which importers alone set


def public_members(kind):
    """Those that we wrote: methods, properties, and the fields of results."""
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    fields = [] if issubclass(kind, Checked) else [name for base in ours for name in inspect.get_annotations(base)]
    names = [*fields, *(name for base in ours for name in vars(base))]
    return [name for name in dict.fromkeys(names) if not name.startswith(("_", "model_"))]


def _member_table(kind):
    members = list(_members(kind))
    plain = ", ".join(shown for shown, meaning in members if not meaning)
    table = _table(("Member", "Is"), (own for own in members if own[1]))
    return "\n\n".join(filter(None, (table, plain and f"{'Also' if table else 'It has'} {plain}.")))


def _members(kind):
    meanings = _attribute_docstrings(kind)
    for name in public_members(kind):
        member = inspect.getattr_static(kind, name, None)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        is_written = is_method or hasattr(member, "fget") or hasattr(member, "func")
        shown = _call(name, getattr(kind, name)) if is_method else f"`{name}`"
        yield shown, _doc(getattr(kind, name)) if is_written else meanings.get(name, "")


def _call(name, function):
    if inspect.isclass(function):
        if issubclass(function, Checked):
            return f"`{name}({', '.join(f'{own}=' for own in public_fields(function))})`"
        return _call(name, function.__init__) if function is WindRecord else ""  # users build no other class
    parameters = [own.replace(annotation=own.empty) for own in inspect.signature(function).parameters.values()]
    shown = [own.replace(default=...) if len(repr(own.default)) > 40 else own for own in parameters]
    return f"`{name}{inspect.Signature([own for own in shown if not own.name.startswith(('self', '_'))])}`".replace(
        "Ellipsis", "..."
    )


def _doc(member):
    return inspect.cleandoc(member.__doc__ or "")


def _fields(heading, kind, names):
    """Like fields in a row share the docstring of the last."""
    meanings, rows, waiting = _attribute_docstrings(kind), [], []
    for name, following in pairwise([*names, None]):
        field = kind.model_fields[name]
        waiting.append(f"**{name}**" if field.is_required() else f"`{name}`")
        meaning = meanings.get(name)
        if not meaning and (field.is_required() or name == "name"):
            described = field.description or "a name"
            meaning = " " if described.endswith("a name") else f"{described[0].upper()}{described[1:]}."
        if meaning:
            rows.append((", ".join(waiting), *_kind_and_default(kind, name), meaning))
            waiting = []
        elif not following or _kind_and_default(kind, name) != _kind_and_default(kind, following):
            raise ValueError(f"{kind.__name__}.{name} needs a docstring")
    return _table((heading, "Takes", "Default", "Meaning"), rows)


def _kind_and_default(kind, name):
    column, field = kind._columns()[name], kind.model_fields[name]
    takes = ", ".join(f"`{own}`" for own in column.choices) or _KINDS.get(column.type, "table")
    takes = "text" if name.endswith("_matrix") else takes
    takes = "path" if name == "file" else f"list of {takes}" if column.choices and column.type is tuple else takes
    has_none = field.is_required() or field.default_factory or kind is FaultClass  # that takes the study's
    return takes, "" if has_none else _shown(field.default)


def _shown(value):
    if isinstance(value, tuple):
        return " ".join(map(_shown, value))
    if isinstance(value, bool | str):
        return f"`{value}`" if isinstance(value, str) else str(value).lower()
    return "" if value is None else f"{value:,.6g}"


def _attribute_docstrings(kind):
    found = {}
    for base in reversed([base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]):
        for field, text in pairwise(ast.parse(inspect.getsource(base)).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr):
                found[field.target.id] = text.value.value
    return found


def _flags(parameters):
    return _table(("Argument", "Default", "Meaning"), map(_flag, parameters))


def _flag(parameter):
    choices = re.search(r"[\w-]+(\|[\w-]+)+", parameter.get_help_record(typer.Context(_ROOT))[0])
    value = parameter.metavar or (choices[0] if choices else "")
    names = " / ".join([*parameter.opts, *parameter.secondary_opts]) if parameter.opts[0][0] == "-" else ""
    default = getattr(parameter.default, "value", parameter.default)
    if parameter.secondary_opts:
        default = (parameter.opts if default else parameter.secondary_opts)[0]
    shown = "required" if parameter.required else "" if default is None or default is False else _shown(default)
    return f"`{f'{names} {value}'.strip()}`", shown, parameter.help or ""


def _table(headings, rows):
    # Within code, a bar would end the cell on some sites and keep its backslash on others.
    cells = [[re.sub(r"\s+", " ", cell).strip() for cell in row] for row in rows]
    cells = [[re.sub(r"`([^`]*)`", _without_bars, cell) for cell in row] for row in cells]
    lines = [f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *cells)]
    return "\n".join(lines) if cells else ""


def _without_bars(code):
    return f"<code>{code[1].replace('|', '&#124;')}</code>" if "|" in code[1] else code[0]


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
