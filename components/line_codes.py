"""The impedance of a line or cable per kilometre: from sequence values, a matrix, or its geometry."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from components.checked import Amount, Checked, Count, Name, Positive, Signed
from components.errors import Problem, listing
from components.kernel import Complexes, Floats
from components.phases import LETTERS
from components.units import spellings

_MU_0 = 4e-7 * math.pi
_EPSILON_0 = 8.8541878128e-12
_SOLID_GMR_OVER_RADIUS = math.exp(-0.25)
_SEQUENCE = ("r1_ohm_per_km", "x1_ohm_per_km", "r0_ohm_per_km", "x0_ohm_per_km")
_MATRICES = ("r_matrix", "x_matrix")
_LARGEST_ENTRY = 1e12
_TRIANGLE_SIZES = {1: 1, 3: 2, 6: 3}


def _triangle(value: Any) -> list[float]:
    """The lower triangle, row by row, of a matrix given whole or as that triangle."""
    try:
        if isinstance(value, list | tuple | np.ndarray):
            numbers = [float(number) for row in value for number in np.ravel(row)]
        else:
            numbers = [float(word) for word in re.split(r"[\s;|]+", str(value).strip(" ;|"))]
    except (TypeError, ValueError):
        numbers = []
    numbers = numbers if all(abs(number) <= _LARGEST_ENTRY for number in numbers) else []
    if len(numbers) in (4, 9):
        square = np.reshape(numbers, (math.isqrt(len(numbers)), -1))
        numbers = square[np.tril_indices(len(square))].tolist() if np.allclose(square, square.T) else []
    if len(numbers) not in _TRIANGLE_SIZES:
        raise ValueError(
            f'"{value}" is not a symmetric matrix of up to three phases. '
            'Write its lower triangle with decimal points, such as "0.35 | 0.16 0.34".'
        )
    return numbers


Triangle = Annotated[Sequence[float], BeforeValidator(_triangle), AfterValidator(tuple)]


class LineConstants(NamedTuple):
    """With a row for each phase. A line code's are per kilometre."""

    series_ohm: Complexes
    shunt_farad: Floats


class LineCode(Checked):
    """A line's impedances, as sequence values or as matrices. A code given by geometry needs only `wires`."""

    name: Name = Field(description="the line code a name")
    r1_ohm_per_km: Amount | None = None
    x1_ohm_per_km: Amount | None = None
    r0_ohm_per_km: Amount | None = None
    x0_ohm_per_km: Amount | None = None
    """Positive and zero sequence."""
    c1_nf_per_km: Amount | None = None
    c0_nf_per_km: Amount | None = None
    """Both or neither."""
    r_matrix: Triangle | None = None
    x_matrix: Triangle | None = None
    c_matrix: Triangle | None = None
    """Or the lower triangles in ohms and nanofarads, as in `1.32 | 0.21 1.33`, in the order of a branch's `phases`."""
    matrix_per: Literal["km", "mi", "kft"] | None = None
    """The length that the matrices are for."""

    @property
    def _size(self) -> int | None:
        """How many phases a matrix is for. Sequence values fit any number."""
        return _TRIANGLE_SIZES[len(self.r_matrix)] if self.r_matrix else None

    def _constants(self, size: int) -> LineConstants:
        if self.r_matrix and self.x_matrix:
            per_km = spellings("ohm_per_km")[f"ohm_per_{self.matrix_per}"]
            r, x, c = (
                _symmetric(triangle or [0.0] * len(self.r_matrix), size) * per_km
                for triangle in (self.r_matrix, self.x_matrix, self.c_matrix)
            )
            return LineConstants((r + 1j * x).astype(np.complex128), c * 1e-9)
        r1, x1, r0, x0 = (getattr(self, column) for column in _SEQUENCE)
        c1 = self.c1_nf_per_km or 0.0
        return LineConstants(
            from_sequences(complex(r1, x1), complex(r0, x0), size),
            from_sequences(c1, self.c0_nf_per_km or 0.0, size).real * 1e-9,
        )

    def _problems(self) -> Iterator[Problem]:
        given = self.model_fields_set
        by_matrix = bool(given.intersection((*_MATRICES, "c_matrix")))
        needed = (*_MATRICES, "matrix_per") if by_matrix else _SEQUENCE
        sizes = {len(triangle) for triangle in (self.r_matrix, self.x_matrix, self.c_matrix) if triangle}
        if by_matrix and given.intersection((*_SEQUENCE, "c1_nf_per_km", "c0_nf_per_km")):
            yield self._problem("r_matrix", "sequence values are given too. Keep those or the matrices.")
        elif missing := [column for column in needed if column not in given]:
            yield self._problem(missing[0], f"it is missing. Give all of {listing(needed)}.")
        elif len(sizes) > 1:
            yield self._problem("x_matrix", "the matrices differ in size. Give each a row for every phase.")
        elif (self.c1_nf_per_km is None) != (self.c0_nf_per_km is None):
            yield self._problem("c0_nf_per_km", "give both c1_nf_per_km and c0_nf_per_km, or neither.")
        elif np.linalg.matrix_rank(self._constants(self._size or 3).series_ohm) < (self._size or 3):
            yield self._problem(needed[1], "these values leave a path with no impedance. Check them.")


