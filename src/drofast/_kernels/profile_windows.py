"""The profile likelihood's peak and ends where Newton's method fails, as on a boundary.

The profile is evaluated at sixteen Lobatto points of a window, which moves or shrinks until the
polynomial through them is exact and holds the point looked for.
"""

import math

from . import codes, steps
from .climb import coordinate_limits, level_at
from .coordinates import coordinate, coordinates_of, value_at, values_at
from .machine.compile import inline, kernel
from .machine.lanes import WIDTH, Lanes, first_lane, from_tuple, largest, maximum, splat, total
from .machine.slots import fills
from .profile import critical_score, inner_and_outer
from .quadrature import (
    BARYCENTRIC,
    DERIVATIVE_COLUMNS,
    LOBATTO_LOG_WEIGHTS,
    LOBATTO_NODES,
    NULL_RULES,
)
from .scalars import clip
from .special.elementary import exp
from .state import Axis, Case

_MOST_WINDOWS = 200
_DEGREE_14, _DEGREE_15 = NULL_RULES[-2:]


@inline
def _other(case: Case, axis: Axis) -> Axis:
    return case.first if axis.index else case.second


@kernel
def _levels(case: Case, axis: Axis, start: float, stop: float, nuisance: float) -> Lanes:
    """The profile in a window. The other parameter stays at `nuisance`, or climbs from there."""
    other = _other(case, axis)
    positions = start + (stop - start) * from_tuple(LOBATTO_NODES)
    if not other.free:
        other.mode = case.others = splat(nuisance)
        return level_at(case, axis, positions)
    case.others = values_at(axis, positions)
    steps.peak(case, other)
    if other.index != case.inner_is_second:
        other.mode = splat(nuisance)
    steps.climb(case, other, 2e-4)
    return case.summit


@inline
def _is_resolved(levels: Lanes) -> bool:
    terms = (levels - levels[0]) * exp(from_tuple(LOBATTO_LOG_WEIGHTS))
    tail = abs(total(terms * from_tuple(_DEGREE_14))) + abs(total(terms * from_tuple(_DEGREE_15)))
    return tail < 2e-11 + 1e-14 * largest(abs(levels))


@kernel
def _derivative(values: Lanes) -> Lanes:
    slopes = splat(0.0)
    for node in range(WIDTH):
        slopes += from_tuple(DERIVATIVE_COLUMNS[node]) * (values[node] - values[0])
    return slopes


@kernel
def _interpolate(values: Lanes, share: float) -> float:
    factors = from_tuple(BARYCENTRIC) / (share - from_tuple(LOBATTO_NODES) + 1e-200)
    return total(factors * values) / total(factors)


@kernel
def _falling_root(values: Lanes, low: float, high: float) -> float:
    """Where the polynomial through the values falls through zero, between two shares."""
    slopes, share = _derivative(values), 0.5 * (low + high)
    for _ in range(60):
        value = _interpolate(values, share)
        low, high = (share, high) if value > 0.0 else (low, share)
        step = -value / _interpolate(slopes, share)
        if abs(step) < 1e-9:
            return clip(share + step, low, high)
        share = share + step if low < share + step < high else 0.5 * (low + high)
    return share


