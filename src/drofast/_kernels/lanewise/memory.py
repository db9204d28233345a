"""Rows of sixteen floats, and where a cohort keeps them."""

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, lane_numbers, splat, where
from ..machine.spans import Span, load, part, store
from ..machine.structs import Out
from ..state.cohort import (
    MOST_COUNT,
    MOST_ENTRIES,
    MOST_ORDER,
    NODE_FIELDS,
    ROW_FIELDS,
    TAYLOR_TERMS,
    Cohort,
)
from ..state.nodes import Strip


@inline
def get(rows: Span[float], index: int) -> Lanes:
    """One row."""
    return load(rows, WIDTH * index)


@inline
def put(rows: Out[Span[float]], index: int, values: Lanes) -> None:
    """Write one row."""
    store(rows, WIDTH * index, values)


@inline
def turns(rows: int, is_alone: int) -> int:
    """How many turns these rows of nodes take. A lone instance does sixteen in each."""
    return (rows + WIDTH - 1) // WIDTH if is_alone else rows


@kernel
def get_turn(
    table: Span[float], stride: int, field: int, turn: int, rows: int, is_alone: int
) -> Lanes:
    """A field of the rows of nodes whose turn it is. Spare lanes repeat the last row."""
    if not is_alone:
        return get(table, stride * turn + field)
    values = splat(0.0)
    for lane in range(WIDTH):
        row = min(WIDTH * turn + lane, rows - 1)
        values = where(lane_numbers() == lane, table[WIDTH * (stride * row + field)], values)
    return values


@inline
def put_turn(
    table: Out[Span[float]], field: int, turn: int, rows: int, is_alone: int, values: Lanes
) -> None:
    """Write a field of those rows, so that they are summed in one order whoever computed them."""
    if not is_alone:
        put(table, ROW_FIELDS * turn + field, values)
        return
    for lane in range(min(WIDTH, rows - WIDTH * turn)):
        put(table, ROW_FIELDS * (WIDTH * turn + lane) + field, splat(values[lane]))


@inline
def _cut(room: Out[Span[float]], rows: int) -> tuple[Span[float], Span[float]]:
    return part(room, 0, WIDTH * rows), part(room, WIDTH * rows, len(room) - WIDTH * rows)


@kernel
def deal_out(strips: Out[Span[Strip]], cohort: Out[Cohort]) -> None:
    """Point the cohort's lists at their parts of its room, and at the strips."""
    data, line, cubature, room = cohort.data, cohort.line, cohort.cubature, cohort.room
    for entries in (data.exact, data.beyond, data.between):
        entries.values, room = _cut(room, MOST_ENTRIES)
        entries.counts, room = _cut(room, MOST_ENTRIES)
    data.lows, room = _cut(room, MOST_ENTRIES)
    data.highs, room = _cut(room, MOST_ENTRIES)
    data.histogram, room = _cut(room, MOST_COUNT)
    data.series.coefficients, room = _cut(room, TAYLOR_TERMS)
    line.inners, room = _cut(room, MOST_ORDER)
    line.levels, room = _cut(room, MOST_ORDER)
    line.prepared, room = _cut(room, MOST_ORDER)
    line.low_logs, room = _cut(room, MOST_ORDER)
    line.high_logs, room = _cut(room, MOST_ORDER)
    cubature.row_nodes, room = _cut(room, MOST_ORDER * NODE_FIELDS)
    cubature.column_nodes, room = _cut(room, MOST_ORDER * NODE_FIELDS)
    cubature.table, room = _cut(room, MOST_ORDER * ROW_FIELDS)
    cubature.across, room = _cut(room, MOST_ORDER)
    cubature.cuts, room = _cut(room, 2 * MOST_ORDER)
    cubature.mesh.shares, room = _cut(room, MOST_ORDER)
    cohort.sketch.shares, room = _cut(room, MOST_ORDER)
    cohort.sketch.strips = part(strips, 0, 2 * MOST_ORDER)
    cubature.mesh.strips = part(strips, 2 * MOST_ORDER, MOST_ORDER * MOST_ORDER)
