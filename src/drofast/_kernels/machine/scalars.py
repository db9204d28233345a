"""Small helpers on plain floats."""

from typing import Any

from numba.core import types

from .builtins import builtin

_FLOAT = types.float64


def clip(value: float, low: float, high: float) -> float:
    """Return the nearest point of [low, high]; NaN stays NaN."""
    return low if value < low else high if value > high else value


def _clip(builder: Any, value: Any, low: Any, high: Any) -> Any:
    # Without branches, which safe regions that bind half of the time would mispredict.
    value = builder.select(builder.fcmp_ordered(">", low, value), low, value)
    return builder.select(builder.fcmp_ordered("<", high, value), high, value)


def round_down(value: float) -> float:
    """Return the floor as a float, which unlike `math.floor` holds for any size."""
    return value // 1.0


def _round_down(builder: Any, value: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic("llvm.floor", [value.type]), [value])


builtin(round_down, [_FLOAT(_FLOAT)], _round_down)
builtin(clip, [_FLOAT(_FLOAT, _FLOAT, _FLOAT)], _clip)
