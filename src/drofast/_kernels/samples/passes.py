"""Passes over a sample, sixteen values at a time. NaN is a missing value."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    floor,
    lane_numbers,
    largest,
    maximum,
    splat,
    total,
    where,
)
from ..machine.slots import fills
from ..machine.spans import Span, load, part, store
from ..machine.structs import Out
from ..special.elementary import log
from ..state import codes
from ..state.region import TINY, Region
from ..state.sample import Sample
from ..state.steps import Family


@inline
def padded(values: Span[float], start: int, filler: float) -> Lanes:
    """Return the values from `start` on, in any order, with a filler in the lanes left over."""
    left = len(values) - start
    if left >= WIDTH:
        return load(values, start)
    if len(values) >= WIDTH:
        return where(lane_numbers() >= WIDTH - left, load(values, len(values) - WIDTH), filler)
    lanes = splat(filler)
    for lane in range(left):
        lanes = where(lane_numbers() == lane, values[start + lane], lanes)
    return lanes


@inline
def first_present(values: Span[float]) -> float:
    """Return the first value that is not missing; NaN if there is none."""
    for index in range(len(values)):
        if not math.isnan(values[index]):
            return values[index]
    return math.nan


@inline
def check_size(sample: Sample, region: Region) -> int:
    """Tell whether there are as many observations as unknown parameters."""
    enough = sample.n_obs + sample.n_censored + 1e-9 >= region.first.unknown + region.second.unknown
    return codes.OK if enough else codes.TOO_FEW_OBSERVATIONS


@kernel
def weighted_sum(sample: Sample, origin: float, unit: float, squared: bool) -> float:
    """Return the weighted sum of (value - origin) / unit, or of its square."""
    sums, kept = splat(0.0), sample.kept
    for start in range(0, kept.size, WIDTH):
        terms, counts = (load(kept.values, start) - origin) / unit, load(kept.counts, start)
        sums += where(counts > 0.0, counts * (terms * terms if squared else terms), 0.0)
    return total(sums)


@inline
def per_observation(amount: float, sample: Sample) -> float:
    """Divide by the number of observations, if there are any."""
    return amount / sample.n_obs if sample.n_obs else amount


@inline
def count_and_average(sample: Out[Sample], region: Region) -> int:
    """Set `n_obs`, `exposure` and `center`; refuse infinite values and short samples.

    Summing differences from the first value keeps a constant sample's mean exact.
    """
    values = sample.row
    if sample.is_weighted:
        sample.center = (
            values[0] + weighted_sum(sample, values[0], sample.exposure, False)
            if len(values)
            else 0.0
        )
        return check_size(sample, region) if math.isfinite(sample.center) else codes.NOT_CONVERGED
    if len(values) > 1:  # one plain sum does unless something is missing or infinite
        anchor, sums = values[0], splat(0.0)
        for start in range(0, len(values), WIDTH):
            sums += padded(values, start, anchor) - anchor
        excess = total(sums)
        if math.isfinite(excess):
            sample.n_obs = sample.exposure = len(values)
            sample.center = anchor + excess / len(values)
            return codes.OK
    anchor = first_present(values)
    counts, sums = splat(0.0), splat(0.0)
    for start in range(0, len(values), WIDTH):
        lanes = padded(values, start, math.nan)
        present = lanes == lanes
        counts += where(present, 1.0, 0.0)
        sums += where(present, lanes - anchor, 0.0)
    count, excess = total(counts), total(sums)
    sample.n_obs = sample.exposure = count
    sample.center = anchor + excess / count if count else 0.0
    if math.isfinite(excess):
        return check_size(sample, region)
    for index in range(len(values)):
        if math.isinf(values[index]):
            return codes.INFINITE_VALUE
    return codes.NOT_CONVERGED  # the sum overflowed


@inline
def smallest(values: Span[float]) -> float:
    """Return the least value."""
    negated = splat(-math.inf)
    for start in range(0, len(values), WIDTH):
        negated = maximum(negated, -padded(values, start, math.nan))
    return -largest(negated)


@inline
def _scaled_squares(values: Span[float], center: float, factor: float) -> tuple[float, float]:
    squares, reach = splat(0.0), splat(0.0)
    for start in range(0, len(values), WIDTH):
        distance = maximum(0.0, abs(padded(values, start, math.nan) - center))
        reach = maximum(reach, distance)
        distance *= factor
        squares += distance * distance
    return total(squares), largest(reach)


@inline
def root_mean_square(sample: Sample) -> float:
    """Return the deviations' root mean square, rescaled where squares would overflow or vanish."""
    factor = 1.0
    while True:
        squares, reach = _scaled_squares(sample.row, sample.center, factor)
        if sample.is_weighted and reach > 0.0:
            return reach * math.sqrt(
                weighted_sum(sample, sample.center, reach, True) / sample.n_obs
            )
        if factor != 1.0 or reach == 0.0 or 1e-100 < reach < 1e100:
            return math.sqrt(squares / max(sample.n_obs, 1)) / factor
        factor = 1.0 / max(reach, TINY)


@inline
def mean_excess(sample: Sample) -> float:
    """Return the mean of value - least, which subtracting from a rounded mean would spoil."""
    if sample.is_weighted:
        return per_observation(weighted_sum(sample, sample.least, 1.0, False), sample)
    sums = splat(0.0)
    for start in range(0, len(sample.row), WIDTH):
        sums += maximum(0.0, padded(sample.row, start, math.nan) - sample.least)
    return total(sums) / max(sample.n_obs, 1)


@inline
def check_support(values: Span[float], as_counts: bool) -> int:
    """Tell whether all values are counts; or else positive."""
    for start in range(0, len(values), WIDTH):
        lanes = padded(values, start, 1.0)
        if any_lane((lanes < 0.0) | (lanes > floor(lanes)) if as_counts else lanes <= 0.0):
            return codes.OUTSIDE_SUPPORT
    return codes.OK


@inline
def keep_present(sample: Out[Sample]) -> None:
    """Copy the values that are not missing to `kept`, which may be where they are; point there."""
    values, size = sample.kept.values, 0
    for index in range(len(sample.row)):
        if not math.isnan(sample.row[index]):
            values[size] = sample.row[index]
            size += 1
    store(values, size, splat(1.0))
    sample.row, sample.kept.size = part(values, 0, size), size


@inline
def take_logs(sample: Out[Sample], unit: float) -> None:
    """Replace the kept and the censored values by log(value / unit)."""
    for tally in (sample.kept, sample.limits):
        for start in range(0, tally.size, WIDTH):
            store(tally.values, start, log(load(tally.values, start) / unit))


@fills(Family.summarise)
def read_statistics(region: Region, sample: Out[Sample]) -> int:
    """Read a row of `Statistics`. A family finds the two under the names that it uses."""
    row, limits = sample.row, sample.limits
    sample.n_obs, sample.center, sample.least = row[0], row[1], row[1]
    sample.exposure = row[0]
    sample.spread = sample.mean_excess = sample.log_gap = row[2]
    if len(row) > 3:
        sample.n_censored, limits.size = row[3], row[3] > 0.0
        limits.values[0], limits.counts[0] = sample.least, row[3]
    return check_size(sample, region)
