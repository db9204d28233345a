"""From a table of lives to one sample per kind of part."""

from dataclasses import replace
from typing import Any

import numpy as np

from .items import ItemTable, attach_settings
from .layout import Layout, read_with_layout
from .records import read_flags, read_records
from .series import Series, in_rows
from .sheet import Reading, listed
from .sources import Source
from .times import read_times


def read_lives(
    given: Any,
    layout: Layout,
    flag_means_censored: bool,
    last: int | None,
    reading: Reading,
    items: Any = None,
) -> Series:
    """Each row is one life."""
    table = None if items is None else ItemTable(items, layout.settings, reading)
    asked = [name for name in layout.settings if not table or name not in table.names]
    sheet, layout = read_with_layout(
        Source(given, reading), replace(layout, settings=asked, in_time=False)
    )
    times = read_times(sheet, layout.date, reading) if layout.date else None
    records = read_records(sheet, layout, times and ~np.isnan(times.numbers), reading)
    flags, order = read_flags(records, flag_means_censored), None
    if times:
        records.reject(
            np.isnan(times.numbers[records.rows]) & ~np.isnan(records.values).all(axis=0),
            str(layout.date),
            "is not a date",
        )
        order = np.tile(times.instants()[records.rows], len(records.values))
    series = in_rows(records, order, flags, last)
    attach_settings(series, records, asked, table)
    series.summary = (
        f"read {len(series):,} series of up to {series.samples.longest:,} rows; the lives are in "
        f"{listed(layout.values, 3)}"
    )
    return series
