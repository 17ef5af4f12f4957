"""Rates of work in CPU time."""

import time

ROUNDS = 5


def best_rates(*contenders):
    """Each returns how much work it did. They take turns, so that all meet the same noise."""
    best = [0.0] * len(contenders)
    for _ in range(ROUNDS + 1):
        for index, contender in enumerate(contenders):
            start = time.process_time()
            work = contender()
            best[index] = max(best[index], work / (time.process_time() - start))
    return best
