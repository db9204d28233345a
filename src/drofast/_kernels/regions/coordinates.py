"""A positive parameter is handled in its logarithm, in which its likelihood is nearly normal."""

import math

from ..machine.compile import inline
from ..machine.lanes import Lanes, maximum
from ..special.elementary import exp, log
from ..state.region import TINY, Axis, Region
from ..state.steps import Family

LOWEST_COORDINATE = math.log(TINY)


@inline
def inner_and_outer(family: Family, region: Region) -> tuple[Axis, Axis]:
    """Return the location or scale, and the other parameter."""
    first, second = region.first, region.second
    return (second, first) if family.inner_is_second else (first, second)


@inline
def coordinate(axis: Axis, value: float) -> float:
    """Return the coordinate of a parameter value."""
    return math.log(max(value + axis.offset, TINY)) if axis.positive else value


@inline
def coordinates_of(axis: Axis, values: Lanes) -> Lanes:
    """Return the coordinates of parameter values."""
    return log(maximum(values + axis.offset, TINY)) if axis.positive else values


@inline
def value_at(axis: Axis, position: float) -> float:
    """Return the parameter value at a coordinate; exactly zero at the lowest."""
    if not axis.positive:
        return position
    return math.exp(position) - axis.offset if position > coordinate(axis, 0.0) else 0.0


@inline
def values_at(axis: Axis, positions: Lanes) -> Lanes:
    """Return the parameter values at coordinates."""
    return exp(positions) - axis.offset if axis.positive else positions
