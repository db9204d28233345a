"""Counted, truncated and inspected lives against right-censored ones."""

from functools import partial

import numpy as np
import pytest

import drofast as dr

COUNT = 4000
FAMILIES = {
    "weibull": (dr.Weibull(), COUNT),
    "loglogistic": (dr.LogLogistic(shape=(1.2, 30)), COUNT),
    "exponential": (dr.Exponential(0), COUNT),
    "normal": (dr.Normal(), COUNT),
    "lognormal": (dr.LogNormal(), COUNT),
    "gamma": (dr.Gamma(), 500),
    "unknown_start": (dr.Exponential(), 100),
}


@pytest.fixture
def lives(rng):
    return np.minimum(100 * rng.weibull(2.5, (COUNT, 40)), 110)


def solving(lives, family=FAMILIES["weibull"][0], **observations):
    return partial(
        dr.solve, lives, family, dr.AgeReplacement(1, 10), errors="ignore", **observations
    )


def test_a_count_of_a_million_against_one(race, lives):
    million, one = (solving(lives, censored=lives == 110, counts=count) for count in (1e6, 1.0))
    race(million, one, count=COUNT, target=1 / 1.1, rounds=8, every=1)
    assert million().success.all()


@pytest.mark.parametrize("kind", ["truncated", "inspected", "own_ages"])
@pytest.mark.parametrize("name", FAMILIES)
def test_against_right_censoring(race, lives, rng, name, kind):
    family, count = FAMILIES[name]
    lives = lives[:count]
    shift = rng.uniform(0, 15, lives.shape) * (kind == "own_ages")
    found = np.where(lives < 110, np.ceil((lives - shift) / 15) * 15 + shift, np.nan)
    working = np.where(lives < 110, np.maximum(found - 15, 0), lives)
    ours = solving(working, family, censored=lives > 0, upper=found)
    if kind == "truncated":
        entry = np.where(lives > 30, rng.uniform(0, 30, lives.shape), np.nan)
        ours = solving(lives, family, censored=lives == 110, entry=entry)
    plain = solving(lives, family, censored=lives == 110)
    race(ours, plain, count=count, target=1 / 3, rounds=8, every=1)
    assert ours().success.all()


def test_intervals_and_late_entry_fit_as_in_lifelines(lives):
    fitter, sample = pytest.importorskip("lifelines").WeibullFitter(), lives[0]
    lows, highs = sample // 15 * 15 + 1, np.where(sample < 110, sample // 15 * 15 + 16, np.inf)
    entry = np.where(np.arange(40) % 2, lows / 2, 0)
    fitter.fit_interval_censoring(lows, highs, entry=entry)
    ours = solving(lows, censored=lows > 0, upper=highs, entry=entry)().estimate
    assert list(ours.values()) == pytest.approx([fitter.rho_, fitter.lambda_], rel=1e-3)


def test_late_entry_and_discounting_as_in_relife(lives):
    models, policies = (
        pytest.importorskip(f"relife.{name}") for name in ("lifetime_models", "policies")
    )
    sample, entry = lives[0], lives[0] / 4
    fit = models.Weibull().fit(sample, event=sample < 110, entry=entry)
    ours = dr.replacement(
        sample, 1, 10, censored=sample == 110, entry=entry, discount=0.01, method="plug_in"
    )
    assert list(ours.estimate.values()) == pytest.approx(fit.get_params() ** [1, -1], rel=1e-3)
    policy = policies.AgeReplacementPolicy(fit)
    assert ours.x == pytest.approx(
        policy.compute_optimal_ar(cp=1, cf=10, discounting_rate=0.01), rel=1e-3
    )
