"""The standard normal distribution."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, minimum, polynomial, sqrt, where
from .coefficients import MILLS_PIVOT, MILLS_RATIO, NORMAL_QUANTILE
from .elementary import exp, log, log_of_tail

LOG_SQRT_2PI = 0.5 * math.log(2.0 * math.pi)


@inline
def pdf(z: Lanes) -> Lanes:
    """Return the standard normal density, phi(z)."""
    return exp(-0.5 * z * z - LOG_SQRT_2PI)


@inline
def mills_ratio(z: Lanes) -> Lanes:
    """Return Mills' ratio, Phi(-z) / phi(z), for z >= 0."""
    inverse = 1.0 / (z + MILLS_PIVOT)
    return inverse * polynomial(1.0 - 2.0 * MILLS_PIVOT * inverse, MILLS_RATIO)


@inline
def smaller_tail(z: Lanes) -> Lanes:
    """Return the smaller tail of the standard normal distribution, Phi(-|z|)."""
    return pdf(z) * mills_ratio(abs(z))


@inline
def cdf(z: Lanes) -> Lanes:
    """Return the standard normal distribution function, Phi(z)."""
    tail = smaller_tail(z)
    return where(z < 0.0, tail, 1.0 - tail)


@inline
def log_cdf(z: Lanes) -> Lanes:
    """Return the log of Phi(z), which stays finite far below zero."""
    log_height, ratio = -0.5 * z * z - LOG_SQRT_2PI, mills_ratio(abs(z))
    return log_of_tail(log_height, ratio, z < 0.0)


@kernel
def upper_quantile(tail: Lanes) -> Lanes:
    """Return the z with Phi(-z) = tail: a fitted start, then one Halley step on log Phi(-z)."""
    log_tail = log(minimum(tail, 1.0 - tail))
    t = sqrt(-2.0 * log_tail)
    z = abs(t * polynomial(log(t), NORMAL_QUANTILE))
    ratio = mills_ratio(z)
    newton = (log(ratio) - 0.5 * z * z - LOG_SQRT_2PI - log_tail) * ratio
    z += newton / (1.0 + 0.5 * newton * (1.0 / ratio - z))
    return where(tail > 0.5, -z, z)
