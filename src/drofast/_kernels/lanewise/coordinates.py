"""Between parameters and the coordinates in which this path holds them."""

import math

from ..machine.compile import inline
from ..machine.lanes import Lanes, maximum, splat, where
from ..machine.spans import load
from ..machine.structs import Out
from ..regions.coordinates import inner_and_outer
from ..special.elementary import exp, log
from ..state.cohort import Cases, Observations
from ..state.nodes import Points
from ..state.region import Axis
from ..state.steps import Family, Instance


@inline
def inner_coordinate(axis: Axis, data: Observations, values: Lanes) -> Lanes:
    """Convert values of the inner parameter to its coordinate."""
    return (log(values) if axis.positive else values) - data.origin


@inline
def inner_value(axis: Axis, data: Observations, at: Lanes) -> Lanes:
    """Return the inner parameter at a coordinate."""
    return exp(data.origin + at) if axis.positive else data.origin + at


@inline
def outer_coordinate(axis: Axis, data: Observations, values: Lanes) -> Lanes:
    """Convert values of the outer parameter to its coordinate; zero if the family has none."""
    return log(values + data.offset) if axis.positive else splat(0.0)


@inline
def outer_floor(data: Observations) -> Lanes:
    """Return the coordinate at which the outer parameter is zero."""
    return where(data.offset > 0.0, log(data.offset), -math.inf)


@inline
def outer_value(data: Observations, at: Lanes) -> Lanes:
    """Return the outer parameter at a coordinate; exactly zero at its floor."""
    return where(at <= outer_floor(data), 0.0, maximum(exp(at) - data.offset, 0.0))


@inline
def domain(
    instance: Instance, cases: Cases, data: Observations
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the domain's ends in the inner and the outer coordinate; zero in unused lanes."""
    inner, outer = inner_and_outer(instance.family, instance.region)
    low, high = load(cases.inner.start, 0), load(cases.inner.stop, 0)
    if inner.positive:
        low, high = inner_coordinate(inner, data, low), inner_coordinate(inner, data, high)
    first = outer_coordinate(outer, data, load(cases.outer.start, 0))
    last = outer_coordinate(outer, data, load(cases.outer.stop, 0))
    is_taken = load(cases.taken, 0) > 0.0
    return (
        where(is_taken, low, 0.0),
        where(is_taken, high, 0.0),
        where(is_taken, first, 0.0),
        where(is_taken, last, 0.0),
    )


@inline
def point_value(family: Family, data: Observations, at: Lanes) -> Lanes:
    """Return what `Line.values` holds for an inner coordinate.

    A mean that shifts keeps its origin.
    """
    if family.log_scale or family.discrete or family.has_kink:
        return exp(data.origin + at)
    return at


@inline
def set_points(
    instance: Instance, data: Observations, at: Lanes, outer: Lanes, points: Out[Points]
) -> None:
    """Set the points for the general path's steps, from inner coordinates and outer values."""
    axis = inner_and_outer(instance.family, instance.region)[0]
    inner = at if instance.method.shifts else inner_value(axis, data, at)
    points.first, points.second = (outer, inner) if axis.index else (inner, outer)


@inline
def decides_in_logs(instance: Instance) -> int:
    """Tell whether a decision's coordinate is its log."""
    return instance.family.log_scale or instance.loss.is_rate
