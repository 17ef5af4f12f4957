"""Lines, cables, transformers and regulators: what joins two buses, and can fail."""

from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from components.checked import Amount, Checked, Kilovolts, Name, Percent, Positive
from components.durations import Distribution, Shape, shape_complaint
from components.errors import Problem
from components.phases import Phases
from components.units import HOURS_PER_YEAR

BranchKind = Literal["line", "cable", "transformer", "regulator", "reactor"]
Winding = Literal["wye", "delta", "ungrounded-wye"]
RepairHours = Annotated[float, Field(ge=0, le=HOURS_PER_YEAR)]
Rate = Annotated[float, Field(ge=0, le=100_000)]
Tap = Annotated[float, Field(ge=-32, le=32)]

TRANSFORMER_DATA = ("kva", "from_kv", "to_kv", "r_pct", "x_pct")
_KINDS_OF_COLUMN = {
    "line_code": ("line", "cable"),
    **dict.fromkeys((*TRANSFORMER_DATA, "from_winding", "to_winding"), ("transformer",)),
    **dict.fromkeys(("no_load_loss_pct", "magnetising_pct"), ("transformer",)),
    **dict.fromkeys(("tap_a", "tap_b", "tap_c"), ("regulator", "transformer")),
}


class Branch(Checked):
    """One row of `branches.csv`. Only a `line` is overhead, and so exposed to wind."""

    name: Name = Field(description="the branch a name")
    from_bus: Name = Field(description="the bus at one end")
    to_bus: Name = Field(description="the bus at the other end")
    kind: BranchKind = "line"
    length_km: Amount | None = None
    phases: Phases | None = None

    failure_rate: Rate | None = None
    failure_rate_per_km: Rate | None = None
    temporary_rate: Rate | None = None
    temporary_rate_per_km: Rate | None = None
    repair_h: RepairHours | None = None
    repair_distribution: Distribution = "exponential"
    repair_shape: Shape | None = None
    replace_h: RepairHours | None = None
    age_years: Annotated[float, Field(ge=1, le=200)] | None = None
    ageing_shape: Annotated[float, Field(ge=0.2, le=6)] | None = None
    planned_rate: Rate | None = None
    planned_h: RepairHours | None = None
    wind_region: Name | None = None
    wind_exposure: Annotated[float, Field(ge=0, le=100)] = 1.0

    fault_class: Name | None = None
    line_code: Name | None = None
    ampacity_a: Positive | None = None

    kva: Positive | None = None
    from_kv: Kilovolts | None = None
    to_kv: Kilovolts | None = None
    from_winding: Winding = "wye"
    to_winding: Winding = "wye"
    r_pct: Amount | None = None
    x_pct: Positive | None = None
    no_load_loss_pct: Percent = 0.0
    magnetising_pct: Percent = 0.0

    tap_a: Tap = 0.0
    tap_b: Tap = 0.0
    tap_c: Tap = 0.0
    tap_step_pct: Annotated[float, Field(gt=0, le=2.5)] = 0.625
    tap_range_pct: Annotated[float, Field(ge=0, le=30)] | None = None
    """By how much a plan of restoration may raise or lower the voltage here. A regulator's is 10 by default."""

    _alternatives: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "failure_rate": ("failure_rate_per_km",),
        "temporary_rate": ("temporary_rate_per_km",),
    }
    _deciding: ClassVar[tuple[str, ...]] = ("kind", "repair_distribution")

    def _has_the_circuit_of(self, other: "Branch") -> bool:
        return self is other or _circuit_of(self) == _circuit_of(other)

    @property
    def permanent_per_year(self) -> float | None:
        """Permanent faults a year, however the rate was given."""
        return self._per_year(self.failure_rate, self.failure_rate_per_km)

    @property
    def temporary_per_year(self) -> float | None:
        """Temporary faults a year, however the rate was given."""
        return self._per_year(self.temporary_rate, self.temporary_rate_per_km)

    @property
    def faults_per_year(self) -> float:
        return (self.permanent_per_year or 0.0) + (self.temporary_per_year or 0.0)

    @property
    def is_conductor(self) -> bool:
        """Whether this is a line or a cable, on which a fault can fall anywhere."""
        return self.kind in ("line", "cable")

    def _per_year(self, whole: float | None, per_km: float | None) -> float | None:
        return whole if per_km is None else per_km * (self.length_km or 0.0)

    def _problems(self) -> Iterator[Problem]:
        if self.from_bus == self.to_bus:
            yield self._problem("to_bus", f'both ends are at "{self.to_bus}". Name two different buses.')
        needs_length = self.failure_rate_per_km or self.temporary_rate_per_km or self.line_code
        if needs_length and self.length_km is None:
            yield self._problem("length_km", "a rate per length or a line_code needs a length. Give it.")
        if self.faults_per_year > 0 and self.repair_h is None:
            yield self._problem("repair_h", "this branch can fail. Give its mean repair time in hours.")
        if self.planned_rate and self.planned_h is None:
            yield self._problem("planned_h", "this branch has planned outages. Give their length in hours.")
        if self.ageing_shape and not self.age_years:
            yield self._problem("age_years", "this branch ages. Give its age today, at which its rates hold.")
        if complaint := shape_complaint(self.repair_distribution, self.repair_shape):
            yield self._problem("repair_shape", complaint)
        given = self.model_fields_set
        for column, kinds in _KINDS_OF_COLUMN.items():
            if column in given and getattr(self, column) and self.kind not in kinds:
                yield self._problem(
                    "kind", f"a {self.kind} has no {column}. Leave that empty, or write kind {kinds[0]}."
                )
                break


_OF_FAILING = ("failure_", "temporary_", "repair_", "replace_", "age", "planned_", "wind_", "fault_")
_circuit_of = attrgetter(*(name for name in Branch.model_fields if not name.startswith(_OF_FAILING)))
