"""The coordinate in which optimisers see a decision: from the origin, or on a log scale."""

import math

from ..machine.compile import inline
from ..machine.scalars import clip
from ..machine.structs import Out
from ..state.nodes import Mixture, Nodes
from ..state.region import TINY
from ..state.search import Search
from ..state.steps import Instance, Optimiser


@inline
def natural_decision(optimiser: Optimiser, x: float) -> float:
    """Convert the coordinate x to the decision that the family and the loss get."""
    return math.exp(x) if optimiser.log_decisions else x


@inline
def decision_coordinate(instance: Instance, value: float) -> float:
    """Return the coordinate of a decision."""
    if instance.optimiser.log_decisions:
        return math.log(max(value, TINY))
    return value - instance.region.first.origin


@inline
def set_bounds(instance: Instance, lower: float, upper: float, search: Out[Search]) -> None:
    """Confine the optimiser to [lower, upper]."""
    search.low = decision_coordinate(instance, lower)
    search.high = decision_coordinate(instance, upper)


@inline
def decision(instance: Instance, search: Search, lower: float, upper: float) -> float:
    """Return the decision at `search.x`; a bound that binds is returned exactly."""
    optimiser = instance.optimiser
    if search.x <= search.low:
        return max(lower, 0.0) if optimiser.log_decisions else lower
    if search.x >= search.high:
        return upper
    return clip(instance.region.first.origin + natural_decision(optimiser, search.x), lower, upper)


@inline
def spread_at(optimiser: Optimiser, mixture: Mixture, x: float) -> float:
    """Return the length against which an error in the coordinate x is judged."""
    width = mixture.node_width
    if mixture.is_positive:  # so that a decision near zero keeps its digits
        width = clip(abs(x), 1e-4 * width, width)
    return max(min(width, 1.0) if optimiser.log_decisions else width, 1e-4 * abs(x))


@inline
def value_at(instance: Instance, x: float, nodes: Out[Nodes], search: Out[Search]) -> float:
    """Evaluate the objective, and return its value."""
    instance.optimiser.objective(instance, x, nodes, search)
    return search.last.value


@inline
def starting_point(instance: Instance, nodes: Nodes, search: Out[Search]) -> float:
    """Return the last decision found for this instance, or else the loss's guess."""
    x, loss = search.x, instance.loss
    if math.isnan(x):
        x = loss.first_guess(loss, instance.family, nodes, search.score)
    return clip(0.0 if math.isnan(x) else x, search.low, search.high)
