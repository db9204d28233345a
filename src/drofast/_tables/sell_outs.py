"""Which sales were held down by the stock, and so only bound the demand."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from .._base.checks import Floats
from . import vocabulary as words
from .advice import ReadingError, choice
from .calendar import Calendar
from .cells import FLAGS, read_numbers, share_of_numbers, words_in
from .keys import key_tuples
from .layout import read_with_layout
from .reading import Inquiry
from .records import Records, read_flags, read_records
from .series import Series
from .sheet import Indices, Mask, Request, Sheet, listed
from .sources import Source
from .value_times import row_times, value_times

_STOCK_WORDS = FLAGS | {"in stock": 1.0, "available": 1.0, "out of stock": 0.0, "sold out": 0.0}
_STOCK_WORDS |= {"in": 1.0, "out": 0.0}


def _as_stock_levels(cells: pl.Series) -> pl.Series:
    """Convert words for "in stock" and "out of stock" to one and zero."""
    if share_of_numbers(cells) > 0.5:
        return cells
    codes, spellings = words_in(cells)
    if not set(spellings) <= {*_STOCK_WORDS, ""}:
        return cells
    return pl.Series([_STOCK_WORDS.get(word) for word in spellings], dtype=pl.Float64).gather(codes)


def flagged_rows(records: Records, inquiry: Inquiry) -> Floats | None:
    """Return one for each row that sold out, zero if it did not, and NaN if nothing is said."""
    reading, sheet = inquiry.reading, records.sheet
    if reading.in_stock and (reading.censored or reading.failed):
        raise ReadingError(
            "two options say what sold out",
            choice("to go by the stock", censored=None, failed=None),
        )
    if name := reading.in_stock:
        stock_levels = read_numbers(
            replace(sheet, columns={name: _as_stock_levels(sheet.columns[name])}),
            [name],
            [],
            inquiry,
        )[name]
        records.reject(
            np.isin(records.rows, stock_levels.unread), name, "is no flag and no stock level"
        )
        stock = stock_levels.values[records.rows]
        return np.where(np.isnan(stock), np.nan, stock <= 0)
    if reading.censored and reading.censored in words.IN_STOCK:
        raise ReadingError(
            f"a yes in {reading.censored!r} would be taken to mean sold out",
            choice("if it means that there was stock", in_stock=reading.censored, censored=None),
        )
    if name := reading.censored or reading.failed:
        return 1.0 * (read_flags(records, name) == bool(reading.censored))
    return None


def sold_out_periods(
    series: Indices, periods: Indices, flags: Floats, count: int, span: tuple[int, int], lasts: bool
) -> Mask:
    """Mark the periods that sold out, as a flattened array of items by periods.

    If an empty shelf `lasts`, it stays so until a row says otherwise.
    """
    length = span[1] - span[0] + 1
    inside = (periods >= span[0]) & (periods <= span[1]) & ~np.isnan(flags)
    cells = (series * length + periods - span[0])[inside]
    is_told, is_out = np.zeros((2, count * length), bool)
    is_told[cells], is_out[cells[flags[inside] == 1]] = True, True
    if not lasts:
        return is_out
    is_told[::length] = True
    return is_out[np.maximum.accumulate(np.where(is_told, np.arange(count * length), 0))]


class _StockSource(Source):
    """A table of stock, whose flags are read as numbers."""

    def read(self, request: Request) -> Sheet:
        sheet = super().read(request)
        if share_of_numbers(list(sheet.columns.values())[-1]) < 0.5 or len(sheet.columns) < 100:
            sheet.columns = {name: _as_stock_levels(cells) for name, cells in sheet.columns.items()}
        return sheet


def out_of_stock(
    given: Any, series: Series, calendar: Calendar, span: tuple[int, int], inquiry: Inquiry
) -> Mask:
    """Mark the periods that sold out, from a table of stock that is laid out like the sales."""
    sales = inquiry.reading
    reading = replace(sales.spelling(), layout=sales.layout, by=sales.by)
    own = Inquiry(reading, replace(inquiry.purpose, plans=True))
    source = _StockSource(given, reading, own.notes)
    try:
        if sales.layout == "long":
            names = list(source.read(Request([], False)).columns)
            values = [
                n for n in names if n in words.STOCK or n in words.IN_STOCK or n in sales.value
            ]
            dates = sales.date if set(sales.date) <= set(names) else ()
            own.reading = replace(reading, value=tuple(values[:1]), date=dates)
        sheet, header = read_with_layout(source, own)
        own.reading = replace(own.reading, totals="labelled")
        dated = row_times(sheet, own)
        records = read_records(sheet, own, dated, must_be_dated=True)
        times = value_times(records, header, dated)
    except ValueError as error:
        error.add_note(f"in {source.name}")
        raise
    if records.faults:
        raise ValueError(f"{source.name}, {next(iter(records.faults.values())).text}")
    if times is None or times.dated != calendar.dated:
        raise ValueError(f"{source.name} must have dates like those of the sales")
    places = {key: at for at, key in enumerate(key_tuples(series.labels) or [()])}
    keys = key_tuples(records.labels()) or [()]
    if not (shared := places.keys() & set(keys)):
        raise ValueError(f"{source.name} has none of the items, such as {listed(list(places), 3)}")
    if absent := [key[0] if len(key) == 1 else key for key in places if key not in shared]:
        inquiry.notes.add(f"{source.name} has no row for {listed(absent)}, so those had stock")
    items, stock = (
        np.array([places.get(k, -1) for k in keys])[records.series()],
        records.values.ravel(),
    )
    known = (items >= 0) & ~np.isnan(times.numbers) & ~np.isnan(stock)
    periods = calendar.periods(times.numbers[known].astype(np.int64))
    if not ((periods >= span[0]) & (periods <= span[1])).any():
        raise ValueError(f"{source.name} has no date in the periods of the sales")
    return sold_out_periods(
        items[known], periods, (stock[known] <= 0).astype(float), len(series), span, True
    )
