"""Weibull(shape, scale), on the logs that `log_lives` keeps."""

import math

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
from ..machine.spans import load, store
from ..machine.structs import Out
from ..regions.pivots import invert_gamma, set_scale_interval
from ..regions.terms import add_chance, term_by_term
from ..special.coefficients import EXP_REMAINDER
from ..special.elementary import exp, expm1, log, log_of_line
from ..special.gamma import deviance, log_peak, tail_ratio
from ..state import codes
from ..state.nodes import Points
from ..state.pivots import Memo, Pivots
from ..state.region import Axis, Peak, Region
from ..state.sample import Cache, Mark, Sample, Term
from ..state.search import Tails
from ..state.steps import Family
from . import FamilySteps
from .log_lives import jeffreys, start_estimates, summarise
from .shared import next_change, remembered_log, set_partial_means

# Mean and sd of the log of a unit exponential.
_LOG_MEAN, _LOG_SD = -0.5772156649015329, math.pi / math.sqrt(6.0)


@kernel
def _power_sum(sample: Sample, shape: float) -> float:
    """Sum over all units of (value / largest)^shape."""
    kept, limits, powers = sample.kept, sample.limits, splat(0.0)
    for start in range(0, kept.size, WIDTH):
        present = lane_numbers() < kept.size - start
        own = exp(shape * load(kept.values, start))
        powers += where(present, own * load(kept.counts, start) if sample.is_weighted else own, 0.0)
    for start in range(0, limits.size, WIDTH):
        powers += load(limits.counts, start) * exp(minimum(shape * load(limits.values, start), 0.0))
    return total(powers)


@kernel
def _power_sums(sample: Sample, shape: Lanes, cache: Out[Cache]) -> Lanes:
    if any_lane(shape != cache.at):
        sums, lane = splat(0.0), 0
        while lane < WIDTH:
            sums = where(lane_numbers() >= lane, _power_sum(sample, shape[lane]), sums)
            lane = next_change(shape, lane)
        cache.at, cache.value = shape, sums
    return cache.value


@fills(Family.estimate)
def estimate(sample: Out[Sample], region: Out[Region]) -> int:
    """Set starting values for the profile."""
    start_estimates(_LOG_SD, sample, region)
    return codes.OK


@fills(Family.intervals)
def intervals(sample: Sample, region: Out[Region], pivots: Out[Pivots]) -> int:
    """Set the scale's interval for a known shape: the sum of (value / scale)^shape is gamma."""
    shape, scale = region.first, region.second
    if shape.free or sample.limits.size:
        return codes.NO_PIVOT
    powers, root = _power_sum(sample, shape.estimate), 1.0 / shape.estimate
    scale.estimate = sample.largest * (powers / sample.n_obs) ** root
    if scale.given.alpha > 0.0:
        set_scale_interval(pivots, powers, float(sample.n_obs), scale)
        scale.low, scale.high = sample.largest * scale.low**root, sample.largest * scale.high**root
    return codes.OK


@fills(Family.peak)
def peak(
    sample: Sample, region: Region, axis: Axis, others: Lanes, cache: Out[Cache], peak: Out[Peak]
) -> None:
    """Find the mode. The scale's, given the shape, has a closed form even with censoring."""
    if not axis.index:
        peak.mode, peak.width = splat(axis.estimate), splat(axis.error)
        return
    n, per_shape = max(sample.n_obs, 1), 1.0 / others
    mode = sample.largest * exp(log(_power_sums(sample, others, cache) / n) * per_shape)
    peak.mode, peak.width = minimum(mode, 1e300), minimum(per_shape / math.sqrt(n), 3.0)


