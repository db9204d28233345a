"""Join settings from a second table, which has a row per item."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from .cells import Indices, as_text, read_numbers
from .keys import key_tuples, read_keys
from .layout import Layout
from .records import Records
from .series import Series
from .sheet import Reading, Request, folded, listed, split_names
from .sources import Source


def _last_cells(cells: pl.Series, codes: Indices, wanted: Indices) -> pl.Series:
    """For each wanted code, the last of its cells that is not blank; -1 is a code without any."""
    rows = np.flatnonzero(as_text(cells).ne("").to_numpy())
    last = np.full(codes.max(initial=0) + 2, -1)
    np.maximum.at(last, codes[rows], rows)
    return cells.gather(pl.Series(last[wanted]).replace(-1, None))


class ItemTable:
    """`names` and `kept` are those of the layout's settings and kept columns that it has."""

    def __init__(self, given: Any, layout: Layout, reading: Reading) -> None:
        self._reading = replace(reading, sheet=None, header_line=None, delimiter=None)
        source = Source(given, self._reading)
        self._name, self._sheet = source.name, source.read(Request([], is_wide=False))
        self._columns = {folded(name): name for name in self._sheet.columns}
        self.names = [name for name in layout.settings if folded(name) in self._columns]
        wanted = (name for text in layout.kept for name in split_names(text, [*self._columns]))
        self.kept = [name for name in wanted if folded(name) in self._columns]
        self._zero_if_blank = layout.zero_if_blank
        if not self.names and not self.kept:
            raise ValueError(
                f"no setting names a column of {self._name}; it has "
                f"{listed(list(self._sheet.columns))}"
            )

    def _key_columns(self, labels: dict[str, pl.Series]) -> dict[str, str]:
        """Its column for each key column that it shares; else its first, for a single one."""
        shared = {
            name: self._columns[folded(name)] for name in labels if folded(name) in self._columns
        }
        if not shared and len(labels) != 1:
            raise ValueError(
                f"{self._name} has none of the key columns {listed(list(labels))}; see --by"
            )
        return shared or {next(iter(labels)): next(iter(self._sheet.columns))}

    def join(self, series: Series) -> None:
        """Give each item its cells. One that lacks a setting, or a clear one, gets a fault."""
        labels, faults = series.labels, series.faults
        sheet, pairs = self._sheet, self._key_columns(labels)
        own = read_keys(sheet, list(pairs.values()))
        places = {key: code for code, key in enumerate(key_tuples(own.labels))}
        wanted = key_tuples({name: labels[name] for name in pairs})
        codes = np.array([places.get(key, -1) for key in wanted])

        def shown(keys: Any) -> str:
            return listed([key[0] if len(key) == 1 else key for key in keys])

        if absent := list(dict.fromkeys(key for key in wanted if key not in places)):
            self._reading.note(f"{self._name} has no row for {shown(absent)}")
        if spare := [key for key in places.keys() - set(wanted) if any(key)]:
            self._reading.note(f"{self._name} has {shown(sorted(spare))}, which the history lacks")
        for column in map(sheet.find, self.kept):
            series.kept[column] = _last_cells(sheet.labels(column), own.codes, codes)
        for item in np.flatnonzero(codes < 0).tolist() if self.names else ():
            faults.setdefault(item, f"{self._name} has no row for {shown([wanted[item]])}")
        columns = [sheet.find(name) for name in self.names]
        numbers = read_numbers(sheet, [], columns, self._reading)
        last_rows = np.zeros(own.size, np.int64)
        np.maximum.at(last_rows, own.codes, np.arange(len(sheet)))
        for name, column in zip(self.names, columns, strict=True):
            least, most = np.full((2, own.size + 1), np.nan)
            values = numbers[column].values
            if name in self._zero_if_blank:
                values = np.nan_to_num(values)
                values[numbers[column].unread] = np.nan
            with np.errstate(invalid="ignore"):
                least[:-1], most[:-1] = np.inf, -np.inf
                np.minimum.at(least, own.codes, values)
                np.maximum.at(most, own.codes, values)
            series.settings[name] = least[codes]
            for item in np.flatnonzero((least != most)[codes] & (codes >= 0)).tolist():
                trouble = (
                    "is not a number"
                    if np.isnan(least[codes[item]])
                    else "differs from an earlier row of the same item"
                )
                faults.setdefault(
                    item, f"{self._name}, {sheet.quote(last_rows[codes[item]], column)} {trouble}"
                )


def split_settings(items: Any, layout: Layout, reading: Reading) -> tuple[ItemTable | None, Layout]:
    """The table of items, if one is given; and the layout that is left for the main source."""
    if items is None:
        return None, layout
    table = ItemTable(items, layout, reading)
    kept = [name for text in layout.kept for name in split_names(text, table.kept)]
    return table, replace(
        layout,
        settings=[name for name in layout.settings if name not in table.names],
        kept=[name for name in kept if name not in table.kept],
    )


def attach_settings(
    series: Series, records: Records, asked: list[str], table: ItemTable | None
) -> None:
    """Give each series its settings and kept cells, from the source or the table."""
    found = zip(asked, records.layout.settings, strict=True)
    series.settings = {name: records.per_series(records.settings[own]) for name, own in found}
    codes = np.arange(records.series_count) % records.keys.size
    for name in records.layout.kept:
        cells = records.sheet.labels(name).gather(records.rows)
        series.kept[name] = _last_cells(cells, records.keys.codes, codes)
    if table:
        table.join(series)
    series.kept = {name: cells for name, cells in series.kept.items() if name not in series.labels}
    for index, reason in series.faults.items():
        series.reject(index, reason)