class Wire(Checked):
    """A conductor's place in the cross-section of a line code.

    A branch uses the wires of its own phases or, if it has as many phases under other letters, all of them in order.
    """

    line_code: Name = Field(description="the name of the line code that the wire belongs to")
    phase: Literal["a", "b", "c", "n"] = Field(description="the wire's phase")
    """A neutral, `n`, is grounded all along."""
    x_m: Signed = Field(description="the wire's distance across the pole")
    height_m: Signed = Field(description="the wire's height above ground")
    r_ohm_per_km: Amount = Field(description="the conductor's resistance")
    gmr_m: Positive = Field(description="the conductor's geometric mean radius")
    diameter_m: Positive = Field(description="the conductor's diameter")
    name: Name | None = None
    """So that an address can find it."""

    screen_r_ohm_per_km: Positive | None = None
    screen_diameter_m: Positive | None = None
    """These make it a cable with a tape shield. They are of the whole screen, through its middle."""
    screen_strands: Count | None = None
    """With these, the screen is a concentric neutral."""
    strand_diameter_m: Positive | None = None
    """Of one of them."""
    permittivity: Positive = 2.3
    """Of a cable's insulation, relative."""

    def _problems(self) -> Iterator[Problem]:
        if self.gmr_m > self.diameter_m / 2:
            yield self._problem("gmr_m", "it is more than the conductor's radius. Check the units of both.")
        needed = ["screen_r_ohm_per_km", "screen_diameter_m"]
        if self.screen_strands or self.strand_diameter_m:
            needed += ["screen_strands", "strand_diameter_m"]
        missing = [column for column in needed if not getattr(self, column)]
        if 0 < len(missing) < len(needed):
            yield self._problem(missing[0], f"it is missing. A cable needs all of {listing(needed)}.")
        elif self.screen_diameter_m and self.screen_diameter_m <= self.diameter_m:
            yield self._problem("screen_diameter_m", "the screen lies inside the conductor. Check the units.")
        elif missing and self.phase != "n" and self.height_m <= self.diameter_m:
            yield self._problem("height_m", "a bare phase must hang above ground. Give its height, or a screen.")


def wires_by_code(all_wires: Sequence[Wire]) -> dict[str, list[Wire]]:
    wires = defaultdict(list)
    for wire in all_wires:
        wires[wire.line_code].append(wire)
    return dict(wires)


