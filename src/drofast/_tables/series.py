"""One sample per series, with a reason for each that cannot be used."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._base.checks import Floats
from .._call.samples import Ragged, Table
from .records import Records

MOST_CELLS = 250_000_000


def require_room(items: int, periods: int) -> None:
    """Refuse a history that would not fit in memory."""
    if items * periods > MOST_CELLS:
        raise ValueError(
            f"{items:,} items by {periods:,} periods are more than the limit of {MOST_CELLS:,} "
            "values; give a longer --every, or --last, or split the file by item"
        )


@dataclass
class Series:
    """The series of a source. One with a fault has an empty sample."""

    labels: dict[str, pl.Series]
    samples: Ragged
    faults: dict[int, str]
    describe: Callable[[int], str]  # where a value of `samples` came from, by its position
    settings: dict[str, Floats] = field(default_factory=dict)
    periods: NDArray[Any] | None = None  # if all samples have one value for each of these
    every: str | None = None
    summary: str = ""
    notes: list[str] = field(default_factory=list)
    kept: dict[str, pl.Series] = field(default_factory=dict)  # a cell of each column for each

    def __len__(self) -> int:
        return len(self.samples.edges)

    def reject(self, index: int, reason: str) -> None:
        """Give up on one series, unless it has a reason already."""
        self.faults.setdefault(index, reason)
        self.samples.edges[index, 1] = self.samples.edges[index, 0]

    def label(self, index: int) -> str:
        """A series' key, for a message."""
        return ", ".join(str(cells[index]) for cells in self.labels.values())

    def as_table(self) -> Table:
        """Items by periods, where all series end together."""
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
) -> Series:
    """Each value as one observation, sorted by `order`."""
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
    samples = Ragged.from_lengths(
        records.values.ravel()[source], np.bincount(series, minlength=count)
    )
    samples.details = {name: numbers[source] for name, numbers in details.items()}
    samples.censored = censored[source] if censored is not None and censored.any() else None
    return Series(
        records.labels(),
        samples.latest(last) if last else samples,
        records.faults,
        lambda at: records.quote(source[at]),
    )
