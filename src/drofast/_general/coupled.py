"""Constraints across the instances of a batch, whose total objective is then minimised."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._base.checks import Floats
from .._call.constraints import budget_of
from .._call.problem import METHODS, Answers, Backend, Problem
from .._numpy.instance import TINY, Unsolvable
from ..status import LAST_SUCCESS
from .budget import share_budget
from .optimisers import feasible_point, minimise_vector


def _pinned(backend: Backend, problem: Problem, x: Floats) -> Answers:
    decisions = x.reshape(problem.shape)
    return backend(replace(problem, lower=decisions, upper=decisions))


def _scenario_losses(
    backend: Backend, problem: Problem, free: Answers
) -> Callable[[Floats], Floats]:
    """Return each instance's losses on a mesh of its region, or at its corners if they suffice."""
    count = len(problem.unknowns)
    mesh = np.linspace(0, 1, 2 if problem.corners_suffice else max(round(1100 ** (1 / count)), 2))
    shares = np.array(list(itertools.product(mesh, repeat=count))).T
    shape, ends = (
        (shares.shape[1], *problem.shape),
        iter(zip(shares, free.limits[::2], free.limits[1::2], strict=True)),
    )
    axes = []
    for axis in problem.axes:
        if axis.unknown:
            share, low, high = next(ends)
            values = np.maximum(
                low + (high - low) * share[:, None], TINY if axis.parameter.positive else -np.inf
            ).reshape(shape)
            axis = replace(
                axis,
                unknown=False,
                safe_low=values,
                safe_high=values,
                alpha=0.0,
                step=0.0,
                given_estimate=np.nan,
            )
        axes.append(axis)
    known = replace(
        problem,
        axes=axes,
        shape=shape,
        samples=None,
        method=METHODS["plug_in"],
        weighted_means=[],
        rule="default",
    )

    def losses(x: Floats) -> Floats:
        decisions = x.reshape(problem.shape)
        return backend(replace(known, lower=decisions, upper=decisions)).fun.reshape(
            len(shares.T), -1
        )

    return losses


def _by_slsqp(backend: Backend, problem: Problem, free: Answers) -> Floats:
    """Minimise by SLSQP. The objective is a sum, so one solve gives the whole gradient."""
    if (worst := free.status.max()) > LAST_SUCCESS:
        raise Unsolvable(worst)
    bounds = np.array(
        [np.broadcast_to(end, problem.shape).ravel() for end in (problem.lower, problem.upper)],
        float,
    )
    x = np.where(np.isfinite(free.x), free.x, np.clip(1 / free.fun, *bounds))
    widths = np.maximum(0.2 * abs(x), 0.02 * abs(x).mean() or 1.0)
    x, items = feasible_point(problem.constraints, bounds, x, widths), np.arange(len(x))
    if problem.method.worst_case:
        losses = _scenario_losses(backend, problem, free)
    else:
        losses = lambda x: _pinned(backend, problem, x).fun[None]  # noqa: E731
    active = np.zeros(losses(x).shape, bool)
    while not active[worst_rows := losses(x).argmax(axis=0), items].all():
        active[worst_rows, items] = True
        owners = np.nonzero(active)[1]

        def jacobian(x: Floats, owners: Floats = owners) -> Floats:  # type: ignore[assignment]
            ahead, behind = np.clip(x + 1e-4 * widths, *bounds), np.clip(x - 1e-4 * widths, *bounds)
            slopes = (losses(ahead) - losses(behind)) / np.where(
                ahead > behind, ahead - behind, 1.0
            )
            return slopes[active][:, None] * (owners[:, None] == items)

        x = minimise_vector(
            lambda x: losses(x)[active],
            jacobian,
            owners.astype(float),
            problem.constraints,
            bounds,
            x,
            widths,
        )
    return x


def solve_coupled(backend: Backend, problem: Problem) -> Answers:
    """Solve under constraints across the instances. If that fails, no instance gets a decision."""
    free, budget = backend(problem), budget_of(problem)
    solved = free.status <= LAST_SUCCESS
    if not solved.any():
        return free
    try:
        with np.errstate(all="ignore"):
            x, multiplier = (
                share_budget(backend, problem, free, *budget)
                if budget
                else (_by_slsqp(backend, problem, free), None)
            )
    except Unsolvable as failure:
        free.fail(solved, failure.status)
        return free
    answers = _pinned(backend, problem, np.where(solved, x, 1.0))
    answers.fail(~solved, 0)
    answers.status[~solved], answers.multiplier = free.status[~solved], multiplier
    if budget and multiplier and problem.whole:
        # By duality, the total is within the worth of the unspent budget of the best possible.
        unspent = max(budget[1] - float((budget[0] * x)[solved].sum()), 0.0)
        answers.error = np.full(len(x), multiplier * unspent / solved.sum())
    return answers
