"""Compile users' functions, in memory only, and use the code only where it agrees with them.

Machine code is filed under the very thing that it was made from: a formula's trace, or else the
function's snapshot. A function without a snapshot is traced in every call, or runs in Python.
"""

import pickle
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from .._base import jit
from .._base.warning import warn_caller
from .agreement import difference, name_of, python_values, require_repeatable, slack_of
from .bytecode import names_in
from .contents import contents
from .probes import Probes
from .snapshot import Opaque, Snapshot, restored, snapshot
from .tracing import OnSymbols, Source, trace

Code = Source | Callable[..., Any]  # a formula, or a function under Numba
# Unless told that it may allocate, a function inherits the ban from the kernel that calls it.
USERS_FLAGS = {
    "error_model": "numpy",
    "boundscheck": True,
    "_nrt": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
# Ways around `boundscheck`, by which a wrong index would crash the interpreter.
_UNCHECKED = frozenset(("flat", "ctypes", "as_strided", "carray", "farray", "nditer"))
_MOST_KEPT, _MOST_MAGNITUDES = 256, 1024


class _Unusable(Exception):
    """Why a function has to run in Python."""


def _reason(error: Exception) -> str:
    lines = (
        line.strip()
        for line in str(error).replace("\x1b[1m", "").replace("\x1b[0m", "").splitlines()
    )
    return next((line for line in lines if line and not line.startswith("Failed in")), repr(error))


def _under_numba(function: Any) -> Any:
    import numba

    if unchecked := _UNCHECKED.intersection(names_in(function.__code__)):
        raise TypeError(f"it uses {min(unchecked)}, whose indices Numba does not check")
    return numba.njit(**USERS_FLAGS)(function)


def _draws_when_traced(function: Any, count: int, generators: list[Any]) -> bool:
    """Tell whether the traced function draws random numbers.

    A trace takes every branch, also one that no probe reaches.
    """
    states = pickle.dumps(generators)
    trace(function, count)
    return pickle.dumps(generators) != states


class _Compiled:
    """Machine code, and how it compared with Python at each magnitude of the arguments."""

    def __init__(self, origin: Source | Snapshot, build: Callable[..., Any], details: Any) -> None:
        self.built: Any = None
        self.failure = ""
        self._repeatable: set[Any] = set()  # the code of the functions that have been found so
        self._verdicts: dict[Any, tuple[float, str | None]] = {}
        try:
            is_formula = isinstance(origin, Source)
            code = origin if is_formula else restored(origin, _under_numba)
            self.built = build(code, *details)
        except Exception as error:  # Numba raises many kinds
            self.failure = _reason(error)

    def mismatch(self, function: Any, probes: Probes) -> str | None:
        """Compare at a few points of every call, and at many if its magnitudes are new."""
        code = getattr(function, "__code__", None)
        if code not in self._repeatable:  # before any machine code runs
            generators = require_deterministic(function, probes)
            if generators and _draws_when_traced(function, 1 + len(probes.rest), generators):
                return "one random draw for all points"
            self._repeatable.add(code)
        few, is_scipys = probes.few(), isinstance(function, OnSymbols)
        # Two functions may have one trace, and yet differ in Python: by an `int`, for instance.
        magnitudes = code, probes.magnitudes(few)
        verdict = self._verdicts.get(magnitudes)
        if verdict is None:
            # SciPy patches the ends of some supports, which have no weight.
            many = probes.off_the_edges() if is_scipys else probes.many()
            right = python_values(function, many)
            slack = slack_of(right, probes.is_log)
            found = self.built.values_at(*many)
            verdict = slack, difference(found, right, many, slack, probes.is_log)
            if len(self._verdicts) >= _MOST_MAGNITUDES:
                self._verdicts.clear()
            self._verdicts[magnitudes] = verdict
        slack, mismatch = verdict
        if mismatch or is_scipys:  # whose density is slow to call, and does not change
            return mismatch
        right = python_values(function, few)
        return difference(self.built.values_at(*few), right, few, slack, probes.is_log)


_compiled = lru_cache(_MOST_KEPT)(_Compiled)


@lru_cache(_MOST_KEPT)
def _formula(taken: Snapshot | OnSymbols, count: int) -> Source | None:
    return trace(taken if isinstance(taken, OnSymbols) else restored(taken), count)


class _Notes:
    """What has been found and said of one function, which this keeps alive."""

    def __init__(self, function: Any) -> None:
        self.function, self.has_warned = function, False
        self.generators: list[Any] | None = None  # that it can reach, once it has been tested


_notes: dict[int, _Notes] = {}


def _notes_on(function: Any) -> _Notes:
    notes = _notes.get(id(function))
    if notes is None:
        if len(_notes) >= _MOST_KEPT:
            _notes.clear()
        notes = _notes[id(function)] = _Notes(function)
    return notes


def require_deterministic(function: Any, probes: Probes) -> list[Any]:
    """Raise if a function is random: by many points the first time, and later by a few.

    Returns the random generators that it can reach, and might yet draw from elsewhere.
    """
    if isinstance(function, OnSymbols):
        return []
    notes = _notes_on(function)
    if notes.generators is None:
        generators, grid = contents(function).generators, probes.some()
    else:
        generators, grid = notes.generators, probes.few()
    require_repeatable(function, lambda: python_values(function, grid), generators)
    notes.generators = generators
    return generators


def _origin(function: Any, probes: Probes, traces: bool) -> Source | Snapshot:
    """Return what the function's machine code is made from."""
    count = 1 + len(probes.rest)
    try:
        taken = function if isinstance(function, OnSymbols) else snapshot(function)
    except Opaque as reason:
        source = trace(function, count) if traces else None
        if source is None:
            raise _Unusable(str(reason)) from None
        return source
    return (traces and _formula(taken, count)) or taken


def compiled_for(
    function: Any, probes: Probes, build: Callable[..., Any], *details: Any, traces: bool = True
) -> Any:
    """Return `build(code, *details)`, if its values at the probes are the function's own.

    Otherwise the answer is None, after one warning. A random function is an error.
    """
    if not jit.is_usable():
        require_deterministic(function, probes)
        return None
    try:
        compiled = _compiled(_origin(function, probes, traces), build, details)
        if compiled.failure:
            raise _Unusable(compiled.failure)
    except _Unusable as reason:
        name = name_of(function)
        message = f"Numba cannot compile {name}, so it runs on the slow reference path: {reason}"
    else:
        mismatch = compiled.mismatch(function, probes)
        if mismatch is None:
            return compiled.built
        message = f"{name_of(function)} runs slowly, in Python, since compiled it gives {mismatch}"
    require_deterministic(function, probes)
    notes = _notes_on(function)
    if not notes.has_warned:
        notes.has_warned = True
        warn_caller(message)
    return None
