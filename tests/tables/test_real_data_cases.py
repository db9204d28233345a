"""Counts, skew, sell-outs and survivors: expected values, and inputs that break other tools."""

import numpy as np
import pytest
from samples import STOCKING
from scipy import optimize, stats

import drofast as dr
from drofast import Status

NINETY, AGEING = dr.Newsvendor(1, 9), dr.AgeReplacement(1, 5)
SPARSE, SOLD = [0, 0, 0, 0, 2, 0, 0], [4, 23, 27, 27, 26, 30, 30, 30, 30, 30]
# Ball bearing lives in millions of revolutions: Lieblein and Zelen (1956).
BEARINGS = np.array([
    17.88, 28.92, 33.0, 41.52, 42.12, 45.6, 48.4, 51.84, 51.96, 54.12, 55.56, 67.8, 68.64, 68.64,
    68.88, 84.12, 93.12, 98.64, 105.12, 105.84, 127.92, 128.04, 173.4,
])  # fmt: skip
# Hours of 70 engine fans, from Meeker and Escobar (1998): failures, then survivors with counts.
FAILED_FANS = [450, 1150, 1150, 1600, 2070, 2070, 2080, 3100, 3450, 4600, 6100, 8750]
RUNNING_FANS = {
    460: 1, 1560: 1, 1660: 1, 1850: 5, 2030: 3, 2200: 1, 3000: 4, 3200: 1, 3750: 2, 4150: 4,
    4300: 4, 4850: 4, 5000: 3, 6100: 3, 6300: 1, 6450: 2, 6700: 1, 7450: 1, 7800: 2, 8100: 2,
    8200: 1, 8500: 3, 8750: 2, 9400: 1, 9900: 1, 10100: 3, 11500: 1,
}  # fmt: skip
FANS = np.r_[FAILED_FANS, np.repeat(list(RUNNING_FANS), list(RUNNING_FANS.values()))]
FANS_RUNNING = np.arange(70) >= 12
GIVEN = {"region": {"mean": (3, 8)}}
FIVE_OF_105, AFTER_FIVE = np.r_[1:6, [6] * 100], np.arange(105) >= 5


@pytest.mark.parametrize(
    ("data", "family", "loss", "options", "x", "fun"),
    [
        ([6, 5, 7, 5, 0, 7, 7, 4, 5, 9], dr.Poisson(), NINETY, GIVEN, 9, 4.7241206),
        (SPARSE, dr.Poisson(), NINETY, {}, 1, 1.4707522),
        ([0] * 7, dr.Poisson(), NINETY, {}, 1, 1.0060040),
        (
            SOLD, dr.Normal(), NINETY,
            {"region": {"mean": (20, 40), "sd": (3, 18)}, "censored": np.arange(10) > 4},
            49.1468732, 25.8404556,
        ),
        (None, dr.Poisson(6), dr.Newsvendor(1, 4), {}, 8, 3.570106945770946),
        (None, dr.LogNormal(6, 0.3), dr.Newsvendor(1, 0.1765), {}, 295.626644807, 29.4425435821),
        (None, dr.Weibull(2.5, 1000), AGEING, {}, 493.04696, 0.00346204273879),
        (None, dr.Exponential(0, 100), AGEING, {}, np.inf, 0.05),
    ],
)  # fmt: skip
def test_expected_values(solve, data, family, loss, options, x, fun):
    result = solve(data, family, loss, **options)
    assert (result.x, result.fun) == pytest.approx((x, fun), rel=5e-8)


