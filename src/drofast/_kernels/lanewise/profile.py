"""Maximum-likelihood estimates and profile intervals, by Newton's method in both coordinates."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import (
    Lanes,
    Mask,
    any_lane,
    lane_numbers,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from ..machine.slots import fills
from ..machine.spans import load, scratch
from ..machine.structs import Out
from ..regions.coordinates import inner_and_outer
from ..regions.profile import CORRECTION
from ..state.cohort import Cohort
from ..state.steps import Instance
from .coordinates import inner_coordinate, outer_coordinate, outer_floor, point_value
from .memory import get, put

# Of the differences, in widths. A larger sample's likelihood is smoother, and has more rounding.
_PEAK_SPACING, _END_SPACING, _TYPICAL_SIZE = 2e-3, 1e-4, 40.0
_OFFSETS = (0.0, 1.0, -1.0)
_MOST_STEPS = 30
# A step this short, in widths, is the last. The maximum is then polished once; the error at the
# end of an interval is the cube.
_AT_MAXIMUM, _AT_END = 3e-3, 2e-3
_POLISH = 3e-4  # a longer step then shows that the differences cannot be trusted
_AT_THE_FLOOR = 2.8  # the stretch of a likelihood that is cut off there, and so is no bell
_FAR_FROM_RIDGE = 3.0  # in the log-likelihood
_WIDEST = 3.0  # of a log's standard error; beyond it the likelihood is nearly flat


@inline
def _clip(values: Lanes, low: float, high: float) -> Lanes:
    return minimum(maximum(values, low), high)


@kernel
def _derivatives(
    instance: Instance, u: Lanes, v: Lanes, spacing: float, cohort: Out[Cohort]
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Return the log-likelihood, its two slopes and three negated curvatures, all in widths."""
    line = cohort.probe
    h = spacing * sqrt(sqrt(maximum(cohort.data.n_obs * (1.0 / _TYPICAL_SIZE), 1.0)))
    per_h = 1.0 / h
    along, across = h * cohort.maximum.inner.width, h * cohort.maximum.outer.width
    inner, outer = inner_and_outer(instance.family, instance.region)
    inner_free, outer_free = inner.unknown, outer.unknown
    for point in range(3 if inner_free else 1):
        at = u + _OFFSETS[point] * along
        put(line.inners, point, at)
        put(line.values, point, point_value(instance.family, cohort.data, at))
    line.outer, line.size = v, 3 if inner_free else 1
    cohort.log_likelihood(line, cohort)
    log_likelihood, right, left = (
        get(line.log_likelihoods, 0),
        get(line.log_likelihoods, 1),
        get(line.log_likelihoods, 2),
    )
    du, dv, uu, vv, uv = splat(0.0), splat(0.0), splat(1.0), splat(1.0), splat(0.0)
    if inner_free:
        du, uu = (
            (right - left) * 0.5 * per_h,
            ((log_likelihood - left) + (log_likelihood - right)) * (per_h * per_h),
        )
    if outer_free:
        line.outer, line.size = v - across, 1
        cohort.log_likelihood(line, cohort)
        down = get(line.log_likelihoods, 0)
        line.outer, line.size = v + across, 2 if inner_free else 1
        cohort.log_likelihood(line, cohort)
        up = get(line.log_likelihoods, 0)
        dv, vv = (
            (up - down) * 0.5 * per_h,
            ((log_likelihood - down) + (log_likelihood - up)) * (per_h * per_h),
        )
        if inner_free:
            uv = ((right - log_likelihood) - (get(line.log_likelihoods, 1) - up)) * (per_h * per_h)
    return log_likelihood, du, dv, uu, vv, uv


