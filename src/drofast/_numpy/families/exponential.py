"""Exponential(location, scale)."""

import math

import numpy as np
from scipy import special

from ..._base.checks import Floats
from ...status import Status
from ..instance import Instance, Unsolvable
from . import Tails, gamma_pivot_interval


def _time_on_test(instance: Instance, location: float) -> float:
    times = np.maximum(np.r_[instance.values, instance.limits] - location, 0)
    return float(times @ np.r_[instance.weights, instance.limit_counts])


def estimate(instance: Instance) -> None:
    """Check the support and set the point estimates; note a constant sample."""
    location, scale = instance.axes
    least = location.ceiling = instance.values.min()
    if least < location.safe_low and (least < 0 or not location.unknown):
        raise Unsolvable(Status.OUTSIDE_SUPPORT)
    if (instance.limits < min(location.safe_low, 0)).any():
        raise Unsolvable(Status.OUTSIDE_SUPPORT)
    if location.unknown:
        location.estimate = least
    if scale.unknown:
        scale.estimate = _time_on_test(instance, location.estimate) / instance.n_events
        if scale.estimate == 0:
            instance.constant = least


def use_pivots(instance: Instance) -> bool:
    """Return True: with censoring, the pivots are the usual ones of a life test."""
    if instance.axes[1].free and instance.n_events < 1 + instance.axes[0].unknown:
        raise Unsolvable(Status.TOO_FEW_OBSERVATIONS)
    return True


def interval(instance: Instance, position: int) -> tuple[float, float]:
    """Return the confidence interval of one parameter."""
    location, scale = instance.axes
    n, alpha = instance.n_events, instance.axes[position].alpha
    time, least = _time_on_test(instance, location.estimate), location.estimate
    if position == 1:
        shape = n - location.unknown
        low, _ = gamma_pivot_interval(time, shape + bool(len(instance.limits)), alpha)
        return low, gamma_pivot_interval(time, shape, alpha)[1]
    extra = (
        time * special.powm1(alpha, -1 / (n - 1))
        if scale.free
        else -math.log(alpha) * scale.estimate
    )
    corners = np.sort(np.r_[least - 2 * extra, instance.limits[instance.limits < least], least])[
        ::-1
    ]
    times = [_time_on_test(instance, corner) - time for corner in corners]
    return float(np.interp(extra, times, corners)), least


def log_likelihood(values: Floats, location: Floats, scale: Floats) -> Floats:
    """Return the log-likelihood up to a constant. A location above the minimum counts as on it."""
    least = values.min()
    excess = np.mean(values - least) + np.maximum(least - location, 0)
    return -len(values) * (np.log(scale) + excess / scale)


def log_density(y: Floats, location: Floats, scale: Floats) -> Floats:
    """Return the log density of one observation."""
    return np.where(y < location, -np.inf, (location - y) / scale - np.log(scale))


def log_survival(limit: float, location: Floats, scale: Floats) -> Floats:
    """Return the log of the probability of at least `limit`."""
    return -np.maximum(limit - location, 0) / scale


def log_jeffreys(instance: Instance, location: Floats, scale: Floats) -> Floats:
    """Return the log of Jeffreys' prior, 1 / scale."""
    return -np.log(scale)


def moments(location: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """Return a typical observation, and a typical distance from it."""
    return location + scale, scale


def tails(x: Floats, location: Floats, scale: Floats) -> Tails:
    """Return the distribution's terms at x."""
    age = np.maximum(x - location, 0)
    below, above = -np.expm1(-age / scale), np.exp(-age / scale)
    leftover = age * below - scale * special.gammainc(2, age / scale)
    shortage = scale * above + np.maximum(location - x, 0)
    start = np.maximum(location, 0)
    later = (
        -scale * np.exp((location - start) / scale) * np.expm1(-np.maximum(x - start, 0) / scale)
    )
    capped = np.minimum(x, start) + later
    return Tails(
        below=below,
        above=above,
        density=np.where(age > 0, above / scale, 0),
        leftover=leftover,
        shortage=shortage,
        capped=capped,
    )


def sample_with(count: int, least: float, mean_excess: float) -> Floats:
    """Return a sample with this minimum, and this mean excess over it."""
    return least + np.linspace(0, 2 * mean_excess, count)


def quantile(share: Floats, location: Floats, scale: Floats) -> Floats:
    """Return the value that this share lies below."""
    return location - scale * np.log1p(-share)
