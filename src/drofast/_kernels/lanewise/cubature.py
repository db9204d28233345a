"""Gauss rules on the domain, weighted by the likelihood and the prior.

Rows run across the outer parameter, or across the inner one if that is the only unknown.
"""

import math

from ..machine.blocks import four_columns, store_whole
from ..machine.compile import inline, kernel
from ..machine.lanes import (
    Lanes,
    Mask,
    any_lane,
    floor,
    largest,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from ..machine.slots import fills
from ..machine.spans import Span, load, store
from ..machine.structs import Out
from ..regions.coordinates import inner_and_outer
from ..special.elementary import exp, log
from ..state.cohort import MOST_ORDER, NODE_FIELDS, ROW_FIELDS, Cohort, Estimate
from ..state.steps import Instance
from .coordinates import inner_coordinate, outer_coordinate, outer_value, set_node
from .memory import get, get_turn, put, put_turn, turns
from .sketch import LEVEL, MEAN, THIRD_MOMENT, VARIANCE, draw_sketch, measure_mixture
from .trimming import trim

# A row that is longer than so many widths of the likelihood is trimmed to where it has weight.
_LONGEST = 20.0
_THOROUGH = 1.5  # times as many nodes along each side


@inline
def _even_order(nodes: Lanes, is_thorough: int) -> Lanes:
    """NaN if that would be too many."""
    order = 2.0 * floor(0.5 * maximum(nodes, 8.0) + 0.999)
    finer = minimum(2.0 * floor(0.5 * _THOROUGH * order + 0.999), float(MOST_ORDER))
    return where(order <= MOST_ORDER, finer if is_thorough else order, math.nan)


@inline
def _nodes_for(widths: Lanes, n_obs: Lanes) -> Lanes:
    """How many resolve a span of so many widths. A small sample's likelihood has a steep flank."""
    return 4.5 + 1.55 * widths * (1.0 + 2.0 / n_obs)


@inline
def _widths_across(length: Lanes, estimate: Estimate) -> Lanes:
    """The box cuts a ridge sharply only near its corners, where Gauss nodes are dense."""
    return length / sqrt(estimate.width * estimate.error)


@kernel
def _look_up_nodes(order: Lanes, cohort: Out[Cohort], nodes: Out[Span[float]]) -> int:
    """Each lane's rule; those after its last node have no weight. Return the highest order."""
    starts, count = cohort.cubature.starts, int(largest(order))
    store_whole(starts, 0, floor(0.5 * order) * float(MOST_ORDER * NODE_FIELDS))
    for field in range(0, count * NODE_FIELDS, 4):
        columns = four_columns(cohort.gauss_rules, starts, field)
        put(nodes, field, columns[0])
        put(nodes, field + 1, columns[1])
        put(nodes, field + 2, columns[2])
        put(nodes, field + 3, columns[3])
    return count


@kernel
def _lay_row(
    instance: Instance, turn: int, low: Lanes, high: Lanes, log_weight: Lanes, cohort: Out[Cohort]
) -> None:
    """Lay nodes along `cohort.line`, and keep the row's level and moments."""
    cubature, line, family, prior = cohort.cubature, cohort.line, instance.family, instance.prior
    mesh, nodes = cubature.mesh, cubature.column_nodes
    # A flat prior is flat in the parameter, not in its log.
    in_logs = float(inner_and_outer(family, instance.region)[0].positive)
    line.size, outer = mesh.columns, outer_value(cohort.data, line.outer)
    for column in range(mesh.columns):
        put(line.inners, column, low + (high - low) * get(nodes, NODE_FIELDS * column))
    if mesh.rows * mesh.columns > 1:
        cohort.log_likelihood(cohort)
    top = splat(-math.inf)
    for column in range(mesh.columns):
        points, at = mesh.strips[turn * mesh.columns + column].points, get(line.inners, column)
        set_node(instance, cohort.data, at, outer, points)
        family.prepare(family, points, cohort.constants)
        level = get(line.levels, column) + in_logs * at
        if prior.present:
            level += prior.log_density(prior, instance.region, points)
        level = level if mesh.rows * mesh.columns > 1 else splat(0.0)
        level = where(get(nodes, NODE_FIELDS * column + 1) > 0.0, level, -math.inf)
        put(line.levels, column, level)
        top = maximum(top, level)
    mass = first = second = third = splat(0.0)
    for column in range(mesh.columns):
        weight = get(nodes, NODE_FIELDS * column + 1) * exp(get(line.levels, column) - top)
        mesh.strips[turn * mesh.columns + column].weight = weight
        place = get(nodes, NODE_FIELDS * column) - 0.5
        mass, first = mass + weight, first + weight * place
        second, third = second + weight * place * place, third + weight * place * place * place
    per_mass, length = 1.0 / mass, high - low
    for column in range(mesh.columns):
        mesh.strips[turn * mesh.columns + column].weight *= per_mass
    first, second, third = first * per_mass, second * per_mass, third * per_mass
    variance = second - first * first
    third -= first * (3.0 * variance + first * first)
    table, rows, is_alone = cubature.table, mesh.rows, cohort.is_alone
    level = top + log_weight + log(mass * where(length > 0.0, length, 1.0))
    put_turn(table, LEVEL, turn, rows, is_alone, level)
    put_turn(table, MEAN, turn, rows, is_alone, low + length * (0.5 + first))
    put_turn(table, VARIANCE, turn, rows, is_alone, variance * length * length)
    put_turn(table, THIRD_MOMENT, turn, rows, is_alone, third * length * length * length)


@inline
def _share_out(cohort: Out[Cohort]) -> None:
    """Give each row its share of the weight. NaN anywhere spreads to all of them."""
    cubature, mesh = cohort.cubature, cohort.cubature.mesh
    top, mass = splat(-math.inf), splat(0.0)
    for row in range(mesh.rows):
        level = get(cubature.table, ROW_FIELDS * row + LEVEL)
        top = maximum(top, where(cubature.row_order > row, level, -math.inf))
    for row in range(mesh.rows):
        height = exp(get(cubature.table, ROW_FIELDS * row + LEVEL) - top)
        weight = get(cubature.row_nodes, NODE_FIELDS * row + 1)
        share = where(weight > 0.0, weight * height, 0.0)
        put(mesh.shares, row, share)
        mass += share
    for row in range(mesh.rows):
        put(mesh.shares, row, get(mesh.shares, row) / mass)


@inline
def _choose_orders(
    instance: Instance, inner_length: Lanes, outer_length: Lanes, cohort: Out[Cohort]
) -> Mask:
    """Give up the lanes that would need too many nodes; return where rows are to be trimmed."""
    cases, found, cubature = cohort.cases, cohort.maximum, cohort.cubature
    inner, outer = inner_and_outer(instance.family, instance.region)
    n_obs, row_order, column_order = load(cases.n_obs, 0), splat(1.0), splat(1.0)
    widths = splat(0.0)
    if not instance.method.plugs_in:
        length, estimate = (
            (outer_length, found.outer) if outer.unknown else (inner_length, found.inner)
        )
        nodes = _nodes_for(_widths_across(length, estimate), n_obs)
        row_order = where(length > 0.0, _even_order(nodes, cohort.is_thorough), math.nan)
    if inner.unknown and outer.unknown and not instance.method.plugs_in:
        widths = inner_length / found.inner.width
        nodes = _nodes_for(where(widths > _LONGEST, 14.0, widths), n_obs)
        column_order = where(widths > 0.0, _even_order(nodes, cohort.is_thorough), math.nan)
    is_taken = (load(cases.taken, 0) > 0.0) & (row_order + column_order + widths < math.inf)
    store(cases.taken, 0, where(is_taken, 1.0, 0.0))
    cubature.row_order = where(is_taken, row_order, 1.0)
    cubature.column_order = where(is_taken, column_order, 1.0)
    return is_taken & (widths > _LONGEST)


@fills(Cohort.lay)
def lay(instance: Instance, cohort: Out[Cohort]) -> None:
    """Choose each instance's orders from its likelihood's widths, and lay row after row."""
    cases, data, cubature, mesh = cohort.cases, cohort.data, cohort.cubature, cohort.cubature.mesh
    inner, outer = inner_and_outer(instance.family, instance.region)
    low, high = load(cases.inner.start, 0), load(cases.inner.stop, 0)
    if inner.positive:
        low, high = inner_coordinate(inner, data, low), inner_coordinate(inner, data, high)
    first = outer_coordinate(outer, data, load(cases.outer.start, 0))
    last = outer_coordinate(outer, data, load(cases.outer.stop, 0))
    is_long = _choose_orders(instance, high - low, last - first, cohort)
    is_taken, is_alone = load(cases.taken, 0) > 0.0, cohort.is_alone
    if not any_lane(is_taken):
        return
    low, high = where(is_taken, low, 0.0), where(is_taken, high, 0.0)
    first, last = where(is_taken, first, 0.0), where(is_taken, last, 0.0)
    mesh.rows = _look_up_nodes(cubature.row_order, cohort, cubature.row_nodes)
    mesh.columns = _look_up_nodes(cubature.column_order, cohort, cubature.column_nodes)
    start, stop = (first, last) if outer.unknown else (low, high)
    for row in range(mesh.rows):
        put(
            cubature.across,
            row,
            start + (stop - start) * get(cubature.row_nodes, NODE_FIELDS * row),
        )
    cohort.constants.at = splat(math.nan)
    for turn in range(turns(mesh.rows, is_alone)):
        across = get_turn(cubature.across, 1, 0, turn, mesh.rows, is_alone)
        cohort.line.outer = across if outer.unknown else first
        ends = (low, high) if outer.unknown else (across, across)
        kept = trim(ends[0], ends[1], is_long, cohort) if any_lane(is_long) else ends
        put(cubature.cuts, 2 * turn, where(kept[0] > ends[0], 1.0, 0.0))
        put(cubature.cuts, 2 * turn + 1, where(kept[1] < ends[1], 1.0, 0.0))
        _lay_row(instance, turn, kept[0], kept[1], cohort.line.outer, cohort)
    _share_out(cohort)
    cohort.sketch.rows = 0
    if mesh.columns > 1:
        draw_sketch(instance, cohort)
    measure_mixture(cohort.sketch if cohort.sketch.rows else mesh, cohort)
