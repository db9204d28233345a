"""From a forecast and the stock to an order."""

from typing import NamedTuple

import numpy as np

from .._api.routes import plan_step
from .._base.checks import Floats
from .._demand import constants as model
from .._demand import stock as twin
from .._demand.forecast import Forecast
from .._demand.mixtures import Condition, Mixture, Pipeline, Stock
from .conditions import condition_for, demand_on_lattice, missed_in_cycle
from .orders import order_for, round_up
from .terms import Aim, Policy, Supply

_WINDOW_ROWS = 1 << 17  # items times periods


class Units(NamedTuple):
    """How each item is counted."""

    grain: Floats
    resolution: Floats


class Decision(NamedTuple):
    """The decision for each item, in the user's units."""

    stock_level: Floats  # that the order brings the stock on hand and on order up to
    needed: Floats  # before packs
    order: Floats
    forecast: Floats
    fill_rate: Floats


def _seconds(demand: Mixture, points: int) -> float:
    """Return roughly what NumPy would take."""
    return 2e-3 + 1e-7 * demand.mean.size * (2 * points + model.BISECTIONS)


def _least_addition(condition: Condition, stock: Stock) -> Floats:
    seconds = _seconds(condition.demand, len(stock.chances))
    return plan_step(twin.least_addition, seconds, condition, stock)


def _shortage(demand: Mixture, stock: Stock, added: Floats) -> Floats:
    return plan_step(twin.shortage, _seconds(demand, len(stock.chances)), demand, stock, added)


class Requirement(NamedTuple):
    """The part of a decision that does not depend on the stock."""

    condition: Condition
    pipeline: Pipeline | None  # without its arrivals; None if nothing is lost before the delivery
    slack: Floats  # by which a whole order may fall short

    def rows(self, chosen: slice) -> "Requirement":
        """Return the requirement of some of the items."""

        def cut(demand: Mixture) -> Mixture:
            return Mixture(*(each[..., chosen] for each in demand))

        (demand, limit, degrees_of_freedom), pipeline, slack = self
        return Requirement(
            Condition(
                cut(demand),
                limit[chosen],
                None if degrees_of_freedom is None else degrees_of_freedom[chosen],
            ),
            pipeline
            and pipeline._replace(
                demand=cut(pipeline.demand),
                spacing=pipeline.spacing[chosen],
                headroom=pipeline.headroom[chosen],
            ),
            slack[chosen],
        )


def _slack(policy: Policy, mean: Floats, sd: Floats) -> Floats:
    """Return how far below a service target an order may be rounded.

    Where sales are often lost on the way, the amounts needed have all fractions alike. Rounding
    each one up would then overshoot the target by far more than one unit of stock does.
    """
    if policy.aim is Aim.HOLDING_COST:
        return 0 * mean
    per_cycle = 0.45 * sd * np.sqrt(policy.lead_time / policy.review)  # in one that runs out
    lost = (1 - policy.target) * (mean if policy.aim is Aim.FILL_RATE else per_cycle)
    usual_order = mean * policy.review / np.maximum(policy.lead_time, 1)
    mixing = np.minimum(lost / model.MIXING_LOSS, usual_order / model.MIXING_ORDER)
    return model.ROUNDING_SLACK * np.minimum(mixing, 1)


def requirement_for(forecast: Forecast, policy: Policy, is_whole: Floats) -> Requirement:
    """Work out what any stock must meet.

    The lattice spans the spread of the lead time's demand, whatever the stock.
    """
    condition, now = condition_for(forecast, policy), np.zeros(len(is_whole))
    if not (policy.loses_sales and policy.lead_time.any()):
        return Requirement(condition, None, now)
    demand = forecast.demand(now, policy.lead_time, True)
    mean, sd = demand.mean[0], np.sqrt(demand.variance[0])
    tail = 4 * demand.variance[0] / np.maximum(mean, model.NO_DEMAND)
    width, headroom = np.minimum(8 * sd, mean + 4 * sd) + tail, np.minimum(4 * sd, mean)
    if forecast.bulk_rate.any():  # Bulk sales widen it only as far as the target holds stock.
        whole = forecast.demand(now, policy.cover, False)
        held = Condition(whole, (1 - policy.target) / 2, forecast.degrees_of_freedom)
        bulk = (demand.weight * demand.mean).sum(axis=0) - mean
        reach = 8 * np.sqrt(bulk * forecast.bulk_size) + forecast.bulk_size
        wider = np.clip(_least_addition(held, Stock.none(len(now))) - width, 0, reach)
        width, headroom = width + wider, headroom + np.minimum(bulk, wider / 2)
    spacing = np.maximum(width / (model.LATTICE - 1), np.where(is_whole, 1, 1e-6 * (mean + 1)))
    periods = demand_on_lattice(forecast, policy.lead_time, spacing)
    pipeline = Pipeline(now[None], periods, spacing, headroom + spacing)
    return Requirement(condition, pipeline, is_whole * _slack(policy, mean, sd))


