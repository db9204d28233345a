"""(planned S(t) + failure F(t)) / integral of S from 0 to t. The first cost is the planned one."""

import math

from .. import codes, steps
from ..decisions import decision_coordinate, spread_at
from ..machine.compile import inline, kernel
from ..machine.lanes import WIDTH, splat, where
from ..machine.slots import fills
from ..scalars import clip, round_down
from ..state import Case, Strip

# An age must beat never replacing by this share, which the rule's own error cannot produce.
_GAIN = 1e-9
# Between two ages of the scan, at most this much of the population fails.
_MOST_FAILING = 0.15
_SHORTEST, _LONGEST = 1e-9, 0.7
_MOST_AGES = 5000


@fills(steps.loss)
def loss(case: Case, strip: Strip) -> None:
    """The cost rate and its derivatives."""
    terms = case.terms
    age, life = terms.x, strip.mean
    if case.log_scale or case.discrete:
        steps.tails(case, strip)
        length = terms.capped
    else:  # a life can be negative, and only its positive part counts
        terms.x = splat(0.0)
        steps.tails(case, strip)
        life, idle = terms.shortage, terms.leftover
        terms.x = age
        steps.tails(case, strip)
        length = where(terms.below < 0.5, age - (terms.leftover - idle), life - terms.shortage)
    extra = terms.second_cost - terms.first_cost
    cost = terms.first_cost * terms.above + terms.second_cost * terms.below
    per_length = 1.0 / where(age > 0.0, length, 0.0)
    rate, density = cost * per_length, terms.density / terms.stretch
    slope = (extra * density - rate * terms.above) * per_length
    density_slope = (terms.density_slope - case.log_scale * terms.density) / terms.stretch
    turning = (
        extra * density_slope + rate * terms.density - 2.0 * slope * terms.above * terms.stretch
    )
    strip.loss, strip.slope = rate, where(age < math.inf, slope, 0.0)
    terms.curvature, terms.floor = turning * per_length, cost / life


@inline
def _evaluate(case: Case, age: float) -> tuple[float, float, float]:
    """The rate, its derivative in log age, and the share failed."""
    steps.objective(case, decision_coordinate(case, age))
    return case.value, case.slope * age, case.below


@inline
def _may_hide_a_dip(before: float, after: float, change: float) -> bool:
    """Whether a curve's change is too small for its end slopes, as when it turns twice between."""
    return before * after >= 0.0 and abs(before + after) > 2.5 * change * math.copysign(
        1.0, before + after
    )


