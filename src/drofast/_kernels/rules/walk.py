"""Cover an axis with spans: over the peak, then ever longer ones outward while weight remains."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import largest, where
from ..machine.scalars import clip
from ..machine.spans import load
from ..machine.structs import Out
from ..regions.coordinates import LOWEST_COORDINATE, coordinate
from ..state.nodes import Layout, Walk
from ..state.region import Axis
from ..state.steps import Method

# A normal curve is negligible this many widths out, and sixteen nodes resolve about as many.
_CORE_REACH = 6.8


@kernel
def begin(method: Method, axis: Axis, low: float, high: float, lane: int, walk: Out[Walk]) -> None:
    """Start a walk over the parameter values [low, high], from the peak in one lane."""
    walk.start, walk.stop = coordinate(axis, low), coordinate(axis, high)
    mode, width = walk.stop, 1.0 if axis.positive else math.inf
    if method.weighs_by_likelihood:
        mode, width = coordinate(axis, walk.peak.mode[lane]), walk.peak.width[lane]
    nearest = clip(mode, walk.start, walk.stop)
    width /= max(1.0, abs(mode - nearest) / (4.0 * width))  # a far flank is steeper than the peak
    reach = max(_CORE_REACH * width, 1e-13 * abs(nearest))
    walk.left, walk.core_stop = walk.start, walk.stop
    if nearest - walk.start > 1.15 * reach:
        walk.left = nearest - reach
    if walk.stop - nearest > 1.15 * reach:
        walk.core_stop = nearest + reach
    length = walk.core_stop - walk.left
    walk.right = walk.left
    walk.core_length = length / ((1 if length < 1.2 * reach else 2) + walk.peak.extra_cuts)
    walk.left_step = walk.right_step = reach
    walk.left_log_weight = walk.right_log_weight = walk.best = -math.inf
    walk.right_slope = -1.0


@inline
def _left_log_weight(walk: Walk, axis: Axis) -> float:
    return walk.left_log_weight + (walk.core_stop - walk.left if axis.vanishes else 0.0)


@inline
def _right_log_weight(walk: Walk, axis: Axis) -> float:
    """Return the log weight to allow for on the right, where loss and weight may still grow."""
    if not axis.positive:
        return walk.right_log_weight
    ahead = clip(walk.right_slope + 1.0, 0.0, 2.0) * (walk.stop - walk.right)
    return walk.right_log_weight + (walk.right - walk.core_stop) + ahead


@kernel
def advance(layout: Layout, axis: Axis, walk: Out[Walk]) -> bool:
    """Choose the next span, `walk.low` to `walk.high`; False when none is left.

    A side ends where its log weight is negligible and no mark lies further out.
    """
    marks = load(walk.marks, 0)
    negligible = max(walk.best, layout.best) - layout.cutoff
    if walk.right < walk.stop:
        mark = -largest(where(marks > walk.right, -marks, -math.inf))
        in_core = walk.right < walk.core_stop
        rising = walk.right_log_weight >= walk.best > -math.inf
        if in_core or rising or mark < math.inf or not _right_log_weight(walk, axis) < negligible:
            end = walk.right + (walk.core_length if in_core else walk.right_step)
            if in_core and end > walk.core_stop - 0.1 * walk.core_length:
                end = walk.core_stop
            walk.low, walk.high = walk.right, min(end, mark, walk.stop)
            walk.right = walk.high
            if walk.high == end and not in_core:
                walk.right_step *= 2.0
            return True
    if walk.left > walk.start:
        mark = largest(where(marks < walk.left, marks, -math.inf))
        rising = walk.left_log_weight >= walk.best > -math.inf
        if rising or mark > -math.inf or not _left_log_weight(walk, axis) < negligible:
            end = walk.left - walk.left_step
            walk.low, walk.high = max(end, mark, walk.start), walk.left
            walk.left = walk.low
            if walk.low == end:
                walk.left_step *= 2.0
            return True
    return False


@inline
def report(low_log_weight: float, high_log_weight: float, best: float, walk: Out[Walk]) -> None:
    """Take note of the log weights found at the ends of the last span, and at its best."""
    # A span that a mark cut short has small weights without being far out.
    shortening = walk.core_length / (walk.high - walk.low)
    lift = math.log(shortening) if shortening > 2.0 else 0.0
    if walk.low == walk.left:
        walk.left_log_weight = low_log_weight + lift
    if walk.high == walk.right:
        walk.right_log_weight, rise = high_log_weight + lift, high_log_weight - low_log_weight
        walk.right_slope = rise / (walk.high - walk.low) if high_log_weight > -math.inf else -1.0
    walk.best = max(walk.best, best + lift)


@inline
def diverged(layout: Layout, axis: Axis, walk: Walk) -> bool:
    """Tell whether weight remains all the way down to zero, so that the integral is infinite."""
    at_zero = bool(axis.positive) and walk.left <= LOWEST_COORDINATE
    return at_zero and _left_log_weight(walk, axis) > max(walk.best, layout.best) - 20.0
