"""The profile likelihood's peak and ends where Newton's method fails, as on a boundary.

The profile is evaluated at sixteen Lobatto points of a window, which moves or shrinks until the
polynomial through them is exact and holds the point looked for.
"""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, first_lane, from_tuple, largest, maximum, splat, total
from ..machine.scalars import clip
from ..machine.slots import fills
from ..machine.structs import Out
from ..special.lobatto import derivative, falling_root, interpolate, is_resolved
from ..special.quadrature import LOBATTO_NODES
from ..state import codes
from ..state.region import Axis, Peak, Region
from ..state.sample import Sample
from ..state.steps import Family, Fitting, Method
from .climb import coordinate_limits
from .coordinates import coordinate, coordinates_of, inner_and_outer, value_at, values_at
from .likelihood import log_likelihood_at
from .profile import critical_score

_MOST_WINDOWS = 200
# A scale that has moved this far, in its log, follows a ridge that leads out of the floats' range.
_FARTHEST = 400.0


@inline
def _other(
    family: Family, region: Out[Region], axis: Axis, fitting: Out[Fitting]
) -> tuple[Axis, Peak]:
    peak = fitting.outer if axis.index == family.inner_is_second else fitting.inner
    return region.first if axis.index else region.second, peak


@kernel
def _log_likelihoods(
    method: Method,
    family: Family,
    sample: Sample,
    region: Out[Region],
    axis: Axis,
    window: tuple[float, float],
    nuisance: float,
    fitting: Out[Fitting],
) -> Lanes:
    """Return the profile in a window.

    The other parameter stays at `nuisance`, or climbs from there.
    """
    other, peak = _other(family, region, axis, fitting)
    values = values_at(axis, window[0] + (window[1] - window[0]) * from_tuple(LOBATTO_NODES))
    if not other.free:
        peak.mode = splat(nuisance)
        return log_likelihood_at(family, sample, region, axis, values, peak.mode, fitting.probe)
    family.peak(sample, region, other, values, fitting.probe.cache, peak)
    if other.index != family.inner_is_second:
        peak.mode = splat(nuisance)
    return method.climb(family, sample, region, other, values, 2e-4, peak, fitting.probe)


@kernel
def _maximise(
    method: Method,
    family: Family,
    sample: Sample,
    region: Out[Region],
    axis: Out[Axis],
    fitting: Out[Fitting],
) -> tuple[float, float]:
    """Move the axis's estimate to the profile's peak; NaN if it has none.

    Return the log-likelihood there, and the other estimate's drift per standard error of this one.
    """
    (other, peak), nodes = _other(family, region, axis, fitting), from_tuple(LOBATTO_NODES)
    least, most = coordinate_limits(axis)
    center, nuisance = coordinate(axis, axis.estimate), other.estimate
    half = min(axis.error, 0.5) if axis.positive else axis.error
    shrunk = 0
    for _ in range(_MOST_WINDOWS):
        start, stop = max(center - half, least), min(center + half, most)
        log_likelihoods = _log_likelihoods(
            method, family, sample, region, axis, (start, stop), nuisance, fitting
        )
        best = first_lane(log_likelihoods == largest(maximum(-math.inf, log_likelihoods)))
        if best == WIDTH or center in (most, -most) or nuisance < other.open_below:
            break
        center, nuisance = start + (stop - start) * nodes[best], peak.mode[best]
        on_floor = best == 0 and start == least and axis.offset > 0.0
        if best in (0, WIDTH - 1) and not on_floor:
            center = stop if best else start
            half *= 2.0
        elif not is_resolved(log_likelihoods) and shrunk < 8:
            half, shrunk = 0.25 * half, shrunk + 1
        else:
            slopes, share, drift = derivative(log_likelihoods), 0.0, 0.0
            if not on_floor or slopes[0] > 0.0:
                share = falling_root(slopes, nodes[max(best - 1, 0)], nodes[best + 1])
            curvature = -interpolate(derivative(slopes), share)
            error = (stop - start) / math.sqrt(curvature) if curvature > 0.0 else math.inf
            if not on_floor and not error < (100.0 if axis.positive else math.inf):
                break  # a plateau
            axis.estimate = value_at(axis, start + (stop - start) * share)
            axis.error = min(error, 1.0) if axis.positive else error
            if other.free:
                path = coordinates_of(other, peak.mode)
                other.estimate = value_at(other, interpolate(path, share))
                other.error = peak.width[best]
                drift = interpolate(derivative(path), share) / (stop - start) * axis.error
            return interpolate(log_likelihoods, share), drift
    return math.nan, 0.0


