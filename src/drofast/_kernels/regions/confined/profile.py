"""Find the highest peak; then its intervals by Newton's method, if it is a regular one."""

import math

from ...machine.compile import inline, kernel
from ...machine.lanes import WIDTH, Lanes, first_lane, largest, splat, where
from ...machine.slots import fills
from ...machine.structs import Out
from ...state import codes
from ...state.region import Region
from ...state.sample import Sample
from ...state.steps import Family, Fitting, Method
from ..coordinates import coordinate, inner_and_outer
from ..profile import find_ends, find_peak, is_allowed
from .log_likelihoods import log_likelihoods_along, safe_values
from .starts import approach_peak, scatter


@kernel
def _climb_from(
    family: Family,
    sample: Sample,
    start: tuple[float, float, float],
    region: Out[Region],
    fitting: Out[Fitting],
) -> tuple[float, float]:
    """Return the log-likelihood reached, and the estimates' correlation or NaN if irregular."""
    log_likelihood = approach_peak(family, sample, start, region, fitting.probe)
    inner, outer = inner_and_outer(family, region)
    rough = inner.estimate, outer.estimate
    fitting.inner.mode, fitting.inner.width = splat(inner.estimate), splat(inner.width)
    outer.error = outer.width
    max_log_likelihood, correlation = find_peak(family, sample, region, fitting)
    regular = max_log_likelihood >= log_likelihood - 1e-9
    for axis, width in ((inner, fitting.inner.width[0]), (outer, fitting.outer.width[0])):
        # On a kink, differences find a width that is far too small.
        fits = is_allowed(axis, coordinate(axis, axis.estimate)) and width > 0.05 * axis.width
        regular = regular and (fits or not axis.free)
    if regular:
        inner.width, outer.width = fitting.inner.width[0], fitting.outer.width[0]
        return max_log_likelihood, correlation
    inner.estimate, outer.estimate = rough
    inner.error, outer.error = inner.width, outer.width
    return log_likelihood, math.nan


@inline
def _position(region: Region, log_likelihood: float) -> tuple[float, float, float]:
    first, second = region.first, region.second
    return coordinate(first, first.estimate), coordinate(second, second.estimate), log_likelihood


@inline
def _across_a_valley(
    family: Family,
    sample: Sample,
    region: Region,
    trials: tuple[Lanes, Lanes, Lanes],
    fitting: Out[Fitting],
) -> int:
    """Return the best trial from which the way to the estimates leads downhill; WIDTH for none."""
    (us, vs, log_likelihoods), (u, v, _) = trials, _position(region, 0.0)
    apart = splat(-math.inf)
    for share in (0.15, 0.5):
        others = safe_values(region.second, vs + share * (v - vs))
        between = log_likelihoods_along(
            family, sample, region, region.first, us + share * (u - us), others, fitting.probe
        )
        apart = where(between < log_likelihoods - 1e-3, log_likelihoods, apart)
    return first_lane((apart == largest(apart)) & (apart > -math.inf))


@fills(Method.profile)
def profile_within(
    method: Method, family: Family, sample: Sample, region: Out[Region], fitting: Out[Fitting]
) -> int:
    """Climb from the best of many trials, and from a rival's if they suggest a second peak."""
    us, vs, log_likelihoods = trials = scatter(family, sample, region, fitting.probe)
    lane = first_lane(log_likelihoods == largest(log_likelihoods))
    if not abs(log_likelihoods[lane]) < math.inf:
        return codes.NOT_CONVERGED
    max_log_likelihood, correlation = _climb_from(
        family, sample, (us[lane], vs[lane], log_likelihoods[lane]), region, fitting
    )
    lane = _across_a_valley(family, sample, region, trials, fitting)
    if lane < WIDTH:
        runner_up = _position(region, max_log_likelihood)
        max_log_likelihood, correlation = _climb_from(
            family, sample, (us[lane], vs[lane], log_likelihoods[lane]), region, fitting
        )
        if max_log_likelihood < runner_up[2] - 1e-9:
            winner, runner_up = runner_up, _position(region, max_log_likelihood)
            max_log_likelihood, correlation = _climb_from(family, sample, winner, region, fitting)
        apart = False
        for axis in (region.first, region.second):
            gap = abs(runner_up[axis.index] - coordinate(axis, axis.estimate))
            apart = apart or (axis.free > 0 and gap > 2.0 * axis.error)
        if apart and runner_up[2] > max_log_likelihood - 30.0:
            region.first.rival, region.second.rival = runner_up[0], runner_up[1]
    if math.isnan(correlation):
        return method.profile_by_windows(method, family, sample, math.nan, region, fitting)
    regular = True
    for for_inner in (True, False):
        regular = (
            find_ends(family, sample, for_inner, max_log_likelihood, correlation, region, fitting)
            and regular
        )
    return (
        codes.OK
        if regular
        else method.profile_by_windows(method, family, sample, max_log_likelihood, region, fitting)
    )
