"""Against other programs, on the same work."""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numba
import numpy as np
import opendssdirect as dss
import power_grid_model as pgm

import smc
import studies
from benchmarks.feeders import KM, KV, OHM_PER_KM, SOURCE_OHM, parents, wired_study
from benchmarks.timing import FEEDERS, best_rates, children_time, compared, output_of
from protection import Faults
from tests import opendss_twin

HEADINGS = ("Work", "feeder-smc", "Against", "Its figure", "Ratio", "Target")
RELSAD = """
import time
from relsad.examples.RBTS2 import load_and_prod, network
from relsad.simulation import Simulation
from relsad.Time import Time, TimeStamp, TimeUnit

simulation = Simulation(load_and_prod.set_network_load_and_prod(network.initialize_network()), random_seed=0)
seconds = []
for _ in range(4):
    start = time.process_time()
    simulation.run_monte_carlo(
        iterations=2, start_time=TimeStamp(year=2019), stop_time=TimeStamp(year=2020), time_step=Time(1, TimeUnit.HOUR),
        time_unit=TimeUnit.HOUR, save_iterations=[], save_flag=False, n_procs=1, debug=True,
    )
    seconds.append(time.process_time() - start)
print("\\n", 2 / min(seconds))
"""


def faults_of(study, years, threads=1):
    smc.simulate(study, years=2, threads=1)
    return lambda: smc.simulate(study, years=years, threads=threads).faults


def against_opendss(name, study, years, faults):
    """On the circuit that the engine holds. Its voltages come as one array, and its controls are off."""
    circuit, generator = dss.to_dss_python().ActiveCircuit, np.random.default_rng(0)
    nodes = np.array(circuit.AllNodeNames)[circuit.AllBusVmag > 1000]
    dss.Text.Commands([f"new fault.moving phases=1 bus1={nodes[-1]} r=10", "set mode=direct", "set controlmode=off"])

    def opendss():
        for node, ohms in zip(generator.choice(nodes, faults), 21 * generator.weibull(1.2, faults), strict=True):
            dss.Text.Command(f"edit fault.moving bus1={node} r={ohms + 1e-4}")
            dss.Solution.SolveDirect()
            volts = circuit.AllBusVolts
        return faults * bool(len(volts))

    ours, theirs = best_rates(faults_of(study, years), opendss)
    return compared(f"{name}, faults a second", ours, "OpenDSS", theirs, ours / theirs, least=1000)


def ieee34():
    study = studies.load("ieee34", case="A-3")
    opendss_twin.build(study.network, meters=False)
    return against_opendss("IEEE 34 A-3", study, 1_000_000, 3000)


def imported(name, file, years, faults):
    study, folder = studies.load(FEEDERS / file, changes={"defaults.protection": True}), Path.cwd()
    dss.Text.Commands([f'compile "{FEEDERS / file}"', "set maxiterations=100 maxcontroliter=100", "solve"])
    dss.Text.Command(f'cd "{folder}"')
    return against_opendss(f"{name} with sags", study, years, faults)


def against_power_grid_model(buses=100, batch=6000):
    """A customer on each phase of each bus, so that we work out every voltage too."""
    shares = {"phase_ground_pct": 84, "three_phase_pct": 0, "three_phase_ground_pct": 0}
    study = wired_study(buses, every_phase=True).model_copy(update={"faults": Faults(**shares)})

    def rows(kind, component, shape, **columns):
        table = pgm.initialize_array(kind, component, shape)
        for column, values in columns.items():
            table[column] = values
        return table

    line = {name: KM * ohms for name, ohms in OHM_PER_KM.items()} | dict.fromkeys(("c1", "c0", "tan1", "tan0"), 0)
    ends = {"from_node": parents(buses), "to_node": range(1, buses), "from_status": 1, "to_status": 1}
    strength = {"sk": (1000 * KV) ** 2 / abs(SOURCE_OHM), "rx_ratio": SOURCE_OHM.real / SOURCE_OHM.imag}
    model = pgm.PowerGridModel(
        {
            "node": rows("input", "node", buses, id=range(buses), u_rated=1000 * KV),
            "line": rows("input", "line", buses - 1, id=range(buses, 2 * buses - 1), **ends, **line),
            "source": rows("input", "source", 1, id=2 * buses, node=0, status=1, u_ref=1, **strength),
            "fault": rows("input", "fault", 1, id=3 * buses, status=1, fault_object=1, fault_type=0, r_f=1, x_f=0),
        }
    )
    generator = np.random.default_rng(0)
    kinds = [pgm.FaultType[name] for name in ("single_phase_to_ground", "two_phase", "two_phase_to_ground")]
    draws = {"fault_object": generator.integers(1, buses, batch), "r_f": 21 * generator.weibull(1.2, batch)}
    draws["fault_type"] = generator.choice(kinds, batch, p=[0.84, 0.1, 0.06])
    update = rows("update", "fault", (batch, 1), id=3 * buses, **{name: own[:, None] for name, own in draws.items()})

    def theirs():
        only_voltages = {"node": ["u_pu"]}
        solved = model.calculate_short_circuit(update_data={"fault": update}, output_component_types=only_voltages)
        return len(solved["node"]["u_pu"])

    ours, theirs = best_rates(faults_of(study, 50_000), theirs)
    work = "100 buses, unbalanced faults with all voltages a second"
    return compared(work, ours, "power-grid-model", theirs, ours / theirs, least=40)


