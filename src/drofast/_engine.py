"""Describe a problem to the kernels, and feed them its instances in windows of bounded size."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import _plan, _workers
from ._checks import Floats, Number
from ._kernels import codes, state
from ._kernels.machine.lanes import WIDTH
from ._problem import Answers, Problem
from ._samples import window
from ._workers import address_of, span_of
from .custom import CustomLoss

# The most numbers that are copied for one window.
_WINDOW_NUMBERS = 1 << 19
_CASE, _AXIS = state.Case.layout, state.Axis.layout
_AXIS_NAMES = ("first", "second")


def compiled_loss(problem: Problem) -> Any:
    """A user's loss as the kernels call it; None if Numba cannot compile it."""
    from ._kernels.user_functions import wrap
    from ._user_code import compiled_once

    loss = problem.loss
    assert isinstance(loss, CustomLoss)
    inputs = 2 if loss.function else 1 + len(problem.axes)
    return compiled_once(loss.function or loss.expected, wrap, inputs, len(loss.args))


class Job:
    """A case as the kernels want it, and the arrays that it points to."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.case = case = _CASE()
        self.varying: dict[int, Any] = {}  # by offset in the case, in floats
        self.kept: list[Any] = []
        family, method = problem.family, problem.method
        case.has_location, case.has_kink = problem.shifts, family._has_kink
        case.log_scale, case.discrete = family._log_scale, family._discrete
        case.climbs, case.needs_positive_x = not family._knows_censored_mode, problem.is_rate
        case.whole, case.second.index = _plan.rounds(problem), 1
        if not problem.is_rate:
            getattr(case, _AXIS_NAMES[1 - family._inner]).explodes = family._mean_explodes
        samples = problem.samples
        if samples and (samples.censored is not None or not family._has_location):
            case.batch.longest = samples.longest
        case.inner_is_second = family._inner
        case.uses_data = problem.samples is not None
        case.weighs_by_likelihood, case.ball = method.likelihood, problem.ball
        case.plugs_in, case.plugs_in_center = method.domain == "estimate", problem.plugs_in_center
        case.worst_case = method.worst_case
        if method.integrates:
            case.on_grid, case.trapezoids = problem.rule == "grid", problem.halves_ends
        case.step_tolerance = _plan.step_tolerance(problem)
        self._set(case, 0, lower=problem.lower, upper=problem.upper, tilt=problem.tilt)
        self._describe_loss()
        for name, axis in zip(_AXIS_NAMES, problem.axes, strict=False):
            target = getattr(case, name)
            target.unknown, target.positive = axis.unknown, axis.parameter.positive
            target.vanishes = problem.is_rate and axis.name in family._mean_vanishes_with()
            target.points = axis.points
            self._set(
                target,
                getattr(_CASE, name).offset,
                safe_low=axis.safe_low,
                safe_high=axis.safe_high,
                alpha=axis.alpha,
                given_low=axis.given_low,
                given_high=axis.given_high,
                given_estimate=axis.given_estimate,
                step=axis.step,
            )
        self._describe_prior()

    def _set(self, struct: Any, offset: int, **numbers: Number) -> None:
        for name, number in numbers.items():
            if isinstance(number, float):
                setattr(struct, name, number)
            else:
                self.varying[(offset + getattr(type(struct), name).offset) // 8] = number

    def _describe_loss(self) -> None:
        problem, case = self.problem, self.case
        costs = problem.loss._costs().values()
        if not isinstance(problem.loss, CustomLoss):
            case.log_decisions = case.log_scale
            self._set(case, 0, **dict(zip(("first_cost", "second_cost"), costs, strict=True)))
            return
        self.kept.append(compiled_loss(problem))
        case.user_function, case.convex = self.kept[-1].address, bool(problem.loss.convex)
        case.polishes = problem.optimizer == "newton" and not problem.method.worst_case
        case.searches_inner = True
        case.first_cost, case.second_cost = 1.0, 1e4  # the rule looks as far out as for these
        start = (_CASE.call.offset + state.UserCall.layout.arguments.offset) // 8
        for position, value in enumerate(costs):
            if isinstance(value, float):
                case.call.arguments[position] = value
            else:
                self.varying[start + position] = value

    def _describe_prior(self) -> None:
        problem, case = self.problem, self.case
        case.jeffreys = case.has_prior = problem.jeffreys
        if problem.grid_weights is not None:
            case.has_prior, case.grid_weights = True, span_of(problem.grid_weights)
        for name, axis in zip(_AXIS_NAMES, problem.axes, strict=False):
            if axis.prior is not None:
                from ._prior_table import tabulate

                table = tabulate(axis.prior, np.min(axis.safe_low), np.max(axis.safe_high))
                self.kept.append(table)
                case.has_prior, getattr(case, name).prior = True, tuple(map(span_of, table))

    def strips(self) -> int:
        """Room enough for a fixed rule, whichever way its strips run."""
        if self.problem.rule == "default":
            return 0
        points = [axis.points for axis in self.problem.axes]
        inner = points[self.problem.family._inner]
        rows = math.prod(points) // inner
        return max(rows * -(-inner // WIDTH), -(-rows // WIDTH))

    def windows(self) -> Iterator[tuple[int, int, dict[int, Any]]]:
        """Point the case at each window's data in turn; yield its limits and varying numbers."""
        problem, batch = self.problem, self.case.batch
        samples, shape = problem.samples, problem.shape
        count = math.prod(shape)
        copied = len(self.varying) + 8 * len(problem.weighted_means)
        copied += samples.copied_per_instance(shape) if samples else 0
        size = max(_WINDOW_NUMBERS // copied // WIDTH, 1) * WIDTH if copied else count
        for start in range(0, count, size):
            stop = min(start + size, count)
            batch.count = stop - start
            if samples:
                rows = samples.rows(shape, start, stop)
                batch.values = span_of(rows.values)
                batch.row_length, batch.row_stride = rows.length, rows.stride
                if rows.censored is not None:
                    batch.flags = span_of(rows.censored)
                if rows.edges is not None:
                    batch.row_edges = span_of(rows.edges)
            yield start, stop, {at: window(a, shape, start, stop) for at, a in self.varying.items()}

    def run(self, choice: _plan.Choice, varying: dict[int, Any], least_block: int) -> None:
        """Run some steps over the present window."""
        batch = self.case.batch
        if varying:
            targets = np.array(list(varying), np.int64)
            numbers = np.empty((batch.count, len(varying)))
            for column, values in enumerate(varying.values()):
                numbers[:, column] = values
            batch.varying, batch.varying_targets = span_of(numbers), span_of(targets)
        else:
            batch.varying_targets = 0, 0
        batch.block = least_block * min(max(batch.count // (128 * least_block), 1), 16)
        _workers.run(_plan.compile_plan(choice), self.case, self.strips())

    def write_to(self, answers: Answers, start: int) -> None:
        """Point the case's outputs at the answers from `start` on."""
        batch, count = self.case.batch, self.case.batch.count
        floats, row = address_of(answers.floats) + 8 * start, answers.floats.strides[0]
        batch.x, batch.fun = (floats, count), (floats + row, count)
        for axis in (self.case.first, self.case.second):
            if axis.unknown:
                floats += 2 * row
                axis.low_out, axis.high_out = (floats, count), (floats + row, count)
        counts = address_of(answers.counts) + 4 * start
        batch.n_obs, batch.nfev = (counts, count), (counts + answers.counts.strides[0], count)
        batch.status = address_of(answers.status) + start, count


def _first_axis_field(name: str) -> int:
    return int(_CASE.first.offset + getattr(_AXIS, name).offset) // 8


def _intersect_weighted_means(job: Job, start: int, stop: int, varying: dict[int, Any]) -> None:
    """Add the weighted means' joint interval, and the last one's estimate, to `varying`."""
    problem, batch = job.problem, job.case.batch
    mean = job.case.first
    low, high = (
        varying.get(_first_axis_field(end), getattr(mean, end))
        for end in ("given_low", "given_high")
    )
    estimate, reach = np.empty((2, stop - start))
    batch.x, batch.fun = span_of(estimate), span_of(reach)
    choice = ("weighted_mean.estimate_instances", "pivots.invert_student")
    for weights, alpha in problem.weighted_means:
        scaled = weights / weights.max()
        job.case.sample_weights = span_of(scaled)
        share = alpha if isinstance(alpha, float) else window(alpha, problem.shape, start, stop)
        job.run(choice, varying | {_first_axis_field("alpha"): share}, WIDTH)
        with np.errstate(invalid="ignore", over="ignore"):
            low, high = np.maximum(low, estimate - reach), np.minimum(high, estimate + reach)
    for name, values in {"given_low": low, "given_high": high, "given_estimate": estimate}.items():
        varying[_first_axis_field(name)] = values


def solve_problem(problem: Problem) -> Answers:
    """Solve every instance: on a tuned path where there is one, and the rest on the general."""
    answers = Answers(math.prod(problem.shape), len(problem.unknowns))
    if not answers.status.size:
        return answers
    job = Job(problem)
    for start, stop, varying in job.windows():
        if problem.weighted_means:
            _intersect_weighted_means(job, start, stop, varying)
        job.write_to(answers, start)
        for number, choice in enumerate(_plan.passes(problem)):
            job.case.batch.only_deferred = number > 0
            job.run(choice, varying, WIDTH if choice[0].startswith("tuned") else 1)
            if answers.status[start:stop].max() != codes.DEFERRED:
                break
    return answers


def score_problem(problem: Problem) -> Floats:
    """The expected loss of the decision `problem.lower` in every instance."""
    scores = np.empty(math.prod(problem.shape))
    if scores.size:
        job = Job(problem)
        for start, stop, varying in job.windows():
            job.case.batch.fun = span_of(scores[start:stop])
            job.run(_plan.scoring_steps(problem), varying, WIDTH)
    return scores
