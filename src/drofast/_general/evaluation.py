"""Evaluate a user's function on many inputs: compiled if Numba can, and else in Python."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._numpy.instance import Unsolvable
from .._user_code.compile import compiled_once, jitted
from ..status import Status

Table = Callable[[Floats, Floats], Floats]
Builder = Callable[[Any, bool, int], Table]


def build_plainly(plain: Any, is_vector: bool, width: int) -> Table:
    """A `tabulator`'s table that calls the compiled function for one entry at a time."""
    import numba
    from numba.np.unsafe.ndarray import to_fixed_tuple

    function = jitted(plain)
    first_type = numba.float64[:, ::1] if is_vector else numba.float64[::1]

    @numba.njit(numba.void(first_type, numba.float64[:, ::1], numba.float64[:, ::1]), nogil=True)
    def fill(firsts: Floats, rests: Floats, out: Floats) -> None:
        for row in range(len(rests)):
            rest = to_fixed_tuple(rests[row], width)
            for column in range(len(firsts)):
                out[row, column] = function(firsts[column], *rest)

    def table(firsts: Floats, rests: Floats) -> Floats:
        values = np.empty((len(rests), len(firsts)))
        fill(np.array(firsts, float, order="C"), np.array(rests, float, order="C"), values)
        return values

    return table


def _in_python(function: Callable[..., Any], firsts: Floats, rests: Floats) -> Floats:
    """All at once if the function is written for arrays, and agrees with itself that way."""

    def single(first: Any, rest: Any) -> float:
        try:
            return float(function(first, *rest))
        except (OverflowError, ZeroDivisionError):  # where compiled code goes on with infinities
            return float(function(np.float64(first), *map(np.float64, rest)))

    if firsts.ndim == 1 and len(firsts) * len(rests) > 8:
        try:
            values = np.asarray(
                function(firsts[None, :].copy(), *rests.T[:, :, None].copy()), float
            )
            whole = values.shape == (len(rests), len(firsts))
            if whole and all(
                math.isclose(values[i, i], single(firsts[i], rests[i]), rel_tol=1e-10)
                for i in (0, -1)
            ):
                return values
        except Exception:  # not written for arrays; a real fault shows again below
            pass
    inputs = list(firsts.copy()) if firsts.ndim > 1 else firsts.tolist()
    return np.array([[single(first, rest) for first in inputs] for rest in rests.tolist()]).reshape(
        len(rests), -1
    )


def tabulator(function: Any, is_vector: bool, width: int, builder: Builder | None) -> Table:
    """Map first arguments, and rows of `width` further ones, to a table with a row for each."""
    table = compiled_once(function, builder, is_vector, width) if builder else None

    def evaluate(firsts: Floats, rests: Floats) -> Floats:
        try:
            return table(firsts, rests) if table else _in_python(function, firsts, rests)
        except Exception as error:
            raise Unsolvable(Status.USER_FUNCTION) from error

    return evaluate


def defined(values: Floats) -> Floats:
    """The values, if none is NaN."""
    if np.isnan(values).any():
        raise Unsolvable(Status.USER_FUNCTION)
    return values
