"""The loop's assembly and speed with this processor's vector instructions, and as compiled for the plainest one."""

import sys
import tempfile

from benchmarks.timing import figure, output_of

HEADINGS = ("Compiled for", "256-bit instructions", "Packed multiply-adds", "IEEE 34 faults a second", "SARFI90")
WORKER = """
import re, smc, studies
from benchmarks.timing import best_rates
from smc.engine.loop import simulate_block

study = studies.load("ieee34", case="A-3")
sarfi = smc.simulate(study, years=100_000).indices["mean"]["SARFI90"]
(assembly,) = simulate_block.inspect_asm().values()
counts = (len(re.findall(pattern, assembly)) for pattern in (r"%ymm.*", r"vfn?m(?:add|sub)\\d+pd"))
print(*counts, *best_rates(lambda: smc.simulate(study, years=100_000, threads=1).faults), sarfi)
"""


def rows():
    for name, variables in (("this processor", {}), ("any x86-64", {"NUMBA_CPU_NAME": "generic"})):
        with tempfile.TemporaryDirectory() as cache:
            wide, fused, rate, sarfi = output_of(
                sys.executable, "-c", WORKER, NUMBA_CACHE_DIR=cache, **variables
            ).split()
        yield name, wide, fused, figure(float(rate)), f"{float(sarfi):.6f}"
