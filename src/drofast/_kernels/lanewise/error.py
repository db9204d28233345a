"""How far the cubature is from the exact integral, judged from the nodes that it has."""

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, maximum, minimum, splat, sqrt, where
from ..machine.spans import Span, load, scratch
from ..machine.structs import Out
from ..special.elementary import exp, log
from ..state.cohort import MOST_ORDER, NODE_FIELDS, ROW_FIELDS, Cohort
from ..state.region import TINY
from ..state.steps import Instance
from .memory import get, over_rows, put, put_turn, turns, weighted
from .objective import SLOPE, VALUE, spread_at

# What a trimmed row leaves out is at most its integrand at the cut, over this much of its length.
_BEYOND_A_CUT = 0.1
_TERMS = 2 * MOST_ORDER
_TAIL_ERROR = 2e-14  # of a chance, and of a partial mean relative to the mean


@inline
def _rounding(instance: Instance, cohort: Cohort) -> Lanes:
    """In the objective. It matters where one cost is a million times the other."""
    cases, descent = cohort.cases, cohort.descent
    first_cost, second_cost = load(cases.first_cost, 0), load(cases.second_cost, 0)
    if instance.loss.is_rate:
        return _TAIL_ERROR * descent.totals.value * second_cost / first_cost
    mean = exp(descent.center) if instance.family.log_scale else abs(descent.center) + descent.width
    return _TAIL_ERROR * (first_cost + second_cost) * (abs(descent.natural) + mean)


@inline
def _pair(terms: Span[float], count: int, nodes: Span[float], pair: int) -> Lanes:
    """The size of two successive Legendre coefficients, of two integrands that alternate."""
    a = b = c = d = splat(0.0)
    for node in range(count):
        even = get(nodes, NODE_FIELDS * node + 2 + 2 * pair)
        odd = get(nodes, NODE_FIELDS * node + 3 + 2 * pair)
        first, second = get(terms, 2 * node), get(terms, 2 * node + 1)
        a, b, c, d = a + first * even, b + first * odd, c + second * even, d + second * odd
    return abs(a) + abs(b) + abs(c) + abs(d)


@inline
def _extrapolate(early: Lanes, middle: Lanes, late: Lanes, order: Lanes) -> Lanes:
    """A Gauss rule first errs at twice its order. Go there at the coefficients' mean rate of decay.

    The decay quickens, which is worth one more pair. A last pair that is small by chance is not.
    """
    rate = minimum(sqrt(late / (early + TINY)), 1.0)
    return maximum(late, 0.5 * rate * middle) * exp(0.5 * (order + 3.0) * log(maximum(rate, TINY)))


@kernel
def estimate_error(instance: Instance, cohort: Out[Cohort]) -> Lanes:
    """Of the last evaluation: the objective's relative error plus the decision's, in spreads."""
    cubature, descent, totals = cohort.cubature, cohort.descent, cohort.descent.totals
    mesh, table, nodes = cubature.mesh, cubature.table, cubature.column_nodes
    terms, per_value, per_slope = scratch(_TERMS), 1.0 / totals.value, splat(0.0)
    if not instance.family.discrete:
        is_inside = (descent.x > descent.lower) & (descent.x < descent.upper)
        change = abs(totals.curvature) * spread_at(instance, descent)
        per_slope = where(is_inside, 1.0 / change, 0.0)
    for row in range(mesh.rows):
        share = get(mesh.shares, row)
        value, slope = get(table, ROW_FIELDS * row + VALUE), get(table, ROW_FIELDS * row + SLOPE)
        put(terms, 2 * row, weighted(share, value * per_value - 1.0))
        put(terms, 2 * row + 1, weighted(share, slope * per_slope))
    error = _extrapolate(
        _pair(terms, mesh.rows, cubature.row_nodes, 0),
        _pair(terms, mesh.rows, cubature.row_nodes, 1),
        _pair(terms, mesh.rows, cubature.row_nodes, 2),
        cubature.row_order,
    )
    error += _rounding(instance, cohort) * per_value
    if mesh.columns == 1:
        return error
    for turn in range(turns(mesh.rows, cohort.is_alone)):
        line, last = mesh.lines[turn], splat(0.0)
        for column in range(mesh.columns):
            weight = get(line.levels, column)
            value = weight * (get(line.losses, column) * per_value - 1.0)
            slope = weight * get(line.slopes, column) * per_slope
            put(terms, 2 * column, value)
            put(terms, 2 * column + 1, slope)
            last = where(cubature.column_order == column + 1.0, abs(value) + abs(slope), last)
        first = abs(get(terms, 0)) + abs(get(terms, 1))
        at_cuts = first * get(cubature.cuts, 2 * turn) + last * get(cubature.cuts, 2 * turn + 1)
        put_turn(table, 3, turn, mesh.rows, cohort.is_alone, at_cuts / get(nodes, 1))
        for pair in range(3):
            size = _pair(terms, mesh.columns, nodes, pair)
            put_turn(table, pair, turn, mesh.rows, cohort.is_alone, size)
    early, middle = over_rows(mesh, table, 0), over_rows(mesh, table, 1)
    error += _extrapolate(early, middle, over_rows(mesh, table, 2), cubature.column_order)
    return error + _BEYOND_A_CUT * over_rows(mesh, table, 3)
