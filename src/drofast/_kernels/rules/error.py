"""How far the default rule is from the exact integral, judged from the nodes it already has."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, from_tuple, lane_numbers, maximum, minimum, splat, total, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..optimisers.decisions import spread_at
from ..special.quadrature import MASS_ERROR_SHARE, NULL_RULES
from ..state.nodes import Mixture, Nodes
from ..state.region import TINY
from ..state.search import Search
from ..state.steps import Instance, Rule

_DEGREE_10, _DEGREE_11, _DEGREE_12, _DEGREE_13, _DEGREE_14, _DEGREE_15 = NULL_RULES
# Pairs to extrapolate by: with a margin, and without, for an integrand that is known to be smooth.
CAUTIOUS, FULL = 6, 8


@inline
def extrapolate_decay(early: Lanes, middle: Lanes, late: Lanes, pairs: int) -> Lanes:
    """Return a panel's error, from the sizes of three successive pairs of Legendre coefficients.

    The rule first errs eight pairs after `late`. This goes so many, at the slower of the two decay
    rates seen.
    """
    rate = minimum(maximum(late / (middle + TINY), middle / (early + TINY)), 1.0)
    for _ in range(pairs):
        late *= rate
    return late


@inline
def _pair(terms: Lanes, even: tuple[float, ...], odd: tuple[float, ...]) -> float:
    return abs(total(terms * from_tuple(even))) + abs(total(terms * from_tuple(odd)))


@kernel
def error_of_sum(terms: Lanes, pairs: int) -> float:
    """Return the error of the sum of one integrand's terms."""
    early, middle = _pair(terms, _DEGREE_10, _DEGREE_11), _pair(terms, _DEGREE_12, _DEGREE_13)
    late = max(_pair(terms, _DEGREE_14, _DEGREE_15) - 4e-15 * total(abs(terms)), 0.0)
    return extrapolate_decay(splat(early), splat(middle), splat(late), pairs)[0]


@inline
def _panel_error(mass: Lanes, loss: Lanes, slope: Lanes) -> float:
    return (
        error_of_sum(mass * MASS_ERROR_SHARE, CAUTIOUS)
        + error_of_sum(loss, CAUTIOUS)
        + error_of_sum(slope, CAUTIOUS)
    )


@inline
def slope_scale(instance: Instance, mixture: Mixture, search: Search) -> float:
    """Return the factor from an error in the slope to one in the decision, in spreads, or zero."""
    if (
        instance.family.discrete
        or instance.loss.is_users
        or not search.low < search.x < search.high
    ):
        return 0.0
    last, spread = search.last, spread_at(instance.optimiser, mixture, search.x)
    return 1.0 / max(abs(last.curvature) * spread, 1e-200 * abs(last.value) / last.stretch)


@inline
def _can_be_halved(low: float, high: float) -> bool:
    return high - low > 1e-14 * max(abs(low), abs(high))


@fills(Rule.measure_error)
def measure_error(instance: Instance, search: Search, nodes: Out[Nodes]) -> float:
    """Return the objective's relative error, plus the decision's error in spreads."""
    last, panels, panel_count = search.last, nodes.progress.panels, nodes.progress.panel_count
    size = splat(0.0)  # a user's loss can be negative, and zero at its best
    for index in range(nodes.count):
        strip = nodes.strips[index]
        size += where(strip.weight > 0.0, strip.weight * abs(strip.loss), 0.0)
    per_loss = 1.0 / max(total(size), TINY)
    per_slope = slope_scale(instance, nodes.mixture, search)
    for index in range(panel_count):
        panel = panels[index]
        panel.mass = panel.loss = panel.slope = splat(0.0)
        panel.error = panel.strip_error = 0.0

    error = 0.0
    for index in range(nodes.count):
        strip = nodes.strips[index]
        mass = strip.weight
        loss = where(mass > 0.0, mass * (strip.loss - last.value) * per_loss, 0.0)
        slope = where(mass > 0.0, mass * strip.slope * per_slope, 0.0)
        strip.error = (
            _panel_error(mass, loss, slope) if _can_be_halved(strip.low, strip.high) else 0.0
        )
        error += strip.error
        if panel_count:
            panel = panels[strip.panel]
            here = lane_numbers() == strip.row
            panel.mass += where(here, total(mass), 0.0)
            panel.loss += where(here, total(loss), 0.0)
            panel.slope += where(here, total(slope), 0.0)
            panel.strip_error += strip.error
    for index in range(panel_count):
        panel = panels[index]
        if not panel.replaced and _can_be_halved(panel.low, panel.high):
            panel.error = _panel_error(panel.mass, panel.loss, panel.slope)
            error += panel.error
    return error if error == error else math.inf
