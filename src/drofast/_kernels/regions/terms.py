"""The likelihood of a sample that no statistics sum up, term by term."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, any_lane, maximum, minimum, splat, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..special.elementary import expm1, log
from ..state.nodes import Points
from ..state.region import TINY
from ..state.sample import Cache, Sample
from ..state.steps import Family


@inline
def add_chance(level: Lanes, product: Lanes, chance: Lanes, count: float) -> tuple[Lanes, Lanes]:
    """Add a chance to the log-likelihood. Chances gather in `product`, so one log serves many."""
    if count != 1.0:
        return level + count * log(maximum(chance, TINY)), product
    if any_lane(product < 1e-7):
        return level + log(product), maximum(chance, TINY)
    return level, product * maximum(chance, TINY)


@inline
def times_chance(level: Lanes, product: Lanes, chance: Lanes, count: float) -> tuple[Lanes, Lanes]:
    """Do as `add_chance` does for a chance of at least 1e-100, whose count may be negative."""
    if abs(count) != 1.0:
        return level + count * log(chance), product
    product = product * chance if count > 0.0 else product / chance
    if any_lane((product < 1e-200) | (product > 1e200)):
        return level + log(product), splat(1.0)
    return level, product


@inline
def share_failing(log_low: Lanes, log_high: Lanes) -> Lanes:
    """An interval's chance is S(low) times this, which cancels in neither tail."""
    return -expm1(minimum(log_high - log_low, 0.0))


@kernel
def term_by_term(
    family: Family, sample: Sample, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Sum the terms' log-likelihood from the family's density and survival function."""
    level, product = splat(0.0), splat(1.0)
    above, last, last_exposure = splat(0.0), math.nan, math.nan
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
        level += term.count * own
        if term.high.value < math.inf:
            above = family.log_beyond(term.high, term.exposure, origin, points, cache)
            last, last_exposure = term.high.value, term.exposure
            level, product = add_chance(level, product, share_failing(own, above), term.count)
    level += log(product)
    return where(level < math.inf, level, -math.inf)  # nothing survives to an age at entry


@fills(Family.log_terms)
def log_terms(
    family: Family, sample: Sample, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Sum the log-likelihood term by term, for a family that has no quicker way."""
    return term_by_term(family, sample, origin, points, cache)
