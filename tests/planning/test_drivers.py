"""Prices, offers and holidays in plans, against the truth that the sales were drawn from."""

import pickle
import tracemalloc
from dataclasses import replace

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import drofast as dr
from drofast._demand import filtering as reference
from drofast._demand.records import Driver, Items, Lifts, Settings, Term
from drofast._engine import filtering as kernels

NAN = np.nan
WEEK = np.array([1, 1, 1, 1, 1.3, 1.8, 0.6])


def drawn(rng, means):
    return rng.poisson(means * rng.gamma(50, 1 / 50, means.shape)).astype(float)


def shop(rng, items=30, past=100, coming=1, size=40):
    """Offers raise sales by e^0.5, and prices have an elasticity of -2. Both are on at the end."""
    promo, cut = rng.random((2, items, past + coming)) < 0.15
    promo[:, past:] = cut[:, past:] = True
    share = np.where(cut, rng.choice([0.7, 0.8, 0.9], cut.shape), 1)
    means = rng.lognormal(np.log(size), 0.5, (items, 1)) * np.exp(0.5 * promo) / share**2
    drivers = {"price": rng.uniform(1, 9, (items, 1)).round(2) * share, "promo": promo}
    return drawn(rng, means[:, :past]), drivers, means[:, past:]


@pytest.mark.parametrize("capped", [False, True])
def test_the_pass_has_a_twin(rng, capped):
    sales, drivers, _ = shop(rng, 21, 60)
    sales[rng.random(sales.shape) < 0.1] = NAN
    sales[1], sales[2, :40], sales[3, -9:], sales[4, 30], sales[5] = 0, NAN, 0, 3000, sales[5] / 400
    price = np.where(rng.random((21, 61)) < 0.05, rng.choice([0, NAN], (21, 61)), drivers["price"])
    regular, shared = drivers["price"].max(axis=1), 1.0 * (np.arange(61) % 11 == 5)[None]
    regular[6] = NAN
    effects = rng.normal([-2, 0.4, 0.5, 0.3, -1], 0.4, (21, 5))
    effects[7, 4] = -1000
    lifts = Lifts(
        (
            Driver(price, True, regular),
            Driver(price, False, regular),
            Driver(drivers["promo"], False, np.zeros(21)),
            Driver(shared, False, np.zeros(1)),
        ),
        (Term(0, noise=2.0), Term(0, lag=1), Term(2), Term(2, is_seasonal=True), Term(3, noise=1)),
        effects,
        rng.normal(0, 0.3, (21, 7)),
    )
    items = Items(sales, (sales > 70) if capped else None, rng.uniform(2, 40, 21), lifts)
    settings = Settings((np.arange(60) != 33) * 1.0, rng.uniform(0.8, 1.25, 60), WEEK, 2)
    settings = replace(settings, shrinkage=1.0, prior_amount=0.6, weighs_drivers=True)
    ours, theirs = (side.filter_items(items, settings, True) for side in (kernels, reference))
    assert ours.equations.shape == (21, 6, 6)
    for name, own, other in zip(ours._fields, ours, theirs, strict=True):
        assert_allclose(own, other, rtol=1e-8, atol=1e-8, err_msg=name)


def test_the_reference_plans_alike(rng, monkeypatch):
    sales, drivers, _ = shop(rng, 12, 60, 3)
    call = {"history": sales, "season": 7, "drivers": drivers, "lead_time": 2, "fill_rate": 0.95}
    ours = dr.plan(**call)
    monkeypatch.setenv("DROFAST_BACKEND", "reference")
    theirs = dr.plan(**call)
    assert_allclose(ours.effects["price"], theirs.effects["price"], rtol=1e-7)
    assert_allclose(ours.forecast, theirs.forecast, rtol=1e-7)
    assert_array_equal(ours.order, theirs.order)


@pytest.mark.parametrize("flaw", ["none", "gaps", "sell-outs", "unknown drivers"])
@pytest.mark.parametrize("cover", [1, 4])
def test_effects_and_service_are_the_true_ones(rng, flaw, cover):
    sales, drivers, means = shop(rng, 60, coming=cover)
    censored = None
    if flaw == "gaps":
        sales[rng.random(sales.shape) < 0.2] = NAN
    elif flaw == "sell-outs":  # Nearly half of the offers sell out.
        stock = np.quantile(sales, 0.88, axis=1, keepdims=True).round()
        censored, sales = sales >= stock, np.minimum(sales, stock)
    elif flaw == "unknown drivers":
        drivers["price"][:, :100][rng.random(sales.shape) < 0.1] = NAN
    plan = dr.plan(sales, service_level=0.95, cover=cover, censored=censored, drivers=drivers)
    assert plan.effects["price"].mean() == pytest.approx(-2, abs=0.15)
    assert plan.effects["promo"].mean() == pytest.approx(0.5, abs=0.05)
    assert plan.forecast.sum() == pytest.approx(means.sum(), rel=0.05)
    came = drawn(rng, np.broadcast_to(means, (200, *means.shape))).sum(axis=2)
    # What is filled in for an offer that sold out errs toward more stock.
    assert 0.92 < (came <= plan.x).mean() < (0.995 if flaw == "sell-outs" else 0.985)


