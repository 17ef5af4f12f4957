"""A network: its tables, checked against each other."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any, get_args

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from components.branches import Branch
from components.checked import Checked, Positive
from components.circuit import Circuit
from components.circuit_checks import circuit_problems
from components.coordinates import Coordinate
from components.curve_points import CurvePoint, mixed_units
from components.devices import CURVE_COLUMNS, LINKS_OWN, Curve, Device
from components.electrics import Electrics
from components.errors import InputError, Problem, listing, suggest
from components.generators import USUAL_X_PCT, Battery, Generator
from components.layout import Layout
from components.line_codes import LineCode, Wire
from components.loads import Load
from components.shunts import Capacitor
from components.sources import Source

if TYPE_CHECKING:
    from components.load_flow import SteadyState

TABLES: dict[str, type[Checked]] = {
    "branches": Branch,
    "loads": Load,
    "devices": Device,
    "sources": Source,
    "capacitors": Capacitor,
    "line_codes": LineCode,
    "wires": Wire,
    "generators": Generator,
    "batteries": Battery,
    "curves": CurvePoint,
    "coordinates": Coordinate,
}
_MOST_SUGGESTIONS = 50
_DIVISORS = {
    "sources": ("kv", "r1_ohm", "x1_ohm", "r0_ohm", "x0_ohm"),
    "branches": ("length_km", "kva", "from_kv", "to_kv"),
    "wires": ("gmr_m", "diameter_m"),
}
_LEAST_DIVISOR = 1e-30
FROZEN = AfterValidator(tuple)


class Network(Checked):
    """One or more radial feeders. Buses are the names at the ends of the branches.

    Impedances are optional: without them there are interruptions and blinks, but no currents or sags.
    """

    branches: Annotated[Sequence[Branch], FROZEN] = Field(description="the branches")
    loads: Annotated[Sequence[Load], FROZEN] = ()
    devices: Annotated[Sequence[Device], FROZEN] = ()
    sources: Annotated[Sequence[Source], FROZEN] = ()
    capacitors: Annotated[Sequence[Capacitor], FROZEN] = ()
    line_codes: Annotated[Sequence[LineCode], FROZEN] = ()
    wires: Annotated[Sequence[Wire], FROZEN] = ()
    generators: Annotated[Sequence[Generator], FROZEN] = ()
    batteries: Annotated[Sequence[Battery], FROZEN] = ()
    curves: Annotated[Sequence[CurvePoint], FROZEN] = ()
    coordinates: Annotated[Sequence[Coordinate], FROZEN] = ()

    frequency_hz: Annotated[float, Field(ge=1, le=1000)] = 60.0
    """Of the supply."""
    earth_resistivity_ohm_m: Positive = 100.0
    """For line codes given by geometry."""
    open_loops: bool = False
    """Open a loop that has a device on it, at a switch or else where least flows."""
    electrics: Electrics | None = None
    """Set by the importers alone."""

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return [(table, len(getattr(self, table))) for table in TABLES if getattr(self, table)]

    @property
    def buses(self) -> list[str]:
        return list(self._layout.graph.names)

    @property
    def customers(self) -> int:
        return sum(load.total_customers for load in self.loads)

    @property
    def load_kw(self) -> float:
        return sum(load.total_kw for load in self.loads)

    @property
    def length_km(self) -> float:
        return sum(branch.length_km or 0.0 for branch in self.branches)

    @cached_property
    def has_impedances(self) -> bool:
        if self.electrics and self.electrics.parts:
            return True
        return any(b.line_code or b.x_pct for b in self.branches) or any(s.x1_ohm for s in self.sources)

    def load_flow(self) -> pd.DataFrame:
        """The unbalanced steady state: `voltage_pu` and `angle_deg` to ground, by bus and phase."""
        if not self.has_impedances:
            raise InputError("A load flow needs impedances. Give each line a line_code and the source its kv.")
        return self._steady_state.table()

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self)

    @cached_property
    def _steady_state(self) -> "SteadyState":
        from components.load_flow import solve_load_flow  # SciPy's solver is slow to import

        twin: Network | None = self.__dict__.get("_twin")
        if twin:
            return twin._steady_state
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                return solve_load_flow(Circuit(self))
        except (ArithmeticError, np.linalg.LinAlgError):
            raise InputError(
                "The load flow cannot be worked out: some impedance is as good as zero or infinite. "
                "Check the units of the line codes, wires, transformers, generators and sources."
            ) from None

    def _share_steady_state(self, other: "Network") -> None:
        """Spare a second load flow, where the two differ only in closed devices and in how branches fail."""
        names = (name for name in type(self).model_fields if name not in ("devices", "branches", "batteries"))
        if (
            all(getattr(self, name) == getattr(other, name) for name in names)
            and len(self.branches) == len(other.branches)
            and all(map(Branch._has_the_circuit_of, self.branches, other.branches))
            and self._layout.open_ends == other._layout.open_ends
            and self is not other
        ):
            self.__dict__["_twin"] = other.__dict__.get("_twin", other)

    def _problems(self) -> Iterator[Problem]:
        if not self.branches:
            yield self._problem("branches", "there is no branch. Give at least one.")
            return
        yield from self._duplicates()
        yield from self._unknown_names()
        yield from mixed_units(self.curves)
        yield from self._layout.problems
        if self.has_impedances:
            yield from self._vanishing()
            yield from circuit_problems(self)

    def _vanishing(self) -> Iterator[Problem]:
        for table, columns in _DIVISORS.items():
            for row, column in product(getattr(self, table), columns):
                if 0 < (value := getattr(row, column) or 0) < _LEAST_DIVISOR:
                    yield row._problem(column, f"{value:.3g} is too small to calculate with. Check its exponent.")

    def _duplicates(self) -> Iterator[Problem]:
        keys = [(table, "name") for table, kind in TABLES.items() if "name" in kind.model_fields]
        keys += [("sources", "bus"), ("coordinates", "bus")]
        for table, column in keys:
            seen = set()
            for row in getattr(self, table):
                value = getattr(row, column)
                if value in seen and value not in (None, "?"):
                    yield row._problem(column, f'"{value}" is in an earlier row too. Rename or remove one.')
                seen.add(value)

    def _unknown_names(self) -> Iterator[Problem]:
        layout = self._layout
        codes = dict.fromkeys([*(code.name for code in self.line_codes), *(w.line_code for w in self.wires)])
        curves = dict.fromkeys([*get_args(Curve), *(point.curve for point in self.curves)])
        references: list[tuple[Sequence[Checked], str, str, Collection[str]]] = [
            (
                (*self.loads, *self.capacitors, *self.generators, *self.batteries, *self.sources, *self.coordinates),
                "bus",
                "bus",
                layout.graph.bus_index,
            ),
            (self.devices, "branch", "branch", layout.branch_index),
            (self.branches, "line_code", "line code", codes),
            *((self.devices, column, "curve", curves) for column in CURVE_COLUMNS[:-1]),
            (self.devices, "clearing_curve", "curve", [LINKS_OWN, *curves]),
        ]
        for rows, column, noun, known in references:
            wrong = [row for row in rows if getattr(row, column) and getattr(row, column) not in known]
            for count, row in enumerate(wrong):
                name = getattr(row, column)
                cure = suggest(name, known) if count < _MOST_SUGGESTIONS else "Correct the name."
                yield row._problem(column, f'there is no {noun} "{name}". {cure}')

    def _warnings(self) -> Iterator[str]:
        yield from self._layout.warnings
        if not self.loads:
            yield "There are no loads, so nobody can be interrupted. Give them in loads.csv."
        for column, rate in (("failure_rate", "permanent_per_year"), ("temporary_rate", "temporary_per_year")):
            unrated = [branch.name for branch in self.branches if getattr(branch, rate) is None]
            if 0 < len(unrated) < len(self.branches):
                yield f"No {column} is given for {listing(unrated)}: taken as 0."
        if len(self.loads) > 1 and all(load.total_customers == 1 for load in self.loads):
            yield (
                "Each load has one customer, so a farm counts as much as a town. "
                "Give the customers in a table of loads, or set defaults.kw_per_customer."
            )
        yield from self._unused_settings()
        for quantity in ("customers", "average_kw", *["average_kvar"] * self.has_impedances):
            blank = [load.name for load in self.loads if not load._gives(quantity)]
            if blank and (len(blank) < len(self.loads) or quantity == "average_kvar"):
                yield f"No {quantity} is given for {listing(blank)}: taken as 0."
        if self.has_impedances:
            if unsaid := [load.name for load in self.loads if "model" not in load.model_fields_set]:
                yield f"No model is given for {listing(unsaid)}: taken as constant power."
            if ideal := [source.bus for source in self.sources if source.x1_ohm is None]:
                yield f"No impedance is given for the source at {listing(ideal)}: taken as ideal."
            used = {branch.line_code for branch in self.branches}
            if unused := dict.fromkeys(wire.line_code for wire in self.wires if wire.line_code not in used):
                yield f"No branch uses the wires of line code {listing(unused)}. Is the name misspelt?"
            if self.wires and "frequency_hz" not in self.model_fields_set:
                yield "No network.frequency_hz is given: line impedances are for 60 Hz."

    def _unused_settings(self) -> Iterator[str]:
        with_pickup = (d for d in self.devices if d.pickup_a and not d._takes_a_pickup)
        if idle := [d.name for d in (*(d for d in self.devices if d.link and not d._follows_link), *with_pickup)]:
            yield f"A link is for a fuse and a pickup_a for a breaker or recloser: that of {listing(idle)} is not used."
        unused: dict[tuple[str, str], list[str]] = {}
        in_amperes, tabled = {p.curve for p in self.curves if p.current_a}, {p.curve for p in self.curves}
        for device in self.devices:
            for column, kind in device._unused_columns(in_amperes):
                unused.setdefault((kind, column), []).append(device.name)
        for (kind, column), names in unused.items():
            yield f"A {kind} has no {column}: that of {listing(names)} is not used."
        if names := [g.name for g in self.generators if g.fault_model != "none" and not g.kva]:
            yield f"No kva is given for {listing(names)}: taken as its output."
        unscaled = (d for d in self.devices if "fast_time_multiplier" not in d.model_fields_set and d.shots[0])
        if names := [d.name for d in unscaled if d.fast_curve in tabled]:
            yield f"No fast_time_multiplier is given for {listing(names)}: its fast curve is multiplied by 0.1."
        if names := [g.name for g in self.generators if g.fault_model == "none" and g.x_pct]:
            yield f"No fault_model is given for {listing(names)}, so it feeds no fault and its x_pct is not used."
        for model, x_pct in USUAL_X_PCT.items():
            if names := [g.name for g in self.generators if g.fault_model == model and g.x_pct is None]:
                yield f"No x_pct is given for {listing(names)}: taken as {x_pct:g}."
