"""P(a, x) at many x for one a, from a power series whose coefficients they share."""

import math

from ..machine.compile import inline
from ..machine.lanes import WIDTH, Lanes, any_lane, splat
from ..machine.spans import Span, load, store
from ..machine.structs import Out

ROWS = 81  # of coefficients
MOST = 100.0  # of a and of x, so that no product overflows


@inline
def set_coefficients(a: Lanes, coefficients: Out[Span[float]]) -> Lanes:
    """Fill the rows so that row k times the result is 1 / ((a + 1) ... (a + k))."""
    product = splat(1.0)
    for k in range(ROWS - 1, 0, -1):
        store(coefficients, k * WIDTH, product)
        product *= a + k
    store(coefficients, 0, product)
    return 1.0 / product


@inline
def _pair(coefficients: Span[float], k: int, x: Lanes) -> Lanes:
    return load(coefficients, k * WIDTH) + x * load(coefficients, (k + 1) * WIDTH)


@inline
def power_series(coefficients: Span[float], x: Lanes) -> Lanes:
    """Sum the series eight terms at a time. Return NaN if there are too few."""
    square = x * x
    fourth = square * square
    power, series = splat(1.0), splat(0.0)
    if any_lane(x > MOST):
        return splat(math.nan)
    for k in range(0, ROWS - 1, 8):
        low = _pair(coefficients, k, x) + square * _pair(coefficients, k + 2, x)
        high = _pair(coefficients, k + 4, x) + square * _pair(coefficients, k + 6, x)
        series += power * (low + fourth * high)
        power *= fourth * fourth
        if not any_lane(power * load(coefficients, (k + 8) * WIDTH) > 1e-16 * series):
            return series
    return splat(math.nan)
