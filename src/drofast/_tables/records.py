"""The rows of a sheet that hold data: their keys, their numbers, and what is wrong with them."""

from dataclasses import dataclass, field
from typing import SupportsInt

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._base.checks import Floats
from .cells import FLAGS, Indices, Numbers, as_text, distinct, read_numbers, read_words
from .keys import Keys, lookalikes, read_keys
from .layout import Layout
from .sheet import Reading, Sheet, folded, listed
from .totals import HINT, are_totals, find_sums, mentions_total

Mask = NDArray[np.bool_]


@dataclass
class Records:
    """A series is a key and, with a column per item, one of the columns of values."""

    sheet: Sheet
    layout: Layout
    rows: Indices  # of the sheet
    keys: Keys
    values: Floats  # columns by rows
    settings: dict[str, Floats] = field(default_factory=dict)  # per key
    faults: dict[int, str] = field(default_factory=dict)  # per series

    @property
    def series_count(self) -> int:
        """How many series there are."""
        return self.keys.size * (len(self.values) if self.layout.shape == "columns" else 1)

    def series(self) -> Indices:
        """That of each value."""
        if self.layout.shape != "columns":
            return np.broadcast_to(self.keys.codes, self.values.shape).ravel()
        return (self.keys.codes + self.keys.size * np.arange(len(self.values))[:, None]).ravel()

    def per_series(self, per_key: Floats) -> Floats:
        """Numbers for each series, from those for each key."""
        return np.tile(per_key, self.series_count // self.keys.size)

    def labels(self) -> dict[str, pl.Series]:
        """Each series' key columns."""
        if self.layout.shape != "columns":
            return self.keys.labels
        column, key = np.divmod(np.arange(self.series_count), self.keys.size)
        labels = {name: cells.gather(key) for name, cells in self.keys.labels.items()}
        return labels | {
            "column" if "series" in labels else "series": pl.Series(self.layout.values).gather(
                column
            )
        }

    def quote(self, entry: SupportsInt) -> str:
        """The place and the text of a value, by its position among all."""
        column, at = divmod(int(entry), len(self.rows))
        if not self.layout.values:
            return self.sheet.line(self.rows[at])
        return self.sheet.quote(self.rows[at], self.layout.values[column])

    def undated(self, times: Floats) -> NDArray[np.bool_]:
        """The rows with a value but no time, given those of all the sheet's rows."""
        return np.isnan(times[self.rows]) & ~np.isnan(self.values).all(axis=0)

    def reject(self, wrong: Mask, name: str, complaint: str, column: int | None = None) -> None:
        """Fail the series of these rows, or those of one column, for their first such cell."""
        at = np.flatnonzero(wrong)
        keys, firsts = np.unique(self.keys.codes[at], return_index=True)
        copies = self.series_count // self.keys.size
        for key, row in zip(keys.tolist(), self.rows[at[firsts]], strict=True):
            for copy in range(copies) if column is None or copies == 1 else [column]:
                self.faults.setdefault(
                    key + copy * self.keys.size, f"{self.sheet.quote(row, name)} {complaint}"
                )


def _mask(length: int, rows: Indices) -> Mask:
    mask = np.zeros(length, bool)
    mask[rows] = True
    return mask


def _blank_rows(sheet: Sheet, layout: Layout, rows: Indices) -> Indices:
    """Of these, the rows with nothing in any column that has a role."""
    for name in layout.named():
        rows = (
            rows[as_text(sheet.columns[name].gather(rows)).eq("").to_numpy()] if len(rows) else rows
        )
    return rows


def _by_label(sheet: Sheet, layout: Layout, keys: Keys, undated: Mask) -> tuple[Mask, Mask]:
    """The rows whose label says that they are totals, and those that only look unlike the rest."""
    totals, odd = np.zeros((2, len(sheet)), bool)
    values = set(layout.values) | set(layout.marks) | set(layout.excluded)
    texts = [
        name
        for name, cells in sheet.columns.items()
        if cells.dtype == pl.String and name not in values
    ]
    for name in texts:
        if name == layout.date and not undated.any():
            continue
        codes, labels = (
            (keys.codes, keys.labels[name]) if name in keys.labels else distinct(sheet.labels(name))
        )
        labels = as_text(labels)
        is_blank = labels.eq("").to_numpy()
        if (
            name == texts[0]
            and is_blank.any()
            and 2 * np.count_nonzero(is_blank[codes]) < len(sheet)
        ):
            odd |= is_blank[codes]
        if len(hinted := labels.str.contains(HINT).arg_true().to_numpy()):
            hints = labels.gather(hinted).to_list()
            found = _mask(len(labels), hinted[are_totals(hints, set(map(folded, labels)))])[codes]
            # A remark or a category may say "total" too, on a row that has its own date and key.
            has_role = (
                name in keys.labels or name == layout.date or (name == texts[0] and not layout.date)
            )
            totals |= found if has_role else found & undated
            odd |= _mask(len(labels), hinted[list(map(mentions_total, hints))])[codes]
    return totals, odd


def _by_sum(values: Floats, keys: Keys, kept: Mask, odd: Mask, sure: Mask) -> Indices:
    """The rows that add up others: odd ones anywhere, and the last and first unless `sure`."""
    rows = np.flatnonzero(kept)
    eligible = odd[rows]
    if len(rows):
        eligible[[0, -1]] |= ~sure[rows[[0, -1]]]
    if not eligible.any():
        return rows[:0]
    sums = rows[find_sums(values.T[rows], eligible, odd[rows])]
    # An item's own total may stand anywhere among the others' rows.
    plain = kept & ~odd
    per_key = np.array(
        [np.bincount(keys.codes[plain], np.nan_to_num(each[plain]), keys.size) for each in values]
    )
    own = (
        np.flatnonzero(
            kept & odd & (np.bincount(keys.codes[plain], minlength=keys.size)[keys.codes] > 1)
        )
        if odd.any()
        else rows[:0]
    )
    matches = np.isclose(per_key[:, keys.codes[own]], values[:, own], rtol=1e-9, atol=0).all(axis=0)
    return np.union1d(sums, own[matches & values[:, own].any(axis=0)])


def _keyless_rows(sheet: Sheet, keys: Keys, kept: Mask, reading: Reading) -> Mask:
    """An empty key is never a series."""
    blank = keys.blank()
    if not blank.any():
        return np.zeros(len(sheet), bool)
    for name, column in zip(keys.labels, blank, strict=True):
        rows = column[keys.codes] & kept
        given = keys.labels[name].gather(keys.codes[kept & ~rows])
        if 3 * rows.sum() > kept.sum() and (
            len(blank) == 1 or (given.n_unique() == len(given) and name != list(keys.labels)[-1])
        ):
            raise ValueError(
                f"{sheet.place(rows.argmax(), name)} is empty, and so are {rows.sum() - 1:,} more "
                "keys; fill each key down to all of its rows"
            )
    rows = np.take(blank.all(axis=0), keys.codes) & kept
    if rows.any():
        reading.note(
            f"left out {rows.sum():,} rows with an empty {listed(list(keys.labels))}, the first "
            f"on {sheet.line(rows.argmax())}"
        )
    return rows


def _read_setting(records: Records, name: str, numbers: Numbers) -> None:
    values, codes, count = numbers.values[records.rows], records.keys.codes, records.keys.size
    records.reject(_mask(len(records.sheet), numbers.unread)[records.rows], name, "is not a number")
    least, most = np.full((2, count), np.nan)
    np.fmin.at(least, codes, values)
    np.fmax.at(most, codes, values)
    if folded(name) in map(folded, records.layout.zero_if_blank):
        least, most = np.nan_to_num(least), np.nan_to_num(most)
    records.settings[name] = least
    for series in np.flatnonzero(records.per_series(least != most)).tolist():
        low, high = least[series % count], most[series % count]
        trouble = "is empty" if np.isnan(low) else f"varies from {low:g} to {high:g}"
        records.faults.setdefault(
            series, f"column {name!r} must hold one number for the series, but {trouble}"
        )


def _without_total_columns(
    layout: Layout, numbers: dict[str, Numbers], reading: Reading
) -> list[str]:
    names = layout.values
    if layout.shape != "columns" or len(names) < 2:
        return names
    labelled = are_totals(names, {folded(name) for name in names})
    kept = [name for name, is_total in zip(names, labelled, strict=True) if not is_total]
    odd = np.array(list(map(mentions_total, kept)), bool)
    sums = (
        find_sums(np.array([numbers[name].values for name in kept]), np.ones(len(kept), bool), odd)
        if kept
        else []
    )
    kept = [name for at, name in enumerate(kept) if at not in sums] or names
    if len(kept) < len(names):
        reading.note(
            "left out the totals in the columns "
            f"{listed([name for name in names if name not in kept])}"
        )
    return kept


def read_records(sheet: Sheet, layout: Layout, dated: Mask | None, reading: Reading) -> Records:
    """Read the keys and the numbers; `dated` tells which rows have a date, if any should."""
    numbers = read_numbers(sheet, layout.values, layout.settings, reading)
    layout.values = _without_total_columns(layout, numbers, reading)
    columns = [numbers[name].values for name in layout.values] or [np.ones(len(sheet))]
    values = columns[0][None] if len(columns) == 1 else np.array(columns)
    is_empty = np.isnan(values).all(axis=0)
    if is_empty.all() and (layout.in_time or not layout.marks or not len(sheet)):
        raise ValueError(
            f"found no numbers in the column {layout.values[0]!r}"
            if layout.values and len(sheet)
            else "found no numbers: the input has no rows"
        )
    keys = read_keys(sheet, layout.keys)
    kept = ~_mask(
        len(sheet), _blank_rows(sheet, layout, np.flatnonzero(is_empty | layout.count_rows))
    )
    undated = np.zeros(len(sheet), bool) if dated is None else ~dated
    totals, odd = _by_label(sheet, layout, keys, undated)
    odd |= undated | np.take(keys.blank().any(axis=0), keys.codes)
    if layout.values:
        sure = np.zeros(len(sheet), bool) if dated is None else dated
        rest = kept & ~totals & ~is_empty
        if layout.shape == "rows":
            totals[np.flatnonzero(rest)[find_sums(values.T[rest], rest[rest], odd[rest])]] = True
        else:
            totals[_by_sum(values, keys, rest, odd & ~sure, sure)] = True
    if (totals := totals & kept).any():
        lines = [sheet.line_of(int(row)) for row in np.flatnonzero(totals)[:7]]
        more = " and more" * (len(lines) > 6)
        reading.note(
            f"left out the totals on {sheet.line_word} {', '.join(map(str, lines[:6]))}{more}"
        )
    kept &= ~totals
    kept &= ~_keyless_rows(sheet, keys, kept, reading)
    if not kept.any():
        raise ValueError("no row is left once totals and rows without a key are left out")
    rows = np.flatnonzero(kept)
    if len(rows) < len(sheet):
        keys, values = keys.of_rows(kept), values[:, rows]
    if alike := lookalikes(keys.labels):
        reading.note(f"took {listed(alike)} for different keys; if they are not, spell them alike")
    records = Records(sheet, layout, rows, keys, values)
    for column, name in enumerate(layout.values):
        if len(unread := numbers[name].unread):
            records.reject(
                _mask(len(sheet), unread)[rows],
                name,
                "is not a number; correct it, or leave it empty",
                column,
            )
    for name in layout.settings:
        _read_setting(records, name, numbers[name])
    return records


def read_flags(records: Records, name: str, yes_means_censored: bool) -> Mask:
    """Which rows are censored."""
    flags = read_words(records.sheet.columns[name], FLAGS)[records.rows]
    records.reject(np.isnan(flags) & ~np.isnan(records.values[0]), name, "is neither yes nor no")
    return flags == yes_means_censored
