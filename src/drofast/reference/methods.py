"""From a region to a decision."""

import itertools
from functools import cache, partial

import numpy as np

from ..status import Status
from .default_rule import default_nodes
from .domain import Domain
from .fixed_rules import Nodes, fixed_nodes
from .instance import TINY, Instance
from .roots import root_from


def _objective(domain: Domain, nodes: Nodes, x: float) -> tuple[float, float]:
    """The worst or the weighted expected loss over the nodes, and its slope."""
    parameters, weights = nodes
    domain.instance.nfev += 1
    loss, slope = domain.loss_and_slope(x, parameters)
    if domain.instance.problem.method.worst_case:
        return float(loss.max()), float(slope[loss.argmax()])
    return float(weights @ loss), float(weights @ slope)


def _typical(domain: Domain, nodes: Nodes) -> tuple[float, float]:
    """A decision to start from, and a length to judge decisions by."""
    parameters, weights = nodes
    center, width = domain.instance.family.moments(*parameters)
    return float(weights @ center), float(np.exp(weights @ np.log(width + 1e-6 * weights @ width)))


def _minimise(domain: Domain, nodes: Nodes) -> float:
    x, width = _typical(domain, nodes)
    return root_from(
        lambda x: _objective(domain, nodes, x)[1], x, width, domain.bounds, 1e-14 * width
    )


def _corners(domain: Domain) -> Nodes:
    corners = np.array(list(itertools.product(*domain.limits))).T
    parameters = [
        np.maximum(values, TINY) if axis.positive else values
        for axis, values in zip(domain.instance.axes, corners, strict=True)
    ]
    return parameters, np.full(corners.shape[1], 1 / corners.shape[1])


def _settle_default_rule(domain: Domain) -> tuple[Nodes, float]:
    """Solve on nodes laid for a guess, twice; if that has not settled, lay nodes at every x."""
    nodes_at = cache(partial(default_nodes, domain))
    x = _minimise(domain, nodes_at(_typical(domain, _corners(domain))[0]))
    last, x = x, _minimise(domain, nodes_at(x))
    tolerance = 1e-11 * (_typical(domain, nodes_at(last))[1] + 0.1 * abs(x))
    if abs(x - last) <= tolerance:
        return nodes_at(last), x

    def slope(x: float) -> float:
        return _objective(domain, nodes_at(x), x)[1]

    x = root_from(slope, x, abs(x - last), domain.bounds, tolerance)
    return nodes_at(x), x


def decide(instance: Instance) -> tuple[float, float]:
    """The decision and the objective there."""
    if instance.status == Status.DEGENERATE:
        x, fun = instance.loss.decide_for_constant(instance)
        return x, fun
    problem, domain = instance.problem, Domain(instance)
    integrates = problem.method.integrates and domain.extended.any()
    if integrates and problem.rule == "default":
        nodes, x = _settle_default_rule(domain)
    else:
        nodes = fixed_nodes(domain) if integrates else _corners(domain)
        x = _minimise(domain, nodes)
    fun, _ = _objective(domain, nodes, x)
    for bound in (instance.lower, instance.upper):
        if x == bound - domain.origin:
            return bound, fun
    return domain.origin + x, fun
