"""LogLogistic(shape, scale)."""

import numpy as np
from scipy import special

from ..._base.checks import Floats
from ..instance import Instance
from . import Tails, from_partial_means, weibull

estimate, log_jeffreys, moments = weibull.estimate, weibull.log_jeffreys, weibull.moments


def use_pivots(instance: Instance) -> bool:
    """Return False, since the family has no pivot."""
    return False


def _log_density_of_log(log_ratio: Floats, shape: Floats) -> Floats:
    t = shape * log_ratio
    return np.log(shape) + special.log_expit(t) + special.log_expit(-t)


def log_likelihood(values: Floats, shape: Floats, scale: Floats) -> Floats:
    """Return the log-likelihood of the values, up to a constant."""
    total = np.zeros(np.broadcast(shape, scale).shape)
    for value in values:
        total += _log_density_of_log(np.log(value / scale), shape)
    return total


def log_density(y: Floats, shape: Floats, scale: Floats) -> Floats:
    """Return the log density of one observation."""
    return np.where(y > 0, _log_density_of_log(np.log(y / scale), shape) - np.log(y), -np.inf)


def log_survival(limit: float, shape: Floats, scale: Floats) -> Floats:
    """Return the log of the probability of at least `limit`."""
    return special.log_expit(-shape * np.log(limit / scale))


def tails(x: Floats, shape: Floats, scale: Floats) -> Tails:
    """Return the distribution's terms at x, for a shape above one."""
    t = shape * np.log(np.maximum(x, 0) / scale)
    below, above = special.expit(t), special.expit(-t)
    a, b = 1 + 1 / shape, (shape - 1) / shape
    mean = scale * special.beta(a, b)
    # SciPy takes one of the two chances, so it gets the smaller, which is exact.
    lower = np.where(t < 0, special.betainc(a, b, below), special.betaincc(b, a, above))
    upper = np.where(t < 0, special.betaincc(a, b, below), special.betainc(b, a, above))
    density = np.where(x > 0, shape * below * above / x, 0)
    return from_partial_means(x, below, above, density, mean * lower, mean * upper)


def quantile(share: Floats, shape: Floats, scale: Floats) -> Floats:
    """Return the value that this share lies below."""
    return scale * (share / (1 - share)) ** (1 / shape)
