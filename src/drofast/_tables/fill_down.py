"""Cells that stand for the rows below them: a report's headings, or an order's first line."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from .cells import as_text, is_blank, share_of_numbers
from .sheet import Sheet

_SAMPLED = 5000


def _blanks(sheet: Sheet, name: str) -> np.ndarray:
    return is_blank(sheet.labels(name).head(_SAMPLED))


def find_headings(sheet: Sheet, names: Sequence[str], value: str) -> list[str]:
    """The columns whose text stands on a row of its own, above the rows that it names."""
    has_value, found = ~_blanks(sheet, value), []
    if has_value[:1].all():
        return []
    for name in names[:5]:
        if sheet.columns[name].dtype != pl.String or share_of_numbers(sheet.columns[name]) > 0.5:
            continue
        has_text = ~_blanks(sheet, name)
        headings, entries = has_text & ~has_value, has_value & ~has_text
        is_first = headings.any() and headings.argmax() < has_value.argmax()
        # The other rows with text are the totals, one for each heading and one for all.
        if is_first and (has_text & has_value).sum() <= headings.sum() + 1 <= entries.sum():
            found.append(name)
    return found


def continues_orders(sheet: Sheet, date: str, others: Sequence[str]) -> bool:
    """Whether the rows without a date are further lines of the order above them."""
    is_undated = _blanks(sheet, date)
    if is_undated[:1].any() or is_undated.sum() < 2:
        return False
    for name in others[:20]:
        cells = as_text(sheet.labels(name).head(_SAMPLED))
        firsts = cells.filter(~is_undated)
        is_same = (cells.eq("") | cells.eq(cells.shift())).fill_null(False).to_numpy()
        is_id = firsts.n_unique() == len(firsts) > 2 and firsts.ne("").all()
        if is_id and is_same[is_undated].all() and is_undated.mean() > 0.1:
            return True
    return False


def filled_down(cells: pl.Series) -> pl.Series:
    """Each empty cell with the last one above it that is not."""
    rows = np.arange(len(cells))
    return cells.gather(np.maximum.accumulate(np.where(is_blank(cells), 0, rows)))
