"""Poisson(mean). The statistic is `center`."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, floor, maximum, minimum, splat, sqrt, where
from ..machine.scalars import round_down
from ..machine.slots import fills
from ..machine.spans import Span, load
from ..machine.structs import Out
from ..regions.pivots import GAMMA_LOWER, GAMMA_UPPER, invert_gamma, quantile
from ..samples.censoring import pooled_moments
from ..samples.passes import check_support, count_and_average
from ..special.counts import sum_below
from ..special.elementary import log, log1p
from ..special.gamma import deviance, gamma_tails, log_gamma_tail, log_peak
from ..state import codes
from ..state.nodes import Points
from ..state.pivots import Pivots
from ..state.region import Axis, Peak, Region
from ..state.sample import Cache, Mark, Sample, Term
from ..state.search import Tails
from ..state.steps import Family, Prior
from ..state.tables import Frame, Statistics, Sums, Tables
from . import FamilySteps, Invariants
from .shared import normal_quantile, set_from_moment, set_location_frame


@inline
def read_counts(region: Region, sample: Out[Sample]) -> int:
    """Check the sample and set `center`, exactly zero if all are."""
    status = count_and_average(sample, region)
    if sample.is_weighted:  # and so checked
        return status
    sample.center = round_down(sample.center * sample.n_obs + 0.5) / max(sample.n_obs, 1)
    return status or check_support(sample.row, True)


@fills(Family.summarise)
def summarise(region: Region, sample: Out[Sample]) -> int:
    """Read the sample."""
    return read_counts(region, sample)


@fills(Family.estimate)
def estimate(sample: Out[Sample], region: Out[Region]) -> int:
    """Estimate the mean, with censored values at face value."""
    region.first.estimate = pooled_moments(sample, 0.0)[0] if sample.limits.size else sample.center
    return codes.OK


@fills(Family.intervals)
def intervals(sample: Sample, region: Out[Region], pivots: Out[Pivots]) -> int:
    """Set Garwood's exact interval for the mean."""
    mean, n = region.first, sample.exposure
    if sample.limits.size:
        return codes.NO_PIVOT
    if mean.given.alpha > 0.0:
        count, tail = round_down(sample.center * n + 0.5), 0.5 * mean.given.alpha
        count = sample.center * n if sample.is_weighted else count
        mean.low = quantile(pivots, GAMMA_LOWER, count, tail) / n if count else 0.0
        mean.high = quantile(pivots, GAMMA_UPPER, count + 1.0, tail) / n
    return codes.OK


@fills(Family.peak)
def peak(
    sample: Sample, region: Region, axis: Axis, others: Lanes, cache: Out[Cache], peak: Out[Peak]
) -> None:
    """Find the mode in the log of the mean, where a flat prior acts like one more event."""
    n = sample.exposure + sample.n_censored
    peak.mode = splat(axis.estimate + 1.0 / n)
    peak.width = splat(1.0 / math.sqrt(axis.estimate * n + 1.0))


@fills(Family.log_likelihood)
def log_likelihood(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return -n (mean - center + center log(center / mean))."""
    return -sample.exposure * deviance(splat(sample.center), points.first)


@kernel
def log_at_least(limit: Lanes, mean: Lanes) -> Lanes:
    """Return the log of P(Y >= limit), which is the lower incomplete gamma P(limit, mean)."""
    below, _, summed = sum_below(limit, -mean, mean, splat(0.0))
    if not any_lane(~summed):
        return log1p(-below)
    return where(summed, log1p(-below), log_gamma_tail(limit, mean, log_peak(limit), False))


@fills(Family.log_survival)
def log_survival(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Sum of log P(Y >= limit)."""
    limits, loglik = sample.limits, splat(0.0)
    for index in range(limits.size):
        loglik += limits.counts[index] * log_at_least(splat(limits.values[index]), points.first)
    return loglik


@fills(Prior.log_density)
def jeffreys(prior: Prior, region: Region, points: Points) -> Lanes:
    """Return the log of Jeffreys' prior, 1 / sqrt(mean)."""
    return -0.5 * log(points.first)


@fills(Family.log_density)
def log_density(term: Term, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return the log probability, with the mean multiplied by the exposure."""
    return -deviance(splat(term.low.value), term.exposure * points.first)


@fills(Family.log_beyond)
def log_beyond(
    at: Mark, exposure: float, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Return the log chance of at least this count, with the mean multiplied by the exposure."""
    return log_at_least(splat(at.value), exposure * points.first)


@fills(Family.prepare)
def prepare(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Prepare the nodes. The width is kept from zero, since decisions differ by whole units."""
    points.mean = points.center = points.first
    points.width = sqrt(points.first + 0.1)


@fills(Family.tails)
def tails(family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
    """Find the tails by E[Y - mean; Y > x] = k P(Y = k), with k the first count above x."""
    following = minimum(floor(maximum(x, 0.0)) + 1.0, 1e290)
    below, mass, summed = sum_below(following, -points.first, points.first, splat(0.0))
    above = 1.0 - below
    if any_lane(~summed):
        far = gamma_tails(following, points.first, log_peak(following))
        above, below = where(summed, above, far[0]), where(summed, below, far[1])
        mass = where(summed, mass, far[2])
    negative = x < 0.0
    tails.below, tails.above = where(negative, 0.0, below), where(negative, 1.0, above)
    tails.density, tails.density_slope = mass, mass - mass * following / points.first
    set_from_moment(x, points.mean, where(negative, 0.0, following * mass), tails)


@fills(Tables.accumulate)
def accumulate(columns: Span[float], anchor: Lanes, sums: Out[Sums]) -> None:
    """Add the counts to the sums."""
    count, first = sums.count, sums.first
    for start in range(0, len(columns), WIDTH):
        values = load(columns, start)
        count += where(values == values, 1.0, 0.0)
        first += where(values == values, where(values == abs(floor(values)), values, math.nan), 0.0)
    sums.count, sums.first = count, first


@fills(Tables.conclude)
def conclude(anchor: Lanes, sums: Sums, statistics: Out[Statistics]) -> None:
    """Find the mean from the sums."""
    statistics.center = sums.first / sums.count


@fills(Tables.standardise)
def standardise(tables: Tables, start: int, statistics: Statistics, frame: Out[Frame]) -> None:
    """Leave the units as they are, and take the sample's sum as the coordinate."""
    set_location_frame(splat(0.0), splat(1.0), frame)
    frame.coordinate = floor(statistics.center * statistics.n_units + 0.5)


_INVARIANTS = Invariants(
    (accumulate, conclude, standardise), lambda n, total: (total / n, 0.0), exact=True
)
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
    pivots_if_free=(invert_gamma,),
    invariants=_INVARIANTS,
)
