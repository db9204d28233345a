"""Flags under which an item, or the whole shop, has never sold."""

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .season import phase_sums

Mask = NDArray[np.bool_]


def _chance(sold: Mask, is_known: Mask, flagged: Mask, is_usual: Mask, phases: int) -> Floats:
    """Return the chance that all of a row's flagged periods lack a sale, or one if they do not."""
    known, sales = (phase_sums(each, is_usual, phases) for each in (is_known, sold))
    # Jeffreys' prior, with one more period that is like the median phase.
    prior = 0.5 + np.sort((known - sales) / np.maximum(known, 1))[:, [(phases - 1) // 2]]
    chances = np.minimum((known - sales + prior) / (known + 1), 1)
    chances = np.where(known == 0, 1, chances)
    counts = phase_sums(flagged & is_known, np.ones(len(is_usual), bool), phases)
    return np.where((flagged & sold).any(axis=1), 1, (chances**counts).prod(axis=1))


def shuts_the_shop(trades: Mask, flagged: Mask, is_usual: Mask, phases: int, least: float) -> bool:
    """Tell whether no item ever sold under the flag, which had less than the `least` chance.

    A period without any record is one without a sale.
    """
    started = np.maximum.accumulate(trades)[None]
    return (
        _chance(trades[None], started, np.atleast_2d(flagged.any(axis=0)), is_usual, phases)[0]
        < least
    )


def shuts_items(sales: Floats, flagged: Mask, is_usual: Mask, phases: int, least: float) -> Mask:
    """Mark the items that never sold under the flag. `flagged` may be one row for all."""
    if len(flagged) == 1:
        never = ~(sales[:, flagged[0]] > 0).any(axis=1)
    else:
        never = ~(flagged & (sales > 0)).any(axis=1) & flagged.any(axis=1)
    rows, is_shut = np.flatnonzero(never), np.zeros(len(sales), bool)
    sold, own = sales[rows] > 0, flagged if len(flagged) == 1 else flagged[rows]
    is_known = ~np.isnan(sales[rows]) & np.maximum.accumulate(sold, axis=1)
    is_shut[rows] = _chance(sold, is_known, own, is_usual, phases) < least
    return is_shut
