"""Orders from histories that have seasons, drift and gaps."""

import math
from typing import Any

import numpy as np

from .._api.routes import filter_items
from .._api.short_calls import stocking_loss
from .._base import checks
from .._base.checks import Floats
from .._call.filtering import Findings, Items
from .._call.labelled import unlabelled
from .._call.observations import with_censoring
from .._call.samples import Ragged, Table, as_samples
from ..history import History
from ..status import Status, has_decision
from .flags import statuses
from .orders import order_for
from .outcome import Plan
from .pooling import Forecast, pool
from .season import SEASONS
from .stock import shortage, stock_for_fill_rate, stock_for_level
from .tuning import USUAL_HALF_LIFE, tune

COSTS = ("overage", "underage", "service_level", "price", "cost", "salvage")
_AT_LEAST_ZERO = (lambda v: (v >= 0) & (v < math.inf), "zero or more")
# What each number per item must be.
LIMITS: dict[str, tuple[Any, str]] = {
    "fill_rate": (lambda v: (v > 0) & (v < 1), "strictly between 0 and 1"),
    "half_life": (lambda v: v > 0, "positive"),
    "cover": (lambda v: (v > 0) & (v < 1e6), "positive, and below a million"),
    "on_hand": (lambda v: abs(v) < math.inf, "finite"),
    "on_order": _AT_LEAST_ZERO,
    "pack": (lambda v: (v > 0) & (v < math.inf), "positive and finite"),
    "min_order": _AT_LEAST_ZERO,
}


def _as_table(data: Any, censored: Any) -> Table:
    """Series of different lengths end together."""
    samples = as_samples(data)
    samples = samples if censored is None else with_censoring(samples, censored)
    table = samples.as_table() if isinstance(samples, Ragged) else samples
    if not table.array.size:
        raise ValueError("history is empty; give at least one period of one item")
    return table


def _per_item(given: dict[str, Any], shape: tuple[int, ...]) -> dict[str, Floats]:
    """The numbers checked and flat, with the costs as the service `level` that they ask for."""
    numbers = {
        name: checks.require(name, checks.as_number(name, given[name]), *LIMITS[name])
        for name in LIMITS
        if given[name] is not None
    }
    costs = {name: given[name] for name in COSTS if given[name] is not None}
    if costs and "fill_rate" in numbers:
        raise TypeError(f"give fill_rate or {' and '.join(costs)}, and not both")
    if "fill_rate" not in numbers:
        overage, underage = stocking_loss(**costs)._costs().values()
        numbers["level"] = underage / (overage + underage)
    for name, number in numbers.items():
        if checks.broadcast_shape({"the items": shape, name: np.shape(number)}) != shape:
            raise ValueError(
                f"{'the target' if name == 'level' else name} must be one number, or one for each "
                f"of {shape} items"
            )
    return {
        name: np.broadcast_to(np.asarray(each, float), shape).reshape(-1)
        for name, each in numbers.items()
    }


def _decide(
    found: Findings, forecast: Forecast, numbers: dict[str, Floats], by_costs: bool
) -> Floats:
    """Rows of stock levels, orders, forecasts and fill rates."""
    is_whole, grain, none = found.is_whole > 0, found.grain, np.zeros(len(found.grain))
    if "fill_rate" in numbers:
        stock = stock_for_fill_rate(forecast, numbers["fill_rate"], is_whole)
    else:
        stock = stock_for_level(forecast, numbers["level"])
    stock = np.where(is_whole, np.rint(stock), stock * grain)
    position = numbers.get("on_hand", none) + numbers.get("on_order", none)

    def short_after(order: Floats) -> Floats:
        return shortage(forecast, (position + order) / grain) * grain

    def cost_of(order: Floats) -> Floats:
        """Up to a constant, for costs that add up to one."""
        return (1 - numbers["level"]) * order + short_after(order)

    order = order_for(
        stock - position,
        numbers.get("pack", none),
        numbers.get("min_order", none),
        cost_of if by_costs else None,
    )
    expected = np.where(forecast.mean > 1e-6, forecast.mean * grain, 0.0)
    unmet = np.divide(short_after(order), expected, out=none.copy(), where=expected > 0)
    return np.array([stock, order, expected, np.clip(1 - unmet, 0, 1)])


