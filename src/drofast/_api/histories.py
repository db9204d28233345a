"""Read past demand from a file or a frame."""

import os
import pickle
import re
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import sharing
from .._tables.layout import Layout
from .._tables.sales import read_sales
from .._tables.series import Series
from .._tables.sheet import Reading
from .._tables.timing import Timing
from ..history import History

_IN_A_NEW_PROCESS = """
import pickle, sys, drofast
source, options = pickle.load(sys.stdin.buffer)
try:
    outcome = drofast.read_history(source, **options)
except Exception as error:
    outcome = error
pickle.dump(outcome, sys.stdout.buffer)
"""


def _names(given: Any) -> list[str]:
    return (
        []
        if given is None
        else list(map(str, given if isinstance(given, list | tuple) else [given]))
    )


def _in_python_terms(text: str) -> str:
    """A message that names the command's flags, with this call's arguments in their place."""
    choices = "day|week|month|quarter|year|row|zero|missing|rows|columns|dmy|mdy|ymd|[.,]"

    def argument(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return (
            f"{name}={flag[2]!r}"
            if flag[2]
            else f"{name}={'True' * (name in ('negate', 'count_rows'))}"
        )

    return re.sub(rf"(?<!\S)--([a-z-]+)(?: ({choices})(?!\w))?", argument, text)


def as_history(series: Series, notes: list[str]) -> History:
    """The series as a table."""
    samples, columns = series.samples, [cells.to_list() for cells in series.labels.values()]
    keys = (
        columns[0] if len(columns) == 1 else list(zip(*columns, strict=True)) or [()] * len(series)
    )
    periods = np.arange(1, samples.longest + 1) if series.periods is None else series.periods
    table, notes = series.as_table(), [series.summary, *notes]
    return History(
        keys,
        periods,
        table.array,
        table.censored,
        notes,
        list(series.labels),
        series.every,
        series.settings,
        {name: cells.to_list() for name, cells in series.kept.items()} or None,
    )


def read_history(
    source: Any,
    *,
    value: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    date: str | None = None,
    every: str | None = None,
    absent: str | None = None,
    layout: str | None = None,
    count_rows: bool = False,
    negate: bool = False,
    censored: str | None = None,
    exclude: str | Sequence[str] | None = None,
    last: int | None = None,
    per_item: str | Sequence[str] | None = None,
    items: Any = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    header_line: int | None = None,
    keep: str | Sequence[str] | None = None,
) -> History:
    """Read a log of sales, or a table with a row or a column per item, as items by periods.

    Totals are left out. Where the source can be read in two ways, the error names the argument that
    settles it. docs/command-line.md has the rules, which the commands share.

    Parameters
    ----------
    source : path, or a pandas, Polars or Arrow table
        A file may be CSV, TSV, Parquet or xlsx.
    value : str or list of str, optional
        The column of quantities. By default each column of numbers is an item, or a period.
    by : str or list of str, optional
        The columns that tell items apart.
    date : str, optional
        The column of dates; by default one that holds nothing else.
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
        Columns to leave out.
    last : int, optional
        Keep only so many of the latest periods.
    per_item : str or list of str, optional
        Columns with one number per item, such as a cost, for `History.per_item`.
    items : path or table, optional
        A second table with a row per item, in which to look for those columns first.
    decimal, date_order, encoding, delimiter, sheet, header_line : optional
        How a file is written: ``"."`` or ``","``; ``"dmy"``, ``"mdy"`` or ``"ymd"``; a code page;
        a character; a sheet's name; the line that names the columns.
    keep : str or list of str, optional
        Columns to carry into a plan's table, such as name and supplier. Each item gets its last
        cell that is not blank.

    Returns
    -------
    History

    Examples
    --------
    >>> log = {"day": ["2026-03-02", "2026-03-02", "2026-03-04"], "sold": [3, 2, 4]}
    >>> read_history(log, value="sold", date="day", every="day").values
    array([[5., 0., 4.]])
    """
    if sharing.polars_may_hang():
        options = {name: given for name, given in locals().items() if name != "source"}
        return _read_in_a_new_process(source, options)
    reading = Reading(encoding, delimiter, decimal, date_order, sheet, header_line)
    roles = Layout(
        _names(value),
        _names(by),
        _names(exclude),
        date and str(date),
        _names(censored),
        _names(per_item),
        layout,
        bool(count_rows),
        kept=_names(keep),
    )
    try:
        series = read_sales(
            source, roles, Timing(every, absent, last, bool(negate)), reading, items
        )
        if series.faults:
            index, reason = min(series.faults.items())
            raise ValueError(f"{series.label(index)}: {reason}" if series.labels else reason)
        return as_history(series, [_in_python_terms(note) for note in reading.notes])
    except ValueError as error:
        raise ValueError(_in_python_terms(str(error))) from None


def _read_in_a_new_process(source: Any, options: dict[str, Any]) -> History:
    """A forked child lacks the threads that Polars waits for."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    call = pickle.dumps((source, options))
    outcome = pickle.loads(
        subprocess.check_output(
            [sys.executable, "-c", _IN_A_NEW_PROCESS], input=call, env=environment
        )
    )
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
