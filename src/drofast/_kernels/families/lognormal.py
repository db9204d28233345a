"""LogNormal(mu, sigma): the normal family on the logs of the sample."""

import math

import numpy as np

from ..machine.lanes import WIDTH, Lanes, maximum, minimum, splat, where
from ..machine.slots import fills
from ..machine.spans import Span, load
from ..machine.structs import Out
from ..samples.passes import check_support, count_and_average, keep_present, smallest, take_logs
from ..special import gaussian
from ..special.elementary import exp, log
from ..state import codes
from ..state.nodes import Points
from ..state.region import Region
from ..state.sample import Cache, Mark, Sample, Term
from ..state.search import Tails
from ..state.steps import Family
from ..state.tables import Frame, Statistics, Sums, Tables
from . import Invariants, normal
from .shared import remembered_log, set_partial_means


@fills(Family.summarise)
def summarise(region: Region, sample: Out[Sample]) -> int:
    """Read the logs of the sample; `least` is not a log."""
    status = count_and_average(sample, region) or check_support(sample.row, False)
    if status != codes.OK:
        return status
    sample.least = smallest(sample.row)
    keep_present(sample)
    take_logs(sample, 1.0)
    return normal.read_moments(region, sample)


@fills(Family.estimate)
def estimate(sample: Out[Sample], region: Out[Region]) -> int:
    """Estimate the parameters from the moments of the logs."""
    normal.estimate_moments(sample, region)
    if not math.isnan(sample.constant):
        sample.constant = sample.least
    return codes.OK


@fills(Family.log_density)
def log_density(term: Term, origin: float, points: Points, cache: Out[Cache]) -> Lanes:
    """Return the log density of a value's log."""
    z = (term.low.log - points.first) / points.second
    return -remembered_log(points.second, cache) - 0.5 * z * z


@fills(Family.log_beyond)
def log_beyond(
    at: Mark, exposure: float, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Return the log survival function, the log of Phi((mu - log y) / sigma)."""
    return gaussian.log_cdf((points.first - at.log) / points.second)


@fills(Family.prepare)
def prepare(family: Family, points: Out[Points], cache: Out[Cache]) -> None:
    """Keep 1 / sigma."""
    points.center, points.width, points.prepared = points.first, points.second, 1.0 / points.second
    points.mean = exp(points.first + 0.5 * points.second * points.second)


@fills(Family.tails)
def tails(family: Family, points: Points, x: Lanes, tails: Out[Tails]) -> None:
    """E[Y; Y <= x] = mean Phi(z - sigma), and mean phi(z - sigma) = x phi(z)."""
    z = minimum(maximum((log(maximum(x, 0.0)) - points.first) * points.prepared, -1e4), 1e4)
    height, shifted = gaussian.pdf(z), z - points.second
    tail = height * gaussian.mills_ratio(abs(z))
    part = where(height > 0.0, x * height, 0.0) * gaussian.mills_ratio(abs(shifted))
    tails.below, tails.above = where(z > 0.0, 1.0 - tail, tail), where(z > 0.0, tail, 1.0 - tail)
    tails.density = height * points.prepared
    tails.density_slope = -z * tails.density * points.prepared
    set_partial_means(x, points.mean, part, shifted > 0.0, tails)


@fills(Tables.accumulate)
def accumulate(columns: Span[float], anchor: Lanes, sums: Out[Sums]) -> None:
    """Sum the logs of the ratios to the anchor, and their squares."""
    count, first, second = sums.count, sums.first, sums.second
    per_anchor = where(anchor > 0.0, 1.0 / anchor, math.nan)
    for start in range(0, len(columns), WIDTH):
        values = load(columns, start)
        difference = where(values == values, log(values * per_anchor), 0.0)
        count += where(values == values, 1.0, 0.0)
        first += difference
        second += difference * difference
    sums.count, sums.first, sums.second = count, first, second


@fills(Tables.conclude)
def conclude(anchor: Lanes, sums: Sums, statistics: Out[Statistics]) -> None:
    """Estimate the mean and the spread of the logs."""
    normal.conclude_moments(log(anchor), sums, statistics)


@fills(Tables.standardise)
def standardise(tables: Tables, start: int, statistics: Statistics, frame: Out[Frame]) -> None:
    """Change units to a geometric mean of one. The coordinate is the log of the spread."""
    frame.shift, frame.unit = splat(0.0), exp(statistics.center)
    frame.first_shift, frame.first_unit, frame.second_unit = (
        statistics.center,
        splat(1.0),
        splat(1.0),
    )
    frame.coordinate = where(statistics.spread > 1e-4, log(statistics.spread), math.nan)


_INVARIANTS = Invariants((accumulate, conclude, standardise), lambda n, at: (0.0, np.exp(at)))
STEPS = normal.STEPS._replace(
    summarise=summarise,
    estimate=estimate,
    log_density=log_density,
    log_beyond=log_beyond,
    prepare=prepare,
    tails=tails,
    tuned=(),
    invariants=_INVARIANTS,
)