@fills(Family.log_likelihood)
def log_likelihood(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return n (log shape + shape mean log(value / scale)) - sum of all (value / scale)^shape."""
    shape, log_scale = points.first, log_of_line(points.second / sample.largest)
    observed = sample.n_obs * (log_of_line(shape) + shape * (sample.center - log_scale))
    return observed - _power_sums(sample, shape, cache) * exp(-shape * log_scale)


@fills(Family.log_survival)
def log_survival(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return zero, since `log_likelihood` has the censored units in its sum of powers."""
    return splat(0.0)


@fills(Family.log_density)
def log_density(term: Term, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return the log density of a value's log."""
    t = points.first * (term.low.log - remembered_log(points.second, cache))
    return log_of_line(points.first) + t - exp(t)


@fills(Family.log_beyond)
def log_beyond(
    at: Mark, exposure: float, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Return the log survival function, -(y / scale)^shape."""
    return -exp(points.first * (at.log - remembered_log(points.second, cache)))


@kernel
def _keep_powers(sample: Sample, shape: Lanes, cache: Out[Cache]) -> None:
    """Cache the sum of (age / largest)^shape at the terms' low ends, and its rise across each."""
    log_unit, powers = math.log(sample.largest), splat(0.0)
    for index in range(sample.n_terms):
        term, low = sample.terms[index], splat(0.0)
        if term.low.value > -math.inf:
            low = minimum(exp(shape * (term.low.log - log_unit)), 1e290)
        powers += term.count * low
        if term.low.value < term.high.value < math.inf:
            high = minimum(exp(shape * (term.high.log - log_unit)), 1e300)
            store(cache.per_term, WIDTH * index, high - low)
    cache.at, cache.value = -shape, powers  # negated, since `remembered_log` shares the cache


@fills(Family.log_terms)
def log_terms(
    family: Family, sample: Sample, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Return the log-likelihood of a sample that has terms.

    The scale factors out of every power, which leaves one exponential for each interval.
    """
    shape, log_unit = points.first, math.log(sample.largest)
    log_factor = -shape * log_of_line(points.second / sample.largest)
    if WIDTH * sample.n_terms > len(cache.per_term) or any_lane(~(abs(log_factor) < 300.0)):
        return term_by_term(family, sample, origin, points, cache)
    if any_lane(-shape != cache.at):
        _keep_powers(sample, shape, cache)
    factor, product = exp(log_factor), splat(1.0)
    loglik, failures, logs = -factor * cache.value, 0.0, 0.0
    for index in range(sample.n_terms):
        term = sample.terms[index]
        if term.low.value == term.high.value:
            failures, logs = failures + term.count, logs + term.count * (term.low.log - log_unit)
        elif term.high.value < math.inf:
            chance = -expm1(-factor * load(cache.per_term, WIDTH * index))
            loglik, product = add_chance(loglik, product, chance, term.count)
    return loglik + log(product) + failures * (log_of_line(shape) + log_factor) + shape * logs


@fills(Family.prepare)
def prepare(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Keep 1 / shape. The mean is scale Gamma(1 + 1 / shape)."""
    root = 1.0 / points.first
    if any_lane(points.first != cache.at):
        cache.at, cache.value = points.first, exp(root * (log(root) - 1.0) - log_peak(root))
    points.mean = points.second * cache.value
    points.prepared, points.width = root, _LOG_SD * minimum(root, 100.0)
    points.center = log(points.second) + _LOG_MEAN * minimum(root, 100.0)


@fills(Family.tails)
def tails(family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
    """Find the tails by E[Y; Y <= x] = mean P(1 + 1 / shape, u), with u = (x / scale)^shape."""
    shape, order = points.first, 1.0 + points.prepared
    u = minimum(exp(shape * log(maximum(x, 0.0) / points.second)), 1e300)
    tails.above = exp(-u)
    tails.below = where(u < 0.35, u - u * u * polynomial(-u, EXP_REMAINDER), 1.0 - tails.above)
    tails.density = shape * u * tails.above
    tails.density_slope = tails.density * shape * (1.0 - u)
    gap = deviance(order, u) if any_lane(order > 100.0) else order
    ratio, is_upper = tail_ratio(order, u, gap)
    part = where(tails.above > 0.0, x * u * tails.above * ratio / order, 0.0)
    set_partial_means(x, points.mean, part, is_upper, tails)


@fills(Family.standard_quantile)
def standard_quantile(below: float, above: float, memo: Out[Memo]) -> float:
    """Return the standardised quantile of the log of a unit exponential."""
    return (math.log(math.log1p(below / above)) - _LOG_MEAN) / _LOG_SD


STEPS = FamilySteps(
    summarise=summarise,
    estimate=estimate,
    intervals=intervals,
    peak=peak,
    log_likelihood=log_likelihood,
    log_survival=log_survival,
    log_density=log_density,
    log_beyond=log_beyond,
    jeffreys=jeffreys,
    prepare=prepare,
    tails=tails,
    standard_quantile=standard_quantile,
    pivots_if_fixed=(invert_gamma,),
    log_terms=log_terms,
)