@kernel
def _maximise(case: Case, axis: Axis) -> float:
    """Move the axis's estimate to the profile's peak, and return the level there; NaN if none."""
    other, nodes = _other(case, axis), from_tuple(LOBATTO_NODES)
    least, most = coordinate_limits(axis)
    center, nuisance = coordinate(axis, axis.estimate), other.estimate
    half = min(axis.error, 0.5) if axis.positive else axis.error
    shrunk = 0
    for _ in range(_MOST_WINDOWS):
        start, stop = max(center - half, least), min(center + half, most)
        levels = _levels(case, axis, start, stop, nuisance)
        best = first_lane(levels == largest(maximum(-math.inf, levels)))
        if best == WIDTH or center in (most, -most):
            break
        center, nuisance = start + (stop - start) * nodes[best], other.mode[best]
        on_floor = best == 0 and start == least and axis.offset > 0.0
        if best in (0, WIDTH - 1) and not on_floor:
            center = stop if best else start
            half *= 2.0
        elif not _is_resolved(levels) and shrunk < 8:
            half, shrunk = 0.25 * half, shrunk + 1
        else:
            slopes, share = _derivative(levels), 0.0
            if not on_floor or slopes[0] > 0.0:
                share = _falling_root(slopes, nodes[max(best - 1, 0)], nodes[best + 1])
            bend = -_interpolate(_derivative(slopes), share)
            error = (stop - start) / math.sqrt(bend) if bend > 0.0 else math.inf
            if not on_floor and not error < (100.0 if axis.positive else math.inf):
                break  # a plateau
            axis.estimate = value_at(axis, start + (stop - start) * share)
            axis.error = min(error, 1.0) if axis.positive else error
            if other.free:
                path = coordinates_of(other, other.mode)
                other.estimate = value_at(other, _interpolate(path, share))
                other.error = other.width[best]
                case.drift = _interpolate(_derivative(path), share) / (stop - start) * axis.error
            return _interpolate(levels, share)
    return math.nan


@kernel
def _end(case: Case, axis: Axis, level: float, reach: float) -> float:
    """Where the profile falls to `level`, about `reach` from the estimate."""
    other, nodes = _other(case, axis), from_tuple(LOBATTO_NODES)
    least, most = coordinate_limits(axis)
    peak, nuisance = coordinate(axis, axis.estimate), other.estimate
    inside, start, stop = peak, peak + 0.5 * reach, peak + 1.5 * reach
    for _ in range(_MOST_WINDOWS):
        start, stop = clip(start, least, most), clip(stop, least, most)
        excess = _levels(case, axis, start, stop, nuisance) - level
        outside = first_lane(~(excess >= 0.0))
        if outside == WIDTH:
            if stop in (least, most):
                return math.inf if reach > 0.0 else 0.0 if axis.positive else -math.inf
            inside, nuisance = stop, other.mode[WIDTH - 1]
            start, stop = stop, stop + (stop - peak)
        elif outside == 0 and start != inside:
            start, stop = inside, start
        elif outside == 0:
            return value_at(axis, start)  # the crossing is the window's end, but for rounding
        elif _is_resolved(excess + level) or abs(stop - start) < 1e-6 * abs(start - peak):
            share = _falling_root(excess, nodes[outside - 1], nodes[outside])
            return (
                value_at(axis, start + (stop - start) * share)
                if total(excess) > -math.inf
                else math.nan
            )
        else:
            length, nuisance = stop - start, other.mode[outside - 1]
            start, stop = start + length * nodes[outside - 1], start + length * nodes[outside]
            inside = start
    return math.nan


@kernel
def _find_peak_by_windows(case: Case) -> float:
    """Maximise over the outer parameter's profile, then polish the inner."""
    inner, outer = inner_and_outer(case)
    summit, free, case.drift = 0.0, outer.free, 0.0
    if free:
        summit = _maximise(case, outer)
    if inner.free and not math.isnan(summit):
        if not free:
            inner.estimate, inner.error = inner.mode[0], inner.width[0]
        outer.free = 0
        summit = _maximise(case, inner)
        outer.free, inner.error = free, math.hypot(inner.error, case.drift)
    return summit


@fills(steps.profile_by_windows)
def profile_by_windows(case: Case, summit: float) -> None:
    """Find the peak unless its level is given, then every end."""
    if math.isnan(summit):
        summit = _find_peak_by_windows(case)
    if math.isnan(summit):
        case.status = codes.NO_ESTIMATE
        return
    for axis in inner_and_outer(case):
        if axis.free and axis.alpha > 0.0:
            score = critical_score(case, axis)
            level = summit - 0.5 * score * score
            axis.low = _end(case, axis, level, -score * axis.error)
            axis.high = _end(case, axis, level, score * axis.error)
