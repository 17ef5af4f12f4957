"""Random numbers keyed by (seed, year, event, purpose), from SplitMix64 (Steele, Lea and Flood 2014).

No draw depends on how many were made before it. Any thread can play any year, and two designs meet the
same faults.
"""

import numpy as np

from components.kernel import kernel

# What a draw is for. New purposes go at the end, so that old draws keep their values.
WAIT, WINDY, COMPONENT, PERMANENCE, OPENINGS, TYPE, PLACE, RESISTANCE, REPAIR, DEVICE, GUARD, AGE = range(1, 13)
THINNING, ISLAND = 13, 14

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@kernel
def subkey(key: np.uint64, index: int) -> np.uint64:
    """The key of a year from that of a run, or of an event from that of its year."""
    bits = key + np.uint64(index + 1) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(key: np.uint64, purpose: int) -> float:
    """Strictly between 0 and 1."""
    return float((np.int64(subkey(key, purpose) >> np.uint64(12)) + 0.5) * 2.0**-52)
