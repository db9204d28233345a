"""What several families need."""

import math

from ..machine.compile import inline
from ..machine.lanes import Lanes, Mask, any_lane, first_lane, lane_numbers, maximum, where
from ..machine.slots import fills
from ..machine.structs import Out
from ..regions.pivots import normal_score
from ..special.elementary import log
from ..state.pivots import Memo
from ..state.sample import Cache
from ..state.search import Tails
from ..state.steps import Family
from ..state.tables import Frame


@inline
def next_change(values: Lanes, lane: int) -> int:
    """Return the first later lane with another value; WIDTH if there is none."""
    return first_lane((lane_numbers() > lane) & (values != values[lane]))


@inline
def set_partial_means(
    x: Lanes, mean: Lanes, part: Lanes, is_upper: Mask, tails: Out[Tails]
) -> None:
    """Finish the tails from E[Y; Y > x] where `is_upper`, and E[Y; Y <= x] elsewhere."""
    lower, upper = where(is_upper, mean - part, part), where(is_upper, part, mean - part)
    beyond = where(tails.above > 0.0, x * tails.above, 0.0)
    tails.leftover = where(tails.below > 0.0, maximum(x * tails.below - lower, 0.0), 0.0)
    tails.shortage = maximum(upper - beyond, 0.0)
    tails.capped = lower + beyond


@inline
def set_from_moment(x: Lanes, mean: Lanes, moment: Lanes, tails: Out[Tails]) -> None:
    """Finish the tails from E[Y - mean; Y > x]."""
    gap = x - mean
    tails.leftover = maximum(moment + where(tails.below > 0.0, gap * tails.below, 0.0), 0.0)
    tails.shortage = maximum(moment - where(tails.above > 0.0, gap * tails.above, 0.0), 0.0)
    capped = where(gap < 0.0, x - tails.leftover, mean - tails.shortage)
    is_rounding = (x > 0.0) & (capped < 1e-12 * mean * tails.below)  # under an absurd skew
    tails.capped = where(is_rounding, math.nan, capped)


@fills(Family.standard_quantile)
def normal_quantile(below: float, above: float, memo: Out[Memo]) -> float:
    """Return the standard normal quantile that has these two tail probabilities."""
    return math.copysign(normal_score(memo, min(below, above)), below - above)


@inline
def set_location_frame(location: Lanes, scale: Lanes, frame: Out[Frame]) -> None:
    """Set the units of a family whose parameters are a location and a scale."""
    frame.shift = frame.first_shift = location
    frame.unit = frame.first_unit = frame.second_unit = scale


@inline
def remembered_log(values: Lanes, cache: Out[Cache]) -> Lanes:
    """Return the log of a parameter, which all terms of a sample ask for in turn."""
    if any_lane(values != cache.at):
        cache.at, cache.value = values, log(values)
    return cache.value