@numba.njit
def bare_loop(years, rate, repair_h):
    hours = 0.0
    for _ in range(years):
        clock = np.random.exponential(1 / rate)  # noqa: NPY002 (Numba's own generator)
        while clock < 1:
            hours += np.random.exponential(repair_h)  # noqa: NPY002
            clock += np.random.exponential(1 / rate)  # noqa: NPY002
    return hours


def rbts(years=3_000_000):
    study, work = studies.load("rbts2", case="E"), "RBTS Bus 2 E, years a second"
    rate = sum(branch.faults_per_year for branch in study.network.branches)
    ours, bare = best_rates(
        lambda: smc.simulate(study, years=years, threads=1).years, lambda: bare_loop(years, rate, 5.0) and years
    )
    if uv := shutil.which("uv"):  # RELSAD needs an old NumPy, and pip refuses it
        with tempfile.TemporaryDirectory() as folder:
            output_of(uv, "venv", "--python", sys.executable, folder)
            output_of(uv, "pip", "install", "--python", folder, "relsad==0.2.15", "numpy<2")
            theirs = float(output_of(f"{folder}/bin/python", "-c", RELSAD, OPENBLAS_NUM_THREADS="1").split()[-1])
        yield compared(work, ours, "RELSAD", theirs, ours / theirs, least=5_000_000)
    else:
        yield work, "", "RELSAD", "not run: pip install uv", "", ""
    yield compared(work, ours, "a bare loop", bare, bare / ours, most=2.5)


def two_threads():
    study = studies.load("ieee34")
    two, one = best_rates(*(faults_of(study, 1_000_000, threads) for threads in (2, 1)), clock=time.perf_counter)
    return compared("IEEE 34 on two threads, faults a wall-clock second", two, "one", one, two / one, least=1.8)


def whole_processes():
    command, imports = str(Path(sys.executable).with_name("smc")), "import numba, pandas, xarray"
    run = (command, "run", "ieee34", "--years", "5000", "--json")
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*commands, rounds, cache):
            variables = {"NUMBA_CACHE_DIR": f"{folder}/{cache}", "PYTHONPYCACHEPREFIX": folder}
            variables["OPENBLAS_NUM_THREADS"] = (
                "1"  # as the command sets it, or the bare import's idle threads would spin
            )
            runs = [lambda own=own: output_of(*own, **variables) is not None for own in commands]
            return [1 / rate for rate in best_rates(*runs, clock=children_time, rounds=rounds)]

        first = min(seconds(run, rounds=1, cache=attempt)[0] for attempt in range(3))
        warm, bare, helped = seconds(run, (sys.executable, "-c", imports), (command, "--help"), rounds=10, cache=0)
    work = f"`smc {' '.join(run[1:])}`, seconds"
    yield compared(work, warm, f"`{imports}`", bare, warm / bare, most=1.7)
    yield compared("The same, with compiling", first, "the warm run", warm, first / warm, most=20)
    yield compared("`smc --help`, seconds", helped, "that import", bare, helped / bare, most=0.4)


def rows():
    yield ieee34()
    if FEEDERS.exists():
        yield imported("IEEE 123", "123Bus/IEEE123Master.dss", 300_000, 500)
        yield imported("IEEE 8500", "8500-Node/Master.dss", 500, 15)
    else:
        yield "IEEE 123 and 8500", "", "OpenDSS", f"not run: their models are not in {FEEDERS}", "", ""
    yield against_power_grid_model()
    yield from rbts()
    yield two_threads()
    yield from whole_processes()
