"""Optimisers that use only the objective's values: Brent's method and golden section."""

import math

from ..machine.compile import inline, kernel
from ..machine.scalars import clip
from ..machine.slots import fills
from ..machine.structs import Out
from ..state import codes
from ..state.nodes import Nodes
from ..state.search import Search
from ..state.steps import Instance, Optimiser
from .decisions import spread_at, starting_point, value_at

_GOLDEN_SHARE = 0.5 * (3.0 - math.sqrt(5.0))
_MOST_STEPS = 500


@kernel
def bracket(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> tuple[float, float]:
    """Return an interval that holds the minimum of a unimodal objective."""
    x = starting_point(instance, nodes, search)
    value = value_at(instance, x, nodes, search)
    stride = max(0.25 * nodes.mixture.width, spread_at(instance.optimiser, nodes.mixture, x))
    low, high = search.low, search.high
    for direction in (1.0, -1.0):
        for _ in range(_MOST_STEPS):
            trial = clip(x + direction * stride, low, high)
            trial_value = value if trial == x else value_at(instance, trial, nodes, search)
            if not trial_value < value:
                low, high = (low, trial) if direction > 0.0 else (trial, high)
                break
            low, high = (x, high) if direction > 0.0 else (low, x)
            x, value = trial, trial_value
            stride *= 2.0
    return low, high


@inline
def _parabolic_step(
    x: float, value: float, second: float, second_value: float, third: float, third_value: float
) -> float:
    """Return the step from x to the vertex of the parabola through three points; NaN for a line."""
    near = (x - second) * (value - third_value)
    far = (x - third) * (value - second_value)
    return 0.5 * ((x - third) * far - (x - second) * near) / (near - far)


@kernel
def _narrow(
    instance: Instance,
    low: float,
    high: float,
    parabolas: bool,
    nodes: Out[Nodes],
    search: Out[Search],
) -> None:
    """Shrink [low, high] around a minimum until it is four step tolerances wide.

    Golden section, which with `parabolas` becomes Brent's method.
    """
    ends = (low, high)
    x = second = third = low + _GOLDEN_SHARE * (high - low)
    value = second_value = third_value = value_at(instance, x, nodes, search)
    step = step_before = 0.0
    for _ in range(_MOST_STEPS):
        tolerance = instance.optimiser.step_tolerance * spread_at(
            instance.optimiser, nodes.mixture, x
        ) + 4e-16 * abs(x)
        if not max(x - low, high - x) > 2.0 * tolerance:
            break
        larger_side = high - x if high - x > x - low else low - x
        proposal = math.nan
        if parabolas and abs(step_before) > tolerance:
            proposal = _parabolic_step(x, value, second, second_value, third, third_value)
        if abs(proposal) < 0.5 * abs(step_before) and low < x + proposal < high:
            step_before, step = step, proposal
            if min(x + step - low, high - x - step) < 2.0 * tolerance:
                step = math.copysign(tolerance, larger_side)
        else:
            step_before, step = larger_side, _GOLDEN_SHARE * larger_side
        trial = x + math.copysign(max(abs(step), tolerance), step)
        trial_value = value_at(instance, trial, nodes, search)
        if trial_value < value:
            low, high = (x, high) if trial > x else (low, x)
            third, third_value, second, second_value = second, second_value, x, value
            x, value = trial, trial_value
        else:
            low, high = (low, trial) if trial > x else (trial, high)
            if trial_value <= second_value or second == x:
                third, third_value, second, second_value = second, second_value, trial, trial_value
            elif trial_value <= third_value or third in (x, second):
                third, third_value = trial, trial_value
    else:
        search.fault = search.fault or codes.NOT_CONVERGED
    for end in ends:
        if end in (low, high) and value_at(instance, end, nodes, search) <= value:
            x, value = end, search.last.value
    search.x = x
    value_at(instance, x, nodes, search)


@fills(Optimiser.narrow)
def brent(
    instance: Instance, low: float, high: float, nodes: Out[Nodes], search: Out[Search]
) -> None:
    """Narrow a bracket by Brent's method."""
    _narrow(instance, low, high, True, nodes, search)


@fills(Optimiser.narrow)
def golden(
    instance: Instance, low: float, high: float, nodes: Out[Nodes], search: Out[Search]
) -> None:
    """Narrow a bracket by golden section."""
    _narrow(instance, low, high, False, nodes, search)


@fills(Optimiser.minimise)
def bracket_and_narrow(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Minimise a unimodal objective within the bounds."""
    low, high = bracket(instance, nodes, search)
    instance.optimiser.narrow(instance, low, high, nodes, search)
    # A huge objective can be flat to rounding; where it is smooth, its slope gives that away.
    kinked = instance.family.discrete or instance.method.worst_case
    spread, last = spread_at(instance.optimiser, nodes.mixture, search.x), search.last
    smooth = not kinked and search.low < search.x < search.high
    if smooth and abs(last.slope) > 1e-4 * spread * last.curvature > 0.0:
        search.fault = codes.NOT_CONVERGED
