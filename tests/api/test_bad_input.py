"""Wrong arguments, bad data, and the two cases that warn but decide."""

import numpy as np
import pytest
from samples import PAPER, STOCKING
from scipy import stats

import drofast as dr
from drofast import Status

SAFE = dr.Normal((40, 55), 10)


@pytest.mark.parametrize(
    ("make", "error", "text"),
    [
        (lambda: dr.Newsvendor(-2, 10), ValueError, "overage must be positive.*-2"),
        (lambda: dr.Newsvendor(2, [1, np.nan]), ValueError, "underage.*nan at index 1"),
        (lambda: dr.Newsvendor("2", 1), TypeError, "overage must be a number"),
        (lambda: dr.Normal(mean=[40, 55]), TypeError, r"mean=\[40, 55\] is ambiguous.*tuple"),
        (lambda: dr.Normal(mean=(55, 40)), ValueError, r"mean=\(55.0, 40.0\) is reversed"),
        (lambda: dr.Normal(mean=(1, 2, 3)), TypeError, "mean must be a pair"),
        (lambda: dr.Normal(mean=(np.nan, 2)), ValueError, "low end of Normal's mean"),
        (lambda: dr.Normal(sd=0), ValueError, "sd must be positive"),
        (lambda: dr.Exponential(scale=(-1, 4)), ValueError, "low end of Exponential's scale"),
        (lambda: dr.Trapezoid(1), ValueError, "points must be at least 2"),
        (lambda: dr.Trapezoid(2.5), TypeError, "points must be an integer"),
        (lambda: dr.Grid(), ValueError, "exactly one of step and points"),
        (lambda: dr.WeightedMean([1, -1]), ValueError, "weights must be zero or more"),
        (lambda: dr.WeightedMean([0, 0]), ValueError, "all zero"),
        (lambda: dr.expected_loss(1, SAFE, STOCKING), ValueError, "give a number for mean"),
    ],
)
def test_wrong_descriptions(make, error, text):
    with pytest.raises(error, match=text):
        make()


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"method": "best"}, ValueError, "unknown method 'best'; choose from 'region_bayes'"),
        ({"optimizer": "bfgs"}, ValueError, "unknown optimizer"),
        ({"shape": "disc"}, ValueError, "unknown shape"),
        ({"errors": "skip"}, ValueError, "unknown errors"),
        ({"prior": "vague"}, ValueError, "unknown prior"),
        ({"alpha": 5}, ValueError, "alpha must be strictly between 0 and 1; got 5"),
        ({"bounds": (9, 1)}, ValueError, "bounds.*reversed"),
        ({"family": dr.Normal}, TypeError, "family must be one like Normal"),
        ({"loss": (2, 10)}, TypeError, "loss must be"),
        ({"data": None}, ValueError, "data is None"),
        ({"data": 5.0}, ValueError, "sequence of observations"),
        ({"data": ["1", "2"]}, TypeError, "real numbers"),
        ({"data": [1j, 2]}, TypeError, "real numbers"),
        ({"data": [[1, 2], 3]}, ValueError, "list of flat sequences"),
        ({"data": np.ones((3, 5)), "alpha": [0.1, 0.2]}, ValueError, r"data \(3,\), alpha \(2,\)"),
        ({"family": dr.Normal(), "method": "prior_bayes"}, ValueError, "needs a bounded safe"),
        ({"family": dr.Normal(), "method": "prior_minimax"}, ValueError, "needs a bounded safe"),
        ({"family": dr.Normal(), "rule": dr.Grid(1)}, ValueError, "needs a bounded safe"),
        ({"family": dr.Normal(), "region": {"sd": (1, np.inf)}}, ValueError, "finite ends"),
        ({"region": {"sd": (1, 2)}}, ValueError, "region names 'sd'"),
        ({"rule": dr.Trapezoid((3, 4))}, ValueError, "one entry for each of"),
        ({"rule": dr.Grid(1e-9)}, ValueError, "above the limit"),
        ({"rule": "gauss"}, TypeError, "rule must be"),
        ({"estimators": [dr.SampleMean(0.1)]}, ValueError, "exceeds alpha"),
        ({"estimators": [dr.SampleMean(0.05), dr.SampleMean()]}, ValueError, "leaves nothing"),
        ({"estimators": [dr.WeightedMean([1, 2])]}, ValueError, "2 weights.*20 observations"),
        ({"family": dr.Exponential(), "estimators": [dr.SampleMean()]}, ValueError, "does not fit"),
        ({"prior": [1, 2]}, ValueError, "need rule=Grid"),
        ({"prior": [1, 2], "rule": dr.Grid(1)}, ValueError, r"per grid point, \(16,\)"),
        ({"prior": {"mean": stats.norm}}, TypeError, "frozen"),
        ({"prior": stats.norm(0, -1)}, ValueError, "valid scalar parameters"),
        ({"prior": stats.uniform(0, 1)}, ValueError, "no weight"),
    ],
)
def test_wrong_calls(solve, options, error, text):
    with pytest.raises(error, match=text):
        solve(**{"data": PAPER, "family": SAFE, "loss": STOCKING, **options})


