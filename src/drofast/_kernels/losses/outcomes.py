"""The expectation of a user's loss under one node, by adaptive quadrature over the outcome."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, Lanes, from_tuple, lane_numbers, largest, splat, total, where
from ..machine.scalars import round_down
from ..machine.slots import fills
from ..machine.spans import load, store
from ..machine.structs import Out
from ..special.elementary import exp
from ..special.quadrature import LOBATTO_LOG_WEIGHTS, LOBATTO_NODES, NULL_RULES
from ..state.nodes import Strip
from ..state.region import TINY
from ..state.search import Piece, Quadrature, Query, Terms
from ..state.steps import Family, Loss

_DEGREE_14, _DEGREE_15 = NULL_RULES[-2:]
_WEIGHTS = tuple(math.exp(each) for each in LOBATTO_LOG_WEIGHTS)
# Of a panel's top Legendre coefficients against the whole integral; its error is far smaller.
_TOLERANCE = 1e-12
_NEGLIGIBLE = 1e-16
_MOST_PANELS = 100_000
# A panel that is this much shorter than its neighbours holds a kink or a jump.
_KINK = 1e-3


@inline
def _log_density(piece: Piece, positions: Lanes) -> Lanes:
    twice = (positions - piece.low) * (4.0 / (piece.high - piece.low)) - 2.0
    last = before = splat(0.0)
    for degree in range(WIDTH - 1, 0, -1):
        last, before = twice * last + (piece.coefficients[degree] - before), last
    return piece.coefficients[0] + 0.5 * twice * last - before


@kernel
def products(
    loss: Loss, family: Family, x: float, positions: Lanes, state: Out[Quadrature]
) -> Lanes:
    """Return the loss times the density, at outcomes given in the family's coordinate."""
    prediction, tails = state.prediction, state.tails
    in_logs = prediction.in_logs if loss.predicts else family.log_scale
    outcomes = exp(positions) if in_logs else positions
    if loss.predicts:
        density = exp(_log_density(prediction.pieces[prediction.current], positions))
        state.work += 1
    else:
        family.tails(family, state.node, outcomes, tails)
        density = tails.density - tails.density_slope if family.discrete else tails.density
        state.work += 2 + family.tail_effort
    return where(
        density > 0.0, loss.user_function(loss, splat(x), outcomes, outcomes) * density, 0.0
    )


@inline
def _remember_kink(low: float, high: float, state: Out[Quadrature]) -> None:
    """Remember a kink's panel, so that later nodes need not bisect toward it again."""
    if state.kink_count + 2 <= WIDTH:
        state.kinks[state.kink_count], state.kinks[state.kink_count + 1] = low, high
        state.kink_count += 2


@inline
def expect_a_kink(x: float, in_logs: int, state: Out[Quadrature]) -> None:
    """Start with a kink where the outcome meets the decision, as most losses have."""
    if x != state.kinks_at:
        store(state.kinks, 0, splat(math.nan))
        state.kinks_at, state.kink_count = x, 0
        meeting = math.log(max(x, TINY)) if in_logs else x
        rounding = 4e-16 * (abs(meeting) + in_logs)
        _remember_kink(meeting - rounding, meeting + rounding + TINY, state)


@kernel
def integrate_span(
    loss: Loss,
    family: Family,
    x: float,
    low: float,
    high: float,
    size: float,
    state: Out[Quadrature],
) -> tuple[float, float]:
    """Integrate a function and its magnitude over [low, high], given the magnitude so far."""
    value = magnitude = 0.0
    start, length, finest = low, high - low, (high, high, _KINK * (high - low))
    for _ in range(_MOST_PANELS):
        stop = high if start + 1.01 * length > high else start + length
        width = stop - start
        positions = start + width * from_tuple(LOBATTO_NODES)
        terms = products(loss, family, x, positions, state) * from_tuple(_WEIGHTS) * width
        own = total(abs(terms))
        error = abs(total(terms * from_tuple(_DEGREE_14)))
        error += abs(total(terms * from_tuple(_DEGREE_15)))
        if not own < math.inf:
            return total(terms), own
        can_be_halved = width > 2e-15 * abs(start) + 1e-17 * (high - low)
        if error > _TOLERANCE * (size + magnitude + own) and can_be_halved:
            length = 0.5 * width
            continue
        value, magnitude = value + total(terms), magnitude + own
        if width < finest[2]:
            finest = start, stop, width
        if stop == high:
            if finest[0] < high:
                _remember_kink(finest[0], finest[1], state)
            return value, magnitude
        start = stop
        length = 2.0 * width if error < 0.1 * _TOLERANCE * (size + magnitude) else width
    return math.inf, math.inf


