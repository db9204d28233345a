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
    """Return the columns whose text stands on a row of its own, above the rows that it names."""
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


def continues_orders(sheet: Sheet, column: str, others: Sequence[str], is_date: bool) -> bool:
    """Tell whether the rows with nothing in a column are further lines of the order above them.

    A sale may well have no status, so for that the lines must repeat the order's number.
    """
    is_empty = _blanks(sheet, column)
    if is_empty[:1].any() or is_empty.sum() < 2 or (is_date and is_empty.mean() <= 0.1):
        return False
    for name in others[:20]:
        cells = as_text(sheet.labels(name).head(_SAMPLED))
        firsts = cells.filter(~is_empty)
        is_bare = cells.eq("").to_numpy()[is_empty]  # as blank rows and totals are too
        repeats = cells.eq(filled_down(cells).shift()).fill_null(False).to_numpy()[is_empty]
        is_id = firsts.n_unique() == len(firsts) > 2 and firsts.ne("").all()
        if is_id and (is_bare | repeats).all() and (is_date or repeats.sum() > is_bare.sum()):
            return True
    return False


def spread_over_orders(sheet: Sheet, column: str, names: Sequence[str]) -> list[str]:
    """Copy to an order's further lines, where `column` is empty, what only first lines show.

    Unlike filling down, this leaves an order without a date of cancellation as it is.
    """
    is_further, found = is_blank(sheet.labels(column)), []
    firsts = np.maximum.accumulate(np.where(is_further, 0, np.arange(len(sheet))))
    for name in names:
        is_empty = is_blank(sheet.labels(name))
        if is_empty[is_further].all() and not is_empty[firsts[is_further]].all():
            sheet.columns[name] = sheet.labels(name).gather(firsts)
            found.append(name)
    return found


def filled_down(cells: pl.Series) -> pl.Series:
    """Fill each empty cell with the last one above it that is not empty."""
    rows = np.arange(len(cells))
    return cells.gather(np.maximum.accumulate(np.where(is_blank(cells), 0, rows)))
