"""A fleet's outlook: beside relife's renewal process, and as the fleet grows."""

from functools import partial

import numpy as np
import pytest

import drofast as dr

pytestmark = pytest.mark.filterwarnings("ignore")
SHAPE, SCALE, HORIZON = 2.5, 100, 150


def fleet(count):
    rng = np.random.default_rng(0)
    lives, ages = SCALE * rng.weibull(SHAPE, count), rng.uniform(0, 80, count)
    return np.minimum(lives, ages), lives > ages


def everything(ages, running):
    ahead = dr.outlook(ages, 1, 10, censored=running, horizon=HORIZON)
    return ahead.spares, ahead.units, ahead.periods


# The replacement age, relife's steps, and its error with these, which is ten times ours or more.
# Under a replacement age, that falls only as one over the steps.
POLICIES = {"to_failure": (np.inf, 64, 5e-5), "at_an_age": (80.0, 512, 3e-3)}


@pytest.mark.parametrize("parameters", ["known", "unknown"])
@pytest.mark.parametrize("policy", POLICIES)
def test_outlook_against_relife(race, policy, parameters):
    """It is always given the parameters, and finds only the expected failures."""
    models = pytest.importorskip("relife.lifetime_models")
    processes = pytest.importorskip("relife.stochastic_processes")
    (ages, running), (age, steps, tolerance) = fleet(100_000), POLICIES[policy]
    process, some = processes.RenewalProcess(models.Weibull(SHAPE, 1 / SCALE)), ages[running][:1000]

    def peer():
        limit = age if age < np.inf else None
        return process.expected_number_of_events(HORIZON, steps, a0=some, ar=limit)[1][-1].sum()

    ahead = partial(dr.outlook, planned=1, failure=10, horizon=HORIZON, age=age)
    truth = dr.Weibull(SHAPE, SCALE)
    assert ahead(some, censored=some > 0, family=truth).failures == pytest.approx(peer(), tolerance)
    ours = partial(
        ahead, ages, censored=running, family=truth if parameters == "known" else "weibull"
    )
    race(ours, peer, count=running.sum(), baseline_count=len(some), target=10, rounds=6, every=2)


def test_outlook_grows_linearly(race):
    large, small = (partial(everything, *fleet(count)) for count in (100_000, 25_000))
    race(large, small, count=100_000, baseline_count=25_000, target=0.8, rounds=4, every=1)
