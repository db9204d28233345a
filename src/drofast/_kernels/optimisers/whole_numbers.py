"""Whole-number decisions."""

import math

from ..machine.compile import inline
from ..machine.lanes import WIDTH
from ..machine.scalars import clip, round_down
from ..machine.slots import fills
from ..machine.structs import Out
from ..state import codes
from ..state.nodes import Nodes
from ..state.search import Evaluation, Outcome, Ranges, Search
from ..state.steps import Instance, Optimiser
from .decisions import decision, decision_coordinate, set_bounds, starting_point, value_at

_MOST_STEPS = 2000


@inline
def _is_least_count(at: Evaluation) -> bool:
    """Tell whether the objective fell to this count, and does not fall to the next."""
    return at.slope >= 0.0 > at.slope - (at.curvature - at.third_derivative)


@fills(Optimiser.minimise)
def search_counts(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Return the least count from which a convex objective no longer falls.

    With counts for outcomes the objective is linear between them, and its slope at one is the
    step to the next.
    """
    last = search.last
    falling, rising = clip(0.0, search.low, search.high) - 1.0, search.high
    falling_value = rising_value = math.nan
    x = max(round_down(starting_point(instance, nodes, search) + 0.5), falling + 1.0)
    stride = max(round_down(nodes.mixture.width), 1.0)
    for attempt in range(_MOST_STEPS):
        value = value_at(instance, x, nodes, search)
        if math.isnan(last.slope):
            break
        if not instance.method.worst_case:  # the neighbours' slopes follow from the differences
            if _is_least_count(last):
                search.x = x
                return
            if last.slope < 0.0 <= last.slope + last.curvature and x < search.high:
                search.x, last.value = x + 1.0, value + last.slope
                return
        if last.slope >= 0.0 or x == search.high:
            rising, rising_value = x, value
        else:
            falling, falling_value = x, value
        if rising - falling <= max(1.0, 1e-15 * falling) and not math.isnan(rising_value):
            # A worst case can pass from one node to another between the two.
            is_earlier = falling_value < rising_value * (1.0 - 1e-13)
            search.x = falling if is_earlier else rising
            if search.x != x:
                value_at(instance, search.x, nodes, search)
            return
        step = instance.optimiser.newton_step(instance.loss, instance.family, last)
        target = round_down(x + step) + 1.0
        if math.isnan(rising_value):
            if not (attempt < 6 and target < x + stride):
                target, stride = x + stride, max(4.0 * stride, x if attempt > 6 else 0.0)
        elif attempt >= 6 or not falling <= target <= rising + 1.0:
            wide = rising > 100.0 * (abs(falling) + 2.0)
            middle = (
                math.sqrt(abs(falling) + 2.0) * math.sqrt(rising)
                if wide
                else 0.5 * (falling + rising)
            )
            target = round_down(middle)
        x = clip(target, falling + 1.0, rising if math.isnan(rising_value) else rising - 1.0)
    search.fault = codes.NOT_CONVERGED


@fills(Optimiser.narrow)
def narrow_counts(
    instance: Instance, low: float, high: float, nodes: Out[Nodes], search: Out[Search]
) -> None:
    """Find a local minimum among the counts in [low, high], by bisection on the next step."""
    last = search.last
    while high - low > max(0.5, 1e-15 * high):
        middle = round_down(0.5 * (low + high))
        if instance.method.worst_case:  # the slope is only that of the node that is worst here
            falls = value_at(instance, middle + 1.0, nodes, search) < value_at(
                instance, middle, nodes, search
            )
        else:
            value_at(instance, middle, nodes, search)
            if _is_least_count(last):
                search.x = middle
                return
            falls = last.slope < 0.0
        if falls:
            low = max(middle + 1.0, low * (1.0 + 4e-16))
        else:
            high = middle
    search.x = high
    value_at(instance, high, nodes, search)


@fills(Optimiser.round_decision)
def branch_and_bound(
    instance: Instance,
    nodes: Out[Nodes],
    search: Out[Search],
    ranges: Out[Ranges],
    outcome: Out[Outcome],
) -> None:
    """Split the bounds around each fractional minimum that could beat the best whole one.

    For a convex objective that is one evaluation on either side.
    """
    lows, highs = ranges.lows, ranges.highs
    lower, upper, pending = instance.optimiser.lower, instance.optimiser.upper, 0
    x, value = outcome.x, outcome.fun
    outcome.x, outcome.fun = math.nan, math.inf
    for _ in range(_MOST_STEPS):
        below = round_down(x)
        if value < outcome.fun and below == x:
            outcome.x, outcome.fun = x, value
        elif value < outcome.fun and pending + 2 <= WIDTH:
            lows[pending], highs[pending] = below + 1.0, upper
            lows[pending + 1], highs[pending + 1] = lower, below
            pending += 2
        elif value < outcome.fun:
            break
        if pending == 0:
            return
        pending -= 1
        lower, upper = lows[pending], highs[pending]
        if upper <= 0.0 and instance.loss.is_rate:
            value = math.inf
            continue
        set_bounds(instance, lower, upper, search)
        start = clip(decision_coordinate(instance, x), search.low, search.high)
        search.x = start if math.isfinite(start) else math.nan
        instance.rule.settle(instance, nodes, search)
        if nodes.fault or search.fault:
            return
        x, value = decision(instance, search, lower, upper), search.last.value
    search.fault = codes.NOT_CONVERGED
