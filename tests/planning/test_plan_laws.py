"""Laws of `plan`, on seeded batches of one item and of several."""

import numpy as np
import pytest

import drofast as dr

S = dr.Status
WEEK = np.array([0.8, 0.7, 0.8, 0.9, 1.2, 1.9, 0.7])
CASES = [(seed, items) for seed in range(12) for items in (1, 5)]


def batch(seed, items, least=2.0):
    """Steady items of any size, with weekdays, with months or without a season."""
    rng = np.random.default_rng(seed)
    season, length = [(7, 28), (7, 140), (12, 30), (1, 20), (1, 200), (12, 48)][seed % 6]
    index = {7: WEEK, 12: 1 + 0.3 * np.sin(np.arange(12) / 2), 1: np.ones(1)}[season]
    means = np.exp(rng.uniform(np.log(least), np.log(500), (items, 1)))
    means = means * index[np.arange(length) % season]
    return rng, rng.poisson(means * rng.gamma(50, 1 / 50, means.shape)).astype(float), season


def levels(sales, season, **more):
    targets = 0.5, 0.8, 0.95, 0.99
    return np.array([dr.plan(sales, service_level=t, season=season, **more).x for t in targets])


def around_bulk_sales(seed, items):
    """Yield each sale's size in means, and the item's levels without and with it."""
    rng, sales, season = batch(seed, items, 0.3)
    supply = [{}, {"cover": 7}, {"lead_time": 3, "unmet": "lost"}][seed // 2 % 3]
    before = levels(sales, season, **supply)[:, 0]
    for size in 2, 5, 30, 1e3, 1e9:
        for period in -1, rng.integers(sales.shape[1]):
            changed = sales.copy()
            changed[0, period] += max(np.ceil(size * sales[0].mean()), 5)
            yield size, before, levels(changed, season, **supply)[:, 0]


@pytest.mark.parametrize("items", [1, 5])
def test_one_bulk_sale_neither_empties_nor_floods_the_shelf(items):
    """A short, noisy history has the rare exceptions that docs/planning.md names."""
    cases = [case for seed in range(12) for case in around_bulk_sales(seed, items)]
    size, before, after = map(np.array, zip(*cases, strict=True))
    lowered = after < before - np.maximum(0.05 * before, 1)
    flooded = after[:, 1] > np.maximum(1.5 * before[:, 1], before[:, 1] + 1)
    assert not lowered[:, :3].any()
    assert not flooded[size >= 30].any()
    assert np.mean(lowered.any(axis=1) | flooded) <= 0.03


@pytest.mark.parametrize(("seed", "items"), CASES)
def test_recurring_bulk_sales_count_and_leave_the_ordinary_level(seed, items):
    rng = np.random.default_rng(seed)
    sales, size = rng.poisson(5, (items, 120)).astype(float), [40, 500][seed % 2]
    sales[0, rng.choice(117, 12, replace=False)] += size
    _, ordinary, high, _ = levels(sales, 7)[:, 0]
    assert 6 <= ordinary <= 10
    assert 0.75 * size < high < 1.4 * size
    assert dr.plan(sales, fill_rate=0.9).forecast[0] == pytest.approx(5 + size / 10, rel=0.2)


def moves_of_the_others(seed):
    """Yield the largest for each spike or death of one item, over what the law allows."""
    rng, sales, season = batch(seed, 5)
    before, length = levels(sales, season)[:3, 1:], sales.shape[1]
    changes = [(slice(-run, None), 0) for run in (1, 3, length // 4, length // 2)]
    changes += [(at, size) for at in (-1, -season, rng.integers(length)) for size in (4, 1e4)]
    for periods, factor in changes:
        changed = sales.copy()
        changed[0, periods] = factor * np.maximum(changed[0, periods], 1)
        moved = abs(levels(changed, season)[:3, 1:] - before)
        yield np.max(moved / np.maximum(0.05 * before, 1))


def test_a_spike_or_a_death_moves_no_other_item():
    """Five items and two or three seasons have the rare exceptions that docs/planning.md names."""
    moves = np.array([move for seed in range(18) for move in moves_of_the_others(seed)])
    assert np.mean(moves > 1) <= 0.02
    assert moves.max() <= 2


@pytest.mark.parametrize(("seed", "items"), CASES)
def test_a_steady_seller_that_stops_is_flagged_and_no_longer_ordered(seed, items):
    _, sales, season = batch(seed, items, 10)
    sales[0, -8:] = 0
    days = np.datetime64("2026-01-05") + np.arange(sales.shape[1])
    for run in 4, 6, 8:
        known = slice(sales.shape[1] - 8 + run)
        history = dr.History(list(range(items)), days[known], sales[:, known], every="day")
        plan = dr.plan(history, service_level=0.95, season=season, lead_time=2)
        assert (plan.status == S.STOPPED).tolist() == [True] + [False] * (items - 1)
        assert plan.last_sale[0] == days[-9]
        assert (plan.order[0] == 0) == (run >= 6)


@pytest.mark.parametrize("length", [24, 100, 400])
def test_slow_movers_are_not_taken_for_dead(rng, length):
    sales = rng.poisson(np.geomspace(0.02, 2, 2000)[:, None], (2000, length))
    assert np.mean(dr.plan(sales, service_level=0.9).status == S.STOPPED) <= 0.001


@pytest.mark.parametrize(("seed", "items"), CASES)
@pytest.mark.parametrize(("year", "season"), [(12, 12), (52, 52), (364, 7)])
def test_an_item_out_of_season_is_not_taken_for_dead(seed, items, year, season):
    rng = np.random.default_rng(seed)
    length = 2 * year + int(rng.uniform(0.5, 1) * year)
    sales = rng.poisson(60, (items, length)).astype(float)
    sales[0, np.arange(length) % year >= 0.4 * year] = 0
    assert dr.plan(sales, service_level=0.9, season=season).status[0] != S.STOPPED


@pytest.mark.parametrize("items", [1, 40])
@pytest.mark.parametrize(("length", "change"), [(36, 0.4), (36, 2.5), (300, 0.3), (300, 4.0)])
def test_decline_and_growth_are_followed(items, length, change):
    """In a batch the others are steady, which calls for a long memory."""
    ratios = []
    for seed in range(10):
        means = np.full((items, length + 3), 300.0)
        means[0] *= change ** np.linspace(0, 1, length + 3)
        sales = np.random.default_rng(seed).poisson(means[:, :length])
        ratios.append(dr.plan(sales, fill_rate=0.9, cover=3).forecast[0] / means[0, length:].sum())
    assert np.mean(ratios) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("growth", [0.97, 1.02])
def test_a_trend_that_slow_movers_share_is_followed_in_part(rng, growth):
    means = rng.lognormal(0, 0.5, (2000, 1)) * growth ** np.arange(37)
    sales = rng.poisson(means[:, :-1])
    plan = dr.plan(sales, service_level=0.9)
    ages = np.arange(36)[::-1] / plan.settings["half_life"]
    plain = np.mean([np.average(sales.sum(axis=0), weights=0.5 ** (ages * k)) for k in (0.4, 2.5)])
    assert abs(plan.forecast.sum() - means[:, -1].sum()) < 0.6 * abs(plain - means[:, -1].sum())


@pytest.mark.parametrize("others", [0, 20, 200])
def test_a_clear_season_of_its_own_survives_among_flat_items(rng, others):
    year = np.array([0, 0, 0, 0, 50, 100, 100, 50, 0, 0, 0, 0])
    sales = np.vstack([rng.poisson(year[np.arange(65) % 12]), rng.poisson(30, (others, 65))])
    in_season, out_of_it = (
        dr.plan(sales[:, :t], season=12, cover=2, service_level=0.95) for t in (65, 47)
    )
    assert in_season.forecast[0] == pytest.approx(200, rel=0.1)
    assert out_of_it.x[0] <= 8


@pytest.mark.parametrize(("seed", "items"), [case for case in CASES if case[0] % 6 in (1, 4)])
def test_an_item_that_is_back_after_an_outage_sells_as_before(seed, items):
    rng, sales, season = batch(seed, items, 10)
    changed, back = sales.copy(), rng.integers(1, 10)
    changed[0, -back - 30 : -back] = 0
    before, after = (
        dr.plan(each, fill_rate=0.9, season=season, cover=7) for each in (sales, changed)
    )
    assert after.forecast[0] == pytest.approx(before.forecast[0], rel=0.08)


@pytest.mark.parametrize("seed", range(8))
def test_copies_of_an_item_are_no_further_evidence(seed):
    sales = np.random.default_rng(seed).poisson(50, 400)
    call = {"lead_time": 3, "holding": 1, "shortage": 9, "on_order": 160}
    alone, copies = dr.plan(sales, **call), dr.plan(np.tile(sales, (300, 1)), **call)
    assert copies.forecast == pytest.approx(alone.forecast, rel=0.005)
    assert copies.order == pytest.approx(alone.order, abs=1)


def mixed_batch(seed, items):
    rng, sales, season = batch(seed, items, 0.1)
    sales[0] += (
        (rng.random(sales.shape[1]) < 0.1 * (seed % 3 == 1)) * 40 * (sales[0].mean() + 1) // 1
    )
    return rng, sales * (0.37 if seed % 4 == 3 else 1), season


AIMS = {
    "service level": lambda t: {"service_level": t},
    "service level, lost": lambda t: {"service_level": t, "unmet": "lost"},
    "fill rate": lambda t: {"fill_rate": t},
    "fill rate, lost": lambda t: {"fill_rate": t, "unmet": "lost"},
    "shortage": lambda t: {"holding": 1 - t, "shortage": t},
    "backorder": lambda t: {"holding": 1 - t, "backorder": t},
}


@pytest.mark.parametrize("aim", AIMS.values(), ids=AIMS)
@pytest.mark.parametrize(("seed", "items"), CASES[:12])
def test_a_higher_target_never_orders_less(seed, items, aim):
    rng, sales, season = mixed_batch(seed, items)
    call = {"season": season, "lead_time": rng.integers(6), "review": rng.choice([1, 4])}
    call |= {
        "on_hand": np.rint(sales.mean(axis=1) * rng.uniform(0, 4)),
        "pack": [None, 2][seed % 2],
    }
    targets = np.r_[0.2, np.linspace(0.5, 0.99, 15), 0.999, 0.99999]
    orders = np.array([dr.plan(sales, **aim(target), **call).order for target in targets])
    assert (np.diff(orders, axis=0) >= 0).all()
    assert orders[-1].sum() > orders[0].sum()


@pytest.mark.parametrize("aim", AIMS.values(), ids=AIMS)
@pytest.mark.parametrize(("seed", "items"), CASES[:12])
def test_more_stock_never_orders_more(seed, items, aim):
    rng, sales, season = mixed_batch(seed, items)
    lead, unit = rng.integers(1, 8), np.ceil(sales.mean(axis=1) / 2)
    stock, orders = np.zeros((items, lead + 5)), []
    call = aim(rng.uniform(0.7, 0.995)) | {
        "season": season,
        "lead_time": lead,
        "review": 1 + seed % 3,
    }
    for _ in range(16):
        supply = {"on_hand": stock[:, 0] - unit, "on_order": stock[:, 1], "arriving": stock[:, 2:]}
        orders.append(dr.plan(sales, **call, **supply).order)
        stock[:, rng.integers(lead + 5)] += unit * rng.integers(1, 4)
    assert (np.diff(orders, axis=0) <= 0).all()
    assert orders[-1].sum() < orders[0].sum()