def test_the_part_due_to_drivers_is_the_gap_to_a_regular_period(rng):
    sales, drivers, _ = shop(rng)
    on = dr.plan(sales, service_level=0.9, drivers=drivers)
    with pytest.warns(dr.SolveWarning, match="'price' is not given.* regular .*'promo'.* zero"):
        off = dr.plan(sales, service_level=0.9, drivers={k: v[:, :-1] for k, v in drivers.items()})
    assert_allclose(on.forecast - on.due_to_drivers, off.forecast - off.due_to_drivers)
    assert_allclose(off.due_to_drivers, 0, atol=0.03 * off.forecast.max())
    assert on.to_frame().columns[-1] == "due_to_drivers"
    assert len(off.notes) == 2
    assert_array_equal(pickle.loads(pickle.dumps(on)).effects["price"], on.effects["price"])


def test_an_offer_at_the_end_is_not_the_new_level(rng):
    sales, drivers, _ = shop(rng)
    usual = np.median(sales, axis=1)
    drivers["promo"][:, -5:], drivers["price"][:, -5:] = 0, drivers["price"].max(axis=1)[:, None]
    drivers["promo"][:, -5:-1], sales[:, -4:] = 1, drawn(rng, 1.65 * usual[:, None].repeat(4, 1))
    plan = dr.plan(sales, service_level=0.9, drivers=drivers)
    assert plan.forecast.sum() == pytest.approx(usual.sum(), rel=0.1)
    assert not (plan.status == dr.Status.RECENT_JUMP).any()


def test_a_new_item_and_one_never_on_offer_take_the_batchs_effects(rng):
    sales, drivers, _ = shop(rng)
    sales[:2], drivers["promo"][:2, :-1] = rng.poisson(50, (2, 100)), 0
    drivers["price"][:2] = np.r_[[4.0] * 100, 3.2]
    sales[0, :-8] = drivers["price"][0, :-9] = NAN
    plan = dr.plan(sales, service_level=0.9, drivers=drivers)
    assert_allclose(plan.forecast[:2], 50 * np.exp(0.5) / 0.8**2, rtol=0.12)
    assert plan.status[1] == dr.Status.OK


def test_an_offer_on_few_items_of_a_large_batch_is_found(rng):
    sales, promo = rng.poisson(20, (6000, 300)).astype(float), np.zeros((6000, 301), bool)
    promo[[1, 2], 10::10] = True
    sales[promo[:, :-1]] *= 3
    plan = dr.plan(sales, service_level=0.9, drivers={"promo": promo})
    assert_allclose(plan.forecast[:3], [20, 60, 60], rtol=0.12)


@pytest.mark.parametrize(
    "target",
    [
        {"service_level": 0.9, "lead_time": 2},
        {"fill_rate": 0.95, "lead_time": 2, "unmet": "lost", "on_order": 200},
        {"holding": 1, "shortage": 9, "lead_time": 2, "on_order": 200},
    ],
)
def test_an_order_rises_for_an_offer_that_it_must_serve_and_for_no_later_one(rng, target):
    sales, drivers, _ = shop(rng, coming=30)

    def order(period):
        promo = np.c_[drivers["promo"][:, :100], np.eye(30)[[period] * 30]]
        return dr.plan(sales, drivers=drivers | {"promo": promo}, **target).order.sum()

    assert order(2) > 1.12 * order(25)
    assert order(25) == order(29)


def test_stock_runs_out_sooner_in_an_offer():
    promo = np.r_[np.arange(100) % 9 == 4, [0] * 10, [1] * 5, [0] * 5]
    sales = 10 + 30.0 * promo[:100]
    lasts = [
        dr.plan(sales, service_level=0.9, on_hand=stock, drivers={"promo": promo}).periods_of_stock
        for stock in (50, 180, 500)
    ]
    assert_allclose(lasts, [5, 12, 35], rtol=0.02)


