"""Random small feeders, for brute force."""

import numpy as np

import smc
from components import Branch, Device, Load, Network, Source


def random_feeder(seed, sections, kinds, ties=0, **settings):
    """Branch, bus and load n go together, and some branches are written backwards."""
    random, branches, loads, devices = np.random.default_rng(seed), [], [], []
    for n in range(1, sections + 1):
        ends, is_backwards = [int(random.integers(1, n)) if n > 1 else 0, n], random.random() < 0.3
        rates = {"failure_rate": random.random(), "temporary_rate": random.random(), "repair_h": random.uniform(0.3, 6)}
        branches.append(Branch(name=n, from_bus=ends[is_backwards], to_bus=ends[not is_backwards], **rates))
        amounts = {"customers": int(random.integers(n == 1, 50)), "average_kw": random.uniform(1, 300)}
        loads.append(Load(name=n, bus=n, sector="ab"[n % 2], **amounts))
        if kind := "recloser" if n == 1 else kinds[random.integers(len(kinds))]:
            is_late, hours = n > 1 and random.random() < 0.25, [None, 0.5, 1.5][random.integers(3)]
            end = ["from", "to"][is_backwards != is_late]
            devices.append(Device(name=f"D{n}", branch=n, end=end, kind=kind, switching_h=hours))
    for n in range(ties):
        branches.append(Branch(name=f"tie{n}", from_bus=int(random.integers(1, sections + 1)), to_bus=f"other{n}"))
        devices.append(
            Device(name=f"T{n}", branch=f"tie{n}", end="to", kind="switch", normally_open=True, switching_h=n + 0.7)
        )
    sources = [Source(bus=bus) for bus in (0, *(f"other{n}" for n in range(ties)))]
    return smc.Study(network=Network(branches=branches, loads=loads, devices=devices, sources=sources), **settings)


def start_of(branch):
    """The end that faces the source."""
    return "from" if branch.to_bus == branch.name else "to"


def with_devices(study, devices):
    return study.model_copy(update={"network": study.network.model_copy(update={"devices": devices})})


def assert_simulation_agrees(advice, names):
    """Within 3 standard errors, and 1 % for the outages that overlap."""
    simulated = advice.comparison.results["recommended"].indices
    for name in names:
        mean, beta = simulated.loc[name, ["mean", "beta"]]
        assert beta < 0.015
        assert abs(mean / advice.indices["mean"][name] - 1) < 3 * beta + 0.01, name
