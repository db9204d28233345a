"""How far the default rule is from the exact integral, judged from the nodes it already has."""

import math

from . import steps
from .decisions import spread_at
from .machine.compile import inline, kernel
from .machine.lanes import Lanes, from_tuple, lane_numbers, maximum, minimum, splat, total, where
from .machine.slots import fills
from .quadrature import MASS_ERROR_SHARE, NULL_RULES
from .state import TINY, Case

_DEGREE_10, _DEGREE_11, _DEGREE_12, _DEGREE_13, _DEGREE_14, _DEGREE_15 = NULL_RULES


@inline
def extrapolate_decay(early: Lanes, middle: Lanes, late: Lanes) -> Lanes:
    """A panel's error, from the sizes of three successive pairs of Legendre coefficients.

    The rule first errs eight pairs after `late`. Going only six, at the slower of the two decay
    rates seen, leaves a margin.
    """
    rate = minimum(maximum(late / (middle + TINY), middle / (early + TINY)), 1.0)
    cube = rate * rate * rate
    return late * cube * cube


@inline
def _pair(terms: Lanes, even: tuple[float, ...], odd: tuple[float, ...]) -> float:
    return abs(total(terms * from_tuple(even))) + abs(total(terms * from_tuple(odd)))


@kernel
def _panel_error(mass: Lanes, loss: Lanes, slope: Lanes) -> float:
    early, middle, late = splat(0.0), splat(0.0), splat(0.0)
    lane = 0.0
    for terms in (mass * MASS_ERROR_SHARE, loss, slope):
        here = lane_numbers() == lane
        rounding = 4e-15 * total(abs(terms))
        early = where(here, _pair(terms, _DEGREE_10, _DEGREE_11), early)
        middle = where(here, _pair(terms, _DEGREE_12, _DEGREE_13), middle)
        late = where(here, _pair(terms, _DEGREE_14, _DEGREE_15) - rounding, late)
        lane += 1.0
    return total(extrapolate_decay(early, middle, maximum(late, 0.0)))


@inline
def _can_be_halved(low: float, high: float) -> bool:
    return high - low > 1e-14 * max(abs(low), abs(high))


@fills(steps.measure_error)
def measure_error(case: Case) -> float:
    """Error of the objective relative to itself, plus that of the decision in spreads."""
    size = splat(0.0)  # a user's loss can be negative, and zero at its best
    for index in range(case.strip_count):
        strip = case.scratch.strips[index]
        size += where(strip.weight > 0.0, strip.weight * abs(strip.loss), 0.0)
    per_loss = 1.0 / max(total(size), TINY)
    per_slope = 0.0
    if case.x_low < case.x < case.x_high and not case.discrete and not case.user_function:
        per_slope = 1.0 / max(
            abs(case.curvature) * spread_at(case, case.x), 1e-200 * abs(case.value) / case.stretch
        )
    panels = case.scratch.panels
    for index in range(case.panel_count):
        panel = panels[index]
        panel.mass = panel.loss = panel.slope = splat(0.0)
        panel.error = panel.strip_error = 0.0

    error = 0.0
    for index in range(case.strip_count):
        strip = case.scratch.strips[index]
        mass = strip.weight
        loss = where(mass > 0.0, mass * (strip.loss - case.value) * per_loss, 0.0)
        slope = where(mass > 0.0, mass * strip.slope * per_slope, 0.0)
        strip.error = (
            _panel_error(mass, loss, slope) if _can_be_halved(strip.low, strip.high) else 0.0
        )
        error += strip.error
        if case.panel_count:
            panel = panels[strip.panel]
            here = lane_numbers() == strip.row
            panel.mass += where(here, total(mass), 0.0)
            panel.loss += where(here, total(loss), 0.0)
            panel.slope += where(here, total(slope), 0.0)
            panel.strip_error += strip.error
    for index in range(case.panel_count):
        panel = panels[index]
        if not panel.replaced and _can_be_halved(panel.low, panel.high):
            panel.error = _panel_error(panel.mass, panel.loss, panel.slope)
            error += panel.error
    return error if error == error else math.inf
