"""One sample per series, with a reason for each that cannot be used."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._base.checks import Floats
from .._call.samples import Ragged, Table
from .advice import Blank, Notes, ReadingError, Remark, choice
from .balance import EARLIER, Balance, in_words, total
from .reading import Inquiry, Reading
from .records import Records
from .sheet import listed

MOST_CELLS = 250_000_000


def require_room(items: int, periods: int) -> None:
    """Refuse a history that would not fit in memory."""
    if items * periods > MOST_CELLS:
        raise ReadingError(
            f"{items:,} items by {periods:,} periods are more than the limit of {MOST_CELLS:,} "
            "values; split the file by item",
            choice("for the latest periods only", last=max(MOST_CELLS // items, 1)),
            choice("for longer periods", every=Blank("PERIOD")),
        )


@dataclass
class Series:
    """The series of a source. One with a fault has an empty sample."""

    labels: dict[str, pl.Series]
    samples: Ragged
    faults: dict[int, Remark]
    describe: Callable[[int], str]  # where a value of `samples` came from, by its position
    settings: dict[str, Floats] = field(default_factory=dict)
    periods: NDArray[Any] | None = None  # if all samples have one value for each of these
    every: str | None = None
    summary: str = ""
    notes: Notes = field(default_factory=Notes)
    kept: dict[str, pl.Series] = field(default_factory=dict)  # a cell of each column for each
    as_of: np.datetime64 | None = None  # the data's last day, if it lies after the last period
    in_days: set[str] = field(default_factory=set)  # the settings whose cells stated their unit
    drivers: dict[str, Floats] = field(default_factory=dict)  # rows by past and coming periods
    balance: dict[str, float] = field(default_factory=dict)
    reading: Reading = field(default_factory=Reading)  # with which they would be read again

    def __len__(self) -> int:
        return len(self.samples.edges)

    def reject(self, index: int, reason: str | Remark) -> None:
        """Give up on one series, unless it has a reason already."""
        self.faults.setdefault(index, Remark(reason) if isinstance(reason, str) else reason)
        self.samples.edges[index, 1] = self.samples.edges[index, 0]

    def label(self, index: int) -> str:
        """Return a series' key, for a message."""
        return ", ".join(str(cells[index]) for cells in self.labels.values())

    def _held(self, amounts: Floats) -> Floats:
        """Select, from amounts laid out like the values, those that lie within a sample."""
        edges = self.samples.edges
        if np.diff(edges).sum() == len(amounts):
            return amounts
        steps = [np.bincount(ends, minlength=len(amounts) + 1) for ends in edges.T]
        return np.where(np.cumsum(steps[0] - steps[1])[:-1] > 0, amounts, 0.0)

    def conclude(
        self, inquiry: Inquiry, balance: Balance, amounts: Floats, place: str, unused: list[str]
    ) -> None:
        """Give up on the series with a fault, and complete the account of the reading."""
        latest = self._held(amounts)
        if latest is not amounts:
            balance.leave_out(EARLIER, amounts - latest)
        for index, reason in self.faults.items():
            self.reject(index, reason)
        held = self._held(amounts) if self.faults else latest
        if self.faults:
            balance.leave_out("series with a fault", latest - held)
        self.balance, self.notes = balance.closed(place, total(held)), inquiry.notes
        self.summary += f"; not used: {listed(unused, 12)}" * bool(unused)
        self.summary += f"; {in_words(self.balance)}"
        # The next file of a wide kind has other columns of values.
        is_open = "value" in inquiry.guessed and inquiry.reading.layout != "long"
        self.reading = replace(inquiry.reading, value=()) if is_open else inquiry.reading

    def as_table(self) -> Table:
        """Lay the series out as items by periods, so that they all end together."""
        samples = self.samples
        if self.periods is None or self.faults:
            require_room(len(self), samples.longest)
            return samples.as_table()
        censored = None if samples.censored is None else samples.censored.reshape(len(self), -1)
        return Table(samples.values.reshape(len(self), -1), censored)


def in_rows(
    records: Records,
    order: Floats | None,
    censored: NDArray[np.bool_] | None,
    last: int | None,
    details: dict[str, Floats],
    kept: NDArray[np.bool_] | None = None,
) -> Series:
    """Make series in which each value that is `kept` is one observation, sorted by `order`."""
    series, count = records.series(), records.series_count
    if order is not None and (np.diff(order) < 0).any():
        source = np.lexsort([np.nan_to_num(order, nan=-np.inf), series])
    elif (np.diff(series) < 0).any():
        source = (
            pl.Series(series)
            .to_frame("s")
            .with_row_index()
            .sort("s", maintain_order=True)["index"]
            .to_numpy()
        )
    else:
        source = np.arange(len(series))
    if kept is not None and not kept.all():
        source, series = source[kept[source]], series[kept]
    samples = Ragged.from_lengths(
        records.values.ravel()[source], np.bincount(series, minlength=count)
    )
    samples.details = {name: numbers[source] for name, numbers in details.items()}
    samples.censored = censored[source] if censored is not None and censored.any() else None
    return Series(
        labels=records.labels(),
        samples=samples.latest(last) if last else samples,
        faults=records.faults,
        describe=lambda at: records.quote(source[at]),
    )