@kernel
def _find_maximum(instance: Instance, active: Mask, cohort: Out[Cohort]) -> None:
    """Maximise the likelihood from the family's start, halving any step that goes downhill."""
    found, floor = cohort.maximum, outer_floor(cohort.data)
    inner, outer = inner_and_outer(instance.family, instance.region)
    u, v = where(active, found.inner.at, 0.0), where(active, found.outer.at, 0.0)
    best, move_u, move_v = splat(-math.inf), splat(0.0), splat(0.0)
    found.log_likelihood = splat(math.nan)
    for _ in range(_MOST_STEPS):
        if not any_lane(active):
            break
        unit_u, unit_v = found.inner.width, found.outer.width
        log_likelihood, du, dv, uu, vv, uv = _derivatives(instance, u, v, _PEAK_SPACING, cohort)
        is_worse = ~(log_likelihood >= best - 1e-6 - 1e-14 * abs(best))
        is_regular = (uu > 0.0) & (uu * vv - uv * uv > 1e-4 * uu * vv) & (vv > 0.0)
        uu, vv = maximum(abs(uu), 1e-4), maximum(abs(vv), 1e-4)
        correlation = -uv / sqrt(uu * vv)
        correlation = where(is_regular, correlation, _clip(correlation, -0.9, 0.9))
        uv, determinant = -correlation * sqrt(uu * vv), uu * vv * (1.0 - correlation * correlation)
        step_v = maximum((uu * dv - uv * du) / determinant, (floor - v) / unit_v)
        step_u = (du - uv * step_v) / uu
        in_logs = abs(step_u) * unit_u * inner.positive, 2.0 * abs(step_v) * unit_v
        damping = 1.0 / maximum(maximum(in_logs[0], in_logs[1]), 1.0)
        move_u = where(is_worse, 0.5 * move_u, damping * step_u * unit_u)
        move_v = where(is_worse, 0.5 * move_v, damping * step_v * unit_v)
        u = where(active, u + where(is_worse, -move_u, move_u), u)
        v = where(active, maximum(v + where(is_worse, -move_v, move_v), floor), v)
        rescaled = active & ~is_worse
        found.inner.width = where(rescaled, unit_u * _clip(1.0 / sqrt(uu), 0.1, 3.0), unit_u)
        found.outer.width = where(rescaled, unit_v * _clip(1.0 / sqrt(vv), 0.1, 3.0), unit_v)
        is_scaled = (uu > 0.2) & (uu < 5.0) & (vv > 0.2) & (vv < 5.0)
        arrived = rescaled & is_regular & is_scaled & (abs(step_u) + abs(step_v) < _AT_MAXIMUM)
        found.log_likelihood = where(arrived, log_likelihood, found.log_likelihood)
        best = where(is_worse, best, log_likelihood)
        widest = maximum(found.outer.width * outer.unknown, found.inner.width * inner.positive)
        found.log_likelihood = where(widest < _WIDEST, found.log_likelihood, math.nan)
        active = active & ~arrived & (best > -math.inf) & (widest < _WIDEST)
    found.inner.at, found.outer.at = u, v


@kernel
def _polish(instance: Instance, cohort: Out[Cohort]) -> None:
    """Take one more step, with the differences' error removed by Richardson's extrapolation."""
    found, floor = cohort.maximum, outer_floor(cohort.data)
    u, v, unit_u, unit_v = found.inner.at, found.outer.at, found.inner.width, found.outer.width
    log_likelihood, du, dv, uu, vv, uv = _derivatives(instance, u, v, _PEAK_SPACING, cohort)
    wide = _derivatives(instance, u, v, 2.0 * _PEAK_SPACING, cohort)
    du, dv, uv = du + (du - wide[1]) / 3.0, dv + (dv - wide[2]) / 3.0, 2.0 * uv - wide[5]
    step_v = maximum((uu * dv - uv * du) / (uu * vv - uv * uv), (floor - v) / unit_v)
    step_u = (du - uv * step_v) / uu
    is_found = (found.log_likelihood == found.log_likelihood) & (
        abs(step_u) + abs(step_v) < _POLISH
    )
    found.log_likelihood = where(
        is_found, log_likelihood + 0.5 * (step_u * du + step_v * dv), math.nan
    )
    found.inner.at = where(is_found, u + step_u * unit_u, u)
    found.outer.at = where(is_found, maximum(v + step_v * unit_v, floor), v)
    found.correlation = -uv / sqrt(uu * vv)
    widening = 1.0 / sqrt(1.0 - found.correlation * found.correlation)
    found.inner.error, found.outer.error = unit_u * widening, unit_v * widening


@inline
def _in_turn(is_first: Mask, first: Lanes, second: Lanes) -> tuple[Lanes, Lanes]:
    return where(is_first, first, second), where(is_first, second, first)


