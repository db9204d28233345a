"""When each sale happened, whether its row or its column says so."""

from dataclasses import replace

import numpy as np

from .._base.checks import Floats
from .advice import ReadingError
from .dates import Periods, read_periods
from .placing import UNORDERED
from .reading import Inquiry
from .records import Records
from .sheet import Sheet
from .times import Times, read_times

_MARKS = {"month": "-", "week": "-W", "quarter": "-Q"}


def row_times(sheet: Sheet, inquiry: Inquiry) -> Times | None:
    """Read each row's time, if the sheet has dates.

    Where the order hardly matters, dates that the user did not name are no reason to stop.
    """
    reading, is_guessed = inquiry.reading, "date" in inquiry.guessed
    if is_guessed and reading.every == "row" and reading.layout != "rows" and not reading.as_of:
        inquiry.settle(date=())
    if not inquiry.reading.date:
        return None
    try:
        return read_times(sheet, reading.dates, inquiry)
    except ReadingError as error:
        ways = [each.options.get("date_order") for each in error.choices]
        if not is_guessed or reading.sums or reading.as_of or inquiry.purpose.plans or None in ways:
            raise
        inquiry.notes.add(f"took the rows in the file's order, since {error.text}", *error.choices)
    either = read_times(sheet, reading.dates, Inquiry(replace(reading, date_order=ways[0])))
    return either._replace(unit=UNORDERED)


def _with_years(header: Periods, years: Floats) -> Times:
    """Combine a column of years with a header of months, weeks or quarters."""
    if header.dated or header.unit not in _MARKS:
        raise ValueError("beside a column of years, the header must name months, weeks or quarters")
    distinct, codes = np.unique(np.nan_to_num(years), return_inverse=True)
    # A fiscal year's header runs on into the next calendar year.
    cycle = {"month": 12, "quarter": 4}.get(header.unit, 53)
    parts = [divmod(int(number) - 1, cycle) for number in header.numbers]
    spellings = [
        f"{year + later:.0f}{_MARKS[header.unit]}{part + 1}"
        for later, part in parts
        for year in distinct
    ]
    found = read_periods(spellings, "ym")
    numbers = np.where(
        np.isnan(years), np.nan, found.numbers.reshape(len(parts), -1)[:, codes]
    ).ravel()
    return Times(numbers=numbers, unit=found.unit, dated=True, instants=lambda: numbers)


def value_times(records: Records, header: Periods | None, rows: Times | None) -> Times | None:
    """Return the time of each value, from its row or its column."""
    shape, sheet = records.values.shape, records.sheet

    def spread(per_row: np.ndarray) -> np.ndarray:
        own = per_row if len(per_row) == shape[1] else per_row[records.rows]
        return np.broadcast_to(own, shape).ravel()

    if header is not None and rows is not None:
        times = _with_years(header, rows.numbers[records.rows])
    elif header is not None:
        numbers = np.repeat(header.numbers, shape[1])
        halves = np.repeat(np.isin(np.arange(shape[0]), header.overflowing), shape[1])
        times = Times(
            numbers=numbers, unit=header.unit, dated=header.dated, instants=lambda: numbers
        )
        times = times._replace(overflowing=halves if halves.any() else None)
    elif rows is None:
        return None
    else:
        clock = rows.clock
        times = rows._replace(
            numbers=spread(rows.numbers),
            instants=lambda: spread(rows.instants()),
            clock=clock and (lambda entries: clock(records.row_of(entries))),
            overflowing=None if rows.overflowing is None else spread(rows.overflowing),
        )
    if len(records.names) < 2 or not sheet.lacking:
        return times
    # Where a file has no such column, there is no value, and not an empty one.
    none = np.zeros(len(sheet), bool)
    lacking = np.array([sheet.lacking.get(name, none)[records.rows] for name in records.names])
    return times._replace(numbers=np.where(lacking.ravel(), np.nan, times.numbers))
