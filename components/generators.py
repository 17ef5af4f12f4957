"""Local generation and storage."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from components.checked import Amount, Checked, Name, Positive, Signed
from components.errors import Problem
from components.shunts import Leg, Shunt

USUAL_X_PCT = {"machine": 20.0, "inverter": 50.0}
"""A usual subtransient reactance; and 2 % more reactive current for each 1 % of voltage lost."""


class Generator(Shunt):
    """A generator at a bus. It can feed faults, and serve in an outage."""

    kw: Signed = Field(description="its output in kW")
    """Its average output."""
    kvar: Signed = 0.0
    """Likewise."""
    kind: Literal["steady", "pv", "dispatchable", "black-start"] = "steady"
    """In a plan, a `dispatchable` one gives anything within its `kva`. A `black-start` one can also lead an island."""
    sector: Name | None = None
    """The profile that its `kw` follows in a plan. By default it is flat."""
    volt_var: bool = False
    """In a plan, its kvar follow IEEE 1547's default curve."""
    min_power_factor: Annotated[float, Field(ge=0.1, le=1)] | None = None
    """In a plan. By default no limit."""
    reserve_pct: Annotated[float, Field(ge=0, lt=100)] = 0.0
    """Of its rating, kept in hand while it leads an island in a plan."""
    ramp_kw_per_h: Positive | None = None
    """Limits a rise in a plan, not a fall. By default no limit."""
    start_h: Annotated[float, Field(ge=0, le=100)] = 0.25
    """Its time to start an island, in the yearly simulation."""
    failure_probability: Annotated[float, Field(ge=0, le=1)] = 0.0
    """That it fails to."""
    fault_model: Literal["none", "machine", "inverter"] = "none"
    """With `none` it keeps its current. A `machine` is a voltage behind an impedance; an `inverter` has a limit."""
    kva: Positive | None = None
    """Its rating. By default its output."""
    r_pct: Amount = 0.0
    """On that rating."""
    x_pct: Amount | None = None
    """On that rating. By default 20 for a machine, and 50 for an inverter."""
    current_limit_pu: Annotated[float, Field(gt=0, le=10)] = 1.2
    """An inverter's."""

    @property
    def _is_dispatched(self) -> bool:
        return self.kind in ("dispatchable", "black-start")

    @property
    def _rated_va(self) -> float:
        return 1000 * (self.kva or abs(complex(self.kw, self.kvar)))

    @property
    def _impedance_pu(self) -> complex:
        return complex(self.r_pct, USUAL_X_PCT[self.fault_model] if self.x_pct is None else self.x_pct) / 100

    def _problems(self) -> Iterator[Problem]:
        if (self._is_dispatched or self.volt_var) and not self.kva:
            yield self._problem("kva", "its output is set within its rating. Give that.")
        elif self.fault_model != "none" and not self._rated_va:
            yield self._problem("kva", "it feeds faults, and has no output to take its size from. Give its rating.")
        if self.fault_model != "none" and abs(self._impedance_pu) < 0.01:
            yield self._problem("x_pct", "this is per cent, not per unit. Write 1 or more, such as 20.")

    def _legs(self, bus_phases: int) -> list[Leg]:
        terminals = self._terminals(bus_phases)
        return [Leg(phase, other, -complex(self.kw, self.kvar) / len(terminals)) for phase, other in terminals]


class Battery(Checked):
    """A battery at a bus. Any helps a plan of restoration, and one that can `black_start` carries an island."""

    name: Name = Field(description="it a name")
    bus: Name = Field(description="the bus that it is at")
    capacity_kwh: Positive = Field(description="the most energy that it holds")
    power_kw: Positive = Field(description="the most power that it gives")
    charge_kw: Amount | None = None
    """The most power that it takes. By default its `power_kw`."""
    initial_kwh: Amount | None = None
    """What it holds when a fault comes. By default it is full."""
    min_kwh: Amount = 0.0
    """What it never goes under."""
    efficiency_pct: Annotated[float, Field(ge=10, le=100)] = 100.0
    """For each way."""
    self_discharge_pct_per_h: Annotated[float, Field(ge=0, le=10)] = 0.0
    """In a plan."""
    black_start: bool = True
    """It can lead an island."""
    start_h: Annotated[float, Field(ge=0, le=100)] = 0.0
    """Its time to start an island, in the yearly simulation."""
    failure_probability: Annotated[float, Field(ge=0, le=1)] = 0.0
    """That it fails to."""

    @property
    def _held_kwh(self) -> float:
        return self.capacity_kwh if self.initial_kwh is None else self.initial_kwh

    @property
    def _charging_kw(self) -> float:
        return self.power_kw if self.charge_kw is None else self.charge_kw

    def _problems(self) -> Iterator[Problem]:
        if not self.min_kwh <= self._held_kwh <= self.capacity_kwh:
            column = "min_kwh" if self.initial_kwh is None else "initial_kwh"
            yield self._problem(column, "the energy must lie from min_kwh to capacity_kwh. Check these.")
