"""Counts, exposures, intervals and late entry."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import drofast as dr

NAN, INF = np.nan, np.inf
LOSS, PARTS = dr.Newsvendor(2, 10), dr.AgeReplacement(1, 10)
Y = np.array([12.0, 7, 19, 9, 15, 26, 11, 14])
OUT = np.array([0, 0, 1, 0, 0, 0, 1, 0], bool)
WHOLE = np.array([2, 1, 3, 0, 1, 1, 2, 4])
WEIGHTS = np.array([0.4, 1.5, 0.9, 2.2, 1, 0.7, 1.3, 3])
SIZES = np.array([1.0, 0.5, 1.4, 0.8, 1.2, 1.5, 0.7, 1])
INSPECTED = {"censored": [1, 1, 1, 0, 1, 1, 1, 0], "upper": [15, 12, NAN, NAN, 19, INF, 14, NAN]}
ENTRY = np.array([3, NAN, 10, 2, NAN, 12, 1, 6])
# With the distribution of an observation at these parameters and this exposure.
LAWS = {
    dr.Normal: lambda a, b, e: stats.norm(a * e, b * np.sqrt(e)),
    dr.Poisson: lambda a, b, e: stats.poisson(a * e),
    dr.NegativeBinomial: lambda a, b, e: stats.nbinom(e / b, 1 / (1 + a * b)),
    dr.Gamma: lambda a, b, e: stats.gamma(a * e, scale=b),
    dr.LogNormal: lambda a, b, e: stats.lognorm(b, scale=np.exp(a)),
    dr.Weibull: lambda a, b, e: stats.weibull_min(a, scale=b),
    dr.LogLogistic: lambda a, b, e: stats.fisk(a, scale=b),
    dr.Exponential: lambda a, b, e: stats.expon(0, a),
}
EXPOSED = [dr.Normal(), dr.Poisson(), dr.NegativeBinomial(), dr.Gamma()]
LIVES = [
    dr.Normal(),
    dr.Gamma(),
    dr.LogNormal(),
    dr.Weibull(),
    dr.LogLogistic(shape=(1.5, 30)),
    dr.Exponential(0),
]
ALL = [
    *EXPOSED[1:3],
    *LIVES,
    dr.Exponential(),
    dr.Gamma(shape=6),
    dr.Weibull(shape=3),
    dr.Normal(mean=13),
    dr.Normal(sd=5),
]
CASES = [
    *((family, {"counts": WEIGHTS, "censored": OUT}) for family in ALL[:8]),
    *((family, {"exposure": SIZES, "counts": WEIGHTS}) for family in EXPOSED),
    *((family, {"exposure": SIZES, "censored": OUT}) for family in EXPOSED),
    *((family, {"entry": ENTRY, "censored": OUT, "counts": 3 * WEIGHTS}) for family in LIVES),
    *((family, INSPECTED | {"entry": ENTRY, "counts": 3 * WEIGHTS}) for family in LIVES),
]
cases = pytest.mark.parametrize(
    ("family", "details"),
    CASES,
    ids=lambda each: "+".join(each) if isinstance(each, dict) else str(each),
)


def numbers(result):
    return np.r_[
        result.x, result.fun, np.ravel(list(result.region.values())), list(result.estimate.values())
    ]


def log_likelihood(family, details, a, b):
    """From SciPy's distributions."""
    filled = {"counts": 1, "exposure": 1, "censored": 0, "upper": NAN, "entry": NAN} | details
    total = 0
    for y, count, size, censored, upper, entry in np.broadcast(
        Y, *(filled[name] for name in ("counts", "exposure", "censored", "upper", "entry"))
    ):
        law = LAWS[type(family)](a, b, size)
        if censored:
            chance = law.sf(y - family._discrete) - (law.sf(upper) if upper < INF else 0)
        else:
            chance = law.pmf(y) if family._discrete else law.pdf(y)
        with np.errstate(divide="ignore"):
            total = total + count * (np.log(chance) - (law.logsf(entry) if entry > 0 else 0))
    return total


