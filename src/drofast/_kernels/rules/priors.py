"""Priors that users give. Each family has its own Jeffreys prior."""

import math

from ..machine.compile import kernel
from ..machine.lanes import WIDTH, Lanes, lane_numbers, splat, where
from ..machine.scalars import clip
from ..machine.slots import fills
from ..regions.domain import grid_index_below
from ..state.nodes import Points
from ..state.region import Axis, Given, PriorTable, Region
from ..state.steps import Prior

CHEBYSHEV_TERMS = 16
# The other marks of a walk are kept for the ball and for `Axis.diverges`.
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
    if len(axis.given.prior.breaks) == 0 or not axis.stop > axis.start:
        return densities
    density = math.nan
    for lane in range(WIDTH):
        if lane == 0 or values[lane] != values[lane - 1]:
            density = _log_density(axis.given.prior, values[lane] + axis.origin)
        densities = where(lane_numbers() == lane, density, densities)
    return densities


@fills(Prior.log_density)
def tabulated(prior: Prior, region: Region, points: Points) -> Lanes:
    """Return the log density of independent priors, each from its table."""
    return _log_densities(region.first, points.first) + _log_densities(region.second, points.second)


@kernel
def _grid_index(given: Given, value: float) -> int:
    return int(grid_index_below(given, value + 0.5 * given.step)) if given.step > 0.0 else 0


@fills(Prior.log_density)
def on_grid(prior: Prior, region: Region, points: Points) -> Lanes:
    """Look up each grid point's log weight, with the second parameter varying fastest."""
    first, second = region.first, region.second
    columns, log_weights = max(second.given.points, 1), splat(0.0)
    for lane in range(WIDTH):
        row = _grid_index(first.given, points.first[lane] + first.origin)
        weight = prior.grid_weights[row * columns + _grid_index(second.given, points.second[lane])]
        log_weights = where(lane_numbers() == lane, math.log(weight), log_weights)
    return log_weights
