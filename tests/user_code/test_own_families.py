"""Users' families on the kernels: against built-in ones, SciPy's path, and independent sums."""

import math
import signal
import threading
from itertools import pairwise

import densities
import numba
import numpy as np
import pytest
from densities import CASES
from numpy.testing import assert_allclose, assert_array_equal
from samples import METHODS
from scipy import integrate, optimize, special, stats

import drofast as dr
from drofast._api import routes
from drofast._call.arguments import build_problem
from drofast._engine.user_models import compiled_functions, with_unknowns_first
from drofast._user_code.scipy_formulas import formula_of
from drofast._user_code.special_functions import BORROWED, machine_code
from drofast._user_code.tracing import trace

STOCK, PARTS = dr.Newsvendor(1, 9), dr.AgeReplacement(1, 10)
LIVES = CASES["weibull"].draw(3)
SAFE = {"shape": (1.2, 6), "scale": (50, 200)}
OWN = dr.CustomFamily(densities.weibull, SAFE, log_survival=densities.weibull_survival)
INSPECTED = {"censored": LIVES > 0, "upper": np.where(LIVES < 140, LIVES + 15, np.inf)}


@pytest.fixture
def kernels_alone(monkeypatch):
    """Or SciPy's path would answer for the kernels where they fail."""
    monkeypatch.setattr(routes, "_solve_generally", None)


def penalised(x, demand):
    return 2 * (x - demand) if x >= demand else 30 + 5 * (demand - x)


def assert_same(found, right, tolerance=1e-6):
    assert np.all(found.success)
    assert_allclose([found.x, found.fun], [right.x, right.fun], tolerance)
    assert_allclose(list(found.region.values()), list(right.region.values()), tolerance)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("loss", [STOCK, PARTS], ids=repr)
@pytest.mark.parametrize(
    "survival", [None, densities.weibull_survival], ids=["density", "survival"]
)
@pytest.mark.usefixtures("kernels_alone")
def test_every_method_as_the_built_in_family(survival, loss, method):
    own = dr.CustomFamily(densities.weibull, SAFE, log_survival=survival)
    assert_same(
        dr.solve(LIVES, own, loss, method), dr.solve(LIVES, dr.Weibull(**SAFE), loss, method)
    )


@pytest.mark.parametrize(
    "options",
    [
        {"censored": LIVES > 110},
        {"counts": 1.0 + np.arange(20) % 3},
        {"entry": LIVES / 3},
        INSPECTED,
        {"rule": dr.Trapezoid(7)},
        {"rule": dr.Grid(points=30)},
        {"shape": "ball"},
        {"integer": True},
        {"optimizer": "brent"},
        {"prior": {"shape": stats.lognorm(0.4, scale=2)}},
    ],
    ids=lambda options: next(iter(options)),
)
@pytest.mark.usefixtures("kernels_alone")
def test_every_kind_of_observation_and_option(options):
    assert_same(
        dr.solve(LIVES, OWN, STOCK, **options),
        dr.solve(LIVES, dr.Weibull(**SAFE), STOCK, **options),
    )


@pytest.mark.parametrize("ratio", [1e-7, 1e7])
@pytest.mark.usefixtures("kernels_alone")
def test_lopsided_costs(ratio):
    loss = dr.Newsvendor(1, ratio)
    for own in (OWN, dr.CustomFamily(densities.weibull, SAFE)):
        assert_same(dr.solve(LIVES, own, loss), dr.solve(LIVES, dr.Weibull(**SAFE), loss))


# SciPy's path is slow on the other two, which have tests of their own.
@pytest.mark.parametrize("name", [name for name in CASES if name not in ("kink", "curved edge")])
@pytest.mark.parametrize(
    ("loss", "method"), [(STOCK, "region_bayes"), (PARTS, "plug_in"), (penalised, "plug_in")]
)
def test_awkward_densities_as_on_scipy(name, loss, method, monkeypatch):
    sample, family = CASES[name].draw(1)[0], CASES[name].family(dr)
    right = dr.reference.solve(sample, family, loss, method)
    monkeypatch.setattr(routes, "_solve_generally", None)
    found = dr.solve(sample, family, loss, method)
    assert_same(found, right)
    assert 0 < found.error < 1e-6 * found.fun


