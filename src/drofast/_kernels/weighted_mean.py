"""The interval of a weighted mean of normal observations."""

import math

from . import pivots, steps
from .drivers import claim
from .machine.compile import kernel
from .machine.slots import fills
from .machine.structs import Span
from .regions import load_settings, point_at_sample
from .sample import first_present
from .state import Case


@kernel
def _residual_sd(
    values: Span[float], weights: Span[float], mean: float, mean_weight: float
) -> tuple[float, int]:
    """The sd left after regressing the values on the weights, and its degrees of freedom.

    Unlike the sample sd it is independent of the weighted mean, so Student's t is exact.
    """
    count, reach, covariance, variance = 0, 0.0, 0.0, 0.0
    for index in range(len(values)):
        if not math.isnan(values[index]):
            count += 1
            reach = max(reach, abs(values[index] - mean))
            covariance += (weights[index] - mean_weight) * (values[index] - mean)
            variance += (weights[index] - mean_weight) ** 2
    uneven = variance > 1e-24 * count * mean_weight**2
    trend = covariance / variance if uneven else 0.0
    squares = 0.0
    for index in range(len(values)):
        if reach > 0.0 and not math.isnan(values[index]):
            squares += (
                (values[index] - mean - trend * (weights[index] - mean_weight)) / reach
            ) ** 2
    freedom = count - 1 - int(uneven)
    return reach * math.sqrt(squares / freedom), freedom


@kernel
def _estimate(case: Case) -> tuple[float, float]:
    """The weighted mean and the half-width of its interval; NaN if the sample is too short."""
    values, weights = case.sample, case.sample_weights
    anchor = first_present(values)
    count = plain = weight = weighted = squares = 0.0
    for index in range(len(values)):
        if not math.isnan(values[index]):
            count += 1.0
            plain += values[index] - anchor
            weight += weights[index]
            weighted += weights[index] * (values[index] - anchor)
            squares += weights[index] ** 2
    tail = 0.5 * case.first.alpha
    if case.second.unknown:
        sd, freedom = _residual_sd(values, weights, anchor + plain / count, weight / count)
        if freedom < 1:
            return math.nan, math.nan
        reach = sd * pivots.quantile(case, pivots.STUDENT_UPPER, float(freedom), tail)
    else:
        reach = case.second.safe_low * pivots.normal_upper(case, tail)
    return anchor + weighted / weight, reach * math.sqrt(squares) / weight


@fills(steps.run)
def estimate_instances(case: Case) -> None:
    """Write each estimate to `batch.x` and its interval's half-width to `batch.fun`."""
    case.work = 0
    while True:
        start, stop = claim(case)
        if start >= stop:
            return
        for index in range(start, stop):
            case.index = index
            load_settings(case)
            point_at_sample(case)
            case.work += 1 + (len(case.sample) >> 4)
            case.batch.x[index], case.batch.fun[index] = _estimate(case)
