"""A mixture's chance to run out, or its shortage; `_demand.families` has the distributions."""

import math

from ..._demand import constants as model
from ..machine.compile import inline, kernel
from ..machine.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    floor,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from ..machine.spans import load, scratch, store
from ..machine.structs import Out
from ..special import gaussian
from ..special.elementary import cube_root, exp, expm1, log1p
from ..state.stock import CubeRoot, Curve, Stocking

_NEGLIGIBLE, _FARTHEST_SCORE = 1e-13, 6.5


@kernel
def _add_counts(weight: Lanes, mean: Lanes, variance: Lanes, curve: Out[Curve]) -> None:
    """Add a negative binomial's chances to exceed each count, from the second row on."""
    mean = maximum(mean, 1e-300)
    dispersion = minimum(maximum(variance / mean, 1.0 + 1e-12), model.MOST_COUNT_DISPERSION)
    size, odds = mean / (dispersion - 1.0), (dispersion - 1.0) / dispersion
    chance, rows = where(weight != 0.0, exp(-size * log1p(dispersion - 1.0)), 0.0), 0
    while rows < model.COUNTS and any_lane(chance > 0.0):
        chance *= odds * (size + float(rows)) * (1.0 / (rows + 1.0))
        # Each lane ends on its own, so that its neighbours do not change its bits.
        chance = where((chance < _NEGLIGIBLE) & (mean < float(rows + 1)), 0.0, chance)
        store(curve.tails, WIDTH * rows, chance)
        rows += 1
    for row in range(curve.table_rows, rows + 2):
        store(curve.table, WIDTH * row, splat(0.0))
    curve.table_rows, tail = max(curve.table_rows, rows + 2), splat(0.0)
    for row in range(rows, 0, -1):
        tail += load(curve.tails, WIDTH * (row - 1))
        store(curve.table, WIDTH * row, load(curve.table, WIDTH * row) + weight * tail)
    store(curve.table, 0, load(curve.table, 0) + weight)


@inline
def _set_cube_root(
    weight: Lanes, mean: Lanes, variance: Lanes, score: Lanes, family: Out[CubeRoot]
) -> None:
    variance = maximum(variance, 1e-14 * mean * mean)
    share = minimum(2.0 * mean * mean / (mean * mean + variance), 1.0)
    dispersion, size = maximum(variance / mean, 1.0), mean / share
    scale = where(2.0 * variance < size * size, size / (1.0 - 0.5 / dispersion), size)
    family.weight, family.shift, family.scale = weight * share, size - scale, scale
    family.b = where(share < 1.0, 1.0, minimum(sqrt(variance) / scale, 1.0)) / 3.0
    family.per_scale, family.per_b = 1.0 / scale, 1.0 / family.b
    low, high = 1.0 - family.b * (family.b + score), 1.0 - family.b * (family.b - score)
    family.least = where(weight != 0.0, family.shift + scale * low * low * low, math.inf)
    family.most = family.shift + scale * high * high * high


@kernel
def build_curve(work: Out[Stocking], first: int, start: int, count: int) -> Lanes:
    """Take so many distributions from row `start` on, and return their weighted mean."""
    curve, total, expected = work.curve, splat(0.0), splat(0.0)
    curve.table_rows, curve.other_count, score = 0, 0, splat(_FARTHEST_SCORE)
    if curve.is_chance:  # Student's t that is as unlikely.
        degrees_of_freedom = curve.degrees_of_freedom
        normal = score / (1.0 - 2.0 / (8.0 * degrees_of_freedom + 3.0))
        score = sqrt(degrees_of_freedom * expm1(normal * normal / degrees_of_freedom))
    for row in range(start, start + count):
        at = row * work.items + first
        weight, mean, variance = load(work.weight, at), load(work.mean, at), load(work.variance, at)
        total, expected = total + weight, expected + weight * mean
        is_steady = (mean >= model.STEADY_MEAN) & (2.0 * variance < mean)
        is_large = (mean >= model.LARGE_MEAN) & (2.0 * variance < mean * mean)
        is_lumpy = variance > model.MOST_COUNT_DISPERSION * mean
        is_other = (is_steady | is_large | is_lumpy) & (mean > model.NO_DEMAND)
        if any_lane(~is_other & (weight != 0.0)):
            _add_counts(where(is_other, 0.0, weight), where(is_other, 0.0, mean), variance, curve)
        if any_lane(is_other & (weight != 0.0)):
            mean, variance = where(is_other, mean, 1.0), where(is_other, variance, 1.0)
            family = curve.others[curve.other_count]
            _set_cube_root(where(is_other, weight, 0.0), mean, variance, score, family)
            curve.other_count += 1
    curve.total_weight = total
    if not curve.is_chance:  # The shortage at k is the sum of the chances to exceed k or more.
        short, tail = splat(0.0), splat(0.0)
        for row in range(curve.table_rows - 1, -1, -1):
            short, tail = short + tail, load(curve.table, WIDTH * row)
            store(curve.table, WIDTH * row, short)
    return expected


@inline
def _from_table(curve: Curve, position: Lanes) -> Lanes:
    last = curve.table_rows - 1.0
    if last < 0.0 or not any_lane(position < last):
        return splat(0.0)
    position = where(position < last, position, last)
    below, room = minimum(floor(position), last - 1.0), scratch(3)
    store(room, 0, below)
    for lane in range(WIDTH):
        at = WIDTH * int(room[lane]) + lane
        room[WIDTH + lane], room[2 * WIDTH + lane] = curve.table[at], curve.table[at + WIDTH]
    low = load(room, WIDTH)
    return low + (position - below) * (load(room, 2 * WIDTH) - low)


@inline
def _from_formula(curve: Curve, family: CubeRoot, stock: Lanes) -> Lanes:
    """Return one distribution's chance to exceed a stock, or its shortage."""
    b, degrees_of_freedom = family.b, curve.degrees_of_freedom
    surplus = family.scale * (1.0 - (b * b * b) * (b * b * b)) + family.shift - stock
    is_above, is_inside = stock >= family.most, (stock > family.least) & (stock < family.most)
    outside = where(is_above, 0.0, splat(1.0) if curve.is_chance else surplus)
    if not any_lane(is_inside):
        return outside
    a, ratio = 1.0 - b * b, maximum((stock - family.shift) * family.per_scale, 1e-300)
    z = (cube_root(ratio) - a) * family.per_b
    if curve.is_chance:  # Wallace's transformation makes Student's t normal.
        size = sqrt(degrees_of_freedom * log1p(z * z / degrees_of_freedom)) * (
            1.0 - 2.0 / (8.0 * degrees_of_freedom + 3.0)
        )
        return where(is_inside, gaussian.cdf(where(z > 0.0, -size, size)), outside)
    height = gaussian.pdf(z)
    tail = height * gaussian.mills_ratio(abs(z))
    moments = b * (3.0 * a * a + b * (3.0 * a * z + b * (z * z + 2.0)))
    short = surplus * where(z > 0.0, tail, 1.0 - tail) + family.scale * height * moments
    return where(is_inside, short, outside)


@kernel
def curve_at(curve: Curve, stock: Lanes) -> Lanes:
    """Return the curve's value."""
    if curve.is_chance and not any_lane(stock >= 0.0):
        return curve.total_weight
    held = maximum(stock, 0.0)
    value = _from_table(curve, held + 0.5 * curve.is_chance)
    for at in range(curve.other_count):
        value += curve.others[at].weight * _from_formula(curve, curve.others[at], held)
    if curve.is_chance:
        return where(stock < 0.0, curve.total_weight, value)
    return value + curve.total_weight * (held - stock)
