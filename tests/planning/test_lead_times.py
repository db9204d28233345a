"""Orders with a lead time, and their replay."""

import datetime

import numba
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import drofast as dr

TENS = np.full(60, 10.0)


def dated(values, every="day", first="2026-01-05"):
    values, step = np.atleast_2d(values), {"day": "D", "week": "7D", "month": "MS"}[every]
    periods = pd.date_range(first, periods=values.shape[1], freq=step).to_numpy("datetime64[D]")
    return dr.History(list("abc"[: len(values)]), periods, values, every=every)


def steady_state(order_for, chances, lead, most):
    """The mean units left and lost, from the Markov chain of the stock and the orders under way."""
    states = np.indices((most,) * lead).reshape(lead, -1).T
    pipeline = np.c_[states[:, 1:], order_for(states).astype(int)]
    left = np.maximum(states[:, :1] - np.arange(len(chances)), 0)
    following = np.minimum(left + pipeline[:, :1], most - 1)
    for later in pipeline.T[1:]:
        following = following * most + later[:, None]
    share = np.eye(len(states))[0]
    for _ in range(80):
        share = np.bincount(following.ravel(), np.outer(share, chances).ravel(), len(states))
    mean_left = share @ left @ chances
    return mean_left, chances @ np.arange(len(chances)) - share @ states[:, 0] + mean_left


@pytest.mark.parametrize(
    ("demand", "lead", "shortage", "optimum"),
    [  # from Zipkin (2008), "Old and new methods for lost-sales inventory systems"
        (stats.poisson(5), 1, 4, 4.04),
        (stats.poisson(5), 2, 19, 7.66),
        (stats.geom(1 / 6, -1), 1, 39, 23.87),
        (stats.geom(1 / 6, -1), 2, 9, 15.50),
    ],
)
def test_lost_sales_cost_little_more_than_the_optimum(rng, demand, lead, shortage, optimum):
    def order_for(states):
        history = demand.rvs((len(states), 1000), random_state=rng)
        stock = {"on_hand": states[:, 0], "arriving": np.c_[0 * states[:, 0], states[:, 1:]]}
        return dr.plan(history, lead_time=lead, holding=1, shortage=shortage, **stock).order

    left, lost = steady_state(order_for, demand.pmf(np.arange(130)), lead, 44)
    assert 0.998 < (left + shortage * lost) / optimum < 1.02


def test_backorders_get_the_critical_quantile_of_the_lead_times_demand(rng):
    sales = rng.poisson(4, (50, 3000))
    plan = dr.plan(sales, lead_time=3, holding=1, backorder=12, on_hand=5, on_order=4)
    assert np.median(plan.x) == stats.poisson(16).ppf(12 / 13)
    assert_array_equal(plan.order, plan.x - 9)


