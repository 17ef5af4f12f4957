"""What features cost, and what it takes to read and set up a study."""

import sys

import smc
import studies
from benchmarks.set_up import FEEDER, set_up_against_opendss
from benchmarks.timing import PEAK_KIB, best_rates, compared, output_of
from benchmarks.wind import faults_with_wind_against_none, reading_against_pandas
from components import Branch, Device, Load, Network, Source

HEADINGS = ("Work", "feeder-smc", "Against", "Its figure", "Ratio", "Target")


def switching_against_none(years=2_000_000):
    e, c = (studies.load("rbts2", case=case) for case in "EC")
    ours, plain = best_rates(*(lambda s=s: smc.simulate(s, years=years, threads=1).years for s in (e, c)))
    return compared("RBTS Bus 2 E, years a second", ours, "case C", plain, ours / plain, least=0.5)


def everything_against_nothing(years=50_000):
    both = (studies.load("ieee34", case=case) for case in ("detailed", "A-3"))
    ours, plain = best_rates(*(lambda s=s: smc.simulate(s, years=years, threads=1).faults for s in both))
    return compared("IEEE 34 detailed, faults a second", ours, "case A-3", plain, plain / ours, most=3)


def analytic_against_simulation(calls=200):
    study = studies.load("rbts2", case="E")
    ours, sampled = best_rates(
        lambda: len([smc.analytic(study).indices for _ in range(calls)]),
        lambda: bool(smc.simulate(study, precision=0.01, threads=1)),
    )
    return compared("RBTS Bus 2 E, analytic results a second", ours, "simulations to β = 1 %", sampled, ours / sampled)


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
    return compared(work, large, "2,000 branches", small, small / large, most=3)


def memory_against_a_shorter_run():
    code = "import smc, studies; smc.simulate(studies.load('rbts2', case='C'), years={}, threads=1); print({})"
    long, short = (
        int(output_of(sys.executable, "-c", code.format(years, PEAK_KIB))) / 1024 for years in (10**8, 10**7)
    )
    work = "RBTS Bus 2 C, peak MiB at 100 million years"
    return compared(work, long, "10 million years", short, long / short, most=1.1)


def rows():
    for measure in (
        switching_against_none,
        large_against_small,
        analytic_against_simulation,
        everything_against_nothing,
    ):
        yield measure()
    yield from map(reading_against_pandas, ("%Y-%m-%d %H:%M", "%m/%d/%Y %H:%M"))
    yield faults_with_wind_against_none("ieee34", "A-3", 50_000, 10)
    yield faults_with_wind_against_none("rbts2", "E", 2_000_000, 10)
    yield faults_with_wind_against_none("ieee34", "A-3", 50_000, 10, curve="power", curve_exponent=4)
    yield memory_against_a_shorter_run()
    yield from set_up_against_opendss() if FEEDER.exists() else ()