@kernel
def _end(
    method: Method,
    family: Family,
    sample: Sample,
    region: Out[Region],
    axis: Axis,
    threshold: float,
    reach: float,
    fitting: Out[Fitting],
) -> float:
    """Find where the profile falls to `threshold`, about `reach` from the estimate."""
    (other, peak), nodes = _other(family, region, axis, fitting), from_tuple(LOBATTO_NODES)
    least, most = coordinate_limits(axis)
    least = max(least, axis.open_below)
    top, nuisance = coordinate(axis, axis.estimate), other.estimate
    inside, start, stop = top, top + 0.5 * reach, top + 1.5 * reach
    for _ in range(_MOST_WINDOWS):
        start, stop = clip(start, least, most), clip(stop, least, most)
        log_likelihoods = _log_likelihoods(
            method, family, sample, region, axis, (start, stop), nuisance, fitting
        )
        excess = log_likelihoods - threshold
        outside = first_lane(~(excess >= 0.0))
        if outside == WIDTH:
            if stop in (least, most):
                return math.inf if reach > 0.0 else 0.0 if axis.positive else -math.inf
            inside, nuisance = stop, peak.mode[WIDTH - 1]
            start, stop = stop, stop + (stop - top)
        elif outside == 0 and start != inside:
            start, stop = inside, start
        elif outside == 0:
            return value_at(axis, start)  # the crossing is the window's end, but for rounding
        elif is_resolved(excess + threshold) or abs(stop - start) < 1e-6 * abs(start - top):
            if not total(excess) > -math.inf:
                return math.nan
            share = falling_root(excess, nodes[outside - 1], nodes[outside])
            return value_at(axis, start + (stop - start) * share)
        else:
            length, nuisance = stop - start, peak.mode[outside - 1]
            start, stop = start + length * nodes[outside - 1], start + length * nodes[outside]
            inside = start
    return math.nan


@inline
def _find_peak(
    method: Method, family: Family, sample: Sample, region: Out[Region], fitting: Out[Fitting]
) -> float:
    """Maximise over the outer parameter's profile, then polish the inner."""
    inner, outer = inner_and_outer(family, region)
    max_log_likelihood, drift, free = 0.0, 0.0, outer.free
    if free:
        max_log_likelihood, drift = _maximise(method, family, sample, region, outer, fitting)
    if inner.free and not math.isnan(max_log_likelihood):
        if not free:
            inner.estimate, inner.error = fitting.inner.mode[0], fitting.inner.width[0]
        outer.free = 0
        max_log_likelihood, _ = _maximise(method, family, sample, region, inner, fitting)
        outer.free, inner.error = free, math.hypot(inner.error, drift)
    return max_log_likelihood


@fills(Method.profile_by_windows)
def profile_by_windows(
    method: Method,
    family: Family,
    sample: Sample,
    max_log_likelihood: float,
    region: Out[Region],
    fitting: Out[Fitting],
) -> int:
    """Find the maximum unless it is given, then every end."""
    inner, outer = inner_and_outer(family, region)
    if math.isnan(max_log_likelihood):
        start = coordinate(inner, inner.estimate)
        max_log_likelihood = _find_peak(method, family, sample, region, fitting)
        if family.log_scale and abs(coordinate(inner, inner.estimate) - start) > _FARTHEST:
            return codes.NO_ESTIMATE
    if math.isnan(max_log_likelihood) or inner.estimate < inner.open_below:
        return codes.NO_ESTIMATE
    is_open = False
    for axis in (inner, outer):
        if axis.free and axis.given.alpha > 0.0:
            score = critical_score(sample, region, axis, fitting.pivots)
            threshold, reach = max_log_likelihood - 0.5 * score * score, score * axis.error
            axis.low = _end(method, family, sample, region, axis, threshold, -reach, fitting)
            axis.high = math.inf
            if not is_open:
                axis.high = _end(method, family, sample, region, axis, threshold, reach, fitting)
            is_open = axis.low < axis.open_below
    return codes.OK
