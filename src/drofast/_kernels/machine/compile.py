"""Every compile flag, and the disk cache."""

import hashlib
import threading
import types
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from ..._base import jit

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it would drop the NaN and infinity checks. No runtime: kernels never allocate.
FLAGS = {"error_model": "numpy", "_nrt": False}
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return numba.njit(**FLAGS, **_NO_WRAPPERS)(function)


def inline(function: Function) -> Function:
    """Compile a function into each of its callers, so that lanes stay in registers."""
    return numba.njit(**FLAGS, **_NO_WRAPPERS, forceinline=True)(function)


@cache
def _source_digest() -> str:
    kernels = Path(__file__).parents[1]
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for path in sorted(kernels.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


class _Gate(event.Listener):
    """Sees a kernel that is not in the cache, just before it is compiled."""

    def on_start(self, _: Any) -> None:
        if threading.get_ident() == self.thread:
            jit.before_compiling()

    def on_end(self, _: Any) -> None:
        pass

    def __init__(self) -> None:
        self.thread = threading.get_ident()


def compile_cached(function: Any, decorator: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Apply a Numba decorator, cached on disk wherever some cache folder is writable.

    Numba notices edits only to the file that defines a function. Cache files are named after the
    function, so a digest of all kernel sources in its name keeps stale code from being loaded.
    """
    keyed = types.FunctionType(function.__code__, function.__globals__, function.__name__)
    keyed.__qualname__ = f"{function.__qualname__}_{_source_digest()}"
    with event.install_listener("numba:compile", _Gate()):
        try:
            return decorator(*args, cache=True, **options)(keyed)
        except RuntimeError as error:
            if "cannot cache" not in str(error):
                raise
            return decorator(*args, **options)(keyed)
