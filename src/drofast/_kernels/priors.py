"""Priors that users give. Each family has its own Jeffreys prior."""

import math

from . import steps
from .machine.compile import kernel
from .machine.lanes import WIDTH, Lanes, lane_numbers, splat, where
from .machine.slots import fills
from .regions import grid_index_below
from .scalars import clip
from .state import Axis, Case, PriorTable, Strip

CHEBYSHEV_TERMS = 16
# The other marks of an axis are kept for the ball and for `Axis.explodes`.
MOST_MARKS = WIDTH - 5


@kernel
def _log_density(table: PriorTable, value: float) -> float:
    breaks = table.breaks
    low, high = 0, len(breaks) - 1
    slack = 1e-14 * abs(value)
    if not breaks[low] - slack <= value <= breaks[high] + slack:
        return -math.inf
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if breaks[middle] <= value else (low, middle)
    t = clip(2.0 * (value - breaks[low]) / (breaks[high] - breaks[low]) - 1.0, -1.0, 1.0)
    last = before = 0.0
    for degree in range(CHEBYSHEV_TERMS - 1, 0, -1):
        coefficient = table.coefficients[low * CHEBYSHEV_TERMS + degree]
        last, before = coefficient + 2.0 * t * last - before, last
    return table.coefficients[low * CHEBYSHEV_TERMS] + t * last - before


@kernel
def _log_densities(axis: Axis, values: Lanes) -> Lanes:
    densities = splat(0.0)
    if len(axis.prior.breaks) == 0 or not axis.stop > axis.start:
        return densities
    density = math.nan
    for lane in range(WIDTH):
        if lane == 0 or values[lane] != values[lane - 1]:
            density = _log_density(axis.prior, values[lane] + axis.origin)
        densities = where(lane_numbers() == lane, density, densities)
    return densities


@fills(steps.prior)
def tabulated(case: Case, strip: Strip) -> None:
    """Independent priors, each from its table."""
    first = _log_densities(case.first, strip.first)
    strip.log_weight += first + _log_densities(case.second, strip.second)


@kernel
def _grid_index(axis: Axis, value: float) -> int:
    return int(grid_index_below(axis, value + 0.5 * axis.step)) if axis.step > 0.0 else 0


@fills(steps.prior)
def on_grid(case: Case, strip: Strip) -> None:
    """One weight per grid point, with the second parameter varying fastest."""
    columns = max(case.second.points, 1)
    log_weights = splat(0.0)
    for lane in range(WIDTH):
        row = _grid_index(case.first, strip.first[lane] + case.origin)
        weight = case.grid_weights[row * columns + _grid_index(case.second, strip.second[lane])]
        log_weights = where(lane_numbers() == lane, math.log(weight), log_weights)
    strip.log_weight += log_weights
