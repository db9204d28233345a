"""Poisson(mean)."""

from ...lanewise.memory import get, put
from ...machine.compile import inline
from ...machine.lanes import Lanes, splat, sqrt, where
from ...machine.slots import fills
from ...machine.spans import Span
from ...machine.structs import Out
from ...special.elementary import log
from ...state.cohort import Cohort, Line, LineTails, Maximum, Observations
from ...state.steps import Family
from ..poisson import log_at_least
from .shared import face_moments, general_tails, set_defaults, sums_about

# Of a sample's sum; beyond it the terms of the log-likelihood cancel.
_MOST_EVENTS = 1e6


@inline
def read_counts(data: Out[Observations]) -> tuple[Lanes, Lanes, Lanes]:
    """Set the origin, and the exact values' sum; return what `face_moments` does, corrected."""
    set_defaults(data)
    data.count, data.first_sum, _ = sums_about(data.exact, splat(0.0))
    n_obs, mean, sd = face_moments(data, splat(0.0))
    # Censored values lie somewhat beyond their limits.
    censored = sums_about(data.beyond, splat(0.0))[0]
    share = censored / (censored + n_obs)
    is_usual = (mean > 0.0) & (mean * (censored + n_obs) < _MOST_EVENTS)
    mean, sd = mean + share * sd, sd * (1.0 + share)
    data.origin = where(is_usual, log(mean), 0.0)
    return where(is_usual, n_obs, 0.0), mean, sd


@fills(Cohort.summarise)
def summarise(family: Family, data: Out[Observations], start: Out[Maximum]) -> None:
    """Take the statistics, and start the search for the mean at its origin."""
    n_obs, mean, _ = read_counts(data)
    start.inner.at, start.inner.width = splat(0.0), 1.0 / sqrt(n_obs * mean)


@fills(Cohort.log_exact)
def log_exact(data: Observations, line: Out[Line]) -> None:
    """Set the exact values' log-likelihood. The family has no outer parameter."""
    line.parameter = splat(0.0)
    for point in range(line.size):
        at, mean = get(line.inners, point), get(line.values, point)
        put(line.log_likelihoods, point, data.first_sum * at - data.count * mean)


@fills(Cohort.log_beyond)
def log_beyond(line: Line, at: Lanes, logs: Out[Span[float]], room: Out[LineTails]) -> None:
    """Return the log of P(Y >= value)."""
    for point in range(line.size):
        put(logs, point, log_at_least(at, get(line.values, point)))


STEPS = summarise, log_exact, log_beyond, general_tails
