"""Newton's method on the objective's slope, inside a bracket that only shrinks."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, Mask, any_lane, maximum, minimum, splat, where
from ..machine.spans import load
from ..machine.structs import Out
from ..special.elementary import log1p
from ..state.cohort import Cohort, Mesh, Totals
from ..state.steps import Instance
from .objective import spread_at

_MOST_STEPS = 16
# A step this short, in spreads, may be the last: on the coarse rule, and on the cubature.
ON_COARSE_RULE, BY_HALLEY = 2e-2, 1.5e-3
_STEP_ERROR = 2e-8  # that the last step on the cubature may leave, in spreads


@inline
def evaluate_at(
    instance: Instance, x: Lanes, active: Mask, mesh: Out[Mesh], cohort: Out[Cohort]
) -> None:
    """Set the totals at x. Only the active lanes count it as an evaluation."""
    cohort.descent.x = x
    cohort.descent.nfev += where(active, 1.0, 0.0)
    cohort.evaluate(instance, mesh, cohort)


@inline
def quantile_step(instance: Instance, cohort: Cohort) -> Lanes:
    """Take Halley's step on the log of the smaller tail, as `losses.newsvendor` does."""
    at, cases = cohort.descent.totals, cohort.cases
    overage, underage = load(cases.first_cost, 0), load(cases.second_cost, 0)
    cost = -overage if instance.family.has_kink else where(overage <= underage, -overage, underage)
    rate = at.curvature / (cost + at.slope)
    step = -log1p(at.slope / cost) / rate
    if instance.family.discrete:
        return step
    correction = 0.5 * step * (at.third_derivative / at.curvature - rate)
    return where(abs(correction) < 0.5, step / (1.0 + correction), step)


@inline
def _rate_step(skew: Lanes, skew_error: Lanes, spread: Lanes, at: Totals) -> tuple[Lanes, Lanes]:
    """Return Halley's step, and its error if the skew is wrong by the share `skew_error`."""
    step = where(at.curvature > 0.0, -at.slope / at.curvature, math.nan)
    error = 0.5 * minimum(splat(1.0), skew_error + 0.01) * (abs(skew) + 2.0 / spread) * step * step
    return step / maximum(1.0 + 0.5 * skew * step, 0.5), error


@kernel
def descend(
    instance: Instance,
    bracket: tuple[Lanes, Lanes],
    active: Mask,
    tolerance: float,
    coarse_curvature: tuple[Lanes, Lanes],
    mesh: Out[Mesh],
    cohort: Out[Cohort],
) -> None:
    """Move from `descent.x` to where the slope changes sign, or to the end that it points to.

    `coarse_curvature` holds a cost rate's curvature there, or NaN, and its relative growth.
    """
    descent, spread = cohort.descent, spread_at(instance, cohort.descent)
    (start, stop), x, stride = bracket, descent.x, 4.0 * descent.width
    low, high = splat(-math.inf), splat(math.inf)  # the slope's sign is known at these
    (curvature, skew), at, before = coarse_curvature, descent.totals, x
    most_error = _STEP_ERROR if tolerance <= BY_HALLEY else math.inf
    descent.step = splat(math.nan)
    for attempt in range(_MOST_STEPS):
        evaluate_at(instance, x, active, mesh, cohort)
        slope = at.slope
        low, high = where(slope < 0.0, x, low), where(slope > 0.0, x, high)
        if instance.loss.is_rate:
            change = 2.0 * (at.curvature - curvature) / (at.curvature + curvature)
            if attempt:  # the last two curvatures tell the skew
                skew = where(x != before, change / (x - before), skew)
            step, error = _rate_step(skew, 3.0 * abs(change), spread, at)
        else:
            step, error = quantile_step(instance, cohort), splat(0.0)
        before, curvature = x, at.curvature
        is_held = ((x <= start) & (slope >= 0.0)) | ((x >= stop) & (slope <= 0.0))
        is_short = (abs(step) <= tolerance * spread) & (error <= most_error * spread)
        arrived = active & (is_held | is_short)
        last_step = where(is_held, 0.0, minimum(maximum(step, start - x), stop - x))
        descent.step = where(arrived, last_step, descent.step)
        active = active & ~arrived & (slope == slope)
        if not any_lane(active):
            return
        downhill = where(slope > 0.0, -stride, stride)
        target = x + where((step / downhill > 0.0) & (step / downhill < 1.0), step, downhill)
        target = where((target > low) & (target < high), target, 0.5 * low + 0.5 * high)
        x = where(active, minimum(maximum(target, start), stop), x)
