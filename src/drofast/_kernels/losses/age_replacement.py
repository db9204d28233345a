"""(planned S(t) + failure F(t)) / integral of S from 0 to t. The first cost is the planned one."""

import math

from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, splat, where
from ..machine.scalars import clip, round_down
from ..machine.slots import fills
from ..machine.structs import Out
from ..optimisers import newton, whole_numbers
from ..optimisers.decisions import decision_coordinate, natural_decision, spread_at, value_at
from ..optimisers.scanning import GAIN, LONGEST_STRIDE, MOST_FAILING
from ..state import codes
from ..state.costs import FAILURE, PLANNED, cost_in
from ..state.nodes import Nodes, Strip
from ..state.search import Outcome, Query, Search, Terms
from ..state.steps import Family, Instance, Loss, Optimiser
from . import AT_A_KINK, BY_VALUES, Approach, LossSteps, Minimiser

_SHORTEST = 1e-9
_MOST_AGES = 5000


@fills(Loss.expect)
def expect(loss: Loss, family: Family, query: Query, strip: Strip, terms: Out[Terms]) -> None:
    """Evaluate the cost rate and its derivatives."""
    tails, age, life = terms.tails, query.x, strip.points.mean
    if family.log_scale or family.discrete or (family.is_users and not family.has_kink):
        family.tails(family, strip.points, age, tails)
        length = tails.capped
    else:  # a life can be negative, and only its positive part counts
        family.tails(family, strip.points, splat(0.0), tails)
        life, idle = tails.shortage, tails.leftover
        family.tails(family, strip.points, age, tails)
        length = where(tails.below < 0.5, age - (tails.leftover - idle), life - tails.shortage)
    planned, failure = cost_in(query, PLANNED), cost_in(query, FAILURE)
    extra, cost = failure - planned, failure * tails.below + planned * tails.above
    per_length = 1.0 / where(age > 0.0, length, 0.0)
    rate, density = cost * per_length, tails.density / query.stretch
    terms.value, terms.floor = rate, cost / life
    if family.discrete:  # the steps to the next count and from the one before
        own = tails.density - tails.density_slope
        step = (extra * tails.density - rate * tails.above) / (length + tails.above)
        before = (extra * own - rate * (tails.above + own)) / (length - tails.above - own)
        terms.slope, terms.curvature = step, where(age > 1.0, step - before, math.inf)
        terms.third_derivative = splat(0.0)
        return
    slope = (extra * density - rate * tails.above) * per_length
    density_slope = (tails.density_slope - family.log_scale * tails.density) / query.stretch
    turning = (
        extra * density_slope + rate * tails.density - 2.0 * slope * tails.above * query.stretch
    )
    terms.slope, terms.curvature = where(age < math.inf, slope, 0.0), turning * per_length


@inline
def _gain(instance: Instance) -> float:
    return max(GAIN, 2.0 * instance.rule.least_error)


@inline
def _better(best: tuple[float, float], x: float, rate: float) -> tuple[float, float]:
    """Return the coordinate and the rate of the better of two ages."""
    return (x, rate) if rate < best[1] else best


@inline
def _may_hide_a_dip(before: float, after: float, change: float) -> bool:
    """Tell whether a curve changes too little for its end slopes, as when it turns twice."""
    return before * after >= 0.0 and abs(before + after) > 2.5 * change * math.copysign(
        1.0, before + after
    )


@kernel
def _scan(
    instance: Instance,
    best: tuple[float, float],
    lower: float,
    upper: float,
    nodes: Out[Nodes],
    search: Out[Search],
) -> tuple[float, float]:
    """Walk up the ages, narrowing in on each local minimum; return the best of all tried.

    Two bounds keep the walk short: the rate falls no faster than 1 / age, and never below `floor`.
    """
    last, discrete = search.last, instance.family.discrete
    noise = max(1e-3 * GAIN, instance.rule.least_error)
    longest = LONGEST_STRIDE * max(1.0, instance.family.log_scale * nodes.mixture.node_width)
    age = clip(instance.loss.costs[PLANNED] / best[1], lower, upper)
    age = max(round_down(age), lower, 1.0) if discrete else age
    value = value_at(instance, decision_coordinate(instance, age), nodes, search)
    slope, failed, floor = last.slope * age, last.below, last.floor
    earlier, earlier_value, stride = age, math.inf, LONGEST_STRIDE
    for _ in range(_MOST_AGES):
        if age >= upper or min(floor, value) >= best[1]:
            return best
        best = _better(best, decision_coordinate(instance, age), value)
        first_useful = age * value / best[1]
        trial = min(max(age * math.exp(stride), first_useful), upper)
        trial = max(round_down(trial), age + 1.0) if discrete else trial
        new_value = value_at(instance, decision_coordinate(instance, trial), nodes, search)
        new_slope, new_failed, new_floor = last.slope * trial, last.below, last.floor
        if math.isnan(new_value):
            break
        span, change = math.log(trial / age), new_value - value
        if trial > first_useful and stride > _SHORTEST and not (discrete and trial == age + 1.0):
            is_uneven = not discrete and abs(slope) * span > noise * value
            is_uneven = is_uneven and _may_hide_a_dip(slope * span, new_slope * span, change)
            if abs(new_failed - failed) > MOST_FAILING or is_uneven:
                stride, floor = 0.5 * min(stride, span), 0.0
                continue
        if discrete:
            start, turned = earlier, value <= earlier_value and (change > 0.0 or trial >= upper)
            if not turned and trial >= upper:
                start, turned = age, True
        else:
            start, turned = (
                age,
                slope < 0.0 and (new_slope >= 0.0 or change > _gain(instance) * value),
            )
        if turned and (trial > first_useful or discrete):
            low, high = decision_coordinate(instance, start), decision_coordinate(instance, trial)
            instance.optimiser.narrow(instance, low, high, nodes, search)
            best, search.dips = _better(best, search.x, last.value), search.dips + 1
        if abs(new_failed - failed) < 0.4 * MOST_FAILING:
            stride = min(2.0 * stride, longest)
        earlier, earlier_value = age, value
        age, value, slope, failed, floor = trial, new_value, new_slope, new_failed, new_floor
        if discrete:  # a dip among counts shows only once the rate has risen again
            floor = math.inf if failed >= 1.0 else floor if change >= 0.0 else 0.0
    search.fault = codes.NOT_CONVERGED
    return best


