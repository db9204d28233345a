"""The loop over blocks of items."""

import math

from ..machine.compile import inline
from ..machine.lanes import (
    WIDTH,
)
from ..machine.slots import fills
from ..machine.spans import fetch_add, load, store
from ..machine.structs import Out, floats_of
from ..state.histories import Filter
from .jumps import find_jump
from .levels import fill_in_sell_outs, follow_level, measure_errors, score_horizon
from .loading import load_block, own_numbers
from .season import find_indices


@inline
def _write_traces(first: int, length: int, reader: Out[Filter]) -> None:
    periods = reader.periods
    for lane in range(min(WIDTH, len(reader.rows.cover) - first)):
        for t in range(length):
            source, target = WIDTH * t + lane, (first + lane) * length + t
            reader.demand[target] = periods.demand[source] if periods.observed[source] else math.nan
            reader.base[target] = periods.base[source]


@fills(Filter.read)
def read_histories(reader: Out[Filter]) -> None:
    """What sold out is filled in from the fit, which is then repeated."""
    shared, rows, periods, found = reader.shared, reader.rows, reader.periods, reader.found
    traces, numbers = len(reader.demand) > 0, floats_of(found)
    stride = len(reader.findings) // (len(numbers) // WIDTH)
    while True:
        first = fetch_add(reader.cursor, WIDTH)
        if first >= len(rows.cover):
            return
        half_life, cover = own_numbers(rows.half_life, first), own_numbers(rows.cover, first)
        sold_out = load_block(shared, rows, first, periods, found)
        for turn in range(1 + shared.rounds * sold_out):
            if turn:
                fill_in_sell_outs(shared, periods, found)
            find_indices(shared, cover, traces, periods, found)
            follow_level(shared, half_life, periods, found)
            measure_errors(shared, half_life, periods, found)
        score_horizon(shared, periods, found)
        find_jump(len(shared.is_open), periods, found)
        for row in range(len(numbers) // WIDTH):
            store(reader.findings, row * stride + first, load(numbers, WIDTH * row))
        if traces:
            _write_traces(first, len(shared.is_open), reader)
