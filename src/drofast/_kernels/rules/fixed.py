"""Rules whose nodes are known in advance: a single point, corners, trapezoids and grids."""

import math

from ..machine.compile import inline
from ..machine.lanes import WIDTH, any_lane, floor, lane_numbers, minimum, splat, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..state import codes
from ..state.nodes import Nodes
from ..state.region import TINY, Axis
from ..state.search import Search
from ..state.steps import Family, Instance, Rule
from .nodes import (
    along_and_across,
    chord,
    is_point,
    lay_evenly,
    lay_single_node,
    set_points,
    start_laying,
    weigh,
)

_LOG_HALF = math.log(0.5)


@inline
def gap_count(axis: Axis) -> int:
    """Count the gaps between the rule's points on this axis."""
    if not axis.stop > axis.start:
        return 0
    if axis.given.step > 0.0:
        return int((axis.stop - axis.start) / axis.given.step + 0.5)
    return axis.given.points - 1


@inline
def _lay_row(instance: Instance, across: float, log_row: float, nodes: Out[Nodes]) -> None:
    region, rule = instance.region, instance.rule
    along, other = along_and_across(region, nodes)
    start, stop = chord(region.radius, along, other, across)
    low, high, gaps = along.start, along.stop, gap_count(along)
    if region.radius > 0.0 and not rule.on_grid:
        # Trapezoids follow the ball's chord; a grid only loses the points outside it.
        if not stop > start:
            return
        low, high = start, stop
        log_row += math.log(stop - start)
    gap = (high - low) / max(gaps, 1)
    for first in range(0, gaps + 1, WIDTH):
        index = lane_numbers() + first
        position = minimum(low + index * gap, high)
        inside = (
            (index <= gaps) & (position >= start - 1e-6 * gap) & (position <= stop + 1e-6 * gap)
        )
        end = (index == 0.0) | (index == gaps)
        strip = nodes.strips[nodes.count]
        nodes.count += 1
        set_points(
            instance.family,
            region,
            along,
            position,
            splat(across),
            strip.points,
            nodes.probe.constants,
        )
        strip.log_weight = where(end, log_row + rule.trapezoids * _LOG_HALF, log_row)
        weigh(instance, strip, nodes.probe)
        strip.log_weight = where(inside, strip.log_weight, -math.inf)


@inline
def _rests_on_a_pole(family: Family, nodes: Nodes) -> bool:
    """Tell whether a node at zero, where Jeffreys' prior is infinite, carries weight."""
    for index in range(nodes.count):
        strip = nodes.strips[index]
        second_pole = math.nan if family.discrete else TINY
        at_zero = (strip.points.first == TINY) | (strip.points.second == second_pole)
        if any_lane(at_zero & (strip.weight > 1e-12)):
            return True
    return False


@fills(Rule.lay)
def lay_points(instance: Instance, nodes: Out[Nodes]) -> None:
    """Lay the tensor product of a trapezoid rule's or a grid's points."""
    rule = instance.rule
    if is_point(instance.region):
        lay_single_node(instance, nodes)
        rule.normalise(instance, nodes)
        return
    start_laying(instance, nodes)
    _, across = along_and_across(instance.region, nodes)
    rows = gap_count(across)
    for row in range(rows + 1):
        value = min(across.start + row * (across.stop - across.start) / max(rows, 1), across.stop)
        end = row == 0 or row == rows
        _lay_row(instance, value, rule.trapezoids * _LOG_HALF if end else 0.0, nodes)
    rule.normalise(instance, nodes)
    if instance.prior.jeffreys and _rests_on_a_pole(instance.family, nodes):
        nodes.fault = codes.NOT_CONVERGED


@fills(Rule.lay)
def lay_point(instance: Instance, nodes: Out[Nodes]) -> None:
    """Lay the one point of the domain."""
    lay_single_node(instance, nodes)
    instance.rule.normalise(instance, nodes)


@fills(Rule.lay)
def lay_corners(instance: Instance, nodes: Out[Nodes]) -> None:
    """Lay nodes at the corners, where the worst loss is unless the objective searches further."""
    lane, region = lane_numbers(), instance.region
    first = where(lane == 2.0 * floor(0.5 * lane), region.first.start, region.first.stop)
    second = where(lane < 2.0, region.second.start, region.second.stop)
    lay_evenly(instance, first, second, 4, nodes)
    instance.rule.normalise(instance, nodes)


@fills(Rule.settle)
def settle(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Minimise the objective on nodes that are never refined."""
    search.scans = 1
    instance.optimiser.minimise(instance, nodes, search)
