"""Where the supply comes in."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from components.checked import Amount, Checked, Kilovolts, Name, Positive, Signed
from components.errors import Problem, listing

SOURCE_IMPEDANCE = ("r1_ohm", "x1_ohm", "r0_ohm", "x0_ohm")


class Source(Checked):
    """A grounded three-phase supply that never fails."""

    bus: Name = Field(description="the bus that the source feeds")
    name: Name | None = None
    kv: Kilovolts | None = None
    """Between phases. Needed with impedances."""
    voltage_pu: Annotated[float, Field(ge=0.5, le=1.5)] = 1.0
    """Behind the impedance."""
    angle_deg: Signed = 0.0
    """Of phase a."""
    holds_voltage: bool = False
    """That voltage is at the bus instead, until a fault comes."""
    capacity_kva: Positive | None = None
    """For a plan. With one, it takes back no more than the `steady` and `pv` generators give."""
    tap_range_pct: Annotated[float, Field(gt=0, le=30)] | None = None
    """How far from nominal a plan may move its voltage. By default it is fixed."""
    tap_step_pct: Annotated[float, Field(gt=0, le=2.5)] = 0.625
    """In what steps."""
    r1_ohm: Amount | None = None
    x1_ohm: Amount | None = None
    r0_ohm: Amount | None = None
    x0_ohm: Amount | None = None
    """All four, or none for an ideal source."""

    def _problems(self) -> Iterator[Problem]:
        missing = [column for column in SOURCE_IMPEDANCE if getattr(self, column) is None]
        if 0 < len(missing) < len(SOURCE_IMPEDANCE):
            yield self._problem(
                missing[0], f"it is missing. Give all of {listing(SOURCE_IMPEDANCE)}, or none for an ideal source."
            )