def test_more_expected_values(solve):
    bearings = solve(BEARINGS, dr.Weibull(), AGEING, region={"shape": (1.4, 3), "scale": (62, 106)})
    assert (round(bearings.x, 4), round(bearings.fun, 8)) == (42.6193, 0.04842957)
    region = {"shape": (0.6, 1.8), "scale": (12000, 100000)}
    fans = solve(FANS, dr.Weibull(), dr.AgeReplacement(1, 50), region=region, censored=FANS_RUNNING)
    assert (fans.x, round(fans.fun, 8), fans.n_obs) == (np.inf, 0.00153705, 70)
    assert (
        solve(None, dr.NegativeBinomial(600, (830**2 - 600) / 600**2), dr.Newsvendor(1, 19)).x
        == 2269
    )
    assert solve(SPARSE, dr.Poisson(), NINETY).region["mean"] == pytest.approx(
        (0.0346013, 1.0320982), abs=1e-7
    )
    assert solve([0] * 7, dr.Poisson(), NINETY).region["mean"] == pytest.approx(
        (0, 0.5269828), abs=1e-7
    )
    # The loss at (1, 2) less that at (1, 1) is the expected shortage.
    losses = dr.expected_loss(4, dr.Gamma(2, 3), dr.Newsvendor(1, [1, 2]))
    assert losses[1] - losses[0] == pytest.approx(2.635971381157268, rel=1e-13)


@pytest.mark.parametrize(
    ("data", "censored", "shape", "scale", "tolerance"),
    [
        (BEARINGS, None, 2.102, 81.875, 2e-4),
        (FANS, FANS_RUNNING, 1.0584458, 26296.845, 1e-7),
        (FIVE_OF_105, AFTER_FIVE, 1.2155449, 71.832225, 1e-7),
    ],
)
def test_weibull_estimates(solve, data, censored, shape, scale, tolerance):
    # Plug-in decisions are quantiles, and two of them give away the estimates.
    hazards = np.array([1, np.e])
    first, second = solve(
        data, dr.Weibull(), dr.Newsvendor(1, np.expm1(hazards)), "plug_in", censored=censored
    ).x
    assert (1 / np.log(second / first), first) == pytest.approx((shape, scale), rel=tolerance)


def status_of(solve, data, family, loss=NINETY, **options):
    return solve(data, family, loss, errors="ignore", **options).status


def test_sparse_demand(solve):
    assert status_of(solve, SPARSE, dr.NegativeBinomial()) == Status.UNBOUNDED_REGION
    assert solve(SPARSE, dr.NegativeBinomial(mean=(0, 1)), NINETY).success
    assert solve([0] * 7, dr.Poisson(), NINETY, "plug_in").x == 0
    assert solve([0] * 7, dr.NegativeBinomial(dispersion=1e-9), NINETY).x == 1
    for family in (dr.Normal(), dr.Exponential(), dr.NegativeBinomial()):
        with pytest.warns(dr.SolveWarning, match="DEGENERATE"):
            assert solve([0] * 7, family, NINETY).x == 0


@pytest.mark.parametrize("family", [dr.LogNormal(), dr.Gamma(), dr.Weibull()], ids=repr)
def test_a_constant_series(solve, family):
    with pytest.warns(dr.SolveWarning, match="DEGENERATE"):
        orders = solve([7.3] * 5, family, NINETY), solve([7.3] * 5, family, NINETY, integer=True)
    assert [(order.x, order.fun) for order in orders] == [(7.3, 0), (8, pytest.approx(0.7))]
    with pytest.warns(dr.SolveWarning, match="DEGENERATE"):
        ages = solve([8] * 5, family, dr.AgeReplacement([1, 6], 5))
    assert (ages.x.tolist(), ages.fun.tolist()) == ([8, np.inf], [1 / 8, 5 / 8])


@pytest.mark.parametrize("data", [[5] * 12, [4, 5, 6, 5] * 3])
def test_counts_less_dispersed_than_poisson(solve, data):
    result = solve(data, dr.NegativeBinomial(), NINETY, "plug_in")
    assert result.region["dispersion"][0] == 0
    assert (result.x, result.fun) == pytest.approx(
        (8, solve(None, dr.Poisson(5), NINETY).fun), rel=1e-9
    )
    assert solve(data, dr.NegativeBinomial(), NINETY).fun > solve(data, dr.Poisson(), NINETY).fun


def test_a_poisson_mean_of_a_million(solve, rng):
    data = rng.poisson(1e6, 20)
    assert solve(None, dr.Poisson(1e6), NINETY).x == stats.poisson.ppf(0.9, 1e6)
    result = solve(data, dr.Poisson((9e5, 11e5)), NINETY, "bayes")
    assert result.x == stats.nbinom.ppf(0.9, data.sum() + 1, 20 / 21)


