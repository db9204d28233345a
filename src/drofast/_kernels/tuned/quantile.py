"""The newsvendor's decision as a quantile of a mixture over scales, one instance per lane.

Row k of every lane lives in strip k. The family turns each scale into a mixture over locations.
"""

import math

import numpy as np

from .. import steps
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
from ..machine.structs import load, store
from ..quadrature import (
    LOBATTO_LOG_WEIGHTS,
    LOBATTO_NODES,
    MASS_ERROR_SHARE,
    NULL_RULES,
    TARGET_ERROR,
)
from ..rule_error import extrapolate_decay
from ..special.elementary import exp, log
from ..state import Case, Terms

_NODES, _WEIGHTS = np.array(LOBATTO_NODES), np.exp(LOBATTO_LOG_WEIGHTS)
_NULL_RULES = np.array(NULL_RULES)
# Beyond this ratio of the costs the tuned rules do not reach far enough into the tails.
_LOPSIDED = 2e4
# A step's error is about a tenth of its fourth power, in widths.
_LAST_STEP = 3e-3
_MOST_STEPS = 8
_MOST_PANELS = 16


@inline
def fixed_node(case: Case, index: int, gaps: Lanes) -> tuple[Lanes, Lanes]:
    """Position in [0, 1] and weight of a point of a trapezoid rule or a grid."""
    at_end = (gaps == index) | (splat(index) == 0.0)
    weight = where(gaps < index, 0.0, where(at_end, 0.5 if case.trapezoids else 1.0, 1.0))
    return minimum(index / maximum(gaps, 1.0), 1.0), weight


@inline
def _workable(case: Case) -> Mask:
    bundle = case.bundle
    overage, underage = load(bundle.first_cost, 0), load(bundle.second_cost, 0)
    moderate = (overage < _LOPSIDED * underage) & (underage < _LOPSIDED * overage)
    return moderate & (load(bundle.x, 0) == 0.0) & (load(bundle.second_start, 0) > 0.0)


@inline
def _step(terms: Terms, target: Lanes) -> Lanes:
    """To the root of log(upper tail / target), by reverting its series to third order."""
    per_above = -1.0 / terms.above
    first, second = terms.density * per_above, terms.density_slope * per_above
    per_first = 1.0 / first
    newton = -log(terms.above / target) * per_first
    # Where the density has vanished, only the direction is known.
    newton = where(abs(newton) < 1e3, newton, where(terms.above > target, 1e3, -1e3))
    quadratic = 0.5 * (second * per_first - first)
    cubic = (terms.bend * per_above * per_first - 3.0 * second + 2.0 * first * first) / 6.0
    series = newton * (1.0 - newton * (quadratic - newton * (2.0 * quadratic * quadratic - cubic)))
    return where(abs(series - newton) < 0.3 * abs(newton), series, newton)


@inline
def _solve(case: Case, active: Mask, rows: int) -> tuple[Lanes, Lanes, Lanes]:
    """The decision (NaN if not found), the objective and the evaluations, on the rows laid."""
    bundle, terms = case.bundle, case.terms
    bundle.active = where(active, 1.0, 0.0)
    steps.lay_bundle(case, rows)
    active = bundle.active == 1.0
    least, most = load(bundle.lower, 0), load(bundle.upper, 0)
    per_unit, origin = 1.0 / bundle.unit, load(bundle.origin, 0)
    low, high = (
        (least - origin - bundle.shift) * per_unit,
        (most - origin - bundle.shift) * per_unit,
    )
    low, high = minimum(low, high), maximum(low, high)
    active = active & (high >= bundle.floor)
    y = minimum(maximum(bundle.guess, maximum(low, bundle.floor)), high)
    found, fun, nfev = splat(math.nan), splat(math.nan), splat(0.0)
    for _ in range(_MOST_STEPS):
        if not any_lane(active):
            break
        terms.x = y
        steps.bundle_tails(case, rows)
        nfev += where(active, 1.0, 0.0)
        goal = minimum(maximum(y + _step(terms, bundle.target), maximum(low, bundle.floor)), high)
        step = goal - y
        bend = terms.density_slope + 0.25 * step * terms.bend
        shortage = terms.shortage - step * (
            terms.above - 0.5 * step * (terms.density + step * bend / 3.0)
        )
        done = active & (abs(step) < _LAST_STEP * bundle.width)
        found = where(done, goal, found)
        fun = where(done, bundle.target * (goal - bundle.mean) + shortage, fun)
        active = active & ~done
        y = where(active, goal, y)  # finished lanes stay put, whatever their neighbours do
    # Overshooting a bound that binds makes it come out exactly.
    found = where(found <= low, -math.inf, where(found >= high, math.inf, found))
    return minimum(maximum(origin + (bundle.shift + bundle.unit * found), least), most), fun, nfev


