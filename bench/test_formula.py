"""The public call on 1e6 samples of 20, tables' set-up included, against the NumPy formula."""

from functools import partial

import numpy as np
import pytest
from workloads import demand, draws, formula

import drofast as dr
from drofast._call.samples import Ragged
from drofast._engine import pieces

COUNT, STOCKING = 1_000_000, dr.Newsvendor(2, 10)


def contest(race, data, family, target, loss=STOCKING, **options):
    def ours():
        pieces.forget()
        return dr.solve(data, family, loss, errors="ignore", **options)

    assert ours().success.all()
    race(ours, partial(formula, demand(COUNT)), count=COUNT, target=target, every=2)


def test_the_formula_gives_the_default_answer():
    data = demand(COUNT)
    orders = dr.solve(data, dr.Normal(), STOCKING).x
    k = (orders[0] - data[0].mean()) / data[0].std()
    np.testing.assert_allclose(formula(data, k), orders, rtol=1e-12)


@pytest.mark.parametrize("prior", ["flat", "jeffreys"])
@pytest.mark.parametrize(
    "method",
    [
        pytest.param("region_bayes", marks=pytest.mark.headline),
        "bayes",
        "region_minimax",
        "plug_in",
    ],
)
def test_normal(race, method, prior):
    contest(race, demand(COUNT), dr.Normal(), 3, method=method, prior=prior)


@pytest.mark.headline
def test_known_sd(race):
    contest(race, demand(COUNT), dr.Normal(sd=10), 3)


def test_costs_per_item(race, rng):
    loss = dr.Newsvendor(rng.uniform(1, 3, COUNT), rng.uniform(4, 40, COUNT))
    contest(race, demand(COUNT), dr.Normal(), 2, loss)


def test_gaps(race, rng):
    data = demand(COUNT)
    data[rng.random(data.shape) < 0.1] = np.nan
    contest(race, data, dr.Normal(), 2)


def test_ragged(race, rng):
    """As a frame or a file arrives; a list of arrays takes longer to walk than to solve."""
    lengths = rng.integers(10, 31, COUNT)
    contest(race, Ragged.from_lengths(rng.normal(50, 10, lengths.sum()), lengths), dr.Normal(), 2)


def test_a_third_clipped(race):
    family, data = dr.Normal((40, 55.45), 10), demand(COUNT)
    assert (
        0.3
        < np.mean(dr.solve(data, family, STOCKING, errors="ignore").region["mean"][1] == 55.45)
        < 0.35
    )
    contest(race, data, family, 2)


@pytest.mark.parametrize(
    ("name", "target"), {"Poisson": 3, "Exponential": 2, "LogNormal": 1, "Gamma": 1}.items()
)
def test_family(race, name, target):
    contest(race, draws(name, COUNT, 20)[0], getattr(dr, name)(), target)
