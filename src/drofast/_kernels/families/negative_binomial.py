"""NegativeBinomial(mean, dispersion), with variance mean + dispersion mean^2.

With size r = 1 / dispersion and p = r / (r + mean), P(Y <= k) is the beta tail I(r, k + 1; p).
"""

import math

from .. import codes, steps
from ..censoring import merge_ties, pooled_moments
from ..machine.compile import inline, kernel
from ..machine.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    floor,
    lane_numbers,
    maximum,
    minimum,
    splat,
    sqrt,
    total,
    where,
)
from ..machine.slots import fills
from ..machine.structs import load
from ..sample import gather_present, root_mean_square
from ..special import beta
from ..special.elementary import exp, log, log1p, log_gap
from ..special.gamma import stirling_error
from ..state import Axis, Case, Strip
from . import normal
from .poisson import read_counts
from .shared import next_change, set_from_moment

standard_quantile = normal.standard_quantile
# A dispersion this small is Poisson to the last bit.
_LEAST_DISPERSION = 1e-40
# A few counts among zeros are also explained by a huge mean with a huge dispersion, where a flat
# prior puts all its weight. An interval that reaches this many times the largest count is open.
_VAST = 1000.0


@inline
def _size_and_chances(mean: Lanes, dispersion: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """r, p and 1 - p."""
    size = 1.0 / maximum(dispersion, _LEAST_DISPERSION)
    per_both = 1.0 / (size + mean)
    return size, size * per_both, maximum(mean * per_both, 1e-300)


@kernel
def _deviance(count: float, mean: Lanes, dispersion: Lanes) -> Lanes:
    """How far the log probability of a count lies below its peak over the mean."""
    size, p, q = _size_and_chances(mean, dispersion)
    return beta.binomial_deviance(size, splat(count), p, q) if count else size * log1p(mean / size)


@kernel
def _level_at_sample_mean(case: Case, dispersion: Lanes) -> Lanes:
    """The log-likelihood there, without the terms in the counts alone."""
    if not any_lane(dispersion != case.cached_at):
        return case.cached
    sizes = 1.0 / maximum(dispersion, _LEAST_DISPERSION)
    sums, lane = splat(0.0), 0
    while lane < WIDTH:
        size, terms = sizes[lane], splat(0.0)
        per_typical = 1.0 / (size + case.center)
        for start in range(0, case.value_count, WIDTH):
            count = load(case.scratch.values, start)
            excess = (count - case.center) * per_typical
            log_ratio = excess - log_gap((size + count) * per_typical, excess)
            own = (
                (size + count) * log_ratio
                - 0.5 * log1p(count / size)
                + stirling_error(size + count)
            )
            terms += load(case.scratch.value_counts, start) * own
        sums = where(lane_numbers() >= lane, total(terms), sums)
        lane = next_change(dispersion, lane)
        case.work += case.value_count // 16
    sums -= case.n_obs * stirling_error(sizes)
    case.cached_at, case.cached = dispersion, sums
    return sums


@kernel
def _tail(count: Lanes, mean: Lanes, dispersion: Lanes) -> tuple[Lanes, Lanes, Mask]:
    """log(count P(Y = count)); a tail over that; and where the tail is P(Y >= count)."""
    size, p, q = _size_and_chances(mean, dispersion)
    log_term = beta.log_binomial_peak(size, count) - beta.binomial_deviance(size, count, p, q)
    ratio, is_upper = beta.tail_ratio(size, count, p, q)
    return log_term - log(1.0 / size + 1.0 / count), ratio, is_upper


@fills(steps.summarise)
def summarise(case: Case) -> None:
    """Keep the distinct counts, and start the estimates from the moments."""
    mean, dispersion = case.first, case.second
    read_counts(case)
    if case.status != codes.OK:
        return
    case.spread = root_mean_square(case.sample, case.center, case.n_obs)
    center, sd, _ = pooled_moments(case)
    gather_present(case)
    case.value_count = merge_ties(case.scratch.values, case.scratch.value_counts, case.n_obs)
    case.cached_at = splat(math.nan)
    if mean.unknown:
        mean.estimate = center
    if dispersion.unknown:
        # In log(dispersion + 1 / mean) the likelihood has the same width at zero as far from it.
        typical = max(mean.estimate, 0.1)
        dispersion.offset = 1.0 / typical
        dispersion.estimate = max(
            (math.hypot(sd, center - mean.estimate) / typical) ** 2 - 1.0 / typical, 0.0
        )
        dispersion.error = math.sqrt(2.0 / max(case.n_obs, 1))
        if center == 0.0:  # all zeros, which an infinite dispersion gives whatever the mean
            case.constant, dispersion.estimate = 0.0, math.inf


@fills(steps.intervals)
def intervals(case: Case) -> None:
    """From the profile; for a sample of zeros, the means that give one often enough."""
    mean = case.first
    if mean.estimate > 0.0:
        steps.profile(case)
        largest = case.scratch.values[case.value_count - 1]
        if case.limit_count:
            largest = max(largest, case.scratch.limits[case.limit_count - 1])
        if mean.alpha > 0.0 and mean.high > _VAST * largest and mean.safe_high == math.inf:
            mean.high = math.inf
    elif mean.alpha > 0.0:
        dispersion = max(case.second.estimate, _LEAST_DISPERSION)
        drop = -math.log(0.5 * mean.alpha)
        mean.low, mean.high = 0.0, math.expm1(dispersion * drop / case.n_obs) / dispersion


@fills(steps.peak)
def peak(case: Case, axis: Axis) -> None:
    """Without censoring the mean's mode is the sample's, whatever the dispersion."""
    if axis.index:
        axis.mode, axis.width = splat(axis.estimate), splat(axis.error)
        return
    n = case.n_obs + case.n_censored
    mode = axis.estimate if axis.estimate > 0.0 else 1.0 / n
    axis.mode, axis.width = splat(mode), minimum(sqrt((1.0 / mode + case.others) / n), 2.0)


@fills(steps.log_likelihood)
def log_likelihood(case: Case, strip: Strip) -> None:
    """The level at the sample mean, less n deviances of that mean."""
    miss = _deviance(case.center, strip.first, strip.second)
    strip.log_weight += _level_at_sample_mean(case, strip.second) - case.n_obs * miss


@fills(steps.log_survival)
def log_survival(case: Case, strip: Strip) -> None:
    """Sum of log P(Y >= limit)."""
    for index in range(case.limit_count):
        log_term, ratio, is_upper = _tail(
            splat(case.scratch.limits[index]), strip.first, strip.second
        )
        tail = where(is_upper, log_term, 0.0) + log(
            where(is_upper, ratio, 1.0 - exp(log_term) * ratio)
        )
        strip.log_weight += case.scratch.limit_counts[index] * tail
    case.work += 4 * case.limit_count


@fills(steps.prior)
def jeffreys(case: Case, strip: Strip) -> None:
    """1 / sd for the mean; for the dispersion its small-dispersion form, mean^2 / variance."""
    log_mean, log_excess = log(strip.first), log1p(strip.first * strip.second)
    if case.first.unknown:
        strip.log_weight -= 0.5 * (log_mean + log_excess)
    if case.second.unknown:
        strip.log_weight += log_mean - log_excess


@fills(steps.prepare)
def prepare(case: Case, strip: Strip) -> None:
    """The width is kept from zero, since decisions differ by whole units."""
    strip.mean = strip.center = strip.first
    strip.width = sqrt(strip.first + 0.1) * sqrt(1.0 + strip.first * strip.second)


@fills(steps.tails)
def tails(case: Case, strip: Strip) -> None:
    """With k the first count above x, E[Y - mean; Y > x] = (1 + mean dispersion) k P(Y = k)."""
    terms, x = case.terms, case.terms.x
    inside = (x >= 0.0) & (x < math.inf)
    following = floor(where(inside, x, 0.0)) + 1.0
    log_term, ratio, is_upper = _tail(following, strip.first, strip.second)
    term = where(inside, exp(log_term), 0.0)
    tail = where(term > 0.0, term * ratio, 0.0)
    is_upper = (is_upper & inside) | (x == math.inf)
    terms.below, terms.above = where(is_upper, 1.0 - tail, tail), where(is_upper, tail, 1.0 - tail)
    size, _, q = _size_and_chances(strip.first, strip.second)
    terms.density, terms.density_slope = term / following, term / ((following - 1.0 + size) * q)
    set_from_moment(terms, strip.mean, (1.0 + strip.first * strip.second) * term)
    case.work += 4
