"""Beside the libraries that users would pick instead. Needs the `peers` extra."""

from functools import partial

import baselines
import numpy as np
import pytest
from scipy import special, stats

import drofast as dr
from drofast.compat import stockpyl

pytestmark = pytest.mark.filterwarnings("ignore")
COUNT, N_OBS, SAFE, SD, OVERAGE, UNDERAGE = 200_000, 20, (40, 55), 10, 2, 10
PLANNED, FAILURE = 1.0, 10.0


def compiled_by_jax():
    """`baselines.normal_known_sd` for one sample, mapped over the batch and compiled."""
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    jnp, (shares, weights) = jax.numpy, baselines.gauss(12)
    target = OVERAGE / (OVERAGE + UNDERAGE)
    reach, score = -special.ndtri(baselines.ALPHA / 2) / np.sqrt(N_OBS), -special.ndtri(target)

    def solve(sample):
        center = sample.mean()
        least, most = (SAFE[0] - center) / SD, (SAFE[1] - center) / SD
        low, high = jnp.clip(-reach, least, most), jnp.clip(reach, least, most)
        means = low + (high - low) * shares
        posterior = weights * jnp.exp(-0.5 * N_OBS * means**2)
        posterior /= posterior.sum()
        mean = posterior @ means
        x = mean + score * jnp.sqrt(1 + posterior @ means**2 - mean**2)
        gap = means - x
        tail = 0.5 * jax.lax.erfc(-gap / np.sqrt(2)) * posterior
        height = jnp.exp(-0.5 * gap**2) * posterior / baselines.ROOT_2PI
        above, density = tail.sum(), height.sum()
        step = jnp.log(above / target) * above / density
        step /= 1 + step * (height @ gap / density + density / above) / 2
        shortage = density + tail @ gap - step * (above - 0.5 * step * density)
        fun = (OVERAGE + UNDERAGE) * SD * (target * (x + step - mean) + shortage)
        return center + SD * (x + step), fun

    batched = jax.jit(jax.vmap(solve))
    return jax.device_put, lambda data: jax.block_until_ready(batched(data))


def test_normal_known_sd_against_jax(race):
    data = np.random.default_rng(0).normal(50, SD, (COUNT, N_OBS))
    to_device, solve = compiled_by_jax()
    ours = partial(dr.solve, data, dr.Normal(SAFE, SD), dr.Newsvendor(OVERAGE, UNDERAGE))
    ours, peer = partial(ours, errors="ignore"), partial(solve, to_device(data))
    np.testing.assert_allclose([ours().x, ours().fun], peer(), rtol=1e-8)
    race(ours, peer, count=COUNT, target=5)


def test_known_parameters_against_stockpyl(race):
    solve = pytest.importorskip("stockpyl.newsvendor").newsvendor_normal
    rng, count, looped = np.random.default_rng(0), 100_000, 2000
    means, sds = rng.uniform(40, 60, count), rng.uniform(5, 15, count)
    pairs = np.column_stack([means, sds])[:looped].tolist()

    def ours():
        return dr.solve(None, dr.Normal(means, sds), dr.Newsvendor(OVERAGE, UNDERAGE), "plug_in")

    def peer():
        return [solve(OVERAGE, UNDERAGE, *pair) for pair in pairs]

    found = np.column_stack([ours().x, ours().fun])
    np.testing.assert_allclose(found[:looped], peer(), rtol=1e-10)
    race(ours, peer, count=count, baseline_count=looped, target=1000)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("normal_cost", (60, 0.18, 0.7, 50, 8, 2)),
        ("poisson_cost", (55, 0.18, 0.7, 50)),
        ("continuous", (0.18, 0.7, stats.lognorm(0.3, 0, 50))),
        ("continuous", (0.18, 0.7, stats.triang(0.3, 10, 50), None, 15)),
        ("discrete", (1, 4, stats.nbinom(5, 0.3))),
        ("discrete", (1, 4, None, {2: 0.3, 5: 0.45, 11: 0.25})),
        ("discrete", (1, 4, stats.poisson(6), None, 3)),
        ("normal_explicit", (1, 0.3, 0.12, 50, 8, 0.05, 0.2, 2)),
        ("normal_explicit", (1, 0.3, 0.12, 50, 8, 0.05, 0.2, 0, 44)),
        ("poisson_explicit", (1, 0.3, 0.12, 50, 0.05, 0.2, 2)),
        ("poisson_explicit", (1, 0.3, 0.12, 50, 0, 0, 0, 44)),
    ],
)
def test_stockpyls_calls_give_its_answers(name, arguments):
    theirs = getattr(pytest.importorskip("stockpyl.newsvendor"), f"newsvendor_{name}")
    assert getattr(stockpyl, f"newsvendor_{name}")(*arguments) == pytest.approx(
        theirs(*arguments), 1e-7
    )


@pytest.fixture
def lives():
    data = np.minimum(100 * np.random.default_rng(0).weibull(2.5, (1000, 40)), 120)
    loss, censored = dr.AgeReplacement(PLANNED, FAILURE), data == 120
    return data, censored, partial(dr.solve, data, dr.Weibull(), loss, "plug_in", censored=censored)


def test_weibull_replacement_against_relife(race, lives):
    models = pytest.importorskip("relife.lifetime_models")
    policies = pytest.importorskip("relife.policies")
    (data, censored, ours), looped = lives, 100

    def peer():  # its models hold one pair of parameters each
        fits = (models.Weibull().fit(data[row], event=~censored[row]) for row in range(looped))
        ages = map(policies.AgeReplacementPolicy, fits)
        return np.ravel([each.compute_optimal_ar(cp=PLANNED, cf=FAILURE) for each in ages])

    ages = ours().x[:looped]
    disputed = np.flatnonzero(~np.isclose(ages, peer(), rtol=1e-3))
    assert len(disputed) < looped / 20
    for row in disputed:  # its fit can stall far from the maximum, so SciPy's decides
        sample = stats.CensoredData.right_censored(data[row], censored[row])
        shape, _, scale = stats.weibull_min.fit(sample, floc=0)
        known = dr.solve(None, dr.Weibull(shape, scale), dr.AgeReplacement(PLANNED, FAILURE))
        assert ages[row] == pytest.approx(known.x, rel=1e-5)
    race(ours, peer, count=len(data), baseline_count=looped, target=100, every=7)


def test_weibull_replacement_against_reliability(race, lives):
    fit = pytest.importorskip("reliability.Fitters").Fit_Weibull_2P
    best_age = pytest.importorskip("reliability.Repairable_systems").optimal_replacement_time
    (data, censored, ours), looped = lives, 10
    quiet_fit = {"show_probability_plot": False, "print_results": False}
    quiet_age = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}

    def peer():
        rows = zip(data[:looped], censored, strict=False)
        fits = (fit(row[~flags], row[flags], **quiet_fit) for row, flags in rows)
        return [best_age(PLANNED, FAILURE, each.alpha, each.beta, **quiet_age).ORT for each in fits]

    np.testing.assert_allclose(ours().x[:looped], peer(), rtol=0, atol=0.03)  # its grid of ages
    race(ours, peer, count=len(data), baseline_count=looped, target=100, every=7)
