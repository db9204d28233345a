"""The default rule against adaptive quadrature and closed forms."""

import itertools

import numpy as np
import pytest
from exact_integral import ExponentialModel, NormalModel, exact_answer
from samples import ANYWHERE, PAPER, STOCKING
from scipy import integrate, optimize, stats

import drofast as dr

MODELS = {dr.Normal: NormalModel, dr.Exponential: ExponentialModel}
RATIOS = [1e-4, 0.2, 1e4]


def draw(family, n):
    rng = np.random.default_rng(n)
    return 5 + (rng.normal(size=n) if family is dr.Normal else rng.exponential(size=n))


def safe_family(family, width, unknown="both"):
    locations = (5 - 0.6 * width, 5 + 0.4 * width) if unknown != "scale" else 5
    scales = (1 / (1 + width), 1 + width) if unknown != "location" else 1
    return family(locations, scales)


def ends(value):
    return value if isinstance(value, tuple) else (value, value)


def errors(data, family, ratio, method, shape="box", prior=None, log_prior=None):
    """The error of x in spreads, and that of fun relative to itself."""
    loss = dr.Newsvendor(1, ratio)
    options = {"shape": shape, "prior": prior, "bounds": ANYWHERE, "errors": "ignore"}
    result = dr.solve(data, family, loss, method, **options)
    assert result.success
    safe = {each.name: ends(getattr(family, each.name)) for each in family.parameters}
    limits, ball = list((safe | result.region).values()), None
    if shape == "ball" and all(high > low for low, high in limits):
        ball = (*result.center.values(), result.radius)
        limits = [
            np.clip([c - ball[2], c + ball[2]], *s)
            for c, s in zip(ball, safe.values(), strict=False)
        ]
    model = MODELS[type(family)](data)
    x, fun = exact_answer(model, loss, result.x, *limits, ball, method != "prior_bayes", log_prior)
    return abs(result.x - x) / data.std(), abs(result.fun / fun - 1)


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("n", [3, 20, 100_000])
@pytest.mark.parametrize(
    ("method", "shape"), [("region_bayes", "box"), ("region_bayes", "ball"), ("bayes", "box")]
)
def test_two_unknowns(family, n, method, shape):
    for width, ratio in itertools.product([0.1, 3, 1000], RATIOS):
        assert (
            np.max(errors(draw(family, n), safe_family(family, width), ratio, method, shape)) < 1e-6
        )


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("n", [2, 3, 7, 300, 100_000])
@pytest.mark.parametrize("unknown", ["location", "scale"])
def test_one_unknown(family, n, unknown):
    for width, ratio, method in itertools.product(
        [0.1, 3, 1000], RATIOS, ["region_bayes", "bayes"]
    ):
        assert (
            np.max(errors(draw(family, n), safe_family(family, width, unknown), ratio, method))
            < 1e-6
        )


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("unknown", ["both", "location", "scale"])
def test_prior_bayes(family, unknown):
    for width, ratio in itertools.product([0.1, 3, 1000], RATIOS):
        safe = safe_family(family, width, unknown)
        assert np.max(errors(draw(family, 20), safe, ratio, "prior_bayes")) < 1e-6


@pytest.mark.parametrize("family", MODELS)
def test_priors(family):
    data, safe = draw(family, 8), safe_family(family, 3)
    jeffreys = errors(data, safe, 5, "bayes", prior="jeffreys", log_prior=lambda _, s: -np.log(s))
    first, second = stats.norm(4.5, 0.7), stats.gamma(3, scale=0.4)
    given = errors(
        data, safe, 5, "region_bayes", prior=[first, second],
        log_prior=lambda location, scale: first.logpdf(location) + second.logpdf(scale),
    )  # fmt: skip
    assert np.max([jeffreys, given]) < 1e-6


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.parametrize(("prior", "lost"), [(None, 2), ("jeffreys", 1)])
def test_a_vast_safe_region_gives_students_t(solve, ratio, prior, lost):
    family = dr.Normal((-1e5, 1e5), (0, 1e5))
    result = solve(PAPER, family, dr.Newsvendor(1, ratio), "bayes", prior=prior, bounds=ANYWHERE)
    scale = PAPER.std(ddof=lost) * np.sqrt(1 + 1 / 20)
    assert result.x == pytest.approx(
        stats.t.ppf(ratio / (1 + ratio), 20 - lost, PAPER.mean(), scale), abs=1e-8
    )


