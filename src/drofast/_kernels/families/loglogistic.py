"""LogLogistic(shape, scale), on the logs that `log_lives` keeps.

With t = shape log(y / scale), the survival function is 1 / (1 + exp(t)).
"""

import math

from ..machine.lanes import Lanes, maximum, minimum, splat, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..samples.censoring import pooled_moments
from ..special import beta
from ..special.elementary import exp, log, log1p
from ..special.gamma import log_peak
from ..state import codes
from ..state.nodes import Points
from ..state.pivots import Memo, Pivots
from ..state.region import Axis, Peak, Region
from ..state.sample import Cache, Mark, Sample, Term
from ..state.search import Tails
from ..state.steps import Family
from . import FamilySteps
from .log_lives import jeffreys, start_estimates, summarise
from .shared import remembered_log, set_partial_means

# The sd of the standard logistic distribution.
_LOG_SD = math.pi / math.sqrt(3.0)


@fills(Family.estimate)
def estimate(sample: Out[Sample], region: Out[Region]) -> int:
    """Set starting values for the profile. The median is near the mean of the logs."""
    start_estimates(_LOG_SD, sample, region)
    if region.second.unknown:
        region.second.estimate *= math.exp(pooled_moments(sample, sample.spread)[0])
    return codes.OK


@fills(Family.intervals)
def intervals(sample: Sample, region: Out[Region], pivots: Out[Pivots]) -> int:
    """Report that the family has no pivot."""
    return codes.NO_PIVOT


@fills(Family.peak)
def peak(
    sample: Sample, region: Region, axis: Axis, others: Lanes, cache: Out[Cache], peak: Out[Peak]
) -> None:
    """Guess the mode along an axis, using that the two estimates are nearly independent."""
    peak.mode, peak.width = splat(axis.estimate), splat(axis.error)
    if axis.index:
        peak.width = minimum(math.sqrt(3.0 / max(sample.n_obs, 1)) / others, 3.0)


@fills(Family.log_likelihood)
def log_likelihood(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Sum of log shape - |t| - 2 log(1 + exp(-|t|)), with one log for many factors."""
    shape, log_scale = points.first, log(points.second / sample.largest)
    loglik = sample.n_obs * log(shape)
    if sample.is_weighted:
        for index in range(sample.kept.size):
            distance = shape * abs(sample.kept.values[index] - log_scale)
            loglik -= sample.kept.counts[index] * (distance + 2.0 * log1p(exp(-distance)))
        return loglik
    for start in range(0, sample.kept.size, 512):  # no factor exceeds two
        factors = splat(1.0)
        for index in range(start, min(start + 512, sample.kept.size)):
            distance = shape * abs(sample.kept.values[index] - log_scale)
            loglik -= distance
            factors *= 1.0 + exp(-distance)
        loglik -= 2.0 * log(factors)
    return loglik


@fills(Family.log_survival)
def log_survival(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Sum of -log(1 + exp(t))."""
    limits, log_scale, loglik = sample.limits, log(points.second / sample.largest), splat(0.0)
    for index in range(limits.size):
        t = points.first * (limits.values[index] - log_scale)
        loglik -= limits.counts[index] * (maximum(t, 0.0) + log1p(exp(-abs(t))))
    return loglik


@fills(Family.log_density)
def log_density(term: Term, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return the log density of a value's log."""
    distance = points.first * abs(term.low.log - remembered_log(points.second, cache))
    return log(points.first) - distance - 2.0 * log1p(exp(-distance))


@fills(Family.log_beyond)
def log_beyond(
    at: Mark, exposure: float, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Return the log survival function, -log(1 + exp(t))."""
    t = points.first * (at.log - remembered_log(points.second, cache))
    return -(maximum(t, 0.0) + log1p(exp(-abs(t))))


@fills(Family.prepare)
def prepare(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Keep r = 1 / shape. The mean is scale Gamma(1 + r) Gamma(2 - r) / (1 - r)."""
    root = points.prepared = 1.0 / points.first
    rest = (points.first - 1.0) * root
    log_gammas = root * log(root) + rest * log(rest) - 1.0 - log_peak(root) - log_peak(rest)
    points.mean = points.second * exp(log_gammas) / rest
    points.center, points.width = log(points.second), _LOG_SD * root


@fills(Family.tails)
def tails(family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
    """Find the tails by the incomplete beta: E[Y; Y <= x] = mean I(1 + r, 1 - r; P(Y <= x))."""
    shape, root = points.first, points.prepared
    t = shape * log(maximum(x, 0.0) / points.second)
    odds = exp(-abs(t))
    larger = 1.0 / (1.0 + odds)
    tails.below = where(t > 0.0, larger, odds * larger)
    tails.above = where(t > 0.0, odds * larger, larger)
    both = tails.below * tails.above
    tails.density = shape * both
    tails.density_slope = tails.density * shape * (tails.above - tails.below)
    ratio, is_upper = beta.tail_ratio(1.0 + root, (shape - 1.0) * root, tails.below, tails.above)
    # This is x * both, which near a shape of one outlasts the tail's underflow.
    term = points.second * exp(where(t > 0.0, (1.0 - shape) * root * t, (1.0 + root) * t))
    set_partial_means(x, points.mean, term * larger * larger * ratio, is_upper, tails)


@fills(Family.standard_quantile)
def standard_quantile(below: float, above: float, memo: Out[Memo]) -> float:
    """Return the standardised quantile, from the log of the odds."""
    return math.log(below / above) / _LOG_SD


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
)
