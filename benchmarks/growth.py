"""Time and memory at 1, 10 and 100 times the size, each in a process of its own."""

import sys

from benchmarks.timing import PEAK_KIB, figure, output_of

HEADINGS = ("What grows", "Size", "Set-up, s", "Simulation, s", "Memory added, MiB")
WORKER = f"""
import sys, time, numpy as np, smc, studies, weather
from benchmarks.feeders import wired_study

def windy(years):
    record = weather.synthetic_wind(shares_pct=[(2.7, 0.6, 0.05, 0.002)] * years)
    return studies.load("ieee34", case="A-3").model_copy(update={{"wind": weather.Wind(record=record)}})

def seconds(build, years):
    start = time.process_time()
    study = build()
    smc.simulate(study, years=2, threads=1)
    ready = time.process_time()
    smc.simulate(study, years=years, threads=1)
    return ready - start, time.process_time() - ready

size = int(sys.argv[2])
build, years = {{
    "buses": (lambda: wired_study(size), 2000),
    "years": (lambda: studies.load("ieee34", case="A-3"), size),
    "wind": (lambda: windy(size), 100_000),
}}[sys.argv[1]]
for study in (wired_study(30), studies.load("ieee34", case="A-3")):
    smc.simulate(study, years=2)
before = {PEAK_KIB}
first, added = seconds(build, years), {PEAK_KIB} - before
print(*np.min([first, seconds(build, years), seconds(build, years)], axis=0), added / 1024)
"""


def rows():
    for what, name, size in (
        ("buses", "Buses, with sags, for 20,000 faults", 300),
        ("years", "Years of IEEE 34 A-3", 100_000),
        ("wind", "Years of 10-minute wind, for 100,000 of IEEE 34", 1),
    ):
        for factor in (1, 10, 100):
            output = output_of(sys.executable, "-c", WORKER, what, str(size * factor), OPENBLAS_NUM_THREADS="1")
            yield name * (factor == 1), f"{size * factor:,}", *(figure(float(own)) for own in output.split())
