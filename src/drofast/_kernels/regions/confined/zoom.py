"""The profile's peak and ends where they are not regular, by zooming in on sixteen points."""

import math

from ...machine.compile import inline, kernel
from ...machine.lanes import WIDTH, Lanes, first_lane, lane_numbers, largest, splat
from ...machine.scalars import clip
from ...machine.slots import fills
from ...machine.structs import Out
from ...state import codes
from ...state.region import Axis, Region
from ...state.sample import Sample
from ...state.steps import Family, Fitting, Method
from ..coordinates import coordinate, value_at
from ..profile import critical_score
from .log_likelihoods import farthest, limits_of, log_likelihoods_along, safe_values

_MOST_WINDOWS = 400
_LAST = WIDTH - 1


@kernel
def _profile(
    method: Method,
    family: Family,
    sample: Sample,
    region: Region,
    axis: Axis,
    positions: Lanes,
    nuisance: float,
    tolerance: float,
    fitting: Out[Fitting],
) -> Lanes:
    """Return the profile, and leave the other parameter's best values in `fitting.inner`."""
    other, peak = region.first if axis.index else region.second, fitting.inner
    peak.mode, peak.width = splat(nuisance), splat(other.width)
    if not other.free:
        return log_likelihoods_along(
            family, sample, region, axis, positions, peak.mode, fitting.probe
        )
    values = safe_values(axis, positions)
    return method.climb(family, sample, region, other, values, tolerance, peak, fitting.probe)


@inline
def _evenly(start: float, stop: float) -> Lanes:
    return start + (stop - start) / _LAST * lane_numbers()


@kernel
def _maximise(
    method: Method, family: Family, sample: Sample, region: Out[Region], fitting: Out[Fitting]
) -> float:
    """Maximise the log-likelihood and return it; NaN if the estimates run off to an open end."""
    axis, other = region.first, region.second
    (least, most), center, half = limits_of(axis), coordinate(axis, axis.estimate), 2.0 * axis.width
    max_log_likelihood, tolerance, is_inside = -math.inf, 1e-2, False
    for _ in range(_MOST_WINDOWS):
        start, stop = max(center - half, least), min(center + half, most)
        positions = _evenly(start, stop)
        log_likelihoods = _profile(
            method, family, sample, region, axis, positions, other.estimate, tolerance, fitting
        )
        best = first_lane(log_likelihoods == largest(log_likelihoods))
        gain, max_log_likelihood = (
            log_likelihoods[best] - max_log_likelihood,
            max(max_log_likelihood, log_likelihoods[best]),
        )
        if gain >= 0.0:
            center, other.estimate = positions[best], fitting.inner.mode[best]
        is_beyond = (best == 0 and start > least) or (best == _LAST and stop < most)
        drop = log_likelihoods[best] - min(
            log_likelihoods[max(best - 1, 0)], log_likelihoods[min(best + 1, _LAST)]
        )
        if is_beyond and gain > 1e-10 and not is_inside:
            half *= 2.0
            continue
        if (drop < 1e-13 and tolerance < 1e-6) or half < 1e-14 * (abs(center) + axis.width):
            break
        half, is_inside = (stop - start) / _LAST, tolerance < 1e-4
        tolerance = clip(0.03 * math.sqrt(drop), 3e-7, 0.2 * tolerance + 3e-7)
    axis.estimate = safe_values(axis, splat(center))[0]
    for each in (axis, other):
        if each.free and not abs(coordinate(each, each.estimate)) < 0.9 * farthest(each):
            return math.nan
    return max_log_likelihood


@kernel
def _end(
    method: Method,
    family: Family,
    sample: Sample,
    region: Region,
    axis: Axis,
    threshold: float,
    reach: float,
    fitting: Out[Fitting],
) -> float:
    """Find where the profile first falls to `threshold`, about `reach` from the estimate."""
    (least, most), top = limits_of(axis), coordinate(axis, axis.estimate)
    nuisance = (region.first if axis.index else region.second).estimate
    start, stop, is_passed = top, top + 2.0 * reach, False
    for _ in range(_MOST_WINDOWS):
        stop = clip(stop, least, most)
        positions = _evenly(start, stop)
        excess = (
            _profile(method, family, sample, region, axis, positions, nuisance, 3e-5, fitting)
            - threshold
        )
        outside = first_lane(~(excess >= 0.0) & (lane_numbers() > 0.0))
        nuisance = fitting.inner.mode[outside - 1]
        if outside == WIDTH and not is_passed:
            if stop in (least, most):
                return axis.given.safe_high if reach > 0.0 else axis.given.safe_low
            start, stop = stop, stop + 2.0 * (stop - top)
            continue
        outside, is_passed = min(outside, _LAST), True
        start, stop = positions[outside - 1], positions[outside]
        fall = excess[outside - 1] - excess[outside]
        if fall < 1e-3:
            return value_at(
                axis, start + (stop - start) * clip(excess[outside - 1] / (fall + 1e-300), 0.0, 1.0)
            )
        if abs(stop - start) < 1e-13 * (abs(start) + axis.width):
            return value_at(axis, start)  # the last possible value at the support's edge
    return math.nan


@fills(Method.profile_by_windows)
def profile_by_zooming(
    method: Method,
    family: Family,
    sample: Sample,
    max_log_likelihood: float,
    region: Out[Region],
    fitting: Out[Fitting],
) -> int:
    """Find the maximum unless it is given, then the ends that are still missing."""
    if math.isnan(max_log_likelihood):
        max_log_likelihood = _maximise(method, family, sample, region, fitting)
    if not abs(max_log_likelihood) < 1e100:
        return codes.NO_ESTIMATE
    for axis in (region.first, region.second):
        if axis.free and axis.given.alpha > 0.0 and axis.low == -math.inf:
            score = critical_score(sample, region, axis, fitting.pivots)
            threshold, reach = max_log_likelihood - 0.5 * score * score, score * axis.error
            axis.low = _end(method, family, sample, region, axis, threshold, -reach, fitting)
            axis.high = _end(method, family, sample, region, axis, threshold, reach, fitting)
    return codes.OK
