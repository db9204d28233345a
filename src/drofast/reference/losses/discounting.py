"""Age replacement under a rate of interest: the steady cost with the same present value."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.checks import Floats
from ..._numpy.instance import Instance

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass
class Discounted:
    """Discounted age replacement, with the functions that a loss's module has."""

    interest: float

    def _length(self, x: Floats, family: Any, parameters: list[Floats]) -> Floats:
        """Integrate the discounted time in service, on the life's and the interest's scales."""
        stop = np.clip(x, 0, 40 / self.interest)
        center, width, stop = (
            each[..., None] for each in np.broadcast_arrays(*family.moments(*parameters), stop)
        )
        scores = np.r_[-12, -8:9:1.0, 12, 20]
        marks = [
            center * 3.0 ** np.arange(-20, 9),
            center + width * scores,
            0 * stop + np.arange(0, 41, 4) / self.interest,
        ]
        ends = np.sort(np.clip(np.concatenate(marks, axis=-1), 0, stop))
        own, total = [np.asarray(each)[..., None] for each in parameters], 0.0
        for at in range(ends.shape[-1] - 1):
            if (half := np.diff(ends[..., at : at + 2]) / 2).any():
                ages = ends[..., at, None] + half * (1 + _NODES)
                total = (
                    total
                    + (half * np.exp(-self.interest * ages) * family.tails(ages, *own).above)
                    @ _WEIGHTS
                )
        return np.asarray(total)

    def expected(
        self, x: Floats, family: Any, parameters: list[Floats], costs: Iterable[Any]
    ) -> tuple[Floats, Floats]:
        """Return the cost rate and its derivative in the age."""
        planned, failure = costs
        tails, length = family.tails(x, *parameters), self._length(x, family, parameters)
        worth = np.exp(-self.interest * x)
        spared = worth * tails.above
        rate = (planned * spared + failure * (1 - spared - self.interest * length)) / length
        slope = (failure - planned) * worth * tails.density - (
            rate + planned * self.interest
        ) * spared
        return rate, np.where(x == np.inf, 0, slope / length)

    def decide_for_constant(self, instance: Instance) -> tuple[float, float]:
        """Return the decision and its cost rate when the life is certain."""
        (planned, failure), life = instance.costs, instance.constant
        if life <= 0:
            return instance.upper, math.inf
        latest = min(life, instance.upper)
        latest = latest // 1 if instance.problem.whole else latest
        early, late = np.multiply([planned, failure], self.interest) / np.expm1(
            self.interest * np.array([latest, life])
        )
        if latest >= instance.lower and latest > 0 and (instance.upper <= life or early < late):
            return latest, early
        return instance.upper, late
