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
    connection: Literal["wye", "delta"] = "wye"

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
    """One row of `loads.csv`: customers and their average demand.

    Totals are shared evenly among the phases. For a delta load, `kw_a`, `kw_b` and `kw_c` are between
    phases ab, bc and ca. `model` is constant power, current or impedance. In a plan of restoration, `z_pct` and
    `i_pct` give a mix instead, for the kvar too unless those have their own.

    A customer's `service` is between one phase and ground, between two phases, or three-phase. The costs are for each
    customer: of a sag outside the `tolerance` curve, and of a fault that blinks (by default the same).
    """

    customers: Count | None = None
    average_kw: Amount | None = None
    average_kvar: Signed | None = None
    peak_kw: Amount | None = None
    sector: Name | None = None
    feeder: Name | None = None
    model: Literal["P", "I", "Z"] = "P"
    z_pct: Percent | None = None
    i_pct: Percent | None = None
    kvar_z_pct: Percent | None = None
    kvar_i_pct: Percent | None = None
    service: Literal["phase-ground", "phase-phase", "three-phase"] = "phase-ground"
    tolerance: Name = "ITIC"
    sag_cost: Amount | None = None
    blink_cost: Amount | None = None

    customers_a: Count | None = None
    customers_b: Count | None = None
    customers_c: Count | None = None
    kw_a: Amount | None = None
    kw_b: Amount | None = None
    kw_c: Amount | None = None
    kvar_a: Signed | None = None
    kvar_b: Signed | None = None
    kvar_c: Signed | None = None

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
    """One row of `capacitors.csv`: `kvar` is its total at nominal voltage. A plan switches its `steps`."""

    kvar: Amount = Field(description="the bank's total kvar")
    steps: Annotated[int, Field(ge=1, le=20)] | None = None

    def _legs(self, bus_phases: int) -> list[Leg]:
        terminals = self._terminals(bus_phases)
        return [Leg(phase, other, -1j * self.kvar / len(terminals)) for phase, other in terminals]


class Generator(_Shunt):
    """One row of `generators.csv`: its average output, which follows the profile of its `sector` in a plan.

    There a `dispatchable` one may give any output within its `kva`, and a `black-start` one may also lead an island,
    with `reserve_pct` in hand. That kind carries an island in the yearly simulation too. With `volt_var`, the kvar of a
    `pv` plant follow IEEE 1547's default curve.

    In a fault it keeps its current, unless it has a `fault_model`. A `machine` is a voltage behind `r_pct` and `x_pct`
    on its `kva`. An `inverter` is the same in the positive sequence alone, up to its `current_limit_pu`.
    """

    kw: Signed = Field(description="its output in kW")
    kvar: Signed = 0.0
    kind: Literal["steady", "pv", "dispatchable", "black-start"] = "steady"
    sector: Name | None = None
    volt_var: bool = False
    min_power_factor: Annotated[float, Field(ge=0.1, le=1)] | None = None
    reserve_pct: Annotated[float, Field(ge=0, lt=100)] = 0.0
    ramp_kw_per_h: Positive | None = None
    start_h: Annotated[float, Field(ge=0, le=100)] = 0.25
    failure_probability: Annotated[float, Field(ge=0, le=1)] = 0.0
    fault_model: Literal["none", "machine", "inverter"] = "none"
    kva: Positive | None = None
    r_pct: Amount = 0.0
    x_pct: Amount | None = None
    current_limit_pu: Annotated[float, Field(gt=0, le=10)] = 1.2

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
    """One row of `batteries.csv`. It holds `initial_kwh` when a fault comes, by default all that it can.

    `efficiency_pct` is for each way. One that can `black_start` carries an island; any helps a plan of restoration.
    """

    name: Name = Field(description="it a name")
    bus: Name = Field(description="the bus that it is at")
    capacity_kwh: Positive = Field(description="the most energy that it holds")
    power_kw: Positive = Field(description="the most power that it gives")
    charge_kw: Amount | None = None
    initial_kwh: Amount | None = None
    min_kwh: Amount = 0.0
    efficiency_pct: Annotated[float, Field(ge=10, le=100)] = 100.0
    self_discharge_pct_per_h: Annotated[float, Field(ge=0, le=10)] = 0.0
    black_start: bool = True
    start_h: Annotated[float, Field(ge=0, le=100)] = 0.0
    failure_probability: Annotated[float, Field(ge=0, le=1)] = 0.0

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
    """One row of `coordinates.csv`: where a bus is on a map, in any one unit. Longitude is `x`."""

    bus: Name = Field(description="the bus")
    x: Signed = Field(description="its distance to the east, or its longitude")
    y: Signed = Field(description="its distance to the north, or its latitude")


class Source(Checked):
    """One row of `sources.csv`: a grounded three-phase supply that never fails.

    `kv` is between phases. With no impedance the source is ideal. `voltage_pu` stands behind the impedance or, if it
    `holds_voltage`, at the bus until a fault comes. A plan of restoration keeps it within `capacity_kva`, and moves its
    tap changer by up to `tap_range_pct` from nominal.
    """

    bus: Name = Field(description="the bus that the source feeds")
    name: Name | None = None
    kv: Kilovolts | None = None
    voltage_pu: Annotated[float, Field(ge=0.5, le=1.5)] = 1.0
    angle_deg: Signed = 0.0
    holds_voltage: bool = False
    capacity_kva: Positive | None = None
    tap_range_pct: Annotated[float, Field(gt=0, le=30)] | None = None
    tap_step_pct: Annotated[float, Field(gt=0, le=2.5)] = 0.625
    r1_ohm: Amount | None = None
    x1_ohm: Amount | None = None
    r0_ohm: Amount | None = None
    x0_ohm: Amount | None = None

    def _problems(self) -> Iterator[Problem]:
        missing = [column for column in SOURCE_IMPEDANCE if getattr(self, column) is None]
        if 0 < len(missing) < len(SOURCE_IMPEDANCE):
            yield self._problem(
                missing[0], f"it is missing. Give all of {listing(SOURCE_IMPEDANCE)}, or none for an ideal source."
            )
