"""Rules whose nodes are known in advance: a single point, trapezoids and grids."""

import math

from . import codes, steps
from .machine.compile import inline
from .machine.lanes import WIDTH, any_lane, lane_numbers, minimum, where
from .machine.slots import fills
from .nodes import along_and_across, choose_direction, chord, lay_single_node, set_line, weigh
from .state import TINY, Axis, Case

_LOG_HALF = math.log(0.5)


@inline
def gap_count(axis: Axis) -> int:
    """Number of gaps between the rule's points on this axis."""
    if not axis.stop > axis.start:
        return 0
    if axis.step > 0.0:
        return int((axis.stop - axis.start) / axis.step + 0.5)
    return axis.points - 1


@inline
def _lay_row(case: Case, across: float, log_row: float, gaps: int) -> None:
    along, _ = along_and_across(case)
    start, stop = chord(case, across)
    low, high = along.start, along.stop
    if case.radius > 0.0 and not case.on_grid:
        # Trapezoids follow the ball's chord; a grid only loses the points outside it.
        if not stop > start:
            return
        low, high = start, stop
        log_row += math.log(stop - start)
    gap = (high - low) / max(gaps, 1)
    for first in range(0, gaps + 1, WIDTH):
        index = lane_numbers() + first
        position = minimum(low + index * gap, high)
        inside = (
            (index <= gaps) & (position >= start - 1e-6 * gap) & (position <= stop + 1e-6 * gap)
        )
        end = (index == 0.0) | (index == gaps)
        strip = case.scratch.strips[case.strip_count]
        case.strip_count += 1
        set_line(case, strip, position, across)
        strip.log_weight = where(end, log_row + case.trapezoids * _LOG_HALF, log_row)
        weigh(case, strip)
        strip.log_weight = where(inside, strip.log_weight, -math.inf)


@inline
def lay_points(case: Case) -> None:
    """Lay the tensor product of the rule's points."""
    choose_direction(case)
    along, across = along_and_across(case)
    rows = gap_count(across)
    for row in range(rows + 1):
        value = min(across.start + row * (across.stop - across.start) / max(rows, 1), across.stop)
        end = row == 0 or row == rows
        _lay_row(case, value, case.trapezoids * _LOG_HALF if end else 0.0, gap_count(along))


@inline
def _rests_on_a_pole(case: Case) -> bool:
    """Whether a node at zero, where Jeffreys' prior is infinite, carries weight."""
    for index in range(case.strip_count):
        strip = case.scratch.strips[index]
        at_zero = (strip.first == TINY) | (strip.second == (math.nan if case.discrete else TINY))
        if any_lane(at_zero & (strip.weight > 1e-12)):
            return True
    return False


@fills(steps.decide)
def decide_on_points(case: Case) -> None:
    """Minimise over the nodes of a trapezoid rule or a grid."""
    if case.first.stop > case.first.start or case.second.stop > case.second.start:
        lay_points(case)
        steps.normalise(case)
        if case.jeffreys and _rests_on_a_pole(case):
            case.status = codes.NOT_CONVERGED
    else:
        choose_direction(case)
        lay_single_node(case)
        steps.normalise(case)
    if case.status <= codes.LAST_SUCCESS:
        steps.settle(case)


@fills(steps.decide)
def decide_at_point(case: Case) -> None:
    """Minimise the expected loss at the one point of the domain."""
    choose_direction(case)
    lay_single_node(case)
    steps.normalise(case)
    steps.settle(case)


@fills(steps.settle)
def settle(case: Case) -> None:
    """These nodes are final."""
    case.scans = 1
    steps.minimise(case)
