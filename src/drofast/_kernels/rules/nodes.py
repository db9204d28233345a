"""What every rule does with its strips: fill, weigh and normalise them."""

import math

from ..machine.compile import inline
from ..machine.lanes import Lanes, lane_numbers, largest, maximum, splat, total, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..regions.coordinates import inner_and_outer
from ..regions.likelihood import log_likelihood, put
from ..special.elementary import exp
from ..state import codes
from ..state.nodes import Nodes, Points, Probe, Strip
from ..state.region import Axis, Region
from ..state.sample import Cache
from ..state.steps import Family, Instance, Rule


@inline
def start_laying(instance: Instance, nodes: Out[Nodes]) -> None:
    """Run strips along the inner parameter, or along the outer if only that one varies."""
    inner, outer = inner_and_outer(instance.family, instance.region)
    nodes.along_second = inner.index if inner.stop > inner.start else outer.index
    nodes.count = nodes.cuts_at_x = 0


@inline
def along_and_across(region: Region, nodes: Nodes) -> tuple[Axis, Axis]:
    """Return the axis that strips run along, and the other."""
    return (region.second, region.first) if nodes.along_second else (region.first, region.second)


@inline
def is_point(region: Region) -> bool:
    """Tell whether the domain has no extent."""
    return not (region.first.stop > region.first.start or region.second.stop > region.second.start)


@inline
def set_points(
    family: Family,
    region: Region,
    axis: Axis,
    values: Lanes,
    others: Lanes,
    points: Out[Points],
    cache: Out[Cache],
) -> None:
    """Put these values on an axis and those on the other, and let the family prepare them."""
    put(region, axis, values, others, points)
    family.prepare(family, points, cache)


@inline
def weigh(instance: Instance, strip: Out[Strip], probe: Out[Probe]) -> None:
    """Multiply the rule's weights by the likelihood and the prior."""
    region, prior = instance.region, instance.prior
    if instance.method.weighs_by_likelihood:
        strip.log_weight += log_likelihood(
            instance.family, instance.sample, region.first.origin, strip.points, probe
        )
    if prior.present:
        strip.log_weight += prior.log_density(prior, region, strip.points)
    probe.work += 1


@inline
def middle_of(axis: Axis) -> float:
    """Return the ball's center on this axis."""
    return 0.5 * axis.low + 0.5 * axis.high - axis.origin


@inline
def chord(radius: float, along: Axis, other: Axis, across: float) -> tuple[float, float]:
    """Return the ends of the domain along the row at which the other axis is `across`."""
    if radius == 0.0:
        return along.start, along.stop
    offset = (across - middle_of(other)) / radius
    square = (1.0 - offset) * (1.0 + offset)
    half = radius * math.sqrt(square) if square > 1e-13 else 0.0  # a pole, but for rounding
    return max(along.start, middle_of(along) - half), min(along.stop, middle_of(along) + half)


@inline
def lay_evenly(
    instance: Instance, first: Lanes, second: Lanes, count: int, nodes: Out[Nodes]
) -> None:
    """Lay one strip, whose first `count` nodes share the weight."""
    strip, region = nodes.strips[0], instance.region
    set_points(
        instance.family, region, region.first, first, second, strip.points, nodes.probe.constants
    )
    strip.log_weight = where(lane_numbers() < count, 0.0, -math.inf)
    nodes.count, nodes.cuts_at_x = 1, 0


@inline
def lay_single_node(instance: Instance, nodes: Out[Nodes]) -> None:
    """Lay the one node of a domain that is a point."""
    region = instance.region
    lay_evenly(instance, splat(region.first.start), splat(region.second.start), 1, nodes)


@inline
def highest_weight(instance: Instance, nodes: Out[Nodes]) -> float:
    """Return the highest log weight before normalising, and set a fault if no node has weight."""
    best, nodes.is_predicted = splat(-math.inf), 0
    for index in range(nodes.count):
        best = maximum(best, nodes.strips[index].log_weight)
    if largest(best) == -math.inf:
        weighted = instance.prior.present or instance.region.radius > 0.0
        nodes.fault = codes.ZERO_WEIGHT if weighted else codes.NOT_CONVERGED
    return largest(best)


@fills(Rule.normalise)
def normalise(instance: Instance, nodes: Out[Nodes]) -> None:
    """Turn the log weights into weights that sum to one, and take the mixture's moments."""
    strips, mixture, shift = nodes.strips, nodes.mixture, highest_weight(instance, nodes)
    if shift == -math.inf:
        return

    mass, center, width = splat(0.0), splat(0.0), splat(0.0)
    for index in range(nodes.count):
        strip = strips[index]
        weight = exp(strip.log_weight - shift)
        strip.weight = weight
        mass += weight
        center += weight * strip.points.center
        width += weight * strip.points.width
    inverse_mass = 1.0 / total(mass)
    if not inverse_mass > 0.0:
        nodes.fault = codes.NOT_CONVERGED
        return

    # Moments in units of the mean width, so that their squares cannot overflow.
    mixture.center = total(center) * inverse_mass
    unit = total(width) * inverse_mass
    per_unit = 1.0 / unit
    variance, sharpness = splat(0.0), splat(0.0)
    for index in range(nodes.count):
        strip = strips[index]
        weight = strip.weight * inverse_mass
        strip.weight = weight
        own = strip.points.width * per_unit
        offset = (strip.points.center - mixture.center) * per_unit
        variance += where(weight > 0.0, weight * (own * own + offset * offset), 0.0)
        sharpness += weight / maximum(own, 1e-4)
    mixture.width = unit * math.sqrt(total(variance))
    mixture.node_width = unit / total(sharpness)
    if instance.family.log_scale and not instance.optimiser.log_decisions:
        mixture.center = math.exp(mixture.center)
        mixture.width = mixture.center * min(mixture.width, 1.0)
        mixture.node_width = mixture.center * min(mixture.node_width, 1.0)
