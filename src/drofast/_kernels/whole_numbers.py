"""Whole-number decisions."""

import math

from . import codes, steps
from .decisions import decision, decision_coordinate, set_bounds
from .line_search import value_at
from .machine.lanes import WIDTH
from .machine.slots import fills
from .newton import starting_point
from .scalars import clip, round_down
from .state import Case

_MOST_STEPS = 2000


@fills(steps.minimise)
def search_counts(case: Case) -> None:
    """The least count from which a convex objective no longer falls.

    With counts for outcomes the objective is linear between them, and its slope at one is the
    step to the next.
    """
    falling, rising = clip(0.0, case.x_low, case.x_high) - 1.0, case.x_high
    falling_value = rising_value = math.nan
    x = max(round_down(starting_point(case) + 0.5), falling + 1.0)
    stride = max(round_down(case.mixture_width), 1.0)
    for attempt in range(_MOST_STEPS):
        steps.objective(case, x)
        if math.isnan(case.slope):
            break
        if not case.worst_case:  # the neighbours' slopes follow from their probabilities
            if case.slope >= 0.0 > case.slope - case.bend:
                case.x = x
                return
            if case.slope < 0.0 <= case.slope + case.curvature and x < case.x_high:
                case.x, case.value = x + 1.0, case.value + case.slope
                return
        if case.slope >= 0.0 or x == case.x_high:
            rising, rising_value = x, case.value
        else:
            falling, falling_value = x, case.value
        if rising - falling <= max(1.0, 1e-15 * falling) and not math.isnan(rising_value):
            # A worst case can pass from one node to another between the two.
            is_earlier = falling_value < rising_value * (1.0 - 1e-13)
            case.x = falling if is_earlier else rising
            if case.x != x:
                steps.objective(case, case.x)
            return
        target = round_down(x + steps.newton_step(case, x)) + 1.0
        if math.isnan(rising_value):
            if not (attempt < 6 and target < x + stride):
                target, stride = x + stride, max(4.0 * stride, x if attempt > 6 else 0.0)
        elif attempt >= 6 or not falling <= target <= rising + 1.0:
            wide = rising > 100.0 * (abs(falling) + 2.0)
            middle = (
                math.sqrt(abs(falling) + 2.0) * math.sqrt(rising)
                if wide
                else 0.5 * (falling + rising)
            )
            target = round_down(middle)
        x = clip(target, falling + 1.0, rising if math.isnan(rising_value) else rising - 1.0)
    case.status = codes.NOT_CONVERGED


@fills(steps.narrow)
def narrow_counts(case: Case, low: float, high: float) -> None:
    """A local minimum among the counts in [low, high], by bisection on the step to the next."""
    while high - low > max(0.5, 1e-15 * high):
        middle = round_down(0.5 * (low + high))
        if value_at(case, middle + 1.0) < value_at(case, middle):
            low = max(middle + 1.0, low * (1.0 + 4e-16))
        else:
            high = middle
    case.x = high
    steps.objective(case, high)


@fills(steps.round_decision)
def branch_and_bound(case: Case) -> None:
    """Split the bounds around each fractional minimum that could beat the best whole one.

    For a convex objective that is one evaluation on either side.
    """
    lows, highs = case.whole_lows, case.whole_highs
    lower, upper, pending = case.lower, case.upper, 0
    best, least = math.nan, math.inf
    for _ in range(_MOST_STEPS):
        below = round_down(case.x)
        if case.value < least and below == case.x:
            best, least = case.x, case.value
        elif case.value < least and pending + 2 <= WIDTH:
            lows[pending], highs[pending] = below + 1.0, upper
            lows[pending + 1], highs[pending + 1] = lower, below
            pending += 2
        elif case.value < least:
            break
        if pending == 0:
            case.x, case.value = best, least
            return
        pending -= 1
        lower, upper = lows[pending], highs[pending]
        set_bounds(case, lower, upper)
        case.x = clip(decision_coordinate(case, case.x), case.x_low, case.x_high)
        case.x = case.x if math.isfinite(case.x) else math.nan
        if upper <= 0.0 and case.needs_positive_x:
            case.value = math.inf
            continue
        steps.settle(case)
        if case.status > codes.LAST_SUCCESS:
            return
        case.x = decision(case, lower, upper)
    case.status = codes.NOT_CONVERGED
