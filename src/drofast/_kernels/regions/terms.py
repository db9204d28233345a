"""The likelihood of a sample that no statistics sum up, term by term."""

import math

from ..machine.lanes import Lanes, maximum, minimum, splat, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..special.elementary import expm1, log
from ..state.nodes import Points
from ..state.region import TINY
from ..state.sample import Cache, Sample
from ..state.steps import Family


@fills(Family.log_terms)
def log_terms(
    family: Family, sample: Sample, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """An interval's chance is S(low) (1 - S(high) / S(low)), which cancels in neither tail."""
    level, above, last, last_exposure = splat(0.0), splat(0.0), math.nan, math.nan
    for index in range(sample.n_terms):
        term = sample.terms[index]
        if term.low.value == term.high.value:
            level += term.count * family.log_density(term, origin, points, cache)
            continue
        own = splat(0.0)
        if term.low.value == last and term.exposure == last_exposure:  # the next inspection
            own = above
        elif term.low.value > -math.inf:
            own = family.log_beyond(term.low, term.exposure, origin, points, cache)
        if term.high.value < math.inf:
            above = family.log_beyond(term.high, term.exposure, origin, points, cache)
            last, last_exposure = term.high.value, term.exposure
            own += log(maximum(-expm1(minimum(above - own, 0.0)), TINY))
        level += term.count * own
    return where(level < math.inf, level, -math.inf)  # nothing survives to an age at entry
