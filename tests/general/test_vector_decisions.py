"""Vector decisions, constraints across a batch, budgets, and the weights themselves."""

import itertools

import cvxpy
import numpy as np
import pytest
from samples import PAPER, STOCKING
from scipy import stats
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

import drofast as dr
from drofast import Status

SAFE = dr.Normal((40, 55), 10)
ITEMS = np.random.default_rng(0).normal([[50], [30], [80], [20]], [[10], [8], [20], [3]], (4, 12))
COSTS, USAGE = dr.Newsvendor([2, 1, 3, 1], [10, 4, 5, 9]), np.array([1, 2, 1.5, 3])
TRACKING = dr.CustomLoss(
    expected=lambda x, mean, sd: (x[0] - mean) ** 2 + 2 * (x[1] - mean) ** 2, size=2
)


def test_a_vector_decision_under_each_kind_of_constraint(solve):
    mean = PAPER.mean()

    def decide(**options):
        return solve(PAPER, dr.Normal(sd=10), TRACKING, **options).x

    assert decide() == pytest.approx([mean, mean], rel=1e-6)
    assert decide(bounds=Bounds([0, 55], [45, 60])).tolist() == pytest.approx([45, 55])
    assert decide(constraints=LinearConstraint([1, 1], ub=2 * mean - 6)) == pytest.approx(
        [mean - 4, mean - 2], rel=1e-6
    )
    assert decide(constraints=LinearConstraint([1, -1], 3, 3)) == pytest.approx(
        [mean + 2, mean - 1], rel=1e-6
    )
    x = decide(constraints=NonlinearConstraint(lambda x: x @ x, 0, 60**2))
    assert (x @ x, (x[0] - mean) / x[0]) == pytest.approx(
        (60**2, 2 * (x[1] - mean) / x[1]), rel=1e-5
    )


def test_a_vector_minimax_decision(solve):
    free = solve(None, SAFE, TRACKING, "prior_minimax")
    assert (*free.x, free.fun) == pytest.approx((47.5, 47.5, 3 * 7.5**2), rel=1e-6)
    capped = solve(
        None, SAFE, TRACKING, "prior_minimax", constraints=LinearConstraint([1, 0], ub=41.5)
    )
    assert capped.x == pytest.approx([41.5, 50.5], rel=1e-6)


def test_a_vector_loss_of_the_outcome_in_a_batch():
    def two_stores(x, demand):
        return max(x[0] - demand, 0) + 3 * max(demand - x[0], 0) + abs(x[1] - demand)

    loss = dr.CustomLoss(two_stores, size=2)
    result = dr.solve([PAPER, PAPER + 5], dr.Normal(sd=10), loss)
    expected = dr.solve([[PAPER], [PAPER + 5]], dr.Normal(sd=10), dr.Newsvendor(1, [3, 1]))
    assert result.x == pytest.approx(expected.x, rel=1e-6)
    assert result.fun == pytest.approx(expected.fun.sum(axis=1), rel=1e-9)
    scores = dr.expected_loss(result.x, dr.Normal(50, 10), loss)
    assert scores == pytest.approx(
        dr.expected_loss(result.x, dr.Normal(50, 10), dr.Newsvendor(1, [3, 1])).sum(axis=1)
    )


@pytest.mark.parametrize(
    "constraint", [LinearConstraint([1, 1], ub=-1), NonlinearConstraint(lambda x: x @ x, -2, -1)]
)
@pytest.mark.parametrize("method", ["region_bayes", "region_minimax"])
def test_infeasible_constraints_are_reported(constraint, method):
    with pytest.raises(ValueError, match="infeasible"):
        dr.solve(PAPER, SAFE, TRACKING, method, constraints=constraint)
    with pytest.warns(dr.SolveWarning, match="2 INFEASIBLE"):
        result = dr.solve([PAPER, PAPER], SAFE, STOCKING, method, constraints=constraint)
    assert np.isnan(result.x).all()


def objective(method, x, family):
    return dr.solve(ITEMS, family, COSTS, method, bounds=(x, x)).fun.sum()


@pytest.mark.parametrize("method", ["region_bayes", "plug_in", "region_minimax"])
@pytest.mark.parametrize("family", [dr.Normal(), dr.Gamma()], ids=repr)
@pytest.mark.parametrize("limit", [280, 150])
def test_a_budget_matches_slsqp(method, family, limit):
    result = dr.solve(ITEMS, family, COSTS, method, constraints=LinearConstraint(USAGE, ub=limit))
    assert USAGE @ result.x == pytest.approx(limit, rel=1e-12)
    # Stated like this, the same constraint goes to SciPy's solver instead.
    general = dr.solve(
        ITEMS, family, COSTS, method, constraints=NonlinearConstraint(lambda x: USAGE @ x, 0, limit)
    )
    assert general.multiplier is None
    assert result.fun.sum() == pytest.approx(general.fun.sum(), rel=1e-8)
    assert result.x == pytest.approx(general.x, abs=0.02)
    looser = dr.solve(
        ITEMS, family, COSTS, method, constraints=LinearConstraint(USAGE, ub=limit + 0.001)
    )
    assert result.multiplier == pytest.approx((result.fun - looser.fun).sum() / 0.001, rel=1e-3)


