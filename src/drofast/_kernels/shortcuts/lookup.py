"""The tables' loop: from sixteen samples to their answers in one pass.

An instance that it defers has its size in `n_obs`, and in `nfev` the cell that it lacks, or -1.
"""

import math

from ..machine.blocks import FUNCTIONS, TERMS, evaluate_eight, four_columns, store_whole
from ..machine.compile import inline, kernel
from ..machine.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    floor,
    lane_numbers,
    maximum,
    minimum,
    splat,
    where,
)
from ..machine.slots import fills
from ..machine.spans import store
from ..machine.structs import Out
from ..samples.batch import claim, selected
from ..special.elementary import log
from ..state import codes
from ..state.batch import Findings, Outputs
from ..state.tables import (
    CUT_CELLS,
    REACH,
    SLOTS_PER_CELL,
    Catalogue,
    Frame,
    Knowledge,
    Lookup,
    Reader,
    Tables,
)
from ..state.worker import Worker
from .columns import setting

# Further from zero than this many units, the general path rounds a region's ends noticeably.
_FARTHEST = 1e5
_MOST_SLOTS = 2.0**30


@kernel
def _look_up(
    catalogue: Catalogue, size: Lanes, coordinate: Lanes, reader: Out[Reader], found: Out[Lookup]
) -> None:
    """Evaluate each lane's piece of a table. A lane of size zero, or without a piece, gets NaN."""
    if not any_lane((size != found.size) | (coordinate != found.coordinate)):
        return
    found.size, found.coordinate = size, coordinate
    slots = coordinate if catalogue.exact else floor((coordinate + REACH) * SLOTS_PER_CELL)
    store_whole(reader.starts, 0, where(size < len(catalogue.size_tables), size, 0.0))
    store_whole(reader.slots, 0, slots)
    store(reader.lengths, 0, coordinate)
    for lane in range(WIDTH):
        table = catalogue.size_tables[reader.starts[lane]]
        slot = reader.slots[lane] - table.first_slot
        piece = catalogue.slots[table.start + slot if (slot >= 0) & (slot < table.length) else 0]
        if catalogue.exact:
            reader.starts[lane] = FUNCTIONS * piece
        else:
            t = (reader.lengths[lane] - catalogue.middles[piece]) * catalogue.stretches[piece]
            start = reader.starts[lane] = FUNCTIONS * lane
            evaluate_eight(
                catalogue.coefficients, FUNCTIONS * TERMS * piece, t, reader.columns, start
            )
    values = catalogue.coefficients if catalogue.exact else reader.columns
    found.x, found.fun, found.first_low, found.first_high = four_columns(values, reader.starts, 0)
    rest = four_columns(values, reader.starts, 4)
    found.second_low, found.second_high, found.first_estimate, found.second_estimate = rest


@inline
def _deliver(
    knowledge: Knowledge, start: int, low: Lanes, high: Lanes, estimate: Lanes, ends: Out[Findings]
) -> Mask:
    """Write one parameter's answers; return where its safe interval changes none of them."""
    if not knowledge.unknown:
        return lane_numbers() >= 0.0
    least, most = setting(knowledge.safe_low, start), setting(knowledge.safe_high, start)
    store(ends.low, start, maximum(low, least))
    store(ends.high, start, minimum(high, most))
    store(ends.estimate, start, minimum(maximum(estimate, least), most))
    return (minimum(low, estimate) >= least) & (maximum(high, estimate) <= most)


@inline
def _cut_coordinate(knowledge: Knowledge, start: int, frame: Frame, free: Lookup) -> Lanes:
    """Return the coordinate of a location's interval that is cut at just one end, or else NaN."""
    per_unit, per_length = 1.0 / frame.first_unit, 1.0 / (free.first_high - free.first_low)
    least = (setting(knowledge.safe_low, start) - frame.first_shift) * per_unit
    most = (setting(knowledge.safe_high, start) - frame.first_shift) * per_unit
    below, above = (least - free.first_low) * per_length, (free.first_high - most) * per_length
    share = maximum(below, above)
    one_end = (share > 0.0) & (share < 1.0 - 1e-6) & (minimum(below, above) <= 0.0)
    return where(one_end, REACH + CUT_CELLS * (share + where(above > 0.0, 1.0, 0.0)), math.nan)


