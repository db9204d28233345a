"""The likelihood along a line of points, from a family's two steps."""

from ..machine.compile import inline
from ..machine.lanes import Lanes, maximum, splat, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..regions.terms import share_failing
from ..special.elementary import log
from ..state.cohort import Cohort, Line
from ..state.region import TINY
from .memory import get, put


@inline
def _add(count: Lanes, log_chance: Lanes, point: int, line: Out[Line]) -> None:
    put(
        line.log_likelihoods,
        point,
        get(line.log_likelihoods, point) + where(count != 0.0, count * log_chance, 0.0),
    )


@fills(Cohort.log_likelihood)
def log_likelihood(line: Out[Line], cohort: Out[Cohort]) -> None:
    """Sum the log-likelihood of the exact values, the censored ones and the intervals."""
    data, lows, highs = cohort.data, cohort.low_logs, cohort.high_logs
    cohort.log_exact(data, line)
    for index in range(0 if data.includes_beyond else data.beyond.size):
        cohort.log_beyond(line, get(data.beyond.values, index), lows, cohort.tails)
        for point in range(line.size):
            _add(get(data.beyond.counts, index), get(lows, point), point, line)
    for index in range(data.between.size):
        low, high = get(data.lows, index), get(data.highs, index)
        cohort.log_beyond(line, where(low == low, low, high), lows, cohort.tails)
        cohort.log_beyond(line, high, highs, cohort.tails)
        for point in range(line.size):
            reached = where(low == low, get(lows, point), splat(0.0))
            failing = maximum(share_failing(reached, get(highs, point)), TINY)
            _add(get(data.between.counts, index), reached + log(failing), point, line)
    cohort.work += line.size * (1 + data.beyond.size + 2 * data.between.size)
