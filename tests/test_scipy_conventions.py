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
