"""Where an observation lies under a line's members, and under a whole mesh."""

from ..machine.compile import kernel
from ..machine.lanes import Lanes, maximum, splat, sqrt
from ..machine.structs import Out
from ..state.cohort import Cohort, Line, Mesh
from ..state.steps import Instance
from .coordinates import outer_value, point_value, set_points
from .memory import over_rows, put_turn, turns


@kernel
def describe_line(
    instance: Instance, mean: Lanes, length: Lanes, line: Out[Line], cohort: Out[Cohort]
) -> None:
    """Set a line's center and width from the distribution at its mean inner coordinate."""
    family, points = instance.family, cohort.tails.points
    set_points(instance, cohort.data, mean, outer_value(cohort.data, line.outer), points)
    family.prepare(family, points, cohort.tails.constants)
    line.center, line.width, line.length = points.center, points.width, length
    line.mean_factor = splat(1.0)
    if family.log_scale or family.has_kink:
        line.mean_factor = points.mean / point_value(family, cohort.data, mean)


@kernel
def measure_mixture(is_discrete: int, mesh: Mesh, cohort: Out[Cohort]) -> None:
    """Measure an outcome's center and widths over all nodes, much like `rules.nodes.normalise`."""
    table, descent = cohort.cubature.table, cohort.descent
    for turn in range(turns(mesh.rows, cohort.is_alone)):
        line = mesh.lines[turn]
        # The two nodes of a coarse rule's line lie about two standard deviations apart.
        scatter = 0.5 * line.length * (line.center if is_discrete else splat(1.0))
        square = line.center * line.center + line.width * line.width + scatter * scatter
        put_turn(table, 0, turn, mesh.rows, cohort.is_alone, line.center)
        put_turn(table, 1, turn, mesh.rows, cohort.is_alone, square)
        put_turn(table, 2, turn, mesh.rows, cohort.is_alone, 1.0 / line.width)
    center = descent.center = over_rows(mesh, table, 0)
    descent.node_width = 1.0 / over_rows(mesh, table, 2)
    descent.width = maximum(descent.node_width, sqrt(over_rows(mesh, table, 1) - center * center))