def test_a_budget_matches_slsqp_called_directly(solve):
    budget = LinearConstraint(USAGE, ub=280)
    direct = minimize(
        lambda x: objective("region_bayes", x, dr.Normal()),
        [40, 20, 60, 15],
        constraints=budget,
        method="SLSQP",
        tol=1e-12,
    )
    assert solve(ITEMS, dr.Normal(), COSTS, constraints=budget).x == pytest.approx(
        direct.x, abs=1e-3
    )
    worst = solve(ITEMS, dr.Normal(), COSTS, "region_minimax", constraints=budget)
    assert worst.x == pytest.approx(
        dr.solve(ITEMS, dr.Normal(), COSTS, "region_minimax", constraints=budget).x
    )


def test_a_budget_that_does_not_bind_and_an_item_that_fails():
    free = dr.solve(ITEMS, dr.Normal(), COSTS, constraints=LinearConstraint(USAGE, ub=1e9))
    assert (free.x.tolist(), free.multiplier) == (dr.solve(ITEMS, dr.Normal(), COSTS).x.tolist(), 0)
    with pytest.warns(dr.SolveWarning, match="1 TOO_FEW"):
        result = dr.solve(
            [*ITEMS[:3], [1]], dr.Normal(), COSTS, constraints=LinearConstraint(USAGE, ub=200)
        )
    assert result.status.tolist() == [0, 0, 0, Status.TOO_FEW_OBSERVATIONS]
    assert USAGE[:3] @ result.x[:3] == pytest.approx(200)


@pytest.mark.parametrize("usage", [[1, 1, 1], [1, 2.5, 4]])
@pytest.mark.parametrize("limit", [7, 16])
def test_whole_units_under_a_budget_are_within_their_stated_error(usage, limit):
    family, loss = dr.Poisson(np.array([3.0, 5, 8])), dr.Newsvendor(1, [4, 9, 6])
    result = dr.solve(None, family, loss, constraints=LinearConstraint(usage, ub=limit))
    plans = np.array(list(itertools.product(range(14), repeat=3)))
    best = dr.expected_loss(plans[plans @ usage <= limit], family, loss).sum(axis=1).min()
    assert result.x @ usage <= limit
    assert (result.x % 1 == 0).all()
    assert best - 1e-9 <= result.fun.sum() <= best + result.error.sum() + 1e-9


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"constraints": LinearConstraint([1, 1], ub=9)}, ValueError, "rows of length 4"),
        ({"constraints": {"type": "ineq"}}, TypeError, "LinearConstraint or NonlinearConstraint"),
        (
            {"constraints": LinearConstraint(np.eye(4), ub=9), "integer": True},
            ValueError,
            "whole-number",
        ),
    ],
)
def test_wrong_constraints(options, error, text):
    with pytest.raises(error, match=text):
        dr.solve(ITEMS, dr.Normal(), COSTS, **options)


@pytest.mark.parametrize("method", ["region_bayes", "bayes", "prior_bayes"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"prior": "jeffreys"},
        {"rule": dr.Trapezoid(7), "shape": "ball"},
        {"rule": dr.Grid(1)},
        {"prior": {"mean": stats.norm(45, 3)}},
    ],
)
def test_the_weights_give_the_methods_objective(method, options):
    family = dr.Normal((40, 60), (5, 20))
    nodes, weights = dr.weights(PAPER, family, method, **options)
    result = dr.solve(PAPER, family, STOCKING, method, **options)
    assert weights @ dr.expected_loss(result.x, dr.Normal(**nodes), STOCKING) == pytest.approx(
        result.fun, rel=1e-7
    )


def test_the_weights_in_a_cvxpy_model():
    nodes, weights = dr.weights(PAPER, SAFE)
    x = cvxpy.Variable()
    cvxpy.Problem(cvxpy.Minimize(weights @ cvxpy.exp((nodes["mean"] - x) / 10) + x / 20)).solve()
    loss = dr.CustomLoss(expected=lambda x, mean, sd: np.exp((mean - x) / 10) + x / 20)
    assert x.value == pytest.approx(dr.solve(PAPER, SAFE, loss).x, rel=1e-4)
