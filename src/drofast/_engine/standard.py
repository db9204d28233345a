"""The standard problems behind a call, solved by the general path."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._call.problem import METHODS, Answers, Axis, Backend, Problem
from .._call.samples import Statistics
from .._kernels.families import Invariants
from .._kernels.machine.blocks import FUNCTIONS
from .._kernels.state.tables import CUT_CELLS, REACH
from ..losses import Newsvendor


def _is_shared(*numbers: Any) -> bool:
    return all(isinstance(number, float) for number in numbers)


def has_standard_form(problem: Problem, invariants: Invariants) -> bool:
    """Tell whether the instances differ from standard problems in nothing but their units."""
    if (
        problem.samples is None
        or problem.details
        or problem.weighted_means
        or not problem.loss._built_in
    ):
        return False
    for axis in problem.axes:
        if not _is_shared(
            axis.alpha, axis.given_low, axis.given_high, axis.given_estimate, axis.step
        ):
            return False
    if invariants.exact:
        ends = [end for axis in problem.axes for end in (axis.safe_low, axis.safe_high)]
        return _is_shared(
            *ends, *problem.loss._costs().values(), problem.lower, problem.upper, problem.tilt
        )
    own_intervals = all(
        axis.alpha > 0 and axis.given_high - axis.given_low == math.inf == axis.given_high
        and axis.given_low == -math.inf and axis.prior is None and math.isnan(axis.given_estimate)
        for axis in problem.unknowns
    )  # fmt: skip
    plain = (
        problem.rule == "default" and problem.optimizer == "newton" and not problem.plugs_in_center
    )
    if not (own_intervals and plain and problem.loss._is_quantile) or problem.whole or problem.ball:
        return False
    if not (_is_shared(problem.tilt) and problem.tilt == 0):
        return False
    all_unknown = len(problem.unknowns) == len(problem.axes)
    return invariants.by_costs or (all_unknown and shares_costs(problem))


def shares_costs(problem: Problem) -> bool:
    """Tell whether all instances have the same costs."""
    return _is_shared(*problem.loss._costs().values())


def _freed(axis: Axis) -> Axis:
    """Return the axis without its safe interval, or at its standard value if it is known."""
    positive = axis.parameter.positive
    if axis.unknown:
        return replace(axis, safe_low=0.0 if positive else -math.inf, safe_high=math.inf)
    return replace(axis, safe_low=float(positive), safe_high=float(positive))


def _functions(answers: Answers, axes: list[Axis]) -> Floats:
    """Arrange the answers in the order of `Lookup`, a row each, with NaN unless they are OK."""
    values = np.zeros((len(answers.x), FUNCTIONS))
    values[:, 0], values[:, 1] = answers.x, answers.fun
    unknown = [position for position, axis in enumerate(axes) if axis.unknown]
    for row, position in enumerate(unknown):
        values[:, 2 + 2 * position : 4 + 2 * position] = answers.limits[2 * row : 2 * row + 2].T
        values[:, 6 + position] = answers.estimates[row]
    values[answers.status != 0] = np.nan
    return values


class Standard:
    """The standard problems, which map sample sizes and coordinates to answers."""

    def __init__(self, problem: Problem, invariants: Invariants, solve: Backend) -> None:
        assert problem.samples is not None
        self.problem, self.invariants, self._solve = problem, invariants, solve
        self.size_stride = problem.samples.longest + 1 if problem.is_censored else 0
        first, second = problem.loss._costs().values()
        self._log_ratio = math.log(second / first) if shares_costs(problem) else math.nan
        # Errors are relative, except that a location's and its decision's are in spreads.
        shifts = [problem.shifts, False, *[not problem.axes[0].parameter.positive] * 2]
        self.floors = np.array([*shifts, False, False, shifts[2], False], float)
        alphas = tuple((axis.unknown, axis.alpha) for axis in problem.axes)
        self._kind = type(problem.family), problem.method, problem.jeffreys, alphas

    def _counts(self, sizes: Any) -> tuple[Any, Any]:
        """Split coded sample sizes into the numbers of uncensored and of censored values."""
        censored, units = (
            divmod(sizes, self.size_stride) if self.size_stride else (0 * sizes, sizes)
        )
        return units - censored, censored

    def _follows_costs(self, coordinates: Any) -> Any:
        return self.invariants.by_costs & (coordinates < REACH)

    def name(self, size: int, middle: float) -> tuple[Any, ...]:
        """Return a key that holds all that the answers around a coordinate depend on."""
        costs = None if self._follows_costs(middle) else self._log_ratio
        return self._kind, self._counts(size), middle, costs

    def answers(self, sizes: NDArray[np.int64], coordinates: Floats, middles: Floats) -> Floats:
        """Solve the standard problems at these coordinates, each in the piece around its middle."""
        problem, (n_obs, n_censored) = self.problem, self._counts(sizes)
        statistics = self.invariants.statistics(n_obs, coordinates)
        rows = np.stack(np.broadcast_arrays(n_obs, *statistics, n_censored), axis=1, dtype=float)
        standard = replace(
            problem,
            samples=Statistics(rows[:, : 3 + bool(self.size_stride)]),
            shape=sizes.shape,
            constraints=[],
        )
        if self.invariants.exact:
            return _functions(self._solve(standard), problem.axes)
        odds = np.exp(np.where(self._follows_costs(middles), coordinates, self._log_ratio))
        standard.loss = Newsvendor(1 / (1 + odds), odds / (1 + odds))
        standard.axes = [_freed(axis) for axis in problem.axes]
        standard.lower, standard.upper = -math.inf, math.inf
        if (middles > REACH).any():
            self._cut(standard, coordinates, middles)
        return _functions(self._solve(standard), problem.axes)

    def _cut(self, standard: Problem, coordinates: Floats, middles: Floats) -> None:
        """Give the location the safe interval that a coordinate beyond `REACH` stands for."""
        low, high = self._solve(replace(standard, method=METHODS["plug_in"])).limits[:2]
        end = (middles - REACH) // CUT_CELLS
        # A hair short of all of it, which would leave the region empty.
        length = (high - low) * np.minimum((coordinates - REACH) / CUT_CELLS - end, 1 - 1e-13)
        standard.axes[0].safe_low = np.where(end == 0, low + length, -np.inf)
        standard.axes[0].safe_high = np.where(end == 1, high - length, np.inf)
