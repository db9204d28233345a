"""Exponential mixtures for `quantile`, with the location integrated in closed form.

The unit is the least scale, and lengths are from the top of the location's domain. Above that top
a row's upper tail is `strip.first * exp(-y / scale)`. Decisions below it are deferred.
"""

import math

from .. import steps
from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, maximum, splat, where
from ..machine.slots import fills
from ..machine.structs import load
from ..special.elementary import exp, expm1, log
from ..state import Case


@inline
def _decay(rate: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Mass and mean of exp(-rate u) on [0, 1], and its value at 1."""
    rate = maximum(rate, 1e-100)
    drop = -expm1(-rate)
    per_both = 1.0 / (rate * drop)
    square = rate * rate
    series = 0.5 - rate * (1.0 / 12.0 - square * (1.0 / 720.0 - square / 30240.0))
    mean = where(rate < 0.05, series, (drop - rate * (1.0 - drop)) * per_both)
    return drop * drop * per_both, mean, 1.0 - drop


@kernel
def _location_sum(case: Case, rate: Lanes, gaps: Lanes) -> tuple[Lanes, Lanes]:
    """The rule's mass and mean of exp(-rate u), with u from 0 at the top to 1 at the bottom.

    A geometric sum is the integral over its cells, less what happens within one cell.
    """
    if not (case.on_grid or case.trapezoids):
        mass, mean, _ = _decay(rate)
        return mass, mean
    per_gap = 1.0 / maximum(gaps, 1.0)
    extent = splat(1.0) if case.trapezoids else 1.0 + per_gap
    mass, mean, _ = _decay(rate * extent)
    cell_mass, cell_mean, ratio = _decay(rate * per_gap)
    mass, mean = mass / cell_mass, mean * extent - cell_mean * per_gap
    if case.trapezoids:  # the average of two plain sums, one cell apart
        return mass * (1.0 + ratio), mean + ratio / (1.0 + ratio) * per_gap
    return mass, mean


@fills(steps.lay_bundle)
def lay(case: Case, rows: int) -> None:
    """Weigh the rows, and guess the quantile from one exponential with their mean scale."""
    bundle, strips = case.bundle, case.scratch.strips
    overage, n = load(bundle.first_cost, 0), load(bundle.n_units, 0)
    bundle.target = overage / (overage + load(bundle.second_cost, 0))
    bundle.shift, bundle.unit = load(bundle.first_stop, 0), load(bundle.second_start, 0)
    bundle.floor = splat(0.0)
    depth = (bundle.shift - load(bundle.first_start, 0)) / bundle.unit
    excess = load(bundle.spread, 0) + maximum(load(bundle.center, 0) - bundle.shift, 0.0)
    excess = where(n > 0.0, n * excess / bundle.unit, 0.0)
    best = splat(-math.inf)
    for index in range(rows):
        row = strips[index]
        row.cache = 1.0 / row.second
        row.log_weight -= excess * row.cache
        best = maximum(best, row.log_weight)

    gaps = load(bundle.first_gaps, 0)
    mass, mean, reach, scale = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for index in range(rows):
        row = strips[index]
        weight, rate = row.weight * exp(row.log_weight - best), depth * row.cache
        row_mass, row_depth = _location_sum(case, n * rate, gaps)
        row.first = weight * _location_sum(case, (n + 1.0) * rate, gaps)[0]
        row.weight, row.mean = weight * row_mass, row.second - depth * row_depth
        mass += row.weight
        mean += row.weight * row.mean
        reach += row.first
        scale += row.first * row.second
    case.work += 3 * rows
    per_mass = 1.0 / mass
    for index in range(rows):
        strips[index].weight *= per_mass
        strips[index].first *= per_mass
    bundle.mean, bundle.width = mean * per_mass, scale / reach
    bundle.guess = bundle.width * log(reach * per_mass / bundle.target)
    bundle.active = where(bundle.guess > 0.0, bundle.active, 0.0)


@fills(steps.bundle_tails)
def tails(case: Case, rows: int) -> None:
    """Sum the rows' exponentials."""
    terms = case.terms
    above, shortage, density, slope, bend = (
        splat(0.0),
        splat(0.0),
        splat(0.0),
        splat(0.0),
        splat(0.0),
    )
    for index in range(rows):
        row = case.scratch.strips[index]
        tail = row.first * exp(-terms.x * row.cache)
        row.slope, row.loss = tail, tail * row.second
        above += tail
        shortage += row.loss
        density += tail * row.cache
        slope -= tail * row.cache * row.cache
        bend += tail * row.cache * row.cache * row.cache
    terms.above, terms.shortage, terms.density = above, shortage, density
    terms.density_slope, terms.bend = slope, bend
    case.work += rows
