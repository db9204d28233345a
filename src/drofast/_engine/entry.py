"""What the API may ask of the kernels. Importing this imports Numba."""

from .filtering import filter_items
from .single import solve_plainly
from .solving import score_problem, solve_problem
from .warmup import warm_up

__all__ = ["filter_items", "score_problem", "solve_plainly", "solve_problem", "warm_up"]
