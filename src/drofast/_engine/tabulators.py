"""Lend the kernels' lanes to `_general`, for tables of a user's formula."""

import ctypes

import numpy as np

from .._base.checks import Floats
from .._general.evaluation import CompiledTable, build_plainly
from .._kernels.machine.lanes import WIDTH
from .._user_code.compile import Code
from .._user_code.tracing import Source
from .memory import span_of

_OF_THREE_SPANS = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p, ctypes.c_int64] * 3)


def build_on_lanes(code: Code, is_vector: bool, width: int) -> CompiledTable:
    """Act as a `Builder` on lanes, or compile plainly a function that is not a formula."""
    if not isinstance(code, Source):
        return build_plainly(code, is_vector, width)
    from .._kernels.models.wrappers import wrap_table

    compiled = wrap_table(code, width)

    def table(firsts: Floats, rests: Floats) -> Floats:
        firsts, count = np.ascontiguousarray(firsts, float), len(rests)
        columns = np.ones((width, count - count % -WIDTH))
        columns[:, :count], values = rests.T, np.empty((len(firsts), columns.shape[1]))
        _OF_THREE_SPANS(compiled.address)(*span_of(firsts), *span_of(columns), *span_of(values))
        return values[:, :count].T

    return CompiledTable(table)
