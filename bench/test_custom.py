"""Users' losses and budgets against the built-in solver."""

import math
from functools import partial

import numpy as np
import pytest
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
