"""Wrap a user's loss so that kernels can call it through its address.

A formula without branches is compiled on lanes, with the math functions below; any other is
called once per lane. An exception becomes NaN.
"""

import math
import operator
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import overload

from ..machine.compile import inline
from ..machine.lanes import LANES, WIDTH, Lanes, lane_numbers, maximum, splat, sqrt, where
from ..machine.slots import signature_of
from ..special import elementary, gaussian
from ..state.steps import Loss

_SQRT2 = math.sqrt(2.0)


def _on_lanes(functions: tuple[Any, ...], implementation: Any) -> None:
    for function in functions:
        overload(function, strict=False)(lambda x: implementation if x == LANES else None)


_on_lanes((math.exp, np.exp), lambda x: elementary.exp(x))
_on_lanes((math.log, np.log), lambda x: elementary.log(x))
_on_lanes((math.expm1, np.expm1), lambda x: elementary.expm1(x))
_on_lanes((math.log1p, np.log1p), lambda x: elementary.log1p(x))
_on_lanes((math.sqrt, np.sqrt), lambda x: sqrt(x))
_on_lanes((math.fabs, np.abs), lambda x: abs(x))
_on_lanes((math.erfc,), lambda x: 2.0 * gaussian.cdf(-_SQRT2 * x))
_on_lanes((math.erf,), lambda x: 1.0 - 2.0 * gaussian.cdf(-_SQRT2 * x))


@overload(max, strict=False)
def _larger(a: Any, b: Any) -> Any:
    return (lambda a, b: maximum(a, b)) if LANES in (a, b) else None


@overload(min, strict=False)
def _smaller(a: Any, b: Any) -> Any:
    return (lambda a, b: -max(-a, -b)) if LANES in (a, b) else None


@inline
def _power(base: Lanes, exponent: int) -> Lanes:
    result, remaining = splat(1.0), abs(exponent)
    while remaining:
        result = result * base if remaining & 1 else result
        base, remaining = base * base, remaining >> 1
    return result if exponent >= 0 else 1.0 / result


@overload(operator.pow, strict=False)
def _whole_power(base: Any, exponent: Any) -> Any:
    fits = base == LANES and isinstance(exponent, numba.types.Integer)
    return (lambda base, exponent: _power(base, exponent)) if fits else None


@inline
def _arguments(loss: Loss) -> tuple[float, ...]:
    values = loss.arguments
    return values[0], values[1], values[2], values[3], values[4], values[5], values[6], values[7]


def wrap(function: Any, inputs: int, extras: int) -> Any:
    """A `Loss.user_function` for `function(x, *inputs, *extras)`."""

    def on_lanes(loss: Loss, x: Lanes, first: Lanes, second: Lanes) -> Lanes:
        given = (x, first, second)[:inputs] + _arguments(loss)[:extras]
        try:
            return splat(0.0) + function(*given)
        except Exception:
            return splat(math.nan)

    @numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
    def guarded(given: tuple[float, ...]) -> float:
        try:
            return float(function(*given))
        except Exception:
            return math.nan

    def lane_by_lane(loss: Loss, x: Lanes, first: Lanes, second: Lanes) -> Lanes:
        result: Lanes = splat(0.0)
        for lane in range(WIDTH):
            given = (x[lane], first[lane], second[lane])[:inputs] + _arguments(loss)[:extras]
            result = where(lane_numbers() == lane, guarded(given), result)
        return result

    signature = signature_of(Loss.user_function)
    try:
        return numba.cfunc(signature, error_model="numpy")(on_lanes)
    except NumbaError:
        return numba.cfunc(signature, error_model="numpy")(lane_by_lane)
