"""Let the kernels call back into Python for a SciPy distribution's logs."""

import contextvars
import ctypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from .._kernels.machine.lanes import WIDTH
from .._kernels.state.model import Model

OF_A_STRUCT_AND_A_SPAN = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)


class Callback(NamedTuple):
    """A step that is written in Python."""

    address: int
    function: Any  # which keeps the address valid


class Callbacks:
    """One call's callbacks into Python. They answer NaN, since no exception can cross a kernel."""

    def __init__(self, sources: tuple[str | int, ...]) -> None:
        self._sources, self._is_interrupted = sources, False

    def wrap(self, logs: Callable[..., Any]) -> Callback:
        """Return a `Model.log_densities` or `log_survivals`."""

        def step(model: int, start: int, length: int) -> None:
            block = np.asarray((ctypes.c_double * length).from_address(start)).reshape(-1, WIDTH)
            known, rows = (
                Model.layout.from_address(model).known,
                {"first": block[0], "second": block[1]},
            )
            given = (
                rows[each] if isinstance(each, str) else np.array([known[each]])
                for each in self._sources
            )
            try:
                block[2:] = np.nan if self._is_interrupted else logs(block[2:], *given)
            except Exception:
                block[2:] = np.nan

        function = OF_A_STRUCT_AND_A_SPAN(step)
        return Callback(ctypes.cast(function, ctypes.c_void_p).value or 0, function)

    def shielded(self, launch: Callable[[], None]) -> None:
        """Launch on another thread, since a Ctrl-C that arrived inside a callback would be lost."""

        def quietly() -> None:
            with np.errstate(all="ignore"):
                launch()

        with ThreadPoolExecutor(1) as pool:
            # A thread that is interrupted as it starts is never joined, so it gets no work yet.
            pool.submit(int).result()
            try:
                launched = pool.submit(contextvars.copy_context().run, quietly)
                while not launched.done():
                    wait([launched], timeout=0.2)  # a signal just before a wait does not end it
                launched.result()
            except BaseException:
                self._is_interrupted = True
                raise
