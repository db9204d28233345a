"""Gauss rules on the domain, weighted by the likelihood and the prior.

Rows run across the outer parameter, or across the inner one if that is the only unknown.
"""

import math

from ..machine.blocks import four_columns, store_whole
from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, any_lane, largest, maximum, splat, where
from ..machine.slots import fills
from ..machine.spans import Span, load
from ..machine.structs import Out
from ..regions.coordinates import inner_and_outer
from ..special.elementary import exp, log
from ..state.cohort import MOST_ORDER, NODE_FIELDS, ROW_FIELDS, Cohort, Line
from ..state.steps import Family, Instance
from .coarse_rule import LOG_WEIGHT, MEAN, THIRD_MOMENT, VARIANCE, lay_coarse_rule
from .coordinates import domain, outer_value, point_value, set_points
from .memory import get, get_turn, make_line, put, put_turn, turns
from .mixture import describe_line, measure_mixture
from .trimming import trim


@kernel
def _look_up_nodes(order: Lanes, cohort: Out[Cohort], nodes: Out[Span[float]]) -> int:
    """Fetch each lane's rule, padded with nodes of no weight, and return the highest order."""
    starts, count = cohort.cubature.starts, int(largest(order))
    store_whole(starts, 0, order * float(MOST_ORDER * NODE_FIELDS))
    for field in range(0, count * NODE_FIELDS, 4):
        columns = four_columns(cohort.gauss_rules, starts, field)
        put(nodes, field, columns[0])
        put(nodes, field + 1, columns[1])
        put(nodes, field + 2, columns[2])
        put(nodes, field + 3, columns[3])
    return count


@inline
def _place_nodes(
    family: Family, ends: tuple[Lanes, Lanes], line: Out[Line], cohort: Cohort
) -> None:
    low, high = ends
    for column in range(line.size):
        at = low + (high - low) * get(cohort.cubature.column_nodes, NODE_FIELDS * column)
        put(line.inners, column, at)
        put(line.values, column, point_value(family, cohort.data, at))


@kernel
def _weigh(instance: Instance, line: Out[Line], cohort: Out[Cohort]) -> Lanes:
    """Set the log of the likelihood times the prior along a line; return its highest."""
    prior, points, nodes = instance.prior, cohort.tails.points, cohort.cubature.column_nodes
    if instance.method.plugs_in:
        cohort.log_exact(cohort.data, line)
        put(line.log_likelihoods, 0, splat(0.0))
        return splat(0.0)
    cohort.log_likelihood(line, cohort)
    # A flat prior is flat in the parameter, not in its log.
    in_logs = float(inner_and_outer(instance.family, instance.region)[0].positive)
    top = splat(-math.inf)
    outer = outer_value(cohort.data, line.outer) if prior.present else line.outer
    for column in range(line.size):
        log_weight = (
            get(line.log_likelihoods, column) + in_logs * get(line.inners, column) + line.outer
        )
        if prior.present:
            set_points(instance, cohort.data, get(line.inners, column), outer, points)
            log_weight += prior.log_density(prior, instance.region, points)
        log_weight = where(get(nodes, NODE_FIELDS * column + 1) > 0.0, log_weight, -math.inf)
        put(line.log_likelihoods, column, log_weight)
        top = maximum(top, log_weight)
    return top


@kernel
def _lay_row(instance: Instance, turn: int, ends: tuple[Lanes, Lanes], cohort: Out[Cohort]) -> None:
    """Turn a line's log-likelihoods into weights, and keep the row's log weight and moments."""
    cubature, line = cohort.cubature, cohort.cubature.mesh.lines[turn]
    top, nodes = _weigh(instance, line, cohort), cubature.column_nodes
    for column in range(line.size):
        weight = get(nodes, NODE_FIELDS * column + 1) * exp(get(line.log_likelihoods, column) - top)
        put(line.weights, column, weight)
    mass = first = second = third = splat(0.0)
    for column in range(line.size):
        weight, place = get(line.weights, column), get(nodes, NODE_FIELDS * column) - 0.5
        mass, first = mass + weight, first + weight * place
        second, third = second + weight * place * place, third + weight * place * place * place
    per_mass, length = 1.0 / mass, ends[1] - ends[0]
    for column in range(line.size):
        put(line.weights, column, get(line.weights, column) * per_mass)
    first, second, third = first * per_mass, second * per_mass, third * per_mass
    variance, mean = second - first * first, ends[0] + length * (0.5 + first)
    third -= first * (3.0 * variance + first * first)
    table, rows, is_alone = cubature.table, cubature.mesh.rows, cohort.is_alone
    log_weight = top + log(mass * where(length > 0.0, length, 1.0))
    put_turn(table, LOG_WEIGHT, turn, rows, is_alone, log_weight)
    put_turn(table, MEAN, turn, rows, is_alone, mean)
    put_turn(table, VARIANCE, turn, rows, is_alone, variance * length * length)
    put_turn(table, THIRD_MOMENT, turn, rows, is_alone, third * length * length * length)
    describe_line(instance, mean, length, line, cohort)


