"""The working tree against the last release, on the same calls in the same run."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import pytest
import release
from workloads import SOURCES, demand, draws

import drofast

NO_SLOWER = 1 / 1.1


def stock(dr, data, family, **options):
    return partial(dr.solve, data, family, dr.Newsvendor(1, 9), errors="ignore", **options)


def one_by_one(dr):
    calls = [stock(dr, row, dr.Normal((40, 55), 10)) for row in demand(500)]
    return lambda: [call() for call in calls][-1]


def all_different(dr):
    rng, count = np.random.default_rng(0), 20_000
    data = np.where(np.arange(100) < rng.integers(3, 100, (count, 1)), demand(count, 100), np.nan)
    loss = dr.Newsvendor(1, rng.uniform(1, 20, count))
    return partial(dr.solve, data, dr.Normal(), loss, alpha=rng.uniform(0.01, 0.2, count))


def own_loss(dr):
    loss = dr.CustomLoss(lambda x, outcome: abs(x - outcome), convex=True)
    return partial(dr.solve, demand(200), dr.Normal(sd=10), loss)


def family_call(dr, name, loss, censoring):
    data, censored = draws(name, COUNTS.get((name, loss), 2000), 40, censoring)
    problem = data, getattr(dr, name)(), getattr(dr, loss)(1, 9)
    return partial(dr.solve, *problem, censored=censored, errors="ignore")


CALLS = {
    "known_sd": lambda dr: stock(dr, demand(200_000), dr.Normal((40, 55), 10)),
    "both_unknown": lambda dr: stock(dr, demand(100_000), dr.Normal((40, 55), (5, 20))),
    "trapezoid": lambda dr: stock(dr, demand(100_000), dr.Normal(sd=10), rule=dr.Trapezoid(74)),
    "exponential": lambda dr: stock(dr, draws("Exponential", 200_000, 20)[0], dr.Exponential()),
    "minimax": lambda dr: stock(dr, demand(100_000), dr.Normal(), method="region_minimax"),
    "brent": lambda dr: stock(dr, demand(20_000), dr.Normal(sd=10), optimizer="brent"),
    "one_by_one": one_by_one,
    "all_different": all_different,
    "thousand": lambda dr: stock(dr, demand(1000), dr.Normal()),
    "ten": lambda dr: stock(dr, demand(10), dr.Normal()),
    "small_gamma_samples": lambda dr: stock(dr, *draws("Gamma", 200, 8)[:1], dr.Gamma()),
    "own_loss": own_loss,
}
FAMILIES = ["Normal", "Exponential", "Poisson", "NegativeBinomial", "LogNormal", "Gamma", "Weibull"]


COUNTS = {("Exponential", "Newsvendor"): 200_000, ("Poisson", "Newsvendor"): 20_000}


def contest(race, make, target):
    ours, theirs = make(drofast), make(release.load())
    found, released = ours(), theirs()
    np.testing.assert_allclose([found.x, found.fun], [released.x, released.fun], rtol=1e-7)
    race(ours, theirs, count=np.size(found.x), target=target, rounds=12, every=1)


@pytest.mark.parametrize("name", CALLS)
def test_call(race, name):
    contest(race, CALLS[name], NO_SLOWER)


@pytest.mark.parametrize("censoring", [False, True], ids=["complete", "censored"])
@pytest.mark.parametrize("loss", ["Newsvendor", "AgeReplacement"])
@pytest.mark.parametrize("name", FAMILIES)
def test_family(race, name, loss, censoring):
    target = 3 if censoring or name in ("Weibull", "NegativeBinomial") else NO_SLOWER
    contest(race, partial(family_call, name=name, loss=loss, censoring=censoring), target)


def sweep(dr, name):
    truth = getattr(dr, name)(*SOURCES[name][0])
    counts = {"Gamma": 2000, "Weibull": 2000, "NegativeBinomial": 2000, "LogNormal": 30_000}
    count = counts.get(name, 200_000)
    study = partial(dr.sweep, type(truth)(), dr.Newsvendor(1, 9), truth=truth, n_obs=20)
    return lambda: study(replications=count).table["mean_cost"]


def backtest(dr, name):
    replay = partial(
        dr.backtest,
        draws(name, 50 if name in ("Gamma", "Weibull", "NegativeBinomial") else 1000, 120)[0],
        dr.Newsvendor(1, 9),
        window=20,
    )
    return lambda: replay(families=getattr(dr, name)()).table["mean_cost"]


@pytest.mark.parametrize("name", ["Normal", "Poisson", "LogNormal", "Gamma", "Weibull"])
@pytest.mark.parametrize("make", [sweep, backtest])
def test_front_end(race, make, name):
    ours, theirs = make(drofast, name), make(release.load(), name)
    np.testing.assert_allclose(ours(), theirs(), rtol=1e-7)
    race(ours, theirs, target=1, rounds=4, every=1)


@pytest.mark.parametrize("name", ["Weibull", "NegativeBinomial"])
@pytest.mark.parametrize("make", [sweep, backtest])
def test_front_end_against_the_last_release(race, make, name):
    ours, theirs = make(drofast, name), make(release.load(release.SECOND), name)
    np.testing.assert_allclose(ours(), theirs(), rtol=1e-7)
    race(ours, theirs, target=1, rounds=4, every=1)


def start(package, call, cold):
    code = f"import {package} as dr; dr.{call}"
    with tempfile.TemporaryDirectory() as empty:
        changes = {"PYTHONPATH": str(release.FOLDER)} | ({"NUMBA_CACHE_DIR": empty} if cold else {})
        subprocess.run([sys.executable, "-c", code], env=os.environ | changes, check=True)


@pytest.mark.parametrize("cold", [False, True], ids=["warm", "cold"])
@pytest.mark.parametrize("name", ["newsvendor", "replacement"])
def test_start(race, name, cold):
    release.load()
    call = f"{name}([52, 61, 47, 75, 38, 66, 58, 43], 1, 9)"
    ours, theirs = (
        partial(start, package, call, cold) for package in ("drofast", release.load().__name__)
    )
    race(ours, theirs, target=NO_SLOWER, rounds=2 if cold else 7, every=1)
