"""Normal(mean, sd). The statistics are `center` and `spread`."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, maximum, minimum, splat, sqrt, where
from ..machine.slots import fills
from ..machine.spans import Span, load
from ..machine.structs import Out
from ..regions.pivots import (
    STUDENT_UPPER,
    invert_gamma,
    invert_student,
    normal_upper,
    quantile,
    set_scale_interval,
)
from ..regions.terms import term_by_term, times_chance
from ..samples.censoring import has_entries, highest, pooled_moments
from ..samples.passes import count_and_average, root_mean_square
from ..shortcuts import normal as tuned
from ..shortcuts.columns import setting
from ..special import gaussian
from ..special.elementary import log
from ..state import codes
from ..state.nodes import Points
from ..state.pivots import Pivots
from ..state.region import Axis, Peak, Region
from ..state.sample import Cache, Mark, Sample, Term
from ..state.search import Tails
from ..state.steps import Family, Prior
from ..state.tables import Frame, Statistics, Sums, Tables
from . import FamilySteps, Invariants
from .shared import normal_quantile, remembered_log, set_location_frame

# Above its ages at entry, a normal whose mean falls without end becomes an exponential. So the
# likelihood can flatten, and so many of the sample's widths away it would drown in rounding.
_VAST = 1000.0
_DEEP = 20.0  # a tail within so many sds exceeds 1e-100


@inline
def _exposure_factor(sample: Sample) -> float:
    """Return the factor by which the exposures shrink the standard error of the mean."""
    return math.sqrt(sample.exposure / sample.n_obs) if sample.is_weighted and sample.n_obs else 1.0


@inline
def read_moments(region: Region, sample: Out[Sample]) -> int:
    """Set the statistics of `sample.row`."""
    status, sample.spread = count_and_average(sample, region), 0.0
    if status == codes.OK and region.second.unknown:
        sample.spread = root_mean_square(sample)
    return status


@fills(Family.summarise)
def summarise(region: Region, sample: Out[Sample]) -> int:
    """Read the sample."""
    return read_moments(region, sample)


@kernel
def _start_from_pooled_values(sample: Out[Sample], region: Out[Region]) -> None:
    """Set rough estimates that take censored values at face value."""
    mean, sd = region.first, region.second
    center, spread = pooled_moments(sample, sample.spread)
    if mean.unknown:
        mean.estimate = center
    if sd.unknown:
        sd.estimate = math.hypot(spread, center - mean.estimate)
        if sd.estimate == 0.0:
            sd.estimate = abs(center) + 1.0
        if mean.unknown and has_entries(sample.limits):
            limits = sample.limits
            reach = max(highest(limits) - sample.center, sample.center - limits.values[0])
            mean.open_below = sample.center - _VAST * (sample.spread + reach)
        settled = sample.center if mean.unknown else mean.estimate
        all_equal = sample.n_obs and sample.spread == 0.0 and sample.center == settled
        if all_equal and highest(sample.limits) <= settled:
            sample.constant, sd.estimate = settled, 0.0
    mean.error = sd.estimate / math.sqrt(max(sample.n_obs, 1))
    sd.error = math.sqrt(0.5 / max(sample.n_obs, 1))


@inline
def estimate_moments(sample: Out[Sample], region: Out[Region]) -> None:
    """Estimate the sample mean and the usual sample sd, each where that parameter is unknown."""
    mean, sd = region.first, region.second
    if sample.limits.size or sample.has_intervals:
        _start_from_pooled_values(sample, region)
    else:
        if mean.unknown:
            mean.estimate = sample.center
        if sd.unknown:
            sd.estimate = math.hypot(
                sample.spread, _exposure_factor(sample) * (sample.center - mean.estimate)
            )
            sd.estimate *= math.sqrt(sample.n_obs / (sample.n_obs - mean.unknown))
            if sd.estimate == 0.0:
                sample.constant = sample.center
    sample.unit = sd.estimate + (sd.estimate == 0.0)


@fills(Family.estimate)
def estimate(sample: Out[Sample], region: Out[Region]) -> int:
    """Estimate the parameters from the moments."""
    estimate_moments(sample, region)
    return codes.OK


@fills(Family.intervals)
def intervals(sample: Sample, region: Out[Region], pivots: Out[Pivots]) -> int:
    """Set equal-tailed intervals: Student's t or z for the mean, and chi-square for the sd."""
    mean, sd = region.first, region.second
    if sample.limits.size:
        return codes.NO_PIVOT
    degrees_of_freedom = float(sample.n_obs - mean.unknown)
    if mean.given.alpha > 0.0:
        tail = 0.5 * mean.given.alpha
        score = (
            quantile(pivots, STUDENT_UPPER, degrees_of_freedom, tail)
            if sd.free
            else normal_upper(pivots, tail)
        )
        half = score * sd.estimate / math.sqrt(sample.exposure)
        mean.low, mean.high = sample.center - half, sample.center + half
    if sd.given.alpha > 0.0 and sd.free:
        set_scale_interval(
            pivots, 0.5 * degrees_of_freedom, 0.5 * degrees_of_freedom, sd
        )  # of the variance's ratio
        sd.low, sd.high = sd.estimate * math.sqrt(sd.low), sd.estimate * math.sqrt(sd.high)
    return codes.OK


