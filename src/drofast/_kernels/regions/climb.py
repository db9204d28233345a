"""Maximise the likelihood along one parameter, for sixteen values of the other at once."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, any_lane, maximum, minimum, splat, sqrt, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..state.nodes import Probe
from ..state.region import Axis, Peak, Region
from ..state.sample import Sample
from ..state.steps import Family, Method
from .coordinates import LOWEST_COORDINATE, coordinate, coordinates_of, values_at
from .likelihood import log_likelihood_at

_MOST_STEPS = 100
# Of the differences, in widths.
_SPACING = 1e-3


@inline
def coordinate_limits(axis: Axis) -> tuple[float, float]:
    """Return the range in which an estimate is looked for."""
    return (coordinate(axis, 0.0), -LOWEST_COORDINATE) if axis.positive else (-1e300, 1e300)


@kernel
def _log_likelihood(
    family: Family,
    sample: Sample,
    region: Region,
    axis: Axis,
    positions: Lanes,
    others: Lanes,
    probe: Out[Probe],
) -> Lanes:
    return log_likelihood_at(
        family, sample, region, axis, values_at(axis, positions), others, probe
    )


@fills(Method.climb)
def climb(
    family: Family,
    sample: Sample,
    region: Region,
    axis: Axis,
    others: Lanes,
    tolerance: float,
    peak: Out[Peak],
    probe: Out[Probe],
) -> Lanes:
    """Maximise by Newton's method on differences, with steps that double until they overshoot."""
    least, most = coordinate_limits(axis)
    widest = splat(1.0) if axis.positive else 100.0 * peak.width
    position, width = coordinates_of(axis, peak.mode), minimum(peak.width, widest)
    low, high = splat(-math.inf), splat(math.inf)
    reach, last = 0.5 * widest if axis.positive else 3.0 * width, splat(math.inf)
    climbing = position == position
    lost = ~climbing
    for _ in range(_MOST_STEPS):
        spacing = _SPACING * width + 1e-13 * abs(position)
        center = minimum(maximum(position, least + spacing), most)
        log_likelihood = _log_likelihood(family, sample, region, axis, center, others, probe)
        left = _log_likelihood(family, sample, region, axis, center - spacing, others, probe)
        right = _log_likelihood(family, sample, region, axis, center + spacing, others, probe)
        slope = 0.5 * (right - left) / spacing
        curvature = ((log_likelihood - left) + (log_likelihood - right)) / spacing / spacing
        lost = lost | (climbing & (slope != slope))
        climbing = climbing & ~lost
        width = where(
            climbing & (curvature > 0.0) & (curvature < math.inf),
            minimum(1.0 / sqrt(curvature), widest),
            width,
        )
        low, high = where(slope > 0.0, center, low), where(slope > 0.0, high, center)
        newton = where(curvature > 0.0, slope / curvature, where(slope > 0.0, math.inf, -math.inf))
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
    peak.mode = where(found, values_at(axis, position), peak.mode)
    peak.width = where(found, width, peak.width)
    if tolerance >= 0.01:
        return splat(math.nan)
    return where(
        found, _log_likelihood(family, sample, region, axis, position, others, probe), math.nan
    )
