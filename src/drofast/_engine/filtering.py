"""Run a pass over histories, in windows of bounded size."""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._demand.records import Filtered, Findings, Items, Lifts, Settings, Traces
from .._kernels.histories.loop import read_histories
from .._kernels.machine.lanes import WIDTH
from .._kernels.state.histories import Filter, Periods, Rows, Shared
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


def _driver_rows(lifts: Lifts, length: int) -> dict[str, NDArray[Any]]:
    """The fields of `DriverRows`, for one window of items."""
    drivers = lifts.drivers
    return {
        "values": np.concatenate([each.values[:, :length] for each in drivers], dtype=float),
        "regular": np.concatenate([each.regular for each in drivers], dtype=float),
        "first_row": np.cumsum([0, *(len(each.values) for each in drivers)], dtype=np.int64),
        "is_logarithmic": np.array([each.is_logarithmic for each in drivers], np.int64),
        "term_driver": np.array([term.driver for term in lifts.terms], np.int64),
        "term_lag": np.array([term.lag for term in lifts.terms], np.int64),
        "term_is_seasonal": np.array([term.is_seasonal for term in lifts.terms], np.int64),
        "term_noise": np.array([term.noise for term in lifts.terms], float),
        "contrasts": np.ascontiguousarray(lifts.contrasts),
        "effects": np.ascontiguousarray(lifts.effects),
    }


def _symmetric(entries: Floats, terms: int) -> Floats:
    """Each item's equations, from the rows that the kernel writes."""
    places = np.zeros((terms + 1, terms + 1), int)
    places[np.tril_indices(terms + 1)] = np.arange(len(entries))
    return entries.T[:, np.maximum(places, places.T)]


def filter_items(items: Items, settings: Settings, traces: bool) -> Filtered:
    """Make one pass over the histories, and keep its traces if they are wanted."""
    (count, length), season = items.sales.shape, len(settings.next_index)
    reader = Filter.layout()
    for name in Shared.annotations:
        value = getattr(settings, name)
        setattr(reader.shared, name, span_of(value) if isinstance(value, np.ndarray) else value)

    lifts = items.lifts and items.lifts.in_use()
    terms = 0 if lifts is None else len(lifts.terms)
    entries = settings.weighs_drivers * (terms + 1) * (terms + 2) // 2
    driven = {
        "departures": 0 if lifts is None else len(lifts.drivers) * (length + 1),
        "contrasts": season * bool(terms),
        "effects": terms,
        "recent": terms,
        "slopes": terms + 1,
        "equations": entries,
    }

    def add_scratch() -> Any:
        # An odd number of lines apart, so that the columns do not share a set of the cache.
        size = WIDTH * (max(length + 1, season) | 1)
        scratch = aligned(
            ctypes.c_double, len(Periods.annotations) * size + WIDTH * sum(driven.values())
        )
        start, names = address_of(scratch), list(Periods.annotations)
        for name in names:
            at = names.index(_SHARED_COLUMNS.get(name, name))
            setattr(reader.periods, name, (start + 8 * at * size, size))
        start += 8 * len(names) * size
        for name, lines in driven.items():
            setattr(reader.driven, name, (start, WIDTH * lines))
            start += 8 * WIDTH * lines
        return scratch

    numbers = np.empty((len(Findings._fields) + season + entries, count))
    parts = np.cumsum([len(Findings._fields), season])
    kept = np.empty((len(Traces._fields), count * traces, length))
    # The traces are written in one piece; they are only asked of a panel.
    size = count if traces else max(_WINDOW_CELLS // length // WIDTH, 2) * WIDTH
    for start in range(0, count, size):
        rows = slice(start, start + size)
        window = {
            name: np.ascontiguousarray(values[rows], bool if name == "sold_out" else float)
            for name, values in items._asdict().items()
            if name in Rows.annotations and values is not None
        }
        for name, values in window.items():
            setattr(reader.rows, name, span_of(values))
        driver_rows = {} if lifts is None else _driver_rows(lifts.rows(rows), length)
        for name, values in driver_rows.items():
            setattr(reader.drivers, name, span_of(values))
        own = np.empty((len(numbers), len(window["half_life"]) + WIDTH))
        reader.findings, reader.pattern, reader.equations = map(span_of, np.split(own, parts))
        reader.traces = span_of(kept)
        run_in_blocks(read_histories, reader, window["sales"].size > _WORTH_THREADS, add_scratch)
        numbers[:, rows] = own[:, :-WIDTH]
    findings, pattern, sums = np.split(numbers, parts)
    equations = _symmetric(sums, terms) if entries else np.empty((count, 0, 0))
    return Filtered(Findings(*findings), pattern.T, Traces(*kept), equations)
