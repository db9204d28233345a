"""The public calls of the reference."""

import inspect
from typing import Any

from .._base import checks
from .._call.arguments import build_problem
from .._call.report import ERROR_MODES, report
from .._call.scoring import scoring_problem, shaped
from .._general.wrapping import solve_with
from ..families import Family
from ..losses import Loss
from ..result import Result
from .backend import score_problem, solve_problem


def solve(*args: Any, errors: str = "warn", **kwargs: Any) -> Result:
    """Take the arguments of `drofast.solve` and return its result.

    Whatever `optimizer` says, the minimum is found as a root of the slope, so `nfev` differs.

    Parameters
    ----------
    *args, errors, **kwargs
        As for `drofast.solve`.

    Returns
    -------
    Result
    """
    checks.one_of("errors", errors, ERROR_MODES)
    problem = build_problem(*args, **kwargs)
    return report(problem, solve_with(solve_problem, problem), errors)


solve.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        *inspect.signature(build_problem).parameters.values(),
        inspect.signature(solve).parameters["errors"],
    ],
    return_annotation=Result,
)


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
    problem = scoring_problem(x, family, loss)
    return shaped(score_problem(problem), problem)
