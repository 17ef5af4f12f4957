"""Every setting of a run, given or not, and the versions that made it."""

import platform
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import pandas as pd

from components.checked import Checked
from components.network import TABLES
from smc.exhibits import Run, Tables
from smc.study import DEFAULT_YEARS

_PACKAGES = ("feeder-smc", "numba", "llvmlite", "numpy", "scipy", "pandas", "xarray")
_NOT_SETTINGS = {*TABLES, "levels", "regions", "electrics", "threads"}
_OF_GENERATORS = {"generator_areas", "generators_serve"}
_ROW_TABLES = ("causes", "fault_classes", "tolerances", "damage", "mobile_generators")


def tables(run: Run) -> Tables:
    wind = run.study._wind
    levels = [(own.name, own.from_m_s, own.failure_share_pct, own.repair_h) for own in (wind.levels if wind else ())]
    return {
        "settings": pd.DataFrame(_settings(run), columns=["address", "value", "is_given"]),
        "levels": pd.DataFrame(levels, columns=["name", "from_m_s", "failure_share_pct", "repair_h"]).astype(
            {"repair_h": float}
        ),
        "versions": pd.DataFrame(_versions(run), columns=["name", "version"]),
    }


def _settings(run: Run) -> Iterator[tuple[str, str, bool]]:
    study = run.study
    is_endless = run.settings and run.settings.precision
    taken = {
        "simulation.years": None if is_endless else DEFAULT_YEARS,
        "protection.coordination": study._coordination,
        "restoration.crews": "as many as needed",
        "restoration.sustained_after_min": study._sustained_after_min,
        "wind.file": None if study.wind and study.wind.record else "synthetic",
    }
    sections = {"simulation": run.settings, "network": study.network, "wind": study._wind}
    for name in ("faults", "protection", "voltage", "restoration", "reporting"):
        section = getattr(study, name)
        is_idle = name in ("faults", "voltage") and not (study.network.has_impedances or study._poles.devices)
        sections[name] = None if is_idle else section
    for name, section in sections.items():
        for key in (key for key in (type(section).model_fields if section else ()) if key not in _NOT_SETTINGS):
            value = taken.get(f"{name}.{key}") if getattr(section, key) is None else getattr(section, key)
            if section and value not in (None, ()) and (study.mobile_generators or key not in _OF_GENERATORS):
                yield f"{name}.{key}", _text(value), key in section.model_fields_set
    for name in _ROW_TABLES:
        yield from _rows(name, getattr(study, name))
    yield from _rows("wind_regions", study._wind.regions if study._wind else ())
    for name in ("branches", "loads", "devices", "sources", "generators"):
        yield from _column_defaults(name, getattr(study.network, name))


def _rows(table: str, rows: Sequence[Checked]) -> Iterator[tuple[str, str, bool]]:
    for row in rows:
        given = row._given()
        key = next(name for name, info in type(row).model_fields.items() if info.is_required())
        label = given.pop(key)
        yield f"{table}.{label}", "; ".join(f"{name} {_text(value)}" for name, value in given.items()), True


def _column_defaults(table: str, rows: Sequence[Checked]) -> Iterator[tuple[str, str, bool]]:
    given = Counter(column for row in rows for column in row.model_fields_set)
    for column, info in type(rows[0]).model_fields.items() if rows else ():
        if given[column] < len(rows) and not info.is_required() and info.default:
            where = f", in {len(rows) - given[column]:,} of {len(rows):,} rows" * bool(given[column])
            yield f"{table}.*.{column}", _text(info.default) + where, False


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_text, value[:24])) + f" and {len(value) - 24:,} more" * (len(value) > 24)
    if isinstance(value, Path):
        return value.name  # a report travels, and folders are the author's own affair
    return str(value).lower() if isinstance(value, bool) else f"{value:.6g}" if isinstance(value, float) else str(value)


def _versions(run: Run) -> Iterator[tuple[str, str]]:
    from llvmlite.binding import get_host_cpu_name

    study = run.study
    engines = ["opendssdirect.py"] * bool(study.network.electrics and study.network.electrics.parts)
    engines += ["pandapower"] * (study.restoration.load_flow or study.voltage.engine == "pandapower")
    for name in (*_PACKAGES, *engines):
        with suppress(PackageNotFoundError):
            yield name, version(name)
    yield "python", platform.python_version()
    yield "processor", f"{platform.system()} {platform.machine()} {get_host_cpu_name()}"
