"""NegativeBinomial(mean, dispersion a), with the outer coordinate log(a + offset).

The costly part of the likelihood is the sum over j of N(j) log(1 + a j), where N(j) counts the
values above j. With z = tanh(half the coordinate's change), each of its logs is a constant plus
log(1 + s z) - log(1 - z) for some s, so one series in z serves for all.
"""

import math

from ...lanewise.memory import get, put
from ...machine.compile import inline, kernel
from ...machine.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    largest,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from ...machine.slots import fills
from ...machine.spans import Span
from ...machine.structs import Out
from ...special.elementary import exp, log, log1p
from ...state.cohort import MOST_COUNT, TAYLOR_TERMS, Cohort, Line, LineTails, Maximum, Observations
from ...state.steps import Family
from ..negative_binomial import log_at_least
from .poisson import read_counts
from .shared import add_powers, clear_series, put_tails, sum_series, take_general_tails

_MOST_SUMMED = 256.0  # so that no power overflows
_NEGLIGIBLE = 1e-10  # in the log-likelihood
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
    """Expand the sum's change over z as a series. `shift` is the sum at the center."""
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
    # There the last term is negligible, and the later ones fall quickly.
    last = (
        abs(get(series.coefficients, TAYLOR_TERMS - 1)) + size / TAYLOR_TERMS + 1.0
    ) / _NEGLIGIBLE
    series.radius = minimum(exp(-log(last) / TAYLOR_TERMS), 0.6 / steepest)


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
    """Set the log-likelihood. Its formulas hold just below a dispersion of zero, for differences.

    P(Y = j) is P(Y = 0) t^j times a function of a and j, for t = mean / (1 + a mean). Each point
    keeps P(Y = 0), and its t over the line's constant.
    """
    dispersion = exp(line.outer) - data.offset
    dispersion = line.parameter = where(abs(dispersion) < 1e-40, 1e-40, dispersion)
    common, size = _rising_sum(data, dispersion), 1.0 / dispersion
    per_typical = data.offset + maximum(dispersion, 0.0)
    line.constant = 1.0 / per_typical
    for point in range(line.size):
        mean = get(line.values, point)
        growth = log1p(dispersion * mean)
        log_likelihood = (
            data.first_sum * (get(line.inners, point) - growth) - data.count * size * growth
        )
        put(line.log_likelihoods, point, common + log_likelihood)
        put(line.factors, point, exp(-size * growth))
        put(line.prepared, point, mean * per_typical / (1.0 + dispersion * mean))


@kernel
def _sum_below(line: Line, count: Lanes, room: Out[LineTails]) -> Mask:
    """Leave P(Y < count) in `sums` and P(Y = count) in `powers`; return where that was possible."""
    is_small = (count < _MOST_SUMMED) & (line.constant < _MOST_SUMMED)
    count = where(is_small, count, 0.0)
    last, coefficient = int(largest(count)), splat(1.0)
    for j in range(last + 1):
        put(room.coefficients, 2 * j, where(count > j, coefficient, 0.0))
        put(room.coefficients, 2 * j + 1, where(count == j, coefficient, 0.0))
        coefficient *= (1.0 + line.parameter * j) * (line.constant * (1.0 / (j + 1.0)))
    for point in range(line.size):
        t, below, mass = get(line.prepared, point), splat(0.0), splat(0.0)
        for j in range(last, -1, -1):
            below = below * t + get(room.coefficients, 2 * j)
            mass = mass * t + get(room.coefficients, 2 * j + 1)
        put(room.sums, point, below * get(line.factors, point))
        put(room.powers, point, mass * get(line.factors, point))
    return is_small


@fills(Cohort.log_beyond)
def log_beyond(line: Line, at: Lanes, logs: Out[Span[float]], room: Out[LineTails]) -> None:
    """Set the log of P(Y >= value), from the sum below it unless that cancels."""
    is_small = _sum_below(line, at, room)
    for point in range(line.size):
        below = get(room.sums, point)
        log_tail, is_summed = log1p(-below), is_small & (below < 1.0 - 1e-5)
        if any_lane(~is_summed & (below == below)):
            far = log_at_least(at, get(line.values, point), line.parameter)
            log_tail = where(is_summed | (below != below), log_tail, far)
        put(logs, point, log_tail)


@fills(Cohort.find_tails)
def find_tails(family: Family, line: Line, x: Lanes, at: Lanes, tails: Out[LineTails]) -> None:
    """Find the tails by E[Y - mean; Y > x] = (1 + a mean) k P(Y = k), k being the next count."""
    following = x + 1.0
    is_small = _sum_below(line, following, tails)
    step_back = following / ((1.0 + line.parameter * x) * line.constant)
    for point in range(line.size):
        mean, mass = get(line.values, point), get(tails.powers, point)
        above = 1.0 - get(tails.sums, point)
        shortage = (1.0 + line.parameter * mean) * following * mass - (x - mean) * above
        before = mass * step_back / get(line.prepared, point)
        put_tails(point, above, mass, mass - before, mean - shortage, tails)
    if any_lane(~is_small):
        take_general_tails(family, line, x, ~is_small, tails)


STEPS = summarise, log_exact, log_beyond, find_tails
