"""Newton's method on the first-order condition, inside a bracket that only shrinks."""

import math

from . import codes, steps
from .decisions import spread_at
from .machine.compile import inline, kernel
from .machine.slots import fills
from .scalars import clip
from .state import Case

_MOST_STEPS = 400


@inline
def starting_point(case: Case) -> float:
    """The last decision found for this instance, or else the loss's guess."""
    x = steps.first_guess(case) if math.isnan(case.x) else case.x
    return clip(0.0 if math.isnan(x) else x, case.x_low, case.x_high)


@inline
def _finish(case: Case, x: float, step: float) -> None:
    case.x = x + step
    if step != 0.0:
        case.value += case.stretch * step * (case.slope + 0.5 * step * case.curvature)


@kernel
def descend(case: Case, x: float, low: float, high: float) -> None:
    """Find where the slope changes sign in [low, high], or the end that it points to.

    Stops at a step below `case.step_tolerance` spreads, which it takes without another evaluation.
    """
    low_tried = high_tried = False
    stride = 4.0 * max(case.mixture_width, spread_at(case, x))
    last_move = move_before = math.inf
    for _ in range(_MOST_STEPS):
        steps.objective(case, x)
        if math.isnan(case.slope):
            break
        if case.slope > 0.0:
            high, high_tried = x, True
        else:
            low, low_tried = x, True
        spread = spread_at(case, x)
        if case.slope == 0.0 or not high - low > 1e-15 * (abs(x) + spread):
            _finish(case, x, 0.0)
            return
        step = steps.newton_step(case, x)
        if abs(step) <= case.step_tolerance * spread:
            _finish(case, x, clip(x + step, low, high) - x)
            return

        target = x + step
        if low_tried and high_tried:
            if not (low < target < high and abs(step) < 0.5 * move_before):
                target = 0.5 * low + 0.5 * high
        else:
            if not 0.0 < -step * math.copysign(1.0, case.slope) < stride:
                target = x - math.copysign(stride, case.slope)
                stride *= 4.0
            target = clip(target, low, high)
        last_move, move_before = abs(target - x), last_move
        x = target
    case.status = codes.NOT_CONVERGED


@fills(steps.minimise)
def newton(case: Case) -> None:
    """Minimise a convex objective within the bounds."""
    descend(case, starting_point(case), case.x_low, case.x_high)


@fills(steps.narrow)
def newton_between(case: Case, low: float, high: float) -> None:
    """Find a local minimum, starting halfway."""
    descend(case, 0.5 * low + 0.5 * high, low, high)


@fills(steps.newton_step)
def plain_step(case: Case, x: float) -> float:
    """-slope / curvature, but no further than where another node becomes the worst."""
    distance = abs(case.slope) / case.curvature if case.curvature > 0.0 else math.inf
    return -math.copysign(min(distance, case.kink), case.slope)
