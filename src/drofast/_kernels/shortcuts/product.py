"""A rule for two unknowns whose box is only a few widths of the likelihood wide.

It is the tensor product of Lobatto panels, with the outer parameter across the lanes, so that a
family's costly functions of it are found once. The search runs on sixteen coarse nodes, and
the full rule only polishes. It is judged as the default rule is, and defers what it cannot resolve.
"""

import math

import numpy as np

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, from_tuple, maximum, minimum, splat, total
from ..machine.scalars import clip
from ..machine.slots import fills
from ..machine.spans import part, store
from ..machine.structs import Out
from ..regions.coordinates import coordinate, inner_and_outer, values_at
from ..rules.error import FULL, error_of_sum, extrapolate_decay, slope_scale
from ..rules.nodes import set_points, weigh
from ..special.quadrature import (
    LOBATTO_LOG_WEIGHTS,
    LOBATTO_NODES,
    MASS_ERROR_SHARE,
    NULL_RULES,
    TARGET_ERROR,
)
from ..state import codes
from ..state.nodes import Nodes, Product, Side, Strip
from ..state.region import TINY, Axis
from ..state.search import Search
from ..state.steps import Instance, Rule
from .coarse_rule import lay_coarse_rule

_NODES, _NULL_RULES = np.array(LOBATTO_NODES), np.array(NULL_RULES)
# Sixteen nodes mostly resolve this many widths. Beyond the most panels, adapting is cheaper.
_PANEL_WIDTHS, _MOST_PANELS = 8.0, 16
# A small sample's likelihood has a steep flank, so its width is divided by 1 + this / n.
_INNER_SKEW, _OUTER_SKEW = 12.0, 4.0
# The error in the answer is mostly at least this many times that in the weights.
_SAFETY_FACTOR = 10.0


@inline
def _positions(side: Side, panel: int) -> Lanes:
    return side.start + side.panel_length * (from_tuple(LOBATTO_NODES) + panel)


@kernel
def _lay(instance: Instance, nodes: Out[Nodes]) -> None:
    """Lay the nodes. Each panel of the outer axis has a strip for every node of the inner."""
    family, region, product = instance.family, instance.region, nodes.product
    inner, outer = inner_and_outer(family, region)
    nodes.count = nodes.cuts_at_x = 0
    for side in (product.inner, product.outer):
        side.panel_length = side.length / side.panels
    for panel in range(product.outer.panels):
        across = _positions(product.outer, panel)
        outers = minimum(maximum(values_at(outer, across), outer.start), outer.stop)
        log_outer = from_tuple(LOBATTO_LOG_WEIGHTS) + across * outer.positive
        for inner_panel in range(product.inner.panels):
            along = _positions(product.inner, inner_panel)
            store(
                product.values,
                0,
                minimum(maximum(values_at(inner, along), inner.start), inner.stop),
            )
            store(product.log_weights, 0, from_tuple(LOBATTO_LOG_WEIGHTS) + along * inner.positive)
            for node in range(WIDTH):
                strip = nodes.strips[nodes.count]
                nodes.count += 1
                set_points(
                    family,
                    region,
                    outer,
                    outers,
                    splat(product.values[node]),
                    strip.points,
                    nodes.probe.constants,
                )
                strip.panel, strip.inner_place = panel, inner_panel + _NODES[node]
                strip.log_weight = log_outer + product.log_weights[node]
                weigh(instance, strip, nodes.probe)
    instance.rule.normalise(instance, nodes)


@inline
def _term(strip: Strip, integrand: int, value: float, scale: float) -> Lanes:
    if integrand == 0:
        return strip.weight * scale
    return strip.weight * (strip.loss - value if integrand == 1 else strip.slope) * scale


@kernel
def _errors(nodes: Nodes, integrand: int, value: float, scale: float) -> tuple[float, float]:
    """Estimate the error in the mass, the loss or the slope, along the inner and the outer axis."""
    inner_error, outer_error, index = splat(0.0), 0.0, 0
    for _ in range(nodes.product.outer.panels):
        row_sums = splat(0.0)
        for _ in range(nodes.product.inner.panels):
            a = b = c = d = e = f = size = splat(0.0)
            for node in range(WIDTH):
                term = _term(nodes.strips[index + node], integrand, value, scale)
                a, b = a + term * _NULL_RULES[0, node], b + term * _NULL_RULES[1, node]
                c, d = c + term * _NULL_RULES[2, node], d + term * _NULL_RULES[3, node]
                e, f = e + term * _NULL_RULES[4, node], f + term * _NULL_RULES[5, node]
                row_sums, size = row_sums + term, size + abs(term)
            late = maximum(abs(e) + abs(f) - 4e-15 * size, 0.0)
            inner_error += extrapolate_decay(abs(a) + abs(b), abs(c) + abs(d), late, FULL)
            index += WIDTH
        outer_error += error_of_sum(row_sums, FULL)
    return total(inner_error), outer_error


