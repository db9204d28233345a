"""Nodes of trapezoid rules and grids."""

import numpy as np

from .._base.checks import Floats
from .._numpy.instance import TINY, Unsolvable
from ..status import Status
from .domain import Domain

Nodes = tuple[list[Floats], Floats]  # parameters, and weights that sum to one


def normalised(parameters: list[Floats], log_weights: Floats) -> Nodes:
    """Flatten nodes, drop those without weight and scale the weights to sum to one."""
    if np.isnan(log_weights).any() or log_weights.max() == np.inf:
        raise Unsolvable(Status.NOT_CONVERGED)
    if log_weights.max() == -np.inf:
        raise Unsolvable(Status.ZERO_WEIGHT)
    weights = np.exp(log_weights - log_weights.max())
    kept = weights > TINY
    flat = [np.broadcast_to(values, kept.shape)[kept] for values in parameters]
    return flat, weights[kept] / weights.sum()


def _points(domain: Domain, position: int) -> tuple[Floats, Floats]:
    """Return a fixed rule's points in [0, 1] and their weights."""
    axes = domain.instance.axes
    if position >= len(axes) or not domain.extended[position]:
        return np.zeros(1), np.ones(1)
    axis = axes[position]
    count = round(np.ptp(domain.limits[position]) / axis.step) + 1 if axis.step else axis.points
    weights = np.ones(count)
    if domain.instance.problem.halves_ends:
        weights[[0, -1]] = 0.5
    return np.linspace(0, 1, count), weights


def fixed_points(domain: Domain) -> tuple[list[Floats], Floats]:
    """Return the rule's points and its own weights, which are zero outside the ball."""
    shares, weights = _points(domain, domain.along)
    row_shares, row_weights = _points(domain, 1 - domain.along)
    first_row, last_row = domain.limits[(1 - domain.along) % len(domain.limits)]
    across = (first_row + (last_row - first_row) * row_shares)[:, None]
    start, stop = domain.chord(across)
    weights = weights * row_weights[:, None]
    if domain.radius and domain.instance.problem.rule == "trapezoid":
        along = start + (stop - start) * shares
        return domain.parameters(along, across), weights * np.maximum(stop - start, 0)
    low, high = domain.limits[domain.along]
    along, slack = low + (high - low) * shares, 1e-6 * (high - low) / len(shares)
    inside = (start - slack <= along) & (along <= stop + slack)
    return domain.parameters(along, across), weights * inside


def fixed_nodes(domain: Domain) -> Nodes:
    """Return the rule's points, weighted by likelihood and prior."""
    parameters, weights = fixed_points(domain)
    log_weights = np.where(weights > 0, np.log(weights) + domain.log_weight(parameters), -np.inf)
    parameters, weights = normalised(parameters, log_weights)
    at_zero = np.any(
        [
            values == TINY
            for values in parameters[: 1 if domain.instance.problem.family._discrete else 2]
        ],
        axis=0,
    )
    if domain.instance.problem.jeffreys and (weights[at_zero] > 1e-12).any():
        raise Unsolvable(Status.NOT_CONVERGED)  # the prior is infinite there
    return parameters, weights
