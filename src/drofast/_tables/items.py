"""Give each series its settings, from its own rows or from a second table with a row per item."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from . import vocabulary as words
from .advice import Blank, ReadingError, Remark, choice
from .cells import as_text, read_numbers
from .date_columns import date_candidates
from .keys import key_tuples, read_keys
from .per_item import ItemRows, convert_spans, number_per_item, place_columns
from .reading import Inquiry
from .records import Records
from .series import Series
from .sheet import Indices, Request, folded, listed, split_names
from .sources import Source
from .times import Times, read_times
from .unused import unused_columns


def _last_cells(cells: pl.Series, codes: Indices, wanted: Indices) -> pl.Series:
    """Return the last cell that is not blank for each wanted code. A code of -1 has no cells."""
    rows = np.flatnonzero(as_text(cells).ne("").to_numpy())
    last = np.full(codes.max(initial=0) + 2, -1)
    np.maximum.at(last, codes[rows], rows)
    return cells.gather(pl.Series(last[wanted]).replace(-1, None))


class ItemTable:
    """A second table with a row per item.

    `names` and `kept` are the reading's settings and kept columns that this table has.
    """

    def __init__(self, given: Any, inquiry: Inquiry) -> None:
        reading, self._inquiry = inquiry.reading, inquiry.beside(inquiry.reading.spelling())
        source = Source(given, self._inquiry.reading, inquiry.notes)
        self._name, self._sheet = source.name, source.read(Request([], is_wide=False))
        self._columns = {folded(name): name for name in self._sheet.columns}
        self.names = [name for name in reading.per_item if folded(name) in self._columns]
        wanted = (name for text in reading.keep for name in split_names(text, [*self._columns]))
        self.kept = [name for name in wanted if folded(name) in self._columns]
        if not self.names and not self.kept:
            raise ValueError(
                f"no setting names a column of {self._name}; it has "
                f"{listed(list(self._sheet.columns))}"
            )

    def _key_columns(self, labels: dict[str, pl.Series]) -> dict[str, str]:
        """Match the key columns with this table's columns of the same names.

        If there are none, a single key column goes with this table's first.
        """
        shared = {
            name: self._columns[folded(name)] for name in labels if folded(name) in self._columns
        }
        if not shared and len(labels) != 1:
            raise ReadingError(
                f"{self._name} has none of the key columns {listed(list(labels))}",
                choice("for one that both tables have", by=Blank("COLUMN")),
            )
        return shared or {next(iter(labels)): next(iter(self._sheet.columns))}

    def _times(self, others: list[str]) -> Times | None:
        """Read when each row was true, if the table says so. A delivery's date does not count."""
        dates = date_candidates(self._sheet, others)
        dates = [
            name for name in dates if name not in words.SIDE_DATE and name not in words.ON_ORDER
        ]
        return read_times(self._sheet, dates[0], self._inquiry) if dates else None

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
            self._inquiry.notes.add(f"{self._name} has no row for {shown(absent)}")
        if spare := [key for key in places.keys() - set(wanted) if any(key)]:
            self._inquiry.notes.add(
                f"{self._name} has {shown(sorted(spare))}, which the history lacks"
            )
        for column in (name for name in map(sheet.find, self.kept) if name not in labels):
            series.kept[column] = _last_cells(sheet.labels(column), own.codes, codes)
        for item in np.flatnonzero(codes < 0).tolist() if self.names else ():
            faults.setdefault(item, Remark(f"{self._name} has no row for {shown([wanted[item]])}"))
        columns = [sheet.find(name) for name in self.names]
        series.in_days |= convert_spans(sheet, self.names, self._inquiry.purpose)
        numbers = read_numbers(sheet, [], columns, self._inquiry)
        others = [name for name in sheet.columns if name not in (*columns, *pairs.values())]
        times = self._times(others) if own.size < len(sheet) else None
        instants = times.instants if times else None
        rows = ItemRows(
            sheet=sheet,
            rows=np.arange(len(sheet)),
            items=own.codes,
            size=own.size,
            instants=instants,
            places=place_columns(others),
        )
        for name, column in zip(self.names, columns, strict=True):
            found, troubles = number_per_item(rows, column, numbers[column], self._inquiry, True)
            series.settings[name] = np.r_[found, np.nan][codes]
            for item in np.flatnonzero(np.isin(codes, list(troubles))).tolist():
                faults.setdefault(item, Remark(f"{self._name}, {troubles[codes[item]]}"))


def split_settings(items: Any, inquiry: Inquiry) -> ItemTable | None:
    """Open the table of items, if one is given.

    The reading keeps the settings that are left for the main source.
    """
    if items is None:
        return None
    table, reading = ItemTable(items, inquiry), inquiry.reading
    kept = [name for text in reading.keep for name in split_names(text, table.kept)]
    inquiry.reading = replace(
        reading,
        per_item=tuple(name for name in reading.per_item if name not in table.names),
        keep=tuple(name for name in kept if name not in table.kept),
    )
    return table


def attach_settings(
    series: Series,
    records: Records,
    asked: tuple[str, ...],
    times: Times | None,
    inquiry: Inquiry,
) -> None:
    """Give each series the settings and kept cells of its rows, by the names that were `asked`."""
    sheet, keys, reading = records.sheet, records.keys, inquiry.reading
    codes = np.arange(records.series_count) % keys.size
    places = place_columns(unused_columns(sheet, reading)) if asked else []
    instants = times.instants if times else None
    rows = ItemRows(
        sheet=sheet,
        rows=records.rows,
        items=keys.codes,
        size=keys.size,
        instants=instants,
        places=places,
    )
    for name, column in zip(asked, reading.per_item, strict=True):
        found, troubles = number_per_item(rows, column, records.settings[column], inquiry, False)
        series.settings[name] = found[codes]
        for index in np.flatnonzero(np.isin(codes, list(troubles))).tolist():
            series.faults.setdefault(index, Remark(troubles[codes[index]]))
    for name in (name for name in reading.keep if name not in series.labels):
        series.kept[name] = _last_cells(sheet.labels(name).gather(records.rows), keys.codes, codes)
