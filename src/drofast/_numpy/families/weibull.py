"""Weibull(shape, scale)."""

import math

import numpy as np
from scipy import special

from ..._base.checks import Floats
from ..instance import Instance
from . import Tails, from_partial_means, gamma_pivot_interval


def estimate(instance: Instance) -> None:
    """Set starts for the profile; note a constant sample."""
    shape, scale = instance.axes
    largest = np.r_[instance.values, instance.limits].max()
    if scale.unknown:
        scale.estimate = largest
    if shape.unknown and instance.values.min() == largest == scale.estimate:
        instance.constant, shape.estimate = largest, math.inf
    elif shape.unknown:
        shape.estimate = 1 / max(np.abs(np.log(instance.values / scale.estimate)).mean(), 1e-9)


def use_pivots(instance: Instance) -> bool:
    """Tell whether `interval` applies. If it does, the estimates are final after this call."""
    shape, scale = instance.axes
    if shape.free or len(instance.limits):
        return False
    if scale.free:
        scale.estimate *= np.average(
            (instance.values / scale.estimate) ** shape.estimate, weights=instance.weights
        ) ** (1 / shape.estimate)
    return True


def interval(instance: Instance, position: int) -> tuple[float, float]:
    """Return the confidence interval of the scale."""
    shape, scale = instance.axes
    n = instance.n_events
    low, high = scale.estimate * np.power(
        gamma_pivot_interval(n, n, scale.alpha), 1 / shape.estimate
    )
    return low, high


def log_likelihood(values: Floats, shape: Floats, scale: Floats) -> Floats:
    """Return the log-likelihood of the values, up to a constant."""
    logs, log_scale = np.log(values / values.max()), np.log(scale / values.max())
    shapes, positions = np.unique(shape, return_inverse=True)
    sums = np.exp(np.outer(shapes, logs)).sum(axis=1)[positions].reshape(np.shape(shape))
    observed = len(values) * (np.log(shape) + shape * (logs.mean() - log_scale))
    return observed - sums * np.exp(-shape * log_scale)


def log_density(y: Floats, shape: Floats, scale: Floats) -> Floats:
    """Return the log density of one observation."""
    return np.log(shape / scale) + special.xlogy(shape - 1, y / scale) - (y / scale) ** shape


def log_survival(limit: float, shape: Floats, scale: Floats) -> Floats:
    """Return the log of the probability of at least `limit`."""
    return -((limit / scale) ** shape)


def log_jeffreys(instance: Instance, shape: Floats, scale: Floats) -> Floats:
    """Return the log of Jeffreys' prior, 1 / (shape scale)."""
    return -np.log(shape) - np.log(scale)


def moments(shape: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Return a typical observation, and a typical distance from it."""
    return scale, scale / np.maximum(shape, 1)


def tails(x: Floats, shape: Floats, scale: Floats) -> Tails:
    """Return the distribution's terms at x."""
    u, order = (np.maximum(x, 0) / scale) ** shape, 1 + 1 / shape
    mean, above = scale * special.gamma(order), np.exp(-u)
    density = np.where((x > 0) & (above > 0), shape * u * above / x, 0)
    lower, upper = mean * special.gammainc(order, u), mean * special.gammaincc(order, u)
    by_series = (
        x
        * u
        * above
        / order
        * special.hyp1f1(1, order + 1, np.where(order > 100, np.minimum(u, order), 0))
    )
    lower = np.where((order > 100) & (u < order), by_series, lower)  # where the mean can overflow
    return from_partial_means(x, -np.expm1(-u), above, density, lower, upper)


def quantile(share: Floats, shape: Floats, scale: Floats) -> Floats:
    """Return the value that this share lies below."""
    return scale * (-np.log1p(-share)) ** (1 / shape)
