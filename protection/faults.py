"""Random faults: their type, place and resistance, and how many openings put them out."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple, get_args

import numpy as np
from pydantic import Field

from components.checked import Amount, Checked, Percent
from components.durations import normal_exceeded
from components.errors import InputError, Problem, listing
from components.kernel import Floats, Records, kernel, records_from
from components.phases import ALL_PHASES, LETTERS, letters_of, mask_of

Resistance = Literal["weibull", "lognormal", "fixed", "table"]
PERMANENT = 1_000_000
"""The number of openings that a permanent fault outlasts."""

SHARE_FIELDS = {
    (1, True): "phase_ground_pct",
    (2, False): "two_phase_pct",
    (2, True): "two_phase_ground_pct",
    (3, False): "three_phase_pct",
    (3, True): "three_phase_ground_pct",
}
GROUNDED = 0b1000
"""With the mask of its phases, this makes a fault's type."""
TYPES = np.array([9, 10, 12, 3, 5, 6, 11, 13, 14, 7, 15])
_WEIBULL, _LOGNORMAL, _FIXED, _TABLE = range(4)
_MOST_POINTS, _WIDEST_LOGNORMAL = 10_000, 5.0


class Faults(Checked):
    """What faults are like. The defaults are those of Costa (2019), section 4.1.

    The faulted phases are bolted together, and a resistance leads from them to ground.
    """

    phase_ground_pct: Percent = 81.0
    """The share of faults from one phase to ground."""
    two_phase_pct: Percent = 10.0
    """Between two phases."""
    two_phase_ground_pct: Percent = 6.0
    """From two phases to ground."""
    three_phase_pct: Percent = 1.5
    """Between three phases."""
    three_phase_ground_pct: Percent = 1.5
    """From three phases to ground."""
    resistance_distribution: Resistance = "weibull"
    """Of the resistance to ground. Giving `resistances_ohm` alone makes it a table."""
    resistance_scale_ohm: Amount = 21.0
    """Weibull's scale, a lognormal's median, or the fixed value."""
    resistance_shape: Annotated[float, Field(ge=0.1, le=1000)] = 1.2
    """Weibull's shape, or the standard deviation of a lognormal's logarithm."""
    resistances_ohm: Annotated[tuple[Amount, ...], Field(max_length=_MOST_POINTS)] = ()
    """Any other distribution, straight between these points; or measurements."""
    resistances_below_pct: tuple[Percent, ...] = ()
    """The share below each of those points. By default even steps."""
    cleared_by_opening_pct: tuple[Percent, ...] = (93.75, 6.25)
    """The temporary faults that are gone after the first, second, ... opening."""

    def _type_shares(self, phases: int) -> Floats:
        """Of each of the types, where only these phases exist. They need not add up to one."""
        possible = [int(kind) for kind in TYPES if not kind & ALL_PHASES & ~phases]
        families = [((kind & ALL_PHASES).bit_count(), bool(kind & GROUNDED)) for kind in possible]
        shares = {
            kind: getattr(self, SHARE_FIELDS[family]) / families.count(family)
            for kind, family in zip(possible, families, strict=True)
        }
        return np.array([shares.get(kind, 0.0) for kind in TYPES])

    @property
    def _resistance(self) -> Resistance:
        is_implied = self.resistances_ohm and "resistance_distribution" not in self.model_fields_set
        return "table" if is_implied else self.resistance_distribution

    def _problems(self) -> Iterator[Problem]:
        total = sum(getattr(self, name) for name in SHARE_FIELDS.values())
        if not math.isclose(total, 100, abs_tol=0.1):
            column = next(name for name in SHARE_FIELDS.values() if name in self.model_fields_set)
            yield self._problem(column, f"{listing(SHARE_FIELDS.values())} add up to {total:g}. Make that 100.")
        if not math.isclose(sum(self.cleared_by_opening_pct), 100, abs_tol=0.1):
            yield self._problem("cleared_by_opening_pct", "these must add up to 100, as [93.75, 6.25] does.")
        ohms, below = self.resistances_ohm, self.resistances_below_pct
        if self._resistance == "lognormal" and self.resistance_shape > _WIDEST_LOGNORMAL:
            yield self._problem("resistance_shape", f"a lognormal's is at most {_WIDEST_LOGNORMAL:g}. Write less.")
        if (self._resistance == "table") != (len(ohms) > 1) or len(ohms) == 1:
            yield self._problem("resistances_ohm", "two or more make the distribution a table. Give both, or neither.")
        elif below and (len(below) != len(ohms) or (below[0], below[-1]) != (0, 100)):
            yield self._problem("resistances_below_pct", "give one for each of resistances_ohm, from 0 to 100.")
        elif below and any(low > high for own in (ohms, below) for low, high in pairwise(own)):
            yield self._problem("resistances_below_pct", "these and resistances_ohm must not fall. Put them in order.")


