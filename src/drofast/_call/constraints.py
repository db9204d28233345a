"""Validate `constraints`, and the bounds of a vector decision."""

import math
from typing import Any

import numpy as np
from scipy import optimize, sparse

from .._base.checks import brief
from .problem import Problem

# SciPy's solver takes time cubic in this.
MOST_VARIABLES = 500


def budget_of(problem: Problem) -> tuple[Any, float] | None:
    """Return the use per unit and the limit, if the constraints are one budget over newsvendors."""
    if problem.decision_size or not problem.loss._is_quantile or len(problem.constraints) != 1:
        return None
    (constraint,) = problem.constraints
    if not isinstance(constraint, optimize.LinearConstraint) or len(constraint.A) != 1:
        return None
    usage = constraint.A[0]
    floor_is_idle = constraint.lb[0] == -math.inf or (
        constraint.lb[0] <= 0 and np.all(problem.lower >= 0)
    )
    return (usage, float(constraint.ub[0])) if floor_is_idle and (usage >= 0).all() else None


def _checked(constraint: Any, size: int) -> Any:
    if isinstance(constraint, optimize.NonlinearConstraint):
        return constraint
    if not isinstance(constraint, optimize.LinearConstraint):
        raise TypeError(
            f"constraints must be LinearConstraint or NonlinearConstraint; got {brief(constraint)}"
        )
    matrix = constraint.A.toarray() if sparse.issparse(constraint.A) else constraint.A
    if (
        matrix.shape[1] != size
        or not np.isfinite(matrix).all()
        or np.isnan([constraint.lb, constraint.ub]).any()
    ):
        raise ValueError(
            f"constraints: a LinearConstraint needs finite rows of length {size}, one entry per "
            f"decision, and limits that are not NaN; got shape {matrix.shape}"
        )
    return optimize.LinearConstraint(matrix, constraint.lb, constraint.ub)


def apply_constraints(problem: Problem, constraints: Any) -> None:
    """Record the constraints, and give a vector decision's bounds its length."""
    size = problem.decision_size or math.prod(problem.shape)
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    problem.constraints = [] if constraints is None else [_checked(each, size) for each in listed]
    if problem.decision_size:
        if not {np.shape(problem.lower), np.shape(problem.upper)} <= {(), (1,), (size,)}:
            raise ValueError(f"bounds must hold one number or {size}, one for each entry of x")
        problem.lower, problem.upper = (
            np.broadcast_to(end, size) for end in (problem.lower, problem.upper)
        )
    elif not problem.constraints or budget_of(problem):
        return
    if problem.whole:
        raise ValueError(
            "whole-number decisions do not fit vector decisions or constraints, other than one "
            "budget over Newsvendor items; pass drofast.weights to an integer solver instead"
        )
    if size > MOST_VARIABLES:
        raise ValueError(
            f"{size:,} coupled decisions are more than the limit of {MOST_VARIABLES}; only one "
            "budget over Newsvendor items (a row of uses >= 0 with an upper limit) has none"
        )
