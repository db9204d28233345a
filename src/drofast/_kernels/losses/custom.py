"""A user's loss. Only its values are known, so its slope comes from differences, when asked for."""

import math

from .. import codes, steps
from ..decisions import spread_at
from ..line_search import bracket, value_at
from ..machine.compile import inline, kernel
from ..machine.lanes import any_lane, splat
from ..machine.slots import call_at, fills
from ..scalars import clip
from ..state import Case, Strip

# Of the differences, in spreads.
_SPACING = 4e-3
# The scan's steps are a quarter width near the outcomes' center, and grow from there.
_SCAN_STEPS, _EVEN_STEPS = 24, 16


@fills(steps.user_expectation)
def in_closed_form(case: Case, strip: Strip, x: float) -> None:
    """The user's own formula."""
    call = case.call
    call.x, call.first, call.second = splat(x), strip.first, strip.second
    call_at(case.user_function, call)
    strip.loss = call.result


@fills(steps.loss)
def loss(case: Case, strip: Strip) -> None:
    """The expected loss; with `case.spacing`, also two derivatives."""
    x, h = case.terms.x[0], case.spacing
    slope, curvature = splat(0.0), splat(0.0)
    if h > 0.0:
        for offset, share in ((-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0)):
            steps.user_expectation(case, strip, x + offset * h)
            slope += strip.loss * (share / (12.0 * h))
            if abs(offset) == 1.0:
                curvature += strip.loss
    steps.user_expectation(case, strip, x)
    if h > 0.0:
        curvature = (curvature - 2.0 * strip.loss) / (h * h)
    strip.slope, case.terms.curvature = slope, curvature
    case.terms.x = splat(x)  # the quadrature put outcomes there
    undefined = (strip.loss != strip.loss) | (slope != slope)
    if any_lane(undefined if case.worst_case else undefined & (strip.weight > 0.0)):
        case.user_failed = 1


@fills(steps.first_guess)
def first_guess(case: Case) -> float:
    """A typical outcome."""
    return case.mixture_center


@inline
def _next_point(case: Case, x: float) -> float:
    """The scan's next point: of those around the outcomes, and of those across finite bounds."""
    following = case.x_high
    for index in range(_SCAN_STEPS, -_SCAN_STEPS - 1, -1):
        point = case.mixture_center + 2.0 * case.mixture_width * math.sinh(0.125 * index)
        following = point if x < point < following else following
    for index in range(_EVEN_STEPS if case.x_high - case.x_low < math.inf else 0):
        point = case.x_low + (case.x_high - case.x_low) * index / _EVEN_STEPS
        following = point if x < point < following else following
    return following


@kernel
def _descend_from(case: Case, x: float) -> None:
    case.x = x
    low, high = bracket(case)
    steps.narrow(case, low, high)


@kernel
def _scan(case: Case) -> None:
    """Narrow in on every dip among the scan's points, and follow a fall past either end."""
    x = case.x_low if case.x_low > -math.inf else _next_point(case, -math.inf)
    before, before_value, value = math.nan, math.inf, value_at(case, x)
    best, least = x, math.inf
    while not case.user_failed:
        after = _next_point(case, x)
        is_last = after == math.inf or after == x
        after_value = math.inf if is_last else value_at(case, after)
        if value < before_value and value <= after_value:
            low, high = x if math.isnan(before) else before, x if is_last else after
            if (math.isnan(before) and x > case.x_low) or (is_last and x < case.x_high):
                _descend_from(case, x)
            else:
                steps.narrow(case, low, high)
            if not case.value <= value:
                case.x, case.value = x, value
            if case.value < least:
                best, least = case.x, case.value
        if is_last:
            break
        before, before_value, x, value = x, value, after, after_value
    case.x = best
    steps.objective(case, best)


@fills(steps.minimise)
def minimise(case: Case) -> None:
    """Find the minimum from values; then one Newton step, where that is only a polish."""
    case.spacing = 0.0
    if case.convex or not case.scans:
        _descend_from(case, case.x)
    else:
        _scan(case)
    if case.user_failed or not abs(case.x) < 1e150:
        case.status = codes.NOT_CONVERGED
        return
    spread = spread_at(case, case.x)
    reach = 2.0 * _SPACING * spread
    if case.polishes and case.x_low + reach < case.x < case.x_high - reach:
        case.spacing = _SPACING * spread
        steps.objective(case, case.x)
        case.spacing, step = 0.0, -case.slope / case.curvature
        if case.curvature > 0.0 and abs(step) < 1e-5 * spread:
            case.x = clip(case.x + step, case.x_low, case.x_high)


@fills(steps.decide_for_constant)
def decide_for_constant(case: Case) -> None:
    """The constant need not be the best decision under this loss."""
    case.status = codes.NO_ESTIMATE