@pytest.mark.parametrize("unmet", ["backorder", "lost"])
@pytest.mark.parametrize(("lead", "review"), [(0, 1), (4, 1), (13, 7)])
def test_the_shelf_achieves_the_fill_rate(rng, unmet, lead, review):
    count, periods = (1200, 250) if review > 1 else (600, 50)
    sales = rng.negative_binomial(8, 8 / 88, (count // 2, 300 + periods))
    supply = {"lead_time": lead, "review": review, "unmet": unmet, "half_life": 600}
    past = dr.replay(sales, start=300, fill_rate=0.95, **supply)
    assert past.total.fill_rate == pytest.approx(0.95, abs=0.005)


@pytest.mark.parametrize("lost", [False, True])
@pytest.mark.parametrize(("lead", "review"), [(3, 1), (13, 1), (6, 7)])
def test_the_shelf_achieves_the_service_level(rng, lost, lead, review):
    sales, count = rng.negative_binomial(8, 8 / 208, (4000, 500)), 4000
    stock, due, served = np.zeros(count), np.full((count, lead), 200.0), []
    call = {"lead_time": lead, "review": review, "unmet": "lost" if lost else "backorder"}
    for t in range(lead + review * (30 if review == 1 else 12)):
        plan = t % review == 0 and dr.plan(
            sales, service_level=0.9, half_life=600, on_hand=stock, arriving=due, **call
        )
        due = np.c_[due, plan.order if plan else np.zeros(count)]
        stock, due = stock + due[:, 0] - rng.negative_binomial(8, 8 / 208, count), due[:, 1:]
        served.append(stock >= 0)
        stock = stock.clip(0) if lost else stock
    cycles = np.reshape(served[lead:], (-1, review, count)).all(axis=1)
    assert cycles[len(cycles) // 3 :].mean() == pytest.approx(0.9, abs=0.007)


def test_a_service_level_with_backorders_is_that_of_the_cover(rng):
    sales = rng.poisson(rng.lognormal(1, 2, (40, 1)), (40, 90))
    call = {"service_level": 0.9, "season": 7, "on_hand": 3, "on_order": 6}
    timed, covered = dr.plan(sales, lead_time=3, review=2, **call), dr.plan(sales, cover=5, **call)
    assert_array_equal([timed.order, timed.stock_level], [covered.order, covered.x])
    assert_array_equal(timed.x, np.maximum(covered.x, 9))


def test_what_is_under_way_counts_by_its_date():
    def order(**stock):
        return dr.plan(TENS, service_level=0.5, lead_time=4, review=5, unmet="lost", **stock).order

    assert order(on_hand=0) == 50
    assert order(on_order=40) == order(arriving=[10] * 4) == pytest.approx(50, abs=1)
    assert order(on_hand=60) == order(arriving=[0, 0, 0, 0, 20]) == 30
    assert order(arriving=[0, 0, 0, 40]) == 20
    assert order(arriving=[0] * 7 + [500]) == pytest.approx(30, abs=1)  # for the last two periods
    assert order(arriving=[0] * 9 + [500]) == 50
    assert order(on_hand=-7) == 57


def test_lead_times_may_differ_and_be_lengths_of_time():
    weeks = dated([7 * TENS] * 3, "week")
    spelled = ["0d", datetime.timedelta(days=10), "3 weeks"]
    for lead in [0, 10 / 7, 3], spelled, pd.Series(pd.to_timedelta([21, 0, 10], "D"), list("cab")):
        plan = dr.plan(weeks, service_level=0.5, season=1, lead_time=lead, review="2w")
        assert_allclose(plan.order, [140, 240, 350])
        assert (plan.arrives - plan.covers_from).astype(int).tolist() == [0, 10, 21]


def test_the_dates_and_the_stock_on_the_sheet():
    history = dated([TENS, TENS, 0 * TENS])
    arriving = pd.DataFrame([[0, 0], [0, 100], [0, 0]], list("cba"))
    plan = dr.plan(history, fill_rate=0.9, lead_time=3, on_hand=25, arriving=arriving, cost=2)
    assert_allclose(plan.periods_of_stock[:2], [2.5, 12.5], rtol=0.01)
    assert plan.periods_of_stock[2] > 365
    assert dr.plan([*TENS, *0 * TENS], fill_rate=0.9, on_hand=5).periods_of_stock == np.inf
    assert plan.runs_out.astype(str).tolist()[:2] == ["2026-03-08", "2026-03-18"]
    assert plan.status.tolist() == [dr.Status.RUNS_OUT, 0, 0]
    first = plan.to_frame().row(0, named=True)
    days = [str(first[name]) for name in ("covers_from", "covers_to", "arrives", "last_sale")]
    assert days == ["2026-03-06", "2026-03-09", "2026-03-09", "2026-03-05"]
    assert first["order_value"] == 2 * first["order"] > 0
    for backend in "pandas", "pyarrow":
        assert len(plan.to_frame(backend)) == 3
    assert dr.plan(history, fill_rate=0.9, lead_time=3).status.tolist() == [0, 0, 0]
    months = dr.plan(dated(TENS[:13], "month", "2025-01"), fill_rate=0.9, cover=2, on_hand=15)
    assert [str(months.covers_to[0]), str(months.runs_out[0])[:9]] == ["2026-03-31", "2026-03-1"]


def test_the_thread_count_changes_no_bit(rng):
    sales, threads = rng.poisson(rng.lognormal(1, 2, (900, 1)), (900, 70)), numba.get_num_threads()
    call = {"lead_time": 7, "holding": 1, "shortage": 9, "season": 7, "on_order": 40}
    many = dr.plan(sales, **call)
    numba.set_num_threads(1)
    try:
        one = dr.plan(sales, **call)
    finally:
        numba.set_num_threads(threads)
    assert many.success.all()
    assert_array_equal([many.order, many.fill_rate], [one.order, one.fill_rate])


@pytest.mark.parametrize("costs", [{"shortage": 9}, {"backorder": 4}])
def test_a_replay_is_a_plan_at_each_review(rng, costs):
    sales, call = rng.poisson(6, (3, 50)) * 1.0, {"lead_time": 2, "review": 3, "holding": 1} | costs
    stock, due, rows = np.full(3, 12.0), np.zeros((3, 2)), []
    for t in range(30, 50):
        order = dr.plan(sales[:, :t], on_hand=stock, arriving=due, pack=4, **call).order
        due = np.c_[due, order * (t % 3 == 0)]
        there, due = stock + due[:, 0], due[:, 1:]
        met = np.minimum(there.clip(0), sales[:, t])
        stock = there - (met if "shortage" in costs else sales[:, t])
        short = 9 * (sales[:, t] - met) if "shortage" in costs else 4 * (-stock).clip(0)
        rows.append([met, stock.clip(0), stock.clip(0) + short])
    met, left, cost = np.mean(rows[2:], axis=0)
    past = dr.replay(sales, start=30, on_hand=12, pack=4, **call)
    assert_allclose(past.fill_rate, met / sales[:, 32:].mean(axis=1))
    assert_allclose([past.mean_stock, past.cost], [left, cost])
    assert past.to_frame().columns[:3] == ["fill_rate", "mean_stock", "cost"]


def test_the_baseline_matches_the_fill_rate_and_is_drawn(rng, capsys):
    sales = rng.poisson(rng.lognormal(3, 1, (30, 1)) * np.tile([1, 1, 1, 1, 2, 3, 0.5], 14))
    call = {"season": 7, "lead_time": 1, "fill_rate": 0.97, "unmet": "lost"}
    past = dr.replay(sales, start=70, other_fill_rates=[0.9, 0.99], progress=True, **call)
    assert 0 <= past.baseline_total.fill_rate - past.total.fill_rate < 0.001
    assert past.total.mean_stock < 0.7 * past.baseline_total.mean_stock
    assert past.curve[0].mean_stock < past.total.mean_stock < past.curve[1].mean_stock
    assert "replaying" in capsys.readouterr().err
    drawn = [line.get_xydata() for line in past.plot().axes[0].lines]
    assert_allclose(drawn[-1], [[past.total.mean_stock, 100 * past.total.fill_rate]])


@pytest.mark.parametrize("call", [dr.plan, dr.replay])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"lead_time": -1}, "lead_time must be zero or more"),
        ({"lead_time": "2w"}, "lead_time is a length of time, but the history has no calendar"),
        ({"lead_time": "soon"}, "lead_time must be a number of periods"),
        ({"review": 0}, "review must be positive"),
        ({"lead_time": 2, "cover": 1}, "cover .* does not go with lead_time"),
        ({"review": 2, "cover": 3}, "cover .* does not go with review"),
        ({"arriving": [1, 2]}, r"arriving must be items by periods, of shape \(2, periods\)"),
        ({"arriving": np.ones((3, 2))}, "arriving must be items by periods"),
        ({"arriving": [[1], [-1]]}, "arriving must be zero or more"),
        ({"unmet": "gone"}, "unknown unmet"),
        ({"holding": 1, "shortage": 2}, "fill_rate or holding and shortage, and not both"),
        ({"fill_rate": None, "holding": 1}, "give holding with either shortage"),
        ({"fill_rate": None, "holding": 1, "backorder": 2, "unmet": "lost"}, "unmet contradicts"),
        ({"lead_time": 5000, "unmet": "lost"}, "lead_time and review may add up to"),
    ],
)
def test_impossible_settings_are_named(call, arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call([TENS, TENS], **{"fill_rate": 0.9} | arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"lead_time": 1.5}, "whole number"), ({"start": 58, "lead_time": 2}, "earlier start")],
)
def test_impossible_replays_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        dr.replay(TENS, fill_rate=0.9, **arguments)


