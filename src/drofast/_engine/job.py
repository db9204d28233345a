"""Feed a problem's instances to the kernels, in windows of bounded size."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._call.problem import Answers, Problem
from .._call.samples import window
from .._kernels.machine.lanes import WIDTH
from . import paths, threads
from .gauss_rules import gauss_rules
from .linking import link
from .memory import address_of, span_of
from .settings import Settings
from .user_models import Functions

# The most numbers that are copied for one window, and the most instances in it if none are.
_WINDOW_NUMBERS, _WINDOW_INSTANCES = 1 << 19, 1 << 20


def _is_ready(numbers: NDArray[Any], shape: tuple[int, ...]) -> bool:
    return numbers.shape == shape and numbers.dtype == np.float64 and numbers.flags.c_contiguous


def _span_or_empty(numbers: Floats | None) -> tuple[int, int]:
    return (0, 0) if numbers is None else span_of(numbers)


def _room(problem: Problem) -> threads.Room:
    samples, strips = problem.samples, 0
    if problem.rule != "default":  # enough for a fixed rule, whichever way its strips run
        points = [axis.points for axis in problem.axes]
        inner = points[problem.family._inner]
        rows = math.prod(points) // inner
        strips = max(rows * -(-inner // WIDTH), -(-rows // WIDTH))
    copies = 2 if problem.details else problem.is_censored or not problem.family._has_location
    return threads.Room(strips=strips, longest=samples.longest * copies if samples else 0)


class Job:
    """A problem on its way through the kernels."""

    def __init__(self, problem: Problem, functions: Functions | None = None) -> None:
        self.problem, self.room = problem, _room(problem)
        self.functions = functions or Functions()
        self.settings = Settings(problem, self.functions)
        self.worker = self.settings.worker

    def windows(self) -> Iterator[tuple[int, int, dict[int, Any]]]:
        """Point the worker at each window's data in turn; yield its limits and varying numbers."""
        problem, inputs, varying = self.problem, self.worker.inputs, self.settings.varying
        samples, shape = problem.samples, problem.shape
        count = math.prod(shape)
        copied = sum(not _is_ready(numbers, shape) for numbers in varying.values())
        copied += 8 * len(problem.weighted_means)
        copied += samples.copied_per_instance(shape) if samples else 0
        size = max(_WINDOW_NUMBERS // copied // WIDTH, 1) * WIDTH if copied else _WINDOW_INSTANCES
        for start in range(0, count, size):
            stop = min(start + size, count)
            if samples:
                rows = samples.rows(shape, start, stop)
                inputs.values = span_of(rows.values)
                inputs.row_length, inputs.row_stride = rows.length, rows.stride
                if rows.censored is not None:
                    inputs.flags = span_of(rows.censored)
                if details := rows.details:
                    inputs.counts = _span_or_empty(details.get("counts"))
                    inputs.exposure = _span_or_empty(details.get("exposure"))
                    inputs.upper = _span_or_empty(details.get("upper"))
                    inputs.entry = _span_or_empty(details.get("entry"))
                if rows.edges is not None:
                    inputs.row_edges = span_of(rows.edges)
            yield (
                start,
                stop,
                {
                    word: np.ascontiguousarray(window(numbers, shape, start, stop), float)
                    for word, numbers in varying.items()
                },
            )

    def vary(self, varying: dict[int, Floats]) -> None:
        """Point the worker at the settings that differ between the window's instances."""
        if not varying:
            self.worker.inputs.varying = 0, 0
            return
        table = np.array([(word, *span_of(values)) for word, values in varying.items()], np.int64)
        self._varying = table, varying
        self.worker.inputs.varying = address_of(table), len(varying)

    def write_to(self, answers: Answers) -> None:
        """Point the worker's outputs at a window's answers."""
        outputs, count = self.worker.outputs, len(answers.status)
        first, stride = address_of(answers.floats), answers.floats.strides[0]
        # The rows come in the order that `Answers.limits` and `Answers.estimates` read.
        rows = zip(itertools.count(first, stride), itertools.repeat(count))
        outputs.x, outputs.fun = next(rows), next(rows)
        pairs = zip((outputs.first, outputs.second), self.problem.axes, strict=False)
        unknown = [findings for findings, axis in pairs if axis.unknown]
        for findings in unknown:
            findings.low, findings.high = next(rows), next(rows)
        for findings in unknown:
            findings.estimate = next(rows)
        counts = address_of(answers.counts)
        outputs.n_obs, outputs.nfev = (counts, count), (counts + answers.counts.strides[0], count)
        outputs.status = span_of(answers.status)
        if answers.error is not None:
            outputs.error = span_of(answers.error)

    def prepare(self, steps: paths.Steps) -> None:
        """Give the worker the settings that go with a path's steps."""
        self.worker.instance.loss.predicts = paths.predicts(steps)
        if paths.is_lanewise(steps):
            cohort = self.worker.cohort
            cohort.gauss_rules = span_of(gauss_rules())
            cohort.pivots_if_complete = paths.pivots_if_complete(self.problem)

    def run(
        self, steps: paths.Steps, count: int, selection: NDArray[np.int64] | None = None
    ) -> None:
        """Run some steps on this many instances of the window: the first, or those selected."""
        queue, least = self.worker.queue, paths.least_block(steps)
        queue.count, queue.selection = count, (0, 0) if selection is None else span_of(selection)
        queue.block = least * min(max(count // (128 * least), 1), 16)
        self.prepare(steps)
        threads.run(link(steps), self.worker, self.room, self.functions.shield)
