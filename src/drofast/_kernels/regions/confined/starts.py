"""Where to start climbing: points scattered over the safe region, and scans along the axes."""

import math

from ...machine.compile import inline, kernel
from ...machine.lanes import (
    WIDTH,
    Lanes,
    first_lane,
    floor,
    from_tuple,
    lane_numbers,
    largest,
    maximum,
    splat,
    sqrt,
    where,
)
from ...machine.scalars import clip
from ...machine.spans import Span, load, scratch, store
from ...machine.structs import Out
from ...state.nodes import Probe
from ...state.region import Axis, Region
from ...state.sample import Sample
from ...state.steps import Family
from ..coordinates import coordinate, coordinates_of, value_at
from .log_likelihoods import limits_of, log_likelihoods_along, safe_values, within

# Multiples of these fill a square evenly.
_STRIDES = (0.7548776662466927, 0.5698402909980532)
_OFFSETS = tuple(sign * 4.0**power for sign in (-1, 1) for power in range(-3, 5))
_MOST_SCANS = 60


@inline
def _suggest_sizes(sample: Sample, sizes: Out[Span[float]]) -> None:
    """List the sizes that parameters often have, twice over so that any rotation can be loaded."""
    mean, sd = sample.pooled_mean, sample.spread
    logged, ratio = math.log(abs(mean)), abs(sd / mean)
    plain = (1.0, 3.0, 0.3, 0.0, mean, sd, sd * sd, 1.0 / mean, logged, ratio, 1.0 / ratio)
    ends = (sample.least - sd, sample.largest + sd, 0.5 * sample.least, mean - sd, mean + sd)
    suggested = from_tuple(plain + ends)
    for start in (0, WIDTH):
        store(sizes, start, where(abs(suggested) < math.inf, suggested, 1.0))


@kernel
def _trials(axis: Axis, sizes: Span[float], turn: int) -> Lanes:
    """Return trial coordinates across a finite range, and in some turns at the suggested sizes."""
    (least, most), given = limits_of(axis), axis.given
    shares = (lane_numbers() + WIDTH * turn) * _STRIDES[axis.index] + 0.5
    shares -= floor(shares)
    length = given.safe_high - given.safe_low
    if length < math.inf and turn % 4 != axis.index:
        if axis.positive and most - least < 50.0 and turn & 1:
            return least + (most - least) * shares
        return within(coordinates_of(axis, given.safe_low + length * shares), least, most)
    values = load(sizes, turn * axis.index)
    if axis.positive:
        return within(
            coordinates_of(axis, maximum(abs(values), where(values == 0.0, 1e-3, 0.0)))
            + shares
            - 0.5,
            least,
            most,
        )
    return within(values, least, most)


@kernel
def scatter(
    family: Family, sample: Sample, region: Region, probe: Out[Probe]
) -> tuple[Lanes, Lanes, Lanes]:
    """Return each lane's best trial: its two coordinates and its log-likelihood."""
    first, second, sizes = region.first, region.second, scratch(2)
    _suggest_sizes(sample, sizes)
    us, vs, log_likelihoods = splat(0.0), splat(0.0), splat(-math.inf)
    is_bounded = first.given.safe_high + second.given.safe_high < math.inf
    for turn in range(4 if not second.free else 8 if is_bounded else WIDTH):
        u, v = _trials(first, sizes, turn), _trials(second, sizes, turn)
        log_likelihood = log_likelihoods_along(
            family, sample, region, first, u, safe_values(second, v), probe
        )
        better = log_likelihood > log_likelihoods
        us, vs, log_likelihoods = (
            where(better, u, us),
            where(better, v, vs),
            maximum(log_likelihoods, log_likelihood),
        )
    return us, vs, log_likelihoods


@kernel
def _scan(
    family: Family,
    sample: Sample,
    region: Region,
    log_likelihood: float,
    other: Axis,
    axis: Out[Axis],
    probe: Out[Probe],
) -> tuple[float, bool]:
    """Take the best of some steps. Return its log-likelihood, and whether a maximum is near."""
    (least, most), center, before = limits_of(axis), coordinate(axis, axis.estimate), axis.width
    positions = within(center + before * from_tuple(_OFFSETS), least, most)
    log_likelihoods = log_likelihoods_along(
        family, sample, region, axis, positions, splat(other.estimate), probe
    )
    distances, drops, best = (
        abs(positions - center),
        log_likelihood - log_likelihoods,
        largest(log_likelihoods),
    )
    if best > log_likelihood + 0.5:
        axis.width = 0.5 * distances[first_lane(log_likelihoods == best)]
    else:
        near = where(drops < 1.0, distances, 0.0)
        widths = where(near == largest(near), near / sqrt(2.0 * maximum(drops, 0.1)), 0.0)
        axis.width = max(largest(widths), before / 256.0, 1e-14 * abs(center))
    axis.width = min(axis.width, 1.0 if axis.positive else math.inf, most - least)
    if best > log_likelihood:
        axis.estimate = value_at(axis, positions[first_lane(log_likelihoods == best)])
    return max(
        best, log_likelihood
    ), best <= log_likelihood + 0.5 and before / 32.0 < axis.width < 32.0 * before


@kernel
def approach_peak(
    family: Family,
    sample: Sample,
    start: tuple[float, float, float],
    region: Out[Region],
    probe: Out[Probe],
) -> float:
    """Set estimates and widths from a trial point, and return their log-likelihood."""
    first, second, log_likelihood = region.first, region.second, start[2]
    for axis in (first, second):
        if axis.free:
            axis.estimate = value_at(axis, start[axis.index])
            size = 1.0 if axis.positive else sample.spread + 0.01 * abs(axis.estimate) or 1.0
            axis.width = clip(
                0.1 * size,
                0.0,
                axis.given.safe_high - axis.given.safe_low if not axis.positive else 1.0,
            )
    settled = 0
    for turn in range(_MOST_SCANS):
        axis, other = (second, first) if turn & 1 else (first, second)
        is_near = True
        if axis.free:
            log_likelihood, is_near = _scan(
                family, sample, region, log_likelihood, other, axis, probe
            )
        settled = settled + 1 if is_near else 0
        if settled == 2:
            break
    return log_likelihood
