"""The name of a function in a sweep's seeds and settings, which must never change.

It does not tell all functions apart; `contents` is for that.
"""

import hashlib
import types
from typing import Any

import numpy as np

from .bytecode import is_helper, names_in


def _captured_by(function: Any) -> dict[str, Any]:
    scope = function.__globals__
    captured = {name: scope[name] for name in names_in(function.__code__) if name in scope}
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return captured | {name: cell.cell_contents for name, cell in cells}


def _describe(value: Any, seen: tuple[Any, ...]) -> Any:
    value = getattr(value, "py_func", value)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, [_describe(each, seen) for each in value.co_consts]
    if is_helper(value) and value not in seen:
        parts = [value.__code__, value.__defaults__, *_captured_by(value).values()]
        return [_describe(each, (*seen, value)) for each in parts]
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    if isinstance(value, tuple | list):
        return [_describe(each, seen) for each in value]
    if isinstance(value, int | float | str | np.number | dict | None):
        return repr(value)
    return getattr(value, "__name__", type(value).__name__)


def fingerprint(function: Any) -> str:
    """Return a digest of a function's code and of the plain values that it captures."""
    return hashlib.sha256(repr(_describe(function, ())).encode()).hexdigest()[:20]
