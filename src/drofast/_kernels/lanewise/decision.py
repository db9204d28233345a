"""From the cubature to a checked decision."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, maximum, minimum, splat, where
from ..machine.spans import load
from ..machine.structs import Out
from ..special.elementary import exp, log
from ..state.cohort import Cohort
from ..state.region import TINY
from ..state.steps import Instance
from .coordinates import decides_in_logs
from .error import estimate_error

# Of an instance's estimated error; docs/accuracy.md promises twice as much.
_ACCEPTED_ERROR = 5e-8


@inline
def _coordinate(instance: Instance, origin: Lanes, decision: Lanes) -> Lanes:
    return log(maximum(decision, TINY)) if decides_in_logs(instance) else decision - origin


@kernel
def decide(instance: Instance, cohort: Out[Cohort]) -> tuple[Lanes, Lanes]:
    """Return the decisions and the objective there; NaN where a check fails."""
    descent, at, cases = cohort.descent, cohort.descent.totals, cohort.cases
    is_taken, in_logs = load(cases.taken, 0) > 0.0, decides_in_logs(instance)
    lower = where(is_taken, load(cases.lower, 0), 0.0)
    upper = where(is_taken, load(cases.upper, 0), 1.0)
    origin = cohort.data.origin if instance.method.shifts else splat(0.0)
    descent.lower = _coordinate(instance, origin, lower)
    descent.upper = _coordinate(instance, origin, upper)
    descent.nfev = splat(0.0)
    cohort.minimise(instance, cohort)
    step, end = descent.step, descent.x + descent.step
    x = minimum(maximum(exp(end) if in_logs else origin + end, lower), upper)
    least = maximum(lower, 0.0) if in_logs or instance.family.discrete else lower
    x = where(end <= descent.lower, least, x)
    rise = at.slope if instance.family.discrete else at.slope + 0.5 * step * at.curvature
    rise *= descent.natural if in_logs and not instance.loss.is_rate else splat(1.0)
    fun = at.value + where(step != 0.0, step * rise, 0.0)
    is_accurate = (fun > 0.0) & (estimate_error(instance, cohort) <= _ACCEPTED_ERROR)
    return where(end >= descent.upper, upper, x), where(is_accurate, fun, math.nan)
