"""Users' own losses, families and estimators."""

import math
import subprocess
import sys

import numpy as np
import pytest
from samples import ANYWHERE, METHODS, PAPER, STOCKING
from scipy import stats

import drofast as dr
from drofast import Status
from drofast._call.arguments import start_problem
from drofast._engine.user_models import compiled_functions
from drofast._kernels.machine.cache import _folders

SAFE = dr.Normal((40, 55), 10)


def stocking(x, demand):
    return 2 * (x - demand) if x > demand else 10 * (demand - x)


def normal_cdf(z):
    return 0.5 * math.erfc(-z / math.sqrt(2))


def expected_stocking(x, mean, sd):
    z = (x - mean) / sd
    return sd * (12 * (math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) + z * normal_cdf(z)) - 10 * z)


def normal_log_density(y, mean, sd):
    return -0.5 * ((y - mean) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))


def z_interval(sample, alpha):
    reach = stats.norm.isf(alpha / 2) * 10 / math.sqrt(len(sample))
    return {"mean": sample.mean()}, {"mean": (sample.mean() - reach, sample.mean() + reach)}


OWN_LOSSES = [dr.CustomLoss(stocking), dr.CustomLoss(expected=expected_stocking)]
OWN_NORMAL = dr.CustomFamily(normal_log_density, {"mean": (40, 55), "sd": 10})


def assert_same(found, expected, tolerance=1e-7):
    assert np.all(found.success)
    assert (found.x, found.fun) == pytest.approx((expected.x, expected.fun), rel=tolerance)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("loss", OWN_LOSSES, ids=["function", "expected"])
@pytest.mark.parametrize("family", [SAFE, OWN_NORMAL], ids=["built-in", "own"])
def test_the_papers_newsvendor_from_user_functions(solve, family, loss, method):
    for rule in (None, dr.Grid(step=0.5)):
        options = {"bounds": (25, 100), "rule": rule}
        own = solve(PAPER, family, loss, method, estimators=[z_interval], **options)
        assert_same(own, dr.solve(PAPER, SAFE, STOCKING, method, **options))


@pytest.mark.parametrize(
    "family",
    [
        dr.Normal(),
        dr.Exponential(),
        dr.Poisson(),
        dr.NegativeBinomial(),
        dr.LogNormal(),
        dr.Gamma(),
        dr.Weibull(),
    ],
    ids=repr,
)
def test_a_loss_function_under_every_family(solve, family):
    options = {"integer": family._discrete, "rule": dr.Trapezoid(5)}
    for method in ("region_bayes", "plug_in"):
        own = solve(np.rint(PAPER), family, dr.CustomLoss(stocking, convex=True), method, **options)
        assert_same(own, dr.solve(np.rint(PAPER), family, STOCKING, method, **options))


def test_a_quadratic_loss_gives_the_posterior_mean(solve):
    squared = lambda x, outcome: (x - outcome) ** 2  # noqa: E731
    posterior = stats.truncnorm(*(np.array([40, 50]) - PAPER.mean()) / 5**0.5, PAPER.mean(), 5**0.5)
    result = solve(PAPER, dr.Normal((40, 50), 10), squared, "bayes")
    assert (result.x, result.fun) == pytest.approx(
        (posterior.mean(), 100 + posterior.var()), rel=1e-9
    )
    assert solve([3, 0, 5], dr.Poisson((0, 99)), squared, "bayes").x == pytest.approx(3, rel=1e-8)


@pytest.mark.parametrize("slack", [0, 4.3])
def test_a_jump_and_two_local_minima(solve, slack):
    """A fixed penalty is worth avoiding only if it is high enough."""

    def penalised(x, demand, penalty, slack):
        return x + (penalty if demand > x + slack else 0.0)

    penalties = np.array([60, 200])
    result = solve(None, dr.Normal(50, 10), dr.CustomLoss(penalised, args=(penalties, slack)))
    best = 50 - slack + 10 * np.sqrt(2 * np.log(200 / (10 * np.sqrt(2 * np.pi))))
    assert result.x == pytest.approx([0, best], rel=1e-8)
    assert result.fun == pytest.approx(
        result.x + penalties * stats.norm.sf(result.x + slack, 50, 10), rel=1e-10
    )


