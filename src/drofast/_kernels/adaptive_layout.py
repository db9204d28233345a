"""The default rule's nodes: strips along the inner parameter, panels of rows across."""

import math

from . import codes, steps, walk
from .coordinates import coordinate, values_at
from .machine.compile import inline
from .machine.lanes import WIDTH, Lanes, from_tuple, largest, maximum, minimum, splat
from .machine.slots import fills
from .machine.structs import store
from .nodes import along_and_across, chord, middle_of, set_line, weigh
from .quadrature import LOBATTO_LOG_WEIGHTS, LOBATTO_NODES
from .special.elementary import log
from .state import Axis, Case, Strip


@fills(steps.place)
def place(case: Case, strip: Strip) -> None:
    """Put Lobatto nodes between the strip's ends, and weigh them."""
    along, _ = along_and_across(case)
    length = strip.high - strip.low
    position = minimum(strip.low + length * from_tuple(LOBATTO_NODES), strip.high)
    log_weight = from_tuple(LOBATTO_LOG_WEIGHTS) + (strip.log_row + math.log(length))
    if along.positive:
        log_weight += position
        position = minimum(maximum(values_at(along, position), along.start), along.stop)
    set_line(case, strip, position, strip.across)
    strip.log_weight = log_weight
    weigh(case, strip)


@inline
def find_peaks(case: Case, axis: Axis, others: Lanes) -> None:
    """Set the axis's modes and widths for these values of the other parameter."""
    if case.weighs_by_likelihood:
        case.others = others
        steps.peak(case, axis)
        if case.climbs and case.limit_count and case.n_obs:
            steps.climb(case, axis, 0.5)


@fills(steps.lay_row)
def lay_row(case: Case, panel: int, row: int, across: float, log_row: float) -> float:
    """Cover one row of the domain with strips; return their largest log weight."""
    along, _ = along_and_across(case)
    low, high = chord(case, across)
    path = case.row_walk
    walk.begin(case, path, along, low, high, row)
    while walk.advance(case, path, along):
        if case.strip_count == len(case.scratch.strips):
            case.status = codes.NOT_CONVERGED
            break
        strip = case.scratch.strips[case.strip_count]
        case.strip_count += 1
        strip.low, strip.high, strip.across, strip.log_row = path.low, path.high, across, log_row
        strip.panel, strip.row = panel, row
        steps.place(case, strip)
        levels = strip.log_weight
        walk.report(path, levels[0], levels[WIDTH - 1], largest(levels))
    if walk.diverged(case, path, along):
        case.status = codes.NOT_CONVERGED
    case.best = max(case.best, path.best)
    return path.best


@inline
def _touches_pole(case: Case, across: Axis, low: float, high: float) -> bool:
    if case.radius == 0.0:
        return False
    middle = middle_of(across)
    lowest = coordinate(across, middle - case.radius)
    highest = coordinate(across, middle + case.radius)
    margin = 1e-9 * (high - low)
    return low <= lowest + margin or high >= highest - margin


@fills(steps.lay_panel)
def lay_panel(case: Case, low: float, high: float) -> None:
    """Cover a span of the outer axis with sixteen rows."""
    along, across = along_and_across(case)
    if case.panel_count == len(case.scratch.panels):
        case.status = codes.NOT_CONVERGED
        return
    panel = case.scratch.panels[case.panel_count]
    panel.low, panel.high, panel.replaced = low, high, 0
    at_pole = _touches_pole(case, across, low, high)
    shares = from_tuple(LOBATTO_NODES)
    log_rows = from_tuple(LOBATTO_LOG_WEIGHTS) + math.log(high - low)
    if at_pole:  # where a chord grows like a square root, which this substitution smooths
        log_rows += log(6.0 * shares * (1.0 - shares))
        shares *= shares * (3.0 - 2.0 * shares)
    positions = low + (high - low) * shares
    if across.positive:
        log_rows += positions
    values = minimum(maximum(values_at(across, positions), across.start), across.stop)
    find_peaks(case, along, values)
    first_level, last_level, best = math.nan, math.nan, -math.inf
    for row in range(int(at_pole), WIDTH - int(at_pole)):
        last_level = steps.lay_row(case, case.panel_count, row, values[row], log_rows[row])
        if math.isnan(first_level):
            first_level = last_level
        best = max(best, last_level)
    case.panel_count += 1
    walk.report(case.panel_walk, first_level, last_level, best)


@inline
def _mark_axis(case: Case, axis: Axis) -> None:
    """Cut the domain to the prior's support, and note where the prior has features."""
    store(axis.marks, 0, splat(math.nan))
    breaks, marks = axis.prior.breaks, axis.prior.marks
    if len(breaks) and axis.stop > axis.start:
        axis.start = max(axis.start, breaks[0] - axis.origin)
        axis.stop = min(axis.stop, breaks[len(breaks) - 1] - axis.origin)
        if not axis.stop > axis.start:
            case.status = codes.ZERO_WEIGHT
        for index in range(len(marks)):
            axis.marks[index] = coordinate(axis, marks[index] - axis.origin)
    if axis.explodes:
        axis.marks[WIDTH - 5] = coordinate(axis, axis.stop if axis.explodes > 0 else axis.start)
    if coordinate(axis, axis.stop) == coordinate(axis, axis.start):
        axis.stop = axis.start


@inline
def mark_axes(case: Case) -> None:
    """Prepare both axes for their walks."""
    for axis in (case.first, case.second):
        _mark_axis(case, axis)


@inline
def mark_ball(case: Case) -> None:
    """Mark the rows at which the ball's edge meets a limit of the inner parameter."""
    along, across = along_and_across(case)
    middle, other = middle_of(along), middle_of(across)
    slot = WIDTH - 4
    for limit in (along.start, along.stop):
        offset = (limit - middle) / case.radius
        if abs(offset) < 1.0 - 1e-12:
            half = case.radius * math.sqrt((1.0 - offset) * (1.0 + offset))
            for row in (other - half, other + half):
                if across.start < row < across.stop:
                    across.marks[slot] = coordinate(across, row)
                    slot += 1
