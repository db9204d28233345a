"""Each unit's risk and remaining life."""

from collections.abc import Callable

import numpy as np

from .._base.checks import Floats
from .._call.fleet import Nodes
from .._numpy.lifetimes import failed_between, remaining_lives

_MOST_AGES = 400
_TRIMMED = 0.025  # of the weight, at either end


def _at_each(function: Callable[[Floats], Floats], ages: Floats) -> Floats:
    """Evaluate a smooth positive function of the age, by interpolation if the ages are many."""
    distinct, positions = np.unique(ages, return_inverse=True)
    if len(distinct) <= _MOST_AGES:
        return function(distinct)[positions]
    from scipy.interpolate import PchipInterpolator

    youngest, oldest = distinct[1], distinct[-1]
    by_size, by_age = (
        run(youngest, oldest, _MOST_AGES // 2) for run in (np.geomspace, np.linspace)
    )
    grid = np.unique(np.r_[distinct[0], by_size, by_age])
    values = function(grid)
    if not np.isfinite(values).all():
        return np.full(len(ages), np.inf)
    return np.asarray(PchipInterpolator(grid, values)(ages))


def risks(nodes: Nodes, ages: Floats, horizon: float) -> Floats:
    """Return the chance that each unit fails within the horizon, if it is left in place."""

    def risk(at: Floats) -> Floats:
        return failed_between(nodes, at[:, None], at[:, None] + horizon) @ nodes.weights

    return np.minimum(_at_each(risk, ages), 1)


def mean_remaining_lives(nodes: Nodes, ages: Floats) -> Floats:
    """Return each unit's mean remaining life.

    It is averaged over the central 95% of the nodes, since after few failures the rest has no mean.
    """
    family = nodes.family
    has_mean = (nodes.parameters[:, 1 - family._inner] > family._finite_mean_above).any(axis=0)
    if has_mean @ nodes.weights < 0.5:
        return np.full(len(ages), np.inf)
    nodes = Nodes(family, nodes.parameters[..., has_mean], nodes.weights[has_mean])

    def remaining(at: Floats) -> Floats:
        lives = remaining_lives(nodes, np.r_[0, at])
        order = np.argsort(lives[0])
        below = np.r_[0, np.cumsum(nodes.weights[order])] / nodes.weights.sum()
        weights = np.diff(np.clip(below, _TRIMMED, 1 - _TRIMMED)) / (1 - 2 * _TRIMMED)
        return lives[1:, order] @ weights

    return _at_each(remaining, ages)
