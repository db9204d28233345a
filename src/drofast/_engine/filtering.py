"""Run a pass over histories, in windows of bounded size."""

from typing import Any

import numpy as np

from .._base.checks import Floats
from .._demand.records import Filtered, Findings, Items, Lifts, Settings, Traces
from .._kernels.histories.loop import read_histories
from .._kernels.machine.lanes import WIDTH
from .._kernels.state.histories import DriverPeriods, DriverRows, Filter, Periods, Rows, Shared
from .blocks import run_in_blocks
from .memory import span_of
from .spans import Spans

_WINDOW_CELLS, _WORTH_THREADS = 1 << 21, 1 << 15
# Columns that are done with before another is written share its memory, to stay in the cache.
_SHARED_COLUMNS = {
    "root": "square",
    "typical_root": "unit",
    "demand_before": "weight",
    "index_before": "unit",
}


def _shared(settings: Settings) -> Any:
    return Shared.layout(
        is_open=span_of(settings.is_open),
        past_index=span_of(settings.past_index),
        next_index=span_of(settings.next_index),
        skipped=settings.skipped,
        shrinkage=settings.shrinkage,
        prior_amount=settings.prior_amount,
        prior_periods=settings.prior_periods,
        horizon=settings.horizon,
        weighs_drivers=settings.weighs_drivers,
    )


def _rows(items: Items, spans: Spans) -> Any:
    return Rows.layout(
        sales=spans.of(items.sales),
        sold_out=spans.of(() if items.sold_out is None else items.sold_out, bool),
        half_life=spans.of(items.half_life),
    )


def _driver_rows(lifts: Lifts, length: int, spans: Spans) -> Any:
    drivers, terms = lifts.drivers, lifts.terms
    return DriverRows.layout(
        values=spans.of(np.concatenate([each.values[:, :length] for each in drivers], dtype=float)),
        regular=spans.of(np.concatenate([each.regular for each in drivers])),
        first_row=spans.of(np.cumsum([0, *(len(each.values) for each in drivers)]), np.int64),
        is_logarithmic=spans.of([each.is_logarithmic for each in drivers], np.int64),
        term_driver=spans.of([term.driver for term in terms], np.int64),
        term_lag=spans.of([term.lag for term in terms], np.int64),
        term_is_seasonal=spans.of([term.is_seasonal for term in terms], np.int64),
        term_noise=spans.of([term.noise for term in terms]),
        effects=spans.of(lifts.effects),
        contrasts=spans.of(lifts.contrasts),
    )


def _period_scratch(length: int, season: int, spans: Spans) -> Any:
    # The columns lie an odd number of lines apart, so that they do not share a set of the cache.
    size, names = WIDTH * (max(length + 1, season) | 1), list(Periods.annotations)
    start, _ = spans.scratch(len(names) * size // WIDTH)
    places = {name: names.index(_SHARED_COLUMNS.get(name, name)) for name in names}
    return Periods.layout(**{name: (start + 8 * at * size, size) for name, at in places.items()})


def _driver_scratch(lifts: Lifts, length: int, season: int, entries: int, spans: Spans) -> Any:
    return DriverPeriods.layout(
        departures=spans.scratch(len(lifts.drivers) * (length + 1)),
        contrasts=spans.scratch(season),
        effects=spans.scratch(len(lifts.terms)),
        recent=spans.scratch(len(lifts.terms)),
        slopes=spans.scratch(len(lifts.terms) + 1),
        equations=spans.scratch(entries),
    )


def _symmetric(entries: Floats, terms: int) -> Floats:
    """Return each item's equations, from the rows of a lower triangle that the kernel writes."""
    places = np.zeros((terms + 1, terms + 1), int)
    places[np.tril_indices(terms + 1)] = np.arange(len(entries))
    return entries.T[:, np.maximum(places, places.T)]


def filter_items(items: Items, settings: Settings, traces: bool) -> Filtered:
    """Make one pass over the histories, and keep its traces if they are wanted."""
    (count, length), season = items.sales.shape, len(settings.next_index)
    lifts = items.lifts and items.lifts.in_use()
    terms = len(lifts.terms) if lifts else 0
    entries = settings.weighs_drivers * (terms + 1) * (terms + 2) // 2
    numbers = np.empty((len(Findings._fields) + season + entries, count))
    kept = np.empty((len(Traces._fields), count * traces, length))
    reader = Filter.layout(shared=_shared(settings), traces=span_of(kept))
    parts = np.cumsum([len(Findings._fields), season])

    def add_scratch() -> Spans:
        scratch = Spans()
        reader.periods = _period_scratch(length, season, scratch)
        if lifts:
            reader.driven = _driver_scratch(lifts, length, season, entries, scratch)
        return scratch

    # The traces are written in one piece; they are only asked of a panel.
    size = count if traces else max(_WINDOW_CELLS // length // WIDTH, 2) * WIDTH
    for rows in (slice(start, start + size) for start in range(0, count, size)):
        window, spans = items._replace(lifts=lifts).rows(rows), Spans()
        reader.rows = _rows(window, spans)
        if window.lifts:
            reader.drivers = _driver_rows(window.lifts, length, spans)
        own = np.empty((len(numbers), len(window.sales) + WIDTH))
        reader.findings, reader.pattern, reader.equations = map(span_of, np.split(own, parts))
        run_in_blocks(read_histories, reader, window.sales.size > _WORTH_THREADS, add_scratch)
        numbers[:, rows] = own[:, :-WIDTH]
    findings, pattern, sums = np.split(numbers, parts)
    return Filtered(
        findings=Findings(*findings),
        pattern=pattern.T,
        traces=Traces(*kept),
        equations=_symmetric(sums, terms) if entries else np.empty((count, 0, 0)),
    )
