"""Rows that repeat earlier ones in every cell, as where two exports overlap."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from .cells import as_text
from .sheet import Indices, Mask, Sheet

_SCREENED = 100_000


def _firsts(sheet: Sheet, rows: Indices) -> Indices:
    """Return, for each of these rows, the first of them that has the same cells."""
    columns = (cells.gather(rows) for cells in sheet.columns.values())
    plain = (as_text(c) if c.dtype.is_nested() or c.dtype == pl.Object else c for c in columns)
    frame = pl.DataFrame({str(at): cells for at, cells in enumerate(plain)})
    first = pl.col("row").first().over(frame.columns)
    return frame.with_columns(row=rows).select(first).to_series().to_numpy()


def _has_ids(sheet: Sheet, used: Sequence[str]) -> bool:
    """Tell whether a column without a role tells most rows apart, as an order's number does."""
    heads = (cells.head(1000) for name, cells in sheet.columns.items() if name not in used)
    return any(5 * as_text(head).n_unique() > max(len(head), 25) for head in heads)


def repeated_rows(
    sheet: Sheet,
    kept: Mask,
    items: Indices | None = None,
    used: Sequence[str] = (),
    has_clock: bool = True,
) -> Mask:
    """Mark the rows that repeat earlier ones.

    Given each row's item, mark only those that are unlikely to be sales.

    Without times or ids, equal rows are usual within one file.
    """
    repeats, is_telling = np.zeros(len(sheet), bool), has_clock or _has_ids(sheet, used)
    if not is_telling and len(sheet.starts) == 1:
        return repeats
    if items is not None and len(sheet) > 2 * _SCREENED:
        # A row and its copy are of one item, so a few items show whether it pays to look at all.
        some = np.flatnonzero(kept & (items <= items.max() * _SCREENED // len(sheet)))
        if np.mean(_firsts(sheet, some) != some) < 0.005:
            return repeats
    rows = np.flatnonzero(kept)
    firsts = _firsts(sheet, rows)
    if not is_telling:
        rows, firsts = (np.searchsorted(sheet.starts, each, "right") for each in (rows, firsts))
    repeats[kept] = firsts != rows
    return repeats