def test_a_replay_that_knows_the_offers_needs_less_stock(rng):
    sales, drivers, _ = shop(rng, 12, 70, 0)
    call = {"start": 58, "lead_time": 1, "holding": 1, "backorder": 9}
    told, untold = dr.replay(sales, drivers=drivers, **call), dr.replay(sales, **call)
    assert told.total.cost < 0.75 * untold.total.cost


@pytest.mark.parametrize("factor", [1e-9, 0, -1, 0.1, 20])
def test_a_price_far_outside_the_past_is_flagged_and_limited(rng, factor):
    sales, drivers, _ = shop(rng)
    usual = dr.plan(sales, service_level=0.9, drivers=drivers)
    drivers["price"][3, -1] *= factor
    plan = dr.plan(sales, service_level=0.9, drivers=drivers)
    assert np.flatnonzero(plan.status == dr.Status.UNUSUAL_DRIVER).tolist() == [3]
    assert plan.unusual_drivers["price"][3]
    assert 0.2 < plan.forecast[3] / usual.forecast[3] < 3


def test_an_offer_that_no_item_has_had_is_flagged(rng):
    plan = dr.plan(rng.poisson(9, (5, 30)), service_level=0.9, drivers={"tv": [0] * 30 + [1]})
    assert (plan.status == dr.Status.UNUSUAL_DRIVER).all()
    assert plan.notes == ("not used, since it has never varied: 'tv'",)


@pytest.mark.parametrize("past", [45, 60, 110])
def test_rare_shared_flags_do_not_absorb_a_yearly_season(past):
    """Each flag is up in one week of twenty, so one of the two is in about a tenth."""
    costs = np.zeros(2)
    for rng in map(np.random.default_rng, range(10)):
        weeks = (np.arange(past + 1) + rng.integers(52)) % 52
        season = np.exp(0.5 * np.sin(weeks * 2 * np.pi / 52)) * (1 + 2 * np.isin(weeks, [20, 21]))
        sales = drawn(rng, rng.lognormal(3, 1, (20, 1)) * season)
        flags = rng.random((2, past)) < 0.05
        told = [dict(zip("ab", np.c_[flags, [up, up]], strict=True)) for up in (0, 1)]
        stocks = [
            dr.plan(sales[:, :-1], service_level=0.8, season=52, drivers=drivers).x
            for drivers in (None, *told)
        ]
        short = (sales[:, -1] - stocks) / sales[:, -1].mean()
        untold, down, up = np.maximum(0.8 * short, -0.2 * short).sum(axis=1)
        costs += untold, 0.9 * down + 0.1 * up
    assert costs[1] < 1.01 * costs[0]


def test_a_driver_that_is_not_used_changes_no_bit(rng):
    sales = shop(rng)[0]
    plain = dr.plan(sales, service_level=0.9)
    told = dr.plan(sales, service_level=0.9, drivers={"noise": rng.normal(size=101).clip(-1, 1)})
    assert_array_equal(told.forecast, plain.forecast)
    assert not told.effects["noise"].any()
    assert plain.effects is plain.due_to_drivers is None


def test_units_and_spellings_of_a_driver_do_not_matter(rng):
    sales, drivers, _ = shop(rng)
    first = dr.plan(sales, service_level=0.9, drivers=drivers)
    keys = [f"item {n}" for n in range(30)]
    cents = pd.DataFrame(100 * drivers["price"], keys).iloc[::-1]
    others = {"price": cents, "promo": (25 * drivers["promo"]).tolist()}
    second = dr.plan(pd.DataFrame(sales, keys), service_level=0.9, drivers=others)
    assert_allclose(second.forecast, first.forecast, rtol=1e-6)
    by_column = {name: np.asfortranarray(values) for name, values in drivers.items()}
    third = dr.plan(np.asfortranarray(sales), service_level=0.9, drivers=by_column)
    assert_allclose(third.forecast, first.forecast, rtol=1e-9)


@pytest.mark.parametrize("says_open", [False, True])
def test_a_flag_under_which_a_store_never_sells_shuts_it(rng, says_open):
    flag = np.isin(np.arange(91), [9, 30, 52, 77, 90])
    sales = rng.poisson(30, (6, 90)).astype(float)
    sales[: 6 if says_open else 2, flag[:90]] = 0
    plan = dr.plan(sales, service_level=0.9, drivers={"flag": flag ^ says_open})
    assert (plan.order == 0).tolist() == [True] * 2 + [says_open] * 4
    assert np.isinf(plan.effects["flag"][:2]).all()


