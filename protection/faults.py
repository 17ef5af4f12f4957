"""Random faults: their type, place and resistance, and how many openings put them out."""

import math
from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from components.checked import Amount, Checked, Percent
from components.errors import InputError, Problem, listing
from components.kernel import Floats, kernel
from components.phases import ALL_PHASES, LETTERS, letters_of, mask_of

PERMANENT = 1_000_000
"""The number of openings that a permanent fault outlasts."""

_SHARE_FIELDS = {
    (1, True): "phase_ground_pct",
    (2, False): "two_phase_pct",
    (2, True): "two_phase_ground_pct",
    (3, False): "three_phase_pct",
    (3, True): "three_phase_ground_pct",
}
_GROUND = 0b1000
"""With the mask of its phases, this makes a fault's type."""
_TYPES = np.array([9, 10, 12, 3, 5, 6, 11, 13, 14, 7, 15])


class Faults(Checked):
    """What faults are like. The defaults are those of Costa (2019), section 4.1.

    The faulted phases are bolted together, and a Weibull resistance leads from them to ground.
    `cleared_by_opening_pct` shares the temporary faults among the first, second, ... opening.
    """

    phase_ground_pct: Percent = 81.0
    two_phase_pct: Percent = 10.0
    two_phase_ground_pct: Percent = 6.0
    three_phase_pct: Percent = 1.5
    three_phase_ground_pct: Percent = 1.5
    resistance_scale_ohm: Amount = 21.0
    resistance_shape: Annotated[float, Field(ge=0.1, le=1000)] = 1.2
    cleared_by_opening_pct: tuple[Percent, ...] = (93.75, 6.25)

    def _type_shares(self, phases: int) -> Floats:
        """Of each of the types, where only these phases exist. They need not add up to one."""
        possible = [int(kind) for kind in _TYPES if not kind & ALL_PHASES & ~phases]
        families = [((kind & ALL_PHASES).bit_count(), bool(kind & _GROUND)) for kind in possible]
        shares = {
            kind: getattr(self, _SHARE_FIELDS[family]) / families.count(family)
            for kind, family in zip(possible, families, strict=True)
        }
        return np.array([shares.get(kind, 0.0) for kind in _TYPES])

    def _problems(self) -> Iterator[Problem]:
        total = sum(getattr(self, name) for name in _SHARE_FIELDS.values())
        if not math.isclose(total, 100, abs_tol=0.1):
            column = next(name for name in _SHARE_FIELDS.values() if name in self.model_fields_set)
            yield self._problem(column, f"{listing(_SHARE_FIELDS.values())} add up to {total:g}. Make that 100.")
        if not math.isclose(sum(self.cleared_by_opening_pct), 100, abs_tol=0.1):
            yield self._problem("cleared_by_opening_pct", "these must add up to 100, as [93.75, 6.25] does.")


class Fault(NamedTuple):
    phases: int
    grounded: bool
    ohms: float
    position: float
    """Along the branch, from 0 at the end nearer the source to 1."""


class FaultOdds(NamedTuple):
    type_below: Floats
    """Cumulative probability of each type, by the mask of the phases that exist."""
    opening_below: Floats
    resistance_scale_ohm: float
    resistance_exponent: float


def fault_odds(faults: Faults) -> FaultOdds:
    below = np.array([faults._type_shares(phases).cumsum() for phases in range(ALL_PHASES + 1)])
    openings = np.cumsum(faults.cleared_by_opening_pct)
    return FaultOdds(
        np.divide(below, below[:, -1:], out=np.ones_like(below), where=below[:, -1:] > 0),
        openings / openings[-1],
        faults.resistance_scale_ohm,
        1.0 / faults.resistance_shape,
    )


def parse_type(text: str) -> tuple[int, bool]:
    """The phases of a type such as "a-g" or "bc", and whether it reaches ground."""
    written = text.lower().replace("-", "").strip()
    letters, grounded = written.removesuffix("g"), written.endswith("g")
    if not set(letters) <= set(LETTERS) or len(set(letters)) != len(letters) or len(letters) + grounded < 2:
        raise InputError(f'"{text}" is not a type of fault. Write one such as a-g, ab, bc-g, abc or abc-g.')
    return mask_of(letters), grounded


def type_name(fault: Fault) -> str:
    return letters_of(fault.phases) + "-g" * fault.grounded


@kernel
def draw_fault(
    odds: FaultOdds, phases: tuple[int, int], anywhere: bool, type_draw: float, place_draw: float, ohm_draw: float
) -> Fault:
    """A fault on a branch with these phases at its ends: anywhere along it, or else at one of its ends."""
    ohms = odds.resistance_scale_ohm * math.pow(-math.log(ohm_draw), odds.resistance_exponent)
    position = place_draw if anywhere else (0.0 if place_draw < 0.5 else 1.0)
    kind = _TYPES[_first_above(odds.type_below[phases[1] if position == 1.0 else phases[0]], type_draw)]
    return Fault(kind & ALL_PHASES, kind >= _GROUND, ohms, position)


@kernel
def draw_openings(odds: FaultOdds, draw: float) -> int:
    """After how many openings a temporary fault is gone."""
    return 1 + _first_above(odds.opening_below, draw)


@kernel
def _first_above(cumulative: Floats, draw: float) -> int:
    index = 0
    while cumulative[index] <= draw:
        index += 1
    return index