def test_a_worst_case_in_the_middle_of_the_region(solve):
    hump = dr.CustomLoss(
        expected=lambda x, mean, sd: (x - 3) ** 2 + 9 - (mean - 44.4) ** 2 - (sd - 2.2) ** 2
    )
    result = solve(None, dr.Normal((40, 55), (1, 5)), hump, "prior_minimax")
    assert (result.x, result.fun) == pytest.approx((3, 9), rel=1e-6)


def test_scoring_and_sweeping_a_users_loss():
    decisions = np.array([40, np.nan, 70])
    scores = dr.expected_loss(decisions, dr.Normal(50, 10), stocking)
    np.testing.assert_allclose(
        scores, dr.expected_loss(decisions, dr.Normal(50, 10), STOCKING), rtol=1e-10
    )
    options = {
        "truth": {"mean": 50},
        "n_obs": 5,
        "replications": 200,
        "methods": ["bayes", "plug_in"],
    }
    table = dr.sweep(SAFE, [STOCKING, OWN_LOSSES[1]], **options).table
    assert table["mean_regret"][2:].to_list() == pytest.approx(
        table["mean_regret"][:2].to_list(), rel=1e-6
    )


def test_sweeping_a_users_family():
    family = dr.CustomFamily(
        normal_log_density,
        OWN_NORMAL.knowledge,
        sample=lambda rng, size, m, s: rng.normal(m, s, size),
    )
    table = dr.sweep(
        family, OWN_LOSSES[1], truth={"mean": 50}, n_obs=50, replications=40, methods="plug_in"
    ).table
    assert table["failed"][0] == 0
    assert table["mean_regret"][0] == pytest.approx(0.3, abs=0.2)  # 30 * (1 / 50) / 2


def test_a_function_that_numba_cannot_compile_warns_once():
    loss = dr.CustomLoss(expected=lambda x, mean, sd: (x - stats.norm.ppf(0.5, mean, sd)) ** 2)
    with pytest.warns(
        dr.SolveWarning, match="cannot compile <lambda>.*reference path: .*norm"
    ) as caught:
        result = dr.solve([PAPER, PAPER + 1], dr.Normal(sd=10), loss)
    assert len(caught) == 1
    assert result.x == pytest.approx(PAPER.mean() + np.array([0, 1]))
    assert dr.solve(PAPER, dr.Normal(sd=10), loss).success


def test_formulas_on_lanes_compute_what_python_does(rng):
    def formula(x, a, b):
        smooth = math.exp(-a) * math.log(b) + math.expm1(a / 9) + np.log1p(b) + np.sqrt(b) ** 3
        return smooth + math.erf(a) * max(x, a) - min(b, 2.0) + abs(a) * b**-2 + math.erfc(b)

    rows = np.c_[rng.normal(size=(40, 2)), rng.exponential(size=40)]
    scores = dr.expected_loss(rows[:, 0], dr.Normal(*rows.T[1:]), dr.CustomLoss(expected=formula))
    assert scores == pytest.approx([formula(*row) for row in rows], rel=1e-13)
    problem = start_problem(dr.Normal(), dr.CustomLoss(expected=formula), "plug_in", 0, 0)
    assert compiled_functions(problem).loss.compiled.__name__ == "on_lanes"


def test_a_changed_global_is_not_stale(monkeypatch):
    scope = {"TARGET": 1.0}
    exec("def miss(x, mean, sd): return (x - TARGET) ** 2", scope)
    for scope["TARGET"] in (1.0, 2.0):
        assert dr.solve(
            None, dr.Normal(0, 1), dr.CustomLoss(expected=scope["miss"])
        ).x == pytest.approx(scope["TARGET"])


def raising(x, outcome, limit):
    if outcome > limit:
        raise ValueError("too large")
    return abs(x - outcome)


