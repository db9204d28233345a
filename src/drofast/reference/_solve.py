"""The public calls of the reference."""

import inspect
import math
from typing import Any

import numpy as np

from .. import _checks
from .. import _solve as fast
from .._arguments import build_problem
from .._problem import Answers, Problem
from .._report import ERROR_MODES, report
from ..families import Family
from ..losses import Loss
from ..result import Result
from ..status import Status
from .instance import Instance, Unsolvable, modules_for
from .methods import decide
from .regions import find_region

_SIGNATURE = inspect.signature(fast.solve)


def solve_problem(problem: Problem) -> Answers:
    """Solve every instance in turn."""
    answers = Answers(math.prod(problem.shape), len(problem.unknowns))
    answers.floats[:] = np.nan
    for index in range(len(answers.status)):
        instance = Instance(problem, index)
        try:
            with np.errstate(all="ignore"):
                find_region(instance)
                limits = [(axis.low, axis.high) for axis in instance.axes if axis.unknown]
                answers.limits[:, index] = np.ravel(limits)
                x, fun = decide(instance)
            if math.isnan(x) or not math.isfinite(fun):
                raise Unsolvable(Status.NOT_CONVERGED)
            answers.x[index], answers.fun[index] = x, fun
        except Unsolvable as failure:
            instance.status = failure.status
        answers.status[index] = instance.status
        answers.counts[:, index] = instance.n_obs, instance.nfev
    return answers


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
    call = _SIGNATURE.bind(*args, **kwargs)
    call.apply_defaults()
    errors = _checks.one_of("errors", call.arguments.pop("errors"), ERROR_MODES)
    problem = build_problem(**call.arguments)
    return report(problem, solve_problem(problem), errors)


solve.__signature__ = _SIGNATURE  # type: ignore[attr-defined]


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
    family_module, loss_module = modules_for(problem)
    parameters = [np.asarray(axis.safe_low, float) for axis in problem.axes]
    with np.errstate(all="ignore"):
        decisions = np.asarray(problem.lower, float)
        scores, _ = loss_module.expected(
            decisions, family_module, parameters, loss._costs().values()
        )
    return scores if problem.shape else float(scores)
