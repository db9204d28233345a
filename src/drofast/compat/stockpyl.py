"""The newsvendors of `stockpyl.newsvendor`, with the same arguments and results, for arrays too."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._api.solve import expected_loss, solve
from .._base import checks
from .._base.distributions import as_frozen, is_continuous, is_frozen
from .._base.types import Distribution, FloatOrArray, Numbers
from ..families import Family, Normal, Poisson
from ..losses import Newsvendor
from . import _demands

__all__ = [
    "newsvendor_continuous",
    "newsvendor_discrete",
    "newsvendor_normal",
    "newsvendor_normal_cost",
    "newsvendor_normal_explicit",
    "newsvendor_poisson",
    "newsvendor_poisson_cost",
    "newsvendor_poisson_explicit",
]


def _stock_and_cost(
    holding_cost: Any, stockout_cost: Any, demand: Family, stock_level: Any
) -> tuple[Any, Any]:
    loss = Newsvendor(
        checks.positive("holding_cost", holding_cost),
        checks.positive("stockout_cost", stockout_cost),
    )
    if stock_level is None:
        result = solve(None, demand, loss, bounds=(-math.inf, math.inf), errors="raise")
        return result.x, result.fun
    cost = expected_loss(checks.finite("base_stock_level", stock_level), demand, loss)
    if np.ndim(cost):
        stock_level = np.array(np.broadcast_to(stock_level, cost.shape))
    return stock_level, cost


def _periods(lead_time: Any) -> Any:
    return checks.positive("lead_time + 1", checks.as_number("lead_time", lead_time) + 1.0)


def _require_whole(stock_level: Any) -> None:
    if stock_level is not None and np.any(checks.finite("base_stock_level", stock_level) % 1):
        raise ValueError(f"base_stock_level must be an integer; got {checks.brief(stock_level)}")


def _not_negative(name: str, value: Any) -> Any:
    return checks.require(name, checks.finite(name, value), lambda v: v >= 0, "zero or more")


def newsvendor_normal(
    holding_cost: Numbers,
    stockout_cost: Numbers,
    demand_mean: Numbers,
    demand_sd: Numbers,
    lead_time: Numbers = 0,
    base_stock_level: Numbers | None = None,
) -> tuple[FloatOrArray, FloatOrArray]:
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
        A stock level to price instead of the best one.

    Returns
    -------
    base_stock_level, cost : float or ndarray
        As in stockpyl, the best stock level can be negative.

    Examples
    --------
    >>> stock_level, cost = newsvendor_normal(0.18, 0.70, 50, 8)
    >>> round(stock_level, 6), round(cost, 6)
    (56.603956, 1.997605)
    """
    periods = _periods(lead_time)
    mean, sd = (
        checks.positive("demand_mean", demand_mean),
        checks.positive("demand_sd", demand_sd),
    )
    if not isinstance(periods, float) or periods != 1:
        mean, sd = (
            np.multiply(mean, periods, dtype=float),
            np.multiply(sd, np.sqrt(periods), dtype=float),
        )
    return _stock_and_cost(holding_cost, stockout_cost, Normal(mean, sd), base_stock_level)


def newsvendor_poisson(
    holding_cost: Numbers,
    stockout_cost: Numbers,
    demand_mean: Numbers,
    base_stock_level: Numbers | None = None,
    *,
    lead_time: Numbers = 0,
) -> tuple[FloatOrArray, FloatOrArray]:
    """Solve the newsvendor problem for known Poisson demand, or price a given stock level.

    Parameters
    ----------
    holding_cost, stockout_cost : float or array_like
        Per unit left over and per unit short.
    demand_mean : float or array_like
        Per period. Positive.
    base_stock_level : int or array_like, optional
        A whole stock level to price instead of the best one.
    lead_time : int or array_like, default 0
        The stock has to cover ``lead_time + 1`` periods. Only by keyword, since stockpyl's
        releases differ in what comes fourth.

    Returns
    -------
    base_stock_level, cost : float or ndarray
    """
    _require_whole(base_stock_level)
    demand = Poisson(np.multiply(checks.positive("demand_mean", demand_mean), _periods(lead_time)))
    return _stock_and_cost(holding_cost, stockout_cost, demand, base_stock_level)


