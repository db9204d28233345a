"""Exponential(location, scale)."""

import math

import numpy as np
from scipy import special

from ..._checks import Floats
from ...status import Status
from ..instance import Instance, Unsolvable
from . import Tails


def estimate(instance: Instance) -> None:
    """Check the support and set the point estimates."""
    location, scale = instance.axes
    least = location.ceiling = instance.values.min()
    if least < location.safe_low and (least < 0 or not location.unknown):
        raise Unsolvable(Status.OUTSIDE_SUPPORT)
    if location.unknown:
        location.estimate = least
    if scale.unknown:
        scale.estimate = float(np.mean(instance.values - location.estimate))
        if scale.estimate == 0:
            instance.constant = least


def interval(instance: Instance, position: int) -> tuple[float, float]:
    """The confidence interval of one parameter."""
    location, scale = instance.axes
    n, alpha = len(instance.values), instance.axes[position].alpha
    if position == 0:
        depth = special.powm1(alpha, -1 / (n - 1)) if scale.free else -math.log(alpha) / n
        return location.estimate - scale.estimate * depth, location.estimate
    shape, total = n - location.unknown, n * scale.estimate
    return total / special.gammainccinv(shape, alpha / 2), total / special.gammaincinv(
        shape, alpha / 2
    )


def log_likelihood(values: Floats, location: Floats, scale: Floats) -> Floats:
    """Up to a constant. A location above the minimum, as in an empty region, counts as on it."""
    least = values.min()
    excess = np.mean(values - least) + np.maximum(least - location, 0)
    return -len(values) * (np.log(scale) + excess / scale)


def log_jeffreys(location: Floats, scale: Floats) -> Floats:
    """Log of 1 / scale."""
    return -np.log(scale)


def moments(location: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """A typical observation, and a typical distance from it."""
    return location + scale, scale


def tails(x: Floats, location: Floats, scale: Floats) -> Tails:
    """The distribution's terms at x."""
    age = np.maximum(x - location, 0)
    below, above = -np.expm1(-age / scale), np.exp(-age / scale)
    leftover = age * below - scale * special.gammainc(2, age / scale)
    shortage = scale * above + np.maximum(location - x, 0)
    return Tails(below, above, np.where(age > 0, above / scale, 0), leftover, shortage)
