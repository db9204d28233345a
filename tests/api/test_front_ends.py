"""The short calls, the stockpyl functions and backtests."""

import numpy as np
import polars as pl
import pytest
from samples import PAPER
from scipy import stats

import drofast as dr
from drofast.compat.stockpyl import newsvendor_normal, newsvendor_poisson


def test_three_ways_to_state_the_costs():
    expected = dr.solve(PAPER, dr.Normal(), dr.Newsvendor(2, 6))
    assert dr.newsvendor(PAPER, overage=2, underage=6).fun == expected.fun
    assert dr.newsvendor(PAPER, price=9, cost=3, salvage=1).fun == expected.fun
    assert dr.newsvendor(PAPER, price=[8], cost=2).x == [expected.x]
    assert dr.newsvendor(PAPER, service_level=0.75).x == pytest.approx(expected.x, rel=1e-14)


def test_families_by_name_or_object():
    expected = dr.solve(PAPER, dr.LogNormal(), dr.AgeReplacement(1, 9), "plug_in").x
    for family in ("lognormal", "LogNormal", "log-normal", dr.LogNormal()):
        assert (
            dr.replacement(PAPER, planned=1, failure=9, family=family, method="plug_in").x
            == expected
        )
    assert list(dr.replacement(PAPER, 1, 9).region) == ["shape", "scale"]


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({}, TypeError, "none of them"),
        ({"overage": 1, "service_level": 0.9}, TypeError, "Got overage and service_level"),
        ({"service_level": 95}, ValueError, "service_level must be strictly between 0 and 1"),
        ({"price": 2, "cost": 3}, ValueError, "price - cost must be positive"),
        ({"price": 5, "cost": 3, "salvage": 3}, ValueError, "cost - salvage must be positive"),
        ({"service_level": 0.9, "family": "gauss"}, ValueError, "unknown family 'gauss'"),
    ],
)
def test_wrong_short_calls(options, error, text):
    with pytest.raises(error, match=text):
        dr.newsvendor(PAPER, **options)


def test_stockpyl_normal():
    assert newsvendor_normal(0.18, 0.70, 50, 8) == pytest.approx(
        (56.60395592743389, 1.997605193176645)
    )
    lead_times = np.array([0, 3])
    level, cost = newsvendor_normal(9, 1, 0.5, 2, lead_times)
    assert level == pytest.approx(stats.norm.ppf(0.1, [0.5, 2], [2, 4]))  # negative, as in stockpyl
    assert newsvendor_normal(9, 1, 0.5, 2, lead_times, level)[1] == pytest.approx(cost)
    assert newsvendor_normal(1, 1, 50, 8, base_stock_level=50) == (
        50,
        pytest.approx(8 * np.sqrt(2 / np.pi)),
    )
    with pytest.raises(ValueError, match="holding_cost must be positive"):
        newsvendor_normal(0, 1, 50, 8)


def test_stockpyl_poisson():
    assert newsvendor_poisson(1, 4, 6) == pytest.approx((8, 3.570106945770946))
    means = np.geomspace(0.01, 1e5, 200)
    assert (newsvendor_poisson(1, 4, means)[0] == stats.poisson.ppf(0.8, means)).all()
    assert newsvendor_poisson(1, 4, 6, base_stock_level=0) == (0, pytest.approx(24))
    with pytest.raises(ValueError, match="must be an integer"):
        newsvendor_poisson(1, 4, 6, 2.5)


def test_a_backtest_is_the_plain_loop(rng):
    series = [rng.poisson(20, n).astype(float) for n in (40, 9, 25)]
    series[0][[7, 30]] = np.nan
    underages = [4, 1, 9]
    found = dr.backtest(
        series, dr.Newsvendor(1, underages), window=4, period=3, families=["normal", "poisson"]
    )
    for row in found.by_series.iter_rows(named=True):
        demand, underage = series[row["series"]], underages[row["series"]]
        days = [day for day in range(12, len(demand)) if not np.isnan(demand[day])]
        windows, level = (
            np.array([demand[day - 12 : day : 3] for day in days]),
            underage / (1 + underage),
        )
        if row["method"] == "empirical":
            orders = np.nanquantile(windows, level, axis=1, method="inverted_cdf")
        else:
            orders = dr.newsvendor(
                windows, 1, underage, family=row["family"], method=row["method"]
            ).x
        surplus = orders - demand[days]
        assert row["mean_cost"] == pytest.approx(np.maximum(surplus, -underage * surplus).mean())
        assert row["service_level"] == pytest.approx(np.mean(surplus >= 0))
        assert row["fill_rate"] == pytest.approx(
            np.minimum(orders, demand[days]).sum() / demand[days].sum()
        )
    assert found.by_series["series"].to_list() == [0, 2] * 5
    assert found.table["decisions"].to_list() == [27 + 13] * 5
    costs = found.table["mean_cost"]
    assert found.table["relative_cost"].to_list() == pytest.approx((costs / costs[0]).to_list())
    assert [bar.get_width() for bar in found.plot().axes[0].patches] == costs.to_list()


def test_a_backtest_counts_failures_and_passes_censoring_on():
    demand = np.array([3, 0, 4, 5, 7, 6, 8, 8.0])
    with pytest.warns(dr.SolveWarning, match="2 decisions failed"):
        table = dr.backtest(
            demand, dr.Newsvendor(1, 3), window=3, families="gamma", methods="plug_in"
        ).table
    assert table.filter(pl.col("family") == "gamma")["decisions", "failed"].row(0) == (3, 2)
    orders = [
        dr.backtest(demand, dr.Newsvendor(1, 3), window=7, methods="plug_in", censored=flags).table[
            "mean_order"
        ][1]
        for flags in (None, demand == 8)
    ]
    assert (
        orders[1]
        == dr.newsvendor(demand[:7], 1, 3, method="plug_in", censored=demand[:7] == 8).x
        > orders[0]
    )
    with pytest.raises(ValueError, match="shorten the window"):
        dr.backtest(demand, dr.Newsvendor(1, 3), window=8)
