"""Branch-free exponentials and logarithms."""

import math

from ..machine.compile import inline
from ..machine.lanes import (
    Lanes,
    Mask,
    any_lane,
    binary_exponent,
    floor,
    mantissa,
    minimum,
    polynomial,
    power_of_two,
    splat,
    where,
)
from .coefficients import ATANH_REMAINDER, EXP_REMAINDER

_LOG2_E = 1.0 / math.log(2.0)
# log 2 in two parts; the first has few enough bits for exact products with an exponent.
_LOG2_HEAD = 0.693145751953125
_LOG2_TAIL = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52
_SQRT2 = math.sqrt(2.0)


@inline
def _reduced_exp(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return exp(r) - 1 and 2^(k - 1), where x = k log 2 + r."""
    capped = minimum(x, 710.0)
    k = (capped * _LOG2_E + _ROUNDER) - _ROUNDER
    r = capped - k * _LOG2_HEAD - k * _LOG2_TAIL
    return r + r * r * polynomial(r, EXP_REMAINDER), power_of_two(k - 1.0)


@inline
def exp(x: Lanes) -> Lanes:
    """Return exp(x), or zero below -707, so that no slow subnormal number arises."""
    fraction, half_scale = _reduced_exp(x)
    return where(x < -707.0, 0.0, (2.0 * fraction + 2.0) * half_scale)


@inline
def expm1(x: Lanes) -> Lanes:
    """Return exp(x) - 1, accurately for small x."""
    fraction, half_scale = _reduced_exp(x)
    return where(x < -707.0, -1.0, 2.0 * (fraction * half_scale + (half_scale - 0.5)))


@inline
def log(x: Lanes) -> Lanes:
    """Return log(x), from log m = 2 atanh((m - 1) / (m + 1)) on the mantissa m."""
    subnormal = x < 1e-300
    scaled = where(subnormal, x * 2.0**128, x)
    m = mantissa(scaled)
    above = m > _SQRT2
    k = binary_exponent(scaled) + where(above, 1.0, 0.0) - where(subnormal, 128.0, 0.0)
    f = where(above, 0.5 * m, m) - 1.0
    s = f / (2.0 + f)
    log_m = f - s * (f - s * s * polynomial(s * s, ATANH_REMAINDER))
    value = k * _LOG2_HEAD + (log_m + k * _LOG2_TAIL)
    return where(x > 0.0, where(x < math.inf, value, x), where(x == 0.0, -math.inf, math.nan))


@inline
def cube_root(x: Lanes) -> Lanes:
    """Take the cube root of x >= 1e-300 without a division, by Newton's method on its inverse."""
    exponent = binary_exponent(x)
    thirds = floor((exponent + 0.5) * (1.0 / 3.0))
    rest, fraction = exponent - 3.0 * thirds, mantissa(x)
    inverse = polynomial(fraction, (1.3835, -0.4770, 0.0916)) * polynomial(
        rest, (1.0, -0.2276, 0.0213)
    )
    reduced = fraction * power_of_two(rest)
    for _ in range(3):
        inverse += inverse * (1.0 - reduced * inverse * inverse * inverse) * (1.0 / 3.0)
    return reduced * inverse * inverse * power_of_two(thirds)


@inline
def log1p(x: Lanes) -> Lanes:
    """Return log(1 + x), accurately for small x."""
    rounded = 1.0 + x
    return log(rounded) + where((rounded > 0.0) & (x < 1e16), (x - (rounded - 1.0)) / rounded, 0.0)


@inline
def log_gap(ratio: Lanes, excess: Lanes) -> Lanes:
    """Return excess - log(ratio), where excess = ratio - 1 and each is given accurately."""
    s = excess / (2.0 + excess)
    near_one = s * (excess - s * s * polynomial(s * s, ATANH_REMAINDER))
    return where(abs(s) < 0.17, near_one, where(ratio == math.inf, ratio, excess - log(ratio)))


@inline
def log_of_line(x: Lanes) -> Lanes:
    """Return log(x) for the nodes of one instance, where x is often the same in all lanes."""
    return log(x) if any_lane(x != x[0]) else splat(math.log(x[0]))


@inline
def log_of_tail(log_term: Lanes, ratio: Lanes, is_it: Mask) -> Lanes:
    """Take the log of a tail exp(log_term) * ratio where `is_it`, elsewhere of one minus that."""
    tail = exp(log_term) * ratio
    log_value = log(where(is_it, ratio, 1.0 - tail))
    series = -tail * (1.0 + tail * (0.5 + tail / 3.0))
    return where(is_it, log_term + log_value, where(tail < 1e-5, series, log_value))
