"""NegativeBinomial(mean, dispersion), with variance mean + dispersion mean^2.

With size r = 1 / dispersion and p = r / (r + mean), P(Y <= k) is the beta tail I(r, k + 1; p).
"""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    binary_exponent,
    floor,
    lane_numbers,
    mantissa,
    maximum,
    minimum,
    splat,
    sqrt,
    total,
    where,
)
from ..machine.slots import fills
from ..machine.spans import load
from ..machine.structs import Out
from ..samples.censoring import highest, merge_ties, pooled_moments
from ..samples.passes import keep_present, root_mean_square
from ..special import beta
from ..special.counts import sum_below
from ..special.elementary import exp, log, log1p, log_gap
from ..special.gamma import stirling_error
from ..state import codes
from ..state.nodes import Points
from ..state.pivots import Pivots
from ..state.region import Axis, Peak, Region
from ..state.sample import Cache, Mark, Sample, Term
from ..state.search import Tails
from ..state.steps import Family, Prior
from . import FamilySteps
from .poisson import read_counts
from .shared import next_change, normal_quantile, set_from_moment

# A dispersion this small is Poisson to the last bit.
_LEAST_DISPERSION = 1e-40
# A few counts among zeros are also explained by a huge mean with a huge dispersion, where a flat
# prior puts all its weight. An interval that reaches this many times the largest count is open.
_VAST = 1000.0


