"""`plan` against reading its input; and the report in a browser."""

import shutil
import time
import tracemalloc
from functools import partial

import numpy as np
import pytest

import drofast as dr
from drofast._planning.report import report_page


@pytest.fixture(scope="module")
def history():
    rng, week = np.random.default_rng(0), np.array([0.8, 0.7, 0.8, 0.9, 1.2, 1.9, 0.7])
    means = rng.lognormal(2, 1.3, (100_000, 1)) * np.tile(week, 52)
    return rng.poisson(means * rng.gamma(10, 0.1, means.shape)).astype(float)


def test_plan_against_one_sum(race, history):
    ours = partial(dr.plan, history, service_level=0.95, season=7)
    race(ours, history.sum, count=len(history), target=1 / 30, rounds=8, every=1)
    assert ours().success.all()


def test_memory_stays_under_half_of_the_input(history):
    dr.plan(history[:500], service_level=0.95, season=7)
    tracemalloc.start()
    dr.plan(history, service_level=0.95, season=7)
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
