"""Shapes, broadcasting, missing values and the result."""

import dataclasses
import pickle

import numpy as np
import pytest
from samples import METHODS, PAPER, STOCKING
from scipy import stats

import drofast as dr
from drofast._engine import job

FAMILY = dr.Normal(sd=10)


def test_one_instance_gives_plain_numbers(solve):
    result = solve(PAPER, dr.Normal(), STOCKING)
    floats = [result.x, result.fun, result.radius, *result.center.values(), *result.region["sd"]]
    assert {type(value) for value in floats} == {float}
    assert (result.success, result.status, result.message) == (True, dr.Status.OK, "solved")
    assert (type(result.success), type(result.nfev), result.n_obs) == (bool, int, 20)
    assert result.radius == pytest.approx(np.hypot(55.0381 - 42.962709, 17.190953 - 8.129232) / 2)
    assert "x=60.468456" in repr(result)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.x = 0


@pytest.mark.parametrize("kind", dr.families.BY_NAME.values())
@pytest.mark.parametrize("loss", [dr.Newsvendor, dr.AgeReplacement])
def test_the_short_cut_for_one_instance_remembers_no_numbers(kind, loss, rng):
    solved = 0
    for _ in range(40):
        choices = [
            None,
            rng.uniform(1, 3),
            (rng.uniform(0.5, 1), rng.uniform(3, 6)),
            (0, rng.uniform(3, 6)),
        ]
        family = kind(*(choices[rng.integers(4)] for _ in kind.parameters))
        problem = (
            family,
            loss(*rng.uniform(1, 9, 2)),
            str(rng.choice(["region_bayes", "bayes", "region_minimax"])),
        )
        data = 3 + rng.poisson(4, rng.integers(1, 30))
        single, batch = (dr.solve(each, *problem, errors="ignore") for each in (data, [data]))
        np.testing.assert_equal(single.to_frame().rows(), batch.to_frame().rows())
        solved += single.success
    assert solved >= 20


def test_every_number_broadcasts(solve, rng):
    data = rng.normal(50, 10, (2, 1, 8))
    underage, alpha, sd = np.array([3, 9, 27]), np.array([[0.1], [0.01]]), np.array([8, 9, 10])
    low, upper = np.array([[[40]], [[45]]]), np.array([100, 55, 100])
    loss = dr.Newsvendor(1, underage)
    batch = solve(data, dr.Normal((low, 70), sd), loss, alpha=alpha, bounds=(0, upper))
    fields = batch.x, batch.fun, batch.success, batch.message, batch.radius, batch.center["mean"]
    assert {field.shape for field in fields} == {(2, 2, 3)}
    for i, j, k in np.ndindex(2, 2, 3):
        family, loss = dr.Normal((low[i, 0, 0], 70), sd[k]), dr.Newsvendor(1, underage[k])
        single = solve(data[j, 0], family, loss, alpha=alpha[j, 0], bounds=(0, upper[k]))
        assert (batch.x[i, j, k], batch.fun[i, j, k]) == (single.x, single.fun)


def test_ragged_missing_and_masked_values_are_the_same_thing(solve):
    lengths = [20, 3, 17, 16]
    padded = np.where(np.arange(20) < np.c_[lengths], PAPER, np.nan)
    singles = [solve(PAPER[:n], dr.Normal(), STOCKING).x for n in lengths]
    ragged = [list(PAPER[:n]) for n in lengths]
    masked = np.ma.array(np.nan_to_num(padded, nan=1e9), mask=np.isnan(padded))
    for data in (
        ragged,
        np.array(ragged, dtype=object),
        padded,
        padded[:, ::-1],
        masked,
        list(masked),
    ):
        result = solve(data, dr.Normal(), STOCKING)
        assert result.x == pytest.approx(singles, rel=1e-12)
        assert result.n_obs.tolist() == lengths
    assert solve(ragged, dr.Normal(), dr.Newsvendor(2, [[10], [10]])).x[1] == pytest.approx(singles)


def test_any_dtype_and_layout_in_small_windows(monkeypatch, rng):
    data = rng.integers(20, 80, (7, 30, 12))
    loss = dr.Newsvendor(1, rng.uniform(1, 9, 30))
    options = {
        "estimators": [dr.WeightedMean(np.arange(12))],
        "alpha": rng.uniform(0.1, 0.2, (7, 1)),
    }
    expected = dr.solve(data.astype(float), FAMILY, loss, **options).x
    read_only = data.astype(float)
    read_only.flags.writeable = False
    monkeypatch.setattr(job, "_WINDOW_NUMBERS", 100)
    others = data.astype(np.float32), data.astype(">f8"), np.asfortranarray(data), data.tolist()
    for variant in (data, read_only, data.repeat(2, axis=-1)[..., ::2], *others):
        np.testing.assert_array_equal(dr.solve(variant, FAMILY, loss, **options).x, expected)