@pytest.mark.parametrize(("mean", "sd"), [(45, 5), (50, 0.01), (200, 3)])
def test_a_normal_prior_is_conjugate_even_when_narrow_or_far_off(solve, mean, sd):
    prior = {"mean": stats.norm(mean, sd)}
    result = solve(PAPER, dr.Normal((-1000, 1000), 10), STOCKING, "bayes", prior=prior)
    variance = 1 / (1 / sd**2 + 20 / 100)
    center = variance * (mean / sd**2 + PAPER.sum() / 100)
    assert result.x == pytest.approx(
        stats.norm.ppf(10 / 12, center, np.sqrt(100 + variance)), abs=1e-7
    )


@pytest.mark.parametrize(
    "prior",
    [
        stats.triang(0.3, 40, 15),
        stats.uniform(44, 3),
        stats.beta(0.7, 2, 40, 15),
        stats.laplace(47, 1),
    ],
    ids=lambda prior: prior.dist.name,
)
def test_priors_with_kinks_jumps_and_poles(prior):
    result = dr.solve(None, dr.Normal((40, 55), 10), STOCKING, "prior_bayes", prior=prior)
    low, high = np.clip(prior.support(), 40, 55)
    options = {"lb": low, "ub": high, "conditional": True, "points": [44.5, 47], "epsabs": 1e-11}
    below = prior.expect(lambda mean: stats.norm.cdf(result.x, mean, 10), **options)
    assert below == pytest.approx(10 / 12, abs=1e-8)


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("ratio", RATIOS)
def test_no_point_of_the_box_is_worse_than_its_corners(family, ratio):
    loss, safe = dr.Newsvendor(1, ratio), family((4, 6), (0.5, 2))
    result = dr.solve(None, safe, loss, "prior_minimax", bounds=ANYWHERE)
    everywhere = family(np.linspace(4, 6, 41)[:, None], np.linspace(0.5, 2, 41))

    def worst(x):
        return dr.reference.expected_loss(x, everywhere, loss).max()

    found = optimize.minimize_scalar(worst, bracket=(0, 20), tol=1e-12)
    assert (result.x, result.fun) == pytest.approx((found.x, found.fun), rel=1e-7)


def test_an_improper_prior_is_reported(solve):
    with pytest.raises(ValueError, match="not converged"):
        solve(None, dr.Normal(50, (0, 20)), STOCKING, "prior_bayes", prior="jeffreys")


@pytest.mark.parametrize(
    ("family", "distribution"),
    [(dr.Normal(50, 8), stats.norm(50, 8)), (dr.Exponential(25, 30), stats.expon(25, 30))],
)
@pytest.mark.parametrize("score", [dr.expected_loss, dr.reference.expected_loss])
def test_expected_loss(family, distribution, score):
    decisions = np.array([0, 25, 26, 50, 90, 400])
    low, high = distribution.ppf(1e-30), distribution.isf(1e-30)

    def weighted(y, x):
        return max(2 * (x - y), 10 * (y - x)) * distribution.pdf(y)

    exact = [
        integrate.quad(weighted, low, high, (x,), points=[np.clip(x, low, high)], epsrel=1e-11)[0]
        for x in decisions
    ]
    assert score(decisions, family, STOCKING) == pytest.approx(exact, rel=1e-8)
    np.testing.assert_equal(
        score([np.nan, np.inf, -np.inf], family, STOCKING), [np.nan, np.inf, np.inf]
    )
