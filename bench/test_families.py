"""Every family, with and without censoring, against NumPy over the batch."""

from functools import partial

import baselines
import family_models
import numpy as np
import pytest
from family_baselines import region_bayes
from workloads import draws

import drofast as dr

N_OBS = 40
# Sizes of the NumPy rule. "same" has about the nodes that the kernels lay. "least" was found with
# hindsight, as the smallest that agrees with them to 1e-8 on these data; it has no target.
ORDERS = {
    ("Normal", "censored"): {"same": (18, 16), "least": (12, 10)},
    ("Poisson", "complete"): {"same": (16, 1), "least": (10, 1)},
    ("Poisson", "censored"): {"same": (16, 1), "least": (10, 1)},
    ("NegativeBinomial", "complete"): {"same": (16, 16), "least": (10, 10)},
    ("NegativeBinomial", "censored"): {"same": (18, 16), "least": (12, 12)},
    ("LogNormal", "complete"): {"same": (16, 16), "least": (10, 10)},
    ("LogNormal", "censored"): {"same": (18, 16), "least": (12, 12)},
    ("Gamma", "complete"): {"same": (48, 48), "least": (24, 18)},
    ("Gamma", "censored"): {"same": (48, 48), "least": (26, 20)},
    ("Weibull", "complete"): {"same": (22, 16), "least": (12, 10)},
    ("Weibull", "censored"): {"same": (22, 16), "least": (12, 12)},
}


def contest(race, name, kind, nodes, loss, target):
    family, count = getattr(dr, name)(), {"Poisson": 50_000, "Gamma": 1000}.get(name, 2000)
    data, censored = draws(name, count, N_OBS, kind == "censored")
    censored = np.zeros(data.shape, bool) if censored is None else censored
    ours = partial(dr.solve, data, family, loss, censored=censored)
    problem = getattr(family_models, name), data, censored, ORDERS[name, kind][nodes]
    baseline = partial(
        region_bayes, *problem, loss._costs().values(), isinstance(loss, dr.AgeReplacement)
    )
    result = ours()
    np.testing.assert_allclose([result.x, result.fun], baseline(), rtol=1e-8)
    race(ours, baseline, count=count, target=target if nodes == "same" else None, rounds=8, every=3)


@pytest.mark.parametrize("nodes", ["same", "least"])
@pytest.mark.parametrize(("name", "kind"), ORDERS)
def test_newsvendor_against_numpy(race, name, kind, nodes):
    contest(race, name, kind, nodes, dr.Newsvendor(1, 9), target=5)


def test_censored_exponential_against_numpy(race):
    count, safe = 100_000, ((0, np.inf), (0, np.inf))
    data = np.minimum(25 + np.random.default_rng(0).exponential(100, (count, N_OBS)), 180)
    data[:, 0] = 180
    censored = data == 180
    ours = partial(dr.solve, data, dr.Exponential(), dr.Newsvendor(1, 9), censored=censored)
    baseline = partial(baselines.exponential, data, *safe, 1, 9, censored=censored)
    np.testing.assert_allclose([ours().x, ours().fun], baseline(), rtol=1e-8)
    race(ours, baseline, count=count, target=5)


@pytest.mark.parametrize("nodes", ["same", "least"])
def test_censored_weibull_replacement_against_numpy(race, nodes):
    contest(race, "Weibull", "censored", nodes, dr.AgeReplacement(1, 10), target=10)
