"""Turn answers into a result, and their statuses into one warning or an error."""

from typing import Any

import numpy as np

from .._base.checks import index_text
from .._base.warning import warn_caller
from ..result import Result
from ..status import LAST_SUCCESS, Status
from .problem import Answers, Problem

ERROR_MODES = ("warn", "raise", "ignore")


def _complain(problem: Problem, answers: Answers, errors: str) -> None:
    codes = np.where(answers.status == Status.WEAK_PRIOR, 0, answers.status)
    if not codes.any():
        return
    if codes.max() > LAST_SUCCESS and (errors == "raise" or not problem.shape):
        first = int(np.argmax(codes > LAST_SUCCESS))
        status = Status(codes[first])
        index = tuple(int(i) for i in np.unravel_index(first, problem.shape))
        where = f"instance {index_text(index)}" if index else "data"
        raise ValueError(f"cannot solve {where} under {problem.family}: {status.message}")
    if not problem.shape:
        warn_caller(f"{Status(codes[0]).name}: {Status(codes[0]).message}")
        return
    counts = {status: np.count_nonzero(codes == status) for status in Status if status}
    tally = "; ".join(f"{n} {status.name} ({status.message})" for status, n in counts.items() if n)
    warn_caller(f"of {codes.size} instances: {tally}. See result.status")


def report(problem: Problem, answers: Answers, errors: str) -> Result:
    """Return the result, after whatever `errors` asks for."""
    if errors != "ignore" and np.count_nonzero(answers.status):
        _complain(problem, answers, errors)
    shape = problem.shape
    if shape:
        x, fun, *limits = answers.floats.reshape(len(answers.floats), *shape)
        n_obs, nfev = answers.counts.reshape(2, *shape)
    else:
        x, fun, *limits = answers.floats.ravel().tolist()
        n_obs, nfev = answers.counts.ravel().tolist()
    status: Any = answers.status.reshape(shape) if shape else Status(answers.status.item())
    region = {
        axis.name: (limits[2 * i], limits[2 * i + 1]) for i, axis in enumerate(problem.unknowns)
    }
    if answers.vectors is not None:
        x = answers.vectors.reshape(*shape, -1)
    error: Any = answers.error
    if error is not None:
        error = error.reshape(shape) if shape else error.item()
    estimate = dict(zip(region, limits[2 * len(region) :], strict=True))
    return Result(
        x=x,
        fun=fun,
        status=status,
        region=region,
        n_obs=n_obs,
        nfev=nfev,
        error=error,
        multiplier=answers.multiplier,
        estimate=estimate,
    )
