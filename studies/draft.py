"""A study as it was written, before it is checked: what cases and `--set` act on."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from components import InputError, Network
from components.checked import Checked
from components.formats.curve_files import CurveFile
from components.formats.tables import Entry, Reading
from components.network import TABLES as NETWORK_TABLES
from protection import FaultClass, Faults, Protection, Tolerance, Voltage
from smc import Damage, Investment, MobileGenerator, ProfilePoint, Reporting, Restoration, Simulation, Study
from studies.gap_settings import Defaults, ModelFile
from studies.sweep_settings import Cluster, Sweep
from weather import Cause, Wind, WindLevel, WindRegion

_STUDY_TABLES: dict[str, type[Checked]] = {"profiles": ProfilePoint, "damage": Damage, "causes": Cause}
_STUDY_TABLES |= {"fault_classes": FaultClass, "tolerances": Tolerance, "mobile_generators": MobileGenerator}
_WIND_TABLES: dict[str, type[Checked]] = {"wind_levels": WindLevel, "wind_regions": WindRegion}
TABLES: dict[str, type[Checked]] = {**NETWORK_TABLES, **_WIND_TABLES, **_STUDY_TABLES, "curve_files": CurveFile}
_STUDY_SECTIONS: dict[str, type[Checked]] = {
    "simulation": Simulation,
    "network": Network,
    "wind": Wind,
    "faults": Faults,
    "protection": Protection,
    "voltage": Voltage,
    "restoration": Restoration,
    "reporting": Reporting,
    "investment": Investment,
}
RUNNING: dict[str, type[Checked]] = {"sweep": Sweep, "cluster": Cluster}
"""These are no part of the study that is built."""
SECTIONS: dict[str, type[Checked]] = {**_STUDY_SECTIONS, "model": ModelFile, "defaults": Defaults, **RUNNING}
_MOST_WINDS = 8


def section_keys(section: str) -> list[str]:
    """What can be written in a section. Its tables are written apart, and a record only in Python."""
    return [
        key
        for key in SECTIONS[section].model_fields
        if key not in (*TABLES, "levels", "regions", "record", "electrics")
    ]


class Change(NamedTuple):
    address: str
    value: Any
    place: str


class Case(NamedTuple):
    description: str
    base: str | None
    changes: list[Change]
    place: str


@dataclass
class Draft:
    name: str
    description: str = ""
    remarks: list[str] = field(default_factory=list)
    tables: dict[str, list[Entry] | None] = field(default_factory=dict)
    """None for a table that could not be read."""
    sections: dict[str, Entry] = field(default_factory=dict)
    cases: dict[str, Case] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)
    """A workbook's settings, which come before any case."""
    net: Mapping[str, Any] | None = None
    """A pandapower net, in place of a model's file."""
    provisional: Network | None = None
    """One that may have the same load flow, such as that from which devices were sized."""
    winds: list[tuple[Any, Wind]] = field(default_factory=list)
    """The last that were built, with their cells. Copies share these, since fitting one is slow."""

    @classmethod
    def of(cls, study: Study) -> Self:
        draft = cls(study.name, remarks=list(study.remarks))
        for name in NETWORK_TABLES:
            draft.tables[name] = [Entry.of(row) for row in getattr(study.network, name)]
        for name in _STUDY_TABLES:
            draft.tables[name] = [Entry.of(row) for row in getattr(study, name)]
        for name in _STUDY_SECTIONS:
            if section := getattr(study, name):
                cells = {key: value for key, value in section._given().items() if key not in TABLES}
                for table in _WIND_TABLES if name == "wind" else ():
                    if rows := cells.pop(table.removeprefix("wind_"), None):
                        draft.tables[table] = [Entry(row._given()) for row in rows]
                draft.section(name).cells.update({"enabled": True} | cells if name == "wind" else cells)
        draft.provisional = study.network
        if study.wind:
            draft.winds.append((draft._wind_cells(), study.wind))
        return draft

    def copy(self) -> Self:
        """With rows and sections of its own to change."""
        tables = {name: None if rows is None else [row.copy() for row in rows] for name, rows in self.tables.items()}
        sections = {name: entry.copy() for name, entry in self.sections.items()}
        return replace(self, remarks=[*self.remarks], tables=tables, sections=sections)

    def build_ahead(self) -> None:
        """Build the rows and the network now, so that copies need build only what they change."""
        reading = Reading()
        with suppress(InputError):
            network = reading.network(self.tables, self.section("network"))
            self.provisional = self.provisional if reading.problems else network

    def _wind_cells(self) -> Any:
        tables = [
            [dict(row.cells) for row in rows] if (rows := self.tables.get(name)) is not None else None
            for name in _WIND_TABLES
        ]
        return dict(self.section("wind").cells), tables

    def section(self, name: str) -> Entry:
        return self.sections.setdefault(name, Entry(prefix=f"{name}."))

    def wind(self, reading: Reading) -> Wind | None:
        cells, before = self._wind_cells(), len(reading.problems)
        with suppress(ValueError):  # a pandas Series cannot say whether it equals another
            if known := next((wind for own, wind in [*self.winds] if own == cells), None):
                return known
        wind = self._new_wind(reading)
        if wind and len(reading.problems) == before:
            self.winds[:] = [(cells, wind), *self.winds][:_MOST_WINDS]
        return wind

    def _new_wind(self, reading: Reading) -> Wind | None:
        tables = {
            name.removeprefix("wind_"): [reading.build(kind, entry) for entry in entries]
            for name, kind in _WIND_TABLES.items()
            if (entries := self.tables.get(name)) is not None
        }
        is_given = bool(tables or self.section("wind").cells) and all(map(all, tables.values()))
        return reading.build(Wind, self.section("wind"), **tables) if is_given else None

    def read_curve_files(self, reading: Reading) -> None:
        """Put their points among the curves."""
        settings = (
            Network._salvage({**self.section("network").cells, "branches": []})[0]
            if self.tables.get("curve_files")
            else None
        )
        for entry in self.tables.pop("curve_files", None) or ():
            row, known = reading.build(CurveFile, entry), self.tables.setdefault("curves", [])
            try:
                points = row._entries(settings.frequency_hz if settings else 60.0, reading.warnings) if row else []
            except InputError as error:
                reading.problems += error.problems
                self.tables["curves"] = None
                continue
            if row and known is not None:
                names = {str(own.cells.get("curve", "")) for own in known}
                if taken := names & {own.cells["curve"] for own in points}:
                    text = f'there is a curve "{min(taken)}" already. Give these a prefix.'
                    reading.report([row._problem("file", text)])
                known += points

    def build(self, reading: Reading) -> Study:
        """The study, or an error with every problem that it has."""
        network = reading.network(self.tables, self.section("network"), self.provisional)
        if network and self.provisional:
            network._share_steady_state(self.provisional)
        parts: dict[str, Any] = {
            name: reading.build(kind, self.section(name))
            for name, kind in _STUDY_SECTIONS.items()
            if name not in ("network", "wind")
        }
        parts["wind"] = self.wind(reading)
        for name, kind in _STUDY_TABLES.items():
            rows = [reading.build(kind, entry) for entry in self.tables.get(name) or ()]
            parts[name] = rows if all(rows) else ()
            if name in ("fault_classes", "tolerances") and not (all(rows) and self.tables.get(name, ()) is not None):
                network = None  # or every row that names one would be reported too
        named = Entry({"name": self.name[:200], "remarks": [*self.remarks, *reading.warnings]})
        study = network and reading.build(Study, named, network=network, **parts)
        reading.raise_problems()
        assert study
        return study
