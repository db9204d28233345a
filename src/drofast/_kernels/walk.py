"""Cover an axis with spans: one over the peak, then longer ones outward while weight remains."""

import math

from .coordinates import LOWEST_COORDINATE, coordinate
from .machine.compile import inline, kernel
from .machine.lanes import largest, where
from .machine.structs import load
from .scalars import clip
from .state import Axis, Case, Walk

# Sixteen nodes resolve a normal curve this many widths to either side.
_CORE_REACH = 3.3


@kernel
def begin(case: Case, walk: Walk, axis: Axis, low: float, high: float, lane: int) -> None:
    """Start a walk over the parameter values [low, high], from the peak in one lane."""
    walk.start, walk.stop = coordinate(axis, low), coordinate(axis, high)
    mode, width = walk.stop, 1.0 if axis.positive else math.inf
    if case.weighs_by_likelihood:
        mode, width = coordinate(axis, axis.mode[lane]), axis.width[lane]
    nearest = clip(mode, walk.start, walk.stop)
    width /= max(1.0, abs(mode - nearest) / (4.0 * width))  # a far flank is steeper than the peak
    reach = max(_CORE_REACH * width, 1e-13 * abs(nearest))
    if not walk.stop - walk.start > 2.5 * reach:  # not worth a second span
        walk.left, walk.core_stop = walk.start, walk.stop
    else:
        walk.left = clip(nearest - reach, walk.start, walk.stop - 2.0 * reach)
        walk.core_stop = min(walk.left + 2.0 * reach, walk.stop)
    walk.right, walk.core_length = walk.left, walk.core_stop - walk.left
    walk.left_step = walk.right_step = 2.0 * reach
    walk.left_level = walk.right_level = walk.best = -math.inf


@kernel
def advance(case: Case, walk: Walk, axis: Axis) -> bool:
    """Choose the next span, `walk.low` to `walk.high`; False when none is left.

    A side ends where its log weight is negligible and no mark lies further out.
    """
    marks = load(axis.marks, 0)
    negligible = walk.best - case.cutoff
    if walk.right < walk.stop:
        mark = -largest(where(marks > walk.right, -marks, -math.inf))
        # The loss can grow like a positive parameter does, so its tail is followed further.
        growth = walk.right - walk.core_stop if axis.positive else 0.0
        in_core = walk.right < walk.core_stop
        if in_core or mark < math.inf or not walk.right_level + growth < negligible:
            end = walk.core_stop if in_core else walk.right + walk.right_step
            walk.low, walk.high = walk.right, min(end, mark, walk.stop)
            walk.right = walk.high
            if walk.high == end and not in_core:
                walk.right_step *= 2.0
            return True
    if walk.left > walk.start:
        mark = largest(where(marks < walk.left, marks, -math.inf))
        if mark > -math.inf or not walk.left_level < negligible:
            end = walk.left - walk.left_step
            walk.low, walk.high = max(end, mark, walk.start), walk.left
            walk.left = walk.low
            if walk.low == end:
                walk.left_step *= 2.0
            return True
    return False


@inline
def report(walk: Walk, low_level: float, high_level: float, best: float) -> None:
    """Take note of the log weights found at the ends of the last span, and at its best."""
    # A span that a mark cut short has small weights without being far out.
    shortening = walk.core_length / (walk.high - walk.low)
    lift = math.log(shortening) if shortening > 2.0 else 0.0
    if walk.low == walk.left:
        walk.left_level = low_level + lift
    if walk.high == walk.right:
        walk.right_level = high_level + lift
    walk.best = max(walk.best, best + lift)


@inline
def diverged(case: Case, walk: Walk, axis: Axis) -> bool:
    """Whether weight remains all the way down to zero, as under an improper prior."""
    at_zero = bool(axis.positive) and walk.left <= LOWEST_COORDINATE
    return at_zero and walk.left_level > max(walk.best, case.best) - 20.0
