"""Exponential(location, scale). The statistics are `least` and `mean_excess`."""

import math

from ..machine.compile import inline
from ..machine.lanes import WIDTH, Lanes, maximum, minimum, polynomial, splat, where
from ..machine.slots import fills
from ..machine.spans import Span, load
from ..machine.structs import Out
from ..regions.pivots import GAMMA_UPPER, invert_gamma, quantile, set_scale_interval
from ..samples.passes import count_and_average, mean_excess, per_observation, smallest
from ..shortcuts import exponential as tuned
from ..shortcuts.columns import setting
from ..special.coefficients import EXP_REMAINDER
from ..special.elementary import exp, log
from ..state import codes
from ..state.nodes import Points
from ..state.pivots import Memo, Pivots
from ..state.region import Axis, Peak, Region
from ..state.sample import Cache, Mark, Sample, Term
from ..state.search import Tails
from ..state.steps import Family
from ..state.tables import Frame, Statistics, Sums, Tables
from . import FamilySteps, Invariants, normal
from .shared import remembered_log, set_location_frame


@inline
def _time_on_test(sample: Sample, location: float) -> tuple[float, float]:
    """Return the total time on test beyond a location, and the number of units that exceed it."""
    limits = sample.limits
    time = sample.n_obs * (sample.mean_excess + (sample.least - location))
    units = float(sample.n_obs)
    for index in range(limits.size):
        if limits.values[index] >= location:
            time += limits.counts[index] * (limits.values[index] - location)
            units += limits.counts[index]
    return time, units


@fills(Family.summarise)
def summarise(region: Region, sample: Out[Sample]) -> int:
    """Read the sample."""
    status = count_and_average(sample, region)
    if status == codes.OK:
        sample.least = (
            smallest(sample.row) if sample.n_obs else max(region.first.given.safe_low, 0.0)
        )
        sample.mean_excess = mean_excess(sample)
    return status


@fills(Family.estimate)
def estimate(sample: Out[Sample], region: Out[Region]) -> int:
    """Check the support, and take the maximum-likelihood estimates."""
    location, scale, limits = region.first, region.second, sample.limits
    lowest = min(location.given.safe_low, 0.0) if location.unknown else location.given.safe_low
    if sample.least < lowest or (limits.size and limits.values[0] < min(lowest, 0.0)):
        return codes.OUTSIDE_SUPPORT
    if sample.n_obs:
        location.ceiling = sample.least
    sample.pooled_excess = sample.mean_excess
    if limits.size:
        sample.pooled_excess = _time_on_test(sample, sample.least)[0] / (
            sample.n_obs + sample.n_censored
        )
    if location.unknown:
        location.estimate = sample.least
    if scale.unknown:
        scale.estimate = per_observation(_time_on_test(sample, location.estimate)[0], sample)
        if scale.estimate == 0.0 and sample.n_obs:
            sample.constant = sample.least
    scale.error = 1.0 / math.sqrt(max(sample.n_obs, 1.0))
    sample.unit = scale.estimate + (scale.estimate == 0.0)
    return codes.OK


@inline
def _location_with_time(sample: Sample, extra: float) -> float:
    """Return the location at which the time on test is `extra` more than at the minimum."""
    time, units = _time_on_test(sample, sample.least)
    location, goal = sample.least - extra / units, time + extra
    for _ in range(sample.limits.size):  # Newton's method ends, since it is piecewise linear
        time, units = _time_on_test(sample, location)
        if time - goal <= 1e-14 * goal:
            break
        location += (time - goal) / units
    return location


@fills(Family.intervals)
def intervals(sample: Sample, region: Out[Region], pivots: Out[Pivots]) -> int:
    """Set exact intervals: per scale, the time on test is gamma, and Exp(1) before the minimum."""
    location, scale, n = region.first, region.second, float(sample.n_obs)
    shape, time = n - location.unknown, n * scale.estimate
    if scale.free and shape < 1.0:
        return codes.TOO_FEW_OBSERVATIONS
    if location.given.alpha > 0.0:
        depth = -math.log(location.given.alpha)
        extra = time * math.expm1(depth / shape) if scale.free else scale.estimate * depth
        location.low, location.high = _location_with_time(sample, extra), sample.least
    if scale.given.alpha > 0.0 and scale.free:
        set_scale_interval(pivots, time, shape, scale)
        if sample.limits.size:  # as for a test stopped by the clock, whose next failure may be due
            scale.low = time / quantile(pivots, GAMMA_UPPER, shape + 1.0, 0.5 * scale.given.alpha)
    return codes.OK


