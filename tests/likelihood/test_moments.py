from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastarma_sm as fa
from fastarma_sm._kernel import core
from fastarma_sm.likelihood.samples.lagged_products import ArraySource, measure

from oracles import simulate


def by_definition(z, count):
    return np.array([z[k:] @ z[: max(len(z) - k, 0)] for k in range(count)])


@pytest.mark.usefixtures("each_build_of_the_numerics")
@pytest.mark.parametrize("n", [1, 7, 48, 2047, 2049, 5003])
def test_every_instruction_set_gives_the_products(n):
    y = simulate(n=n) + 4
    cuts = [0, n] if n < 2000 else [0, 1000, n]
    parts = [core.lagged_products(y, 3.5, 16, 96, start, stop) for start, stop in pairwise(cuts)]
    assert_allclose(sum(p[0] for p in parts), by_definition(y - 3.5, 96)[16:], 1e-12, 1e-10)
    assert_allclose(sum(p[1] for p in parts), np.sum(y - 3.5))


@pytest.mark.parametrize("n", [2500, 70_001, 140_000])
def test_long_lags_by_fft(n):
    y = simulate(n=n)
    source = ArraySource(y, centre=0.1)
    assert_allclose(source.moments(700).products[:701], by_definition(y - 0.1, 701), atol=1e-13 * n)
    assert_allclose(measure(y, 700, 0.1).total, np.sum(y - 0.1))


def test_moving_the_centre():
    y = simulate(n=100)
    assert_allclose(measure(y, 31, 0.0).about(2.0).products, by_definition(y - 2, 32))


@pytest.mark.parametrize("ma", [0.3, -0.97])
def test_any_number_of_threads_gives_identical_results(ma):
    y = simulate(ma=[ma], n=900_000)
    one, *others = (fa.estimate(y, order=(1, 0, 1), n_jobs=jobs) for jobs in (1, 2, 5))
    for other in others:
        assert_array_equal(other.params, one.params)
        assert other.llf == one.llf
