"""The weights of nodes in a user's family, and where their outcomes lie."""

import math

from ..machine.compile import inline
from ..machine.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    first_lane,
    floor,
    lane_numbers,
    largest,
    maximum,
    minimum,
    splat,
    sqrt,
    total,
    where,
)
from ..machine.slots import fills
from ..machine.spans import scratch
from ..machine.structs import Out
from ..rules.layout import cutoff
from ..rules.nodes import highest_weight
from ..special.elementary import exp, log
from ..state import codes
from ..state.model import Model
from ..state.nodes import Mixture, Nodes, Points
from ..state.steps import Instance, Rule
from .blocks import evaluate, get_row, set_row
from .bulk import find_bulk, look_at
from .expectations import Sides, distances_by_density, distances_of_counts, lowest_outcome


@inline
def _set_moments(start: Lanes, spread: Lanes, sides: Sides, mixture: Out[Mixture]) -> None:
    """Set moments from mean distances to some outcomes, or from those if the tails are heavy."""
    shift, distance = sides.upper - sides.lower, sides.upper + sides.lower
    is_light = distance < 100.0 * spread
    centers = where(is_light, start + shift, start)
    widths = where(
        is_light,
        1.25 * sqrt(maximum(distance * distance - shift * shift, 0.1 * distance * distance)),
        spread,
    )
    found = sides.below == sides.below
    count = total(where(found, 1.0, 0.0))
    mixture.center = total(where(found, centers, 0.0)) / count
    mixture.node_width = count / total(where(found, 1.0 / maximum(widths, 0.1 * spread), 0.0))
    offsets = where(found, (centers - mixture.center) / mixture.node_width, 0.0)
    mixture.width = mixture.node_width * math.sqrt(1.0 + total(offsets * offsets) / count)


@inline
def _match_a_logistic(
    model: Model, points: Points, x: Lanes, density: Lanes, mixture: Out[Mixture]
) -> bool:
    """Match a logistic distribution to the survival function and density at x, if x is central."""
    block = scratch(3)
    set_row(block, 0, x)
    evaluate(model, points, 1, True, block)
    above = exp(get_row(block, 0))
    if any_lane(~((above > 0.05) & (above < 0.95))):
        return False
    scale = above * (1.0 - above) / density
    center, side = x + scale * log(above / (1.0 - above)), 0.65 * scale
    _set_moments(center, scale, Sides(below=above, above=above, lower=side, upper=side), mixture)
    return True


@fills(Model.describe)
def describe_density(model: Model, points: Points, near: float, mixture: Out[Mixture]) -> None:
    """Find the mixture's center and widths, starting from `near` if that is a likely outcome."""
    start = splat(near)
    local = look_at(model, points, start)
    spread = local.spread
    if any_lane(~(spread * local.density > 0.02)):
        start, spread = find_bulk(model, points, start)
        local = look_at(model, points, start)
    mixture.is_positive = not any_lane(lowest_outcome(model, local, start) < 0.0)
    if model.has_survival and _match_a_logistic(model, points, start, local.density, mixture):
        return
    _set_moments(start, spread, distances_by_density(model, points, 0, start, local), mixture)


@fills(Model.describe)
def describe_counts(model: Model, points: Points, near: float, mixture: Out[Mixture]) -> None:
    """Find the center and the widths of a mixture of counts, from its likely outcomes."""
    start, spread = find_bulk(model, points, floor(splat(near)))
    _set_moments(start, spread, distances_of_counts(model, points, 0, start), mixture)


@inline
def _pick_typical(nodes: Nodes, points: Out[Points]) -> None:
    """Return the weightiest node of the strip at each of sixteen quantiles of the weight."""
    shares, passed = (lane_numbers() + 0.5) / WIDTH, 0.0
    for index in range(nodes.count):
        strip = nodes.strips[index]
        lane, later = first_lane(strip.weight == largest(strip.weight)), shares >= passed
        points.first = where(later, strip.points.first[lane], points.first)
        points.second = where(later, strip.points.second[lane], points.second)
        passed += total(strip.weight)


@fills(Rule.normalise)
def normalise(instance: Instance, nodes: Out[Nodes]) -> None:
    """Normalise the weights. The mixture only guides the search, so it is described just once."""
    strips, mixture, shift = nodes.strips, nodes.mixture, highest_weight(instance, nodes)
    mass, negligible = splat(0.0), -cutoff(instance.loss) - 4.0
    for index in range(nodes.count):
        strip = strips[index]
        log_weights = strip.log_weight - shift
        strip.weight = exp(log_weights) if any_lane(~(log_weights < negligible)) else splat(0.0)
        mass += strip.weight
    if not 0.0 < total(mass) < math.inf:
        nodes.fault = nodes.fault or codes.NOT_CONVERGED
        return
    # Lighter nodes than this may err more; under unequal costs they matter, so it is smaller.
    light = 10.0 * math.exp(negligible + 28.0) / (WIDTH * nodes.count)
    for index in range(nodes.count):
        strip = strips[index]
        strip.weight *= 1.0 / total(mass)
        strip.points.slack = minimum(maximum(light / strip.weight, 1.0), 1e5)
    if not math.isnan(mixture.center):
        return
    model, sample, typical = instance.family.model, instance.sample, nodes.probe.points
    _pick_typical(nodes, typical)
    typical.slack = splat(1e3)
    center, width = typical.first[WIDTH // 2], 0.0
    if instance.method.uses_data:
        center, width = sample.pooled_mean, sample.spread
    mixture.center, mixture.width = center, width or abs(center) or 1.0
    mixture.node_width = mixture.width
    mixture.is_positive = model.least >= 0.0
    if model.has_outcomes:
        model.describe(model, typical, center, mixture)
    if not (math.isfinite(mixture.center) and mixture.width > 0.0):
        nodes.fault = codes.NOT_CONVERGED
