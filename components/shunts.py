"""What draws or gives power at one bus, on some of its phases; and the simplest such thing, a capacitor."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from components.checked import Amount, Checked, Name
from components.phases import Phases, mask_of, members


class Leg(NamedTuple):
    """The part of a load or capacitor between a phase and ground, or between two phases."""

    phase: int
    other_phase: int | None
    kva: complex


class Shunt(Checked):
    name: Name = Field(description="it a name")
    bus: Name = Field(description="the bus that it is at")
    phases: Phases | None = None
    """Such as `abc` or `b`. By default those that other columns use, or all at the bus."""
    connection: Literal["wye", "delta"] = "wye"
    """To ground, or between phases."""

    _stand_ins: ClassVar[Mapping[str, str]] = {"name": "?"}

    def _phase_mask(self, bus_phases: int) -> int:
        """The phases that it needs."""
        return mask_of(self.phases) if self.phases else bus_phases

    def _terminals(self, bus_phases: int) -> list[tuple[int, int | None]]:
        phases = members(self._phase_mask(bus_phases))
        if self.connection == "wye":
            return [(phase, None) for phase in phases]
        return [(phase, (phase + 1) % 3) for phase in phases if (phase + 1) % 3 in phases]


class Capacitor(Shunt):
    """A bank at a bus."""

    kvar: Amount = Field(description="the bank's total kvar")
    """The bank's total, at nominal voltage."""
    steps: Annotated[int, Field(ge=1, le=20)] | None = None
    """A plan of restoration switches it in so many. By default it is fixed."""

    def _legs(self, bus_phases: int) -> list[Leg]:
        terminals = self._terminals(bus_phases)
        return [Leg(phase, other, -1j * self.kvar / len(terminals)) for phase, other in terminals]
