"""Give the series their drivers, from the rows of sales and from a second table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._base.holiday_calendar import check_place
from .advice import Blank, ReadingError, choice, counted
from .driver_cells import driver_numbers, is_offer, with_blanks_settled
from .driver_periods import (
    Dated,
    Window,
    carried_forward,
    each_day,
    filled_from_neighbours,
    period_means,
    shared_row,
)
from .future import FutureTable
from .placing import Placed
from .reading import Inquiry
from .records import Records
from .series import Series
from .sheet import Request, folded, listed, split_names
from .sources import Source
from .times import Times

_MOST_COMING, _RECENT = 731, 13  # periods
_OPEN_ENDED = {"day": 183, "month": 12}  # A row without an end is followed for so many, or 26.


@contextmanager
def _within(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if name not in str(error):
            error.add_note(f"in {name}")
        raise


def split_drivers(future: Any, source: Source, inquiry: Inquiry) -> FutureTable | None:
    """Open the second table, if any. The reading keeps the drivers that the sales must have."""
    reading = inquiry.reading
    if reading.holidays is not None:
        check_place(reading.holidays)
    if future is None:
        return None
    table = FutureTable(future, inquiry)
    header = list(source.read(Request([], is_wide=False, only_head=True)).columns)
    names = [name for text in reading.drivers for name in split_names(text, header)]
    elsewhere = table.columns.keys() - set(map(folded, header))
    inquiry.reading = replace(
        reading, drivers=tuple(n for n in names if folded(n) not in elsewhere)
    )
    return table


def _of_sales(records: Records, times: Times, placed: Placed, name: str, inquiry: Inquiry) -> Dated:
    """Return a column's values on the rows that were placed, and on those that lie after them."""
    calendar, later = (
        placed.calendar,
        np.concatenate([placed.entries[:0], *placed.left_out.values()]),
    )
    later = later[~np.isnan(times.numbers[later])]
    later = later[calendar.periods(times.numbers[later].astype(np.int64)) > placed.span[1]]
    entries = np.r_[placed.entries, later]
    values = driver_numbers(records.sheet, name, records.rows, inquiry)
    values = with_blanks_settled(
        name, values, np.asarray((records.values > 0).any(axis=0)), inquiry
    )
    moments = times.numbers[entries].astype(np.int64)
    if times.overflowing is not None:  # A week 53 may have moved the later weeks.
        moments[: len(placed.entries)] = calendar.starts(placed.periods)
    if placed.end is not None and not inquiry.reading.sums:  # Each row is for a whole period.
        periods, is_later = (
            calendar.periods(moments),
            np.arange(len(entries)) >= len(placed.entries),
        )
        first = calendar.starts(periods)
        last = np.where(is_later, calendar.starts(periods + 1) - 1, first)
        source, moments = each_day(np.arange(len(entries)), first, last)
        entries = entries[source]
    return Dated(records.series()[entries], moments, values[entries % len(records.rows)])


def _from_sales(
    name: str, dated: Dated, series: Series, window: Window, inquiry: Inquiry
) -> Floats:
    table = period_means(dated, len(series), window)[0]
    table = table if (row := shared_row(table)) is None else row
    past, unit = table[:, : window.past], series.every or "period"
    lacks = np.isnan(past) & ~np.isnan(past).all(axis=1, keepdims=True)
    sales = series.samples.values.reshape(len(series), -1)
    lacks &= (sales == 0) if len(table) > 1 else (sales == 0).any(axis=0)
    if lacks.any():
        rows = np.flatnonzero(lacks.any(axis=1))
        offer = is_offer(name, dated.values)
        past[rows] = filled_from_neighbours(past[rows], lacks[rows], offer, unit == "day")
        inquiry.notes.add(
            f"{unit}s without a sale take their drivers from the nearest rows, which only roughly "
            "shows when a slow item's offers ran"
        )
    return table


def _regular(table: Floats, past: int) -> Floats:
    """Return what a price is on the days of a period that an offer does not cover."""
    recent = np.sort(carried_forward(table[:, :past])[:, -_RECENT:], axis=1)
    middle = np.count_nonzero(~np.isnan(recent), axis=1, keepdims=True) // 2
    return np.take_along_axis(recent, middle, axis=1)


