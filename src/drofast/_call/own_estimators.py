"""Run users' estimators, and hand their boxes on as given limits."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.checks import brief
from ..status import Status
from .problem import Answers, Backend, Problem
from .samples import sample_at

_BAD_DATA = [Status.TOO_FEW_OBSERVATIONS, Status.INFINITE_VALUE, Status.OUTSIDE_SUPPORT]


def _call(function: Any, sample: Any, alpha: float, names: list[str]) -> Any:
    """Return rows of estimates, low ends and high ends. A parameter left out is not restricted."""
    outcome = function(sample, alpha)
    try:
        estimate, box = outcome
        if not isinstance(box, Mapping) or not {*estimate, *box} <= set(names):
            raise TypeError
        rows = [(estimate.get(n, math.inf), *box.get(n, (-math.inf, math.inf))) for n in names]
        return np.array(rows, float).reshape(len(names), 3).T
    except (TypeError, ValueError, AttributeError):
        raise TypeError(
            f"an estimator must return ({{name: value}}, {{name: (low, high)}}) with names among "
            f"{names}; got {brief(outcome)}"
        ) from None


def with_own_estimators(backend: Backend, problem: Problem) -> Backend:
    """Narrow the problem's axes; return a backend that fails where an estimator did."""
    assert problem.samples is not None
    unknowns, count = problem.unknowns, math.prod(problem.shape)
    names, dimension = [axis.name for axis in unknowns], problem.family._dimension
    estimates, lows, highs = np.full((3, count, len(names)), [[[np.nan]], [[-np.inf]], [[np.inf]]])
    failed = np.zeros(count, bool)
    for index in range(count):
        sample = sample_at(problem.samples, problem.shape, index)[0].reshape(-1, dimension or 1)
        sample = sample[~np.isnan(sample).any(axis=1)]
        if len(sample) < len(names) or np.isinf(sample).any():
            continue  # the backend names the cause
        for function, alpha in problem.own_estimators:
            share = float(np.broadcast_to(alpha, problem.shape).flat[index])
            estimate, low, high = found = _call(
                function, (sample if dimension else sample[:, 0]).copy(), share, names
            )
            failed[index] |= np.isnan(found).any() or (low > high).any()
            if not failed[index]:
                estimates[index] = np.where(np.isinf(estimate), np.nan, estimate)
                lows[index], highs[index] = (
                    np.maximum(lows[index], low),
                    np.minimum(highs[index], high),
                )
    for position, axis in enumerate(unknowns):
        if np.all(axis.given_low == -math.inf) and np.all(
            axis.given_high == math.inf
        ):  # no region=
            columns = (
                each[:, position].reshape(problem.shape) for each in (estimates, lows, highs)
            )
            axis.given_estimate, axis.given_low, axis.given_high = columns

    def checked_backend(problem: Problem) -> Answers:
        answers = backend(problem)
        answers.fail(failed & ~np.isin(answers.status, _BAD_DATA), Status.USER_FUNCTION)
        return answers

    return checked_backend
