"""The newsvendor without a family: the sample's quantile, and Scarf's worst case."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._call.lives import counts_in
from .._call.problem import Answers, Problem
from .._call.samples import Ragged, Table, window
from ..status import Status

_AT_ONCE = 1 << 17
Solution = tuple[Floats, Callable[[Floats], Floats]]  # the best decision, and any decision's cost


def _read(problem: Problem, start: int, stop: int) -> tuple[Floats, Floats]:
    """Return rows of values and rows of their counts. Both are zero for a missing value."""
    if problem.samples is None:
        return np.zeros((stop - start, 1)), np.zeros((stop - start, 1))
    rows = problem.samples.rows(problem.shape, start, stop)
    if rows.edges is None:
        shape = stop - start if rows.stride else 1, rows.length
        details = {name: each.reshape(shape) for name, each in rows.details.items()}
        table = Table(array=rows.values.reshape(shape), censored=None, details=details)
    else:
        longest = int(np.diff(rows.edges).max())
        table = Ragged(
            values=rows.values,
            edges=rows.edges,
            longest=longest,
            censored=None,
            details=rows.details,
        ).as_table()
    counts = counts_in(table)
    values = table.array if counts.all() else np.where(counts > 0, table.array, 0.0)
    if not values.size:
        values = counts = np.zeros((1, 1))
    shape = stop - start, values.shape[1]
    return np.broadcast_to(values, shape), np.broadcast_to(counts, shape)


def _quantile(values: Floats, counts: Floats, wanted: Floats) -> Floats:
    """Return the least value up to which the counts reach `wanted`."""
    rows = np.arange(len(values))
    if (counts == 1).all():  # which spares the slower sort of positions
        return np.sort(values)[rows, np.ceil(wanted).astype(int) - 1]
    order = np.argsort(np.where(counts > 0, values, np.inf))
    rank = (np.take_along_axis(counts, order, 1).cumsum(axis=1) >= wanted[:, None]).argmax(axis=1)
    return values[rows, order[rows, rank]]


def _empirical(values: Floats, counts: Floats, overage: Floats, underage: Floats) -> Solution:
    sizes = counts.sum(axis=1)

    def cost(x: Floats) -> Floats:
        surplus = x[:, None] - values
        left_over = np.einsum("ij,ij->i", counts, np.maximum(surplus, 0))
        short = -np.einsum("ij,ij->i", counts, np.minimum(surplus, 0))
        return (overage * left_over + underage * short) / sizes

    return _quantile(values, counts, sizes * underage / (overage + underage) * (1 - 1e-12)), cost


def _scarf(
    mean: Floats, sd: Floats, may_be_negative: Any, overage: Floats, underage: Floats
) -> Solution:
    """Minimise the worst loss given these moments. Non-negative demand matters below `pivot`."""
    square = 1 + (sd / mean) ** 2  # the second moment, in squared means
    pivot = np.where(may_be_negative | ~(mean > 0), -np.inf, mean * square / 2)
    best = mean + sd / 2 * (underage - overage) / np.sqrt(overage * underage)

    def cost(x: Floats) -> Floats:
        shortage = np.where(
            x < pivot,
            mean - x / np.where(x > 0, square, 1),
            (np.hypot(sd, x - mean) - (x - mean)) / 2,
        )
        return overage * (x - mean) + (overage + underage) * shortage

    return np.where(best < pivot, 0.0, best), cost


def solve_freely(problem: Problem) -> Answers:
    """Solve by the methods that assume no family. Regions and estimates are NaN."""
    count = math.prod(problem.shape)
    answers = Answers(count, len(problem.unknowns))
    size = max(_AT_ONCE // (problem.samples.longest + 1 if problem.samples else 1), 1)
    answers.floats[:], answers.counts[:] = np.nan, 0
    for start in range(0, count, size):
        with np.errstate(all="ignore"):
            _solve_window(
                problem,
                start,
                min(start + size, count),
                answers.part(start, min(start + size, count)),
            )
    return answers


def _solve_window(problem: Problem, start: int, stop: int, answers: Answers) -> None:
    def own(number: Any) -> Floats:
        return window(np.asarray(number, float), problem.shape, start, stop)

    (values, counts), costs = _read(problem, start, stop), map(own, problem.loss._costs().values())
    sizes, lower, upper = counts.sum(axis=1), own(problem.lower), own(problem.upper)
    too_few = sizes <= 0
    if problem.method.domain == "sample":
        best, cost = _empirical(values, counts, *costs)
    else:
        known = [
            None if axis.unknown or not problem.family._gaussian else own(axis.safe_low)
            for axis in (problem.axes[0], problem.axes[-1])
        ]
        mean = (counts * values).sum(axis=1) / sizes if known[0] is None else known[0]
        squares = (counts * (values - mean[:, None]) ** 2).sum(axis=1)
        sd = np.sqrt(squares / (sizes - (known[0] is None))) if known[1] is None else known[1]
        too_few = sizes + 1e-9 < sum(each is None for each in known)
        best, cost = _scarf(mean, sd, (values < 0).any(axis=1) | (lower < 0), *costs)
    x = np.clip(best, lower, upper)
    if problem.whole:
        x = np.where(cost(np.ceil(x)) < cost(np.floor(x)), np.ceil(x), np.floor(x))
    answers.floats[0], answers.floats[1], answers.status[:] = x, cost(x), Status.OK
    answers.counts[0] = np.minimum(sizes + 0.5, 2e9)
    answers.fail(~np.isfinite(answers.fun), Status.NOT_CONVERGED)
    answers.fail(too_few, Status.TOO_FEW_OBSERVATIONS)
    answers.fail(np.isinf(values).any(axis=1), Status.INFINITE_VALUE)
