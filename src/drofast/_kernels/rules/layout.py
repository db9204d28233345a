"""The default rule's nodes: strips along the inner parameter, panels of rows across."""

import math

from ..machine.compile import inline
from ..machine.lanes import WIDTH, Lanes, any_lane, from_tuple, largest, maximum, minimum, splat
from ..machine.scalars import clip
from ..machine.slots import fills
from ..machine.spans import Column, store
from ..machine.structs import Out
from ..regions.coordinates import coordinate, values_at
from ..special.elementary import log
from ..special.quadrature import LOBATTO_LOG_WEIGHTS, LOBATTO_NODES
from ..state import codes
from ..state.nodes import Nodes, Probe, Strip, Walk
from ..state.region import Axis, Peak
from ..state.steps import Instance, Loss, Rule
from . import walk
from .nodes import (
    along_and_across,
    chord,
    is_point,
    lay_single_node,
    middle_of,
    set_points,
    start_laying,
    weigh,
)

# The ratio of costs that the rule allows for in a user's loss.
_USERS_COST_RATIO = 1e4
_LIKE_LIVES = 20.0  # the cutoff allows for cost rates so many times apart


@fills(Rule.place)
def place(instance: Instance, along: Axis, strip: Out[Strip], probe: Out[Probe]) -> None:
    """Put Lobatto nodes between the strip's ends, and weigh them."""
    length = strip.high - strip.low
    position = minimum(strip.low + length * from_tuple(LOBATTO_NODES), strip.high)
    log_weight = from_tuple(LOBATTO_LOG_WEIGHTS) + (strip.log_row + math.log(length))
    if along.positive:
        log_weight += position
        position = minimum(maximum(values_at(along, position), along.start), along.stop)
    set_points(
        instance.family,
        instance.region,
        along,
        position,
        splat(strip.across),
        strip.points,
        probe.constants,
    )
    strip.log_weight = log_weight
    weigh(instance, strip, probe)


@inline
def _find_peaks(
    instance: Instance, axis: Axis, others: Lanes, peak: Out[Peak], probe: Out[Probe]
) -> None:
    """Find the likelihood's maxima along an axis, for these values of the other parameter."""
    family, sample, region = instance.family, instance.sample, instance.region
    if instance.method.weighs_by_likelihood:
        family.peak(sample, region, axis, others, probe.cache, peak)
        if ((family.climbs and sample.limits.size) or sample.n_terms) and sample.n_obs:
            instance.method.climb(family, sample, region, axis, others, 0.5, peak, probe)


@inline
def _log_weight_range(typical_life: float, along: Axis, strip: Strip) -> tuple[Lanes, Lanes]:
    """Bound how much the nodes count, as a cost rate falls with the mean life."""
    ratio, least, most = strip.points.mean / typical_life, strip.log_weight, strip.log_weight
    if any_lane(ratio > _LIKE_LIVES):
        least -= log(minimum(maximum(ratio / _LIKE_LIVES, 1.0), 1e300))
    if not along.vanishes and any_lane(ratio * _LIKE_LIVES < 1.0):  # else the walk allows for it
        most -= log(maximum(minimum(ratio * _LIKE_LIVES, 1.0), 1e-300))
    return least, most


@inline
def _typical_life(instance: Instance, probe: Out[Probe]) -> float:
    family, region = instance.family, instance.region
    has_lives = instance.loss.is_rate and family.log_scale and not family.is_users
    if not (has_lives and instance.method.weighs_by_likelihood):
        return math.nan
    first, second = region.first, region.second
    values = splat(clip(first.estimate - first.origin, first.start, first.stop))
    others = splat(clip(second.estimate, second.start, second.stop))
    set_points(family, region, first, values, others, probe.points, probe.constants)
    life = probe.points.mean[0]
    return life if 0.0 < life < math.inf else math.nan


@fills(Rule.lay_row)
def lay_row(
    instance: Instance, panel: int, row: int, across: float, log_row: float, nodes: Out[Nodes]
) -> float:
    """Cover one row of the domain with strips; return their largest log weight."""
    along, other = along_and_across(instance.region, nodes)
    low, high = chord(instance.region.radius, along, other, across)
    layout = nodes.progress
    path, highest = layout.row_walk, -math.inf
    walk.begin(instance.method, along, low, high, row, path)
    while walk.advance(layout, along, path):
        if nodes.count == len(nodes.strips):
            nodes.fault = codes.NOT_CONVERGED
            break
        strip = nodes.strips[nodes.count]
        nodes.count += 1
        strip.low, strip.high, strip.across, strip.log_row = path.low, path.high, across, log_row
        strip.panel, strip.row = panel, row
        instance.rule.place(instance, along, strip, nodes.probe)
        least, most = _log_weight_range(layout.typical_life, along, strip)
        highest = max(highest, largest(most))
        walk.report(most[0], most[WIDTH - 1], largest(least), path)
    if walk.diverged(layout, along, path):
        nodes.fault = codes.NOT_CONVERGED
    layout.best = max(layout.best, path.best)
    return max(path.best, highest)


