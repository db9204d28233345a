"""Rows of sixteen floats, and where a cohort keeps them."""

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, lane_numbers, splat, where
from ..machine.spans import Span, load, part, store
from ..machine.structs import Out
from ..state.cohort import (
    LINE_FIELDS,
    MOST_CENSORED,
    MOST_COARSE_ROWS,
    MOST_COUNT,
    MOST_ENTRIES,
    MOST_ORDER,
    NODE_FIELDS,
    ROW_FIELDS,
    TAYLOR_TERMS,
    Cohort,
    Line,
    Mesh,
)

PROBED = 10  # the most points of `Cohort.probe`


@inline
def get(rows: Span[float], index: int) -> Lanes:
    """Read one row."""
    return load(rows, WIDTH * index)


@inline
def put(rows: Out[Span[float]], index: int, values: Lanes) -> None:
    """Write one row."""
    store(rows, WIDTH * index, values)


@inline
def turns(rows: int, is_alone: int) -> int:
    """Count the turns that these rows of nodes take. A lone instance does sixteen in each."""
    return (rows + WIDTH - 1) // WIDTH if is_alone else rows


@kernel
def get_turn(
    table: Span[float], stride: int, field: int, turn: int, rows: int, is_alone: int
) -> Lanes:
    """Return a field of the rows of nodes whose turn it is. Spare lanes repeat the last row."""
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
    """Write a field of a turn's rows, to be summed in one order whoever computed them."""
    if not is_alone:
        put(table, ROW_FIELDS * turn + field, values)
        return
    for lane in range(min(WIDTH, rows - WIDTH * turn)):
        put(table, ROW_FIELDS * (WIDTH * turn + lane) + field, splat(values[lane]))


@inline
def weighted(share: Lanes, values: Lanes) -> Lanes:
    """Multiply values by a row's share, giving zero in a lane whose mesh has no such row."""
    return where(share > 0.0, share * values, 0.0)


@kernel
def over_rows(mesh: Mesh, table: Span[float], field: int) -> Lanes:
    """Return the weighted mean of a field of the rows; NaN where the shares are."""
    total = 0.0 * get(mesh.shares, 0)
    for row in range(mesh.rows):
        total += weighted(get(mesh.shares, row), get(table, ROW_FIELDS * row + field))
    return total


@inline
def _cut(room: Out[Span[float]], rows: int) -> tuple[Span[float], Span[float]]:
    return part(room, 0, WIDTH * rows), part(room, WIDTH * rows, len(room) - WIDTH * rows)


@kernel
def make_line(room: Out[Span[float]], place: int, size: int, line: Out[Line]) -> None:
    """Give a line of this size the room at a place among others like it."""
    line.size, room = size, _cut(room, LINE_FIELDS * size * place)[1]
    line.inners, room = _cut(room, size)
    line.values, room = _cut(room, size)
    line.log_likelihoods, room = _cut(room, size)
    line.weights = line.log_likelihoods
    line.prepared, room = _cut(room, size)
    line.factors, room = _cut(room, size)
    line.losses, room = _cut(room, size)
    line.slopes, room = _cut(room, size)


@kernel
def deal_out(cohort: Out[Cohort]) -> None:
    """Point the cohort's lists at their parts of its room."""
    data, tails, cubature, room = cohort.data, cohort.tails, cohort.cubature, cohort.room
    for entries in (data.exact, data.beyond, data.between):
        entries.values, room = _cut(room, MOST_ENTRIES)
        entries.counts, room = _cut(room, MOST_ENTRIES)
    data.lows, room = _cut(room, MOST_ENTRIES)
    data.highs, room = _cut(room, MOST_ENTRIES)
    data.unmerged.values, room = _cut(room, MOST_CENSORED // WIDTH)
    data.unmerged.counts, room = _cut(room, MOST_CENSORED // WIDTH)
    data.histogram, room = _cut(room, MOST_COUNT)
    data.series.coefficients, room = _cut(room, TAYLOR_TERMS)
    tails.coefficients, room = _cut(room, MOST_COUNT)
    # A few spare rows keep these out of each other's sets in the cache.
    cohort.low_logs, room = _cut(room, MOST_ORDER + 3)
    cohort.high_logs, room = _cut(room, MOST_ORDER + 3)
    tails.above, room = _cut(room, MOST_ORDER + 3)
    tails.density, room = _cut(room, MOST_ORDER + 3)
    tails.density_slope, room = _cut(room, MOST_ORDER + 3)
    tails.capped, room = _cut(room, MOST_ORDER + 3)
    tails.arguments, room = _cut(room, MOST_ORDER + 3)
    tails.sums, room = _cut(room, MOST_ORDER + 3)
    tails.powers, room = _cut(room, MOST_ORDER + 3)
    cubature.row_nodes, room = _cut(room, MOST_ORDER * NODE_FIELDS)
    cubature.column_nodes, room = _cut(room, MOST_ORDER * NODE_FIELDS)
    cubature.table, room = _cut(room, MOST_ORDER * ROW_FIELDS)
    cubature.across, room = _cut(room, MOST_ORDER)
    cubature.cuts, room = _cut(room, 2 * MOST_ORDER)
    cubature.mesh.shares, room = _cut(room, MOST_ORDER)
    cohort.coarse_rule.shares, room = _cut(room, MOST_COARSE_ROWS)
    cohort.coarse_rule.room, room = _cut(room, LINE_FIELDS * 2 * MOST_COARSE_ROWS)
    make_line(room, 0, PROBED, cohort.probe)
    cubature.mesh.room = _cut(room, LINE_FIELDS * PROBED)[1]
    cohort.coarse_rule.lines = part(cohort.lines, 0, MOST_COARSE_ROWS)
    cubature.mesh.lines = part(cohort.lines, MOST_COARSE_ROWS, MOST_ORDER)