@kernel
def _find_end(instance: Instance, for_inner: Mask, score: Lanes, cohort: Out[Cohort]) -> Lanes:
    """Return the end that lies `score` standard errors away if the likelihood is normal."""
    found, inner = cohort.maximum, inner_and_outer(instance.family, instance.region)[0]
    peak, other_peak = _in_turn(for_inner, found.inner.at, found.outer.at)
    width, other_width = _in_turn(for_inner, found.inner.width, found.outer.width)
    error, other_error = _in_turn(for_inner, found.inner.error, found.outer.error)
    floor, other_floor = _in_turn(for_inner, splat(-math.inf), outer_floor(cohort.data))
    farthest = where(for_inner, 0.7, 0.7 if inner.positive else math.inf)
    active = (found.log_likelihood == found.log_likelihood) & (score != 0.0)
    target, end = found.log_likelihood - 0.5 * score * score, splat(math.nan)
    at = where(active, maximum(peak + score * error, floor), peak)
    drift = found.correlation * (at - peak) / error * other_error
    nuisance = where(active, maximum(other_peak + drift, other_floor), other_peak)
    for _ in range(_MOST_STEPS):
        if not any_lane(active):
            break
        u, v = _in_turn(for_inner, at, nuisance)
        log_likelihood, du, dv, uu, vv, uv = _derivatives(instance, u, v, _END_SPACING, cohort)
        slope, other_slope = _in_turn(for_inner, du, dv)
        curvature, other_curvature = _in_turn(for_inner, uu, vv)
        # The profile of the quadratic model, with the other coordinate kept above its floor.
        is_concave, room = other_curvature > 0.0, (other_floor - nuisance) / other_width
        other_curvature = maximum(abs(other_curvature), 1e-6)
        is_held = other_slope / other_curvature < room
        climb = where(is_held, room, other_slope / other_curvature)
        gain = climb * (other_slope - 0.5 * other_curvature * climb)
        excess = log_likelihood - target + gain
        slope, curvature = (
            slope - uv * climb,
            curvature - where(is_held, 0.0, uv * uv / other_curvature),
        )
        step = -excess / slope
        step /= 0.5 + sqrt(
            maximum(0.25 - 0.5 * step * curvature / slope, 0.0)
        )  # the model's own root
        is_downhill, distance = slope * score < 0.0, at - peak
        is_floored = (at <= floor) & (excess > -1e-9) & (score < 0.0)
        move = _clip(where(is_downhill, step * width / distance, excess), -0.5, 1.0) * distance
        # Far from the ridge the model overrates the profile, and would lead ever farther out.
        is_astray = (gain > _FAR_FROM_RIDGE) & (move * score > 0.0)
        move = where(is_floored | is_astray, 0.0, maximum(move, floor - at))
        other_move = (
            climb - where(is_held, 0.0, uv * move / width / other_curvature)
        ) * other_width
        is_near = abs(other_move) < _AT_END * other_width
        is_near = is_near & ((other_move >= other_floor - nuisance) | is_held)
        is_on_target = (
            abs(log_likelihood - target) + abs(gain) < 0.1
        )  # whatever rounding does to the model
        arrived = is_downhill & is_concave & is_near & is_on_target & (abs(step) < _AT_END)
        arrived = active & (arrived | (is_floored & (is_near | (log_likelihood > target))))
        other_move = minimum(maximum(other_move, -farthest), farthest)
        end = where(arrived, where(is_floored, floor, at + move), end)
        active = active & ~arrived & (abs(move + other_move) < math.inf)
        at = where(active, maximum(at + move, floor), at)
        nuisance = where(active, maximum(nuisance + other_move, other_floor), nuisance)
    return end


@fills(Cohort.profile)
def profile(instance: Instance, cohort: Out[Cohort]) -> None:
    """Find the maximum and the profile intervals, with the threshold of `regions.profile`."""
    cases, data, found = cohort.cases, cohort.data, cohort.maximum
    inner, outer = inner_and_outer(instance.family, instance.region)
    if not inner.unknown:
        found.inner.at = inner_coordinate(inner, data, load(cases.inner.known, 0))
        found.inner.width = splat(1.0)
    if not outer.unknown:
        found.outer.at = outer_coordinate(outer, data, load(cases.outer.known, 0))
        found.outer.width = splat(1.0)
    has_start = abs(found.inner.at + found.outer.at) + found.inner.width < math.inf
    _find_maximum(instance, has_start & (load(cases.taken, 0) > 0.0), cohort)
    _polish(instance, cohort)
    raised = sqrt(1.0 + CORRECTION[inner.unknown & outer.unknown] / data.n_obs)
    inner_score, outer_score = (
        raised * load(cases.inner.score, 0),
        raised * load(cases.outer.score, 0),
    )
    ends = scratch(4)
    for turn in range(1 if cohort.is_alone else 4):  # a lone instance has an end in each lane
        which = minimum(lane_numbers(), 3.0) if cohort.is_alone else splat(float(turn))
        score = where(which < 2.0, inner_score, outer_score)
        end = _find_end(
            instance, which < 2.0, where((which == 0.0) | (which == 2.0), -score, score), cohort
        )
        for lane in range(4 if cohort.is_alone else 1):
            put(ends, turn + lane, splat(end[lane]) if cohort.is_alone else end)
    found.inner.low, found.inner.high = get(ends, 0), get(ends, 1)
    found.outer.low, found.outer.high = get(ends, 2), get(ends, 3)
    is_found = (inner_score == 0.0) | (found.inner.low < found.inner.high)
    is_found = is_found & ((outer_score == 0.0) | (found.outer.low < found.outer.high))
    found.stretch = where(found.outer.low <= outer_floor(data), _AT_THE_FLOOR, 1.0)
    for own, score in ((found.inner, inner_score), (found.outer, outer_score)):
        reach = maximum(own.high - own.at, own.at - own.low)
        found.stretch = maximum(found.stretch, reach / (score * own.error))
    farthest = maximum(maximum(abs(found.inner.at), abs(found.inner.low)), abs(found.inner.high))
    found.log_likelihood = where(is_found & (farthest < data.reach), found.log_likelihood, math.nan)
