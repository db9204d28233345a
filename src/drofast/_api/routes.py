"""Choose who solves a problem: the kernels, SciPy's solvers or the reference."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from .._base import jit
from .._base.checks import Floats
from .._call.problem import Answers, Problem
from .._call.scoring import score_by_solving

Outcome = TypeVar("Outcome")


@cache
def _load_engine() -> Any:
    try:
        from .._engine import entry
    except Exception as error:  # the kernels use parts of Numba that a release may change at will
        raise jit.CompileError from error
    return entry


def on_kernels(work: Callable[[Any], Outcome]) -> Outcome | None:
    """`work(_engine.entry)`; None if Numba is switched off or does not work."""
    try:
        return work(_load_engine()) if jit.is_usable() else None
    except jit.CompileError as error:
        jit.give_up(error.__cause__ or error)
        return None


def solve_problem(problem: Problem) -> Answers:
    """Solve every instance, on the kernels for all that they cover."""
    if not problem.family._built_in or problem.decision_size:
        from .._general import solve

        return solve.solve_problem(problem, compiled=True)
    if answers := on_kernels(lambda engine: engine.solve_problem(problem)):
        return answers
    from ..reference import backend

    return backend.solve_problem(problem)


def score_problem(problem: Problem) -> Floats:
    """The expected loss of the decision `problem.lower` in every instance."""
    if not problem.is_built_in:
        return score_by_solving(problem, solve_problem)
    if (scores := on_kernels(lambda engine: engine.score_problem(problem))) is not None:
        return scores
    from ..reference import backend

    return backend.score_problem(problem)
