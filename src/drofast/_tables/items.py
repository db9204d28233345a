"""Join settings from a second table, which has a row per item."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from .._base.checks import Floats
from .cells import read_numbers
from .keys import key_tuples, read_keys
from .records import Records
from .series import Series
from .sheet import Reading, Request, folded, listed
from .sources import Source


class ItemTable:
    """`names` are those of the settings asked for that it has."""

    def __init__(self, given: Any, settings: list[str], reading: Reading) -> None:
        self._reading = replace(reading, sheet=None, header_line=None, delimiter=None)
        source = Source(given, self._reading)
        self._name, self._sheet = source.name, source.read(Request([], is_wide=False))
        self._columns = {folded(name): name for name in self._sheet.columns}
        self.names = [name for name in settings if folded(name) in self._columns]
        if not self.names:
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

    def join(self, labels: dict[str, pl.Series], faults: dict[int, str]) -> dict[str, Floats]:
        """Each setting for each item. An item that has no row, or no clear one, gets a fault."""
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
        for item in np.flatnonzero(codes < 0).tolist():
            faults.setdefault(item, f"{self._name} has no row for {shown([wanted[item]])}")
        columns = [sheet.find(name) for name in self.names]
        numbers, settings = read_numbers(sheet, [], columns, self._reading), {}
        last_rows = np.zeros(own.size, np.int64)
        np.maximum.at(last_rows, own.codes, np.arange(len(sheet)))
        for name, column in zip(self.names, columns, strict=True):
            least, most = np.full((2, own.size + 1), np.nan)
            with np.errstate(invalid="ignore"):
                least[:-1], most[:-1] = np.inf, -np.inf
                np.minimum.at(least, own.codes, numbers[column].values)
                np.maximum.at(most, own.codes, numbers[column].values)
            settings[name] = least[codes]
            for item in np.flatnonzero((least != most)[codes] & (codes >= 0)).tolist():
                trouble = (
                    "is not a number"
                    if np.isnan(least[codes[item]])
                    else "differs from an earlier row of the same item"
                )
                faults.setdefault(
                    item, f"{self._name}, {sheet.quote(last_rows[codes[item]], column)} {trouble}"
                )
        return settings


def split_settings(
    items: Any, settings: list[str], reading: Reading
) -> tuple[ItemTable | None, list[str]]:
    """The table of items, if one is given; and the settings left for the main source."""
    if items is None:
        return None, settings
    table = ItemTable(items, settings, reading)
    return table, [name for name in settings if name not in table.names]


def attach_settings(
    series: Series, records: Records, asked: list[str], table: ItemTable | None
) -> None:
    """Give each series its settings, from these columns and the table; drop faulty ones."""
    found = zip(asked, records.layout.settings, strict=True)
    series.settings = {name: records.per_series(records.settings[own]) for name, own in found}
    series.settings |= table.join(series.labels, series.faults) if table else {}
    for index, reason in series.faults.items():
        series.reject(index, reason)
