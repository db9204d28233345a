"""Read past demand from a file or a frame."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np

from .._base.types import Day, Names, Table, Tables
from .._tables.advice import Options, as_arguments
from .._tables.reading import Purpose, Reading
from .._tables.sales import read_sales
from .._tables.series import Series
from ..history import History
from .reading import keys_of, notes_of, read_safely, refuse_faults


def as_history(series: Series, spell: Callable[[Options], str]) -> History:
    """Return the series as a table, with notes that spell their options in this way."""
    periods = np.arange(1, series.samples.longest + 1) if series.periods is None else series.periods
    table = series.as_table()
    return History(
        keys=keys_of(series),
        periods=periods,
        values=table.array,
        censored=table.censored,
        notes=notes_of(series, spell),
        key_names=list(series.labels),
        every=series.every,
        per_item=series.settings,
        kept={name: cells.to_list() for name, cells in series.kept.items()} or None,
        balance=series.balance,
        as_of=series.as_of,
        drivers=series.drivers or None,
        holidays=series.reading.holidays,
    )


def column_or_table(in_stock: Any) -> tuple[str | None, Any]:
    """Return a column's name and None, or else None and a table."""
    is_column = isinstance(in_stock, str) and not os.path.isfile(in_stock)
    return (in_stock, None) if is_column else (None, in_stock)


def _history_from(
    source: Tables, reading: Reading, items: Table | None, stock: Table | None, future: Table | None
) -> History:
    purpose = Purpose(plans=True, takes_drivers=True)
    series = read_sales(source, reading, purpose, items=items, stock=stock, future=future)
    refuse_faults(series)
    return as_history(series, as_arguments)


