"""Maximise the likelihood along one parameter, for sixteen values of the other at once."""

import math

from . import steps
from .coordinates import LOWEST_COORDINATE, coordinate, coordinates_of, values_at
from .machine.compile import inline, kernel
from .machine.lanes import Lanes, any_lane, maximum, minimum, splat, sqrt, where
from .machine.slots import fills
from .nodes import add_log_likelihood, put
from .state import Axis, Case

_MOST_STEPS = 100
# Of the differences, in widths.
_SPACING = 1e-3


@inline
def coordinate_limits(axis: Axis) -> tuple[float, float]:
    """The range in which an estimate is looked for."""
    return (coordinate(axis, 0.0), -LOWEST_COORDINATE) if axis.positive else (-1e300, 1e300)


@kernel
def level_at(case: Case, axis: Axis, positions: Lanes) -> Lanes:
    """The log-likelihood at these coordinates of an axis, the other being `case.others`."""
    strip, values = case.profile, values_at(axis, positions)
    if axis.index:
        put(case, strip, case.others, values)
    else:
        put(case, strip, values, case.others)
    strip.log_weight = splat(0.0)
    add_log_likelihood(case, strip)
    return strip.log_weight


@fills(steps.climb)
def climb(case: Case, axis: Axis, tolerance: float) -> None:
    """Newton's method on central differences, with steps that double until the peak is passed."""
    least, most = coordinate_limits(axis)
    position, width = coordinates_of(axis, axis.mode), axis.width
    widest = splat(1.0) if axis.positive else 100.0 * width
    low, high = splat(-math.inf), splat(math.inf)
    reach, last = 0.5 * widest if axis.positive else 3.0 * width, splat(math.inf)
    climbing = position == position
    lost = ~climbing
    for _ in range(_MOST_STEPS):
        spacing = _SPACING * minimum(width, widest) + 1e-13 * abs(position)
        center = minimum(maximum(position, least + spacing), most)
        level = level_at(case, axis, center)
        left, right = level_at(case, axis, center - spacing), level_at(case, axis, center + spacing)
        slope, bend = (
            0.5 * (right - left) / spacing,
            ((level - left) + (level - right)) / spacing / spacing,
        )
        lost = lost | (climbing & (slope != slope))
        climbing = climbing & ~lost
        width = where(
            climbing & (bend > 0.0) & (bend < math.inf), minimum(1.0 / sqrt(bend), widest), width
        )
        low, high = where(slope > 0.0, center, low), where(slope > 0.0, high, center)
        newton = where(bend > 0.0, slope / bend, where(slope > 0.0, math.inf, -math.inf))
        arrived = abs(newton) < tolerance * width
        slow = ~arrived & ~(abs(newton) < 0.6 * last)
        step = where(slow, maximum(abs(newton), 2.0 * last), abs(newton))
        step = where(slope > 0.0, 1.0, -1.0) * minimum(step, reach)
        target = center + step
        bisect = ~arrived & (high - low < math.inf) & (slow | (target <= low) | (target >= high))
        target = minimum(maximum(where(bisect, 0.5 * low + 0.5 * high, target), least), most)
        reach, last = where(abs(step) < reach, reach, 2.0 * reach), abs(target - position)
        position = where(climbing, target, position)
        climbing = climbing & ~arrived & (last > 1e-3 * tolerance * width)
        if not any_lane(climbing):
            break
    found = ~climbing & ~lost
    axis.mode = where(found, values_at(axis, position), axis.mode)
    axis.width = where(found, width, axis.width)
    if tolerance < 0.01:
        case.summit = where(found, level_at(case, axis, position), math.nan)
