"""A user's family: every step comes from its `Model`. A sample is always kept as terms."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, floor, maximum, splat, where
from ..machine.scalars import clip
from ..machine.slots import fills
from ..machine.spans import Span, scratch, store
from ..machine.structs import Out
from ..models.blocks import evaluate, get_row, log_densities_at, on_support, set_row
from ..models.bulk import LocalDensity, find_bulk, look_at
from ..models.expectations import (
    SPARED,
    Sides,
    distances_by_density,
    distances_by_survival,
    distances_of_counts,
    lowest_outcome,
)
from ..regions.terms import add_chance, share_failing
from ..samples.censoring import pooled_moments
from ..samples.passes import count_and_average, root_mean_square
from ..special.elementary import exp, log
from ..state import codes
from ..state.model import Model
from ..state.nodes import Points
from ..state.pivots import Pivots
from ..state.region import Axis, Peak, Region
from ..state.sample import Cache, Sample
from ..state.search import Quadrature, Tails
from ..state.steps import Family
from . import FamilySteps, normal
from .shared import normal_quantile

_ROWS = 64


@fills(Family.summarise)
def summarise(region: Region, sample: Out[Sample]) -> int:
    """Take only the statistics that suggest the parameters' sizes."""
    status = count_and_average(sample, region)
    if status != codes.OK:
        return status
    sample.pooled_mean, sample.spread = pooled_moments(
        sample, root_mean_square(sample) if sample.n_obs else 0.0
    )
    sample.least, sample.largest = math.inf, -math.inf
    for tally in (sample.kept, sample.limits):
        for index in range(tally.size):
            if tally.counts[index] > 0.0:
                sample.least = min(sample.least, tally.values[index])
                sample.largest = max(sample.largest, tally.values[index])
    return codes.OK


@fills(Family.estimate)
def estimate(sample: Out[Sample], region: Out[Region]) -> int:
    """Return the middle of the safe region, for a method that has to do without a fit."""
    for axis in (region.first, region.second):
        low, high = axis.given.safe_low, axis.given.safe_high
        axis.free, axis.rival = axis.unknown, math.nan
        axis.estimate = 0.5 * low + 0.5 * high if high - low < math.inf else clip(1.0, low, high)
        axis.error = axis.width = 1.0 if axis.positive else min(0.25 * (high - low), 1e100)
    return codes.OK


@fills(Family.intervals)
def intervals(sample: Sample, region: Out[Region], pivots: Out[Pivots]) -> int:
    """Report that the family has no pivot."""
    return codes.NO_PIVOT


@fills(Family.peak)
def peak(
    sample: Sample, region: Region, axis: Axis, others: Lanes, cache: Out[Cache], peak: Out[Peak]
) -> None:
    """Return the estimate. Rows run along the first parameter, with the second held."""
    peak.mode, peak.width = splat(axis.estimate), splat(axis.error if axis.index else axis.width)


@inline
def _log_beyond(model: Model, value: float, logs: Lanes) -> Lanes:
    return logs if value > model.least else splat(0.0)


