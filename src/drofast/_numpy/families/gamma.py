"""Gamma(shape, scale)."""

import math

import numpy as np
from scipy import special

from ..._base.checks import Floats
from ..instance import Instance
from . import Tails, from_partial_means, gamma_pivot_interval, stirling_remainder


def estimate(instance: Instance) -> None:
    """Set starts for the profile; note a constant sample."""
    shape, scale = instance.axes
    everything = np.r_[instance.values, instance.limits]
    if shape.unknown and scale.unknown and instance.values.min() == everything.max():
        instance.constant, shape.estimate = everything.max(), math.inf
    elif shape.unknown:
        shape.estimate = 1 / np.var(everything / everything.mean()) if scale.unknown else 1.0
    if scale.unknown:
        scale.estimate = everything.mean() / shape.estimate


def use_pivots(instance: Instance) -> bool:
    """Tell whether `interval` applies. If it does, the estimates are final after this call."""
    shape, scale = instance.axes
    if scale.free:
        scale.estimate = np.average(instance.values, weights=instance.weights) / shape.estimate
    return not shape.free and not len(instance.limits)


def interval(instance: Instance, position: int) -> tuple[float, float]:
    """Return the confidence interval of the scale."""
    shape, scale = instance.axes
    return gamma_pivot_interval(
        instance.values @ instance.weights, instance.weights.sum() * shape.estimate, scale.alpha
    )


def _log_density_of_log(shape: Floats, u: Floats) -> Floats:
    """Return the log of u^shape exp(-u) / Gamma(shape)."""
    ratio = u / shape
    log_ratio = np.where(ratio < np.inf, np.log(ratio), 0)
    return (
        shape * (log_ratio - (ratio - 1))
        + np.log(shape / (2 * np.pi)) / 2
        - stirling_remainder(shape)
    )


def log_likelihood(values: Floats, shape: Floats, scale: Floats) -> Floats:
    """Return the log-likelihood of the values, up to a constant."""
    ratios = values / values.mean()
    gap = np.mean(ratios - 1 - np.log(ratios))
    return len(values) * (_log_density_of_log(shape, values.mean() / scale) - shape * gap)


def log_density(y: Floats, shape: Floats, scale: Floats) -> Floats:
    """Return the log density of one observation."""
    return np.where(y > 0, _log_density_of_log(shape, y / scale) - np.log(y), -np.inf)


def log_survival(limit: float, shape: Floats, scale: Floats) -> Floats:
    """Return the log probability of at least `limit`, or its leading term where that underflows."""
    u = limit / scale
    tail = special.gammaincc(shape, u)
    log_tail = np.where(tail > 0.999, np.log1p(-special.gammainc(shape, u)), np.log(tail))
    if np.any(shape < 1e-30):
        log_tail = np.where(shape < 1e-30, np.log(shape) + np.log(special.exp1(u)), log_tail)
    underflows = ~(tail > 1e-300) & ~((shape < 1e-30) & (u < 600))
    return np.where(underflows, _log_density_of_log(shape, u) - np.log(u - shape + 1), log_tail)


def log_jeffreys(instance: Instance, shape: Floats, scale: Floats) -> Floats:
    """Return the log of Jeffreys' prior, sqrt(trigamma(shape)) / scale."""
    return np.log1p(shape**2 * special.polygamma(1, shape + 1)) / 2 - np.log(shape) - np.log(scale)


def moments(shape: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Return a typical observation, and a typical distance from it."""
    return shape * scale, np.sqrt(shape) * scale


def tails(x: Floats, shape: Floats, scale: Floats) -> Tails:
    """Return the distribution's terms at x."""
    u = np.maximum(x, 0) / scale
    below, above = special.gammainc(shape, u), special.gammaincc(shape, u)
    term = np.exp(_log_density_of_log(shape, u))
    lower, upper = shape * scale * special.gammainc(shape + 1, u), scale * (shape * above + term)
    return from_partial_means(x, below, above, np.where(x > 0, term / x, 0), lower, upper)


def quantile(share: Floats, shape: Floats, scale: Floats) -> Floats:
    """Return the value that this share lies below."""
    return scale * special.gammaincinv(shape, share)
