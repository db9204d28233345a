"""The newsvendor's decision as a quantile of a mixture over scales, one instance per lane.

The family turns each scale into a mixture over locations.
"""

import math

import numpy as np

from ..machine.compile import inline, kernel
from ..machine.lanes import (
    WIDTH,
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
from ..machine.spans import load
from ..machine.structs import Out
from ..rules.error import CAUTIOUS, extrapolate_decay
from ..special.elementary import exp, log
from ..special.quadrature import (
    LOBATTO_LOG_WEIGHTS,
    LOBATTO_NODES,
    MASS_ERROR_SHARE,
    NULL_RULES,
    TARGET_ERROR,
)
from ..state.bundle import Blend, BlendTails, Bundle, Decisions, Problems
from ..state.steps import Instance, Rule

_NODES, _WEIGHTS = np.array(LOBATTO_NODES), np.exp(LOBATTO_LOG_WEIGHTS)
_NULL_RULES = np.array(NULL_RULES)
# Beyond this ratio of the costs the tuned rules do not reach far enough into the tails.
_MOST_COST_RATIO = 2e4
# A step's error is about a tenth of its fourth power, in widths.
_LAST_STEP = 3e-3
_MOST_STEPS = 8
_MOST_PANELS = 16


@inline
def fixed_node(rule: Rule, index: int, gaps: Lanes) -> tuple[Lanes, Lanes]:
    """Return the position in [0, 1] and the weight of a point of a trapezoid rule or a grid."""
    at_end = (gaps == index) | (splat(index) == 0.0)
    weight = where(gaps < index, 0.0, where(at_end, 0.5 if rule.trapezoids else 1.0, 1.0))
    return minimum(index / maximum(gaps, 1.0), 1.0), weight


@inline
def _workable(problems: Problems) -> Mask:
    overage, underage = load(problems.overage, 0), load(problems.underage, 0)
    moderate = (overage < _MOST_COST_RATIO * underage) & (underage < _MOST_COST_RATIO * overage)
    return moderate & (load(problems.taken, 0) == 1.0) & (load(problems.scale.start, 0) > 0.0)


@inline
def _step(sums: BlendTails, target: Lanes) -> Lanes:
    """Step to the root of log(upper tail / target), by reverting its series to third order."""
    per_above = -1.0 / sums.above
    first, second = sums.density * per_above, sums.density_slope * per_above
    per_first = 1.0 / first
    newton = -log(sums.above / target) * per_first
    # Where the density has vanished, only the direction is known.
    newton = where(abs(newton) < 1e3, newton, where(sums.above > target, 1e3, -1e3))
    quadratic = 0.5 * (second * per_first - first)
    cubic = (
        sums.density_curvature * per_above * per_first - 3.0 * second + 2.0 * first * first
    ) / 6.0
    series = newton * (1.0 - newton * (quadratic - newton * (2.0 * quadratic * quadratic - cubic)))
    return where(abs(series - newton) < 0.3 * abs(newton), series, newton)


@inline
def _solve(rule: Rule, active: Mask, bundle: Out[Bundle]) -> tuple[Lanes, Lanes, Lanes]:
    """Find the decision (or NaN), the objective and the evaluations, on the rows laid."""
    problems, blend, sums = bundle.problems, bundle.blend, bundle.sums
    blend.active = where(active, 1.0, 0.0)
    bundle.lay(rule, problems, blend)
    least, most = load(problems.lower, 0), load(problems.upper, 0)
    per_unit, origin = 1.0 / blend.unit, load(problems.origin, 0)
    low, high = (least - origin - blend.shift) * per_unit, (most - origin - blend.shift) * per_unit
    low, high = minimum(low, high), maximum(low, high)
    active = (blend.active == 1.0) & (high >= blend.floor)
    y = minimum(maximum(blend.guess, maximum(low, blend.floor)), high)
    found, fun, nfev = splat(math.nan), splat(math.nan), splat(0.0)
    for _ in range(_MOST_STEPS):
        if not any_lane(active):
            break
        sums.y = y
        bundle.add_up(blend, sums)
        nfev += where(active, 1.0, 0.0)
        goal = minimum(maximum(y + _step(sums, blend.target), maximum(low, blend.floor)), high)
        step = goal - y
        density_slope = sums.density_slope + 0.25 * step * sums.density_curvature
        shortage = sums.shortage - step * (
            sums.above - 0.5 * step * (sums.density + step * density_slope / 3.0)
        )
        done = active & (abs(step) < _LAST_STEP * blend.width)
        found = where(done, goal, found)
        fun = where(done, blend.target * (goal - blend.mean) + shortage, fun)
        active = active & ~done
        y = where(active, goal, y)  # finished lanes stay put, whatever their neighbours do
    # Overshooting a bound that binds makes it come out exactly.
    found = where(found <= low, -math.inf, where(found >= high, math.inf, found))
    return minimum(maximum(origin + (blend.shift + blend.unit * found), least), most), fun, nfev


@kernel
def _round(x: Lanes, bundle: Out[Bundle]) -> tuple[Lanes, Lanes]:
    """Return the better of the whole numbers around x, and the objective there."""
    blend, sums = bundle.blend, bundle.sums
    best, least = splat(math.nan), splat(math.inf)
    for whole in (floor(x), -floor(-x)):
        sums.y = (whole - load(bundle.problems.origin, 0) - blend.shift) / blend.unit
        bundle.add_up(blend, sums)
        fun = blend.target * (sums.y - blend.mean) + sums.shortage
        fun = where(sums.y >= blend.floor, fun, -math.inf)
        best, least = where(fun < least, whole, best), minimum(least, fun)
    return where(least > -math.inf, best, math.nan), least


@inline
def _deliver(problems: Problems, x: Lanes, fun: Lanes, nfev: Lanes, found: Out[Decisions]) -> None:
    found.x, found.nfev = x, nfev
    found.fun = fun * (load(problems.overage, 0) + load(problems.underage, 0))


@fills(Bundle.decide)
def decide_on_points(instance: Instance, bundle: Out[Bundle]) -> None:
    """Solve on the scales of a fixed rule, or on the one scale that is known."""
    problems, blend, rows = bundle.problems, bundle.blend, bundle.blend.rows
    gaps = load(problems.scale.gaps, 0)
    active = _workable(problems) & (gaps < len(rows))
    blend.row_count = int(largest(where(active, gaps, 0.0))) + 1
    rows[0].scale, rows[0].weight, rows[0].log_weight = splat(1.0), splat(1.0), splat(0.0)
    if blend.row_count > 1:
        stretch = load(problems.scale.stop, 0) / load(problems.scale.start, 0) - 1.0
        for index in range(blend.row_count):
            row = rows[index]
            share, weight = fixed_node(instance.rule, index, gaps)
            row.weight = where(gaps == 0.0, 1.0 if index == 0 else 0.0, weight)
            row.scale = 1.0 + stretch * share
            row.log_weight = -(load(problems.n_obs, 0) + instance.prior.jeffreys) * log(row.scale)
    x, fun, nfev = _solve(instance.rule, active, bundle)
    if instance.optimiser.rounds:
        x, fun = _round(x, bundle)
    _deliver(problems, x, fun * abs(blend.unit), nfev, bundle.decisions)


@kernel
def _panel_errors(blend: Blend) -> Lanes:
    """Return the error of the sum of the rows' integrands."""
    error = splat(0.0)
    for first in range(0, blend.row_count, WIDTH):
        early, middle, late = splat(0.0), splat(0.0), splat(0.0)
        for pair in range(0, len(_NULL_RULES), 2):
            even, odd = splat(0.0), splat(0.0)
            for node in range(WIDTH):
                term = blend.rows[first + node].integrand
                even += term * _NULL_RULES[pair, node]
                odd += term * _NULL_RULES[pair + 1, node]
            early, middle, late = middle, late, abs(even) + abs(odd)
        error += extrapolate_decay(early, middle, late, CAUTIOUS)
    return error


@inline
def _rule_error(
    problems: Problems, sums: BlendTails, x: Lanes, fun: Lanes, blend: Out[Blend]
) -> Lanes:
    """Return the error as the general path measures it."""
    per_slope, per_fun = 1.0 / (sums.density * blend.width), 1.0 / fun
    at_bound = (x == load(problems.lower, 0)) | (x == load(problems.upper, 0))
    per_slope, error = where(at_bound, 0.0, per_slope), splat(0.0)
    for integrand in range(3):
        for index in range(blend.row_count):
            row = blend.rows[index]
            if integrand == 0:
                row.integrand = row.weight * MASS_ERROR_SHARE
            elif integrand == 1:
                row.integrand = (row.above - row.weight * sums.above) * per_slope
            else:
                loss = row.weight * blend.target * (sums.y - row.mean) + row.shortage
                row.integrand = loss * per_fun - row.weight
        error += _panel_errors(blend)
    return error


@fills(Bundle.decide)
def decide_adaptively(instance: Instance, bundle: Out[Bundle]) -> None:
    """Solve on ever more Lobatto panels in the log of the scale, until their error is small."""
    problems, blend = bundle.problems, bundle.blend
    n = load(problems.n_obs, 0)
    log_span = log(load(problems.scale.stop, 0) / load(problems.scale.start, 0))
    fewest = log_span * sqrt(n) / 7.0
    pending = _workable(problems)
    x, fun, nfev = splat(math.nan), splat(math.nan), splat(0.0)
    panels = 1
    while panels <= _MOST_PANELS and any_lane(pending):
        active = pending & (fewest <= panels)
        if any_lane(active):
            blend.row_count = panels * WIDTH
            for index in range(blend.row_count):
                row = blend.rows[index]
                log_scale = log_span * ((index // WIDTH + _NODES[index % WIDTH]) / panels)
                row.scale, row.weight = exp(log_scale), splat(_WEIGHTS[index % WIDTH])
                row.log_weight = -(n + (instance.prior.jeffreys - 1)) * log_scale
            new_x, new_fun, evaluations = _solve(instance.rule, active, bundle)
            if instance.optimiser.rounds:
                new_x, new_fun = _round(new_x, bundle)
            solved = new_x == new_x
            error = _rule_error(problems, bundle.sums, new_x, new_fun, blend)
            accurate = solved & (error <= TARGET_ERROR)
            x, fun = where(accurate, new_x, x), where(accurate, new_fun * abs(blend.unit), fun)
            nfev += evaluations
            pending = pending & (~active | (solved & ~accurate))
        panels *= 2
    _deliver(problems, x, fun, nfev, bundle.decisions)
