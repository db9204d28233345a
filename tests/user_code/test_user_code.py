"""Compiled code is never stale, and never differs from the function that it was made from."""

import contextlib
import math
import random
import subprocess
import sys
import warnings

import numba
import numpy as np
import pytest
from bindings import STEPS, WAYS, Item, bound_in_turn, formula
from numpy.testing import assert_allclose
from scipy import optimize, stats

import drofast as dr
from drofast._user_code import compile as compiling

DEMAND, SALES = [52, 47, 61, 55, 44, 58], [3, 5, 2, 6, 4, 7]
KNOWN_SD, STOCKING = dr.Normal(sd=10), "2 * max(x - y, 0) + K * max(y - x, 0)"
IN_PYTHON = {"a function's attribute", "a class attribute", "partial", "a bound method"}
IN_PYTHON |= {"a callable object", "a method in a module"}


@contextlib.contextmanager
def compiled_or_not():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(slow reference path|runs slowly)", dr.SolveWarning)
        yield


def stocking(x, demand):
    return 2 * max(x - demand, 0) + 10 * max(demand - x, 0)


@pytest.mark.parametrize("way", WAYS)
def test_a_loss_has_the_cost_that_it_is_given(way):
    """Only those listed may warn that they run in Python."""
    losses = bound_in_turn(way, "x, y", STOCKING, (10.0, 1.0))
    with compiled_or_not() if way in IN_PYTHON else contextlib.nullcontext():
        found = [dr.solve(DEMAND, KNOWN_SD, dr.CustomLoss(f, convex=True)).x for f in losses]
    assert found == pytest.approx([63.109, 48.257], abs=1e-3)


@pytest.mark.parametrize("way", WAYS)
def test_a_family_has_the_spread_that_it_is_given(way):
    body = "-0.5 * ((y - mean) / K) ** 2 - math.log(K * math.sqrt(2 * math.pi))"
    for sd, density in zip((9, 4), bound_in_turn(way, "y, mean", body, (9.0, 4.0)), strict=True):
        with compiled_or_not():
            result = dr.solve(None, dr.CustomFamily(density, {"mean": 50}), dr.Newsvendor(1, 9))
        assert result.x == pytest.approx(stats.norm.ppf(0.9, 50, sd), 1e-6)


@pytest.mark.parametrize("way", ["global", "an array", "keyword-only default", "a row as default"])
def test_weights_and_vector_decisions_are_not_stale_either(way):
    densities = bound_in_turn(way, "y, mean", "-0.5 * ((y - mean) / K) ** 2", (9.0, 4.0))
    body = "(x[0] - K) ** 2 + (x[1] - mean) ** 2"
    losses = bound_in_turn(way, "x, mean, sd", body, (9.0, 4.0))
    for value, density, loss in zip((9, 4), densities, losses, strict=True):
        with compiled_or_not():
            nodes, weights = dr.weights(
                [50], dr.CustomFamily(density, {"mean": (-50, 150)}), "bayes"
            )
            result = dr.solve(None, dr.Normal(7, 1), dr.CustomLoss(expected=loss, size=2))
        assert weights @ (nodes["mean"] - 50) ** 2 == pytest.approx(value**2, 1e-6)
        assert_allclose(result.x, [value, 7], 1e-5)


@pytest.mark.parametrize("seed", range(2 * len(WAYS)))
def test_any_function_bound_in_any_way_costs_what_python_says(seed):
    rng, way = np.random.default_rng(seed), list(WAYS)[seed % len(WAYS)]
    body = f"K * (1 + abs(x - y)) + {formula(rng, 2)}"
    values, counts = rng.permutation([0.25, 2.0, 3.0, 7.5])[:2].tolist(), np.arange(70.0)
    decisions, chances = [0.0, 2.5, 4.0, 7.0, 11.0], stats.poisson.pmf(counts, 5)
    for loss in bound_in_turn(way, "x, y", body, [*values, values[0]]):
        right = [chances @ [loss(x, y) for y in counts.tolist()] for x in decisions]
        with compiled_or_not():
            found = dr.expected_loss(decisions, dr.Poisson(5), dr.CustomLoss(loss))
        assert_allclose(found, right, 1e-9, err_msg=f"{way}: {body}")


