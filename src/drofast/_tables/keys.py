"""Which item each row belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .advice import Notes
from .cells import as_text, distinct, renumbered
from .sheet import Indices, Sheet, listed


class Keys(NamedTuple):
    """The item of each row, with the items numbered in order of first appearance."""

    codes: Indices  # of each row
    labels: dict[str, pl.Series]  # of each item, by column
    size: int

    def blank(self) -> NDArray[np.bool_]:
        """Mark, for each key column, the items that have nothing in it."""
        columns = [as_text(cells).eq("").to_numpy() for cells in self.labels.values()]
        return np.array(columns, bool).reshape(len(self.labels), self.size)

    def of_rows(self, kept: NDArray[np.bool_]) -> "Keys":
        """Return the keys of the rows that are kept, numbered afresh."""
        old = self.codes[kept]
        codes, firsts = renumbered(old)
        return Keys(
            codes,
            {name: cells.gather(old[firsts]) for name, cells in self.labels.items()},
            len(firsts),
        )


def _tidied(cells: pl.Series) -> tuple[Indices, pl.Series]:
    """Code the labels, ignoring spaces around them and the way their accents are stored."""
    codes, labels = distinct(
        cells
        if cells.dtype.is_numeric()
        or cells.dtype.is_temporal()
        or cells.dtype in (pl.String, pl.Boolean)
        else as_text(cells)
    )
    if labels.dtype != pl.String:
        return codes, labels
    merged, tidy = distinct(as_text(labels).str.normalize("NFC"))
    return codes if len(tidy) == len(labels) else merged[codes], tidy


def read_keys(sheet: Sheet, names: Sequence[str]) -> Keys:
    """Read each row's item from the key columns. With no key column, all rows are of one item."""
    keys = Keys(np.zeros(len(sheet), np.int64), {}, 1)
    for name in names:
        codes, labels = _tidied(sheet.labels(name))
        if not keys.labels:
            keys = Keys(codes, {name: labels}, len(labels))
            continue
        combined, firsts = renumbered(keys.codes * len(labels) + codes)
        columns = {each: cells.gather(keys.codes[firsts]) for each, cells in keys.labels.items()}
        keys = Keys(combined, columns | {name: labels.gather(codes[firsts])}, len(firsts))
    return keys


def key_tuples(labels: dict[str, pl.Series]) -> list[tuple[str, ...]]:
    """Return each item's key as text."""
    return list(zip(*(as_text(cells).to_list() for cells in labels.values()), strict=True))


def note_lookalikes(labels: dict[str, pl.Series], notes: Notes) -> None:
    """Name labels that differ only in letter case, a last full stop or their letters' width."""
    found: list[str] = []
    for cells in (
        each.unique(maintain_order=True) for each in labels.values() if each.dtype == pl.String
    ):
        plain = cells.str.normalize("NFKC").str.to_lowercase().str.strip_suffix(".")
        found += cells.filter(plain.is_duplicated()).to_list()
    if found:
        notes.add(f"took {listed(found)} for different keys; if they are not, spell them alike")
