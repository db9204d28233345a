"""The tables of one call: which are worth building, and their layout for the kernels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._kernels.machine.blocks import FUNCTIONS, TERMS
from .._kernels.state.tables import REACH, SLOTS_PER_CELL
from .memory import address_of, span_of
from .pieces import SOLVES_PER_PIECE, Piece, fitted
from .standard import Standard

Indices = NDArray[np.int64]
# These keep the tables of a call within a few megabytes.
_MOST_SIZES, _MOST_SLOTS, _MOST_NUMBERS = 1 << 16, 1 << 19, 1 << 19


class Prices(NamedTuple):
    """Rough times in microseconds, which decide only which instances are looked up."""

    direct: float  # an instance without tables
    general: float  # one on the general path
    lookup: float = 0.02
    round: float = 400.0  # of building, besides its solves


class Catalogue:
    """The tables built so far, which grow as instances ask for cells."""

    def __init__(self, standard: Standard, prices: Prices) -> None:
        self.standard, self.prices, self.exact = standard, prices, standard.invariants.exact
        self._asked: Indices = np.empty(0, np.int64)
        # Of each piece. The first stands for none.
        self._sizes, self._firsts, self._counts = np.zeros((3, 1), np.int64)
        self._coefficients: Floats = np.full((1, 1 if self.exact else TERMS, FUNCTIONS), np.nan)

    def _add(self, sizes: Any, firsts: Any, counts: Any, coefficients: Any) -> None:
        self._sizes, self._firsts = np.append(self._sizes, sizes), np.append(self._firsts, firsts)
        self._counts = np.append(self._counts, counts)
        self._coefficients = np.concatenate([self._coefficients, coefficients])

    def _build_exact(self, sizes: Indices, cells: Indices) -> None:
        answers = self.standard.answers(sizes, cells.astype(float), cells.astype(float))
        self._add(sizes, cells, np.ones_like(cells), answers[:, None])

    def _build_smooth(self, sizes: Indices, cells: Indices, budgets: Floats) -> None:
        """Halve a piece that fails, as long as its instances would repay that."""
        pending = [
            Piece(size=size, middle=cell - REACH + 0.5, length=1.0)
            for size, cell in zip(sizes.tolist(), cells.tolist(), strict=True)
        ]
        left = budgets.tolist()
        while pending:
            tried = list(zip(pending, left, fitted(self.standard, pending), strict=True))
            if good := [(piece, found) for piece, _, found in tried if found is not None]:
                size, middle, length = np.transpose([piece for piece, _ in good])
                ends = (middle - length / 2 + REACH) * SLOTS_PER_CELL, length * SLOTS_PER_CELL
                size, firsts, counts = np.array([size, *ends], np.int64)
                self._add(size, firsts, counts, [found for _, found in good])
            halved = [
                (half, (budget - 1) / 2)
                for piece, budget, found in tried
                if found is None and budget >= 3 and piece.length * SLOTS_PER_CELL > 1
                for half in piece.halves()
            ]
            pending, left = [half for half, _ in halved], [budget for _, budget in halved]

    def extend(self, sizes: Indices, cells: Indices, weight: float) -> bool:
        """Build what would pay for instances that lack these cells, each standing for `weight`."""
        keys, counts = np.unique(sizes << 32 | cells, return_counts=True)
        prices = self.prices
        price = prices.general * (1 if self.exact else SOLVES_PER_PIECE)
        budgets = counts * weight * (prices.direct - prices.lookup) / price
        wanted = (budgets > 1.5) & (keys >> 32 < _MOST_SIZES) & ~np.isin(keys, self._asked)
        room = (_MOST_NUMBERS - self._coefficients.size) // self._coefficients[0].size
        chosen = np.flatnonzero(wanted)
        chosen = chosen[np.argsort(-budgets[chosen], kind="stable")[: max(room, 0)]]
        if (budgets[chosen] - 1).sum() * price < prices.round:
            return False
        self._asked = np.append(self._asked, keys[chosen])
        sizes, cells = np.divmod(keys[chosen], 1 << 32)
        if self.exact:
            self._build_exact(sizes, cells)
        else:
            self._build_smooth(sizes, cells, budgets[chosen])
        return True

    def describe(self, target: Any) -> None:
        """Point a kernel's `Catalogue` at the pieces; the arrays live until the next call."""
        sizes, firsts, counts = self._sizes, self._firsts, self._counts
        size_tables = np.zeros((sizes.max() + 1, 3), np.int64)
        starts, lowest, lengths = size_tables.T
        lowest[sizes] = firsts
        np.minimum.at(lowest, sizes, firsts)
        np.maximum.at(lengths, sizes, firsts + counts - lowest[sizes])
        np.minimum(lengths, _MOST_SLOTS // max(int(np.count_nonzero(lengths)), 1), out=lengths)
        starts[:] = np.cumsum(lengths) - lengths + 1
        pieces = np.repeat(np.arange(len(sizes)), counts)
        within = np.arange(len(pieces)) - np.repeat(np.cumsum(counts) - counts, counts)
        places, owners = firsts[pieces] + within - lowest[sizes[pieces]], sizes[pieces]
        kept = places < lengths[owners]
        slots = np.zeros(lengths.sum() + 1, np.int32)
        slots[(starts[owners] + places)[kept]] = pieces[kept]
        middles = (firsts + counts / 2) / SLOTS_PER_CELL - REACH
        stretches = 2 * SLOTS_PER_CELL / np.maximum(counts, 1)
        self._shown = size_tables, slots, middles, stretches, self._coefficients
        target.size_tables = address_of(size_tables), len(size_tables)
        target.slots, target.middles, target.stretches, target.coefficients = map(
            span_of, self._shown[1:]
        )