def read_history(
    source: Tables,
    *,
    value: Names | None = None,
    by: Names | None = None,
    date: Names | None = None,
    every: Literal["day", "week", "month", "quarter", "year", "row"] | None = None,
    absent: Literal["zero", "missing"] | None = None,
    layout: Literal["long", "columns", "rows"] | None = None,
    count_rows: bool = False,
    negate: bool = False,
    censored: str | None = None,
    exclude: Names | None = None,
    last: int | None = None,
    per_item: Names | None = None,
    items: Table | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    header_line: int | None = None,
    keep: Names | None = None,
    where: Names | Mapping[str, object] | None = None,
    as_of: Day | None = None,
    time_zone: str | None = None,
    units: Names | Mapping[str, float] | None = None,
    in_stock: Table | None = None,
    fill_down: Names | None = None,
    drop_duplicates: bool = False,
    totals: Literal["labelled", "sums"] | None = None,
    stray_dates: Literal["drop", "keep"] | None = None,
    undated: Literal["drop"] | None = None,
    odd_cells: Literal["drop"] | None = None,
    drivers: Names | None = None,
    future: Table | None = None,
    future_sheet: str | None = None,
    holidays: str | None = None,
) -> History:
    """Read a log of sales, or a table with a row or a column per item, as items by periods.

    Where the source can be read in two ways, or an unused column would clearly change the answer,
    the error names the arguments that settle it. docs/command-line.md has the rules, which the
    commands share.

    Parameters
    ----------
    source : path, or a pandas, Polars or Arrow table, or a list of these
        A file may be CSV, TSV, Parquet or xlsx. Several, or those of a folder, are one table.
    value : str or list of str, optional
        The column of quantities. By default each column of numbers is an item, or a period.
    by : str or list of str, optional
        The columns that tell items apart.
    date : str or list of str, optional
        The column of dates, or several such as ``["year", "month"]``; by default as the cells show.
    every : {"day", "week", "month", "quarter", "year", "row"}, optional
        Sum the rows of each such period, or take each row as one observation. By default the dates
        set the calendar, and may not repeat within an item.
    absent : {"zero", "missing"}, optional
        What a period without a row, or an empty cell, is. By default, rows absent from a summed
        log are zero, unless the shop was closed or the item not yet on sale; the rest is missing.
    layout : {"long", "columns", "rows"}, optional
        A value per row, a column per item or a row per item; by default as the header shows.
    count_rows : bool, default False
        Each row is one unit sold.
    negate : bool, default False
        Issues are recorded as negative numbers.
    censored : str, optional
        A column that says yes where the item sold out.
    exclude : str or list of str, optional
        Columns to ignore, whatever they hold.
    last : int, optional
        Keep only so many of the latest periods.
    per_item : str or list of str, optional
        Columns with one number per item, such as a cost, for `History.per_item`. One that
        changes gives its latest value, and one that is named as stock adds up over places.
    items : path or table, optional
        A second table with a row per item, in which to look for those columns first.
    decimal, date_order, encoding, delimiter, sheet, header_line : optional
        How a file is written: ``"."`` or ``","``; ``"dmy"``, ``"mdy"`` or ``"ymd"``; a code page;
        a character; a sheet's name; the line that names the columns, or 0 for none.
    keep : str or list of str, optional
        Columns to carry into a plan's table, such as name and supplier. Each item gets its last
        cell that is not blank.
    where : str, list of str or dict, optional
        The rows to keep, such as ``"status=completed,shipped"`` or ``"status!=cancelled"``.
    as_of : str or date, optional
        The day that the data end. Later periods are the future, and one that it cuts is partial.
    time_zone : str, optional
        The shop's clock, such as ``"America/Chicago"`` or ``"UTC-6"``, for stamps with an offset.
    units : str, list of str or dict, optional
        A column with the units in each row's quantity, or a mapping such as ``"Case of 24=24"``.
    in_stock : str, path or table, optional
        A column of flags or stock levels, or a second table laid out like the first. A period
        without stock is censored at its sales.
    fill_down : str or list of str, optional
        Columns in which an empty cell stands for the last one above it.
    drop_duplicates : bool, default False
        Leave out the rows that repeat an earlier one in every cell.
    totals : {"labelled", "sums"}, optional
        Leave out only the totals that say so, or also a lone row that is the sum of its neighbours.
    stray_dates : {"drop", "keep"}, optional
        What to do with dates far from all others; by default they are an error.
    undated : {"drop"}, optional
        Leave out the rows without a date, however many there are.
    odd_cells : {"drop"}, optional
        Take text among the numbers for unknown, as a spreadsheet's error values always are. By
        default it is an error.
    drivers : str or list of str, optional
        Columns that move demand and are known in advance, such as a price or a flag for an offer.
        Rows after the last sale give their coming values.
    future : path or table, optional
        A second table of the drivers, with a date or the columns ``from`` and ``to``, and the
        items' keys unless a row holds for all. It may hold their past too.
    future_sheet : str, optional
        The sheet of that table, if it is in a workbook.
    holidays : str, optional
        The country whose holidays a plan allows for, such as ``"US"`` or ``"DE-BW"``. This needs
        the extra ``holidays``.

    Returns
    -------
    History

    See Also
    --------
    read_lives : The same for the lives of parts.

    Examples
    --------
    >>> log = {"day": ["2026-03-02", "2026-03-02", "2026-03-04"], "sold": [3, 2, 4]}
    >>> read_history(log, value="sold", date="day", every="day").values
    array([[5., 0., 4.]])
    """
    column, stock = column_or_table(in_stock)
    reading = Reading.of(
        value=value,
        by=by,
        date=date,
        every=every,
        absent=absent,
        layout=layout,
        count_rows=count_rows,
        negate=negate,
        censored=censored,
        exclude=exclude,
        last=last,
        per_item=per_item,
        decimal=decimal,
        date_order=date_order,
        encoding=encoding,
        delimiter=delimiter,
        sheet=sheet,
        header_line=header_line,
        keep=keep,
        where=where,
        as_of=as_of,
        time_zone=time_zone,
        units=units,
        fill_down=fill_down,
        drop_duplicates=drop_duplicates,
        totals=totals,
        stray_dates=stray_dates,
        undated=undated,
        odd_cells=odd_cells,
        drivers=drivers,
        future_sheet=future_sheet,
        holidays=holidays,
        in_stock=column,
    )
    return read_safely(_history_from, source, reading, items, stock, future)
