"""The path with one instance in each lane, against the general path, the reference and itself."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats

import drofast as dr
from drofast._api.routes import solve_problem
from drofast._call.arguments import build_problem
from drofast._call.problem import WIDE_REGION
from drofast._engine import paths, solving
from drofast._kernels.state import codes

ACCURACY = 1e-7
TRUTHS = {
    "weibull": dr.Weibull(2.5, 40),
    "lognormal": dr.LogNormal(3, 0.5),
    "gamma": dr.Gamma(3, 9),
    "loglogistic": dr.LogLogistic(7, 30),
    "exponential": dr.Exponential(0, 30),
    "normal": dr.Normal(50, 10),
    "poisson": dr.Poisson(12),
    "negative_binomial": dr.NegativeBinomial(20, 0.2),
}
OF_LIVES = list(TRUTHS)[:5]
PROBLEMS = [(name, "stock") for name in TRUTHS] + [(name, "age") for name in OF_LIVES]
KINDS = ["one_limit", "own_limits", "late_entry", "inspected", "counted"]
CASES = [
    (name, job, kind)
    for name, job in PROBLEMS
    for kind in KINDS
    if not (TRUTHS[name]._discrete and kind in ("late_entry", "inspected"))
]
CASES += [(name, "discounted", "one_limit") for name in OF_LIVES[:4]]


def unknown(name):
    return dr.Exponential(location=0) if name == "exponential" else type(TRUTHS[name])()


def observe(name, kind, count, rng, sizes=(12, 60)):
    """Samples of different sizes, and what `solve` is told of them."""
    truth = TRUTHS[name]
    values = truth._draw(rng, (count, sizes[1]), *vars(truth).values()).astype(float)
    shape = values.shape if kind == "own_limits" else (count, 1)
    limits = np.ceil(np.quantile(values, rng.uniform(0.6, 0.9, shape)))
    values[np.arange(sizes[1]) >= np.geomspace(*sizes, count)[:, None]] = np.nan
    seen, options = np.minimum(values, limits), {"censored": values >= limits}
    if kind == "late_entry":
        options["entry"] = np.floor(seen * rng.uniform(-0.5, 0.5, seen.shape)).clip(0)
    if kind == "inspected":
        seen = seen // 4 * 4
        options = {"censored": seen >= 0, "upper": np.where(values >= limits, np.inf, seen + 4)}
    if kind == "counted":
        options["counts"] = rng.integers(0, 4, seen.shape)
    return seen, options


def loss_for(job, count, rng):
    if job == "stock":
        return dr.Newsvendor(1, 10 ** rng.uniform(-2, 3, count))
    return dr.AgeReplacement(1, 10 ** rng.uniform(0.2, 3, count), 0.02 * (job != "age") or None)


def on_lanes(problem, monkeypatch):
    """The answers of that path alone, with DEFERRED for what it gives up."""
    with monkeypatch.context() as patch:
        patch.setattr(paths, "in_turn", lambda problem, shortcuts: [paths._lanewise(problem)])
        patch.setattr(solving, "_FEWEST_TABULATED", np.inf)
        return solve_problem(problem)


def assert_close(found, exact, chosen):
    np.testing.assert_array_equal(exact.status[chosen], 0)
    np.testing.assert_array_equal(found.counts[0, chosen], exact.counts[0, chosen])
    np.testing.assert_allclose(found.floats[:2, chosen], exact.floats[:2, chosen], rtol=ACCURACY)
    # A dispersion's limits may lie at zero.
    limits = found.floats[2:, chosen], exact.floats[2:, chosen]
    np.testing.assert_allclose(*limits, rtol=ACCURACY, atol=1e-9)


@pytest.mark.parametrize(("name", "job", "kind"), CASES)
def test_it_takes_most_instances_and_matches_the_general_path(name, job, kind, rng, monkeypatch):
    count = 5 if job == "discounted" else 20 if name == "gamma" else 60
    seen, options = observe(name, kind, count, rng)
    upper = np.where(rng.random(count) < 0.2, np.ceil(np.nanmedian(seen)), np.inf)
    lower = np.where(rng.random(count) < 0.2, np.floor(np.nanmedian(seen) / 2), 0)
    loss = loss_for(job, count, rng)
    problem = build_problem(seen, unknown(name), loss, bounds=(lower, upper), **options)
    found = on_lanes(problem, monkeypatch)
    taken = found.status != codes.DEFERRED
    assert taken.mean() > 0.7
    assert_close(found, solving.solve_generally(problem), taken)


@pytest.mark.parametrize(("name", "job"), [*PROBLEMS, ("weibull", "discounted")])
def test_it_matches_the_reference(name, job, rng, monkeypatch):
    count = 1
    seen, options = observe(name, "one_limit", count, rng, sizes=(30, 40))
    arguments = seen, unknown(name), loss_for(job, count, rng)
    found = on_lanes(build_problem(*arguments, **options), monkeypatch)
    exact = dr.reference.solve(*arguments, **options)
    np.testing.assert_array_equal(found.status, 0)
    np.testing.assert_allclose([found.x, found.fun], [exact.x, exact.fun], rtol=ACCURACY)
    limits = np.reshape(list(exact.region.values()), (-1, count))
    np.testing.assert_allclose(found.limits, limits, rtol=ACCURACY, atol=1e-9)


@pytest.mark.parametrize(
    ("family", "method", "prior"),
    [
        (dr.Weibull(), "plug_in", None),
        (dr.Weibull(), "region_bayes", "jeffreys"),
        (dr.Weibull(shape=2.5), "region_bayes", None),
        (dr.Weibull(scale=40), "region_bayes", None),
        (dr.Weibull((2, 3), (35, 60)), "region_bayes", None),
        (dr.Weibull((0.6, 8), (1e-4, 1e11)), "bayes", "jeffreys"),
        (dr.Weibull((1, 6), (10, 200)), "bayes", None),
    ],
    ids=repr,
)
@pytest.mark.parametrize("job", ["stock", "age"])
def test_methods_priors_and_what_is_known(family, method, prior, job, rng, monkeypatch):
    seen, options = observe("weibull", "one_limit", 60, rng, sizes=(6, 40))
    problem = build_problem(seen, family, loss_for(job, 60, rng), method, prior=prior, **options)
    found = on_lanes(problem, monkeypatch)
    taken = found.status != codes.DEFERRED
    assert taken.mean() > 0.7
    assert_close(found, solving.solve_generally(problem), taken)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic", "negative_binomial"])
@pytest.mark.parametrize("method", ["region_bayes", "bayes"])
def test_its_check_holds_on_small_samples_and_wide_regions(name, method, rng, monkeypatch):
    """There means explode at an end of the region, and a profile's limits lie far out."""
    seen, options = observe(name, "one_limit", 600, rng, sizes=(6, 16))
    problem = build_problem(seen, unknown(name), loss_for("stock", 600, rng), method, **options)
    found = on_lanes(problem, monkeypatch)
    taken = found.status != codes.DEFERRED
    assert taken.mean() > 0.15
    assert_close(found, solving.solve_generally(problem), taken)


