"""A plan of restoration, as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from components.errors import counted, listing
from smc.plans.emergency import Emergency
from smc.plans.grid import is_unbalanced
from smc.plans.moves import TOLERANCE_KWH
from smc.plans.solving import Solved
from smc.plans.steps import CLOSE, OPEN, steps_of

if TYPE_CHECKING:
    from smc.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class RestorationPlan:
    """Energy is in kWh at nominal voltage, and leaves out the loads of the faulted zones. Tables are by hour."""

    study: "Study"
    faults: tuple[str, ...]
    summary: tuple[str, ...]
    ens_kwh: float
    restorable_kwh: float
    """What doing nothing would lose."""
    customer_h: float
    operations: int
    """After those that isolate the faults."""
    bound: float
    """No plan does better: in kWh or, for a blend, in its own measure."""
    gap: float
    """How far above that this one is, as a share of its own."""
    is_optimal: bool
    is_feasible: bool
    """False only if no state of the network was found that keeps the limits. The faults are then just isolated."""
    periods: pd.DataFrame
    """`ens_kwh`, `customers_out`, the `unserved` buses, `operations`, the leaders of `islands`, `lowest_pu` and
    `loading_pct`."""
    steps: pd.DataFrame
    """In order: `hour`, `action`, `name`, and the branch or bus that it is `at`."""
    is_live: pd.DataFrame
    """A column for each bus, as in the next."""
    voltage_pu: pd.DataFrame
    is_closed: pd.DataFrame
    """A column for each branch that can be switched."""
    schedule: pd.DataFrame
    """By hour and `name`: the `kind`, `bus`, `kw` and `kvar` given, `stored_kwh` at the end, and `ratio` of a tap."""
    faulted: tuple[str, ...]
    """The buses that wait for the repair."""
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(self.summary)


def plan_of(
    study: "Study", faults: Sequence[str], case: Emergency, found: Solved, is_imposed: bool, notes: list[str]
) -> RestorationPlan:
    grid, names = case.grid, np.array(case.grid.network.buses, object)
    hours, layouts = (
        pd.Index(case.hours, name="hour"),
        [own.layout for own in found.setpoints] or [case.isolated] * len(case.hours),
    )
    live, steps = (
        np.array([own.live for own in layouts]),
        pd.DataFrame(steps_of(case, layouts), columns=["hour", "action", "name", "at"]),
    )
    kwh, customer_h = (case.stakes * ~live).sum(axis=2)
    has_load = np.isin(np.arange(len(names)), case.load_buses[case.counted])
    states: Sequence[Any] = found.states or found.setpoints
    voltage_pu = np.array([own.voltage_pu for own in states] or np.full(live[:, grid.zone].shape, np.nan))
    periods = {
        "ens_kwh": kwh,
        "customers_out": (customer_h / case.period_h).round().astype(int),
        "unserved": [
            tuple(sorted(names[has_load & ~own[grid.zone]], key=lambda name: (len(name), name))) for own in live
        ],
        "operations": np.diff([own.closed for own in (case.isolated, *layouts)], axis=0).sum(axis=1),
        "islands": [
            tuple(unit.name for unit, leads in zip(case.leaders, own.leads, strict=True) if leads) for own in layouts
        ],
        "lowest_pu": np.fmin.reduce(voltage_pu, axis=1),
        "loading_pct": [100 * (own.current_pu / grid.ampacity).max(initial=0) for own in states] or np.nan,
    }
    harm, bound = float((case.harm * ~live).sum()), max(found.bound, 0.0) if found.setpoints else 0.0
    is_optimal = bool(found.setpoints) and harm <= bound + TOLERANCE_KWH and not found.breaches
    facts: dict[str, Any] = {
        "ens_kwh": float(kwh.sum()),
        "restorable_kwh": float((case.stakes[0] * ~case.isolated.live).sum()),
        "customer_h": float(customer_h.sum()),
        "operations": int(np.sum(periods["operations"])),
        "bound": harm if is_optimal else bound,
        "gap": 1 - bound / harm if harm and not is_optimal else float(not is_optimal),
        "is_optimal": is_optimal,
        "is_feasible": bool(found.setpoints) and not found.breaches,
    }
    return RestorationPlan(
        study=study,
        faults=tuple(faults),
        summary=tuple(_summary(case, found, facts, is_imposed)),
        **facts,
        periods=pd.DataFrame(periods, hours),
        steps=steps,
        is_live=pd.DataFrame(live[:, grid.zone], hours, names),
        voltage_pu=pd.DataFrame(voltage_pu, hours, names),
        is_closed=pd.DataFrame([own.closed for own in layouts], hours, [own[0].branch for own in grid.devices]),
        schedule=pd.DataFrame(
            _schedule(case, found), columns=["hour", "name", "kind", "bus", "kw", "kvar", "stored_kwh", "ratio"]
        ).set_index(["hour", "name"]),
        faulted=tuple(names[case.faulted[grid.zone]]),
        warnings=(*study.remarks, *notes, *_notes(case, found, steps)),
    )


def _summary(case: Emergency, found: Solved, facts: dict[str, Any], is_imposed: bool) -> Iterator[str]:
    ens, whole, network = facts["ens_kwh"], facts["restorable_kwh"], case.grid.network
    if lost := [network.buses[bus] for bus in network._layout.sources if case.faulted[case.grid.zone[bus]]]:
        yield f"The source at {listing(lost)} is lost with the fault."
    if not found.setpoints:
        given = " with this switching" * is_imposed
        yield f"No state of the network was found that keeps the limits{given}, so the faults are only isolated."
        return
    if not whole and not ens:
        yield "Isolating the faults leaves nobody else without supply."
    elif ens > whole + TOLERANCE_KWH:
        yield f"{ens:,.0f} kWh are not supplied, since the plan also sheds load that the faults had left supplied."
    elif ens >= whole - TOLERANCE_KWH:
        verb = "can be" if facts["is_optimal"] else "was"
        reason = _why_nothing(case, facts["is_optimal"], is_imposed)
        yield f"No load {verb} restored: {reason}. {ens:,.0f} kWh are not supplied."
    else:
        share, operations = 100 * (1 - ens / (whole or ens)), counted(facts["operations"], "operation")
        yield f"The plan restores {share:.1f} % of {whole:,.0f} kWh with {operations}. {ens:,.0f} kWh are not supplied."
    if waiting := sorted({network.buses[bus] for bus in case.load_buses if case.faulted[case.grid.zone[bus]]}):
        yield f"No switch parts the load at {listing(waiting)} from a fault. It awaits the repair, and is not counted."
    if not (is_imposed or facts["is_optimal"] or found.breaches):
        bound = f"{facts['bound']:,.0f}{' kWh' * (not case.customer_weight)}"
        yield f"It is not proven the best: the bound is {bound}, a gap of {100 * facts['gap']:.1f} %."
    elif facts["is_optimal"] and whole:
        yield f"It is proven that no plan loses less{' within the margins of the AC check' * bool(found.states)}."
    if found.breaches:
        yield f"It does NOT pass the AC check: {listing(found.breaches, most=4)}."
    elif found.states:
        yield "Each period keeps its limits in an AC load flow."


def _why_nothing(case: Emergency, is_optimal: bool, is_imposed: bool) -> str:
    if not (case.reachable & ~case.isolated.live).any():
        return "no tie or island reaches them"
    if is_imposed:
        return "the given switching serves none"
    if not is_optimal:
        return "no way was found in the time"
    return "none fits the limits" + " and the cap on changes" * (case.most_changes is not None)


def _notes(case: Emergency, found: Solved, steps: pd.DataFrame) -> Iterator[str]:
    network = case.grid.network
    if is_unbalanced(network):
        yield "The feeder is unbalanced, and is reduced to its balanced equivalent: single phases may fare worse."
    if found.setpoints and not found.states:
        yield "There is no AC check. Currents are taken at nominal voltage, so a line may carry some 5 % too much."
    if not np.isfinite(case.grid.ampacity).any():
        yield "No branch has an ampacity_a, so only voltages limit a transfer."
    if found.sheds_supplied:
        yield "The network breaks its limits even with nothing restored, so customers who had supply may lose it."
    yield "The steps leave out the device that cleared a fault. Close it again after isolating, unless they open it."
    if {OPEN, CLOSE} <= {*steps["action"]}:
        yield "Switches open before others close, so customers who change supply are out for that moment."


def _schedule(case: Emergency, found: Solved) -> Iterator[tuple[Any, ...]]:
    grid, network, none = case.grid, case.grid.network, np.nan
    for period, (hour, given) in enumerate(zip(case.hours.tolist(), found.setpoints, strict=False)):
        output = 1000 * (found.states[period] if found.states else given).output_mva
        for battery, mw, mwh in zip(case.batteries, given.battery_mw, given.stored_mwh, strict=True):
            yield hour, battery.name, "battery", battery.bus, 1000 * mw, none, 1000 * mwh, none
        for unit, kva in zip(case.generators, output, strict=True):
            yield hour, unit.name, unit.kind, unit.bus, kva.real, kva.imag, none, none
        for bank, mvar in zip(network.capacitors, given.capacitor_mvar, strict=True):
            yield hour, bank.name, "capacitor", bank.bus, none, 1000 * mvar, none, none
        for line in np.flatnonzero(grid.tap_range).tolist():
            branch = network.branches[grid.branch[line]]
            yield hour, branch.name, "regulator", branch.from_bus, none, none, none, given.whole_taps[line]
        for bus, source in network._layout.sources.items():
            if source.tap_range_pct:
                yield hour, source.name or source.bus, "tap changer", source.bus, none, none, none, given.held_pu[bus]
