"""Minimise over one number or over a constrained vector, with SciPy's solvers."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from .._base.checks import Floats
from .._numpy.instance import Unsolvable
from .._user_code.agreement import require_repeatable
from ..status import Status

_FEASIBLE = 1e-7


def _local_minimum(
    value: Callable[[float], float], low: float, high: float, x: float, width: float
) -> float:
    """Minimise by Brent's method, and polish the result by a Newton step on differences."""
    for reach in (math.inf, 1e-6 * width):  # SciPy's tolerance is relative, so center it anew
        limits = max(low - x, -reach), min(high - x, reach)
        found = optimize.minimize_scalar(
            lambda step, x=x: value(x + step), bounds=limits, options={"xatol": 1e-11 * width}
        )
        x = min((x, x + found.x), key=value)
    h = 4e-3 * width
    if low <= x - 2 * h and x + 2 * h <= high:
        far_left, left, middle, right, far_right = (value(x + k * h) for k in range(-2, 3))
        curvature = left - 2 * middle + right
        step = (
            h * (8 * (left - right) + far_right - far_left) / 12 / curvature
            if curvature > 0
            else math.inf
        )
        is_smooth = abs(far_left - 2 * middle + far_right - 4 * curvature) < 1e-2 * curvature
        x += step if is_smooth and abs(step) < 1e-5 * width else 0.0
    return x


def minimise_scalar(
    value: Callable[[float], float],
    bounds: tuple[float, float],
    center: float,
    width: float,
    whole: bool,
    near: bool,
) -> float:
    """Scan for local minima, only around `center` if `near`, and on while an open end is lowest."""
    lower, upper = bounds
    offsets = width * (0.05 * np.arange(-1, 2) if near else 2 * np.sinh(np.arange(-24, 25) / 8))
    across = np.linspace(lower, upper, 17) if upper - lower < math.inf and not near else np.empty(0)
    points = list(np.unique(np.clip(np.r_[center + offsets, across], lower, upper)))
    values = [value(x) for x in points]
    for end, limit, sign in ((0, lower, -1), (-1, upper, 1)):
        stride = 0.1 * width if near else 10 * width
        while points[end] != limit and values[end] <= min(values):
            if stride > 1e60 * width:
                raise Unsolvable(Status.NOT_CONVERGED)
            point = min(max(points[end] + sign * stride, lower), upper)
            at, stride = len(points) if end else 0, 3 * stride
            points.insert(at, point)
            values.insert(at, value(point))
            if values[end] == values[end - sign]:
                break  # a plateau
    padded = [math.inf, *values, math.inf]
    candidates: list[float] = []
    for index, x in enumerate(points):
        if padded[index] > values[index] <= padded[index + 2]:
            low, high = points[max(index - 1, 0)], points[min(index + 1, len(points) - 1)]
            x = _local_minimum(value, low, high, x, width) if high > low else x
            candidates += [float(math.floor(x)), float(math.ceil(x))] if whole else [x]
    return float(min(candidates, key=value, default=math.nan))


def best_count_near(
    value: Callable[[float], float], bounds: tuple[float, float], x: float
) -> float:
    """Return x or a better count: a loss that jumps at the outcome has a local minimum at each."""
    found = {x: value(x)}
    for start, step in ((math.floor(x), -1), (math.floor(x) + 1, 1)):
        for count in range(start, start + 200 * step, step):
            if not bounds[0] <= count <= bounds[1]:
                break
            found[float(count)] = value(count)
            if count != start and found[count] >= found[count - step]:
                break
    return min(found, key=found.__getitem__)


def _slack(constraints: list[Any], x: Floats) -> tuple[Floats, Floats]:
    """Return by what share of its limit each inequality holds and each equality misses."""
    inequalities, equalities = [np.empty(0)], [np.empty(0)]
    for constraint in constraints:
        is_linear = isinstance(constraint, optimize.LinearConstraint)
        values = np.atleast_1d(constraint.A @ x if is_linear else constraint.fun(x.copy()))
        if np.isnan(values).any():
            raise Unsolvable(Status.USER_FUNCTION)
        low, high, _ = np.broadcast_arrays(constraint.lb, constraint.ub, values)
        above, below = (values - low) / (1 + abs(low)), (high - values) / (1 + abs(high))
        equalities.append(above[low == high])
        inequalities += [
            above[(low != high) & (low > -np.inf)],
            below[(low != high) & (high < np.inf)],
        ]
    return np.concatenate(inequalities), np.concatenate(equalities)


def _violations(constraints: list[Any], x: Floats) -> Floats:
    inequalities, equalities = _slack(constraints, x)
    return np.r_[np.minimum(inequalities, 0), equalities, 0]