def fleets(count, rng):
    """Two to eight failures beside survivors by the hundred."""
    lives = np.sort(1000 * rng.random((count, 9)) ** rng.uniform(0.3, 1, (count, 1)))
    lives[np.arange(9) >= rng.integers(2, 9, (count, 1))] = np.nan
    lives[:, -1], counts = 1000, np.ones(lives.shape)
    counts[:, -1] = np.round(10 ** rng.uniform(1, 3.5, count))
    return lives, {"censored": lives == 1000, "counts": counts}


def test_a_limit_is_not_found_where_newtons_method_has_run_off():
    lives = np.tile([128, 207, 515, 579, 681, 1000.0], (100, 1))
    counts = np.where(lives == 1000, np.arange(300, 700, 4)[:, None], 1)
    options = {"censored": lives == 1000, "counts": counts}
    problem = build_problem(lives, dr.Weibull(shape=(2, 4)), dr.AgeReplacement(1, 5), **options)
    assert_close(solve_problem(problem), solving.solve_generally(problem), slice(None))
    found = dr.replacement(
        lives[0], 1, 5, family=problem.family, censored=lives[0] == 1000, counts=[1] * 5 + [451]
    )
    assert found.x == pytest.approx(4179.571243, rel=ACCURACY)  # the reference's