def newsvendor_normal_cost(
    base_stock_level: Numbers,
    holding_cost: Numbers,
    stockout_cost: Numbers,
    demand_mean: Numbers,
    demand_sd: Numbers,
    lead_time: Numbers = 0,
) -> FloatOrArray:
    """Return the expected cost of a stock level under known normal demand.

    Parameters
    ----------
    base_stock_level, holding_cost, stockout_cost, demand_mean, demand_sd, lead_time
        As for `newsvendor_normal`.

    Returns
    -------
    float or ndarray
    """
    stock_level = checks.finite("base_stock_level", base_stock_level)
    return newsvendor_normal(
        holding_cost, stockout_cost, demand_mean, demand_sd, lead_time, stock_level
    )[1]


def newsvendor_poisson_cost(
    base_stock_level: Numbers,
    holding_cost: Numbers,
    stockout_cost: Numbers,
    demand_mean: Numbers,
    lead_time: Numbers = 0,
) -> FloatOrArray:
    """Return the expected cost of a whole stock level under known Poisson demand.

    Parameters
    ----------
    base_stock_level, holding_cost, stockout_cost, demand_mean, lead_time
        As for `newsvendor_poisson`.

    Returns
    -------
    float or ndarray
    """
    stock_level = checks.finite("base_stock_level", base_stock_level)
    return newsvendor_poisson(
        holding_cost, stockout_cost, demand_mean, stock_level, lead_time=lead_time
    )[1]


def newsvendor_continuous(
    holding_cost: Numbers,
    stockout_cost: Numbers,
    demand_distrib: Distribution | None = None,
    demand_pdf: Callable[[float], float] | None = None,
    base_stock_level: Numbers | None = None,
) -> tuple[FloatOrArray, FloatOrArray]:
    """Solve the newsvendor problem for any known continuous demand, or price a stock level.

    Parameters
    ----------
    holding_cost, stockout_cost, base_stock_level
        As for `newsvendor_normal`.
    demand_distrib : scipy.stats distribution
        With a number for each parameter.
    demand_pdf : None
        Not supported, as in stockpyl. For a bare density there is `drofast.CustomFamily`.

    Returns
    -------
    base_stock_level, cost : float or ndarray
    """
    demand = as_frozen(demand_distrib)
    if not (is_frozen(demand) and is_continuous(demand)):
        hint = "; for a density, use drofast.CustomFamily" * (demand_pdf is not None)
        raise ValueError(
            "demand_distrib must be a continuous distribution like norm(50, 8); got "
            f"{checks.brief(demand)}{hint}"
        )
    costs = (
        checks.positive("holding_cost", holding_cost),
        checks.positive("stockout_cost", stockout_cost),
    )
    return _demands.stock_and_cost(_demands.Continuous(demand), *costs, base_stock_level)


