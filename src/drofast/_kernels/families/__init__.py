"""One module per family. Each lists its steps in `STEPS`."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..machine.slots import Step


class Invariants(NamedTuple):
    """How a family's instances are one standard problem in other units; see `state.tables`."""

    steps: tuple[Step, ...]  # `Tables.accumulate`, `conclude` and `standardise`
    # The two statistics of the standard problems with these counts and coordinates.
    statistics: Callable[[Any, Any], tuple[Any, Any]]
    by_costs: bool = False  # the sample leaves no coordinate, so the costs can have it
    exact: bool = False  # the coordinate is a count, and there are no units


class FamilySteps(NamedTuple):
    """A family's steps; `state.steps.Family` says what each must do."""

    summarise: Step
    estimate: Step
    intervals: Step
    peak: Step
    log_likelihood: Step
    log_survival: Step
    log_density: Step
    log_beyond: Step
    jeffreys: Step
    prepare: Step
    tails: Step
    standard_quantile: Step
    # What `intervals` asks `Pivots` for, if the outer parameter is free and if it is not.
    pivots_if_free: tuple[Step, ...] = ()
    pivots_if_fixed: tuple[Step, ...] = ()
    # `Bundle.lay` and `Bundle.add_up`, if the family has a tuned path.
    tuned: tuple[Step, ...] = ()
    log_terms: Step | None = None  # if it has a quicker way than term by term
    densities: Step | None = None  # or than from its tails
    finish: Step | None = None
    invariants: Invariants | None = None