@kernel
def _try_locations(
    instance: Instance, best: tuple[float, float], nodes: Out[Nodes], search: Out[Search]
) -> tuple[float, float]:
    """Try the nodes' locations as ages: under a fixed rule the cost rate has a kink at each."""
    strips, is_box = nodes.strips, instance.region.radius == 0.0
    for index in range(nodes.count):
        if index and is_box and strips[index].points.first[0] == strips[0].points.first[0]:
            break  # the rows of a box share their locations
        for lane in range(WIDTH):
            age = strips[index].points.first[lane]
            if max(search.low, instance.loss.costs[PLANNED] / best[1]) <= age <= search.high:
                best = _better(best, age, value_at(instance, age, nodes, search))
    return best


@fills(Optimiser.minimise)
def minimise(instance: Instance, nodes: Out[Nodes], search: Out[Search]) -> None:
    """Find the global minimum, which is the upper bound unless some earlier age beats it."""
    optimiser, loss, rule, x = instance.optimiser, instance.loss, instance.rule, search.x
    if not search.scans:
        if not search.low < x < search.high:
            value_at(instance, x, nodes, search)
            return
        reach = 2.0 if instance.family.discrete else 0.01 * spread_at(optimiser, nodes.mixture, x)
        low, high = (
            max(x - reach, search.low, 1.0 if instance.family.discrete else -math.inf),
            min(x + reach, search.high),
        )
        optimiser.narrow(instance, low, high, nodes, search)
        if low < search.x < high:
            return
    x, latest = search.high, value_at(instance, search.high, nodes, search)
    lower = max(natural_decision(optimiser, search.low), 0.0)
    upper = natural_decision(optimiser, search.high)
    search.lead, search.dips = 0.0, 0
    # If failing costs no more, the rate falls all the way.
    if loss.costs[PLANNED] < loss.costs[FAILURE] and lower < upper and 0.0 < latest < math.inf:
        best = _scan(instance, (x, latest * (1.0 - _gain(instance))), lower, upper, nodes, search)
        if instance.family.has_kink and (rule.on_grid or rule.trapezoids):
            best = _try_locations(instance, best, nodes, search)
        x = search.low if best[0] == decision_coordinate(instance, lower) else best[0]
        value = value_at(instance, x, nodes, search)
        if search.dips == 1 and search.low < x:
            search.lead = latest / value - 1.0
    search.x = x


@fills(Loss.decide_for_constant)
def decide_for_constant(
    loss: Loss, optimiser: Optimiser, constant: float, outcome: Out[Outcome]
) -> int:
    """Replace at the very end of a life that is certain, or never if that is no cheaper."""
    age = min(constant, optimiser.upper)
    age = round_down(age) if optimiser.rounds else age
    life, cost, length = max(constant, 0.0), loss.costs[FAILURE], age
    if loss.discount:
        cost = loss.costs[PLANNED] + (cost - loss.costs[PLANNED]) * math.exp(-loss.discount * life)
        life, length = (
            -math.expm1(-loss.discount * life) / loss.discount,
            -math.expm1(-loss.discount * age) / loss.discount,
        )
    outcome.x, outcome.fun = optimiser.upper, cost / life
    if age >= optimiser.lower and (
        optimiser.upper <= constant or loss.costs[PLANNED] < outcome.fun * length
    ):
        outcome.x, outcome.fun = age, loss.costs[PLANNED] / length
    return codes.DEGENERATE


def _minimiser(approach: Approach) -> Minimiser:
    if approach.discrete:
        return Minimiser((minimise, whole_numbers.narrow_counts), AT_A_KINK, finds_counts=True)
    kinked = approach.worst_case or approach.has_kink
    if approach.narrow:
        return Minimiser((minimise, approach.narrow), AT_A_KINK if kinked else BY_VALUES)
    return Minimiser(
        (minimise, newton.newton_between, newton.plain_step), AT_A_KINK if kinked else 4e-6
    )


STEPS = LossSteps(expect=expect, decide_for_constant=decide_for_constant, minimiser=_minimiser)
