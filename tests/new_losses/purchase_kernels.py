"""A newsvendor who also pays a price for each unit, as it would stand in `_kernels/losses`."""

from functools import partial

from drofast._kernels.losses import LossSteps
from drofast._kernels.losses.convex import convex_minimiser
from drofast._kernels.losses.custom import first_guess
from drofast._kernels.machine.scalars import clip, round_down
from drofast._kernels.machine.slots import fills
from drofast._kernels.machine.structs import Out
from drofast._kernels.optimisers.newton import plain_step
from drofast._kernels.state import codes
from drofast._kernels.state.costs import cost_in
from drofast._kernels.state.nodes import Strip
from drofast._kernels.state.search import Outcome, Query, Terms
from drofast._kernels.state.steps import Family, Loss, Optimiser

OVERAGE, UNDERAGE, PRICE = range(3)


@fills(Loss.expect)
def expect(loss: Loss, family: Family, query: Query, strip: Strip, terms: Out[Terms]) -> None:
    overage, underage = cost_in(query, OVERAGE), cost_in(query, UNDERAGE)
    tails, price = terms.tails, cost_in(query, PRICE)
    family.tails(family, strip.points, query.x, tails)
    terms.value = overage * tails.leftover + underage * tails.shortage + price * query.x
    terms.slope = overage * tails.below - underage * tails.above + price
    terms.curvature = (overage + underage) * tails.density
    terms.third_derivative = (overage + underage) * tails.density_slope


@fills(Loss.decide_for_constant)
def decide_for_constant(
    loss: Loss, optimiser: Optimiser, constant: float, outcome: Out[Outcome]
) -> int:
    overage, underage, price = loss.costs[OVERAGE], loss.costs[UNDERAGE], loss.costs[PRICE]
    best = constant if underage > price else optimiser.lower
    if optimiser.rounds:
        share = best - round_down(best)
        best = round_down(best) + (share * (overage + underage) > overage + price)
    x = outcome.x = clip(best, optimiser.lower, optimiser.upper)
    outcome.fun = max(overage * (x - constant), underage * (constant - x)) + price * x
    return codes.DEGENERATE


STEPS = LossSteps(
    expect=expect,
    decide_for_constant=decide_for_constant,
    minimiser=partial(
        convex_minimiser, first_guess=first_guess, newton_step=plain_step, tolerance=1e-7
    ),
)
