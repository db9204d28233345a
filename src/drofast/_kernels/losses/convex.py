"""The choice of an optimiser for a built-in loss that is convex in the decision."""

from ..machine.slots import Step
from ..optimisers import line_search, newton, whole_numbers
from . import AT_A_KINK, BY_VALUES, Approach, Minimiser


def convex_minimiser(
    approach: Approach, *, first_guess: Step, newton_step: Step, tolerance: float
) -> Minimiser:
    """Choose the steps. The loss's own Newton step and tolerance serve a smooth objective."""
    kinked = approach.worst_case or approach.discrete
    if approach.narrow:
        steps = first_guess, line_search.bracket_and_narrow, approach.narrow
        return Minimiser(steps=steps, step_tolerance=AT_A_KINK if kinked else BY_VALUES)
    search = whole_numbers.search_counts if approach.discrete else newton.newton
    return Minimiser(
        steps=(first_guess, search, newton.plain_step if approach.worst_case else newton_step),
        step_tolerance=AT_A_KINK if kinked or approach.has_kink else tolerance,
        finds_counts=approach.discrete,
    )
