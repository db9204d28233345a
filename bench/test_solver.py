"""The public call, from raw data to decision, on 200,000 instances of 20 observations."""

import tracemalloc
from functools import partial

import baselines
import numpy as np
import pytest
from workloads import demand

import drofast as dr

COUNT = 200_000
STOCKING, RELIABILITY = (2, 10), (123.315, 61.6575)
MEANS, SDS, LOCATIONS, SCALES = (40, 55), (5, 20), (15, 40), (60, 130)


def lives():
    return 25 + np.random.default_rng(0).exponential(100, (COUNT, 20))


def solver(data, family, costs, **options):
    return partial(dr.solve, data, family, dr.Newsvendor(*costs), errors="ignore", **options)


def assert_equal_answers(result, answers, spread, tolerance=1e-8):
    x, fun = answers
    np.testing.assert_allclose(result.x[: len(x)], x, rtol=0, atol=tolerance * spread)
    np.testing.assert_allclose(result.fun[: len(x)], fun, rtol=tolerance)


@pytest.mark.parametrize(
    ("rule", "points"),
    [(None, baselines.gauss(12)), (dr.Trapezoid(74), baselines.trapezoid(74))],
    ids=["default", "trapezoid74"],
)
def test_normal_known_sd_against_numpy(race, rule, points):
    data = demand(COUNT)
    ours = solver(data, dr.Normal(MEANS, 10), STOCKING, rule=rule)
    baseline = partial(baselines.normal_known_sd, data, MEANS, 10, *STOCKING, points)
    assert_equal_answers(ours(), baseline(), 10)
    race(ours, baseline, count=COUNT, target=5 if rule else 10)


def test_normal_known_sd_against_scipy_loop(race):
    data = demand(COUNT)
    ours = solver(data, dr.Normal(MEANS, 10), STOCKING, bounds=(25, 100))
    baseline = partial(baselines.scipy_loop, data[:2000], MEANS, 10, *STOCKING, (25, 100))
    assert_equal_answers(ours(), baseline(), 10, tolerance=2e-4)  # the error of its 74 points
    race(ours, baseline, count=COUNT, baseline_count=2000, target=1000)


def test_one_instance_against_minimize_scalar(race):
    data, bounds = demand(500), (25, 100)

    def ours():
        return [
            dr.solve(row, dr.Normal(MEANS, 10), dr.Newsvendor(*STOCKING), bounds=bounds).x
            for row in data
        ]

    baseline = partial(baselines.scipy_loop, data, MEANS, 10, *STOCKING, bounds)
    np.testing.assert_allclose(ours(), baseline()[0], rtol=0, atol=2e-3)
    race(ours, baseline, count=len(data), target=4)


def test_normal_both_unknown_against_numpy(race):
    data = demand(COUNT)
    ours = solver(data, dr.Normal(MEANS, SDS), STOCKING)
    baseline = partial(baselines.normal_both_unknown, data, MEANS, SDS, *STOCKING)
    assert_equal_answers(ours(), baseline(), 10)
    race(ours, baseline, count=COUNT, target=10)


@pytest.mark.parametrize("points", [None, (40, 100)], ids=["default", "trapezoid40x100"])
def test_exponential_against_numpy(race, points):
    data = lives()
    rule = points and dr.Trapezoid(points)
    ours = solver(data, dr.Exponential(LOCATIONS, SCALES), RELIABILITY, rule=rule)
    baseline = partial(baselines.exponential, data, LOCATIONS, SCALES, *RELIABILITY, points)
    assert_equal_answers(ours(), baseline(), 100)
    race(ours, baseline, count=COUNT, target=5 if rule else 10)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_memory_beyond_input_and_output_is_flat(dtype):
    def extra_bytes(count):
        data, loss = demand(count).astype(dtype), dr.Newsvendor(2, np.full(count, 10.0))
        tracemalloc.start()
        result = dr.solve(data, dr.Normal(sd=10), loss)
        kept, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert result.success.all()
        return peak - kept

    extra_bytes(COUNT)
    small, large = extra_bytes(5 * COUNT), extra_bytes(25 * COUNT)
    print(f"{small / 1e6:.1f} MB for 1e6 instances, {large / 1e6:.1f} MB for 5e6")
    assert large <= 1.05 * small
