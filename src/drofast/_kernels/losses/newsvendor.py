"""overage max(x - Y, 0) + underage max(Y - x, 0)."""

import math

from ..machine.compile import inline
from ..machine.scalars import clip, round_down
from ..machine.slots import fills
from ..machine.structs import Out
from ..state import codes
from ..state.costs import OVERAGE, UNDERAGE, cost_in
from ..state.nodes import Nodes, Strip
from ..state.pivots import Memo
from ..state.search import Evaluation, Outcome, Query, Terms
from ..state.steps import Family, Loss, Optimiser
from . import Approach, LossSteps, Minimiser
from .convex import convex_minimiser


@fills(Loss.expect)
def expect(loss: Loss, family: Family, query: Query, strip: Strip, terms: Out[Terms]) -> None:
    """Evaluate the expected loss and its derivatives."""
    tails, overage, underage = terms.tails, cost_in(query, OVERAGE), cost_in(query, UNDERAGE)
    family.tails(family, strip.points, query.x, tails)
    terms.value = overage * tails.leftover + underage * tails.shortage
    terms.slope = overage * tails.below - underage * tails.above
    if loss.tilt != 0.0:
        terms.value += loss.tilt * query.x
        terms.slope += loss.tilt
    terms.curvature = (overage + underage) * tails.density
    terms.third_derivative = (overage + underage) * tails.density_slope


@fills(Loss.first_guess)
def first_guess(loss: Loss, family: Family, nodes: Nodes, memo: Out[Memo]) -> float:
    """Return the critical quantile of one distribution with the mixture's first two moments."""
    both = loss.costs[OVERAGE] + loss.costs[UNDERAGE]
    score = family.standard_quantile(loss.costs[UNDERAGE] / both, loss.costs[OVERAGE] / both, memo)
    return nodes.mixture.center + score * nodes.mixture.width


@fills(Optimiser.newton_step)
def quantile_step(loss: Loss, family: Family, at: Evaluation) -> float:
    """Take Halley's step on the log of the mixture's smaller tail, which is close to linear."""
    # The upper tail over its target is 1 - slope / overage; the lower, 1 + slope / underage.
    # A density that starts with a jump has the straighter log in its upper tail.
    upper = loss.costs[OVERAGE] <= loss.costs[UNDERAGE] or family.has_kink
    cost = -loss.costs[OVERAGE] if upper else loss.costs[UNDERAGE]
    rate = at.curvature / (cost + at.slope)
    step = -math.log1p(at.slope / cost) / rate
    correction = (
        0.0 if family.discrete else 0.5 * step * (at.third_derivative / at.curvature - rate)
    )
    if not (cost + at.slope) / cost > 1e-12:
        return math.nan  # the tail is lost to rounding
    return step / (1.0 + correction) if abs(correction) < 0.5 else step


@inline
def _certain_loss(loss: Loss, surplus: float) -> float:
    return max(loss.costs[OVERAGE] * surplus, -loss.costs[UNDERAGE] * surplus) + 0.0


@fills(Loss.decide_for_constant)
def decide_for_constant(
    loss: Loss, optimiser: Optimiser, constant: float, outcome: Out[Outcome]
) -> int:
    """Stock the constant, as far as the bounds allow."""
    x = clip(constant, optimiser.lower, optimiser.upper)
    if optimiser.rounds:
        below = round_down(x)
        cheaper_above = _certain_loss(loss, below + 1.0 - constant) < _certain_loss(
            loss, below - constant
        )
        x = below + 1.0 if below < x and cheaper_above else below
    outcome.x, outcome.fun = x, _certain_loss(loss, x - constant)
    return codes.DEGENERATE


def _minimiser(approach: Approach) -> Minimiser:
    # Halley's method cubes the tolerance.
    return convex_minimiser(
        approach, first_guess=first_guess, newton_step=quantile_step, tolerance=2e-4
    )


STEPS = LossSteps(expect=expect, decide_for_constant=decide_for_constant, minimiser=_minimiser)