def test_the_same_formula_is_compiled_once_however_it_is_bound():
    dr.solve(DEMAND, KNOWN_SD, stocking)
    with numba.core.event.install_recorder("numba:run_pass") as passes:
        for way in ("global", "a row as default", "a module as argument"):
            dr.solve(DEMAND, KNOWN_SD, next(bound_in_turn(way, "x, y", STOCKING, [10.0])))
        assert not passes.buffer
        dr.solve(DEMAND, KNOWN_SD, next(bound_in_turn("global", "x, y", STOCKING, [10.125])))
        assert passes.buffer


def test_numbers_that_are_equal_but_not_the_same():
    body = "math.copysign(1.0, K) * x"
    losses = bound_in_turn("global", "x, mean", body, (0.0, -0.0))
    assert [dr.expected_loss(3, dr.Poisson(1), dr.CustomLoss(expected=f)) for f in losses] == [
        3,
        -3,
    ]


def halving_refunds(x, demand):
    refund = 0.0
    for unit in range(int(max(x - demand, 0))):
        refund += 4 * 2**-unit
    return 5 * max(x - demand, 0) - refund + 6 * max(demand - x, 0)


def doubling_penalties(x, demand):
    return math.floor(2 ** min(max(demand - x, 0), 6)) + 3 * max(x - demand, 0)


@pytest.mark.parametrize(("loss", "right"), [(halving_refunds, 7.030), (doubling_penalties, 6.796)])
def test_integer_arithmetic_is_pythons(loss, right):
    options = {"integer": True, "bounds": (0, 20)}
    with pytest.warns(dr.SolveWarning, match="in Python, since compiled it gives") as caught:
        result = dr.solve(SALES, dr.Poisson(), loss, **options)
    assert (result.x, result.fun, len(caught)) == pytest.approx((5, right, 1), abs=5e-4)
    assert dr.solve(SALES, dr.Poisson(), loss, **options).fun == result.fun


def test_code_that_agreed_on_small_numbers_is_checked_again_on_large_ones():
    def wrapping(x, mean):
        return int(mean) * int(mean) * int(mean) * int(x) * STEPS[int(x) % 3]

    loss = dr.CustomLoss(expected=wrapping)
    assert dr.expected_loss(4, dr.Poisson(5), loss) == 1000
    with pytest.warns(dr.SolveWarning, match="runs slowly"):
        found = dr.expected_loss([4, 4, 4], dr.Poisson(np.array([5, 3e6, 5])), loss)
    assert found.tolist() == [1000, 8 * 27e18, 1000]


def test_a_density_is_checked_too():
    def geometric(y, halvings):
        return math.log(sum([2**-step for step in range(1, 4)]) / 7) - (y / halvings) * math.log(2)

    family = dr.CustomFamily(geometric, {"halvings": (1, 9)}, discrete=True, support=(0, math.inf))
    with pytest.warns(dr.SolveWarning, match="geometric runs slowly"):
        found = dr.weights(SALES, family, "bayes", rule=dr.Trapezoid(3))[1]
    right = np.array([1, 2, 1]) * 0.5 ** (sum(SALES) / np.array([1, 5, 9]))
    assert_allclose(found, right / right.sum(), 1e-9)


GENERATOR = np.random.default_rng(1)


@numba.njit
def drawn_by_numba():
    return np.random.uniform(0.5, 1)  # noqa: NPY002


RANDOM = {
    "random": lambda x, y: stocking(x * random.uniform(0.5, 1), y),
    "numpy": lambda x, y: stocking(x * np.random.uniform(0.9, 1), y),  # noqa: NPY002
    "default": lambda x, y, rng=GENERATOR: stocking(x * rng.uniform(0.5, 1), y),
    "unseeded": lambda x, y: stocking(x * np.random.default_rng().uniform(0.5, 1), y),
    "scipy": lambda x, y: stocking(x * stats.uniform.rvs(0.5, 0.5), y),
    "numba": lambda x, y: stocking(x * drawn_by_numba(), y),
    "seldom": lambda x, y, rng=GENERATOR: stocking(x, y) + 1e3 * (rng.random() < 1e-3),
    "by default in the tail": lambda x, y, rng=GENERATOR: (
        stocking(x, y) + (rng.random() if 106 < y < 115 else 0)
    ),
    "far in the tail": lambda x, y: stocking(x, y) + (GENERATOR.random() if 106 < y < 115 else 0),
}


