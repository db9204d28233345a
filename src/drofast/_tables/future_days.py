"""The days for which each row of a table of drivers holds."""

from typing import NamedTuple

import numpy as np

from . import vocabulary as words
from .calendar import Calendar
from .cells import is_blank
from .date_columns import date_candidates, find_date, joined_dates
from .reading import Inquiry, Reading
from .sheet import Indices, Mask, Sheet, folded, listed
from .times import Times, read_times


class Days(NamedTuple):
    """The first and last day of each row."""

    first: Indices
    last: Indices
    is_open: Mask  # The row has no end, and holds until the item's next such row.
    is_dated_once: bool = False  # The rows have a plain date, and no word of how long they last.


def date_columns(sheet: Sheet, free: list[str], sales: Reading) -> tuple[list[str], str | None]:
    """Return the columns that give a row's first day, and that of its last if there is one."""
    found, header = date_candidates(sheet, free), {folded(name): name for name in free}
    starts = [name for name in found if name in words.FROM]
    ends = [
        n for n in free if n in words.UNTIL and (n in found or is_blank(sheet.columns[n]).all())
    ]
    if len(starts) == len(ends) == 1:
        return starts, ends[0]
    same = [header.get(folded(name), "") for name in sales.date]
    parts = same if same and all(same) else list(find_date(sheet, free))
    if not parts or (len(found) > 1 and parts != same):
        raise ValueError(
            "the table needs one column of dates like 2026-06-30, or two that are called 'from' "
            f"and 'to'; it has dates in {listed(found) if found else 'none'} of its columns "
            f"{listed(list(sheet.columns))}"
        )
    return parts, None


def _read(sheet: Sheet, name: str, rows: Indices, is_dated: bool, inquiry: Inquiry) -> Times:
    times = read_times(sheet, name, inquiry)
    if times.dated != is_dated:
        raise ValueError(f"the dates in {name!r} must be like those of the sales")
    if (undated := np.isnan(times.numbers[rows])).any():
        raise ValueError(f"{sheet.quote(rows[undated][0], name)} is not a date")
    return times


def _period_ends(days: Indices, unit: str) -> Indices:
    """Return the last day of the week, month or the like that begins on each of these days."""
    if unit not in ("month", "quarter", "year"):
        return days + 6 * (unit == "week")
    return Calendar.of(unit).starts(Calendar.of(unit).periods(days) + 1) - 1


def row_days(
    sheet: Sheet,
    rows: Indices,
    columns: tuple[list[str], str | None],
    calendar: Calendar,
    sales: Reading,
    inquiry: Inquiry,
) -> Days:
    """Read the dates of these rows from the `columns` that `date_columns` found."""
    start, end = ", ".join(columns[0]), columns[1]
    if len(columns[0]) > 1:
        sheet.columns[start] = joined_dates(sheet, columns[0])
    times = _read(sheet, start, rows, calendar.dated, inquiry)
    first, none = times.numbers[rows].astype(np.int64), np.zeros(len(rows), bool)
    unit = times.unit if calendar.dated else ""
    if end:
        is_open, last = is_blank(sheet.columns[end])[rows], first.copy()
        if not is_open.all():
            ends = _read(sheet, end, rows[~is_open], calendar.dated, inquiry)
            last[~is_open] = _period_ends(ends.numbers[rows[~is_open]].astype(np.int64), unit)
        if (backwards := last < first).any():
            raise ValueError(f"{sheet.quote(rows[backwards][0], end)} lies before its start")
        return Days(first, last, is_open)
    if unit == "day" and "week" in words.plain(start).split():
        first, unit = first - 6 * (start in words.WEEK_END), "week"
    if start in words.FROM and "week" not in words.plain(start).split():
        return Days(first, first, ~none)
    periods = calendar.periods(first)
    phases = first - calendar.starts(periods)
    is_by_period = not phases.any() or not (sales.sums or (unit == "day" and np.ptp(phases) > 3))
    if unit in ("", "day") and is_by_period:
        return Days(calendar.starts(periods), calendar.starts(periods + 1) - 1, none, True)
    return Days(first, _period_ends(first, unit), none, True)
