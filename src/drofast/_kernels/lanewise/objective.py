"""The mean loss over a mesh."""

from ..machine.compile import inline
from ..machine.lanes import Lanes, minimum
from ..machine.slots import fills
from ..machine.structs import Out
from ..special.elementary import exp
from ..state.cohort import Cohort, Descent, Mesh
from ..state.steps import Instance
from .coordinates import decides_in_logs
from .memory import over_rows, put_turn, turns

# What the cubature's table holds of each row after an evaluation.
VALUE, SLOPE, _CURVATURE, _THIRD_DERIVATIVE, _FLOOR, BELOW = range(6)


@inline
def spread_at(instance: Instance, descent: Descent) -> Lanes:
    """Return the length against which an error in the decision's coordinate is judged."""
    return minimum(descent.node_width, 1.0) if decides_in_logs(instance) else descent.node_width


@fills(Cohort.evaluate)
def evaluate(instance: Instance, mesh: Out[Mesh], cohort: Out[Cohort]) -> None:
    """Return the sum over nodes of weight times expected loss, with its derivatives."""
    descent, own, totals = cohort.descent, cohort.line_totals, cohort.descent.totals
    table, rows, is_alone = cohort.cubature.table, mesh.rows, cohort.is_alone
    descent.natural = minimum(exp(descent.x), 1e300) if decides_in_logs(instance) else descent.x
    for turn in range(turns(rows, is_alone)):
        cohort.expect(instance, mesh.lines[turn], cohort)
        put_turn(table, VALUE, turn, rows, is_alone, own.value)
        put_turn(table, SLOPE, turn, rows, is_alone, own.slope)
        put_turn(table, _CURVATURE, turn, rows, is_alone, own.curvature)
        put_turn(table, BELOW, turn, rows, is_alone, own.below)
        if instance.loss.is_rate:
            put_turn(table, _FLOOR, turn, rows, is_alone, own.floor)
        else:
            put_turn(table, _THIRD_DERIVATIVE, turn, rows, is_alone, own.third_derivative)
        cohort.work += mesh.columns * (1 + instance.family.tail_effort)
    totals.value, totals.slope = over_rows(mesh, table, VALUE), over_rows(mesh, table, SLOPE)
    totals.curvature = over_rows(mesh, table, _CURVATURE)
    if instance.loss.is_rate:
        totals.floor, totals.below = over_rows(mesh, table, _FLOOR), over_rows(mesh, table, BELOW)
    else:
        totals.third_derivative = over_rows(mesh, table, _THIRD_DERIVATIVE)
