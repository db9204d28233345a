"""The worst loss over a box, searched for where it is not known to lie at a corner."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, first_lane, lane_numbers, largest, minimum, splat, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..regions.coordinates import inner_and_outer
from ..regions.likelihood import put
from ..special.elementary import exp
from ..state.costs import FAILURE, PLANNED
from ..state.nodes import Nodes
from ..state.region import Axis
from ..state.search import Search
from ..state.steps import Instance, Optimiser
from .objective import adopt, begin_evaluation, forget_worst, note_rivals

# Each narrows the spacing 7.5 times; a parabola through the last three points does the rest.
_ZOOMS = 4
_INNER_POINTS, _GOLDEN_STEPS = 9, 40
_BESIDE = 1e-5  # an end, where a lower loss shows that the end is a local maximum
_GOLDEN = 0.5 * (math.sqrt(5.0) - 1.0)


@inline
def _values(axis: Axis, shares: Lanes) -> Lanes:
    """Return points across the domain, evenly in the log if the domain is wide."""
    if axis.positive and axis.stop > 20.0 * axis.start > 0.0:
        return minimum(axis.start * exp(shares * math.log(axis.stop / axis.start)), axis.stop)
    return axis.start + (axis.stop - axis.start) * shares


@kernel
def _evaluate(
    instance: Instance, inner_share: float, low: float, high: float, search: Out[Search]
) -> Lanes:
    """Return the losses at sixteen points between two shares of the outer axis."""
    family, loss, rivals, terms = instance.family, instance.loss, search.rivals, search.terms
    inner, outer = inner_and_outer(family, instance.region)
    inner, outer = (outer, inner) if rivals.is_turned else (inner, outer)
    outers = _values(outer, low + (high - low) / (WIDTH - 1) * lane_numbers())
    put(instance.region, outer, outers, _values(inner, splat(inner_share)), rivals.trial.points)
    family.prepare(family, rivals.trial.points, rivals.cache)
    loss.expect(loss, family, search.query, rivals.trial, terms)
    search.work += 2 + family.tail_effort
    return where(terms.value == terms.value, terms.value, math.inf)


@inline
def _parabola(values: Lanes, middle: int) -> tuple[float, float]:
    """Return the first and second central differences."""
    left, right = values[middle - 1], values[middle + 1]
    return 0.5 * (right - left), (right - values[middle]) + (left - values[middle])


@inline
def _vertex(losses: Lanes, lane: int) -> tuple[int, float]:
    """Return a lane with two neighbours, and how far from it the local maximum lies."""
    middle = min(max(lane, 1), WIDTH - 2)
    first, second = _parabola(losses, middle)
    shift = -first / second if second < 0.0 else math.nan
    return middle, shift if abs(shift) < 1.0 else float(lane - middle)


@kernel
def _climb(
    instance: Instance, inner_share: float, losses: Lanes, lane: int, search: Out[Search]
) -> tuple[float, float]:
    """Refine a lane of a full scan to the local maximum, and return its loss and slope."""
    low, high = 0.0, 1.0
    for zoom in range(_ZOOMS):
        middle, shift = _vertex(losses, lane)
        if zoom and abs(shift) == 1.0:
            break  # still rising at the box's edge
        gap = (high - low) / (WIDTH - 1)
        low, high = low + gap * max(lane - 1, 0), low + gap * min(lane + 1, WIDTH - 1)
        losses = _evaluate(instance, inner_share, low, high, search)
        lane = first_lane(losses == largest(losses))
    middle, shift = _vertex(losses, lane)
    first, second = _parabola(losses, middle)
    loss = losses[middle] + shift * (first + 0.5 * shift * second)
    slopes, worst = search.terms.slope, search.last
    first, second = _parabola(slopes, middle)
    slope = slopes[middle] + shift * (first + 0.5 * shift * second)
    if not loss <= worst.value:
        adopt(search.terms, lane, worst)
        worst.value, worst.slope = loss if loss == loss else math.inf, slope
    return loss, slope


@kernel
def _search_row(
    instance: Instance, inner_share: float, remembered: bool, search: Out[Search]
) -> float:
    """Climb every local maximum at one share of the inner axis; return the highest."""
    scan, highest = _evaluate(instance, inner_share, 0.0, 1.0, search), -math.inf
    rivals = search.rivals
    for lane in range(WIDTH):
        rose = lane == 0 or scan[lane] > scan[lane - 1]
        if rose and (lane == WIDTH - 1 or scan[lane] >= scan[lane + 1]):
            loss, slope = _climb(instance, inner_share, scan, lane, search)
            highest = max(highest, loss)
            if remembered:
                here = lane_numbers() == rivals.count % WIDTH
                rivals.loss = where(here, loss, rivals.loss)
                rivals.slope = where(here, slope, rivals.slope)
                rivals.count += 1
    return highest


@kernel
def _search_inner(instance: Instance, low: float, high: float, search: Out[Search]) -> None:
    """Find the highest row between two shares, by golden section."""
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left = _search_row(instance, left, False, search)
    at_right = _search_row(instance, right, False, search)
    for _ in range(_GOLDEN_STEPS):
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = _search_row(instance, left, False, search)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = _search_row(instance, right, False, search)


@fills(Optimiser.objective)
def searched_loss(instance: Instance, x: float, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Search the outer parameter at both ends of the inner, and between them if need be."""
    begin_evaluation(instance, x, nodes.count, search)
    loss, rivals = instance.loss, search.rivals
    rivals.loss, rivals.slope, rivals.count = splat(-math.inf), splat(0.0), 0
    forget_worst(search.last)
    inner, _ = inner_and_outer(instance.family, instance.region)
    # A life's cost rate falls as its scale grows only if failures cost more than planned changes.
    unproved = (
        loss.is_users
        or instance.family.is_users
        or (loss.is_rate and loss.costs[PLANNED] > loss.costs[FAILURE])
    )
    points = 1 if not inner.stop > inner.start else _INNER_POINTS if unproved else 2
    gap, rows = 1.0 / max(points - 1, 1), splat(-math.inf)
    for point in range(points):
        worst = _search_row(instance, point * gap, point in (0, points - 1), search)
        rows = where(lane_numbers() == point, worst, rows)
    for point in range(points if points > 2 else 0):
        if (point == 0 or rows[point] > rows[point - 1]) and rows[point] >= rows[point + 1]:
            low, high = max(point - 1, 0) * gap, min(point + 1, points - 1) * gap
            beside = _BESIDE if point == 0 else 1.0 - _BESIDE
            if 0 < point < points - 1 or _search_row(instance, beside, False, search) > rows[point]:
                _search_inner(instance, low, high, search)
    if instance.family.is_users and points > 1:  # either parameter may be the one that needs a scan
        rivals.is_turned = 1
        for end in range(2):
            _search_row(instance, float(end), True, search)
        rivals.is_turned = 0
    note_rivals(rivals.loss, rivals.slope, search.last)
