"""Run a step whose threads claim blocks of sixteen items from a shared cursor."""

import ctypes
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from .._base.checks import Floats
from .._base.jit import NotCachedError
from .._base.sharing import thread_pool
from .._kernels.loop import parallel_loop
from .._kernels.machine.lanes import WIDTH
from .._kernels.machine.slots import Step
from .linking import compiling
from .memory import address_of, aligned, span_of


def in_whole_blocks(numbers: Floats) -> Floats:
    """Pad the items to whole blocks. The last item fills the lanes left over."""
    count = numbers.shape[-1]
    if count % WIDTH:
        numbers = numbers.take(np.arange(count + -count % WIDTH), axis=-1, mode="clip")
    return np.ascontiguousarray(numbers, float)


def run_in_blocks(
    step: Step, struct: Any, worth_threads: bool, add_scratch: Callable[[], Any]
) -> None:
    """Give each thread a copy of the struct, after `add_scratch` has pointed it to new memory."""
    with compiling():
        address = step.compiled.address
    cursor = np.zeros(1, np.int64)
    struct.cursor = span_of(cursor)
    with thread_pool() as granted:
        threads = numba.get_num_threads() if granted and worth_threads else 1
        try:
            with compiling():
                loop = parallel_loop() if threads > 1 else None
        except NotCachedError:
            threads, loop = 1, None
        copies, kept_alive = [aligned(type(struct), 1) for _ in range(threads)], []
        for copy in copies:
            kept_alive.append(add_scratch())
            copy[:] = np.frombuffer(struct, np.uint8)
        if loop:
            loop(address, np.array(list(map(address_of, copies))))
        else:
            ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)(address_of(copies[0]))
