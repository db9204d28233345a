"""Who may use Numba's threads. Imported with the package, so that no fork goes unnoticed."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

# The workqueue layer aborts on concurrent launches, so a second caller runs on its own thread.
_in_use = threading.Lock()
_stay_serial = ContextVar("stay_serial", default=False)
_forked_after_polars = False


def _after_fork() -> None:
    """Keep a forked child off its parent's thread pool, since GNU OpenMP would kill it."""
    global _in_use, _forked_after_polars
    _in_use, _forked_after_polars = threading.Lock(), "polars" in sys.modules
    with suppress(KeyError, AttributeError, ValueError):  # the parent had not started one
        sys.modules["numba"].threading_layer()
        _in_use.acquire()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def polars_may_hang() -> bool:
    """Tell whether this process was forked from one in which Polars may have started threads."""
    return _forked_after_polars


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep solves on the calling thread, where someone else already fills the cores."""
    token = _stay_serial.set(True)
    try:
        yield
    finally:
        _stay_serial.reset(token)


@contextmanager
def thread_pool() -> Iterator[bool]:
    """Yield whether the caller has Numba's threads for the length of the block."""
    lock = _in_use
    granted = not _stay_serial.get() and lock.acquire(blocking=False)
    try:
        yield granted
    finally:
        if granted:
            lock.release()
