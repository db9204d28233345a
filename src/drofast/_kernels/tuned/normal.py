"""Normal mixtures for `quantile`: Gauss panels over the mean, in a row for each sd.

The unit is the least sd, negated if need be so that the critical tail is the upper one. Nodes
follow each other through the strips: `first` is a node's mean over its sd, `center` its weight.
"""

import math

from .. import steps
from ..machine.compile import inline
from ..machine.lanes import Lanes, any_lane, floor, largest, maximum, minimum, splat, sqrt, where
from ..machine.slots import fills
from ..machine.structs import load
from ..quadrature import GAUSS_NODES, GAUSS_ORDER, GAUSS_WEIGHTS
from ..special import gaussian
from ..special.elementary import exp
from ..state import Case, Strip
from .quantile import fixed_node

# The likelihood is followed until its log has dropped this far.
_DROP = 32.0
# Twelve Gauss nodes integrate to 1e-10 over this many standard errors, or this drop in the log.
_PANEL_LENGTH, _PANEL_DROP = 5.0, 15.0


@inline
def _window(n: Lanes, peak: Lanes, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The part of [low, high] that holds the likelihood, and how many Gauss panels it takes."""
    reach = sqrt(peak * peak + 2.0 * _DROP / n)
    low, high = maximum(low, peak - reach), minimum(high, peak + reach)
    # The loss bends and tilts the integrand like one more observation, up to four sds away.
    bending = sqrt(n + 1.0) * (1.0 / _PANEL_LENGTH)
    tilting = (n * abs(peak) + 4.0) * (1.0 / _PANEL_DROP)
    return low, high, floor((high - low) * maximum(bending, tilting)) + 1.0


@inline
def _lay_row(case: Case, row: Strip, first: int) -> tuple[Lanes, Lanes]:
    """Append a row's nodes from strip `first` on; return their weighted first two moments."""
    bundle, strips = case.bundle, case.scratch.strips
    n, per_sd = load(bundle.n_obs, 0), row.cache / bundle.unit
    # The origin is the point of the domain nearest to the sample mean.
    peak = where(n > 0.0, load(bundle.center, 0) * per_sd, 0.0)
    low, high = load(bundle.first_start, 0) * per_sd, load(bundle.first_stop, 0) * per_sd
    low, high = minimum(low, high), maximum(low, high)
    fixed = bool(case.on_grid or case.trapezoids)
    if fixed:
        parts = load(bundle.first_gaps, 0)
        counts, per_part, share_of_row = parts + 1.0, parts, row.weight
    else:
        low, high, parts = _window(n, peak, low, high)
        counts, per_part = where(high > low, parts * GAUSS_ORDER, 1.0), 1.0 / parts
        share_of_row = row.weight * where(high > low, (high - low) * row.second * per_part, 1.0)
    # No lane may crowd out the others, or its neighbours would change its path.
    bundle.active = where(counts * case.strip_count <= len(strips), bundle.active, 0.0)
    row.row = first + int(largest(where(bundle.active == 1.0, counts, 0.0)))

    mass, first_moment, second_moment = splat(0.0), splat(0.0), splat(0.0)
    for index in range(row.row - first):
        if fixed:
            share, weight = fixed_node(case, index, parts)
        else:
            share = minimum(
                (index // GAUSS_ORDER + GAUSS_NODES[index % GAUSS_ORDER]) * per_part, 1.0
            )
            weight = where(counts > index, GAUSS_WEIGHTS[index % GAUSS_ORDER], 0.0)
        mean = low + (high - low) * share
        weight *= share_of_row * exp(n * mean * (peak - 0.5 * mean))
        strips[first + index].first, strips[first + index].center = mean, weight
        mass += weight
        first_moment += weight * mean
        second_moment += weight * mean * mean
    row.weight, row.mean = mass, where(mass > 0.0, first_moment / mass, 0.0) * row.second
    return first_moment * row.second, second_moment * row.second * row.second


@inline
def _weigh_rows(case: Case, rows: int) -> None:
    """Multiply each row's weight by the likelihood at its sd and the best mean."""
    bundle, strips = case.bundle, case.scratch.strips
    if rows == 1:
        strips[0].cache = splat(1.0)
        return
    spread, center = load(bundle.spread, 0) / bundle.unit, load(bundle.center, 0) / bundle.unit
    squares = 0.5 * load(bundle.n_obs, 0) * (spread * spread + center * center)
    best = splat(-math.inf)
    for index in range(rows):
        row = strips[index]
        row.cache = 1.0 / row.second
        row.log_weight -= squares * row.cache * row.cache
        best = maximum(best, row.log_weight)
    for index in range(rows):
        strips[index].weight *= exp(strips[index].log_weight - best)


@fills(steps.lay_bundle)
def lay(case: Case, rows: int) -> None:
    """Lay the nodes, and guess the quantile from the mixture's variance and kurtosis."""
    bundle, strips = case.bundle, case.scratch.strips
    overage, underage = load(bundle.first_cost, 0), load(bundle.second_cost, 0)
    bundle.target = minimum(overage, underage) / (overage + underage)
    bundle.unit = load(bundle.second_start, 0) * where(overage > underage, -1.0, 1.0)
    bundle.shift, bundle.floor = splat(0.0), splat(-math.inf)
    _weigh_rows(case, rows)

    case.strip_count, count = rows, 0
    mass, mean, square, sharpness = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    variance, fourth = splat(0.0), splat(0.0)
    for index in range(rows):
        row = strips[index]
        first_moment, second_moment = _lay_row(case, row, count)
        count, own = row.row, row.second * row.second
        mass += row.weight
        mean += first_moment
        square += second_moment
        variance += row.weight * own
        fourth += row.weight * own * own
        sharpness += row.weight * row.cache
    case.work += count
    per_mass = 1.0 / mass
    for index in range(count):
        strips[index].center *= per_mass
    for index in range(rows):
        strips[index].weight *= per_mass

    bundle.active = where(mass > 1e-200, bundle.active, 0.0)
    bundle.mean, bundle.width = mean * per_mass, mass / sharpness
    if any_lane(bundle.target != bundle.scored_target):
        bundle.scored_target, bundle.score = bundle.target, gaussian.upper_quantile(bundle.target)
    z, kurtosis = bundle.score, minimum(3.0 * (fourth * mass / (variance * variance) - 1.0), 1.0)
    sd = sqrt((variance + square) * per_mass - bundle.mean * bundle.mean)
    bundle.guess = bundle.mean + sd * z * (1.0 + (z * z - 3.0) * kurtosis * (1.0 / 27.0))


@fills(steps.bundle_tails)
def tails(case: Case, rows: int) -> None:
    """Sum the normal curves, row by row."""
    strips, terms = case.scratch.strips, case.terms
    terms.above = terms.shortage = terms.density = terms.density_slope = terms.bend = splat(0.0)
    first = 0
    for index in range(rows):
        row = strips[index]
        x = terms.x * row.cache
        above, moment, height, slope, bend = (
            splat(0.0),
            splat(0.0),
            splat(0.0),
            splat(0.0),
            splat(0.0),
        )
        for node in range(first, row.row):
            z, weight = x - strips[node].first, strips[node].center
            own = weight * gaussian.pdf(z)
            tail = own * gaussian.mills_ratio(abs(z))
            tail = where(z > 0.0, tail, weight - tail)
            above += tail
            moment += z * tail
            height += own
            slope -= z * own
            bend += z * z * own
        first = row.row
        row.slope, row.loss = above, (height - moment) * row.second
        terms.above += above
        terms.shortage += row.loss
        terms.density += height * row.cache
        terms.density_slope += slope * row.cache * row.cache
        terms.bend += (bend - height) * row.cache * row.cache * row.cache
    case.work += first