def newsvendor_discrete(
    holding_cost: Numbers,
    stockout_cost: Numbers,
    demand_distrib: Distribution | None = None,
    demand_pmf: Mapping[int, float] | Mapping[float, float] | None = None,
    base_stock_level: Numbers | None = None,
) -> tuple[FloatOrArray, FloatOrArray]:
    """Solve the newsvendor problem for any known demand in whole units, or price a stock level.

    Parameters
    ----------
    holding_cost, stockout_cost, base_stock_level
        As for `newsvendor_poisson`. If a stockout costs nothing, the least demand is stocked.
    demand_distrib : scipy.stats distribution, optional
        With a number for each parameter.
    demand_pmf : dict, optional
        Instead, the probability of each demand.

    Returns
    -------
    base_stock_level, cost : float or ndarray
    """
    _require_whole(base_stock_level)
    costs = (
        checks.positive("holding_cost", holding_cost),
        _not_negative("stockout_cost", stockout_cost),
    )
    demand = as_frozen(demand_distrib)
    if demand is None and demand_pmf is not None:
        return _demands.stock_and_cost(_demands.Listed(demand_pmf), *costs, base_stock_level)
    if not is_frozen(demand) or is_continuous(demand):
        raise ValueError(
            "give demand_pmf, or a discrete demand_distrib like poisson(6); got "
            f"{checks.brief(demand)}"
        )
    return _demands.stock_and_cost(_demands.Counted(demand), *costs, base_stock_level)


def _costs_and_margin(
    revenue: Any, purchase: Any, salvage: Any, holding: Any, stockout: Any
) -> tuple[Any, Any, Any]:
    purchase = checks.finite("purchase_cost", purchase)
    margin = checks.positive(
        "revenue - purchase_cost", checks.finite("revenue", revenue) - purchase
    )
    waste = checks.positive(
        "purchase_cost - salvage_value", purchase - checks.finite("salvage_value", salvage)
    )
    return (
        waste + _not_negative("holding_cost", holding),
        margin + _not_negative("stockout_cost", stockout),
        margin,
    )


def newsvendor_normal_explicit(
    revenue: Numbers,
    purchase_cost: Numbers,
    salvage_value: Numbers,
    demand_mean: Numbers,
    demand_sd: Numbers,
    holding_cost: Numbers = 0,
    stockout_cost: Numbers = 0,
    lead_time: Numbers = 0,
    base_stock_level: Numbers | None = None,
) -> tuple[FloatOrArray, FloatOrArray]:
    """Maximise the expected profit under known normal demand, or find that of a stock level.

    Parameters
    ----------
    revenue, purchase_cost, salvage_value : float or array_like
        Per unit sold, bought and left over; each is more than the next.
    demand_mean, demand_sd, lead_time, base_stock_level
        As for `newsvendor_normal`.
    holding_cost, stockout_cost : float or array_like, default 0
        What each unit left over and each unit short costs besides.

    Returns
    -------
    base_stock_level, profit : float or ndarray
    """
    overage, underage, margin = _costs_and_margin(
        revenue, purchase_cost, salvage_value, holding_cost, stockout_cost
    )
    stock_level, cost = newsvendor_normal(
        overage, underage, demand_mean, demand_sd, lead_time, base_stock_level
    )
    full_margin = margin * checks.positive("demand_mean", demand_mean) * _periods(lead_time)
    return stock_level, full_margin - cost


def newsvendor_poisson_explicit(
    revenue: Numbers,
    purchase_cost: Numbers,
    salvage_value: Numbers,
    demand_mean: Numbers,
    holding_cost: Numbers = 0,
    stockout_cost: Numbers = 0,
    lead_time: Numbers = 0,
    base_stock_level: Numbers | None = None,
) -> tuple[FloatOrArray, FloatOrArray]:
    """Maximise the expected profit under known Poisson demand, or find that of a stock level.

    Parameters
    ----------
    revenue, purchase_cost, salvage_value, demand_mean, holding_cost, stockout_cost, lead_time
        As for `newsvendor_normal_explicit`.
    base_stock_level : int or array_like, optional
        A whole stock level to price instead of the best one.

    Returns
    -------
    base_stock_level, profit : float or ndarray
    """
    overage, underage, margin = _costs_and_margin(
        revenue, purchase_cost, salvage_value, holding_cost, stockout_cost
    )
    stock_level, cost = newsvendor_poisson(
        overage, underage, demand_mean, base_stock_level, lead_time=lead_time
    )
    full_margin = margin * checks.positive("demand_mean", demand_mean) * _periods(lead_time)
    return stock_level, full_margin - cost