@pytest.mark.parametrize("shut", [0, np.nan])
def test_an_order_before_a_closed_day_lasts_until_the_next_one(rng, shut):
    sales = rng.poisson(50, (20, 140)).astype(float)
    sales[:, 6::7] = shut
    call = {"season": 7, "lead_time": 1, "fill_rate": 0.98, "unmet": "lost"}
    friday, saturday = (dr.plan(sales[:, :t], on_hand=50, **call).order for t in (137, 138))
    assert_allclose(saturday, friday, atol=3)  # Saturday's order is for Monday.
    assert dr.replay(sales, start=70, **call).total.fill_rate == pytest.approx(0.98, abs=0.007)


def test_days_count_through_the_months_that_come():
    history = dated(TENS[:13], "month", "2025-01")
    plans = [dr.plan(history, fill_rate=0.9, lead_time=each) for each in ("10d", "4w", "30d", "2m")]
    days = ["2026-02-11", "2026-03-01", "2026-03-03", "2026-04-01"]
    assert [str(plan.arrives[0]) for plan in plans] == days


def test_a_baseline_that_cannot_match_the_plan_draws_a_warning():
    sales = np.r_[np.zeros((1, 30)), np.full((1, 30), 5.0)]
    sales[0, 29] = 1
    with pytest.warns(dr.SolveWarning, match="miss the plan's fill rate"):
        dr.replay(sales, start=20, service_level=0.999)