def wires_for(wires: list[Wire], letters: str) -> list[Wire]:
    """The wires that carry these phases: those of the same letters, or else all of them in order."""
    phases = sorted((wire for wire in wires if wire.phase in LETTERS), key=lambda wire: wire.phase)
    same = [wire for wire in phases if wire.phase in letters]
    return next((choice for choice in (same, phases) if len(choice) == len(letters)), [])


def from_sequences(positive: complex, zero: complex, size: int = 3) -> Complexes:
    """The phase matrix of a transposed element."""
    return np.asarray(np.full((size, size), (zero - positive) / 3) + positive * np.eye(size), np.complex128)


def from_geometry(
    phases: Sequence[Wire], neutrals: Sequence[Wire], frequency_hz: float, earth_ohm_m: float
) -> LineConstants:
    """Modified Carson equations and the method of images, with neutrals and screens Kron-reduced away.

    Follows Kersting, "Distribution System Modeling and Analysis", chapters 4 and 5.
    """
    wires = [*phases, *neutrals]
    cables = [index for index, wire in enumerate(wires) if wire.screen_diameter_m]
    centres = np.array([complex(wire.x_m, wire.height_m) for wire in wires + [wires[i] for i in cables]])
    distances_m = np.abs(centres[:, None] - centres)
    for screen, core in enumerate(cables, len(wires)):
        distances_m[screen, core] = distances_m[core, screen] = (wires[core].screen_diameter_m or 0.0) / 2
    np.fill_diagonal(distances_m, [wire.gmr_m for wire in wires] + [_screen_gmr_m(wires[i]) for i in cables])
    own_ohm = [wire.r_ohm_per_km for wire in wires] + [wires[i].screen_r_ohm_per_km or 0.0 for i in cables]

    omega = math.tau * frequency_hz
    return_depth_m = 658.87 * math.sqrt(earth_ohm_m / frequency_hz)
    per_m = omega * _MU_0 * (1 / 8 + 1j / math.tau * np.log(return_depth_m / distances_m))
    primitive = np.diag(own_ohm) + 1000 * per_m
    size = len(phases)
    series = np.linalg.inv(np.linalg.inv(primitive)[:size, :size]).astype(np.complex128)
    return LineConstants(series, 1000 * _capacitance_per_m(wires)[:size, :size])


def _screen_gmr_m(cable: Wire) -> float:
    radius_m = (cable.screen_diameter_m or 0.0) / 2
    if not (cable.screen_strands and cable.strand_diameter_m):
        return radius_m
    strand_gmr_m = _SOLID_GMR_OVER_RADIUS * cable.strand_diameter_m / 2
    return radius_m * math.pow(cable.screen_strands * strand_gmr_m / radius_m, 1 / cable.screen_strands)


def _capacitance_per_m(wires: Sequence[Wire]) -> Floats:
    farad = np.zeros((len(wires), len(wires)))
    bare = [i for i, wire in enumerate(wires) if not wire.screen_diameter_m and wire.height_m > wire.diameter_m]
    if bare:
        centres = np.array([complex(wires[i].x_m, wires[i].height_m) for i in bare])
        distances_m = np.abs(centres[:, None] - centres) + np.diag([wires[i].diameter_m / 2 for i in bare])
        to_images_m = np.abs(centres[:, None] - centres.conj())
        farad[np.ix_(bare, bare)] = np.linalg.inv(np.log(to_images_m / distances_m))
    for index, wire in enumerate(wires):
        if wire.screen_diameter_m:
            depth = math.log(wire.screen_diameter_m / wire.diameter_m)
            if wire.screen_strands and wire.strand_diameter_m:
                cover = wire.screen_strands * wire.strand_diameter_m / wire.screen_diameter_m
                depth -= math.log(cover) / wire.screen_strands
            farad[index, index] = wire.permittivity / depth
    return math.tau * _EPSILON_0 * farad


def _symmetric(triangle: Sequence[float], size: int) -> Floats:
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = triangle
    return matrix + np.tril(matrix, -1).T
