"""Hand arrays and scratch memory to a kernel, and keep them alive while it runs."""

import ctypes
from typing import Any

import numpy as np

from .._kernels.machine.lanes import WIDTH
from .memory import aligned, span_of


class Spans(list[Any]):
    """The arrays behind the spans that were made so far."""

    def of(self, values: Any, kind: Any = float) -> tuple[int, int]:
        """Return the values as a span. An array that is laid out so already is not copied."""
        self.append(np.ascontiguousarray(values, kind))
        return span_of(self[-1])

    def scratch(self, rows: int) -> tuple[int, int]:
        """Return a span of new memory, for so many rows of lanes."""
        return self.of(aligned(ctypes.c_double, WIDTH * rows).view(float))
