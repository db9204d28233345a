"""Fewer rows that stand for many lives, and a sample's likelihood as factors."""

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from ..families import Family
from .fleet import Factors
from .lives import Lives, lives_of
from .samples import Samples, Table, sample_at

_MOST_DISTINCT, _CELLS = 400, 100


def lives_at(samples: Samples, shape: tuple[int, ...], index: int) -> Lives:
    """Return one instance's observations, without the missing ones."""
    lives = lives_of(Table(*sample_at(samples, shape, index)))
    return Lives(*(column[lives.counts > 0] for column in lives))


def merged(cells: NDArray[np.int64], counts: Floats, *columns: Floats) -> list[Floats]:
    """Return the count in each cell, and then each column's mean there; a tie stays what it is."""
    _, firsts, codes = np.unique(cells, return_index=True, return_inverse=True)
    totals, means = np.bincount(codes, counts), []
    for column in columns:
        with np.errstate(invalid="ignore"):
            excess = np.nan_to_num(column - column[firsts][codes])
        means.append(column[firsts] + np.bincount(codes, counts * excess) / totals)
    return [totals.astype(float), *means]


def _cells(ages: Floats) -> NDArray[np.int64]:
    """Assign the lives to cells.

    Each distinct age has its own, unless they are many. Infinite ages are never mixed.
    """
    distinct = np.unique(ages)
    inside = distinct[(distinct > 0) & (distinct < np.inf)]
    if len(inside) > _MOST_DISTINCT:
        by_rank = inside[:: len(inside) // _CELLS]
        by_size = np.geomspace(inside[0], inside[-1], _CELLS)
        distinct = np.unique(np.r_[-np.inf, distinct[distinct <= 0], by_rank, by_size, np.inf])
    return np.searchsorted(distinct, ages, "right")


def condensed(lives: Lives) -> Lives:
    """Merge similar lives, which moves the likelihood by a fraction of its width."""
    cells = np.asarray(lives.lows == lives.highs, np.int64)
    for ages in (lives.lows, lives.highs, lives.entries):
        own = _cells(ages)
        cells = cells * (own.max() + 1) + own
    counts, lows, highs, entries = merged(
        cells, lives.counts, lives.lows, lives.highs, lives.entries
    )
    return Lives(lows=lows, highs=highs, counts=counts, entries=entries)


def factors_of(lives: Lives, family: Family) -> Factors:
    """Return the likelihood of these lives."""
    late = lives.entries > (0 if family._log_scale else -np.inf)
    return Factors(
        lows=np.r_[np.maximum(lives.lows, lives.entries), lives.entries[late]],
        highs=np.r_[lives.highs, np.full(late.sum(), np.inf)],
        counts=np.r_[lives.counts, -lives.counts[late]],
    )
