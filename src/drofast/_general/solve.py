"""Decide for one instance of the general problem."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from .._base.checks import Floats
from .._call.problem import Answers, Problem
from .._numpy.batch import solve_each
from .._numpy.instance import TINY, Instance, Unsolvable
from ..status import Status
from .cubature import SCRAMBLES, Nodes, Region
from .evaluation import Builder
from .families import adapt
from .losses import LossModel, Mixture
from .optimisers import (
    best_count_near,
    differences,
    feasible_point,
    minimise_scalar,
    minimise_vector,
)

# Relative errors at which refining stops, and the most that is accepted.
_ON_A_SMALL_BOX, _ELSEWHERE = (1e-8, 1e-6), (1e-6, 1e-2)


def _minimise(instance: Instance, pieces: Callable[[Any], Floats], hint: Mixture, last: Any) -> Any:
    """Minimise the largest of some functions, near the last answer if there is one."""
    problem = instance.problem

    def counted(x: Any) -> Floats:
        instance.nfev += 1
        return pieces(x)

    if np.array_equal(instance.lower, instance.upper) and not problem.constraints:
        return instance.lower
    if problem.decision_size:
        bounds, widths = (
            np.array([instance.lower, instance.upper]),
            np.full(problem.decision_size, hint.width),
        )
        widths = np.where(
            np.isfinite(bounds).all(axis=0) & (bounds[1] > bounds[0]),
            np.minimum(widths, bounds[1] - bounds[0]),
            widths,
        )
        start = feasible_point(
            problem.constraints,
            bounds,
            np.full(len(widths), hint.center) if last is None else last,
            widths,
        )
        groups = np.zeros(len(pieces(start)))
        return minimise_vector(
            counted,
            differences(counted, bounds, widths),
            groups,
            problem.constraints,
            bounds,
            start,
            widths,
        )

    if hint.best is not None and pieces == hint.piece:
        instance.nfev += 1
        x = float(np.clip(hint.best, instance.lower, instance.upper))
        return (
            min(map(float, (math.floor(x), math.ceil(x))), key=hint.value) if problem.whole else x
        )

    def value(x: float) -> float:
        return float(counted(x).max()) if x > 0 or not problem.is_rate else math.inf

    near = last is not None and math.isfinite(last) and not problem.is_rate
    lower = max(instance.lower, 0.0) if problem.is_rate else instance.lower
    x = minimise_scalar(
        value,
        (lower, instance.upper),
        last if near else hint.center,
        hint.width,
        problem.whole,
        near,
    )
    if problem.family._discrete and problem.is_custom_loss and math.isfinite(x):
        x = best_count_near(value, (lower, instance.upper), x)
    return (
        instance.upper
        if problem.is_rate and not value(x) < value(instance.upper) * (1 - 1e-9)
        else x
    )


def _scatter(instance: Instance, nodes: Nodes, x: Any) -> float:
    """Return three standard errors of the objective, from its spread over the scrambles."""
    parts = (nodes.scramble == scramble for scramble in range(SCRAMBLES))
    values = [
        instance.loss.mixture(
            instance, nodes.values[own], nodes.weights[own] / nodes.weights[own].sum()
        ).value(x)
        for own in parts
    ]
    return 3 * float(np.std(values, ddof=1)) / math.sqrt(SCRAMBLES)


class _Refined(NamedTuple):
    x: Any
    fun: float
    error: float
    size: float  # that the error is judged against
    has_settled: bool


def _refine(instance: Instance, rules: Iterator[Nodes], target: float, condensed: bool) -> _Refined:
    """Solve on ever finer rules, until the answer stays."""
    x: Any = None
    fun, error, size, outcomes = math.nan, 0.0, 1.0, None
    for refinements, nodes in enumerate(rules):
        mixture: Mixture = instance.loss.mixture(
            instance, nodes.values, nodes.weights, condensed, outcomes
        )
        last, last_fun, outcomes = x, fun, mixture.outcomes if condensed else None
        x = _minimise(
            instance, mixture.piece, mixture, last if refinements > (not condensed) else None
        )
        fun = size = mixture.value(x)
        if not fun > 0 or instance.problem.is_custom_loss:
            beside = mixture.value(np.clip(x + mixture.width, instance.lower, instance.upper))
            size = abs(fun) + abs(beside - fun)
        if nodes.scramble is not None:
            error = _scatter(instance, nodes, x)
        elif refinements:
            error, reach = abs(fun - last_fun), (10 if condensed else 1e3) * target * mixture.width
            if error <= target * size and np.allclose(x, last, rtol=0, atol=reach):
                return _Refined(x=x, fun=fun, error=error, size=size, has_settled=True)
    return _Refined(x=x, fun=fun, error=error, size=size, has_settled=False)


def _decide_by_weights(instance: Instance, region: Region) -> tuple[Any, float]:
    target, accepted = _ON_A_SMALL_BOX if region.is_small_box else _ELSEWHERE
    found = None
    if region.can_be_condensed:
        with suppress(Unsolvable):  # the full rules tell why
            found = _refine(instance, region.condensed_rules(), target, condensed=True)
    if found is None or not found.has_settled:
        found = _refine(instance, region.rules(), target, condensed=False)
    if not found.error <= accepted * found.size:
        raise Unsolvable(Status.NOT_CONVERGED)
    instance.error = found.error
    return found.x, found.fun


def _decide_by_worst_case(instance: Instance, region: Region) -> tuple[Any, float]:
    """Minimise over a few scenarios, add the worst parameters for that decision, and repeat."""
    count, on_grid = len(region.varying), instance.problem.rule == "grid"
    floors = [TINY if axis.positive else -np.inf for axis in instance.axes]

    def at(shares: Floats) -> Floats:
        nodes = np.tile(region.box[:, 0], (len(shares), 1))
        nodes[:, region.varying] += np.ptp(region.box, axis=1)[region.varying] * shares
        return np.maximum(nodes, floors)

    axes = [rule[0] for rule in region.fixed_rules()] if on_grid else [(0.0, 1.0)] * count
    shares = np.array(list(itertools.product(*axes)))
    if not on_grid:
        shares = np.r_[shares, qmc.Sobol(count, seed=0).random_base2(6)]
    scan = instance.loss.at_nodes(instance, at(shares))
    hint: Mixture = instance.loss.mixture(instance, at(np.full((1, count), 0.5)), np.ones(1))

    def worst(x: Any) -> tuple[Floats, float]:
        losses = scan(x)
        unit, found = float(np.ptp(losses)) or 1.0, [(shares[losses.argmax()], float(losses.max()))]

        def negated(share: Floats) -> float:
            return float(-instance.loss.at_nodes(instance, at(share[None]))(x)[0] / unit)

        for start in () if on_grid else np.argsort(-losses)[:3]:
            options = {"eps": 1e-6, "ftol": 1e-12}
            climbed = optimize.minimize(
                negated, shares[start], bounds=[(0, 1)] * count, method="L-BFGS-B", options=options
            )
            found.append((climbed.x, -climbed.fun * unit))
        return max(found, key=lambda each: each[1])

    x = _minimise(instance, hint.piece, hint, None)
    scenarios, bound = np.empty((0, count)), -math.inf
    for _ in range(60):
        share, fun = worst(x)
        if fun <= bound + 1e-9 * abs(fun):
            instance.error = max(fun - bound, 0.0)
            return x, fun
        scenarios = np.r_[scenarios, share[None]]
        pieces = instance.loss.at_nodes(instance, at(scenarios))
        x = _minimise(instance, pieces, hint, x if instance.problem.decision_size else None)
        bound = float(pieces(x).max())
    raise Unsolvable(Status.NOT_CONVERGED)


def _decide(instance: Instance) -> tuple[Any, float]:
    if instance.status == Status.DEGENERATE:  # the constant need not be best under a user's loss
        raise Unsolvable(Status.NO_ESTIMATE)
    region = Region(instance)
    instance.require_finite_mean(region.box)
    if instance.problem.method.worst_case and len(region.varying):
        return _decide_by_worst_case(instance, region)
    return _decide_by_weights(instance, region)


def solve_problem(problem: Problem, builder: Builder | None, only: Any = None) -> Answers:
    """Solve every instance, or those listed; a builder compiles users' functions."""
    family, loss = adapt(problem, builder), LossModel(problem, builder)
    return solve_each(problem, family, loss, _decide, only)
