"""Sixteen nodes that stand in for a product rule while its minimum is looked for.

They are the four Gauss points of the outer parameter's weights, crossed with those of the inner
parameter's once its trend in the outer is taken out. A poor coarse rule costs time, not accuracy.
"""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, from_tuple, lane_numbers, splat, total, where
from ..machine.structs import Out
from ..regions.coordinates import inner_and_outer, values_at
from ..rules.nodes import set_points
from ..special.quadrature import LOBATTO_NODES
from ..state.nodes import Nodes, Strip
from ..state.steps import Instance

# Near the Gauss points of a standard normal curve, one in each run of four lanes, and in turn.
_BY_RUNS = (-2.2,) * 4 + (-0.7,) * 4 + (0.7,) * 4 + (2.2,) * 4
_IN_TURN = (-2.2, -0.7, 0.7, 2.2) * 4


@inline
def _coordinates(strip: Strip) -> tuple[float, Lanes]:
    """Return the places of a strip's nodes, in panels along the inner side and along the outer."""
    return strip.inner_place, from_tuple(LOBATTO_NODES) + strip.panel


@kernel
def _gauss_points(moments: tuple[float, ...], start: Lanes) -> Lanes:
    """Find four Gauss nodes from the standard moments 3 to 7, by Newton's method."""
    m3, m4, m5, m6, m7 = moments
    # Chebyshev's algorithm: s_kl is the moment of the k-th polynomial times x^l.
    s22, s23, s24, s25 = m4 - m3 * m3 - 1.0, m5 - m3 * m4 - m3, m6 - m3 * m5 - m4, m7 - m3 * m6 - m5
    a2 = s23 / s22 - m3
    s33, s34 = s24 - a2 * s23 - s22 * m4, s25 - a2 * s24 - s22 * m5
    a3, b3 = s34 / s33 - s23 / s22, s33 / s22
    x = start
    for _ in range(4):
        p2, d2 = (x - m3) * x - 1.0, 2.0 * x - m3
        p3, d3 = (x - a2) * p2 - s22 * x, p2 + (x - a2) * d2 - s22
        x -= ((x - a3) * p3 - b3 * p2) / (p3 + (x - a3) * d3 - b3 * d2)
    return start if any_lane(~(abs(x - start) < 0.69)) else x


@inline
def _cardinal(x: Lanes, a: float, b: float, c: float, d: float) -> Lanes:
    """Return the cubic that is one at a, and zero at the other three."""
    return (x - b) * (x - c) * (x - d) * (1.0 / ((a - b) * (a - c) * (a - d)))


@inline
def _cardinals(x: Lanes, a: float, b: float, c: float, d: float) -> tuple[Lanes, ...]:
    return (
        _cardinal(x, a, b, c, d),
        _cardinal(x, b, c, d, a),
        _cardinal(x, c, d, a, b),
        _cardinal(x, d, a, b, c),
    )


@inline
def _add_powers(
    weight: Lanes, x: Lanes, sums: tuple[Lanes, ...]
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Add to the weighted sums of the third to the seventh power."""
    square = x * x
    cube = weight * x * square
    fifth = cube * square
    return (
        sums[0] + cube,
        sums[1] + cube * x,
        sums[2] + fifth,
        sums[3] + fifth * x,
        sums[4] + fifth * square,
    )


@inline
def _totals(sums: tuple[Lanes, ...]) -> tuple[float, ...]:
    return total(sums[0]), total(sums[1]), total(sums[2]), total(sums[3]), total(sums[4])


@kernel
def _standardisation(nodes: Nodes) -> tuple[float, float, float, float, float]:
    """Return the outer mean and sd, the inner mean, its trend per outer sd, and the sd left."""
    u = uu = v = vv = uv = splat(0.0)
    for index in range(nodes.count):
        inner, outer = _coordinates(nodes.strips[index])
        weight = nodes.strips[index].weight
        u, uu = u + weight * outer, uu + weight * outer * outer
        v, vv, uv = v + weight * inner, vv + weight * (inner * inner), uv + weight * outer * inner
    outer_mean, inner_mean = total(u), total(v)
    outer_sd = math.sqrt(total(uu) - outer_mean * outer_mean)
    trend = (total(uv) - outer_mean * inner_mean) / outer_sd
    return (
        outer_mean,
        outer_sd,
        inner_mean,
        trend,
        math.sqrt(total(vv) - inner_mean * inner_mean - trend * trend),
    )


@kernel
def lay_coarse_rule(instance: Instance, nodes: Out[Nodes]) -> None:
    """Fill the strip after the last. Its weights integrate cubics as the product rule does."""
    product, coarse_rule = nodes.product, nodes.strips[nodes.count]
    outer_mean, outer_sd, inner_mean, trend, inner_sd = _standardisation(nodes)
    per_outer, per_inner, zero = 1.0 / outer_sd, 1.0 / inner_sd, splat(0.0)
    of_outer = of_inner = (zero, zero, zero, zero, zero)
    for index in range(nodes.count):
        inner, outer = _coordinates(nodes.strips[index])
        u = (outer - outer_mean) * per_outer
        weight, v = nodes.strips[index].weight, (inner - inner_mean - trend * u) * per_inner
        of_outer, of_inner = _add_powers(weight, u, of_outer), _add_powers(weight, v, of_inner)
    us = _gauss_points(_totals(of_outer), from_tuple(_BY_RUNS))
    vs = _gauss_points(_totals(of_inner), from_tuple(_IN_TURN))

    weights = zero
    for first in range(0, nodes.count, WIDTH * product.inner.panels):
        u = (_coordinates(nodes.strips[first])[1] - outer_mean) * per_outer
        a = b = c = d = zero
        for index in range(first, first + WIDTH * product.inner.panels):
            v = (_coordinates(nodes.strips[index])[0] - inner_mean - trend * u) * per_inner
            weight, shares = nodes.strips[index].weight, _cardinals(v, vs[0], vs[1], vs[2], vs[3])
            a, b = a + weight * shares[0], b + weight * shares[1]
            c, d = c + weight * shares[2], d + weight * shares[3]
        lane = 0.0
        for across in _cardinals(u, us[0], us[4], us[8], us[12]):
            for along in (a, b, c, d):
                weights += where(lane_numbers() == lane, total(across * along), 0.0)
                lane += 1.0

    inner_axis, outer_axis = inner_and_outer(instance.family, instance.region)
    outers = product.outer.start + product.outer.panel_length * (outer_mean + outer_sd * us)
    inners = product.inner.start + product.inner.panel_length * (
        inner_mean + trend * us + inner_sd * vs
    )
    coarse_rule.weight = weights
    set_points(
        instance.family,
        instance.region,
        outer_axis,
        values_at(outer_axis, outers),
        values_at(inner_axis, inners),
        coarse_rule.points,
        nodes.probe.constants,
    )