@inline
def _is_fine_enough(
    rule: Rule, inner_error: float, outer_error: float, product: Out[Product]
) -> bool:
    """Tell whether the rule is accurate enough, and if not add a panel to each side that errs."""
    target = max(TARGET_ERROR, rule.least_error)
    if inner_error + outer_error <= target:
        return True
    product.inner.panels += not inner_error < 0.5 * target
    product.outer.panels += not outer_error < 0.5 * target
    return False


@inline
def _measure_side(axis: Axis, width: float, side: Out[Side]) -> None:
    side.start = coordinate(axis, axis.start)
    side.length = coordinate(axis, axis.stop) - side.start
    widths = side.length / width
    side.panels = int(widths / _PANEL_WIDTHS) + 1 if 0.0 < widths < 1e3 else 1000


@fills(Rule.lay)
def choose_panels(instance: Instance, nodes: Out[Nodes]) -> None:
    """Choose the numbers of panels from the likelihood's widths at the estimate."""
    family, sample, region = instance.family, instance.sample, instance.region
    inner, outer = inner_and_outer(family, region)
    peak, cache, product = nodes.progress.row_walk.peak, nodes.probe.cache, nodes.product
    for axis, other, side, skew in (
        (inner, outer, product.inner, _INNER_SKEW),
        (outer, inner, product.outer, _OUTER_SKEW),
    ):
        typical = splat(clip(other.estimate - other.origin, other.start, other.stop))
        peak.extra_cuts = 0
        family.peak(sample, region, axis, typical, cache, peak)
        _measure_side(axis, peak.width[0] / (1.0 + skew / max(sample.n_obs, 1)), side)
        side.panels += peak.extra_cuts > 0


@inline
def _search(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Start from the coarse rule's minimum; scan again only if its rivals are within its error."""
    search.scans, search.lead = 1, math.inf
    lay_coarse_rule(instance, nodes)
    strips, count = nodes.strips, nodes.count
    nodes.strips, nodes.count = part(strips, count, 1), 1
    instance.optimiser.minimise(instance, nodes, search)
    nodes.strips, nodes.count = strips, count
    coarse_value, lead = search.last.value, search.lead
    if search.fault:
        search.fault, search.x, lead = 0, math.nan, 0.0
    search.scans = not lead > 1e-3
    instance.optimiser.minimise(instance, nodes, search)
    if not search.scans and not lead > 100.0 * abs(search.last.value / coarse_value - 1.0):
        search.scans = 1
        instance.optimiser.minimise(instance, nodes, search)


@fills(Rule.settle)
def settle(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Add panels until first the weights are resolved, and then the answer."""
    product, last, searched = nodes.product, search.last, False
    search.scans = 1
    while product.inner.panels * product.outer.panels <= _MOST_PANELS:
        _lay(instance, nodes)
        if nodes.fault:
            break
        inner_error, outer_error = _errors(nodes, 0, 0.0, MASS_ERROR_SHARE)
        if not _is_fine_enough(
            instance.rule, _SAFETY_FACTOR * inner_error, _SAFETY_FACTOR * outer_error, product
        ):
            continue
        if searched or instance.loss.predicts:  # which needs no coarse rule to be quick
            instance.optimiser.minimise(instance, nodes, search)
        else:
            _search(instance, nodes, search)
        if search.fault:
            break
        scales = 1.0 / max(abs(last.value), TINY), slope_scale(instance, nodes.mixture, search)
        for integrand in (1, 2):
            errors = _errors(nodes, integrand, last.value, scales[integrand - 1])
            inner_error, outer_error = inner_error + errors[0], outer_error + errors[1]
        nodes.error = inner_error + outer_error
        if _is_fine_enough(instance.rule, inner_error, outer_error, product):
            return
        searched, search.scans = True, inner_error + outer_error > 1e-5
    search.fault = codes.DEFERRED