@pytest.mark.parametrize("name", RANDOM)
def test_a_random_loss_is_an_error(solve, name):
    with compiled_or_not(), pytest.raises(ValueError, match=r"not be random.*average over them"):
        solve([DEMAND] * 2, KNOWN_SD, RANDOM[name], errors="ignore")


def test_random_densities_and_constraints_are_errors():
    family = dr.CustomFamily(
        lambda y, mean: GENERATOR.normal() - (y - mean) ** 2, {"mean": (0, 99)}
    )
    noisy = optimize.NonlinearConstraint(lambda x: x.sum() + GENERATOR.normal(), 0, 90)
    for call in (
        lambda: dr.solve(DEMAND, family, dr.Newsvendor(1, 9)),
        lambda: dr.weights(DEMAND, family),
        lambda: dr.solve([DEMAND] * 2, KNOWN_SD, dr.Newsvendor(1, 9), constraints=noisy),
    ):
        with pytest.raises(ValueError, match="must not be random"):
            call()


def test_draws_that_are_fixed_are_not_random():
    yields = np.random.default_rng(0).uniform(0.5, 1, 4)

    def averaged(x, mean):
        return sum([(x * each - mean) ** 2 for each in yields]) / 4

    def seeded(x, mean):
        return np.mean((x * np.random.default_rng(0).uniform(0.5, 1, 4) - mean) ** 2)

    for loss in (averaged, seeded):
        with compiled_or_not():
            found = dr.solve(None, dr.Poisson(6), dr.CustomLoss(expected=loss)).x
        assert found == pytest.approx(6 * yields.sum() / (yields @ yields), 1e-6)


def test_a_function_that_turns_random_is_noticed():
    item = Item(lambda: 1.0)

    def loss(x, y, item=item):
        return stocking(x * item.k(), y)

    assert dr.solve(DEMAND, KNOWN_SD, loss).x == pytest.approx(63.109, abs=1e-3)
    item.change(GENERATOR.random)
    with pytest.raises(ValueError, match="must not be random"):
        dr.solve(DEMAND, KNOWN_SD, loss)


def test_a_loss_that_fails_a_little_way_out_gives_no_number(solve):
    loss = dr.CustomLoss(lambda x, y: math.nan if y > 70 else abs(x - y))
    result = solve(DEMAND, KNOWN_SD, loss, "plug_in", errors="ignore")
    assert result.status == dr.Status.USER_FUNCTION


def test_what_is_remembered_of_functions_is_bounded(monkeypatch):
    monkeypatch.setattr(compiling, "_MOST_KEPT", 3)
    for lift in range(5):
        loss = dr.CustomLoss(expected=lambda x, mean, lift=lift: x + lift)
        assert dr.reference.expected_loss(1, dr.Poisson(1), loss) == 1 + lift
    assert len(compiling._notes) <= 3


HOSTILE = """
import warnings, numpy as np, drofast as dr
warnings.simplefilter("ignore")
TABLE = np.arange(5.0)

def endless(x):
    return endless(x + 1)

def writing(x, y):
    values = [1.0]
    values[int(y) * 10**9] = x
    return x

for loss in (
    lambda x, y: TABLE[int(y) * 10**9],
    lambda x, y: TABLE.flat[int(y) * 10**9],
    lambda x, y: np.zeros(int(y) * 10**15)[0],
    lambda x, y: endless(x),
    lambda x, y: None,
    writing,
    lambda x, y: x * np.random.rand(),
):
    try:
        print(dr.solve([52, 47], dr.Normal(sd=10), loss, "plug_in", errors="ignore").status.name)
    except ValueError as error:
        print(type(error).__name__)
"""


def test_nothing_crashes_the_interpreter():
    printed = subprocess.check_output([sys.executable, "-c", HOSTILE], text=True)
    assert printed.split() == ["USER_FUNCTION"] * 6 + ["RandomFunctionError"]
