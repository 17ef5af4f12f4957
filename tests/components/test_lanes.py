"""Compiled lanes against NumPy, which is what they are when not compiled."""

import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from components.compiler.lanes import WIDTH, load, padded, repeated, store, total, vectors, where


@numba.njit
def beyond(values, weights, limit, first, end, squares):
    sums = repeated(np.int32(0))
    for at in vectors(first, end):
        own, weight = load(values, at), load(weights, at)
        store(squares, at, own * own - own + 2.0)
        is_counted = ((own < limit) | (own > 50)) & (weight >= 3) & ((weight & 1) > 0)
        sums = where(is_counted, sums + weight, sums)
    return total(sums)


@given(
    arrays(float, 5 * WIDTH, elements=st.integers(-99, 99).map(float) | st.just(np.nan)),
    arrays(np.int32, 5 * WIDTH, elements=st.integers(0, 1000)),
    st.integers(0, 19),
    st.integers(20, 40),
)
def test_lanes_do_what_whole_arrays_do(values, weights, first, end):
    squares, own = np.zeros(len(values), np.float32), slice(first - first % WIDTH, padded(end))
    is_counted = ((values < 7) | (values > 50)) & (weights >= 3) & (weights % 2 == 1)
    assert beyond(values, weights, 7.0, first, end, squares) == (weights * is_counted)[own].sum()
    expected = np.zeros_like(squares)
    expected[own] = (values**2 - values + 2)[own]
    np.testing.assert_array_equal(squares, expected)
