"""Threads, batch size, and the distance to what this machine can do."""

from functools import partial

import numba
import numpy as np
import pytest
from workloads import demand

import drofast as dr
from drofast._kernels.machine.compile import FLAGS
from drofast._kernels.machine.lanes import WIDTH, largest, splat
from drofast._kernels.special import elementary, gaussian

STOCKING = dr.Newsvendor(2, 10)


def known_sd(data):
    return partial(dr.solve, data, dr.Normal((40, 55), 10), STOCKING, errors="ignore")


def on_threads(count, call):
    before = numba.get_num_threads()
    numba.set_num_threads(count)
    try:
        return call()
    finally:
        numba.set_num_threads(before)


def ragged_lives():
    rng = np.random.default_rng(0)
    lengths = np.sort(np.minimum(10 + 10 * rng.pareto(1.0, 4000), 20_000).astype(int))
    data = [100 * rng.weibull(2.5, length) for length in lengths]
    return partial(dr.solve, data, dr.Weibull(), STOCKING)


BATCHES = {
    "known_sd": lambda: known_sd(demand(1_000_000)),
    "both_unknown": lambda: partial(dr.solve, demand(200_000), dr.Normal(), STOCKING),
    "ragged_weibull": ragged_lives,
}


@pytest.mark.parametrize("batch", BATCHES)
def test_two_threads_against_one(race, batch):
    call = BATCHES[batch]()
    two, one = (partial(on_threads, count, call) for count in (2, 1))
    np.testing.assert_array_equal(two().x, one().x)
    race(two, one, count=len(one().x), target=1.8, every=1)


def test_ten_million_instances_against_a_hundred_thousand(race):
    """Linear time is a ratio of 1. The small batch fits the cache, so allow a third more."""
    data = demand(10**7)
    small = known_sd(data[: 10**5])
    race(known_sd(data), small, count=10**7, baseline_count=10**5, target=0.75, rounds=8, every=1)


@numba.njit(parallel=True, fastmath=True)
def read_once(values):
    total = 0.0
    for index in numba.prange(len(values)):
        total += values[index]
    return total


@numba.njit(**FLAGS)
def special_functions(bundles, nodes):
    """Per node: a likelihood, a density and a tail."""
    total, z = splat(0.0), splat(0.1)
    for _ in range(bundles * nodes):
        z += 1e-7
        total += elementary.exp(-z) + gaussian.pdf(z) * gaussian.mills_ratio(z)
    return largest(total)


def test_known_sd_against_the_limit(race):
    """On one thread: read the input, and call the special functions at 12 nodes, once."""
    data = demand(1_000_000)

    def limit():
        return read_once(data.ravel()), special_functions(len(data) // WIDTH, 12)

    assert np.isfinite(limit()).all()
    ours, limit = (partial(on_threads, 1, call) for call in (known_sd(data), limit))
    race(ours, limit, count=len(data), target=None, every=1)
