"""The loop over blocks of items."""

import math

from ..._demand import constants as model
from ..machine.compile import inline
from ..machine.lanes import WIDTH, any_lane, maximum, splat
from ..machine.slots import fills
from ..machine.spans import fetch_add, load, store
from ..machine.structs import Out, floats_of
from ..state.histories import Filter
from .bulk import cut_bulk_sales
from .jumps import find_jump
from .levels import correct_bias, fill_in_sell_outs, follow_level, measure_errors, score_horizon
from .lifts import find_lifts, load_drivers, sum_equations
from .loading import at, load_block, own_numbers, put
from .season import find_indices
from .stops import find_stop, hide_outage


@inline
def _write_traces(first: int, length: int, reader: Out[Filter]) -> None:
    periods, traces, count = reader.periods, reader.traces, len(reader.rows.half_life)
    size = count * length
    for lane in range(min(WIDTH, count - first)):
        for t in range(length):
            source, target = WIDTH * t + lane, (first + lane) * length + t
            traces[target] = periods.demand[source] if periods.observed[source] else math.nan
            traces[target + size] = periods.bulk[source]
            lift = periods.batch_index[source] / reader.shared.past_index[t]
            traces[target + 2 * size] = periods.base[source] * lift
            traces[target + 3 * size] = periods.index[source]
            traces[target + 4 * size] = periods.level[source]
            traces[target + 5 * size] = periods.scale[source]


@fills(Filter.read)
def read_histories(reader: Out[Filter]) -> None:
    """Filter blocks of items until none is left.

    What sold out is filled in from the fit, which is then repeated.
    """
    shared, rows, periods, found = reader.shared, reader.rows, reader.periods, reader.found
    traces, numbers, length = len(reader.traces) > 0, floats_of(found), len(shared.is_open)
    stride = len(reader.findings) // (len(numbers) // WIDTH)
    has_drivers, is_fresh = len(reader.drivers.term_lag) > 0, True
    for t in range(length):
        put(periods.scale, t, splat(1.0))
        put(periods.batch_index, t, splat(shared.past_index[t]))
    while True:
        first = fetch_add(reader.cursor, WIDTH)
        if first >= len(rows.half_life):
            return
        half_life = own_numbers(rows.half_life, first)
        if has_drivers:
            load_drivers(shared, reader.drivers, first, is_fresh, reader.driven)
            find_lifts(shared, reader.drivers, reader.driven, periods)
            is_fresh = False
        sold_out, may_have_stopped, may_have_outage = load_block(
            shared, rows, first, has_drivers, periods, found
        )
        found.stopped_for = splat(0.0)
        if may_have_stopped:
            find_stop(shared, periods, found)
        if may_have_outage:
            hide_outage(shared, periods, found)
        cut_bulk_sales(shared, periods, found)
        unsettled, move = splat(1.0) > 0.0, splat(0.0)
        for turn in range(1 + model.ROUNDS * sold_out):
            if not any_lane(unsettled):
                break
            if turn:
                before, move = move, fill_in_sell_outs(shared, unsettled, periods, found)
                # The moves still to come are a geometric series.
                unsettled = move * move > model.SETTLED * maximum(before - move, 0.0)
            find_indices(shared, traces, periods, found)
            correct_bias(length, follow_level(shared, half_life, periods, found), periods, found)
            measure_errors(shared, half_life, periods, found)
        score_horizon(shared, periods, found)
        find_jump(length, periods, found)
        for row in range(len(numbers) // WIDTH):
            store(reader.findings, row * stride + first, load(numbers, WIDTH * row))
        for ahead in range(len(shared.next_index)):
            store(reader.pattern, ahead * stride + first, at(periods.pattern, ahead))
        if shared.weighs_drivers:
            sum_equations(shared, reader.drivers, periods, reader.driven)
            for row in range(len(reader.driven.equations) // WIDTH):
                store(reader.equations, row * stride + first, at(reader.driven.equations, row))
        if traces:
            _write_traces(first, length, reader)
