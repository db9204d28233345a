"""For families with a shape and a scale, whose logs have a location and a scale.

They have no sufficient statistics, so the logs of the sample are kept. Those are relative to
`largest`, so that no power of a value overflows.
"""

import math

from ..machine.compile import inline
from ..machine.lanes import Lanes
from ..machine.slots import fills
from ..machine.structs import Out
from ..samples.censoring import highest, pooled_moments
from ..samples.passes import (
    check_support,
    count_and_average,
    keep_present,
    root_mean_square,
    take_logs,
)
from ..special.elementary import log
from ..state import codes
from ..state.nodes import Points
from ..state.region import Region
from ..state.sample import Sample
from ..state.steps import Family, Prior


@fills(Family.summarise)
def summarise(region: Region, sample: Out[Sample]) -> int:
    """Keep the logs, and take their moments."""
    status = count_and_average(sample, region) or check_support(sample.row, False)
    if status != codes.OK:
        return status
    keep_present(sample)
    sample.largest = max(highest(sample.limits), 0.0)
    for index in range(len(sample.row)):
        sample.largest = max(sample.largest, sample.row[index])
    take_logs(sample, sample.largest)
    status = count_and_average(sample, region)
    sample.spread = root_mean_square(sample)
    return status


@inline
def start_estimates(log_sd: float, sample: Out[Sample], region: Out[Region]) -> None:
    """Start the estimates from the moments of the logs, whose sd is `log_sd` at a shape of one."""
    shape, scale, largest = region.first, region.second, sample.largest
    pooled_mean, pooled_sd = pooled_moments(sample, sample.spread)
    if shape.unknown:
        if not scale.unknown:
            pooled_sd = math.hypot(pooled_sd, pooled_mean - math.log(scale.estimate / largest))
        shape.estimate = log_sd / max(pooled_sd, -sample.center) if pooled_sd > 0.0 else 1.0
        if sample.n_obs and sample.center == 0.0 and (scale.unknown or scale.estimate == largest):
            sample.constant, shape.estimate = largest, math.inf
    shape.error = 0.9 / math.sqrt(max(sample.n_obs, 1))
    if scale.unknown:
        scale.estimate = largest


@fills(Prior.log_density)
def jeffreys(prior: Prior, region: Region, points: Points) -> Lanes:
    """Return the log of Jeffreys' prior, 1 / (shape scale)."""
    return -(log(points.first) + log(points.second))