@pytest.mark.parametrize("name", ["weibull", "two modes", "distant modes", "bounded counts"])
def test_a_loss_per_outcome_as_on_scipy(name, monkeypatch):
    sample, family = CASES[name].draw(1)[0], CASES[name].family(dr)
    right = dr.reference.solve(sample, family, penalised)
    monkeypatch.setattr(routes, "_solve_generally", None)
    assert_same(dr.solve(sample, family, penalised), right)


def quantile_by_sums(weights, cdf):
    return optimize.brentq(lambda x: (weights * cdf(x)).sum() / weights.sum() - 0.9, 0, 1000)


def gauss(low, high, order):
    points, weights = special.roots_legendre(order)
    return low + (high - low) * (points + 1) / 2, weights * (high - low) / 2


def test_both_peaks_of_a_likelihood_count(solve):
    sample, (means, weights) = CASES["two modes"].draw(40)[1], gauss(20, 100, 250)

    def mixed(function, y):
        return 0.7 * function(y, means[:, None], 6) + 0.3 * function(y, means, 6)

    weights = np.outer(weights, weights) * np.prod([mixed(stats.norm.pdf, y) for y in sample], 0)
    right = quantile_by_sums(weights, lambda x: mixed(stats.norm.cdf, x))
    assert solve(sample, CASES["two modes"].family(dr), STOCK, "bayes").x == pytest.approx(
        right, 1e-6
    )


@pytest.mark.usefixtures("kernels_alone")
def test_a_kinked_likelihood():
    sample = CASES["kink"].draw(1, 7)[0]
    result = dr.solve(sample, CASES["kink"].family(dr)._with(scale=8), STOCK)
    low, high = result.region["center"]
    breaks = np.unique(np.clip([low, high, result.x, *sample], low, high))
    centers, weights = np.concatenate([gauss(*ends, 20) for ends in pairwise(breaks)], 1)
    weights *= stats.laplace.pdf(sample[:, None], centers, 8).prod(axis=0)
    assert result.x == pytest.approx(
        quantile_by_sums(weights, lambda x: stats.laplace.cdf(x, centers, 8)), 1e-6
    )


def test_a_profile_follows_the_edge_of_the_support(solve):
    sample = CASES["curved edge"].draw(40)[0]
    result = solve(sample, CASES["curved edge"].family(dr), STOCK, "plug_in")
    shape, fit = result.region["shape"][0], result.estimate
    at_end = stats.genpareto.logpdf(sample[:, None], shape, scale=np.linspace(10, 300, 50_000)).sum(
        0
    )
    drop = stats.genpareto.logpdf(sample, fit["shape"], scale=fit["scale"]).sum() - at_end.max()
    assert 2 * drop == pytest.approx(stats.chi2.isf(0.025, 1) * 1.1, 1e-6)


def test_a_jump_at_counts_is_decided_at_the_best_count(solve):
    family, orders = CASES["bounded counts"].family(dr)._with(chance=0.4), np.arange(31.0)
    costs = [stats.binom.pmf(orders, 30, 0.4) @ [penalised(x, y) for y in orders] for x in orders]
    result = solve(None, family, penalised)
    assert (result.x, result.fun) == pytest.approx((np.argmin(costs), min(costs)), 1e-7)