@pytest.mark.parametrize("family", [dr.Weibull((2, 4)), dr.LogNormal(sigma=(0.3, 0.8))], ids=repr)
@pytest.mark.parametrize("prior", ["flat", "jeffreys"])
def test_large_fleets_with_few_failures(family, prior, rng, monkeypatch):
    lives, options = fleets(300, rng)

    def problem(chosen):
        own = {key: value[chosen] for key, value in options.items()}
        return build_problem(lives[chosen], family, dr.AgeReplacement(1, 5), prior=prior, **own)

    found = on_lanes(problem(slice(None)), monkeypatch)
    taken = np.flatnonzero(found.status != codes.DEFERRED)
    assert len(taken) > 60
    assert_close(found, solving.solve_generally(problem(slice(None))), taken)
    alone = [on_lanes(problem([index]), monkeypatch).x[0] for index in taken[:60]]
    np.testing.assert_array_equal(alone, found.x[taken[:60]])


def test_ages_far_beyond_the_data_under_a_wide_prior():
    lives = np.array([384.77, 468.89, 516.08, 535.73, 803.58, 817.76, 877.42, 880.99, 1000])
    options = {"censored": lives == 1000, "counts": np.where(lives == 1000, 2710, 1)}
    family, loss = (
        dr.Weibull((0.6, 8), (1e-3, 1e12)),
        dr.AgeReplacement(1, np.geomspace(2, 100, 200)),
    )
    problem = build_problem(lives, family, loss, "bayes", **options)
    found = solve_problem(problem)
    far = (found.x > 2000) & (found.x < np.inf)
    assert far.sum() > 20
    assert_close(found, solving.solve_generally(problem), far)


def test_a_plug_in_quantile_is_that_of_scipys_fit(rng):
    lives = 40 * rng.weibull(2.5, 30)
    seen, running = np.minimum(lives, 45), lives > 45
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(seen, running), floc=0
    )
    found = dr.solve(seen, dr.Weibull(), dr.Newsvendor(1, 9), "plug_in", censored=running)
    assert found.x == pytest.approx(stats.weibull_min.ppf(0.9, shape, 0, scale), rel=1e-4)


def test_a_count_of_a_million_stays_on_the_lanes(rng, monkeypatch):
    seen, options = observe("weibull", "one_limit", 20, rng)
    problem = build_problem(seen, dr.Weibull(), dr.AgeReplacement(1, 10), counts=1e6, **options)
    assert_close(on_lanes(problem, monkeypatch), solving.solve_generally(problem), slice(None))


def test_counts_that_are_nearly_poisson_reach_a_dispersion_of_zero(rng, monkeypatch):
    sales = rng.poisson(8, (80, 30)).astype(float)
    loss = dr.Newsvendor(1, 9)
    problem = build_problem(sales.clip(0, 11), dr.NegativeBinomial(), loss, censored=sales >= 11)
    found = on_lanes(problem, monkeypatch)
    taken = found.status != codes.DEFERRED
    assert np.mean(taken & (found.limits[2] == 0)) > 0.7
    assert np.mean(taken & (found.estimates[1] == 0)) > 0.2
    assert_close(found, solving.solve_generally(problem), taken)


def with_hard_members(name, kind, rng):
    """Among easy samples: tiny, constant, all censored, invalid, empty and far-flung ones."""
    seen, options = observe(name, kind, 45, rng, sizes=(20, 40))
    seen[3, 3:] = seen[11] = np.nan
    seen[7], seen[20, 0], seen[24, 1] = seen[7] * 0 + 8, -np.inf, -1.5
    options["censored"][16], options["censored"][29, 2:] = True, True
    seen[33, 0], seen[38] = 2000, seen[38] * 50
    if kind == "late_entry":
        options["entry"][[7, 20, 24]] = np.nan
    if kind == "inspected":
        options["upper"] = np.where(options["upper"] < np.inf, np.maximum(seen, 0) + 4, np.inf)
    return seen, options


