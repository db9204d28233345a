"""Gamma(shape, scale). The statistics are the mean, and its log less the mean log."""

import math

from .. import codes, pivots, steps
from ..censoring import pooled_moments
from ..machine.compile import inline
from ..machine.lanes import WIDTH, Lanes, any_lane, maximum, polynomial, splat, sqrt, total
from ..machine.slots import fills
from ..sample import check_support, count_and_mean, padded
from ..special.elementary import log, log_gap
from ..special.gamma import deviance, gamma_tails, log_gamma_tail, log_peak
from ..state import Axis, Case, Strip
from . import normal
from .shared import set_from_moment

standard_quantile = normal.standard_quantile
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730)


@fills(steps.summarise)
def summarise(case: Case) -> None:
    """Read the sample, and start the shape from a closed-form approximation of its estimate."""
    shape, scale = case.first, case.second
    case.center = count_and_mean(case)
    if case.status == codes.OK:
        check_support(case)
    if case.status != codes.OK:
        return
    gaps = splat(0.0)
    for start in range(0, len(case.sample), WIDTH):
        values = padded(case.sample, start, math.nan)
        gaps += maximum(0.0, log_gap(values / case.center, (values - case.center) / case.center))
    gap, case.spread = total(gaps) / max(case.n_obs, 1), 0.0
    case.pooled_mean, limits_sd, highest = pooled_moments(case)
    case.spread = gap
    if shape.unknown:
        s = max(gap + 0.5 * (limits_sd / case.pooled_mean) ** 2, 1e-30) if case.n_obs else 1.0
        shape.estimate = (3.0 - s + math.sqrt((s - 3.0) ** 2 + 24.0 * s)) / (12.0 * s)
        if not scale.unknown:
            shape.estimate = case.pooled_mean / scale.estimate + 0.1
        elif case.n_obs and gap == 0.0 and highest <= case.center:
            case.constant, shape.estimate = case.center, math.inf
    shape.error = math.sqrt(
        (2.0 if scale.unknown else 1.0 / (1.0 + shape.estimate)) / max(case.n_obs, 1)
    )
    if scale.unknown:
        scale.estimate = case.pooled_mean / shape.estimate


@fills(steps.intervals)
def intervals(case: Case) -> None:
    """With a known shape and no censoring, the sample's sum over the scale is gamma."""
    shape, scale = case.first, case.second
    if shape.free or case.limit_count:
        steps.profile(case)
    else:
        scale.estimate = case.center / shape.estimate
        if scale.alpha > 0.0:
            pivots.set_scale_interval(
                case, scale, case.n_obs * case.center, case.n_obs * shape.estimate
            )


@fills(steps.peak)
def peak(case: Case, axis: Axis) -> None:
    """The scale's mode is the mean over the shape; censored units add to it as in a life test."""
    if not axis.index:
        axis.mode, axis.width = splat(axis.estimate), splat(axis.error)
        # The box cuts the ridge more sharply than the likelihood itself falls along it.
        axis.extra_cuts = 2 if case.second.unknown and axis.estimate > 1.0 else 0
        return
    n = max(case.n_obs, 1)
    axis.mode = case.pooled_mean / case.others * (1.0 + case.n_censored / (n * (1.0 + case.others)))
    axis.width = 1.0 / sqrt(n * case.others)


@inline
def _log_peak(case: Case, shape: Lanes) -> Lanes:
    if any_lane(shape != case.cached_at):
        case.cached_at, case.cached = shape, log_peak(shape)
    return case.cached


@fills(steps.log_likelihood)
def log_likelihood(case: Case, strip: Strip) -> None:
    """N (log(u^shape exp(-u) / Gamma(shape)) - shape spread), where u = mean / scale."""
    if case.n_obs:
        shape = strip.first
        fit = _log_peak(case, shape) + log(shape) - deviance(shape, case.center / strip.second)
        strip.log_weight += case.n_obs * (fit - shape * case.spread)


@fills(steps.log_survival)
def log_survival(case: Case, strip: Strip) -> None:
    """Sum of log Q(shape, limit / scale)."""
    top, per_scale = _log_peak(case, strip.first), 1.0 / strip.second
    for index in range(case.limit_count):
        tail = log_gamma_tail(strip.first, case.scratch.limits[index] * per_scale, top, True)
        strip.log_weight += case.scratch.limit_counts[index] * tail
    case.work += 2 * case.limit_count


@fills(steps.prior)
def jeffreys(case: Case, strip: Strip) -> None:
    """sqrt(trigamma(shape)) / scale."""
    scaled = splat(1.0)  # shape^2 trigamma(shape), by recurrence and then the asymptotic series
    for k in range(1, 12):
        scaled += (strip.first / (strip.first + k)) * (strip.first / (strip.first + k))
    inverse = 1.0 / (strip.first + 12.0)
    series = 1.0 + inverse * (0.5 + inverse * polynomial(inverse * inverse, _BERNOULLI))
    scaled += strip.first * inverse * strip.first * series
    strip.log_weight += 0.5 * log(scaled) - log(strip.first) - log(strip.second)


@fills(steps.prepare)
def prepare(case: Case, strip: Strip) -> None:
    """Cache the density's normalising constant; the moments of log Y are approximate."""
    shape = strip.first
    strip.mean, strip.cache = shape * strip.second, _log_peak(case, shape)
    inverse = 1.0 / maximum(shape, 0.01)
    strip.center = log(strip.mean) - inverse * (1.0 - 0.5 / (1.0 + 0.4 * inverse))
    strip.width = sqrt(inverse * (1.0 + 0.6 * inverse))


@fills(steps.tails)
def tails(case: Case, strip: Strip) -> None:
    """E[Y - mean; Y > x] = mean u^shape exp(-u) / Gamma(shape + 1), where u = x / scale."""
    terms, shape = case.terms, strip.first
    u = maximum(terms.x, 0.0) / strip.second
    terms.below, terms.above, term = gamma_tails(shape, u, strip.cache)
    terms.density = shape * term
    terms.density_slope = terms.density * (shape - u)
    set_from_moment(terms, strip.mean, strip.mean * term)
    case.work += 2
