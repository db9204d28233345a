"""Demands that are known but of no built-in family: their quantiles, leftovers and shortages."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base import checks

_MOST_COUNTS = 50_000_000


def _with_a_mean(distribution: Any) -> Any:
    if np.ndim(mean := distribution.mean()) or not math.isfinite(mean):
        raise ValueError(
            "demand_distrib needs valid scalar parameters and a finite mean; its mean is "
            f"{checks.brief(mean)}"
        )
    return distribution


class Continuous:
    """A demand with a frozen continuous distribution."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = _with_a_mean(distribution)
        self.quantile = distribution.ppf

    def sides(self, stock_level: float) -> tuple[float, float]:
        """Return the expected leftover and shortage, by integrating one tail's quantiles."""
        from scipy import integrate

        demand, surplus = self.distribution, stock_level - self.distribution.mean()
        share, inverse = (
            (demand.cdf(stock_level), demand.ppf)
            if surplus < 0
            else (demand.sf(stock_level), demand.isf)
        )
        tail = 0.0
        if share > 0:
            tail, error, *_ = integrate.quad(
                lambda u: abs(inverse(share * u) - stock_level),
                0,
                1,
                epsabs=0,
                epsrel=1e-10,
                limit=500,
                full_output=True,
            )
            if not share * error <= 1e-6 * (share * tail + abs(surplus)):
                raise ValueError(
                    f"the cost at {stock_level} under demand_distrib cannot be integrated"
                )
        return share * tail + max(surplus, 0), share * tail + max(-surplus, 0)


class Counted:
    """A demand with a frozen distribution of whole numbers."""

    def __init__(self, distribution: Any) -> None:
        self.distribution = _with_a_mean(distribution)

    def quantile(self, share: Any) -> Any:
        """Return the least demand that covers this share."""
        return np.maximum(self.distribution.ppf(share), self.distribution.support()[0])

    def sides(self, stock_level: float) -> tuple[float, float]:
        """Return the expected leftover and shortage."""
        least = float(self.quantile(1e-20))
        if not stock_level - least < _MOST_COUNTS:
            raise ValueError(
                f"the cost at {stock_level} sums over too many counts; use newsvendor_continuous"
            )
        leftover = float(self.distribution.cdf(np.arange(least, stock_level)).sum())
        return leftover, max(leftover - stock_level + self.distribution.mean(), 0.0)


class Listed:
    """A demand that is given by the probability of each value."""

    def __init__(self, chances: Any) -> None:
        if not isinstance(chances, Mapping):
            raise TypeError(
                f"demand_pmf must be a dict like {{0: 0.4, 1: 0.6}}; got {checks.brief(chances)}"
            )
        self.values = np.asarray(checks.finite("demand_pmf", sorted(chances)))
        self.chances = np.asarray(
            checks.finite("demand_pmf", [chances[each] for each in sorted(chances)])
        )
        if (self.chances < 0).any() or abs(self.chances.sum() - 1) > 1e-3:
            raise ValueError(
                "demand_pmf must hold probabilities that add up to one; they add up to "
                f"{self.chances.sum():g}"
            )

    def quantile(self, share: Any) -> Any:
        """Return the least demand that covers this share."""
        return self.values[np.searchsorted(self.chances.cumsum()[:-1], share)]

    def sides(self, stock_level: float) -> tuple[float, float]:
        """Return the expected leftover and shortage."""
        surplus = stock_level - self.values
        return self.chances @ np.maximum(surplus, 0), self.chances @ np.maximum(-surplus, 0)


def stock_and_cost(
    demand: Continuous | Counted | Listed, holding: Any, stockout: Any, stock_level: Any
) -> tuple[Any, Any]:
    """Return the stock level and its cost. By default the stock level is the critical quantile."""
    stock_level = (
        demand.quantile(stockout / (stockout + holding))
        if stock_level is None
        else checks.finite("base_stock_level", stock_level)
    )
    leftover, shortage = np.vectorize(demand.sides, otypes=[float, float])(stock_level)
    cost = holding * leftover + stockout * shortage
    return (
        (np.broadcast_to(stock_level, cost.shape).astype(float), cost)
        if np.ndim(cost)
        else (float(stock_level), float(cost))
    )
