"""Expectations on either side of a decision, under sixteen members of a user's family."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, floor, maximum, minimum, splat, where
from ..machine.spans import scratch
from ..special.elementary import exp, expm1
from ..state.model import Model
from ..state.nodes import Points
from .blocks import evaluate, get_row, log_densities_at, on_support, set_row
from .bulk import LocalDensity, find_bulk
from .marching import ABOVE, BELOW, DENSITY, Leg, marcher

_UNIT = 2.0  # of a leg, in spreads
SPARED = 1e-2  # with this chance above x, E min(Y, x) can do without the upper side
_MOST_BLOCKS = 5000


class Sides(NamedTuple):
    """The chances of at most x and of more; and what each side adds to an expectation."""

    below: Lanes
    above: Lanes
    lower: Lanes
    upper: Lanes


@inline
def _mass_error(points: Points) -> Lanes:
    """Return the error in a total mass beyond which some was missed, or it is not normalised."""
    return 1e-7 * points.slack


@inline
def _checked(points: Points, below: Lanes, above: Lanes, lower: Lanes, upper: Lanes) -> Sides:
    fault = where(abs(below + above - 1.0) < _mass_error(points), 0.0, math.nan)
    return Sides(below=below + fault, above=above + fault, lower=lower + fault, upper=upper + fault)


@inline
def lowest_outcome(model: Model, local: LocalDensity, inside: Lanes) -> Lanes:
    """Return the support's low end, which for many densities is zero though they do not say so."""
    return where(
        (local.excludes_negatives > 0.0) & (inside > 0.0), max(model.least, 0.0), model.least
    )


def integrator(march: Callable[..., tuple[Lanes, Lanes]]) -> Callable[..., Sides]:
    """Return a kernel that marches both ways from x, or from the bulk if x is far from that."""

    @kernel
    def integrate(
        model: Model, points: Points, context: Any, x: Lanes, local: LocalDensity
    ) -> Sides:
        start, spread = x, local.spread
        if any_lane(spread != spread):
            center, width = find_bulk(model, points, x)
            start, spread = (
                where(spread == spread, x, center),
                where(spread == spread, spread, width),
            )
        least, rises = lowest_outcome(model, local, start), x >= start
        onward, meeting = where(rises, 1.0, -1.0), minimum(maximum(x, least), model.most)
        near = far = near_moment = far_moment = splat(0.0)
        pending = spread == spread
        for patience in range(3):
            unit = where(pending, _UNIT * spread, 0.0)
            near, near_moment = where(pending, 0.0, near), where(pending, 0.0, near_moment)
            far, far_moment = where(pending, 0.0, far), where(pending, 0.0, far_moment)
            legs = (
                Leg(
                    start=start, direction=-onward, limit=where(rises, least, model.most), unit=unit
                ),
                Leg(start=start, direction=onward, limit=meeting, unit=unit),
                Leg(
                    start=meeting,
                    direction=onward,
                    limit=where(rises, model.most, least),
                    unit=unit,
                ),
            )
            for index in range(3):
                mass, moment = march(model, points, context, x, DENSITY, legs[index], patience)
                if index < 2:
                    near, near_moment = near + mass, near_moment + moment
                else:
                    far, far_moment = far + mass, far_moment + moment
            pending = pending & (abs(near + far - 1.0) > 0.5 * _mass_error(points))
            if not any_lane(pending):
                break
        return _checked(
            points,
            where(rises, near, far),
            where(rises, far, near),
            where(rises, near_moment, far_moment),
            where(rises, far_moment, near_moment),
        )

    return integrate


def summation(weigh: Callable[..., Lanes]) -> Callable[..., Sides]:
    """Build a kernel that sums over counts, outward until all of the mass is found."""

    @kernel
    def add_up(model: Model, points: Points, context: Any, x: Lanes) -> Sides:
        start, block = floor(x), scratch(18)
        log_density = log_densities_at(model, points, start, start)[0]
        if any_lane(~(log_density > -20.0)):
            start = where(log_density > -20.0, start, find_bulk(model, points, start)[0])
        below = above = lower = upper = magnitude = splat(0.0)
        upward = downward = start == start
        for turn in range(2 * _MOST_BLOCKS):
            is_short = below + above < 1.0 - _mass_error(points)
            is_open = downward if turn & 1 else upward
            if not any_lane((upward | downward | is_short) & (start == start)):
                return _checked(points, below, above, lower, upper)
            step = -1.0 if turn & 1 else 1.0
            first = start + step * (WIDTH * (turn >> 1) + (turn & 1))
            if not any_lane((is_open | is_short) & (first >= model.least) & (first <= model.most)):
                upward, downward = (
                    (upward, first != first) if turn & 1 else (first != first, downward)
                )
                continue
            for row in range(WIDTH):
                set_row(block, row, first + step * row)
            evaluate(model, points, WIDTH, False, block)
            chance = term = splat(0.0)
            for row in range(WIDTH):
                counts = first + step * row
                chance = exp(on_support(model, counts, get_row(block, row)))
                term, is_below = (
                    where(chance > 0.0, chance * weigh(context, x, counts), 0.0),
                    counts <= x,
                )
                below, above = (
                    below + where(is_below, chance, 0.0),
                    above + where(is_below, 0.0, chance),
                )
                lower, upper = (
                    lower + where(is_below, term, 0.0),
                    upper + where(is_below, 0.0, term),
                )
                magnitude += abs(term)
            reach = WIDTH * (1.0 + (turn >> 1))
            goes_on = (chance * reach > 1e-11 * points.slack) | (
                abs(term) * reach > 1e-11 * points.slack * magnitude
            )
            upward, downward = (upward, goes_on) if turn & 1 else (goes_on, downward)
        is_open = upward | downward
        return _checked(points, where(is_open, math.nan, below), above, lower, upper)

    return add_up


@inline
def _distance(context: Any, x: Lanes, outcomes: Lanes) -> Lanes:
    return abs(outcomes - x)


_march = marcher(_distance, 1e-8)
distances_by_density, distances_of_counts = integrator(_march), summation(_distance)


@kernel
def distances_by_survival(
    model: Model, points: Points, x: Lanes, local: LocalDensity, both: bool
) -> Sides:
    """Integrate the survival function; NaN unless x is likely and it fits the density there.

    Unless `both` sides are wanted, the upper is left at zero where much lies above.
    """
    block = scratch(5)
    for row in range(3):
        set_row(block, row, x + (row - 1) * local.spacing)
    evaluate(model, points, 3, True, block)
    above, below = exp(get_row(block, 1)), -expm1(get_row(block, 1))
    density = above * (get_row(block, 0) - get_row(block, 2)) / (2.0 * local.spacing)
    fits = (abs(density - local.density) < 1e-4 * local.density) & (above > 1e-12) & (below > 1e-9)
    unit = where(fits, _UNIT * above * below / local.density, 0.0)
    down = Leg(start=x, direction=splat(-1.0), limit=lowest_outcome(model, local, x), unit=unit)
    lower, diverged = _march(model, points, 0, x, BELOW, down, 0)
    unit = unit if both else where(above > SPARED, 0.0, unit)
    upper, also = _march(
        model,
        points,
        0,
        x,
        ABOVE,
        Leg(start=x, direction=splat(1.0), limit=splat(model.most), unit=unit),
        0,
    )
    return _checked(
        points, where(fits & (diverged + also == 0.0), below, math.nan), above, lower, upper
    )
