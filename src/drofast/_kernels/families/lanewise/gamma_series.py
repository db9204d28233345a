"""The lower incomplete gamma function's series, whose coefficients the points of a line share."""

import math

from ...lanewise.memory import get, put
from ...machine.compile import inline, kernel
from ...machine.lanes import Lanes, any_lane, splat, sqrt, where
from ...machine.structs import Out
from ...state.cohort import LineTails

_BLOCK, _MOST_TERMS = 8, 1000


@inline
def far_beyond(a: Lanes) -> Lanes:
    """Return the x above which Q(a, x) is lost in the rounding of one."""
    return a + 8.0 * sqrt(a) + 30.0


@inline
def _pair(room: LineTails, k: int, x: Lanes) -> Lanes:
    return get(room.coefficients, k) + x * get(room.coefficients, k + 1)


@kernel
def sum_lower_series(a: Lanes, size: int, room: Out[LineTails]) -> None:
    """Set `sums` to the sum over k of x^k / ((a + 1) ... (a + k)), for each x of `arguments`."""
    for first in range(0, _MOST_TERMS, _BLOCK):
        # Eight terms over one denominator.
        product = splat(1.0)
        for k in range(_BLOCK, 0, -1):
            product *= a + (first + k)
            put(room.coefficients, k - 1, product)
        per_product, is_done = 1.0 / product, True
        for point in range(size):
            power = get(room.powers, point) if first else splat(1.0)
            if first and not any_lane(power > 0.0):
                continue
            x, power = get(room.arguments, point), power * per_product
            square = x * x
            fourth = square * square
            low = _pair(room, 0, x) + square * _pair(room, 2, x)
            high = _pair(room, 4, x) + square * _pair(room, 6, x)
            total = (get(room.sums, point) if first else splat(0.0)) + power * (low + fourth * high)
            power *= fourth * fourth
            is_open = power > 2e-15 * total
            put(room.sums, point, total)
            put(room.powers, point, where(is_open, power, 0.0))
            is_done = is_done and not any_lane(is_open)
        if is_done:
            return
    for point in range(size):
        put(room.sums, point, where(get(room.powers, point) > 0.0, math.nan, get(room.sums, point)))
