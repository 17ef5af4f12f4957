"""What another program worked out for an imported network: admittances, and the state that it solved.

A row that has a part here takes it in place of the model that its own columns would give. Conductors 0 to 2 are
the phases, higher ones are neutrals, and none is the ground.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from components.branches import TRANSFORMER_DATA, Branch
from components.checked import Checked
from components.errors import Problem
from components.kernel import Complexes
from components.loads import Load
from components.sources import Source

_CIRCUIT_COLUMNS = frozenset(
    {"from_bus", "to_bus", "phases", "line_code", "from_winding", "to_winding", *TRANSFORMER_DATA}
    | {"tap_a", "tap_b", "tap_c", "tap_step_pct", "no_load_loss_pct", "magnetising_pct"}
)


class Part(NamedTuple):
    """An admittance matrix, with the bus and conductor of each row. A line's rows at its two ends pair up in order."""

    buses: tuple[str, ...]
    conductors: tuple[int, ...]
    siemens: Complexes
    amperes: Complexes | None = None
    """What it injects besides."""

    def phases_at(self, bus: str) -> int:
        mask = 0
        for own, conductor in zip(self.buses, self.conductors, strict=True):
            if own == bus and 0 <= conductor < 3:
                mask |= 1 << conductor
        return mask


class SolvedLeg(NamedTuple):
    """The part of a load between two conductors."""

    conductor: int
    other: int
    va: complex
    volts: float
    """At which it draws `va`."""
    nominal_pu: float
    """Its nominal voltage, over that of a phase to ground."""
    is_impedance: bool
    """Whatever its model: the voltage is outside the range in which that holds."""


class Electrics:
    """Empty for a model whose rows say it all."""

    def __init__(self) -> None:
        self.kv: dict[str, float] = {}
        """Nominal, between phases, by bus."""
        self.parts: dict[tuple[type[Checked], str], Part] = {}
        self.legs: dict[str, list[SolvedLeg]] = {}
        """By load."""
        self.shunts: list[Part] = []
        """Those with no row, such as the grounding of a neutral."""
        self.cells: dict[tuple[type[Checked], str], Mapping[str, Any]] = {}
        """Each row as it was imported."""

    def __repr__(self) -> str:
        return f"Electrics({len(self.parts)} parts)"

    def part_of(self, row: Any) -> Part | None:
        """None for a row that was added or moved, and for a source that was changed."""
        if isinstance(row, Source):
            imported = self.cells.get((Source, row.bus))
            return self.parts.get((Source, row.bus)) if imported == row._given() else None
        return self.parts.get((type(row), row.name)) if isinstance(row, Branch) or self.holds(row) else None

    def holds(self, shunt: Any) -> bool:
        imported = self.cells.get((type(shunt), shunt.name))
        return bool(imported and imported["bus"] == shunt.bus and not shunt.phases)

    def legs_of(self, load: Load) -> list[SolvedLeg]:
        """In step with any change to its kW and kvar."""
        legs, imported = self.legs[load.name], self.cells[Load, load.name]
        now = load.total_kw, load.average_kvar or sum(load._by_phase("average_kvar"))
        before = imported["average_kw"], imported["average_kvar"]
        if now == before:
            return legs

        def scaled(va: complex) -> complex:
            pairs = zip((va.real, va.imag), now, before, strict=True)
            return complex(*(own * new / old if old else 1000 * new / len(legs) for own, new, old in pairs))

        return [leg._replace(va=scaled(leg.va)) for leg in legs]

    def changed_circuit(self, branch: Branch) -> Iterator[Problem]:
        imported = self.cells[Branch, branch.name]
        for column in sorted(
            c for c in _CIRCUIT_COLUMNS & branch.model_fields_set if getattr(branch, c) != imported.get(c)
        ):
            yield branch._problem(column, "this branch's circuit comes from the model. Change it there.")
        if branch.is_conductor != (imported["kind"] in ("line", "cable")):
            yield branch._problem("kind", f"the model has a {imported['kind']} here. Change it there.")