@fills(Family.log_terms)
def log_terms(
    family: Family, sample: Sample, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Sum the log-likelihood in blocks, so that work on the parameters alone is done once."""
    model, log_likelihood, product = family.model, splat(0.0), splat(1.0)
    if sample.least < model.least or sample.largest > model.most:
        return splat(-math.inf)
    values, ends = scratch(66), scratch(130)
    for start in range(0, sample.n_terms, _ROWS):
        stop, exact, others = min(start + _ROWS, sample.n_terms), 0, 0
        for index in range(start, stop):
            low, high = sample.terms[index].low.value, sample.terms[index].high.value
            if low == high:
                set_row(values, exact, splat(low))
                exact += 1
                continue
            set_row(ends, others, splat(low if low > model.least else min(high, sample.largest)))
            set_row(ends, others + 1, splat(high))
            others += 1 + (high < math.inf)
        if exact:
            evaluate(model, points, exact, False, values)
        if others:
            evaluate(model, points, others, True, ends)
        exact = others = 0
        for index in range(start, stop):
            term = sample.terms[index]
            if term.low.value == term.high.value:
                log_likelihood += term.count * get_row(values, exact)
                exact += 1
                continue
            own = _log_beyond(model, term.low.value, get_row(ends, others))
            log_likelihood, others = log_likelihood + term.count * own, others + 1
            if term.high.value < math.inf:
                chance = where(own > -math.inf, share_failing(own, get_row(ends, others)), 1.0)
                log_likelihood, product = add_chance(log_likelihood, product, chance, term.count)
                log_likelihood += (
                    where(chance > 0.0, 0.0, log(chance))
                    if any_lane(~(chance > 0.0))
                    else splat(0.0)
                )
                others += 1
    return log_likelihood + log(product)


@kernel
def _distances(model: Model, points: Points, x: Lanes, local: LocalDensity, both: bool) -> Sides:
    if not model.has_survival:
        return distances_by_density(model, points, 0, x, local)
    quick = distances_by_survival(model, points, x, local, both)
    found = quick.lower + quick.upper < math.inf
    if not any_lane(~found):
        return quick
    sure = distances_by_density(model, points, 0, x, local)
    return Sides(
        below=where(found, quick.below, sure.below),
        above=where(found, quick.above, sure.above),
        lower=where(found, quick.lower, sure.lower),
        upper=where(found, quick.upper, sure.upper),
    )


@fills(Family.prepare)
def prepare_later(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Mark the points as unfinished: `prepared` is never negative otherwise."""
    points.slack, points.prepared = splat(1.0), splat(-1.0)


@fills(Family.prepare)
def prepare_now(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Prepare and finish the nodes at once, since a worst case uses all of them."""
    points.slack = splat(1.0)
    family.finish(family, points, cache)


@fills(Family.finish)
def finish_lives(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Keep the mean of a life's positive part, and of its negative part. Cache a likely outcome."""
    model = family.model
    local = look_at(model, points, cache.at)
    if any_lane(~(local.spread * local.density > 0.01)):
        cache.at = find_bulk(model, points, cache.at)[0]
        local = look_at(model, points, cache.at)
    x = cache.at
    if any_lane(lowest_outcome(model, local, x) < 0.0):
        sides = _distances(model, points, splat(0.0), look_at(model, points, splat(0.0)), True)
        points.mean, points.prepared = sides.upper, sides.lower
        return
    sides = _distances(model, points, x, local, True)
    points.mean, points.prepared = x - sides.lower + sides.upper, splat(0.0)


@fills(Family.finish)
def finish_counted_lives(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Find the nodes' mean lives, for a family of counts."""
    sides = distances_of_counts(family.model, points, 0, splat(0.0))
    points.mean, points.prepared = sides.upper, sides.lower


@inline
def _set_tails(points: Points, x: Lanes, sides: Sides, tails: Out[Tails]) -> None:
    tails.below, tails.above, tails.leftover, tails.shortage = sides
    early, late = x - (sides.lower - maximum(points.prepared, 0.0)), points.mean - sides.upper
    tails.capped = where((sides.above > SPARED) | (points.prepared < 0.0), early, late)


@inline
def _is_past_all(points: Points, x: Lanes, tails: Out[Tails]) -> bool:
    """Tell whether x is infinite, and if so set the tails."""
    tails.density = tails.density_slope = splat(0.0)
    _set_tails(
        points, x, Sides(below=splat(1.0), above=splat(0.0), lower=x, upper=splat(0.0)), tails
    )
    return not any_lane(x < math.inf)


@fills(Family.tails)
def tails(family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
    """Find the tails at x by quadrature."""
    if _is_past_all(points, x, tails):
        return
    local = look_at(family.model, points, x)
    tails.density, tails.density_slope = local.density, local.density * local.slope
    _set_tails(
        points, x, _distances(family.model, points, x, local, not family.model.of_lives), tails
    )


@fills(Family.tails)
def tails_of_counts(family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
    """Find the tails at x by summing the counts' chances."""
    if _is_past_all(points, x, tails):
        return
    own, following = log_densities_at(family.model, points, floor(x), floor(x) + 1.0)
    tails.density, tails.density_slope = exp(following), exp(following) - exp(own)
    _set_tails(points, x, distances_of_counts(family.model, points, 0, x), tails)


@fills(Family.densities)
def densities(
    family: Family, points: Points, positions: Lanes, rows: Out[Span[float]], state: Out[Quadrature]
) -> None:
    """Evaluate the densities at all positions in one block."""
    in_logs, block = state.prediction.in_logs, scratch(18)
    outcomes = exp(positions) if in_logs else positions
    for row in range(WIDTH):
        set_row(block, row, splat(outcomes[row]))
    evaluate(family.model, points, WIDTH, False, block)
    for row in range(WIDTH):
        log_density = on_support(family.model, splat(outcomes[row]), get_row(block, row))
        store(rows, WIDTH * row, exp(log_density + positions[row] * in_logs))


def steps(discrete: bool, lives: bool, worst_case: bool) -> FamilySteps:
    """Return a user's family's steps. `log_terms` stands in for every step of the likelihood."""
    finish = finish_counted_lives if discrete else finish_lives
    return FamilySteps(
        summarise=summarise,
        estimate=estimate,
        intervals=intervals,
        peak=peak,
        log_likelihood=log_terms,
        log_survival=log_terms,
        log_density=log_terms,
        log_beyond=log_terms,
        jeffreys=normal.jeffreys,  # only a `ProfiledExponential` has one
        prepare=prepare_now if lives and worst_case else prepare_later,
        finish=finish if lives else None,
        tails=tails_of_counts if discrete else tails,
        standard_quantile=normal_quantile,
        densities=densities,
    )
