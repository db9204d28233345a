"""Exponential(location, scale). The statistics are the minimum and the mean excess over it."""

import math

from .. import codes, pivots, steps
from ..machine.compile import inline
from ..machine.lanes import maximum, polynomial, where
from ..machine.slots import fills
from ..sample import count_and_mean, mean_excess, smallest, take_statistics
from ..special.coefficients import EXP_REMAINDER
from ..special.elementary import exp, log
from ..state import TINY, Axis, Case, Strip
from . import normal

jeffreys = normal.jeffreys


@inline
def estimate_from_statistics(case: Case) -> None:
    """Check the support, and take the maximum-likelihood estimates."""
    location, scale = case.first, case.second
    least = min(location.safe_low, 0.0) if location.unknown else location.safe_low
    if case.center < least:
        case.status = codes.OUTSIDE_SUPPORT
        return
    location.ceiling = case.center
    if location.unknown:
        location.estimate = case.center
    if scale.unknown:
        scale.estimate = case.spread + (case.center - location.estimate)
        if scale.estimate == 0.0:
            case.constant = case.center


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
        case.center = smallest(case.sample)
        case.spread = mean_excess(case.sample, case.center, case.n_obs)
        estimate_from_statistics(case)


@fills(steps.intervals)
def intervals(case: Case) -> None:
    """The exact intervals: n (min - location) / scale is Exp(1), and n spread / scale is gamma."""
    location, scale = case.first, case.second
    n = float(case.n_obs)
    if location.alpha > 0.0:
        depth = -math.log(location.alpha)
        if scale.free:
            depth = case.spread * math.expm1(depth / (n - 1.0))
        else:
            depth *= scale.estimate / n
        location.low, location.high = case.center - depth, case.center
    if scale.alpha > 0.0 and scale.free:
        shape, tail = n - location.unknown, 0.5 * scale.alpha
        scale.low = scale.estimate * n / pivots.quantile(case, pivots.GAMMA_UPPER, shape, tail)
        scale.high = scale.estimate * n / pivots.quantile(case, pivots.GAMMA_LOWER, shape, tail)


@fills(steps.peak)
def peak(case: Case, axis: Axis, other: float) -> None:
    """The likelihood's mode and width along one parameter."""
    least = case.center - case.origin
    if axis.positive:
        axis.mode, axis.width = case.spread + max(least - other, 0.0), 1.0 / math.sqrt(case.n_obs)
    else:
        axis.mode, axis.width = axis.stop, 2.0 * other / case.n_obs


@fills(steps.log_likelihood)
def log_likelihood(case: Case, strip: Strip) -> None:
    """-n (log scale + (sample mean - location) / scale); the domain stops at the minimum."""
    per_scale = strip.cache
    excess = case.spread + maximum(case.center - case.origin - strip.first, 0.0)
    log_scale = -log(max(case.second.estimate, TINY) * per_scale)
    strip.log_weight -= case.n_obs * (log_scale + excess * per_scale)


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
