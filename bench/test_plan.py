"""`plan` against reading its input; and the report in a browser."""

import shutil
import time
import tracemalloc
from functools import partial

import numpy as np
import pytest
import release

import drofast as dr
from drofast._planning.report import report_page


@pytest.fixture(scope="module")
def history():
    rng, week = np.random.default_rng(0), np.array([0.8, 0.7, 0.8, 0.9, 1.2, 1.9, 0.7])
    means = rng.lognormal(2, 1.3, (100_000, 1)) * np.tile(week, 52)
    return rng.poisson(means * rng.gamma(10, 0.1, means.shape)).astype(float)


@pytest.mark.headline
def test_plan_against_one_sum(race, history):
    ours = partial(dr.plan, history, service_level=0.95, season=7)
    race(ours, history.sum, count=len(history), target=1 / 30, rounds=8, every=1)
    assert ours().success.all()


WITH_LEAD_TIME = {
    "costs": {"holding": 1, "shortage": 19},
    "lost": {"fill_rate": 0.98, "unmet": "lost"},
    "backorder": {"fill_rate": 0.98},
}


def with_lead_time(history, target):
    usual = np.rint(history[:, :56].mean(axis=1))
    stock = {"on_hand": 2 * usual, "arriving": usual[:, None].repeat(7, axis=1)}
    return partial(dr.plan, history, season=7, lead_time=7, **stock, **WITH_LEAD_TIME[target])


@pytest.mark.parametrize("target", WITH_LEAD_TIME)
def test_a_lead_time_against_the_plan_of_the_release(race, history, target):
    theirs = partial(release.load(release.SECOND).plan, history, service_level=0.95, season=7)
    ours = with_lead_time(history, target)
    theirs()
    race(ours, theirs, count=len(history), target=1 / 4, rounds=8, every=1)
    assert ours().success.all()


def test_three_drivers_against_a_plan_without(race, history):
    """Each item has a price and offers that last a week, and all share a flag for holidays."""
    rng, (count, length) = np.random.default_rng(1), history.shape
    promo = 1.0 * (rng.random((count, 53)) < 0.12).repeat(7, axis=1)[:, : length + 1]
    share = 1 - promo * rng.choice([0.1, 0.2, 0.3], (count, 53)).repeat(7, axis=1)[:, : length + 1]
    holiday = 1.0 * (rng.random(length + 1) < 0.03)
    drivers = {"price": rng.uniform(1, 9, (count, 1)) * share, "promo": promo, "holiday": holiday}
    lift = np.exp(0.3 * promo + 0.4 * holiday) / share**1.5
    sales = history + rng.poisson(history * (lift[:, :length] - 1))
    without = partial(dr.plan, sales, service_level=0.95, season=7)
    ours = partial(without, drivers=drivers)
    without()
    race(ours, without, count=count, target=1 / 5, rounds=5, every=1)
    assert ours().effects["price"].mean() == pytest.approx(-1.5, abs=0.1)


@pytest.mark.parametrize("target", [None, "costs"])
def test_memory_stays_under_half_of_the_input(history, target):
    plain = partial(dr.plan, history, service_level=0.95, season=7)
    call = with_lead_time(history, target) if target else plain
    call()
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"{peak / 1e6:.0f} MB beyond {history.nbytes / 1e6:.0f} MB of input")
    assert peak < history.nbytes / 2


def test_a_report_of_ten_thousand_items_opens_within_two_seconds(history, tmp_path):
    if (browser := shutil.which("chromium")) is None:
        pytest.skip("Chromium is not installed")
    items = dr.History(list(range(10_000)), np.arange(364), history[:10_000])
    plan, path = dr.plan(items, service_level=0.95, season=7), tmp_path / "plan.html"
    path.write_text(report_page(items, plan, np.ones(10_000), [None] * 10_000), encoding="utf-8")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("#rows svg")
        seconds = time.perf_counter() - start
    print(f"the report opened in {seconds:.2f} s")
    assert seconds < 2


@pytest.mark.parametrize(("peer", "count"), [("by_lightgbm", 1000), ("by_autoets", 20)])
def test_plan_against_a_forecaster(race, history, peer, count):
    """Each side decides three service levels; a peer does so for part of the batch."""
    forecasters = pytest.importorskip("forecasters")
    ours, theirs = (
        partial(forecasters.by_plan, history, 7, 1),
        partial(getattr(forecasters, peer), history[:count], 7, 1),
    )
    race(ours, theirs, count=len(history), baseline_count=count, target=100, rounds=2, every=2)