@pytest.mark.parametrize("method", ["region_bayes", "region_minimax", "plug_in"])
@pytest.mark.parametrize("family", [SAFE, OWN_NORMAL], ids=["built-in", "own"])
def test_a_loss_that_fails_gives_a_status(solve, family, method):
    limits = (np.array([1e300, 0.0]),)
    losses = [
        dr.CustomLoss(raising, args=limits, convex=True),
        dr.CustomLoss(
            expected=lambda x, mean, sd, limit: (x - mean) ** 2 + 0 * np.sqrt(limit - mean),
            args=limits,
        ),
    ]
    for loss in losses:
        result = solve(PAPER, family, loss, method, errors="ignore")
        assert result.status.tolist() == [Status.OK, Status.USER_FUNCTION]
        assert np.isnan([result.x[1], result.fun[1]]).all()


def test_a_loss_without_a_minimum_or_a_density_that_fails_gives_no_number(solve):
    with pytest.raises(ValueError, match="not converged"):
        solve(PAPER, SAFE, dr.CustomLoss(expected=lambda x, mean, sd: mean - x))
    for log_density, text in [
        (lambda y, m: math.nan, "NaN or raised"),
        (lambda y, m: -((y - m) ** 2), "not converged"),
    ]:
        with pytest.raises(ValueError, match=text):
            solve(PAPER, dr.CustomFamily(log_density, {"m": (40, 55)}), STOCKING)


def test_estimators_join_the_intersection(solve):
    def above_49(sample, alpha):
        seen.append(alpha)
        return {}, {"mean": (49, math.inf)}

    seen, plain = [], solve(PAPER, dr.Normal(), STOCKING, alpha=0.025).region
    joined = solve(PAPER, dr.Normal(), STOCKING, estimators=["default", above_49]).region
    assert (seen, joined) == ([0.025], {"mean": (49, plain["mean"][1]), "sd": plain["sd"]})
    weighted = [dr.WeightedMean(np.ones(20)), dr.CustomEstimator(above_49, alpha=0.025)]
    assert solve(PAPER, SAFE, STOCKING, estimators=weighted).region["mean"] == pytest.approx(
        (49, 54.012), abs=1e-3
    )
    with pytest.raises(ValueError, match="unbounded"):
        solve(PAPER, dr.Normal(), STOCKING, estimators=above_49)
    with pytest.raises(ValueError, match="NaN or raised"):
        solve(
            PAPER, SAFE, STOCKING, estimators=lambda sample, alpha: ({}, {"mean": (math.nan, 50)})
        )
    with pytest.raises(TypeError, match="an estimator must return"):
        solve(PAPER, SAFE, STOCKING, estimators=lambda sample, alpha: (40, 50))


@pytest.mark.parametrize("loss", [STOCKING, dr.AgeReplacement(1, 9)], ids=repr)
@pytest.mark.parametrize("method", ["region_bayes", "plug_in", "region_minimax"])
def test_a_scipy_family_with_censoring(loss, method):
    options = {"censored": PAPER > 60}
    own = dr.solve(PAPER, dr.ScipyFamily(stats.weibull_min), loss, method, **options)
    built_in = dr.solve(PAPER, dr.Weibull(), loss, method, **options)
    assert_same(own, built_in, 1e-6)
    assert own.region["c"] == pytest.approx(built_in.region["shape"], rel=1e-7)


def test_a_discrete_scipy_family_and_a_support_that_moves():
    counts = [6, 5, 7, 5, 0, 7, 7, 4, 5, 9]
    result = dr.solve(counts, stats.poisson, dr.Newsvendor(1, 9), region={"mu": (3, 8)})
    assert (result.x, result.fun) == pytest.approx((9, 4.7241206))
    shifted = dr.solve(
        PAPER, dr.ScipyFamily(stats.expon, loc=(20, 40), scale=(5, 50)), STOCKING, "bayes"
    )
    assert_same(
        shifted, dr.solve(PAPER, dr.Exponential((20, 40), (5, 50)), STOCKING, "bayes"), 1e-6
    )


