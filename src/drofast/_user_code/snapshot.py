"""A function with all that it reads, as one immutable value.

Machine code is made from the snapshot, never from the function, and is filed under it. So whatever
a snapshot lacks cannot get into the code and go stale there: it is missing, and compiling fails.
"""

import ctypes
import enum
import types
from collections import namedtuple
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from .bytecode import WHOLE, Reads, assembled, is_helper, is_numerical_library, outline, values_read
from .vocabulary import MEANINGS

# The name of a kind of value, and then its parts.
Snapshot = tuple[Any, ...]
_IMMUTABLE = (int, bool, str, bytes, type(None))
_MOST_NESTED = 40
_NOT_TO_BE_TRACED = object()
_FOREIGN = ctypes._CFuncPtr  # type: ignore[attr-defined]


class Opaque(Exception):
    """The function reads something that could change unseen."""


@dataclass(frozen=True)
class _Same:
    """A key that is equal only for the very same object, which it keeps alive."""

    address: int
    value: Any = field(compare=False)


def _is_record(kind: type) -> bool:
    """Tell whether a class is a named tuple with nothing but its fields."""
    if kind.__bases__ != (tuple,) or not hasattr(kind, "_fields"):
        return False
    return all(name in kind._fields or name.startswith("_") for name in vars(kind))


def _data(name: str, value: Any) -> Snapshot:
    """Take what a traced function may handle as it is: numbers, and tables of them."""
    kind = type(value)
    if kind in _IMMUTABLE or id(value) in MEANINGS:
        return "plain", kind, value
    if kind is float:
        return "float", value.hex()  # since 0.0 == -0.0, and NaN equals nothing
    if kind is complex:
        return "complex", repr(value)
    if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
        return "array", value.dtype, value.shape, value.tobytes(), kind is np.ndarray
    if kind is tuple or _is_record(kind):
        fields = getattr(kind, "_fields", None)
        return "tuple", fields, tuple([_data(name, each) for each in value])
    raise Opaque(f"it uses {name}, with a value of type {kind.__name__}")


def _is_fixed(value: Any) -> bool:
    """Tell whether compiled code can only call it, raise it or read its constants."""
    if isinstance(value, types.BuiltinFunctionType):
        # Not a method, which has a state, as a random generator's; nor what needs the interpreter.
        return isinstance(value.__self__, types.ModuleType | None) and value is not print
    if isinstance(value, type):
        is_library = value.__module__ == "builtins" or is_numerical_library(type(value).__module__)
        is_library = is_library or is_numerical_library(value.__module__)
        return is_library or issubclass(value, BaseException | enum.Enum) or _is_record(value)
    if isinstance(value, np.ufunc | np.dtype | enum.Enum | _FOREIGN | type(np.sum)):
        return not isinstance(value, int | float | str)  # which a trace may use as a number
    if isinstance(value, types.FunctionType):
        return not is_helper(value)
    return type(value).__name__ in ("DUFunc", "CFunc", "_Intrinsic")


def _named(name: str, value: Any, reads: Reads, callers: tuple[Any, ...]) -> Snapshot:
    """Take the value of a name, of which these attributes are read."""
    if id(value) in MEANINGS:
        return "plain", None, value
    if isinstance(value, types.ModuleType):
        if WHOLE in reads:
            raise Opaque(f"it passes the module {name} around")
        members = [
            (member, _named(f"{name}.{member}", getattr(value, member), inner, callers))
            for member, inner in reads.items()
            if hasattr(value, member)
        ]
        return "module", value.__name__, tuple(members)
    if is_helper(value):
        return _function(value, callers)
    if not callable(value) and not isinstance(value, np.dtype | enum.Enum):
        return _data(name, value)
    if is_numerical_library(type(value).__module__) and hasattr(value, "py_func"):
        try:
            return "jitted", value, _function(value.py_func, callers)
        except Opaque:  # Numba can still call what it has compiled
            return "fixed", _Same(id(value), value)
    return ("fixed", _Same(id(value), value)) if _is_fixed(value) else _data(name, value)


def _function(function: Any, callers: tuple[Any, ...]) -> Snapshot:
    if function in callers or len(callers) > _MOST_NESTED:  # machine code has no recursion limit
        raise Opaque(f"{function.__name__} calls itself")
    code, callers = function.__code__, (*callers, function)
    defaults = function.__defaults__ and _data("a default", function.__defaults__)
    keywords, reads = function.__kwdefaults__, outline(code).reads
    values = [
        (name, _named(name, value, reads[name], callers))
        for name, value in values_read(function).items()
    ]
    return (
        "function",
        code,
        tuple(values),
        defaults,
        tuple([(name, _data(name, each)) for name, each in keywords.items()]) if keywords else (),
    )


def snapshot(function: Any) -> Snapshot:
    """Take a function as it is now, or raise `Opaque`."""
    function = getattr(function, "py_func", function)
    if type(function) is not types.FunctionType:
        raise Opaque(f"it is a {type(function).__name__}, not a plain function")
    return _function(function, ())


@cache
def _record_type(fields: tuple[str, ...]) -> Any:
    return namedtuple("Record", fields, rename=True)


def restored(taken: Snapshot, jit: Callable[[Any], Any] | None = None) -> Any:
    """Make the function anew: in Python, or with `jit` applied to it and to its helpers."""

    @cache
    def made(node: Snapshot) -> Any:
        match node:
            case "plain", _, value:
                return value
            case "float", digits:
                return float.fromhex(digits)
            case "complex", digits:
                return complex(digits)
            case "array", dtype, shape, content, is_array:
                array = np.frombuffer(content, dtype).reshape(shape).copy()
                return array if is_array else array[()]
            case "tuple", fields, items:
                return _record_type(fields)(*map(made, items)) if fields else (*map(made, items),)
            case "module", name, members:
                module = types.ModuleType(name)
                vars(module).update({member: made(each) for member, each in members})
                return module
            case "fixed", same:
                return same.value if jit else _NOT_TO_BE_TRACED
            case "jitted", dispatcher, plain:
                return dispatcher if jit else made(plain)
        _, code, values, defaults, keywords = node
        scope = {name: made(each) for name, each in values}
        function = assembled(code, scope, defaults and made(defaults))
        function.__kwdefaults__ = {name: made(each) for name, each in keywords} or None
        return jit(function) if jit else function

    return made(taken)
