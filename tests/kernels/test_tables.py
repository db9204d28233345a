"""Answers that are looked up, against the general path and the reference."""

import tracemalloc

import numba
import numpy as np
import pytest
from samples import ANYWHERE, STOCKING

import drofast as dr
from drofast._api.routes import solve_problem
from drofast._call.arguments import build_problem
from drofast._engine import pieces, solving, standard, tabulation
from drofast._engine.catalogue import Prices

COUNT = 3001  # not a multiple of the lanes
TRUTHS = [
    dr.Normal(50, 10),
    dr.Exponential(5, 30),
    dr.LogNormal(3, 0.5),
    dr.Gamma(4, 9),
    dr.Poisson(6),
]
METHODS = ["region_bayes", "bayes", "region_minimax", "plug_in"]


@pytest.fixture(autouse=True)
def _tables_at_any_size(monkeypatch):
    monkeypatch.setattr(tabulation, "_prices", lambda problem: Prices(1.0, 0.01, round=0.0))


def draw(truth, count=COUNT, n=12):
    return truth._draw(np.random.default_rng(2), (count, n), *vars(truth).values()).astype(float)


def assert_looked_up(data, family, loss=STOCKING, method="region_bayes", share=0.95, **options):
    problem = build_problem(data, family, loss, method, **options)
    found, general = solve_problem(problem), solving.solve_generally(problem)
    looked_up = (found.counts[1] == 0) & (found.status == 0)
    assert looked_up.mean() >= share
    np.testing.assert_array_equal(found.status, general.status)
    np.testing.assert_array_equal(found.counts[0], general.counts[0])
    np.testing.assert_allclose(found.fun, general.fun, rtol=1e-9)
    np.testing.assert_allclose(found.floats, general.floats, rtol=1e-9, atol=1e-8)
    return found


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("prior", ["flat", "jeffreys"])
def test_every_family_and_method(truth, method, prior):
    data, family = draw(truth), type(truth)()
    found = assert_looked_up(data, family, STOCKING, method, 0.8, prior=prior)
    twin = dr.reference.solve(data[-1], family, STOCKING, method, prior=prior)
    assert found.x[-1] == pytest.approx(twin.x, rel=1e-7 if "minimax" in method else 1e-9)
    assert found.estimates[:, -1] == pytest.approx(list(twin.estimate.values()), rel=1e-9)


@pytest.mark.parametrize("truth", TRUTHS[:2], ids=repr)
@pytest.mark.parametrize("known", [0, 1])
def test_a_known_parameter_of_each_instance(truth, known, rng):
    name, value = list(vars(truth).items())[known]
    assert_looked_up(draw(truth), type(truth)(**{name: value * rng.uniform(0.9, 1, COUNT)}))


@pytest.mark.parametrize("truth", TRUTHS[:2], ids=repr)
@pytest.mark.parametrize("method", METHODS)
def test_costs_up_to_the_most_lopsided(truth, method, rng):
    loss = dr.Newsvendor(2, 2 * 10 ** rng.uniform(-12, 12, COUNT))
    family = type(truth)((-np.inf, np.inf))
    assert_looked_up(draw(truth), family, loss, method, 0.3, bounds=ANYWHERE)


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
def test_gaps_and_rows_of_every_length(truth, rng):
    data = draw(truth, 2000, 230)
    data[rng.random(data.shape) < 0.001] = np.nan
    data[::7, 0] = np.nan
    rows = [
        row[:n] for row, n in zip(data, rng.choice([5, 6, 95, 96, 97, 112, 230], 2000), strict=True)
    ]
    assert_looked_up(rows, type(truth)(), method="plug_in", share=0.7)


@pytest.mark.parametrize("method", ["region_bayes", "region_minimax", "plug_in"])
@pytest.mark.parametrize("sd", [10, None])
def test_a_region_that_just_touches_its_safe_interval(method, sd, rng):
    data = draw(TRUTHS[0])
    low, high = dr.solve(data, dr.Normal(sd=sd), STOCKING).region["mean"]
    hair = rng.choice([0, 1e-14, 1e-9, 1e-5, 1], COUNT) * rng.choice([-1, 1], COUNT)
    for safe in ((low + hair, np.inf), (-np.inf, high + hair)):
        assert_looked_up(data, dr.Normal(safe, sd), STOCKING, method)
    inside = abs(hair) + 1e-11  # so that rounding does not decide whether the region is empty
    for safe in ((high - inside, 200), (0, low + inside), (high + inside, 200), (48, 52)):
        assert_looked_up(data, dr.Normal(safe, sd), STOCKING, method, share=0)


def test_a_clipped_region_ends_exactly_at_its_safe_interval():
    found = assert_looked_up(draw(TRUTHS[0]), dr.Normal((40, 55), 10))
    assert 0.3 < np.mean(found.limits[1] == 55) < 0.9
    assert found.limits[1].max() == 55


