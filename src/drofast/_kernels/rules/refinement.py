"""The default rule's rounds: solve on its panels, halve those that err, and solve again."""

import math

from ..machine.compile import inline
from ..machine.lanes import splat
from ..machine.slots import fills
from ..machine.structs import Out
from ..special.quadrature import ACCEPTED_ERROR, TARGET_ERROR
from ..state import codes
from ..state.nodes import Nodes, Strip
from ..state.search import Search
from ..state.steps import Instance, Rule
from .nodes import along_and_across, is_point

_MOST_ROUNDS = 200
# Free strips that halving a panel may need.
_PANEL_ROOM = 512
_MOST_OWN_STRIPS = 3000  # beyond which a user's family is solved sooner on SciPy


@inline
def _target_error(instance: Instance, nodes: Nodes) -> float:
    # On a ball, or without a likelihood to shape it, an integrand is less regular than the
    # estimate assumes.
    regular = instance.method.weighs_by_likelihood and instance.region.radius == 0.0
    # Many nodes in a user's family mean a rough integrand, which is costly to refine further.
    least = instance.rule.least_error * (1.0 if nodes.count < 300 else 4.0)
    return max(TARGET_ERROR if regular else 1e-3 * TARGET_ERROR, least)


@inline
def _place(instance: Instance, strip: Out[Strip], nodes: Out[Nodes]) -> None:
    instance.rule.place(instance, along_and_across(instance.region, nodes)[0], strip, nodes.probe)


@inline
def _split(
    instance: Instance, left_stop: float, right_start: float, strip: Out[Strip], nodes: Out[Nodes]
) -> Strip:
    """Shorten a strip and append its right part, which is returned."""
    twin = nodes.strips[nodes.count]
    nodes.count += 1
    twin.low, twin.high, twin.across = right_start, strip.high, strip.across
    twin.log_row, twin.panel, twin.row = strip.log_row, strip.panel, strip.row
    strip.high = left_stop
    _place(instance, strip, nodes)
    _place(instance, twin, nodes)
    return twin


@fills(Rule.cut_at)
def cut_at(instance: Instance, x: float, nodes: Out[Nodes]) -> None:
    """Move the cuts of the last call to x, so that no strip straddles the density's jump."""
    strips, uncut_count = nodes.strips, nodes.progress.uncut_count
    changed = nodes.count > uncut_count
    for index in range(uncut_count, nodes.count):
        parent = strips[strips[index].parent]
        parent.high = strips[index].high
        _place(instance, parent, nodes)
    nodes.count = uncut_count
    for index in range(uncut_count):
        strip = strips[index]
        just_below = x - 1e-15 * (abs(x) + strip.high - strip.low)
        if strip.low < just_below and x < strip.high and nodes.count < len(strips):
            _split(instance, just_below, x, strip, nodes).parent = index
            changed = True
    if changed:
        instance.rule.normalise(instance, nodes)


@inline
def _refine(instance: Instance, error: float, nodes: Out[Nodes]) -> bool:
    """Halve the strips and panels that err most; False if none could be."""
    layout = nodes.progress
    strips, panels = nodes.strips, layout.panels
    threshold = max(_target_error(instance, nodes), 1e-3 * error) / (
        nodes.count + layout.panel_count
    )
    worst = 0.0
    for index in range(nodes.count):
        worst = max(worst, strips[index].error)
    # Most strips err far less than the mean that the target allows, which leaves more for the rest.
    threshold = max(threshold, min(4.0 * threshold, 0.5 * worst))
    room = len(strips) - nodes.count - _PANEL_ROOM
    panel_count, progress = layout.panel_count, False
    for index in range(panel_count):
        panel = panels[index]
        # While its rows are rough, a panel's error may be theirs.
        erring = panel.error > max(threshold, 10.0 * panel.strip_error)
        if erring and room > _PANEL_ROOM and layout.panel_count + 2 <= len(panels):
            before = nodes.count
            panel.replaced, progress = 1, True
            middle = 0.5 * (panel.low + panel.high)
            instance.rule.lay_panel(instance, panel.low, middle, nodes)
            instance.rule.lay_panel(instance, middle, panel.high, nodes)
            room -= nodes.count - before
            for new in range(before, nodes.count):
                strips[new].error = 0.0

    kept = 0
    for index in range(nodes.count):
        if not (panel_count and panels[strips[index].panel].replaced):
            if kept < index:
                strips[kept] = strips[index]
            kept += 1
    nodes.count = kept
    for index in range(kept):
        strip = strips[index]
        if strip.error > threshold and nodes.count < len(strips) - _PANEL_ROOM:
            middle = 0.5 * (strip.low + strip.high)
            _split(instance, middle, middle, strip, nodes)
            progress = True
    return progress


@inline
def _resolve_weights(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Refine for a stand-in loss first, where the true one is an integral at every node."""
    for _ in range(_MOST_ROUNDS):
        instance.rule.normalise(instance, nodes)
        if nodes.fault:
            return
        search.last.value = search.last.stretch = search.last.curvature = 1.0
        for index in range(nodes.count):
            nodes.strips[index].loss, nodes.strips[index].slope = splat(1.1), splat(0.0)
        error = instance.rule.measure_error(instance, search, nodes)
        if error <= _target_error(instance, nodes):
            return
        if nodes.count > _MOST_OWN_STRIPS or not _refine(instance, error, nodes):
            nodes.fault = codes.NOT_CONVERGED
            return


@fills(Rule.settle)
def settle(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Minimise, and refine the rule where the answer needs it, in turns."""
    rule, error, search.scans = instance.rule, math.inf, 1
    if instance.family.is_users and math.isnan(search.x) and not is_point(instance.region):
        _resolve_weights(instance, nodes, search)
    for remaining in range(_MOST_ROUNDS, 0, -1):
        nodes.progress.uncut_count = nodes.count
        if not nodes.fault:
            rule.normalise(instance, nodes)
        if not nodes.fault:
            instance.optimiser.minimise(instance, nodes, search)
        if nodes.fault or search.fault or is_point(instance.region):
            return
        error = nodes.error = rule.measure_error(instance, search, nodes)
        search.scans = error > 1e-5
        if instance.family.is_users and nodes.count > _MOST_OWN_STRIPS:
            break
        if (
            error <= _target_error(instance, nodes)
            or remaining == 1
            or not _refine(instance, error, nodes)
        ):
            break
    if not error <= ACCEPTED_ERROR:
        nodes.fault = codes.NOT_CONVERGED
