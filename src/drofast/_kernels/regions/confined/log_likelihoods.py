"""The likelihood inside the safe region, in coordinates."""

import math

from ...machine.compile import inline, kernel
from ...machine.lanes import Lanes, maximum, minimum
from ...machine.scalars import clip
from ...machine.structs import Out
from ...state.nodes import Probe
from ...state.region import Axis, Region
from ...state.sample import Sample
from ...state.steps import Family
from ..coordinates import coordinate, values_at
from ..likelihood import log_likelihood_at


@inline
def farthest(axis: Axis) -> float:
    """Return the coordinate that stands for an open end."""
    return 200.0 if axis.positive else 1e100


@kernel
def limits_of(axis: Axis) -> tuple[float, float]:
    """Return the coordinates of the safe interval's ends."""
    far, given = farthest(axis), axis.given
    low, high = coordinate(axis, given.safe_low), coordinate(axis, given.safe_high)
    return clip(low, -far, far), clip(high, -far, far)


@inline
def within(values: Lanes, least: float, most: float) -> Lanes:
    """Return the nearest points of a range."""
    return minimum(maximum(values, least), most)


@kernel
def safe_values(axis: Axis, positions: Lanes) -> Lanes:
    """Return the values at coordinates, which rounding never takes outside the safe interval."""
    return within(values_at(axis, positions), axis.given.safe_low, axis.given.safe_high)


@kernel
def log_likelihoods_along(
    family: Family,
    sample: Sample,
    region: Region,
    axis: Axis,
    positions: Lanes,
    others: Lanes,
    probe: Out[Probe],
) -> Lanes:
    """Return log-likelihoods at coordinates of an axis and values of the other; -inf for NaN."""
    values = safe_values(axis, positions)
    return maximum(
        -math.inf, log_likelihood_at(family, sample, region, axis, values, others, probe)
    )
