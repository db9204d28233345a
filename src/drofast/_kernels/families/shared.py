"""What several families need."""

import math

from ..machine.compile import inline
from ..machine.lanes import Lanes, Mask, first_lane, lane_numbers, maximum, where
from ..state import Terms


@inline
def next_change(values: Lanes, lane: int) -> int:
    """The first later lane with another value; WIDTH if there is none."""
    return first_lane((lane_numbers() > lane) & (values != values[lane]))


@inline
def _set_capped(terms: Terms, mean: Lanes, capped: Lanes) -> None:
    """E[min(Y, x)]; NaN where an absurd skew leaves nothing of it but rounding."""
    terms.capped = where((terms.x > 0.0) & (capped < 1e-12 * mean * terms.below), math.nan, capped)


@inline
def set_partial_means(terms: Terms, mean: Lanes, part: Lanes, is_upper: Mask) -> None:
    """Finish the terms from E[Y; Y > x] where `is_upper`, and E[Y; Y <= x] elsewhere."""
    lower, upper = where(is_upper, mean - part, part), where(is_upper, part, mean - part)
    beyond = where(terms.above > 0.0, terms.x * terms.above, 0.0)
    terms.leftover = where(terms.below > 0.0, maximum(terms.x * terms.below - lower, 0.0), 0.0)
    terms.shortage = maximum(upper - beyond, 0.0)
    _set_capped(terms, mean, lower + beyond)


@inline
def set_from_moment(terms: Terms, mean: Lanes, moment: Lanes) -> None:
    """Finish the terms from E[Y - mean; Y > x]."""
    gap = terms.x - mean
    terms.leftover = maximum(moment + where(terms.below > 0.0, gap * terms.below, 0.0), 0.0)
    terms.shortage = maximum(moment - where(terms.above > 0.0, gap * terms.above, 0.0), 0.0)
    _set_capped(terms, mean, where(gap < 0.0, terms.x - terms.leftover, mean - terms.shortage))
