"""The state of the work on stocks; `_demand.mixtures` says what the numbers mean."""

from __future__ import annotations

from ..machine.lanes import Lanes
from ..machine.slots import with_steps
from ..machine.spans import Span
from ..machine.structs import Out, Struct


class CubeRoot(Struct):
    """Demand that is `shift + scale * (1 - b**2 + b * Z)**3`, for a standard normal Z."""

    weight: Lanes
    shift: Lanes
    scale: Lanes
    b: Lanes
    per_scale: Lanes
    per_b: Lanes
    least: Lanes  # Demand outside these two is too unlikely to count.
    most: Lanes


class Curve(Struct):
    """A weighted sum of chances to run out, or of shortages, as a function of the stock."""

    total_weight: Lanes
    degrees_of_freedom: Lanes
    is_chance: int
    table: Span[float]  # the counts' share at each whole stock
    table_rows: int  # zero if there are no counts
    tails: Span[float]  # scratch for one count
    others: Span[CubeRoot]
    other_count: int


@with_steps
class Stocking(Struct):
    """The memory of one thread. Arrays have a row for each number, and whole blocks of sixteen."""

    curve: Curve
    cursor: Span[int]
    task: int
    items: int
    weight: Span[float]
    mean: Span[float]
    variance: Span[float]
    degrees_of_freedom: Span[float]  # empty for shortages
    arrivals: Span[float]
    given: Span[float]  # the headroom, the limit or the amount added
    origin: Span[float]
    spacing: Span[float]
    chances: Span[float]
    answer: Span[float]
    own_chances: Span[float]  # scratch for one block's lattice
    values: Span[float]  # and for the curve on two lattices

    def run(self, work: Out[Stocking]) -> None:
        """Claim blocks of sixteen items and do the task for them, until none is left."""


PROJECT, FIND_ADDITION, FIND_SHORTAGE = range(3)
