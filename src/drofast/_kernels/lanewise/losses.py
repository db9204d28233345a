"""The built-in losses along a line, from its tails."""

from ..machine.compile import inline
from ..machine.lanes import Lanes, minimum, splat
from ..machine.slots import fills
from ..machine.spans import load
from ..machine.structs import Out
from ..special.elementary import exp
from ..state.cohort import Cohort, Line
from ..state.steps import Instance
from .discounting import integrate_discounted
from .memory import get, put


@inline
def _find_tails(instance: Instance, line: Line, cohort: Out[Cohort]) -> tuple[Lanes, Lanes]:
    """Find the line's tails at the decision, and return the loss's two costs."""
    descent = cohort.descent
    at = descent.x - cohort.data.origin
    cohort.find_tails(instance.family, line, descent.natural, at, cohort.tails)
    return load(cohort.cases.first_cost, 0), load(cohort.cases.second_cost, 0)


@fills(Cohort.expect)
def newsvendor(instance: Instance, line: Out[Line], cohort: Out[Cohort]) -> None:
    """Total the loss overage (x - c) + underage (mean - c), where c = E min(Y, x)."""
    (overage, underage), tails, totals = (
        _find_tails(instance, line, cohort),
        cohort.tails,
        cohort.line_totals,
    )
    value, slope, both = splat(0.0), splat(0.0), overage + underage
    for point in range(line.size):
        capped, mean = get(tails.capped, point), line.mean_factor * get(line.values, point)
        loss = overage * (cohort.descent.natural - capped) + underage * (mean - capped)
        rise = overage - both * get(tails.above, point)
        put(line.losses, point, loss)
        put(line.slopes, point, rise)
        value, slope = (
            value + get(line.weights, point) * loss,
            slope + get(line.weights, point) * rise,
        )
    density = density_slope = splat(0.0)
    for point in range(line.size):
        density += get(line.weights, point) * get(tails.density, point)
        density_slope += get(line.weights, point) * get(tails.density_slope, point)
    totals.value, totals.slope, totals.below = value, slope, (slope + underage) / both
    totals.curvature, totals.third_derivative = both * density, both * density_slope


@inline
def _rate(
    costs: tuple[Lanes, Lanes, Lanes],
    length: Lanes,
    point: int,
    line: Out[Line],
    cohort: Out[Cohort],
) -> None:
    """Add a point's rate to the totals, from its cost, the extra cost of a failure, and its worth.

    The rate is cost / length. In the log age, those grow by worth times extra f and by worth x S.
    """
    tails, totals, age, (cost, extra, worth) = (
        cohort.tails,
        cohort.line_totals,
        cohort.descent.natural,
        costs,
    )
    above, density, weight = (
        get(tails.above, point),
        get(tails.density, point),
        get(line.weights, point),
    )
    per_length, growth = 1.0 / length, age * above
    rate, per_length = cost * per_length, worth * per_length
    slope = (extra * density - rate * growth) * per_length
    turning = extra * get(tails.density_slope, point) - 2.0 * slope * growth
    put(line.losses, point, rate)
    put(line.slopes, point, slope)
    totals.value, totals.slope = totals.value + weight * rate, totals.slope + weight * slope
    totals.curvature += weight * (turning - rate * (growth - age * density)) * per_length
    totals.below -= weight * above


@inline
def _clear_totals(cohort: Out[Cohort]) -> None:
    totals = cohort.line_totals
    totals.value = totals.slope = totals.curvature = totals.floor = splat(0.0)
    totals.below = splat(1.0)


@fills(Cohort.expect)
def cost_rate(instance: Instance, line: Out[Line], cohort: Out[Cohort]) -> None:
    """Total (planned S + failure F) / E min(Y, x), which is never below that cost over the mean."""
    (planned, failure), tails, totals = (
        _find_tails(instance, line, cohort),
        cohort.tails,
        cohort.line_totals,
    )
    _clear_totals(cohort)
    for point in range(line.size):
        cost = planned + (failure - planned) * (1.0 - get(tails.above, point))
        _rate((cost, failure - planned, splat(1.0)), get(tails.capped, point), point, line, cohort)
        totals.floor += (
            get(line.weights, point) * cost / (line.mean_factor * get(line.values, point))
        )


@fills(Cohort.expect)
def discounted_rate(instance: Instance, line: Out[Line], cohort: Out[Cohort]) -> None:
    """Total the discounted cost rate, as `losses.discounting` defines it."""
    interest, tails, totals = instance.loss.discount, cohort.tails, cohort.line_totals
    failed, lengths = line.losses, line.slopes  # each is read before it is replaced
    integrate_discounted(interest, line, failed, lengths, cohort)
    planned, failure = _find_tails(instance, line, cohort)
    worth, extra = exp(-interest * cohort.descent.natural), failure - planned
    _clear_totals(cohort)
    for point in range(line.size):
        above, length = get(tails.above, point), get(lengths, point)
        cost = planned + extra * (worth * (1.0 - above) + interest * get(failed, point))
        _rate((cost, extra, worth), length, point, line, cohort)
        life = minimum(
            line.mean_factor * get(line.values, point), length + worth * above / interest
        )
        totals.floor += get(line.weights, point) * cost / life
    totals.curvature -= interest * cohort.descent.natural * totals.slope
