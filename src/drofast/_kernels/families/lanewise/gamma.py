"""Gamma(shape, scale), on the values over the largest."""

import math

from ...lanewise.memory import get, put
from ...machine.lanes import Lanes, splat, sqrt, where
from ...machine.slots import fills
from ...machine.spans import Span
from ...machine.structs import Out
from ...special.elementary import exp, log
from ...special.gamma import log_gamma_tail, log_peak
from ...state.cohort import Cohort, Line, Maximum, Observations
from ...state.steps import Family
from .shared import face_moments, set_defaults, sums_about, transform

_MOST_SHAPE = 1e3  # beyond it the terms of the log-likelihood cancel


@fills(Cohort.summarise)
def summarise(family: Family, data: Out[Observations], start: Out[Maximum]) -> None:
    """The sums are those of the exact values and of their logs."""
    set_defaults(data)
    data.origin = log(data.largest)
    transform(False, 1.0 / data.largest, splat(0.0), data)
    data.count, data.first_sum, _ = sums_about(data.exact, splat(0.0))
    logs = splat(0.0)
    for index in range(data.exact.size):
        logs += get(data.exact.counts, index) * log(get(data.exact.values, index))
    data.second_sum = logs
    n_obs, mean, sd = face_moments(data, splat(0.0))
    # Censored values lie somewhat beyond their limits.
    censored = sums_about(data.beyond, splat(0.0))[0]
    share = censored / (censored + n_obs)
    mean, sd = mean + share * sd, sd * (1.0 + 2.0 * share)
    shape = mean * mean / (sd * sd)
    shape = where(shape < _MOST_SHAPE, shape, math.nan)
    start.outer.at, start.outer.width = log(shape), 1.0 / sqrt(n_obs * (1.0 + shape))
    start.inner.at, start.inner.width = log(mean / shape), 1.0 / sqrt(n_obs * shape)


@fills(Cohort.log_exact)
def log_exact(data: Observations, line: Out[Line]) -> None:
    """The line keeps the shape and its `log_peak`, and each point 1 / scale."""
    shape = line.parameter = exp(line.outer)
    line.constant = log_peak(shape)
    log_gamma = (shape - 1.0) * line.outer - shape - line.constant
    common = shape * data.second_sum - data.count * log_gamma
    for point in range(line.size):
        log_scale = get(line.inners, point)
        rate = exp(-log_scale)
        put(line.prepared, point, rate)
        put(line.levels, point, common - data.count * shape * log_scale - data.first_sum * rate)


@fills(Cohort.log_beyond)
def log_beyond(line: Line, at: Lanes, logs: Out[Span[float]]) -> None:
    """The log of Q(shape, value / scale)."""
    for point in range(line.size):
        scaled = at * get(line.prepared, point)
        put(logs, point, log_gamma_tail(line.parameter, scaled, line.constant, True))


STEPS = summarise, log_exact, log_beyond
