"""Small enough to run as plain Python too (NUMBA_DISABLE_JIT=1)."""

import numpy as np
import pytest
from scipy import stats

import smc
import studies
from components.kernel import entry_kernel
from smc.engine.streams import subkey, uniform


def draws(seed, values):
    for year in range(values.shape[0]):
        for event in range(values.shape[1]):
            values[year, event] = uniform(subkey(subkey(np.uint64(seed), year), event), 1)


def first_key(seed):
    return subkey(np.uint64(seed), 0)


@np.errstate(over="ignore")
def test_keys_are_splitmix64():
    assert entry_kernel(first_key)(1234567) == 6457827717110365317  # the reference implementation's first output


@np.errstate(over="ignore")
def test_draws_are_uniform_and_unrelated_to_their_neighbours():
    values = np.empty((200, 100))
    entry_kernel(draws)(0, values)
    assert stats.kstest(values.ravel(), "uniform").pvalue > 0.001
    for first, second in ((values[1:], values[:-1]), (values[:, 1:], values[:, :-1])):
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 4 / first.size**0.5


def test_whole_loop_in_a_few_stormy_years():
    study = studies.load("ieee34", changes={"branches.line.failure_rate": "*20"})
    result = smc.simulate(study, years=4, seed=1)
    assert result.faults > 50
    for index in ("SAIDI", "MAIFI", "SARFI90"):
        assert result.by("component")[index].sum() == pytest.approx(result.by("feeder").loc["R802", index])
