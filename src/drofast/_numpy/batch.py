"""Solve a problem's instances in turn."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._call.problem import Answers, Problem
from ..status import Status
from .instance import Instance, Unsolvable
from .regions import find_region


def solve_each(
    problem: Problem,
    family: Any,
    loss: Any,
    decide: Callable[[Instance], tuple[Any, float]],
    only: Any = None,
) -> Answers:
    """Find each instance's region with the family's functions, then its decision.

    If only some are listed, the others' answers mean nothing.
    """
    count = math.prod(problem.shape)
    answers = Answers(count, len(problem.unknowns))
    answers.floats[:], errors = np.nan, np.full(count, np.nan)
    if problem.decision_size:
        answers.vectors = np.full((count, problem.decision_size), np.nan)
    for index in range(count) if only is None else only:
        instance = Instance(problem, index, family, loss)
        try:
            with np.errstate(all="ignore"):
                find_region(instance)
                limits = [(axis.low, axis.high) for axis in instance.axes if axis.unknown]
                answers.limits[:, index] = np.ravel(limits)
                answers.estimates[:, index] = [a.point for a in instance.axes if a.unknown]
                x, fun = decide(instance)
            if np.isnan(x).any() or not math.isfinite(fun):
                raise Unsolvable(Status.NOT_CONVERGED)
            (answers.x if answers.vectors is None else answers.vectors)[index] = x
            answers.fun[index], errors[index] = fun, instance.error
        except Unsolvable as failure:
            instance.status = failure.status
        answers.status[index] = instance.status
        answers.counts[:, index] = int(min(instance.n_obs + 0.5, 2e9)), instance.nfev
    answers.error = None if np.isnan(errors).all() else errors
    return answers
