"""Ask a model for rows of outcomes at once."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, where
from ..machine.spans import Span, load, part, scratch, store
from ..machine.structs import Out
from ..state.model import Model
from ..state.nodes import Points


@inline
def set_row(block: Out[Span[float]], row: int, outcomes: Lanes) -> None:
    """Write a row of outcomes to a block, after the two rows of parameters."""
    store(block, WIDTH * (row + 2), outcomes)


@inline
def get_row(block: Span[float], row: int) -> Lanes:
    """Read a row of a block: the outcomes that were set, or the results that replaced them."""
    return load(block, WIDTH * (row + 2))


@inline
def evaluate(
    model: Model, points: Points, rows: int, survival: bool, block: Out[Span[float]]
) -> None:
    """Replace the first rows by their log densities, or by their log survivals."""
    store(block, 0, points.first)
    store(block, WIDTH, points.second)
    if survival:
        model.log_survivals(model, part(block, 0, WIDTH * (rows + 2)))
    else:
        model.log_densities(model, part(block, 0, WIDTH * (rows + 2)))


@inline
def on_support(model: Model, outcomes: Lanes, log_densities: Lanes) -> Lanes:
    """Return log densities with minus infinity outside the support, for NaN and at a pole."""
    inside = (outcomes >= model.least) & (outcomes <= model.most)
    return where(inside & (log_densities < math.inf), log_densities, -math.inf)


@kernel
def log_densities_at(model: Model, points: Points, one: Lanes, other: Lanes) -> tuple[Lanes, Lanes]:
    """Evaluate the log densities at two rows of outcomes."""
    block = scratch(4)
    set_row(block, 0, one)
    set_row(block, 1, other)
    evaluate(model, points, 2, False, block)
    return on_support(model, one, get_row(block, 0)), on_support(model, other, get_row(block, 1))