def _split(receipts: Floats, lead_time: Floats, periods: int) -> tuple[Floats, Floats]:
    """Return what can be sold in each period before the delivery, and the balance at the delivery.

    Backorders are served first, and those that are left are a debt in the balance.
    """
    times = np.arange(max(periods, len(receipts)))[:, None]
    receipts = np.pad(receipts, [(0, len(times) - len(receipts)), (0, 0)])
    totals = np.maximum((receipts * (times < lead_time)).cumsum(axis=0), 0)
    balance = (receipts * (times <= lead_time)).sum(axis=0) - totals[-1]
    return np.diff(totals[:periods], axis=0, prepend=0), balance


def _late_credit(forecast: Forecast, policy: Policy, receipts: Floats, units: Units) -> Floats:
    """Return the credit for stock that comes after the order.

    What comes after the order counts only for the demand expected from then to the next one.
    """
    credit = np.zeros(receipts.shape[1])
    for period in range(len(receipts) - 1, int(policy.lead_time.min()), -1):
        time = np.minimum(period, policy.cover)
        most = forecast.mean(time, policy.cover) * units.grain
        most = np.where(units.resolution == 1, np.floor(most), most)
        is_late = period > policy.lead_time
        credit = np.where(is_late, np.minimum(credit + receipts[period], most), credit)
    return credit


def amount_needed(
    requirement: Requirement, lead_time: Floats, receipts: Floats, units: Units
) -> tuple[Floats, Floats, Stock]:
    """Return the amount that the delivery must bring, the balance beside it, and the stock left."""
    if requirement.pipeline is None:
        # Where only the nearest whole number matters, the search may end early.
        is_coarse = (units.resolution == 1) & (requirement.condition.degrees_of_freedom is not None)
        stock = Stock.none(len(lead_time))._replace(spacing=is_coarse / 2 / model.LATTICE_TOLERANCE)
        balance = (receipts * (np.arange(len(receipts))[:, None] <= lead_time)).sum(axis=0)
    else:
        early, balance = _split(receipts, lead_time, len(requirement.pipeline.demand.mean))
        pipeline = requirement.pipeline._replace(arrivals=early / units.grain)
        stock = plan_step(twin.project, _seconds(pipeline.demand, model.LATTICE), pipeline)
    grains = _least_addition(requirement.condition, stock) - requirement.slack
    if requirement.condition.degrees_of_freedom is not None:  # A count's chances lie at the halves.
        is_rounded = (units.resolution == 1) | (abs(grains) < 0.5)
        grains = np.where(is_rounded, np.floor(grains + 0.5), grains)
    return round_up(grains * units.grain, units.resolution), balance, stock


def _decide_window(forecast: Forecast, policy: Policy, supply: Supply, units: Units) -> Decision:
    requirement, receipts = (
        requirement_for(forecast, policy, units.resolution == 1),
        supply.receipts(policy.lead_time),
    )
    amount, balance, stock = amount_needed(requirement, policy.lead_time, receipts, units)
    balance += _late_credit(forecast, policy, receipts, units)
    needed, missed = np.maximum(amount - balance, 0), missed_in_cycle(forecast, policy)
    needed = np.where(units.resolution > 0, np.round(needed, 9), needed)

    def short_after(order: Floats, demand: Mixture) -> Floats:
        return _shortage(demand, stock, (balance + order) / units.grain) * units.grain

    def cost_of(order: Floats) -> Floats:
        """Return an order's expected cost up to a constant, for costs that add up to one."""
        demand = forecast.demand(policy.lead_time * policy.loses_sales, policy.cover, True)
        return (1 - policy.target) * order + short_after(order, demand)

    by_costs = policy.aim is Aim.CRITICAL_RATIO
    order = order_for(needed, policy.pack, policy.min_order, cost_of if by_costs else None)
    over_cover, in_cycle = (
        np.where(mean > 1e-6, mean * units.grain, 0)
        for mean in forecast.mean(np.array([0 * needed, policy.lead_time]), policy.cover)
    )
    unmet = np.divide(short_after(order, missed), in_cycle, out=0 * order, where=in_cycle > 0)
    return Decision(
        stock_level=supply.on_hand + supply.under_way + needed if policy.loses_sales else amount,
        needed=needed,
        order=order,
        forecast=over_cover,
        fill_rate=np.clip(1 - unmet, 0, 1),
    )


def window_size(periods: float) -> int:
    """Return how many items to take at a time, if each has so many periods to follow."""
    return 64 * int(_WINDOW_ROWS / 64 / (periods + 8) + 1)


def _windows(forecast: Forecast, periods: float) -> list[np.ndarray]:
    """Return groups of items of bounded size. Like items need the same work, and go together."""
    size, has_bulk = window_size(periods), forecast.bulk_rate > 0
    order = np.argsort(np.log(forecast.level + 1).astype(np.float16).view(np.int16), kind="stable")
    groups = order[~has_bulk[order]], order[has_bulk[order]]
    return [group[at : at + size] for group in groups for at in range(0, len(group), size)]


def decide(forecast: Forecast, policy: Policy, supply: Supply, units: Units) -> Decision:
    """Decide every item's order."""
    answers = np.empty((len(Decision._fields), len(forecast.level)))
    periods = policy.cover.max(initial=0) * policy.has_lead_time + supply.arriving.shape[1]
    for rows in _windows(forecast, periods):
        own = Units(*(each[rows] for each in units))
        answers[:, rows] = _decide_window(
            forecast.rows(rows), policy.rows(rows), supply.rows(rows), own
        )
    return Decision(*answers)
