"""The two objectives over a set of nodes: the weighted mean loss and the worst loss."""

import math

from ..machine.compile import inline
from ..machine.lanes import (
    Lanes,
    any_lane,
    first_lane,
    largest,
    maximum,
    splat,
    total,
    where,
)
from ..machine.slots import fills
from ..machine.structs import Out
from ..state import codes
from ..state.nodes import Nodes
from ..state.search import Evaluation, Search, Terms
from ..state.steps import Instance, Optimiser
from .decisions import natural_decision


@inline
def begin_evaluation(instance: Instance, x: float, strip_count: int, search: Out[Search]) -> None:
    """Put the decision in the query, which already holds the instance's costs."""
    query = search.query
    natural = natural_decision(instance.optimiser, x)
    search.last.stretch = natural if instance.optimiser.log_decisions else 1.0
    query.x, query.stretch = splat(natural), splat(search.last.stretch)
    query.weighted = not instance.method.worst_case
    search.nfev += 1
    search.work += strip_count * (1 + instance.family.tail_effort)


@fills(Optimiser.objective)
def mean_loss(instance: Instance, x: float, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Return the sum over nodes of weight times expected loss, with three derivatives."""
    if nodes.cuts_at_x:
        instance.rule.cut_at(instance, x, nodes)
    begin_evaluation(instance, x, nodes.count, search)
    family, loss, terms, last = instance.family, instance.loss, search.terms, search.last
    value, slope, curvature, third_derivative = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    below, floor, mixture = splat(0.0), splat(0.0), nodes.mixture
    is_polish = (
        not search.scans and mixture.is_positive and x < mixture.center + 3.0 * mixture.width
    )
    needs_means = loss.is_rate and not is_polish
    for index in range(nodes.count):
        strip = nodes.strips[index]
        weight = strip.weight
        counts = weight > 0.0
        if family.is_users:
            if not any_lane(counts):
                continue
            if needs_means and strip.points.prepared[0] < 0.0:
                family.finish(family, strip.points, nodes.probe.constants)
        loss.expect(loss, family, search.query, strip, terms)
        strip.loss, strip.slope = terms.value, terms.slope
        value += where(counts, weight * terms.value, 0.0)
        slope += where(counts, weight * terms.slope, 0.0)
        curvature += where(counts, weight * terms.curvature, 0.0)
        third_derivative += where(counts, weight * terms.third_derivative, 0.0)
        below += where(counts, weight * terms.tails.below, 0.0)
        floor += where(counts, weight * terms.floor, 0.0)
    last.value, last.slope = total(value), total(slope)
    last.below, last.floor = total(below), total(floor)
    last.curvature, last.third_derivative, last.kink = (
        total(curvature),
        total(third_derivative),
        math.inf,
    )
    if family.is_users and not loss.is_users:
        if math.isnan(last.value):
            search.fault = codes.NOT_CONVERGED
        elif last.value == math.inf and not loss.is_rate:
            search.fault = codes.INFINITE_MEAN


@inline
def note_rivals(loss: Lanes, slope: Lanes, worst: Out[Evaluation]) -> None:
    """Shorten `kink` to how far downhill these nodes let the worst go before one of them is."""
    rise = (-1.0 if worst.slope > 0.0 else 1.0) * slope
    meeting = (worst.value - loss) / (rise + abs(worst.slope))
    nearest = -largest(maximum(-math.inf, where(rise > 0.0, -meeting, -math.inf)))
    worst.kink = min(worst.kink, nearest / worst.stretch)


@inline
def forget_worst(worst: Out[Evaluation]) -> None:
    """Make way for any node."""
    worst.value, worst.slope, worst.kink, worst.third_derivative = (
        -math.inf,
        math.nan,
        math.inf,
        0.0,
    )


@inline
def adopt(terms: Terms, lane: int, worst: Out[Evaluation]) -> None:
    """Make one node's loss the objective."""
    worst.value, worst.slope = terms.value[lane], terms.slope[lane]
    worst.curvature, worst.floor = terms.curvature[lane], terms.floor[lane]
    worst.below = terms.tails.below[lane]


@fills(Optimiser.objective)
def worst_loss(instance: Instance, x: float, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Return the largest expected loss over the nodes, with that node's derivatives."""
    begin_evaluation(instance, x, nodes.count, search)
    loss, terms = instance.loss, search.terms
    forget_worst(search.last)
    for index in range(nodes.count):
        strip = nodes.strips[index]
        loss.expect(loss, instance.family, search.query, strip, terms)
        strip.loss, strip.slope = terms.value, terms.slope
        values = where(terms.value == terms.value, terms.value, math.inf)
        if largest(values) > search.last.value:
            adopt(terms, first_lane(values == largest(values)), search.last)
    for index in range(nodes.count):
        note_rivals(nodes.strips[index].loss, nodes.strips[index].slope, search.last)
