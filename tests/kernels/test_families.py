"""Every family, censored or not: against SciPy's distributions, and against the reference."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from samples import METHODS
from scipy import integrate, optimize, special, stats

import drofast as dr

# The truth, a safe region around it, and SciPy's form of the family.
FAMILIES = {
    dr.Normal: ((50, 10), ((35, 70), (4, 25)), stats.norm),
    dr.Exponential: ((20, 30), ((5, 30), (10, 90)), stats.expon),
    dr.Poisson: ((6,), ((2, 15),), stats.poisson),
    dr.NegativeBinomial: (
        (9, 0.3),
        ((4, 20), (0.01, 1)),
        lambda m, d: stats.nbinom(1 / d, 1 / (1 + m * d)),
    ),
    dr.LogNormal: (
        (3, 0.4),
        ((2.3, 3.8), (0.15, 0.9)),
        lambda m, s: stats.lognorm(s, scale=np.exp(m)),
    ),
    dr.Gamma: ((5, 8), ((2, 12), (3, 20)), lambda k, s: stats.gamma(k, scale=s)),
    dr.Weibull: ((3, 40), ((1.5, 6), (25, 70)), lambda k, s: stats.weibull_min(k, scale=s)),
    dr.LogLogistic: ((6, 40), ((2.5, 12), (25, 70)), lambda k, s: stats.fisk(k, scale=s)),
}
LOSSES = [dr.Newsvendor(1, 9), dr.AgeReplacement(1, 12)]
every_family = pytest.mark.parametrize("kind", FAMILIES)
both_losses = pytest.mark.parametrize("loss", LOSSES, ids=["stock", "age"])
with_and_without_censoring = pytest.mark.parametrize("share", [0, 0.3])


def draw(kind, share, n=12):
    truth, _, distribution = FAMILIES[kind]
    data = distribution(*truth).rvs(n, random_state=np.random.default_rng(3)).astype(float)
    limit = distribution(*truth).isf(share) if share else np.inf
    return np.minimum(data, limit), data >= limit


def log_likelihood(kind, data, censored, *parameters):
    frozen = FAMILIES[kind][2](*(np.asarray(each)[..., None] for each in parameters))
    log_density = frozen.logpmf if kind._discrete else frozen.logpdf
    limits, counts = np.unique(data[censored], return_counts=True)
    return (
        log_density(data[~censored]).sum(axis=-1) + frozen.logsf(limits - kind._discrete) @ counts
    )


def expected_loss(kind, loss, x, *parameters):
    """From the integral of the survival function, by sums or by a fine Gauss rule."""
    frozen = FAMILIES[kind][2](*(np.asarray(each)[..., None] for each in parameters))
    start = {dr.Exponential: np.minimum(parameters[0], x)}.get(kind, 0.0)
    if kind is dr.Normal and isinstance(loss, dr.Newsvendor):
        start = np.minimum(parameters[0], x) - 12 * parameters[1]
    if x == np.inf:
        return loss.failure / frozen.mean()[..., 0]
    if kind._discrete:
        capped = frozen.sf(np.arange(x)).sum(axis=-1)
    else:
        nodes, weights = special.roots_legendre(120)
        start, shares = np.asarray(start)[..., None], (1 + nodes) / 2
        capped = (
            start
            + (x - start)
            * (frozen.sf(start + (x - start) * shares**2) @ (shares * weights))[..., None]
        )[..., 0]
    if isinstance(loss, dr.AgeReplacement):
        return (loss.planned + (loss.failure - loss.planned) * frozen.cdf(x)[..., 0]) / capped
    return loss.overage * (x - capped) + loss.underage * (frozen.mean()[..., 0] - capped)


def exact_objective(kind, data, censored, loss, region, decisions):
    """Adaptive quadrature in the logs of the parameters."""
    lows, highs = np.log(np.maximum(np.transpose(list(region.values())), 1e-3))
    grid = np.meshgrid(*np.exp(np.linspace(lows, highs, 60)).T)
    top = (log_likelihood(kind, data, censored, *grid) + np.log(grid).sum(axis=0)).max()

    def integrand(points):
        parameters = np.exp(points).T
        weight = np.exp(
            log_likelihood(kind, data, censored, *parameters) + points.sum(axis=1) - top
        )
        losses = [expected_loss(kind, loss, x, *parameters) for x in decisions]
        return (weight * np.array([np.ones_like(weight), *losses])).T

    mass, *totals = integrate.cubature(integrand, lows, highs, rtol=1e-9).estimate
    return np.array(totals) / mass


def assert_exact(kind, data, censored, loss, family=None):
    result = dr.solve(
        data, family or kind(*FAMILIES[kind][1]), loss, censored=censored, prior="flat"
    )
    step = 1 if kind._discrete else 2e-4 * result.x
    decisions = [np.inf] if result.x == np.inf else result.x + step * np.array([0, -1, 1])
    value, *around = exact_objective(kind, data, censored, loss, result.region, decisions)
    assert result.fun == pytest.approx(value, rel=1e-7)
    assert all(value < other for other in around)
    if around and not kind._discrete:
        assert abs(step * (around[0] - around[1]) / (sum(around) - 2 * value) / 2) < 1e-6 * result.x


@every_family
@both_losses
@with_and_without_censoring
def test_against_adaptive_quadrature(kind, loss, share):
    if kind is dr.Exponential:  # cubature is slow across its kink, so keep the decision above it
        loss = dr.AgeReplacement(1, 2) if isinstance(loss, dr.AgeReplacement) else loss
    assert_exact(kind, *draw(kind, share), loss)


@pytest.mark.parametrize("kind", [dr.Weibull, dr.LogNormal, dr.Gamma])
@pytest.mark.parametrize(("failures", "units"), [(5, 105), (30, 4000)])
def test_the_ridge_of_heavy_censoring(kind, failures, units):
    lives = np.r_[10 * np.linspace(0.1, 0.98, failures) ** 0.4, np.full(units - failures, 10)]
    assert_exact(kind, lives, np.arange(units) >= failures, dr.AgeReplacement(1, 300), kind())


def test_heavy_ties():
    lives = np.repeat([100.0, 200, 300, 300], [3, 40, 90, 60])
    assert_exact(dr.Weibull, lives, np.arange(193) >= 133, LOSSES[1], dr.Weibull())


@pytest.mark.parametrize("kind", [kind for kind in FAMILIES if kind is not dr.Exponential])
def test_a_profile_interval_ends_at_its_threshold(kind):
    data, censored = draw(kind, 0.3, n=60)
    truth = np.array(FAMILIES[kind][0], float)
    region = dr.solve(data, kind(), LOSSES[0], "plug_in", censored=censored).region

    def highest(position=None, end=None):
        def negated(logs):
            return -log_likelihood(
                kind,
                data,
                censored,
                *np.where(np.arange(len(truth)) == position, end or 1, np.exp(logs)),
            )

        return -optimize.minimize(negated, np.log(truth), method="Nelder-Mead", tol=1e-10).fun

    threshold = stats.chi2.isf(0.05 / len(truth), 1) * (1 + len(truth) / np.sum(~censored))
    drops = [highest() - highest(i, end) for i, ends in enumerate(region.values()) for end in ends]
    assert drops == pytest.approx([threshold / 2] * len(drops), abs=1e-7)


@pytest.mark.parametrize(
    "kind", [dr.LogNormal, dr.Weibull, dr.Normal, dr.NegativeBinomial, dr.Gamma]
)
@pytest.mark.parametrize("loss", [*LOSSES, dr.Newsvendor(3, 1), dr.AgeReplacement(9, 1)], ids=repr)
def test_the_worst_case_is_the_worst_on_a_fine_grid(kind, loss):
    safe = FAMILIES[kind][1]
    everywhere = kind(*np.meshgrid(*(np.linspace(*ends, 150) for ends in safe)))
    decisions = np.rint(FAMILIES[kind][2](*FAMILIES[kind][0]).ppf([0.2, 0.5, 0.9]))
    found = dr.solve(None, kind(*safe), loss, "prior_minimax", bounds=(decisions, decisions)).fun
    on_grid = dr.expected_loss(decisions[:, None, None], everywhere, loss).max(axis=(1, 2))
    assert (found >= on_grid * (1 - 1e-12)).all()
    assert found == pytest.approx(on_grid, rel=1e-4)


def test_a_worst_case_inside_an_edge():
    family, loss = dr.Weibull((0.3, 30), (40, 50)), dr.AgeReplacement(1, 2)
    result = dr.solve(None, family, loss, "prior_minimax")
    # The mean life is shortest, and never replacing dearest, at a shape of about 2.17.
    shortest = 40 * optimize.minimize_scalar(special.gamma, (1, 2)).fun
    assert dr.solve(None, family, loss, "prior_minimax", bounds=(1e4, 1e4)).fun == pytest.approx(
        2 / shortest, rel=1e-9
    )
    assert result.fun <= 2 / shortest * (1 + 1e-9)


def assert_parity(kind, share, loss, method, family=None, x_tolerance=1e-9, **options):
    data, censored = draw(kind, share)
    problem = data, family or kind(*FAMILIES[kind][1]), loss, method
    fast, slow = (
        solve(*problem, censored=censored, **options) for solve in (dr.solve, dr.reference.solve)
    )
    assert fast.x == pytest.approx(slow.x, rel=x_tolerance)
    assert fast.fun == pytest.approx(slow.fun, rel=1e-9)
    for name, ends in fast.region.items():
        assert ends == pytest.approx(slow.region[name], rel=1e-9)
        assert fast.estimate[name] == pytest.approx(slow.estimate[name], rel=1e-8, nan_ok=True)


@every_family
@both_losses
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rule", [None, dr.Trapezoid(9), dr.Grid(points=12)], ids=repr)
def test_parity_of_methods_and_rules(kind, loss, method, rule):
    # The reference places a searched worst case, and with it the slope, to about eight digits.
    tolerance = 1e-7 if "minimax" in method else 1e-9
    assert_parity(
        kind,
        0.3 * (rule is None or method == "region_bayes"),
        loss,
        method,
        None,
        tolerance,
        rule=rule,
    )


@every_family
@with_and_without_censoring
def test_parity_of_other_options(kind, share):
    truth, rule = FAMILIES[kind][0], dr.Trapezoid(15)
    assert_parity(kind, share, LOSSES[0], "region_bayes", kind(), prior="jeffreys", rule=rule)
    assert_parity(kind, share, LOSSES[0], "region_bayes", shape="ball", rule=rule, integer=True)
    for loss, optimizer in zip(LOSSES, ["golden", "brent"], strict=True):
        assert_parity(kind, share, loss, "bayes", None, 1e-6, optimizer=optimizer, rule=rule)
    for position in range(len(truth)) if len(truth) > 1 else ():
        partly_known = kind(*(value if i == position else None for i, value in enumerate(truth)))
        assert_parity(kind, share, LOSSES[0], "region_bayes", partly_known)


COVERAGE = runpy.run_path(str(Path(__file__).parents[2] / "tools/measure_coverage.py"))


@pytest.mark.parametrize("truth", COVERAGE["TRUTHS"], ids=repr)
@pytest.mark.parametrize("share", COVERAGE["CENSORED_SHARES"])
def test_coverage_is_within_a_point_from_ten_values_up(truth, share):
    for known in [None, *(name for name, _ in truth._items() if len(truth.parameters) > 1)]:
        assert COVERAGE["coverage"](truth, 10, share, count=8000, known=known) > 0.94


@both_losses
def test_an_infinite_mean_is_named(solve, loss):
    heavy, light = (stats.fisk(shape, scale=10).ppf(np.arange(1, 10) / 10) for shape in (1.2, 6))
    result = solve([heavy, light], dr.LogLogistic(), loss, errors="ignore")
    assert result.status.tolist() == [dr.Status.INFINITE_MEAN, dr.Status.OK]
    assert result.region["shape"][0][0] < 1
    assert solve(heavy, dr.LogLogistic(shape=(1.1, 9)), loss).success
    with pytest.raises(ValueError, match="the mean may be infinite"):
        solve(None, dr.LogLogistic(1, 10), loss)
    with pytest.raises(ValueError, match="shape must be above 1"):
        dr.expected_loss(5, dr.LogLogistic(0.9, 10), loss)
