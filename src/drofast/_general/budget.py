"""Many newsvendors under one budget, by a search on its multiplier over the batch solver."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.checks import MOST_COST_RATIO, Floats
from .._call.problem import Answers, Backend, Problem
from .._numpy.instance import Unsolvable
from ..losses import Newsvendor
from ..status import LAST_SUCCESS, Status

_MOST_SOLVES = 200


class _Trial(NamedTuple):
    multiplier: float
    x: Floats
    excess: float  # of the spending over the limit


def _orders_at(backend: Backend, problem: Problem, prices: Floats) -> Floats:
    """Return the decisions if each unit ordered cost this much more."""
    overage, underage = problem.loss._costs().values()
    prices = prices.reshape(problem.shape)
    highest_price = np.maximum(underage - 2 * (overage + underage) / MOST_COST_RATIO, 0.0)
    is_priced_out = prices > highest_price
    upper = np.where(is_priced_out & (problem.lower > -math.inf), problem.lower, problem.upper)
    prices = np.where(is_priced_out, np.where(upper == problem.lower, 0.0, highest_price), prices)
    if problem.method.worst_case:
        return backend(replace(problem, tilt=prices, upper=upper)).x
    # Under a mean, a price is the same as costlier leftovers and cheaper shortages.
    return backend(
        replace(problem, loss=Newsvendor(overage + prices, underage - prices), upper=upper)
    ).x


def _fill_with_whole_units(over: _Trial, under: _Trial, usage: Floats) -> Floats:
    """Spend what is left on the units between the two trials, which are all about equally good."""
    x, left = under.x.copy(), -under.excess
    for item in np.flatnonzero((over.x > under.x) & (usage > 0)):
        units = min(over.x[item] - x[item], (left * (1 + 1e-12)) // usage[item])
        x[item], left = x[item] + units, left - units * usage[item]
    return x


def share_budget(
    backend: Backend,
    problem: Problem,
    free: Answers,
    usage: Floats,
    limit: float,
) -> tuple[Floats, float]:
    """Return the decisions and the multiplier.

    Instances without a decision use none of the budget.
    """
    solved = free.status <= LAST_SUCCESS
    usage = np.where(solved, usage, 0.0)

    def trial(multiplier: float, x: Floats) -> _Trial:
        spent = (usage * x)[solved].sum()
        if math.isnan(spent):
            raise Unsolvable(Status.NOT_CONVERGED)
        return _Trial(multiplier=multiplier, x=x, excess=spent - limit)

    over = trial(0.0, free.x)
    if over.excess <= 0:
        return free.x, 0.0
    underage = np.broadcast_to(problem.loss._costs()["underage"], problem.shape).ravel()
    ceiling = float(np.max(underage[usage > 0] / usage[usage > 0], initial=0.0))
    under = trial(ceiling, _orders_at(backend, problem, ceiling * usage))
    if under.excess > 1e-12 * abs(limit):
        raise Unsolvable(Status.INFEASIBLE)

    # Regula falsi with the Illinois method. The product of the two gaps bounds the loss of mixing.
    tolerance = 1e-13 * float(abs(free.fun[solved]).sum())
    pulls, last_side = [over.excess, under.excess], -1
    for attempt in range(_MOST_SOLVES):
        gap = under.multiplier - over.multiplier
        if gap * min(over.excess, -under.excess) <= tolerance or gap <= 1e-15 * ceiling:
            break
        share = (
            0.5 if attempt % 4 == 0 else min(max(pulls[0] / (pulls[0] - pulls[1]), 1e-3), 1 - 1e-3)
        )
        multiplier = over.multiplier + share * gap
        new = trial(multiplier, _orders_at(backend, problem, multiplier * usage))
        side = int(new.excess <= 0)
        over, under = (over, new) if side else (new, under)
        pulls[side] = new.excess
        pulls[1 - side] *= 0.5 if side == last_side else 1.0
        last_side = side
    share = min(max(-under.excess / (over.excess - under.excess), 0.0), 1.0)
    multiplier = under.multiplier + share * (over.multiplier - under.multiplier)
    if problem.whole:
        return _fill_with_whole_units(over, under, usage), multiplier
    return under.x + share * (over.x - under.x), multiplier