@pytest.mark.usefixtures("kernels_alone")
def test_decisions_anywhere_are_scored_as_by_scipy():
    decisions = np.array([0, 1e-3, 30, 50, 50 + 1e-12, 77, 400, 1e9])
    for name, values in [
        ("kink", {"center": 100, "scale": 8}),
        ("moving bottom", {"index": 4, "least": 50}),
        ("moving top", {"top": 100}),
    ]:
        truth = CASES[name].truth
        shortages = [
            integrate.quad(
                truth.sf, x, max(x, 1e4), points=[50, 100, 400], epsrel=1e-11, limit=200
            )[0]
            for x in decisions
        ]
        right = 10 * np.array(shortages) + decisions - truth.mean()
        assert_allclose(
            dr.expected_loss(decisions, CASES[name].family(dr)._with(**values), STOCK), right, 1e-6
        )


def test_an_infinite_mean_gives_no_order(solve):
    cauchy = CASES["heavy tails"].family(dr)._with(freedom=1)
    status = solve(LIVES, cauchy, STOCK, errors="ignore").status
    assert set(status) == {dr.Status.INFINITE_MEAN}


def test_a_survival_function_that_does_not_fit_is_not_integrated():
    wrong = dr.CustomFamily(
        densities.weibull, SAFE, log_survival=lambda y, shape, scale: -y / scale
    )
    assert_same(dr.solve(LIVES, wrong, STOCK), dr.solve(LIVES, dr.Weibull(**SAFE), STOCK))


def test_known_parameters_may_differ_per_instance_and_stand_anywhere(solve):
    freedoms, samples = np.array([3.0, 30.0]), CASES["heavy tails"].draw(2)
    family = CASES["heavy tails"].family(dr)._with(freedom=freedoms)
    loss = dr.CustomLoss(
        expected=lambda x, freedom, center, scale, lift: (x - center - lift * freedom) ** 2,
        args=(2,),
    )
    result = solve(samples, family, loss, "plug_in")
    assert result.x == pytest.approx(result.estimate["center"] + 2 * freedoms, 1e-7)
    for sample, freedom, scale in zip(samples, freedoms, result.estimate["scale"], strict=True):
        assert scale == pytest.approx(stats.t.fit(sample, fdf=freedom)[2], 1e-4)


@pytest.mark.parametrize("loss", [STOCK, PARTS, penalised], ids=["stock", "parts", "own"])
def test_the_same_bits_in_any_batch_on_any_threads(loss):
    lives, threads = CASES["weibull"].draw(60), numba.get_num_threads()
    together = dr.solve(lives, OWN, loss).x
    numba.set_num_threads(1)
    try:
        assert_array_equal(dr.solve(lives[::-1], OWN, loss).x[::-1], together)
    finally:
        numba.set_num_threads(threads)
    assert dr.solve(lives[17], OWN, loss).x == together[17]


@pytest.mark.usefixtures("kernels_alone")
def test_a_sweep_as_under_the_built_in_family():
    options = {"truth": dr.Weibull(2.5, 100), "n_obs": 20, "replications": 50, "methods": "bayes"}
    own, built_in = (dr.sweep(each, STOCK, **options).table for each in (OWN, dr.Weibull(**SAFE)))
    assert own["mean_regret"][0] == pytest.approx(built_in["mean_regret"][0], 1e-5)


CALLED_BACK = dr.ScipyFamily(stats.pearson3, skew=0.5, loc=90)


@pytest.mark.parametrize(
    "family",
    [
        dr.ScipyFamily(stats.gamma),
        dr.ScipyFamily(stats.lognorm),
        dr.ScipyFamily(stats.maxwell),
        CALLED_BACK,
        dr.ScipyFamily(stats.pearson3, skew=0.5),
        dr.ScipyFamily(stats.genextreme, c=0.1, loc=(0, 200)),
        dr.ScipyFamily(stats.rice, b=(0.1, 5)),
        dr.ScipyFamily(stats.binom, n=300, p=(0, 1)),
        dr.ScipyFamily(stats.t, df=(4, 30), loc=(0, 200), scale=(5, 90)),
    ],
    ids=lambda family: family.distribution.name,
)
def test_scipy_families_traced_or_called_back(family):
    sample = np.rint(LIVES[0])
    assert_same(dr.solve(sample, family, STOCK), dr.reference.solve(sample, family, STOCK))


