"""Integrate from an outcome toward a limit, with each lane on panels of its own.

The distance covered is `unit` (s^8 - 1) as s grows from one, squeezed so that it never passes the
limit. So a heavy tail and a pole at the limit both take only a few panels.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, any_lane, maximum, minimum, splat, where
from ..machine.spans import Span, load, scratch, store
from ..machine.structs import Out
from ..rules.error import CAUTIOUS, extrapolate_decay
from ..special.elementary import exp, expm1
from ..special.quadrature import LOBATTO_LOG_WEIGHTS, LOBATTO_NODES, NULL_RULES
from ..state.model import Model
from ..state.nodes import Points
from ..state.region import TINY
from .blocks import evaluate, get_row, set_row

# What is integrated: the density, or the chance above or below an outcome.
DENSITY, ABOVE, BELOW = 0, 1, 2
_NODES, _WEIGHTS = np.array(LOBATTO_NODES), np.exp(LOBATTO_LOG_WEIGHTS)
_NULL_RULES = np.array(NULL_RULES) * _WEIGHTS
_FIRST_PANEL, _MOST_PANELS = 0.25, 1000
_DIVERGED = 3e12  # 1e100 units away; a user's formula may overflow to a plausible zero beyond
# For each patience: the longest panel as a share of s, up to an s that is always reached.
_PATIENCE = ((2.0, 1.0), (0.05, 1.6), (0.005, 3.0))


class Leg(NamedTuple):
    """A stretch of outcomes."""

    start: Lanes
    direction: Lanes
    limit: Lanes
    unit: Lanes


@inline
def _heights(kind: int, log_values: Lanes) -> Lanes:
    if kind == DENSITY:
        return where(log_values < math.inf, exp(log_values), 0.0)
    capped = minimum(log_values, 0.0)
    return where(log_values == log_values, exp(capped) if kind == ABOVE else -expm1(capped), 0.0)


@inline
def _is_possible(kind: int, log_values: Lanes) -> Any:
    return log_values < 0.0 if kind == BELOW else log_values > -math.inf


@kernel
def _find_edge(model: Model, points: Points, kind: int, inside: Lanes, outside: Lanes) -> Lanes:
    """Return the last possible outcome between two, by bisection. It is often at a parameter."""
    block = scratch(3)
    for attempt in range(70):
        middle = 0.5 * inside + 0.5 * outside
        if attempt < 6:
            guess = (splat(0.0), points.first, points.second)[attempt >> 1]
            guess += (abs(guess) * 3e-16 + TINY) * (1.0 if attempt & 1 else -1.0)
            middle = where(
                (guess > inside) & (guess < outside) | (guess < inside) & (guess > outside),
                guess,
                middle,
            )
        set_row(block, 0, middle)
        evaluate(model, points, 1, kind != DENSITY, block)
        possible = _is_possible(kind, get_row(block, 0))
        inside, outside = where(possible, middle, inside), where(possible, outside, middle)
        if not any_lane(abs(outside - inside) > 1e-15 * abs(inside) + 3.0 * TINY):
            break
    return inside


@kernel
def _sum_up(terms: Span[float], pairs: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return a panel's integral, that of its magnitude, and its error."""
    a = b = c = d = e = f = value = size = splat(0.0)
    for node in range(WIDTH):
        term = load(terms, WIDTH * node)
        a, b = a + term * _NULL_RULES[0, node], b + term * _NULL_RULES[1, node]
        c, d = c + term * _NULL_RULES[2, node], d + term * _NULL_RULES[3, node]
        e, f = e + term * _NULL_RULES[4, node], f + term * _NULL_RULES[5, node]
        value, size = value + term * _WEIGHTS[node], size + abs(term) * _WEIGHTS[node]
    return value, size, extrapolate_decay(abs(a) + abs(b), abs(c) + abs(d), abs(e) + abs(f), pairs)


@inline
def _has_died_out(terms: Span[float], negligible: Lanes) -> Any:
    last, before = abs(load(terms, WIDTH * (WIDTH - 1))), abs(load(terms, WIDTH * (WIDTH - 2)))
    return (last <= negligible) & (last <= before)


@kernel
def _lay_panel(
    leg: Leg,
    s: Lanes,
    length: Lanes,
    block: Out[Span[float]],
    places: Out[Span[float]],
    stretches: Out[Span[float]],
) -> None:
    start, direction, limit, unit = leg
    room = direction * (limit - start)
    per_room, nudge, last_nudge = 1.0 / room, 3e-16 * abs(start) + TINY, 3e-16 * abs(limit) + TINY
    for node in range(WIDTH):
        at = s + length * _NODES[node]
        square = at * at
        seventh = square * square * square * at
        distance = unit * (seventh * at - 1.0)
        left = 1.0 / (1.0 + distance * per_room)
        outcomes = where(
            left < 0.5,
            limit - direction * maximum(room * left, last_nudge),
            start + direction * maximum(distance * left, nudge),
        )
        set_row(block, node, outcomes)
        store(places, WIDTH * node, outcomes)
        store(stretches, WIDTH * node, 8.0 * unit * length * seventh * left * left)


