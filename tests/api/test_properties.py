"""What must hold for any sample."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import ANYWHERE, METHODS, PAPER_WEIGHTS, STOCKING

import drofast as dr

KINDS = [dr.Normal, dr.Exponential]


def draw(kind, seed, shape):
    rng = np.random.default_rng(seed)
    return 3 + (rng.normal(size=shape) if kind is dr.Normal else rng.exponential(size=shape))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=40)
@given(
    st.integers(0, 999),
    st.integers(3, 60),
    st.floats(-6, 9),
    st.floats(-1e6, 1e6),
    st.floats(-3, 3),
)
def test_the_decision_moves_with_the_data(kind, method, seed, n, log_factor, shift, log_ratio):
    data, factor, loss = draw(kind, seed, n), 10**log_factor, dr.Newsvendor(1, 10**log_ratio)

    def solve(factor, shift):
        family = kind((factor * (1 + shift), factor * (5 + shift)), (factor * 0.2, factor * 4))
        return dr.solve(
            factor * (data + shift), family, loss, method, bounds=ANYWHERE, errors="ignore"
        )

    plain, moved = solve(1, 0), solve(factor, shift)
    assert moved.x / factor - shift == pytest.approx(plain.x, abs=1e-7)
    assert moved.fun / factor == pytest.approx(plain.fun, rel=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["region_bayes", "region_minimax", "plug_in"])
@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_extreme_units(solve, kind, method, factor):
    data = draw(kind, 0, 10)
    moved = solve(data * factor, kind(), STOCKING, method)
    assert moved.x / factor == pytest.approx(solve(data, kind(), STOCKING, method).x, rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(3, 60))
def test_the_decision_never_falls_as_underage_rises(kind, method, seed, n):
    loss = dr.Newsvendor(1, np.geomspace(1e-5, 1e5, 120))
    result = dr.solve(draw(kind, seed, n), kind((1, 5), (0.2, 4)), loss, method, errors="ignore")
    assert (np.diff(result.x) >= -1e-10).all()  # a minimax decision can rest on one kink
    assert result.x[-1] > result.x[0]


@pytest.mark.parametrize(
    ("family", "estimators"),
    [
        (dr.Normal(), None),
        (dr.Normal(sd=1), None),
        (dr.Normal(mean=3), None),
        (dr.Normal(), "weighted"),
        (dr.Normal(sd=1), "both"),
        (dr.Exponential((-np.inf, np.inf)), None),
        (dr.Exponential((-np.inf, np.inf), scale=1), None),
        (dr.Exponential(location=3), None),
    ],
    ids=repr,
)
@pytest.mark.parametrize("n", [3, 20])
@pytest.mark.parametrize("alpha", [0.05, 0.3])
def test_coverage(family, estimators, n, alpha):
    count, weighted = 40_000, dr.WeightedMean(PAPER_WEIGHTS[::-1][:: 20 // n][:n])
    listed = {None: None, "weighted": [weighted], "both": [weighted, dr.SampleMean()]}[estimators]
    data = draw(type(family), n, (count, n))
    result = dr.solve(
        data, family, STOCKING, "plug_in", alpha=alpha, estimators=listed, errors="ignore"
    )
    truth = {"mean": 3, "sd": 1, "location": 3, "scale": 1}
    hits = [
        (low <= truth[name]) & (truth[name] <= high) for name, (low, high) in result.region.items()
    ]
    error = 4 * np.sqrt(alpha * (1 - alpha) / count)
    assert np.all(hits, axis=0).mean() > 1 - alpha - error
    if estimators != "both":  # each interval is exact
        assert np.mean(hits, axis=1) == pytest.approx(1 - alpha / len(hits), abs=error)
