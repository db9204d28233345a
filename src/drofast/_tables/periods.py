"""Sum values by item and period, and decide what the periods without one are."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base import gaps
from .._base.checks import Floats
from .._call.samples import Ragged
from .calendar import Calendar, as_dates
from .cells import Indices
from .records import Mask, Records
from .series import MOST_CELLS, Series, require_room
from .sheet import Reading
from .timing import Timing


class Placed(NamedTuple):
    """The values that have a time."""

    entries: Indices  # their positions among all values
    series: Indices
    periods: Indices
    span: tuple[int, int]  # the first and the last period to keep
    calendar: Calendar


def _fill_gaps(
    table: Floats, has_row: Mask, calendar: Calendar, timing: Timing, reading: Reading
) -> None:
    """Decide what the periods without a row are, which are NaN so far."""
    unit, sold = calendar.unit or "period", table > 0
    closed = gaps.closed_periods(sold)
    if not timing.sums and timing.absent != "zero":
        is_open = has_row.any(axis=0)
        if absent := int(np.count_nonzero(~has_row)) * (timing.absent is None):
            whole = int(np.count_nonzero(~is_open))
            flag = f"--every {unit}" if calendar.unit else "--absent zero"
            subject = (
                f"{whole:,} {unit}s have no row"
                if absent == whole * len(table)
                else f"{absent:,} {unit}s of some item have no row"
            )
            reading.note(f"{subject} and count as unknown; if nothing was sold then, give {flag}")
        return
    if timing.absent == "missing":
        return
    if timing.absent is None:
        closed |= gaps.closed_weekdays(sold) & (unit == "day") & ~has_row.any(axis=0)
        table[:, closed], has_row[:, closed] = np.nan, True
        if closed.any():
            reading.note(
                f"took {closed.sum():,} {unit}s on which nothing sold for closed, and so unknown; "
                "see --absent"
            )
        launches = gaps.periods_before_launch(sold, ~closed)
        if late := np.count_nonzero(launches):
            has_row |= np.arange(table.shape[1]) < launches[:, None]
            reading.note(
                f"{late:,} items start late; the {unit}s before their first sale are unknown"
            )
    if zeros := np.count_nonzero(~has_row):
        table[~has_row] = 0.0
        reading.note(f"{zeros:,} {unit}s in which an item has no row count as zero; see --absent")


def in_periods(
    records: Records, placed: Placed, flags: Mask | None, timing: Timing, reading: Reading
) -> Series:
    """Add up the values of each series in each period of the span."""
    entries, series, periods, span, calendar = placed
    count, length = records.series_count, span[1] - span[0] + 1
    if timing.last and count * length > MOST_CELLS:
        span, length = (span[1] - timing.last + 1, span[1]), timing.last
    require_room(count, length)
    if periods.min() < span[0] or periods.max() > span[1]:
        inside = (periods >= span[0]) & (periods <= span[1])
        entries, series, periods = entries[inside], series[inside], periods[inside]
    cells = series * length + (periods - span[0])
    values = records.values.ravel()
    values = values if len(entries) == len(values) else values[entries]
    known = ~np.isnan(values)
    has_row = np.zeros(count * length, bool)
    has_row[cells] = True
    table: Any = np.bincount(
        cells, values if known.all() else np.where(known, values, 0), count * length
    )
    table[~has_row] = np.nan
    if not known.all():  # one empty cell leaves a wide table's sum unknown, but not a log's
        is_log = records.layout.shape == "long"
        table[
            np.bincount(cells, known if is_log else ~known, count * length).astype(bool) != is_log
        ] = np.nan
    if timing.sums and (returns := np.count_nonzero(table < 0)):
        table[table < 0] = 0.0
        reading.note(f"{returns:,} totals were negative after returns, and count as zero")
    _fill_gaps(
        table.reshape(count, length), has_row.reshape(count, length), calendar, timing, reading
    )
    sold_out = None
    if flags is not None and flags.any():
        sold_out = np.zeros(count * length, bool)
        sold_out[cells[flags[entries]]] = True
    shown = min(timing.last or length, length)

    def latest(flat: Any) -> Any:
        return np.ascontiguousarray(flat.reshape(count, length)[:, -shown:]).ravel()

    starts = calendar.starts(np.arange(span[1] - shown + 1, span[1] + 1))
    labels = as_dates(starts) if calendar.dated else starts

    @cache
    def origins() -> Indices:
        found = np.full(count * length, -1)
        found[cells[::-1]] = entries[::-1]
        return latest(found)

    def describe(at: int) -> str:
        entry, value = origins()[at], samples.values[at]
        if entry >= 0 and abs(records.values.ravel()[entry]) == abs(value):
            return records.quote(entry)
        since = (
            f", from {records.quote(entry).partition(',')[0]} on,"
            if entry >= 0
            else ", which has no row,"
        )
        return f"the total of {value:g} for {labels[at % shown]}{since}"

    samples = Ragged.from_lengths(latest(table), np.full(count, shown))
    samples.censored = None if sold_out is None else latest(sold_out)
    return Series(
        records.labels(), samples, records.faults, describe, periods=labels, every=calendar.unit
    )
