"""The rows of a sheet that hold data: their keys, their numbers, and what is wrong with them."""

from dataclasses import dataclass, field, replace
from typing import Any, SupportsInt

import numpy as np
import polars as pl

from .._base.checks import Floats
from .advice import Choice, Remark, choice, counted
from .cells import FLAGS, Numbers, is_error, read_numbers, read_words
from .keys import Keys, note_lookalikes, read_keys
from .reading import Inquiry
from .rows import RowChoice
from .sheet import Indices, Mask, Sheet, folded, listed, mask_of
from .times import Times
from .totals import are_totals, find_sums, is_coincidence, mentions_total


@dataclass
class Records:
    """The rows that hold data.

    A series is a key and, with a column per item, one of the columns of values.
    """

    sheet: Sheet
    layout: str
    names: tuple[str, ...]  # of the columns of values
    rows: Indices  # of the sheet
    keys: Keys
    values: Floats  # columns by rows
    left_out: dict[str, Indices]  # the sheet's other rows, by reason
    all_values: Floats  # columns by the sheet's rows
    settings: dict[str, Numbers]  # for each of the sheet's rows
    total_columns: Floats  # those that are left out, by the sheet's rows
    unread: dict[int, Indices]  # by column of values, the sheet's rows that hold no number
    faults: dict[int, Remark] = field(default_factory=dict)  # per series

    @property
    def series_count(self) -> int:
        """How many series there are."""
        return self.keys.size * (len(self.values) if self.layout == "columns" else 1)

    def series(self) -> Indices:
        """Return the series of each value."""
        if self.layout != "columns":
            return np.broadcast_to(self.keys.codes, self.values.shape).ravel()
        return (self.keys.codes + self.keys.size * np.arange(len(self.values))[:, None]).ravel()

    def labels(self) -> dict[str, pl.Series]:
        """Return each series' key columns."""
        if self.layout != "columns":
            return self.keys.labels
        column, key = np.divmod(np.arange(self.series_count), self.keys.size)
        labels = {name: cells.gather(key) for name, cells in self.keys.labels.items()}
        heading = "column" if "series" in labels else "series"
        return labels | {heading: pl.Series(self.names).gather(column)}

    def row_of(self, entries: Any) -> Any:
        """Return the sheet's rows for some values, by their positions among all."""
        return self.rows[entries % len(self.rows)]

    def at(self, positions: Indices) -> "Records":
        """Select records by position, perhaps some several times. They stay in their series."""
        keys = self.keys._replace(codes=self.keys.codes[positions])
        return replace(self, rows=self.rows[positions], keys=keys, values=self.values[:, positions])

    def quote(self, entry: SupportsInt) -> str:
        """Return the place and the text of a value, by its position among all."""
        column, at = divmod(int(entry), len(self.rows))
        if not self.names:
            return self.sheet.line(self.rows[at])
        return self.sheet.quote(self.rows[at], self.names[column])

    def undated(self, times: Floats) -> Mask:
        """Mark the rows with a value but no time, given the times of all the sheet's rows."""
        return np.isnan(times)[self.rows] & ~np.isnan(self.values).all(axis=0)

    def reject(
        self, wrong: Mask, name: str, complaint: str, *choices: Choice, column: int | None = None
    ) -> None:
        """Fail the series of these rows, or those of one column, for their first such cell."""
        at = np.flatnonzero(wrong)
        keys, firsts = np.unique(self.keys.codes[at], return_index=True)
        copies = self.series_count // self.keys.size
        for key, row in zip(keys.tolist(), self.rows[at[firsts]], strict=True):
            fault = Remark(f"{self.sheet.quote(row, name)} {complaint}", choices)
            for copy in range(copies) if column is None or copies == 1 else [column]:
                self.faults.setdefault(key + copy * self.keys.size, fault)


