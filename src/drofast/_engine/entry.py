"""What the API may ask of the kernels. Importing this imports Numba."""

from typing import Any

from .filtering import filter_items
from .fleet import log_likelihoods, renew
from .single import solve_plainly
from .solving import score_problem, solve_problem
from .stock import least_addition, project, shortage
from .warmup import warm_up

__all__ = [
    "filter_items",
    "least_addition",
    "log_likelihoods",
    "project",
    "renew",
    "score_problem",
    "shortage",
    "solve_plainly",
    "solve_problem",
    "table_builder",
    "warm_up",
]


def table_builder() -> Any:
    """Return the builder with which `_general` compiles users' functions."""
    from .tabulators import build_on_lanes

    return build_on_lanes
