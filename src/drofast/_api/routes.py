"""Choose who solves a problem: the kernels, SciPy's solvers or the reference.

Compiling takes about ten seconds. So where the disk cache lacks a kernel, small jobs go to the
reference, until they have taken half as long as that between them.
"""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numpy as np

from .._base import checks, jit
from .._base.checks import Floats
from .._call.problem import Answers, Problem
from .._call.scoring import score_by_solving
from ..result import Result
from ..status import Status
from . import reference_times as times

Outcome = TypeVar("Outcome")
_SWITCH, _ROUTES = "DROFAST_BACKEND", ("auto", "kernels", "reference")
_insisting = ContextVar("insisting", default=False)
# What the kernels say of a user's family that is too awkward for them, and of a faulty one.
_WORTH_A_SECOND_TRY = (
    Status.NOT_CONVERGED,
    Status.NO_ESTIMATE,
    Status.ZERO_WEIGHT,
    Status.OUTSIDE_SUPPORT,
    Status.USER_FUNCTION,
)
_patience = 5.0  # seconds that the reference may still take


@contextmanager
def always_compiling() -> Iterator[None]:
    """Compile kernels whatever the job's size, so that answers do not depend on the cache."""
    token = _insisting.set(True)
    try:
        yield
    finally:
        _insisting.reset(token)


@cache
def _load_engine() -> Any:
    try:
        from .._engine import entry
    except Exception as error:  # the kernels use parts of Numba that a release may change at will
        raise jit.CompileError from error
    return entry


def on_kernels(
    work: Callable[[Any], Outcome], seconds: Callable[[], float] | None = None
) -> Outcome | None:
    """Return `work(_engine.entry)`, or None to leave it to the reference, which takes `seconds`."""
    route = checks.one_of(_SWITCH, os.environ.get(_SWITCH) or "auto", _ROUTES)
    if route == "reference" or not jit.is_usable():
        return None
    insists = route == "kernels" or _insisting.get()
    token = jit.may_compile.set(lambda: insists or seconds is None or seconds() > _patience)
    try:
        return work(_load_engine())
    except jit.NotCachedError:
        return None
    except jit.CompileError as error:
        jit.give_up(error.__cause__ or error)
        return None
    finally:
        jit.may_compile.reset(token)


def _on_reference(work: Callable[[Any], Outcome]) -> Outcome:
    global _patience
    from ..reference import backend

    start = time.perf_counter()
    try:
        return work(backend)
    finally:
        _patience -= time.perf_counter() - start


def _reference_seconds(problem: Problem) -> float:
    """Estimate the reference's time, only as well as it takes to tell a small job."""
    family, count = problem.family, math.prod(problem.shape)
    if not family._built_in:
        return (
            times.PROFILED_EXPONENTIAL if problem.is_profiled_exponential else times.OWN_FAMILY
        ) * count
    if not problem.loss._built_in:
        return math.inf  # it has to be compiled anyway
    seconds = times.TWO_UNKNOWNS if len(problem.unknowns) > 1 else times.ONE_UNKNOWN
    if family._needs_profile:
        seconds *= times.PROFILE * (times.COUNTS if family._discrete else 1)
    elif problem.is_censored and family._censoring_needs_profile:
        seconds *= times.CENSORED_PROFILE
    seconds *= times.RATE if problem.is_rate else 1
    seconds *= times.DISCOUNT if problem.loss._discount else 1
    per_value = times.PER_DETAIL if problem.details else times.PER_VALUE
    seconds *= 1 + per_value * (problem.samples.longest if problem.samples else 0)
    seconds *= 1 + times.PER_POINT * math.prod(axis.points for axis in problem.axes)
    return seconds * count


def solve_plainly(
    data: Any, family: Any, loss: Any, options: Any, describe: Callable[[], Problem]
) -> Result | None:
    """Try `_engine.single`, if the kernels have answered before."""
    if not _load_engine.cache_info().currsize or os.environ.get(_SWITCH) == "reference":
        return None
    return _load_engine().solve_plainly(data, family, loss, options, describe)


def _solve_generally(problem: Problem, only: Any = None) -> Answers:
    from .._general import solve

    if problem.is_profiled_exponential:
        return _on_reference(lambda backend: backend.solve_problem(problem, only))
    builder = on_kernels(lambda engine: engine.table_builder())
    return _on_reference(lambda _: solve.solve_problem(problem, builder, only))


def solve_problem(problem: Problem) -> Answers:
    """Solve every instance, on the kernels for all that they cover."""
    answers = on_kernels(
        lambda engine: engine.solve_problem(problem), lambda: _reference_seconds(problem)
    )
    if problem.family._built_in and not problem.decision_size:
        return answers or _on_reference(lambda backend: backend.solve_problem(problem))
    if answers is None:
        return _solve_generally(problem)
    failed = np.isin(answers.status, _WORTH_A_SECOND_TRY).nonzero()[0]
    if len(failed):
        answers.adopt(_solve_generally(problem, failed), failed)
    return answers


def score_problem(problem: Problem) -> Floats:
    """Return the expected loss of the decision `problem.lower` in every instance."""
    if not problem.is_built_in:
        return score_by_solving(problem, solve_problem)
    scores = on_kernels(
        lambda engine: engine.score_problem(problem), lambda: 1e-6 * math.prod(problem.shape)
    )
    return (
        _on_reference(lambda backend: backend.score_problem(problem)) if scores is None else scores
    )


def plan_step(twin: Callable[..., Outcome], seconds: float, *arguments: Any) -> Outcome:
    """Call a function of `_demand` that takes so long, or else the kernel of the same name."""
    outcome = on_kernels(lambda engine: getattr(engine, twin.__name__)(*arguments), lambda: seconds)
    return _on_reference(lambda _: twin(*arguments)) if outcome is None else outcome


def fleet_step(name: str, seconds: float, *arguments: Any) -> Any:
    """Call the kernel of this name, or else its twin in `reference.fleet`, which takes so long."""
    outcome = on_kernels(lambda engine: getattr(engine, name)(*arguments), lambda: seconds)
    if outcome is not None:
        return outcome
    from ..reference import fleet

    return _on_reference(lambda _: getattr(fleet, name)(*arguments))
