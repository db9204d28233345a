"""Normal mixtures for `quantile`: Gauss panels over the mean, in a row for each sd.

The unit is the least sd, negated if need be so that the critical tail is the upper one.
"""

import math

from ..machine.compile import inline
from ..machine.lanes import Lanes, any_lane, floor, largest, maximum, minimum, splat, sqrt, where
from ..machine.slots import fills
from ..machine.spans import load
from ..machine.structs import Out
from ..special import gaussian
from ..special.elementary import exp
from ..special.quadrature import GAUSS_NODES, GAUSS_ORDER, GAUSS_WEIGHTS
from ..state.bundle import Blend, BlendTails, Bundle, Problems, Row
from ..state.steps import Rule
from .quantile import fixed_node

# The likelihood is followed until its log has dropped this far.
_DROP = 32.0
# Twelve Gauss nodes integrate to 1e-10 over this many standard errors, or this drop in the log.
_PANEL_LENGTH, _PANEL_DROP = 5.0, 15.0


@inline
def _window(n: Lanes, peak: Lanes, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Find the part of [low, high] that holds the likelihood, and its number of Gauss panels."""
    reach = sqrt(peak * peak + 2.0 * _DROP / n)
    low, high = maximum(low, peak - reach), minimum(high, peak + reach)
    # The loss curves and tilts the integrand like one more observation, up to four sds away.
    by_curvature = sqrt(n + 1.0) * (1.0 / _PANEL_LENGTH)
    tilting = (n * abs(peak) + 4.0) * (1.0 / _PANEL_DROP)
    return low, high, floor((high - low) * maximum(by_curvature, tilting)) + 1.0


@inline
def _lay_row(
    rule: Rule, problems: Problems, first: int, row: Out[Row], blend: Out[Blend]
) -> tuple[Lanes, Lanes]:
    """Append a row's components from `first` on; return their weighted first two moments."""
    components, means = blend.components, problems.location
    n, per_sd = load(problems.n_obs, 0), row.per_scale / blend.unit
    # The origin is the point of the domain nearest to the sample mean.
    peak = where(n > 0.0, load(problems.center, 0) * per_sd, 0.0)
    low, high = load(means.start, 0) * per_sd, load(means.stop, 0) * per_sd
    low, high = minimum(low, high), maximum(low, high)
    fixed = bool(rule.on_grid or rule.trapezoids)
    if fixed:
        parts = load(means.gaps, 0)
        counts, per_part, share_of_row = parts + 1.0, parts, row.weight
    else:
        low, high, parts = _window(n, peak, low, high)
        counts, per_part = where(high > low, parts * GAUSS_ORDER, 1.0), 1.0 / parts
        share_of_row = row.weight * where(high > low, (high - low) * row.scale * per_part, 1.0)
    # No lane may crowd out the others, or its neighbours would change its path.
    blend.active = where(counts * blend.row_count <= len(components), blend.active, 0.0)
    row.stop = first + int(largest(where(blend.active == 1.0, counts, 0.0)))

    mass, first_moment, second_moment = splat(0.0), splat(0.0), splat(0.0)
    for index in range(row.stop - first):
        if fixed:
            share, weight = fixed_node(rule, index, parts)
        else:
            share = minimum(
                (index // GAUSS_ORDER + GAUSS_NODES[index % GAUSS_ORDER]) * per_part, 1.0
            )
            weight = where(counts > index, GAUSS_WEIGHTS[index % GAUSS_ORDER], 0.0)
        mean = low + (high - low) * share
        weight *= share_of_row * exp(n * mean * (peak - 0.5 * mean))
        components[first + index].location, components[first + index].weight = mean, weight
        mass += weight
        first_moment += weight * mean
        second_moment += weight * mean * mean
    row.weight, row.mean = mass, where(mass > 0.0, first_moment / mass, 0.0) * row.scale
    return first_moment * row.scale, second_moment * row.scale * row.scale


@inline
def _weigh_rows(problems: Problems, blend: Out[Blend]) -> None:
    """Multiply each row's weight by the likelihood at its sd and the best mean."""
    rows = blend.rows
    if blend.row_count == 1:
        rows[0].per_scale = splat(1.0)
        return
    spread, center = load(problems.spread, 0) / blend.unit, load(problems.center, 0) / blend.unit
    squares = 0.5 * load(problems.n_obs, 0) * (spread * spread + center * center)
    best = splat(-math.inf)
    for index in range(blend.row_count):
        row = rows[index]
        row.per_scale = 1.0 / row.scale
        row.log_weight -= squares * row.per_scale * row.per_scale
        best = maximum(best, row.log_weight)
    for index in range(blend.row_count):
        rows[index].weight *= exp(rows[index].log_weight - best)


@fills(Bundle.lay)
def lay(rule: Rule, problems: Problems, blend: Out[Blend]) -> None:
    """Lay the components, and guess the quantile from the mixture's variance and kurtosis."""
    overage, underage = load(problems.overage, 0), load(problems.underage, 0)
    blend.target = minimum(overage, underage) / (overage + underage)
    blend.unit = load(problems.scale.start, 0) * where(overage > underage, -1.0, 1.0)
    blend.shift, blend.floor = splat(0.0), splat(-math.inf)
    _weigh_rows(problems, blend)

    count = 0
    mass = mean = square = sharpness = variance = fourth = splat(0.0)
    for index in range(blend.row_count):
        row = blend.rows[index]
        first_moment, second_moment = _lay_row(rule, problems, count, row, blend)
        count, own = row.stop, row.scale * row.scale
        mass += row.weight
        mean += first_moment
        square += second_moment
        variance += row.weight * own
        fourth += row.weight * own * own
        sharpness += row.weight * row.per_scale
    blend.work += count
    per_mass = 1.0 / mass
    for index in range(count):
        blend.components[index].weight *= per_mass
    for index in range(blend.row_count):
        blend.rows[index].weight *= per_mass

    blend.active = where(mass > 1e-200, blend.active, 0.0)
    blend.mean, blend.width = mean * per_mass, mass / sharpness
    if any_lane(blend.target != blend.scored_target):
        blend.scored_target, blend.score = blend.target, gaussian.upper_quantile(blend.target)
    z, kurtosis = blend.score, minimum(3.0 * (fourth * mass / (variance * variance) - 1.0), 1.0)
    sd = sqrt((variance + square) * per_mass - blend.mean * blend.mean)
    blend.guess = blend.mean + sd * z * (1.0 + (z * z - 3.0) * kurtosis * (1.0 / 27.0))


@fills(Bundle.add_up)
def add_up(blend: Out[Blend], sums: Out[BlendTails]) -> None:
    """Sum the normal curves, row by row."""
    sums.above = sums.shortage = sums.density = sums.density_slope = sums.density_curvature = splat(
        0.0
    )
    components, first = blend.components, 0
    for index in range(blend.row_count):
        row = blend.rows[index]
        y, per_sd = sums.y * row.per_scale, row.per_scale
        above = moment = height = slope = density_curvature = splat(0.0)
        for node in range(first, row.stop):
            z, weight = y - components[node].location, components[node].weight
            own = weight * gaussian.pdf(z)
            tail = own * gaussian.mills_ratio(abs(z))
            tail = where(z > 0.0, tail, weight - tail)
            above += tail
            moment += z * tail
            height += own
            slope -= z * own
            density_curvature += z * z * own
        first = row.stop
        row.above, row.shortage = above, (height - moment) * row.scale
        sums.above += above
        sums.shortage += row.shortage
        sums.density += height * per_sd
        sums.density_slope += slope * per_sd * per_sd
        sums.density_curvature += (density_curvature - height) * per_sd * per_sd * per_sd
    blend.work += first
