"""NegativeBinomial(mean, dispersion a), with the outer coordinate log(a + offset).

The costly part of the likelihood is the sum over j of N(j) log(1 + a j), where N(j) counts the
values above j. With z = tanh(half the coordinate's change), each of its logs is a constant plus
log(1 + s z) - log(1 - z) for some s, so one series in z serves for all.
"""

import math

from ...lanewise.memory import get, put
from ...machine.compile import inline, kernel
from ...machine.lanes import WIDTH, Lanes, any_lane, largest, maximum, splat, sqrt, where
from ...machine.slots import fills
from ...machine.spans import Span
from ...machine.structs import Out
from ...special.elementary import exp, log, log1p
from ...state.cohort import MOST_COUNT, TAYLOR_TERMS, Cohort, Line, Maximum, Observations
from ...state.steps import Family
from ..negative_binomial import log_at_least
from .poisson import read_counts
from .shared import add_powers, clear_series, sum_series

_RADIUS = 0.34  # of z times the largest s; its 27th power is negligible
_REACH = math.log(100.0)  # a few counts among zeros are also explained by a huge mean


@kernel
def _count_above(is_usual: Lanes, data: Out[Observations]) -> None:
    """Fill the histogram of the lanes whose values fit into it."""
    exact, histogram = data.exact, data.histogram
    size = data.histogram_size = int(largest(where(is_usual > 0.0, data.largest, 0.0)))
    for count in range(size):
        put(histogram, count, splat(0.0))
    for index in range(exact.size):
        for lane in range(WIDTH):
            value = int(exact.values[WIDTH * index + lane] * is_usual[lane])
            if 0 < value <= size:
                histogram[WIDTH * (value - 1) + lane] += exact.counts[WIDTH * index + lane]
    for count in range(size - 2, -1, -1):
        put(histogram, count, get(histogram, count) + get(histogram, count + 1))


@kernel
def _direct_sum(data: Observations, dispersion: Lanes) -> Lanes:
    total = splat(0.0)
    for count in range(1, data.histogram_size):
        above = get(data.histogram, count)
        total += where(above > 0.0, above * log1p(dispersion * count), 0.0)
    return total


@kernel
def _expand(dispersion: Lanes, data: Out[Observations]) -> None:
    """The series is that of the sum's change over z; `shift` is the sum at the center."""
    series, size, steepest = data.series, splat(0.0), splat(1.0)
    series.center, series.shift = dispersion + data.offset, _direct_sum(data, dispersion)
    clear_series(series)
    for count in range(1, data.histogram_size):
        above = get(data.histogram, count)
        slope = where(
            above > 0.0, 2.0 * series.center * count / (1.0 + dispersion * count) - 1.0, 0.0
        )
        add_powers(above * slope, -slope, series)
        size, steepest = size + above, maximum(steepest, slope)
    for power in range(TAYLOR_TERMS):
        put(series.coefficients, power, (get(series.coefficients, power) + size) / (power + 1.0))
    series.radius = _RADIUS / steepest


@inline
def _rising_sum(data: Observations, dispersion: Lanes) -> Lanes:
    series, shifted = data.series, dispersion + data.offset
    z = (shifted - series.center) / (shifted + series.center)
    total, is_far = series.shift + z * sum_series(series, z), abs(z) > series.radius
    return where(is_far, _direct_sum(data, dispersion), total) if any_lane(is_far) else total


@fills(Cohort.summarise)
def summarise(family: Family, data: Out[Observations], start: Out[Maximum]) -> None:
    """Start from the moments."""
    n_obs, mean, sd = read_counts(data)
    is_usual = (n_obs > 0.0) & (data.largest <= MOST_COUNT)
    data.offset, data.reach = 1.0 / maximum(mean, 0.1), splat(_REACH)
    dispersion = maximum(sd * sd / (mean * mean) - 1.0 / mean, 0.0)
    _count_above(where(is_usual, 1.0, 0.0), data)
    _expand(dispersion, data)
    start.inner.at = where(is_usual, 0.0, math.nan)
    start.inner.width = sqrt((1.0 / mean + dispersion) / n_obs)
    start.outer.at, start.outer.width = log(dispersion + data.offset), sqrt(2.0 / n_obs)


@fills(Cohort.log_exact)
def log_exact(data: Observations, line: Out[Line]) -> None:
    """Differences reach just below a dispersion of zero, where the formulas still hold."""
    dispersion = exp(line.outer) - data.offset
    dispersion = line.parameter = where(abs(dispersion) < 1e-40, 1e-40, dispersion)
    common, exponent = _rising_sum(data, dispersion), data.first_sum + data.count / dispersion
    for point in range(line.size):
        at = get(line.inners, point)
        mean = exp(data.origin + at)
        put(line.prepared, point, mean)
        put(line.levels, point, common + data.first_sum * at - exponent * log1p(dispersion * mean))


@fills(Cohort.log_beyond)
def log_beyond(line: Line, at: Lanes, logs: Out[Span[float]]) -> None:
    """The log of P(Y >= value)."""
    for point in range(line.size):
        put(logs, point, log_at_least(at, get(line.prepared, point), line.parameter))


STEPS = summarise, log_exact, log_beyond
