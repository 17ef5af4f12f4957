"""Rates of work in CPU time, and the rows that compare them."""

import os
import resource
import subprocess
import time
from pathlib import Path

ROUNDS = 8
FEEDERS = Path(__file__).parents[2] / "shared/outside/feeders"
PEAK_KIB = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
"""Code for a child process, whose `ru_maxrss` would start from its parent's peak."""


def best_rates(*contenders, clock=time.process_time, rounds=ROUNDS):
    """Each returns how much work it did. They take turns, so that all meet the same noise."""
    best = [0.0] * len(contenders)
    for _ in range(rounds):
        for index, contender in enumerate(contenders):
            start = clock()
            work = contender()
            best[index] = max(best[index], work / (clock() - start))
    return best


def children_time():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def output_of(*command, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return subprocess.run(command, capture_output=True, check=True, text=True, env=environment | variables).stdout


def figure(value):
    return f"{float(f'{value:.3g}'):,.10g}"


def compared(work, ours, peer, theirs, ratio, least=None, most=None):
    target = f"{least:,} or more" if least else f"{most:,} or less" if most else "none"
    is_missed = ratio < least if least else most and ratio > most
    return work, figure(ours), peer, figure(theirs), figure(ratio), target + " (missed)" * bool(is_missed)
