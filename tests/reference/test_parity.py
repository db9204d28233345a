"""Every kernel path against the reference, and against itself under other conditions."""

import itertools

import numba
import numpy as np
import pytest
from samples import ANYWHERE, METHODS, PAPER_WEIGHTS
from scipy import stats

import drofast as dr
from drofast._engine import paths, solving
from drofast._kernels.state import codes

FAMILIES = [
    dr.Normal((40, 60), 10),
    dr.Normal(50, (5, 20)),
    dr.Normal((40, 60), (5, 20)),
    dr.Exponential((30, 45), 10),
    dr.Exponential(35, (5, 20)),
    dr.Exponential((30, 45), (5, 20)),
]
RULES = [None, dr.Trapezoid(21), dr.Grid(step=0.25)]
LOSS = dr.Newsvendor(2, np.array([10, 0.02, 3000]))


def draw(family, count=3, n=20):
    rng = np.random.default_rng(1)
    if isinstance(family, dr.Normal):
        return rng.normal(50, 10, (count, n))
    return 40 + rng.exponential(10, (count, n))


def assert_parity(data, family, loss, method="region_bayes", x_tolerance=1e-9, **options):
    fast = dr.solve(data, family, loss, method, errors="ignore", **options)
    slow = dr.reference.solve(data, family, loss, method, errors="ignore", **options)
    assert np.all(fast.success)
    np.testing.assert_array_equal(fast.status, slow.status)
    np.testing.assert_array_equal(fast.n_obs, slow.n_obs)
    np.testing.assert_allclose(fast.x, slow.x, rtol=0, atol=10 * x_tolerance)  # the spread is 10
    np.testing.assert_allclose(fast.fun, slow.fun, rtol=1e-9)
    for name, limits in fast.region.items():
        np.testing.assert_allclose(fast.estimate[name], slow.estimate[name], rtol=1e-12)
        np.testing.assert_allclose(limits, slow.region[name], rtol=1e-12)


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rule", RULES, ids=repr)
def test_methods_and_rules(family, method, rule):
    assert_parity(draw(family), family, LOSS, method, rule=rule)
    assert_parity(draw(family), family, LOSS, method, rule=rule, bounds=(47, 52))


@pytest.mark.parametrize("family", FAMILIES[2::3], ids=repr)
@pytest.mark.parametrize("optimizer", ["brent", "golden"])
@pytest.mark.parametrize("method", METHODS)
def test_optimisers(family, optimizer, method):
    for bounds in (ANYWHERE, (47, 52)):
        assert_parity(draw(family), family, LOSS, method, 1e-6, optimizer=optimizer, bounds=bounds)


@pytest.mark.parametrize("family", FAMILIES[2::3], ids=repr)
@pytest.mark.parametrize("rule", RULES, ids=repr)
def test_ball_and_priors(family, rule):
    assert_parity(draw(family), family, LOSS, rule=rule, shape="ball")
    assert_parity(draw(family), family, LOSS, rule=rule, prior="jeffreys")
    assert_parity(
        draw(family), family, LOSS, rule=rule, prior=[stats.t(3, 45, 4), stats.lognorm(1, 0, 9)]
    )


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
@pytest.mark.parametrize("method", ["prior_bayes", "bayes", "region_bayes"])
def test_weights_on_a_grid(family, method, rng):
    shape = (17, 30) if family in FAMILIES[2::3] else (17,)
    assert_parity(
        draw(family), family, LOSS, method, rule=dr.Grid(points=shape), prior=rng.random(shape)
    )


@pytest.mark.parametrize("family", [dr.Normal(sd=10), dr.Normal()], ids=repr)
@pytest.mark.parametrize("method", ["region_bayes", "region_minimax", "plug_in"])
def test_estimators(family, method):
    data = draw(family)
    data[1, [0, 7]] = np.nan
    weighted = dr.WeightedMean(PAPER_WEIGHTS)
    for estimators in ([weighted], [weighted, dr.SampleMean(0.01), dr.WeightedMean(np.ones(20))]):
        assert_parity(data, family, LOSS, method, estimators=estimators, alpha=[0.05, 0.1, 0.2])


@pytest.mark.parametrize(
    "family", [dr.Normal(), dr.Exponential(), dr.Exponential(location=0)], ids=repr
)
@pytest.mark.parametrize("method", ["region_bayes", "bayes"])
@pytest.mark.parametrize("n", [3, 6, 5000])
def test_unbounded_safe_regions(family, method, n):
    assert_parity(draw(family, n=n), family, dr.Newsvendor(2, [10, 1, 30]), method)


@pytest.mark.parametrize("kind", [dr.Normal, dr.Exponential])
@pytest.mark.parametrize("known_scale", [True, False])
@pytest.mark.parametrize("method", ["region_bayes", "bayes"])
def test_tuned_paths_match_the_general_path_widely(kind, known_scale, method, rng, monkeypatch):
    count = 3000
    draws = rng.normal if kind is dr.Normal else rng.exponential
    data = [draws(size=n) for n in np.geomspace(3, 3000, count).astype(int)]
    low, width = -(10 ** rng.uniform(-2, 2, count)), 10 ** rng.uniform(-2, 2.5, count)
    scale = (
        1 if known_scale else (10 ** rng.uniform(-1.5, 0, count), 10 ** rng.uniform(0, 1.5, count))
    )
    problem = (
        data,
        kind((low, low + width), scale),
        dr.Newsvendor(1, 10 ** rng.uniform(-4, 4, count)),
    )
    options = {"alpha": 10 ** rng.uniform(-4, -0.5, count), "bounds": ANYWHERE, "errors": "ignore"}
    tuned = dr.solve(*problem, method, **options)
    monkeypatch.setattr(paths, "tuned", lambda problem: ())
    general = dr.solve(*problem, method, **options)
    assert np.mean(tuned.fun != general.fun) > 0.25, "the tuned path took too few instances"
    assert general.success.all()
    np.testing.assert_allclose(tuned.x, general.x, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(tuned.fun, general.fun, rtol=1e-9)


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
def test_bits_depend_on_neither_threads_nor_neighbours(family, rng, monkeypatch):
    monkeypatch.setattr(solving, "_FEWEST_TABULATED", np.inf)  # test_tables.py has the other case
    data = draw(family, count=9000)
    data[rng.random(data.shape) < 0.3] = np.nan
    underage = 10 ** rng.uniform(-2, 3, len(data))
    threads = numba.get_num_threads()
    for method, rule in itertools.product(["region_bayes", "bayes", "region_minimax"], RULES[::2]):

        def run(rows, method=method, rule=rule):
            loss = dr.Newsvendor(1, underage[rows])
            result = dr.solve(data[rows], family, loss, method, rule=rule, errors="ignore")
            return np.array([result.x, result.fun, result.status, result.nfev])

        together = run(slice(None))
        assert np.isfinite(together[:2]).mean() > 0.99
        numba.set_num_threads(1)
        try:
            np.testing.assert_array_equal(run(slice(None)), together)
        finally:
            numba.set_num_threads(threads)
        np.testing.assert_array_equal(run(slice(5, 2000, 7)), together[:, 5:2000:7])
        np.testing.assert_array_equal(run(77), together[:, 77])


def test_status_codes_agree():
    from_kernels = (status for status in dr.Status if status < dr.Status.WEAK_PRIOR)
    assert {status.name: status.value for status in from_kernels}.items() <= vars(codes).items()
