"""The gamma function and its incomplete forms, arranged so that large shapes do not cancel."""

import math

from ..machine.compile import kernel
from ..machine.lanes import Lanes, Mask, any_lane, minimum, polynomial, splat, sqrt, where
from .coefficients import TEMME_0, TEMME_1, TEMME_2, TEMME_3
from .elementary import exp, expm1, log, log_gap, log_of_tail
from .gaussian import LOG_SQRT_2PI, mills_ratio

# B(2k) / (2k (2k - 1)), Stirling's series in 1 / a^2.
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
# Log Gamma(1 + a) / a: Euler's constant and zeta(k) / k, with alternating signs.
_NEAR_ONE = (
    -0.5772156649015329,
    0.8224670334241132,
    -0.4006856343865314,
    0.2705808084277845,
    -0.2073855510286740,
    0.1695571769974082,
    -0.1440498967688461,
)
_SMALL_SHAPE = 0.01
_TEMME_FROM = 300.0
_MOST_TERMS = 1000


@kernel
def stirling_error(a: Lanes) -> Lanes:
    """Return log Gamma(a + 1) - log(sqrt(2 pi a) (a / e)^a)."""
    small = a < 10.0
    lifted = where(small, a + 10.0, a)
    inverse = 1.0 / lifted
    error = polynomial(inverse * inverse, _STIRLING) * inverse
    if not any_lane(small):
        return error
    rising = splat(1.0)
    for k in range(1, 11):
        rising *= (a + k) * inverse
    return where(small, error + (a + 0.5) * -log(a * inverse) - 10.0 - log(rising), error)


@kernel
def log_peak(a: Lanes) -> Lanes:
    """Return log(a^a exp(-a) / Gamma(a + 1))."""
    return -0.5 * log(a) - LOG_SQRT_2PI - stirling_error(a)


@kernel
def deviance(a: Lanes, x: Lanes) -> Lanes:
    """Return the deviance a log(a / x) + x - a.

    So x^a exp(-x) / Gamma(a + 1) = exp(log_peak - deviance).
    """
    return where(a > 0.0, a * log_gap(x / a, (x - a) / a), x)


@kernel
def _lower_series(a: Lanes, x: Lanes) -> Lanes:
    """Sum over k of x^k / ((a + 1) ... (a + k))."""
    term = splat(1.0)
    series = term
    for k in range(1, _MOST_TERMS, 4):  # four terms over one denominator, to save divisions
        last = a + (k + 3)
        pair = last * (last - 1.0)
        triple = pair * (last - 2.0)
        shared = term * x / (triple * (last - 3.0))
        series += shared * (triple + x * (pair + x * (last + x)))
        term = shared * x * x * x
        term = where(term > 1e-16 * series, term, 0.0)  # whatever the other lanes still need
        if not any_lane(term > 0.0):
            break
    return series


@kernel
def _upper_fraction(a: Lanes, x: Lanes) -> Lanes:
    """Sum Legendre's continued fraction for Gamma(a, x) exp(x) / x^a, by Steed's method."""
    denominator = x + 1.0 - a
    inverse = 1.0 / denominator
    change = inverse
    fraction = change
    for k in range(1, _MOST_TERMS):
        denominator += 2.0
        carried = k * (a - k) * inverse
        inverse = 1.0 / (denominator + carried)
        change *= -carried * inverse
        fraction += change
        change = where(abs(change) > 5e-17 * fraction, change, 0.0)
        if not any_lane(change != 0.0):
            break
    return fraction


@kernel
def tail_ratio(a: Lanes, x: Lanes, gap: Lanes) -> tuple[Lanes, Mask]:
    """Return a tail of Gamma(a) at x over x^a exp(-x) / Gamma(a + 1), and where it is the upper.

    `gap` is `deviance(a, x)`. The tail returned is the one that can be tiny.
    """
    uniform = (a > _TEMME_FROM) & (2.0 * gap < a)
    upper = x > where(uniform, a, a + 2.0 * sqrt(a) + 3.0)
    ratio = splat(math.nan)
    by_series, by_fraction = ~upper & ~uniform, upper & ~uniform
    if any_lane(by_series):
        ratio = _lower_series(minimum(a, 1e70), where(by_series, minimum(x, 1e69), 0.0))
    if any_lane(by_fraction):
        finite = by_fraction & (x < math.inf)
        fraction = _upper_fraction(where(finite, a, 1.0), where(finite, x, 1e300))
        ratio = where(by_fraction, a * fraction, ratio)
    if any_lane(uniform):
        sign = where(upper, 1.0, -1.0)
        eta = sign * sqrt(2.0 * gap / a)
        series = polynomial(eta, TEMME_2) + polynomial(eta, TEMME_3) / a
        series = polynomial(eta, TEMME_0) + (polynomial(eta, TEMME_1) + series / a) / a
        temme = sqrt(a) * mills_ratio(sqrt(2.0 * gap)) + sign * series
        ratio = where(uniform, temme * exp(stirling_error(a)), ratio)
    return ratio, upper


@kernel
def _upper_series(a: Lanes, x: Lanes) -> Lanes:
    """Return Q(a, x) for a small a and an x up to four, where 1 - P would cancel."""
    exponent = a * (log(x) - polynomial(a, _NEAR_ONE))
    term, series = splat(1.0), splat(0.0)
    for k in range(1, 32):
        term *= -x / k
        series += term / (a + k)
    return -expm1(exponent) - exp(exponent) * a * series


@kernel
def log_gamma_tail(a: Lanes, x: Lanes, peak: Lanes, upper: bool) -> Lanes:
    """Return the log of Q(a, x) or of P(a, x), given `peak = log_peak(a)`."""
    gap = deviance(a, x)
    ratio, is_upper = tail_ratio(a, x, gap)
    wanted = is_upper if upper else ~is_upper
    log_value, cancels = log_of_tail(peak - gap, ratio, wanted), ~is_upper & (a < _SMALL_SHAPE)
    if upper and any_lane(cancels):
        return where(cancels & (x > 0.0), log(_upper_series(a, x)), log_value)
    return log_value


@kernel
def gamma_tails(a: Lanes, x: Lanes, peak: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return P(a, x), Q(a, x) and x^a exp(-x) / Gamma(a + 1), given `peak = log_peak(a)`."""
    gap = deviance(a, x)
    term = exp(peak - gap)
    ratio, upper = tail_ratio(a, x, gap)
    tail = term * ratio
    return where(upper, 1.0 - tail, tail), where(upper, tail, 1.0 - tail), term
