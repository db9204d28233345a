"""LogNormal(mu, sigma)."""

import numpy as np
from scipy import special

from ..._base.checks import Floats
from ..instance import Instance
from . import Tails, from_partial_means, normal

interval, use_pivots, log_jeffreys = normal.interval, normal.use_pivots, normal.log_jeffreys


def estimate(instance: Instance) -> None:
    """Estimate the parameters as the normal family does, on the logs."""
    normal.estimate_from(instance, np.log(instance.values), np.log(instance.limits))


def log_likelihood(values: Floats, mu: Floats, sigma: Floats) -> Floats:
    """Return the log-likelihood of the values, up to a constant."""
    return normal.log_likelihood(np.log(values), mu, sigma)


def log_density(y: Floats, mu: Floats, sigma: Floats) -> Floats:
    """Return the log density of one observation."""
    return np.where(y > 0, normal.log_density(np.log(y), mu, sigma) - np.log(y), -np.inf)


def log_survival(limit: float, mu: Floats, sigma: Floats) -> Floats:
    """Return the log of the probability of at least `limit`."""
    return normal.log_survival(np.log(limit), mu, sigma)


def moments(mu: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """Return a typical observation, and a typical distance from it."""
    return np.exp(mu), np.exp(mu) * sigma


def tails(x: Floats, mu: Floats, sigma: Floats) -> Tails:
    """Return the distribution's terms at x."""
    z = (np.log(np.maximum(x, 0)) - mu) / sigma
    density = np.where(x > 0, np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / sigma / x, 0)
    lower, upper = (np.exp(mu + sigma**2 / 2 + special.log_ndtr(s * (z - sigma))) for s in (1, -1))
    return from_partial_means(x, special.ndtr(z), special.ndtr(-z), density, lower, upper)


def quantile(share: Floats, mu: Floats, sigma: Floats) -> Floats:
    """Return the value that this share lies below."""
    return np.exp(mu + sigma * special.ndtri(share))
