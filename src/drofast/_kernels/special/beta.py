"""The incomplete beta function."""

import math

from ..machine.compile import kernel
from ..machine.lanes import Lanes, Mask, any_lane, where
from .elementary import log_gap
from .gamma import log_peak

_MOST_TERMS = 100_000


@kernel
def log_binomial_peak(a: Lanes, b: Lanes) -> Lanes:
    """Return log(x^a y^b (a + b)! / (a! b!)) at its maximum, x = a / (a + b) = 1 - y."""
    return log_peak(a) + log_peak(b) - log_peak(a + b)


@kernel
def binomial_deviance(a: Lanes, b: Lanes, x: Lanes, y: Lanes) -> Lanes:
    """Return how far log(x^a y^b) lies below its maximum, for y = 1 - x."""
    imbalance = a * y - b * x
    both = a + b
    return a * log_gap(both * x / a, -imbalance / a) + b * log_gap(both * y / b, imbalance / b)


@kernel
def tail_ratio(a: Lanes, b: Lanes, x: Lanes, y: Lanes) -> tuple[Lanes, Mask]:
    """Return a tail of Beta(a, b) at x over x^a y^b / B(a, b), and where it is the upper tail.

    The even part of the usual continued fraction (DLMF 8.17.22), written in a y - b x so that
    nothing cancels when one shape is huge. NaN where it does not converge.
    """
    upper = (a + 1.0) * y < (b + 1.0) * x
    a, b = where(upper, b, a), where(upper, a, b)
    x, y = where(upper, y, x), where(upper, x, y)
    imbalance = a * y - b * x + 1.0
    inverse = (a + 1.0) / (a * imbalance)
    change = inverse
    fraction = change
    for k in range(1, _MOST_TERMS):
        odd = 1.0 / (a + (2 * k - 1))
        shared = k * (b - k) * x * odd
        carried = shared * (a + (k - 1)) * odd * (a + b + (k - 1)) * x * inverse
        denominator = k + shared + (a + k) / (a + (2 * k + 1)) * (imbalance + k * (1.0 + y))
        inverse = 1.0 / (denominator + carried)
        change *= -carried * inverse
        fraction += change
        change = where(abs(change) > 5e-17 * fraction, change, 0.0)
        if not any_lane(change != 0.0):
            break
    return where(abs(change) > 1e-13 * fraction, math.nan, fraction), upper
