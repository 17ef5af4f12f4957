"""What features cost a study that does not use them: this loop against the last one that lacked them, from git."""

import statistics
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

ROUNDS = 40
CHECKOUT = Path(__file__).parents[1]
WORKER = """
import os, sys, time, smc, studies
if hasattr(os, "sched_setaffinity"):  # both on one core, since shared cores differ
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
study = studies.load(sys.argv[1], case=sys.argv[2])
for _ in sys.stdin:
    start = time.process_time()
    faults = smc.simulate(study, years=int(sys.argv[3]), threads=1).faults
    print(faults / (time.process_time() - start), flush=True)
"""


def git(*arguments):
    return subprocess.run(["git", *arguments], cwd=CHECKOUT, capture_output=True, check=True).stdout


def against_the_loop_without(feature, module, name, case, years):
    """`module` came with the feature."""
    added = git("log", "--diff-filter=A", "--format=%H", "--", module).split()[-1].decode()
    with tempfile.TemporaryDirectory() as earlier, ExitStack() as stack:
        subprocess.run(["tar", "-x", "-C", earlier], input=git("archive", f"{added}^"), check=True)
        command, pipes = [sys.executable, "-c", WORKER, name, case, str(years)], subprocess.PIPE
        workers = [
            stack.enter_context(subprocess.Popen(command, cwd=tree, stdin=pipes, stdout=pipes, text=True, bufsize=1))
            for tree in (CHECKOUT, earlier)
        ]
        rounds = [[rate_of(worker) for worker in workers] for _ in range(ROUNDS)]
    # A tenth is less than the noise between two best runs, so this is the median over pairs taken side by side.
    ratio = statistics.median(before / now for now, before in rounds)
    now, before = map(statistics.median, zip(*rounds, strict=True))
    return (
        f"{name} {case}, faults a second",
        now,
        f"the loop without {feature}",
        before,
        ratio,
        ratio < 1.1,
        "under 1.1",
    )


def rate_of(worker):
    worker.stdin.write("\n")
    return float(worker.stdout.readline())
