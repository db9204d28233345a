"""Exponential mixtures for `quantile`, with the location integrated in closed form.

The unit is the least scale, and lengths are from the top of the location's domain. Above that top
a row's upper tail is `top_tail * exp(-y / scale)`. Decisions below it are deferred.
"""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, maximum, splat, where
from ..machine.slots import fills
from ..machine.spans import load
from ..machine.structs import Out
from ..special.elementary import exp, expm1, log
from ..state.bundle import Blend, BlendTails, Bundle, Problems
from ..state.steps import Rule


@inline
def _decay(rate: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the mass and the mean of exp(-rate u) on [0, 1], and its value at 1."""
    rate = maximum(rate, 1e-100)
    drop = -expm1(-rate)
    per_both = 1.0 / (rate * drop)
    square = rate * rate
    series = 0.5 - rate * (1.0 / 12.0 - square * (1.0 / 720.0 - square / 30240.0))
    mean = where(rate < 0.05, series, (drop - rate * (1.0 - drop)) * per_both)
    return drop * drop * per_both, mean, 1.0 - drop


@kernel
def _location_sum(rule: Rule, rate: Lanes, gaps: Lanes) -> tuple[Lanes, Lanes]:
    """Return the rule's mass and mean of exp(-rate u), with u from 0 at the top to 1 at the bottom.

    A geometric sum is the integral over its cells, less what happens within one cell.
    """
    if not (rule.on_grid or rule.trapezoids):
        mass, mean, _ = _decay(rate)
        return mass, mean
    per_gap = 1.0 / maximum(gaps, 1.0)
    extent = splat(1.0) if rule.trapezoids else 1.0 + per_gap
    mass, mean, _ = _decay(rate * extent)
    cell_mass, cell_mean, ratio = _decay(rate * per_gap)
    mass, mean = mass / cell_mass, mean * extent - cell_mean * per_gap
    if rule.trapezoids:  # the average of two plain sums, one cell apart
        return mass * (1.0 + ratio), mean + ratio / (1.0 + ratio) * per_gap
    return mass, mean


@fills(Bundle.lay)
def lay(rule: Rule, problems: Problems, blend: Out[Blend]) -> None:
    """Weigh the rows, and guess the quantile from one exponential with their mean scale."""
    rows, overage, n = blend.rows, load(problems.overage, 0), load(problems.n_units, 0)
    blend.target = overage / (overage + load(problems.underage, 0))
    blend.shift, blend.unit = load(problems.location.stop, 0), load(problems.scale.start, 0)
    blend.floor = splat(0.0)
    depth = (blend.shift - load(problems.location.start, 0)) / blend.unit
    excess = load(problems.pooled_excess, 0) + maximum(load(problems.least, 0) - blend.shift, 0.0)
    excess = where(n > 0.0, n * excess / blend.unit, 0.0)
    best = splat(-math.inf)
    for index in range(blend.row_count):
        row = rows[index]
        row.per_scale = 1.0 / row.scale
        row.log_weight -= excess * row.per_scale
        best = maximum(best, row.log_weight)

    gaps = load(problems.location.gaps, 0)
    mass, mean, reach, scale = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    for index in range(blend.row_count):
        row = rows[index]
        weight, rate = row.weight * exp(row.log_weight - best), depth * row.per_scale
        row_mass, row_depth = _location_sum(rule, n * rate, gaps)
        row.top_tail = weight * _location_sum(rule, (n + 1.0) * rate, gaps)[0]
        row.weight, row.mean = weight * row_mass, row.scale - depth * row_depth
        mass += row.weight
        mean += row.weight * row.mean
        reach += row.top_tail
        scale += row.top_tail * row.scale
    blend.work += 3 * blend.row_count
    per_mass = 1.0 / mass
    for index in range(blend.row_count):
        rows[index].weight *= per_mass
        rows[index].top_tail *= per_mass
    blend.mean, blend.width = mean * per_mass, scale / reach
    blend.guess = blend.width * log(reach * per_mass / blend.target)
    blend.active = where(blend.guess > 0.0, blend.active, 0.0)


@fills(Bundle.add_up)
def add_up(blend: Out[Blend], sums: Out[BlendTails]) -> None:
    """Sum the rows' exponentials."""
    above = shortage = density = slope = density_curvature = splat(0.0)
    for index in range(blend.row_count):
        row = blend.rows[index]
        tail, rate = row.top_tail * exp(-sums.y * row.per_scale), row.per_scale
        row.above, row.shortage = tail, tail * row.scale
        above += tail
        shortage += row.shortage
        density += tail * rate
        slope -= tail * rate * rate
        density_curvature += tail * rate * rate * rate
    sums.above, sums.shortage, sums.density = above, shortage, density
    sums.density_slope, sums.density_curvature = slope, density_curvature
    blend.work += blend.row_count