@inline
def _solve(tables: Out[Tables], start: int, outputs: Out[Outputs]) -> None:
    """Look up the answers of the instances from `start` on, given their statistics."""
    catalogue, statistics, frame, free = (
        tables.catalogue,
        tables.statistics,
        tables.frame,
        tables.free,
    )
    tables.standardise(tables, start, statistics, frame)
    overage, underage = setting(tables.overage, start), setting(tables.underage, start)
    if catalogue.by_costs and any_lane(
        (overage != tables.costs.overage) | (underage != tables.costs.underage)
    ):
        tables.costs.overage, tables.costs.underage = overage, underage
        tables.costs.log_ratio = log(underage / overage)
    coordinate = tables.costs.log_ratio if catalogue.by_costs else frame.coordinate
    size = statistics.n_units + catalogue.size_stride * statistics.n_censored
    usable = (
        (frame.unit > 1e-100) & (frame.unit < 1e100) & (abs(frame.shift) < _FARTHEST * frame.unit)
    )
    usable = (
        usable
        & (size < _MOST_SLOTS)
        & (abs(coordinate) < (_MOST_SLOTS if catalogue.exact else REACH))
    )
    size, coordinate = where(usable, size, 0.0), where(usable, coordinate, 0.0)
    _look_up(catalogue, size, coordinate, tables.reader, free)

    shift, unit = frame.first_shift, frame.first_unit
    low, high = shift + unit * free.first_low, shift + unit * free.first_high
    whole = _deliver(
        tables.first, start, low, high, shift + unit * free.first_estimate, outputs.first
    )
    unit = frame.second_unit
    low, high = unit * free.second_low, unit * free.second_high
    plain = _deliver(tables.second, start, low, high, unit * free.second_estimate, outputs.second)
    x, fun, lacking = free.x, free.fun, usable & (free.x != free.x)
    if catalogue.cuts and any_lane(plain & ~whole & (x == x)):
        cut = _cut_coordinate(tables.first, start, frame, free)
        is_cut = plain & ~whole & (cut == cut)
        coordinate = where(is_cut, cut, coordinate)
        _look_up(catalogue, where(is_cut, size, 0.0), coordinate, tables.reader, tables.cut)
        x, fun = where(is_cut, tables.cut.x, x), where(is_cut, tables.cut.fun, fun)
        whole, lacking = whole | is_cut, lacking | (is_cut & (x != x))

    x = frame.shift + frame.unit * x
    fun = fun if catalogue.exact else frame.unit * fun * (overage + underage)
    solved = whole & plain & (fun < math.inf)
    solved = solved & (x >= setting(tables.lower, start)) & (x <= setting(tables.upper, start))
    store(outputs.x, start, x)
    store(outputs.fun, start, fun)
    cell = coordinate if catalogue.exact else floor(coordinate + REACH)
    store_whole(outputs.status, start, where(solved, codes.OK, codes.DEFERRED))
    store_whole(outputs.n_obs, start, where(solved, statistics.n_units, size))
    store_whole(outputs.nfev, start, where(solved, 0.0, where(lacking, cell, -1.0)))


@fills(Worker.run)
def look_up_answers(worker: Out[Worker]) -> None:
    """Look up the answers of a batch.

    The queue counts groups of sixteen, of which the last may overlap the one before.
    """
    tables, queue, work = worker.tables, worker.queue, 0
    tables.free.size = tables.cut.size = splat(math.nan)
    while True:
        first, stop = claim(queue, work)
        if first >= stop:
            return
        for position in range(first, stop):
            start = min(WIDTH * selected(queue, position), len(worker.outputs.x) - WIDTH)
            work += tables.measure(tables, worker.inputs, start, tables.reader, tables.statistics)
            _solve(tables, start, worker.outputs)
