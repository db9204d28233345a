"""How a plan's orders would have fared, with the stock carried from period to period."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .._base import checks
from .._base.checks import Floats
from .._base.progress import progress_bar
from .._base.types import FloatOrArray, Numbers, Observations, Span
from .._base.warning import warn_caller
from ..history import History
from .baseline import average_sales, averaged_periods, least_periods, run_baseline
from .fitting import fit
from .ordering import on_open_days, orders_from
from .replay_outcome import Replay, ReplayTotals
from .request import NO_STOCK, ONE_PERIOD, Request, make_request
from .shelf import Shelf
from .terms import Aim, Policy

_CURVE = np.geomspace(0.4, 2.5, 13)  # the baseline's periods, over those that match the plan


def _first_period(start: int | None, request: Request) -> int:
    length, policy = request.sales.shape[1], request.policy
    for name, periods in (("lead_time", policy.lead_time), ("review", policy.review)):
        if policy.has_lead_time and (periods % 1).any():
            raise ValueError(
                f"a replay moves in whole periods, so {name} must be a whole number of them; got "
                f"{periods[(periods % 1).argmax()]:g}"
            )
    start = max(length // 2, length - 365, 1) if start is None else checks.whole("start", start, 1)
    if start + policy.lead_time.max() >= length:
        raise ValueError(
            f"with a start of {start} and a lead_time of {policy.lead_time.max():g}, no order "
            f"arrives within the history's {length} periods; give an earlier start"
        )
    return start


def _run_plans(
    request: Request, shelves: list[Shelf], start: int, progress: bool | None
) -> list[bool]:
    """Return whether each period allowed an order. One forecast serves the shelves' targets."""
    sales, sold_out, policy, allowed = request.sales, request.sold_out, request.policy, []
    with progress_bar("replaying", sales.shape[1] - start, progress) as advance:
        for period in range(start, sales.shape[1]):
            orders, may_order = np.zeros((len(shelves), len(sales))), True
            if shelves[0].is_review.any():
                past = sales[:, :period], None if sold_out is None else sold_out[:, :period]
                fitted = fit(
                    *past,
                    request.season,
                    request.half_life,
                    policy.cover,
                    request.drivers,
                    request.reach,
                )
                may_order = not fitted.starts_closed
                for order, shelf in zip(orders, shelves, strict=True) if may_order else ():
                    decision, _ = orders_from(
                        fitted, on_open_days(fitted, shelf.policy), shelf.supply
                    )
                    order[:] = np.nan_to_num(decision.order)
            for order, shelf in zip(orders, shelves, strict=True):
                shelf.step(order, sales[:, period], may_order)
            allowed.append(may_order)
            advance(1)
    return allowed


class _PerItem(NamedTuple):
    fill_rate: FloatOrArray
    mean_stock: FloatOrArray
    cost: FloatOrArray
    mean_demand: FloatOrArray


def _per_item(shelf: Shelf, shape: tuple[int, ...]) -> _PerItem:
    """Return each item's figures, in the shape that the items came in."""

    def ratio(above: Floats, below: Floats) -> Any:
        with np.errstate(invalid="ignore"):
            return (above / below).reshape(shape) if shape else float((above / below)[0])

    return _PerItem(
        fill_rate=1 - ratio(shelf.missed, shelf.demand),
        mean_stock=ratio(shelf.left, shelf.periods),
        cost=ratio(shelf.cost, shelf.periods),
        mean_demand=ratio(shelf.demand, shelf.periods),
    )


def _totals(setting: float, shelf: Shelf) -> ReplayTotals:
    items = _per_item(shelf, shelf.periods.shape)
    met = 1 - shelf.missed.sum() / shelf.demand.sum() if shelf.demand.any() else np.nan
    return ReplayTotals(
        setting=float(setting),
        fill_rate=float(met),
        mean_stock=float(np.nansum(items.mean_stock)),
        cost=float(np.nansum(items.cost)),
    )


def _with_fill_rate(policy: Policy, rate: float) -> Policy:
    target = np.full(len(policy.review), checks.probability("other_fill_rates", rate))
    return policy._replace(aim=Aim.FILL_RATE, surplus_cost=1 - target, shortage_cost=target)


