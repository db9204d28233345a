"""Exponential(location, scale). The statistics are the minimum and the mean excess over it."""

import math

from .. import codes, pivots, steps
from ..machine.compile import inline
from ..machine.lanes import maximum, polynomial, splat, where
from ..machine.slots import fills
from ..sample import count_and_mean, mean_excess, smallest, take_statistics
from ..special.coefficients import EXP_REMAINDER
from ..special.elementary import exp, log
from ..state import Axis, Case, Strip
from . import normal

jeffreys = normal.jeffreys


@inline
def _exposure(case: Case, location: float) -> tuple[float, float]:
    """The total time on test beyond a location below the minimum, and the units that exceed it."""
    time, units = case.n_obs * (case.spread + (case.center - location)), float(case.n_obs)
    for index in range(case.limit_count):
        if case.scratch.limits[index] >= location:
            time += case.scratch.limit_counts[index] * (case.scratch.limits[index] - location)
            units += case.scratch.limit_counts[index]
    return time, units


@inline
def estimate_from_statistics(case: Case) -> None:
    """Check the support, and take the maximum-likelihood estimates."""
    location, scale = case.first, case.second
    least = min(location.safe_low, 0.0) if location.unknown else location.safe_low
    if case.center < least or (case.limit_count and case.scratch.limits[0] < min(least, 0.0)):
        case.status = codes.OUTSIDE_SUPPORT
        return
    if case.n_obs:
        location.ceiling = case.center
    if case.limit_count:
        case.pooled_mean = _exposure(case, case.center)[0] / (case.n_obs + case.n_censored)
    if location.unknown:
        location.estimate = case.center
    if scale.unknown:
        scale.estimate = _exposure(case, location.estimate)[0] / max(case.n_obs, 1)
        if scale.estimate == 0.0 and case.n_obs:
            case.constant = case.center
    case.unit = scale.estimate + (scale.estimate == 0.0)


@fills(steps.summarise)
def read_statistics(case: Case) -> None:
    """Start from statistics that were drawn directly."""
    take_statistics(case)
    if case.status == codes.OK:
        estimate_from_statistics(case)


@fills(steps.summarise)
def summarise(case: Case) -> None:
    """Read the sample."""
    count_and_mean(case)
    if case.status == codes.OK:
        case.center = smallest(case.sample) if case.n_obs else max(case.first.safe_low, 0.0)
        case.spread = mean_excess(case.sample, case.center, case.n_obs)
        estimate_from_statistics(case)


@inline
def _location_with_exposure(case: Case, extra: float) -> float:
    """The location at which the time on test is `extra` more than at the minimum."""
    time, units = _exposure(case, case.center)
    location, goal = case.center - extra / units, time + extra
    for _ in range(
        case.limit_count
    ):  # Newton's method ends, since the exposure is piecewise linear
        time, units = _exposure(case, location)
        if time - goal <= 1e-14 * goal:
            break
        location += (time - goal) / units
    return location


@fills(steps.intervals)
def intervals(case: Case) -> None:
    """Over the scale, the time on test is gamma, and the part before the minimum is Exp(1)."""
    location, scale = case.first, case.second
    n = float(case.n_obs)
    shape, time = n - location.unknown, n * scale.estimate
    if scale.free and shape < 1.0:
        case.status = codes.TOO_FEW_OBSERVATIONS
        return
    if location.alpha > 0.0:
        depth = -math.log(location.alpha)
        extra = time * math.expm1(depth / shape) if scale.free else scale.estimate * depth
        location.low, location.high = _location_with_exposure(case, extra), case.center
    if scale.alpha > 0.0 and scale.free:
        pivots.set_scale_interval(case, scale, time, shape)
        if case.limit_count:  # as for a test stopped by the clock, whose next failure may be due
            scale.low = time / pivots.quantile(
                case, pivots.GAMMA_UPPER, shape + 1.0, 0.5 * scale.alpha
            )


@fills(steps.peak)
def peak(case: Case, axis: Axis) -> None:
    """The likelihood's mode and width along one parameter."""
    if axis.positive:
        time, _ = _exposure(case, min(case.others[0] + case.origin, case.center))
        n = max(case.n_obs, 1)
        axis.mode, axis.width = splat(time / n), splat(1.0 / math.sqrt(n))
    else:
        axis.mode, axis.width = (
            splat(axis.stop),
            case.others * (2.0 / (case.n_obs + case.n_censored)),
        )


@fills(steps.log_likelihood)
def log_likelihood(case: Case, strip: Strip) -> None:
    """-n (log scale + (sample mean - location) / scale); the domain stops at the minimum."""
    per_scale = 1.0 / strip.second
    excess = case.spread + maximum(case.center - case.origin - strip.first, 0.0)
    log_scale = -log(case.unit * per_scale)
    strip.log_weight -= case.n_obs * (log_scale + excess * per_scale)


@fills(steps.log_survival)
def log_survival(case: Case, strip: Strip) -> None:
    """Minus the censored units' time beyond the location, over the scale."""
    time = splat(0.0)
    for index in range(case.limit_count):
        beyond = maximum(case.scratch.limits[index] - case.origin - strip.first, 0.0)
        time += case.scratch.limit_counts[index] * beyond
    strip.log_weight -= time / strip.second


@fills(steps.prepare)
def prepare(case: Case, strip: Strip) -> None:
    """Cache 1 / scale."""
    strip.mean = strip.center = strip.first + strip.second
    strip.width, strip.cache = strip.second, 1.0 / strip.second


@fills(steps.tails)
def tails(case: Case, strip: Strip) -> None:
    """With u = (x - location) / scale; near zero, exp(-u) - 1 + u comes from its series."""
    terms, scale, per_scale = case.terms, strip.second, strip.cache
    gap = terms.x - strip.first
    u = maximum(gap, 0.0) * per_scale
    above = exp(-u)
    near = u < 0.35
    remainder = u * u * polynomial(-u, EXP_REMAINDER)
    terms.above, terms.below = above, where(near, u - remainder, 1.0 - above)
    terms.density = where(gap > 0.0, above * per_scale, 0.0)
    terms.density_slope = -terms.density * per_scale
    terms.leftover = where(near, scale * remainder, gap - scale * terms.below)
    terms.shortage = scale * above + maximum(-gap, 0.0)


@fills(steps.standard_quantile)
def standard_quantile(case: Case, below: float, above: float) -> float:
    """-log(above) - 1."""
    return math.log1p(below / above) - 1.0
