"""Synthetic feeders with impedances, of any size."""

import numpy as np

import smc
from components import Branch, Device, LineCode, Load, Network, Source
from protection import Protection

KV, KM, SOURCE_OHM = 13.8, 0.1, 0.2 + 1.5j
OHM_PER_KM = {"r1": 0.3, "x1": 0.35, "r0": 0.6, "x0": 1.2}


def parents(buses):
    """Of each bus but the first. Most follow the one before, and a fifth branch off anywhere."""
    generator, bus = np.random.default_rng(0), np.arange(1, buses)
    return np.where((generator.random(buses - 1) < 0.2) & (bus > 1), generator.integers(1, bus.clip(2)), bus - 1)


def wired_study(buses, every_phase=False):
    """Ten faults a year and 2 MW in all. A recloser opens for each fault, and a fuse heads each tenth branch."""
    rates = {"failure_rate": 2 / buses, "temporary_rate": 8 / buses, "repair_h": 4}
    branches = [
        Branch(name=str(bus), from_bus=str(parent), to_bus=str(bus), length_km=KM, line_code="z", **rates)
        for bus, parent in enumerate(parents(buses), 1)
    ]
    devices = [Device(name="R", branch="1", kind="recloser", pickup_a=150)]
    devices += [Device(name=own.name, branch=own.name, kind="fuse", link="65K") for own in branches[9::10]]
    loads = [
        Load(name=str(bus), bus=str(bus), customers=3, average_kw=2000 / buses, phases="abc" if every_phase else phase)
        for bus, phase in zip(range(buses), "abc" * buses, strict=False)
    ]
    network = Network(
        branches=branches,
        devices=devices,
        loads=loads,
        sources=[Source(bus="0", kv=KV, r1_ohm=SOURCE_OHM.real, x1_ohm=SOURCE_OHM.imag, r0_ohm=0.2, x0_ohm=1.5)],
        line_codes=[LineCode(name="z", **{f"{name}_ohm_per_km": ohms for name, ohms in OHM_PER_KM.items()})],
    )
    return smc.Study(network=network, protection=Protection(coordination="fuse-saving"))