def _with_future(
    name: str, table: Floats | None, future: FutureTable, window: Window, inquiry: Inquiry
) -> Floats:
    """Combine a driver's two sources.

    The second table has the last word. `table` is the driver from the sales, if any.
    """
    calendar, days = window.calendar, future.days
    first, stop = calendar.starts([window.first, window.first + window.length]).tolist()
    offer = is_offer(name, future.values(folded(name)) if table is None else table)
    if days.is_dated_once and table is None and not offer:  # It is a price list.
        days = days._replace(is_open=~days.is_open)
    if days.is_open.any():
        inquiry.notes.add(f"a row of {future.name} without an end holds until the item's next one")
    elif days.is_dated_once:
        longest = counted(
            int((days.last - days.first).max()) + 1, "day" if calendar.dated else "period"
        )
        inquiry.notes.add(
            f"each row of {future.name} holds for {'up to ' * calendar.in_months}{longest}; for "
            "other spans give it the columns 'from' and 'to'"
        )
    dated = future.dated(folded(name), days, first, stop - 1 + window.late, calendar.dated)
    means, covered = period_means(dated, future.size, window)
    if future.size > 1 or future.row_of_item.any():
        means = np.r_[means, np.full((1, window.length), np.nan)][future.row_of_item]
        covered = covered[future.row_of_item]
    regular = 0.0 if offer else means if table is None else _regular(table, window.past)
    means = means + np.nan_to_num((1 - covered / window.days()) * (regular - means))
    if table is not None:
        return np.where(np.isnan(means), table, means)
    if np.isnan(means[:, : window.past]).all():
        raise ValueError(
            f"the driver {name!r} has no value in the history's periods, so its effect cannot be "
            f"learnt; add its past to {future.name}, or as a column of the sales"
        )
    if offer:
        inquiry.notes.add(f"{name!r} is zero wherever {future.name} has no row")
    elif not days.is_open.any() and np.isnan(means[:, : window.past]).mean() > 0.5:
        raise ValueError(
            f"{future.name} gives {name!r} only for some periods, and so nothing to compare with; "
            "add rows with the regular price, or give a discount in its place"
        )
    return np.nan_to_num(means) if offer else means


def _require_calendar(
    series: Series, records: Records, inquiry: Inquiry, has_drivers: bool
) -> None:
    reading = inquiry.reading
    if reading.drivers and records.layout == "rows":
        raise ReadingError(
            f"with a row per item, {listed(reading.drivers)} cannot change from period to period",
            choice(
                "for a table of items, dates and drivers, past and coming", future=Blank("FILE")
            ),
        )
    is_dated = series.periods is not None and series.periods.dtype.kind == "M" and series.every
    if (has_drivers and series.periods is None) or (reading.holidays and not is_dated):
        raise ReadingError(
            f"{'holidays need dates' if reading.holidays else 'drivers need periods'} that keep to "
            "a calendar",
            choice("to sum the sales by day (or week or month)", every="day")
            if reading.date
            else choice("for their column", date=Blank("COLUMN")),
        )


def attach_drivers(
    series: Series,
    records: Records,
    times: Times | None,
    placed: Placed | None,
    future: FutureTable | None,
    inquiry: Inquiry,
) -> None:
    """Set `series.drivers`, which run on for as many periods as either table has."""
    names = inquiry.reading.drivers
    _require_calendar(series, records, inquiry, bool(names or future))
    if not (names or future) or placed is None or times is None or series.periods is None:
        return
    calendar, last, past = placed.calendar, placed.span[1], len(series.periods)
    own = {name: _of_sales(records, times, placed, name, inquiry) for name in names}
    ends = [dated.moments[~np.isnan(dated.values)] for dated in own.values()]
    if future:
        with _within(future.name):
            future.locate(series.labels, len(series), calendar, inquiry.reading)
        ends.append(future.days.last)
    latest = max(
        (int(calendar.periods(each.max(keepdims=True))[0]) for each in ends if len(each)),
        default=last,
    )
    if future and (future.days.is_open.any() or future.columns.keys() - set(map(folded, names))):
        latest = max(latest, last + _OPEN_ENDED.get(series.every or "", 26))
    window = Window(
        calendar=calendar,
        first=last - past + 1,
        past=past,
        coming=min(max(latest - last, 0), _MOST_COMING),
        late=0 if placed.end is None else max(placed.end + 1 - int(calendar.starts(last + 1)), 0),
    )
    found = {name: _from_sales(name, dated, series, window, inquiry) for name, dated in own.items()}
    if future:
        spelled = future.columns | {folded(name): name for name in names}
        for name in (spelled[key] for key in future.columns):
            with _within(future.name):
                found[name] = _with_future(name, found.get(name), future, window, inquiry)
    series.drivers = found
    if lacking := [name for name, table in found.items() if np.isnan(table[:, past:]).all()]:
        inquiry.notes.add(
            f"there are no coming values of {listed(lacking)}, so a plan takes the regular price "
            "and no offer",
            *[choice("for a table of them", future=Blank("FILE"))] * (not future),
        )
    if len(lacking) < len(found):
        span = counted(window.coming, series.every or "period")
        inquiry.notes.add(f"the drivers run on for {span} after the sales")