def test_no_offer_opens_a_store_on_the_weekday_that_it_is_always_shut(rng):
    flags = rng.random((2, 44)).repeat(7, axis=1) < 0.3
    flags[:, -7:], weekday = True, np.arange(308) % 7
    means = np.where(flags[0], 0.6, 1) * np.where(flags[1], 1.3, 1) * np.array([[200]])
    sales = drawn(rng, means.repeat(12, axis=0))
    sales[:6, weekday == 6] = 0
    drivers = {"school": flags[0], "promo": flags[1]}
    plan = dr.plan(sales[:, :-1], service_level=0.95, season=7, drivers=drivers)
    untold = dr.plan(sales[:, :-1], service_level=0.95, season=7)
    assert (plan.forecast[:6] < 2 * untold.forecast[:6]).all()
    assert plan.forecast[6:].mean() == pytest.approx(200 * 0.6 * 1.3, rel=0.1)


def test_a_shared_driver_is_not_copied_for_each_item(rng):
    flags = rng.random((8, 201)) < 0.1
    sales = rng.poisson(20 * 1.5 ** flags.sum(axis=0)[:200], (20_000, 200)).astype(float)
    peaks = []
    for rows in (flags[:1], flags):
        views = {
            f"flag {n}": np.broadcast_to(1.0 * row, (20_000, 201)) for n, row in enumerate(rows)
        }
        tracemalloc.start()
        dr.plan(sales, service_level=0.9, drivers=views)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 7 * sales.nbytes


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.ones(9), "history's 10 periods .* got 9"),
        (np.ones((2, 11)), "3 by periods"),
        (np.ones((11, 3)), "got 11 by 3"),
        (2.0, "one number"),
        ([0] * 10 + ["yes"], "has 'yes'"),
        (["1"] * 11, "has '1'"),
        ([1.0] * 10 + [np.inf], "infinite"),
        ([[1] * 11, [1] * 11, [1] * 5], "differ in length"),
        (np.arange(11).astype("datetime64[D]"), "numbers or flags"),
    ],
)
def test_a_bad_driver_is_named(values, words):
    with pytest.raises((ValueError, TypeError), match=words) as error:
        dr.plan(np.ones((3, 10)), service_level=0.9, drivers={"offer": values})
    assert "'offer'" in str(error.value)


@pytest.mark.parametrize("past", [1, 2, 3, 8])
@pytest.mark.parametrize("seed", range(3))
def test_awkward_drivers_leave_every_item_an_order(past, seed):
    rng = np.random.default_rng(seed)
    sales = rng.choice([0, 0, 1, 5, 1e6, NAN], (5, past))
    sales[0], sales[1, -1] = 3, np.inf
    drivers = {
        "wild": rng.choice([0, 1e-9, 1, 1e12, -5, NAN], (5, past + 2)),
        "price": rng.choice([0.1, 1, 9, NAN], (5, past + 2)),
        "unknown": np.full(past + 2, NAN),
        "flag": rng.random(past + 2) < 0.5,
    }
    history = dr.History(list("abcde"), np.arange(past), sales, drivers=drivers)
    plan = dr.plan(history, service_level=0.9, cover=2, season=7)
    assert_array_equal(plan.success, dr.plan(sales, service_level=0.9).success)
    assert np.isfinite(plan.order[plan.success]).all()


def bakery(rng, until, items=8, every="day"):
    """Shut on public holidays; sells half as much again on the day before one."""
    days = np.arange(np.datetime64("2023-01-02"), np.datetime64(until) + 2)
    is_off = np.isin(
        days, np.array(list(holidays.DE(subdiv="BW", years=range(2023, 2027))), "M8[D]")
    )
    means = np.resize(WEEK, len(days) - 1) * np.where(is_off[1:], 1.5, 1) * ~is_off[:-1]
    sales = drawn(rng, 50 * means[:-1] * np.ones((items, 1)))
    history = dr.History(list(range(items)), days[:-2], sales, every=every, holidays="DE-BW")
    return history, 50 * means[-1]


@pytest.mark.parametrize("items", [1, 8])
@pytest.mark.parametrize("day", ["2025-04-17", "2025-04-18", "2025-04-22", "2023-05-29"])
def test_holidays_move_and_shut_the_shop(rng, day, items):
    history, mean = bakery(rng, day, items)
    plan = dr.plan(history, service_level=0.9)
    assert plan.forecast.mean() == pytest.approx(mean, rel=0.12, abs=1e-6)
    assert mean or not plan.order.any()


def test_the_order_before_a_holiday_lasts_until_the_shop_can_order_again(rng):
    history, _ = bakery(rng, "2025-04-17")
    plan = dr.plan(history, service_level=0.9, lead_time=2)
    assert str(plan.covers_to[0]) == "2025-04-20"