BAD = [
    ([], Status.TOO_FEW_OBSERVATIONS),
    ([np.nan] * 3, Status.TOO_FEW_OBSERVATIONS),
    ([5.0], Status.TOO_FEW_OBSERVATIONS),
    ([1, np.inf, 3], Status.INFINITE_VALUE),
    ([-np.inf, np.inf, 3], Status.INFINITE_VALUE),
    ([4, -1, 3], Status.OUTSIDE_SUPPORT),
]


@pytest.mark.parametrize(("data", "status"), BAD)
def test_bad_data_in_a_single_instance_raise(solve, data, status):
    with pytest.raises(ValueError, match=status.message[:20]):
        solve(data, dr.Exponential(), STOCKING)
    assert solve(data, dr.Exponential(), STOCKING, errors="ignore").status is status


@pytest.mark.parametrize("method", ["region_bayes", "bayes", "region_minimax", "plug_in"])
def test_bad_data_never_stop_a_batch(solve, method):
    data = [PAPER, *(values for values, _ in BAD), PAPER]
    with pytest.warns(
        dr.SolveWarning, match="8 instances: 3 TOO_FEW.*2 INFINITE.*1 OUTSIDE"
    ) as caught:
        result = solve(data, dr.Exponential(), STOCKING, method)
    assert [warning.filename for warning in caught] == [__file__]
    assert result.status.tolist() == [0, *(status for _, status in BAD), 0]
    assert result.success.tolist() == [True, *[False] * 6, True]
    assert np.isnan([result.x, result.fun, result.radius])[:, 1:-1].all()
    assert result.x[0] == result.x[-1] == solve(PAPER, dr.Exponential(), STOCKING, method).x
    with pytest.raises(ValueError, match=r"instance 1 .*too few"):
        solve(data, dr.Exponential(), STOCKING, method, errors="raise")


def test_a_value_below_a_known_location(solve):
    with pytest.raises(ValueError, match="outside the family's support"):
        solve([4, 9], dr.Exponential(location=5), STOCKING)


@pytest.mark.parametrize("method", ["region_bayes", "region_minimax", "plug_in"])
def test_an_interval_that_misses_the_safe_one_collapses(solve, method):
    with pytest.warns(dr.SolveWarning, match="EMPTY_REGION"):
        result = solve(PAPER + 100, SAFE, STOCKING, method)
    assert (result.success, result.status, result.region) == (
        True,
        Status.EMPTY_REGION,
        {"mean": (55, 55)},
    )
    assert result.x == pytest.approx(stats.norm.ppf(10 / 12, 55, 10))


def test_intervals_that_miss_each_other_meet_in_the_gap(solve):
    last_only = dr.WeightedMean([0, 0, 0, 1])
    with pytest.warns(dr.SolveWarning, match="EMPTY_REGION"):
        result = solve(
            [0, 0, 0, 40], dr.Normal(sd=1), STOCKING, estimators=[dr.SampleMean(), last_only]
        )
    z = stats.norm.isf(0.0125)
    assert result.region["mean"] == pytest.approx([(10 + z / 2 + 40 - z) / 2] * 2)


def test_a_region_between_grid_points_takes_the_nearest(solve):
    with pytest.warns(dr.SolveWarning, match="EMPTY_REGION"):
        result = solve(PAPER, SAFE, STOCKING, region={"mean": (46, 47)}, rule=dr.Grid(5))
    assert result.region == {"mean": (45, 45)}


@pytest.mark.parametrize("method", ["region_bayes", "bayes"])
def test_a_minimum_below_the_safe_locations_collapses(solve, method):
    with pytest.warns(dr.SolveWarning, match="EMPTY_REGION"):
        result = solve([12, 40, 90], dr.Exponential((15, 40), 100), STOCKING, method)
    assert result.region == {"location": (15, 15)}
    assert result.x == pytest.approx(15 + 100 * np.log(6))


@pytest.mark.parametrize("family", [dr.Normal(), dr.Exponential()], ids=repr)
@pytest.mark.parametrize("method", ["region_bayes", "bayes", "region_minimax", "plug_in"])
def test_a_constant_sample_decides_that_constant(solve, family, method):
    with pytest.warns(dr.SolveWarning, match="3 DEGENERATE"):
        result = solve([0.1] * 7, family, STOCKING, method, bounds=([0, 1, 0], [9, 9, 0]))
    assert result.success.all()
    assert result.x.tolist() == [0.1, 1, 0]
    assert result.fun == pytest.approx([0, 1.8, 1])


def test_a_constant_sample_keeps_a_spread_that_is_promised(solve):
    with pytest.warns(dr.SolveWarning, match="EMPTY_REGION"):
        result = solve([7] * 5, dr.Normal(sd=(2, 9)), STOCKING)
    assert result.x == pytest.approx(solve([7] * 5, dr.Normal(sd=2), STOCKING, alpha=0.025).x)
