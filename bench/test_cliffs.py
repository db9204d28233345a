"""Life data and sell-outs, 40 values each, against the formula for a complete normal sample.

A target of 20 allows twenty times the formula's time, which is a ratio of 1 / 20.
"""

from functools import cache, partial

import numpy as np
import pytest
from workloads import demand, formula

import drofast as dr

pytestmark = pytest.mark.headline
COUNT, N_OBS = 20_000, 40


@cache
def lives():
    return 100 * np.random.default_rng(0).weibull(2.5, (COUNT, N_OBS))


def stopped_at(ends):
    return np.minimum(lives(), ends), lives() > ends


def replacing(ends=105, **options):
    seen, running = stopped_at(ends)
    return partial(dr.replacement, seen, 1, 10, censored=running, **options)


def solving(rng):
    seen, running = stopped_at(105)
    return partial(dr.solve, seen, dr.Weibull(), dr.AgeReplacement(1, 10), censored=running)


def inspected(rng):
    seen, running = stopped_at(105)
    working = seen // 15 * 15
    upper = np.where(running, np.inf, working + 15)
    return partial(dr.replacement, working, 1, 10, censored=working >= 0, upper=upper)


def stocking(family, stock, rng):
    is_count = family in ("poisson", "negative_binomial")
    wanted = rng.negative_binomial(3, 0.2, lives().shape).astype(float) if is_count else lives()
    options = {"censored": wanted >= stock} if stock < np.inf else {}
    return partial(dr.newsvendor, np.minimum(wanted, stock), 1, 9, family=family, **options)


def planning(rng):
    sales = rng.poisson(rng.uniform(1, 30, (COUNT, 1)), (COUNT, 364)).astype(float)
    shelf = np.quantile(sales, 0.8, axis=1, keepdims=True).round()
    options = {"service_level": 0.95, "season": 7, "censored": sales >= shelf}
    return partial(dr.plan, np.minimum(sales, shelf), **options)


def late_entry(rng):
    return replacing(entry=np.minimum(lives() * rng.uniform(0, 0.5, lives().shape), 100))


CALLS = {
    "weibull_solve": (solving, 20),
    "weibull_replacement": (lambda rng: replacing(), 20),
    "weibull_own_ages": (lambda rng: replacing(rng.uniform(40, 200, lives().shape)), 20),
    "weibull_late_entry": (late_entry, 40),
    "weibull_inspected": (inspected, 40),
    "weibull_three_failures": (lambda rng: replacing(np.sort(lives())[:, 2:3]), 150),
    "weibull_discounted": (lambda rng: replacing(discount=0.001), 150),
    "exponential_replacement": (lambda rng: replacing(family="exponential"), 10),
    "lognormal_replacement": (lambda rng: replacing(family="lognormal"), 25),
    "gamma_replacement": (lambda rng: replacing(family="gamma"), 150),
    "weibull_newsvendor": (partial(stocking, "weibull", np.inf), 12),
    "negative_binomial_newsvendor": (partial(stocking, "negative_binomial", np.inf), 20),
    "poisson_sell_outs": (partial(stocking, "poisson", 16), 5),
    "normal_sell_outs": (partial(stocking, "normal", 105), 8),
    "negative_binomial_sell_outs": (partial(stocking, "negative_binomial", 16), 25),
    "gamma_sell_outs": (partial(stocking, "gamma", 105), 150),
    "plan_sell_outs": (planning, 80),
}


@pytest.mark.filterwarnings("ignore:of 20000 instances")
@pytest.mark.parametrize("name", CALLS)
def test_against_the_formula(race, rng, name):
    make, formulas = CALLS[name]
    ours, complete = make(rng), demand(10 * COUNT, N_OBS)
    assert ours().success.mean() > 0.999
    baseline = partial(formula, complete)
    race(
        ours,
        baseline,
        count=COUNT,
        baseline_count=10 * COUNT,
        target=1 / formulas,
        rounds=5,
        every=1,
    )
