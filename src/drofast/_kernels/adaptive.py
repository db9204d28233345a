"""The default rule: solve on Gauss-Lobatto panels, halve those that err, and solve again."""

import math

from . import codes, steps, walk
from .adaptive_layout import find_peaks, mark_axes, mark_ball
from .machine.compile import inline
from .machine.lanes import splat
from .machine.slots import fills
from .nodes import along_and_across, choose_direction, lay_single_node
from .quadrature import ACCEPTED_ERROR, TARGET_ERROR
from .scalars import clip
from .state import Case, Strip

_MOST_ROUNDS = 200
# Free strips that halving a panel may need.
_PANEL_ROOM = 512


@inline
def _target_error(case: Case) -> float:
    # On a ball, or without a likelihood to shape it, an integrand is less regular than the
    # estimate assumes.
    regular = case.weighs_by_likelihood and case.radius == 0.0
    return TARGET_ERROR if regular else 1e-3 * TARGET_ERROR


@inline
def _lay_domain(case: Case) -> None:
    along, across = along_and_across(case)
    case.best, case.panel_count = -math.inf, 0
    # A lopsided loss looks far into a tail, where nodes of little weight still count.
    case.cutoff = 24.0 + abs(math.log(case.first_cost / case.second_cost))
    case.cuts_at_x = case.has_kink and not case.along_second
    if not across.stop > across.start:
        find_peaks(case, along, splat(across.start))
        steps.lay_row(case, 0, 0, across.start, 0.0)
        return
    if case.radius > 0.0:
        mark_ball(case)
    path = case.panel_walk
    typical = clip(along.estimate - along.origin, along.start, along.stop)
    if case.weighs_by_likelihood:
        case.others = splat(typical)
        steps.peak(case, across)
    walk.begin(case, path, across, across.start, across.stop, 0)
    while case.status <= codes.LAST_SUCCESS and walk.advance(case, path, across):
        steps.lay_panel(case, path.low, path.high)
    if walk.diverged(case, path, across):
        case.status = codes.NOT_CONVERGED


@inline
def _split(case: Case, strip: Strip, left_stop: float, right_start: float) -> Strip:
    """Shorten a strip and append its right part, which is returned."""
    twin = case.scratch.strips[case.strip_count]
    case.strip_count += 1
    twin.low, twin.high, twin.across, twin.log_row = (
        right_start,
        strip.high,
        strip.across,
        strip.log_row,
    )
    twin.panel, twin.row = strip.panel, strip.row
    strip.high = left_stop
    steps.place(case, strip)
    steps.place(case, twin)
    return twin


@fills(steps.cut_at)
def cut_at(case: Case, x: float) -> None:
    """Move the cuts of the last call to x, so that no strip straddles the density's jump."""
    strips = case.scratch.strips
    changed = case.strip_count > case.uncut_count
    for index in range(case.uncut_count, case.strip_count):
        parent = strips[strips[index].parent]
        parent.high = strips[index].high
        steps.place(case, parent)
    case.strip_count = case.uncut_count
    for index in range(case.uncut_count):
        strip = strips[index]
        just_below = x - 1e-15 * (abs(x) + strip.high - strip.low)
        if strip.low < just_below and x < strip.high and case.strip_count < len(strips):
            _split(case, strip, just_below, x).parent = index
            changed = True
    if changed:
        steps.normalise(case)


@inline
def _refine(case: Case, error: float) -> bool:
    """Halve the strips and panels that err most; False if none could be."""
    strips, panels = case.scratch.strips, case.scratch.panels
    threshold = max(_target_error(case), 1e-3 * error) / (case.strip_count + case.panel_count)
    worst = 0.0
    for index in range(case.strip_count):
        worst = max(worst, strips[index].error)
    # Most strips err far less than the mean that the target allows, which leaves more for the rest.
    threshold = max(threshold, min(4.0 * threshold, 0.5 * worst))
    room = len(strips) - case.strip_count - _PANEL_ROOM
    panel_count, progress = case.panel_count, False
    for index in range(panel_count):
        panel = panels[index]
        # While its rows are rough, a panel's error may be theirs.
        erring = panel.error > max(threshold, 10.0 * panel.strip_error)
        if erring and room > _PANEL_ROOM and case.panel_count + 2 <= len(panels):
            before = case.strip_count
            panel.replaced, progress = 1, True
            middle = 0.5 * (panel.low + panel.high)
            steps.lay_panel(case, panel.low, middle)
            steps.lay_panel(case, middle, panel.high)
            room -= case.strip_count - before
            for new in range(before, case.strip_count):
                strips[new].error = 0.0

    kept = 0
    for index in range(case.strip_count):
        if not (panel_count and panels[strips[index].panel].replaced):
            if kept < index:
                strips[kept] = strips[index]
            kept += 1
    case.strip_count = kept
    for index in range(kept):
        strip = strips[index]
        if strip.error > threshold and case.strip_count < len(strips) - _PANEL_ROOM:
            middle = 0.5 * (strip.low + strip.high)
            _split(case, strip, middle, middle)
            progress = True
    return progress


@fills(steps.decide)
def decide_adaptively(case: Case) -> None:
    """Lay the first panels."""
    mark_axes(case)
    if case.status > codes.LAST_SUCCESS:
        return
    choose_direction(case)
    along, _ = along_and_across(case)
    if along.stop > along.start:
        _lay_domain(case)
    else:
        lay_single_node(case)
    steps.settle(case)


@fills(steps.settle)
def settle(case: Case) -> None:
    """Minimise, and refine the rule where the answer needs it, in turns."""
    along, _ = along_and_across(case)
    is_point = not along.stop > along.start
    error, case.scans = math.inf, 1
    for remaining in range(_MOST_ROUNDS, 0, -1):
        case.uncut_count = case.strip_count
        if case.status <= codes.LAST_SUCCESS:
            steps.normalise(case)
        if case.status <= codes.LAST_SUCCESS:
            steps.minimise(case)
        if case.status > codes.LAST_SUCCESS or is_point:
            return
        error = steps.measure_error(case)
        case.scans = error > 1e-5
        if error <= _target_error(case) or remaining == 1 or not _refine(case, error):
            break
    if not error <= ACCEPTED_ERROR:
        case.status = codes.NOT_CONVERGED
