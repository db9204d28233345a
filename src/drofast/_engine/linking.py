"""Compile a path's steps, and put their addresses where the kernels look for them."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.jit import CompileError, NotCachedError, may_compile
from .._kernels.machine.structs import offset_of, path_to
from .._kernels.state.worker import Worker
from .paths import Steps

_uncached: set[Steps] = set()


class Program(NamedTuple):
    """The compiled steps of one path."""

    words: NDArray[np.int64]  # the places of its steps in a worker, in units of eight bytes
    addresses: NDArray[np.int64]
    run: int  # the address of `Worker.run`
    call: Any  # the same as a function, which releases the interpreter's lock

    def install(self, template: Any) -> None:
        """Give a worker these steps."""
        np.frombuffer(template, np.int64)[self.words] = self.addresses


@contextmanager
def compiling() -> Iterator[None]:
    """Turn any failure in the block into a `CompileError`: it is Numba's, and not the caller's."""
    try:
        yield
    except NotCachedError:
        raise
    except Exception as error:
        raise CompileError from error


linked: dict[Steps, Program] = {}


def link(steps: Steps) -> Program:
    """Compile the steps, or load them from the disk cache."""
    if steps in linked:
        return linked[steps]
    if steps in _uncached and not may_compile.get()():
        raise NotCachedError
    chosen = {path_to(Worker, step.owner) + step.slot.__name__: step for step in steps}
    try:
        with compiling():
            addresses = {path: step.compiled.address for path, step in chosen.items()}
    except NotCachedError:
        _uncached.add(steps)
        raise
    words = [offset_of(Worker, path) // 8 for path in addresses]
    call = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(addresses["run"])
    linked[steps] = Program(
        words=np.array(words),
        addresses=np.array([*addresses.values()]),
        run=addresses["run"],
        call=call,
    )
    return linked[steps]
