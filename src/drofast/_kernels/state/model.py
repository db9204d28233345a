"""A user's family, of which only the density is known, and perhaps the survival function."""

from __future__ import annotations

from ..machine.slots import with_steps
from ..machine.spans import Column, Span
from ..machine.structs import Out, Struct
from .nodes import Mixture, Points


@with_steps
class Model(Struct):
    """A user's family, whose functions take two rows of parameters and then rows of outcomes."""

    known: Column  # the parameters besides the two axes, in order
    least: float  # the support, as declared
    most: float
    discrete: int
    has_survival: int  # that is worth integrating in place of the density
    of_lives: int  # the loss is a cost rate
    has_outcomes: int  # the loss is averaged over them, and not given in closed form

    def log_densities(self, model: Model, block: Out[Span[float]]) -> None:
        """Replace each outcome by its log density."""

    def log_survivals(self, model: Model, block: Out[Span[float]]) -> None:
        """Replace each by the log of the chance of at least that much."""

    def describe(self, model: Model, points: Points, near: float, mixture: Out[Mixture]) -> None:
        """Find roughly the center and the widths of an even mixture of these distributions."""
