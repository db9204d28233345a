"""The public calls of the reference."""

import inspect
from typing import Any

import numpy as np

from .. import _checks
from .. import _solve as fast
from .._dispatch import solve_with
from .._problem import Answers, Problem
from .._report import ERROR_MODES, report
from ..families import Family
from ..losses import Loss
from ..result import Result
from .batch import solve_each
from .instance import modules_for
from .methods import decide


def _backend(problem: Problem) -> Answers:
    if "custom" in (problem.family._module, problem.loss._module):
        from .._general.solve import solve_problem

        return solve_problem(problem, compiled=False)
    return solve_each(problem, *modules_for(problem), decide)


def solve(*args: Any, **kwargs: Any) -> Result:
    """Take the arguments of `drofast.solve` and return its result.

    Whatever `optimizer` says, the minimum is found as a root of the slope, so `nfev` differs.

    Parameters
    ----------
    *args, **kwargs
        As for `drofast.solve`.

    Returns
    -------
    Result
    """
    errors = _checks.one_of("errors", kwargs.get("errors", "warn"), ERROR_MODES)
    problem = fast.problem_of(*args, **kwargs)
    return report(problem, solve_with(_backend, problem), errors)


solve.__signature__ = inspect.signature(fast.solve)  # type: ignore[attr-defined]


def expected_loss(x: Any, family: Family, loss: Loss) -> Any:
    """Take the arguments of `drofast.expected_loss` and return its result.

    Parameters
    ----------
    x, family, loss
        As for `drofast.expected_loss`.

    Returns
    -------
    float or ndarray
    """
    problem = fast.scoring_problem(x, family, loss)
    if "custom" in (problem.family._module, problem.loss._module):
        return fast.score_by_solving(problem, _backend)
    family_module, loss_module = modules_for(problem)
    parameters = [np.asarray(axis.safe_low, float) for axis in problem.axes]
    with np.errstate(all="ignore"):
        decisions = np.asarray(problem.lower, float)
        scores, _ = loss_module.expected(
            decisions, family_module, parameters, loss._costs().values()
        )
    return scores if problem.shape else float(scores)
