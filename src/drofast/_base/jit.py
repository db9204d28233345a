"""Whether Numba can be relied on in this process."""

from .warning import warn_caller

_has_failed = False


class CompileError(Exception):
    """Numba could not compile or load a kernel."""


def is_usable() -> bool:
    """False under NUMBA_DISABLE_JIT, and once Numba has failed."""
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