@pytest.mark.parametrize("family", ALL, ids=str)
@pytest.mark.parametrize("censored", [None, OUT], ids=["complete", "censored"])
@pytest.mark.parametrize("method", ["region_bayes", "region_minimax", "plug_in"])
def test_whole_counts_are_repeated_rows(family, censored, method):
    counted = dr.solve(Y, family, LOSS, method, counts=WHOLE, censored=censored)
    flags = None if censored is None else censored.repeat(WHOLE)
    repeated = dr.solve(Y.repeat(WHOLE), family, LOSS, method, censored=flags)
    assert_allclose(numbers(counted), numbers(repeated), rtol=1e-6, atol=1e-9)
    assert counted.n_obs == WHOLE.sum()


@cases
def test_against_quadrature(family, details):
    result = dr.solve(Y, family, LOSS, **details)
    nodes, weights = np.polynomial.legendre.leggauss(70)
    axes = [low + (high - low) * (nodes + 1) / 2 for low, high in result.region.values()]
    a, b = axes[0][:, None], axes[-1][None, :]
    level = log_likelihood(family, details, a, b)
    mass = np.exp(level - level.max()) * np.outer(weights, weights)

    def served(x):
        return (mass * LAWS[type(family)](a, b, 1).cdf(x)).sum() / mass.sum() - 10 / 12

    assert result.x == pytest.approx(optimize.brentq(served, 0, 500, xtol=1e-10), rel=1e-6)


@cases
def test_parity_with_the_reference(family, details):
    ours, theirs = (solve(Y, family, LOSS, **details) for solve in (dr.solve, dr.reference.solve))
    assert_allclose(numbers(ours), numbers(theirs), rtol=1e-6, atol=1e-8)
    assert ours.n_obs == theirs.n_obs


@pytest.mark.parametrize("family", ALL[8:], ids=str)
def test_parity_of_weighted_pivots(family):
    details = {"counts": WEIGHTS, "exposure": SIZES if family._exposure_powers else None}
    ours, theirs = (solve(Y, family, LOSS, **details) for solve in (dr.solve, dr.reference.solve))
    assert_allclose(numbers(ours), numbers(theirs), rtol=1e-6)


@pytest.mark.parametrize("method", ["bayes", "region_minimax", "plug_in"])
def test_parity_of_replacement_after_inspections(method):
    options = INSPECTED | {"entry": ENTRY, "counts": 3 * WEIGHTS}
    ours, theirs = (
        solve(Y, dr.Weibull(), PARTS, method, **options) for solve in (dr.solve, dr.reference.solve)
    )
    assert_allclose(numbers(ours), numbers(theirs), rtol=1e-6)


def test_exposure_is_a_change_of_period(solve):
    """A cover of three periods is an exposure of a third."""
    fit = solve(Y, dr.Normal(), LOSS, exposure=1 / 3).estimate
    assert (fit["mean"], fit["sd"]) == pytest.approx((3 * Y.mean(), 3**0.5 * Y.std(ddof=1)))
    region = solve(Y, dr.Poisson(), LOSS, exposure=SIZES).region["mean"]
    assert region == pytest.approx(
        stats.gamma.ppf([0.025, 0.975], Y.sum() + np.array([0, 1])) / SIZES.sum()
    )


@pytest.mark.parametrize(
    ("family", "law"), [(dr.Normal(), stats.norm), (dr.Weibull(), stats.weibull_min)]
)
def test_left_censoring_fits_as_scipy_does(solve, family, law):
    data = stats.CensoredData(Y[2:], left=[8, 10])
    theirs = law.fit(data, **({} if law is stats.norm else {"floc": 0}))
    details = {"censored": np.arange(8) < 2, "upper": np.r_[8, 10, [NAN] * 6]}
    fit = solve(np.r_[-INF, -INF, Y[2:]], family, LOSS, "plug_in", **details).estimate
    assert list(fit.values()) == pytest.approx([theirs[0], theirs[-1]], rel=1e-4)


def test_a_users_family_takes_them_too():
    family = dr.ScipyFamily(stats.weibull_min, loc=0)
    details = INSPECTED | {"entry": ENTRY, "counts": 3 * WEIGHTS}
    theirs, ours = (
        dr.solve(Y, each, LOSS, "plug_in", **details) for each in (family, dr.Weibull())
    )
    assert theirs.x == pytest.approx(ours.x, rel=1e-5)