@pytest.mark.parametrize(
    ("data", "family"),
    [
        ([1, 2.5, 3], dr.Poisson()),
        ([1, 2.5, 3], dr.NegativeBinomial()),
        ([1, -2, 3], dr.Poisson()),
        ([1, 0, 3], dr.LogNormal()),
        ([1, 0, 3], dr.Gamma()),
        ([1, -1, 3], dr.Weibull()),
    ],
    ids=repr,
)
def test_values_outside_the_support(solve, data, family):
    assert status_of(solve, data, family) == Status.OUTSIDE_SUPPORT
    censored = status_of(solve, data, family, censored=[0, 1, 0], method="plug_in")
    assert censored == (Status.OK if data[1] == 0 else Status.OUTSIDE_SUPPORT)  # "at least zero"


@pytest.mark.parametrize("family", ["normal", "negative_binomial", "lognormal", "gamma", "weibull"])
def test_one_short_series_among_many(family, rng):
    series = list(1 + rng.poisson(30, (2000, 12)))
    with pytest.warns(dr.SolveWarning, match="2001 instances: 1 TOO_FEW"):
        result = dr.newsvendor([*series[:700], [31], *series[700:]], 1, 9, family=family)
    assert np.flatnonzero(~result.success).tolist() == [700]
    alone = dr.newsvendor(series[700], 1, 9, family=family)
    assert result.x[701] == pytest.approx(alone.x, rel=1e-9)  # the batch may use a table


def test_an_order_is_never_negative(solve):
    assert solve(None, dr.Normal(0.5, 0.5), dr.Newsvendor(9, 1)).x == 0
    assert solve([0, 1, 0, 1, 0, 1], dr.Normal(), dr.Newsvendor(9, 1), integer=True).x == 0


@pytest.mark.parametrize("kind", [dr.Weibull, dr.Gamma, dr.LogNormal, dr.Normal])
def test_too_few_failures(solve, kind):
    lives = [3, 5, 6, 8, 9]
    assert status_of(solve, lives, kind(), AGEING, censored=[1, 1, 1, 1, 0]) == Status.NO_ESTIMATE
    assert status_of(solve, lives, kind(), AGEING, censored=[1] * 5) == Status.ALL_CENSORED


def test_the_remedies_for_too_few_failures_work(solve):
    lives, safe = [3, 5, 6, 8, 9], dr.Weibull((2, 4), (5, 30))
    assert solve(lives, dr.Weibull(shape=3), AGEING, censored=[1, 1, 1, 1, 0]).success
    survived = solve(lives, safe, AGEING, "bayes", censored=[1] * 5)
    assert survived.x > solve(None, safe, AGEING, "prior_bayes").x


def test_a_region_that_runs_away_says_so(solve):
    status = status_of(solve, [1] + [50] * 30, dr.Weibull(), AGEING, censored=np.arange(31) > 0)
    assert status == Status.UNBOUNDED_REGION


def test_a_cost_rate_that_is_infinite_says_so(solve):
    assert (
        status_of(solve, None, dr.Weibull(2, (0, 9)), AGEING, method="prior_bayes")
        == Status.NOT_CONVERGED
    )


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal"])
@pytest.mark.parametrize("unit", [1e-5, 1e7])
def test_the_unit_of_time_does_not_matter(family, unit):
    lives, options = np.minimum(BEARINGS, 100), {"family": family, "censored": BEARINGS > 100}
    plain, scaled = (
        dr.replacement(lives, 1, 20, **options),
        dr.replacement(unit * lives, 1, 20, **options),
    )
    assert (scaled.x / unit, scaled.fun * unit) == pytest.approx((plain.x, plain.fun), rel=1e-8)


