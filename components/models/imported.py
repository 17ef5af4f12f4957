"""What an importer gives: rows as the tables would hold them, and what it assumed."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any, Self

from components.branches import Branch
from components.electrics import Electrics
from components.formats.tables import Entry

MOST_BUSES = 1_000_000
TAP_STEP: float = Branch.model_fields["tap_step_pct"].default / 100
"""Of a row that sets none."""


@dataclass
class Imported:
    frequency_hz: float = 60.0
    tables: dict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    electrics: Electrics = field(default_factory=Electrics)
    notes: list[str] = field(default_factory=list)
    permanent_share: dict[str, float] = field(default_factory=dict)
    """By branch, where the model gives that and no rate."""
    own_rates: dict[str, dict[str, float]] | None = None
    """By branch, the rate and repair time with which OpenDSS itself would reckon."""

    def copy(self) -> Self:
        """With rows of its own to change."""
        return replace(self, tables={name: [row.copy() for row in rows] for name, rows in self.tables.items()})

    def add(self, table: str, place: str, **cells: Any) -> dict[str, Any]:
        entry = Entry({column: value for column, value in cells.items() if value is not None}, place)
        self.tables[table].append(entry)
        return entry.cells


def unique(taken: set[str], *candidates: str) -> str:
    """The first of these names that is free, or else the last with a number. It is then taken."""
    name, number = next((name for name in candidates if name not in taken), candidates[-1]), 1
    while name in taken:
        number += 1
        name = f"{candidates[-1]} ({number})"
    taken.add(name)
    return name
