"""`plan`: against known demand, against its twin, and on awkward histories."""

import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import drofast as dr
from drofast._demand import filtering as reference
from drofast._demand.records import Items, Settings
from drofast._engine import filtering as kernels

NAN, S = np.nan, dr.Status
WEEK = np.array([0.8, 0.7, 0.8, 0.9, 1.2, 1.9, 0.7])
STEADY = [52, 47, 61, 55, 44, 58, 50, 49, 56, 53] * 4


def demand(rng, items=200, days=182):
    """Weekdays, drifting levels and more than Poisson's noise; with the true means."""
    drift = np.exp(np.cumsum(rng.normal(0, 0.015, (items, days)), axis=1))
    means = rng.lognormal(3, 0.8, (items, 1)) * drift * WEEK[np.arange(days) % 7]
    return rng.poisson(means * rng.gamma(25, 1 / 25, means.shape)).astype(float), means


def awkward(rng):
    sales = demand(rng, 21, 60)[0]
    sales[rng.random(sales.shape) < 0.1] = NAN
    sales[1], sales[2, :40], sales[3, :30], sales[4] = 0, NAN, 0, sales[4] / 400
    sales[5], sales[6, 50], sales[7, 5] = rng.poisson(0.1, 60), 2000, -4
    sales[8, :-1], sales[8, -1] = NAN, 3
    sales[10, -9:], sales[11, [9, 11, 12, 14, 40]], sales[12, -3:] = 0, 900, 900
    sales[16, 20:31] = 0
    sales[13, ::7], sales[14], sales[15] = 500, np.r_[[100] * 59, 0], np.geomspace(50, 500, 60) // 1
    return sales


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize(("season", "shrinkage", "horizon"), [(1, np.inf, 1), (7, 1.0, 3)])
def test_the_pass_has_a_twin(rng, capped, season, shrinkage, horizon):
    sales = awkward(rng)
    cap = np.nanquantile(sales, 0.7, axis=1, keepdims=True)
    items = Items(sales, None, rng.uniform(2, 40, 21))
    if capped:
        items = items._replace(sales=np.minimum(sales, cap), sold_out=sales >= cap)
    settings = Settings((np.arange(60) != 33) * 1.0, rng.uniform(0.8, 1.25, 60), WEEK[:season], 2)
    settings = replace(
        settings, shrinkage=shrinkage, prior_amount=0.6, prior_periods=0.03, horizon=horizon
    )
    ours, theirs = (side.filter_items(items, settings, True) for side in (kernels, reference))
    for name, own, other in zip(ours.findings._fields, ours.findings, theirs.findings, strict=True):
        assert_allclose(own, other, rtol=1e-8, atol=1e-10, err_msg=name)
    assert_allclose(ours.pattern, theirs.pattern, rtol=1e-8, atol=1e-10)
    assert_allclose(ours.traces, theirs.traces, rtol=1e-8, atol=1e-10)
    found = ours.findings
    assert capped or all(each.any() for each in (found.stopped_for, found.bulk_rate, found.growth))


@pytest.mark.parametrize(
    "target",
    [
        {"service_level": 0.9, "cover": 2},
        {"fill_rate": 0.95, "lead_time": 3, "review": 2, "unmet": "lost", "on_order": 30},
        {"holding": 1, "shortage": 9, "lead_time": 2, "on_hand": 12},
    ],
)
def test_the_reference_plans_alike(rng, monkeypatch, target):
    call = {"history": awkward(rng), "season": 7} | target
    ours = dr.plan(**call)
    monkeypatch.setenv("DROFAST_BACKEND", "reference")
    theirs = dr.plan(**call)
    assert_allclose([ours.x, ours.fill_rate], [theirs.x, theirs.fill_rate], rtol=1e-7, atol=1e-12)
    assert_array_equal(ours.status, theirs.status)


@pytest.mark.parametrize("cover", [1, 3])
def test_service_and_cost_on_simulated_demand(rng, cover):
    sales, _ = demand(rng)
    origins = range(140, 180)
    came = np.array([sales[:, t : t + cover].sum(axis=1) for t in origins])
    planned = np.array([dr.plan(sales[:, :t], 1, 9, season=7, cover=cover).x for t in origins])
    plain = np.array([dr.newsvendor(sales[:, :t], 1, 9, exposure=1 / cover).x for t in origins])
    assert 0.89 < (planned >= came).mean() < 0.925
    own, other = (np.maximum(x - came, 9 * (came - x)).mean() for x in (planned, plain))
    assert own < 0.75 * other


