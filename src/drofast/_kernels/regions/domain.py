"""From a region to the set of parameters that a method works on."""

import math

from ..machine.compile import inline
from ..machine.scalars import clip
from ..machine.structs import Out
from ..state import codes
from ..state.region import Axis, Given, Region
from ..state.steps import Method
from .coordinates import coordinate

# A point this many steps outside an interval, by rounding alone, still counts as inside.
_GRID_SLACK = 1e-9


@inline
def grid_point(given: Given, index: float) -> float:
    """Return the grid point of this index."""
    return min(given.safe_low + index * given.step, given.safe_high)


@inline
def grid_index_below(given: Given, value: float) -> float:
    """Return the index of the last grid point at or below a value."""
    return float(math.floor((value - given.safe_low) / given.step + _GRID_SLACK))


@inline
def grid_index_above(given: Given, value: float) -> float:
    """Return the index of the first grid point at or above a value."""
    return float(math.ceil((value - given.safe_low) / given.step - _GRID_SLACK))


@inline
def _inscribe_ball(region: Out[Region]) -> None:
    """Set the ball of the paper's Remark 3 in two dimensions, and its bounding box as domain."""
    first, second = region.first, region.second
    if first.high > first.low and second.high > second.low:
        region.radius = 0.5 * math.hypot(first.high - first.low, second.high - second.low)
        for axis in (first, second):
            given, middle = axis.given, 0.5 * axis.low + 0.5 * axis.high
            axis.start = max(middle - region.radius, given.safe_low)
            axis.stop = min(middle + region.radius, given.safe_high)
            if given.step > 0.0:
                steps_out = math.floor((axis.low - axis.start) / given.step + _GRID_SLACK)
                axis.start = axis.low - steps_out * given.step
                axis.stop = grid_point(given, grid_index_below(given, axis.stop))


@inline
def _cut_to_ceiling(region: Out[Region]) -> int:
    axis = region.first
    if axis.ceiling < axis.start:
        axis.low = axis.high = axis.stop = axis.start
        region.radius = 0.0
        return codes.EMPTY_REGION
    if axis.ceiling < axis.stop:
        axis.stop = axis.ceiling
        if axis.given.step > 0.0:
            axis.stop = grid_point(axis.given, grid_index_below(axis.given, axis.ceiling))
    return codes.OK


@inline
def find_domain(method: Method, region: Out[Region]) -> int:
    """Set `start`, `stop` and `origin` on both axes."""
    first = region.first
    if method.plugs_in:
        for axis in (first, region.second):
            axis.start = axis.stop = axis.point
    region.radius = 0.0
    if method.ball:
        _inscribe_ball(region)
    status = _cut_to_ceiling(region) if method.weighs_by_likelihood else codes.OK
    # Working from a nearby origin keeps data like 1e9 +- 1 as accurate as data around zero.
    first.origin = clip(first.estimate, first.start, first.stop) if method.shifts else 0.0
    first.start -= first.origin
    first.stop -= first.origin
    return status


@inline
def cut_to_prior(axis: Out[Axis]) -> int:
    """Keep the part of the domain that has weight, and a length in the axis's coordinate."""
    breaks = axis.given.prior.breaks
    if len(breaks) and axis.stop > axis.start:
        axis.start = max(axis.start, breaks[0] - axis.origin)
        axis.stop = min(axis.stop, breaks[len(breaks) - 1] - axis.origin)
        if not axis.stop > axis.start:
            return codes.ZERO_WEIGHT
    if coordinate(axis, axis.stop) == coordinate(axis, axis.start):
        axis.stop = axis.start
    return codes.OK
