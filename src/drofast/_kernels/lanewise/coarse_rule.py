"""A few nodes that stand in for the cubature while its minimum is looked for.

Each group of adjacent rows becomes two rows of two nodes, with the group's moments up to the
third. A poor coarse rule costs time, not accuracy.
"""

from ..machine.compile import inline, kernel
from ..machine.lanes import Lanes, floor, largest, maximum, minimum, splat, sqrt, where
from ..machine.spans import load, scratch
from ..machine.structs import Out
from ..state.cohort import MOST_COARSE_ROWS, ROW_FIELDS, Cohort, Cubature
from ..state.steps import Instance
from .coordinates import point_value
from .memory import get, get_turn, make_line, put, turns, weighted
from .mixture import describe_line

# What the cubature's table holds of each row once it is laid.
LOG_WEIGHT, MEAN, VARIANCE, THIRD_MOMENT = range(4)
_FEWEST_GROUPS, _MOST_GROUPS = 2.0, MOST_COARSE_ROWS / 2
_FIELDS = 4  # of a coarse row: its outer coordinate, two inner ones and the first's weight
_SCRATCH_ROWS = MOST_COARSE_ROWS * _FIELDS


@inline
def _two_points(variance: Lanes, third_moment: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the Gauss rule of two points about a mean of zero, and the weight of the lower one."""
    variance = maximum(variance, 1e-300)
    middle = minimum(maximum(0.5 * third_moment / variance, -sqrt(variance)), sqrt(variance))
    half = sqrt(middle * middle + variance)
    return middle - half, middle + half, 0.5 + 0.5 * middle / half


@inline
def _member_share(cubature: Cubature, per_row: Lanes, group: int, row: int) -> Lanes:
    is_member = floor((row + 0.5) * per_row) == float(group)
    return where(is_member, get(cubature.mesh.shares, row), 0.0)


@kernel
def _group_moments(cubature: Cubature, per_row: Lanes, group: int) -> tuple[Lanes, ...]:
    """Return a group's mass, three outer moments, and the inner mean, trend and two moments."""
    table, rows = cubature.table, cubature.mesh.rows
    mass = outer = inner = vv = vvv = uv = uu = uuu = splat(0.0)
    for row in range(rows):
        share = _member_share(cubature, per_row, group, row)
        mass, outer = mass + share, outer + weighted(share, get(cubature.across, row))
        inner += weighted(share, get(table, ROW_FIELDS * row + MEAN))
    # A group without weight still needs nodes at which the loss is cheap and finite.
    per_mass = where(mass > 1e-100, 1.0 / mass, 0.0)
    outer = where(mass > 1e-100, outer * per_mass, get(cubature.across, 0))
    inner = where(mass > 1e-100, inner * per_mass, get(table, MEAN))
    for row in range(rows):
        share = _member_share(cubature, per_row, group, row) * per_mass
        v, u = get(cubature.across, row) - outer, get(table, ROW_FIELDS * row + MEAN) - inner
        vv, vvv = vv + weighted(share, v * v), vvv + weighted(share, v * v * v)
        uv += weighted(share, u * v)
        uu += weighted(share, u * u + get(table, ROW_FIELDS * row + VARIANCE))
        uuu += weighted(share, get(table, ROW_FIELDS * row + THIRD_MOMENT))
    trend = where(vv > 1e-20, uv / vv, 0.0)
    return mass, outer, vv, vvv, inner, trend, uu - trend * uv, uuu


@kernel
def lay_coarse_rule(instance: Instance, cohort: Out[Cohort]) -> None:
    """Lay the coarse rule, with the more groups of rows the less the data say."""
    cubature, coarse_rule, family = cohort.cubature, cohort.coarse_rule, instance.family
    wanted = floor(minimum(2.0 + 18.0 / cohort.data.n_obs, 0.5 * cubature.row_order))
    groups = minimum(maximum(_FEWEST_GROUPS, wanted), _MOST_GROUPS)
    groups = where(load(cohort.cases.taken, 0) > 0.0, groups, 1.0)
    coarse_rule.rows, coarse_rule.columns = 2 * int(largest(groups)), 2
    rows = scratch(_SCRATCH_ROWS)
    for group in range(coarse_rule.rows // 2):
        mass, outer, vv, vvv, inner, trend, uu, uuu = _group_moments(
            cubature, groups / cubature.row_order, group
        )
        down, up, lower_share = _two_points(vv, vvv)
        left, right, left_weight = _two_points(uu, uuu)
        for side in range(2):
            row, v = 2 * group + side, up if side else down
            put(coarse_rule.shares, row, mass * (1.0 - lower_share if side else lower_share))
            put(rows, _FIELDS * row, outer + v)
            put(rows, _FIELDS * row + 1, inner + trend * v + left)
            put(rows, _FIELDS * row + 2, inner + trend * v + right)
            put(rows, _FIELDS * row + 3, left_weight)
    count, is_alone = coarse_rule.rows, cohort.is_alone
    for turn in range(turns(count, is_alone)):
        line = coarse_rule.lines[turn]
        make_line(coarse_rule.room, turn, 2, line)
        line.outer = get_turn(rows, _FIELDS, 0, turn, count, is_alone)
        for column in range(2):
            at = get_turn(rows, _FIELDS, 1 + column, turn, count, is_alone)
            put(line.inners, column, at)
            put(line.values, column, point_value(family, cohort.data, at))
        cohort.log_exact(cohort.data, line)
        weight = get_turn(rows, _FIELDS, 3, turn, count, is_alone)
        put(line.weights, 0, weight)
        put(line.weights, 1, 1.0 - weight)
        length = get(line.inners, 1) - get(line.inners, 0)
        describe_line(instance, get(line.inners, 1) - weight * length, length, line, cohort)
