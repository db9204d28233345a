"""Optimisers that use only the objective's values: Brent's method and golden section."""

import math

from . import codes, steps
from .decisions import spread_at
from .machine.compile import inline, kernel
from .machine.slots import fills
from .newton import starting_point
from .scalars import clip
from .state import Case

_GOLDEN_SHARE = 0.5 * (3.0 - math.sqrt(5.0))
_MOST_STEPS = 500


@inline
def value_at(case: Case, x: float) -> float:
    """The objective's value."""
    steps.objective(case, x)
    return case.value


@kernel
def bracket(case: Case) -> tuple[float, float]:
    """An interval that holds the minimum of a unimodal objective."""
    x = starting_point(case)
    value = value_at(case, x)
    stride = max(0.25 * case.mixture_width, spread_at(case, x))
    low, high = case.x_low, case.x_high
    for direction in (1.0, -1.0):
        for _ in range(_MOST_STEPS):
            trial = clip(x + direction * stride, low, high)
            trial_value = value if trial == x else value_at(case, trial)
            if not trial_value < value:
                low, high = (low, trial) if direction > 0.0 else (trial, high)
                break
            low, high = (x, high) if direction > 0.0 else (low, x)
            x, value = trial, trial_value
            stride *= 2.0
    return low, high


@inline
def _parabolic_step(
    x: float, value: float, second: float, second_value: float, third: float, third_value: float
) -> float:
    """From x to the vertex of the parabola through three points; NaN if they lie in a line."""
    near = (x - second) * (value - third_value)
    far = (x - third) * (value - second_value)
    return 0.5 * ((x - third) * far - (x - second) * near) / (near - far)


@kernel
def _narrow(case: Case, low: float, high: float, parabolas: bool) -> None:
    """Shrink [low, high] around a minimum until it is `4 case.step_tolerance` spreads wide.

    Golden section, which with `parabolas` becomes Brent's method.
    """
    ends = (low, high)
    x = second = third = low + _GOLDEN_SHARE * (high - low)
    value = second_value = third_value = value_at(case, x)
    step = step_before = 0.0
    for _ in range(_MOST_STEPS):
        tolerance = case.step_tolerance * spread_at(case, x) + 4e-16 * abs(x)
        if not max(x - low, high - x) > 2.0 * tolerance:
            break
        larger_side = high - x if high - x > x - low else low - x
        proposal = math.nan
        if parabolas and abs(step_before) > tolerance:
            proposal = _parabolic_step(x, value, second, second_value, third, third_value)
        if abs(proposal) < 0.5 * abs(step_before) and low < x + proposal < high:
            step_before, step = step, proposal
            if min(x + step - low, high - x - step) < 2.0 * tolerance:
                step = math.copysign(tolerance, larger_side)
        else:
            step_before, step = larger_side, _GOLDEN_SHARE * larger_side
        trial = x + math.copysign(max(abs(step), tolerance), step)
        trial_value = value_at(case, trial)
        if trial_value < value:
            low, high = (x, high) if trial > x else (low, x)
            third, third_value, second, second_value = second, second_value, x, value
            x, value = trial, trial_value
        else:
            low, high = (low, trial) if trial > x else (trial, high)
            if trial_value <= second_value or second == x:
                third, third_value, second, second_value = second, second_value, trial, trial_value
            elif trial_value <= third_value or third in (x, second):
                third, third_value = trial, trial_value
    else:
        case.status = codes.NOT_CONVERGED
    for end in ends:
        if end in (low, high) and value_at(case, end) <= value:
            x, value = end, case.value
    case.x = x
    steps.objective(case, x)


@fills(steps.narrow)
def brent(case: Case, low: float, high: float) -> None:
    """Brent's method."""
    _narrow(case, low, high, True)


@fills(steps.narrow)
def golden(case: Case, low: float, high: float) -> None:
    """Golden section."""
    _narrow(case, low, high, False)


@fills(steps.minimise)
def bracket_and_narrow(case: Case) -> None:
    """Minimise a unimodal objective within the bounds."""
    low, high = bracket(case)
    steps.narrow(case, low, high)
    # A huge objective can be flat to rounding; where it is smooth, its slope gives that away.
    smooth = not (case.discrete or case.worst_case) and case.x_low < case.x < case.x_high
    if smooth and abs(case.slope) > 1e-4 * spread_at(case, case.x) * case.curvature > 0.0:
        case.status = codes.NOT_CONVERGED
