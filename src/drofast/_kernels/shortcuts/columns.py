"""The statistics of sixteen samples in one pass, with a sample in each lane."""

import math

from ..machine.blocks import four_columns, store_whole
from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, lane_numbers, largest, splat, total, where
from ..machine.slots import fills
from ..machine.spans import Span, load, part, prefetch, store
from ..machine.structs import Out
from ..samples.passes import first_present, padded
from ..state.batch import Inputs
from ..state.tables import SHORT_ROW, Reader, Source, Statistics, Sums, Tables

# Floats ahead of a group's rows that are fetched while it is worked on.
_READ_AHEAD = 640


@inline
def setting(source: Source, start: int) -> Lanes:
    """Read a setting for the sixteen instances from `start` on."""
    return load(source.values, start) if len(source.values) else splat(source.shared)


@inline
def _clear(sums: Out[Sums]) -> None:
    sums.count = sums.first = sums.second = splat(0.0)
    sums.least = splat(math.inf)


@inline
def _find_rows(inputs: Inputs, start: int, reader: Out[Reader]) -> int:
    """Set the rows' starts and lengths; return the last start."""
    if not len(inputs.row_edges):
        store_whole(reader.starts, 0, (lane_numbers() + start) * inputs.row_stride)
        store(reader.lengths, 0, splat(inputs.row_length))
        return (start + WIDTH - 1) * inputs.row_stride
    last = 0
    for lane in range(WIDTH):
        first = reader.starts[lane] = inputs.row_edges[2 * (start + lane)]
        reader.lengths[lane] = inputs.row_edges[2 * (start + lane) + 1] - first
        last = max(last, first)
    return last


@inline
def _transpose(
    values: Span[float], lengths: Lanes, count: int, last: int, reader: Out[Reader]
) -> None:
    """Fill `count` columns, with NaN beyond each row's length."""
    columns, starts = reader.columns, reader.starts
    if last + count + 3 > len(values):  # too near the end to read past a row
        for column in range(count):
            for lane in range(WIDTH):
                present = column < lengths[lane]
                columns[WIDTH * column + lane] = (
                    values[starts[lane] + column] if present else math.nan
                )
        return
    ahead = starts[0] + _READ_AHEAD
    for column in range(0, count, 4):
        four = four_columns(values, starts, column)
        for k in range(4):
            store(columns, WIDTH * (column + k), where(lengths > column + k, four[k], math.nan))
        for line in range(8):
            prefetch(values, ahead + WIDTH * column + 8 * line)


@kernel
def _add_long_row(tables: Tables, row: Span[float], lane: int, reader: Out[Reader]) -> None:
    """Sum a row as sixteen interleaved ones, and put the totals in its lane."""
    own, sums, anchor = reader.row_sums, reader.sums, first_present(row)
    whole = len(row) - len(row) % WIDTH
    _clear(own)
    tables.accumulate(part(row, 0, whole), splat(anchor), own)
    store(reader.columns, 0, padded(row, whole, math.nan))
    tables.accumulate(part(reader.columns, 0, WIDTH), splat(anchor), own)
    here = lane_numbers() == lane
    reader.anchor = where(here, anchor, reader.anchor)
    sums.count = where(here, total(own.count), sums.count)
    sums.first = where(here, total(own.first), sums.first)
    sums.second = where(here, total(own.second), sums.second)
    sums.least = where(here, -largest(-own.least), sums.least)


@kernel
def _count_censored(inputs: Inputs, reader: Reader, takes_censored: int) -> Lanes:
    """Count censored values; NaN if the tables cannot take them, or they precede every failure."""
    counts = splat(0.0)
    for lane in range(WIDTH):
        start, least, count, at_least = reader.starts[lane], reader.sums.least[lane], 0, 0
        for index in range(start, start + int(reader.lengths[lane])):
            flagged, value = inputs.flags[index] != 0, inputs.values[index]
            count += flagged & (value == value)
            at_least += (not flagged) & (value == least)
        fits = not count or (takes_censored and at_least)
        counts = where(lane_numbers() == lane, count if fits else math.nan, counts)
    return counts


@fills(Tables.measure)
def measure_samples(
    tables: Tables, inputs: Inputs, start: int, reader: Out[Reader], statistics: Out[Statistics]
) -> int:
    """Take sixteen samples' statistics, each summed in one order whatever its neighbours are."""
    last = _find_rows(inputs, start, reader)
    lengths = load(reader.lengths, 0)
    is_long = lengths > SHORT_ROW
    count = int(largest(where(is_long, 0.0, lengths)))
    _transpose(inputs.values, where(is_long, 0.0, lengths), count, last, reader)
    anchor = splat(math.nan)
    for column in range(count):
        anchor = where(anchor == anchor, anchor, load(reader.columns, WIDTH * column))
        if not any_lane(anchor != anchor):
            break
    reader.anchor = anchor
    _clear(reader.sums)
    tables.accumulate(part(reader.columns, 0, WIDTH * count), anchor, reader.sums)
    for lane in range(WIDTH if any_lane(is_long) else 0):
        if reader.lengths[lane] > SHORT_ROW:
            row = part(inputs.values, reader.starts[lane], int(reader.lengths[lane]))
            _add_long_row(tables, row, lane, reader)
    statistics.n_units, statistics.n_censored = reader.sums.count, splat(0.0)
    if len(inputs.flags):
        statistics.n_censored = _count_censored(inputs, reader, tables.takes_censored)
    tables.conclude(reader.anchor, reader.sums, statistics)
    return 1 + (int(total(lengths)) >> 8)


@fills(Tables.measure)
def copy_statistics(
    tables: Tables, inputs: Inputs, start: int, reader: Out[Reader], statistics: Out[Statistics]
) -> int:
    """Do for sixteen rows what `passes.read_statistics` does for one."""
    _transpose(inputs.values, splat(3.0), 3, _find_rows(inputs, start, reader), reader)
    statistics.n_units, statistics.n_censored = load(reader.columns, 0), splat(0.0)
    statistics.center = statistics.least = load(reader.columns, WIDTH)
    statistics.spread = statistics.mean_excess = load(reader.columns, 2 * WIDTH)
    statistics.log_gap = statistics.spread
    return 1
