"""Orders from histories that have seasons, trends, bulk sales and gaps."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats
from .._base.types import Numbers, Observations, Span
from .._base.warning import warn_caller
from .._demand import constants as model
from ..history import History
from ..status import Status
from .driven import assumptions, effects_by_name, findings, unusual_drivers
from .durations import dates_at, share_gone
from .fitting import Fit, fit
from .ordering import on_open_days, orders_from, runway_from
from .outcome import ChosenSettings, Plan
from .request import NO_STOCK, ONE_PERIOD, make_request
from .terms import Policy

_OUTRANKED_BY_DRIVERS = (Status.OK, Status.OUTLIER, Status.RECENT_JUMP)


def _dates(history: Any, fitted: Fit, policy: Policy, lasts: Floats | None) -> dict[str, Any]:
    """Return the plan's times as dates, if the history has a calendar."""
    if not isinstance(history, History) or not history.every or history.periods.dtype.kind != "M":
        return {}
    periods = history.periods.astype("datetime64[D]")

    every, start = history.every, dates_at(periods[-1], history.every, np.zeros(1))
    # After a partial period, every date moves by the same number of days.
    is_partial = share_gone(history) and len(fitted.usable) and not fitted.settings.skipped
    day_after: Any = history.as_of and history.as_of + np.timedelta64(1, "D")
    late = (day_after if is_partial else start) - start

    def at(times: Floats) -> Any:
        return dates_at(periods[-1], every, times + fitted.settings.skipped) + late

    last_sale = periods[fitted.last_sale.astype(int)]
    return {
        "covers_from": at(0 * policy.cover),
        "covers_to": at(policy.cover - 1e-6),
        "arrives": at(policy.lead_time + 1e-6) if policy.has_lead_time else None,
        "runs_out": None if lasts is None else at(lasts + 1e-6),
        "last_sale": np.where(fitted.last_sale >= 0, last_sale, np.datetime64("NaT", "D")),
    }


def _settings(fitted: Fit, half_life: Any, look_ahead: float | None) -> ChosenSettings:
    season, drift = len(fitted.settings.next_index), fitted.forecast.drift
    return {
        "season": season if season > 1 else None,
        "half_life": float(fitted.items.half_life[0]) if half_life is None else half_life,
        "shrinkage": fitted.settings.shrinkage,
        "drift": float(drift[0]) if len(drift) else math.nan,
        "closed": np.flatnonzero(fitted.settings.is_open == 0).tolist(),
        "look_ahead": look_ahead,
    }


class _OfDrivers(NamedTuple):
    effects: dict[str, Floats]
    later: dict[str, Floats]
    is_unusual: dict[str, NDArray[np.bool_]]
    due: Floats
    assumed: list[str]
    found: list[str]


def _of_drivers(fitted: Fit, cover: Floats, forecast: Floats) -> _OfDrivers | None:
    if fitted.driven is None:
        return None
    driven, due, own = fitted.driven, 0 * forecast, cover[fitted.usable]
    plain = fitted.forecast.without_drivers().mean(0 * own, own)
    due[fitted.usable] = (fitted.forecast.mean(0 * own, own) - plain) * fitted.findings.grain
    return _OfDrivers(
        effects=effects_by_name(driven, len(cover), lag=0),
        later=effects_by_name(driven, len(cover), lag=1),
        is_unusual=unusual_drivers(driven, fitted.coming, cover),
        due=due,
        assumed=assumptions(driven, fitted.coming, cover),
        found=findings(driven, fitted.coming, cover),
    )


