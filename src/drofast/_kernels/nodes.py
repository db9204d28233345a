"""What every rule does with its strips: fill, weigh and normalise them."""

import math

from . import codes, steps
from .machine.compile import inline
from .machine.lanes import Lanes, lane_numbers, largest, maximum, splat, total, where
from .machine.slots import fills
from .special.elementary import exp
from .state import TINY, Axis, Case, Strip


@inline
def choose_direction(case: Case) -> None:
    """Run strips along the inner parameter, or along the outer if only that one varies."""
    inner = case.second if case.inner_is_second else case.first
    case.along_second = (
        case.inner_is_second if inner.stop > inner.start else 1 - case.inner_is_second
    )
    case.strip_count = 0
    case.cuts_at_x = 0


@inline
def along_and_across(case: Case) -> tuple[Axis, Axis]:
    """The axis that strips run along, and the other."""
    return (case.second, case.first) if case.along_second else (case.first, case.second)


@inline
def put(case: Case, strip: Strip, first: Lanes, second: Lanes) -> None:
    """Put nodes in a strip."""
    strip.first = maximum(first, TINY if case.first.positive else -math.inf)
    strip.second = maximum(second, TINY if case.second.positive else -math.inf)


@inline
def add_log_likelihood(case: Case, strip: Strip) -> None:
    """Of the whole sample."""
    steps.log_likelihood(case, strip)
    case.work += 1 + case.value_count // 16
    if case.limit_count:
        steps.log_survival(case, strip)
        case.work += case.limit_count


@inline
def set_parameters(case: Case, strip: Strip, first: Lanes, second: Lanes) -> None:
    """Put nodes in a strip and let the family prepare them."""
    put(case, strip, first, second)
    steps.prepare(case, strip)


@inline
def set_line(case: Case, strip: Strip, along: Lanes, across: float) -> None:
    """Put nodes that differ only along the strip's direction."""
    if case.along_second:
        set_parameters(case, strip, splat(across), along)
    else:
        set_parameters(case, strip, along, splat(across))


@inline
def weigh(case: Case, strip: Strip) -> None:
    """Multiply the rule's weights by the likelihood and the prior."""
    if case.weighs_by_likelihood:
        add_log_likelihood(case, strip)
    if case.has_prior:
        steps.prior(case, strip)
    case.work += 1


@inline
def middle_of(axis: Axis) -> float:
    """The ball's center on this axis."""
    return 0.5 * axis.low + 0.5 * axis.high - axis.origin


@inline
def chord(case: Case, across: float) -> tuple[float, float]:
    """The ends of the domain along a row."""
    along, other = along_and_across(case)
    if case.radius == 0.0:
        return along.start, along.stop
    offset = (across - middle_of(other)) / case.radius
    square = (1.0 - offset) * (1.0 + offset)
    half = case.radius * math.sqrt(square) if square > 1e-13 else 0.0  # a pole, but for rounding
    return max(along.start, middle_of(along) - half), min(along.stop, middle_of(along) + half)


@inline
def lay_single_node(case: Case) -> None:
    """One node with all the weight, for a domain that is a point."""
    strip = case.scratch.strips[0]
    set_parameters(case, strip, splat(case.first.start), splat(case.second.start))
    strip.log_weight = where(lane_numbers() == 0.0, 0.0, -math.inf)
    case.strip_count = 1


@fills(steps.normalise)
def normalise(case: Case) -> None:
    """Weights from log weights shifted by their maximum, and the moments of the mixture."""
    strips = case.scratch.strips
    best = splat(-math.inf)
    for index in range(case.strip_count):
        best = maximum(best, strips[index].log_weight)
    shift = largest(best)
    if shift == -math.inf:
        weighted = case.has_prior or case.radius > 0.0
        case.status = codes.ZERO_WEIGHT if weighted else codes.NOT_CONVERGED
        return

    mass, center, width = splat(0.0), splat(0.0), splat(0.0)
    for index in range(case.strip_count):
        strip = strips[index]
        weight = exp(strip.log_weight - shift)
        strip.weight = weight
        mass += weight
        center += weight * strip.center
        width += weight * strip.width
    inverse_mass = 1.0 / total(mass)
    if not inverse_mass > 0.0:
        case.status = codes.NOT_CONVERGED
        return

    # Moments in units of the mean width, so that their squares cannot overflow.
    case.mixture_center = total(center) * inverse_mass
    unit = total(width) * inverse_mass
    per_unit = 1.0 / unit
    variance, sharpness = splat(0.0), splat(0.0)
    for index in range(case.strip_count):
        strip = strips[index]
        weight = strip.weight * inverse_mass
        strip.weight = weight
        own, offset = strip.width * per_unit, (strip.center - case.mixture_center) * per_unit
        variance += where(weight > 0.0, weight * (own * own + offset * offset), 0.0)
        sharpness += weight / maximum(own, 1e-4)
    case.mixture_width = unit * math.sqrt(total(variance))
    case.node_width = unit / total(sharpness)
    if case.log_scale and not case.log_decisions:
        case.mixture_center = math.exp(case.mixture_center)
        case.mixture_width = case.mixture_center * min(case.mixture_width, 1.0)
        case.node_width = case.mixture_center * min(case.node_width, 1.0)
