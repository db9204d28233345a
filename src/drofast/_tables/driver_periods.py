"""Lay a driver's dated values out as rows by periods, and fill the periods without a row."""

from typing import NamedTuple

import numpy as np

from .._base.checks import Floats
from .calendar import Calendar
from .sheet import Indices, Mask

_MOST_VALUES = 50_000_000
_OFFER_DAYS = 3  # An offer is taken to have begun or lasted up to so many days from a row of it.


class Dated(NamedTuple):
    """Some values, each for one row of the layout and one day or undated period."""

    rows: Indices
    moments: Indices
    values: Floats


class Window(NamedTuple):
    """The periods to lay out."""

    calendar: Calendar
    first: int
    past: int  # how many of them the history has
    coming: int
    late: int  # The coming ones begin so many days late, since the data end within the first.

    @property
    def length(self) -> int:
        """How many there are."""
        return self.past + self.coming

    def aligned(self, moments: Indices) -> Indices:
        """Move the coming days back into step with the calendar, and the partial period's out."""
        first, start = self.calendar.starts([self.first, self.first + self.past])
        moved = np.where(moments - self.late < start, first - 1, moments - self.late)
        return np.where(moments < start, moments, moved)

    def days(self) -> Indices:
        """Return the length of each period."""
        return np.diff(self.calendar.starts(self.first + np.arange(self.length + 1)))


def each_day(rows: Indices, first: Indices, last: Indices) -> tuple[Indices, Indices]:
    """Repeat each of these rows for each of its days, and return those days too."""
    lengths = np.maximum(last - first + 1, 0)[rows]
    if lengths.sum() > _MOST_VALUES:
        raise ValueError(f"the drivers span more than {_MOST_VALUES:,} days of items; split them")
    source = np.repeat(rows, lengths)
    return source, first[source] + np.arange(len(source)) - np.repeat(
        lengths.cumsum() - lengths, lengths
    )


def _means(cells: Indices, values: Floats, size: int) -> tuple[Floats, Indices]:
    """Return each cell's mean and count. Values that agree are kept to the bit."""
    counts, some = np.bincount(cells, minlength=size), np.full(size, np.nan)
    some[cells] = values
    return some + np.bincount(cells, values - some[cells], size) / np.maximum(counts, 1), counts


def period_means(dated: Dated, count: int, window: Window) -> tuple[Floats, Indices]:
    """Return each row's mean over a period's days that have a value, and their number."""
    moments = window.aligned(dated.moments)
    places = window.calendar.periods(moments) - window.first
    kept = (places >= 0) & (places < window.length) & ~np.isnan(dated.values)
    cells, values = (dated.rows * window.length + places)[kept], dated.values[kept]
    if (longest := int(window.days().max())) > 1:  # A busy day counts no more than a quiet one.
        days = (moments - window.calendar.starts(places + window.first))[kept]
        distinct, codes = np.unique(cells * longest + days, return_inverse=True)
        cells, values = distinct // longest, _means(codes, values, len(distinct))[0]
    means, counts = _means(cells, values, count * window.length)
    return means.reshape(count, -1), counts.reshape(count, -1)


def shared_row(table: Floats) -> Floats | None:
    """Return the one row that all items keep to, if several have shown the same change."""
    low, high = np.fmin.reduce(table), np.fmax.reduce(table)
    shown = low[np.count_nonzero(~np.isnan(table), axis=0) > 1]
    is_shared = len(table) == 1 or (not (low < high).any() and len(np.unique(shown)) > 1)
    return low[None] if is_shared else None


def _latest_known(table: Floats) -> tuple[Floats, Indices]:
    """Return the last known value up to each period, and how long ago that was."""
    times = np.arange(table.shape[1])
    latest = np.maximum.accumulate(np.where(np.isnan(table), -len(times), times), axis=1)
    return np.take_along_axis(table, np.maximum(latest, 0), axis=1), times - latest


def carried_forward(table: Floats) -> Floats:
    """Carry each value forward until the next."""
    return _latest_known(table)[0]


def filled_from_neighbours(table: Floats, lacks: Mask, is_offer: bool, by_day: bool) -> Floats:
    """Fill the periods that lack a value from the nearest ones.

    A log has no row where nothing sold. Far from any row, there was no offer.
    """
    before, since = _latest_known(table)
    after, until = (each[:, ::-1] for each in _latest_known(table[:, ::-1]))
    regular = 0 * np.fmax(before, after) if is_offer else np.fmax(before, after)
    nearest = np.where(since < until, before, after)
    is_near = np.minimum(since, until) <= (_OFFER_DAYS if by_day else 1)
    is_near &= ((since != until) | (before == after)) & ~np.isnan(before + after)
    return np.where(lacks, np.where(is_near, nearest, regular), table)
