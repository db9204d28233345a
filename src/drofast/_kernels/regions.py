"""From an instance's sample to its region, and to the domain that a method works on."""

import math

from . import codes, steps
from .machine.compile import inline
from .machine.slots import fills
from .machine.structs import floats_of, part, prefetch
from .scalars import clip
from .state import Axis, Case

# A point this many steps outside an interval, by rounding alone, still counts as inside.
GRID_SLACK = 1e-9
# Short rows are read in bursts that the processor does not anticipate.
_READ_AHEAD = 400


@inline
def load_settings(case: Case) -> None:
    """Copy the numbers that differ between instances into the case."""
    targets = case.batch.varying_targets
    fields = floats_of(case)
    for column in range(len(targets)):
        fields[targets[column]] = case.batch.varying[case.index * len(targets) + column]


@inline
def point_at_sample(case: Case) -> None:
    """Make `case.sample` the row of the present instance."""
    batch = case.batch
    start, length = case.index * batch.row_stride, batch.row_length
    if len(batch.row_edges):
        start = batch.row_edges[2 * case.index]
        length = batch.row_edges[2 * case.index + 1] - start
    case.sample = part(batch.values, start, length)
    if len(batch.flags):
        case.flags = part(batch.flags, start, length)
    case.work += length >> 6
    prefetch(batch.values, start + _READ_AHEAD)
    prefetch(batch.values, start + _READ_AHEAD + 8)
    prefetch(batch.values, start + _READ_AHEAD + 16)


@inline
def _grid_point(axis: Axis, index: float) -> float:
    return min(axis.safe_low + index * axis.step, axis.safe_high)


@inline
def grid_index_below(axis: Axis, value: float) -> float:
    """Index of the last grid point at or below a value."""
    return float(math.floor((value - axis.safe_low) / axis.step + GRID_SLACK))


@inline
def _shrink_to_grid(case: Case, axis: Axis) -> None:
    first = float(math.ceil((axis.low - axis.safe_low) / axis.step - GRID_SLACK))
    last = grid_index_below(axis, axis.high)
    if first > last:
        case.status = codes.EMPTY_REGION
        nearest = grid_index_below(axis, 0.5 * (axis.low + axis.high + axis.step))
        highest = grid_index_below(axis, clip(axis.ceiling, axis.safe_low, axis.safe_high))
        first = last = min(nearest, highest)
    axis.low = axis.start = _grid_point(axis, first)
    axis.high = axis.stop = _grid_point(axis, last)


@inline
def _intersect(case: Case, axis: Axis) -> None:
    """Equation 7, cut to the safe interval."""
    if not axis.unknown or case.status >= codes.DEGENERATE:
        axis.low = axis.high = axis.start = axis.stop = clip(
            axis.estimate, axis.safe_low, axis.safe_high
        )
        return
    low, high = (
        clip(axis.low, axis.given_low, math.inf),
        clip(axis.high, -math.inf, axis.given_high),
    )
    if not clip(low, axis.safe_low, math.inf) <= clip(high, -math.inf, axis.safe_high):
        low = high = 0.5 * low + 0.5 * high
        case.status = codes.NOT_CONVERGED if math.isnan(low) else codes.EMPTY_REGION
    axis.low = axis.start = clip(low, axis.safe_low, axis.safe_high)
    axis.high = axis.stop = clip(high, axis.safe_low, axis.safe_high)
    if (axis.high == math.inf or axis.low == -math.inf) and not case.plugs_in:
        case.status = codes.UNBOUNDED_REGION
    if axis.step > 0.0 and case.status <= codes.LAST_SUCCESS:
        _shrink_to_grid(case, axis)


@inline
def _settle_constant_sample(case: Case) -> None:
    """Call the instance degenerate if no spread is admissible; else pin it to the nearest."""
    spread = case.first if case.inner_is_second else case.second
    nearest = clip(spread.estimate, spread.given_low, spread.given_high)
    nearest = clip(nearest, spread.safe_low, spread.safe_high)
    if nearest == spread.estimate:
        case.status = codes.NO_ESTIMATE if case.limit_count else codes.DEGENERATE
        return
    if spread.alpha > 0.0:
        spread.low = spread.high = spread.estimate
    spread.estimate, spread.free = nearest, 0


