"""Functions of `scipy.special` that compiled formulas call in SciPy's own machine code."""

import ctypes
from functools import cache
from typing import Any

from scipy import LowLevelCallable, special
from scipy.special import cython_special

# These answer in bounded time and never raise, also on the branch of a formula that is not taken.
_SAFE = (
    *("i0", "i0e", "i1", "i1e", "ive", "k0", "k0e", "k1", "k1e", "kve", "j0", "j1"),
    *("beta", "betainc", "gammainc", "gammaincc", "psi", "exp1"),
    *("erfcx", "ndtri", "owens_t", "stdtr", "cosm1"),
)


@cache
def machine_code(name: str) -> Any:
    """Find a SciPy function's form for floats, which takes a zero as one more argument, or None."""
    count = getattr(special, name).nin
    wanted = f"double ({'double, ' * count}int __pyx_skip_dispatch)"
    for exported in getattr(cython_special, "__pyx_capi__", ()):
        plain = exported.removeprefix("__pyx_fuse_").lstrip("0123456789_")
        if (
            plain == name
            and LowLevelCallable.from_cython(cython_special, exported).signature == wanted
        ):
            from numba.extending import get_cython_function_address

            kind = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * count, ctypes.c_int)
            return kind(get_cython_function_address(cython_special.__name__, exported))
    return None


# By their names in a formula.
BORROWED = {f"scipy_{name}": name for name in _SAFE}
