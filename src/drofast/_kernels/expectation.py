"""The expectation of a user's loss under one node, by adaptive quadrature over the outcome."""

import math

from . import steps
from .machine.compile import inline, kernel
from .machine.lanes import WIDTH, Lanes, from_tuple, lane_numbers, largest, splat, total, where
from .machine.slots import call_at, fills
from .machine.structs import load, store
from .quadrature import LOBATTO_LOG_WEIGHTS, LOBATTO_NODES, NULL_RULES
from .scalars import round_down
from .special.elementary import exp
from .state import TINY, Case, Strip

_DEGREE_14, _DEGREE_15 = NULL_RULES[-2:]
_WEIGHTS = tuple(math.exp(each) for each in LOBATTO_LOG_WEIGHTS)
# Of a panel's top Legendre coefficients against the whole integral; its error is far smaller.
_TOLERANCE = 1e-12
_NEGLIGIBLE = 1e-16
_MOST_PANELS = 100_000
# A panel that is this much shorter than its neighbours holds a kink or a jump.
_KINK = 1e-3


@kernel
def _terms(case: Case, x: float, positions: Lanes) -> Lanes:
    """Loss times density at outcomes given in the family's coordinate."""
    terms, call = case.terms, case.call
    terms.x = exp(positions) if case.log_scale else positions
    steps.tails(case, case.profile)
    density = terms.density_slope if case.discrete else terms.density
    call.x, call.first = splat(x), terms.x
    call_at(case.user_function, call)
    case.work += 2
    return where(density > 0.0, call.result * density, 0.0)


@inline
def _remember_kink(case: Case, low: float, high: float) -> None:
    """Later nodes start with this panel, instead of bisecting toward it again."""
    if case.kink_count + 2 <= WIDTH:
        case.kinks[case.kink_count], case.kinks[case.kink_count + 1] = low, high
        case.kink_count += 2


@kernel
def _span(case: Case, x: float, low: float, high: float, size: float) -> tuple[float, float]:
    """The integral over [low, high] and that of its magnitude, given the magnitude so far."""
    value = magnitude = 0.0
    start, length, finest = low, high - low, (high, high, _KINK * (high - low))
    for _ in range(_MOST_PANELS):
        stop = high if start + 1.01 * length > high else start + length
        width = stop - start
        terms = (
            _terms(case, x, start + width * from_tuple(LOBATTO_NODES))
            * from_tuple(_WEIGHTS)
            * width
        )
        own = total(abs(terms))
        error = abs(total(terms * from_tuple(_DEGREE_14))) + abs(
            total(terms * from_tuple(_DEGREE_15))
        )
        if not own < math.inf:
            return total(terms), own
        if error > _TOLERANCE * (size + magnitude + own) and width > 2e-15 * abs(start) + 1e-17 * (
            high - low
        ):
            length = 0.5 * width
            continue
        value, magnitude = value + total(terms), magnitude + own
        if width < finest[2]:
            finest = start, stop, width
        if stop == high:
            if finest[0] < high:
                _remember_kink(case, finest[0], finest[1])
            return value, magnitude
        start, length = (
            stop,
            2.0 * width if error < 0.1 * _TOLERANCE * (size + magnitude) else width,
        )
    return math.inf, math.inf


@kernel
def _sum_counts(case: Case, x: float) -> float:
    node = case.profile
    middle = round_down(node.center[0])
    value = magnitude = 0.0
    for direction in (1.0, -1.0):
        start = middle if direction > 0.0 else middle - WIDTH
        for remaining in range(_MOST_PANELS, -1, -1):
            if start <= -WIDTH:
                break
            counts = start + lane_numbers()
            terms = where(counts >= 0.0, _terms(case, x, where(counts >= 0.0, counts, 0.0)), 0.0)
            value, magnitude = value + total(terms), magnitude + total(abs(terms))
            left = case.terms.above[WIDTH - 1] if direction > 0.0 else case.terms.below[0]
            if left < _NEGLIGIBLE and not total(abs(terms)) > _NEGLIGIBLE * magnitude:
                break
            start += direction * WIDTH
            value = value if remaining else math.inf
    return value


@kernel
def _integrate(case: Case, x: float) -> float:
    """Walk out from the center in spans, split at the kinks known, until nothing is left."""
    node = case.profile
    center, width = node.center[0], node.width[0]
    edge = node.first[0] + 1e-15 * (abs(node.first[0]) + width) if case.has_kink else -math.inf
    typical = center + width * (4.0 * from_tuple(LOBATTO_NODES) - 2.0)
    value, magnitude = (
        0.0,
        0.25 * width * total(abs(_terms(case, x, typical))),
    )  # to judge errors by
    for direction in (1.0, -1.0):
        position, stride = center, 1.5 * width
        while direction * position < math.inf and position > edge:
            kinks = direction * load(case.kinks, 0)
            kink = -largest(where(kinks > direction * position, -kinks, -math.inf))
            reached = direction * min(direction * position + stride, kink)
            reached = max(reached, edge)
            part, size = _span(case, x, min(position, reached), max(position, reached), magnitude)
            value, magnitude = value + part, magnitude + size
            left = case.terms.above[WIDTH - 1] if direction > 0.0 else case.terms.below[WIDTH - 1]
            if not magnitude < math.inf:
                return value
            if direction * reached != kink:
                if left < _NEGLIGIBLE and size <= _NEGLIGIBLE * magnitude:
                    break
                stride *= 1.25
            position = reached
    return value


@fills(steps.user_expectation)
def by_quadrature(case: Case, strip: Strip, x: float) -> None:
    """One node at a time, with outcomes in the lanes."""
    if x != case.kinks_at:  # most losses turn where the outcome meets the decision
        store(case.kinks, 0, splat(math.nan))
        case.kinks_at, case.kink_count = x, 0
        meeting = math.log(max(x, TINY)) if case.log_scale else x
        _remember_kink(
            case,
            meeting - 4e-16 * (abs(meeting) + case.log_scale),
            meeting + 4e-16 * (abs(meeting) + case.log_scale) + TINY,
        )
    node, losses, value = case.profile, splat(0.0), 0.0
    last = (math.nan, math.nan)
    for lane in range(WIDTH):
        parameters = strip.first[lane], strip.second[lane]
        if parameters != last and (case.worst_case or strip.weight[lane] > 0.0):
            node.first, node.second, last = splat(parameters[0]), splat(parameters[1]), parameters
            steps.prepare(case, node)
            value = _sum_counts(case, x) if case.discrete else _integrate(case, x)
        losses = where(lane_numbers() == lane, value, losses)
    strip.loss = losses
