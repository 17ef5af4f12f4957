"""What stands at one bus: loads, capacitors, generators and sources, and the bus's own place."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from components.checked import Amount, Checked, Count, Kilovolts, Name, Percent, Positive, Signed
from components.errors import Problem, listing
from components.phases import Phases, letters_of, mask_of, members

SOURCE_IMPEDANCE = ("r1_ohm", "x1_ohm", "r0_ohm", "x0_ohm")
USUAL_X_PCT = {"machine": 20.0, "inverter": 50.0}
"""A usual subtransient reactance; and 2 % more reactive current for each 1 % of voltage lost."""


class Leg(NamedTuple):
    """The part of a load or capacitor between a phase and ground, or between two phases."""

    phase: int
    other_phase: int | None
    kva: complex


class _Shunt(Checked):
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


class Load(_Shunt):
    """Customers and their average demand at a bus. Totals are shared evenly among the phases."""

    customers: Count | None = None
    """In all."""
    average_kw: Amount | None = None
    """The year's average demand."""
    average_kvar: Signed | None = None
    """Likewise."""
    peak_kw: Amount | None = None
    """For the load flow of a transfer. By default the average."""
    sector: Name | None = None
    """Chooses its rows of `profiles` and `damage`. By default `all`."""
    feeder: Name | None = None
    """The name that results are grouped by. By default that of the highest breaker or recloser above it."""
    model: Literal["P", "I", "Z"] = "P"
    """Constant power, current or impedance."""
    z_pct: Percent | None = None
    i_pct: Percent | None = None
    """In a plan of restoration, its shares of constant impedance and current. By default by its `model`."""
    kvar_z_pct: Percent | None = None
    kvar_i_pct: Percent | None = None
    """Those of its kvar, if they differ."""
    service: Literal["phase-ground", "phase-phase", "three-phase"] = "phase-ground"
    """With `phase-phase`, those of a, b and c are on ab, bc and ca. With `three-phase`, the worst phase counts."""
    tolerance: Name = "ITIC"
    """The curve of its sags' cost and its area of vulnerability: `ITIC`, `SEMI` or one of `tolerances`."""
    sag_cost: Amount | None = None
    """For each customer and fault that takes it outside that curve, with no blink or outage."""
    blink_cost: Amount | None = None
    """For each customer and fault that blinks it. By default the `sag_cost`."""

    customers_a: Count | None = None
    customers_b: Count | None = None
    customers_c: Count | None = None
    """In place of `customers`."""
    kw_a: Amount | None = None
    kw_b: Amount | None = None
    kw_c: Amount | None = None
    """In place of `average_kw`. For a delta load, a, b and c mean ab, bc and ca."""
    kvar_a: Signed | None = None
    kvar_b: Signed | None = None
    kvar_c: Signed | None = None
    """In place of `average_kvar`."""

    _alternatives: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "customers": ("customers_a", "customers_b", "customers_c"),
        "average_kw": ("kw_a", "kw_b", "kw_c"),
        "average_kvar": ("kvar_a", "kvar_b", "kvar_c"),
    }

    @property
    def total_customers(self) -> int:
        return int(self.customers or sum(self._by_phase("customers")))

    @property
    def total_kw(self) -> float:
        return self.average_kw or sum(self._by_phase("average_kw"))

    @property
    def _zip_shares(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Of constant impedance and current, in its kW and in its kvar."""
        shares = [(float(self.model == "Z"), float(self.model == "I"))]
        for z_pct, i_pct in ((self.z_pct, self.i_pct), (self.kvar_z_pct, self.kvar_i_pct)):
            shares.append(shares[-1] if z_pct is None and i_pct is None else ((z_pct or 0) / 100, (i_pct or 0) / 100))
        return shares[1], shares[2]

    def _gives(self, quantity: str) -> bool:
        return any(getattr(self, name) is not None for name in (quantity, *self._alternatives[quantity]))

    def _by_phase(self, quantity: str) -> list[float]:
        return [getattr(self, name) or 0.0 for name in self._alternatives[quantity]]

    def _named_phases(self) -> int:
        """The phases that the columns by phase put something on."""
        mask = 0
        for quantity in self._alternatives:
            for phase, value in enumerate(self._by_phase(quantity)):
                if value:
                    mask |= 1 << phase
                    if self.connection == "delta" and quantity != "customers":
                        mask |= 1 << (phase + 1) % 3
        return mask

    def _phase_mask(self, bus_phases: int) -> int:
        return super()._phase_mask(self._named_phases() or bus_phases)

    def _legs(self, bus_phases: int) -> list[Leg]:
        terminals = self._terminals(bus_phases)
        even = complex(self.average_kw or 0.0, self.average_kvar or 0.0) / len(terminals)
        kw, kvar = self._by_phase("average_kw"), self._by_phase("average_kvar")
        return [Leg(phase, other, even + complex(kw[phase], kvar[phase])) for phase, other in terminals]

    def _customer_shares(self, bus_phases: int) -> dict[int, float]:
        """The share of the customers on each phase."""
        counts = self._by_phase("customers")
        if any(counts):
            return {phase: count / sum(counts) for phase, count in enumerate(counts) if count}
        phases = members(self._phase_mask(bus_phases))
        return dict.fromkeys(phases, 1.0 / len(phases))

    def _problems(self) -> Iterator[Problem]:
        for column, shares in zip(("z_pct", "kvar_z_pct"), self._zip_shares, strict=True):
            if sum(shares) > 1 + 1e-9:
                yield self._problem(column, "with the share of constant current it is over 100. Write less.")
                break
        if self.phases and (extra := self._named_phases() & ~mask_of(self.phases)):
            yield self._problem(
                "phases",
                f"other columns use phase {letters_of(extra)}, which is not in {self.phases}. "
                "Add it, or leave phases empty to take those in use.",
            )


class Capacitor(_Shunt):
    """A bank at a bus."""

    kvar: Amount = Field(description="the bank's total kvar")
    """The bank's total, at nominal voltage."""
    steps: Annotated[int, Field(ge=1, le=20)] | None = None
    """A plan of restoration switches it in so many. By default it is fixed."""

    def _legs(self, bus_phases: int) -> list[Leg]:
        terminals = self._terminals(bus_phases)
        return [Leg(phase, other, -1j * self.kvar / len(terminals)) for phase, other in terminals]


class Generator(_Shunt):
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


class Coordinate(Checked):
    """Where a bus is on a map, in any one unit."""

    bus: Name = Field(description="the bus")
    x: Signed = Field(description="its distance to the east, or its longitude")
    """Its distance to the east, or its longitude."""
    y: Signed = Field(description="its distance to the north, or its latitude")
    """Its distance to the north, or its latitude."""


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
