"""NegativeBinomial(mean, dispersion)."""

import math

import numpy as np
from scipy import special

from ..._base.checks import Floats
from ..instance import Instance
from . import Tails, from_partial_means, stirling_remainder

_NEARLY_POISSON = 1e-18


def estimate(instance: Instance) -> None:
    """Set starts for the profile; note a sample of zeros."""
    mean, dispersion = instance.axes
    center = np.average(
        np.r_[instance.values, instance.limits],
        weights=np.r_[instance.weights, instance.limit_counts],
    )
    if mean.safe_high == math.inf:  # as the kernel explains
        mean.open_beyond = 1000 * np.r_[instance.values, instance.limits].max()
    if mean.unknown:
        mean.estimate = center
    if dispersion.unknown:
        dispersion.estimate = dispersion.offset = 1 / max(mean.estimate, 0.1)
        if center == 0:
            instance.constant, dispersion.estimate = 0.0, math.inf


def use_pivots(instance: Instance) -> bool:
    """Tell whether `interval` applies: a sample of zeros has an exact one."""
    return instance.axes[0].estimate == 0


def interval(instance: Instance, position: int) -> tuple[float, float]:
    """Return the confidence interval of the mean, for a sample of zeros."""
    mean, dispersion = instance.axes
    drop = -math.log(mean.alpha / 2) / instance.weights.sum()
    return 0.0, drop * special.exprel(dispersion.estimate * drop)


def log_likelihood(values: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """Return the log-likelihood of the values, up to a constant."""
    size = 1 / np.maximum(dispersion, _NEARLY_POISSON)
    center = max(values.mean(), 1.0)
    total = -len(values) * size * np.log1p(mean / size)
    total = total + values.sum() * (np.log(mean / center) - np.log((size + mean) / (size + center)))
    for value, count in zip(*np.unique(values, return_counts=True), strict=True):
        rising = (size - 0.5) * np.log1p(value / size) + value * np.log(
            (size + value) / (size + center)
        )
        total = total + count * (
            rising + stirling_remainder(size + value) - stirling_remainder(size)
        )
    return total


def _split(count: Floats, mean: Floats, size: Floats, extra: int = 0) -> tuple[Floats, Floats]:
    """Return P(Y <= count) and P(Y > count), with the size raised by `extra`."""
    order, p, q = np.clip(count + 1, 1, 1e100), size / (size + mean), mean / (size + mean)
    # SciPy takes one of the two chances, so it gets the smaller, which is exact.
    a, b = np.where(p < q, size + extra, order), np.where(p < q, order, size + extra)
    first, second = (
        special.betainc(a, b, np.minimum(p, q)),
        special.betaincc(a, b, np.minimum(p, q)),
    )
    below, above = np.where(p < q, first, second), np.where(p < q, second, first)
    outside = (count < 0) | (count == np.inf)
    return np.where(outside, count > 0, below), np.where(outside, count < 0, above)


def log_density(y: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """Return the log probability of one observation."""
    size = 1 / np.maximum(dispersion, _NEARLY_POISSON)
    rising = (size + y - 0.5) * np.log1p(y / size) - y
    rising = rising + stirling_remainder(size + y) - stirling_remainder(size)
    return (
        rising
        + special.xlogy(y, mean)
        - (size + y) * np.log1p(mean / size)
        - special.gammaln(y + 1)
    )


def log_survival(limit: float, mean: Floats, dispersion: Floats) -> Floats:
    """Return the log of the probability of at least `limit`."""
    return np.log(_split(np.array(limit - 1), mean, 1 / np.maximum(dispersion, _NEARLY_POISSON))[1])


def log_jeffreys(instance: Instance, mean: Floats, dispersion: Floats) -> Floats:
    """Return the log of 1 / sd for an unknown mean, times mean^2 / variance for a dispersion."""
    log_variance = np.log(mean) + np.log1p(mean * dispersion)
    for_mean, for_dispersion = (axis.unknown for axis in instance.axes)
    return for_dispersion * (2 * np.log(mean) - log_variance) - for_mean * log_variance / 2


def moments(mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
    """Return a typical observation, and a typical distance from it."""
    return mean, np.sqrt(1 + mean + np.minimum(dispersion, 1) * mean**2)


def tails(x: Floats, mean: Floats, dispersion: Floats) -> Tails:
    """Find the tails by E[Y; Y <= k] = mean P(Y' <= k - 1), where Y' has a size larger by one."""
    size = 1 / np.maximum(dispersion, _NEARLY_POISSON)
    below, above = _split(np.floor(x), mean, size)
    lower, upper = _split(np.floor(x) - 1, mean, size, extra=1)
    return from_partial_means(x, below, above, np.zeros_like(below), mean * lower, mean * upper)