@kernel
def _sum_counts(loss: Loss, family: Family, x: float, state: Out[Quadrature]) -> float:
    middle = round_down(state.node.center[0])
    value = magnitude = 0.0
    for direction in (1.0, -1.0):
        start = middle if direction > 0.0 else middle - WIDTH
        for remaining in range(_MOST_PANELS, -1, -1):
            if start <= -WIDTH:
                break
            counts = start + lane_numbers()
            possible = counts >= 0.0
            terms = where(
                possible, products(loss, family, x, where(possible, counts, 0.0), state), 0.0
            )
            value, magnitude = value + total(terms), magnitude + total(abs(terms))
            left = state.tails.above[WIDTH - 1] if direction > 0.0 else state.tails.below[0]
            if left < _NEGLIGIBLE and not total(abs(terms)) > _NEGLIGIBLE * magnitude:
                break
            start += direction * WIDTH
            value = value if remaining else math.inf
    return value


@kernel
def _integrate(loss: Loss, family: Family, x: float, state: Out[Quadrature]) -> float:
    """Walk out from the center in spans, split at the kinks known, until nothing is left."""
    node, tails = state.node, state.tails
    center, width = node.center[0], node.width[0]
    edge = node.first[0] + 1e-15 * (abs(node.first[0]) + width) if family.has_kink else -math.inf
    typical = center + width * (4.0 * from_tuple(LOBATTO_NODES) - 2.0)
    magnitude = 0.25 * width * total(abs(products(loss, family, x, typical, state)))  # to judge by
    value = 0.0
    for direction in (1.0, -1.0):
        position, stride = center, 1.5 * width
        while direction * position < math.inf and position > edge:
            kinks = direction * load(state.kinks, 0)
            kink = -largest(where(kinks > direction * position, -kinks, -math.inf))
            reached = max(direction * min(direction * position + stride, kink), edge)
            low, high = min(position, reached), max(position, reached)
            part, size = integrate_span(loss, family, x, low, high, magnitude, state)
            value, magnitude = value + part, magnitude + size
            left = tails.above[WIDTH - 1] if direction > 0.0 else tails.below[WIDTH - 1]
            if not magnitude < math.inf:  # perhaps only at a typical outcome that is still ahead
                return magnitude if abs(value) < math.inf else value
            if direction * reached != kink:
                if left < _NEGLIGIBLE and size <= _NEGLIGIBLE * magnitude:
                    break
                stride *= 1.25
            position = reached
    return value


@fills(Loss.user_expectation)
def by_quadrature(
    loss: Loss, family: Family, query: Query, strip: Strip, x: float, terms: Out[Terms]
) -> Lanes:
    """Integrate the loss over the outcome, one node at a time, with the outcomes in the lanes."""
    state = terms.quadrature
    expect_a_kink(x, family.log_scale, state)
    node, losses, value = state.node, splat(0.0), 0.0
    last = (math.nan, math.nan)
    for lane in range(WIDTH):
        parameters = strip.points.first[lane], strip.points.second[lane]
        if parameters != last and (not query.weighted or strip.weight[lane] > 0.0):
            node.first, node.second, last = splat(parameters[0]), splat(parameters[1]), parameters
            family.prepare(family, node, state.cache)
            if family.discrete:
                value = _sum_counts(loss, family, x, state)
            else:
                value = _integrate(loss, family, x, state)
        losses = where(lane_numbers() == lane, value, losses)
    return losses
