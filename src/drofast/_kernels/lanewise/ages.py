"""The age of replacement: a scan for the global minimum, and Newton's method within its dip.

The coarse rule is trusted only where one dip clearly beats the upper bound. Otherwise a second try
scans the cubature itself. Rival dips are left to the general path.
"""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, Mask, any_lane, maximum, minimum, splat, where
from ..machine.slots import fills
from ..machine.spans import load
from ..machine.structs import Out
from ..optimisers.scanning import GAIN, LONGEST_STRIDE, MOST_FAILING
from ..special.elementary import exp, log
from ..state.cohort import Cohort, Mesh
from ..state.steps import Instance
from .descent import BY_HALLEY, ON_COARSE_RULE, descend, evaluate_at
from .objective import spread_at

_MOST_AGES = 60
# The share by which a dip must differ from the upper bound, on the coarse rule and on the cubature.
_CLEAR_LEAD, _LEAST_LEAD = 0.02, 1e-6


@inline
def _may_hide_a_dip(before: Lanes, after: Lanes, change: Lanes) -> Mask:
    """Tell where a curve changes too little for its end slopes, as when it turns twice between."""
    both = before + after
    return (before * after >= 0.0) & (abs(both) > 2.5 * where(both < 0.0, -change, change))


@kernel
def _scan(
    instance: Instance, latest: Lanes, active: Mask, mesh: Out[Mesh], cohort: Out[Cohort]
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Walk up the ages as `losses.age_replacement` does.

    Return the number of dips, NaN if the walk failed; and the last one's bracket and a start in it.
    """
    at, cases = cohort.descent.totals, cohort.cases
    lower, upper = maximum(load(cases.lower, 0), 0.0), load(cases.upper, 0)
    longest = LONGEST_STRIDE * maximum(cohort.descent.node_width, 1.0)
    best, stride = latest * (1.0 - GAIN), splat(LONGEST_STRIDE)
    age = where(active, minimum(maximum(load(cases.first_cost, 0) / best, lower), upper), 1.0)
    x = low = high = start = log(age)
    evaluate_at(instance, x, active, mesh, cohort)
    value, slope, failed, floor = at.value, at.slope, at.below, at.floor
    dips = where(active & (age <= lower) & (slope >= 0.0), 1.0, 0.0)
    for _ in range(_MOST_AGES):
        dips = where(active & (value + slope != value + slope), math.nan, dips)
        active = active & (age < upper) & (minimum(floor, value) < best) & (dips == dips)
        if not any_lane(active):
            return dips, low, high, start
        best = minimum(best, value)
        first_useful = age * value / best  # the rate falls no faster than 1 / age
        trial = where(active, minimum(maximum(age * exp(stride), first_useful), upper), age)
        new_x = log(trial)
        evaluate_at(instance, new_x, active, mesh, cohort)
        new_slope, span, change = at.slope, log(trial / age), at.value - value
        is_uneven = abs(slope) * span > 1e-3 * GAIN * value
        is_uneven = is_uneven & _may_hide_a_dip(slope * span, new_slope * span, change)
        may_improve, failing = active & (trial > first_useful), abs(at.below - failed)
        is_too_long = may_improve & ((failing > MOST_FAILING) | is_uneven)
        has_turned = (slope < 0.0) & ((new_slope >= 0.0) | (change > GAIN * value))
        has_turned = has_turned & may_improve & ~is_too_long
        dips += where(has_turned, 1.0, 0.0)
        low, high = where(has_turned, x, low), where(has_turned, new_x, high)
        share = where(new_slope >= 0.0, slope / (slope - new_slope), 0.5)
        start = where(has_turned, x + share * (new_x - x), start)
        longer = where(failing < 0.4 * MOST_FAILING, minimum(2.0 * stride, longest), stride)
        stride = where(is_too_long, 0.5 * minimum(stride, span), longer)
        moves = active & ~is_too_long
        age, x = where(moves, trial, age), where(moves, new_x, x)
        value = where(moves, at.value, value)
        slope, failed = where(moves, new_slope, slope), where(moves, at.below, failed)
        floor = where(moves, at.floor, where(is_too_long, 0.0, floor))
    return where(active, math.nan, dips), low, high, start


@inline
def _curvature(instance: Instance, active: Mask, cohort: Out[Cohort]) -> tuple[Lanes, Lanes]:
    """Return the coarse rule's curvature at the latest minimum, and its relative growth there."""
    descent, at, before = cohort.descent, cohort.descent.totals, cohort.descent.totals.curvature
    least = BY_HALLEY * spread_at(instance, descent)
    spacing = where(abs(descent.step) > least, descent.step, least)
    evaluate_at(instance, descent.x + 2.0 * spacing, active, cohort.coarse_rule, cohort)
    both = at.curvature + before
    return 0.5 * both, where(active, (at.curvature - before) / (both * spacing), 0.0)


@kernel
def _find_dip(
    instance: Instance, active: Mask, tolerance: float, mesh: Out[Mesh], cohort: Out[Cohort]
) -> tuple[Lanes, Lanes]:
    """Descend into the only dip. Return its rate, and the share by which it beats the upper bound.

    That lead is minus infinity where there is no dip, and NaN where there are several.
    """
    descent, at = cohort.descent, cohort.descent.totals
    evaluate_at(instance, descent.upper, active, mesh, cohort)
    latest = at.value
    active = active & (latest > 0.0) & (latest < math.inf)
    dips, low, high, descent.x = _scan(instance, latest, active, mesh, cohort)
    descend(
        instance, (low, high), dips == 1.0, tolerance, (splat(math.nan), splat(0.0)), mesh, cohort
    )
    lead = where(descent.step == descent.step, latest / at.value - 1.0, math.nan)
    return at.value, where(active & (dips == 0.0), -math.inf, lead)


@fills(Cohort.minimise)
def find_age(instance: Instance, cohort: Out[Cohort]) -> None:
    """Find the best age, which is the upper bound unless an earlier age beats it."""
    descent, cases, full = cohort.descent, cohort.cases, cohort.cubature.mesh
    is_taken = (load(cases.taken, 0) > 0.0) & (load(cases.upper, 0) > 0.0)
    # If failing costs no more, or the hazard is constant, the rate falls all the way.
    failure = splat(0.0) if instance.family.has_kink else load(cases.second_cost, 0)
    may_dip = is_taken & (failure > load(cases.first_cost, 0))
    is_late = is_taken & ~may_dip
    on_coarse_rule = cohort.coarse_rule.rows > 0 and not cohort.scans_all
    x, rate, lead = descent.upper, splat(math.nan), splat(math.nan)
    coarse_curvature = splat(math.nan), splat(0.0)
    if any_lane(may_dip):
        mesh, tolerance = (
            (cohort.coarse_rule, ON_COARSE_RULE) if on_coarse_rule else (full, BY_HALLEY)
        )
        rate, lead = _find_dip(instance, may_dip, tolerance, mesh, cohort)
        is_late = is_late if on_coarse_rule else is_late | (lead < -_LEAST_LEAD)
        lead = where(lead > (_CLEAR_LEAD if on_coarse_rule else _LEAST_LEAD), lead, math.nan)
        x = where(lead > 0.0, descent.x + descent.step, x)
    if on_coarse_rule and any_lane(lead > 0.0):
        coarse_curvature = _curvature(instance, lead > 0.0, cohort)
    has_dip, reach = lead > 0.0, spread_at(instance, descent)
    low = where(has_dip, maximum(x - reach, descent.lower), x)
    high = where(has_dip, minimum(x + reach, descent.upper), x)
    descent.x = x
    descend(instance, (low, high), has_dip | is_late, BY_HALLEY, coarse_curvature, full, cohort)
    x = descent.x + descent.step
    has_dip = has_dip & ((x > low) | (low <= descent.lower)) & (x < high)
    if on_coarse_rule:
        has_dip = has_dip & (lead > 10.0 * abs(descent.totals.value / rate - 1.0))
    descent.step = where(has_dip | is_late, descent.step, math.nan)
