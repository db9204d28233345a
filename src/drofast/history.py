"""What the readers return: past demand as items by periods, and lives by kind of part."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """What `read_history` found. `plan`, `newsvendor`, `backtest` and `solve` take it as data.

    Attributes
    ----------
    keys : list
        Each item's label; a tuple if several columns make it up.
    periods : ndarray
        Each period's first day, or its number where the source has no dates.
    values : ndarray
        Items by periods, oldest first. NaN is unknown.
    censored : ndarray of bool or None
        True where the item sold out; None if the source does not say.
    notes : list of str
        What was understood, and then whatever was assumed or left out.
    key_names : list of str
        The columns that make up a key.
    every : str or None
        The length of a period, from ``"day"`` to ``"year"``, if that is known.
    per_item : dict
        One number per item from each column that `read_history` was asked for.
    kept : dict or None
        One cell per item from each column that it was asked to keep.
    balance : dict or None
        The units ``"in the file"``, those ``"in the history"``, and the rest by the reason for
        which they were left out.
    as_of : datetime64 or None
        The data's last day, if it lies in a partial period that was left out. A plan starts on the
        day after it.
    drivers : dict or None
        Each driver by its column's name, as items by periods or as one row for all. It runs on
        through the coming periods that the source has, which begin on the day after `as_of` if that
        is set. NaN is unknown.
    holidays : str or None
        The country, or country and region, whose holidays a plan allows for.
    """

    keys: list[Any]
    periods: NDArray[Any]
    values: NDArray[np.float64]
    censored: NDArray[np.bool_] | None = None
    notes: list[str] = field(default_factory=list)
    key_names: list[str] = field(default_factory=lambda: ["item"])
    every: str | None = None
    per_item: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    kept: dict[str, list[Any]] | None = None
    balance: dict[str, float] | None = None
    as_of: np.datetime64 | None = None
    drivers: dict[str, NDArray[np.float64]] | None = None
    holidays: str | None = None

    def key_columns(self) -> dict[str, list[Any]]:
        """Return the keys as columns, by name."""
        if len(self.key_names) == 1:
            return {self.key_names[0]: list(self.keys)}
        return {name: [key[at] for key in self.keys] for at, name in enumerate(self.key_names)}

    def __repr__(self) -> str:
        items, periods = self.values.shape
        return "\n".join([f"History of {items:,} items by {periods:,} periods", *self.notes])


@dataclass(frozen=True, eq=False, repr=False)
class LifeTable:
    """What `read_lives` found. `replacement` takes it as its lifetimes.

    The arrays have a row for each kind of part. Where the rows differ in length, the shorter ones
    begin with NaN in `values`.

    Attributes
    ----------
    keys : list
        Each kind's label; a tuple if several columns make it up.
    values : ndarray
        The ages. For a unit that was found failed, the last age at which it was seen working.
    censored : ndarray of bool or None
        True where the life is longer than its value; None if all are exact.
    counts, entry, upper : ndarray or None
        The arguments of `replacement` with these names, if the source has them.
    notes : list of str
        What was understood, and then whatever was assumed or left out.
    key_names : list of str
        The columns that make up a key.
    per_item : dict
        One number per kind from each column that `read_lives` was asked for.
    balance : dict
        The units ``"in the file"``, those ``"in the life table"``, and the rest by the reason for
        which they were left out.
    """

    keys: list[Any]
    values: NDArray[np.float64]
    censored: NDArray[np.bool_] | None = None
    counts: NDArray[np.float64] | None = None
    entry: NDArray[np.float64] | None = None
    upper: NDArray[np.float64] | None = None
    notes: list[str] = field(default_factory=list)
    key_names: list[str] = field(default_factory=list)
    per_item: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    balance: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return "\n".join([f"LifeTable of {len(self.keys):,} series", *self.notes])