@fills(Family.peak)
def peak(
    sample: Sample, region: Region, axis: Axis, others: Lanes, cache: Out[Cache], peak: Out[Peak]
) -> None:
    """Find the likelihood's mode and width along one parameter."""
    origin, per_root_n = region.first.origin, 1.0 / math.sqrt(max(sample.n_obs, 1))
    if axis.positive:
        mode = math.hypot(
            sample.spread, _exposure_factor(sample) * (sample.center - origin - others[0])
        )
        peak.mode = splat(axis.estimate if sample.limits.size else mode)
        peak.width = splat(math.sqrt(0.5) * per_root_n)
    else:
        peak.mode = splat((axis.estimate if sample.limits.size else sample.center) - origin)
        peak.width = others * (per_root_n / _exposure_factor(sample))


@fills(Family.log_likelihood)
def log_likelihood(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return -n (log sd + (spread^2 + (center - mean)^2) / (2 sd^2))."""
    per_sd = 1.0 / points.second
    scatter, miss = sample.spread * per_sd, (sample.center - origin - points.first) * per_sd
    miss *= _exposure_factor(sample)
    return sample.n_obs * (log(sample.unit * per_sd) - 0.5 * (scatter * scatter + miss * miss))


@inline
def _place(family: Family, mark: Mark, origin: float) -> float:
    """Return a value on the scale on which the family is normal."""
    if mark.value == -math.inf:
        return -math.inf
    return mark.log if family.log_scale else mark.value - origin


@inline
def _signed_tail(z: Lanes) -> Lanes:
    """Return the chance above z, less one unless z is positive; so no difference of two cancels."""
    tail = gaussian.smaller_tail(minimum(abs(z), 40.0))
    return where(z > 0.0, tail, -tail)


@fills(Family.log_survival)
def log_survival(sample: Sample, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Sum of log Phi((mean - limit) / sd), with one log for the units that count once."""
    limits, per_sd, loglik = sample.limits, 1.0 / points.second, splat(0.0)
    product = splat(1.0)
    for index in range(limits.size):
        z, count = (points.first - (limits.values[index] - origin)) * per_sd, limits.counts[index]
        if abs(count) != 1.0 or any_lane(z < -_DEEP):
            loglik += count * gaussian.log_cdf(z)
            continue
        loglik, product = times_chance(loglik, product, gaussian.cdf(z), count)
    return loglik + log(product) if any_lane(product != 1.0) else loglik


@fills(Family.log_terms)
def log_terms(
    family: Family, sample: Sample, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Find the terms' log-likelihood by multiplying chances, unless some are too small for that."""
    per_sd, loglik, product = 1.0 / points.second, splat(0.0), splat(1.0)
    failures, last, z_high, high = 0.0, math.nan, splat(0.0), splat(0.0)
    for index in range(sample.n_terms):
        term = sample.terms[index]
        if term.exposure != 1.0:
            return term_by_term(family, sample, origin, points, cache)
        z = (_place(family, term.low, origin) - points.first) * per_sd
        if term.low.value == term.high.value:
            loglik, failures = loglik - 0.5 * term.count * z * z, failures + term.count
            continue
        if term.high.value == math.inf and (abs(term.count) != 1.0 or any_lane(z > _DEEP)):
            loglik += term.count * gaussian.log_cdf(-z)
            continue
        low = high if term.low.value == last else _signed_tail(z)  # the next inspection
        last, z_high, high = term.high.value, splat(math.inf), splat(0.0)
        if term.high.value < math.inf:
            z_high = (_place(family, term.high, origin) - points.first) * per_sd
            high = _signed_tail(z_high)
        chance = (low - high) + where((z <= 0.0) & (z_high > 0.0), 1.0, 0.0)
        if any_lane(~(chance > 1e-100)):
            return term_by_term(family, sample, origin, points, cache)
        loglik, product = times_chance(loglik, product, chance, term.count)
    return loglik + log(product) + failures * log(per_sd)


@fills(Prior.log_density)
def jeffreys(prior: Prior, region: Region, points: Points) -> Lanes:
    """Return the log of Jeffreys' prior, 1 / sd."""
    return -log(points.second)


@fills(Family.log_density)
def log_density(term: Term, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return the log density, with the mean and the variance multiplied by the exposure."""
    z = (term.low.value / term.exposure - origin - points.first) / points.second
    return -remembered_log(points.second, cache) - 0.5 * term.exposure * z * z


@fills(Family.log_beyond)
def log_beyond(
    at: Mark, exposure: float, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Return the log survival function, with the mean and the variance times the exposure."""
    gap = points.first - (at.value / exposure - origin)
    return gaussian.log_cdf(math.sqrt(exposure) * gap / points.second)


@fills(Family.prepare)
def prepare(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Keep 1 / sd."""
    points.mean = points.center = points.first
    points.width, points.prepared = points.second, 1.0 / points.second


@fills(Family.tails)
def tails(family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
    """Find all tails from phi(z) and the smaller tail, so that nothing cancels far out."""
    per_sd, gap = points.prepared, x - points.first
    distance = minimum(abs(gap) * per_sd, 40.0)
    height = gaussian.pdf(distance)
    tail = height * gaussian.mills_ratio(distance)
    beyond = points.second * (height - distance * tail)
    right = gap > 0.0
    tails.below, tails.above = where(right, 1.0 - tail, tail), where(right, tail, 1.0 - tail)
    tails.density = height * per_sd
    tails.density_slope = where(right, -distance, distance) * tails.density * per_sd
    tails.leftover, tails.shortage = beyond + maximum(gap, 0.0), beyond + maximum(-gap, 0.0)


@fills(Tables.accumulate)
def accumulate(columns: Span[float], anchor: Lanes, sums: Out[Sums]) -> None:
    """Sum the differences from the anchor, and their squares."""
    count, first, second = sums.count, sums.first, sums.second
    for start in range(0, len(columns), WIDTH):
        values = load(columns, start)
        difference = where(values == values, values - anchor, 0.0)
        count += where(values == values, 1.0, 0.0)
        first += difference
        second += difference * difference
    sums.count, sums.first, sums.second = count, first, second


@inline
def conclude_moments(origin: Lanes, sums: Sums, statistics: Out[Statistics]) -> None:
    """Find the moments from sums about `origin`, and no spread where too much of it cancels."""
    per_unit = 1.0 / sums.count
    excess = sums.first * per_unit
    variance = sums.second * per_unit - excess * excess
    statistics.center = origin + excess
    statistics.spread = where(variance >= 1e-4 * excess * excess, sqrt(variance), math.nan)


@fills(Tables.conclude)
def conclude(anchor: Lanes, sums: Sums, statistics: Out[Statistics]) -> None:
    """Estimate the mean and the spread."""
    conclude_moments(anchor, sums, statistics)


@fills(Tables.standardise)
def standardise(tables: Tables, start: int, statistics: Statistics, frame: Out[Frame]) -> None:
    """Change units to a mean of zero and a spread, or a known sd, of one."""
    location, scale = statistics.center, statistics.spread
    if not tables.second.unknown:
        scale = setting(tables.second.safe_low, start)
    elif not tables.first.unknown:
        location = setting(tables.first.safe_low, start)
        miss = statistics.center - location
        scale = sqrt(scale * scale + miss * miss)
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
    jeffreys=jeffreys,
    prepare=prepare,
    tails=tails,
    standard_quantile=normal_quantile,
    pivots_if_free=(invert_gamma, invert_student),
    tuned=(tuned.lay, tuned.add_up),
    log_terms=log_terms,
    invariants=_INVARIANTS,
)
