"""cost |x - Y|, as it would stand in `_kernels/losses`."""

from functools import partial

from drofast._kernels.losses import LossSteps
from drofast._kernels.losses.convex import convex_minimiser
from drofast._kernels.losses.custom import first_guess
from drofast._kernels.machine.scalars import clip
from drofast._kernels.machine.slots import fills
from drofast._kernels.machine.structs import Out
from drofast._kernels.optimisers.newton import plain_step
from drofast._kernels.state import codes
from drofast._kernels.state.costs import cost_in
from drofast._kernels.state.nodes import Strip
from drofast._kernels.state.search import Outcome, Query, Terms
from drofast._kernels.state.steps import Family, Loss, Optimiser


@fills(Loss.expect)
def expect(loss: Loss, family: Family, query: Query, strip: Strip, terms: Out[Terms]) -> None:
    tails, cost = terms.tails, cost_in(query, 0)
    family.tails(family, strip.points, query.x, tails)
    terms.value = cost * (tails.leftover + tails.shortage)
    terms.slope = cost * (tails.below - tails.above)
    terms.curvature = 2.0 * cost * tails.density
    terms.third_derivative = 2.0 * cost * tails.density_slope


@fills(Loss.decide_for_constant)
def decide_for_constant(
    loss: Loss, optimiser: Optimiser, constant: float, outcome: Out[Outcome]
) -> int:
    best = float(round(constant)) if optimiser.rounds else constant
    outcome.x = clip(best, optimiser.lower, optimiser.upper)
    outcome.fun = loss.costs[0] * abs(outcome.x - constant)
    return codes.DEGENERATE


STEPS = LossSteps(
    expect=expect,
    decide_for_constant=decide_for_constant,
    minimiser=partial(
        convex_minimiser, first_guess=first_guess, newton_step=plain_step, tolerance=1e-7
    ),
)