def _at_a_copy(function: Callable[[Floats], Any], x: Floats) -> Any:
    return function(x.copy())


def feasible_point(constraints: list[Any], bounds: Floats, start: Floats, widths: Floats) -> Floats:
    """Find a feasible point: exactly for linear constraints, and else by least squares."""
    start = np.clip(start, *bounds)
    for each in constraints:
        if isinstance(each, optimize.NonlinearConstraint):
            require_repeatable(each.fun, partial(_at_a_copy, each.fun, start))
    if abs(_violations(constraints, start)).max() <= _FEASIBLE:
        return start
    starts = [start]
    if linear := [each for each in constraints if isinstance(each, optimize.LinearConstraint)]:
        found = optimize.milp(
            np.zeros(len(start)), constraints=linear, bounds=optimize.Bounds(*bounds)
        )
        if found.x is None:
            raise Unsolvable(Status.INFEASIBLE)
        starts.append(found.x)
    starts += list(
        start + widths * np.random.default_rng(0).normal(size=(8, len(start))) * 3.0 ** np.c_[:8]
    )
    limits = bounds[0], np.maximum(bounds[1], np.nextafter(bounds[0], np.inf))
    for each in starts:
        found = optimize.least_squares(
            lambda x: _violations(constraints, x),
            np.clip(each, *limits),
            bounds=limits,
            x_scale=widths,
            xtol=1e-15,
            ftol=1e-15,
            gtol=1e-15,
        )
        if abs(found.fun).max() <= _FEASIBLE:
            return np.clip(found.x, *bounds)
    raise Unsolvable(Status.INFEASIBLE)


def differences(
    pieces: Callable[[Floats], Floats], bounds: Floats, widths: Floats
) -> Callable[[Floats], Floats]:
    """Return the Jacobian by central differences that stay within the bounds."""

    def jacobian(x: Floats) -> Floats:
        columns = []
        for position, step in enumerate(np.diag(2e-5 * widths)):
            ahead, behind = np.clip(x + step, *bounds), np.clip(x - step, *bounds)
            columns.append((pieces(ahead) - pieces(behind)) / ((ahead - behind)[position] or 1.0))
        return np.transpose(columns)

    return jacobian


def minimise_vector(
    pieces: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    groups: Floats,
    constraints: list[Any],
    bounds: Floats,
    start: Floats,
    widths: Floats,
) -> Floats:
    """Minimise the sum over groups of each group's largest piece, by SLSQP from a feasible start.

    A group of several pieces gets a variable that lies above them all, which keeps it smooth.
    """
    size, membership = len(start), (groups[:, None] == np.unique(groups)).astype(float)
    tops = membership.shape[1] if len(groups) > membership.shape[1] else 0
    unit = float(abs(jacobian(start) * widths).max() + 1e-3 * abs(pieces(start)).max()) or 1.0

    def decision(z: Floats) -> Floats:
        return np.clip(start + widths * z[:size], *bounds)

    def objective(z: Floats) -> tuple[float, Floats]:
        if tops:
            return z[size:].sum(), np.r_[np.zeros(size), np.ones(tops)]
        return pieces(decision(z)).sum() / unit, jacobian(decision(z)).sum(axis=0) * widths / unit

    conditions: list[dict[str, Any]] = [
        {"type": kind, "fun": lambda z, side=side: _slack(constraints, decision(z))[side]}
        for side, kind in enumerate(("ineq", "eq"))
        if len(_slack(constraints, start)[side])
    ]
    if tops:
        conditions.append({
            "type": "ineq",
            "fun": lambda z: membership @ z[size:] - pieces(decision(z)) / unit,
            "jac": lambda z: np.c_[-jacobian(decision(z)) * widths / unit, membership],
        })  # fmt: skip
    highest = np.where(membership > 0, pieces(start)[:, None] / unit, -np.inf).max(axis=0)
    z = np.r_[np.zeros(size), highest[:tops]]
    limits = [*((bounds - start) / widths).T, *[(None, None)] * tops]
    for _ in range(4):  # a restart clears a stale Hessian, and shows whether it had really stopped
        found = optimize.minimize(
            objective,
            z,
            jac=True,
            bounds=limits,
            constraints=conditions,
            method="SLSQP",
            options={"ftol": 1e-14, "maxiter": 1000},
        )
        moved, z = abs(found.x - z)[:size].max(), found.x
        if (
            moved < 1e-5
            and abs(_violations(constraints, decision(z))).max() <= _FEASIBLE
            and abs(z).max() < 1e12
        ):
            return decision(z)
    raise Unsolvable(Status.NOT_CONVERGED)
