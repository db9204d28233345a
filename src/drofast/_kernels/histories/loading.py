"""Lay sixteen rows of sales side by side, and decide which periods were observed."""

import math
from typing import Any

from ..._base.gaps import LAUNCH_CHANCE, LEAST_WAIT
from ..._demand import constants as model
from ..machine.compile import inline, kernel
from ..machine.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    floor,
    lane_numbers,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from ..machine.spans import Span, load, store
from ..machine.structs import Out
from ..state.histories import Found, Periods, Rows, Shared


@inline
def at(column: Span[float], period: int) -> Lanes:
    """Return the items' numbers in a period."""
    return load(column, WIDTH * period)


@inline
def put(column: Out[Span[float]], period: int, values: Lanes) -> None:
    """Set the items' numbers in a period."""
    store(column, WIDTH * period, values)


@inline
def add(column: Out[Span[float]], period: int, values: Lanes) -> None:
    """Add to the items' numbers in a period."""
    put(column, period, at(column, period) + values)


@inline
def own_numbers(numbers: Span[float], first: int) -> Lanes:
    """Return the numbers of the items from `first` on. The last item fills the lanes left over."""
    lanes = splat(0.0)
    for lane in range(WIDTH):
        lanes = where(lane_numbers() == lane, numbers[min(first + lane, len(numbers) - 1)], lanes)
    return lanes


@inline
def lay_side_by_side(rows: Span[Any], first: int, length: int, column: Out[Span[float]]) -> None:
    """Copy the rows from `first` on into the lanes; the last row fills the lanes left over."""
    for block in range(0, length, 128):  # so that what is written stays in the nearest cache
        for lane in range(WIDTH):
            start = min((first + lane) * length, len(rows) - length)
            for t in range(block, min(block + 128, length)):
                column[WIDTH * t + lane] = rows[start + t]


@kernel
def _drop_before_launch(
    before: Lanes, selling: Lanes, length: int, periods: Out[Periods], found: Out[Found]
) -> None:
    """Hide the wait for an item's launch, as `_base.gaps.periods_before_launch` defines it."""
    for lane in range(WIDTH):
        wait, since = before[lane], found.periods[lane] - before[lane]
        if wait < LEAST_WAIT or not selling[lane]:
            continue
        idle = since - selling[lane]
        chance = math.lgamma(idle + wait + 1.0) - math.lgamma(idle + 1.0)
        chance += math.lgamma(since + 1.0) - math.lgamma(since + wait + 1.0)
        if chance < math.log(LAUNCH_CHANCE):
            found.periods = where(lane_numbers() == lane, since, found.periods)
            for t in range(length):
                if periods.sales[WIDTH * t + lane] > 0.0:
                    break
                periods.observed[WIDTH * t + lane] = 0.0


@kernel
def _resolution(length: int, periods: Periods) -> Lanes:
    """Return the last decimal place that the sales need, or zero if there is none."""
    resolution, scale = splat(0.0), 1.0
    for _ in range(model.MOST_DECIMALS + 1):
        excess = splat(0.0)
        for t in range(length):
            scaled = at(periods.sales, t) * scale
            excess = maximum(excess, abs(scaled - floor(scaled + 0.5)) - 1e-15 * scaled)
        resolution = maximum(resolution, where(excess > 0.0, 0.0, 1.0 / scale))
        if not any_lane(resolution == 0.0):
            break
        scale *= 10.0
    return resolution


@kernel
def load_block(
    shared: Shared,
    rows: Rows,
    first: int,
    has_drivers: bool,
    periods: Out[Periods],
    found: Out[Found],
) -> tuple[bool, bool, bool]:
    """Load the sales. Return whether any item sold out, may have stopped, or had an outage.

    Returns count as zero, and a period that sold out at zero says nothing.
    """
    length, has_flags = len(shared.is_open), len(rows.sold_out) > 0
    lay_side_by_side(rows.sales, first, length, periods.sales)
    if has_flags:
        lay_side_by_side(rows.sold_out, first, length, periods.sold_out)
    count = before = selling = fraction = gap = longest = reach = any_out = splat(0.0)
    least = splat(1.0)
    last_record = last_sale = first_record = splat(-1.0)
    for t in range(length):
        raw = at(periods.sales, t)
        out = at(periods.sold_out, t) if has_flags else splat(0.0)
        is_known = (raw == raw) & ((raw > 0.0) | (out == 0.0))
        observed = where(is_known & (at(periods.scale, t) < math.inf), shared.is_open[t], 0.0)
        sales = where(observed > 0.0, maximum(raw, 0.0), 0.0)
        put(periods.sales, t, sales)
        put(periods.observed, t, observed)
        put(periods.sold_out, t, out * observed)
        count, selling = count + observed, selling + where(sales > 0.0, 1.0, 0.0)
        before += where(selling > 0.0, 0.0, observed)
        least = minimum(least, where(sales > 0.0, sales, 1.0))
        fraction, reach = maximum(fraction, sales - floor(sales)), maximum(reach, abs(raw))
        longest = where((sales > 0.0) & (selling > 1.0), maximum(longest, gap), longest)
        gap = where(sales > 0.0, 0.0, gap + observed)
        last_record = where(observed > 0.0, float(t), last_record)
        last_sale = where(sales > 0.0, float(t), last_sale)
        any_out += out * observed
    least = where(least < 1.0, 0.1 * least, 1.0)
    found.grain = where(reach < 1e50, maximum(least, 1e-9 * minimum(reach, 1.0)), math.nan)
    found.resolution, found.periods = _resolution(length * any_lane(fraction > 0.0), periods), count
    _drop_before_launch(before, selling, length, periods, found)
    per_grain = 1.0 / found.grain
    for t in range(length - 1, -1, -1):
        sales, per_index = at(periods.sales, t) * per_grain, splat(1.0 / shared.past_index[t])
        if has_drivers:
            sales, per_index = sales / at(periods.scale, t), 1.0 / at(periods.batch_index, t)
        put(periods.sales, t, sales)
        put(periods.demand, t, sales)
        put(periods.root, t, sqrt(sales * per_index))
        put(periods.bulk, t, splat(0.0))
        put(periods.imputed_variance, t, splat(0.0))
        first_record = where(at(periods.observed, t) > 0.0, float(t), first_record)
    found.first_record, found.last_record, found.last_sale = first_record, last_record, last_sale
    other_zeros = count - selling - before - gap - longest
    has_outage = (longest >= model.LEAST_OUTAGE) & (other_zeros < model.PAUSE_CHANCE * selling)
    has_stopped = (selling > 0.0) & (gap > model.STOP_OVER_GAP * longest)
    return any_lane(any_out > 0.0), any_lane(has_stopped), any_lane(has_outage)
