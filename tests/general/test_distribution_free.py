"""The methods that assume no family."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import drofast as dr

LOSS, SAMPLE = dr.Newsvendor(2, 10), [52, 47, 61, 55, 44, 58, 49]


def test_empirical_is_the_samples_quantile(solve, rng):
    data, underage = rng.gamma(3, 10, (30_000, 9)), rng.uniform(0.1, 20, 30_000)
    result = solve(data, dr.Normal(), dr.Newsvendor(1, underage), "empirical")
    for row in (0, 1, 20_000, 29_999):
        level = underage[row] / (1 + underage[row])
        assert result.x[row] == np.quantile(data[row], level, method="inverted_cdf")
    surplus = result.x[:, None] - data
    assert_allclose(result.fun, np.maximum(surplus, -underage[:, None] * surplus).mean(axis=1))
    assert np.isnan(result.region["mean"]).all()


@pytest.mark.parametrize(("x", "least"), [(5, 0), (40, 0), (90, 0), (5, -np.inf)])
def test_scarf_costs_the_worst_distribution_with_those_moments(x, least):
    demands = np.arange(max(least, -400), 600, 0.05)
    costs = np.maximum(2 * (x - demands), 10 * (demands - x))
    worst = optimize.linprog(-costs, A_eq=np.vander(demands, 3).T, b_eq=[50**2 + 40**2, 50, 1])
    sample = [10, 50, 90] if least == 0 else [-10, 50, 90]
    found = dr.solve(sample, dr.Normal(50, 40), LOSS, "scarf", bounds=(x, x))
    assert found.fun == pytest.approx(-worst.fun, 1e-5)


def test_scarfs_order(solve):
    right = np.mean(SAMPLE) + np.std(SAMPLE, ddof=1) / 2 * (5**0.5 - 0.2**0.5)
    assert solve(SAMPLE, dr.Gamma(), LOSS, "scarf").x == pytest.approx(right)
    assert solve(None, dr.Normal(50, 10), LOSS, "scarf").fun == pytest.approx(10 * 20**0.5)
    assert solve([0] * 9 + [50], dr.Normal(), LOSS, "scarf").x == 0  # too uncertain to stock
    assert solve([0, 0], dr.Normal(), LOSS, "scarf").fun == 0


@pytest.mark.parametrize("method", ["empirical", "scarf"])
def test_counts_gaps_bounds_and_bad_samples(method):
    def order(data, **options):
        return dr.solve(data, dr.Normal(), LOSS, method, **options)

    assert order([3, 9, 20, 99], counts=[2, 5, 1, 0]).x == pytest.approx(
        order([3, 3, *[9] * 5, 20]).x
    )
    mixed = order([SAMPLE, [np.nan, *SAMPLE], [], [1, np.inf]], errors="ignore")
    assert_allclose(mixed.x[:2], order(SAMPLE).x)
    assert_array_equal(
        mixed.status, [0, 0, dr.Status.TOO_FEW_OBSERVATIONS, dr.Status.INFINITE_VALUE]
    )
    assert order(SAMPLE, bounds=(0, 50)).x == 50
    data, whole = np.add(SAMPLE, 0.4), np.arange(40.0, 70)
    assert order(data, integer=True).x == whole[order(data, bounds=(whole, whole)).fun.argmin()]
    budget = optimize.LinearConstraint([1, 1], ub=100)
    assert order([SAMPLE, SAMPLE], constraints=budget).x.sum() == pytest.approx(100)
    with pytest.raises(ValueError, match="cannot allow for censored"):
        order(SAMPLE, censored=np.greater(SAMPLE, 60))
    with pytest.raises(ValueError, match="only for Newsvendor"):
        dr.solve(SAMPLE, dr.Weibull(), dr.AgeReplacement(1, 9), method)


def test_in_a_sweep_and_a_backtest(rng):
    methods = ["empirical", "scarf", "plug_in"]
    table = dr.sweep(
        dr.Normal(), LOSS, truth=dr.Gamma(1, 50), n_obs=400, methods=methods, replications=300
    ).table
    assert table["mean_regret"].arg_min() == 0  # the only one of them that is consistent here
    assert table["coverage"].is_nan().all()
    demand = rng.gamma(3, 10, 40)
    table = dr.backtest(demand, LOSS, window=8, methods=methods, families=["normal", "gamma"]).table
    assert table["method"].to_list() == [*methods, "plug_in"]
    orders = [dr.solve(demand[at : at + 8], dr.Normal(), LOSS, "scarf").x for at in range(32)]
    assert table["mean_order"][1] == pytest.approx(np.mean(orders))
