"""(planned S(t) + failure F(t)) / integral of S from 0 to t."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._base.checks import Floats
from ..._numpy.instance import Instance


def expected(
    x: Floats, family: Any, parameters: list[Floats], costs: Iterable[Any]
) -> tuple[Floats, Floats]:
    """Return the cost rate and its derivative in the age."""
    planned, failure = costs
    tails = family.tails(x, *parameters)
    rate = (planned * tails.above + failure * tails.below) / np.where(x <= 0, 0, tails.capped)
    slope = ((failure - planned) * tails.density - rate * tails.above) / tails.capped
    return rate, np.where(x == np.inf, 0, slope)


def decide_for_constant(instance: Instance) -> tuple[float, float]:
    """Return the decision and its cost rate when the life is certain."""
    (planned, failure), life = instance.costs, instance.constant
    if life <= 0:
        return instance.upper, math.inf
    latest = min(life, instance.upper)
    latest = latest // 1 if instance.problem.whole else latest
    possible = latest >= instance.lower and latest > 0
    if possible and (instance.upper <= life or planned / latest < failure / life):
        return latest, planned / latest
    return instance.upper, failure / life
