"""Validate `rule` and `prior`."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from .._base import checks
from .._base.checks import Floats, brief
from .._base.distributions import as_frozen, is_continuous, is_frozen
from ..rules import Grid, Trapezoid
from .problem import Axis, Problem
from .regions import by_unknown, require_bounded

MOST_POINTS = 5_000_000


def _per_unknown(argument: str, value: Any, problem: Problem) -> list[tuple[Axis, Any]]:
    """Read one value for all unknown parameters, or one each, in order or by name."""
    unknowns = problem.unknowns
    if isinstance(value, Mapping):
        pairs = by_unknown(argument, value, problem)
    elif isinstance(value, tuple | list):
        pairs = list(zip(unknowns, value, strict=False)) if len(value) == len(unknowns) else []
    else:
        return [(axis, value) for axis in unknowns]
    if len(pairs) != len(unknowns):
        names = [axis.name for axis in unknowns]
        raise ValueError(f"{argument}={brief(value)} must have one entry for each of {names}")
    return pairs


def grid_steps(rule: Any, problem: Problem) -> dict[str, Any]:
    """Return a grid's steps by name, which broadcast against the instances."""
    if not isinstance(rule, Grid) or rule.step is None:
        return {}
    return {f"step of {a.name}": step for a, step in _per_unknown("step", rule.step, problem)}


def _apply_grid(problem: Problem, grid: Grid) -> None:
    require_bounded(problem, "rule=Grid(...)")
    if grid.step is None:
        for axis, points in _per_unknown("points", grid.points, problem):
            length = axis.safe_high - axis.safe_low
            axis.step, axis.points = length / (points - 1) + (length == 0), points
        return
    for axis, step in _per_unknown("step", grid.step, problem):
        gaps = np.max((axis.safe_high - axis.safe_low) / step, initial=0.0)
        axis.step, axis.points = step, int(min(gaps, 1e18) + 1e-9) + 1


def apply_rule(problem: Problem, rule: Any) -> None:
    """Record a fixed rule's points on each axis."""
    if rule is None:
        return
    if isinstance(rule, Grid):
        problem.rule = "grid"
        _apply_grid(problem, rule)
    elif isinstance(rule, Trapezoid):
        problem.rule = "trapezoid"
        for axis, points in _per_unknown("points", rule.points, problem):
            axis.points = points
    else:
        raise TypeError(f"rule must be None, Trapezoid(...) or Grid(...); got {brief(rule)}")
    count = math.prod(axis.points for axis in problem.axes)
    if count > MOST_POINTS:
        raise ValueError(
            f"rule={rule} has {count:,} points, above the limit of {MOST_POINTS:,}; use fewer, or "
            "omit it for the default rule, which is more accurate"
        )


def _is_distribution(value: Any) -> bool:
    return hasattr(value, "logpdf")


def _checked_distribution(name: str, value: Any) -> Any:
    value = as_frozen(value)
    if not (is_frozen(value) and is_continuous(value)):
        raise TypeError(
            f"{name} must be a frozen continuous scipy.stats distribution, like norm(50, 5) or "
            f"Normal(mu=50, sigma=5); got {brief(value)}"
        )
    median = value.ppf(0.5)
    if np.ndim(median) or not math.isfinite(median):
        raise ValueError(f"{name} must have valid scalar parameters; its median is {brief(median)}")
    return value


def _checked_weights(weights: Any, problem: Problem, axes: list[Axis]) -> Floats:
    if problem.rule != "grid":
        raise ValueError(f"prior={brief(weights)} holds weights, which need rule=Grid(...)")
    array = np.array(checks.finite("prior", weights), dtype=float)
    checks.require("prior", array, lambda w: w >= 0, "zero or more")
    shape = tuple(axis.points for axis in axes)
    if array.shape != shape:
        raise ValueError(f"prior has shape {array.shape}; give one weight per grid point, {shape}")
    if not array.any():
        raise ValueError("prior's weights are all zero; make at least one positive")
    for axis in axes:
        gaps = np.floor((axis.safe_high - axis.safe_low) / axis.step + 1e-9)
        if np.any((gaps != axis.points - 1) & (gaps != 0)):
            raise ValueError("prior holds weights, so every instance's grid needs the same size")
    return array / array.max()


def apply_prior(problem: Problem, prior: Any) -> None:
    """Record the prior: Jeffreys', distributions on the axes, or weights on the grid."""
    unknowns = problem.unknowns
    if prior is None:
        return
    if isinstance(prior, str):
        problem.jeffreys = checks.one_of("prior", prior, ("flat", "jeffreys")) == "jeffreys"
        return
    if _is_distribution(prior):
        prior = [prior]
    if isinstance(prior, Mapping):
        pairs = by_unknown("prior", prior, problem)
    elif isinstance(prior, tuple | list) and any(map(_is_distribution, prior)):
        pairs = _per_unknown("prior", prior, problem)
    else:
        problem.grid_weights = _checked_weights(prior, problem, unknowns).ravel()
        return
    if pairs and all(isinstance(each, list | tuple | np.ndarray) for _, each in pairs):
        given = {axis.name: _checked_weights(each, problem, [axis]) for axis, each in pairs}
        factors = (given.get(axis.name, np.ones(axis.points)) for axis in unknowns)
        problem.grid_weights = reduce(np.multiply.outer, factors).ravel()
        return
    for axis, each in pairs:
        axis.prior = _checked_distribution(f"prior[{axis.name!r}]", each)