@kernel
def _scan(case: Case, best: float, least: float, lower: float, upper: float) -> tuple[float, float]:
    """Walk up the ages, narrowing in on each local minimum; return the best coordinate and rate.

    Two bounds keep the walk short: the rate falls no faster than 1 / age, and never below `floor`.
    """
    age = clip(case.first_cost / least, lower, upper)
    age = max(round_down(age), lower, 1.0) if case.discrete else age
    value, slope, failed = _evaluate(case, age)
    earlier, earlier_value, stride = age, math.inf, _LONGEST
    for _ in range(_MOST_AGES):
        if value < least * (1.0 - _GAIN) and (age == lower or case.discrete):
            best, least = decision_coordinate(case, age), value
        if age >= upper or (case.floor >= least * (1.0 - _GAIN) and value >= least):
            return best, least
        hopeless = age * value / least
        trial = min(max(age * math.exp(stride), hopeless), upper)
        trial = max(round_down(trial), age + 1.0) if case.discrete else trial
        new_value, new_slope, new_failed = _evaluate(case, trial)
        floor = case.floor
        if math.isnan(new_value):
            break
        span, change = math.log(trial / age), new_value - value
        if trial > hopeless and stride > _SHORTEST and not (case.discrete and trial == age + 1.0):
            bumpy = not case.discrete and abs(slope) * span > 1e-3 * _GAIN * value
            bumpy = bumpy and _may_hide_a_dip(slope * span, new_slope * span, change)
            if abs(new_failed - failed) > _MOST_FAILING or bumpy:
                stride, case.floor = 0.5 * min(stride, span), 0.0
                continue
        if case.discrete:
            start, turned = earlier, value <= earlier_value and (change > 0.0 or trial >= upper)
            if not turned and trial >= upper:
                start, turned = age, True
        else:
            start, turned = age, slope < 0.0 and (new_slope >= 0.0 or change > _GAIN * value)
        if turned and (trial > hopeless or case.discrete):
            steps.narrow(case, decision_coordinate(case, start), decision_coordinate(case, trial))
            if case.value < least * (1.0 - _GAIN):
                best, least = case.x, case.value
            if case.has_kink:  # a hair past the first failures costs much, if they are dear
                short = max(case.x * (1.0 - _SHORTEST), age)
                steps.objective(case, short)
                if case.value < least * (1.0 - _GAIN):
                    best, least = short, case.value
        if stride <= _SHORTEST and change > 0.0 and value < least * (1.0 - _GAIN):
            best, least = decision_coordinate(case, age), value  # a cliff too steep for slopes
        if abs(new_failed - failed) < 0.4 * _MOST_FAILING:
            stride = min(2.0 * stride, _LONGEST * max(1.0, case.log_scale * case.node_width))
        earlier, earlier_value, case.floor = (
            age,
            value,
            floor if change >= 0.0 or not case.discrete else 0.0,
        )
        age, value, slope, failed = trial, new_value, new_slope, new_failed
        if case.discrete and failed >= 1.0:
            case.floor = math.inf
    case.status = codes.NOT_CONVERGED
    return best, least


@kernel
def _try_locations(case: Case, best: float, least: float) -> float:
    """Under a fixed rule the rate has a tooth at each node's location, where failures begin."""
    strips = case.scratch.strips
    for index in range(case.strip_count):
        if index and case.radius == 0.0 and strips[index].first[0] == strips[0].first[0]:
            break  # the rows of a box share their locations
        for lane in range(WIDTH):
            age = strips[index].first[lane]
            if max(case.x_low, case.first_cost / least) <= age <= case.x_high:
                steps.objective(case, age)
                if case.value < least:
                    best, least = age, case.value
    return best


@fills(steps.minimise)
def minimise(case: Case) -> None:
    """The global minimum: the upper bound, unless some earlier age beats it."""
    if not case.scans and not case.discrete:
        reach = 0.01 * spread_at(case, case.x) if case.x_low < case.x < case.x_high else 0.0
        low, high = max(case.x - reach, case.x_low), min(case.x + reach, case.x_high)
        if reach == 0.0:
            steps.objective(case, case.x)
            return
        steps.narrow(case, low, high)
        if low < case.x < high:
            return
    best = case.x_high
    steps.objective(case, best)
    lower, upper = max(case.x_low, 0.0), case.x_high
    if case.log_scale:
        lower, upper = math.exp(case.x_low), math.exp(case.x_high)
    # If failing is no dearer, the rate falls all the way.
    if case.first_cost < case.second_cost and lower < upper and 0.0 < case.value < math.inf:
        best, least = _scan(case, best, case.value, lower, upper)
        if case.has_kink and (case.on_grid or case.trapezoids):
            best = _try_locations(case, best, least)
        best = case.x_low if best == decision_coordinate(case, lower) else best
        steps.objective(case, best)
    case.x = best


@fills(steps.decide_for_constant)
def decide_for_constant(case: Case) -> None:
    """Replace at the very end of a life that is certain, or never if that is no cheaper."""
    age = min(case.constant, case.upper)
    age = round_down(age) if case.whole else age
    case.x, case.value = case.upper, case.second_cost / max(case.constant, 0.0)
    if age >= case.lower and (case.upper <= case.constant or case.first_cost < case.value * age):
        case.x, case.value = age, case.first_cost / age