def _without_total_columns(numbers: dict[str, Numbers], inquiry: Inquiry) -> tuple[str, ...]:
    names, told = inquiry.reading.value, inquiry.reading.totals
    if inquiry.reading.layout != "columns" or len(names) < 2:
        return names
    labelled = are_totals(names, {folded(name) for name in names})
    kept = [name for name, is_total in zip(names, labelled, strict=True) if not is_total]
    odd, sums, choices = np.array(list(map(mentions_total, kept)), bool), [], []
    if kept and told != "labelled":
        sums = find_sums(np.array([numbers[n].values for n in kept]), np.ones(len(kept), bool), odd)
    if is_coincidence(sums, odd) and told != "sums":
        inquiry.notes.add(
            f"the column {kept[sums.pop()]!r} is the sum of its neighbours, and is kept",
            choice("if it is a subtotal", totals="sums"),
        )
    if not odd[sums].all():
        choices = [choice("to keep the columns that do not say so", totals="labelled")]
    rest = dict.fromkeys(name for at, name in enumerate(kept) if at not in sums) or names
    if len(rest) < len(names):
        totals = [name for name in names if name not in rest]
        inquiry.notes.add(f"left out the totals in the columns {listed(totals)}", *choices)
    return tuple(rest)


def _judge_odd_cells(records: Records, inquiry: Inquiry) -> None:
    """Decide what to do about cells that hold no number.

    A failed formula says nothing, but other text may stand for a number, as "twelve" does.
    """
    sheet, reading = records.sheet, inquiry.reading
    count, places = 0, list[str]()
    # An empty cell has a meaning of its own beside an upper end, and in a meter's log.
    may_drop = not (reading.upper or reading.unit_id)
    ways = [choice("to go on without such cells", odd_cells="drop")] * may_drop
    for column, rows in records.unread.items():
        name, is_odd = records.names[column], mask_of(len(sheet), rows)[records.rows]
        rows = records.rows[is_odd]
        dropped = (is_error(sheet.columns[name].gather(rows)) | bool(reading.odd_cells)) & may_drop
        is_odd[is_odd] = ~dropped
        complaint = "is not a number; correct it, or leave it empty"
        records.reject(is_odd, name, complaint, *ways, column=column)
        count += int(dropped.sum())
        places += [sheet.quote(row, name) for row in rows[dropped][: 6 - len(places)]]
    if count:
        more = f" and {count - len(places):,} more" * (count > len(places))
        inquiry.notes.add(
            f"took {counted(count, 'cell')} without a number for unknown: {'; '.join(places)}{more}"
        )


def read_records(
    sheet: Sheet, inquiry: Inquiry, times: Times | None, must_be_dated: bool = False
) -> Records:
    """Read the keys and the numbers, and choose the rows."""
    numbers = read_numbers(sheet, inquiry.reading.value, inquiry.reading.per_item, inquiry)
    reading, names = inquiry.reading, _without_total_columns(numbers, inquiry)
    columns = [numbers[name].values for name in names] or [np.ones(len(sheet))]
    values = columns[0][None] if len(columns) == 1 else np.array(columns)
    if np.isnan(values).all() and not (reading.upper or reading.survivors):
        raise ValueError(f"found no numbers in the column {names[0]!r}")
    keys = read_keys(sheet, reading.by)
    chosen = RowChoice(sheet, keys, values, inquiry)
    chosen.drop_totals(times)
    chosen.drop_unwanted()
    chosen.drop_repeats(times)
    chosen.drop_keyless()
    if times:
        chosen.drop_undated(times, must_be_dated)
    rows = np.flatnonzero(chosen.kept)
    if not len(rows):
        raise ValueError(f"no row is left once these are left out: {listed(list(chosen.left_out))}")
    totals = [numbers[name].values for name in sorted(set(reading.value) - set(names))]
    is_all = len(rows) == len(sheet)
    records = Records(
        sheet=sheet,
        layout=str(reading.layout),
        names=names,
        rows=rows,
        keys=keys if is_all else keys.of_rows(chosen.kept),
        values=values if is_all else values[:, rows],
        left_out=chosen.left_out,
        all_values=values,
        settings={name: numbers[name] for name in reading.per_item},
        total_columns=np.reshape(totals, (len(totals), len(sheet))),
        unread={at: odd for at, name in enumerate(names) if len(odd := numbers[name].unread)},
    )
    note_lookalikes(records.keys.labels, inquiry.notes)
    _judge_odd_cells(records, inquiry)
    return records


def read_flags(records: Records, name: str) -> Floats:
    """Read a column of flags as one for yes and zero for no."""
    flags = read_words(records.sheet.columns[name], FLAGS)[records.rows]
    records.reject(np.isnan(flags) & ~np.isnan(records.values[0]), name, "is neither yes nor no")
    return flags
