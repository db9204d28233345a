"""overage max(x - Y, 0) + underage max(Y - x, 0). The first cost is the overage."""

import math

from .. import steps
from ..machine.compile import inline
from ..machine.slots import fills
from ..scalars import clip, round_down
from ..state import Case, Strip


@fills(steps.loss)
def loss(case: Case, strip: Strip) -> None:
    """The expected loss and its derivatives."""
    steps.tails(case, strip)
    terms = case.terms
    overage, underage = terms.first_cost, terms.second_cost
    strip.loss = overage * terms.leftover + underage * terms.shortage
    strip.slope = overage * terms.below - underage * terms.above
    if case.tilt != 0.0:
        strip.loss += case.tilt * terms.x
        strip.slope += case.tilt
    terms.curvature = (overage + underage) * terms.density
    terms.bend = (overage + underage) * terms.density_slope


@fills(steps.first_guess)
def first_guess(case: Case) -> float:
    """The critical quantile of one distribution with the mixture's first two moments."""
    both = case.first_cost + case.second_cost
    score = steps.standard_quantile(case, case.second_cost / both, case.first_cost / both)
    return case.mixture_center + score * case.mixture_width


@fills(steps.newton_step)
def quantile_step(case: Case, x: float) -> float:
    """Halley's step on the log of the mixture's smaller tail, which is close to linear."""
    # The upper tail over its target is 1 - slope / overage; the lower, 1 + slope / underage.
    # A density that starts with a jump has the straighter log in its upper tail.
    upper = case.first_cost <= case.second_cost or case.has_kink
    cost = -case.first_cost if upper else case.second_cost
    rate = case.curvature / (cost + case.slope)
    step = -math.log1p(case.slope / cost) / rate
    correction = 0.0 if case.discrete else 0.5 * step * (case.bend / case.curvature - rate)
    if not (cost + case.slope) / cost > 1e-12:
        return math.nan  # the tail is lost to rounding
    return step / (1.0 + correction) if abs(correction) < 0.5 else step


@inline
def _certain_loss(case: Case, x: float) -> float:
    surplus = x - case.constant
    return max(case.first_cost * surplus, -case.second_cost * surplus) + 0.0


@fills(steps.decide_for_constant)
def decide_for_constant(case: Case) -> None:
    """Stock the constant, as far as the bounds allow."""
    case.x = clip(case.constant, case.lower, case.upper)
    if case.whole:
        below = round_down(case.x)
        cheaper_above = _certain_loss(case, below + 1.0) < _certain_loss(case, below)
        case.x = below + 1.0 if below < case.x and cheaper_above else below
    case.value = _certain_loss(case, case.x)
