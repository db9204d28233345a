"""The worst loss over a box, searched for where it is not known to lie at a corner."""

import math

from . import steps
from .machine.compile import inline, kernel
from .machine.lanes import WIDTH, Lanes, first_lane, lane_numbers, largest, minimum, splat, where
from .machine.slots import fills
from .nodes import set_parameters
from .objective import adopt, begin_evaluation, take_worst
from .special.elementary import exp
from .state import Axis, Case, Strip

# Each narrows the spacing 7.5 times; a parabola through the last three points does the rest.
_ZOOMS = 4
_INNER_POINTS, _GOLDEN_STEPS = 9, 40
_GOLDEN = 0.5 * (math.sqrt(5.0) - 1.0)


@inline
def _values(axis: Axis, shares: Lanes) -> Lanes:
    """Points across the domain, evenly in the log if that is wide."""
    if axis.positive and axis.stop > 20.0 * axis.start > 0.0:
        return minimum(axis.start * exp(shares * math.log(axis.stop / axis.start)), axis.stop)
    return axis.start + (axis.stop - axis.start) * shares


@kernel
def _evaluate(case: Case, inner: float, low: float, high: float) -> Strip:
    """The losses at sixteen points between two shares of the outer axis."""
    strip = case.scratch.strips[1]
    shares = low + (high - low) / (WIDTH - 1) * lane_numbers()
    if case.inner_is_second:
        set_parameters(case, strip, _values(case.first, shares), _values(case.second, splat(inner)))
    else:
        set_parameters(case, strip, _values(case.first, splat(inner)), _values(case.second, shares))
    steps.loss(case, strip)
    strip.loss = where(strip.loss == strip.loss, strip.loss, math.inf)
    case.work += 2
    return strip


@inline
def _parabola(values: Lanes, middle: int) -> tuple[float, float]:
    """First and second central differences."""
    left, right = values[middle - 1], values[middle + 1]
    return 0.5 * (right - left), (right - values[middle]) + (left - values[middle])


@inline
def _vertex(losses: Lanes, lane: int) -> tuple[int, float]:
    """A lane with two neighbours, and how far from it the local maximum lies."""
    middle = min(max(lane, 1), WIDTH - 2)
    first, second = _parabola(losses, middle)
    shift = -first / second if second < 0.0 else math.nan
    return middle, shift if abs(shift) < 1.0 else float(lane - middle)


@kernel
def _climb(case: Case, inner: float, strip: Strip, lane: int) -> tuple[float, float]:
    """From a lane of a full scan to the local maximum: its loss and slope."""
    low, high = 0.0, 1.0
    for zoom in range(_ZOOMS):
        middle, shift = _vertex(strip.loss, lane)
        if zoom and abs(shift) == 1.0:
            break  # still rising at the box's edge
        gap = (high - low) / (WIDTH - 1)
        low, high = low + gap * max(lane - 1, 0), low + gap * min(lane + 1, WIDTH - 1)
        _evaluate(case, inner, low, high)
        lane = first_lane(strip.loss == largest(strip.loss))
    middle, shift = _vertex(strip.loss, lane)
    first, second = _parabola(strip.loss, middle)
    loss = strip.loss[middle] + shift * (first + 0.5 * shift * second)
    first, second = _parabola(strip.slope, middle)
    slope = strip.slope[middle] + shift * (first + 0.5 * shift * second)
    if not loss <= case.value:
        adopt(case, strip, lane)
        case.value, case.slope = loss if loss == loss else math.inf, slope
    return loss, slope


@kernel
def _search_row(case: Case, inner: float, remembered: bool) -> float:
    """Climb every local maximum at one share of the inner axis; return the highest."""
    strip, found = _evaluate(case, inner, 0.0, 1.0), case.scratch.strips[0]
    scan, highest = strip.loss, -math.inf
    for lane in range(WIDTH):
        rose = lane == 0 or scan[lane] > scan[lane - 1]
        if rose and (lane == WIDTH - 1 or scan[lane] >= scan[lane + 1]):
            strip.loss = scan
            loss, slope = _climb(case, inner, strip, lane)
            highest = max(highest, loss)
            if remembered:
                here = lane_numbers() == case.panel_count % WIDTH
                found.loss, found.slope = (
                    where(here, loss, found.loss),
                    where(here, slope, found.slope),
                )
                case.panel_count += 1
    return highest


@kernel
def _search_inner(case: Case, low: float, high: float) -> None:
    """Golden section for the highest row between two shares."""
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = _search_row(case, left, False), _search_row(case, right, False)
    for _ in range(_GOLDEN_STEPS):
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = _search_row(case, left, False)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = _search_row(case, right, False)


@fills(steps.objective)
def searched_loss(case: Case, x: float) -> None:
    """Search the outer parameter at both ends of the inner, and between them if need be."""
    begin_evaluation(case, x)
    found = case.scratch.strips[0]
    found.loss, found.slope = splat(-math.inf), splat(0.0)
    case.value, case.slope, case.panel_count = -math.inf, math.nan, 0
    inner = case.second if case.inner_is_second else case.first
    # A life's cost rate falls as its scale grows only if failures cost more than planned changes.
    unproved = case.searches_inner or (case.needs_positive_x and case.first_cost > case.second_cost)
    points = 1 if not inner.stop > inner.start else _INNER_POINTS if unproved else 2
    gap, rows = 1.0 / max(points - 1, 1), splat(-math.inf)
    for point in range(points):
        worst = _search_row(case, point * gap, point in (0, points - 1))
        rows = where(lane_numbers() == point, worst, rows)
    for point in range(points if points > 2 else 0):
        if (point == 0 or rows[point] > rows[point - 1]) and rows[point] >= rows[point + 1]:
            _search_inner(case, max(point - 1, 0) * gap, min(point + 1, points - 1) * gap)
    take_worst(case, 1)
