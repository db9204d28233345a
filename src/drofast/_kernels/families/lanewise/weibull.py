"""Weibull(shape, scale), on the logs y of the values over the largest.

Apart from intervals a sample enters only through the sum of exp(shape y), a smooth function of the
shape. That is expanded once, about the estimate.
"""

import math

import numpy as np

from ...lanewise.memory import get, put
from ...machine.compile import inline, kernel
from ...machine.lanes import Lanes, any_lane, maximum, minimum, splat, sqrt, where
from ...machine.slots import fills
from ...machine.spans import Span
from ...machine.structs import Out
from ...special.elementary import exp, log
from ...state.cohort import TAYLOR_TERMS, Cohort, Entries, Line, LineTails, Maximum, Observations
from ...state.steps import Family
from .gamma_series import far_beyond, sum_lower_series
from .shared import (
    add_powers,
    clear_series,
    face_moments,
    put_tails,
    set_defaults,
    sum_series,
    sums_about,
    transform,
)

_PER_FACTORIAL = np.array([1.0 / math.factorial(power) for power in range(TAYLOR_TERMS)])
_LAST_EVEN = TAYLOR_TERMS - 2
_MOST_STEPS = 6


@kernel
def _tilted_sums(entries: Entries, shape: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the sums of exp(shape y), of y exp(shape y) and of y^2 exp(shape y)."""
    mass = first = second = splat(0.0)
    for index in range(entries.size):
        y = get(entries.values, index)
        term = get(entries.counts, index) * exp(shape * y)
        mass, first, second = mass + term, first + term * y, second + term * y * y
    return mass, first, second


@kernel
def _start_shape(data: Observations, n_obs: Lanes, sd: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return a shape near the estimate, its log sum and the mean y, with intervals at mid-point."""
    failed = sums_about(data.exact, splat(0.0))[1] + sums_about(data.between, splat(0.0))[1]
    shape = minimum(1.28 / sd, -1.0 / (failed / n_obs))
    size = mean = splat(math.nan)
    active = shape > 0.0
    for _ in range(_MOST_STEPS):
        mass = first = second = splat(0.0)
        for entries in (data.exact, data.beyond, data.between):
            sums = _tilted_sums(entries, shape)
            mass, first, second = mass + sums[0], first + sums[1], second + sums[2]
        own = first / mass
        variance = maximum(second / mass - own * own, 0.0)
        step = (1.0 + shape * (failed / n_obs - own)) / (1.0 + shape * shape * variance)
        step = minimum(maximum(step, -0.7), 0.7)
        change = shape * (exp(step) - 1.0)
        size = where(active, log(mass) + change * (own + 0.5 * change * variance), size)
        mean, shape = (
            where(active, own + change * variance, mean),
            where(active, shape + change, shape),
        )
        active = active & (abs(step) > 0.25)
        if not any_lane(active):
            break
    return shape, size, mean


@kernel
def _expand(data: Out[Observations]) -> None:
    series = data.series
    clear_series(series)
    size = last = splat(0.0)
    for entries in (data.exact, data.beyond):
        for index in range(entries.size):
            y, count = get(entries.values, index), get(entries.counts, index)
            term, distance = count * exp(series.center * y), y - series.shift
            add_powers(term, distance, series)
            cube = distance * distance * distance
            twelfth = (cube * cube) * (cube * cube)
            size, last = size + term, last + abs(term) * twelfth * twelfth
    for power in range(TAYLOR_TERMS):
        put(series.coefficients, power, get(series.coefficients, power) * _PER_FACTORIAL[power])
    # There the last even term is negligible, and so is any value whose later terms are larger.
    negligible = exp(log(1e-11 * size / (last * _PER_FACTORIAL[_LAST_EVEN])) / _LAST_EVEN)
    series.radius = minimum(negligible, 0.6 * series.center)


@inline
def _power_sum(data: Observations, shape: Lanes) -> Lanes:
    series, change = data.series, shape - data.series.center
    total, is_near = (
        sum_series(series, change) * exp(change * series.shift),
        abs(change) < series.radius,
    )
    if any_lane(~is_near & (shape == shape)):
        direct = _tilted_sums(data.exact, shape)[0] + _tilted_sums(data.beyond, shape)[0]
        return where(is_near, total, direct)
    return total


@fills(Cohort.summarise)
def summarise(family: Family, data: Out[Observations], start: Out[Maximum]) -> None:
    """Take the statistics. The first sum is that of the exact values' y."""
    set_defaults(data)
    data.origin, data.includes_beyond = log(data.largest), 1
    transform(True, 1.0 / data.largest, splat(0.0), data)
    data.count, data.first_sum, _ = sums_about(data.exact, splat(0.0))
    n_obs, _, sd = face_moments(data, splat(0.0))
    shape, log_sum, data.series.shift = _start_shape(data, n_obs, sd)
    data.series.center = shape * (1.0 + minimum(2.5 / n_obs, 0.2))  # midway between its limits
    _expand(data)
    start.outer.at, start.outer.width = log(shape), 0.8 / sqrt(n_obs)
    start.inner.at, start.inner.width = (log_sum - log(n_obs)) / shape, 1.0 / (shape * sqrt(n_obs))


@fills(Cohort.log_exact)
def log_exact(data: Observations, line: Out[Line]) -> None:
    """Set the log-likelihood, censored values included. Each point keeps its scale^-shape."""
    shape = line.parameter = exp(line.outer)
    total, common = _power_sum(data, shape), data.count * line.outer + shape * data.first_sum
    for point in range(line.size):
        log_rate = -shape * get(line.inners, point)
        rate = exp(log_rate)
        put(line.prepared, point, rate)
        put(line.log_likelihoods, point, common + data.count * log_rate - total * rate)


@fills(Cohort.log_beyond)
def log_beyond(line: Line, at: Lanes, logs: Out[Span[float]], room: Out[LineTails]) -> None:
    """Set the log survival function, -(value / scale)^shape."""
    power = -exp(line.parameter * at)
    for point in range(line.size):
        put(logs, point, power * get(line.prepared, point))


@fills(Cohort.find_tails)
def find_tails(family: Family, line: Line, x: Lanes, at: Lanes, tails: Out[LineTails]) -> None:
    """Find the tails by E min(Y, x) = mean P(1 / shape, z), with z = (x / scale)^shape."""
    shape, order = line.parameter, 1.0 / line.parameter
    power, far = exp(shape * at), far_beyond(order)
    for point in range(line.size):
        z = power * get(line.prepared, point)
        put(tails.arguments, point, where(z >= far, 0.0, z))
    sum_lower_series(order, line.size, tails)
    for point in range(line.size):
        z, is_near = get(tails.arguments, point), ~(power * get(line.prepared, point) >= far)
        above = where(is_near, exp(-z), 0.0)
        density, mean = shape * z * above, line.mean_factor * get(line.values, point)
        capped = where(is_near, x * above * get(tails.sums, point), mean)
        put_tails(point, above, density, density * shape * (1.0 - z), capped, tails)


STEPS = summarise, log_exact, log_beyond, find_tails
