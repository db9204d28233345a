"""Normal(mean, sd)."""

import math
from typing import Any

import numpy as np
from scipy import special

from ..._base.checks import Floats
from .. import student
from ..instance import Instance
from . import Tails


def _mean_and_scatter(values: Floats, weights: Any = 1.0) -> tuple[float, float]:
    """Return the mean, and the root of the summed squared deviations from it."""
    mean = values[0] + np.mean(weights * (values - values[0])) / np.mean(weights)
    reach = np.abs(values - mean).max()
    return mean, reach * np.linalg.norm(
        np.sqrt(weights) * (values - mean) / reach
    ) if reach else 0.0


def estimate_from(instance: Instance, values: Floats, limits: Floats) -> None:
    """Do `estimate` for these uncensored and censored values."""
    mean, sd = instance.axes
    center, scatter = _mean_and_scatter(values, instance.weights)
    if mean.unknown:
        mean.estimate = center
    if sd.unknown:
        overshoot = np.max(limits - mean.estimate, initial=0)  # only a start for the profile
        sd.estimate = math.hypot(
            scatter, math.sqrt(instance.weights.sum()) * (center - mean.estimate), overshoot
        )
        sd.estimate /= math.sqrt(max(instance.n_events - mean.unknown, 1))
        if mean.unknown and (instance.limit_counts < 0).any():  # may tend to an exponential
            width = scatter / math.sqrt(instance.weights.sum()) + abs(limits - center).max()
            mean.open_below = center - 1000 * width
        if sd.estimate == 0:
            instance.constant = instance.values[0]


def estimate(instance: Instance) -> None:
    """Set the point estimates, or starts for the profile; note a constant sample."""
    estimate_from(instance, instance.values, instance.limits)


def use_pivots(instance: Instance) -> bool:
    """Tell whether `interval` applies. If it does, the estimates are final after this call."""
    return not len(instance.limits)


def interval(instance: Instance, position: int) -> tuple[float, float]:
    """Return the confidence interval of one parameter."""
    mean, sd = instance.axes
    degrees_of_freedom, tail = instance.n_events - mean.unknown, instance.axes[position].alpha / 2
    if position == 1:
        quantiles = (
            special.gammainccinv(degrees_of_freedom / 2, tail),
            special.gammaincinv(degrees_of_freedom / 2, tail),
        )
        low, high = sd.estimate * np.sqrt(degrees_of_freedom / 2 / np.array(quantiles))
        return low, high
    score = student.lower_quantile(degrees_of_freedom, tail) if sd.free else special.ndtri(tail)
    reach = -score * sd.estimate / math.sqrt(instance.weights.sum())
    return mean.estimate - reach, mean.estimate + reach


def log_likelihood(values: Floats, mean: Floats, sd: Floats) -> Floats:
    """Return the log-likelihood of the values, up to a constant."""
    center, scatter = _mean_and_scatter(values)
    return -len(values) * (np.log(sd) + ((center - mean) / sd) ** 2 / 2) - (scatter / sd) ** 2 / 2


def log_density(y: Floats, mean: Floats, sd: Floats) -> Floats:
    """Return the log density of one observation."""
    return -(((y - mean) / sd) ** 2) / 2 - np.log(sd * math.sqrt(2 * math.pi))


def log_survival(limit: float, mean: Floats, sd: Floats) -> Floats:
    """Return the log of the probability of at least `limit`."""
    return special.log_ndtr((mean - limit) / sd)


def log_jeffreys(instance: Instance, mean: Floats, sd: Floats) -> Floats:
    """Return the log of Jeffreys' prior, 1 / sd."""
    return -np.log(sd)


def moments(mean: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Return a typical observation, and a typical distance from it."""
    return mean, sd


def tails(x: Floats, mean: Floats, sd: Floats) -> Tails:
    """Return the distribution's terms at x."""
    gap = x - mean
    z = gap / sd
    below, above = special.ndtr(z), special.ndtr(-z)
    height = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    leftover = sd * height + np.where(below > 0, gap * below, 0)
    shortage = sd * height - np.where(above > 0, gap * above, 0)
    # The integral of the survival function from zero, taken from the side where it does not cancel.
    z_zero = mean / sd
    at_zero = sd * np.exp(-z_zero * z_zero / 2) / math.sqrt(2 * math.pi)
    capped = np.where(
        gap < 0,
        x - leftover + at_zero - mean * special.ndtr(-z_zero),
        at_zero + mean * special.ndtr(z_zero) - shortage,
    )
    return Tails(
        below=below,
        above=above,
        density=height / sd,
        leftover=leftover,
        shortage=shortage,
        capped=capped,
    )


def sample_with(count: int, mean: float, spread: float) -> Floats:
    """Return a sample with this mean, and this root-mean-square deviation from it."""
    steps = np.arange(count) - (count - 1) / 2
    return mean + spread * steps / (steps.std() or 1.0)


def quantile(share: Floats, mean: Floats, sd: Floats) -> Floats:
    """Return the value that this share lies below."""
    return mean + sd * special.ndtri(share)
