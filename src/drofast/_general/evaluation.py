"""Evaluate a user's function on many inputs: compiled if Numba can, and else in Python."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats
from .._numpy.instance import Unsolvable
from .._user_code.agreement import RandomFunctionError, Watch
from .._user_code.compile import compiled_for, require_deterministic
from .._user_code.probes import Probes
from ..status import Status

Table = Callable[[Floats, Floats], Floats]


class CompiledTable(NamedTuple):
    """A table that runs machine code."""

    table: Table

    def values_at(self, firsts: list[Any], rests: list[list[float]]) -> list[float]:
        """Return the table's entries, row after row, with NaN where the function raises."""
        try:
            return list(self.table(np.array(firsts), np.array(rests)).ravel().tolist())
        except Exception:
            if len(firsts) == len(rests) == 1:
                return [math.nan]
        return [self.values_at([first], [rest])[0] for rest in rests for first in firsts]


Builder = Callable[[Any, bool, int], CompiledTable]


def build_plainly(function: Any, is_vector: bool, width: int) -> CompiledTable:
    """Return a `tabulator`'s table that calls the compiled function for one entry at a time."""
    import numba
    from numba.np.unsafe.ndarray import to_fixed_tuple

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

    return CompiledTable(table)


def _in_python(function: Callable[..., Any], firsts: Floats, rests: Floats) -> Floats:
    """Evaluate the function in Python: on whole arrays, if that agrees with single calls."""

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


def tabulator(function: Any, probes: Probes, builder: Builder | None) -> Table:
    """Map first arguments, and rows of further ones, to a table with a row for each."""
    table, is_vector = None, probes.length is not None
    if builder:
        traces = builder is not build_plainly and not is_vector
        built = compiled_for(function, probes, builder, is_vector, len(probes.rest), traces=traces)
        table = built and built.table
    watch = Watch(function, [] if table else require_deterministic(function, probes))

    def evaluate(firsts: Floats, rests: Floats) -> Floats:
        try:
            if table:
                return table(firsts, rests)
            return watch(lambda: _in_python(function, firsts, rests))
        except RandomFunctionError:
            raise
        except Exception as error:
            raise Unsolvable(Status.USER_FUNCTION) from error

    return evaluate


def defined(values: Floats) -> Floats:
    """Return the values, if none is NaN."""
    if np.isnan(values).any():
        raise Unsolvable(Status.USER_FUNCTION)
    return values
