"""Every compile flag."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.ccallback import CFunc

from .cache import KernelCache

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


def cached_step(function: Any, signature: Any) -> Any:
    """Compile a function that is called by its address, or load it from the disk cache."""
    compiled = CFunc(function, (signature.args, signature.return_type), {}, dict(FLAGS))
    compiled._cache = KernelCache(function)
    compiled.compile()
    return compiled


def cached_entry(function: Any, signature: Any, **flags: Any) -> Any:
    """Compile a function that Python calls, or load it from the disk cache."""
    compiled = numba.njit(**flags)(function)
    compiled._cache = KernelCache(function)
    compiled.compile(signature)
    compiled.disable_compile()
    return compiled
