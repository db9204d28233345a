"""One replacement age for a part that fails by the first of several modes."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._call.fleet import Nodes
from .._call.problem import Problem
from .._numpy.lifetimes import ages_up_to, log_survival, one_mode, spans_of_life
from ..result import Result
from ..status import Status, has_decision
from .posteriors import competing, nodes_of, require_life_family

MODE_METHODS = ("region_bayes", "bayes", "plug_in")
_SPACING = 0.02  # of the ages, in logs
_LEAST_GAIN = 1e-7  # over running to failure


class CostCurve(NamedTuple):
    """A part's cost rate at some ages, by the last of which all have failed."""

    ages: Floats
    rates: Floats

    def at(self, ages: Floats | float) -> Floats:
        """Interpolate it. Before the first age, only the planned cost counts."""
        from scipy.interpolate import CubicSpline

        inside = np.clip(ages, self.ages[0], self.ages[-1])
        spline = CubicSpline(np.log(self.ages), np.log(self.rates))
        return np.asarray(np.exp(spline(np.log(inside))) * np.maximum(self.ages[0] / ages, 1))

    def best(self, lower: float, upper: float, whole: bool) -> float:
        """Return the cheapest age within the bounds."""
        ages = np.clip(self.ages, lower, upper)
        for _ in range(3):
            best = int(self.at(ages).argmin())
            ages = np.linspace(ages[max(best - 1, 0)], ages[min(best + 1, len(ages) - 1)], 101)
        if whole:
            ages = np.clip(np.floor(ages[50]) + np.arange(2), max(lower, 1), upper)
        age = float(ages[self.at(ages).argmin()])
        return age if self.at(age) < (1 - _LEAST_GAIN) * self.at(upper) else upper


def cost_curve(nodes: Nodes, planned: float, failures: Floats, discount: float) -> CostCurve:
    """Return the mean over the nodes, where each mode has its own cost of a failure."""
    edges = ages_up_to(nodes, np.inf, _SPACING)
    lengths, chances = spans_of_life(nodes, edges, discount)
    working = np.cumprod(np.r_[np.ones_like(chances[:1]), chances], axis=0)
    log_chances = np.array(
        [log_survival(one_mode(nodes, at), edges[:, None]) for at in range(len(failures))]
    )
    hazards = np.maximum(-np.diff(np.maximum(log_chances, -1e200), axis=1), 1e-200)
    costs = np.tensordot(failures, hazards, 1) / hazards.sum(axis=0)
    spent = np.cumsum(costs * working[:-1] * (1 - chances - discount * lengths), axis=0)
    rates = (planned * working[1:] + spent) / np.cumsum(working[:-1] * lengths, axis=0)
    return CostCurve(edges[1:], rates @ nodes.weights)


def modes_of(parts: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """Return the series of each part, which follow each other."""
    return np.split(np.arange(len(parts)), np.flatnonzero(np.diff(parts)) + 1)


def decide_for_parts(
    problem: Problem, fits: Result, parts: NDArray[np.int64], options: dict[str, Any]
) -> tuple[Result, dict[int, CostCurve]]:
    """Give each mode's series the decision for its part; also return the curves, by series."""
    require_life_family(problem.family, "a part with several failure modes")
    if options.get("method", MODE_METHODS[0]) not in MODE_METHODS:
        raise ValueError(f"failure modes are combined only by {', '.join(MODE_METHODS)}")
    if problem.shape != parts.shape:
        raise ValueError("with failure modes, give each number once, or once for each series")
    planned, failure, lower, upper = (
        np.broadcast_to(each, parts.shape)
        for each in (*problem.loss._costs().values(), problem.lower, problem.upper)
    )
    x, fun, status = fits.x.copy(), fits.fun.copy(), fits.status.copy()
    curves: dict[int, CostCurve] = {}
    for rows in (rows for rows in modes_of(parts) if len(rows) > 1):
        first, undecided = rows[0], status[rows][~has_decision(status[rows])]
        if len(undecided):
            x[rows], fun[rows], status[rows] = np.nan, np.nan, undecided[0]
            continue
        if np.ptp(planned[rows]):
            raise ValueError("planned differs between the failure modes of one part; give it once")
        nodes = competing(
            [nodes_of(problem.samples, problem.family, fits, at, options) for at in rows]
        )
        curve = cost_curve(nodes, planned[first], failure[rows], problem.loss._discount)
        x[rows] = curve.best(lower[first], upper[first], problem.whole)
        fun[rows] = curve.at(x[first])
        if (status[rows] == Status.WEAK_PRIOR).any():
            status[rows] = Status.WEAK_PRIOR
        curves |= dict.fromkeys(rows.tolist(), curve)
    return replace(fits, x=x, fun=fun, status=status), curves