def marcher(weigh: Callable[..., Lanes], tolerance: float) -> Callable[..., tuple[Lanes, Lanes]]:
    """Build a kernel that integrates a function, and a density times `weigh(context, x, y)`.

    Both are NaN where they do not settle, and the second is infinite where it diverges.
    """

    @kernel
    def march(
        model: Model, points: Points, context: Any, x: Lanes, kind: int, leg: Leg, patience: int
    ) -> tuple[Lanes, Lanes]:
        start, direction, limit, unit = leg
        longest, farthest = _PATIENCE[patience]
        pairs = 1 if patience else CAUTIOUS  # a weak kink can pass for a fast decay
        block, places, plain, weighed = scratch(18), scratch(16), scratch(16), scratch(16)
        s, length = splat(1.0), splat(min(_FIRST_PANEL, longest))
        mass = moment = magnitude = edges = splat(0.0)
        active = (direction * (limit - start) > 0.0) & (unit > 0.0)
        for _ in range(_MOST_PANELS):
            if not any_lane(active):
                break
            _lay_panel(
                Leg(start=start, direction=direction, limit=limit, unit=unit),
                s,
                length,
                block,
                places,
                plain,
            )
            evaluate(model, points, WIDTH, kind != DENSITY, block)
            span = load(plain, WIDTH * (WIDTH - 1))
            for node in range(WIDTH):
                term = _heights(kind, get_row(block, node)) * load(plain, WIDTH * node)
                store(plain, WIDTH * node, term)
                if kind == DENSITY:
                    factor = weigh(context, x, load(places, WIDTH * node))
                    store(weighed, WIDTH * node, where(term > 0.0, term * factor, 0.0))
            first, last = load(places, 0), load(places, WIDTH * (WIDTH - 1))
            rounding = minimum(
                1e-15 * abs(first) / (abs(last - first) + TINY), 1.0
            )  # by rounding outcomes
            own_mass, _, error = _sum_up(plain, pairs)
            # A chance below that is found as one less the chance above is good to rounding only.
            allowed = tolerance * points.slack * (mass + own_mass) + (
                1e-15 * span if kind == BELOW else splat(1e-30)
            )
            share, remainder = error / (allowed + rounding * own_mass), 2.0 * length / (s + length)
            done = _has_died_out(plain, allowed * remainder)
            own_moment = own_magnitude = splat(0.0)
            if kind == DENSITY:
                own_moment, own_magnitude, error = _sum_up(weighed, pairs)
                allowed = tolerance * points.slack * (magnitude + own_magnitude) + TINY
                share = maximum(
                    share,
                    where(
                        mass + own_mass > 1e-30, error / (allowed + rounding * own_magnitude), 0.0
                    ),
                )
                done = done & _has_died_out(weighed, allowed * remainder)
            taken = active & ~((share > 1.0) & (length > 1e-14 * s))
            mass, moment = (
                mass + where(taken, own_mass, 0.0),
                moment + where(taken, own_moment, 0.0),
            )
            magnitude, s = magnitude + where(taken, own_magnitude, 0.0), where(taken, s + length, s)
            growth = where(share < 1e-4, 2.5, where(share < 0.1, 1.5, 1.0))
            length = minimum(
                length * where(taken, growth, where(share > 1e4, 0.35, 0.6)),
                where(s < farthest, longest, 2.0) * s,
            )
            moment = where(active & (s > _DIVERGED), math.inf, moment)
            active = active & ~(taken & done & (s >= farthest)) & (abs(moment) < math.inf)
            ended = _is_possible(kind, get_row(block, 0)) & ~_is_possible(
                kind, get_row(block, WIDTH - 1)
            )
            ended = ended & active & ~taken & (edges == 0.0)
            if not patience and any_lane(ended):  # start again, toward the support's edge
                outside = where(ended, last, first)
                limit = where(ended, _find_edge(model, points, kind, first, outside), limit)
                s, length, edges = (
                    where(ended, 1.0, s),
                    where(ended, _FIRST_PANEL, length),
                    where(ended, 1.0, edges),
                )
                mass, moment, magnitude = (
                    where(ended, 0.0, mass),
                    where(ended, 0.0, moment),
                    where(ended, 0.0, magnitude),
                )
                active = active & (direction * (limit - start) > 0.0)
        return where(active, math.nan, mass), where(active, math.nan, moment)

    return march
