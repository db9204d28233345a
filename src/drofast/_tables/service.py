"""Lives from when each unit was fitted and removed, by date, by year or by a meter."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from . import vocabulary as words
from .advice import Blank, ReadingError, choice, counted
from .calendar import is_placeholder
from .cells import is_blank, is_missing, read_numbers, read_setting, share_of_numbers
from .reading import SECONDS_IN, Inquiry
from .records import Records
from .sheet import Mask
from .states import FAILED, LEFT
from .times import DAY, as_of_time, read_times

NEEDS_END = choice("for the day on which that was so", as_of=Blank("DATE"))


class Service(NamedTuple):
    """The age of each row's unit, and whether it was removed."""

    ages: Floats
    is_removed: Mask
    unit: str | None


def _are_dates(records: Records, name: str, inquiry: Inquiry) -> bool:
    if not share_of_numbers(records.sheet.columns[name]) > 0.5:
        return True
    ends_on_a_date = inquiry.reading.as_of and as_of_time(inquiry.reading).dated
    times = None if name in words.METER else read_times(records.sheet, name, inquiry)
    # Readings of a meter can pass for a spreadsheet's dates, which have a time of day.
    return bool(times and times.dated and (not times.clock or ends_on_a_date or name in words.DATE))


def _column(records: Records, name: str | None, are_dates: bool, inquiry: Inquiry) -> Floats:
    """Return a column's times in seconds, or as plain numbers. An empty cell gives NaN."""
    sheet, rows = records.sheet, records.rows
    if name is None or (is_empty := is_blank(sheet.labels(name))[rows]).all():
        return np.full(len(rows), np.nan)
    if not are_dates:
        numbers = read_numbers(sheet, [name], [], inquiry)[name]
        if len(wrong := np.intersect1d(numbers.unread, rows)):
            raise ValueError(f"{sheet.quote(wrong[0], name)} is not a number; correct it")
        return numbers.values[rows]
    times = read_times(sheet, name, inquiry)
    days = times.numbers[rows]
    is_empty |= is_missing(sheet.labels(name).gather(rows))
    if (unread := ~is_empty & (np.isnan(days) | (not times.dated))).any():
        raise ValueError(f"{sheet.quote(rows[unread.argmax()], name)} is not a date; correct it")
    if (marks := is_placeholder(days)).any():
        inquiry.notes.add(
            f"took a placeholder for an empty cell in {counted(marks.sum(), 'row')}, as on "
            f"{sheet.quote(rows[marks.argmax()], name)}"
        )
    return np.where(marks, np.nan, times.instants()[rows])


def end_of_records(inquiry: Inquiry) -> float:
    """Return the time at which the records end, in seconds."""
    times = as_of_time(inquiry.reading)
    if not times.dated:
        raise ReadingError(f"{inquiry.reading.as_of!r} is not a date", NEEDS_END)
    return float(times.instants()[0])


def _plain_end(inquiry: Inquiry, are_years: bool) -> float:
    if (number := read_setting(str(inquiry.reading.as_of))) is not None:
        return number
    if not are_years:
        raise ReadingError(
            "the columns hold readings and no dates", choice("for the last", as_of=Blank("NUMBER"))
        )
    # A year stands for its middle.
    return 1970 + end_of_records(inquiry) / SECONDS_IN["years"] - 0.5


def read_service(records: Records, states: Floats | None, inquiry: Inquiry) -> Service:
    """Read the units' spans of service.

    Units without an end are in service until the records' own.
    """
    reading, sheet, rows = inquiry.reading, records.sheet, records.rows
    installed, removed = str(reading.installed), reading.removed
    are_dates = _are_dates(records, installed, inquiry)
    start, stop = (_column(records, name, are_dates, inquiry) for name in (installed, removed))
    are_years = not are_dates and bool(1800 < np.nanmin(start) <= np.nanmax(start) < 2200)
    are_years &= installed not in words.METER
    is_removed = ~np.isnan(stop)
    is_open = ~is_removed & ~np.isnan(start)
    if states is not None and (undated := is_open & (states == FAILED)).any():
        if not reading.undated:
            raise ReadingError(
                f"{counted(undated.sum(), 'failed unit')} with no removal, on "
                f"{sheet.lines(rows[undated])}; fill those in",
                choice("if they failed at some time before the records end", undated="found"),
                choice("to leave them out", undated="drop"),
            )
        states[undated] = LEFT
        start = np.where(undated & (reading.undated == "drop"), np.nan, start)
    slack = DAY * are_dates  # The records' last day lasts until its end.
    if reading.as_of is None and (running := is_open & ~np.isnan(start)).any():
        way = NEEDS_END if are_dates else choice("for the year or the reading", as_of=Blank("END"))
        raise ReadingError(
            f"the unit on {sheet.line(rows[running.argmax()])} is still in service", way
        )
    if reading.as_of is not None:
        end = end_of_records(inquiry) if are_dates else _plain_end(inquiry, are_years)
        slack += are_years / 2
        for name, times in ((removed, stop), (installed, start)):
            if (late := times > end + slack).any():
                raise ReadingError(
                    f"{sheet.quote(rows[late.argmax()], str(name))} lies after the records' end",
                    choice("for a later one", as_of=Blank("DATE")),
                )
        stop = np.where(is_removed, stop, np.fmax(end, start))
    if (wrong := (stop < start) | (is_removed & np.isnan(start))).any():
        row = rows[wrong.argmax()]
        raise ValueError(
            f"{sheet.quote(row, str(removed))} does not come after "
            f"{sheet.columns[installed][int(row)] or ''!r} in {installed!r}; correct one of them"
        )
    if not (are_dates or are_years):
        return Service(stop - start, is_removed, None)
    unit = reading.unit or ("days" if are_dates else "years")
    seconds = (stop - start) * (1 if are_dates else SECONDS_IN["years"])
    return Service(seconds / SECONDS_IN[unit], is_removed, unit)
