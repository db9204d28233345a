"""Quantiles that are remembered between instances."""

from __future__ import annotations

from ..machine.slots import with_steps
from ..machine.spans import Span
from ..machine.structs import Struct


class Memo(Struct):
    """A quantile, remembered with the arguments that gave it."""

    kind: int
    shape: float
    tail: float
    value: float


@with_steps
class Pivots(Struct):
    """The memos, and the steps that compute what they lack from the tail's normal score."""

    memos: Span[Memo]

    def invert_student(self, degrees_of_freedom: float, tail: float, score: float) -> float:
        """Return the point with this upper tail."""

    def invert_gamma(self, shape: float, tail: float, score: float, sign: float) -> float:
        """Return the quantile of the upper (+1) or lower (-1) tail of a unit gamma distribution."""
