"""The call to `expected_loss`: a problem whose lower bound is the decision."""

import math
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats
from ..families import Family
from ..losses import Loss
from .arguments import batch_shape, start_problem
from .problem import Backend, Problem


def scoring_problem(x: Any, family: Family, loss: Loss) -> Problem:
    """Check the arguments of `expected_loss`."""
    problem = start_problem(family, loss, "plug_in", checks.as_number("x", x), math.inf)
    if problem.unknowns:
        names = " and ".join(axis.name for axis in problem.unknowns)
        raise ValueError(
            f"expected_loss needs known parameters; give a number for {names} of {family}"
        )
    if (least := problem.family._finite_mean_above) > -math.inf:
        outer, wanted = problem.outer, f"above {least:g}, or the mean is infinite"
        checks.require(outer.name, outer.safe_low, lambda value: value > least, wanted)
    size = problem.decision_size
    if size and np.shape(problem.lower)[-1:] != (size,):
        raise ValueError(
            f"x must have a last axis of length {size}; got shape {np.shape(problem.lower)}"
        )
    decisions = np.asarray(problem.lower)[..., 0] if size else problem.lower
    problem.shape = batch_shape(problem, None, {"x": decisions})
    return problem


def score_by_solving(problem: Problem, backend: Backend) -> Floats:
    """Score users' losses and families by solving with both bounds at the decision."""
    missing = np.isnan(problem.lower)
    problem.lower = problem.upper = checks.as_number("x", np.where(missing, 1.0, problem.lower))
    scores = backend(problem).fun.reshape(problem.shape)
    return np.where(missing.any(axis=-1) if problem.decision_size else missing, np.nan, scores)


def shaped(scores: Floats, problem: Problem) -> Any:
    """Return a float for one instance, and else an array of the batch's shape."""
    return scores.reshape(problem.shape) if problem.shape else scores.item()
