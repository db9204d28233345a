"""overage max(x - Y, 0) + underage max(Y - x, 0). The first cost is the overage."""

import math

from ..machine.compile import inline
from ..machine.scalars import clip, round_down
from ..machine.slots import fills
from ..machine.structs import Out
from ..optimisers import line_search, newton, whole_numbers
from ..state import codes
from ..state.nodes import Nodes, Strip
from ..state.pivots import Memo
from ..state.search import Evaluation, Outcome, Query, Terms
from ..state.steps import Family, Loss, Optimiser
from . import AT_A_KINK, BY_VALUES, Approach, LossSteps, Minimiser


@fills(Loss.expect)
def expect(loss: Loss, family: Family, query: Query, strip: Strip, terms: Out[Terms]) -> None:
    """The expected loss and its derivatives."""
    tails, overage, underage = terms.tails, query.first_cost, query.second_cost
    family.tails(family, strip.points, query.x, tails)
    terms.value = overage * tails.leftover + underage * tails.shortage
    terms.slope = overage * tails.below - underage * tails.above
    if loss.tilt != 0.0:
        terms.value += loss.tilt * query.x
        terms.slope += loss.tilt
    terms.curvature = (overage + underage) * tails.density
    terms.bend = (overage + underage) * tails.density_slope


@fills(Loss.first_guess)
def first_guess(loss: Loss, family: Family, nodes: Nodes, memo: Out[Memo]) -> float:
    """The critical quantile of one distribution with the mixture's first two moments."""
    both = loss.first_cost + loss.second_cost
    score = family.standard_quantile(loss.second_cost / both, loss.first_cost / both, memo)
    return nodes.mixture.center + score * nodes.mixture.width


@fills(Optimiser.newton_step)
def quantile_step(loss: Loss, family: Family, at: Evaluation) -> float:
    """Halley's step on the log of the mixture's smaller tail, which is close to linear."""
    # The upper tail over its target is 1 - slope / overage; the lower, 1 + slope / underage.
    # A density that starts with a jump has the straighter log in its upper tail.
    upper = loss.first_cost <= loss.second_cost or family.has_kink
    cost = -loss.first_cost if upper else loss.second_cost
    rate = at.curvature / (cost + at.slope)
    step = -math.log1p(at.slope / cost) / rate
    correction = 0.0 if family.discrete else 0.5 * step * (at.bend / at.curvature - rate)
    if not (cost + at.slope) / cost > 1e-12:
        return math.nan  # the tail is lost to rounding
    return step / (1.0 + correction) if abs(correction) < 0.5 else step


@inline
def _certain_loss(loss: Loss, surplus: float) -> float:
    return max(loss.first_cost * surplus, -loss.second_cost * surplus) + 0.0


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
    kinked = approach.worst_case or approach.discrete
    if approach.narrow:
        steps = first_guess, line_search.bracket_and_narrow, approach.narrow
        return Minimiser(steps, AT_A_KINK if kinked else BY_VALUES)
    search = whole_numbers.search_counts if approach.discrete else newton.newton
    step = newton.plain_step if approach.worst_case else quantile_step
    tolerance = AT_A_KINK if kinked or approach.has_kink else 2e-4  # which Halley's method cubes
    return Minimiser((first_guess, search, step), tolerance, approach.discrete)


STEPS = LossSteps(expect, decide_for_constant, _minimiser)
