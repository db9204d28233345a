"""From a table of sales to demand per item and period."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .items import attach_settings, split_settings
from .layout import SHAPES, Layout, read_with_layout
from .periods import in_periods
from .placing import place
from .records import Records, read_flags, read_records
from .series import Series, in_rows
from .sheet import Reading, Sheet, listed
from .sources import Source
from .times import Times, read_times
from .timing import Timing


def _row_times(sheet: Sheet, layout: Layout, timing: Timing, reading: Reading) -> Times | None:
    """A date column that the user did not name is used only if nothing about it is in doubt."""
    if not layout.date or (layout.date_is_guessed and timing.every == "row"):
        layout.date = None
        return None
    try:
        return read_times(sheet, layout.date, reading)
    except ValueError:
        if not layout.date_is_guessed or timing.sums:
            raise
    reading.note(
        f"took the rows in the file's order, since the dates in {layout.date!r} need --date-order"
    )
    either = read_times(sheet, layout.date, replace(reading, date_order="dmy"))
    return either._replace(unit="unordered")  # still good for finding repeats


def _with_right_sign(records: Records, timing: Timing, reading: Reading) -> None:
    values = records.values
    negative, positive = np.count_nonzero(values < 0), np.count_nonzero(values > 0)
    if not timing.negate:
        if negative > positive and not (timing.allow_negative or timing.every == "row"):
            raise ValueError(
                f"{records.quote(np.argmax(values < 0))} and most other values are negative; give "
                "--negate if issues are recorded so, or --every row to take them as they are"
            )
        return
    if not negative:
        raise ValueError("--negate is given, but no value is negative; omit it")
    records.values = 0.0 - values
    if 4 * values[values > 0].sum() > -values[values < 0].sum():
        reading.note(
            f"left out {positive:,} positive entries, too large for returns, as deliveries"
        )
        records.values[values > 0] = 0.0 if timing.sums else np.nan


def _value_times(records: Records, row_times: Times | None) -> Times | None:
    """One for each value."""
    shape, periods = records.values.shape, records.layout.periods
    if periods is not None:
        numbers = np.repeat(periods.numbers, shape[1])
        return Times(numbers, periods.unit, periods.dated, lambda: numbers)
    if row_times is None:
        return None

    def spread(per_row: Floats) -> Floats:
        return np.broadcast_to(
            per_row if len(per_row) == shape[1] else per_row[records.rows], shape
        ).ravel()

    return row_times._replace(
        numbers=spread(row_times.numbers), instants=lambda: spread(row_times.instants())
    )


def _empty_cells(records: Records, timing: Timing, reading: Reading) -> None:
    if empty := np.count_nonzero(np.isnan(records.values)):
        if timing.absent == "zero":
            records.values = np.where(np.isnan(records.values), 0.0, records.values)
        elif timing.absent is None:
            reading.note(
                f"{empty:,} empty cells count as unknown; if they mean that nothing was sold, "
                "give --absent zero"
            )


def _summary(series: Series, layout: Layout, timing: Timing) -> str:
    items = f"{len(series):,} item{'s' * (len(series) != 1)}"
    if series.periods is None:
        order = f"in the order of {layout.date!r}" if layout.date else "in the file's order"
        when = f"up to {series.samples.longest:,} rows each, {order}"
    else:
        when = (
            f"{len(series.periods):,} {series.every or 'period'}s from {series.periods[0]} to "
            f"{series.periods[-1]}"
        )
    source = {
        "long": "the column {}",
        "columns": "in a column per item ({})",
        "rows": "in a row per item ({})",
    }[str(layout.shape)]
    shown = (
        listed(layout.values, 3)
        if layout.shape != "rows"
        else f"{layout.values[0]!r} to {layout.values[-1]!r}"
    )
    quantity = "the count of rows" if layout.count_rows else source.format(shown)
    how = ", negated" * timing.negate + f", summed by {timing.every}" * timing.sums
    return f"read {items}, {when}; the quantity is {quantity}{how}"


def read_sales(
    given: Any, layout: Layout, timing: Timing, reading: Reading, items: Any = None
) -> Series:
    """Read a file or a frame, and the settings in the table of `items` if there is one."""
    if layout.shape is not None:
        checks.one_of("layout", layout.shape, SHAPES)
    table, asked = split_settings(items, layout, reading)
    sheet, layout = read_with_layout(Source(given, reading), asked)
    if layout.count_rows and not timing.sums:
        raise ValueError(
            "--count-rows needs --every day (or week, month), to say what rows are counted over"
        )
    row_times = _row_times(sheet, layout, timing, reading)
    if timing.sums and row_times is None and layout.periods is None:
        raise ValueError(f"--every {timing.every} needs dates; name their column with --date")
    records = read_records(sheet, layout, row_times and ~np.isnan(row_times.numbers), reading)
    times, flags = (
        _value_times(records, row_times),
        read_flags(records, layout.marks[0], timing.flag_means_censored) if layout.marks else None,
    )
    if row_times and (undated := records.undated(row_times.numbers)).any():
        if layout.date_is_guessed and not timing.sums:
            reading.note(
                "took the rows in the file's order, since "
                f"{sheet.quote(records.rows[undated.argmax()], str(layout.date))} is not a date"
            )
            assert times is not None
            times = times._replace(unit="unordered")
        else:
            records.reject(undated, str(layout.date), "is not a date")
    _with_right_sign(records, timing, reading)
    _empty_cells(records, timing, reading)
    if times and timing.every != "row" and (placed := place(records, times, timing, reading)):
        series = in_periods(records, placed, flags, timing, reading)
    else:
        if times and times.unit == "unordered":
            times, layout.date = None, None
        series = in_rows(records, times and times.instants(), flags, timing.last, {})
    attach_settings(series, records, asked.settings, table)
    series.summary = _summary(series, layout, timing)
    return series
