"""The coordinate in which optimisers see a decision: from the origin, or on a log scale."""

import math

from .machine.compile import inline
from .scalars import clip
from .state import TINY, Case


@inline
def natural_decision(case: Case, x: float) -> float:
    """What the family and the loss get for the coordinate x."""
    return math.exp(x) if case.log_decisions else x


@inline
def decision_coordinate(case: Case, value: float) -> float:
    """The coordinate of a decision."""
    return math.log(max(value, TINY)) if case.log_decisions else value - case.origin


@inline
def set_bounds(case: Case, lower: float, upper: float) -> None:
    """Confine the optimiser to [lower, upper]."""
    case.x_low, case.x_high = decision_coordinate(case, lower), decision_coordinate(case, upper)


@inline
def decision(case: Case, lower: float, upper: float) -> float:
    """The decision at `case.x`; a bound that binds is returned exactly."""
    if case.x <= case.x_low:
        return max(lower, 0.0) if case.log_decisions else lower
    if case.x >= case.x_high:
        return upper
    return clip(case.origin + natural_decision(case, case.x), lower, upper)


@inline
def spread_at(case: Case, x: float) -> float:
    """The length against which an error in the coordinate x is judged."""
    return max(min(case.node_width, 1.0) if case.log_decisions else case.node_width, 1e-4 * abs(x))
