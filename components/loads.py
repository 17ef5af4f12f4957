"""Customers and their demand."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

from components.checked import Amount, Count, Name, Percent, Signed
from components.errors import Problem
from components.phases import letters_of, mask_of, members
from components.shunts import Leg, Shunt


class Load(Shunt):
    """Customers and their average demand at a bus. Totals are shared evenly among the phases."""

    customers: Count | None = None
    """In all. By default none."""
    average_kw: Amount | None = None
    """The year's average demand. By default none."""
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
    """For each customer and fault that takes it outside that curve, with no blink or outage. By default 0."""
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
