"""Gamma(shape, scale). The statistics are `center` and `log_gap`."""

import math

import numpy as np

from ..machine.compile import inline
from ..machine.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    maximum,
    minimum,
    polynomial,
    splat,
    sqrt,
    total,
    where,
)
from ..machine.slots import fills
from ..machine.spans import Span, load, scratch
from ..machine.structs import Out
from ..regions.pivots import invert_gamma, set_scale_interval
from ..regions.terms import term_by_term, times_chance
from ..samples.censoring import has_entries, highest, pooled_moments
from ..samples.passes import check_support, count_and_average, padded, per_observation
from ..special.elementary import exp, log, log1p, log_gap
from ..special.gamma import deviance, gamma_tails, log_gamma_tail, log_peak
from ..special.gamma_series import MOST, ROWS, power_series, set_coefficients
from ..state import codes
from ..state.nodes import Points
from ..state.pivots import Pivots
from ..state.region import Axis, Peak, Region
from ..state.sample import Cache, Mark, Sample, Term
from ..state.search import Tails
from ..state.steps import Family, Prior
from ..state.tables import Frame, Statistics, Sums, Tables
from . import FamilySteps, Invariants
from .shared import normal_quantile, set_from_moment

_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730)
_FEW = 3  # so many tails do not repay a series' coefficients
_CANCELLED = 1e-4  # of a difference of chances, against the larger


@fills(Family.summarise)
def summarise(region: Region, sample: Out[Sample]) -> int:
    """Read the sample."""
    status = count_and_average(sample, region) or check_support(sample.row, False)
    if status == codes.OK:
        gaps, mean = splat(0.0), sample.center
        for start in range(0, len(sample.row), WIDTH):
            values = padded(sample.row, start, math.nan)
            counts = splat(1.0)
            if sample.is_weighted:
                values, counts = load(sample.kept.values, start), load(sample.kept.counts, start)
            gaps += maximum(0.0, counts * log_gap(values / mean, (values - mean) / mean))
        sample.log_gap = per_observation(total(gaps), sample)
    return status


@fills(Family.estimate)
def estimate(sample: Out[Sample], region: Out[Region]) -> int:
    """Start the shape from a closed-form approximation of its estimate."""
    shape, scale, gap = region.first, region.second, sample.log_gap
    sample.pooled_mean, limits_sd = pooled_moments(sample, 0.0)
    if shape.unknown:
        s = max(gap + 0.5 * (limits_sd / sample.pooled_mean) ** 2, 1e-30) if sample.n_obs else 1.0
        shape.estimate = (3.0 - s + math.sqrt((s - 3.0) ** 2 + 24.0 * s)) / (12.0 * s)
        if not scale.unknown:
            shape.estimate = sample.pooled_mean / scale.estimate + 0.1
        elif sample.n_obs and gap == 0.0 and highest(sample.limits) <= sample.center:
            sample.constant, shape.estimate = sample.center, math.inf
    variance = 2.0 if scale.unknown else 1.0 / (1.0 + shape.estimate)
    shape.error = math.sqrt(variance / max(sample.n_obs, 1))
    if scale.unknown:
        scale.estimate = sample.pooled_mean / shape.estimate
    return codes.OK


@fills(Family.intervals)
def intervals(sample: Sample, region: Out[Region], pivots: Out[Pivots]) -> int:
    """Set the scale's interval: for a known shape, a complete sample's sum over it is gamma."""
    shape, scale, n = region.first, region.second, sample.exposure
    if shape.free or sample.limits.size:
        return codes.NO_PIVOT
    scale.estimate = sample.center / shape.estimate
    if scale.given.alpha > 0.0:
        set_scale_interval(pivots, n * sample.center, n * shape.estimate, scale)
    return codes.OK


@fills(Family.peak)
def peak(
    sample: Sample, region: Region, axis: Axis, others: Lanes, cache: Out[Cache], peak: Out[Peak]
) -> None:
    """Guess the scale's mode as the mean over the shape, with censored units as in a life test."""
    if not axis.index:
        peak.mode, peak.width = splat(axis.estimate), splat(axis.error)
        # The box cuts the ridge more sharply than the likelihood itself falls along it.
        peak.extra_cuts = 2 if region.second.unknown and axis.estimate > 1.0 else 0
        return
    n = max(sample.n_obs, 1)
    if has_entries(sample.limits):  # above which a vanishing shape no longer shortens lives
        others = maximum(others, 0.01)
    peak.mode = sample.pooled_mean / others * (1.0 + sample.n_censored / (n * (1.0 + others)))
    peak.width = 1.0 / sqrt(n * others)


