"""Two or three failures, whose region spans many powers of ten, under the flat prior."""

import numpy as np
import pytest
from scipy import special, stats

import drofast as dr

pytestmark = pytest.mark.filterwarnings("ignore::drofast.SolveWarning")
LAWS = {
    dr.Weibull: lambda a, b: stats.weibull_min(a, scale=b),
    dr.Gamma: lambda a, b: stats.gamma(a, scale=b),
    dr.LogNormal: lambda a, b: stats.lognorm(b, scale=np.exp(a)),
}
LOG_MEANS = {
    dr.Weibull: lambda a, b: np.log(b) + special.gammaln(1 + 1 / a),
    dr.Gamma: lambda a, b: np.log(a * b),
    dr.LogNormal: lambda a, b: a + b * b / 2,
}
FAILURES = [[18.7, 19.8], [12.3, 13.9, 35.7]]


def solved(solve, kind, failures, loss):
    """With the nodes and the weights of a Gauss rule over its region."""
    lives = np.r_[failures, [110] * (8 - len(failures))]
    result = solve(lives, kind(), loss, censored=lives == 110, prior="flat")
    nodes, weights = np.polynomial.legendre.leggauss(400)
    axes, level = [], np.log(np.outer(weights, weights))
    for index, (name, ends) in enumerate(result.region.items()):
        low, high = ends if name == "mu" else np.log(ends)
        places = np.expand_dims(low + (high - low) * (nodes + 1) / 2, 1 - index)
        axes.append(places if name == "mu" else np.exp(places))
        level = level + places * (name != "mu")
    law = LAWS[kind](*axes)
    with np.errstate(all="ignore"):
        level = level + sum(map(law.logpdf, failures)) + (8 - len(failures)) * law.logsf(110)
    return result, axes, special.softmax(level)


@pytest.mark.parametrize("failures", FAILURES, ids=str)
@pytest.mark.parametrize("kind", [dr.Weibull, dr.Gamma])
def test_weight_at_the_far_end_of_the_scale_is_found(solve, kind, failures):
    result, axes, weights = solved(solve, kind, failures, dr.Newsvendor(1, 4))
    assert (weights * LAWS[kind](*axes).cdf(result.x)).sum() == pytest.approx(0.8, abs=1e-7)


@pytest.mark.parametrize("failures", FAILURES, ids=str)
@pytest.mark.parametrize("kind", LAWS)
def test_short_lives_of_little_weight_count_in_a_cost_rate(solve, kind, failures):
    result, axes, weights = solved(solve, kind, failures, dr.AgeReplacement(1, 10))
    rate = 10 * (weights * np.exp(-LOG_MEANS[kind](*axes))).sum()
    assert (result.x, result.fun / rate) == (np.inf, pytest.approx(1, abs=1e-6))


def test_a_normal_whose_region_reaches_negative_means():
    ours, theirs = (
        solve([3, 5, 8, 12, 20, 41, 90, 160], dr.Normal(), dr.AgeReplacement(1, 10))
        for solve in (dr.solve, dr.reference.solve)
    )
    assert (theirs.x, theirs.fun) == pytest.approx((ours.x, ours.fun), rel=1e-8)


def test_a_gammas_cost_rate_at_a_tiny_age():
    law, ages = stats.gamma(0.3), np.array([3e-15, 1e-8, 9e-4, 2e-3])
    length = ages * law.sf(ages) + 0.3 * special.gammainc(1.3, ages)
    rates = dr.expected_loss(ages, dr.Gamma(0.3, 1), dr.AgeReplacement(1, 10))
    assert rates == pytest.approx((1 + 9 * law.cdf(ages)) / length, rel=1e-10)
