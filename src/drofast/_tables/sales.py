"""From a table of sales to demand per item and period: first a survey, then its application."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats
from .advice import Blank, ReadingError, choice, counted
from .balance import Balance
from .drivers import attach_drivers, split_drivers
from .figures import refuse_mixed_figures
from .items import attach_settings, split_settings
from .layout import read_with_layout
from .per_item import convert_spans
from .periods import in_periods
from .placing import UNORDERED, Placed, place
from .reading import Inquiry, Purpose, Reading
from .records import Records, read_records
from .sales_doubts import check_unused_columns
from .sell_outs import flagged_rows, out_of_stock, sold_out_periods
from .series import Series, in_rows
from .sheet import Indices, listed
from .sources import Source
from .times import Times
from .units import units_per_quantity
from .unused import to_list, unused_columns
from .value_times import row_times, value_times


class Survey(NamedTuple):
    """What the survey found in one file, beside the reading that holds for all files like it."""

    records: Records
    row_times: Times | None
    times: Times | None  # of each value
    placed: Placed | None  # None if each value is one observation
    left_out: dict[str, Indices]  # values, by reason
    sold_out: Floats | None  # of each row
    balance: Balance
    in_days: set[str]


def _in_units(records: Records, inquiry: Inquiry) -> Balance:
    """Make the values positive numbers of single units, and open their account."""
    reading, values = inquiry.reading, records.values
    negative, positive = np.count_nonzero(values < 0), np.count_nonzero(values > 0)
    # Orders from negative demand would all be zero.
    may_be_plain = not (inquiry.purpose.orders or reading.sums)
    is_plain = inquiry.purpose.allows_negative or (reading.every == "row" and may_be_plain)
    if not reading.negate and negative > positive and not is_plain:
        raise ReadingError(
            f"{records.quote(np.argmax(values < 0))} and most other values are negative",
            choice("if issues are recorded so", negate=True),
            *[choice("to take them as they are", every="row")] * may_be_plain,
        )
    if reading.negate and not negative:
        raise ReadingError("no value is negative", choice("to take them as they are", negate=None))
    if not (reading.units or reading.negate):
        return Balance(records.all_values, records.left_out, records.total_columns)
    factors = units_per_quantity(records, inquiry) if reading.units else 1.0
    factors = factors * (-1 if reading.negate else 1)
    amounts = 0.0 + records.all_values * factors
    records.values = values = amounts[:, records.rows]
    balance = Balance(amounts, records.left_out, records.total_columns * factors)
    if reading.negate and -4 * values[values < 0].sum() > values[values > 0].sum():
        inquiry.notes.add(
            f"left out {positive:,} positive entries, too large for returns, as deliveries"
        )
        balance.leave_out("deliveries", values[values < 0])
        values[values < 0] = 0.0 if reading.sums else np.nan
    return balance


def _require_dates(has_dates: bool, reading: Reading) -> None:
    if reading.undated == "found":
        raise ReadingError("only failures are found", choice("for sales", undated="drop"))
    if reading.count_rows and not reading.sums:
        raise ReadingError(
            "rows can only be counted over periods",
            choice("to count those of each day (or week or month)", every="day"),
        )
    needing = [name for name in ("as_of", "time_zone") if getattr(reading, name)]
    if not has_dates and (needing := needing + ["every"] * reading.sums):
        raise ReadingError(
            "found no dates, and the options need some",
            choice("for their column, or several like year,month", date=Blank("COLUMN")),
            choice("to take each row as one period", **dict.fromkeys(needing)),
        )


def _survey(source: Source, inquiry: Inquiry) -> Survey:
    """Make every guess that reading the source needs, or stop where one is unsafe."""
    asked = list(inquiry.reading.per_item)
    sheet, header = read_with_layout(source, inquiry)
    refuse_mixed_figures(sheet, unused_columns(sheet, inquiry.reading), inquiry)
    in_days = convert_spans(sheet, asked, inquiry.purpose)
    dated = row_times(sheet, inquiry)
    reading = inquiry.reading
    _require_dates(bool(dated or header), reading)
    must_be_dated = reading.sums or "date" not in inquiry.guessed or inquiry.purpose.plans
    records = read_records(sheet, inquiry, dated, must_be_dated)
    times = value_times(records, header, dated)
    if dated and times and (undated := records.undated(dated.numbers)).any():
        if must_be_dated:
            leaving = choice("to leave such rows out", undated="drop")
            records.reject(undated, reading.dates, "is not a date", leaving)
        else:
            cell = sheet.quote(records.rows[undated.argmax()], reading.dates)
            inquiry.notes.add(f"took the rows in the file's order, since {cell} is not a date")
            times = times._replace(unit=UNORDERED)
    balance, sold_out = _in_units(records, inquiry), flagged_rows(records, inquiry)
    check_unused_columns(records, inquiry)
    placed, left_out = place(records, times, inquiry) if times else (None, {})
    if times and times.unit == UNORDERED:
        times = dated = None
        inquiry.settle(date=())
    return Survey(
        records=records,
        row_times=dated,
        times=times,
        placed=placed,
        left_out=left_out,
        sold_out=sold_out,
        balance=balance,
        in_days=in_days,
    )


def _empty_cells(survey: Survey, inquiry: Inquiry) -> None:
    records, absent = survey.records, inquiry.reading.absent
    is_empty = np.isnan(records.values)
    for column, rows in records.unread.items():
        is_empty[column] &= ~np.isin(records.rows, rows)
    for entries in survey.left_out.values():
        is_empty.flat[entries] = False
    if not is_empty.any():
        return
    if absent == "zero":
        records.values = np.where(is_empty, 0.0, records.values)
    elif absent is None:
        inquiry.notes.add(
            f"{is_empty.sum():,} empty cells count as unknown",
            choice("if they mean that nothing was sold", absent="zero"),
        )


def _apply(survey: Survey, inquiry: Inquiry, stock: Any) -> Series:
    """Sum the values into the periods that the survey chose."""
    records, placed, flags, reading = (
        survey.records,
        survey.placed,
        survey.sold_out,
        inquiry.reading,
    )
    _empty_cells(survey, inquiry)
    if placed is None:
        if stock is not None:
            raise ReadingError(
                "a table of stock needs sales that keep to a calendar",
                choice("to sum them by day (or week or month)", every="day"),
            )
        kept = np.ones(records.values.size, bool)
        for reason, entries in survey.left_out.items():
            survey.balance.leave_out(reason, records.values.ravel()[entries])
            kept[entries] = False
        order = survey.times.instants() if survey.times else None
        return in_rows(
            records, order, None if flags is None else flags == 1, reading.last, {}, kept
        )
    series, span = in_periods(records, placed, reading, inquiry.notes, survey.balance)
    censored = None
    if stock is not None:
        censored = out_of_stock(stock, series, placed.calendar, span, inquiry)
    elif flags is not None:
        where = placed.series, placed.periods, flags[placed.entries]
        censored = sold_out_periods(*where, len(series), span, lasts=bool(reading.in_stock))
    series.samples.censored = censored if censored is not None and censored.any() else None
    return series


def _summary(series: Series, names: tuple[str, ...], reading: Reading) -> str:
    dates = repr(reading.dates) if reading.date else ""
    if reading.layout == "rows":
        dates = " and ".join(filter(None, [dates, "the header"]))
    if series.periods is None:
        order = f"in the order of {dates}" if dates else "in the file's order"
        when = f"up to {series.samples.longest:,} rows each, {order}"
    else:
        periods = counted(len(series.periods), series.every or "period")
        when = f"{periods} from {series.periods[0]} to {series.periods[-1]}, dated by {dates}"
    if reading.count_rows:
        quantity = "the count of rows"
    elif reading.layout == "rows":
        quantity = f"in a row per item ({names[0]!r} to {names[-1]!r})"
    elif reading.layout == "columns":
        quantity = f"in a column per item ({listed(names, 3)})"
    else:
        quantity = f"the column {listed(names)}"
    how = ", negated" * reading.negate + ", in single units" * bool(reading.units)
    how += f", summed by {reading.every}" * reading.sums
    items = counted(len(series), "item") + f" by {listed(reading.by)}" * bool(reading.by)
    how += f"; the drivers are {listed(list(series.drivers))}" * bool(series.drivers)
    return f"read {items}, {when}; the quantity is {quantity}{how}"


def read_sales(
    given: Any,
    options: Reading,
    purpose: Purpose,
    items: Any = None,
    stock: Any = None,
    future: Any = None,
) -> Series:
    """Read files or frames, and the second tables of settings, stock levels and drivers."""
    inquiry = Inquiry(options, purpose)
    table = split_settings(items, inquiry)
    asked = inquiry.reading.per_item
    source = Source(given, options, inquiry.notes)
    coming = split_drivers(options.future if future is None else future, source, inquiry)
    inquiry.purpose = replace(purpose, has_future_rows=bool(options.drivers) and not coming)
    survey = _survey(source, inquiry)
    series, records = _apply(survey, inquiry, stock), survey.records
    series.in_days = survey.in_days
    attach_settings(series, records, asked, survey.row_times, inquiry)
    if table:
        table.join(series)
    attach_drivers(series, records, survey.times, survey.placed, coming, inquiry)
    series.summary = _summary(series, records.names, inquiry.reading)
    unused = to_list(records.sheet, inquiry.reading)
    series.conclude(inquiry, survey.balance, series.samples.values, "in the history", unused)
    if coming:
        series.reading = replace(series.reading, drivers=options.drivers)
    if series.periods is None:  # Dates that gave no calendar would be taken at their word.
        series.reading = replace(series.reading, date=options.date)
    return series
