"""Sixteen instances, one per lane, for the tuned paths.

A decision is `shift + unit * y`. Rows, components and sums are all in terms of y.
"""

from __future__ import annotations

from ..machine.lanes import Lanes
from ..machine.slots import with_steps
from ..machine.spans import Column, Span
from ..machine.structs import Out, Struct
from .steps import Instance, Rule


class Extent(Struct):
    """The domain along one parameter."""

    start: Column
    stop: Column
    gaps: Column  # between the points of a fixed rule


class Problems(Struct):
    """What each lane takes from its instance. Locations are measured from `origin`."""

    taken: Column  # one in the lanes to solve, and zero elsewhere
    n_obs: Column
    n_units: Column  # censored ones included
    center: Column  # these four as in `Sample`
    spread: Column
    least: Column
    pooled_excess: Column
    location: Extent
    scale: Extent
    origin: Column
    overage: Column
    underage: Column
    lower: Column
    upper: Column


class Row(Struct):
    """A component of a mixture: one scale in each lane, with its mixture over locations."""

    scale: Lanes
    per_scale: Lanes
    log_weight: Lanes
    weight: Lanes
    mean: Lanes
    top_tail: Lanes  # the weighted upper tail at the top of the location's domain
    above: Lanes  # the weighted upper tail and shortage, at the last decision tried
    shortage: Lanes
    integrand: Lanes  # whose error is being measured
    stop: int  # of its components, which follow those of the row before


class Component(Struct):
    """A component of a row's mixture: one location in each lane."""

    location: Lanes  # over the row's scale
    weight: Lanes


class Blend(Struct):
    """Each lane's mixture, and its critical quantile."""

    rows: Span[Row]
    components: Span[Component]
    row_count: int
    active: Lanes  # one in the lanes that are still to be solved, and zero elsewhere
    shift: Lanes
    unit: Lanes  # negative where the distribution is mirrored
    target: Lanes  # the upper tail at the optimum
    floor: Lanes  # below which the mixture's formulas do not hold
    guess: Lanes
    mean: Lanes
    width: Lanes
    scored_target: Lanes  # the last `target` whose normal score was needed, and that score
    score: Lanes
    work: int


class BlendTails(Struct):
    """Each lane's mixture at one decision."""

    y: Lanes
    above: Lanes
    shortage: Lanes
    density: Lanes
    density_slope: Lanes
    density_curvature: Lanes


class Decisions(Struct):
    """Each lane's answer; `x` is NaN where it is left to the general path."""

    x: Lanes
    fun: Lanes
    nfev: Lanes


@with_steps
class Bundle(Struct):
    """The state of the tuned path, which solves sixteen instances side by side."""

    problems: Problems
    blend: Blend
    sums: BlendTails
    decisions: Decisions
    takes_censored: int

    def decide(self, instance: Instance, bundle: Out[Bundle]) -> None:
        """Fill in `decisions` from `problems`, under the instance's rule and prior."""

    def lay(self, rule: Rule, problems: Problems, blend: Out[Blend]) -> None:
        """Complete the mixture whose rows have their scales and the rule's weights."""

    def add_up(self, blend: Out[Blend], sums: Out[BlendTails]) -> None:
        """Sum the tails at `sums.y`. Each row keeps its share of `above` and `shortage`."""