def test_assets_with_and_without_a_best_age(solve):
    shapes = np.array([0.7, 1, 1.5, 4])
    result = solve(None, dr.Weibull(shapes, 100), AGEING)
    assert np.isinf(result.x).tolist() == [True, True, False, False]
    assert result.fun[:2] == pytest.approx(5 / stats.weibull_min.mean(shapes[:2], scale=100))
    # At the best age, the hazard times the extra cost of a failure equals the cost rate.
    hazards = shapes[2:] / 100 * (result.x[2:] / 100) ** (shapes[2:] - 1)
    assert 4 * hazards == pytest.approx(result.fun[2:], rel=1e-9)
    assert solve(None, dr.Weibull(4, 100), dr.AgeReplacement(5, [5, 1])).x.tolist() == [np.inf] * 2


@pytest.mark.parametrize("optimizer", [None, "brent", "golden"])
@pytest.mark.parametrize("share", [0.001, 0.02, 0.05, 0.5])
def test_the_better_of_two_local_minima_wins(solve, share, optimizer):
    scales, weights = np.array([[10], [100]]), np.array([share, 1 - share])
    loss = dr.AgeReplacement(1, 30)
    options = {"rule": dr.Grid(points=2), "prior": weights, "optimizer": optimizer}
    result = solve(None, dr.Weibull(25, (10, 100)), loss, "prior_bayes", **options)
    ages = np.geomspace(1, 300, 20_001)
    rates = weights @ dr.reference.expected_loss(ages, dr.Weibull(25, scales), loss)
    assert result.x == pytest.approx(ages[rates.argmin()], rel=1e-3)
    assert rates.min() * (1 - 1e-6) <= result.fun <= rates.min() * (1 + 1e-12)


def test_a_local_minimum_that_never_replacing_beats(solve):
    family, loss = dr.LogNormal(0, 0.8), dr.AgeReplacement(1, 5)
    local = optimize.minimize_scalar(dr.expected_loss, bounds=(0.1, 1), args=(family, loss))
    assert 0.2 < local.x < 0.9
    assert solve(None, family, loss).x == np.inf
    assert solve(None, family, loss, bounds=(0, 1)).x == pytest.approx(local.x, rel=1e-4)


@pytest.mark.parametrize(
    "family", [dr.Normal(), dr.Exponential(), dr.Gamma(), dr.Weibull()], ids=repr
)
@pytest.mark.parametrize(
    "loss", [STOCKING, dr.Newsvendor(9, 1), dr.AgeReplacement(1, 30)], ids=repr
)
@pytest.mark.parametrize("method", ["region_bayes", "region_minimax"])
def test_integer_gives_the_best_whole_number(family, loss, method):
    data, wholes = BEARINGS / 9, np.arange(1.0, 40)
    result = dr.solve(data, family, loss, method, integer=True, bounds=(0.5, 39.5))
    objective = dr.solve(data, family, loss, method, bounds=(wholes, wholes)).fun
    assert (result.x, result.fun) == pytest.approx(
        (wholes[objective.argmin()], objective.min()), rel=1e-8
    )


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"censored": [0, 1]}, ValueError, "one flag for each value"),
        ({"censored": [0, 2, 0]}, ValueError, "True or False"),
        ({"censored": ["no", "yes", "no"]}, TypeError, "boolean array"),
        (
            {"censored": [0, 1, 0], "estimators": dr.WeightedMean([1, 2, 3])},
            ValueError,
            "does not fit",
        ),
        ({"integer": True, "bounds": (0.2, 0.8)}, ValueError, "no whole number"),
        ({"integer": "yes"}, TypeError, "integer must be True or False"),
    ],
)
def test_wrong_calls(options, error, text):
    with pytest.raises(error, match=text):
        dr.solve([1, 2, 4], dr.Normal(), NINETY, **options)


def test_censoring_in_a_ragged_batch(solve):
    flags = [np.arange(10) > 4, [False] * 3]
    batch = solve([SOLD, SOLD[:3]], dr.Normal(), NINETY, censored=flags)
    assert batch.x[0] == solve(SOLD, dr.Normal(), NINETY, censored=flags[0]).x
    assert batch.x[1] == solve(SOLD[:3], dr.Normal(), NINETY).x
