"""overage max(x - Y, 0) + underage max(Y - x, 0)."""

from collections.abc import Iterable
from typing import Any

from ..._base.checks import Floats
from ..._numpy.instance import Instance


def expected(
    x: Floats, family: Any, parameters: list[Floats], costs: Iterable[Any]
) -> tuple[Floats, Floats]:
    """Return the expected loss and its derivative in x."""
    overage, underage = costs
    tails = family.tails(x, *parameters)
    loss = overage * tails.leftover + underage * tails.shortage
    return loss, overage * tails.below - underage * tails.above


def decide_for_constant(instance: Instance) -> tuple[float, float]:
    """Return the decision and its loss when the outcome is certain."""
    overage, underage = instance.costs
    x = min(max(instance.constant, instance.lower), instance.upper)
    candidates = [x // 1, -(-x // 1)] if instance.problem.whole else [x]
    cost, x = min(
        (max(overage * (x - instance.constant), underage * (instance.constant - x)), x)
        for x in candidates
    )
    return x, cost
