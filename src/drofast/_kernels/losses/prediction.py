"""A user's loss averaged over the nodes' mixture, whose density is tabulated once.

Each decision then costs one integral and not one for every node. A mixture that no few smooth
pieces describe is deferred.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from ..machine.compile import kernel
from ..machine.lanes import (
    WIDTH,
    Lanes,
    from_tuple,
    lane_numbers,
    largest,
    maximum,
    splat,
    total,
    where,
)
from ..machine.scalars import round_down
from ..machine.slots import fills
from ..machine.spans import Span, load, scratch, store
from ..machine.structs import Out
from ..optimisers.objective import begin_evaluation
from ..special.elementary import exp, log
from ..special.quadrature import LOBATTO_LOG_WEIGHTS, LOBATTO_NODES
from ..state import codes
from ..state.nodes import Nodes, Points, Strip
from ..state.search import Quadrature, Query, Search, Terms
from ..state.steps import Family, Instance, Loss, Optimiser
from .outcomes import expect_a_kink, integrate_span, products

_WEIGHTS = tuple(math.exp(each) for each in LOBATTO_LOG_WEIGHTS)
_VANDERMONDE = chebyshev.chebvander(2.0 * np.array(LOBATTO_NODES) - 1.0, WIDTH - 1)
_TO_COEFFICIENTS = tuple(map(tuple, np.linalg.inv(_VANDERMONDE).T.tolist()))
_MOST_TRIALS = 100


@fills(Family.densities)
def densities(
    family: Family, points: Points, positions: Lanes, rows: Out[Span[float]], state: Out[Quadrature]
) -> None:
    """Take the densities from a built-in family's tails."""
    outcomes = exp(positions) if family.log_scale else positions
    for row in range(WIDTH):
        family.tails(family, points, splat(outcomes[row]), state.tails)
        tails = state.tails
        store(
            rows,
            WIDTH * row,
            tails.density - tails.density_slope if family.discrete else tails.density,
        )


@kernel
def _mixture_at(family: Family, nodes: Nodes, positions: Lanes, state: Out[Quadrature]) -> Lanes:
    rows, sums, mixed = scratch(16), scratch(16), splat(0.0)
    for row in range(WIDTH):
        store(sums, WIDTH * row, mixed)
    for index in range(nodes.count):
        strip = nodes.strips[index]
        family.densities(family, strip.points, positions, rows, state)
        for start in range(0, WIDTH * WIDTH, WIDTH):
            own = where(strip.weight > 0.0, strip.weight * load(rows, start), 0.0)
            store(sums, start, load(sums, start) + own)
    state.work += WIDTH * nodes.count
    for row in range(WIDTH):
        mixed = where(lane_numbers() == row, total(load(sums, WIDTH * row)), mixed)
    return mixed


@kernel
def _tabulate(family: Family, nodes: Nodes, state: Out[Quadrature]) -> bool:
    """Cover the outcomes upward from the center and then downward; False if that fails."""
    prediction, center, width = state.prediction, nodes.mixture.center, nodes.mixture.width
    prediction.in_logs = nodes.mixture.is_positive if family.is_users else family.log_scale
    if prediction.in_logs:
        center, width = math.log(center), min(width / center, 1.0)
    prediction.count, mass = 0, 0.0
    direction, start, length = 1.0, center, 2.5 * width
    for _ in range(_MOST_TRIALS):
        low = min(start, start + direction * length)
        density = _mixture_at(family, nodes, low + length * from_tuple(LOBATTO_NODES), state)
        log_densities, coefficients = log(density), splat(0.0)
        for node in range(WIDTH):
            coefficients += from_tuple(_TO_COEFFICIENTS[node]) * log_densities[node]
        error = abs(coefficients[WIDTH - 2]) + abs(coefficients[WIDTH - 1])
        allowed = 1e-9 + min(1e-14 / (largest(density) * length), 1e-3)
        if not error < allowed:
            length *= 0.6 if error < 100.0 * allowed else 0.35
            continue
        if prediction.count == len(prediction.pieces):
            break
        piece = prediction.pieces[prediction.count]
        piece.low, piece.high = low, low + length
        store(piece.coefficients, 0, coefficients)
        prediction.count += 1
        mass += length * total(density * from_tuple(_WEIGHTS))
        start = piece.high if direction > 0.0 else low
        reach = abs(start - center) / width
        if density[WIDTH - 1 if direction > 0.0 else 0] * width * reach**3 > 1e-18:
            length *= 2.0 if error < 1e-3 * allowed else 1.3
        elif direction > 0.0:
            prediction.last_upward = prediction.count - 1
            direction, start, length = -1.0, center, 2.5 * width
        else:
            return abs(mass - 1.0) < 1e-8
    return False


@kernel
def _tabulate_counts(family: Family, nodes: Nodes, state: Out[Quadrature]) -> bool:
    """Tabulate the mixture's chances, sixteen counts to a piece. Tell whether they sum to one."""
    prediction, least = state.prediction, family.model.least if family.is_users else 0.0
    center = max(round_down(nodes.mixture.center), least)
    prediction.in_logs = prediction.count = 0
    mass = 0.0
    for step in (WIDTH, -WIDTH):
        start, end = center + min(step, 0), 1.0
        while end > 1e-17 and start + WIDTH > least:
            if prediction.count == len(prediction.pieces):
                return False
            counts = start + lane_numbers()
            chances = where(
                counts >= least, _mixture_at(family, nodes, maximum(counts, least), state), 0.0
            )
            piece = prediction.pieces[prediction.count]
            store(piece.coefficients, 0, chances)
            piece.low, start, mass = start, start + step, mass + total(chances)
            end = chances[WIDTH - 1 if step > 0 else 0]
            prediction.last_upward = prediction.count if step > 0 else prediction.last_upward
            prediction.count += 1
    return abs(mass - 1.0) < 1e-8