def test_an_empty_batch(solve):
    result = solve(np.empty((0, 5)), FAMILY, STOCKING)
    assert result.x.shape == result.region["mean"][0].shape == result.success.shape == (0,)


@pytest.mark.parametrize("method", METHODS)
def test_known_parameters_give_the_classical_optimum(solve, method):
    means = np.array([40.0, 50.0])
    for data in (None, PAPER):
        result = solve(data, dr.Normal(means, 8), STOCKING, method)
        assert result.x == pytest.approx(stats.norm.ppf(10 / 12, means, 8), rel=1e-13)
        assert (result.region, result.center, result.radius.tolist()) == ({}, {}, [0, 0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("optimizer", [None, "brent", "golden"])
def test_a_bound_that_binds_is_returned_exactly(solve, method, optimizer):
    family, bounds = dr.Normal((40, 55), 10), ([0.1, 70.1, 33.3], [50.3, 99, 33.3])
    result = solve(PAPER, family, STOCKING, method, bounds=bounds, optimizer=optimizer)
    assert result.x.tolist() == [50.3, 70.1, 33.3]


def test_bayes_replaces_only_the_unbounded_axes(solve):
    wide = solve(PAPER, dr.Normal(), STOCKING, alpha=1e-4)
    result = solve(PAPER, dr.Normal(), STOCKING, "bayes")
    assert (result.x, result.region) == (wide.x, wide.region)
    mixed = solve(PAPER, dr.Normal((0, np.array([100, np.inf]))), STOCKING, "bayes").region
    assert np.transpose(mixed["mean"]).tolist() == [[0, 100], list(wide.region["mean"])]


def test_alpha_per_parameter_and_a_partly_given_region(solve):
    shares = solve(PAPER, dr.Normal(), STOCKING, alpha={"mean": 0.025, "sd": 0.1})
    assert shares.region["mean"] == solve(PAPER, dr.Normal(), STOCKING).region["mean"]
    partly = solve(PAPER, dr.Normal(), STOCKING, alpha=0.1, region={"mean": (45, 50)})
    assert partly.region == {"mean": (45, 50), "sd": shares.region["sd"]}


def test_estimators_share_alpha_evenly(solve):
    alone = solve(PAPER, FAMILY, STOCKING, alpha=0.025).region["mean"]
    twice = [dr.SampleMean(), dr.WeightedMean(np.ones(20))]
    assert solve(PAPER, FAMILY, STOCKING, estimators=twice).region["mean"] == pytest.approx(alone)


def test_a_trapezoid_rule_is_numpys(solve):
    result = solve(PAPER, FAMILY, STOCKING, rule=dr.Trapezoid(74))
    means = np.linspace(*result.region["mean"], 74)
    likelihood = stats.norm.pdf(PAPER[:, None], means, 10).prod(axis=0)
    below = np.trapezoid(likelihood * stats.norm.cdf(result.x, means, 10)) / np.trapezoid(
        likelihood
    )
    assert below == pytest.approx(10 / 12, abs=1e-11)


def test_a_rule_larger_than_the_standard_workspace():
    fine = dr.solve(PAPER, dr.Normal(), STOCKING, rule=dr.Trapezoid((601, 501)))
    assert fine.x == pytest.approx(dr.solve(PAPER, dr.Normal(), STOCKING).x, abs=1e-4)


def test_descriptions_and_results_pickle():
    for each in (
        dr.Normal((1, np.arange(2, 5)), 3),
        STOCKING,
        dr.Grid(0.1),
        dr.WeightedMean([1, 2]),
    ):
        assert pickle.loads(pickle.dumps(each)) == each != dr.SampleMean()
    result = dr.solve([PAPER, PAPER], FAMILY, STOCKING)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize("method", dr._call.problem.METHODS)
@pytest.mark.parametrize(
    "make",
    [
        lambda top: dr.Normal((1, top), (1, 30)),
        lambda top: dr.Normal(top, 3),
        lambda top: dr.Exponential(0, (1, top)),
        lambda top: dr.Poisson((1, top)),
    ],
    ids=["normal", "known", "exponential", "poisson"],
)
def test_a_few_rows_get_the_bits_of_any_other_layout(rng, make, method):
    for count, length, top in ((5, 12, 90), (32, 7, 80), (1, 30, 70), (17, 9, 50)):
        rows = rng.poisson(40, (count, length)).astype(float)
        rows[0, 0] = np.inf if count == 17 else np.nan
        problem = make(top), dr.Newsvendor(1, top / 10), method
        quick, listed = (
            dr.solve(each, *problem, errors="ignore") for each in (rows, rows.tolist())
        )
        np.testing.assert_equal(vars(quick), vars(listed))
        assert quick.success[int(count == 17) :].all()
        assert np.shape(quick.x) == np.shape(listed.x)