@inline
def _touches_pole(radius: float, across: Axis, low: float, high: float) -> bool:
    if radius == 0.0:
        return False
    middle = middle_of(across)
    lowest, highest = coordinate(across, middle - radius), coordinate(across, middle + radius)
    margin = 1e-9 * (high - low)
    return low <= lowest + margin or high >= highest - margin


@fills(Rule.lay_panel)
def lay_panel(instance: Instance, low: float, high: float, nodes: Out[Nodes]) -> None:
    """Cover a span of the outer axis with sixteen rows."""
    along, across = along_and_across(instance.region, nodes)
    layout = nodes.progress
    if layout.panel_count == len(layout.panels):
        nodes.fault = codes.NOT_CONVERGED
        return
    panel = layout.panels[layout.panel_count]
    panel.low, panel.high, panel.replaced = low, high, 0
    at_pole = _touches_pole(instance.region.radius, across, low, high)
    shares = from_tuple(LOBATTO_NODES)
    log_rows = from_tuple(LOBATTO_LOG_WEIGHTS) + math.log(high - low)
    if at_pole:  # where a chord grows like a square root, which this substitution smooths
        log_rows += log(6.0 * shares * (1.0 - shares))
        shares *= shares * (3.0 - 2.0 * shares)
    positions = low + (high - low) * shares
    if across.positive:
        log_rows += positions
    values = minimum(maximum(values_at(across, positions), across.start), across.stop)
    _find_peaks(instance, along, values, layout.row_walk.peak, nodes.probe)
    first_log_weight, last_log_weight, best = math.nan, math.nan, -math.inf
    for row in range(int(at_pole), WIDTH - int(at_pole)):
        last_log_weight = instance.rule.lay_row(
            instance, layout.panel_count, row, values[row], log_rows[row], nodes
        )
        if math.isnan(first_log_weight):
            first_log_weight = last_log_weight
        best = max(best, last_log_weight)
    layout.panel_count += 1
    walk.report(first_log_weight, last_log_weight, min(best, layout.best), layout.panel_walk)


@inline
def _mark(axis: Axis, path: Out[Walk]) -> None:
    """Note where the prior has features, an end at which the loss diverges, and a second peak."""
    path.peak.extra_cuts = 0
    store(path.marks, 0, splat(math.nan))
    marks = axis.given.prior.marks
    for index in range(len(marks)):
        path.marks[index] = coordinate(axis, marks[index] - axis.origin)
    if axis.diverges:
        path.marks[WIDTH - 5] = coordinate(axis, axis.stop if axis.diverges > 0 else axis.start)
    elif axis.confined:
        path.marks[WIDTH - 5] = axis.rival


@inline
def _mark_ball(radius: float, along: Axis, across: Axis, marks: Out[Column]) -> None:
    """Mark the rows at which the ball's edge meets a limit of the inner parameter."""
    middle, other = middle_of(along), middle_of(across)
    slot = WIDTH - 4
    for limit in (along.start, along.stop):
        offset = (limit - middle) / radius
        if abs(offset) < 1.0 - 1e-12:
            half = radius * math.sqrt((1.0 - offset) * (1.0 + offset))
            for row in (other - half, other + half):
                if across.start < row < across.stop:
                    marks[slot] = coordinate(across, row)
                    slot += 1


@inline
def cutoff(loss: Loss) -> float:
    """Return how far a node's log weight may fall below the highest before it is left out.

    Very unequal costs look far into a tail, where nodes of little weight still count.
    """
    log_ratio = math.log(_USERS_COST_RATIO) if loss.is_users else 0.0
    for later in range(1, loss.cost_count):
        for earlier in range(later):
            log_ratio = max(log_ratio, abs(math.log(loss.costs[earlier] / loss.costs[later])))
    return 24.0 + log_ratio


@fills(Rule.lay)
def lay_domain(instance: Instance, nodes: Out[Nodes]) -> None:
    """Lay the first panels."""
    region, layout, probe = instance.region, nodes.progress, nodes.probe
    if is_point(region):
        lay_single_node(instance, nodes)
        return
    start_laying(instance, nodes)
    along, across = along_and_across(region, nodes)
    layout.best, layout.panel_count, layout.cutoff = -math.inf, 0, cutoff(instance.loss)
    layout.typical_life = _typical_life(instance, probe)
    nodes.cuts_at_x = instance.family.has_kink and not nodes.along_second
    _mark(along, layout.row_walk)
    if not across.stop > across.start:
        _find_peaks(instance, along, splat(across.start), layout.row_walk.peak, probe)
        instance.rule.lay_row(instance, 0, 0, across.start, 0.0, nodes)
        return
    path = layout.panel_walk
    _mark(across, path)
    if region.radius > 0.0:
        _mark_ball(region.radius, along, across, path.marks)
    if instance.method.weighs_by_likelihood:
        typical = splat(clip(along.estimate - along.origin, along.start, along.stop))
        instance.family.peak(instance.sample, region, across, typical, probe.cache, path.peak)
    walk.begin(instance.method, across, across.start, across.stop, 0, path)
    while not nodes.fault and walk.advance(layout, across, path):
        instance.rule.lay_panel(instance, path.low, path.high, nodes)
    if walk.diverged(layout, across, path):
        nodes.fault = codes.NOT_CONVERGED