@inline
def _reset(axis: Axis) -> None:
    axis.free, axis.estimate = axis.unknown, axis.safe_low
    axis.low, axis.high, axis.ceiling = -math.inf, math.inf, math.inf


@inline
def _find_region(case: Case) -> None:
    _reset(case.first)
    _reset(case.second)
    if case.uses_data:
        point_at_sample(case)
        if len(case.batch.flags):
            steps.split_censored(case)
        if case.status == codes.OK:
            steps.summarise(case)
        if math.isnan(case.first.given_low) and case.status == codes.OK:
            case.status = codes.TOO_FEW_OBSERVATIONS  # for another estimator
        if case.status == codes.OK and not math.isnan(case.constant):
            _settle_constant_sample(case)
        if case.status == codes.OK and (
            case.plugs_in or case.first.alpha + case.second.alpha > 0.0
        ):
            if case.n_obs:
                steps.intervals(case)
            else:
                case.status = codes.ALL_CENSORED
    _intersect(case, case.first)
    _intersect(case, case.second)


@inline
def _inscribe_ball(case: Case) -> None:
    """Remark 3's ball, where the region has two dimensions; the domain becomes its bounding box."""
    first, second = case.first, case.second
    if first.high > first.low and second.high > second.low:
        case.radius = 0.5 * math.hypot(first.high - first.low, second.high - second.low)
        for axis in (first, second):
            middle = 0.5 * axis.low + 0.5 * axis.high
            axis.start = max(middle - case.radius, axis.safe_low)
            axis.stop = min(middle + case.radius, axis.safe_high)
            if axis.step > 0.0:
                steps_out = math.floor((axis.low - axis.start) / axis.step + GRID_SLACK)
                axis.start = axis.low - steps_out * axis.step
                axis.stop = _grid_point(axis, grid_index_below(axis, axis.stop))


@inline
def _cut_to_ceiling(case: Case, axis: Axis) -> None:
    if axis.ceiling < axis.start:
        case.status = codes.EMPTY_REGION
        axis.low = axis.high = axis.stop = axis.start
        case.radius = 0.0
    elif axis.ceiling < axis.stop:
        axis.stop = axis.ceiling
        if axis.step > 0.0:
            axis.stop = _grid_point(axis, grid_index_below(axis, axis.ceiling))


@inline
def _find_domain(case: Case) -> None:
    first, second = case.first, case.second
    if case.plugs_in:
        for axis in (first, second):
            point = axis.estimate if math.isnan(axis.given_estimate) else axis.given_estimate
            if case.plugs_in_center:
                point = 0.5 * axis.low + 0.5 * axis.high
            axis.start = axis.stop = clip(point, axis.safe_low, axis.safe_high)
    case.radius = 0.0
    if case.ball:
        _inscribe_ball(case)
    if case.weighs_by_likelihood:
        _cut_to_ceiling(case, first)
    # Working from a nearby origin keeps data like 1e9 +- 1 as accurate as data around zero.
    origin = clip(first.estimate, first.start, first.stop) if case.has_location else 0.0
    case.origin = first.origin = origin
    first.start -= origin
    first.stop -= origin


@inline
def _write_region(case: Case, axis: Axis) -> None:
    if axis.unknown:
        found = case.status <= codes.LAST_SUCCESS
        axis.low_out[case.index] = axis.low if found else math.nan
        axis.high_out[case.index] = axis.high if found else math.nan


@fills(steps.locate)
def locate(case: Case) -> None:
    """Find the instance's region and domain, and write out the region."""
    load_settings(case)
    case.status, case.n_obs, case.nfev = codes.OK, 0, 0
    case.constant = case.x = math.nan
    _find_region(case)
    if case.status <= codes.EMPTY_REGION:
        _find_domain(case)
    _write_region(case, case.first)
    _write_region(case, case.second)
    case.batch.n_obs[case.index] = case.n_obs + case.n_censored
