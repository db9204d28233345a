"""From an instance's inputs to its region and its domain."""

import math

from ..machine.compile import inline
from ..machine.scalars import clip
from ..machine.slots import fills
from ..machine.spans import part
from ..machine.structs import Out
from ..samples.batch import find_row, load_settings
from ..samples.details import fits_one_value
from ..state import codes
from ..state.batch import Inputs
from ..state.region import Axis, Given, Region
from ..state.steps import Family, Fitting, Instance, Method
from .coordinates import coordinate, inner_and_outer
from .domain import cut_to_prior, find_domain, grid_index_above, grid_index_below, grid_point


@inline
def _shrink_to_grid(axis: Out[Axis], status: int) -> int:
    given = axis.given
    first, last = grid_index_above(given, axis.low), grid_index_below(given, axis.high)
    if first > last:
        status = codes.EMPTY_REGION
        nearest = grid_index_below(given, 0.5 * (axis.low + axis.high + given.step))
        first = last = min(nearest, grid_index_below(given, _made_safe(given, axis.ceiling)))
    axis.low = axis.start = grid_point(given, first)
    axis.high = axis.stop = grid_point(given, last)
    return status


@inline
def _made_safe(given: Given, value: float) -> float:
    return clip(value, given.safe_low, given.safe_high)


@inline
def _intersect(method: Method, axis: Out[Axis], status: int) -> int:
    """Intersect the intervals, as in the paper's Equation 7, and cut them to the safe interval."""
    given = axis.given
    if not axis.unknown or status >= codes.DEGENERATE:
        axis.low = axis.high = axis.start = axis.stop = _made_safe(given, axis.estimate)
        return status
    low, high = clip(axis.low, given.low, math.inf), clip(axis.high, -math.inf, given.high)
    if not clip(low, given.safe_low, math.inf) <= clip(high, -math.inf, given.safe_high):
        low = high = 0.5 * low + 0.5 * high
        status = codes.NOT_CONVERGED if math.isnan(low) else codes.EMPTY_REGION
    axis.low = axis.start = _made_safe(given, low)
    axis.high = axis.stop = _made_safe(given, high)
    if (axis.high == math.inf or axis.low == -math.inf) and not method.plugs_in:
        return codes.UNBOUNDED_REGION
    if given.step > 0.0 and status <= codes.LAST_SUCCESS:
        return _shrink_to_grid(axis, status)
    return status


@inline
def _pin_spread(spread: Out[Axis]) -> bool:
    """Give a constant sample the nearest admissible spread. Return False if none is needed."""
    given = spread.given
    nearest = _made_safe(given, clip(spread.estimate, given.low, given.high))
    if nearest == spread.estimate:
        return False
    if given.alpha > 0.0:
        spread.low = spread.high = spread.estimate
    spread.estimate, spread.free = nearest, 0
    return True


@inline
def _reset_axis(method: Method, axis: Out[Axis]) -> None:
    axis.point = 0.0 if method.uses_data or method.plugs_in else math.nan
    axis.free, axis.estimate, axis.origin = axis.unknown, axis.given.safe_low, 0.0
    axis.low, axis.high, axis.open_below = -math.inf, math.inf, -math.inf
    axis.ceiling = axis.open_beyond = math.inf


@inline
def _needs_intervals(method: Method, region: Region) -> bool:
    return bool(method.plugs_in) or region.first.given.alpha + region.second.given.alpha > 0.0


@inline
def _can_collapse(family: Family, region: Region) -> bool:
    """Tell whether the unknown parameters can put all the mass at any one value."""
    return bool(region.first.free & region.second.free) and not (family.is_users or family.has_kink)