@pytest.mark.parametrize("truth", TRUTHS[:4], ids=repr)
def test_a_bound_that_just_binds(truth, rng):
    data, family = draw(truth, 500), type(truth)()
    free = dr.solve(data, family, STOCKING).x
    limit = free * (1 + rng.choice([0, 1e-15, 1e-10, 1e-4], 500) * rng.choice([-1, 1], 500))
    for bounds in ((0, limit), (limit, np.inf)):
        x = assert_looked_up(data, family, share=0.3, bounds=bounds).x
        assert ((bounds[0] <= x) & (x <= bounds[1])).all()


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
def test_bad_and_constant_samples_among_good_ones(truth):
    data = draw(truth, 1000)
    data[0], data[1], data[2, 1:], data[3], data[4] = 7, np.nan, np.nan, 0, -data[4]
    for row, value in enumerate([np.inf, -np.inf, -1, 0, 0.5, 1e300, 1e-300], 5):
        data[row, 3] = data[row + 20, 0] = value
    data[40] *= 1e-200
    data[41] += 1e9
    data[42] = 1e9 + data[42] / 10
    assert_looked_up(data, type(truth)(), method="plug_in", share=0.9)


@pytest.mark.parametrize(
    "family", [dr.Exponential(), dr.Exponential(5), dr.Exponential(scale=30)], ids=repr
)
def test_a_life_test(family, rng):
    data = np.minimum(draw(TRUTHS[1]), 50)
    assert_looked_up(
        data, family, censored=(data == 50) | (rng.random(data.shape) < 0.02), share=0.8
    )


def test_censored_samples_of_other_families_are_left_alone(rng):
    data = draw(TRUTHS[0])
    assert_looked_up(data, dr.Normal(), censored=rng.random(data.shape) < 0.01, share=0.8)


def test_counts_keep_their_bits_under_any_loss_and_rule():
    problem = draw(TRUTHS[4]), dr.Poisson((2, 6.5)), dr.AgeReplacement(1, 9)
    options = {"rule": dr.Grid(points=40), "bounds": (1, 30), "errors": "ignore"}
    batch, few = dr.solve(*problem, **options), dr.solve(problem[0][:9], *problem[1:], **options)
    assert np.mean(batch.nfev == 0) > 0.9
    assert few.success.all()
    np.testing.assert_array_equal([batch.x[:9], batch.fun[:9]], [few.x, few.fun])


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
def test_bits_depend_on_neither_threads_nor_earlier_calls_nor_neighbours(truth, rng):
    data = draw(truth, 40_000)
    data[rng.random(data.shape) < 0.02] = np.nan

    def run(rows):
        result = dr.solve(data[rows], type(truth)(), STOCKING, "plug_in")
        return np.array([result.nfev, result.x, result.fun, *result.estimate.values()])

    part = run(slice(5, None, 3))
    together, threads = run(slice(None)), numba.get_num_threads()
    pieces.forget()
    numba.set_num_threads(1)
    try:
        np.testing.assert_array_equal(run(slice(None)), together)
    finally:
        numba.set_num_threads(threads)
    both = (part[0] == 0) & (together[0, 5::3] == 0)
    assert both.mean() > 0.99
    np.testing.assert_array_equal(part[:, both], together[:, 5::3][:, both])


def test_a_table_that_fails_its_check_is_given_up(monkeypatch):
    exact = standard.Standard.answers

    def rough(self, sizes, coordinates, middles):
        return (
            exact(self, sizes, coordinates, middles)
            * (1 + 3e-9 * np.sin(1e4 * coordinates))[:, None]
        )

    pieces.forget()
    monkeypatch.setattr(standard.Standard, "answers", rough)
    try:
        assert (assert_looked_up(draw(TRUTHS[2]), dr.LogNormal(), share=0).counts[1] > 0).all()
    finally:
        pieces.forget()


def test_tables_stay_small_when_every_instance_differs(rng):
    data = rng.poisson(10 ** rng.uniform(0, 7, (200_000, 1)), (200_000, 4)).astype(float)
    dr.solve(data[:100], dr.Poisson(), STOCKING, "plug_in")
    tracemalloc.start()
    result = dr.solve(data, dr.Poisson(), STOCKING, "plug_in")
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.success.all()
    assert peak - kept < 50e6


@pytest.mark.parametrize("truth", [TRUTHS[0], TRUTHS[1], TRUTHS[4]], ids=repr)
def test_a_sweep_of_statistics(truth, monkeypatch):
    def costs():
        study = dr.sweep(
            type(truth)(), STOCKING, truth=truth, n_obs=9, replications=999, keep_costs=True
        )
        return study.costs["cost"].to_numpy()

    looked_up = costs()
    monkeypatch.setattr(solving, "_FEWEST_TABULATED", np.inf)
    np.testing.assert_allclose(looked_up, costs(), rtol=1e-8)
