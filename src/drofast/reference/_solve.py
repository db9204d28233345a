"""The public calls of the reference."""

from __future__ import annotations

import math

from .._base import checks
from .._base.types import (
    Alpha,
    Bounds,
    Constraints,
    Errors,
    FloatOrArray,
    Method,
    Numbers,
    Observations,
    Optimizer,
    Prior,
    Region,
    Shape,
)
from .._call.arguments import build_problem
from .._call.report import ERROR_MODES, report
from .._call.samples import Samples
from .._call.scoring import scoring_problem, shaped
from .._general.wrapping import solve_with
from ..custom import Estimators, FamilyLike, LossLike
from ..families import Family
from ..history import History
from ..losses import Loss
from ..result import Result
from ..rules import Grid, Trapezoid
from .backend import score_problem, solve_problem


def solve(
    data: History | Observations | Samples | None,
    family: FamilyLike,
    loss: LossLike,
    method: Method = "region_bayes",
    *,
    alpha: Alpha = 0.05,
    bounds: Bounds = (0.0, math.inf),
    region: Region | None = None,
    estimators: Estimators | None = None,
    shape: Shape = "box",
    prior: Prior | None = None,
    rule: Trapezoid | Grid | None = None,
    optimizer: Optimizer | None = None,
    censored: Observations | None = None,
    integer: bool = False,
    constraints: Constraints | None = None,
    errors: Errors = "warn",
    counts: Numbers | None = None,
    exposure: Numbers | None = None,
    upper: Numbers | None = None,
    entry: Numbers | None = None,
) -> Result:
    """Take the arguments of `drofast.solve` and return its result.

    Whatever `optimizer` says, the minimum is found as a root of the slope, so `nfev` differs.

    Parameters
    ----------
    data, family, loss, method, alpha, bounds, region, estimators, shape, prior
        As for `drofast.solve`.
    rule, optimizer, censored, integer, constraints, errors, counts, exposure, upper, entry
        Likewise.

    Returns
    -------
    Result
    """
    checks.one_of("errors", errors, ERROR_MODES)
    problem = build_problem(
        data, family, loss, method, alpha=alpha, bounds=bounds, region=region,
        estimators=estimators, shape=shape, prior=prior, rule=rule, optimizer=optimizer,
        censored=censored, integer=integer, constraints=constraints,
        counts=counts, exposure=exposure, upper=upper, entry=entry,
    )  # fmt: skip
    return report(problem, solve_with(solve_problem, problem), errors)


def expected_loss(x: Numbers, family: Family, loss: Loss) -> FloatOrArray:
    """Take the arguments of `drofast.expected_loss` and return its result.

    Parameters
    ----------
    x, family, loss
        As for `drofast.expected_loss`.

    Returns
    -------
    float or ndarray
    """
    problem = scoring_problem(x, family, loss)
    return shaped(score_problem(problem), problem)