def replay(
    history: History | Observations,
    overage: Numbers | None = None,
    underage: Numbers | None = None,
    *,
    start: int | None = None,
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
    other_fill_rates: Sequence[float] = (),
    progress: bool | None = None,
) -> Replay:
    """Plan at each review from the past alone, carry the stock, and count what was met.

    A baseline orders up to so many periods of average sales, with as many as give the same fill
    rate over all items. Sales that sold out are taken for the demand, which flatters both.

    Parameters
    ----------
    history : History or array_like
        Items by periods, as for `plan`.
    start : int, optional
        The number of periods before the first order. By default half of them, or all but 365.
    on_hand, on_order, arriving : float or array_like, optional
        The stock at `start`. If none is given, the lead time's average sales are on their way.
    overage, underage, service_level, price, cost, salvage, fill_rate, holding, shortage, backorder
        The target, as for `plan`.
    season, half_life, pack, min_order, censored, lead_time, review, unmet
        As for `plan`; the lead time and the review period are whole periods.
    drivers : mapping of str to array_like, optional
        As for `plan`. Each order knows the values of the periods that it is for.
    cover : float or array_like, default 1
        Instead of a lead time: order in each period for so many, and receive at once.
    other_fill_rates : sequence of float, optional
        Targets to replay as well, for `Replay.curve` and the plot.
    progress : bool, optional
        Whether to show a progress bar; by default only on a terminal.

    Returns
    -------
    Replay

    See Also
    --------
    backtest : Decisions for single periods, without stock carried over.

    Examples
    --------
    >>> weeks = [20, 22, 19, 24, 31, 48, 12] * 8
    >>> past = replay(weeks, start=42, season=7, lead_time=2, fill_rate=0.98, unmet="lost")
    >>> past.fill_rate > 0.98 and past.mean_stock < past.baseline_mean_stock
    True
    """
    request = make_request(
        history, season, arriving, drivers, overage=overage, underage=underage,
        service_level=service_level,
        price=price, cost=cost, salvage=salvage, fill_rate=fill_rate, half_life=half_life,
        cover=cover, on_hand=on_hand, on_order=on_order, pack=pack, min_order=min_order,
        censored=censored, lead_time=lead_time, review=review, holding=holding, shortage=shortage,
        backorder=backorder, unmet=unmet,
    )  # fmt: skip
    start, sales, policy = _first_period(start, request), request.sales, request.policy
    window, supply = averaged_periods(request.season), request.supply
    averages = average_sales(sales, start, window)
    is_whole = (np.where(np.isfinite(sales), sales, 0) % 1 == 0).all(axis=1)
    if not request.states_stock:
        each = np.where(is_whole, np.rint(averages[0]), averages[0])
        supply = supply._replace(on_order=each * policy.lead_time)
    others = [_with_fill_rate(policy, rate) for rate in other_fill_rates]
    own, *shelves = (Shelf(each, supply) for each in (policy, *others))
    allowed = _run_plans(request, [own, *shelves], start, progress)

    def baseline(periods: float) -> Shelf:
        """Run the baseline that holds so many periods of sales.

        Items with other covers than the mean one hold in proportion.
        """
        stock_levels = averages * periods * policy.cover / policy.cover.mean()
        return run_baseline(
            Shelf(policy, supply), stock_levels, sales[:, start:], is_whole, allowed
        )

    periods = least_periods(
        lambda periods: baseline(periods).missed.sum() <= own.missed.sum(), policy.cover.mean()
    )
    matched = baseline(periods)
    if matched.missed.sum() > own.missed.sum():
        warn_caller(
            f"even {periods:.3g} periods of average sales miss the plan's fill rate, so the "
            "baseline's stock is no measure of a saving"
        )
    ours, theirs = (_per_item(shelf, request.shape) for shelf in (own, matched))
    return Replay(
        fill_rate=ours.fill_rate,
        mean_stock=ours.mean_stock,
        cost=ours.cost,
        mean_demand=ours.mean_demand,
        baseline_fill_rate=theirs.fill_rate,
        baseline_mean_stock=theirs.mean_stock,
        baseline_cost=theirs.cost,
        total=_totals(policy.target.mean(), own),
        baseline_total=_totals(periods, matched),
        curve=[_totals(shelf.policy.target[0], shelf) for shelf in shelves],
        baseline_curve=[_totals(each, baseline(each)) for each in periods * _CURVE],
        start=start,
        averaged=window,
        keys=history.key_columns() if isinstance(history, History) else {},
        kept=history.kept if isinstance(history, History) else None,
    )
