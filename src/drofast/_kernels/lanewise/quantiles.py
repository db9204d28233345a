"""The newsvendor's decision: first on any coarse rule, and then on the cubature."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, Mask, any_lane, floor, maximum, minimum, splat, where
from ..machine.slots import fills
from ..machine.spans import load
from ..machine.structs import Out
from ..state.cohort import Cohort, Descent, Mesh
from ..state.steps import Instance
from .descent import BY_HALLEY, ON_COARSE_RULE, descend, evaluate_at, quantile_step

_MOST_STEPS = 12


@inline
def _within_bounds(x: Lanes, active: Mask, descent: Descent) -> Lanes:
    return where(active, minimum(maximum(x, descent.lower), descent.upper), 0.0)


@inline
def _first_guess(cohort: Cohort) -> tuple[Lanes, Mask]:
    """Return the critical quantile of one distribution with the mixture's first two moments."""
    x = cohort.descent.center + load(cohort.cases.quantile, 0) * cohort.descent.width
    return x, (load(cohort.cases.taken, 0) > 0.0) & (abs(x) < math.inf)


@fills(Cohort.minimise)
def find_quantile(instance: Instance, cohort: Out[Cohort]) -> None:
    """Find the newsvendor's decision for a continuous family."""
    descent, (x, active), unused = cohort.descent, _first_guess(cohort), (splat(0.0), splat(0.0))
    bounds = descent.lower, descent.upper
    descent.x = _within_bounds(x, active, descent)
    if cohort.coarse_rule.rows:
        descend(instance, bounds, active, 3.0 * ON_COARSE_RULE, unused, cohort.coarse_rule, cohort)
        descent.x += where(descent.step == descent.step, descent.step, 0.0)
    descend(instance, bounds, active, BY_HALLEY, unused, cohort.cubature.mesh, cohort)


@kernel
def _descend_counts(instance: Instance, active: Mask, mesh: Out[Mesh], cohort: Out[Cohort]) -> None:
    """Move to the least count from which the objective no longer falls.

    Its slope at a count is the step to the next, and the slopes beside follow from differences.
    """
    descent, at, x = cohort.descent, cohort.descent.totals, cohort.descent.x
    falling, rising = descent.lower - 1.0, descent.upper + 1.0
    descent.step = splat(math.nan)
    for _ in range(_MOST_STEPS):
        evaluate_at(instance, x, active, mesh, cohort)
        rises = (at.slope >= 0.0) | (x >= descent.upper)
        has_fallen = (at.slope - (at.curvature - at.third_derivative) < 0.0) | (x <= descent.lower)
        is_next = ~rises & (at.slope + at.curvature >= 0.0)
        arrived = active & ((rises & has_fallen) | is_next)
        descent.step = where(arrived, where(is_next, 1.0, 0.0), descent.step)
        falling, rising = where(rises, falling, x), where(rises, x, rising)
        step = quantile_step(instance, cohort)
        active = active & ~arrived & (abs(step) < math.inf)
        if not any_lane(active):
            return
        target = floor(x + minimum(step, 4.0 * descent.width)) + 1.0
        x = where(active, minimum(maximum(target, falling + 1.0), rising - 1.0), x)


@fills(Cohort.minimise)
def find_count(instance: Instance, cohort: Out[Cohort]) -> None:
    """Find the newsvendor's decision for a family of counts."""
    descent, (x, active) = cohort.descent, _first_guess(cohort)
    descent.lower = maximum(descent.lower, 0.0)
    active = active & (descent.lower <= descent.upper)
    descent.x = _within_bounds(floor(x), active, descent)
    if cohort.coarse_rule.rows:
        _descend_counts(instance, active, cohort.coarse_rule, cohort)
        descent.x += where(descent.step == descent.step, descent.step, 0.0)
    _descend_counts(instance, active, cohort.cubature.mesh, cohort)