@inline
def _estimate(inputs: Inputs, index: int, instance: Out[Instance], fitting: Out[Fitting]) -> int:
    """Read the sample, and set each axis's estimate and own interval."""
    family, method, sample, region = (
        instance.family,
        instance.method,
        instance.sample,
        instance.region,
    )
    start, length = find_row(inputs, index)
    sample.row, status = part(inputs.values, start, length), codes.OK
    fitting.probe.work += length >> 4
    if method.sorts_out:
        status = method.sort_out(family, region, inputs, start, sample)
    if status == codes.OK:
        status = family.summarise(region, sample)
    if status == codes.OK:
        status = family.estimate(sample, region)
    if status != codes.OK:
        return status
    if math.isnan(region.first.given.low):
        return codes.TOO_FEW_OBSERVATIONS  # for another estimator
    spread = region.first if family.inner_is_second else region.second
    if not math.isnan(sample.constant) and sample.has_intervals:
        return codes.NO_ESTIMATE
    if not math.isnan(sample.constant) and not _pin_spread(spread):
        return codes.NO_ESTIMATE if sample.limits.size else codes.DEGENERATE
    needed = _needs_intervals(method, region)
    starts = region.first.estimate, region.second.estimate, region.first.error, region.second.error
    status = codes.NO_PIVOT if sample.n_obs else codes.ALL_CENSORED
    if sample.n_obs and not sample.has_intervals:
        status = family.intervals(sample, region, fitting.pivots)
    elif sample.n_obs and _can_collapse(family, region) and fits_one_value(inputs, start, length):
        status = codes.NO_ESTIMATE
    if status == codes.NO_PIVOT:
        status = method.profile(method, family, sample, region, fitting)
    if needed or status == codes.OK or status == codes.DEFERRED:
        return status
    region.first.estimate, region.second.estimate, region.first.error, region.second.error = starts
    region.first.point = region.second.point = math.nan  # the method can do without
    return codes.OK


@inline
def _choose_point(method: Method, axis: Out[Axis]) -> None:
    point = axis.estimate if math.isnan(axis.given.estimate) else axis.given.estimate
    if method.plugs_in_center:
        point = 0.5 * axis.low + 0.5 * axis.high
    if not math.isnan(axis.point):
        axis.point = _made_safe(axis.given, point)


@inline
def reset(instance: Out[Instance]) -> None:
    """Forget the last instance's sample and region."""
    instance.sample.n_obs, instance.sample.constant = 0.0, math.nan
    _reset_axis(instance.method, instance.region.first)
    _reset_axis(instance.method, instance.region.second)


@inline
def conclude(method: Method, region: Out[Region], status: int) -> int:
    """Build the region and the domain from the estimates and the family's own intervals."""
    status = _intersect(method, region.first, status)
    status = _intersect(method, region.second, status)
    _choose_point(method, region.first)
    _choose_point(method, region.second)
    if status <= codes.EMPTY_REGION:
        return max(status, find_domain(method, region))
    return status


@fills(Method.locate)
def locate(inputs: Inputs, index: int, instance: Out[Instance], fitting: Out[Fitting]) -> int:
    """Estimate, intersect the intervals, and find the domain."""
    load_settings(inputs, index, instance)
    reset(instance)
    method = instance.method
    status = _estimate(inputs, index, instance, fitting) if method.uses_data else codes.OK
    return conclude(method, instance.region, status)


@inline
def _log_length(axis: Axis) -> float:
    return coordinate(axis, axis.high) - coordinate(axis, axis.low)


@inline
def admit(instance: Out[Instance]) -> int:
    """Make the last checks of a domain."""
    family, method, region = instance.family, instance.method, instance.region
    inner, outer = inner_and_outer(family, region)
    if instance.sample.n_obs < method.enough:
        offset = _log_length(outer) if family.outer_offsets_inner else 0.0
        if _log_length(inner) - offset > method.most_log_width:
            return codes.WIDE_REGION
    if outer.start <= family.finite_mean_above:
        return codes.INFINITE_MEAN
    if not instance.rule.adaptive:
        return codes.OK
    return cut_to_prior(region.first) or cut_to_prior(region.second)
