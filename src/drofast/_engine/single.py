"""A short cut for one instance with plain options, where describing the call is most of its cost.

The first call of each kind goes through all the checks and leaves a worker behind. Later ones
change only its sample, costs and what is known of the parameters, which their classes check.
"""

import ctypes
import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from .._call.problem import Answers, Problem
from .._call.samples import Table
from ..families import BY_NAME
from ..losses import AgeReplacement, Newsvendor
from ..result import Result
from ..status import Status
from . import plans, threads
from .job import Job
from .linking import link

_LONGEST, _MOST_KINDS = 1024, 512
_FAMILIES, _LOSSES = frozenset(BY_NAME.values()), (Newsvendor, AgeReplacement)
_NUMBERS = (float, int)
_ready: dict[tuple[Any, ...], deque["_Form"]] = {}


class _Form:
    """A worker with its own sample and answers, for one caller at a time."""

    def __init__(self, problem: Problem) -> None:
        self.sample = np.empty(_LONGEST)
        if problem.samples is not None:
            problem.samples = Table(self.sample)
        self.job, self.answers = Job(problem), Answers(1, len(problem.unknowns))
        next(self.job.windows())
        self.job.write_to(self.answers)
        self.worker, self.cursor = self.job.worker, ctypes.c_int64(0)
        self.inputs, self.loss = self.worker.inputs, self.worker.instance.loss
        region, queue = self.worker.instance.region, self.worker.queue
        self.axes = region.first.given, region.second.given
        self.program = link(next(plans.in_turn(problem, shortcuts=True)))
        self.program.install(self.worker)
        queue.cursor = ctypes.addressof(self.cursor), 1
        queue.count = queue.block = queue.budget = 1
        self.floats, self.counts = self.answers.floats.ravel(), self.answers.counts.ravel()
        self.names = [axis.name for axis in problem.unknowns]

    def solve(
        self, values: Any, limits: list[tuple[float, float]], costs: tuple[float, float]
    ) -> Result | None:
        """The result, if there is nothing to report."""
        self.sample[: len(values)] = values
        self.inputs.row_length, self.cursor.value = len(values), 0
        self.loss.first_cost, self.loss.second_cost = costs
        for axis, (low, high) in zip(self.axes, limits, strict=False):
            axis.safe_low, axis.safe_high = low, high
        threads.run_once(self.program, self.worker, self.job.room)
        if self.answers.status.item():
            return None
        x, fun, *ends = self.floats.tolist()
        region = {name: (ends[2 * i], ends[2 * i + 1]) for i, name in enumerate(self.names)}
        estimate = dict(zip(self.names, ends[2 * len(region) :], strict=True))
        return Result(x, fun, Status.OK, region, *self.counts.tolist(), None, None, estimate)


def _plain_sample(data: Any) -> Any:
    if (
        type(data) is list
        and len(data) <= _LONGEST
        and all(type(each) in _NUMBERS for each in data)
    ):
        return data
    is_vector = type(data) is np.ndarray and data.ndim == 1 and data.dtype.kind in "fiu"
    return data if is_vector and len(data) <= _LONGEST else None


def solve_plainly(
    data: Any,
    family: Any,
    loss: Any,
    options: tuple[Any, Any, Any],
    describe: Callable[[], Problem],
) -> Result | None:
    """The result for `options` = (method, alpha, bounds); None if the full path is needed."""
    method, alpha, bounds = options
    values = () if data is None else _plain_sample(data)
    if values is None or type(family) not in _FAMILIES or type(loss) not in _LOSSES:
        return None
    if type(method) is not str or type(alpha) is not float or type(bounds) is not tuple:
        return None
    costs = tuple(vars(loss).values())
    limits, kind = [], [type(family), type(loss), data is None, options]
    for parameter in family.parameters:
        unknown, low, high = family._safe_interval(parameter)
        if type(low) is not float or type(high) is not float:
            return None
        limits.append((low, high))
        kind.append((unknown, high - low < math.inf, low > 0))  # all that a plan depends on
    if (
        type(costs[0]) is not float
        or type(costs[1]) is not float
        or not all(type(b) in _NUMBERS for b in bounds)
    ):
        return None
    key = (*kind, costs[0] > costs[1])
    try:
        form = _ready[key].pop()
    except (KeyError, IndexError):
        form = None
    if form is None:
        form = _Form(describe())
        if len(_ready) >= _MOST_KINDS:
            _ready.clear()
    result = form.solve(values, limits, costs)
    _ready.setdefault(key, deque()).append(form)
    return result
