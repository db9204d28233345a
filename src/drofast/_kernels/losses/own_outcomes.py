"""The expectation of a user's loss under a user's family, with nodes in the lanes."""

from ..machine.compile import inline
from ..machine.lanes import Lanes, splat
from ..machine.slots import fills
from ..machine.structs import Out
from ..models.bulk import look_at
from ..models.expectations import integrator, summation
from ..models.marching import marcher
from ..state.nodes import Strip
from ..state.search import Query, Terms
from ..state.steps import Family, Loss


@inline
def _loss(loss: Loss, x: Lanes, outcomes: Lanes) -> Lanes:
    return loss.user_function(loss, x, outcomes, outcomes)


# The optimiser takes differences of these, so they need more digits than other losses do.
_integrate, _add_up = integrator(marcher(_loss, 1e-12)), summation(_loss)


@fills(Loss.user_expectation)
def by_marching(
    loss: Loss, family: Family, query: Query, strip: Strip, x: float, terms: Out[Terms]
) -> Lanes:
    """Integrate the loss against a user's density."""
    model, points = family.model, strip.points
    sides = _integrate(model, points, loss, splat(x), look_at(model, points, splat(x)))
    return sides.lower + sides.upper


@fills(Loss.user_expectation)
def by_summing(
    loss: Loss, family: Family, query: Query, strip: Strip, x: float, terms: Out[Terms]
) -> Lanes:
    """Sum the loss over the counts of a user's family."""
    sides = _add_up(family.model, strip.points, loss, splat(x))
    return sides.lower + sides.upper
