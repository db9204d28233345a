"""The two objectives over a set of nodes: the weighted mean loss and the worst loss."""

import math

from . import steps
from .decisions import natural_decision
from .machine.compile import inline
from .machine.lanes import first_lane, largest, maximum, splat, total, where
from .machine.slots import fills
from .state import Case, Strip


@inline
def begin_evaluation(case: Case, x: float) -> None:
    """Hand the decision and the costs to the loss."""
    terms = case.terms
    natural = natural_decision(case, x)
    case.stretch = natural if case.log_decisions else 1.0
    terms.x, terms.stretch = splat(natural), splat(case.stretch)
    terms.first_cost, terms.second_cost = splat(case.first_cost), splat(case.second_cost)
    case.nfev += 1
    case.work += case.strip_count


@fills(steps.objective)
def mean_loss(case: Case, x: float) -> None:
    """The sum over nodes of weight times expected loss, with three derivatives."""
    if case.cuts_at_x:
        steps.cut_at(case, x)
    begin_evaluation(case, x)
    terms = case.terms
    value, slope, curvature, bend = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    below, floor = splat(0.0), splat(0.0)
    for index in range(case.strip_count):
        strip = case.scratch.strips[index]
        steps.loss(case, strip)
        weight = strip.weight
        counts = weight > 0.0
        value += where(counts, weight * strip.loss, 0.0)
        slope += where(counts, weight * strip.slope, 0.0)
        curvature += where(counts, weight * terms.curvature, 0.0)
        bend += where(counts, weight * terms.bend, 0.0)
        below += where(counts, weight * terms.below, 0.0)
        floor += where(counts, weight * terms.floor, 0.0)
    case.value, case.slope = total(value), total(slope)
    case.below, case.floor = total(below), total(floor)
    case.curvature, case.bend, case.kink = total(curvature), total(bend), math.inf


@inline
def take_worst(case: Case, count: int) -> None:
    """Find how far downhill the first `count` strips let the worst node go before another is."""
    downhill = -1.0 if case.slope > 0.0 else 1.0
    nearest = splat(-math.inf)
    for index in range(count):
        strip = case.scratch.strips[index]
        rise = downhill * strip.slope
        meeting = (case.value - strip.loss) / (rise + abs(case.slope))
        nearest = maximum(nearest, where(rise > 0.0, -meeting, -math.inf))
    case.kink, case.bend = -largest(nearest) / case.stretch, 0.0


@inline
def adopt(case: Case, strip: Strip, lane: int) -> None:
    """Make one node of the strip just evaluated the objective."""
    terms = case.terms
    case.value, case.slope, case.curvature = (
        strip.loss[lane],
        strip.slope[lane],
        terms.curvature[lane],
    )
    case.below, case.floor = terms.below[lane], terms.floor[lane]


@fills(steps.objective)
def worst_loss(case: Case, x: float) -> None:
    """The largest expected loss over the nodes, with that node's derivatives."""
    begin_evaluation(case, x)
    case.value, case.slope = -math.inf, math.nan
    for index in range(case.strip_count):
        strip = case.scratch.strips[index]
        steps.loss(case, strip)
        loss = where(strip.loss == strip.loss, strip.loss, math.inf)
        worst = largest(loss)
        if worst > case.value:
            adopt(case, strip, first_lane(loss == worst))
    take_worst(case, case.strip_count)
