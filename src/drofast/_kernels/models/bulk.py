"""Find where a density has its mass, from which to integrate outward."""

import math
from typing import NamedTuple

from ..machine.compile import kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, floor, maximum, minimum, splat, sqrt, where
from ..machine.spans import scratch
from ..special.elementary import exp, log
from ..state.model import Model
from ..state.nodes import Points
from ..state.region import TINY
from .blocks import evaluate, get_row, log_densities_at, on_support, set_row

_MOST_ROUNDS = 40
_SHELLS = 2 * WIDTH


class LocalDensity(NamedTuple):
    """What a density does near an outcome."""

    density: Lanes
    slope: Lanes  # of its log
    spacing: Lanes  # that suits differences
    spread: Lanes  # over which it changes; NaN where it has next to no mass
    excludes_negatives: Lanes  # one if nothing is possible just below zero


@kernel
def look_at(model: Model, points: Points, x: Lanes) -> LocalDensity:
    """Describe the density around x, from four evaluations."""
    log_density, below_zero = log_densities_at(model, points, x, splat(-TINY))
    density = exp(log_density)
    spacing = 1e-4 * minimum(1.0 / density, where(x == 0.0, math.inf, abs(x)))
    left, right = log_densities_at(model, points, x - spacing, x + spacing)
    slope, curvature = (
        0.5 * (right - left) / spacing,
        abs((left - log_density) + (right - log_density)),
    )
    is_smooth = curvature < 1e-2
    spread = 1.0 / (abs(slope) + sqrt(curvature) / spacing + density)
    spread = where(is_smooth & (density * spread > 1e-9), spread, math.nan)
    excluded = where(below_zero > -math.inf, 0.0, 1.0)
    return LocalDensity(
        density=density,
        slope=where(is_smooth, slope, 0.0),
        spacing=spacing,
        spread=spread,
        excludes_negatives=excluded,
    )


@kernel
def _likeliest_guess(model: Model, points: Points, near: Lanes) -> Lanes:
    """Return the likeliest among the outcomes that parameters often are close to."""
    first, second, known = points.first, points.second, splat(model.known[0])
    middle = splat(0.5 * (model.least + model.most))
    guesses = (
        near, first, second, known, first * second, first / second, 0.5 * (first + second),
        first + second, exp(first), 1.0 / first, splat(1.0), middle,
    )  # fmt: skip
    block = scratch(14)
    for row, guess in enumerate(guesses):
        set_row(block, row, floor(guess) if model.discrete else guess)
    evaluate(model, points, len(guesses), False, block)
    best, highest = splat(0.0), splat(-math.inf)
    for row, guess in enumerate(guesses):
        log_density = on_support(model, guess, get_row(block, row))
        better = (log_density > highest) & (abs(guess) < 1e100)
        best, highest = where(better, guess, best), where(better, log_density, highest)
    return floor(best) if model.discrete else best


@kernel
def find_bulk(model: Model, points: Points, near: Lanes) -> tuple[Lanes, Lanes]:
    """Find a likely outcome of each distribution, and their spread; NaN if none is found.

    Each round moves to the best of some shells around the last outcome, by density times radius.
    """
    center = _likeliest_guess(model, points, near)
    widest = where(center == 0.0, 2.0**-24, 15.0 * abs(center))  # no shell falls on zero
    found, spread = splat(math.nan), splat(math.nan)
    block, places = scratch(34), scratch(34)
    for attempt in range(_MOST_ROUNDS):
        radius = widest
        for row in range(_SHELLS):
            outcomes = center + radius
            outcomes = floor(outcomes + 0.5) if model.discrete else outcomes
            set_row(block, row, outcomes)
            set_row(places, row, outcomes)
            radius *= -0.5 if row & 1 else -1.0
        evaluate(model, points, _SHELLS, False, block)
        best, highest, height, reach = center, splat(-math.inf), splat(0.0), widest
        radius = maximum(widest, float(model.discrete))
        size = log(radius)
        for row in range(_SHELLS):
            log_density = on_support(model, get_row(places, row), get_row(block, row))
            inner = min(row + 2, _SHELLS - 2 + (row & 1))
            beside = on_support(model, get_row(places, inner), get_row(block, inner))
            score = (
                maximum(minimum(log_density, beside), log_density - 20.0) + size
            )  # so that a pole does not attract the search
            better = score > highest
            best, height = (
                where(better, get_row(places, row), best),
                where(better, log_density, height),
            )
            reach, highest = where(better, radius, reach), maximum(highest, score)
            if row & 1:
                halves = radius >= 2.0 * model.discrete
                radius, size = (
                    where(halves, 0.5 * radius, radius),
                    where(halves, size - math.log(2.0), size),
                )
        arrived = (found != found) & (highest > -4.0)
        found, spread = (
            where(arrived, best, found),
            where(arrived, minimum(reach, 0.3 * exp(-height)), spread),
        )
        is_lost = highest == -math.inf
        if not any_lane((found != found) & (~is_lost | (splat(attempt) < 8.0))):
            break
        center, widest = best, where(is_lost | (reach == widest), 2.0**14, 2.0) * reach
    return found, spread
