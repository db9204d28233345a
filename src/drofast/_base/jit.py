"""Whether Numba can be relied on in this process, and whether it may compile now."""

import logging
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache

from .warning import warn_caller

_has_failed = False
# Asked only when a kernel is missing, since the answer takes a small job's time to work out.
may_compile: ContextVar[Callable[[], bool]] = ContextVar("may_compile", default=lambda: True)


class CompileError(Exception):
    """Numba could not compile or load a kernel."""


class NotCachedError(Exception):
    """A kernel would have to be compiled, which `may_compile` forbids."""


@cache
def _explain_pause() -> None:
    logging.getLogger("drofast").info(
        "compiling kernels; they are cached, so later runs start at once"
    )


def before_compiling() -> None:
    """Refuse to compile if that is forbidden, and else announce it the first time."""
    if not may_compile.get()():
        raise NotCachedError
    _explain_pause()


def is_usable() -> bool:
    """Tell whether Numba can be used: not under NUMBA_DISABLE_JIT, nor once it has failed."""
    if _has_failed:
        return False
    try:
        import numba

        return not numba.config.DISABLE_JIT
    except Exception as error:  # it also refuses a NumPy that is too new
        give_up(error)
        return False


def give_up(cause: BaseException) -> None:
    """Stop using Numba, and say so once."""
    global _has_failed
    if not _has_failed:
        _has_failed = True
        reason = f"{type(cause).__name__}: {(str(cause).strip().splitlines() or [''])[0]}"
        warn_caller(
            f"drofast's kernels do not work with the installed Numba ({reason}). Answers come "
            "from the NumPy reference, and are right but far slower. Upgrade drofast, or install "
            "an earlier Numba"
        )