def plan(
    history: History | Observations,
    overage: Numbers | None = None,
    underage: Numbers | None = None,
    *,
    service_level: Numbers | None = None,
    price: Numbers | None = None,
    cost: Numbers | None = None,
    salvage: Numbers | None = None,
    fill_rate: Numbers | None = None,
    season: int | None = None,
    half_life: Numbers | None = None,
    cover: Numbers = ONE_PERIOD,
    on_hand: Numbers = NO_STOCK,
    on_order: Numbers = NO_STOCK,
    pack: Numbers | None = None,
    min_order: Numbers = 0,
    censored: Observations | None = None,
    lead_time: Span | None = None,
    review: Span | None = None,
    arriving: Observations | None = None,
    holding: Numbers | None = None,
    shortage: Numbers | None = None,
    backorder: Numbers | None = None,
    unmet: Literal["backorder", "lost"] | None = None,
    drivers: Mapping[str, Observations] | None = None,
) -> Plan:
    """Decide what to order for the periods that follow a history.

    Items in one call learn from each other's seasons and spreads, so pass them together. Every
    number but `season` may be one per item. A period runs so: order, receive, sell, and then pay
    for what is left and what was missed. docs/planning.md has the model.

    Parameters
    ----------
    history : History or array_like
        Items by periods, oldest first, with NaN for unknown. Series of different lengths end
        together. A negative value counts as zero.
    overage, underage, price, cost, salvage : float or array_like, optional
        The costs of a single period, as for `newsvendor`. Beside any other target, `cost` only
        gives the order's value.
    service_level : float or array_like, optional
        Instead, the chance to meet all demand from one delivery to the next, or over the cover.
    fill_rate : float or array_like, optional
        Instead, the share of the demand to meet from stock.
    season : int, optional
        Its length in periods; one for none. By default 7 days, 52 weeks, 12 months or 4 quarters
        for a `History` with such dates, and else none.
    half_life : float or array_like, optional
        After about so many periods an observation counts half. By default chosen from the past.
    cover : float or array_like, default 1
        The periods that the stock must last, if the order is there at once. It does not go with
        `lead_time`, `review`, `holding` or `unmet`.
    on_hand : float or array_like, default 0
        The stock that is there, less backorders.
    on_order : float or array_like, default 0
        Stock on its way without a date. It is spread over the lead time.
    pack, min_order : float or array_like, optional
        An order is whole packs, and at least the minimum or else nothing. It is rounded to the
        cheaper side under the costs of a single period, and up otherwise. A pack of NaN is none.
    censored : array_like of bool, optional
        True where the item sold out.
    lead_time : float, timedelta, str or array_like, optional
        The periods that pass before an order can be sold; with 0 it serves the first. For a
        `History` with dates it may be a length of time, such as ``"10d"`` or ``"2w"``.
    review : float, timedelta, str or array_like, optional
        The periods between orders; by default 1.
    arriving : array_like, optional
        Items by periods: what arrives at the start of each coming period.
    holding : float or array_like, optional
        Instead of a service target, the cost of a unit left at a period's end.
    shortage, backorder : float or array_like, optional
        With `holding`, either the cost of a sale lost, or that of a unit kept waiting for a period.
    unmet : {"backorder", "lost"}, optional
        Under a service target, what becomes of demand that finds no stock; by default it waits.
    drivers : mapping of str to array_like, optional
        What moves demand and is known in advance, such as a price or a flag for an offer. Each is
        items by periods, or one row for all, and runs on through the periods planned for. NaN is
        unknown. Where one ends early, its regular value is taken, with a warning. A `History`
        brings its own, and its holidays.

    Returns
    -------
    Plan

    See Also
    --------
    replay : How these orders would have fared in the past.

    Examples
    --------
    >>> weeks = [20, 22, 19, 24, 31, 48, 12] * 8
    >>> plan(weeks, service_level=0.9, season=7, cover=2, on_hand=10, pack=12).order
    36.0
    >>> stock = {"on_hand": 25, "arriving": [0, 20]}
    >>> plan(weeks, season=7, lead_time=2, holding=1, shortage=9, **stock).order
    19.0
    """
    request = make_request(
        history, season, arriving, drivers, overage=overage, underage=underage,
        service_level=service_level,
        price=price, cost=cost, salvage=salvage, fill_rate=fill_rate, half_life=half_life,
        cover=cover, on_hand=on_hand, on_order=on_order, pack=pack, min_order=min_order,
        censored=censored, lead_time=lead_time, review=review, holding=holding, shortage=shortage,
        backorder=backorder, unmet=unmet,
    )  # fmt: skip
    policy, supply = request.policy, request.supply
    fitted = fit(
        request.sales,
        request.sold_out,
        request.season,
        request.half_life,
        policy.cover,
        request.drivers,
        request.reach,
        share_gone(history),
    )
    policy = on_open_days(fitted, policy)
    decision, look_ahead = orders_from(fitted, policy, supply)
    status, lasts, is_late = fitted.status, None, None
    of_drivers = _of_drivers(fitted, policy.cover, decision.forecast)
    if of_drivers:
        for is_unusual in of_drivers.is_unusual.values():
            status[is_unusual & np.isin(status, _OUTRANKED_BY_DRIVERS)] = Status.UNUSUAL_DRIVER
        if of_drivers.assumed and (drivers or not isinstance(history, History)):
            warn_caller("; ".join(of_drivers.assumed))
    if request.states_stock:
        lasts, missed = runway_from(fitted, policy, supply)
        is_late = missed >= model.LEAST_MISSED
        status[is_late & (status == Status.OK)] = Status.RUNS_OUT
    status[fitted.usable[np.isnan(decision.order[fitted.usable])]] = Status.NOT_CONVERGED

    def shaped(values: Any) -> Any:
        if values is None:
            return None
        return np.array(values).reshape(request.shape) if request.shape else values.item(0)

    position = supply.on_hand + supply.under_way
    dates = _dates(history, fitted, policy, lasts)
    return Plan(
        x=shaped(position + decision.needed if policy.has_lead_time else decision.stock_level),
        order=shaped(decision.order),
        forecast=shaped(decision.forecast),
        fill_rate=shaped(decision.fill_rate),
        status=shaped(status if request.shape else np.array([Status(status[0])], object)),
        settings=_settings(fitted, half_life, look_ahead),
        keys=history.key_columns() if isinstance(history, History) else {},
        kept=history.kept if isinstance(history, History) else None,
        stock_level=shaped(decision.stock_level),
        on_hand=shaped(supply.on_hand if request.states_stock else None),
        on_order=shaped(supply.under_way if request.states_stock else None),
        periods_of_stock=shaped(lasts),
        is_late=shaped(is_late),
        order_value=None
        if request.unit_cost is None
        else shaped(decision.order * request.unit_cost),
        **{name: shaped(values) for name, values in dates.items()},
        effects=of_drivers and {name: shaped(each) for name, each in of_drivers.effects.items()},
        later_effects=of_drivers
        and {name: shaped(each) for name, each in of_drivers.later.items()},
        unusual_drivers=of_drivers
        and {name: shaped(each) for name, each in of_drivers.is_unusual.items()},
        due_to_drivers=of_drivers and shaped(of_drivers.due),
        notes=(*of_drivers.assumed, *of_drivers.found) if of_drivers else (),
        _lifts=fitted.items.lifts,
    )
