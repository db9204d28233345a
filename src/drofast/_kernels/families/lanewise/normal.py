"""Normal(mean, sd), on the values less their mean."""

import math

from ...lanewise.memory import get, put
from ...machine.lanes import Lanes, splat, sqrt, where
from ...machine.slots import fills
from ...machine.spans import Span
from ...machine.structs import Out
from ...special import gaussian
from ...special.elementary import exp, log
from ...state.cohort import Cohort, Line, LineTails, Maximum, Observations
from ...state.steps import Family
from .shared import face_moments, put_tails, set_defaults, sums_about, transform

# In sds. Above its ages at entry, a normal whose mean falls without end becomes an exponential.
_REACH = 100.0


@fills(Cohort.summarise)
def summarise(family: Family, data: Out[Observations], start: Out[Maximum]) -> None:
    """Sum the exact values and their squares."""
    set_defaults(data)
    near = log(data.largest) if family.log_scale else data.largest
    if family.log_scale:
        transform(True, splat(1.0), splat(0.0), data)
    n_obs, data.origin, sd = face_moments(data, near)
    transform(False, splat(1.0), data.origin, data)
    data.count, data.first_sum, data.second_sum = sums_about(data.exact, splat(0.0))
    # Censored values lie somewhat beyond their limits.
    censored = sums_about(data.beyond, splat(0.0))[0]
    share = censored / (censored + n_obs)
    sd = where(sd > 1e-100, sd, math.nan) * (1.0 + share)
    data.reach = _REACH * sd
    start.inner.at, start.inner.width = 0.6 * share * sd, sd / sqrt(n_obs)
    start.outer.at, start.outer.width = log(sd), sqrt(0.5 / n_obs)


@fills(Cohort.log_exact)
def log_exact(data: Observations, line: Out[Line]) -> None:
    """Return the log density of an exact value. The line keeps 1 / sd."""
    per_sd = line.parameter = exp(-line.outer)
    common, half = -data.count * line.outer, 0.5 * per_sd * per_sd
    for point in range(line.size):
        mean = get(line.inners, point)
        squares = data.second_sum + mean * (data.count * mean - 2.0 * data.first_sum)
        put(line.log_likelihoods, point, common - half * squares)


@fills(Cohort.log_beyond)
def log_beyond(line: Line, at: Lanes, logs: Out[Span[float]], room: Out[LineTails]) -> None:
    """Return the log of Phi((mean - value) / sd)."""
    for point in range(line.size):
        put(logs, point, gaussian.log_cdf((get(line.inners, point) - at) * line.parameter))


@fills(Cohort.find_tails)
def find_tails(family: Family, line: Line, x: Lanes, at: Lanes, tails: Out[LineTails]) -> None:
    """Find the tails from phi(z) and the smaller tail, with x measured from the origin."""
    per_sd, sd = line.parameter, 1.0 / line.parameter
    for point in range(line.size):
        mean = get(line.inners, point)
        z = (x - mean) * per_sd
        height = gaussian.pdf(z)
        tail = height * gaussian.mills_ratio(abs(z))
        above, density = where(z > 0.0, tail, 1.0 - tail), height * per_sd
        capped = mean - sd * (height - z * above)
        put_tails(point, above, density, -z * density * per_sd, capped, tails)


STEPS = summarise, log_exact, log_beyond, find_tails
