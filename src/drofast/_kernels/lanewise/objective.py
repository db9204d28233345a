"""The mean loss over a mesh, and the cubature's error in it."""


from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, maximum, minimum, splat, where
from ..machine.slots import fills
from ..machine.spans import Span, load, scratch
from ..machine.structs import Out
from ..special.elementary import exp, log
from ..state.cohort import MOST_ORDER, NODE_FIELDS, ROW_FIELDS, Cohort, Descent, Mesh
from ..state.region import TINY
from ..state.steps import Instance, Optimiser
from .memory import get, put, put_turn, turns
from .sketch import weighted

_VALUE, _SLOPE, _CURVATURE, _BEND, _FLOOR, _BELOW = range(6)
# What a trimmed row leaves out is at most its integrand at the cut, over this much of its length.
_BEYOND_A_CUT = 0.1
_TERMS = 2 * MOST_ORDER


@inline
def spread_at(optimiser: Optimiser, descent: Descent) -> Lanes:
    """The length against which an error in the decision's coordinate is judged."""
    return minimum(descent.node_width, 1.0) if optimiser.log_decisions else descent.node_width


@inline
def begin_evaluation(instance: Instance, mesh: Mesh, cohort: Out[Cohort]) -> None:
    """Put the decision and the costs in the query."""
    query, x, in_logs = cohort.query, cohort.descent.x, instance.optimiser.log_decisions
    query.x = exp(x) if in_logs else x
    query.stretch = cohort.descent.totals.stretch = query.x if in_logs else splat(1.0)
    query.first_cost = load(cohort.cases.first_cost, 0)
    query.second_cost = load(cohort.cases.second_cost, 0)
    cohort.work += (
        turns(mesh.rows, cohort.is_alone) * mesh.columns * (1 + instance.family.tail_effort)
    )


@inline
def sum_row(instance: Instance, turn: int, mesh: Out[Mesh], cohort: Out[Cohort]) -> None:
    """Take the expected loss at the nodes of one turn."""
    loss, terms, table = instance.loss, cohort.terms, cohort.cubature.table
    value = slope = curvature = bend = floor = below = splat(0.0)
    for column in range(mesh.columns):
        strip = mesh.strips[turn * mesh.columns + column]
        loss.expect(loss, instance.family, cohort.query, strip, terms)
        strip.loss, strip.slope, weight = terms.value, terms.slope, strip.weight
        value, slope = value + weighted(weight, terms.value), slope + weighted(weight, terms.slope)
        curvature += weighted(weight, terms.curvature)
        if loss.is_rate:
            floor += weighted(weight, terms.floor)
            below += weighted(weight, terms.tails.below)
        else:
            bend += weighted(weight, terms.bend)
    put_turn(table, _VALUE, turn, mesh.rows, cohort.is_alone, value)
    put_turn(table, _SLOPE, turn, mesh.rows, cohort.is_alone, slope)
    put_turn(table, _CURVATURE, turn, mesh.rows, cohort.is_alone, curvature)
    put_turn(table, _BEND, turn, mesh.rows, cohort.is_alone, bend)
    put_turn(table, _FLOOR, turn, mesh.rows, cohort.is_alone, floor)
    put_turn(table, _BELOW, turn, mesh.rows, cohort.is_alone, below)


@kernel
def _over_rows(mesh: Mesh, table: Span[float], field: int) -> Lanes:
    """NaN where the shares are."""
    total = 0.0 * get(mesh.shares, 0)
    for row in range(mesh.rows):
        total += weighted(get(mesh.shares, row), get(table, ROW_FIELDS * row + field))
    return total


@inline
def sum_rows(mesh: Mesh, cohort: Out[Cohort]) -> None:
    """Finish an evaluation."""
    table, totals = cohort.cubature.table, cohort.descent.totals
    totals.value, totals.slope = _over_rows(mesh, table, _VALUE), _over_rows(mesh, table, _SLOPE)
    totals.curvature = _over_rows(mesh, table, _CURVATURE)
    totals.bend, totals.floor = _over_rows(mesh, table, _BEND), _over_rows(mesh, table, _FLOOR)
    totals.below = _over_rows(mesh, table, _BELOW)