@kernel
def _round(case: Case, x: Lanes, rows: int) -> tuple[Lanes, Lanes]:
    """The better of the whole numbers around x, and the objective there."""
    bundle, terms = case.bundle, case.terms
    best, least = splat(math.nan), splat(math.inf)
    for whole in (floor(x), -floor(-x)):
        terms.x = (whole - load(bundle.origin, 0) - bundle.shift) / bundle.unit
        steps.bundle_tails(case, rows)
        fun = bundle.target * (terms.x - bundle.mean) + terms.shortage
        fun = where(terms.x >= bundle.floor, fun, -math.inf)
        best, least = where(fun < least, whole, best), minimum(least, fun)
    return where(least > -math.inf, best, math.nan), least


@inline
def _deliver(case: Case, x: Lanes, fun: Lanes, nfev: Lanes) -> None:
    bundle = case.bundle
    store(bundle.x, 0, x)
    store(bundle.fun, 0, fun * (load(bundle.first_cost, 0) + load(bundle.second_cost, 0)))
    store(bundle.nfev, 0, nfev)


@fills(steps.decide_bundle)
def decide_on_points(case: Case) -> None:
    """Solve on the scales of a fixed rule, or on the one scale that is known."""
    bundle, strips = case.bundle, case.scratch.strips
    gaps = load(bundle.second_gaps, 0)
    active = _workable(case) & (gaps < len(strips))
    rows = int(largest(where(active, gaps, 0.0))) + 1
    strips[0].second, strips[0].weight, strips[0].log_weight = splat(1.0), splat(1.0), splat(0.0)
    if rows > 1:
        stretch = load(bundle.second_stop, 0) / load(bundle.second_start, 0) - 1.0
        for row in range(rows):
            strip = strips[row]
            share, strip.weight = fixed_node(case, row, gaps)
            strip.weight = where(gaps == 0.0, 1.0 if row == 0 else 0.0, strip.weight)
            strip.second = 1.0 + stretch * share
            strip.log_weight = -(load(bundle.n_obs, 0) + case.jeffreys) * log(strip.second)
    x, fun, nfev = _solve(case, active, rows)
    if case.whole:
        x, fun = _round(case, x, rows)
    _deliver(case, x, fun * abs(bundle.unit), nfev)


@kernel
def _panel_errors(case: Case, rows: int) -> Lanes:
    """The error of the sum of `strip.width` over the rows."""
    error = splat(0.0)
    for first in range(0, rows, WIDTH):
        early, middle, late = splat(0.0), splat(0.0), splat(0.0)
        for pair in range(0, len(_NULL_RULES), 2):
            even, odd = splat(0.0), splat(0.0)
            for node in range(WIDTH):
                term = case.scratch.strips[first + node].width
                even += term * _NULL_RULES[pair, node]
                odd += term * _NULL_RULES[pair + 1, node]
            early, middle, late = middle, late, abs(even) + abs(odd)
        error += extrapolate_decay(early, middle, late)
    return error


@inline
def _rule_error(case: Case, rows: int, x: Lanes, fun: Lanes) -> Lanes:
    """The error as the general path measures it."""
    bundle, terms = case.bundle, case.terms
    per_slope, per_fun = 1.0 / (terms.density * bundle.width), 1.0 / fun
    per_slope = where((x == load(bundle.lower, 0)) | (x == load(bundle.upper, 0)), 0.0, per_slope)
    error = splat(0.0)
    for integrand in range(3):
        for row in range(rows):
            strip = case.scratch.strips[row]
            if integrand == 0:
                strip.width = strip.weight * MASS_ERROR_SHARE
            elif integrand == 1:
                strip.width = (strip.slope - strip.weight * terms.above) * per_slope
            else:
                loss = strip.weight * bundle.target * (terms.x - strip.mean) + strip.loss
                strip.width = loss * per_fun - strip.weight
        error += _panel_errors(case, rows)
    return error


@fills(steps.decide_bundle)
def decide_adaptively(case: Case) -> None:
    """Solve on ever more Lobatto panels in the log of the scale, until their error is small."""
    bundle = case.bundle
    n = load(bundle.n_obs, 0)
    log_span = log(load(bundle.second_stop, 0) / load(bundle.second_start, 0))
    fewest = log_span * sqrt(n) / 7.0
    pending = _workable(case)
    x, fun, nfev = splat(math.nan), splat(math.nan), splat(0.0)
    panels = 1
    while panels <= _MOST_PANELS and any_lane(pending):
        active = pending & (fewest <= panels)
        if any_lane(active):
            rows = panels * WIDTH
            for row in range(rows):
                strip = case.scratch.strips[row]
                log_scale = log_span * ((row // WIDTH + _NODES[row % WIDTH]) / panels)
                strip.second, strip.weight = exp(log_scale), splat(_WEIGHTS[row % WIDTH])
                strip.log_weight = -(n + (case.jeffreys - 1)) * log_scale
            new_x, new_fun, evaluations = _solve(case, active, rows)
            if case.whole:
                new_x, new_fun = _round(case, new_x, rows)
            solved = new_x == new_x
            accurate = solved & (_rule_error(case, rows, new_x, new_fun) <= TARGET_ERROR)
            x, fun = where(accurate, new_x, x), where(accurate, new_fun * abs(bundle.unit), fun)
            nfev += evaluations
            pending = pending & (~active | (solved & ~accurate))
        panels *= 2
    _deliver(case, x, fun, nfev)
