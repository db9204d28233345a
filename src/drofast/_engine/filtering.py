"""Run a pass over histories, in windows of bounded size."""

import ctypes
from typing import Any

import numpy as np

from .._demand.records import Filtered, Findings, Items, Settings, Traces
from .._kernels.histories.driver import read_histories
from .._kernels.machine.lanes import WIDTH
from .._kernels.state.histories import Filter, Periods, Shared
from .blocks import run_in_blocks
from .memory import address_of, aligned, span_of

_WINDOW_CELLS, _WORTH_THREADS = 1 << 21, 1 << 15
# Columns that are done with before another is written share its memory, to stay in the cache.
_SHARED_COLUMNS = {
    "root": "square",
    "typical_root": "unit",
    "demand_before": "weight",
    "index_before": "unit",
}


def filter_items(items: Items, settings: Settings, traces: bool) -> Filtered:
    """Make one pass over the histories, and keep its traces if they are wanted."""
    (count, length), season = items.sales.shape, len(settings.next_index)
    reader = Filter.layout()
    for name in Shared.annotations:
        value = getattr(settings, name)
        setattr(reader.shared, name, span_of(value) if isinstance(value, np.ndarray) else value)

    def add_scratch() -> Any:
        # An odd number of lines apart, so that the columns do not share a set of the cache.
        size = WIDTH * (max(length + 1, season) | 1)
        scratch = aligned(ctypes.c_double, len(Periods.annotations) * size)
        start, names = address_of(scratch), list(Periods.annotations)
        for name in names:
            at = names.index(_SHARED_COLUMNS.get(name, name))
            setattr(reader.periods, name, (start + 8 * at * size, size))
        return scratch

    numbers = np.empty((len(Findings._fields) + season, count))
    kept = np.empty((len(Traces._fields), count * traces, length))
    # The traces are written in one piece; they are only asked of a panel.
    size = count if traces else max(_WINDOW_CELLS // length // WIDTH, 2) * WIDTH
    for start in range(0, count, size):
        rows = slice(start, start + size)
        window = {
            name: np.ascontiguousarray(values[rows], bool if name == "sold_out" else float)
            for name, values in items._asdict().items()
            if values is not None
        }
        for name, values in window.items():
            setattr(reader.rows, name, span_of(values))
        own = np.empty((len(numbers), len(window["half_life"]) + WIDTH))
        reader.findings, reader.pattern = span_of(own[:-season]), span_of(own[-season:])
        reader.traces = span_of(kept)
        run_in_blocks(read_histories, reader, window["sales"].size > _WORTH_THREADS, add_scratch)
        numbers[:, rows] = own[:, :-WIDTH]
    return Filtered(Findings(*numbers[:-season]), numbers[-season:].T, Traces(*kept))
