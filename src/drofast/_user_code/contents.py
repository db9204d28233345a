"""A digest of all that can be reached from some settings, the same in every process.

Objects are read as pickle reads them, and functions by their code and the values that it names.
A library's code counts by its name alone.
"""

import copyreg
import functools
import hashlib
import random
import sys
import sysconfig
import types
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._base.description import Description
from .bytecode import WHOLE, Reads, outline, values_read
from .vocabulary import MEANINGS

_PACKAGE = __name__.partition(".")[0]
_INSTALLED = (sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "numba", _PACKAGE}
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
_SCALARS = (type(None), bool, int, float, complex, str, bytes, type(...), range, slice)
_HARMLESS = (object, tuple, list, dict, bool, enumerate, zip, functools.partial)


class Contents(NamedTuple):
    """What reading a value has found."""

    digest: str
    is_complete: bool  # nothing was met that may read files, the clock or a library's state
    generators: list[Any]  # of random numbers, whose states the digest leaves out


def _is_library(module: Any) -> bool:
    if str(module).partition(".")[0] in _LIBRARIES:
        return True
    path = getattr(sys.modules.get(module), "__file__", None)
    return module not in ("__main__", "__mp_main__") and str(path).startswith(_INSTALLED)


class _Reader:
    def __init__(self) -> None:
        self.is_complete, self.generators = True, list[Any]()
        self._digests: dict[int, tuple[str, Any]] = {}  # with the object, to keep its id its own

    def read(self, value: Any) -> str:
        if type(value) in _SCALARS:
            return repr(value)
        if id(value) not in self._digests:
            self._digests[id(value)] = "itself", value
            try:
                parts = self._parts(value)
            except Exception:  # such as a lock or an open file, which pickle refuses too
                self.is_complete, parts = False, [type(value).__name__]
            self._digests[id(value)] = hashlib.sha256(repr(parts).encode()).hexdigest(), value
        return self._digests[id(value)][0]

    def _each(self, values: Iterable[Any]) -> list[str]:
        return [self.read(each) for each in values]

    def _by_name(self, value: Any) -> list[Any]:
        is_ours = isinstance(value, type) and issubclass(value, Description | BaseException)
        if not (is_ours or id(value) in MEANINGS or any(value is each for each in _HARMLESS)):
            self.is_complete = False
        return ["library", getattr(value, "__qualname__", None) or value.__name__]

    def _through(self, value: Any, reads: Reads) -> Any:
        """Read a value. Of a module, only the attributes that the code reads are included."""
        if not isinstance(value, types.ModuleType) or WHOLE in reads:
            return self.read(value)
        return [self._through(getattr(value, name, None), each) for name, each in reads.items()]

    def _function(self, function: Any) -> list[Any]:
        if _is_library(function.__globals__.get("__name__")):  # it may wrap a user's function
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            return [*self._by_name(function), *self._each(cells)]
        found = outline(function.__code__)
        self.is_complete &= not found.imports
        values = [self._through(v, found.reads[name]) for name, v in values_read(function).items()]
        own = function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)
        return [values, *self._each(own)]

    def _members(self, holder: Any) -> list[Any]:
        """Read the members of a user's class or module, without Python's own."""
        return [
            (name, self.read(each))
            for name, each in sorted(vars(holder).items())
            if not name.startswith(("__", "_abc_")) or isinstance(each, types.FunctionType)
        ]

    def _reduced(self, value: Any) -> list[Any]:
        reduce = copyreg.dispatch_table.get(type(value))
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [*self._by_name(value), self.read(getattr(value, "__wrapped__", None))]
        _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
        return self._each([type(value), arguments, state, list(items or ()), list(pairs or ())])

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if id(value) in MEANINGS:
            return self._by_name(value)
        if kind in (tuple, list):
            return [kind.__name__, *self._each(value)]
        if kind in (dict, types.MappingProxyType):
            return [self._each(value), self._each(value.values())]
        if kind in (set, frozenset):
            return sorted(self._each(value))
        if kind is np.ndarray or isinstance(value, np.generic):
            is_plain = not value.dtype.hasobject
            content = hashlib.sha256(value.tobytes()).digest() if is_plain else value.tolist()
            return [str(value.dtype), value.shape, self.read(content)]
        if isinstance(value, _GENERATORS):
            self.is_complete = False
            if _is_library(kind.__module__) and kind is not random.SystemRandom:  # has a state
                self.generators.append(value)
            return [kind.__name__]
        if isinstance(value, Description):
            return self._each([kind, dict(value._items())])
        if kind is types.CodeType:
            names = value.co_names, value.co_varnames, value.co_freevars
            return [value.co_code, value.co_exceptiontable, names, self.read(value.co_consts)]
        if kind is types.FunctionType:
            return self._function(value)
        if kind is types.MethodType:
            return self._each([value.__func__, value.__self__])
        if kind is types.ModuleType:
            return self._by_name(value) if _is_library(value.__name__) else self._members(value)
        if isinstance(value, type):
            if _is_library(value.__module__):
                return self._by_name(value)
            return [self._members(value), self._each(value.__bases__)]
        for inner in ("py_func", "fget", "__func__"):  # under Numba, a property, a static method
            if inner in dir(kind) or inner in getattr(value, "__dict__", ()):
                return [self.read(getattr(value, inner))]
        return self._reduced(value)


def contents(value: Any) -> Contents:
    """Read a function, or any object that may hold some."""
    reader = _Reader()
    return Contents(
        digest=reader.read(value), is_complete=reader.is_complete, generators=reader.generators
    )
