"""Run a pass over histories, in windows of bounded size."""

import ctypes
from typing import Any

import numba
import numpy as np

from .._base.jit import NotCachedError
from .._base.sharing import thread_pool
from .._call import filtering
from .._call.filtering import Filtered, Findings, Items, Settings
from .._kernels.drivers import parallel_driver
from .._kernels.histories.driver import read_histories
from .._kernels.machine.lanes import WIDTH
from .._kernels.state.histories import Filter, Periods
from .linking import compiling
from .memory import address_of, aligned, span_of

_WINDOW_CELLS, _WORTH_THREADS = 1 << 21, 1 << 15
_CONSTANTS = (
    "memory_spread",
    "error_memory",
    "least_error_memory",
    "seasons_remembered",
    "chance_sales",
    "most_squared_error",
    "rounds",
)


def _template(settings: Settings) -> Any:
    reader = Filter.layout()
    for name, value in vars(settings).items():
        setattr(reader.shared, name, span_of(value) if isinstance(value, np.ndarray) else value)
    for name in _CONSTANTS:
        setattr(reader.shared, name, getattr(filtering, name.upper()))
    return reader


def _launch(reader: Any, room: int, cells: int) -> None:
    """Give each thread a copy of the reader, with `room` for so many periods."""
    with compiling():
        address = read_histories.compiled.address
    with thread_pool() as granted:
        threads = numba.get_num_threads() if granted and cells > _WORTH_THREADS else 1
        try:
            with compiling():
                driver = parallel_driver() if threads > 1 else None
        except NotCachedError:
            threads, driver = 1, None
        # An odd number of lines apart, so that the columns do not share a set of the cache.
        size, names = WIDTH * (room | 1), list(Periods.annotations)
        scratch = aligned(ctypes.c_double, threads * len(names) * size).view(float)
        copies = [aligned(Filter.layout, 1) for _ in range(threads)]
        for copy, columns in zip(copies, scratch.reshape(threads, -1, size), strict=True):
            for at, name in enumerate(names):
                setattr(reader.periods, name, (address_of(columns) + 8 * at * size, size))
            copy[:] = np.frombuffer(reader, np.uint8)
        if driver:
            driver(address, np.array(list(map(address_of, copies))))
        else:
            ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)(address_of(copies[0]))


def filter_items(items: Items, settings: Settings, traces: bool) -> Filtered:
    """The findings, and if wanted the traces."""
    count, length = items.sales.shape
    findings = np.empty((len(Findings._fields), count))
    demand, base = np.empty((2, count * traces, length))
    reader, size = _template(settings), max(_WINDOW_CELLS // length // WIDTH, 2) * WIDTH
    for start in range(0, count, size):
        rows, cursor = slice(start, start + size), np.zeros(1, np.int64)
        window = {
            name: np.ascontiguousarray(numbers[rows], bool if name == "sold_out" else float)
            for name, numbers in items._asdict().items()
            if numbers is not None
        }
        for name, numbers in window.items():
            setattr(reader.rows, name, span_of(numbers))
        own = np.empty((len(findings), len(window["cover"]) + WIDTH))
        reader.cursor, reader.findings = span_of(cursor), span_of(own)
        reader.demand, reader.base = span_of(demand[rows]), span_of(base[rows])
        _launch(reader, max(length + 1, len(settings.next_index)), window["sales"].size)
        findings[:, rows] = own[:, :-WIDTH]
    return Filtered(Findings(*findings), demand, base)
