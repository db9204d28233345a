"""Root finding."""

import math
from collections.abc import Callable

from ..status import Status
from .instance import Unsolvable

Function = Callable[[float], float]


def _checked(function: Function, x: float) -> float:
    value = float(function(x))
    if math.isnan(value):
        raise Unsolvable(Status.NOT_CONVERGED)
    return value


def root_between(rising: Function, low: float, high: float, tolerance: float) -> float:
    """Find where a function turns positive, by the Illinois method with bisection."""
    at_low, at_high = _checked(rising, low), _checked(rising, high)
    widths, last_side = [math.inf] * 3, 0
    while high - low > tolerance + 4e-16 * abs(high):
        x = low + (high - low) * (at_low / (at_low - at_high))
        if not low < x < high or high - low > widths[-3] / 2:
            x = low / 2 + high / 2
        widths.append(high - low)
        value = _checked(rising, x)
        if value == 0 or x in (low, high):
            return x
        if value > 0:
            high, at_high, at_low = x, value, at_low / 2 if last_side > 0 else at_low
        else:
            low, at_low, at_high = x, value, at_high / 2 if last_side < 0 else at_high
        last_side = 1 if value > 0 else -1
    return low / 2 + high / 2


def root_from(
    rising: Function, x: float, stride: float, limits: tuple[float, float], tolerance: float
) -> float:
    """Walk from x to the root of a rising function, or to the limit that it lies beyond."""
    low, high = limits
    x = min(max(x, low), high)
    direction = -1 if _checked(rising, x) > 0 else 1
    while math.isfinite(stride) and stride > 0:
        trial = min(max(x + direction * stride, low), high)
        if (_checked(rising, trial) > 0) == (direction > 0):
            return root_between(rising, min(x, trial), max(x, trial), tolerance)
        if trial in (low, high):
            return trial
        x, stride = trial, 4 * stride
    raise Unsolvable(Status.NOT_CONVERGED)
