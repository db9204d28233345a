"""Weibull(shape, scale). It has no sufficient statistics, so the logs of the sample are kept.

They are relative to the largest value, `case.center`, so that no power of them overflows.
`case.spread` is the mean of the uncensored ones.
"""

import math

from .. import codes, pivots, steps
from ..censoring import pooled_moments
from ..machine.compile import kernel
from ..machine.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    lane_numbers,
    maximum,
    minimum,
    polynomial,
    splat,
    total,
    where,
)
from ..machine.slots import fills
from ..machine.structs import load
from ..sample import check_support, count_and_mean, gather_present, root_mean_square, take_logs
from ..special.coefficients import EXP_REMAINDER
from ..special.elementary import exp, log
from ..special.gamma import deviance, log_peak, tail_ratio
from ..state import Axis, Case, Strip
from .shared import next_change, set_partial_means

# Mean and sd of the log of a unit exponential.
_LOG_MEAN, _LOG_SD = -0.5772156649015329, math.pi / math.sqrt(6.0)


@kernel
def _power_sum(case: Case, shape: Lanes) -> Lanes:
    """Sum over all units of (value / largest)^shape."""
    if not any_lane(shape != case.cached_at):
        return case.cached
    scratch, sums = case.scratch, splat(0.0)
    lane = 0
    while lane < WIDTH:
        powers = splat(0.0)
        for start in range(0, case.n_obs, WIDTH):
            present = lane_numbers() < case.n_obs - start
            powers += where(present, exp(shape[lane] * load(scratch.values, start)), 0.0)
        for start in range(0, case.limit_count, WIDTH):
            censored = exp(minimum(shape[lane] * load(scratch.limits, start), 0.0))
            powers += load(scratch.limit_counts, start) * censored
        sums = where(lane_numbers() >= lane, total(powers), sums)
        lane = next_change(shape, lane)
        case.work += (case.n_obs + case.limit_count) // 128
    case.cached_at, case.cached = shape, sums
    return sums


@fills(steps.summarise)
def summarise(case: Case) -> None:
    """Keep the logs, and start the estimates from their moments."""
    shape, scale, scratch = case.first, case.second, case.scratch
    count_and_mean(case)
    if case.status == codes.OK:
        check_support(case)
    if case.status != codes.OK:
        return
    gather_present(case)
    largest = scratch.limits[case.limit_count - 1] if case.limit_count else 0.0
    for index in range(case.n_obs):
        largest = max(largest, scratch.values[index])
    take_logs(scratch.values, case.n_obs, largest)
    take_logs(scratch.limits, case.limit_count, largest)
    mean_log = case.center = count_and_mean(case)
    case.spread = root_mean_square(case.sample, mean_log, case.n_obs)
    pooled_mean, pooled_sd, _ = pooled_moments(case)
    case.center, case.spread, case.cached_at = largest, mean_log, splat(math.nan)
    case.value_count = case.n_obs
    if shape.unknown:
        if not scale.unknown:
            pooled_sd = math.hypot(pooled_sd, pooled_mean - math.log(scale.estimate / largest))
        shape.estimate = _LOG_SD / max(pooled_sd, -mean_log) if pooled_sd > 0.0 else 1.0
        if case.n_obs and mean_log == 0.0 and (scale.unknown or scale.estimate == largest):
            case.constant, shape.estimate = largest, math.inf
    shape.error = 0.9 / math.sqrt(max(case.n_obs, 1))
    if scale.unknown:
        scale.estimate = largest


@fills(steps.intervals)
def intervals(case: Case) -> None:
    """With a known shape and no censoring, the sum of (value / scale)^shape is gamma."""
    shape, scale = case.first, case.second
    if shape.free or case.limit_count:
        steps.profile(case)
        return
    powers, root = _power_sum(case, splat(shape.estimate))[0], 1.0 / shape.estimate
    scale.estimate = case.center * (powers / case.n_obs) ** root
    if scale.alpha > 0.0:
        pivots.set_scale_interval(case, scale, powers, float(case.n_obs))
        scale.low, scale.high = case.center * scale.low**root, case.center * scale.high**root


@fills(steps.peak)
def peak(case: Case, axis: Axis) -> None:
    """The scale's mode given the shape has a closed form, with censoring too."""
    if not axis.index:
        axis.mode, axis.width = splat(axis.estimate), splat(axis.error)
        return
    n, per_shape = max(case.n_obs, 1), 1.0 / case.others
    axis.mode = minimum(
        case.center * exp(log(_power_sum(case, case.others) / n) * per_shape), 1e300
    )
    axis.width = minimum(per_shape / math.sqrt(n), 3.0)


@fills(steps.log_likelihood)
def log_likelihood(case: Case, strip: Strip) -> None:
    """N (log shape + shape mean log(value / scale)) - sum over all of (value / scale)^shape."""
    shape = strip.first
    log_scale = log(strip.second / case.center)
    observed = case.n_obs * (log(shape) + shape * (case.spread - log_scale))
    strip.log_weight += observed - _power_sum(case, shape) * exp(-shape * log_scale)


@fills(steps.log_survival)
def log_survival(case: Case, strip: Strip) -> None:
    """Nothing: `log_likelihood` has the censored units in its sum of powers."""


@fills(steps.prior)
def jeffreys(case: Case, strip: Strip) -> None:
    """1 / (shape scale)."""
    strip.log_weight -= log(strip.first) + log(strip.second)


@fills(steps.prepare)
def prepare(case: Case, strip: Strip) -> None:
    """Cache 1 / shape. The mean is scale Gamma(1 + 1 / shape)."""
    root, log_scale = 1.0 / strip.first, log(strip.second)
    strip.mean = strip.second * exp(root * (log(root) - 1.0) - log_peak(root))
    strip.cache, strip.width = root, _LOG_SD * minimum(root, 100.0)
    strip.center = log_scale + _LOG_MEAN * minimum(root, 100.0)


@fills(steps.tails)
def tails(case: Case, strip: Strip) -> None:
    """With u = (x / scale)^shape, E[Y; Y <= x] = mean P(1 + 1 / shape, u)."""
    terms, shape, order = case.terms, strip.first, 1.0 + strip.cache
    u = minimum(exp(shape * log(maximum(terms.x, 0.0) / strip.second)), 1e300)
    terms.above = exp(-u)
    terms.below = where(u < 0.35, u - u * u * polynomial(-u, EXP_REMAINDER), 1.0 - terms.above)
    terms.density = shape * u * terms.above
    terms.density_slope = terms.density * shape * (1.0 - u)
    gap = deviance(order, u) if any_lane(order > 100.0) else order
    ratio, is_upper = tail_ratio(order, u, gap)
    part = where(terms.above > 0.0, terms.x * u * terms.above * ratio / order, 0.0)
    set_partial_means(terms, strip.mean, part, is_upper)
    case.work += 2


@fills(steps.standard_quantile)
def standard_quantile(case: Case, below: float, above: float) -> float:
    """That of the log of a unit exponential."""
    return (math.log(math.log1p(below / above)) - _LOG_MEAN) / _LOG_SD
