"""Polynomials through the standard answers, each checked against more of them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from .._base.checks import Floats
from .._kernels.machine.blocks import FUNCTIONS, TERMS
from .._kernels.state.tables import REACH
from .standard import Standard

# The checks lie where an interpolant errs most, and at both ends. They leave half of the 1e-9
# that is promised to the points between them.
_NODES, _CHECKS, TOLERANCE = chebyshev.chebpts1(TERMS), chebyshev.chebpts2(TERMS + 1), 5e-10
SOLVES_PER_PIECE = len(_NODES) + len(_CHECKS)
_TO_COEFFICIENTS = np.linalg.inv(polynomial.polyvander(_NODES, TERMS - 1))
_AT_CHECKS = polynomial.polyvander(_CHECKS, TERMS - 1)
_MOST_REMEMBERED = 4096
# What was found for a piece depends on nothing but its name, so remembering it changes no answer.
_remembered: dict[tuple[Any, ...], Floats | None] = {}


class Piece(NamedTuple):
    """A stretch of the coordinate, for one size."""

    size: int
    middle: float
    length: float

    def halves(self) -> list["Piece"]:
        """Return the left half of the piece and the right half."""
        return [
            Piece(size=self.size, middle=self.middle + side * self.length, length=self.length / 2)
            for side in (-0.25, 0.25)
        ]


def forget() -> None:
    """Drop the pieces that earlier calls have left."""
    _remembered.clear()


def _product(matrix: Any, values: Floats) -> Any:
    """Multiply by a matrix without BLAS, whose rounding depends on how many pieces there are."""
    return sum(matrix[:, [k]] * values[:, [k]] for k in range(matrix.shape[1]))


def _fit(standard: Standard, pieces: list[Piece]) -> list[Floats | None]:
    sizes, middles, lengths = (
        np.repeat(each, SOLVES_PER_PIECE) for each in zip(*pieces, strict=True)
    )
    coordinates = middles + lengths / 2 * np.tile(np.r_[_NODES, _CHECKS], len(pieces))
    values = standard.answers(sizes, coordinates, middles).reshape(len(pieces), -1, FUNCTIONS)
    known, checked = values[:, :TERMS], values[:, TERMS:]
    with np.errstate(invalid="ignore", over="ignore"):
        coefficients = _product(_TO_COEFFICIENTS, known - known[:, :1])  # a constant stays exact
        coefficients[:, 0] += known[:, 0]
        scales = np.maximum(abs(checked), standard.floors)
        close = abs(_product(_AT_CHECKS, coefficients) - checked) <= TOLERANCE * scales
    # A cut changes only the decision and its cost.
    close[middles[::SOLVES_PER_PIECE] > REACH, :, 2:] = True
    return [
        each.copy() if good else None
        for each, good in zip(coefficients, close.all(axis=(1, 2)), strict=True)
    ]


def fitted(standard: Standard, pieces: list[Piece]) -> list[Floats | None]:
    """Fit each piece's coefficients, in rising powers. A piece that fails the check gets None."""
    names = [standard.name(piece.size, piece.middle) for piece in pieces]
    known = _remembered.copy()  # another thread may clear it
    if new := {name: piece for name, piece in zip(names, pieces, strict=True) if name not in known}:
        found = dict(zip(new, _fit(standard, list(new.values())), strict=True))
        known |= found
        if len(known) > _MOST_REMEMBERED:
            forget()
        else:
            _remembered.update(found)
    return [known[name] for name in names]
