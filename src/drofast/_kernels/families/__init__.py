"""One module per family. Each lists its steps in `STEPS`."""

from typing import NamedTuple

from ..machine.slots import Step


class FamilySteps(NamedTuple):
    """A family's steps; `state.steps.Family` says what each must do."""

    summarise: Step
    estimate: Step
    intervals: Step
    peak: Step
    log_likelihood: Step
    log_survival: Step
    jeffreys: Step
    prepare: Step
    tails: Step
    standard_quantile: Step
    # What `intervals` asks `Pivots` for, if the outer parameter is free and if it is not.
    pivots_if_free: tuple[Step, ...] = ()
    pivots_if_fixed: tuple[Step, ...] = ()
    # `Bundle.lay` and `Bundle.add_up`, if the family has a tuned path.
    tuned: tuple[Step, ...] = ()
