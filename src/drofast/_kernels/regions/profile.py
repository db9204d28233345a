"""Maximum-likelihood estimates and profile-likelihood intervals, by Newton's method.

One strip holds a whole difference stencil, so a step costs one evaluation. Whatever does not
settle quickly is left to `profile_windows`.
"""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, from_tuple, lane_numbers, splat, where
from ..machine.scalars import clip
from ..machine.slots import fills
from ..machine.structs import Out
from ..state import codes
from ..state.nodes import Probe
from ..state.pivots import Pivots
from ..state.region import Axis, Region
from ..state.sample import Sample
from ..state.steps import Family, Fitting, Method
from .coordinates import coordinate, inner_and_outer, value_at, values_at
from .likelihood import log_likelihood_at
from .pivots import normal_upper

# Equal steps in the outer parameter are adjacent, since families reuse work between those lanes.
_PEAK_INNER = (0.0, -2.0, -1.0, 1.0, 2.0, 0.0, -1.0, 1.0, 0.0, -1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_PEAK_OUTER = (0.0, 0.0, 0.0, 0.0, 0.0, -1.0, -1.0, -1.0, 1.0, 1.0, 1.0, -2.0, 2.0, 2.0, 2.0, 2.0)
_END_INNER = (0.0, -1.0, 1.0, 0.0, -1.0, 0.0, 1.0, 1.0) * 2
_END_OUTER = (0.0, 0.0, 0.0, -1.0, -1.0, 1.0, 1.0, 1.0) * 2
# Of the stencils, in conditional widths.
_PEAK_SPACING, _END_SPACING = 5e-3, 1e-3
_MOST_STEPS = 14
# The threshold is raised by the factor 1 + this / (uncensored values), for one and two unknowns.
# Two is about the largest Bartlett correction among these families; docs/methods.md has coverage.
CORRECTION = (1.0, 2.0)


@kernel
def _log_likelihoods(
    family: Family,
    sample: Sample,
    region: Region,
    at_inner: Lanes,
    at_outer: Lanes,
    probe: Out[Probe],
) -> Lanes:
    inner, outer = inner_and_outer(family, region)
    inners = values_at(inner, at_inner) if inner.free else splat(inner.estimate)
    outers = values_at(outer, at_outer) if outer.free else splat(outer.estimate)
    return log_likelihood_at(family, sample, region, inner, inners, outers, probe)


@inline
def _is_inside(axis: Axis, position: float, margin: float) -> bool:
    bounded = axis.free and axis.positive
    return not bounded or coordinate(axis, 0.0) + margin < position < 600.0


@inline
def is_allowed(axis: Axis, position: float) -> bool:
    """Tell whether the likelihood may be maximised at this coordinate."""
    given = axis.given
    return (
        not (axis.confined and axis.free)
        or given.safe_low <= value_at(axis, position) <= given.safe_high
    )


@kernel
def find_peak(
    family: Family, sample: Sample, region: Out[Region], fitting: Out[Fitting]
) -> tuple[float, float]:
    """Maximise the log-likelihood, and return it with the estimates' correlation.

    Leaves the conditional widths in the two peaks. NaN, with nothing changed, if it is not found.
    """
    inner, outer = inner_and_outer(family, region)
    u, v = coordinate(inner, fitting.inner.mode[0]), coordinate(outer, outer.estimate)
    unit_u, unit_v = fitting.inner.width[0], outer.error if outer.free else 1.0
    h = _PEAK_SPACING
    for _ in range(_MOST_STEPS):
        if not (_is_inside(inner, u, 0.0) and _is_inside(outer, v, 2.0 * h * unit_v)):
            break
        us, vs = u + h * unit_u * from_tuple(_PEAK_INNER), v + h * unit_v * from_tuple(_PEAK_OUTER)
        f = _log_likelihoods(family, sample, region, us, vs, fitting.probe)
        du = (8.0 * (f[3] - f[2]) - (f[4] - f[1])) / (12.0 * h)
        dv = (8.0 * (f[8] - f[5]) - (f[12] - f[11])) / (12.0 * h)
        uu = (2.0 * f[0] - f[2] - f[3]) / (h * h) if inner.free else 1.0
        vv = (2.0 * f[0] - f[5] - f[8]) / (h * h) if outer.free else 1.0
        uv = (f[7] + f[9] - f[6] - f[10]) / (4.0 * h * h)
        determinant = uu * vv - uv * uv
        if not (uu > 0.0 and vv > 0.0):
            break
        regular = determinant > 1e-3 * uu * vv
        determinant = determinant if regular else 0.1 * uu * vv
        step_u, step_v = (vv * du - uv * dv) / determinant, (uu * dv - uv * du) / determinant
        in_logs = abs(step_u) * unit_u * inner.positive, 2.0 * abs(step_v) * unit_v * outer.positive
        damping = 1.0 / max(1.0, in_logs[0], in_logs[1])
        u, v = u + damping * step_u * unit_u, v + damping * step_v * unit_v
        well_scaled = 0.2 < uu < 5.0 and 0.2 < vv < 5.0
        unit_u, unit_v = unit_u / math.sqrt(uu), unit_v / math.sqrt(vv)
        if (
            regular
            and well_scaled
            and abs(step_u) + abs(step_v) < 1e-5
            and unit_v * outer.positive < 3.0
        ):
            widening = math.sqrt(uu * vv / determinant)
            for axis, position, unit in ((inner, u, unit_u), (outer, v, unit_v)):
                if axis.free:
                    axis.estimate, axis.error = value_at(axis, position), unit * widening
            fitting.inner.width, fitting.outer.width = splat(unit_u), splat(unit_v)
            return f[0] + 0.5 * (step_u * du + step_v * dv), -uv / math.sqrt(uu * vv)
    return math.nan, math.nan


@inline
def _end_step(
    f: Lanes, at: int, threshold: float, for_inner: bool, alone: bool
) -> tuple[float, float, float]:
    """Return Newton's step in both parameters to the profile's threshold, and the slope."""
    h, excess = _END_SPACING, f[at] - threshold
    du, dv = (f[at + 2] - f[at + 1]) / (2.0 * h), (f[at + 5] - f[at + 3]) / (2.0 * h)
    uu, vv = (
        (f[at + 1] + f[at + 2] - 2.0 * f[at]) / (h * h),
        (f[at + 3] + f[at + 5] - 2.0 * f[at]) / (h * h),
    )
    uv = 0.5 * ((f[at + 4] + f[at + 6] - 2.0 * f[at]) / (h * h) - uu - vv)
    own, other, own_curvature, curvature = (du, dv, uu, vv) if for_inner else (dv, du, vv, uu)
    if alone:
        other, uv, curvature = 0.0, 0.0, -1.0
    if not curvature < 0.0:
        return math.nan, math.nan, math.nan
    # The quadratic model's profile, whose root is then found by Halley's method.
    excess, slope = excess - 0.5 * other * other / curvature, own - uv * other / curvature
    step = -excess / slope
    step /= max(1.0 + 0.5 * step * (own_curvature - uv * uv / curvature) / slope, 0.5)
    return step, -(other + uv * step) / curvature, slope


@kernel
def find_ends(
    family: Family,
    sample: Sample,
    for_inner: bool,
    max_log_likelihood: float,
    correlation: float,
    region: Out[Region],
    fitting: Out[Fitting],
) -> bool:
    """Set both ends of one axis's interval, after `find_peak`; False if they did not settle."""
    inner, outer = inner_and_outer(family, region)
    axis, other = (inner, outer) if for_inner else (outer, inner)
    if not (axis.free and axis.given.alpha > 0.0):
        return True
    score = critical_score(sample, region, axis, fitting.pivots)
    threshold, peak = max_log_likelihood - 0.5 * score * score, coordinate(axis, axis.estimate)
    unit_u, unit_v = fitting.inner.width[0], fitting.outer.width[0]
    unit, other_unit = (unit_u, unit_v) if for_inner else (unit_v, unit_u)
    is_low = lane_numbers() < 8.0
    reach = where(is_low, -score, score)
    own = peak + reach * axis.error
    drift = correlation * other.error if other.free else 0.0
    nuisance = coordinate(other, other.estimate) + reach * drift
    for _ in range(_MOST_STEPS):
        for at in (0, 8):
            if not (
                _is_inside(axis, own[at], 0.01 * unit)
                and _is_inside(other, nuisance[at], 0.01 * other_unit)
            ):
                return False
        u, v = (own, nuisance) if for_inner else (nuisance, own)
        us = u + _END_SPACING * unit_u * from_tuple(_END_INNER)
        vs = v + _END_SPACING * unit_v * from_tuple(_END_OUTER)
        f = _log_likelihoods(family, sample, region, us, vs, fitting.probe)
        settled = True
        for at in (0, 8):
            step, other_step, slope = _end_step(f, at, threshold, for_inner, not other.free)
            distance = own[at] - peak
            if not slope * distance < 0.0:
                return False
            settled = settled and abs(step) < 1e-5 and abs(other_step) < 1e-4
            move = clip(step * unit / distance, -0.5, 1.0) * distance
            other_move = other_step * other_unit * (move / (step * unit) if step != 0.0 else 1.0)
            here = ~is_low if at else is_low
            own += where(here, move, 0.0)
            nuisance += where(
                here, clip(other_move, -0.7, 0.7) if other.positive else other_move, 0.0
            )
        if settled and not (is_allowed(other, nuisance[0]) and is_allowed(other, nuisance[8])):
            return False
        if settled:
            axis.low, axis.high = value_at(axis, own[0]), value_at(axis, own[8])
            return True
    return False


@inline
def critical_score(sample: Sample, region: Region, axis: Axis, pivots: Out[Pivots]) -> float:
    """Return the root of twice the drop in the log-likelihood at an interval's ends."""
    correction = CORRECTION[region.first.free & region.second.free]
    return normal_upper(pivots, 0.5 * axis.given.alpha) * math.sqrt(1.0 + correction / sample.n_obs)


@fills(Method.profile)
def profile(
    method: Method, family: Family, sample: Sample, region: Out[Region], fitting: Out[Fitting]
) -> int:
    """Find the peak, then each pair of ends."""
    inner, outer = inner_and_outer(family, region)
    fitting.probe.cache.at = fitting.probe.for_terms.at = splat(math.nan)
    family.peak(sample, region, inner, splat(outer.estimate), fitting.probe.cache, fitting.inner)
    max_log_likelihood, correlation = find_peak(family, sample, region, fitting)
    regular, status = not math.isnan(max_log_likelihood), codes.OK
    for for_inner in (True, False):
        regular = regular and find_ends(
            family, sample, for_inner, max_log_likelihood, correlation, region, fitting
        )
    if not regular:
        status = method.profile_by_windows(
            method, family, sample, max_log_likelihood, region, fitting
        )
    inner.high = math.inf if inner.high > inner.open_beyond else inner.high
    return status


@fills(Method.profile_by_windows)
def defer(
    method: Method,
    family: Family,
    sample: Sample,
    max_log_likelihood: float,
    region: Out[Region],
    fitting: Out[Fitting],
) -> int:
    """Defer the instance, so that the slow search is compiled only once an instance needs it."""
    return codes.DEFERRED