def plan(
    history: Any,
    overage: Any = None,
    underage: Any = None,
    *,
    service_level: Any = None,
    price: Any = None,
    cost: Any = None,
    salvage: Any = None,
    fill_rate: Any = None,
    season: int | None = None,
    half_life: Any = None,
    cover: Any = 1,
    on_hand: Any = 0,
    on_order: Any = 0,
    pack: Any = None,
    min_order: Any = 0,
    censored: Any = None,
) -> Plan:
    """Decide what to order for the periods that follow a history.

    Items in one call learn from each other's seasons and spreads, so pass them together. Every
    number but `season` may be one per item. docs/planning.md has the model.

    Parameters
    ----------
    history : History or array_like
        Items by periods, oldest first, with NaN for unknown. Series of different lengths end
        together. A negative value counts as zero.
    overage, underage, service_level, price, cost, salvage : float or array_like, optional
        The target, as for `newsvendor`.
    fill_rate : float or array_like, optional
        Instead, the share of the cover's demand to meet from stock.
    season : int, optional
        Its length in periods; one for none. By default 7 days, 52 weeks, 12 months or 4 quarters
        for a `History` with such dates, and else none.
    half_life : float or array_like, optional
        After about so many periods an observation counts half. By default chosen from the past.
    cover : float or array_like, default 1
        The periods that the stock must last: the lead time plus the time between orders.
    on_hand, on_order : float or array_like, default 0
        The stock that is there, less backorders, and that which will arrive within the cover.
    pack, min_order : float or array_like, optional
        An order is whole packs, and at least the minimum or else nothing. It is rounded up under
        a service level or a fill rate, and to the cheaper side under costs.
    censored : array_like of bool, optional
        True where the item sold out.

    Returns
    -------
    Plan

    Examples
    --------
    >>> weeks = [20, 22, 19, 24, 31, 48, 12] * 8
    >>> plan(weeks, service_level=0.9, season=7, cover=2, on_hand=10, pack=12).order
    36.0
    """
    data, given = unlabelled(
        history, {name: each for name, each in locals().items() if name != "history"}
    )
    table, keys = _as_table(data, given["censored"]), {}
    if isinstance(history, History):
        season, keys = (
            SEASONS.get(history.every or "") if season is None else season,
            history.key_columns(),
        )
    season = 1 if season is None else checks.whole("season", season, 1)
    numbers = _per_item(given | {"cover": 1 if cover is None else given["cover"]}, table.shape)
    sales = table.array.reshape(-1, table.longest)
    sold_out = None if table.censored is None else table.censored.reshape(sales.shape)
    items = Items(
        sales,
        sold_out,
        numbers.get("half_life", np.full(len(sales), USUAL_HALF_LIFE)),
        numbers["cover"],
    )
    settings, chosen = tune(items, season if season <= table.longest else 1, half_life is None)
    if half_life is None:
        items = items._replace(half_life=np.full(len(sales), chosen))
    found = filter_items(items, settings).findings
    status, answers, drift = statuses(found), np.full((4, len(sales)), np.nan), math.nan
    if (usable := has_decision(status)).any():
        rows: Any = slice(None) if usable.all() else usable
        found, numbers = (
            Findings(*(each[rows] for each in found)),
            {name: each[rows] for name, each in numbers.items()},
        )
        forecast, drift = pool(found, settings, numbers["cover"])
        answers[:, rows] = _decide(
            found, forecast, numbers, service_level is None and fill_rate is None
        )
        status[usable & np.isnan(answers[0])] = Status.NOT_CONVERGED
        answers[:, np.isnan(answers[0])] = np.nan
    used = {
        "season": len(settings.next_index) if len(settings.next_index) > 1 else None,
        "half_life": chosen if half_life is None else half_life,
        "shrinkage": settings.shrinkage,
        "drift": drift,
        "closed": np.flatnonzero(settings.is_open == 0).tolist(),
    }
    x, order, expected, met = (
        answers.reshape(4, *table.shape) if table.shape else answers[:, 0].tolist()
    )
    return Plan(
        x,
        order,
        expected,
        met,
        status.reshape(table.shape) if table.shape else Status(status[0]),
        used,
        keys,
    )
