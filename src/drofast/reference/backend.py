"""A checked problem to its answers."""

from importlib import import_module
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._call.problem import Answers, Problem
from .._call.scoring import score_by_solving
from .._numpy.batch import solve_each
from .._numpy.families import exponential, functions_of
from .._numpy.instance import Instance
from .losses.discounting import Discounted
from .methods import decide

__all__ = ["score_problem", "solve_problem"]


def _loss(problem: Problem) -> Any:
    if problem.loss._discount:
        return Discounted(problem.loss._discount)
    return import_module(f"{__package__}.losses.{problem.loss._module}")


def _decide_for_exponential(instance: Instance) -> tuple[float, float]:
    """Decide as for a built-in exponential: only the region needed a user's family."""
    instance.family = exponential
    return decide(instance)


def solve_problem(problem: Problem, only: Any = None) -> Answers:
    """Solve every instance, or those listed. Users' functions run as they are."""
    if problem.is_built_in:
        return solve_each(problem, functions_of(problem.family), _loss(problem), decide, only)
    from .._general import families, solve

    if problem.is_profiled_exponential:
        family = families.adapt(problem, None)
        return solve_each(problem, family, _loss(problem), _decide_for_exponential, only)
    return solve.solve_problem(problem, None, only)


def score_problem(problem: Problem) -> Floats:
    """Return the expected loss of the decision `problem.lower` in every instance."""
    if not problem.is_built_in:
        return score_by_solving(problem, solve_problem)
    family, loss = functions_of(problem.family), _loss(problem)
    parameters = [np.asarray(axis.safe_low, float) for axis in problem.axes]
    with np.errstate(all="ignore"):
        decisions = np.asarray(problem.lower, float)
        scores, _ = loss.expected(decisions, family, parameters, problem.loss._costs().values())
    return np.asarray(scores)