@inline
def _log_peak(shape: Lanes, cache: Out[Cache]) -> Lanes:
    if any_lane(shape != cache.at):
        cache.at, cache.value = shape, log_peak(shape)
    return cache.value


@fills(Family.log_likelihood)
def log_likelihood(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return n (log(u^shape exp(-u) / Gamma(shape)) - shape log_gap), where u = mean / scale."""
    if not sample.n_obs:
        return splat(0.0)
    shape = points.first
    fit = _log_peak(shape, cache) + log(shape) - deviance(shape, sample.center / points.second)
    return sample.n_obs * (fit - shape * sample.log_gap)


@inline
def _log_factor(points: Points, top: Lanes, unit: float) -> Lanes:
    """Return log(u^shape exp(-u) / Gamma(shape + 1)) at y = u scale, without the terms in y.

    Those terms are shape log(y / unit) - u.
    """
    shape = points.first
    return top + shape * (1.0 - log(shape * points.second / unit))


@fills(Family.log_survival)
def log_survival(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Sum log Q(shape, limit / scale), from a shared series up to where Q cancels."""
    shape, per_scale, unit = points.first, 1.0 / points.second, sample.pooled_mean
    top, limits, loglik, done = _log_peak(shape, cache), sample.limits, splat(0.0), 0
    if limits.size > _FEW and not any_lane(shape > MOST):
        coefficients, product = scratch(ROWS), splat(1.0)
        norm, factor = set_coefficients(shape, coefficients), _log_factor(points, top, unit)
        while done < limits.size:
            limit = limits.values[done]
            u = limit * per_scale
            term = exp(factor + shape * math.log(limit / unit) - u)
            chance = 1.0 - term * (norm * power_series(coefficients, u))
            if any_lane(~(chance > _CANCELLED)):
                break
            loglik, product = times_chance(loglik, product, chance, limits.counts[done])
            done += 1
        loglik += log(product)
    for index in range(done, limits.size):
        tail = log_gamma_tail(shape, limits.values[index] * per_scale, top, True)
        loglik += limits.counts[index] * tail
    return loglik


@fills(Family.log_terms)
def log_terms(
    family: Family, sample: Sample, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Sum the terms' log-likelihood from a shared series, unless a chance cancels."""
    shape, per_scale, unit = points.first, 1.0 / points.second, sample.pooled_mean
    if sample.n_terms <= _FEW or sample.terms[0].exposure != 1.0 or any_lane(shape > MOST):
        return term_by_term(family, sample, origin, points, cache)
    coefficients, loglik, product = scratch(ROWS), splat(0.0), splat(1.0)
    norm = set_coefficients(shape, coefficients)
    factor, log_unit = _log_factor(points, _log_peak(shape, cache), unit), math.log(unit)
    failures, last, high = 0.0, math.nan, splat(1.0)
    for index in range(sample.n_terms):
        term = sample.terms[index]
        if term.exposure != 1.0:
            return term_by_term(family, sample, origin, points, cache)
        u = term.low.value * per_scale
        exponent, low = factor + shape * (term.low.log - log_unit) - u, splat(0.0)
        if term.low.value == term.high.value:
            loglik, failures = loglik + term.count * exponent, failures + term.count
            continue
        if term.low.value == last:  # the next inspection
            low = high
        elif term.low.value > 0.0:
            low = exp(exponent) * (norm * power_series(coefficients, u))
        last, high = term.high.value, splat(1.0)
        if last < math.inf:
            u = last * per_scale
            exponent = factor + shape * (term.high.log - log_unit) - u
            high = exp(exponent) * (norm * power_series(coefficients, u))
        if any_lane(~(high - low > _CANCELLED * high + 1e-100)):
            return term_by_term(family, sample, origin, points, cache)
        loglik, product = times_chance(loglik, product, high - low, term.count)
    return loglik + log(product) + failures * log(shape)


@fills(Prior.log_density)
def jeffreys(prior: Prior, region: Region, points: Points) -> Lanes:
    """Return the log of Jeffreys' prior, sqrt(trigamma(shape)) / scale."""
    shape = points.first
    scaled = splat(1.0)  # shape^2 trigamma(shape), by recurrence and then the asymptotic series
    for k in range(1, 12):
        scaled += (shape / (shape + k)) * (shape / (shape + k))
    inverse = 1.0 / (shape + 12.0)
    series = 1.0 + inverse * (0.5 + inverse * polynomial(inverse * inverse, _BERNOULLI))
    scaled += shape * inverse * shape * series
    return 0.5 * log(scaled) - log(shape) - log(points.second)


@fills(Family.log_density)
def log_density(term: Term, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return the log density of a value's log, with the shape multiplied by the exposure."""
    shape = term.exposure * points.first
    return _log_peak(shape, cache) + log(shape) - deviance(shape, term.low.value / points.second)


@fills(Family.log_beyond)
def log_beyond(
    at: Mark, exposure: float, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Return the log survival function, with the shape multiplied by the exposure."""
    shape = exposure * points.first
    return log_gamma_tail(shape, at.value / points.second, _log_peak(shape, cache), True)


@fills(Family.prepare)
def prepare(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Keep the density's normalising constant; the moments of log Y are approximate."""
    shape = points.first
    points.mean, points.prepared = shape * points.second, _log_peak(shape, cache)
    inverse = 1.0 / maximum(shape, 0.01)
    points.center = log(points.mean) - inverse * (1.0 - 0.5 / (1.0 + 0.4 * inverse))
    points.width = sqrt(inverse * (1.0 + 0.6 * inverse))


@fills(Family.tails)
def tails(family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
    """Find the tails by E[Y - mean; Y > x] = mean u^shape exp(-u) / Gamma(shape + 1).

    Here u is x / scale.
    """
    shape, u = points.first, maximum(x, 0.0) / points.second
    tails.below, tails.above, term = gamma_tails(shape, u, points.prepared)
    tails.density = shape * term
    tails.density_slope = tails.density * (shape - u)
    set_from_moment(x, points.mean, points.mean * term, tails)
    is_early = (u < 1e-3) & (x > 0.0)
    if any_lane(is_early):  # where the moment cancels; this is mean P(shape + 1, u)
        series = 1.0 + u / (shape + 2.0) * (1.0 + u / (shape + 3.0) * (1.0 + u / (shape + 4.0)))
        lower = x * term * series * shape / (shape + 1.0)
        tails.leftover = where(is_early, x * tails.below - lower, tails.leftover)
        tails.capped = where(is_early, x * tails.above + lower, tails.capped)


@fills(Tables.accumulate)
def accumulate(columns: Span[float], anchor: Lanes, sums: Out[Sums]) -> None:
    """Sum the ratios to the anchor, and their logs, with one log for many factors."""
    count, first, second = sums.count, sums.first, sums.second
    per_anchor = where(anchor > 0.0, 1.0 / anchor, math.nan)
    for run in range(0, len(columns), 32 * WIDTH):
        product, least = splat(1.0), splat(1.0)
        for start in range(run, min(run + 32 * WIDTH, len(columns)), WIDTH):
            values = load(columns, start)
            ratio = where(values == values, values * per_anchor, 1.0)
            count += where(values == values, 1.0, 0.0)
            first += ratio - 1.0
            product *= ratio
            least = minimum(least, product)
        second += where(least > 1e-290, log(product), math.nan)
    sums.count, sums.first, sums.second = count, first, second


@fills(Tables.conclude)
def conclude(anchor: Lanes, sums: Sums, statistics: Out[Statistics]) -> None:
    """Find the mean, and its log less the mean log."""
    excess = sums.first / sums.count
    statistics.center = anchor + anchor * excess
    statistics.log_gap = log1p(excess) - sums.second / sums.count


@fills(Tables.standardise)
def standardise(tables: Tables, start: int, statistics: Statistics, frame: Out[Frame]) -> None:
    """Change units to a mean of one. The coordinate is the log of a gap, if large enough."""
    frame.shift = frame.first_shift = splat(0.0)
    frame.unit, frame.first_unit, frame.second_unit = (
        statistics.center,
        splat(1.0),
        statistics.center,
    )
    frame.coordinate = where(statistics.log_gap > 1e-4, log(statistics.log_gap), math.nan)


_INVARIANTS = Invariants((accumulate, conclude, standardise), lambda n, at: (1.0, np.exp(at)))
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
    standard_quantile=normal_quantile,
    pivots_if_fixed=(invert_gamma,),
    log_terms=log_terms,
    invariants=_INVARIANTS,
)
