"""What wraps around any backend: users' estimators before it, constraints over its batch."""

from .._call.problem import Answers, Backend, Problem


def solve_with(backend: Backend, problem: Problem) -> Answers:
    """Solve a problem. The less common steps are imported only when needed."""
    if problem.method.is_free:
        from .distribution_free import solve_freely

        backend = solve_freely
    if problem.own_estimators:
        from .._call.own_estimators import with_own_estimators

        backend = with_own_estimators(backend, problem)
    if problem.constraints and not problem.decision_size:
        from .coupled import solve_coupled

        return solve_coupled(backend, problem)
    return backend(problem)
