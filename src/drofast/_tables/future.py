"""A second table of drivers: a row for each date or range of dates, and perhaps for each item."""

from typing import Any

import numpy as np
import polars as pl

from .._base.checks import Floats
from . import vocabulary as words
from .advice import Blank, ReadingError, choice
from .calendar import Calendar, as_dates
from .date_columns import date_candidates, find_date, joined_dates
from .driver_cells import driver_numbers
from .driver_periods import Dated
from .keys import key_tuples, read_keys
from .reading import Inquiry, Reading
from .sheet import Indices, Request, folded, listed, split_names
from .sources import Source
from .times import Times, read_times

_MOST_VALUES = 50_000_000


class FutureTable:
    """`columns` maps the folded names of the drivers that it has to its own spelling."""

    def __init__(self, given: Any, inquiry: Inquiry) -> None:
        self._inquiry = inquiry.beside(inquiry.reading.spelling())
        source = Source(given, self._inquiry.reading, inquiry.notes)
        self.name = "the table of the future" if source.name == "the table" else source.name
        self._sheet = source.read(Request([], is_wide=False))
        header = {folded(name): name for name in self._sheet.columns}
        texts = inquiry.reading.drivers
        asked = [folded(name) for text in texts for name in split_names(text, list(header))]
        self.columns = {name: header[name] for name in asked if name in header}
        self._header = header
        if not self.columns:
            raise ReadingError(
                f"no driver names a column of {self.name}; it has {listed(list(header.values()))}",
                choice("for those with the prices or offers", drivers=Blank("COLUMNS")),
            )

    def _times(self, name: str, calendar: Calendar) -> Times:
        times = read_times(self._sheet, name, self._inquiry)
        if times.dated != calendar.dated:
            raise ValueError(f"{self.name} must have dates like those of the sales in {name!r}")
        return times

    def _date_columns(self, sales: Reading, free: list[str]) -> tuple[str, str | None]:
        """That of each row's first day, and that of its last if there is one."""
        found = date_candidates(self._sheet, free)
        starts = [name for name in found if name in words.FROM]
        ends = [name for name in found if name in words.UNTIL]
        if len(starts) == len(ends) == 1:
            return starts[0], ends[0]
        same = [self._header.get(folded(name), "") for name in sales.date]
        parts = same if same and all(same) else list(find_date(self._sheet, free))
        if not parts or (len(found) > 1 and parts != same):
            raise ValueError(
                f"{self.name} needs one column of dates, or two that are called 'from' and 'to'; "
                f"it has {listed(list(self._sheet.columns))}"
            )
        if len(parts) > 1:
            self._sheet.columns[", ".join(parts)] = joined_dates(self._sheet, parts)
        return ", ".join(parts), None

    def _key_columns(self, labels: dict[str, pl.Series], free: list[str]) -> dict[str, str]:
        """Its column for each key column of the sales that it has, by name or by its cells."""
        pairs = {
            name: self._header[folded(name)] for name in labels if folded(name) in self._header
        }
        for name in (name for name in free if name not in pairs.values()):
            cells = set(key_tuples(read_keys(self._sheet, [name]).labels))
            others = (key for key in labels if key not in pairs)
            match = next((k for k in others if cells & set(key_tuples({k: labels[k]}))), None)
            is_key = name in words.ITEM or name in words.PLACE
            if match and (is_key or not self._sheet.columns[name][0].isdigit()):
                pairs[match] = name
            elif is_key and len(pairs) < len(labels):
                raise ValueError(
                    f"the column {name!r} of {self.name} names none of the items; call it as in "
                    f"the sales ({listed(list(labels))}), or remove it if the rows hold for all"
                )
        return pairs

    def _match(self, labels: dict[str, pl.Series], free: list[str], count: int) -> None:
        pairs = self._key_columns(labels, free)
        self._keys = read_keys(self._sheet, list(pairs.values()))
        self.size, self.row_of_item = self._keys.size, np.zeros(count, np.int64)
        if not pairs:
            return
        places = {key: code for code, key in enumerate(key_tuples(self._keys.labels))}
        wanted = key_tuples({name: labels[name] for name in pairs})
        self.row_of_item = np.array([places.get(key, -1) for key in wanted])
        if self._keys.blank()[:, self._keys.codes[self._rows]].any():
            raise ValueError(
                f"{self.name} has rows without {listed(list(pairs.values()))}; name each one"
            )
        spare = [
            key[0] if len(key) == 1 else key for key in places.keys() - set(wanted) if any(key)
        ]
        if spare and (self.row_of_item < 0).all():
            raise ValueError(
                f"{self.name} has none of the history's items, but {listed(sorted(spare))}"
            )
        if spare:
            self._inquiry.notes.add(
                f"{self.name} has {listed(sorted(spare))}, which the history lacks"
            )

    def locate(
        self, labels: dict[str, pl.Series], count: int, calendar: Calendar, sales: Reading
    ) -> None:
        """Find each row's items and days. `row_of_item` is -1 for an item that has no row."""
        sheet, free = (
            self._sheet,
            [n for n in self._sheet.columns if n not in self.columns.values()],
        )
        start, end = self._date_columns(sales, free) if len(sheet) else (None, None)
        every = np.arange(len(sheet))
        self._values = {
            name: driver_numbers(sheet, column, every, self._inquiry)
            for name, column in self.columns.items()
        }
        self._rows = np.flatnonzero(~np.isnan(list(self._values.values())).all(axis=0))
        self._match(labels, [n for n in free if n not in (start, end) and len(sheet)], count)
        self.has_ranges, self.unit = end is not None, ""
        self._first = self._last = np.zeros(0, np.int64)
        for name in filter(None, (start, end)):
            times = self._times(name, calendar)
            if (undated := np.isnan(times.numbers[self._rows])).any():
                raise ValueError(f"{sheet.quote(self._rows[undated][0], name)} is not a date")
            self._last, self.unit = times.numbers[self._rows].astype(np.int64), times.unit
            self._first = self._last if name == start else self._first
        if end and (backwards := self._last < self._first).any():
            raise ValueError(f"{sheet.quote(self._rows[backwards][0], end)} lies before its start")
        if calendar.dated and self.unit in ("week", "month", "quarter", "year"):
            whole = (
                Calendar(7, int(self._last[0])) if self.unit == "week" else Calendar.of(self.unit)
            )
            self._last = whole.starts(whole.periods(self._last) + 1) - 1
            self.has_ranges = True

    @property
    def last(self) -> Indices:
        """Each row's last day."""
        return self._last

    def dated(self, name: str, first: int, last: int, is_dated: bool) -> Dated:
        """A driver's value on each day between two. Two rows must not disagree on a day."""
        values: Floats = self._values[name][self._rows]
        starts = np.maximum(self._first, first) if self.has_ranges else self._first
        lengths = np.maximum(np.minimum(self._last, last) - starts + 1, 0) * ~np.isnan(values)
        if lengths.sum() > _MOST_VALUES:
            raise ValueError(f"{self.name} has more than {_MOST_VALUES:,} days of items; split it")
        source = np.repeat(np.arange(len(starts)), lengths)
        moments = starts[source] + np.arange(len(source)) - (lengths.cumsum() - lengths)[source]
        rows = self._keys.codes[self._rows][source]
        order = np.lexsort([moments, rows])
        clashes = (np.diff(rows[order]) == 0) & (np.diff(moments[order]) == 0)
        if (clashes := clashes & (np.diff(values[source[order]]) != 0)).any():
            pair = order[clashes.argmax() :][:2]
            when = as_dates(moments[pair[0]]) if is_dated else moments[pair[0]]
            cells = (self._sheet.quote(row, self.columns[name]) for row in self._rows[source[pair]])
            raise ValueError(
                f"two rows give an item's {self.columns[name]!r} for {when}: "
                f"{', and '.join(cells)}; keep one, or tell the items apart in both tables"
            )
        return Dated(rows, moments, values[source])
