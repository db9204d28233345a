"""Nodes for the minimax methods."""

import math

from . import steps
from .fixed_rules import lay_points
from .machine.lanes import floor, lane_numbers, where
from .machine.slots import fills
from .nodes import choose_direction, set_parameters
from .state import Case


@fills(steps.decide)
def decide_at_corners(case: Case) -> None:
    """Minimise the worst loss, which is at a corner unless the objective searches further."""
    choose_direction(case)
    lane = lane_numbers()
    first = where(lane == 2.0 * floor(0.5 * lane), case.first.start, case.first.stop)
    second = where(lane < 2.0, case.second.start, case.second.stop)
    strip = case.scratch.strips[0]
    set_parameters(case, strip, first, second)
    strip.log_weight = where(lane < 4.0, 0.0, -math.inf)
    case.strip_count = 1
    steps.normalise(case)
    steps.settle(case)


@fills(steps.decide)
def decide_on_grid(case: Case) -> None:
    """Minimise the worst loss over all points of a grid."""
    lay_points(case)
    steps.normalise(case)
    steps.settle(case)