def test_a_week_has_the_moving_feast_that_it_holds(rng):
    weeks = np.arange(np.datetime64("2021-01-04"), np.datetime64("2025-04-15"), 7)
    easter = np.array(
        ["2021-03-29", "2022-04-11", "2023-04-03", "2024-03-25", "2025-04-14"], "M8[D]"
    )
    sales = drawn(rng, np.where(np.isin(weeks[:-1], easter), 300.0, 100.0) * np.ones((10, 1)))
    history = dr.History(list(range(10)), weeks[:-1], sales, every="week", holidays="gb")
    assert dr.plan(history, service_level=0.9).forecast.mean() == pytest.approx(300, rel=0.12)


@pytest.mark.parametrize("place", ["US", "DE-BW"])
@pytest.mark.parametrize("years", [2, 3])
def test_feasts_that_come_together_never_lift_a_week_far_beyond_the_past(rng, place, years):
    """Christmas falls on another weekday each year, so its weeks always differ from the last."""
    days = np.arange(
        np.datetime64("2024-12-23") - 7 * (52 * years + 3), np.datetime64("2024-12-23")
    )
    until = (np.array([f"{str(day)[:4]}-12-25" for day in days], "M8[D]") - days).astype(int)
    means = 40 * np.where((until > 0) & (until <= 5), 2.5, until != 0)
    means[-735:-728] *= 2  # One year's run-up was far the larger.
    sales = rng.poisson(means, (6, len(days))).reshape(6, -1, 7).sum(axis=2) * 1.0
    history = dr.History(list(range(6)), days[::7], sales, every="week", holidays=place)
    assert dr.plan(history, service_level=0.9).forecast.max() < 1.3 * sales.max()


def test_each_day_before_a_feast_has_its_own_effect(rng):
    days = np.arange(np.datetime64("2023-06-05"), np.datetime64("2025-11-24"))
    run_up = np.array(["2023-11-20", "2024-11-25"], "M8[D]")[:, None] + np.arange(3)
    sales = rng.poisson(np.where(np.isin(days, run_up), 120, 40), (6, len(days))) * 1.0
    history = dr.History(list(range(6)), days, sales, every="day", holidays="US")
    assert dr.plan(history, service_level=0.9, cover=3).forecast.mean() == pytest.approx(360, 0.05)


def test_a_holiday_that_is_only_guessed_to_be_shut_is_flagged(rng):
    plan = dr.plan(bakery(rng, "2023-05-29")[0], service_level=0.9)
    assert (plan.status == dr.Status.UNUSUAL_DRIVER).all()


def test_a_lasting_change_of_price_shows_its_effect(rng):
    price = np.r_[[4.0] * 50, [5.0] * 50, 4.0]
    sales = rng.poisson(1600 / price[:-1] ** 2, (10, 100))
    plan = dr.plan(sales, service_level=0.9, drivers={"price": price})
    assert plan.forecast.mean() == pytest.approx(100, rel=0.08)


@pytest.mark.parametrize("factor", [10, 100, 0.01])
def test_a_slip_in_one_past_price_is_left_out(rng, factor):
    sales, drivers, _ = shop(rng)
    usual = dr.plan(sales, service_level=0.9, drivers=drivers)
    drivers["price"][3, 40] *= factor
    plan = dr.plan(sales, service_level=0.9, drivers=drivers)
    assert_allclose(plan.forecast, usual.forecast, rtol=0.03)
    assert "in 1 of the items, a past 'price'" in plan.notes[0]


def test_a_discount_on_another_scale_is_flagged(rng):
    sales, drivers, _ = shop(rng)
    discount = np.c_[25.0 * drivers["promo"][:, :-1], [0.25] + [25] * 29]
    plan = dr.plan(sales, service_level=0.9, drivers={"discount": discount})
    assert np.flatnonzero(plan.unusual_drivers["discount"]).tolist() == [0]


def test_a_month_has_the_moving_feast_that_it_holds(rng):
    months = np.arange(np.datetime64("2012-01"), np.datetime64("2024-03")).astype("M8[D]")
    easters = [day for day, name in holidays.GB(years=range(2012, 2024)).items() if "Good" in name]
    has_easter = np.isin(months, np.array(easters, "M8[D]").astype("M8[M]"))
    sales = drawn(rng, np.where(has_easter, 200.0, 100.0) * np.ones((10, 1)))
    history = dr.History(list(range(10)), months, sales, every="month", holidays="GB")
    assert dr.plan(history, service_level=0.9).forecast.mean() == pytest.approx(200, rel=0.12)
