"""Gamma(shape, scale), on the logs of the values over the largest."""

import math

from ...lanewise.memory import get, put
from ...machine.compile import kernel
from ...machine.lanes import Lanes, any_lane, splat, sqrt, where
from ...machine.slots import fills
from ...machine.spans import Span
from ...machine.structs import Out
from ...special.elementary import exp, log, log1p
from ...special.gamma import log_gamma_tail, log_peak
from ...state.cohort import Cohort, Line, LineTails, Maximum, Observations
from ...state.steps import Family
from .gamma_series import far_beyond, sum_lower_series
from .shared import face_moments, put_tails, set_defaults, sums_about, transform

_CANCELLED = 1e-4
_MOST_SHAPE = 1e3  # beyond it the terms of the log-likelihood cancel


@fills(Cohort.summarise)
def summarise(family: Family, data: Out[Observations], start: Out[Maximum]) -> None:
    """Sum the exact values and their logs."""
    set_defaults(data)
    data.origin = log(data.largest)
    transform(False, 1.0 / data.largest, splat(0.0), data)
    data.count, data.first_sum, _ = sums_about(data.exact, splat(0.0))
    n_obs, mean, sd = face_moments(data, splat(0.0))
    # Censored values lie somewhat beyond their limits.
    censored = sums_about(data.beyond, splat(0.0))[0]
    share = censored / (censored + n_obs)
    mean, sd = mean + share * sd, sd * (1.0 + 2.0 * share)
    shape = mean * mean / (sd * sd)
    shape = where(shape < _MOST_SHAPE, shape, math.nan)
    transform(True, splat(1.0), splat(0.0), data)
    data.second_sum = sums_about(data.exact, splat(0.0))[1]
    start.outer.at, start.outer.width = log(shape), 1.0 / sqrt(n_obs * (1.0 + shape))
    start.inner.at, start.inner.width = log(mean / shape), 1.0 / sqrt(n_obs * shape)


@fills(Cohort.log_exact)
def log_exact(data: Observations, line: Out[Line]) -> None:
    """Set the log-likelihood, keeping the shape, its `log_peak` and each largest / scale."""
    shape = line.parameter = exp(line.outer)
    line.constant = log_peak(shape)
    log_gamma = (shape - 1.0) * line.outer - shape - line.constant
    common = shape * data.second_sum - data.count * log_gamma
    for point in range(line.size):
        log_scale, rate = get(line.inners, point), data.largest / get(line.values, point)
        put(line.prepared, point, rate)
        put(
            line.log_likelihoods,
            point,
            common - data.count * shape * log_scale - data.first_sum * rate,
        )


@kernel
def _lower_tails(line: Line, at: Lanes, room: Out[LineTails]) -> None:
    """Leave z = value / scale, P(shape, z) and z^shape exp(-z) / Gamma(shape + 1) in the room."""
    shape, value, far = line.parameter, exp(at), far_beyond(line.parameter)
    for point in range(line.size):
        z = value * get(line.prepared, point)
        put(room.arguments, point, where(z >= far, 0.0, z))
    sum_lower_series(shape, line.size, room)
    common = line.constant + shape * (1.0 + at - line.outer)
    for point in range(line.size):
        z, is_far = get(room.arguments, point), value * get(line.prepared, point) >= far
        term = where(is_far, 0.0, exp(common - shape * get(line.inners, point) - z))
        put(room.powers, point, term)
        put(room.sums, point, where(is_far, 1.0, term * get(room.sums, point)))


@fills(Cohort.log_beyond)
def log_beyond(line: Line, at: Lanes, logs: Out[Span[float]], room: Out[LineTails]) -> None:
    """Return the log of Q(shape, value / scale), from 1 - P unless that cancels."""
    _lower_tails(line, at, room)
    for point in range(line.size):
        below = get(room.sums, point)
        log_tail, cancels = log1p(-below), below > 1.0 - _CANCELLED
        if any_lane(cancels):
            z = where(cancels, exp(at) * get(line.prepared, point), 0.0)
            log_tail = where(
                cancels, log_gamma_tail(line.parameter, z, line.constant, True), log_tail
            )
        put(logs, point, log_tail)


@fills(Cohort.find_tails)
def find_tails(family: Family, line: Line, x: Lanes, at: Lanes, tails: Out[LineTails]) -> None:
    """Find the tails by E[Y; Y <= x] = mean P(shape + 1, z)."""
    _lower_tails(line, at, tails)
    shape = line.parameter
    for point in range(line.size):
        below, term = get(tails.sums, point), get(tails.powers, point)
        above, density = 1.0 - below, shape * term
        capped = x * above + shape * get(line.values, point) * (below - term)
        density_slope = density * (shape - get(tails.arguments, point))
        put_tails(point, above, density, density_slope, capped, tails)


STEPS = summarise, log_exact, log_beyond, find_tails
