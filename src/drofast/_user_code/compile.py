"""Compile users' functions, in memory only and apart from the built-in kernels."""

import inspect
import types
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

from .._base import jit
from .._base.warning import warn_caller
from .fingerprint import captured_by, compile_key, is_helper

Compiled = TypeVar("Compiled")
# Unless told that it may allocate, a function inherits the ban from the kernel that calls it.
USERS_FLAGS = {
    "error_model": "numpy",
    "boundscheck": True,
    "_nrt": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_MOST_KEPT = 256
_kept: OrderedDict[tuple[Any, ...], Any] = OrderedDict()
_warned: set[tuple[Any, ...]] = set()


def jitted(function: Any, seen: tuple[Any, ...] = ()) -> Any:
    """The function under Numba, along with the plain Python helpers that it calls."""
    import numba

    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function):
        raise TypeError(f"it is a {type(function).__name__}, not a plain function")
    seen = (*seen, function)
    values = {
        name: jitted(value, seen) if is_helper(value, function) and value not in seen else value
        for name, value in captured_by(function).items()
    }
    cells = tuple(types.CellType(values[name]) for name in function.__code__.co_freevars)
    scope = function.__globals__ | {
        k: v for k, v in values.items() if k not in function.__code__.co_freevars
    }
    copy = types.FunctionType(
        function.__code__, scope, function.__name__, function.__defaults__, cells
    )
    return numba.njit(**USERS_FLAGS)(copy)


def _reason(error: Exception) -> str:
    lines = (
        line.strip()
        for line in str(error).replace("\x1b[1m", "").replace("\x1b[0m", "").splitlines()
    )
    return next((line for line in lines if line and not line.startswith("Failed in")), repr(error))


def compiled_once(function: Any, build: Callable[..., Compiled], *details: Any) -> Compiled | None:
    """`build(function, *details)`, remembered; None after one warning if Numba cannot."""
    if not jit.is_usable():
        return None
    key = (
        id(function) if not inspect.isfunction(function) else None,
        compile_key(function),
        build,
        details,
    )
    if key not in _kept:
        failure = None
        try:
            built = build(function, *details)
        except Exception as error:  # Numba raises many kinds
            built, failure = None, _reason(error)
        _kept[key] = built, function
        while len(_kept) > _MOST_KEPT:
            _kept.popitem(last=False)
        if failure is not None and key[:2] not in _warned:
            _warned.add(key[:2])
            name = getattr(function, "__name__", type(function).__name__)
            warn_caller(
                f"Numba cannot compile {name}, so it runs on the slow reference path: {failure}"
            )
    return _kept[key][0]
