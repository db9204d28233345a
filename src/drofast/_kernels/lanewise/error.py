"""How far the cubature is from the exact integral, judged from the nodes that it has."""

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, maximum, minimum, splat, sqrt, where
from ..machine.spans import Span, load, scratch
from ..machine.structs import Out
from ..special.elementary import exp, log
from ..state.cohort import MOST_ORDER, NODE_FIELDS, ROW_FIELDS, Cohort, Cubature
from ..state.region import TINY
from ..state.steps import Instance
from .memory import get, over_rows, put, put_turn, turns, weighted
from .objective import BELOW, SLOPE, VALUE, spread_at

# What a trimmed row leaves out is at most its integrand at the cut, over this much of its length.
_BEYOND_A_CUT = 0.1
_AT_A_POLE = 10.0  # the error's largest multiple of the last row's term
_STEEPEST = 1.0  # the first node's weight over the second's; 0.43 if the integrand is flat
_STEP_DECAY = 3.0  # in place of 4.9, since a Weibull's step is steeper on one side
_LOW_ORDER = 20.0
# A likelihood whose interval is so much longer than a normal one's is still bell-shaped.
_USUAL_STRETCH = 1.25
_MASS_SHARE = 0.3
_TERMS = 2 * MOST_ORDER
_TAIL_ERROR = 2e-14  # of a chance, and of a partial mean relative to the mean


@inline
def _rounding(instance: Instance, cohort: Cohort) -> Lanes:
    """Estimate the objective's rounding error, which matters if the costs differ a millionfold."""
    cases, descent = cohort.cases, cohort.descent
    first_cost, second_cost = load(cases.first_cost, 0), load(cases.second_cost, 0)
    if instance.loss.is_rate:
        return _TAIL_ERROR * descent.totals.value * second_cost / first_cost
    mean = exp(descent.center) if instance.family.log_scale else abs(descent.center) + descent.width
    return _TAIL_ERROR * (first_cost + second_cost) * (abs(descent.natural) + mean)


@inline
def _pair(terms: Span[float], count: int, nodes: Span[float], pair: int) -> Lanes:
    """Return the size of two successive Legendre coefficients, of two integrands that alternate."""
    a = b = c = d = splat(0.0)
    for node in range(count):
        even = get(nodes, NODE_FIELDS * node + 2 + 2 * pair)
        odd = get(nodes, NODE_FIELDS * node + 3 + 2 * pair)
        first, second = get(terms, 2 * node), get(terms, 2 * node + 1)
        a, b, c, d = a + first * even, b + first * odd, c + second * even, d + second * odd
    return abs(a) + abs(b) + abs(c) + abs(d)


@kernel
def _error_of_sums(
    terms: Span[float], count: int, nodes: Span[float], order: Lanes, least_bonus: float
) -> Lanes:
    """Extrapolate the coefficients' mean decay to twice the order, where a Gauss rule first errs.

    A bell curve's decay quickens, which is worth a pair or so: at a low order, and always along a
    row. A last pair that is small by chance is not trusted.
    """
    early, middle = _pair(terms, count, nodes, 0), _pair(terms, count, nodes, 1)
    late = _pair(terms, count, nodes, 2)
    rate = minimum(sqrt(late / (early + TINY)), 1.0)
    pairs = 0.5 * (order + 1.0) + minimum(maximum(0.25 * (_LOW_ORDER - order), least_bonus), 1.5)
    return maximum(late, 0.5 * rate * middle) * exp(pairs * log(maximum(rate, TINY)))


@inline
def _second(slope: Lanes, per_slope: Lanes) -> Lanes:
    """Return a second integrand, the slope or a constant, since one can look smooth by chance."""
    return where(per_slope > 0.0, slope * per_slope, _MASS_SHARE)


@inline
def _unresolved(weight: Lanes, next_weight: Lanes) -> Lanes:
    """Return an end node's weight, if the weights fall from it too steeply for the rule.

    The coefficients are blind to that, since a rule's last polynomials nearly vanish at its ends.
    """
    return where(weight > _STEEPEST * next_weight, weight, 0.0)


@inline
def _error_at_end(share: Lanes, value: Lanes, next_value: Lanes) -> Lanes:
    """Estimate an end's error, as if the loss's last growth came from a pole just beyond it."""
    # In units of 1 / order^2, the two rows lie 1.45 and 7.6 from the end.
    distance = 6.15 / maximum(value / next_value - 1.0, 1e-3) - 1.45
    return _AT_A_POLE * share * value * exp(-4.0 * sqrt(maximum(distance, 0.0)))


@inline
def _last_two(rows: Span[float], stride: int, count: int, order: Lanes) -> tuple[Lanes, Lanes]:
    """Return each lane's last number, and the one before."""
    last = before = splat(0.0)
    for node in range(count):
        before = where(order > node, last, before)
        last = where(order > node, get(rows, stride * node), last)
    return last, before


