"""Find the part of a long row that has weight. The likelihood has one peak along a row."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, Mask, any_lane, maximum, minimum, splat, where
from ..machine.structs import Out
from ..special.elementary import log
from ..state.cohort import Cohort
from ..state.steps import Family
from .coordinates import point_value
from .memory import PROBED, get, put

_MOST_ROUNDS = 6
# So far below a row's peak the log-likelihood is negligible, at a first and at a second try.
_DEPTH, _DEEPER = 21.0, 30.0


@inline
def _crossing(inside: Lanes, outside: Lanes, depth: float) -> Lanes:
    """Interpolate, in the logs of two points' depths, where between them this depth is reached.

    That log is concave on every kind of flank, so this errs outward.
    """
    near, far = log(1.0 + inside), log(1.0 + minimum(outside, 1e30))
    return minimum(splat(1.0), (math.log(1.0 + depth) - near) / (far - near))


@kernel
def trim(
    family: Family, low: Lanes, high: Lanes, active: Mask, cohort: Out[Cohort]
) -> tuple[Lanes, Lanes]:
    """Zoom in along `cohort.probe` until the points that have weight span half of the window."""
    line, depth = cohort.probe, _DEEPER if cohort.is_finer else _DEPTH
    line.size = PROBED
    for _ in range(_MOST_ROUNDS):
        spacing = (high - low) * (1.0 / (PROBED - 1))
        for point in range(PROBED):
            put(line.inners, point, low + spacing * point)
            put(line.values, point, point_value(family, cohort.data, low + spacing * point))
        cohort.log_likelihood(line, cohort)
        top = splat(-math.inf)
        for point in range(PROBED):
            top = maximum(top, get(line.log_likelihoods, point))
        first, last = splat(math.inf), splat(-math.inf)
        at_first = before_first = at_last = after_last = previous = splat(0.0)
        for point in range(PROBED):
            drop = top - get(line.log_likelihoods, point)
            has_weight = drop < depth
            is_first = has_weight & (first == math.inf)
            first = where(is_first, float(point), first)
            at_first = where(is_first, drop, at_first)
            before_first = where(is_first, previous, before_first)
            after_last = where(last == point - 1.0, drop, after_last)
            last, at_last = where(has_weight, float(point), last), where(has_weight, drop, at_last)
            previous = drop
        is_resolved = last - first >= 3.0
        left = first - where(is_resolved, _crossing(at_first, before_first, depth), 1.0)
        right = last + where(is_resolved, _crossing(at_last, after_last, depth), 1.0)
        high = where(active & (last < PROBED - 1.0), low + spacing * right, high)
        low = where(active & (first > 0.0), low + spacing * left, low)
        active = active & ~is_resolved & (first <= last)
        if not any_lane(active):
            break
    return low, high
