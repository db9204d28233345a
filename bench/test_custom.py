"""Users' losses and budgets against the built-in solver."""

import math
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import release
from scipy.optimize import LinearConstraint

import drofast as dr


def expected_stocking(x, mean, sd):
    z = (x - mean) / sd
    below, height = (
        0.5 * math.erfc(-z / math.sqrt(2)),
        math.exp(-z * z / 2) / math.sqrt(2 * math.pi),
    )
    return sd * (12 * (height + z * below) - 10 * z)


def test_closed_form_loss_against_built_in_under_brent(race):
    data = np.random.default_rng(0).normal(50, 10, (50_000, 20))
    solve = partial(dr.solve, data, dr.Normal(sd=10), optimizer="brent")
    own = partial(solve, dr.CustomLoss(expected=expected_stocking, convex=True))
    built_in = partial(solve, dr.Newsvendor(2, 10))
    np.testing.assert_allclose(own().x, built_in().x, rtol=1e-7)
    race(own, built_in, count=len(data), target=1 / 3, rounds=8, every=1)


@pytest.mark.parametrize(
    "family", [dr.Normal(sd=10), dr.Normal()], ids=["known_sd", "both_unknown"]
)
@pytest.mark.parametrize("share", [0.95, 0.7])
def test_budget_against_one_free_solve(race, family, share):
    rng, count = np.random.default_rng(0), 10_000
    data = rng.normal(rng.uniform(40, 200, (count, 1)), 10, (count, 20))
    prices, loss = (
        rng.uniform(1, 5, count),
        dr.Newsvendor(rng.uniform(1, 3, count), rng.uniform(4, 20, count)),
    )
    free = partial(dr.solve, data, family, loss)
    limit = share * prices @ free().x
    budgeted = partial(free, constraints=LinearConstraint(prices, ub=limit))
    assert prices @ budgeted().x == pytest.approx(limit, rel=1e-12)
    race(budgeted, free, count=count, target=1 / 40, rounds=8, every=1)


STEPS, ITEM = np.array([0.0, 0.5, 1.0]), SimpleNamespace(over=2.0, under=10.0)


def stocking(x, demand):
    return 2 * max(x - demand, 0) + 10 * max(demand - x, 0)


def from_an_object(x, demand, item=ITEM):
    return item.over * max(x - demand, 0) + item.under * max(demand - x, 0)


def from_a_table(x, demand):
    return STEPS[int(x > demand)] * (x - demand) + 10 * max(demand - x, 0)


def logistic(y, center):
    z = abs(y - center) / 6
    return -z - 2 * math.log1p(math.exp(-z)) - math.log(6)


MODELS = {
    "per_outcome": lambda dr: (dr.Normal(sd=10), dr.CustomLoss(stocking)),
    "closed_form": lambda dr: (dr.Normal(sd=10), dr.CustomLoss(expected=expected_stocking)),
    "traced_each_time": lambda dr: (dr.Normal(sd=10), dr.CustomLoss(from_an_object)),
    "no_formula": lambda dr: (dr.Normal(sd=10), dr.CustomLoss(from_a_table)),
    "family": lambda dr: (dr.CustomFamily(logistic, {"center": (0, 99)}), dr.Newsvendor(2, 10)),
}


@pytest.mark.parametrize("name", MODELS)
def test_repeated_calls_against_the_last_release(race, name):
    """Each call has other data, so each has its own points at which to check the function."""
    samples = np.random.default_rng(0).normal(50, 10, (100, 8))

    def calls(package):
        model = MODELS[name](package)
        return lambda: [package.solve(sample, *model).x for sample in samples]

    ours, theirs = calls(dr), calls(release.load(release.SECOND))
    np.testing.assert_allclose(ours(), theirs(), rtol=1e-7)
    race(ours, theirs, count=len(samples), target=1 / 1.1, rounds=20, every=1)
