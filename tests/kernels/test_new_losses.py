"""Losses with one cost and with three, built in by the recipe in docs/architecture.md.

Each has the decision of some newsvendor, which is the truth that it is held to.
"""

import hashlib
import sys
from dataclasses import dataclass, make_dataclass
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import new_losses
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import METHODS
from scipy import stats

import drofast as dr
from drofast._engine import single
from drofast.losses import Loss

FOLDER = Path(*new_losses.__path__)


def install(name):
    """Import a loss's two files as if they lay in the package, and return its `_module`."""
    # The kernels' cache notices only the package's own edits, so the name has to change with these.
    digest = hashlib.sha256((FOLDER / f"{name}_kernels.py").read_bytes()).hexdigest()[:8]
    for package, side in ("_kernels", "kernels"), ("reference", "reference"):
        full_name = f"drofast.{package}.losses.{name}_{digest}"
        spec = spec_from_file_location(full_name, FOLDER / f"{name}_{side}.py")
        sys.modules[full_name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[full_name])
    return f"{name}_{digest}"


@dataclass(frozen=True, eq=False, repr=False)
class Absolute(Loss):
    cost: float

    _module = install("absolute")
    _cost_names = ("cost",)

    def _at_outcome(self, x, outcomes, cost):
        return cost * abs(x - outcomes)


@dataclass(frozen=True, eq=False, repr=False)
class Purchase(Loss):
    overage: float
    underage: float
    price: float

    _module = install("purchase")
    _cost_names = ("overage", "underage", "price")

    def _at_outcome(self, x, outcomes, overage, underage, price):
        return np.maximum(overage * (x - outcomes), underage * (outcomes - x)) + price * x


PRICES = np.array([1.0, 3.0, 6.0])
PAIRS = {
    "one cost": (Absolute(PRICES), dr.Newsvendor(PRICES, PRICES)),
    "three costs": (Purchase(2, 10, PRICES), dr.Newsvendor(2 + PRICES, 10 - PRICES)),
}
SAMPLES = np.random.default_rng(0).gamma(12, 4, (3, 20)).round()
each_loss = pytest.mark.parametrize(("loss", "newsvendor"), PAIRS.values(), ids=PAIRS)


@each_loss
@pytest.mark.parametrize(
    "family", [dr.Normal(), dr.Exponential(), dr.Weibull(), dr.Poisson()], ids=repr
)
@pytest.mark.parametrize("censored", [None, SAMPLES > 60], ids=["complete", "censored"])
def test_the_decision_is_the_equivalent_newsvendors(loss, newsvendor, family, censored):
    fast = dr.solve(SAMPLES, family, loss, censored=censored)
    slow = dr.reference.solve(SAMPLES, family, loss, censored=censored)
    assert_allclose(fast.x, dr.solve(SAMPLES, family, newsvendor, censored=censored).x, rtol=1e-6)
    assert_allclose([fast.x, fast.fun], [slow.x, slow.fun], rtol=1e-6)


@pytest.mark.parametrize("loss", [loss for loss, _ in PAIRS.values()], ids=PAIRS)
@pytest.mark.parametrize(
    "options", [*({"method": each} for each in METHODS), {"integer": True}], ids=str
)
def test_kernels_and_reference_agree_under_each_method(loss, options):
    samples, family = np.r_[SAMPLES[:2], np.full((1, 20), 47.6)], dr.Normal((30, 70), (0, 30))
    fast = dr.solve(samples, family, loss, errors="ignore", **options)
    slow = dr.reference.solve(samples, family, loss, errors="ignore", **options)
    assert np.all(fast.success)
    assert_array_equal(fast.status, slow.status)
    assert_allclose([fast.x, fast.fun], [slow.x, slow.fun], rtol=1e-6)


@each_loss
def test_a_users_family_takes_the_loss(solve, loss, newsvendor):
    family = dr.ScipyFamily(stats.logistic, loc=(20, 80), scale=8)
    assert_allclose(solve(SAMPLES, family, loss).x, solve(SAMPLES, family, newsvendor).x, rtol=1e-5)


def test_the_expected_loss_has_every_instances_own_costs():
    x, costs, family = np.linspace(30, 70, 40), np.linspace(1, 5, 40), dr.Normal(50, 10)
    assert_allclose(
        dr.expected_loss(x, family, Purchase(2, 10 + costs, costs)),
        dr.expected_loss(x, family, dr.Newsvendor(2, 10 + costs)) + costs * x,
    )
    mean_distance = stats.foldnorm.mean(abs(x - 50) / 10, scale=10)
    assert_allclose(dr.expected_loss(x, family, Absolute(costs)), costs * mean_distance)


@pytest.mark.parametrize("make", [Absolute, lambda price: Purchase(2, 10, price)])
def test_repeated_single_calls_take_each_calls_costs(make):
    batch = dr.solve(SAMPLES[0], dr.Normal(), make(PRICES))
    singles = [dr.solve(SAMPLES[0], dr.Normal(), make(price)) for price in PRICES]
    assert any(type(make(1)) in key for key in single._ready)
    assert_array_equal([each.x for each in singles], batch.x)
    assert_array_equal([each.fun for each in singles], batch.fun)


def test_more_costs_than_the_kernels_hold_go_to_the_reference():
    names = tuple(f"cost_{position}" for position in range(22))
    traits = {"_module": Purchase._module, "_cost_names": names}
    kind = make_dataclass("Itemised", names, bases=(Loss,), namespace=traits, frozen=True)
    many, three = kind(2, 10, *[0.1] * 20), Purchase(2, 10, 2)
    right = dr.solve(SAMPLES[0], dr.Normal(), three)
    assert dr.solve(SAMPLES[0], dr.Normal(), many).x == pytest.approx(right.x)
    scores = [dr.expected_loss(55, dr.Normal(50, 10), each) for each in (many, three)]
    assert scores[0] == pytest.approx(scores[1])


def test_every_cost_is_checked():
    with pytest.raises(ValueError, match="price must be"):
        Purchase(2, 10, -1)
    with pytest.raises(ValueError, match="ratio between overage and price"):
        Purchase(2, 10, 1e-200)
