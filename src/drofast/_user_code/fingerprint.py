"""What a function reads besides its arguments, and a digest of that and of its code."""

import enum
import hashlib
import inspect
import types
from typing import Any

import numpy as np


def _names_in(code: types.CodeType) -> list[str]:
    nested = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return [*code.co_names, *(name for each in nested for name in _names_in(each))]


def is_helper(value: Any, of: Any) -> bool:
    """A plain function, other than a library's that Numba knows by itself or not at all."""
    library = str(getattr(value, "__module__", "")).partition(".")[0] in ("numpy", "scipy", "numba")
    return inspect.isfunction(value) and not library and value is not of


def captured_by(function: Any) -> dict[str, Any]:
    scope = function.__globals__
    captured = {name: scope[name] for name in _names_in(function.__code__) if name in scope}
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return captured | {name: cell.cell_contents for name, cell in cells}


def _describe(value: Any, seen: tuple[Any, ...]) -> Any:
    value = getattr(value, "py_func", value)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, [_describe(each, seen) for each in value.co_consts]
    if is_helper(value, None) and value not in seen:
        parts = [value.__code__, value.__defaults__, *captured_by(value).values()]
        return [_describe(each, (*seen, value)) for each in parts]
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    if isinstance(value, tuple | list):
        return [_describe(each, seen) for each in value]
    if isinstance(value, int | float | str | np.number | dict | None):
        return repr(value)
    return getattr(value, "__name__", type(value).__name__)


def fingerprint(function: Any) -> str:
    """A digest of a function's code and of the values that it captures, which Numba freezes."""
    return hashlib.sha256(repr(_describe(function, ())).encode()).hexdigest()[:20]


def _frozen(value: Any, names: list[str], seen: tuple[Any, ...]) -> Any:
    """What `_describe` passes over: modules' attributes of these names, and rare types."""
    value = getattr(value, "py_func", value) if callable(value) else value
    if any(value is each for each in seen):
        return None
    if is_helper(value, None):
        parts, own = [value.__defaults__, *captured_by(value).values()], _names_in(value.__code__)
        return [_frozen(each, own, (*seen, value)) for each in parts]
    if inspect.ismodule(value) or inspect.isclass(value):
        members = (vars(value)[name] for name in names if name in vars(value))
        return [(_describe(each, ()), _frozen(each, names, (*seen, value))) for each in members]
    if isinstance(value, tuple | list):
        return [_frozen(each, names, seen) for each in value]
    if isinstance(value, np.generic):
        return value.tobytes()
    return repr(value) if isinstance(value, complex | bytes | enum.Enum) else None


def compile_key(function: Any) -> tuple[str, str]:
    """Differs whenever compiling the function again could give other answers.

    `fingerprint` also seeds sweeps, so that cannot grow.
    """
    return fingerprint(function), hashlib.sha256(
        repr(_frozen(function, [], ())).encode()
    ).hexdigest()
