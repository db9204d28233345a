"""Exponential(0, scale). The scale is the outer parameter."""

from ...lanewise.memory import get, put
from ...machine.lanes import Lanes, maximum, minimum, splat, sqrt, where
from ...machine.slots import fills
from ...machine.spans import Span
from ...machine.structs import Out
from ...special.elementary import exp, expm1, log
from ...state.cohort import Cohort, Line, LineTails, Maximum, Observations
from ...state.steps import Family
from .shared import put_tails, set_defaults, sums_about


@fills(Cohort.summarise)
def summarise(family: Family, data: Out[Observations], start: Out[Maximum]) -> None:
    """Take the statistics. The first sum is the time on test, without that of the intervals."""
    set_defaults(data)
    data.origin, data.includes_beyond = splat(0.0), 1
    data.count, time, _ = sums_about(data.exact, splat(0.0))
    for index in range(data.beyond.size):
        time += get(data.beyond.counts, index) * get(data.beyond.values, index)
    inspected, their_time, _ = sums_about(data.between, splat(0.0))
    data.first_sum, n_obs = time, data.count + inspected
    start.outer.at, start.outer.width = log((time + their_time) / n_obs), 1.0 / sqrt(n_obs)


@fills(Cohort.log_exact)
def log_exact(data: Observations, line: Out[Line]) -> None:
    """Set the log-likelihood, censored values included, and keep the rate in the line."""
    line.parameter = exp(-line.outer)
    for point in range(line.size):
        put(line.log_likelihoods, point, -data.count * line.outer - data.first_sum * line.parameter)


@fills(Cohort.log_beyond)
def log_beyond(line: Line, at: Lanes, logs: Out[Span[float]], room: Out[LineTails]) -> None:
    """Set the log survival function, -value / scale."""
    for point in range(line.size):
        put(logs, point, -at * line.parameter)


@fills(Cohort.find_tails)
def find_tails(family: Family, line: Line, x: Lanes, at: Lanes, tails: Out[LineTails]) -> None:
    """Find the tails. Densities are in x itself; a cost rate only falls, and does not read them."""
    rate = line.parameter
    failing = -expm1(-rate * maximum(x, 0.0))
    density, capped = where(x > 0.0, rate * (1.0 - failing), 0.0), failing / rate + minimum(x, 0.0)
    for point in range(line.size):
        put_tails(point, 1.0 - failing, density, -density * rate, capped, tails)


STEPS = summarise, log_exact, log_beyond, find_tails