@inline
def _size_and_chances(mean: Lanes, dispersion: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Convert a mean and a dispersion to the size r and the chances p and 1 - p."""
    size = 1.0 / maximum(dispersion, _LEAST_DISPERSION)
    per_both = 1.0 / (size + mean)
    return size, size * per_both, maximum(mean * per_both, 1e-300)


@kernel
def _deviance(count: float, mean: Lanes, dispersion: Lanes) -> Lanes:
    """Return how far the log probability of a count lies below its maximum over the mean."""
    size, p, q = _size_and_chances(mean, dispersion)
    return beta.binomial_deviance(size, splat(count), p, q) if count else size * log1p(mean / size)


@kernel
def _log_likelihood_of_small_counts(sample: Sample, dispersion: Lanes) -> Lanes:
    """Do as `_log_likelihood_at_sample_mean`, by products of (1 + a j) / (1 + a mean).

    Here a is the dispersion.
    """
    kept, dispersion = sample.kept, minimum(maximum(dispersion, _LEAST_DISPERSION), 1e100)
    per_typical = 1.0 / (1.0 + dispersion * sample.center)
    growth, rising, product, twos, j = (
        dispersion * per_typical,
        splat(1.0),
        splat(1.0),
        splat(0.0),
        0,
    )
    for index in range(kept.size):
        while j < kept.values[index]:
            rising *= per_typical + growth * j
            j += 1
        for _ in range(int(kept.counts[index])):
            product *= rising
            product, twos = mantissa(product), twos + binary_exponent(product)
    shrinkage = log1p(dispersion * sample.center) / dispersion
    loglik = log(product) + math.log(2.0) * twos - sample.n_obs * (shrinkage - sample.center)
    return where(dispersion < 1e100, loglik, -math.inf)


@kernel
def _log_likelihood_at_sample_mean(sample: Sample, dispersion: Lanes, cache: Out[Cache]) -> Lanes:
    """Return the log-likelihood there, without the terms in the counts alone."""
    if not any_lane(dispersion != cache.at):
        return cache.value
    moderate = highest(sample.kept) <= 250.0 and sample.n_obs <= 200 and sample.center > 0.0
    if moderate and not sample.is_weighted and highest(sample.kept) <= 30.0 * sample.center:
        cache.at, cache.value = dispersion, _log_likelihood_of_small_counts(sample, dispersion)
        return cache.value
    sizes, kept = 1.0 / maximum(dispersion, _LEAST_DISPERSION), sample.kept
    sums, lane = splat(0.0), 0
    while lane < WIDTH:
        size, terms = sizes[lane], splat(0.0)
        per_typical = 1.0 / (size + sample.center)
        for start in range(0, kept.size, WIDTH):
            count = load(kept.values, start)
            excess = (count - sample.center) * per_typical
            log_ratio = excess - log_gap((size + count) * per_typical, excess)
            own = (size + count) * log_ratio - 0.5 * log1p(count / size)
            terms += load(kept.counts, start) * (own + stirling_error(size + count))
        sums = where(lane_numbers() >= lane, total(terms), sums)
        lane = next_change(dispersion, lane)
    cache.at, cache.value = dispersion, sums - sample.n_obs * stirling_error(sizes)
    return cache.value


@kernel
def _far_tail(count: Lanes, mean: Lanes, dispersion: Lanes) -> tuple[Lanes, Lanes, Mask]:
    """Return log(count P(Y = count)), a tail over that product, and where it is P(Y >= count)."""
    size, p, q = _size_and_chances(mean, dispersion)
    log_term = beta.log_binomial_peak(size, count) - beta.binomial_deviance(size, count, p, q)
    ratio, is_upper = beta.tail_ratio(size, count, p, q)
    return log_term - log(1.0 / size + 1.0 / count), ratio, is_upper


@kernel
def _near_tail(count: Lanes, mean: Lanes, dispersion: Lanes) -> tuple[Lanes, Lanes, Mask]:
    """Return what `sum_below` gives, which holds for a slightly negative dispersion too."""
    dispersion = where(abs(dispersion) < _LEAST_DISPERSION, _LEAST_DISPERSION, dispersion)
    start = mean / (1.0 + dispersion * mean)
    return sum_below(count, -log1p(dispersion * mean) / dispersion, start, dispersion * start)


@fills(Family.summarise)
def summarise(region: Region, sample: Out[Sample]) -> int:
    """Keep the distinct counts."""
    status = read_counts(region, sample)
    if status == codes.OK:
        sample.spread = root_mean_square(sample)
        keep_present(sample)
        merge_ties(sample.kept, sample.is_weighted > 0)
    return status


@fills(Family.estimate)
def estimate(sample: Out[Sample], region: Out[Region]) -> int:
    """Start from the moments."""
    mean, dispersion = region.first, region.second
    center, sd = pooled_moments(sample, sample.spread)
    if mean.unknown:
        mean.estimate = center
    if mean.given.safe_high == math.inf:
        mean.open_beyond = _VAST * max(highest(sample.kept), highest(sample.limits))
    if dispersion.unknown:
        # In log(dispersion + 1 / mean) the likelihood has the same width at zero as far from it.
        typical = max(mean.estimate, 0.1)
        dispersion.offset = 1.0 / typical
        variation = math.hypot(sd, center - mean.estimate) / typical
        dispersion.estimate = max(variation**2 - 1.0 / typical, 0.0)
        dispersion.error = math.sqrt(2.0 / max(sample.n_obs, 1))
        if center == 0.0:  # all zeros, which an infinite dispersion gives whatever the mean
            sample.constant, dispersion.estimate = 0.0, math.inf
    return codes.OK


@fills(Family.intervals)
def intervals(sample: Sample, region: Out[Region], pivots: Out[Pivots]) -> int:
    """For a sample of zeros, set the interval of the means that give one often enough."""
    mean = region.first
    if mean.estimate > 0.0:
        return codes.NO_PIVOT
    if mean.given.alpha > 0.0:
        dispersion = max(region.second.estimate, _LEAST_DISPERSION)
        drop = -math.log(0.5 * mean.given.alpha)
        mean.low, mean.high = 0.0, math.expm1(dispersion * drop / sample.exposure) / dispersion
    return codes.OK


@fills(Family.peak)
def peak(
    sample: Sample, region: Region, axis: Axis, others: Lanes, cache: Out[Cache], peak: Out[Peak]
) -> None:
    """Guess the mode. Without censoring the mean's is the sample mean, whatever the dispersion."""
    if axis.index:
        peak.mode, peak.width = splat(axis.estimate), splat(axis.error)
        return
    n = sample.exposure + sample.n_censored
    mode = axis.estimate if axis.estimate > 0.0 else 1.0 / n
    peak.mode, peak.width = splat(mode), minimum(sqrt((1.0 / mode + others) / n), 2.0)


@fills(Family.log_likelihood)
def log_likelihood(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return the log-likelihood at the sample mean, less n deviances of that mean."""
    miss = _deviance(sample.center, points.first, points.second)
    return _log_likelihood_at_sample_mean(sample, points.second, cache) - sample.n_obs * miss


@kernel
def log_at_least(limit: Lanes, mean: Lanes, dispersion: Lanes) -> Lanes:
    """Return the log of P(Y >= limit)."""
    below, _, summed = _near_tail(limit, mean, dispersion)
    if not any_lane(~summed):
        return log1p(-below)
    log_term, ratio, is_upper = _far_tail(limit, mean, dispersion)
    rest = log(where(is_upper, ratio, 1.0 - exp(log_term) * ratio))
    rest = where(dispersion < -1e-12, math.nan, rest)
    return where(summed, log1p(-below), where(is_upper, log_term, 0.0) + rest)


@fills(Family.log_survival)
def log_survival(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Sum of log P(Y >= limit)."""
    limits, loglik = sample.limits, splat(0.0)
    for index in range(limits.size):
        loglik += limits.counts[index] * log_at_least(
            splat(limits.values[index]), points.first, points.second
        )
    return loglik


@fills(Prior.log_density)
def jeffreys(prior: Prior, region: Region, points: Points) -> Lanes:
    """Return the log of 1 / sd for the mean, times mean^2 / variance for a small dispersion."""
    log_mean, log_excess = log(points.first), log1p(points.first * points.second)
    log_prior = -0.5 * (log_mean + log_excess) if region.first.unknown else splat(0.0)
    return log_prior + (log_mean - log_excess) if region.second.unknown else log_prior


@fills(Family.log_density)
def log_density(term: Term, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return the log probability, with the mean times the exposure and the dispersion over it."""
    count, dispersion = term.low.value, points.second / term.exposure
    log_chance = -_deviance(count, term.exposure * points.first, dispersion)
    if count:
        size = 1.0 / maximum(dispersion, _LEAST_DISPERSION)
        log_chance += (
            stirling_error(size + count) - stirling_error(size) - 0.5 * log1p(count / size)
        )
    return log_chance


@fills(Family.log_beyond)
def log_beyond(
    at: Mark, exposure: float, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Return the log chance of at least this count, at this exposure."""
    return log_at_least(splat(at.value), exposure * points.first, points.second / exposure)


@fills(Family.prepare)
def prepare(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Complete the points. The width is kept from zero, since decisions differ by whole units."""
    points.mean = points.center = points.first
    points.width = sqrt(points.first + 0.1) * sqrt(1.0 + points.first * points.second)


@fills(Family.tails)
def tails(family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
    """Find the tails by E[Y - mean; Y > x] = (1 + mean dispersion) k P(Y = k), k the next count."""
    inside = (x >= 0.0) & (x < math.inf)
    following = floor(where(inside, x, 0.0)) + 1.0
    tail, mass, summed = _near_tail(following, points.first, points.second)
    term, is_upper = following * mass, ~summed
    if any_lane(~summed):
        log_term, ratio, far_upper = _far_tail(following, points.first, points.second)
        term, is_upper = where(summed, term, exp(log_term)), far_upper & ~summed
        tail = where(summed, tail, where(term > 0.0, term * ratio, 0.0))
    term, tail = where(inside, term, 0.0), where(inside, tail, 0.0)
    is_upper = (is_upper & inside) | (x == math.inf)
    tails.below, tails.above = where(is_upper, 1.0 - tail, tail), where(is_upper, tail, 1.0 - tail)
    size, _, q = _size_and_chances(points.first, points.second)
    tails.density = term / following
    tails.density_slope = tails.density - term / ((following - 1.0 + size) * q)
    set_from_moment(x, points.mean, (1.0 + points.first * points.second) * term, tails)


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
)
