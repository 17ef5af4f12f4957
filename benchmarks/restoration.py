"""Plans of restoration in 120 s each, on one core: python -m benchmarks.restoration [fault-11 | multiple | growth]"""

import sys
import time

import numpy as np

import smc
import studies
from components import Battery, Branch, Device, LineCode, Load, Network, Source

LIMIT_S, ZONES_PER_FEEDER, BUSES_PER_ZONE = 120, 7, 6
SCENARIOS = {"fault-11": ["11"], "multiple": ["1", "3", "21", "22", "30"]}


def synthetic(feeders):
    """Feeders side by side, each tied to the next at its middle and its end. None can carry a second one whole."""
    random, branches, devices, loads = np.random.default_rng(0), [], [], []

    def join(first, second, device=None):
        name = f"{first}-{second}"
        branches.append(Branch(name=name, from_bus=first, to_bus=second, length_km=0.15, line_code="z", ampacity_a=260))
        devices.extend([Device(name=name, branch=name, **device)] if device else [])

    last = ZONES_PER_FEEDER * BUSES_PER_ZONE - 1
    for feeder in range(feeders):
        names = [f"f{feeder}", *(f"f{feeder}b{bus}" for bus in range(last + 1))]
        for bus in range(last + 1):
            device = {"kind": "switch"} if bus else {"kind": "breaker", "pickup_a": 400}
            join(names[bus], names[bus + 1], None if bus % BUSES_PER_ZONE else device)
            kw = random.uniform(40, 100)
            loads.append(
                Load(name=names[bus + 1], bus=names[bus + 1], customers=20, average_kw=kw, average_kvar=kw / 3)
            )
        for bus in (last // 2, last) * bool(feeder):
            join(f"f{feeder - 1}b{bus}", names[bus + 1], {"kind": "switch", "normally_open": True})
    network = Network(
        branches=branches,
        devices=devices,
        loads=loads,
        sources=[Source(bus=f"f{feeder}", kv=13.8) for feeder in range(feeders)],
        line_codes=[LineCode(name="z", r1_ohm_per_km=0.3, x1_ohm_per_km=0.35, r0_ohm_per_km=0.6, x0_ohm_per_km=1.2)],
        batteries=[Battery(name="B", bus=f"f0b{last}", capacity_kwh=1000, power_kw=300)],
    )
    evening = [0.8] * 14 + [1.0, 1.05, 1.1, 1.2, 1.3, 1.4] + [1.0] * 4
    profiles = [smc.ProfilePoint(sector="all", hour=hour, factor=own) for hour, own in enumerate(evening)]
    return smc.Study(network=network, profiles=profiles)


def report(work, study, faults, **options):
    start = time.perf_counter()
    plan = smc.restore(study, faults, 14, 6, time_limit_s=LIMIT_S, **options)
    figures = f"{plan.restorable_kwh:,.0f} | {plan.ens_kwh:,.0f} | {100 * plan.gap:.0f} % | {plan.operations}"
    print(f"| {work} | {figures} | {time.perf_counter() - start:.0f} | {plan.is_feasible} |", flush=True)


def published(name):
    for ac_check in (False, True):
        for case in "ABCD":
            options = {"storage": case in "CD", "one_topology": case in "AC", "ac_check": ac_check}
            report(f"{name}, {case}{', AC' * ac_check}", studies.load("curo53"), SCENARIOS[name], **options)


def growth(_):
    for feeders in (2, 5, 10):
        study = synthetic(feeders)
        report(f"{len(study.network.buses)} buses, {feeders * ZONES_PER_FEEDER} zones, AC", study, "f0b0")


if __name__ == "__main__":
    print("| Work | kWh at stake | ENS, kWh | Gap | Operations | Seconds | Feasible |\n|---|---|---|---|---|---|---|")
    for name in sys.argv[1:] or [*SCENARIOS, "growth"]:
        (published if name in SCENARIOS else growth)(name)
