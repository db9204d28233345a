"""The interval of a weighted mean of normal observations."""

import math

from ..machine.compile import kernel
from ..machine.slots import fills
from ..machine.spans import Span, part
from ..machine.structs import Out
from ..samples.batch import claim, find_row, load_settings
from ..samples.passes import first_present
from ..state.pivots import Pivots
from ..state.region import Region
from ..state.worker import Worker
from .pivots import STUDENT_UPPER, normal_upper, quantile


@kernel
def _residual_sd(
    values: Span[float], weights: Span[float], mean: float, mean_weight: float
) -> tuple[float, int]:
    """Return the sd left after regressing the values on the weights, and its degrees of freedom.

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
    degrees_of_freedom = count - 1 - int(uneven)
    return reach * math.sqrt(squares / degrees_of_freedom), degrees_of_freedom


@kernel
def _estimate(
    values: Span[float], weights: Span[float], region: Region, pivots: Out[Pivots]
) -> tuple[float, float]:
    """Return the weighted mean and its interval's half-width; NaN if the sample is too short."""
    anchor = first_present(values)
    count = plain = weight = weighted = squares = 0.0
    for index in range(len(values)):
        if not math.isnan(values[index]):
            count += 1.0
            plain += values[index] - anchor
            weight += weights[index]
            weighted += weights[index] * (values[index] - anchor)
            squares += weights[index] ** 2
    tail = 0.5 * region.first.given.alpha
    if region.second.unknown:
        sd, degrees_of_freedom = _residual_sd(
            values, weights, anchor + plain / count, weight / count
        )
        if degrees_of_freedom < 1:
            return math.nan, math.nan
        reach = sd * quantile(pivots, STUDENT_UPPER, float(degrees_of_freedom), tail)
    else:
        reach = region.second.given.safe_low * normal_upper(pivots, tail)
    return anchor + weighted / weight, reach * math.sqrt(squares) / weight


@fills(Worker.run)
def estimate_instances(worker: Out[Worker]) -> None:
    """Fill in `worker.means`."""
    inputs, means, work = worker.inputs, worker.means, 0
    while True:
        start, stop = claim(worker.queue, work)
        if start >= stop:
            return
        for index in range(start, stop):
            load_settings(inputs, index, worker.instance)
            first, length = find_row(inputs, index)
            work += 1 + (length >> 4)
            means.estimate[index], means.reach[index] = _estimate(
                part(inputs.values, first, length),
                means.weights,
                worker.instance.region,
                worker.fitting.pivots,
            )