class Fault(NamedTuple):
    phases: int
    grounded: bool
    ohms: float
    position: float
    """Along the branch, from 0 at the end nearer the source to 1."""


class FaultOdds(NamedTuple):
    """By class of fault."""

    type_below: Floats
    """Cumulative probability of each type, by the mask of the phases that exist."""
    opening_below: Floats
    resistances: Records
    points: Records
    """Of the resistances that are tables."""


def fault_odds(classes: Sequence[Faults]) -> FaultOdds:
    below = np.array([[own._type_shares(phases).cumsum() for phases in range(ALL_PHASES + 1)] for own in classes])
    most = max(len(own.cleared_by_opening_pct) for own in classes)
    openings = np.cumsum([(own.cleared_by_opening_pct + (0.0,) * most)[:most] for own in classes], axis=1)
    ends = np.cumsum([len(own.resistances_ohm) for own in classes])
    shares = [own.resistances_below_pct or np.linspace(0, 100, len(own.resistances_ohm)) for own in classes]
    return FaultOdds(
        np.divide(below, below[..., -1:], out=np.ones_like(below), where=below[..., -1:] > 0),
        openings / openings[:, -1:],
        records_from(
            distribution=[get_args(Resistance).index(own._resistance) for own in classes],
            scale_ohm=[own.resistance_scale_ohm for own in classes],
            spread=[own.resistance_shape ** (-1.0 if own._resistance == "weibull" else 1.0) for own in classes],
            first=np.append(0, ends[:-1]),
            end=ends,
        ),
        records_from(
            ohms=np.concatenate([np.sort(own.resistances_ohm) for own in classes]), below=np.concatenate(shares) / 100
        ),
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
    odds: FaultOdds, of_class: int, phases: tuple[int, int], anywhere: bool, draws: tuple[float, float, float]
) -> Fault:
    """A fault on a branch with these phases at its ends: anywhere along it, or else at one of its ends."""
    type_draw, place_draw, ohm_draw = draws
    position = place_draw if anywhere else (0.0 if place_draw < 0.5 else 1.0)
    kind = TYPES[_first_above(odds.type_below[of_class, phases[1] if position == 1.0 else phases[0]], type_draw)]
    ohms = _resistance_ohm(odds, of_class, ohm_draw) * (kind >= GROUNDED)
    return Fault(kind & ALL_PHASES, kind >= GROUNDED, ohms, position)


@kernel
def draw_openings(odds: FaultOdds, of_class: int, draw: float) -> int:
    """After how many openings a temporary fault is gone."""
    return 1 + _first_above(odds.opening_below[of_class], draw)


@kernel
def _resistance_ohm(odds: FaultOdds, of_class: int, survival: float) -> float:
    own = odds.resistances[of_class]
    if own.distribution == _WEIBULL:
        # Single precision is twice as quick, and ample.
        return float(own.scale_ohm * np.float32(-math.log(survival)) ** np.float32(own.spread))
    if own.distribution == _LOGNORMAL:
        return float(own.scale_ohm * math.exp(own.spread * normal_exceeded(survival)))
    if own.distribution == _FIXED:
        return float(own.scale_ohm)
    below, above, share = own.first, own.end - 1, 1.0 - survival
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (middle, above) if odds.points[middle].below < share else (below, middle)
    low, high = odds.points[below], odds.points[above]
    return float(low.ohms + (high.ohms - low.ohms) * (share - low.below) / (high.below - low.below))


@kernel
def _first_above(cumulative: Floats, draw: float) -> int:
    """Without a branch, which the processor could not foresee."""
    index = 0
    for below in cumulative:
        index += below <= draw
    return index