def test_the_usual_scipy_densities_are_traced():
    usual = "norm lognorm gamma weibull_min logistic gumbel_r invgauss expon poisson"
    usual += " binom genpareto maxwell rice triang"
    assert all(formula_of(getattr(stats, name)) for name in usual.split())


@pytest.mark.parametrize(
    "family",
    [dr.ScipyFamily(stats.genextreme, loc=0), dr.ScipyFamily(stats.powerlaw)],
    ids=lambda family: family.distribution.name,
)
def test_the_end_of_a_support_is_no_reason_to_leave_a_formula(family):
    problem = build_problem([0.03, 0.4, 0.95], family, STOCK, "plug_in")
    assert compiled_functions(with_unknowns_first(problem)).shield is None


def test_ctrl_c_is_heard_while_the_kernels_call_back():
    family, lives = CALLED_BACK, CASES["weibull"].draw(100_000)
    assert not formula_of(family.distribution)
    dr.solve(lives[:2], family, STOCK)
    threading.Timer(0.3, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        dr.solve(lives, family, STOCK)


def test_three_unknowns_against_a_plain_tensor_rule(solve):
    sample = CASES["heavy tails"].draw(1, 30)[0]
    result = solve(sample, CASES["heavy tails"].family(dr)._with(freedom=(3, 12)), STOCK)
    axes = [gauss(*ends, 24) for ends in result.region.values()]
    nodes = np.ix_(*(points for points, _ in axes))
    weights = math.prod(np.ix_(*(each for _, each in axes))) * np.prod(
        [stats.t.pdf(y, *nodes) for y in sample], 0
    )
    assert result.x == pytest.approx(
        quantile_by_sums(weights, lambda x: stats.t.cdf(x, *nodes)), 1e-6
    )


LIMIT, NOTHING = 0.5, None


def branching(x, a, b):
    if a > LIMIT and not b < 1:
        return (a - 3) ** b if b % 1 == 0 else math.lgamma(a) + math.floor(x)
    if NOTHING or 0 < x <= a:
        return max(x, a, b) + (x > b) * 4 + int(3 * a)
    return (
        np.where(x < 0, np.logaddexp(x, b), special.betaln(b, 7))
        + math.tanh(a)
        + 2.0**x
        + special.xlogy(x > 1, b)
    )


def test_traced_branches_compute_what_python_does(rng):
    rows = np.c_[2 * rng.normal(size=(300, 2)), np.ceil(8 * rng.exponential(size=300)) / 4]
    assert trace(branching, 3)
    scores = dr.expected_loss(rows[:, 0], dr.Normal(*rows.T[1:]), dr.CustomLoss(expected=branching))
    assert_allclose(scores, [branching(*row) for row in rows], 1e-11, 1e-12)


def rounding(x, a, b):
    with np.errstate(all="ignore"):
        return (
            round(x) + np.sign(a) * math.hypot(a, b) + special.logit(b / 100) + np.hypot(0 * x, 0)
        )


def test_traced_rounding_computes_what_python_does(rng):
    rows = np.c_[rng.integers(-20, 20, (300, 2)) / 4, rng.uniform(0.1, 9, 300)]
    assert trace(rounding, 3)
    scores = dr.expected_loss(rows[:, 0], dr.Normal(*rows.T[1:]), dr.CustomLoss(expected=rounding))
    assert_allclose(scores, [rounding(*row) for row in rows], 1e-12, 1e-12)


def test_scipys_machine_code_is_that_of_its_functions():
    for name in BORROWED.values():
        function = getattr(special, name)
        given = [2.5, 1.5, 0.3][-function.nin :]
        assert machine_code(name)(*given, 0) == pytest.approx(function(*given), 1e-13), name


def gamma_density(y, shape, scale):
    return special.xlogy(shape - 1, y / scale) - y / scale - math.lgamma(shape) - math.log(scale)


def gamma_survival(y, shape, scale):
    return np.log(special.gammaincc(shape, y / scale))


@pytest.mark.usefixtures("kernels_alone")
def test_a_family_from_scipys_special_functions():
    knowledge, sample = {"shape": (1, 20), "scale": (2, 200)}, LIVES[0]
    own = dr.CustomFamily(
        gamma_density, knowledge, support=(0, math.inf), log_survival=gamma_survival
    )
    found = dr.solve(sample, own, STOCK, censored=sample > 110)
    right = dr.solve(
        sample, dr.Gamma(**knowledge), STOCK, censored=sample > 110, region=found.region
    )
    assert_allclose([found.x, found.fun], [right.x, right.fun], 1e-6)


def allocating(y, mean):
    offsets = np.arange(3.0) - 1
    return math.log(np.exp(-0.5 * (y - mean - offsets) ** 2).mean() / math.sqrt(2 * math.pi))


@pytest.mark.usefixtures("kernels_alone")
def test_a_density_that_makes_arrays():
    result = dr.solve(None, dr.CustomFamily(allocating, {"mean": 50}), STOCK)
    assert stats.norm.cdf(result.x, [49, 50, 51]).mean() == pytest.approx(0.9, 1e-7)


def catching(y):
    try:
        return math.log(y)
    except ValueError:
        return 0.0


@pytest.mark.parametrize(
    "function",
    [
        catching,
        lambda y: y + np.random.default_rng().normal(),
        lambda y: 1.0 if isinstance(y, float) else 2.0,
        lambda y: (1.0, 2.0)[int(y)],
        lambda y: densities.tabled_poisson(y, 2.0),
        lambda y: y if CASES else -y,
        lambda y: y % 0.1,
    ],
)
def test_what_is_no_formula_is_not_traced(function):
    assert trace(function, 1) is None


def shifted_lives(rng, count):
    """Inspected every 10 up to an age of 100, though one in three fails in plain sight."""
    lives = 25 + rng.exponential(40, (count, 30))
    hidden = (np.arange(30) % 3 > 0) | (lives > 100)
    values = np.where(hidden, np.minimum(lives // 10 * 10, 100), lives)
    return values, {
        "censored": hidden,
        "upper": np.where(hidden & (lives < 100), values + 10, np.nan),
    }


@pytest.mark.parametrize("prior", ["flat", "jeffreys"])
def test_an_exponential_whose_start_inspections_hide(rng, prior):
    values, seen = shifted_lives(rng, 1)
    result = dr.solve(values, dr.Exponential(), STOCK, prior=prior, **seen)
    low, high = np.ravel(result.region["location"])
    breaks = np.unique(np.clip([low, high, 20, 30], low, high))
    starts, along = np.concatenate([gauss(*ends, 30) for ends in pairwise(breaks)], 1)[..., None]
    scales, across = gauss(*np.ravel(result.region["scale"]), 40)
    lives, weights = stats.expon(starts, scales), along * across / scales ** (prior == "jeffreys")
    for value, hidden, upper in zip(values[0], seen["censored"][0], seen["upper"][0], strict=True):
        weights *= lives.sf(value) - np.nan_to_num(lives.sf(upper)) if hidden else lives.pdf(value)
    assert result.x == pytest.approx([quantile_by_sums(weights, lives.cdf)], 1e-6)
    assert_same(result, dr.reference.solve(values, dr.Exponential(), STOCK, prior=prior, **seen))
    assert_same(
        *(
            each(values, dr.Exponential(), STOCK, "plug_in", **seen)
            for each in (dr.solve, dr.reference.solve)
        )
    )


def test_the_region_of_such_an_exponential_covers(rng):
    values, seen = shifted_lives(rng, 1000)
    (low, high), (least, most) = dr.solve(
        values, dr.Exponential(), STOCK, "plug_in", **seen
    ).region.values()
    assert np.mean((low <= 25) & (high >= 25) & (least <= 40) & (most >= 40)) > 0.935
