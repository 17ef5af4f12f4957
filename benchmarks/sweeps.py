"""What a sweep costs besides its simulations. It takes a quarter of an hour: python -m benchmarks.sweeps"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import studies
from studies.sweeps.clusters import connected


def grid(points):
    return {"branches.S1.failure_rate": f"0.1..1:{points // 50}", "branches.S2.repair_h": "1..8:50"}


def wall_s(**where):
    start = time.perf_counter()
    found = studies.sweep("ieee34", {"devices.recloser.pickup_a": "70..100:12"}, case="A-3", years=100_000, **where)
    return time.perf_counter() - start, float(found["seconds"].mean())


def two_against_one():
    """Wall-clock time, the best of three, on workers that are running already."""
    with connected(studies.Cluster(workers=1)) as one, connected(studies.Cluster(workers=2)) as two:
        for name, pair in (
            ("Dask workers", ({"cluster": one}, {"cluster": two})),
            ("threads", ({"threads": 1}, {"threads": 2})),
        ):
            rounds = [[wall_s(**where) for where in pair] for _ in range(3)]
            (alone, point_s), (both, _) = map(min, zip(*rounds, strict=True))
            yield f"Two {name} against one, on 12 points of {point_s:.1f} s", f"{alone / both:.2f}×", "1.7 or more"


def measured(points, years, workers):
    """In a process of its own, whose peak memory is the sweep's."""
    command = [sys.executable, "-m", "benchmarks.sweeps", json.dumps([points, years, workers])]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def measure(points, years, workers):
    stamps = {}

    def stamp(step):
        stamps[step.stage] = time.process_time()

    studies.sweep("textbook", {"case": ["A"]}, years=1)
    with tempfile.TemporaryDirectory() as folder:
        start, where = time.perf_counter(), {"cluster": studies.Cluster(workers=workers)} if workers else {"threads": 1}
        found = studies.sweep("textbook", grid(points), years=years, out=folder, progress=stamp, **where)
        seconds = time.perf_counter() - start
    peak_kib = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    task_s = (stamps["run"] - stamps["checked"]) / points
    return {"all_s": seconds, "simulating_s": float(found["seconds"].sum()), "peak_kib": peak_kib, "task_s": task_s}


def overheads():
    measured(100, 1, 0)  # or the first would pay for compiling
    few, many = (measured(points, 100, 2) for points in (1000, 10_000))
    growth = (many["peak_kib"] - few["peak_kib"]) / 9000
    yield "Client's peak memory, from 1,000 to 10,000 points on Dask", f"{growth:.1f} KiB a point", "the results alone"
    yield "CPU time of client and scheduler together", f"{1000 * many['task_s']:.1f} ms a point", "none"
    for points, years, target in ((1000, 1000, "none"), (10_000, 100_000, "under 20 %")):
        own = measured(points, years, 0)
        outside_s = own["all_s"] - own["simulating_s"]
        work = f"Time outside the simulation, {points:,} points of {1000 * own['simulating_s'] / points:.0f} ms"
        yield work, f"{100 * outside_s / own['all_s']:.0f} %, or {1000 * outside_s / points:.1f} ms a point", target


if __name__ == "__main__" and sys.argv[1:]:
    print(json.dumps(measure(*json.loads(sys.argv[1]))))
elif __name__ == "__main__":
    print("| Work | Measured | Target |\n|---|---|---|")
    for rows in (two_against_one, overheads):
        for row in rows():
            print(f"| {' | '.join(row)} |", flush=True)
