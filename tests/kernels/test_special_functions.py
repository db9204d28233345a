"""The kernels' special functions against mpmath. docs/accuracy.md quotes these limits."""

import runpy
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from lanes_harness import on_arrays

from drofast._kernels.machine.lanes import where
from drofast._kernels.special import beta, elementary, gamma, gaussian

exp = on_arrays(lambda x, b, c: elementary.exp(x))
log = on_arrays(lambda x, b, c: elementary.log(x))
cdf = on_arrays(lambda x, b, c: gaussian.cdf(x))
pdf = on_arrays(lambda x, b, c: gaussian.pdf(x))


@pytest.fixture
def rng():
    with mp.workdps(50):
        yield np.random.default_rng(0)


def relative_errors(values, exact, *arguments):
    truth = [exact(*map(mp.mpf, each)) for each in zip(*arguments, strict=True)]
    return np.array([float(abs(v / t - 1)) for v, t in zip(values, truth, strict=True)])


def test_exp(rng):
    x = np.r_[rng.uniform(-707, 709.7, 2000), rng.normal(size=2000), 1e-300, -707, 709.78]
    assert relative_errors(exp(x), mp.exp, x).max() < 3e-16
    special = [-np.inf, -1e300, -708, 0, 709.79, 1e300, np.inf, np.nan]
    np.testing.assert_equal(exp(special), [0, 0, 0, 1, np.inf, np.inf, np.inf, np.nan])


def test_log(rng):
    x = np.r_[10 ** rng.uniform(-323, 308, 2000), 1 + rng.normal(size=2000) * 0.1, 1 + 1e-15]
    assert relative_errors(log(x), mp.log, x).max() < 3e-16
    np.testing.assert_equal(log([0, 1, np.inf, -1, np.nan]), [-np.inf, 0, np.inf, np.nan, np.nan])


def test_expm1_and_log1p(rng):
    x = np.r_[10 ** rng.uniform(-30, 2, 1000), -(10 ** rng.uniform(-30, 0, 1000))]
    expm1 = on_arrays(lambda x, b, c: elementary.expm1(x))
    log1p = on_arrays(lambda x, b, c: elementary.log1p(x))
    assert relative_errors(expm1(x), mp.expm1, x).max() < 6e-16
    assert relative_errors(log1p(x), mp.log1p, x).max() < 6e-16


@pytest.mark.parametrize(("function", "exact"), [(cdf, mp.ncdf), (pdf, mp.npdf)])
def test_normal_distribution_into_the_far_tails(function, exact, rng):
    z = np.r_[rng.uniform(-37.5, 37.5, 2000), rng.normal(size=2000), 0]
    assert (relative_errors(function(z), exact, z) < 3e-15 + 2e-16 * z**2).all()


def test_normal_distribution_at_the_extremes():
    z = [-np.inf, -1e200, -40, 40, 1e200, np.inf, np.nan]
    np.testing.assert_equal(cdf(z), [0, 0, 0, 1, 1, 1, np.nan])
    np.testing.assert_equal(pdf(z), [0, 0, 0, 0, 0, 0, np.nan])


def test_normal_quantile(rng):
    tail = np.r_[10 ** rng.uniform(-300, 0, 300), rng.uniform(0, 1, 300), 0.5]
    found = on_arrays(lambda p, b, c: gaussian.upper_quantile(p))(tail)
    errors = [
        (mp.ncdf(-z) - p) / mp.npdf(z) / (1 + abs(z)) for z, p in zip(found, tail, strict=True)
    ]
    assert all(abs(error) < 3e-15 for error in errors)


def test_incomplete_gamma(rng):
    a = 10 ** rng.uniform(-1, 4.5, 600)
    x = a * np.exp(rng.uniform(-6, 6, 600) / np.sqrt(a + 4))
    lower = on_arrays(lambda a, x, c: gamma.gamma_tails(a, x, gamma.log_peak(a))[0])(a, x)
    upper = on_arrays(lambda a, x, c: gamma.gamma_tails(a, x, gamma.log_peak(a))[1])(a, x)

    def exact_upper(a, x):
        return mp.gammainc(a, x, mp.inf, regularized=True)

    assert relative_errors(lower, lambda a, x: 1 - exact_upper(a, x), a, x).max() < 1e-13
    assert relative_errors(upper, exact_upper, a, x).max() < 1e-11


def test_the_upper_tail_of_a_vanishing_shape(rng):
    a, x = 10 ** rng.uniform(-30, -1, 300), 10 ** rng.uniform(-12, 1.5, 300)
    tail = on_arrays(
        lambda a, x, c: elementary.exp(gamma.log_gamma_tail(a, x, gamma.log_peak(a), True))
    )(a, x)
    errors = relative_errors(tail, lambda a, x: x**a * mp.expint(1 - a, x) / mp.gamma(a), a, x)
    assert errors.max() < 1e-11


def test_incomplete_beta(rng):
    @on_arrays
    def lower_tail(a, b, x):
        ratio, upper = beta.tail_ratio(a, b, x, 1.0 - x)
        term = elementary.exp(beta.log_binomial_peak(a, b) - beta.binomial_deviance(a, b, x, 1 - x))
        tail = ratio * term * a * b / (a + b)
        return where(upper, 1.0 - tail, tail)

    a, b = 10 ** rng.uniform(-1, 3, (2, 400))
    x = 1 / (1 + b / a * np.exp(rng.uniform(-4, 4, 400) * np.sqrt(1 / (a + 1) + 1 / (b + 1))))
    errors = relative_errors(
        lower_tail(a, b, x), lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True), a, b, x
    )
    assert errors.max() < 1e-12


def test_coefficients_are_what_the_script_fits():
    script = runpy.run_path(str(Path(__file__).parents[2] / "tools/fit_coefficients.py"))
    assert script["render"]() == script["TARGET"].read_text()