def independent_means(dimension):
    """Vector observations with one unknown mean per entry; the loss is the miss of their sum."""
    names = [f"m{i}" for i in range(dimension)]
    scope = {}
    squares = " + ".join(f"(y[{i}] - {name}) ** 2" for i, name in enumerate(names))
    exec(f"def density(y, {', '.join(names)}): return -0.5 * ({squares})", scope)
    exec(f"def miss(x, {', '.join(names)}): return (x - {' - '.join(names)}) ** 2", scope)
    return dr.CustomFamily(
        scope["density"], dict.fromkeys(names, (-0.3, 5)), dimension=dimension
    ), dr.CustomLoss(expected=scope["miss"])


@pytest.mark.parametrize(
    ("dimension", "tolerance"), [(2, 1e-7), (3, 1e-6), (4, 1e-3), (5, 3e-3), (10, 1e-2)]
)
def test_many_parameters_and_vector_observations(dimension, tolerance, rng):
    data = rng.normal(size=(16, dimension))
    result = dr.solve(data, *independent_means(dimension), "bayes", bounds=ANYWHERE)
    centers = data.mean(axis=0)
    posterior = stats.truncnorm(4 * (-0.3 - centers), 4 * (5 - centers), centers, 0.25)
    assert result.x == pytest.approx(posterior.mean().sum(), abs=tolerance)
    assert abs(result.fun - posterior.var().sum()) <= result.error + 1e-12
    assert result.error < tolerance * result.fun
    assert result.n_obs == 16


def test_three_parameters_have_profile_intervals(rng):
    data = rng.normal(2, 1, (30, 3))
    region = dr.solve(data, *independent_means(3), "plug_in").region
    reach = stats.norm.isf(0.05 / 6) * np.sqrt((1 + 3 / 30) / 30)
    np.testing.assert_allclose(
        list(region.values()), data.mean(axis=0)[:, None] + [-reach, reach], rtol=1e-7
    )


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: dr.solve(np.ones((20, 11)), *independent_means(11)), ValueError, "limit of 10"),
        (
            lambda: dr.solve(np.ones((20, 2)), *independent_means(3)),
            ValueError,
            r"\(..., observations, 3\)",
        ),
        (
            lambda: dr.solve(np.ones((9, 3)), independent_means(3)[0], STOCKING),
            ValueError,
            "expected=",
        ),
        (lambda: dr.CustomLoss(lambda x: x), TypeError, r"must take \(x, outcome\)"),
        (lambda: dr.CustomLoss(), TypeError, "exactly one"),
        (lambda: dr.solve(PAPER, dr.Poisson(), OWN_LOSSES[1]), TypeError, r"must take \(x, mean\)"),
        (
            lambda: dr.solve(PAPER, OWN_NORMAL, STOCKING, censored=PAPER > 60),
            ValueError,
            "log_survival",
        ),
        (lambda: dr.solve(PAPER, OWN_NORMAL, STOCKING, prior="jeffreys"), ValueError, "built-in"),
        (lambda: dr.ScipyFamily(stats.norm(0, 1)), TypeError, "not frozen"),
        (lambda: dr.ScipyFamily(stats.norm, mean=1), ValueError, "no parameter 'mean'"),
    ],
)
def test_wrong_calls(call, error, text):
    with pytest.raises(error, match=text):
        call()


def test_new_functions_leave_the_disk_cache_alone():
    code = """if True:
        import sys, drofast as dr
        from drofast._kernels.machine.slots import Step
        import gc
        factor = float(sys.argv[1])
        dr.solve([1, 2, 4], dr.Normal(sd=1), lambda x, y: factor * abs(x - y))
        steps = [s for s in gc.get_objects() if type(s) is Step and "compiled" in vars(s)]
        print(len(steps), sum(step.compiled.cache_hits for step in steps))
    """
    subprocess.run([sys.executable, "-c", code, "1"], check=True, capture_output=True)
    loaded, from_cache = subprocess.check_output([sys.executable, "-c", code, "2"]).split()
    assert int(loaded) == int(from_cache) > 10
    modules = {path.name.partition(".")[0] for each in _folders() for path in each.glob("*.nbc")}
    assert "prediction" in modules
    assert modules.isdisjoint({"wrappers", "bytecode", "__main__"})
