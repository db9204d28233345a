"""A user's loss. Only its values are known, so its slope comes from differences, when asked for."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, any_lane, splat
from ..machine.scalars import clip, round_down
from ..machine.slots import fills
from ..machine.structs import Out
from ..optimisers import line_search
from ..optimisers.decisions import spread_at, value_at
from ..state import codes
from ..state.nodes import Mixture, Nodes, Strip
from ..state.pivots import Memo
from ..state.search import Outcome, Query, Search, Terms
from ..state.steps import Family, Instance, Loss, Optimiser
from . import AT_A_KINK, BY_VALUES, Approach, LossSteps, Minimiser

# Of the differences, in spreads.
_SPACING = 4e-3
# The scan's steps are a quarter width near the outcomes' center, and grow from there.
_SCAN_STEPS, _EVEN_STEPS = 24, 16
_MOST_COUNTS = 200


@fills(Loss.user_expectation)
def in_closed_form(
    loss: Loss, family: Family, query: Query, strip: Strip, x: float, terms: Out[Terms]
) -> Lanes:
    """Return the user's own formula."""
    return loss.user_function(loss, splat(x), strip.points.first, strip.points.second)


@fills(Loss.expect)
def expect(loss: Loss, family: Family, query: Query, strip: Strip, terms: Out[Terms]) -> None:
    """Evaluate the expected loss; with `query.spacing`, also two derivatives."""
    x, h = query.x[0], query.spacing
    slope, curvature = splat(0.0), splat(0.0)
    if h > 0.0:
        for offset, share in ((-2.0, 1.0), (-1.0, -8.0), (1.0, 8.0), (2.0, -1.0)):
            beside = loss.user_expectation(loss, family, query, strip, x + offset * h, terms)
            slope += beside * (share / (12.0 * h))
            if abs(offset) == 1.0:
                curvature += beside
    value = loss.user_expectation(loss, family, query, strip, x, terms)
    if h > 0.0:
        curvature = (curvature - 2.0 * value) / (h * h)
    terms.value, terms.slope, terms.curvature = value, slope, curvature
    undefined = (value != value) | (slope != slope)
    if any_lane(undefined & (strip.weight > 0.0) if query.weighted else undefined):
        terms.undefined = 1


@fills(Loss.first_guess)
def first_guess(loss: Loss, family: Family, nodes: Nodes, memo: Out[Memo]) -> float:
    """Start from a typical outcome."""
    return nodes.mixture.center


@inline
def _next_point(mixture: Mixture, low: float, high: float, x: float) -> float:
    """Pick the scan's next point, from those around the outcomes and across finite bounds."""
    following = high
    for index in range(_SCAN_STEPS, -_SCAN_STEPS - 1, -1):
        point = mixture.center + 2.0 * mixture.width * math.sinh(0.125 * index)
        following = point if x < point < following else following
    for index in range(_EVEN_STEPS if high - low < math.inf else 0):
        point = low + (high - low) * index / _EVEN_STEPS
        following = point if x < point < following else following
    return following


@kernel
def _descend(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    low, high = line_search.bracket(instance, nodes, search)
    instance.optimiser.narrow(instance, low, high, nodes, search)


@kernel
def _scan(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Narrow in on every dip among the scan's points, and follow a fall past either end."""
    lowest, highest = search.low, search.high
    x = lowest if lowest > -math.inf else _next_point(nodes.mixture, lowest, highest, -math.inf)
    before, before_value, value = math.nan, math.inf, value_at(instance, x, nodes, search)
    best, least = x, math.inf
    while not search.terms.undefined:
        after = _next_point(nodes.mixture, lowest, highest, x)
        is_last = after == math.inf or after == x
        after_value = math.inf if is_last else value_at(instance, after, nodes, search)
        if value < before_value and value <= after_value:
            low, high = x if math.isnan(before) else before, x if is_last else after
            if (math.isnan(before) and x > lowest) or (is_last and x < highest):
                search.x = x
                _descend(instance, nodes, search)
            else:
                instance.optimiser.narrow(instance, low, high, nodes, search)
            dip, depth = (search.x, search.last.value) if search.last.value <= value else (x, value)
            if depth < least:
                best, least = dip, depth
        if is_last:
            break
        before, before_value, x, value = x, value, after, after_value
    search.x = best
    value_at(instance, best, nodes, search)


@kernel
def _try_counts(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Try the nearby counts, since a loss that jumps at the outcome has a local minimum at each."""
    best, least, below = search.x, search.last.value, round_down(search.x)
    for x, step in ((below, -1.0), (below + 1.0, 1.0)):
        before = math.inf
        while search.low <= x <= search.high and abs(x - below) < _MOST_COUNTS:
            value = value_at(instance, x, nodes, search)
            if not value < before:
                break
            best, least = (x, value) if value < least else (best, least)
            x, before = x + step, value
    search.x = best
    value_at(instance, best, nodes, search)


@fills(Optimiser.minimise)
def minimise(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Find the minimum from values; then one Newton step, where that is only a polish."""
    if instance.loss.convex or not search.scans:
        _descend(instance, nodes, search)
    else:
        _scan(instance, nodes, search)
    if search.fault or search.terms.undefined or not abs(search.x) < 1e150:
        search.fault = search.fault or codes.NOT_CONVERGED
        return
    if instance.family.discrete:
        _try_counts(instance, nodes, search)
    spread, last = spread_at(instance.optimiser, nodes.mixture, search.x), search.last
    reach = 2.0 * _SPACING * spread
    if instance.optimiser.polishes and search.low + reach < search.x < search.high - reach:
        search.query.spacing = _SPACING * spread
        value_at(instance, search.x, nodes, search)
        search.query.spacing, step = 0.0, -last.slope / last.curvature
        if last.curvature > 0.0 and abs(step) < 1e-5 * spread:
            search.x = clip(search.x + step, search.low, search.high)
    if instance.loss.predicts:
        instance.optimiser.attribute(instance, nodes, search)


@fills(Loss.decide_for_constant)
def decide_for_constant(
    loss: Loss, optimiser: Optimiser, constant: float, outcome: Out[Outcome]
) -> int:
    """Give no decision, since the constant need not be the best decision under this loss."""
    return codes.NO_ESTIMATE


def _minimiser(approach: Approach) -> Minimiser:
    kinked = approach.worst_case or approach.discrete or (approach.has_kink and not approach.narrow)
    steps = minimise, first_guess, approach.narrow or line_search.brent
    return Minimiser(steps, AT_A_KINK if kinked else BY_VALUES)


STEPS = LossSteps(expect=expect, decide_for_constant=decide_for_constant, minimiser=_minimiser)
