"""Speed and memory, each as a ratio within this one run. From the checkout: python -m benchmarks"""

import platform
import subprocess
import sys
from functools import partial
from itertools import chain
from pathlib import Path

import numba
import numpy as np
import opendssdirect as dss

import smc
import studies
from benchmarks.earlier import against_the_loop_without
from benchmarks.set_up import FEEDER, set_up_against_opendss
from benchmarks.timing import best_rates
from benchmarks.wind import faults_with_wind_against_none, reading_against_pandas
from components import Branch, Device, Load, Network, Source
from tests import opendss_twin


def faults_against_opendss():
    study = studies.load("ieee34", case="A-3")
    opendss_twin.build(study.network, meters=False)
    dss.Text.Commands(["new fault.moving phases=1 bus1=802.1 r=10", "set mode=direct"])
    places = [f"{bus}{opendss_twin.nodes(phase)}" for bus, phase in study.network.load_flow().index]
    generator = np.random.default_rng(0)

    def opendss(faults=2000):
        for place, ohms in zip(generator.choice(places, faults), 21 * generator.weibull(1.2, faults), strict=True):
            dss.Text.Command(f"edit fault.moving bus1={place} r={ohms + 1e-4}")
            dss.Solution.SolveDirect()
            dss.Circuit.AllBusVolts()
        return faults

    ours, theirs = best_rates(lambda: smc.simulate(study, years=100_000, threads=1).faults, opendss)
    return ("IEEE 34 A-3, faults a second", ours, "OpenDSS", theirs, ours / theirs, ours / theirs >= 200, "200 or more")


@numba.njit
def bare_loop(years, rate, repair_h):
    hours = 0.0
    for _ in range(years):
        clock = np.random.exponential(1 / rate)  # noqa: NPY002 (Numba's own generator)
        while clock < 1:
            hours += np.random.exponential(repair_h)  # noqa: NPY002
            clock += np.random.exponential(1 / rate)  # noqa: NPY002
    return hours


def years_against_a_bare_loop(years=5_000_000):
    study = studies.load("rbts2", case="C")
    rate = sum(branch.faults_per_year for branch in study.network.branches)
    ours, bare = best_rates(
        lambda: smc.simulate(study, years=years, threads=1).years, lambda: bare_loop(years, rate, 5.0) and years
    )
    return ("RBTS Bus 2 C, years a second", ours, "a bare loop", bare, bare / ours, bare / ours <= 6, "6 or less")


def switching_against_none(years=2_000_000):
    e, c = (studies.load("rbts2", case=case) for case in "EC")
    ours, plain = best_rates(*(lambda s=s: smc.simulate(s, years=years, threads=1).years for s in (e, c)))
    return "RBTS Bus 2 E, years a second", ours, "case C", plain, ours / plain, ours / plain >= 0.5, "0.5 or more"


def everything_against_nothing(years=50_000):
    both = (studies.load("ieee34", case=case) for case in ("detailed", "A-3"))
    ours, plain = best_rates(*(lambda s=s: smc.simulate(s, years=years, threads=1).faults for s in both))
    return "IEEE 34 detailed, faults a second", ours, "case A-3", plain, plain / ours, plain / ours <= 3, "3 or less"


def analytic_against_simulation(calls=200):
    study = studies.load("rbts2", case="E")
    ours, sampled = best_rates(
        lambda: len([smc.analytic(study).indices for _ in range(calls)]),
        lambda: bool(smc.simulate(study, precision=0.01, threads=1)),
    )
    return (
        "RBTS Bus 2 E, analytic results a second",
        ours,
        "simulations to β = 1 %",
        sampled,
        ours / sampled,
        True,
        "none",
    )


def synthetic_network(feeders):
    """Feeders of 100 branches: 25 switched sections with three fused laterals each, and a tie to the next."""
    rates, branches, devices, loads = {"failure_rate": 0.05, "repair_h": 5}, [], [], []

    def add(first, second, kind, **more):
        branches.append(Branch(name=f"{first}>{second}", from_bus=first, to_bus=second, **({} if more else rates)))
        devices.append(Device(name=branches[-1].name, branch=branches[-1].name, kind=kind, switching_h=1, **more))

    for f in range(feeders):
        for n in range(25):
            add(f"{f}.{n - 1}" if n else "source", f"{f}.{n}", "switch" if n else "breaker")
            for bus in (f"{f}.{n}{letter}" for letter in "abc"):
                add(f"{f}.{n}", bus, "fuse")
                loads.append(Load(name=bus, bus=bus, customers=20, average_kw=30))
        add(f"{f}.24", f"{(f + 1) % feeders}.12", "switch", normally_open=True)
    return smc.Study(network=Network(branches=branches, devices=devices, loads=loads, sources=[Source(bus="source")]))


def large_against_small(faults=3_000_000):
    runs = [(synthetic_network(feeders), faults // (5 * feeders)) for feeders in (200, 20)]
    large, small = best_rates(*(lambda s=s, y=y: smc.simulate(s, years=y, threads=1).faults for s, y in runs))
    work = "20,000 synthetic branches, faults a second"
    return work, large, "2,000 branches", small, small / large, small / large < 3, "under 3"


def peak_kib(years):
    # Read in the child: its `ru_maxrss` would start from this process's own peak.
    code = (
        f"import smc, studies; smc.simulate(studies.load('rbts2', case='C'), years={years}, threads=1);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)


def memory_against_a_shorter_run():
    long, short = peak_kib(100_000_000), peak_kib(10_000_000)
    work = "RBTS Bus 2 C, peak KiB at 100 million years"
    return work, long, "10 million years", short, long / short, long / short <= 1.1, "1.1 or less"


def main():
    measures = [faults_against_opendss, years_against_a_bare_loop, switching_against_none, large_against_small]
    measures += [analytic_against_simulation, everything_against_nothing]
    for feature, module in (("restoration", "smc/switching.py"), ("detailed protection", "protection/timing.py")):
        for run in (("rbts2", "C", 2_000_000), ("ieee34", "A-3", 50_000)):
            measures.append(partial(against_the_loop_without, feature, module, *run))
    measures += [partial(reading_against_pandas, pattern) for pattern in ("%Y-%m-%d %H:%M", "%m/%d/%Y %H:%M")]
    for name, case, years in (("ieee34", "A-3", 50_000), ("rbts2", "E", 2_000_000)):
        measures += [partial(faults_with_wind_against_none, name, case, years, minutes) for minutes in (60, 10)]
    measures.append(
        partial(faults_with_wind_against_none, "ieee34", "A-3", 50_000, 10, curve="power", curve_exponent=4)
    )
    if Path("/proc/self/status").exists():
        measures.append(memory_against_a_shorter_run)
    print(f"{platform.machine()}, Python {platform.python_version()}, Numba {numba.__version__}\n")
    print("| Work, on one thread | feeder-smc | Against | Its figure | Ratio | Target |\n|---|---|---|---|---|---|")
    rows = (measure() for measure in measures)
    for work, ours, peer, theirs, ratio, met, target in chain(
        rows, set_up_against_opendss() if FEEDER.exists() else ()
    ):
        verdict = "" if met else " (missed)"
        print(f"| {work} | {ours:,.0f} | {peer} | {theirs:,.0f} | {ratio:.3g} | {target}{verdict} |", flush=True)


main()
