"""Users' losses and families, as the kernels call them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._call.problem import Problem
from .._kernels.state.costs import MOST_COSTS
from ..custom import CustomFamily, CustomLoss, OwnFamily, ScipyFamily


class Functions(NamedTuple):
    """Objects that own machine code, and have its `address`."""

    loss: Any = None
    log_densities: Any = None
    log_survivals: Any = None
    shield: Any = None  # for launches, if those two call back into Python


def fits_kernels(problem: Problem) -> bool:
    """Tell whether two axes and one decision are enough."""
    family = problem.family
    if problem.decision_size or len(problem.unknowns) > 2 or family._dimension:
        return False
    if family._discrete and not family._built_in and np.any(problem.lower < 0):
        return False
    if isinstance(family, ScipyFamily) and len(problem.unknowns) == 2:
        from .._user_code.scipy_formulas import formula_of

        if not formula_of(family.distribution):  # so many calls back would take longer
            return False
    return max(len(problem.axes) - 2, 0) + len(problem.loss._costs()) <= MOST_COSTS


def with_unknowns_first(problem: Problem) -> Problem:
    """Reorder the parameters.

    The first two of a user's parameters become the axes, and the rest plain numbers.
    """
    if not isinstance(problem.family, OwnFamily):
        return problem
    return replace(problem, axes=sorted(problem.axes, key=lambda axis: not axis.unknown))


def sources_of(problem: Problem, skipped: int = 0) -> tuple[str | int, ...]:
    """Find each parameter: on an axis, or among numbers of which some are skipped."""
    places: list[str | int] = ["first", "second", *range(skipped, skipped + len(problem.axes))]
    names = [axis.name for axis in problem.axes]
    return tuple(places[names.index(each.name)] for each in problem.family.parameters)


def _of_scipy(problem: Problem, distribution: Any) -> dict[str, Any]:
    """Compile a SciPy distribution's density if it can be traced, and call Python for the rest."""
    from .._user_code.distributions import log_survival_of, quick_log_density_of
    from .._user_code.scipy_formulas import formula_of
    from .callbacks import Callbacks
    from .compiled_steps import compiled_logs

    sources, formula = sources_of(problem), formula_of(distribution)
    callbacks = Callbacks(sources)
    compiled = formula and compiled_logs(formula, problem, sources)
    if compiled and not problem.is_censored:
        return {"log_densities": compiled}
    return {
        "log_densities": compiled or callbacks.wrap(quick_log_density_of(distribution)),
        "log_survivals": callbacks.wrap(log_survival_of(distribution)),
        "shield": callbacks.shielded,
    }


def compiled_functions(problem: Problem) -> Functions | None:
    """Compile the problem's user functions. Return None if one of them has to run in Python."""
    from .compiled_steps import compiled_logs, compiled_loss

    family, loss, found = problem.family, problem.loss, {}
    if isinstance(loss, CustomLoss):
        inputs = ("first",) if loss.function else sources_of(problem, len(loss.args))
        sources = (*inputs, *range(len(loss.args)))
        found["loss"] = compiled_loss(loss.function or loss.expected, problem, sources)
    if isinstance(family, CustomFamily):
        sources = sources_of(problem)
        found["log_densities"] = compiled_logs(family.log_density, problem, sources)
        if family.log_survival:
            found["log_survivals"] = compiled_logs(family.log_survival, problem, sources)
    if isinstance(family, ScipyFamily):
        found |= _of_scipy(problem, family.distribution)
    return Functions(**found) if all(found.values()) else None
