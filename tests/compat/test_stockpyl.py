"""The calls that are taken over from stockpyl; bench/test_peers.py compares with it directly."""

import numpy as np
import pytest
from scipy import stats

from drofast.compat import stockpyl


def test_costs_and_lead_times():
    level, cost = stockpyl.newsvendor_normal(1, 4, 50, 8, 2)
    assert stockpyl.newsvendor_normal_cost(level, 1, 4, 50, 8, 2) == pytest.approx(cost)
    level, cost = stockpyl.newsvendor_poisson(1, 4, 6, lead_time=2)
    assert (level, cost) == stockpyl.newsvendor_poisson(1, 4, 18)
    assert stockpyl.newsvendor_poisson_cost(level, 1, 4, 6, 2) == pytest.approx(cost)


@pytest.mark.parametrize("level", [None, 30, np.array([0, 52, 90])])
def test_any_distribution_as_the_built_in_ones(level):
    right = stockpyl.newsvendor_normal(1, 4, 50, 8, base_stock_level=level)
    for demand in (stats.norm(50, 8), stats.make_distribution(stats.norm)() * 8 + 50):
        found = stockpyl.newsvendor_continuous(1, 4, demand, base_stock_level=level)
        np.testing.assert_allclose(found, right, 1e-9)
    right, chances = stockpyl.newsvendor_poisson(1, 4, 50, level), stats.poisson(50).pmf(range(200))
    for demand in ({"demand_distrib": stats.poisson(50)}, {"demand_pmf": dict(enumerate(chances))}):
        found = stockpyl.newsvendor_discrete(1, 4, base_stock_level=level, **demand)
        np.testing.assert_allclose(found, right, 1e-9)


def test_a_heavy_tail():
    level, cost = stockpyl.newsvendor_continuous(1, 9, stats.pareto(1.3))
    assert cost == pytest.approx(10 * level**-0.3 / 0.3 + level - 1.3 / 0.3, 1e-8)


def test_profits_add_up_what_is_sold_bought_and_left():
    demands = np.arange(200)
    level, profit = stockpyl.newsvendor_poisson_explicit(10, 4, 1, 20, 0.5, 2, lead_time=1)
    sold = np.minimum(demands[:, None], demands)
    profits = 10 * sold - 4 * demands + 0.5 * (demands - sold) - 2 * (demands[:, None] - sold)
    profits = stats.poisson(40).pmf(demands) @ profits
    assert (level, profit) == pytest.approx((profits.argmax(), profits.max()))
    level, profit = stockpyl.newsvendor_normal_explicit(1, 0.3, 0.12, 50, 8)
    sold = stats.norm(50, 8).expect(lambda y: min(y, level), lb=0, ub=120, points=[level])
    assert profit == pytest.approx(sold - 0.3 * level + 0.12 * (level - sold))


@pytest.mark.parametrize(
    ("name", "arguments", "text"),
    [
        ("continuous", (1, 4, stats.poisson(3)), "must be a continuous"),
        ("continuous", (1, 4, None, stats.norm.pdf), "CustomFamily"),
        ("continuous", (1, 4, stats.cauchy()), "finite mean"),
        ("discrete", (1, 4, stats.norm()), "a discrete demand_distrib"),
        ("discrete", (1, 4, None, {1: 3, 2: 5}), "add up to 8"),
        ("discrete", (1, 4, stats.poisson(3), None, 2.5), "must be an integer"),
        ("normal_explicit", (1, 2, 0, 50, 8), "revenue - purchase_cost"),
    ],
)
def test_wrong_calls(name, arguments, text):
    with pytest.raises(ValueError, match=text):
        getattr(stockpyl, f"newsvendor_{name}")(*arguments)