@fills(Cohort.evaluate)
def evaluate(instance: Instance, mesh: Out[Mesh], cohort: Out[Cohort]) -> None:
    """The sum over nodes of weight times expected loss, with its derivatives."""
    begin_evaluation(instance, mesh, cohort)
    for turn in range(turns(mesh.rows, cohort.is_alone)):
        sum_row(instance, turn, mesh, cohort)
    sum_rows(mesh, cohort)


@inline
def _pair(terms: Span[float], count: int, nodes: Span[float], pair: int) -> Lanes:
    """The size of two successive Legendre coefficients, for two integrands whose terms alternate."""
    a = b = c = d = splat(0.0)
    for node in range(count):
        even = get(nodes, NODE_FIELDS * node + 2 + 2 * pair)
        odd = get(nodes, NODE_FIELDS * node + 3 + 2 * pair)
        first, second = get(terms, 2 * node), get(terms, 2 * node + 1)
        a, b, c, d = a + first * even, b + first * odd, c + second * even, d + second * odd
    return abs(a) + abs(b) + abs(c) + abs(d)


@inline
def _extrapolate(early: Lanes, middle: Lanes, late: Lanes, order: Lanes) -> Lanes:
    """A Gauss rule first errs at twice its order. Go there at the slower of two rates of decay."""
    rate = minimum(maximum(late / (middle + TINY), middle / (early + TINY)), 1.0)
    return late * exp(0.5 * (order + 1.0) * log(maximum(rate, TINY)))


@kernel
def estimate_error(instance: Instance, cohort: Out[Cohort]) -> Lanes:
    """Of the last evaluation: the objective's relative error plus the decision's, in spreads."""
    cubature, descent, totals = cohort.cubature, cohort.descent, cohort.descent.totals
    mesh, table, nodes = cubature.mesh, cubature.table, cubature.column_nodes
    terms, per_value, per_slope = scratch(_TERMS), 1.0 / totals.value, splat(0.0)
    if not instance.family.discrete:
        is_inside = (descent.x > descent.lower) & (descent.x < descent.upper)
        change = abs(totals.curvature) * spread_at(instance.optimiser, descent)
        per_slope = where(is_inside, 1.0 / change, 0.0)
    for row in range(mesh.rows):
        share = get(mesh.shares, row)
        value, slope = get(table, ROW_FIELDS * row + _VALUE), get(table, ROW_FIELDS * row + _SLOPE)
        put(terms, 2 * row, weighted(share, value * per_value - 1.0))
        put(terms, 2 * row + 1, weighted(share, slope * per_slope))
    error = _extrapolate(
        _pair(terms, mesh.rows, cubature.row_nodes, 0),
        _pair(terms, mesh.rows, cubature.row_nodes, 1),
        _pair(terms, mesh.rows, cubature.row_nodes, 2),
        cubature.row_order,
    )
    if mesh.columns == 1:
        return error
    for turn in range(turns(mesh.rows, cohort.is_alone)):
        last = splat(0.0)
        for column in range(mesh.columns):
            strip = mesh.strips[turn * mesh.columns + column]
            value = weighted(strip.weight, strip.loss * per_value - 1.0)
            slope = weighted(strip.weight, strip.slope * per_slope)
            put(terms, 2 * column, value)
            put(terms, 2 * column + 1, slope)
            last = where(cubature.column_order == column + 1.0, abs(value) + abs(slope), last)
        first = abs(get(terms, 0)) + abs(get(terms, 1))
        at_cuts = first * get(cubature.cuts, 2 * turn) + last * get(cubature.cuts, 2 * turn + 1)
        put_turn(table, 3, turn, mesh.rows, cohort.is_alone, at_cuts / get(nodes, 1))
        for pair in range(3):
            size = _pair(terms, mesh.columns, nodes, pair)
            put_turn(table, pair, turn, mesh.rows, cohort.is_alone, size)
    early, middle = _over_rows(mesh, table, 0), _over_rows(mesh, table, 1)
    error += _extrapolate(early, middle, _over_rows(mesh, table, 2), cubature.column_order)
    return error + _BEYOND_A_CUT * _over_rows(mesh, table, 3)
