"""Poisson(mean)."""

import numpy as np
from scipy import special

from ..._base.checks import Floats
from ..instance import Instance
from . import Tails, from_partial_means


def estimate(instance: Instance) -> None:
    """Set the point estimate, or a start for the profile."""
    instance.axes[0].estimate = np.average(
        np.r_[instance.values, instance.limits],
        weights=np.r_[instance.weights, instance.limit_counts],
    )


def use_pivots(instance: Instance) -> bool:
    """Tell whether `interval` applies."""
    return not len(instance.limits)


def interval(instance: Instance, position: int) -> tuple[float, float]:
    """Return Garwood's exact interval for the mean."""
    count, n, tail = (
        instance.values @ instance.weights,
        instance.weights.sum(),
        instance.axes[0].alpha / 2,
    )
    return special.gammaincinv(count, tail) / n if count else 0.0, special.gammainccinv(
        count + 1, tail
    ) / n


def log_likelihood(values: Floats, mean: Floats) -> Floats:
    """Return the log-likelihood of the values, up to a constant."""
    center = values.mean()
    if center == 0:
        return -len(values) * mean
    return values.sum() * (np.log(mean / center) - (mean / center - 1))


def log_density(y: Floats, mean: Floats) -> Floats:
    """Return the log probability of one observation."""
    return special.xlogy(y, mean) - mean - special.gammaln(y + 1)


def log_survival(limit: float, mean: Floats) -> Floats:
    """Return the log of the chance of at least `limit`; its leading term where that underflows."""
    tail = special.gammainc(limit, mean)
    leading = (
        limit * np.log(mean) - mean - special.gammaln(limit + 1) - np.log1p(-mean / (limit + 1))
    )
    return np.where(tail > 1e-300, np.log(tail), leading)


def log_jeffreys(instance: Instance, mean: Floats) -> Floats:
    """Return the log of Jeffreys' prior, 1 / sqrt(mean)."""
    return -np.log(mean) / 2


def moments(mean: Floats) -> tuple[Floats, Floats]:
    """Return a typical observation, and a typical distance from it."""
    return mean, np.sqrt(mean + 1)


def _split(count: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """Return P(Y <= count) and P(Y > count)."""
    order = np.clip(count + 1, 1, 1e300)
    below, above = special.gammaincc(order, mean), special.gammainc(order, mean)
    return np.where(count < 0, 0, below), np.where(count < 0, 1, above)


def tails(x: Floats, mean: Floats) -> Tails:
    """Find the tails by E[Y; Y <= k] = mean P(Y <= k - 1)."""
    below, above = _split(np.floor(x), mean)
    lower, upper = _split(np.floor(x) - 1, mean)
    return from_partial_means(x, below, above, np.zeros_like(below), mean * lower, mean * upper)


def sample_with(count: int, mean: float, _: float) -> Floats:
    """Return a sample with this mean."""
    return np.r_[round(count * mean), np.zeros(count - 1)]