def test_a_fill_rate_is_met(rng):
    sales, _ = demand(rng)
    plans = [dr.plan(sales[:, :t], fill_rate=0.97, season=7) for t in range(160, 182)]
    met = np.minimum([each.x for each in plans], sales[:, 160:].T).sum() / sales[:, 160:].sum()
    assert 0.965 < met < 0.982
    assert np.min([each.fill_rate for each in plans]) >= 0.97


@pytest.mark.parametrize("day", [5, 2], ids=["a day that nearly always sells out", "another"])
def test_sell_outs_are_allowed_for(rng, day):
    sales, means = demand(rng, 40)
    cap, t = np.ceil(1.5 * means / WEEK[np.arange(182) % 7]), 168 + day
    assert (sales >= cap)[:, 5::7].mean() > 0.75
    call = {"history": np.minimum(sales, cap)[:, :t], "service_level": 0.9, "season": 7}
    aware, naive = dr.plan(**call, censored=(sales >= cap)[:, :t]), dr.plan(**call)
    assert np.mean(aware.forecast / means[:, t]) == pytest.approx(1, abs=0.08)
    assert day == 2 or np.mean(naive.forecast / means[:, t]) < 0.82


@pytest.mark.parametrize(
    ("history", "least", "most"),
    [
        ([0, 0, 0, 0, 0, 0, 0, 0], 0, 0),
        ([0, 1, 0, 0, 0, 0, 0, 0], 0, 2),
        ([0, 1, 0, 0, 0, 0, 2, 0], 1, 3),
        ([7], 9, 30),
        ([10] * 30, 10, 13),
        ([0.012, 0.015, 0.011, 0.016, 0.013, 0.012], 0.015, 0.03),
        ([0, 1.5, 0.25, 0, 2, 0.5], 1.5, 5),
        ([0] * 50 + [20, 22, 19, 21, 23, 18, 20], 22, 32),
        (STEADY + [NAN] * 200, 58, 66),
        ([1e9 + 1000 * each for each in STEADY], 1e9 + 55e3, 1.1e9),
    ],
)
def test_any_history_gets_a_sensible_order(history, least, most):
    assert least <= dr.plan(history, service_level=0.95).x <= most


def test_an_item_without_a_history_fails_alone(rng):
    sales = awkward(rng)
    sales[0], sales[9, 4] = NAN, np.inf
    plan = dr.plan(sales, service_level=0.9, season=7)
    assert (
        np.flatnonzero(np.isnan(plan.order)).tolist()
        == np.flatnonzero(~plan.success).tolist()
        == [0, 9]
    )
    assert plan.status[[0, 9]].tolist() == [S.TOO_FEW_OBSERVATIONS, S.INFINITE_VALUE]


def test_flags(rng):
    sales = demand(rng, 300, 84)[0]
    sales[:3] = np.rint(sales[:3] * 60 / sales[:3].mean(axis=1, keepdims=True))
    sales[0, -6:] *= 3
    sales[1, -10] *= 12
    sales[2, -8:] //= 10
    sales[3, :-4] = NAN
    censored = np.arange(300)[:, None] + 0 * sales == 4
    status = dr.plan(sales, service_level=0.9, season=7, censored=censored).status
    assert status[:5].tolist() == [
        S.RECENT_JUMP,
        S.OUTLIER,
        S.RECENT_JUMP,
        S.SHORT_HISTORY,
        S.MOSTLY_SOLD_OUT,
    ]
    assert np.count_nonzero(status[5:]) <= 6


def test_orders_keep_to_stock_packs_and_minimums():
    x = dr.plan(STEADY, service_level=0.9).x

    def order(*costs, **supply):
        return dr.plan(STEADY, *costs, **({} if costs else {"service_level": 0.9}), **supply).order

    assert order(on_hand=20, on_order=5) == x - 25
    assert order(on_hand=-5) == x + 5
    assert order(on_hand=x + 1, min_order=10) == 0
    assert order(on_hand=x - 1, pack=24) == order(on_hand=x - 1, pack=12, min_order=13) == 24
    assert order(1, 9, on_hand=x - 1, pack=24) == order(1, 9, on_hand=x - 1, min_order=50) == 0
    assert order(1, 9, on_hand=x - 20, pack=24) == 24


