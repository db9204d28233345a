"""Lives from a log of replacements: the gaps between the events at each position."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .advice import Blank, ReadingError, choice
from .balance import Balance
from .calendar import as_dates
from .cells import is_missing
from .keys import note_lookalikes, read_keys
from .life_fleet import GIVEN_UP, STAYS, status_is
from .reading import SECONDS_IN, Inquiry
from .records import Records
from .service import end_of_records
from .sheet import Indices, Mask
from .states import FAILED, RUNNING
from .times import DAY, Times


class Gaps(NamedTuple):
    """The life that begins with each event."""

    ends: Indices  # the record of the event that ends it; its own if none does
    ages: Floats
    states: Floats
    is_last: Mask  # at its position, so that the part is still there


def _end_by_date(times: Floats, inquiry: Inquiry) -> float:
    if inquiry.reading.as_of is None:
        raise ReadingError(
            "the last part at each position still runs, and the log does not say until when",
            choice("for the day on which the log ends", as_of=Blank("DATE")),
            choice("if it ends with its last event", as_of=str(as_dates(np.nanmax(times) // DAY))),
        )
    return end_of_records(inquiry)


def _doubt_running_rows(records: Records, order: Indices, runs: Mask, positions: Indices) -> None:
    """Stop at a row that says running before an event, since it may have begun that life."""
    doubtful = np.zeros(len(records.rows), bool)
    doubtful[order[:-1]] = runs[:-1] & ~runs[1:] & (np.diff(positions) == 0)
    if doubtful.any():
        raise ReadingError(
            f"the rows on {records.sheet.lines(records.rows[doubtful])} say that a part runs, and "
            "an event follows",
            choice("if a new part was fitted in such rows", running_rows="renew"),
            choice("if they only saw the part run", running_rows="skip"),
        )


def read_gaps(
    records: Records, states: Floats | None, dates: Times | None, inquiry: Inquiry, balance: Balance
) -> Gaps:
    """Measure the gaps between events, by the meter if the records have values and else by date."""
    reading, sheet, by_meter = inquiry.reading, records.sheet, bool(records.names)
    if not by_meter and not (dates and dates.dated):
        raise ReadingError(
            "an event log needs dates or a meter",
            choice("for the dates", date=Blank("COLUMN")),
            choice("for the meter's readings", value=Blank("COLUMN")),
        )
    assets = read_keys(sheet, reading.unit_id)
    own = assets.codes[records.rows]
    is_unnamed = np.all([is_missing(cells) for cells in assets.labels.values()], axis=0)
    records.reject(np.asarray(is_unnamed)[own], reading.unit_id[0], "names no position")
    note_lookalikes(assets.labels, inquiry.notes)
    when = dates.instants()[records.rows] if dates else records.values[0]
    at = records.values[0] if by_meter else when
    if by_meter:
        latest = np.full(assets.size, np.nan)
        np.fmax.at(latest, assets.codes, records.all_values[0])
        until = latest[own]
        records.reject(np.isnan(at), records.names[0], "is empty; give the meter's reading")
    else:
        until = np.full(len(at), _end_by_date(at, inquiry))
    is_past = np.ones(len(at), bool)
    if dates and dates.dated and reading.as_of:
        is_past = ~(when >= end_of_records(inquiry) + DAY)
        balance.leave_out(f"after {reading.as_of}", (~is_past).astype(float))
    positions = records.keys.codes * assets.size + own
    order = np.lexsort([at, when, positions])
    is_event = is_past
    if states is not None and reading.running_rows != "renew":
        is_event = is_past & ~(status_is(STAYS, records, reading) & (states == RUNNING))
        if not reading.running_rows:
            past = order[is_past[order]]
            _doubt_running_rows(records, past, ~is_event[past], positions[past])
        balance.leave_out("rows that only show a part running", 1.0 * (is_past & ~is_event))
    order = order[is_event[order]]
    is_last = np.diff(positions[order], append=-1) != 0
    ends = np.where(is_last, order, np.roll(order, -1))
    ages = np.where(is_last, np.fmax(until[order], at[order]), at[ends]) - at[order]
    if by_meter:
        backward = np.isin(np.arange(len(at)), ends[ages < 0])
        records.reject(backward, records.names[0], "is below the reading before it; correct it")
    fits = ~status_is(GIVEN_UP, records, reading)[order]
    balance.leave_out("events that fit no new part", (~fits).astype(float))
    order, is_last, ends, ages = order[fits], is_last[fits], ends[fits], ages[fits]
    if by_meter:
        is_unknown = is_last & (ages == 0)
        if unseen := np.count_nonzero(is_unknown & (states is None or states[order] != RUNNING)):
            inquiry.notes.add(
                f"{unseen:,} parts in service have no later reading, which shortens the lives; add "
                "a last row for each position, with the status 'running'"
            )
        ages[is_unknown] = np.nan
    if states is None:
        states = np.full(len(at), FAILED)
        inquiry.notes.add(
            "every event counts as a failure", choice("if some are not", status=Blank("COLUMN=A,B"))
        )
    exceptions = "is retired" if reading.running_rows == "renew" else "runs on or is retired"
    inquiry.notes.add(
        f"each row renews the part unless it says that this {exceptions}, and the time before a "
        "position's first is unknown"
    )
    scale = 1 if by_meter else SECONDS_IN[reading.unit or "days"]
    return Gaps(ends, ages / scale, np.where(is_last, RUNNING, states[ends]), is_last)
