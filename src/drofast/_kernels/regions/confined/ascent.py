"""Maximise along one parameter, for sixteen values of the other, from values alone.

The peak may lie on a kink, at the support's edge, or at an end of the safe interval.
"""

import math

from ...machine.lanes import Lanes, any_lane, minimum, splat, where
from ...machine.slots import fills
from ...machine.structs import Out
from ...state.nodes import Probe
from ...state.region import Axis, Peak, Region
from ...state.sample import Sample
from ...state.steps import Family, Method
from ..coordinates import coordinates_of
from .log_likelihoods import limits_of, log_likelihoods_along, safe_values, within

_GOLDEN_SHARE = 0.5 * (3.0 - math.sqrt(5.0))
_MOST_PROBES, _MOST_STEPS = 24, 200


@fills(Method.climb)
def ascend(
    family: Family,
    sample: Sample,
    region: Region,
    axis: Axis,
    others: Lanes,
    tolerance: float,
    peak: Out[Peak],
    probe: Out[Probe],
) -> Lanes:
    """Find a possible point, bracket the peak, and close in by Brent's method.

    The maxima are good to the square of the tolerance, or minus infinity if nothing is possible.
    """
    (least, most), width = limits_of(axis), peak.width
    origin = x = within(coordinates_of(axis, peak.mode), least, most)
    log_likelihood, reach = (
        log_likelihoods_along(family, sample, region, axis, x, others, probe),
        0.5 * width,
    )
    for _ in range(_MOST_PROBES):
        lost = log_likelihood == -math.inf
        if not any_lane(lost & (abs(reach) < 16.0 * (most - least))):
            break
        x, reach = where(lost, within(origin + reach, least, most), x), -2.0 * reach
        log_likelihood = where(
            lost,
            log_likelihoods_along(family, sample, region, axis, x, others, probe),
            log_likelihood,
        )

    # An end of the bracket is NaN until a lower likelihood has been seen on that side.
    low, high = where(x > least, math.nan, x), where(x < most, math.nan, x)
    at_low = at_high = second_value = third_value = log_likelihood
    second = third = x
    stride, step, step_before = width, splat(math.inf), splat(math.inf)
    active = log_likelihood > -math.inf
    for _ in range(_MOST_STEPS):
        is_open, finest = (low != low) | (high != high), tolerance * tolerance
        is_flat = log_likelihood - minimum(at_low, at_high) < finest + 4e-16 * abs(log_likelihood)
        is_narrow = high - low < 0.1 * finest * width + 1e-15 * abs(x)
        active = active & (is_open | ~(is_flat | is_narrow))
        if not any_lane(active):
            break
        larger = where(high - x > x - low, high - x, low - x)
        near, far = (
            (x - second) * (log_likelihood - third_value),
            (x - third) * (log_likelihood - second_value),
        )
        vertex = 0.5 * ((x - third) * far - (x - second) * near) / (near - far)
        fits = (abs(vertex) < 0.5 * abs(step_before)) & (low < x + vertex) & (x + vertex < high)
        shortest = minimum(0.3 * tolerance * width, _GOLDEN_SHARE * abs(larger))
        nudges = (fits & (abs(vertex) < shortest)) | (low == x) | (high == x)
        step_before = where(fits, step, larger)
        step = where(fits, vertex, _GOLDEN_SHARE * larger)
        step = where(nudges, where(larger > 0.0, shortest, -shortest), step)
        step = where(is_open, where(high != high, stride, -stride), step)
        step_before = where(is_open, math.inf, step_before)
        trial = within(x + step, least, most)
        found = log_likelihoods_along(family, sample, region, axis, trial, others, probe)
        better, worse = active & (found > log_likelihood), active & ~(found > log_likelihood)
        stride = where(better, 2.0 * stride, stride)
        lowers, raises = (
            (better & (step < 0.0)) | (worse & (step > 0.0)),
            (better & (step > 0.0)) | (worse & (step < 0.0)),
        )
        end, at_end = where(better, x, trial), where(better, log_likelihood, found)
        low, at_low = where(raises, end, low), where(raises, at_end, at_low)
        high, at_high = where(lowers, end, high), where(lowers, at_end, at_high)
        is_second = better | (worse & ((found >= second_value) | (second == x)))
        is_third = worse & ~is_second & ((found >= third_value) | (third == x) | (third == second))
        third = where(is_second, second, where(is_third, trial, third))
        third_value = where(is_second, second_value, where(is_third, found, third_value))
        second, second_value = where(is_second, end, second), where(is_second, at_end, second_value)
        x, log_likelihood = where(better, trial, x), where(better, found, log_likelihood)
        low, at_low = where(x == least, x, low), where(x == least, log_likelihood, at_low)
        high, at_high = where(x == most, x, high), where(x == most, log_likelihood, at_high)
    peak.mode = where(log_likelihood > -math.inf, safe_values(axis, x), peak.mode)
    return log_likelihood
