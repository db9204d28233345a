"""Calls that could be misread give the right answer, or say what is unclear."""

import types

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import Bounds

import drofast as dr

RYE, BUN = [52, 47, 61, 55, 44, 58], [9, 12, 8, 14, 11, 7]
LOSS = dr.Newsvendor(2, 10)


def test_a_loss_follows_the_settings_that_it_reads():
    config = types.ModuleType("config")
    config.costs = types.ModuleType("costs")
    config.costs.OVER = np.array([2.0])

    def cost(x, y):
        return config.costs.OVER[0] * (x - y) if x >= y else config.SHORT * (y - x)

    for config.costs.OVER[0], config.SHORT in ((2, 10.0), (2, 100.0), (30, 100.0)):
        right = dr.solve(RYE, dr.Normal(sd=10), dr.Newsvendor(config.costs.OVER[0], config.SHORT))
        assert dr.solve(RYE, dr.Normal(sd=10), cost).x == pytest.approx(right.x, rel=1e-5)


def test_a_distribution_on_the_whole_line_has_an_unknown_location():
    fit = dr.solve(RYE, stats.norm, LOSS, "plug_in").estimate
    assert (fit["loc"], fit["scale"]) == pytest.approx(stats.norm.fit(RYE))
    assert dr.ScipyFamily(stats.gamma).knowledge["loc"] == 0


@pytest.mark.parametrize("bounds", [[(0, 55), (0, 100)], ((0, 55), (0, 100)), [[0, 55], [0, 100]]])
def test_bounds_that_can_be_read_in_two_ways_are_refused(bounds):
    with pytest.raises(ValueError, match=r"\(\[0, 0\], \[55, 100\]\) for a pair per decision"):
        dr.solve([RYE, BUN], dr.Normal(), LOSS, bounds=bounds)
    assert dr.solve([RYE, BUN], dr.Normal(), LOSS, bounds=([0, 0], [55, 100])).x[0] == 55


def test_scalar_bounds_make_no_batch():
    assert isinstance(dr.solve(RYE, dr.Normal(), LOSS, bounds=Bounds(25, 100)).x, float)


def test_new_distribution_objects_are_priors(solve):
    gamma = stats.make_distribution(stats.gamma)
    cut = stats.truncate(stats.Normal(mu=50, sigma=5), lb=45)
    for new, frozen in [
        (stats.Normal(mu=50, sigma=5), stats.norm(50, 5)),
        (stats.Uniform(a=50, b=58), stats.uniform(50, 8)),
        (gamma(a=25) * 2, stats.gamma(25, scale=2)),
        (cut, stats.truncnorm(-1, np.inf, 50, 5)),
    ]:
        found, right = (solve(RYE, dr.Normal(sd=10), LOSS, prior=each) for each in (new, frozen))
        assert found.x == pytest.approx(right.x, 1e-9)
    with pytest.raises(TypeError, match="frozen continuous"):
        solve(RYE, dr.Normal(sd=10), LOSS, prior={"mean": gamma})


def test_new_distribution_objects_are_truths(tmp_path):
    def cost(truth, **options):
        study = dr.sweep(dr.Poisson(), LOSS, truth=truth, n_obs=9, methods="plug_in", **options)
        return study.table["mean_cost"][0]

    new = stats.make_distribution(stats.gamma)(a=4) * 5
    assert cost(new) == pytest.approx(cost(stats.gamma(4, scale=5)), 0.02)
    assert cost({"mean": new}, checkpoint=tmp_path / "log") == cost(
        new, checkpoint=tmp_path / "log"
    )
    assert cost(stats.Uniform(a=3, b=9)) == cost(stats.uniform(3.0, 6.0))
    with pytest.raises(ValueError, match="negative mean"):
        cost(stats.Normal(mu=50, sigma=5))


def test_a_checkpoint_notices_a_changed_setting(tmp_path):
    config = types.ModuleType("config")
    loss = dr.CustomLoss(expected=lambda x, mean, sd: (x - mean - config.LIFT) ** 2)
    options = {"truth": {"mean": 50}, "n_obs": 5, "replications": 9, "methods": "plug_in"}
    config.LIFT = 1.0
    dr.sweep(dr.Normal(sd=10), loss, checkpoint=tmp_path / "log", **options)
    config.LIFT = 2.0
    with pytest.raises(ValueError, match="what the functions read"):
        dr.sweep(dr.Normal(sd=10), loss, checkpoint=tmp_path / "log", **options)
