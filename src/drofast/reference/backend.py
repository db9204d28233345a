"""A checked problem to its answers."""

from importlib import import_module
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._call.problem import Answers, Problem
from .._call.scoring import score_by_solving
from .._numpy.batch import solve_each
from .._numpy.families import functions_of
from .filtering import filter_items
from .losses.discounting import Discounted
from .methods import decide

__all__ = ["filter_items", "score_problem", "solve_problem"]


def _functions(problem: Problem) -> tuple[Any, Any]:
    if problem.loss._discount:
        return functions_of(problem.family), Discounted(problem.loss._discount)
    loss = import_module(f"{__package__}.losses.{problem.loss._module}")
    return functions_of(problem.family), loss


def solve_problem(problem: Problem) -> Answers:
    """Solve every instance. Users' functions run as they are."""
    if problem.is_built_in:
        return solve_each(problem, *_functions(problem), decide)
    from .._general import solve

    return solve.solve_problem(problem, builder=None)


def score_problem(problem: Problem) -> Floats:
    """The expected loss of the decision `problem.lower` in every instance."""
    if not problem.is_built_in:
        return score_by_solving(problem, solve_problem)
    family, loss = _functions(problem)
    parameters = [np.asarray(axis.safe_low, float) for axis in problem.axes]
    with np.errstate(all="ignore"):
        decisions = np.asarray(problem.lower, float)
        scores, _ = loss.expected(decisions, family, parameters, problem.loss._costs().values())
    return np.asarray(scores)
