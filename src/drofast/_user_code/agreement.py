"""Compare a user's function with its compiled form, and with itself."""

import math
import pickle
import statistics
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .probes import Grid
from .tracing import OnSymbols

_TOLERANCE = 1e-9
_UNDERFLOW = -600.0  # a log below this may be minus infinity on lanes; a pole counts as that too
_MOST_ROUNDS = 100


class RandomFunctionError(ValueError):
    """A user's function gave two values for one argument."""


def name_of(function: Any) -> str:
    """Return the name by which a message calls a function."""
    if isinstance(function, OnSymbols):
        return "SciPy's density"
    return str(getattr(function, "__name__", type(function).__name__))


def python_values(function: Any, grid: Grid) -> list[float | None]:
    """Return a function's values, row after row. None is for a point at which it raises."""
    firsts, rests = grid
    values: list[float | None] = []
    with np.errstate(all="ignore"):
        if isinstance(function, OnSymbols):
            return list(function(np.array(firsts), *np.array(rests).T[..., None]).ravel())
        function = getattr(function, "py_func", function)
        for rest in rests:
            for first in firsts:
                try:  # on a copy of a vector, which the function may write to
                    values.append(float(function(first if type(first) is float else +first, *rest)))
                except Exception:  # the solver need never come to this point
                    values.append(None)
    return values


def slack_of(values: list[float | None], is_log: bool) -> float:
    """Return the difference that rounding explains where a function's terms cancel."""
    sizes = [abs(each) for each in values if each and math.isfinite(each)]
    return _TOLERANCE * max(statistics.median(sizes or [0.0]), is_log)


def _is_close(found: float, right: float, slack: float) -> bool:
    if math.isfinite(found) and math.isfinite(right):
        return abs(found - right) <= _TOLERANCE * abs(right) + slack
    return math.isfinite(found) == math.isfinite(right) and found != -right


def difference(
    found: list[float], right: list[float | None], grid: Grid, slack: float, is_log: bool
) -> str | None:
    """Describe the first point at which other values differ from the right ones, if any does."""
    if found == right:
        return None
    for position, (one, other) in enumerate(zip(found, right, strict=True)):
        if other is None or _is_close(one, other, slack):
            continue
        if not (is_log and other < _UNDERFLOW and not _UNDERFLOW <= one < math.inf):
            row, column = divmod(position, len(grid[0]))
            point = ", ".join(map(str, (grid[0][column], *grid[1][row])))
            return f"{one:.12g} instead of {other:.12g} at ({point})"
    return None


def require_repeatable(
    function: Any, evaluate: Callable[[], Any], generators: Sequence[Any] = (), first: Any = None
) -> None:
    """Refuse a function whose values, as `evaluate` takes them, change from one time to the next.

    A rare event may take many rounds to show, so this goes on while any of the generators advances.
    """
    first = np.array(evaluate() if first is None else first, float)
    slack = slack_of(first.ravel().tolist(), False)
    for _ in range(_MOST_ROUNDS):
        states = pickle.dumps(generators)
        if not np.allclose(np.array(evaluate(), float), first, _TOLERANCE, slack, equal_nan=True):
            raise RandomFunctionError(
                f"{name_of(function)} must not be random, but it gave different values for the "
                "same arguments. Draw the random numbers once, outside the function, and average "
                "over them inside it"
            )
        if pickle.dumps(generators) == states:
            return


class Watch:
    """A guard against a function that draws from its generators only where no probe went."""

    def __init__(self, function: Any, generators: Sequence[Any]) -> None:
        self._function, self._generators = function, generators
        self._states, self._calls, self._is_alert = pickle.dumps(generators), 0, False

    def __call__(self, evaluate: Callable[[], Any]) -> Any:
        """Call `evaluate`. Reading the states is slow, so it is rare until one has moved."""
        values, self._calls = evaluate(), self._calls + 1
        if self._is_alert or self._calls.bit_count() == 1:
            before, self._states = self._states, pickle.dumps(self._generators)
            if self._states != before:
                self._is_alert = True
                require_repeatable(self._function, evaluate, self._generators, values)
        return values
