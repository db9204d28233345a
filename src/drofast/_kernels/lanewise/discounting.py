"""The integrals of D F and of D S up to an age, for D(t) = exp(-r t) and every point of a line.

The points share Gauss panels in the log age, which run from the top down until nothing is left.
"""

import numpy as np

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, any_lane, maximum, minimum, splat, where
from ..machine.spans import Span
from ..machine.structs import Out
from ..special.elementary import exp, expm1, log
from ..state.cohort import Cohort, Line
from .memory import get, put

# A coarse rule, whose lines have two points, needs fewer digits.
_ORDERS, _NEGLIGIBLE = (6, 12), (1e-5, 1e-10)
_NODES, _WEIGHTS = np.zeros((2, 2, max(_ORDERS)))
for _kind, _order in enumerate(_ORDERS):
    _NODES[_kind, :_order], _WEIGHTS[_kind, :_order] = np.polynomial.legendre.leggauss(_order)
_HORIZON, _MOST_PANELS = 30.0, 100  # the first in units of 1 / r


@inline
def _panel_length(line: Line, top: Lanes, log_interest: float) -> Lanes:
    """Choose a panel's length, which is short where units fail and where the discount sets in."""
    beyond = abs(top - line.center) - line.length - line.width
    beyond = maximum(where(top > line.center, 0.5 * beyond, 1.5 * beyond), 0.0)
    undiscounted = maximum(-2.0 - log_interest - top, 0.0)
    return minimum(2.0 * line.width + beyond, minimum(2.0 + 2.0 * undiscounted, 12.0))


@kernel
def integrate_discounted(
    interest: float,
    line: Line,
    failed: Out[Span[float]],
    lengths: Out[Span[float]],
    cohort: Out[Cohort],
) -> None:
    """Integrate the discounted failures and times in service; NaN where the panels are too few."""
    kind, logs, origin = int(line.size != 2), cohort.low_logs, cohort.data.origin
    log_interest = log(splat(interest))[0]
    top = minimum(cohort.descent.x, log(splat(_HORIZON / interest)))
    active = top == top
    for point in range(line.size):
        put(failed, point, splat(0.0))
        put(lengths, point, splat(0.0))
    for _ in range(_MOST_PANELS):
        half = where(active, 0.5 * _panel_length(line, top, log_interest), 0.0)
        age = splat(0.0)
        for node in range(_ORDERS[kind] - 1, -1, -1):
            at = top + half * (_NODES[kind, node] - 1.0)
            age = exp(at)
            weight = _WEIGHTS[kind, node] * half * age * exp(-interest * age)
            cohort.log_beyond(line, at - origin, logs, cohort.tails)
            for point in range(line.size):
                loss = weight * expm1(get(logs, point))
                put(failed, point, get(failed, point) - loss)
                put(lengths, point, get(lengths, point) + (weight + loss))
        top -= 2.0 * half
        cohort.work += _ORDERS[kind] * line.size // 2
        # Below the last node F is at most -log S there.
        left = splat(0.0)
        for point in range(line.size):
            left = maximum(
                left, -get(logs, point) * age / minimum(get(failed, point), get(lengths, point))
            )
        active = active & (left > _NEGLIGIBLE[kind])
        if not any_lane(active):
            break
    head = where(active, np.nan, -expm1(-interest * exp(top)) / interest)
    for point in range(line.size):
        put(lengths, point, get(lengths, point) + head)
