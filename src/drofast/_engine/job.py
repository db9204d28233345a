"""Feed a problem's instances to the kernels, in windows of bounded size."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._call.problem import Answers, Problem
from .._call.samples import window
from .._kernels.machine.lanes import WIDTH
from .._kernels.state import codes
from . import plans, threads
from .linking import link
from .memory import address_of, span_of
from .settings import Settings, compiled_loss, word_of

# The most numbers that are copied for one window.
_WINDOW_NUMBERS = 1 << 19


def _room(problem: Problem) -> threads.Room:
    samples, strips = problem.samples, 0
    if problem.rule != "default":  # enough for a fixed rule, whichever way its strips run
        points = [axis.points for axis in problem.axes]
        inner = points[problem.family._inner]
        rows = math.prod(points) // inner
        strips = max(rows * -(-inner // WIDTH), -(-rows // WIDTH))
    copies = problem.is_censored or not problem.family._has_location
    return threads.Room(strips, samples.longest if samples and copies else 0)


class Job:
    """A problem on its way through the kernels."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.settings, self.room = problem, Settings(problem), _room(problem)
        self.worker = self.settings.worker

    def windows(self) -> Iterator[tuple[int, int, dict[int, Any]]]:
        """Point the worker at each window's data in turn; yield its limits and varying numbers."""
        problem, inputs, varying = self.problem, self.worker.inputs, self.settings.varying
        samples, shape = problem.samples, problem.shape
        count = math.prod(shape)
        copied = len(varying) + 8 * len(problem.weighted_means)
        copied += samples.copied_per_instance(shape) if samples else 0
        size = max(_WINDOW_NUMBERS // copied // WIDTH, 1) * WIDTH if copied else count
        for start in range(0, count, size):
            stop = min(start + size, count)
            self.worker.queue.count = stop - start
            if samples:
                rows = samples.rows(shape, start, stop)
                inputs.values = span_of(rows.values)
                inputs.row_length, inputs.row_stride = rows.length, rows.stride
                if rows.censored is not None:
                    inputs.flags = span_of(rows.censored)
                if rows.edges is not None:
                    inputs.row_edges = span_of(rows.edges)
            yield start, stop, {at: window(a, shape, start, stop) for at, a in varying.items()}

    def run(self, plan: plans.Plan, varying: dict[int, Any]) -> None:
        """Run some steps over the present window."""
        inputs, queue = self.worker.inputs, self.worker.queue
        if varying:
            targets = np.array(list(varying), np.int64)
            numbers = np.empty((queue.count, len(varying)))
            for column, values in enumerate(varying.values()):
                numbers[:, column] = values
            inputs.varying, inputs.varying_targets = span_of(numbers), span_of(targets)
        else:
            inputs.varying_targets = 0, 0
        least = WIDTH if plans.takes_lanes(plan) else 1
        queue.block = least * min(max(queue.count // (128 * least), 1), 16)
        threads.run(link(plan), self.worker, self.room)

    def write_to(self, answers: Answers, start: int) -> None:
        """Point the worker's outputs at the answers from `start` on."""
        outputs, count = self.worker.outputs, self.worker.queue.count
        floats, row = address_of(answers.floats) + 8 * start, answers.floats.strides[0]
        outputs.x, outputs.fun = (floats, count), (floats + row, count)
        for ends, axis in zip((outputs.first, outputs.second), self.problem.axes, strict=False):
            if axis.unknown:
                floats += 2 * row
                ends.low, ends.high = (floats, count), (floats + row, count)
        counts = address_of(answers.counts) + 4 * start
        outputs.n_obs, outputs.nfev = (counts, count), (counts + answers.counts.strides[0], count)
        outputs.status = address_of(answers.status) + start, count


def _intersect_weighted_means(job: Job, start: int, stop: int, varying: dict[int, Any]) -> None:
    """Add the weighted means' joint interval, and the last one's estimate, to `varying`."""
    problem, means, given = job.problem, job.worker.means, job.worker.instance.region.first.given
    words = {
        name: word_of(f"region.first.given.{name}") for name in ("low", "high", "estimate", "alpha")
    }
    low, high = varying.get(words["low"], given.low), varying.get(words["high"], given.high)
    estimate, reach = np.empty((2, stop - start))
    means.estimate, means.reach = span_of(estimate), span_of(reach)
    for weights, alpha in problem.weighted_means:
        scaled = weights / weights.max()
        means.weights = span_of(scaled)
        share = alpha if isinstance(alpha, float) else window(alpha, problem.shape, start, stop)
        job.run(plans.WEIGHTED_MEANS, varying | {words["alpha"]: share})
        with np.errstate(invalid="ignore", over="ignore"):
            low, high = np.maximum(low, estimate - reach), np.minimum(high, estimate + reach)
    varying |= {words["low"]: low, words["high"]: high, words["estimate"]: estimate}


def solve_problem(problem: Problem) -> Answers | None:
    """Solve every instance; None if the loss is a user's that Numba cannot compile."""
    if not (problem.loss._built_in or compiled_loss(problem)):
        return None
    answers = Answers(math.prod(problem.shape), len(problem.unknowns))
    if not answers.status.size:
        return answers
    job = Job(problem)
    for start, stop, varying in job.windows():
        if problem.weighted_means:
            _intersect_weighted_means(job, start, stop, varying)
        job.write_to(answers, start)
        for number, plan in enumerate(plans.in_turn(problem)):
            job.worker.queue.only_deferred = number > 0
            job.run(plan, varying)
            if answers.status[start:stop].max() != codes.DEFERRED:
                break
    return answers


def score_problem(problem: Problem) -> Floats:
    """The expected loss of the decision `problem.lower` in every instance."""
    scores = np.empty(math.prod(problem.shape))
    if scores.size:
        job = Job(problem)
        for start, stop, varying in job.windows():
            job.worker.outputs.fun = span_of(scores[start:stop])
            job.run(plans.scoring(problem), varying)
    return scores