@fills(Family.peak)
def peak(
    sample: Sample, region: Region, axis: Axis, others: Lanes, cache: Out[Cache], peak: Out[Peak]
) -> None:
    """Find the likelihood's mode and width along one parameter."""
    if axis.positive:
        time, _ = _time_on_test(sample, min(others[0] + region.first.origin, sample.least))
        n = max(sample.n_obs, 1)
        peak.mode, peak.width = splat(time / n), splat(1.0 / math.sqrt(n))
    else:
        peak.mode = splat(axis.stop)
        peak.width = others * (2.0 / (sample.n_obs + sample.n_censored))


@fills(Family.log_likelihood)
def log_likelihood(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return -n (log scale + (sample mean - location) / scale); the domain stops at the minimum."""
    per_scale = 1.0 / points.second
    excess = sample.mean_excess + maximum(sample.least - origin - points.first, 0.0)
    return sample.n_obs * (log(sample.unit * per_scale) - excess * per_scale)


@fills(Family.log_survival)
def log_survival(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return minus the censored units' time beyond the location, over the scale."""
    limits, time = sample.limits, splat(0.0)
    for index in range(limits.size):
        time += limits.counts[index] * maximum(limits.values[index] - origin - points.first, 0.0)
    return -time / points.second


@fills(Family.log_density)
def log_density(term: Term, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return the log density, for a location that is known and no higher than the value."""
    time = term.low.value - origin - points.first
    return -remembered_log(points.second, cache) - time / points.second


@fills(Family.log_beyond)
def log_beyond(
    at: Mark, exposure: float, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Return the log survival function: minus the time beyond the location, over the scale."""
    return -maximum(at.value - origin - points.first, 0.0) / points.second


@fills(Family.prepare)
def prepare(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Keep 1 / scale."""
    points.mean = points.center = points.first + points.second
    points.width, points.prepared = points.second, 1.0 / points.second


@fills(Family.tails)
def tails(family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
    """Find the tails from u = (x - location) / scale, with a series for exp(-u) - 1 + u near 0."""
    scale, per_scale, gap = points.second, points.prepared, x - points.first
    u = maximum(gap, 0.0) * per_scale
    above = exp(-u)
    near = u < 0.35
    remainder = u * u * polynomial(-u, EXP_REMAINDER)
    tails.above, tails.below = above, where(near, u - remainder, 1.0 - above)
    tails.density = where(gap > 0.0, above * per_scale, 0.0)
    tails.density_slope = -tails.density * per_scale
    tails.leftover = where(near, scale * remainder, gap - scale * tails.below)
    tails.shortage = scale * above + maximum(-gap, 0.0)


@fills(Family.standard_quantile)
def standard_quantile(below: float, above: float, memo: Out[Memo]) -> float:
    """Return the standardised quantile, -log(above) - 1."""
    return math.log1p(below / above) - 1.0


@fills(Tables.accumulate)
def accumulate(columns: Span[float], anchor: Lanes, sums: Out[Sums]) -> None:
    """Accumulate the differences from the anchor, and the least value."""
    count, first, least = sums.count, sums.first, sums.least
    for start in range(0, len(columns), WIDTH):
        values = load(columns, start)
        count += where(values == values, 1.0, 0.0)
        first += where(values == values, values - anchor, 0.0)
        least = minimum(least, values)
    sums.count, sums.first, sums.least = count, first, least


@fills(Tables.conclude)
def conclude(anchor: Lanes, sums: Sums, statistics: Out[Statistics]) -> None:
    """Find the statistics. Units censored after the first failure only add to the time on test."""
    time = sums.first + sums.count * (anchor - sums.least)
    statistics.least = sums.least
    statistics.mean_excess = time / (statistics.n_units - statistics.n_censored)


@fills(Tables.standardise)
def standardise(tables: Tables, start: int, statistics: Statistics, frame: Out[Frame]) -> None:
    """Change units to a least value of zero and a mean excess, or a known scale, of one."""
    location, scale = statistics.least, statistics.mean_excess
    if not tables.second.unknown:
        scale = where(scale < math.inf, setting(tables.second.safe_low, start), math.nan)
    elif not tables.first.unknown:
        location = setting(tables.first.safe_low, start)
        per_failure = statistics.n_units / (statistics.n_units - statistics.n_censored)
        excess = statistics.least - location
        scale = where(excess >= 0.0, scale + excess * per_failure, math.nan)
    set_location_frame(location, scale, frame)


_INVARIANTS = Invariants(
    (accumulate, conclude, standardise), lambda n, _: (0.0, 1.0), by_costs=True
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
    jeffreys=normal.jeffreys,
    prepare=prepare,
    tails=tails,
    standard_quantile=standard_quantile,
    pivots_if_free=(invert_gamma,),
    tuned=(tuned.lay, tuned.add_up),
    invariants=_INVARIANTS,
)