@inline
def _error_at_steps(per_value: Lanes, per_slope: Lanes, cubature: Cubature) -> Lanes:
    """Estimate the error from jumps between rows in the chance below a far decision.

    A light row's jump hides under the likelihood's bell. For a logistic step whose largest jump is
    j, an even rule errs by exp(-4.9 / j).
    """
    shares, table, error = cubature.mesh.shares, cubature.table, splat(0.0)
    for row in range(1, cubature.mesh.rows):
        at, share = ROW_FIELDS * row, get(shares, row)
        jump = abs(get(table, at + BELOW) - get(table, at - ROW_FIELDS + BELOW))
        size = get(table, at + VALUE) * per_value + abs(get(table, at + SLOPE)) * per_slope
        share = where(share > 0.0, maximum(share, get(shares, row - 1)), 0.0)
        error += weighted(share, size * exp(-_STEP_DECAY / jump))
    return error


@kernel
def _error_across(per_value: Lanes, per_slope: Lanes, cubature: Cubature) -> Lanes:
    """Estimate the rule's error across the rows."""
    mesh, table, order, terms = cubature.mesh, cubature.table, cubature.row_order, scratch(_TERMS)
    if mesh.rows == 1:
        return splat(0.0)
    for row in range(mesh.rows):
        share, value = get(mesh.shares, row), get(table, ROW_FIELDS * row + VALUE)
        slope = _second(get(table, ROW_FIELDS * row + SLOPE), per_slope)
        put(terms, 2 * row, weighted(share, value * per_value - 1.0))
        put(terms, 2 * row + 1, weighted(share, slope))
    error = _error_of_sums(terms, mesh.rows, cubature.row_nodes, order, 0.0)
    error += _error_at_steps(per_value, per_slope, cubature)
    first = (
        (get(mesh.shares, 0), get(mesh.shares, 1)),
        (get(table, VALUE), get(table, ROW_FIELDS + VALUE)),
    )
    last = (
        _last_two(mesh.shares, 1, mesh.rows, order),
        _last_two(table, ROW_FIELDS, mesh.rows, order),
    )
    for shares, values in (first, last):
        error += _unresolved(shares[0], shares[1])
        error += _error_at_end(shares[0], values[0], values[1]) * per_value
    return error


@kernel
def _error_along(per_value: Lanes, per_slope: Lanes, turn: int, cubature: Cubature) -> Lanes:
    """Estimate the rule's error along one line, including what was trimmed off it."""
    line, nodes, order = cubature.mesh.lines[turn], cubature.column_nodes, cubature.column_order
    terms, last = scratch(_TERMS), splat(0.0)
    for column in range(line.size):
        weight = get(line.weights, column)
        value = weight * (get(line.losses, column) * per_value - 1.0)
        slope = weight * _second(get(line.slopes, column), per_slope)
        put(terms, 2 * column, value)
        put(terms, 2 * column + 1, slope)
        last = where(order == column + 1.0, abs(value) + abs(slope), last)
    first = abs(get(terms, 0)) + abs(get(terms, 1))
    at_cuts = first * get(cubature.cuts, 2 * turn) + last * get(cubature.cuts, 2 * turn + 1)
    error = _error_of_sums(terms, line.size, nodes, order, 1.25)
    error += _BEYOND_A_CUT * at_cuts / get(nodes, 1)
    weight, next_weight = _last_two(line.weights, 1, line.size, order)
    error += _unresolved(get(line.weights, 0), get(line.weights, 1))
    return error + _unresolved(weight, next_weight)


@inline
def _safety_factor(cohort: Cohort) -> Lanes:
    """Return a factor on the error for a long flank or a plateau, whose decay slows later on."""
    excess = maximum(cohort.maximum.stretch * (1.0 / _USUAL_STRETCH), 1.0)
    cube = excess * excess * excess
    return minimum(cube * cube, 1e3)


@kernel
def estimate_error(instance: Instance, cohort: Out[Cohort]) -> Lanes:
    """Return the last evaluation's relative error, plus the decision's error in spreads."""
    cubature, mesh = cohort.cubature, cohort.cubature.mesh
    descent, totals = cohort.descent, cohort.descent.totals
    per_value, per_slope = 1.0 / totals.value, splat(0.0)
    if not instance.family.discrete:
        is_inside = (descent.x > descent.lower) & (descent.x < descent.upper)
        change = abs(totals.curvature) * spread_at(instance, descent)
        per_slope = where(is_inside, 1.0 / change, 0.0)
    error = _error_across(per_value, per_slope, cubature)
    if mesh.columns > 1:
        for turn in range(turns(mesh.rows, cohort.is_alone)):
            own = _error_along(per_value, per_slope, turn, cubature)
            put_turn(cubature.table, VALUE, turn, mesh.rows, cohort.is_alone, own)
        error += over_rows(mesh, cubature.table, VALUE)
    return error * _safety_factor(cohort) + _rounding(instance, cohort) * per_value
