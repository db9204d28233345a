"""From each row's age and state to what the solver is told: censoring, counts and bounds."""

import numpy as np

from .._base.checks import Floats
from . import vocabulary as words
from .advice import Blank, choice
from .cells import read_numbers, words_in
from .layout import status_column
from .reading import Inquiry
from .records import Records
from .sheet import Mask
from .states import FAILED, INTERVAL, LEFT, RUNNING


def numbers_in(records: Records, name: str, inquiry: Inquiry) -> Floats:
    """Read a column beside the lives, for each of the sheet's rows. An empty cell gives NaN."""
    numbers = read_numbers(records.sheet, [name], [], inquiry)[name]
    records.reject(np.isin(records.rows, numbers.unread), name, "is not a number; correct it")
    return numbers.values


def with_failure_ages(records: Records, states: Floats, inquiry: Inquiry) -> Floats:
    """Return the states, with failures left-censored if their ages are those of inspections.

    They may be where every age has both failed and working units.
    """
    reading, ages = inquiry.reading, records.values[0]
    if not (reading.failure_ages or reading.upper or reading.survivors) and len(records.names) == 1:
        of_failed, of_running = (np.unique(ages[states == each]) for each in (FAILED, RUNNING))
        if len(of_failed) > 2 and np.isin(of_failed, of_running).all():
            name = status_column(reading) or reading.failed or ""
            cells = (
                records.sheet.columns[name].gather(records.rows[states == FAILED]) if name else None
            )
            labels = [name, *records.names, *([] if cells is None else words_in(cells)[1])]
            if any(label in words.INSPECTED for label in labels):
                inquiry.settle(failure_ages="found")
                inquiry.notes.add(
                    "took the ages for those of inspections, so a failure came at some time before",
                    choice("if the units failed at those ages", failure_ages="exact"),
                )
            else:
                inquiry.notes.add(
                    "every age with a failure also has units that run",
                    choice("if the units were only found failed then", failure_ages="found"),
                )
    is_found = inquiry.reading.failure_ages == "found"
    return np.where(states == FAILED, LEFT, states) if is_found else states


def _with_upper_ends(records: Records, states: Floats, uppers: Floats, inquiry: Inquiry) -> None:
    """Check the upper ends of the lives against their states.

    A unit that still runs may have its age in either column.
    """
    lows, name = records.values[0], str(inquiry.reading.upper)
    is_running = (states == RUNNING) & (uppers < np.inf)
    is_only_age = is_running & ~(lows > 0)
    lows[is_only_age] = uppers[is_only_age]
    complaint = "says that the unit failed, and its status that it did not; correct one of them"
    records.reject(is_running & (uppers != lows), name, complaint)
    complaint = "is before the age at which the unit still worked; correct it"
    records.reject((states != RUNNING) & (uppers < lows), name, complaint)
    if status := status_column(inquiry.reading):
        records.reject(np.isnan(states) & (uppers < np.inf), status, "is no status; correct it")


def observe(
    records: Records, states: Floats, details: dict[str, Floats], inquiry: Inquiry
) -> tuple[Mask, dict[str, Floats]]:
    """Return the arguments `censored` and the like. The values become the intervals' lower ends."""
    lows, reading = records.values[0], inquiry.reading
    uppers = details.pop("upper", np.full(len(lows), np.nan))
    has_upper = uppers < np.inf
    if reading.upper:
        _with_upper_ends(records, states, uppers, inquiry)
    if status := status_column(reading):
        way = choice("for its column", upper=Blank("COLUMN"))
        records.reject((states == INTERVAL) & ~has_upper, status, "needs the interval's end", way)
    is_left = ((states == LEFT) & ~(np.isnan(lows) & ~has_upper)) | (np.isnan(lows) & has_upper)
    uppers = np.where(is_left & ~has_upper, lows, np.where(states == RUNNING, np.nan, uppers))
    lows[is_left] = -np.inf
    is_interval = uppers > lows
    if reading.count:
        is_count = (details["counts"] >= 0) & (details["counts"] < 1e15)
        records.reject(~np.isnan(lows) & ~is_count, reading.count, "is no count; correct it")
    if reading.entry:
        is_late = details["entry"] > np.fmax(lows, np.nextafter(uppers, -np.inf))
        records.reject(is_late, reading.entry, "is after the life's end; correct it")
        details["entry"] = np.where(details["entry"] > 0, details["entry"], np.nan)
    if is_interval.any():
        details["upper"] = np.where(is_interval, uppers, np.nan)
    return (states == RUNNING) | is_interval, details