@inline
def _share_out(cohort: Out[Cohort]) -> None:
    """Give each row its share of the weight. NaN anywhere spreads to all of them."""
    cubature, mesh = cohort.cubature, cohort.cubature.mesh
    top, mass = splat(-math.inf), splat(0.0)
    for row in range(mesh.rows):
        log_weight = get(cubature.table, ROW_FIELDS * row + LOG_WEIGHT)
        top = maximum(top, where(cubature.row_order > row, log_weight, -math.inf))
    for row in range(mesh.rows):
        height = exp(get(cubature.table, ROW_FIELDS * row + LOG_WEIGHT) - top)
        weight = get(cubature.row_nodes, NODE_FIELDS * row + 1)
        share = where(weight > 0.0, weight * height, 0.0)
        put(mesh.shares, row, share)
        mass += share
    for row in range(mesh.rows):
        put(mesh.shares, row, get(mesh.shares, row) / mass)


@fills(Cohort.lay)
def lay(instance: Instance, cohort: Out[Cohort]) -> None:
    """Lay the cubature row after row, at the orders chosen."""
    cubature, mesh, is_alone = cohort.cubature, cohort.cubature.mesh, cohort.is_alone
    outer = inner_and_outer(instance.family, instance.region)[1]
    low, high, first, last = domain(instance, cohort.cases, cohort.data)
    is_taken = load(cohort.cases.taken, 0) > 0.0
    is_long = is_taken & (cubature.is_trimmed > 0.0)
    cubature.row_order = where(is_taken, cubature.row_order, 1.0)
    cubature.column_order = where(is_taken, cubature.column_order, 1.0)
    mesh.rows = _look_up_nodes(cubature.row_order, cohort, cubature.row_nodes)
    mesh.columns = _look_up_nodes(cubature.column_order, cohort, cubature.column_nodes)
    start, stop = (first, last) if outer.unknown else (low, high)
    for row in range(mesh.rows):
        place = get(cubature.row_nodes, NODE_FIELDS * row)
        put(cubature.across, row, start + (stop - start) * place)
    cohort.tails.constants.at = splat(math.nan)
    for turn in range(turns(mesh.rows, is_alone)):
        line, across = mesh.lines[turn], get_turn(cubature.across, 1, 0, turn, mesh.rows, is_alone)
        make_line(mesh.room, turn, mesh.columns, line)
        line.outer = cohort.probe.outer = across if outer.unknown else first
        kept = ends = (low, high) if outer.unknown else (across, across)
        if any_lane(is_long):
            kept = trim(instance.family, low, high, is_long, cohort)
        if turn and outer.unknown and not any_lane(is_long):
            line.inners, line.values = mesh.lines[0].inners, mesh.lines[0].values
        else:
            _place_nodes(instance.family, kept, line, cohort)
        put(cubature.cuts, 2 * turn, where(kept[0] > ends[0], 1.0, 0.0))
        put(cubature.cuts, 2 * turn + 1, where(kept[1] < ends[1], 1.0, 0.0))
        _lay_row(instance, turn, kept, cohort)
    _share_out(cohort)
    cohort.coarse_rule.rows = 0
    if mesh.columns > 1:
        lay_coarse_rule(instance, cohort)
    measure_mixture(
        instance.family.discrete, cohort.coarse_rule if cohort.coarse_rule.rows else mesh, cohort
    )
