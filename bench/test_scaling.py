"""Threads, batch size, and the distance to what this machine can do."""

from functools import partial

import numba
import numpy as np
import pytest
from workloads import demand

import drofast as dr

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


def censored_lives():
    lives = 100 * np.random.default_rng(0).weibull(2.5, (40_000, 40))
    return partial(dr.replacement, np.minimum(lives, 105), 1, 10, censored=lives > 105)


BATCHES = {
    "censored_weibull": censored_lives,
    "known_sd": lambda: known_sd(demand(1_000_000)),
    "lognormal": lambda: partial(dr.solve, np.exp(demand(10**6) / 20), dr.LogNormal(), STOCKING),
    "tuned": lambda: partial(dr.solve, demand(200_000), dr.Normal(), STOCKING, integer=True),
    "ragged_weibull": ragged_lives,
}


@pytest.mark.parametrize("batch", BATCHES)
def test_two_threads_against_one(race, batch):
    call = BATCHES[batch]()
    two, one = (partial(on_threads, count, call) for count in (2, 1))
    np.testing.assert_array_equal(two().x, one().x)
    at_memory_speed = batch == "known_sd"
    race(two, one, count=len(one().x), target=None if at_memory_speed else 1.8, every=1)


@numba.njit
def chains(steps):
    """Sixty-four independent chains of multiplications, which stay in the fastest cache."""
    values = np.ones(64)
    for _ in range(steps):
        for chain in range(64):
            values[chain] = values[chain] * 0.999 + 1.0
    return values.sum()


@numba.njit(parallel=True)
def arithmetic(steps):
    total = 0.0
    for _half in numba.prange(2):
        total += chains(steps)
    return total


def test_two_threads_against_one_in_pure_arithmetic(race):
    two, one = (partial(on_threads, count, partial(arithmetic, 5_000_000)) for count in (2, 1))
    assert two() == one()
    race(two, one, target=None, every=1)


def test_ten_million_instances_against_a_hundred_thousand(race):
    """Linear time is a ratio of 1. The small batch fits the cache, so allow a third more."""
    data = demand(10**7)
    small = known_sd(data[: 10**5])
    race(known_sd(data), small, count=10**7, baseline_count=10**5, target=0.75, rounds=8, every=1)


@numba.njit(parallel=True, fastmath=True)
def read_and_write(data, answers):
    for index in numba.prange(len(data)):
        total = 0.0
        for value in data[index]:
            total += value
        for field in range(len(answers)):
            answers[field, index] = total


def test_the_default_call_against_the_limit(race):
    """Read the input once, and fill a new result of the same size."""
    data = demand(1_000_000)
    ours = partial(dr.solve, data, dr.Normal(), STOCKING)
    race(
        ours,
        lambda: read_and_write(data, np.empty((9, len(data)))),
        count=len(data),
        target=None,
        every=1,
    )