def test_numbers_per_item_and_covers_across_the_season():
    sales = np.tile(100 * WEEK, (3, 12)).round()
    plan = dr.plan(sales, service_level=[0.6, 0.9, 0.9], season=7, cover=[1, 5.5, 14])
    assert_allclose(plan.forecast, [80, 440 + 95, 1400], rtol=0.01)
    assert plan.to_frame().columns == ["order", "x", "forecast", "fill_rate", "status"]
    again = dr.plan(
        sales,
        service_level=[0.6, 0.9, 0.9],
        season=7,
        cover=[1, 5.5, 14],
        half_life=plan.settings["half_life"],
    )
    assert_array_equal(again.x, plan.x)


def test_a_history_gives_its_season_keys_and_closed_days():
    days = pd.date_range("2026-01-05", periods=69)  # to a Saturday
    frame = pd.DataFrame({"a": 100 * WEEK[days.day_of_week], "b": 10.0}, days)[days.day_of_week < 6]
    plan = dr.plan(dr.read_history(frame), service_level=0.5, cover=pd.Series({"b": 7, "a": 1}))
    assert plan.settings["season"] == 7
    assert_allclose(plan.forecast, [80, 60], rtol=0.05)
    assert plan.to_frame()["series"].to_list() == ["a", "b"]


def test_a_backtest_never_sees_the_future(rng):
    sales = demand(rng, 6, 50)[0]
    call = {"loss": dr.Newsvendor(1, 9), "window": 7, "period": 7, "methods": "plan"}
    row = dr.backtest(sales, **call).table.row(-1, named=True)
    assert row["mean_order"] == dr.plan(sales[:, :49], 1, 9, season=7).x.mean()
    sales[:, 49] *= 10
    changed = dr.backtest(sales, **call).table.row(-1, named=True)
    assert (changed["method"], changed["mean_order"]) == ("plan", row["mean_order"])
    assert changed["mean_cost"] > row["mean_cost"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "service_level"),
        ({"service_level": 0.9, "fill_rate": 0.9}, "not both"),
        ({"fill_rate": 0.9, "cover": 0}, "cover must be"),
        ({"fill_rate": 0.9, "pack": [6, 6]}, "one for each"),
        ({"fill_rate": 0.9, "on_hand": NAN}, "on_hand must be finite"),
    ],
)
def test_wrong_arguments(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        dr.plan(STEADY, **arguments)


def test_the_command(command):
    shutil.copy(Path(__file__).parents[2] / "examples/parts_by_month.csv", "in.csv")
    outcome = command(
        "plan in.csv --service-level 95% --cover cover --on-hand 'on hand' --pack pack"
    )
    table = pl.read_csv(io.StringIO(outcome.out))
    assert table.columns == [
        "sku",
        "name",
        "order",
        "stock_level",
        "forecast",
        "fill_rate",
        "flags",
        *("covers_from", "covers_to", "on_hand", "on_order", "periods_of_stock", "runs_out"),
        "last_sale",
    ]
    history = dr.read_history("in.csv", per_item=["cover", "on hand", "pack"])
    cover, stock, pack = history.per_item.values()
    assert_array_equal(
        table["order"],
        dr.plan(history, service_level=0.95, cover=cover, on_hand=stock, pack=pack).order,
    )
    assert "a season of 12 months" in outcome.err
    assert (
        "plan would have saved"
        in command("backtest in.csv --overage 1 --underage 9 --window 12 --method plan").err
    )
    outcome = command("plan in.csv --fill-rate 0.9 --pack 'on hand' --lead-time 1")
    assert (outcome.code, outcome.out.count("column 'on hand' must be positive")) == (1, 1)


@pytest.mark.parametrize("name", ["returns.csv", "fractional_packs.csv", "one_sale.csv"])
def test_files_that_no_family_fits(command, name):
    outcome = command(
        "plan in.csv --service-level 0.95",
        (Path(__file__).parents[1] / "data/sales" / name).read_text(),
    )
    orders = pl.read_csv(io.StringIO(outcome.out))["order"]
    assert outcome.code == 0
    assert 0 < orders.min() <= orders.max() < 10
