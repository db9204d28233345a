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
def add_chance(
    log_likelihood: Lanes, product: Lanes, chance: Lanes, count: float
) -> tuple[Lanes, Lanes]:
    """Add a chance to the log-likelihood. Chances gather in `product`, so one log serves many."""
    if count != 1.0:
        return log_likelihood + count * log(maximum(chance, TINY)), product
    if any_lane(product < 1e-7):
        return log_likelihood + log(product), maximum(chance, TINY)
    return log_likelihood, product * maximum(chance, TINY)


@inline
def times_chance(
    log_likelihood: Lanes, product: Lanes, chance: Lanes, count: float
) -> tuple[Lanes, Lanes]:
    """Do as `add_chance` does for a chance of at least 1e-100, whose count may be negative."""
    if abs(count) != 1.0:
        return log_likelihood + count * log(chance), product
    product = product * chance if count > 0.0 else product / chance
    if any_lane((product < 1e-200) | (product > 1e200)):
        return log_likelihood + log(product), splat(1.0)
    return log_likelihood, product


@inline
def share_failing(log_low: Lanes, log_high: Lanes) -> Lanes:
    """Return an interval's chance over S(low), in a form that cancels in neither tail."""
    return -expm1(minimum(log_high - log_low, 0.0))


@kernel
def term_by_term(
    family: Family, sample: Sample, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Sum the terms' log-likelihood from the family's density and survival function."""
    log_likelihood, product = splat(0.0), splat(1.0)
    above, last, last_exposure = splat(0.0), math.nan, math.nan
    for index in range(sample.n_terms):
        term = sample.terms[index]
        if term.low.value == term.high.value:
            log_likelihood += term.count * family.log_density(term, origin, points, cache)
            continue
        own = splat(0.0)
        if term.low.value == last and term.exposure == last_exposure:  # the next inspection
            own = above
        elif term.low.value > -math.inf:
            own = family.log_beyond(term.low, term.exposure, origin, points, cache)
        log_likelihood += term.count * own
        if term.high.value < math.inf:
            above = family.log_beyond(term.high, term.exposure, origin, points, cache)
            last, last_exposure = term.high.value, term.exposure
            log_likelihood, product = add_chance(
                log_likelihood, product, share_failing(own, above), term.count
            )
    log_likelihood += log(product)
    return where(
        log_likelihood < math.inf, log_likelihood, -math.inf
    )  # nothing survives to an age at entry


@fills(Family.log_terms)
def log_terms(
    family: Family, sample: Sample, origin: float, points: Points, cache: Out[Cache]
) -> Lanes:
    """Sum the log-likelihood term by term, for a family that has no quicker way."""
    return term_by_term(family, sample, origin, points, cache)
