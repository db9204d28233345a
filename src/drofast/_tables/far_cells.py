"""Cells far from a sheet's table. The reader fills the rectangle around all cells, at any cost."""

import re

import numpy as np
import polars as pl

from .sheet import Indices, Mask, listed

_FILLED = r'<(?:\w+:)?c [^>]*\br="[A-Z]+\d+"(?:[^>]*[^/>])?><[^/]'
_CHEAP_AREA, _MOST_AREA, _MOST_FAR = 100_000, 50_000_000, 100


def column_number(letters: str) -> int:
    """Convert a column's letters to its number, which is zero for A."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _beyond_gap(positions: Indices, gap: int) -> Mask:
    """Mark the positions that lie past the first wide gap after the bulk of them."""
    used = np.unique(positions[positions >= np.median(positions)])
    wide = np.flatnonzero(np.diff(used) > gap)
    return positions > used[wide[0] if len(wide) else -1]


def without_far_cells(xml: str) -> tuple[str, list[str]]:
    """Remove the few cells that would blow up a sheet's rectangle from its XML.

    Return the XML and the names of those cells.
    """
    tags = pl.Series([xml]).str.extract_all(_FILLED)[0]
    if not len(tags):
        return xml, []
    names = tags.str.extract(r'\br="([A-Z]+\d+)"')
    letters = names.str.strip_chars_end("0123456789")
    columns = letters.replace_strict({each: column_number(each) for each in letters.unique()})
    across, down = columns.to_numpy(), names.str.extract(r"(\d+)").cast(pl.Int64).to_numpy()

    def area(kept: Mask) -> int:
        return int(np.ptp(across[kept]) + 1) * int(down[kept].max())

    is_far = np.zeros(len(names), bool)
    if area(~is_far) > _CHEAP_AREA + 10 * len(names):
        is_far = _beyond_gap(down, 1000) | _beyond_gap(across, 100)
        is_far &= is_far.sum() <= min(_MOST_FAR, len(names) // 4)
    if area(~is_far) > _MOST_AREA + 10 * len(names):
        corners = list(dict.fromkeys(names[int(each.argmax())] for each in (down, across)))
        raise ValueError(
            f"the sheet's {len(names):,} cells are spread as far as {listed(corners)}; delete "
            "those that are no part of the table"
        )
    far = names.filter(is_far).to_list()
    cell = rf'<((?:\w+:)?c) (?=[^>]*\br="(?:{"|".join(far)})").*?</\1>'
    return re.sub(cell, "", xml, flags=re.DOTALL) if far else xml, far
