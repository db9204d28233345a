"""Normal(mean, sd)."""

import math

import numpy as np
from scipy import special

from ..._checks import Floats
from ..instance import Instance
from . import Tails


def _mean_and_scatter(values: Floats) -> tuple[float, float]:
    """The mean, and the root of the summed squared deviations from it."""
    mean = values[0] + np.mean(values - values[0])
    reach = np.abs(values - mean).max()
    return mean, reach * np.linalg.norm((values - mean) / reach) if reach else 0.0


def estimate(instance: Instance) -> None:
    """Check the support and set the point estimates."""
    mean, sd = instance.axes
    center, scatter = _mean_and_scatter(instance.values)
    n = len(instance.values)
    if mean.unknown:
        mean.estimate = center
    if sd.unknown:
        sd.estimate = math.hypot(scatter, math.sqrt(n) * (center - mean.estimate))
        sd.estimate /= math.sqrt(n - mean.unknown)
        if sd.estimate == 0:
            instance.constant = center


def interval(instance: Instance, position: int) -> tuple[float, float]:
    """The confidence interval of one parameter."""
    mean, sd = instance.axes
    n = len(instance.values)
    freedom, tail = n - mean.unknown, instance.axes[position].alpha / 2
    if position == 1:
        quantiles = special.gammainccinv(freedom / 2, tail), special.gammaincinv(freedom / 2, tail)
        low, high = sd.estimate * np.sqrt(freedom / 2 / np.array(quantiles))
        return low, high
    score = special.stdtrit(freedom, tail) if sd.free else special.ndtri(tail)
    reach = -score * sd.estimate / math.sqrt(n)
    return mean.estimate - reach, mean.estimate + reach


def log_likelihood(values: Floats, mean: Floats, sd: Floats) -> Floats:
    """Up to a constant."""
    center, scatter = _mean_and_scatter(values)
    return -len(values) * (np.log(sd) + ((center - mean) / sd) ** 2 / 2) - (scatter / sd) ** 2 / 2


def log_jeffreys(mean: Floats, sd: Floats) -> Floats:
    """Log of 1 / sd."""
    return -np.log(sd)


def moments(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """A typical observation, and a typical distance from it."""
    return mean, sd


def tails(x: Floats, mean: Floats, sd: Floats) -> Tails:
    """The distribution's terms at x."""
    gap = x - mean
    z = gap / sd
    below, above = special.ndtr(z), special.ndtr(-z)
    height = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    leftover = sd * height + np.where(below > 0, gap * below, 0)
    shortage = sd * height - np.where(above > 0, gap * above, 0)
    return Tails(below, above, height / sd, leftover, shortage)
