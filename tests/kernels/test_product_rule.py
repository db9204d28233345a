"""The product rule against the general path."""

import numpy as np
import pytest

import drofast as dr
from drofast._api.routes import solve_problem
from drofast._call.arguments import build_problem
from drofast._engine import paths
from drofast._engine.solving import solve_generally

TRUTHS = [
    dr.Normal(50, 10),
    dr.LogNormal(3, 0.5),
    dr.Gamma(3, 9),
    dr.Weibull(2.5, 40),
    dr.NegativeBinomial(20, 0.2),
    dr.LogLogistic(7, 30),
]


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
@pytest.mark.parametrize("kind", [dr.Newsvendor, dr.AgeReplacement])
@pytest.mark.parametrize("method", ["region_bayes", "bayes"])
def test_it_matches_the_general_path_widely(truth, kind, method, rng, monkeypatch):
    monkeypatch.setattr(paths, "_lanewise", lambda problem: ())
    count = 300
    data = truth._draw(rng, (count, 150), *vars(truth).values()).astype(float)
    data[np.arange(150) >= np.geomspace(8, 150, count)[:, None]] = np.nan
    limits = np.quantile(data[-1], rng.uniform(0.5, 1, (count, 1)))
    loss = kind(1, 10 ** rng.uniform(0.2 if kind is dr.AgeReplacement else -3, 3, count))
    upper = np.where(rng.random(count) < 0.2, np.ceil(limits[:, 0]), np.inf)
    problem = build_problem(
        np.minimum(data, limits),
        type(truth)(),
        loss,
        method,
        censored=data >= limits,
        bounds=(0, upper),
    )
    found, general = solve_problem(problem), solve_generally(problem)
    assert np.mean(found.fun != general.fun) > 0.25, "the product rule took too few instances"
    solved = general.status == 0
    np.testing.assert_array_equal(found.status[solved], 0)
    np.testing.assert_allclose(found.fun[solved], general.fun[solved], rtol=2e-9)
    np.testing.assert_allclose(found.x[solved], general.x[solved], rtol=1e-8, atol=1e-8)