@fills(Loss.user_expectation)
def from_predicted_counts(
    loss: Loss, family: Family, query: Query, strip: Strip, x: float, terms: Out[Terms]
) -> Lanes:
    """Sum the loss over the mixture's tabulated counts, and return that in every lane."""
    prediction, sums, sizes, last = terms.quadrature.prediction, splat(0.0), splat(0.0), 0.0
    for index in range(prediction.count):
        piece = prediction.pieces[index]
        counts, chances = piece.low + lane_numbers(), load(piece.coefficients, 0)
        own = where(
            chances > 0.0, chances * loss.user_function(loss, splat(x), counts, counts), 0.0
        )
        sums, sizes = sums + own, sizes + abs(own)
        last = abs(own[WIDTH - 1]) if index == prediction.last_upward else last
    prediction.tail_share = WIDTH * last / total(sizes)
    return splat(total(sums))


@fills(Loss.user_expectation)
def from_prediction(
    loss: Loss, family: Family, query: Query, strip: Strip, x: float, terms: Out[Terms]
) -> Lanes:
    """Integrate the loss over the mixture's tabulated density, and return that in every lane."""
    state, prediction = terms.quadrature, terms.quadrature.prediction
    expect_a_kink(x, prediction.in_logs, state)
    value = magnitude = tail_share = 0.0
    for index in (0, prediction.last_upward + 1):  # the two central pieces give a size to judge by
        piece, prediction.current = prediction.pieces[index], index
        length = piece.high - piece.low
        sample = products(loss, family, x, piece.low + length * from_tuple(LOBATTO_NODES), state)
        magnitude += 0.5 * length * total(abs(sample) * from_tuple(_WEIGHTS))
    for index in range(prediction.count):
        piece, prediction.current = prediction.pieces[index], index
        low = piece.low
        while low < piece.high:
            kinks = load(state.kinks, 0)
            high = min(piece.high, -largest(where(kinks > low, -kinks, -math.inf)))
            part, size = integrate_span(loss, family, x, low, high, magnitude, state)
            value, magnitude, low = value + part, magnitude + size, high
        if index in (prediction.last_upward, prediction.count - 1):
            end = piece.high if index == prediction.last_upward else piece.low
            tail_share += abs(products(loss, family, x, splat(end), state)[0]) * (
                piece.high - piece.low
            )
    prediction.tail_share = tail_share / magnitude
    return splat(value)


@fills(Optimiser.objective)
def predicted_loss(instance: Instance, x: float, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Return the weighted mean of the expected loss, as an expectation under the mixture."""
    loss, terms, last = instance.loss, search.terms, search.last
    if not nodes.is_predicted:
        family, state = instance.family, terms.quadrature
        if not (
            _tabulate_counts(family, nodes, state)
            if family.discrete
            else _tabulate(family, nodes, state)
        ):
            search.fault = codes.DEFERRED
    nodes.is_predicted, last.value = 1, math.nan
    if search.fault:
        return
    begin_evaluation(instance, x, 0, search)
    search.query.weighted = 0
    loss.expect(loss, instance.family, search.query, nodes.strips[0], terms)
    last.value, last.slope, last.curvature = terms.value[0], terms.slope[0], terms.curvature[0]


@fills(Optimiser.attribute)
def attribute(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Find each node's loss on the table's outcomes, which leaves the rule's error visible."""
    family, loss, state = instance.family, instance.loss, search.terms.quadrature
    prediction, rows = state.prediction, scratch(16)
    if prediction.tail_share > 1e-10:  # the loss grows too fast for the table's reach
        search.fault = codes.DEFERRED
    if search.fault or not instance.rule.adaptive:
        return
    for index in range(nodes.count):
        nodes.strips[index].loss = nodes.strips[index].slope = splat(0.0)
    for at in range(prediction.count):
        piece = prediction.pieces[at]
        length, chances = piece.high - piece.low, load(piece.coefficients, 0)
        positions, shares = (
            piece.low + length * from_tuple(LOBATTO_NODES),
            length * from_tuple(_WEIGHTS),
        )
        if family.discrete:
            positions, shares = (
                where(chances > 0.0, piece.low + lane_numbers(), 0.0),
                where(chances > 0.0, 1.0, 0.0),
            )
        elif piece.coefficients[0] - prediction.pieces[0].coefficients[0] < -30.0:
            continue
        outcomes = exp(positions) if prediction.in_logs else positions
        factors = where(
            shares > 0.0,
            shares * loss.user_function(loss, splat(search.x), outcomes, outcomes),
            0.0,
        )
        for index in range(nodes.count):
            strip = nodes.strips[index]
            family.densities(family, strip.points, positions, rows, state)
            for row in range(WIDTH):
                strip.loss += factors[row] * load(rows, WIDTH * row)
        state.work += WIDTH * nodes.count
