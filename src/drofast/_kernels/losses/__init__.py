"""One module per loss. Each lists its steps in `STEPS`."""

from collections.abc import Callable
from typing import NamedTuple

from ..machine.slots import Step


class Approach(NamedTuple):
    """What the choice of a loss's optimiser depends on."""

    narrow: Step | None  # a search by values alone, if the caller asks for one
    discrete: bool
    has_kink: bool
    worst_case: bool


class Minimiser(NamedTuple):
    """How a loss is minimised under some approach."""

    steps: tuple[Step, ...]
    step_tolerance: float  # the size of the last step, in spreads
    finds_counts: bool = False  # so that no rounding is needed


class LossSteps(NamedTuple):
    """A loss's steps."""

    expect: Step
    decide_for_constant: Step
    minimiser: Callable[[Approach], Minimiser]


# At a kink every digit has to be found. Values alone place a smooth minimum no better than this.
AT_A_KINK, BY_VALUES = 1e-11, 1e-8
