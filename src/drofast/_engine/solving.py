"""Take a problem's instances down the paths in turn: tables, tuned, general."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._call.problem import Answers, Problem
from .._call.samples import window
from .._kernels.state import codes
from .._kernels.state.costs import MOST_COSTS
from . import paths
from .job import Job
from .linking import link
from .memory import span_of
from .settings import word_of
from .user_models import Functions, compiled_functions, fits_kernels, with_unknowns_first

# No smaller batch repays a table.
_FEWEST_TABULATED = 64


def _intersect_weighted_means(job: Job, start: int, stop: int, varying: dict[int, Any]) -> None:
    """Add the weighted means' joint interval, and the last one's estimate, to `varying`."""
    problem, means = job.problem, job.worker.means
    low_word, high_word, estimate_word, alpha_word = (
        word_of(f"region.first.given.{name}") for name in ("low", "high", "estimate", "alpha")
    )
    low, high = (varying.get(word, job.settings.shared(word)) for word in (low_word, high_word))
    estimate, reach = np.empty((2, stop - start))
    means.estimate, means.reach = span_of(estimate), span_of(reach)
    for weights, alpha in problem.weighted_means:
        scaled = weights / weights.max()
        means.weights = span_of(scaled)
        shares = np.array(window(np.asarray(alpha), problem.shape, start, stop), float)
        job.vary(varying | {alpha_word: shares})
        job.run(paths.weighted_means(), stop - start)
        with np.errstate(invalid="ignore", over="ignore"):
            low, high = np.maximum(low, estimate - reach), np.minimum(high, estimate + reach)
    varying |= {low_word: low, high_word: high, estimate_word: estimate}


def _solve(
    problem: Problem,
    shortcuts: bool,
    functions: Functions | None = None,
    turns: Iterator[paths.Steps] | None = None,
) -> Answers:
    """Solve every instance. `turns` are the first window's paths, if the caller has begun them."""
    answers = Answers(math.prod(problem.shape), len(problem.unknowns))
    if not answers.status.size:
        return answers
    job, tables = Job(problem, functions), None
    if not problem.family._built_in:
        answers.error = np.empty(answers.status.size)
    elif shortcuts and answers.status.size >= _FEWEST_TABULATED:
        from .tabulation import tabulation_for

        tables = tabulation_for(job, solve_generally)
    for start, stop, varying in job.windows():
        if problem.weighted_means:
            _intersect_weighted_means(job, start, stop, varying)
        part = answers.part(start, stop)
        job.vary(varying)
        job.write_to(part)
        left = tables.look_up(part, varying) if tables else None
        turns = turns if turns and not start else paths.in_turn(problem, shortcuts)
        for steps in turns if left is None or len(left) else ():
            job.run(steps, stop - start if left is None else len(left), left)
            left = (part.status == codes.DEFERRED).nonzero()[0]
            if not len(left):
                break
    return answers


def solve_generally(problem: Problem) -> Answers:
    """Solve every instance on the general path alone."""
    return _solve(problem, shortcuts=False)


def solve_problem(problem: Problem) -> Answers | None:
    """Solve every instance; return None if the kernels cannot take its functions or costs."""
    if len(problem.loss._cost_names) > MOST_COSTS:
        return None
    if problem.is_built_in:
        return _solve(problem, shortcuts=True)
    problem = with_unknowns_first(problem)
    if not fits_kernels(problem):
        return None
    turns = paths.in_turn(problem, shortcuts=True)
    link(first := next(turns))  # may find that compiling would not pay
    functions = compiled_functions(problem)
    return functions and _solve(problem, True, functions, chain([first], turns))


def score_problem(problem: Problem) -> Floats | None:
    """Return the expected loss of each decision `problem.lower`, or None for too many costs."""
    if len(problem.loss._cost_names) > MOST_COSTS:
        return None
    scores = np.empty(math.prod(problem.shape))
    if scores.size:
        job = Job(problem)
        for start, stop, varying in job.windows():
            job.worker.outputs.fun = span_of(scores[start:stop])
            job.vary(varying)
            job.run(paths.scoring(problem), stop - start)
    return scores
