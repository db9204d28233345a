"""What wraps around any backend: users' estimators before it, constraints over its batch."""

from collections.abc import Callable

from ._problem import Answers, Problem


def solve_with(backend: Callable[[Problem], Answers], problem: Problem) -> Answers:
    """Solve a problem. The less common steps are imported only when needed."""
    if problem.own_estimators:
        from ._own_estimators import with_own_estimators

        backend = with_own_estimators(backend, problem)
    if problem.constraints and not problem.decision_size:
        from ._general.coupled import solve_coupled

        return solve_coupled(backend, problem)
    return backend(problem)