@pytest.mark.parametrize(("name", "job", "kind"), CASES)
def test_neighbours_never_change_an_instances_bits(name, job, kind, rng, monkeypatch):
    seen, options = with_hard_members(name, kind, rng)
    costs = loss_for(job, len(seen), rng)

    def solved(chosen):
        first, second = costs._costs().values()
        discount = {} if job == "stock" else {"discount": costs.discount}
        loss = type(costs)(first, second[chosen], **discount)
        own = {key: value[chosen] for key, value in options.items()}
        answers = on_lanes(build_problem(seen[chosen], unknown(name), loss, **own), monkeypatch)
        numbers = np.where(answers.status, 0, np.vstack([answers.floats, answers.counts]))
        return np.vstack([numbers, answers.status])

    together, order = solved(slice(None)), rng.permutation(len(seen))
    assert 1 < np.count_nonzero(together[-1]) < 20
    np.testing.assert_array_equal(solved(order), together[:, order])
    np.testing.assert_array_equal(solved(order[:5]), together[:, order[:5]])
    for index in order[:12]:
        np.testing.assert_array_equal(solved([index]), together[:, [index]])


@pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="needs two threads")
def test_later_tries_give_the_same_bits_on_any_thread_count(rng):
    lives = 40 * rng.weibull(rng.uniform(0.8, 3, (3000, 1)), (3000, 16))
    results = []
    for threads in (1, numba.config.NUMBA_NUM_THREADS):
        numba.set_num_threads(threads)
        results.append(dr.replacement(lives.clip(0, 35), 1, 5, censored=lives > 35))
    assert np.mean(results[0].x == np.inf) > 0.1
    assert np.mean(results[0].status == dr.Status.WEAK_PRIOR) > 0.01
    for field in ("x", "fun", "status", "nfev"):
        np.testing.assert_array_equal(*(getattr(each, field) for each in results))


def test_shallow_dips_are_found_as_the_general_path_finds_them(rng, monkeypatch):
    lives = 40 * rng.weibull(rng.uniform(1.0, 1.6, (300, 1)), (300, 40))
    problem = build_problem(lives, dr.Weibull(), dr.AgeReplacement(1, rng.uniform(2, 8, 300)))
    found = on_lanes(problem, monkeypatch)
    taken = found.status != codes.DEFERRED
    assert min(np.mean(taken & (found.x == np.inf)), np.mean(taken & (found.x < np.inf))) > 0.2
    assert_close(found, solving.solve_generally(problem), taken)


def test_costs_too_far_apart_for_its_tails_are_left_to_the_general_path(rng, monkeypatch):
    lives = 40 * rng.weibull(2.5, 40)
    problem = build_problem(lives, dr.Weibull(), dr.Newsvendor(1, np.array([1e3, 1e12])))
    assert on_lanes(problem, monkeypatch).status.tolist() == [0, codes.DEFERRED]


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma"])
def test_sparing_the_flat_decision_of_a_vague_sample_changes_no_answer(name, rng, monkeypatch):
    lives = 40 * rng.weibull(2.5, (40, 20))
    ends = np.sort(lives)[np.arange(40), rng.integers(1, 8, 40), None]
    arguments, options = (
        (np.minimum(lives, ends), 1, 10),
        {"family": name, "censored": lives > ends},
    )
    problem = build_problem(
        arguments[0], unknown(name), dr.AgeReplacement(1, 10), censored=lives > ends
    )
    problem.enough = 20
    assert WIDE_REGION == codes.WIDE_REGION
    assert np.any(solve_problem(problem).status == WIDE_REGION)
    spared = dr.replacement(*arguments, **options)
    monkeypatch.setattr(
        "drofast._api.routes.solve_problem", lambda each: solve_problem(replace(each, enough=0.0))
    )
    decided = dr.replacement(*arguments, **options)
    for field in ("x", "fun", "status", "n_obs"):
        np.testing.assert_array_equal(getattr(spared, field), getattr(decided, field))
    for name, limits in spared.region.items():
        np.testing.assert_allclose(limits, decided.region[name], rtol=ACCURACY)
