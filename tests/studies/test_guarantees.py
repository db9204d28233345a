"""The bounds of sections 4 and 5, by their worked values and by simulation."""

import numpy as np
import pytest
from samples import RELIABILITY, STOCKING
from scipy import stats

import drofast as dr
from drofast import bounds

FAMILY, LIFE = dr.Normal((40, 55), 10), dr.Exponential((15, 40), (60, 130))
TRUNCATED, TRIANGLE = stats.truncnorm(-0.5, 0.5, 47.5, 15), stats.triang(0.5, 40, 15)


def test_worked_example():
    assert bounds.lipschitz(FAMILY, stats.uniform(40, 15)) == bounds.lipschitz(FAMILY, None) == 0
    assert bounds.lipschitz(FAMILY, TRIANGLE) == pytest.approx(4 / 225)
    assert bounds.lipschitz(FAMILY, TRUNCATED) == pytest.approx(0.00204313, abs=1e-8)
    assert bounds.eta_star(FAMILY, 20) == pytest.approx(10 / np.sqrt(20))
    assert bounds.eta_star(FAMILY, 20, 0.5) == pytest.approx(0.67449 * 10 / np.sqrt(20), rel=1e-5)
    assert bounds.theorem_1(FAMILY, 20, 0.05, TRUNCATED) == pytest.approx(0.11853, abs=1e-5)
    # The printed bounds follow from the printed constants.
    assert bounds.theorem_1(FAMILY, 20, 0.05, 0.0001872) == pytest.approx(0.05629, abs=2e-5)
    assert bounds.corollary_3(FAMILY, 20, 0.0001872) == pytest.approx(0.00629, abs=2e-5)
    assert bounds.corollary_4(FAMILY, 20, constant=4.7e-29) == 0.05


@pytest.mark.parametrize(
    "prior",
    [
        stats.norm(47, 2),
        stats.norm(loc=30, scale=4),
        stats.triang(0, 40, 9),
        stats.triang(0.9, 30, 20),
    ],
)
def test_lipschitz_is_the_steepest_slope(prior):
    points = np.linspace(40, 55, 300_001)
    slopes = np.diff(prior.pdf(points)) / np.diff(points) / (prior.cdf(55) - prior.cdf(40))
    assert bounds.lipschitz(FAMILY, prior) == pytest.approx(abs(slopes).max(), rel=1e-3)


def test_lipschitz_of_a_product():
    assert bounds.lipschitz(LIFE, {"location": stats.triang(0.5, 15, 25)}) == pytest.approx(
        4 / 625 / 70
    )


def test_normalisation():
    least, most = bounds.normalisation(FAMILY, STOCKING, (25, 100))
    assert (least, most) == pytest.approx(
        (29.982113, dr.expected_loss(25, dr.Normal(55, 10), STOCKING))
    )
    least, most = bounds.normalisation(LIFE, RELIABILITY, (0, 100))
    assert (least, most) == pytest.approx((123.315 * 60 * np.log(1.5), 61.6575 * 170))


def test_the_simulated_radius():
    # With a safe interval this wide, the radius is nearly that of the uncut interval.
    assert bounds.eta_star(dr.Exponential((0, 1e4), 10), 5) == pytest.approx(
        -np.log(0.05), rel=0.01
    )


def test_corollary_2_goes_to_zero():
    alpha, eta, bound = bounds.corollary_2(FAMILY, [1e4, 1e8, 1e16], TRIANGLE)
    assert (alpha, eta) == (pytest.approx([1, 1e-2, 1e-6]), pytest.approx([0.1, 0.01, 1e-4]))
    assert bound == pytest.approx(alpha + eta * 15 * 4 / 225)


@pytest.mark.parametrize(
    ("family", "prior"), [(FAMILY, TRIANGLE), (LIFE, {"scale": stats.triang(0.5, 60, 70)})]
)
def test_sample_size_is_the_first_that_suffices(family, prior):
    n = bounds.sample_size(0.06, family, 0.05, prior)
    assert (
        bounds.theorem_1(family, n, 0.05, prior)
        <= 0.06
        < bounds.theorem_1(family, n - 1, 0.05, prior)
    )


def test_sample_size_for_bayes():
    assert bounds.sample_size(0.011, FAMILY, prior=TRIANGLE, method="bayes") == np.ceil(
        (40 / 15 / 0.011) ** 2
    )


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: bounds.sample_size(0.04, FAMILY), "never falls"),
        (lambda: bounds.theorem_1(dr.Normal(sd=1), 5), "bounded safe region"),
        (lambda: bounds.lipschitz(FAMILY, stats.uniform(44, 2)), "jumps inside"),
        (lambda: bounds.corollary_3(LIFE, 20), "give std="),
        (lambda: bounds.normalisation(FAMILY, STOCKING, (0, np.inf)), "bounds must be finite"),
    ],
)
def test_wrong_calls(call, text):
    with pytest.raises(ValueError, match=text):
        call()


@pytest.mark.parametrize(
    "prior", [stats.uniform(40, 15), TRIANGLE, TRUNCATED], ids=lambda p: p.dist.name
)
@pytest.mark.parametrize("n", [5, 20, 200])
def test_the_excess_mean_risk_respects_the_bounds(prior, n):
    limits = (50, 70)  # narrow, so that the normalised excess is not small for want of scale
    least, most = bounds.normalisation(FAMILY, STOCKING, limits)

    def costs(method, **options):
        study = dr.sweep(
            FAMILY, STOCKING, truth=prior, n_obs=n, methods=method, bounds=limits, keep_costs=True,
            replications=20_000, **options,
        )  # fmt: skip
        return study.costs["cost"].to_numpy() / (most - least)

    best = costs("bayes", prior=prior)
    limit = {
        "region_bayes": bounds.theorem_1(FAMILY, n, 0.05, prior),
        "bayes": bounds.corollary_3(FAMILY, n, prior),
        "plug_in": bounds.corollary_4(FAMILY, n, constant=1 / (100 * np.sqrt(2 * np.pi * np.e))),
    }
    for method, bound in limit.items():
        excess = costs(method) - best
        error = 4 * excess.std() / np.sqrt(len(excess)) + 1e-10
        assert -error <= excess.mean() <= bound + error
