"""A second table of drivers: a row for each date or range of dates, and perhaps for each item."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from . import vocabulary as words
from .advice import Blank, Notes, ReadingError, choice
from .calendar import Calendar, as_dates
from .cells import as_text, share_of_numbers, words_in
from .conditions import Condition
from .driver_cells import driver_numbers
from .driver_periods import Dated, each_day
from .future_days import Days, date_columns, row_days
from .keys import key_tuples, read_keys
from .reading import Inquiry, Reading
from .sheet import Request, folded, listed, split_names
from .sources import Source


class FutureTable:
    """A second table of drivers.

    `columns` maps the folded names of the drivers that it has to its own spelling.
    """

    def __init__(self, given: Any, inquiry: Inquiry) -> None:
        reading, texts = inquiry.reading, inquiry.reading.drivers
        self._inquiry = inquiry.beside(replace(reading.spelling(), sheet=reading.future_sheet))
        notes = Notes()
        source = Source(given, self._inquiry.reading, notes)
        self.name = "the table of the future" if source.name == "the table" else source.name
        self._sheet = source.read(Request([], is_wide=False, expected=texts))
        for text, choices in notes:
            ways = (choice(each.purpose, future_sheet=Blank("NAME")) for each in choices)
            inquiry.notes.add(text, *ways if "sheet" in text else ())
        self._header = header = {folded(name): name for name in self._sheet.columns}
        asked = [folded(name) for text in texts for name in split_names(text, list(header))]
        self.columns = {name: header[name] for name in asked if name in header}
        if not self.columns:
            raise ReadingError(
                f"no driver names a column of {self.name}; it has {listed(list(header.values()))}",
                choice("for those with the prices or offers", drivers=Blank("COLUMNS")),
            )

    def _key_columns(self, labels: dict[str, pl.Series], free: list[str]) -> dict[str, str]:
        """Return its column for each key column of the sales that it has, by name or by cells."""
        pairs = {
            name: self._header[folded(name)] for name in labels if folded(name) in self._header
        }
        for name in (name for name in free if name not in pairs.values()):
            cells = set(key_tuples(read_keys(self._sheet, [name]).labels))
            others = (key for key in labels if key not in pairs)
            match = next((k for k in others if cells & set(key_tuples({k: labels[k]}))), None)
            is_key = name in words.ITEM or name in words.PLACE
            if match and (is_key or not as_text(self._sheet.columns[name])[0].isdigit()):
                pairs[match] = name
        return pairs

    def _doubt_unused(self, unused: list[str], has_all_keys: bool) -> None:
        """Stop at a column that may say for which sales a row holds, or that it does not."""
        for name in unused:
            cells = self._sheet.labels(name).gather(self._rows)
            is_remark = name in words.DESCRIPTION or name in words.REMARK
            is_text = share_of_numbers(cells) < 0.5 and not is_remark
            if any(word in words.UNDONE for word in words_in(cells)[1]):
                raise ValueError(
                    f"the column {name!r} marks rows that were called off; remove those rows"
                )
            if name in words.PLACE or (not has_all_keys and (is_text or name in words.ITEM)):
                raise ValueError(
                    f"the column {name!r} may say for which sales a row holds, but is no key of "
                    "the items; give the table their keys, or remove that column if each row holds "
                    "for all"
                )
        if unused:
            self._inquiry.notes.add(f"not used of {self.name}: {listed(unused)}")

    def _match(self, labels: dict[str, pl.Series], pairs: dict[str, str]) -> None:
        self._keys = read_keys(self._sheet, list(pairs.values()))
        self.size = self._keys.size
        if not pairs:
            return
        places = {key: code for code, key in enumerate(key_tuples(self._keys.labels))}
        wanted = key_tuples({name: labels[name] for name in pairs})
        self.row_of_item = np.array([places.get(key, -1) for key in wanted])
        if self._keys.blank()[:, self._keys.codes[self._rows]].any():
            raise ValueError(
                f"there are rows without {listed(list(pairs.values()))}; name each one"
            )
        keys = places.keys() - set(wanted)
        spare = listed(sorted(key[0] if len(key) == 1 else key for key in keys if any(key)))
        if spare and (self.row_of_item < 0).all():
            raise ValueError(f"{self.name} has none of the history's items, but {spare}")
        if spare:
            self._inquiry.notes.add(f"{self.name} has {spare}, which the history lacks")

    def locate(
        self, labels: dict[str, pl.Series], count: int, calendar: Calendar, sales: Reading
    ) -> None:
        """Find each row's items and `days`. `row_of_item` is -1 for an item that has no row."""
        sheet, every = self._sheet, np.arange(len(self._sheet))
        self.size, self.row_of_item, self._rows = 1, np.zeros(count, np.int64), every[:0]
        self.days = Days(every[:0], every[:0], np.zeros(0, bool))
        if not len(sheet):
            return
        self._values = {
            name: driver_numbers(sheet, column, every, self._inquiry)
            for name, column in self.columns.items()
        }
        is_kept = np.any([~np.isnan(values) for values in self._values.values()], axis=0)
        free = [name for name in sheet.columns if name not in self.columns.values()]
        for condition in map(Condition.parse, sales.where):
            if name := self._header.get(folded(condition.column)):
                is_kept = is_kept & condition.holds(sheet, Notes())
                free = [
                    each for each in free if each != name or folded(name) in map(folded, labels)
                ]
        self._rows = np.flatnonzero(is_kept)
        if not len(self._rows):
            return
        dates = date_columns(sheet, free, sales)
        free = [name for name in free if name not in (*dates[0], dates[1])]
        pairs = self._key_columns(labels, free)
        known = {*map(folded, pairs.values()), *map(folded, (*sales.value, *sales.exclude))}
        self._doubt_unused([n for n in free if folded(n) not in known], len(pairs) == len(labels))
        self._match(labels, pairs)
        self.days = row_days(sheet, self._rows, dates, calendar, sales, self._inquiry)

    def values(self, name: str) -> np.ndarray:
        """Return a driver's value in each row."""
        return self._values[name][self._rows] if len(self._rows) else np.zeros(0)

    def dated(self, name: str, days: Days, first: int, last: int, is_dated: bool) -> Dated:
        """Return a driver's value on each day between two.

        A row with an end overrides one without. Two rows of one kind must not disagree on a day.
        """
        known = np.flatnonzero(~np.isnan(values := self.values(name)))
        if not len(known):
            return Dated(known, known, values[known])
        items, ends = self._keys.codes[self._rows], days.last.copy()
        opened = known[days.is_open[known]]
        opened = opened[np.lexsort([days.first[opened], items[opened]])]
        is_followed = np.diff(items[opened], append=-1) == 0
        until = np.where(is_followed, np.roll(days.first[opened], -1) - 1, last)
        ends[opened] = np.maximum(until, days.first[opened])
        source, moments = each_day(known, np.maximum(days.first, first), np.minimum(ends, last))
        order = np.lexsort([days.is_open[source], moments, items[source]])
        source, moments = source[order], moments[order]
        repeats = (np.diff(items[source], prepend=-1) == 0) & (np.diff(moments, prepend=0) == 0)
        clashes = repeats[1:] & ~np.diff(days.is_open[source]) & (np.diff(values[source]) != 0)
        if clashes.any():
            at, column = int(clashes.argmax()), self.columns[name]
            cells = (self._sheet.quote(row, column) for row in self._rows[source[at : at + 2]])
            raise ValueError(
                f"two rows give an item's {column!r} for "
                f"{as_dates(moments[at]) if is_dated else moments[at]}: {', and '.join(cells)}; "
                "keep one, or tell the items apart in both tables"
            )
        return Dated(items[source[~repeats]], moments[~repeats], values[source[~repeats]])
