"""Sum values by item and period, and decide what the periods without one are."""

from functools import cache
from typing import Any

import numpy as np

from .._base import gaps
from .._base.checks import Floats
from .._call.samples import Ragged
from .advice import Notes, choice, counted
from .balance import EARLIER, Balance
from .calendar import Calendar, as_dates
from .placing import Placed
from .reading import Reading
from .records import Records
from .series import MOST_CELLS, Series, require_room
from .sheet import Indices, Mask

_ZERO = choice("if nothing was sold then", absent="zero")


def _fill_gaps(
    table: Floats, has_row: Mask, calendar: Calendar, reading: Reading, notes: Notes
) -> None:
    """Decide what the periods without a row are, which are NaN so far."""
    unit, sold = calendar.unit or "period", table > 0
    closed = gaps.closed_periods(sold)
    if not reading.sums and reading.absent != "zero":
        is_open = has_row.any(axis=0)
        if absent := int(np.count_nonzero(~has_row)) * (reading.absent is None):
            whole = int(np.count_nonzero(~is_open))
            subject = (
                f"{whole:,} {unit}s have no row"
                if absent == whole * len(table)
                else f"{absent:,} {unit}s of some item have no row"
            )
            way = choice(_ZERO.purpose, every=unit) if calendar.unit else _ZERO
            notes.add(f"{subject} and count as unknown", way)
        return
    if reading.absent == "missing":
        return
    if reading.absent is None:
        closed |= gaps.closed_weekdays(sold) & (unit == "day") & ~has_row.any(axis=0)
        table[:, closed], has_row[:, closed] = np.nan, True
        if closed.any():
            notes.add(
                f"took {counted(closed.sum(), unit)} without any sale for closed, and so unknown",
                choice("to count them as zero", absent="zero"),
            )
        launches = gaps.periods_before_launch(sold, ~closed)
        if late := np.count_nonzero(launches):
            has_row |= np.arange(table.shape[1]) < launches[:, None]
            notes.add(f"{late:,} items start late; the {unit}s before their first sale are unknown")
    if zeros := np.count_nonzero(~has_row):
        table[~has_row] = 0.0
        notes.add(
            f"{zeros:,} {unit}s in which an item has no row count as zero",
            choice("if they are unknown", absent="missing"),
        )


def _summed(
    records: Records, cells: Indices, values: Floats, size: int, reading: Reading, balance: Balance
) -> tuple[Floats, Mask]:
    """Return each cell's total, and whether it has a row."""
    known, has_row = ~np.isnan(values), np.zeros(size, bool)
    has_row[cells] = True
    table: Any = np.bincount(cells, values if known.all() else np.where(known, values, 0), size)
    table[~has_row] = np.nan
    if not known.all():  # One empty cell leaves a wide table's sum unknown, but not a log's.
        if records.layout == "long" or not reading.sums:
            unknown = np.bincount(cells, known, size) == 0
        else:
            unknown = np.bincount(cells, ~known, size) > 0
        balance.leave_out("periods with an empty cell", table[unknown])
        table[unknown] = np.nan
    return table, has_row


def in_periods(
    records: Records, placed: Placed, reading: Reading, notes: Notes, balance: Balance
) -> tuple[Series, tuple[int, int]]:
    """Add up the values of each series in each period; also return the first and last of those."""
    entries, series, periods, span, calendar = placed[:5]
    values = records.values.ravel()
    for reason, positions in placed.left_out.items():
        balance.leave_out(reason, values[positions])
    count, length = records.series_count, span[1] - span[0] + 1
    if reading.last and count * length > MOST_CELLS:
        span, length = (span[1] - reading.last + 1, span[1]), reading.last
    require_room(count, length)
    if periods.min(initial=span[0]) < span[0]:
        inside = periods >= span[0]
        balance.leave_out(EARLIER, values[entries[~inside]])
        entries, series, periods = entries[inside], series[inside], periods[inside]
    cells = series * length + (periods - span[0])
    values = values if len(entries) == len(values) else values[entries]
    table, has_row = _summed(records, cells, values, count * length, reading, balance)
    if reading.sums and (returns := np.count_nonzero(table < 0)):
        balance.leave_out("returns beyond a period's sales", table[table < 0])
        table[table < 0] = 0.0
        notes.add(f"{returns:,} totals were negative after returns, and count as zero")
    grid = table.reshape(count, length)
    _fill_gaps(grid, has_row.reshape(count, length), calendar, reading, notes)
    shown = min(reading.last or length, length)
    balance.leave_out(EARLIER, grid[:, : length - shown])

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
            f", from {records.sheet.line(records.row_of(entry))} on,"
            if entry >= 0
            else ", which has no row,"
        )
        return f"the total of {value:g} for {labels[at % shown]}{since}"

    samples = Ragged.from_lengths(latest(table), np.full(count, shown))
    found = Series(
        labels=records.labels(),
        samples=samples,
        faults=records.faults,
        describe=describe,
        periods=labels,
    )
    found.every = calendar.unit
    found.as_of = None if placed.end is None else as_dates(placed.end)[()]
    return found, (span[1] - shown + 1, span[1])
