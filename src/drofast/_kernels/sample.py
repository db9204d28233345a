"""Passes over a sample, sixteen values at a time. NaN is a missing value."""

import math

from . import codes
from .machine.compile import inline
from .machine.lanes import (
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
from .machine.structs import Span, load, part, store
from .special.elementary import log
from .state import TINY, Case


@inline
def padded(values: Span[float], start: int, filler: float) -> Lanes:
    """The values from `start` on, in any order, with a filler in the lanes left over."""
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
    """The first value that is not missing; NaN if there is none."""
    for index in range(len(values)):
        if not math.isnan(values[index]):
            return values[index]
    return math.nan


@inline
def count_and_mean(case: Case) -> float:
    """Set `n_obs`, flag infinite values and short samples, and return the mean.

    Summing differences from the first value keeps a constant sample's mean exact.
    """
    values = case.sample
    if len(values) > 1:  # one plain sum does unless something is missing or infinite
        anchor, sums = values[0], splat(0.0)
        for start in range(0, len(values), WIDTH):
            sums += padded(values, start, anchor) - anchor
        excess = total(sums)
        if math.isfinite(excess):
            case.n_obs = len(values)
            return anchor + excess / len(values)
    anchor = first_present(values)
    counts, sums = splat(0.0), splat(0.0)
    for start in range(0, len(values), WIDTH):
        lanes = padded(values, start, math.nan)
        present = lanes == lanes
        counts += where(present, 1.0, 0.0)
        sums += where(present, lanes - anchor, 0.0)
    count, excess = total(counts), total(sums)
    case.n_obs = int(count)
    if not math.isfinite(excess):
        case.status = codes.NOT_CONVERGED  # overflow, unless a value is itself infinite
        for index in range(len(values)):
            if math.isinf(values[index]):
                case.status = codes.INFINITE_VALUE
    elif case.n_obs + case.n_censored < case.first.unknown + case.second.unknown:
        case.status = codes.TOO_FEW_OBSERVATIONS
    return anchor + excess / count if count else 0.0


@inline
def take_statistics(case: Case) -> None:
    """Read a row that holds the sufficient statistics instead of the sample."""
    case.n_obs, case.center, case.spread = int(case.sample[0]), case.sample[1], case.sample[2]
    if case.n_obs < case.first.unknown + case.second.unknown:
        case.status = codes.TOO_FEW_OBSERVATIONS


@inline
def smallest(values: Span[float]) -> float:
    """The least value."""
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
def root_mean_square(values: Span[float], center: float, count: int) -> float:
    """sqrt(mean of (value - center)^2), rescaled where squares would overflow or vanish."""
    factor = 1.0
    while True:
        squares, reach = _scaled_squares(values, center, factor)
        if factor != 1.0 or reach == 0.0 or 1e-100 < reach < 1e100:
            return math.sqrt(squares / max(count, 1)) / factor
        factor = 1.0 / max(reach, TINY)


@inline
def mean_excess(values: Span[float], least: float, count: int) -> float:
    """The mean of value - least, which subtracting from a rounded mean would blur."""
    sums = splat(0.0)
    for start in range(0, len(values), WIDTH):
        sums += maximum(0.0, padded(values, start, math.nan) - least)
    return total(sums) / max(count, 1)


@inline
def check_support(case: Case) -> None:
    """Flag a value that is not a count, or not positive, as the family requires."""
    values = case.sample
    for start in range(0, len(values), WIDTH):
        lanes = padded(values, start, 1.0)
        if any_lane((lanes < 0.0) | (lanes > floor(lanes)) if case.discrete else lanes <= 0.0):
            case.status = codes.OUTSIDE_SUPPORT


@inline
def gather_present(case: Case) -> None:
    """Copy the values that are not missing to `scratch.values`, which may be where they are."""
    kept = 0
    for index in range(len(case.sample)):
        if not math.isnan(case.sample[index]):
            case.scratch.values[kept] = case.sample[index]
            kept += 1
    store(case.scratch.values, kept, splat(1.0))
    case.sample = part(case.scratch.values, 0, kept)


@inline
def take_logs(values: Span[float], count: int, unit: float) -> None:
    """Replace the first `count` values, and up to fifteen more, by log(value / unit)."""
    for start in range(0, count, WIDTH):
        store(values, start, log(load(values, start) / unit))
