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
    """A line, cable, transformer or regulator. The buses are the names at the ends of the branches, in either order."""

    name: Name = Field(description="the branch a name")
    from_bus: Name = Field(description="the bus at one end")
    to_bus: Name = Field(description="the bus at the other end")
    kind: BranchKind = "line"
    """Only a `line` is overhead, and so exposed to wind. A `reactor` comes from an imported model."""
    length_km: Amount | None = None
    """Needed with a rate per length, or a `line_code`."""
    phases: Phases | None = None
    """Such as `abc` or `b`. By default those of its wires, or all that reach it."""

    failure_rate: Rate | None = None
    failure_rate_per_km: Rate | None = None
    """Permanent faults a year. With neither, it never fails."""
    temporary_rate: Rate | None = None
    temporary_rate_per_km: Rate | None = None
    """Temporary faults a year."""
    repair_h: RepairHours | None = None
    """The mean repair time. Needed if the branch can fail."""
    repair_distribution: Distribution = "exponential"
    """Of the repair times."""
    repair_shape: Shape | None = None
    """Weibull's shape, or the standard deviation of a lognormal's logarithm."""
    replace_h: RepairHours | None = None
    """The time to replace it, which counts with `restoration.replace`."""
    age_years: Annotated[float, Field(ge=1, le=200)] | None = None
    """Its age today, at which its rates hold."""
    ageing_shape: Annotated[float, Field(ge=0.2, le=6)] | None = None
    """In t years its rates are (1 + t / age)^(shape − 1) times today's. By default they are steady."""
    planned_rate: Rate | None = None
    """Planned outages a year."""
    planned_h: RepairHours | None = None
    """The length of one."""
    wind_region: Name | None = None
    """The row of `wind_regions` whose wind it meets. By default `main`, the study's own."""
    wind_exposure: Annotated[float, Field(ge=0, le=100)] = 1.0
    """Multiplies the faults that wind causes."""

    fault_class: Name | None = None
    """A row of `fault_classes`. By default the one named after its kind, or else the study's `faults`."""
    line_code: Name | None = None
    """A name in `line_codes` or `wires`. A line of length 0 needs none."""
    ampacity_a: Positive | None = None
    """A line's or cable's rating, for a transfer's load flow and a plan of restoration. By default no limit."""

    kva: Positive | None = None
    """A transformer's rating."""
    from_kv: Kilovolts | None = None
    to_kv: Kilovolts | None = None
    """Its voltages between phases."""
    from_winding: Winding = "wye"
    to_winding: Winding = "wye"
    """`wye` is grounded. Between wye and delta, the high side leads by 30°."""
    r_pct: Amount | None = None
    """Its resistance, on its rating."""
    x_pct: Positive | None = None
    """Its reactance, on its rating."""
    no_load_loss_pct: Percent = 0.0
    magnetising_pct: Percent = 0.0
    """Its core, in per cent of its rating."""

    tap_a: Tap = 0.0
    tap_b: Tap = 0.0
    tap_c: Tap = 0.0
    """A regulator's or transformer's fixed taps, which raise the side away from the source."""
    tap_step_pct: Annotated[float, Field(gt=0, le=2.5)] = 0.625
    """The step of one tap."""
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
        """Both together."""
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
