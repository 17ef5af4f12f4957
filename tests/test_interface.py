"""What users' programs rest on: functions and their arguments, columns, flags, and the keys of JSON.

`interface.txt` has a line for each thing, with its parts. A number is an argument's place, and `!` marks what is
required. A part that goes from it breaks a promise.
"""

import dataclasses
import inspect
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import pytest

from components.checked import Checked
from docs.generate import PACKAGES, columns_of, command_leaves, public_fields, public_members
from studies.draft import SECTIONS, TABLES, section_keys

RECORD = Path(__file__).with_name("interface.txt")
CALLS = {
    "run": "ieee34 --case detailed --years 300 --set reporting.per_customer=true --limit DIC=12 --limit ASAI=0.999",
    "cases": "textbook",
    "new": "fresh",
    "check": "ieee34",
    "analytic": "textbook",
    "fault": "ieee34 --bus 822",
    "report": "stored/result-1.nc",
    "wind": "stored/study-1/wind.csv",
    "history": "stored/weather-1-run/events.csv --set wind.enabled=true",
    "sags": "ieee34 --case A-3 --load 890 --years 300",
    "coordination": "ieee34 --case A-3 --years 300",
    "size": "ieee34 --case A-3",
    "tune": "ieee34 --case D-3 --years 100 --trials 10",
    "compare": "textbook --case A --case B --years 300",
    "sweep": "textbook --vary 'branches.*.repair_h=*1..2' --sensitivity tornado --years 300",
    "merge": "stored/sweep-1 --out merged",
    "restore": "curo53 --fault 11 --start 14 --hours 1 --no-ac-check --time-limit-s 1",
    "rank": "pea51 --expert SAIDI/SAIFI=3,SAIDI/ENS=7,SAIFI/ENS=3 --years 300",
    "place reclosers": "textbook --years 300",
    "place switches": "rodrigues1 --years 300 --front 1",
}
BY_NAME = re.compile(
    r"(indices|differences|loads|feeders|components|causes|levels|regions|years|studies|cases|absent|weights|margins"
    r"|experts|switches|costs|depots|parameters|repair_h|undetected|fault_level|voltage_pu|current_a|vulnerability"
    r"|(devices|depth_by_duration|percentiles|chance_above|chance_below)(\.\*)?|sensitivity(\.\*)?)$"
)
"""The paths of objects whose keys come from the study."""


def assert_recorded(found, is_of_this_kind):
    lines = (line.partition(": ") for line in RECORD.read_text("utf-8").splitlines())
    recorded = {name.rstrip(":"): set(parts.split()) for name, _, parts in lines if is_of_this_kind(name)}
    gone = {name: parts - set(found.get(name, ())) for name, parts in recorded.items()}
    assert {name: parts for name, parts in gone.items() if parts or name not in found} == {}, "these were promised"
    new = [f"{name}: {' '.join(parts)}" for name, parts in found.items() if set(parts) != recorded.get(name)]
    assert not new, "add these to interface.txt if they are meant to stay:\n" + "\n".join(new)


def arguments(function):
    listed = [own for own in inspect.signature(function).parameters.values() if not own.name.startswith(("self", "_"))]
    return [
        f"{place}=" * (own.kind != own.KEYWORD_ONLY) + own.name + "!" * (own.default is own.empty)
        for place, own in enumerate(listed)
    ]


def parts_of_class(name, kind):
    fields = public_fields(kind) if issubclass(kind, Checked) else ()
    yield name, [*(own + "!" * kind.model_fields[own].is_required() for own in fields), *public_members(kind)]
    for member in public_members(kind):
        if inspect.isroutine(getattr(kind, member, None)) and not hasattr(getattr(kind, member), "func"):
            yield from parts_of_function(f"{name}.{member}", getattr(kind, member))


def parts_of_function(name, function):
    yield name, arguments(function)
    returned = inspect.get_annotations(function).get("return")
    is_exported = any(returned in vars(import_module(package)).values() for package in PACKAGES)
    if dataclasses.is_dataclass(returned) and not is_exported:
        yield from parts_of_class(f"{name}()", returned)


def python_parts():
    for package in PACKAGES:
        for name in (module := import_module(package)).__all__:
            if inspect.isclass(own := getattr(module, name)):
                yield from parts_of_class(f"{package}.{name}", own)
            elif callable(own):
                yield from parts_of_function(f"{package}.{name}", own)


def study_parts():
    for name, kind in TABLES.items():
        yield f"table {name}", columns_of(kind)
    for name in SECTIONS:
        yield f"section {name}", section_keys(name)


def flag_parts():
    for name, command in command_leaves():
        flags = [flag + "!" * own.required for own in command.params for flag in (*own.opts, *own.secondary_opts)]
        yield f"flags of {name}", [flag for flag in flags if flag.startswith("-")]


def keys(value, path=""):
    """`*` stands for any name of the study's, and `[]` for the items of a list."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return {key for item in value for key in keys(item, f"{path}[]")}
    if not isinstance(value, dict) or not value or path.endswith(("changes", "settings", "values")):
        return {path}
    named = (("*" if BY_NAME.search(path) or re.search(r"\d$", key) else key, own) for key, own in value.items())
    return {found for key, own in named for found in keys(own, f"{path}.{key}".lstrip("."))}


def test_python():
    assert_recorded(dict(python_parts()), lambda name: " " not in name)


def test_tables_and_settings():
    assert_recorded(dict(study_parts()), lambda name: name.startswith(("table ", "section ")))


def test_flags():
    assert_recorded(dict(flag_parts()), lambda name: name.startswith("flags of "))


@pytest.mark.parametrize("name", [name for name, _ in command_leaves()])
def test_json(name, command):
    shutil.copytree(RECORD.with_name("samples"), "stored")
    done = command(*name.split()[1:], *shlex.split(CALLS[name.removeprefix("smc ")]), "--json")
    assert done.status == 0, done.err
    found = {f"JSON of {name}": sorted(keys(done.json))}
    assert done.json["format"] == 1
    for key in {"smc run": ["indices"], "smc check": ["voltage_pu"], "smc history": ["indices"]}.get(name, ()):
        found[f"JSON of {name}, {key}"] = list(done.json[key])
    assert_recorded(found, lambda own: own.partition(",")[0] == f"JSON of {name}")
