"""Whatever the numbers, the outcome is a right answer, a status or a clear error.

`make test-bounds` runs this with bounds checks compiled into the kernels.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import METHODS

import drofast as dr
from drofast.families import BY_NAME

HOSTILE = [
    np.nan,
    np.inf,
    -np.inf,
    0.0,
    -1.0,
    5e-324,
    1e-310,
    1e-300,
    1e-30,
    1e15,
    1e99,
    1e300,
    1.7e308,
]
ordinary = st.integers(1, 40).map(float)
values = st.one_of(ordinary, ordinary, ordinary, st.sampled_from(HOSTILE))
costs = st.one_of(ordinary, ordinary, st.sampled_from([1e-300, 1e-12, 1e12, 1e300]))
samples = st.one_of(st.lists(ordinary, max_size=20), st.lists(values, max_size=6))
intervals = st.tuples(values, values).map(lambda ends: tuple(sorted(ends)))
knowledge = st.one_of(st.none(), st.none(), values, intervals)
alphas = st.sampled_from([0.05, 0.05, 5e-324, 1e-300, 1e-17, 0.5, 1 - 1e-16])
EXAMPLES = 150


def check_one(kind, loss_kind, knowns, data, flags, costs, alpha, method):
    """The share of some other decisions that could be compared with the one found, if any was."""
    options = {"alpha": alpha, "censored": flags, "errors": "ignore"}
    try:
        problem = data, kind(*knowns), loss_kind(*costs), method
        result = dr.solve(*problem, **options)
    except ValueError as error:
        names = [*(each.name for each in kind.parameters), "alpha", "ratio between"]
        assert any(name in str(error) for name in names)  # noqa: PT017
        return None
    if not result.success:
        assert np.isnan([result.x, result.fun]).all()
        return None
    assert result.x >= 0
    assert 0 <= result.fun < np.inf
    assert all(low <= high for low, high in result.region.values())
    if result.status == dr.Status.DEGENERATE:
        return None
    others = np.array(
        [1e-3, 1, 5, 20, 1e3, *(np.array([0.5, 0.999, 1.001, 2]) * min(result.x, 1e300))]
    )
    others = np.ceil(others[others > 0]) if kind._discrete else others[others > 0]
    elsewhere = dr.solve(*problem, bounds=(others, others), **options).fun
    is_scored = ~np.isnan(elsewhere)
    assert (elsewhere[is_scored] >= result.fun * (1 - 1e-6) - 1e-290).all()
    return is_scored.mean()


@pytest.mark.parametrize("kind", BY_NAME.values())
@pytest.mark.parametrize("loss_kind", [dr.Newsvendor, dr.AgeReplacement])
def test_a_decision_is_a_minimum_or_there_is_a_reason(kind, loss_kind):
    compared = []

    @settings(max_examples=EXAMPLES)
    @given(st.data(), samples, st.tuples(costs, costs), alphas, st.sampled_from(METHODS))
    def check(draw, data, costs, alpha, method):
        knowns = [draw.draw(knowledge) for _ in kind.parameters]
        flags = st.none() | st.lists(st.booleans(), min_size=len(data), max_size=len(data))
        case = knowns, data, draw.draw(flags), costs, alpha, method
        compared.append(check_one(kind, loss_kind, *case))

    check()
    # A reason for everything is no pass, and nor is a minimum among decisions that all failed.
    shares = [share for share in compared if share is not None]
    assert len(shares) >= 10
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize(
    ("family", "life"),
    [(dr.Normal(7, 1e-300), 7), (dr.Exponential(28, 1e-310), 28), (dr.Weibull(1e12, 9), 9)],
)
def test_a_life_certain_to_the_last_digit_is_replaced_just_before_it_ends(family, life):
    result = dr.solve(None, family, dr.AgeReplacement(2, 9), "plug_in")
    assert (result.x, result.fun) == pytest.approx((life, 2 / life), rel=1e-8)


def test_a_dear_failure_is_never_risked_past_the_location():
    result = dr.solve(None, dr.Exponential(17, 1), dr.AgeReplacement(2, 1e12), "plug_in")
    assert (result.x, result.fun) == pytest.approx((17, 2 / 17), rel=1e-8)


def test_a_censored_sample_below_its_safe_location():
    problem = [1, 1, 29, 1], dr.Exponential((14, 27)), dr.Newsvendor(9, 2)
    options = {"censored": [False, False, True, False], "errors": "ignore"}
    fast, twin = dr.solve(*problem, **options), dr.reference.solve(*problem, **options)
    assert (fast.x, fast.fun) == pytest.approx((twin.x, twin.fun), rel=1e-8)


def test_a_rate_lost_to_rounding_is_not_an_answer():
    problem = None, dr.NegativeBinomial(1, 1e99), dr.AgeReplacement(6, 7), "plug_in"
    assert dr.solve(*problem, bounds=([1], [1]), errors="ignore").status == dr.Status.NOT_CONVERGED


def test_a_cost_lost_to_rounding_is_not_an_answer():
    problem = [1e-30], dr.Weibull(shape=1e15), dr.Newsvendor(1, 1), "bayes"
    result = dr.solve(*problem, errors="ignore")
    assert result.status == dr.Status.NOT_CONVERGED or 0 <= result.fun < 1e-38


@pytest.mark.parametrize("mean", [1e300, (-1e300, 0), np.array([1, 1e101])])
def test_huge_parameters_are_refused(mean):
    with pytest.raises(ValueError, match=r"mean exceeds 1e\+100"):
        dr.Normal(mean)


@pytest.mark.parametrize("kind", [dr.Newsvendor, dr.AgeReplacement])
def test_costs_too_far_apart_are_refused(kind):
    with pytest.raises(ValueError, match=r"ratio between .* at most 1e\+12; got inf"):
        kind(1e-300, 1e300)
    with pytest.raises(ValueError, match="at index 1"):
        kind(np.array([2, 1e13]), 1)
    kind(np.array([1e-9, 1e9]), np.array([1e-8, 1e10]))


@pytest.mark.parametrize("kind", BY_NAME.values())
@pytest.mark.parametrize("shape", [(0,), (0, 0), (3, 0), (0, 3), (2, 0, 3)])
def test_empty_axes(kind, shape):
    result = dr.solve(np.empty(shape), kind(), dr.Newsvendor(1, 2), errors="ignore")
    assert np.shape(result.x) == shape[:-1]
    assert np.all(result.status == dr.Status.TOO_FEW_OBSERVATIONS)


@pytest.mark.parametrize("kind", BY_NAME.values())
@pytest.mark.parametrize("rule", [None, dr.Trapezoid(17)])
def test_every_length_around_the_lane_width(kind, rule, rng):
    data = [1.0 + rng.poisson(20, n) for n in range(3, 50)]
    flags = [(np.arange(len(row)) % 3 == 2) & (len(row) % 2 == 0) for row in data]
    for loss in (dr.Newsvendor(1, 5), dr.AgeReplacement(1, 5)):
        result = dr.solve(
            data, kind(), loss, censored=flags, rule=rule, integer=True, errors="ignore"
        )
        assert result.success[8:].all()
