"""Two functions of `stockpyl.newsvendor`, with the same arguments and results, for arrays too."""

import math
from typing import Any

import numpy as np

from .._api.solve import expected_loss, solve
from .._base import checks
from ..families import Family, Normal, Poisson
from ..losses import Newsvendor

__all__ = ["newsvendor_normal", "newsvendor_poisson"]


def _level_and_cost(
    holding_cost: Any, stockout_cost: Any, demand: Family, level: Any
) -> tuple[Any, Any]:
    loss = Newsvendor(
        checks.positive("holding_cost", holding_cost),
        checks.positive("stockout_cost", stockout_cost),
    )
    if level is None:
        result = solve(None, demand, loss, bounds=(-math.inf, math.inf), errors="raise")
        return result.x, result.fun
    cost = expected_loss(checks.finite("base_stock_level", level), demand, loss)
    return np.array(np.broadcast_to(level, cost.shape)) if np.ndim(cost) else level, cost


def newsvendor_normal(
    holding_cost: Any,
    stockout_cost: Any,
    demand_mean: Any,
    demand_sd: Any,
    lead_time: Any = 0,
    base_stock_level: Any = None,
) -> tuple[Any, Any]:
    """Solve the newsvendor problem for known normal demand, or price a given stock level.

    Parameters
    ----------
    holding_cost, stockout_cost : float or array_like
        Per unit left over and per unit short.
    demand_mean, demand_sd : float or array_like
        Per period. Positive.
    lead_time : int or array_like, default 0
        The stock has to cover ``lead_time + 1`` periods.
    base_stock_level : float or array_like, optional
        A level to price instead of the best one.

    Returns
    -------
    base_stock_level, cost : float or ndarray
        As in stockpyl, the best level can be negative.

    Examples
    --------
    >>> level, cost = newsvendor_normal(0.18, 0.70, 50, 8)
    >>> round(level, 6), round(cost, 6)
    (56.603956, 1.997605)
    """
    periods = checks.positive("lead_time + 1", checks.as_number("lead_time", lead_time) + 1.0)
    mean, sd = (
        checks.positive("demand_mean", demand_mean),
        checks.positive("demand_sd", demand_sd),
    )
    if not isinstance(periods, float) or periods != 1:
        mean, sd = (
            np.multiply(mean, periods, dtype=float),
            np.multiply(sd, np.sqrt(periods), dtype=float),
        )
    return _level_and_cost(holding_cost, stockout_cost, Normal(mean, sd), base_stock_level)


def newsvendor_poisson(
    holding_cost: Any, stockout_cost: Any, demand_mean: Any, base_stock_level: Any = None
) -> tuple[Any, Any]:
    """Solve the newsvendor problem for known Poisson demand, or price a given stock level.

    Parameters
    ----------
    holding_cost, stockout_cost : float or array_like
        Per unit left over and per unit short.
    demand_mean : float or array_like
        Per period. Positive.
    base_stock_level : int or array_like, optional
        A whole level to price instead of the best one.

    Returns
    -------
    base_stock_level, cost : float or ndarray
    """
    if base_stock_level is not None and np.any(
        checks.finite("base_stock_level", base_stock_level) % 1
    ):
        raise ValueError(
            f"base_stock_level must be an integer; got {checks.brief(base_stock_level)}"
        )
    demand = Poisson(checks.positive("demand_mean", demand_mean))
    return _level_and_cost(holding_cost, stockout_cost, demand, base_stock_level)
