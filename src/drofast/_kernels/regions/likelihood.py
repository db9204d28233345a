"""The likelihood of the whole sample."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, maximum
from ..machine.structs import Out
from ..state.nodes import Points, Probe
from ..state.region import TINY, Axis, Region
from ..state.sample import Sample
from ..state.steps import Family


@inline
def put(region: Region, axis: Axis, values: Lanes, others: Lanes, points: Out[Points]) -> None:
    """Set the parameters: one axis's to `values`, and the other's to `others`."""
    first, second = (others, values) if axis.index else (values, others)
    points.first = maximum(first, TINY if region.first.positive else -math.inf)
    points.second = maximum(second, TINY if region.second.positive else -math.inf)


@inline
def log_likelihood(
    family: Family, sample: Sample, origin: float, points: Points, probe: Out[Probe]
) -> Lanes:
    """Return the sample's log-likelihood at the points, up to a constant."""
    if sample.n_terms:
        probe.work += sample.n_terms * (1 if family.is_users else 1 + family.tail_effort)
        return family.log_terms(family, sample, origin, points, probe.for_terms)
    loglik = family.log_likelihood(sample, origin, points, probe.cache)
    probe.work += 1 + (sample.kept.size >> 4)
    if sample.limits.size:
        loglik += family.log_survival(sample, origin, points, probe.cache)
        probe.work += sample.limits.size * (1 + family.tail_effort)
    return loglik


@kernel
def log_likelihood_at(
    family: Family,
    sample: Sample,
    region: Region,
    axis: Axis,
    values: Lanes,
    others: Lanes,
    probe: Out[Probe],
) -> Lanes:
    """Return the log-likelihood at these values of an axis, and those of the other."""
    put(region, axis, values, others, probe.points)
    return log_likelihood(family, sample, region.first.origin, probe.points, probe)