def test_batches_and_counts_of_millions(rng):
    data, counts = rng.weibull(2, (300, 8)), rng.integers(1, 4, (300, 8)) * 10**6
    batch = dr.solve(data, dr.Weibull(), PARTS, counts=counts, entry=data / 9)
    ragged = dr.solve(
        [data[7], data[8, :5]],
        dr.Weibull(),
        PARTS,
        counts=[counts[7], counts[8, :5]],
        entry=[data[7] / 9, data[8, :5] / 9],
    )
    assert batch.x[7] == ragged.x[0]
    assert_allclose(
        batch.fun,
        dr.solve(data, dr.Weibull(), PARTS, "plug_in", counts=counts, entry=data / 9).fun,
        rtol=1e-4,
    )


@pytest.mark.parametrize("family", ["normal", "poisson", "gamma", "negative_binomial", "weibull"])
def test_regions_cover_the_truth(family, rng):
    kind, shape = dr.families.BY_NAME[family], (1500, 24)
    truth = {"gamma": (4, 3), "negative_binomial": (12, 0.3), "weibull": (2, 10)}.get(
        family, (12, 3)
    )
    sizes = rng.uniform(0.5, 2, shape) if kind._exposure_powers else None
    data = LAWS[kind](*truth, sizes).rvs(shape, random_state=rng)
    details = {"exposure": sizes}
    if sizes is None:  # inspected every four units of time
        data = data // 4 * 4
        details = {"censored": np.ones(shape, bool), "upper": data + 4}
    region = dr.solve(data, kind(), LOSS, errors="ignore", **details).region
    inside = [
        (low <= true) & (true <= high)
        for (low, high), true in zip(region.values(), truth, strict=False)
    ]
    assert 0.935 < np.all(inside, axis=0).mean() < 0.985


@pytest.mark.parametrize(
    ("family", "details", "words"),
    [
        (dr.Normal(), {"counts": -WHOLE}, "zero or more"),
        (dr.Normal(), {"counts": [1, 2]}, "same layout"),
        (dr.Normal(), {"exposure": 0 * SIZES}, "positive"),
        (dr.Weibull(), {"exposure": SIZES}, "exposure fits"),
        (dr.Weibull(), {"upper": Y + 1}, "censored is not True"),
        (dr.Weibull(), {"upper": Y - 1, "censored": OUT}, "at least its value"),
        (dr.Weibull(), {"entry": Y + 1}, "no later than"),
        (dr.Poisson(), {"entry": ENTRY}, "continuous"),
        (dr.Normal(), {"counts": WHOLE, "estimators": dr.WeightedMean(SIZES)}, "own estimator"),
    ],
)
def test_wrong_details(family, details, words):
    with pytest.raises(ValueError, match=words):
        dr.solve(Y, family, LOSS, **details)


@pytest.mark.parametrize("family", LIVES[:3], ids=str)
@pytest.mark.parametrize("shape", [1.5, 12])
def test_parity_where_every_unit_has_its_own_ages(family, shape, rng):
    lives = 100 * rng.weibull(shape, 24)
    entry = np.where(np.arange(24) % 2, lives * rng.uniform(0.1, 0.9, 24), NAN)
    inspected = {"censored": np.arange(24) > 3, "upper": np.r_[[NAN] * 8, lives[8:] + 9]}
    for details in ({"entry": entry}, inspected | {"entry": entry}):
        ours, theirs = (
            solve(lives, family, LOSS, **details) for solve in (dr.solve, dr.reference.solve)
        )
        assert_allclose(numbers(ours), numbers(theirs), rtol=1e-7)


@pytest.mark.parametrize(
    ("family", "lives", "share", "status"),
    [
        (dr.Normal(), [3, 5, 8, 12, 20, 41, 90, 260], 0.4, "NO_ESTIMATE"),
        (dr.Gamma(), [3, 5, 8, 12, 20, 41, 90, 260], 0.7, "NO_ESTIMATE"),
        (dr.Normal(), Y, 0.6, "UNBOUNDED_REGION"),
    ],
    ids=str,
)
def test_a_likelihood_that_levels_off_after_late_entry(solve, family, lives, share, status):
    result = solve([lives], family, LOSS, entry=share * np.array([lives]), errors="ignore")
    assert result.status[0] == dr.Status[status]


def test_replacement_with_an_unknown_start_after_late_entry():
    ours, theirs = (
        solve(Y, dr.Exponential(), PARTS, entry=ENTRY) for solve in (dr.solve, dr.reference.solve)
    )
    assert_allclose(numbers(ours), numbers(theirs), rtol=1e-6)
