"""An independent check of a plan, from its tables and the study's rows alone: a walk of the graph, and a sweep."""

import numpy as np
import pytest

import smc


def stored_after(battery, before_kwh, kw):
    kept = battery.efficiency_pct / 100
    return (before_kwh - (kw / kept if kw > 0 else kw * kept)) / (1 + battery.self_discharge_pct_per_h / 100)


def factor(study, sector, hour):
    factors = [row.factor for row in study.profiles if row.sector == sector] or [1]
    return factors[hour % len(factors)] / np.mean(factors)


def check(plan, is_exact=True):
    """With no AC check in the plan, a line may carry 6 % too much, and a voltage be off by a tap."""
    network, states = plan.study.network, {own.branch: not own.normally_open for own in plan.study.network.devices}
    stored = {own.name: own.capacity_kwh if own.initial_kwh is None else own.initial_kwh for own in network.batteries}
    lost_kwh, leaders = 0.0, {}
    for hour in plan.periods.index:
        for step in plan.steps[plan.steps["hour"] == hour].itertuples():
            if "island" in step.action:
                leaders = (
                    leaders | {step.name: step.at}
                    if "start" in step.action
                    else {k: v for k, v in leaders.items() if k != step.name}
                )
            else:
                states[step.at] = step.action == "close"
            trees = _trees(plan, states, leaders.values())
        assert states == plan.is_closed.loc[hour].to_dict()
        trees = _trees(plan, states, leaders.values())
        live = {bus for tree in trees for bus, _, _ in tree}
        assert live == set(plan.is_live.columns[plan.is_live.loc[hour]])
        assert live.isdisjoint(plan.faulted)
        dark = [own for own in network.loads if own.bus not in (*live, *plan.faulted)]
        lost_kwh += sum(own.average_kw * factor(plan.study, own.sector, hour) for own in dark)
        schedule = plan.schedule.query("hour == @hour").droplevel("hour")
        for battery in (own for own in network.batteries if own.name in schedule.index):
            kw, kwh = schedule.loc[battery.name, ["kw", "stored_kwh"]]
            assert kwh == pytest.approx(stored_after(battery, stored[battery.name], kw), abs=0.01)
            assert abs(kw) <= battery.power_kw * (battery.bus in live) + 0.01
            assert 0.97 * battery.min_kwh - 0.01 <= kwh <= battery.capacity_kwh + 0.01
            stored[battery.name] = kwh
        for tree in trees:
            _sweep(plan, hour, schedule, tree, leaders, is_exact)
    assert plan.ens_kwh == pytest.approx(lost_kwh, abs=1e-6)
    assert plan.bound <= plan.ens_kwh + 0.02 or plan.customer_h


def _trees(plan, states, island_buses):
    """From each supply: (bus, parent, branch). No bus may be reached twice, even half-way through the steps."""
    network, seen, trees = plan.study.network, set(), []
    for root in (*(own.bus for own in network.sources if own.bus not in plan.faulted), *island_buses):
        trees.append([(root, None, None)])
        for bus, _, came_by in trees[-1]:
            assert bus not in seen, f"{bus} is on a loop, or between two supplies"
            seen.add(bus)
            for branch in network.branches:
                if bus in (branch.from_bus, branch.to_bus) and states.get(branch.name, True) and branch is not came_by:
                    trees[-1].append((branch.to_bus if bus == branch.from_bus else branch.from_bus, bus, branch))
    return trees


def _sweep(plan, hour, schedule, tree, leaders, is_exact):
    study, root = plan.study, tree[0][0]
    network, limits = study.network, study.restoration
    kv, codes = (
        network.sources[0].kv,
        {own.name: complex(own.r1_ohm_per_km, own.x1_ohm_per_km) for own in network.line_codes},
    )
    leader = next((name for name, bus in leaders.items() if bus == root), None)
    volts = {bus: complex(plan.voltage_pu[root][hour]) for bus, _, _ in tree}

    def drawn_mva(bus):
        kva, v = 0j, abs(volts[bus])
        for own in (own for own in network.loads if own.bus == bus):
            z, i, kvar_z = ((pct or 0) / 100 for pct in (own.z_pct, own.i_pct, own.kvar_z_pct))
            kva += factor(study, own.sector, hour) * complex(
                own.average_kw * (z * v * v + i * v + 1 - z - i),
                (own.average_kvar or 0) * (kvar_z * v * v + 1 - kvar_z),
            )
        for name, kind, kw, kvar in by_bus.get(bus, ()):
            kva -= (name != leader) * complex(kw, kvar) * (v * v if kind == "capacitor" else 1)
        return kva / 1000

    by_bus = {
        bus: own[["kind", "kw", "kvar"]].fillna(0).reset_index().to_numpy() for bus, own in schedule.groupby("bus")
    }
    taps, flows = schedule["ratio"][schedule["kind"] == "regulator"].to_dict(), {}
    for _ in range(25):
        amperes = {bus: np.conj(drawn_mva(bus) / volts[bus]) for bus in volts}
        for bus, parent, branch in tree[:0:-1]:
            # A tap stands at the branch's from end.
            tap, is_down = taps.get(branch.name, 1), bus == branch.to_bus
            flows[bus] = amperes[bus] if is_down else amperes[bus] / tap
            amperes[parent] += flows[bus] * tap if is_down else flows[bus]
        for bus, parent, branch in tree[1:]:
            tap, drop = taps.get(branch.name, 1), flows[bus] * codes[branch.line_code] * branch.length_km / kv**2
            volts[bus] = volts[parent] * tap - drop if bus == branch.to_bus else (volts[parent] - drop) / tap
    margin = 2e-4 if is_exact else 0.008
    for bus, _, branch in tree[1:]:
        assert abs(volts[bus]) == pytest.approx(plan.voltage_pu[bus][hour], abs=margin)
        assert limits.min_voltage_pu - margin <= abs(volts[bus]) <= limits.max_voltage_pu + margin
        assert 1000 * abs(flows[bus]) / 3**0.5 / kv <= (branch.ampacity_a or np.inf) * (1.001 if is_exact else 1.06)
    kva = 1000 * volts[root] * np.conj(amperes[root])
    for unit in (own for own in network.generators if own.name == leader):
        assert unit.kind == "black-start"
        assert kva.real == pytest.approx(schedule["kw"][leader], abs=1 if is_exact else 0.02 * unit.kva)
        assert abs(kva) <= unit.kva * (1 - unit.reserve_pct / 100) * (1.001 if is_exact else 1.04)


def checked(*arguments, **options):
    plan = smc.restore(*arguments, **options)
    check(plan, options.get("ac_check", True))
    return plan
