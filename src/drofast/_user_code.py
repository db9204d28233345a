"""Compile users' functions, in memory only and apart from the built-in kernels."""

import hashlib
import inspect
import types
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from ._report import warn_caller

Compiled = TypeVar("Compiled")
_MOST_KEPT = 256
_kept: OrderedDict[tuple[Any, ...], Any] = OrderedDict()


def _names_in(code: types.CodeType) -> list[str]:
    nested = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return [*code.co_names, *(name for each in nested for name in _names_in(each))]


def _is_helper(value: Any, of: Any) -> bool:
    """A plain function, other than a library's that Numba knows by itself or not at all."""
    library = str(getattr(value, "__module__", "")).partition(".")[0] in ("numpy", "scipy", "numba")
    return inspect.isfunction(value) and not library and value is not of


def _captured(function: Any) -> dict[str, Any]:
    scope = function.__globals__
    captured = {name: scope[name] for name in _names_in(function.__code__) if name in scope}
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return captured | {name: cell.cell_contents for name, cell in cells}


def _describe(value: Any, seen: tuple[Any, ...]) -> Any:
    value = getattr(value, "py_func", value)
    if isinstance(value, types.CodeType):
        return value.co_code, value.co_names, [_describe(each, seen) for each in value.co_consts]
    if _is_helper(value, None) and value not in seen:
        parts = [value.__code__, value.__defaults__, *_captured(value).values()]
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


def jitted(function: Any, seen: tuple[Any, ...] = ()) -> Any:
    """The function under Numba, along with the plain Python helpers that it calls."""
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function):
        raise TypeError(f"it is a {type(function).__name__}, not a plain function")
    seen = (*seen, function)
    values = {
        name: jitted(value, seen) if _is_helper(value, function) and value not in seen else value
        for name, value in _captured(function).items()
    }
    cells = tuple(types.CellType(values[name]) for name in function.__code__.co_freevars)
    scope = function.__globals__ | {
        k: v for k, v in values.items() if k not in function.__code__.co_freevars
    }
    copy = types.FunctionType(
        function.__code__, scope, function.__name__, function.__defaults__, cells
    )
    return numba.njit(
        error_model="numpy", boundscheck=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )(copy)


def _reason(error: Exception) -> str:
    lines = (
        line.strip()
        for line in str(error).replace("\x1b[1m", "").replace("\x1b[0m", "").splitlines()
    )
    return next((line for line in lines if line and not line.startswith("Failed in")), repr(error))


def compiled_once(function: Any, build: Callable[..., Compiled], *details: Any) -> Compiled | None:
    """`build(jitted(function), *details)`, remembered; None after one warning if Numba cannot."""
    key = (
        id(function) if not inspect.isfunction(function) else None,
        fingerprint(function),
        build,
        details,
    )
    if key not in _kept:
        failure = None
        try:
            built = build(jitted(function), *details)
        except Exception as error:  # Numba raises many kinds
            built, failure = None, _reason(error)
        _kept[key] = built, function
        while len(_kept) > _MOST_KEPT:
            _kept.popitem(last=False)
        if failure is not None:
            name = getattr(function, "__name__", type(function).__name__)
            warn_caller(
                f"Numba cannot compile {name}, so it runs on the slow reference path: {failure}"
            )
    return _kept[key][0]
