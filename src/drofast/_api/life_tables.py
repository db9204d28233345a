"""Read the lives of parts from a file or a frame."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from .._base.types import Day, Names, Table, Tables
from .._call.life_context import LifeRecords
from .._tables import lives
from .._tables.advice import as_arguments
from .._tables.reading import Purpose, Reading
from ..history import LifeTable
from .reading import keys_of, notes_of, read_safely, refuse_faults


def _life_table_from(source: Tables, reading: Reading, items: Table | None) -> LifeTable:
    series = lives.read_lives(source, reading, Purpose(), items)
    refuse_faults(series)
    series.samples.details |= series.context.marks
    table = series.as_table()
    marks = {name: table.details.pop(name) for name in series.context.marks}
    return LifeRecords(
        context=replace(series.context, marks=marks),
        keys=keys_of(series),
        values=table.array,
        censored=table.censored,
        notes=notes_of(series, as_arguments),
        key_names=list(series.labels),
        per_item=series.settings,
        balance=series.balance,
        **table.details,
    )


def read_lives(
    source: Tables,
    *,
    value: Names | None = None,
    by: Names | None = None,
    status: str | None = None,
    censored: str | None = None,
    failed: str | None = None,
    count: str | None = None,
    entry: str | None = None,
    upper: str | None = None,
    installed: str | None = None,
    removed: str | None = None,
    as_of: Day | None = None,
    unit: str | None = None,
    unit_id: Names | None = None,
    date: Names | None = None,
    mode: str | None = None,
    survivors: str | None = None,
    inspected: str | None = None,
    failure_ages: Literal["exact", "found"] | None = None,
    running_rows: Literal["renew", "skip"] | None = None,
    negative_running: bool = False,
    undated: Literal["drop", "found"] | None = None,
    where: Names | Mapping[str, object] | None = None,
    exclude: Names | None = None,
    last: int | None = None,
    per_item: Names | None = None,
    items: Table | None = None,
    fill_down: Names | None = None,
    drop_duplicates: bool = False,
    totals: Literal["labelled", "sums"] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    header_line: int | None = None,
    odd_cells: Literal["drop"] | None = None,
) -> LifeTable:
    """Read a table of lives, of service dates or of events, as lives by kind of part.

    Where the source can be read in two ways, or an unused column would clearly change the answer,
    the error names the arguments that settle it. Failures at age zero are left out.

    Parameters
    ----------
    source : path, or a pandas, Polars or Arrow table, or a list of these
        A file may be CSV, TSV, Parquet or xlsx. Several, or those of a folder, are one table.
    value : str or list of str, optional
        The column of ages, or with `unit_id` of a meter's readings. By default each column of
        numbers is a kind of part.
    by : str or list of str, optional
        The columns that tell kinds of part apart.
    status : str, optional
        A column of words like F, S, Failed or Running. ``"COLUMN=A,B"`` names the values that mean
        failed, and ``"COLUMN!=A,B"`` those that do not.
    censored, failed : str, optional
        Instead, a column that says yes where the unit still runs; or where it failed.
    count, entry, upper : str, optional
        The columns of units per row, of ages at which the records began, and of ages at which units
        were found failed.
    installed, removed : str, optional
        Instead of `value`, columns of dates, years or a meter's readings.
    as_of : str, date or number, optional
        When the records end, for the units still in service.
    unit : {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}, optional
        The unit in which to count dates and durations; by default days.
    unit_id : str or list of str, optional
        In an event log, the position that holds the part. Lives are the gaps between its events.
    date : str or list of str, optional
        The column of the events' dates, or one that orders the lives.
    mode : str, optional
        The column of failure modes. Each gets a series, in which the other units count as running.
    survivors : str, optional
        A column with the ages of the units that still run; or with `count`, their number.
    inspected : str, optional
        A column with the units that were looked at, of which `count` were found failed.
    failure_ages : {"exact", "found"}, optional
        Whether units failed at their age, or were found failed then.
    running_rows : {"renew", "skip"}, optional
        In a log, whether a row that says running replaced a working part, or only saw it run.
    negative_running : bool, default False
        A minus marks the units that still run.
    undated : {"drop", "found"}, optional
        Leave out the units without a date or an age; or take failures without a date as found
        when the records end.
    where, exclude, last, per_item, items, fill_down, drop_duplicates, totals, odd_cells : optional
        As for `read_history`; `last` counts rows.
    decimal, date_order, time_zone, encoding, delimiter, sheet, header_line : optional
        How a file is written, as for `read_history`.

    Returns
    -------
    LifeTable

    See Also
    --------
    replacement : The age at which to replace each kind.
    read_history : The same for sales.

    Examples
    --------
    >>> log = {"pump": [1, 1, 1], "day": ["2026-01-01", "2026-01-31", "2026-03-02"]}
    >>> found = read_lives(log, unit_id="pump", date="day", as_of="2026-03-12")
    >>> found.values, found.censored
    (array([[30., 30., 10.]]), array([[False, False,  True]]))
    """
    reading = Reading.of(
        value=value,
        by=by,
        status=status,
        censored=censored,
        failed=failed,
        count=count,
        entry=entry,
        upper=upper,
        installed=installed,
        removed=removed,
        as_of=as_of,
        unit=unit,
        unit_id=unit_id,
        date=date,
        mode=mode,
        survivors=survivors,
        inspected=inspected,
        failure_ages=failure_ages,
        running_rows=running_rows,
        negative_running=negative_running,
        undated=undated,
        where=where,
        exclude=exclude,
        last=last,
        per_item=per_item,
        fill_down=fill_down,
        drop_duplicates=drop_duplicates,
        totals=totals,
        decimal=decimal,
        date_order=date_order,
        time_zone=time_zone,
        encoding=encoding,
        delimiter=delimiter,
        sheet=sheet,
        header_line=header_line,
        odd_cells=odd_cells,
    )
    return read_safely(_life_table_from, source, reading, items)
