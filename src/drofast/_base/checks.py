"""Turn arguments into numbers, or into errors that name the argument, its value and the remedy."""

import math
import reprlib
from collections.abc import Callable, Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
# One value for all instances, or an array that broadcasts against them.
Number: TypeAlias = float | NDArray[Any]
MOST_COST_RATIO = 1e12
_LARGEST = 1e100
_PLAIN = (float, int)


def brief(value: object) -> str:
    """Return a value's repr, short enough for a message."""
    if isinstance(value, np.ndarray):
        return np.array2string(value, threshold=6, edgeitems=2, separator=", ")
    return reprlib.repr(value) if isinstance(value, list | tuple | dict | str) else repr(value)


def as_number(name: str, value: Any) -> Number:
    """Convert an argument to a float, or to a real array without copying it."""
    if type(value) in _PLAIN:
        return float(value)
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them in, or drop those instances")
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and not any(isinstance(v, str | None) for v in array.flat):
            array = array.astype(float)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or an array of numbers; got {brief(value)}")
    return float(array) if array.ndim == 0 else array


def require(name: str, value: Number, holds: Callable[[Any], Any], wanted: str) -> Number:
    """Return `value` if it lies in the interval that `holds` tests for, as `wanted` words it."""
    if isinstance(value, float):
        if holds(value):
            return value
        raise ValueError(f"{name} must be {wanted}; got {value!r}")
    if value.size == 0 or (holds(value.min()) and holds(value.max())):
        return value
    index = tuple(int(i) for i in np.argwhere(~holds(value))[0])
    raise ValueError(f"{name} must be {wanted}; got {value[index]} at index {index_text(index)}")


def index_text(index: tuple[int, ...]) -> str:
    """Return an index as a user would type it."""
    return str(index[0] if len(index) == 1 else index)


def finite(name: str, value: Any) -> Number:
    """Return the argument as numbers, which must be finite."""
    return require(name, as_number(name, value), lambda v: abs(v) < math.inf, "finite")


def positive(name: str, value: Any) -> Number:
    """Return the argument as numbers, which must be finite and above zero."""
    if type(value) in _PLAIN and 0 < value < math.inf:
        return float(value)
    number = as_number(name, value)
    return require(name, number, lambda v: (v > 0) & (v < math.inf), "positive and finite")


def moderate(name: str, value: Number) -> Number:
    """Return a parameter, which must leave room for the kernels' products or be an open end."""
    if isinstance(value, float):
        huge = _LARGEST < abs(value) < math.inf
    else:
        huge = max(float(value.max(initial=0)), -float(value.min(initial=0))) > _LARGEST
        huge = huge and bool((np.isfinite(value) & (np.abs(value) > np.float64(_LARGEST))).any())
    if huge:
        raise ValueError(
            f"{name} exceeds {_LARGEST:g} in size; change the unit, or write None for an open end"
        )
    return value


def probability(name: str, value: Any) -> Number:
    """Return the argument as numbers, which must lie strictly between zero and one."""
    number = as_number(name, value)
    return require(name, number, lambda v: (v > 0) & (v < 1), "strictly between 0 and 1")


def whole(name: str, value: Any, least: int) -> int:
    """Return the argument as one integer, which must be at least `least`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer; got {brief(value)}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}; got {value}")
    return int(value)


def interval(name: str, value: Any) -> tuple[Number, Number]:
    """Return the argument as a pair (low, high) with low <= high.

    An end may be infinite, and None stands for that.
    """
    if (
        type(value) is tuple
        and len(value) == 2
        and type(value[0]) in _PLAIN
        and type(value[1]) in _PLAIN
        and value[0] < value[1]
    ):
        return float(value[0]), float(value[1])
    is_sequence = isinstance(value, tuple | list) or (
        isinstance(value, np.ndarray) and value.ndim == 1
    )
    if not is_sequence or len(value) != 2:
        raise TypeError(f"{name} must be a pair (low, high); got {brief(value)}")
    low = -math.inf if value[0] is None else as_number(f"the low end of {name}", value[0])
    high = math.inf if value[1] is None else as_number(f"the high end of {name}", value[1])
    require(f"the low end of {name}", low, lambda v: v < math.inf, "a number below infinity")
    require(f"the high end of {name}", high, lambda v: v > -math.inf, "a number above -infinity")
    if not isinstance(low, float) and not isinstance(high, float):
        broadcast_shape({f"the low end of {name}": low.shape, "its high end": high.shape})
    if anywhere(low > high):
        raise ValueError(f"{name}=({brief(low)}, {brief(high)}) is reversed; put the low end first")
    return low, high


def require_positive_interval(name: str, low: Number, high: Number) -> None:
    """Refuse an interval that a positive parameter cannot range over."""
    require(f"the low end of {name}", low, lambda v: v >= 0, "zero or more")
    require(f"the high end of {name}", high, lambda v: v > 0, "positive")


def require_comparable_costs(costs: dict[str, Number]) -> None:
    """Refuse two costs so far apart that the smaller is lost in the rounding of the larger."""
    first, second = costs.values()
    if isinstance(first, float) and isinstance(second, float):
        if first <= MOST_COST_RATIO * second and second <= MOST_COST_RATIO * first:
            return
    elif np.size(first) and np.size(second):  # the extremes mostly settle it, without a temporary
        ends = [float(end(each)) for each in (first, second) for end in (np.min, np.max)]
        if max(ends) <= MOST_COST_RATIO * min(ends):
            return
    broadcast_shape({name: np.shape(value) for name, value in costs.items()})
    with np.errstate(over="ignore"):
        ratio = np.maximum(first, second) / np.minimum(first, second)
    name = f"the ratio between {' and '.join(costs)}"
    require(
        name,
        ratio if ratio.ndim else float(ratio),
        lambda v: v <= MOST_COST_RATIO,
        f"at most {MOST_COST_RATIO:g}",
    )


def anywhere(condition: Any) -> bool:
    """Do what `np.any` does, without its cost for a plain bool."""
    return condition if isinstance(condition, bool) else bool(condition.any())


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return the argument, which must be one of these names."""
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"unknown {name} {brief(value)}; choose from {', '.join(map(repr, choices))}")


def broadcast_shape(shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
    """Return the shape that these named shapes broadcast to."""
    if len(shapes) < 2:
        return next(iter(shapes.values()), ())
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(
            f"these shapes do not broadcast: {listed}; give one value in all, or one per instance"
        ) from None
