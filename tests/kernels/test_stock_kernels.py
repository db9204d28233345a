"""The projection and the choice of a stock: against their twins, and against exact sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from drofast._demand import stock as twin
from drofast._demand.mixtures import Condition, Mixture, Pipeline, Stock
from drofast._engine import stock as kernels

SIDES = pytest.mark.parametrize("side", [kernels, twin], ids=["kernels", "twin"])


def single(mean, variance):
    return Mixture(*np.array([1.0, mean, variance]).reshape(3, 1, 1))


def mixed(rng, count):
    """Counts, steady amounts and lumpy ones, side by side."""
    mean = rng.lognormal(1, 2, count) * rng.uniform(0.5, 1.5, (4, 2, count))
    variance = mean * rng.lognormal(0.5, 1.5, count)
    sd, arrivals = np.sqrt(variance.sum(axis=(0, 1))), mean[:, 0] * rng.uniform(0, 3, (4, count))
    demand = Mixture(np.ones(mean.shape) * [[0.8], [0.2]], mean, variance)
    return Pipeline(np.rint(arrivals), demand, np.maximum(sd / 6, 1), 3 * sd)


def answers(side, pipeline, is_chance, is_certain=False):
    demand, count = Mixture(*(each[0] for each in pipeline.demand)), len(pipeline.spacing)
    stock = Stock.none(count) if is_certain else side.project(pipeline)
    limit = np.full(count, 0.1) if is_chance else 0.05 * demand.mean[0]
    added = side.least_addition(Condition(demand, limit, 90 * limit if is_chance else None), stock)
    return np.vstack([stock.origin, stock.chances, added, side.shortage(demand, stock, added)])


@pytest.mark.parametrize("is_certain", [False, True])
@pytest.mark.parametrize("is_chance", [False, True])
def test_the_kernels_have_twins(rng, is_chance, is_certain):
    pipeline = mixed(rng, 75)
    ours, theirs = (answers(side, pipeline, is_chance, is_certain) for side in (kernels, twin))
    assert np.isfinite(ours).all()
    assert_allclose(ours, theirs, rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("is_chance", [False, True])
def test_neighbours_do_not_change_an_items_bits(rng, is_chance):
    pipeline, order = mixed(rng, 75), rng.permutation(75)
    arrivals, demand, spacing, headroom = pipeline
    demand = Mixture(*(each[..., order] for each in demand))
    shuffled = Pipeline(arrivals[:, order], demand, spacing[order], headroom[order])
    assert_array_equal(
        answers(kernels, pipeline, is_chance)[:, order], answers(kernels, shuffled, is_chance)
    )


@SIDES
def test_the_projection_of_counts_is_exact(side):
    arrivals, exact = [9, 0, 6, 3], np.eye(48)[0]
    chances = stats.nbinom(4, 0.5).pmf(np.arange(200))
    for arrival in arrivals:
        left = np.clip(np.arange(48)[:, None] + arrival - np.arange(200), 0, 47)
        exact = np.bincount(left.ravel(), np.outer(exact, chances).ravel(), 48)
    demand = Mixture(*(np.tile(each, (4, 1, 1)) for each in single(4, 8)))
    stock = side.project(Pipeline(np.c_[arrivals] * 1.0, demand, np.ones(1), np.full(1, 20.0)))
    assert_allclose(stock.chances[:, 0], exact, atol=1e-11)


@SIDES
def test_the_projection_of_large_amounts_agrees_with_simulation(side, rng):
    arrivals, left = np.array([1500.0, 800, 0, 2100, 900, 1000]), 0
    for arrival in arrivals:
        left = np.maximum(left + arrival - rng.gamma(16, 1000 / 16, 400_000), 0)
    demand = Mixture(*(np.tile(each, (6, 1, 1)) for each in single(1000, 250**2 - 100**2 / 6)))
    stock = side.project(Pipeline(np.c_[arrivals], demand, np.full(1, 100.0), np.full(1, 2400.0)))
    short = side.shortage(single(1000, 250**2), stock, np.full(1, 200.0))
    assert short == pytest.approx(
        np.maximum(rng.gamma(16, 1000 / 16, 400_000) - left - 200, 0).mean(), rel=0.02
    )


@SIDES
@pytest.mark.parametrize("level", [0.3, 0.9, 0.999])
def test_quantiles_and_shortages_of_counts(side, level):
    truth, none = stats.nbinom(1.5, 0.25), Stock.none(1)
    demand = single(truth.mean(), truth.var())
    found = np.rint(side.least_addition(Condition(demand, np.r_[1 - level], np.r_[9.0]), none))
    assert found == truth.ppf(level)
    exact = truth.sf(np.arange(found[0], 500)).sum()
    assert side.shortage(demand, none, found) == pytest.approx(exact, abs=1e-9)


@SIDES
def test_large_demand_gets_students_quantile_on_the_cube_root(side):
    condition, skew = Condition(single(1e4, 4e6), np.r_[0.05], np.r_[9.0]), 0.04 / 9
    assert side.least_addition(condition, Stock.none(1)) == pytest.approx(
        1e4 * (1 - skew + stats.t.ppf(0.95, 9) * skew**0.5) ** 3, rel=1e-3
    )
