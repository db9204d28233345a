"""LogLogistic(shape, scale), on the logs of the values over the largest."""

from ...lanewise.memory import get, put
from ...machine.lanes import Lanes, any_lane, maximum, splat, sqrt, where
from ...machine.slots import fills
from ...machine.spans import Span
from ...machine.structs import Out
from ...special.elementary import exp, log, log1p
from ...state.cohort import Cohort, Line, LineTails, Maximum, Observations
from ...state.steps import Family
from .shared import face_moments, general_tails, set_defaults, sums_about, transform


@fills(Cohort.summarise)
def summarise(family: Family, data: Out[Observations], start: Out[Maximum]) -> None:
    """Set the search's start. The family has no sufficient statistics."""
    set_defaults(data)
    data.origin = log(data.largest)
    transform(True, 1.0 / data.largest, splat(0.0), data)
    data.count = sums_about(data.exact, splat(0.0))[0]
    n_obs, mean, sd = face_moments(data, splat(0.0))
    start.inner.at, start.inner.width = mean, sd / sqrt(n_obs)
    start.outer.at, start.outer.width = log(1.6 / sd), 0.85 / sqrt(n_obs)


@fills(Cohort.log_exact)
def log_exact(data: Observations, line: Out[Line]) -> None:
    """Sum of log shape - |t| - 2 log(1 + exp(-|t|)), with one log for many values."""
    shape = line.parameter = exp(line.outer)
    for point in range(line.size):
        log_likelihood, factors = data.count * line.outer, splat(1.0)
        for index in range(data.exact.size):
            distance = shape * abs(get(data.exact.values, index) - get(line.inners, point))
            count, factor = get(data.exact.counts, index), 1.0 + exp(-distance)
            log_likelihood, factors = (
                log_likelihood - count * distance,
                factors * where(count == 1.0, factor, 1.0),
            )
            is_repeated = (count != 1.0) & (count != 0.0)
            if any_lane(is_repeated):
                log_likelihood -= where(is_repeated, 2.0 * count * log(factor), 0.0)
        put(line.log_likelihoods, point, log_likelihood - 2.0 * log(factors))


@fills(Cohort.log_beyond)
def log_beyond(line: Line, at: Lanes, logs: Out[Span[float]], room: Out[LineTails]) -> None:
    """Set the log survival function, -log(1 + exp(t))."""
    for point in range(line.size):
        t = line.parameter * (at - get(line.inners, point))
        put(logs, point, -(maximum(t, 0.0) + log1p(exp(-abs(t)))))


STEPS = summarise, log_exact, log_beyond, general_tails
