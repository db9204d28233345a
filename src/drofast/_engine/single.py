"""A short cut for a few instances with plain options, where describing the call costs the most.

The first call of each kind goes through all the checks and leaves a worker behind. Later ones
change only its sample, costs and what is known of the parameters, which their classes check.
"""

import ctypes
import math
import struct
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._call.problem import Answers, Problem
from .._call.report import report
from .._call.samples import Table
from .._kernels.state import codes
from .._kernels.state.costs import FAILURE, MOST_COSTS, PLANNED
from ..families import BY_NAME
from ..losses import Loss
from ..result import Result
from ..status import Status
from . import paths, threads
from .job import Job
from .linking import linked
from .memory import span_of

_LONGEST, _MOST_KINDS = 1024, 512
_FEW = 32  # too few for tables or threads
_FAMILIES = frozenset(BY_NAME.values())
_NUMBERS = (float, int)
_ready: dict[tuple[Any, ...], deque["_Form"]] = {}


class _Form:
    """A worker with its own sample and answers, for one caller at a time."""

    def __init__(self, problem: Problem) -> None:
        self.sample = np.empty(_LONGEST)
        if problem.samples is not None:
            problem.samples, problem.shape = Table(self.sample), ()
        self.job, self.answers = Job(problem), Answers(1, len(problem.unknowns))
        next(self.job.windows())
        self.job.write_to(self.answers)
        self.worker, self.cursor = self.job.worker, ctypes.c_int64(0)
        self.words = np.frombuffer(self.worker, np.int64)
        self.inputs, loss = self.worker.inputs, self.worker.instance.loss
        self.write_costs = partial(struct.Struct(f"{loss.cost_count}d").pack_into, loss.costs, 0)
        region, queue = self.worker.instance.region, self.worker.queue
        self.axes = region.first.given, region.second.given
        first, *self.later_paths = paths.in_turn(problem, shortcuts=True)
        self.program = linked[first]
        self.program.install(self.worker)
        self.job.prepare(first)
        queue.cursor = ctypes.addressof(self.cursor), 1
        queue.count = queue.block = queue.budget = 1
        self.floats, self.counts = self.answers.floats.ravel(), self.answers.counts.ravel()
        count = len(problem.unknowns)
        self.places = [
            (a.name, 2 + 2 * i, 2 + 2 * count + i) for i, a in enumerate(problem.unknowns)
        ]

    def _follow_up(self) -> bool:
        """Run the later paths on an instance that was deferred; tell whether it is now OK."""
        for steps in takewhile(linked.__contains__, self.later_paths):
            if self.answers.status.item() == codes.DEFERRED:
                program, self.cursor.value = linked[steps], 0
                program.install(self.worker)
                self.job.prepare(steps)
                threads.run_once(program, self.words, self.job.room)
                self.program.install(self.worker)
        return not self.answers.status.item()

    def change(self, limits: list[tuple[float, float]], costs: list[float]) -> None:
        """Take another call's numbers."""
        self.write_costs(*costs)
        for axis, (low, high) in zip(self.axes, limits, strict=False):
            axis.safe_low, axis.safe_high = low, high

    def solve_few(self, rows: Floats) -> Result | None:
        """Solve a small batch. Return None if the first path leaves anything to report."""
        count, queue = len(rows), self.worker.queue
        answers = Answers(count, len(self.places))
        self.job.write_to(answers)
        self.inputs.values, self.cursor.value = span_of(rows), 0
        self.inputs.row_length = self.inputs.row_stride = rows.shape[1]
        queue.count = queue.block = count
        threads.run_once(self.program, self.words, self.job.room)
        if np.count_nonzero(answers.status):
            return None
        self.job.problem.shape = (count,)
        return report(self.job.problem, answers, "ignore")

    def solve(self, values: Any) -> Result | None:
        """Return the result, if there is nothing to report."""
        self.sample[: len(values)] = values
        self.inputs.row_length, self.cursor.value = len(values), 0
        threads.run_once(self.program, self.words, self.job.room)
        if self.answers.status.item() and not self._follow_up():
            return None
        floats, (n_obs, nfev) = self.floats.tolist(), self.counts.tolist()
        region, estimate = {}, {}
        for name, end, point in self.places:
            region[name], estimate[name] = (floats[end], floats[end + 1]), floats[point]
        result = Result.__new__(Result)  # a frozen class's constructor takes as long as the solve
        vars(result).update(
            x=floats[0], fun=floats[1], status=Status.OK, region=region, n_obs=n_obs, nfev=nfev,
            error=None, multiplier=None, estimate=estimate,
        )  # fmt: skip
        return result


def _plain_sample(data: Any) -> Any:
    if (
        type(data) is list
        and len(data) <= _LONGEST
        and all(type(each) in _NUMBERS for each in data)
    ):
        return data
    is_vector = type(data) is np.ndarray and data.ndim == 1 and data.dtype.kind in "fiu"
    return data if is_vector and len(data) <= _LONGEST else None


def _is_small_batch(data: Any, family: Any, loss: Any) -> bool:
    """Tell whether this is a batch so cheap that solving it again, to report a fault, is fine."""
    return (
        type(data) is np.ndarray
        and data.ndim == 2
        and 0 < len(data) <= _FEW
        and 0 < data.shape[1] <= _LONGEST
        and data.dtype == np.float64
        and data.flags.c_contiguous
        and family._most_relative_width == math.inf
        and loss._is_quantile
    )


def solve_plainly(
    data: Any,
    family: Any,
    loss: Any,
    options: tuple[Any, Any, Any],
    describe: Callable[[], Problem],
) -> Result | None:
    """Solve with `options` = (method, alpha, bounds); return None if that needs the full path."""
    method, alpha, bounds = options
    if type(family) not in _FAMILIES or not isinstance(loss, Loss) or not loss._built_in:
        return None
    values = () if data is None else _plain_sample(data)
    if values is None and not _is_small_batch(data, family, loss):
        return None
    if (
        type(method) is not str
        or type(alpha) is not float
        or type(bounds) is not tuple
        or loss._discount
    ):
        return None
    costs = []
    for name in loss._cost_names:
        if type(cost := getattr(loss, name)) is not float:
            return None
        costs.append(cost)
    limits, kind = [], [type(family), type(loss), data is None, values is None, options]
    for parameter in family.parameters:
        unknown, low, high = family._safe_interval(parameter)
        if type(low) is not float or type(high) is not float:
            return None
        limits.append((low, high))
        kind.append((unknown, high - low < math.inf, low > 0))  # all that a path depends on
    for bound in bounds:
        if type(bound) not in _NUMBERS:
            return None
    key = (*kind, loss._is_rate and costs[PLANNED] > costs[FAILURE])  # see `corners_suffice`
    try:
        form = _ready[key].pop()
    except (KeyError, IndexError):
        form = None
    if form is None:
        if len(costs) > MOST_COSTS:
            return None
        try:
            form = _Form(describe())
        except KeyError:  # the full path decides whether to compile
            return None
        if len(_ready) >= _MOST_KINDS:
            _ready.clear()
    form.change(limits, costs)
    result = form.solve_few(data) if values is None else form.solve(values)
    _ready.setdefault(key, deque()).append(form)
    return result
