"""Age replacement under a rate of interest r.

With D(t) = exp(-r t), the loss plus planned r is

    (planned + (failure - planned) integral of D dF) / integral of D S.

Both parts grow with the age, as they do without interest, so the same scan finds the minimum.
"""

import math

import numpy as np

from ..machine.compile import inline
from ..machine.lanes import Lanes, any_lane, maximum, minimum, splat, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..special.elementary import exp, log
from ..state.costs import FAILURE, PLANNED, cost_in
from ..state.nodes import Points, Strip
from ..state.search import Query, Terms
from ..state.steps import Family, Loss

_NODES, _WEIGHTS = (tuple(each.tolist()) for each in np.polynomial.legendre.leggauss(8))
_HORIZON, _MOST_PANELS = 36.0, 400  # the first in units of 1 / r


@inline
def _panel_end(family: Family, points: Points, start: Lanes, rate: float) -> Lanes:
    """Choose a panel's end. Panels are short where most fail, and never long beside 1 / r."""
    if family.log_scale:
        step = maximum(0.75 * points.width, abs(log(start) - points.center) / 3.0)
        first = maximum(
            exp(points.center - 20.0 * points.width), 1e-9 * minimum(points.mean, 1.0 / rate)
        )
        end = where(start > 0.0, start * exp(minimum(step, 1.0)), first)
    else:
        end = start + maximum(0.75 * points.width, abs(start - points.center) / 3.0)
        end = where(start < points.first, minimum(end, points.first), end)
    return minimum(end, start + 4.0 / rate)


@fills(Loss.expect)
def expect(loss: Loss, family: Family, query: Query, strip: Strip, terms: Out[Terms]) -> None:
    """Find the discounted rate, using that the integral of D dF is D F + r times that of D F."""
    tails, points, interest = terms.tails, strip.points, loss.discount
    stop = minimum(maximum(query.x, 0.0), _HORIZON / interest)
    start = length = failed = splat(0.0)
    for _ in range(_MOST_PANELS):
        if not any_lane(start < stop):
            break
        end = minimum(_panel_end(family, points, start, interest), stop)
        for node in range(len(_NODES)):
            age = start + (end - start) * (0.5 + 0.5 * _NODES[node])
            family.tails(family, points, age, tails)
            weight = 0.5 * _WEIGHTS[node] * (end - start) * exp(-interest * age)
            length, failed = length + weight * tails.above, failed + weight * tails.below
        start = end
    family.tails(family, points, splat(0.0), tails)
    life = points.mean if family.log_scale else tails.shortage
    family.tails(family, points, query.x, tails)
    worth, extra = exp(-interest * query.x), cost_in(query, FAILURE) - cost_in(query, PLANNED)
    cost = cost_in(query, PLANNED) + extra * (worth * tails.below + interest * failed)
    per_length = where(start < stop, math.nan, 1.0 / length)
    rate, density = cost * per_length, tails.density / query.stretch
    left = worth * tails.above / interest
    terms.value, terms.floor = rate, cost / minimum(life, length + left)
    slope = worth * (extra * density - rate * tails.above) * per_length
    density_slope = (tails.density_slope - family.log_scale * tails.density) / query.stretch
    turning = (
        extra * density_slope + rate * tails.density - 2.0 * slope * tails.above * query.stretch
    )
    terms.slope = where(query.x < math.inf, slope, 0.0)
    terms.curvature = worth * turning * per_length - interest * slope * query.stretch
