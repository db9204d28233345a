"""Newton's method on the first-order condition, inside a bracket that only shrinks."""

import math

from ..machine.compile import kernel
from ..machine.scalars import clip
from ..machine.slots import fills
from ..machine.structs import Out
from ..state import codes
from ..state.nodes import Nodes
from ..state.search import Evaluation, Search
from ..state.steps import Family, Instance, Loss, Optimiser
from .decisions import spread_at, starting_point, value_at

_MOST_STEPS = 400


@kernel
def descend(
    instance: Instance, x: float, low: float, high: float, nodes: Out[Nodes], search: Out[Search]
) -> None:
    """Find where the slope changes sign in [low, high], or the end that it points to.

    Stops at a step below the tolerance, which it takes without another evaluation; or, at a kink,
    on the better end of the last bracket.
    """
    optimiser, last = instance.optimiser, search.last
    at_low = at_high = x_before = slope_before = math.nan
    low_tried = high_tried = False
    stride = 4.0 * max(nodes.mixture.width, spread_at(optimiser, nodes.mixture, x))
    last_move = move_before = math.inf
    for _ in range(_MOST_STEPS):
        value = value_at(instance, x, nodes, search)
        if math.isnan(last.slope):
            break
        if last.slope > 0.0:
            high, at_high, high_tried = x, value, True
        else:
            low, at_low, low_tried = x, value, True
        spread = spread_at(optimiser, nodes.mixture, x)
        if last.slope == 0.0 or not high - low > 1e-15 * (abs(x) + spread):
            search.x = (
                x
                if last.slope == 0.0
                else low
                if at_low < value
                else high
                if at_high < value
                else x
            )
            if search.x != x:
                value_at(instance, search.x, nodes, search)
            return
        secant = (last.slope - slope_before) / (x - x_before)
        x_before, slope_before = x, last.slope
        if nodes.cuts_at_x and instance.loss.is_rate and secant > 0.0:
            last.curvature = secant  # the nodes' own leave out the density's jump
        step = optimiser.newton_step(instance.loss, instance.family, last)
        if abs(step) <= optimiser.step_tolerance * spread:
            step = clip(x + step, low, high) - x
            search.x = x + step
            if step != 0.0:
                last.value += last.stretch * step * (last.slope + 0.5 * step * last.curvature)
            return

        target = x + step
        if low_tried and high_tried:
            if not (low < target < high and abs(step) < 0.5 * move_before):
                target = 0.5 * low + 0.5 * high
        else:
            if not 0.0 < -step * math.copysign(1.0, last.slope) < stride:
                target = x - math.copysign(stride, last.slope)
                stride *= 4.0
            target = clip(target, low, high)
        last_move, move_before = abs(target - x), last_move
        x = target
    search.fault = codes.NOT_CONVERGED


@fills(Optimiser.minimise)
def newton(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Minimise a convex objective within the bounds."""
    start = starting_point(instance, nodes, search)
    descend(instance, start, search.low, search.high, nodes, search)


@fills(Optimiser.narrow)
def newton_between(
    instance: Instance, low: float, high: float, nodes: Out[Nodes], search: Out[Search]
) -> None:
    """Find a local minimum, starting halfway."""
    descend(instance, 0.5 * low + 0.5 * high, low, high, nodes, search)


@fills(Optimiser.newton_step)
def plain_step(loss: Loss, family: Family, at: Evaluation) -> float:
    """Return -slope / curvature, but go no further than where another node becomes the worst."""
    distance = abs(at.slope) / at.curvature if at.curvature > 0.0 else math.inf
    return -math.copysign(min(distance, at.kink), at.slope)
